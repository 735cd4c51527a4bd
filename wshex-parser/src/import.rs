//! Merges the schemas that a schema imports into it.

use std::collections::VecDeque;

use foldhash::HashSet;

use crate::ast::{Iri, ItemKind, Schema};
use crate::parse::{Size, parse_counting};
use crate::{Diagnostic, FileId, Sources, codes};

const MOST_IMPORTS: usize = 1000;
/// For a schema together with its imports.
const MOST_BYTES: usize = 64 << 20;

/// The text of a schema, and where it is from.
#[derive(Clone, Debug)]
pub struct Imported {
    /// What messages call it.
    pub name: String,
    /// The same for every way of reaching it, so that it is read once.
    pub identity: String,
    /// What its relative IRIs are resolved against.
    pub base: Option<String>,
    /// The schema.
    pub text: String,
}

/// Finds the schemas that `IMPORT` names.
pub trait Importer {
    /// The schema that `target` names in `importing`, or why it cannot be had.
    fn import(&mut self, importing: &Imported, target: &Iri) -> Result<Imported, String>;
}

/// Parses `root` and all that it imports, through any number of steps and cycles, into one schema.
/// An imported `start` is ignored.
pub fn parse_with_imports(
    sources: &mut Sources,
    root: Imported,
    importer: &mut dyn Importer,
) -> (Schema, Vec<Diagnostic>) {
    let (mut merged, mut diagnostics) = (Schema::default(), Vec::new());
    let mut seen = HashSet::from_iter([root.identity.clone()]);
    let mut bytes = root.text.len();
    let mut queue = VecDeque::from([root]);
    let mut root_file: Option<FileId> = None;
    let mut size = Size::default();
    while let Some(document) = queue.pop_front() {
        let file = sources.add(&document.name, &document.text);
        let (mut schema, faults) = parse_counting(sources, file, document.base.as_deref(), &mut size);
        diagnostics.extend(faults);
        if size.is_past_limit {
            return (Schema::default(), diagnostics);
        }
        for item in &schema.items {
            let ItemKind::Import(target) = &item.kind else { continue };
            let found = if seen.len() > MOST_IMPORTS {
                Err(format!("the limit is {MOST_IMPORTS} imports"))
            } else if bytes > MOST_BYTES {
                Err(format!("the limit is {} MiB for a schema with its imports", MOST_BYTES >> 20))
            } else {
                importer.import(&document, target)
            };
            match found {
                Ok(imported) if seen.insert(imported.identity.clone()) => {
                    bytes += imported.text.len();
                    queue.push_back(imported);
                }
                Ok(_) => {}
                Err(cause) => diagnostics.push(
                    Diagnostic::error(target.span, format!("cannot import {target}: {cause}"))
                        .code(codes::IMPORT_FAILED),
                ),
            }
        }
        if *root_file.get_or_insert(file) == file {
            merged.layout = schema.layout;
        } else {
            merged.layout.imported.push((file, schema.layout));
            schema.items.retain(|item| matches!(item.kind, ItemKind::Shape(_)));
        }
        merged.items.extend(schema.items);
    }
    (merged, diagnostics)
}
