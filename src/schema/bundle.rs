//! A schema with the texts of all its imports, so that it can be stored, or sent to another machine.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use wshex_parser::ast::Iri;
use wshex_parser::{Imported, Importer};

use crate::{Flavour, SchemaReader};

const VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
struct Document {
    name: String,
    identity: String,
    base: Option<String>,
    text: String,
    /// The index of the document that each of its imports leads to.
    imports: BTreeMap<String, usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Bundle {
    wshex_bundle: u32,
    is_about_dumps: bool,
    loose: bool,
    /// The root first.
    documents: Vec<Document>,
}

impl Document {
    fn imported(&self) -> Imported {
        let Self { name, identity, base, text, .. } = self.clone();
        Imported { name, identity, base, text }
    }
}

impl Bundle {
    pub fn new(reader: &SchemaReader, root: &Imported) -> Self {
        let mut bundle = Self {
            wshex_bundle: VERSION,
            is_about_dumps: reader.flavour == Flavour::Dump,
            loose: reader.loose,
            documents: Vec::new(),
        };
        bundle.index_of(root);
        bundle
    }

    fn index_of(&mut self, document: &Imported) -> usize {
        self.documents.iter().position(|own| own.identity == document.identity).unwrap_or_else(|| {
            let Imported { name, identity, base, text } = document.clone();
            self.documents.push(Document { name, identity, base, text, imports: BTreeMap::new() });
            self.documents.len() - 1
        })
    }

    pub fn from_json(json: &str) -> Result<Self, String> {
        let bundle: Self =
            serde_json::from_str(json).map_err(|error| format!("this is no stored schema: {error}"))?;
        if bundle.wshex_bundle > VERSION {
            return Err("this schema was stored by a later release of wshex".to_owned());
        }
        Ok(bundle)
    }

    pub fn reader_and_root(&self) -> Result<(SchemaReader, Imported), String> {
        let flavour = if self.is_about_dumps { Flavour::Dump } else { Flavour::Query };
        let reader = SchemaReader { flavour, loose: self.loose, ..SchemaReader::default() };
        let root = self.documents.first().ok_or("this stored schema has no text")?.imported();
        Ok((reader, root))
    }
}

impl Importer for Bundle {
    fn import(&mut self, importing: &Imported, target: &Iri) -> Result<Imported, String> {
        let imports =
            self.documents.iter().find(|own| own.identity == importing.identity).map(|own| &own.imports);
        let found = imports.and_then(|imports| self.documents.get(*imports.get(&target.full)?));
        found.map(Document::imported).ok_or("it was not stored with the schema".to_owned())
    }
}

/// Copies to a bundle what another importer finds.
pub(super) struct Recording<'a>(pub &'a mut Bundle, pub &'a mut dyn Importer);

impl Importer for Recording<'_> {
    fn import(&mut self, importing: &Imported, target: &Iri) -> Result<Imported, String> {
        let found = self.1.import(importing, target)?;
        let [from, to] = [importing, &found].map(|document| self.0.index_of(document));
        self.0.documents[from].imports.insert(target.full.clone(), to);
        Ok(found)
    }
}
