//! A prefix that is bound to the wrong IRI. It is reported where it is declared, and not at each use.

use foldhash::HashMap;
use wikibase_dump::EntityId;
use wikibase_dump::rdf::{COMMONS_ENTITIES, Vocabulary};
use wshex_parser::ast::{Iri, Item, ItemKind, Schema};
use wshex_parser::vocabulary::with_host_mended;
use wshex_parser::{Diagnostic, Editor, FileId, Role, Sources, Span, codes};

use crate::dialect::host;
use crate::export;
use crate::scope::{Scope, place};
use crate::slips::report;

fn bare(iri: &str) -> &str {
    let without_scheme = iri.split_once("//").map_or(iri, |(_, rest)| rest);
    without_scheme.trim_start_matches("www.").trim_end_matches(['/', '#'])
}

fn is_exported(vocabulary: &Vocabulary, namespace: &str) -> bool {
    vocabulary.prefixes().any(|(_, own)| own == namespace)
}

/// The export's namespace that `written` is a near miss for.
pub(crate) fn near_miss<'a>(vocabulary: &'a Vocabulary, prefix: &str, written: &str) -> Option<&'a str> {
    if is_exported(vocabulary, written) {
        return None;
    }
    let usual = vocabulary.namespace(prefix);
    if !usual.is_empty() && bare(host(usual)) == bare(host(written)) {
        return Some(usual);
    }
    if let Some((_, alike)) = vocabulary.prefixes().find(|(_, namespace)| bare(namespace) == bare(written)) {
        return Some(alike);
    }
    let pages = ["wiki/", "wiki/Property:"].map(|path| format!("{}{path}", vocabulary.root()));
    pages.iter().any(|pages| bare(pages) == bare(written)).then(|| vocabulary.entities())
}

/// A prefix in a file, and what it stands for there.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Binding {
    file: FileId,
    prefix: String,
    namespace: String,
}

struct Finder<'a> {
    vocabulary: &'a Vocabulary,
    /// The predicates of the export that name no property.
    known: Vec<&'static str>,
    loose: bool,
    scope: &'a mut Scope,
    /// Each with its right namespace and its first use.
    wrong: HashMap<Binding, (&'a str, Span)>,
}

pub(crate) fn review(
    schema: &mut Schema,
    sources: &Sources,
    vocabulary: &Vocabulary,
    loose: bool,
    scope: &mut Scope,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut finder = Finder { vocabulary, known: export::names(), loose, scope, wrong: HashMap::default() };
    for item in &mut schema.items {
        item.edit(&mut finder);
    }
    for item in &schema.items {
        finder.declaration(item);
    }

    let mut wrong: Vec<_> = std::mem::take(&mut finder.wrong).into_iter().collect();
    wrong.sort_by_key(|(_, (_, first_use))| place(*first_use));
    let mut declared = HashMap::default();
    for (binding, (right, first_use)) in wrong {
        let Binding { file, prefix, namespace } = &binding;
        let of_file = declared.entry(*file).or_insert_with(|| declarations(sources, *file));
        let span = of_file.get(&binding).copied().unwrap_or(first_use);
        let problem = match vocabulary.prefixes().find(|(_, own)| own == namespace) {
            Some((other, _)) => format!("`{prefix}:` is bound to the namespace of `{other}:`"),
            None => {
                format!("`{prefix}:` is wrong: the RDF export has nothing in the namespace <{namespace}>")
            }
        };
        let warning = Diagnostic::warning(span, problem).code(codes::WRONG_PREFIX);
        let advice = format!("write `<{right}>`");
        if !of_file.contains_key(&binding) {
            diagnostics.push(warning.help(format!("in its PREFIX line, {advice}")));
        } else if finder.is_repairable(&binding) {
            report(diagnostics, loose, warning, &format!("<{right}>"));
        } else {
            diagnostics.push(warning.help(&advice).fix(advice, span, format!("<{right}>")));
        }
    }
    mistyped_hosts(schema, diagnostics);
}

/// `wikdata.org` could be another Wikibase, so it is read as one, even loosely.
fn mistyped_hosts(schema: &Schema, diagnostics: &mut Vec<Diagnostic>) {
    for item in &schema.items {
        let ItemKind::Prefix(prefix, namespace) = &item.kind else { continue };
        let Some(right) = with_host_mended(&namespace.full) else { continue };
        let span = namespace.span;
        if diagnostics.iter().any(|earlier| place(earlier.span) == place(span)) {
            continue;
        }
        let problem = format!(
            "`{prefix}:` is bound to {}, which is taken for another Wikibase than Wikidata",
            host(&namespace.full)
        );
        let advice = format!("write `<{right}>`");
        let warning = Diagnostic::warning(span, problem).code(codes::WRONG_PREFIX);
        diagnostics.push(warning.help(format!("for Wikidata, {advice}")).fix(
            advice,
            span,
            format!("<{right}>"),
        ));
    }
}

/// The place of each namespace in the directives of a file, which merging does not keep for imports.
fn declarations(sources: &Sources, file: FileId) -> HashMap<Binding, Span> {
    let mut places = HashMap::default();
    for item in wshex_parser::parse(sources, file, None).0.items {
        if let ItemKind::Prefix(prefix, namespace) = item.kind {
            places.entry(Binding { file, prefix, namespace: namespace.full }).or_insert(namespace.span);
        }
    }
    places
}

impl<'a> Finder<'a> {
    /// In the schema's own ShEx, a near miss is reported even if nothing uses it yet.
    fn declaration(&mut self, item: &Item) {
        if let ItemKind::Prefix(prefix, namespace) = &item.kind
            && self.scope.is_shex(item.span)
            && let Some(right) = near_miss(self.vocabulary, prefix, &namespace.full)
        {
            let binding =
                Binding { file: item.span.file, prefix: prefix.clone(), namespace: namespace.full.clone() };
            self.wrong.entry(binding).or_insert((right, namespace.span));
        }
    }

    /// A prefix that stands for another namespace of the export may work as its author meant.
    fn is_repairable(&self, binding: &Binding) -> bool {
        self.scope.shex_files.contains(&binding.file) && !is_exported(self.vocabulary, &binding.namespace)
    }

    fn namespace_meant(&self, prefix: &str, written: &str, local: &str, is_shex: bool) -> Option<&'a str> {
        let usual = self.vocabulary.namespace(prefix);
        // In WShEx, any prefix can be that of the entities.
        let names_entities = [self.vocabulary.entities(), COMMONS_ENTITIES].contains(&written);
        if usual == written || !is_shex && (names_entities || usual.is_empty()) {
            return None;
        }
        if let Some(right) = near_miss(self.vocabulary, prefix, written) {
            return Some(right);
        }
        let path = usual.strip_prefix(self.vocabulary.root());
        let is_other_wikibase =
            path.is_some_and(|path| written.ends_with(path)) && !is_exported(self.vocabulary, written);
        let is_usual_name = match path {
            Some(_) => local.parse::<EntityId>().is_ok(),
            None => prefix == "xsd" || self.known.contains(&format!("{prefix}:{local}").as_str()),
        };
        (!usual.is_empty() && is_usual_name && !is_other_wikibase).then_some(usual)
    }
}

impl Editor for Finder<'_> {
    fn iri(&mut self, iri: &mut Iri, role: Role) {
        let Some(spelling) = iri.spelling.0.as_deref() else { return };
        if role == Role::Label || spelling.starts_with('<') {
            return;
        }
        let Some((prefix, local)) = spelling.split_once(':') else { return };
        let Some(written) = iri.full.strip_suffix(local) else { return };
        let Some(right) = self.namespace_meant(prefix, written, local, self.scope.is_shex(iri.span)) else {
            return;
        };
        let binding =
            Binding { file: iri.span.file, prefix: prefix.to_owned(), namespace: written.to_owned() };
        if self.loose && self.is_repairable(&binding) {
            iri.full = format!("{right}{local}");
        } else {
            self.scope.explained.insert(place(iri.span));
        }
        if !self.scope.is_unreached(iri.span) {
            if matches!(role, Role::Predicate(_)) && self.scope.explained.contains(&place(iri.span)) {
                self.scope.misbound_files.insert(iri.span.file);
            }
            self.wrong.entry(binding).or_insert((right, iri.span));
        }
    }
}
