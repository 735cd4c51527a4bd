//! Converts ShEx over Wikibase's RDF export to WShEx, and back.
//!
//! ```
//! use wshex_parser::Sources;
//!
//! let mut sources = Sources::default();
//! let text = "PREFIX wdt: <http://www.wikidata.org/prop/direct/> <Human> { wdt:P31 [ wd:Q5 ] }";
//! let file = sources.add("human.shex", text);
//! let (shex, _) = wshex_parser::parse(&sources, file, None);
//! let (wshex, warnings) = shex_to_wshex::to_wshex(shex, &sources, Default::default());
//! assert!(warnings.is_empty());
//! assert!(shex_to_wshex::standalone(wshex, &sources).to_string().contains("Truthy :P31 [ :Q5 ]"));
//! ```

mod back;
mod dialect;
mod export;
mod forward;
mod labels;
mod mixing;
mod opaque;
mod prefixes;
mod query;
mod reach;
mod scope;
mod slips;
mod traits;
mod values;

use std::collections::BTreeMap;

use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{Datatype, PropertyId};
use wshex_parser::ast::{Comment, Item, ItemKind, Layout, Schema};
use wshex_parser::{Diagnostic, FileId, Node, Sources};

pub use crate::query::example_query;
use crate::reach::Reach;
pub use crate::scope::Scope;

/// The two kinds of RDF that Wikibase serves, which can give one schema different verdicts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flavour {
    /// That of the query service.
    #[default]
    Query,
    /// That of the dumps and of `Special:EntityData`.
    Dump,
}

/// How ShEx is read.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Which RDF the schema is about.
    pub flavour: Flavour,
    /// Whether to read it as its author likely meant it, with a warning for each liberty.
    pub loose: bool,
}

/// Whether any of the texts that were merged into a schema is ShEx over the RDF export.
pub fn has_shex(schema: &Schema) -> bool {
    !dialect::shex_files(schema).is_empty()
}

/// The predicates of the export that name no property, such as `rdfs:label`.
#[doc(hidden)]
pub fn export_predicates() -> Vec<&'static str> {
    export::names()
}

/// Converts the parts of a schema that are ShEx. Its imports must have been merged into it. The parts of the
/// result keep their places in the sources. A schema that is all WShEx comes back as it is.
pub fn to_wshex(schema: Schema, sources: &Sources, options: Options) -> (Schema, Vec<Diagnostic>) {
    if !has_shex(&schema) {
        return (schema, Vec::new());
    }
    let (converted, diagnostics, scope) = review_and_convert(schema, sources, options, &BTreeMap::new());
    (converted, scope.sift(diagnostics).0)
}

/// Like [`to_wshex`], but also advises on the parts in WShEx, and on values by the `datatypes` of their properties.
/// These diagnostics, and those of later stages, are to be sifted by the scope.
#[doc(hidden)]
pub fn review_and_convert(
    mut schema: Schema,
    sources: &Sources,
    options: Options,
    datatypes: &BTreeMap<PropertyId, Datatype>,
) -> (Schema, Vec<Diagnostic>, Scope) {
    let shex_files = dialect::shex_files(&schema);
    let mut scope = Scope::new(&schema, &shex_files);
    let mut diagnostics = mixing::review(&schema, &shex_files);
    let vocabulary = match shex_files.is_empty() {
        true => Vocabulary::new(schema.entity_namespace()),
        false => dialect::vocabulary(&schema),
    };
    if !shex_files.is_empty() {
        labels::resolve(&mut schema, sources, &shex_files, options.loose, &mut diagnostics);
        diagnostics.extend(wshex_parser::check(&schema).into_iter().filter(Diagnostic::is_error));
    }

    scope.unreached = Reach::of(&schema).unreached_imports();
    if diagnostics.iter().any(Diagnostic::is_error) {
        return (schema, diagnostics, scope);
    }
    reach::drop_stray_comments(&mut schema, sources, &scope);
    prefixes::review(&mut schema, sources, &vocabulary, options.loose, &mut scope, &mut diagnostics);
    slips::review(&mut schema, &shex_files, &vocabulary, options.loose, &mut diagnostics);
    let of_values = values::review(&schema, &vocabulary, datatypes, &mut scope);
    if shex_files.is_empty() {
        diagnostics.extend(Reach::of(&schema).helper_that_stands_first(sources, &|_| true));
        diagnostics.extend(of_values);
        return (schema, diagnostics, scope);
    }

    let items = forward::convert(&schema, sources, &vocabulary, options, &mut scope, &mut diagnostics);
    diagnostics.extend(of_values);
    let mut converted = Schema { items, layout: schema.layout };
    head_stray_comments(&schema.items, &mut converted);
    converted.respell(&prefixes(&converted, &vocabulary, true));
    (converted, diagnostics, scope)
}

/// A WShEx schema with its imports merged into it, made fit to print as one file.
pub fn standalone(mut schema: Schema, sources: &Sources) -> Schema {
    labels::resolve(&mut schema, sources, &[], false, &mut Vec::new());
    schema.respell(&prefixes(&schema, &Vocabulary::new(schema.entity_namespace()), true));
    schema.lay_out();
    schema
}

/// ShEx for the RDF export, fit to print, and a warning for each thing that ShEx cannot say.
pub fn to_shex(mut schema: Schema, sources: &Sources, flavour: Flavour) -> (Schema, Vec<Diagnostic>) {
    let (vocabulary, mut diagnostics) = (Vocabulary::new(schema.entity_namespace()), Vec::new());
    labels::resolve(&mut schema, sources, &[], false, &mut diagnostics);
    let mut shex = Schema {
        items: back::convert(&schema, &vocabulary, flavour, &mut diagnostics),
        layout: schema.layout,
    };
    shex.respell(&prefixes(&shex, &vocabulary, false));
    shex.lay_out();
    (shex, diagnostics)
}

/// Comments are kept even where their shape is not, so each such run gets a line that says whose it was.
fn head_stray_comments(written: &[Item], converted: &mut Schema) {
    let places: Vec<usize> = converted
        .nodes()
        .filter_map(|node| if let Node::Shape(kept) = node { Some(kept.span) } else { None })
        .filter(|span| span.file == FileId::default())
        .map(|span| span.start)
        .collect();
    let Layout { comments, after_blank_line, .. } = &mut converted.layout;
    for (before, item) in
        written.iter().zip(&written[1..]).filter(|(_, item)| item.span.file == FileId::default())
    {
        let ItemKind::Shape(shape) = &item.kind else { continue };
        let first = comments.iter().position(|comment| {
            comment.offset >= before.span.end && !comment.trailing || comment.offset >= item.span.start
        });
        let is_gone = !places.iter().any(|place| (item.span.start..item.span.end).contains(place));
        if let Some(first) = first.filter(|&first| is_gone && comments[first].offset < item.span.end) {
            let offset = comments[first].offset - 1;
            comments[first..]
                .iter_mut()
                .take_while(|comment| comment.offset < item.span.end)
                .for_each(|comment| comment.trailing = false);
            after_blank_line.retain(|&blank| blank != offset + 1);
            after_blank_line.insert(after_blank_line.partition_point(|&blank| blank < offset), offset);
            comments.insert(
                first,
                Comment {
                    text: format!("# The comments of {}, of which nothing else remains:", shape.label),
                    offset,
                    trailing: false,
                },
            );
        }
    }
}

/// The usual prefixes, and then those of the schema's own that have other names.
fn prefixes(schema: &Schema, vocabulary: &Vocabulary, is_wshex: bool) -> Vec<(String, String)> {
    let entities = is_wshex.then_some(("", vocabulary.entities()));
    let mut prefixes: Vec<_> = entities
        .into_iter()
        .chain(vocabulary.prefixes())
        .map(|(name, iri)| (name.to_owned(), iri.to_owned()))
        .collect();
    for item in &schema.items {
        if let ItemKind::Prefix(name, iri) = &item.kind
            && iri.full.contains(':')
            && prefixes.iter().all(|(taken, _)| taken != name)
        {
            prefixes.push((name.clone(), iri.full.clone()));
        }
    }
    prefixes
}
