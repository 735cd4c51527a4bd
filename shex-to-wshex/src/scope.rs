//! Which warnings an author should see: none about what the schema never uses, and each cause once.

use std::collections::BTreeMap;

use foldhash::HashSet;
use wshex_parser::ast::{ItemKind, Schema};
use wshex_parser::{Diagnostic, FileId, Span, codes};

/// Where a span begins.
pub(crate) type Place = (FileId, usize);

pub(crate) fn place(span: Span) -> Place {
    (span.file, span.start)
}

/// What the review of a schema has learned about the places in its texts.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(crate) shex_files: Vec<FileId>,
    /// Whether the schema's own text declares prefixes of the export.
    declares_export: bool,
    /// The imported declarations that nothing reaches, each with its end.
    pub(crate) unreached: BTreeMap<Place, usize>,
    /// Places whose faults follow from one that is reported elsewhere.
    pub(crate) explained: HashSet<Place>,
    /// The files in which a predicate has a wrong prefix, so that it is not known what their shapes are about.
    pub(crate) misbound_files: HashSet<FileId>,
    /// Places that were held against a known datatype, so that no guess is needed.
    pub(crate) typed: HashSet<Place>,
}

impl Scope {
    pub(crate) fn new(schema: &Schema, shex_files: &[FileId]) -> Self {
        let declares_export = schema.items.iter().any(
            |item| matches!(&item.kind, ItemKind::Prefix(_, namespace) if namespace.full.contains("/prop/")),
        );
        Self { shex_files: shex_files.to_vec(), declares_export, ..Self::default() }
    }

    pub(crate) fn is_shex(&self, span: Span) -> bool {
        self.shex_files.contains(&span.file)
    }

    /// Whether a place lies in an imported shape that nothing reaches.
    pub fn is_unreached(&self, span: Span) -> bool {
        let mut earlier = self.unreached.range((span.file, 0)..=place(span));
        earlier.next_back().is_some_and(|(_, &end)| span.start < end)
    }

    /// The diagnostics to show, and apart from them the warnings about imported shapes that nothing reaches.
    pub fn sift(&self, diagnostics: Vec<Diagnostic>) -> (Vec<Diagnostic>, Vec<Diagnostic>) {
        let mut shown = Vec::new();
        let mut unreached = Vec::new();
        let mut warned = HashSet::default();
        for diagnostic in diagnostics {
            if diagnostic.is_error() {
                shown.push(diagnostic);
                continue;
            }
            if self.is_explained(&diagnostic) {
                continue;
            }
            let is_first_here = warned.insert(place(diagnostic.span));
            if !is_first_here && is_general(&diagnostic) {
                continue;
            }
            let list = if self.is_unreached(diagnostic.span) { &mut unreached } else { &mut shown };
            list.push(self.in_own_language(diagnostic));
        }
        (shown, unreached)
    }

    fn is_explained(&self, warning: &Diagnostic) -> bool {
        let is_explained = |span| self.explained.contains(&place(span));
        match warning.code {
            codes::LOOSE_READING | codes::NO_ENTITY_SHAPE | codes::HELPER_SHAPE_FIRST => false,
            codes::MISPLACED_PREDICATE | codes::UNMEETABLE_SHAPE
                if self.misbound_files.contains(&warning.span.file) =>
            {
                true
            }
            codes::IRI_FOR_IDENTIFIER | codes::UNKNOWN_DATATYPE
                if self.typed.contains(&place(warning.span)) =>
            {
                true
            }
            _ => {
                is_explained(warning.span)
                    || warning.related.as_ref().is_some_and(|(span, _)| is_explained(*span))
            }
        }
    }

    /// The compiler sees only WShEx, and advises in it.
    fn in_own_language(&self, mut warning: Diagnostic) -> Diagnostic {
        let help = match warning.code {
            codes::NO_SHAPES if self.declares_export => "add one, such as <Human> { wdt:P31 [ wd:Q5 ] }",
            codes::IRI_FOR_IDENTIFIER if self.is_shex(warning.span) => {
                "list the identifier as a string, such as \"113230702\"; --properties tells whether it is one"
            }
            codes::UNKNOWN_DATATYPE
                if self.is_shex(warning.span) && warning.message.contains("Wikibase value") =>
            {
                warning.fixes.clear();
                "write a datatype of the export, such as xsd:string, xsd:decimal or xsd:dateTime"
            }
            codes::IMPOSSIBLE_VALUE if self.is_shex(warning.span) => {
                warning.help = warning.help.map(|help| help.replace("write :", "write wd:"));
                return warning;
            }
            _ => return warning,
        };
        warning.help(help)
    }
}

/// Whether an earlier warning at the same place will have said it better.
fn is_general(warning: &Diagnostic) -> bool {
    use codes::{IMPOSSIBLE_VALUE, IRI_FOR_IDENTIFIER, NOT_AN_ENTITY, UNKNOWN_DATATYPE, WRONG_DATATYPE};
    [IMPOSSIBLE_VALUE, IRI_FOR_IDENTIFIER, NOT_AN_ENTITY, UNKNOWN_DATATYPE, WRONG_DATATYPE]
        .contains(&warning.code)
}
