//! What is valid ShEx, but hardly what its author meant. Each slip gets a warning; a loose reading repairs it.

use foldhash::HashSet;
use wikibase_dump::rdf::{
    LANG_STRING, MATHML, Vocabulary, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_EDTF, XSD_STRING,
};
use wikibase_dump::{Datatype, EntityId, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    Cardinality, Constraint, Facet, FacetKind, Iri, ItemKind, Measure, Member, NodeConstraint, NodeKind,
    Predicate, Schema, SetTerm, Shape, ShapeExpr, ShapeKind, Spelling, TripleExpr, TripleKind, View,
};
use wshex_parser::vocabulary::{is_numeric_datatype, wikidata_datatype};
use wshex_parser::{Diagnostic, Editor, FileId, Node, Role, Span, nearest};

use crate::dialect::host;
use crate::export;
use crate::traits::{constraints, node_kind};

/// Warns of a slip that has one evident reading. Returns whether to take that reading.
pub(crate) fn report(
    diagnostics: &mut Vec<Diagnostic>,
    loose: bool,
    span: Span,
    problem: &str,
    reading: &str,
) -> bool {
    diagnostics.push(match loose {
        true => Diagnostic::warning(span, format!("loosely read as `{reading}`")).help(problem),
        false => Diagnostic::warning(span, problem).help(format!("write `{reading}`; --loose reads it so")),
    });
    loose
}

pub(crate) fn review(
    schema: &mut Schema,
    shex_files: &[FileId],
    vocabulary: &Vocabulary,
    loose: bool,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut names = Names {
        vocabulary,
        loose,
        diagnostics,
        known: export::names(),
        wrong_namespaces: HashSet::default(),
    };
    for item in schema.items.iter_mut().filter(|item| shex_files.contains(&item.span.file)) {
        if let ItemKind::Prefix(name, namespace) = &item.kind
            && let Some(right) = names.namespace_meant(name, &namespace.full)
        {
            names.wrong_namespace(namespace.span, &namespace.full, right);
        }
        item.edit(&mut names);
    }
    let mut uses = Uses { vocabulary, loose, diagnostics };
    schema
        .items
        .iter_mut()
        .filter(|item| shex_files.contains(&item.span.file))
        .for_each(|item| item.edit(&mut uses));
}

fn named(vocabulary: &Vocabulary, name: &str, span: Span) -> Iri {
    Iri { full: vocabulary.expand(name), spelling: Spelling(Some(name.to_owned())), span }
}

/// Slips in single names.
struct Names<'a> {
    vocabulary: &'a Vocabulary,
    loose: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
    known: Vec<&'static str>,
    wrong_namespaces: HashSet<String>,
}

impl<'a> Names<'a> {
    /// The export's namespace that `written` is a near miss for.
    fn namespace_meant(&self, prefix: &str, written: &str) -> Option<&'a str> {
        let vocabulary = self.vocabulary;
        let bare = |iri: &'_ str| {
            iri.split_once("//")
                .map_or(iri, |(_, rest)| rest)
                .trim_start_matches("www.")
                .trim_end_matches(['/', '#'])
                .to_owned()
        };
        if vocabulary.prefixes().any(|(_, namespace)| namespace == written) {
            return None;
        }
        let usual = Some(vocabulary.namespace(prefix))
            .filter(|usual| !usual.is_empty() && bare(host(usual)) == bare(host(written)));
        let alike = || {
            vocabulary
                .prefixes()
                .map(|(_, namespace)| namespace)
                .find(|namespace| bare(namespace) == bare(written))
        };
        let is_page = [format!("{}wiki/", vocabulary.root()), format!("{}wiki/Property:", vocabulary.root())]
            .iter()
            .any(|pages| bare(pages) == bare(written));
        usual.or_else(alike).or(is_page.then(|| vocabulary.entities()))
    }

    fn wrong_namespace(&mut self, span: Span, written: &str, right: &str) {
        if self.wrong_namespaces.insert(written.to_owned()) {
            report(
                self.diagnostics,
                self.loose,
                span,
                &format!("the RDF export has nothing in the namespace <{written}>"),
                &format!("<{right}>"),
            );
        }
    }

    /// Returns whether the namespace was wrong, and has stayed so.
    fn check_namespace(&mut self, iri: &mut Iri) -> bool {
        let spelled = iri
            .spelling
            .0
            .as_deref()
            .filter(|spelling| !spelling.starts_with('<'))
            .and_then(|spelling| spelling.split_once(':'));
        let id_start = iri
            .full
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .strip_suffix(['P', 'Q', 'L'])
            .map(str::len);
        let Some((prefix, local)) = spelled.or(id_start.map(|start| ("", &iri.full[start..]))) else {
            return false;
        };
        let Some(written) = iri.full.strip_suffix(local) else { return false };
        let is_usual_name = self.known.contains(&format!("{prefix}:{local}").as_str())
            && self.vocabulary.namespace(prefix) != written;
        let Some(right) = self
            .namespace_meant(prefix, written)
            .or(is_usual_name.then(|| self.vocabulary.namespace(prefix)))
        else {
            return false;
        };
        self.wrong_namespace(iri.span, written, right);
        if self.loose {
            iri.full = format!("{right}{local}");
        }
        !self.loose
    }

    fn predicate_meant(&self, prefix: &str, local: &str) -> Option<String> {
        let name = format!("{prefix}:{local}");
        let is_own = self.vocabulary.namespace(prefix).starts_with(self.vocabulary.root());
        let number = local.trim_start_matches(['p', 'P']).parse::<u32>().ok();
        match (prefix, number) {
            ("wd", Some(number)) => Some(format!("wdt:P{number}")),
            (_, Some(number)) if is_own => Some(format!("{prefix}:P{number}")),
            _ if is_own => None,
            _ if name == "ontolex:lexicalSense" => Some("ontolex:sense".to_owned()),
            _ => {
                let elsewhere = self
                    .known
                    .iter()
                    .copied()
                    .find(|known| known.split_once(':').is_some_and(|(_, own)| own == local));
                let near = nearest(
                    local,
                    self.known.iter().filter_map(|known| known.strip_prefix(prefix)?.strip_prefix(':')),
                );
                near.map(|near| format!("{prefix}:{near}")).or(elsewhere.map(str::to_owned))
            }
        }
    }

    fn check_predicate(&mut self, iri: &mut Iri) {
        let split = self.vocabulary.split(&iri.full);
        let is_known =
            split.is_some_and(|(prefix, local)| self.known.contains(&format!("{prefix}:{local}").as_str()));
        if is_known
            || self
                .vocabulary
                .property(&iri.full)
                .is_some_and(|(prefix, _)| prefix.starts_with('p') || prefix.starts_with("wdt"))
        {
            return;
        }
        let problem = format!("the RDF export has no predicate {iri}");
        match split.and_then(|(prefix, local)| self.predicate_meant(prefix, local)) {
            Some(meant) if report(self.diagnostics, self.loose, iri.span, &problem, &meant) => {
                *iri = named(self.vocabulary, &meant, iri.span)
            }
            Some(_) => {}
            None => self.diagnostics.push(
                Diagnostic::warning(iri.span, problem)
                    .help("no triple matches this; name a property, as in wdt:P31"),
            ),
        }
    }
}

impl Editor for Names<'_> {
    fn iri(&mut self, iri: &mut Iri, role: Role) {
        if role == Role::Label || self.check_namespace(iri) {
            return;
        }
        match (role, self.vocabulary.split(&iri.full)) {
            (Role::Predicate(_), _) => self.check_predicate(iri),
            (Role::Value, Some((prefix @ ("wdt" | "p" | "ps" | "pq" | "pr"), local)))
                if local.starts_with('Q') =>
            {
                let meant = format!("wd:{local}");
                if report(
                    self.diagnostics,
                    self.loose,
                    iri.span,
                    &format!("`{prefix}:` is for properties, not for items"),
                    &meant,
                ) {
                    *iri = named(self.vocabulary, &meant, iri.span);
                }
            }
            _ => {}
        }
    }
}

/// Slips in how names are put together.
struct Uses<'a> {
    vocabulary: &'a Vocabulary,
    loose: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl Uses<'_> {
    fn report(&mut self, span: Span, problem: &str, reading: &str) -> bool {
        report(self.diagnostics, self.loose, span, problem, reading)
    }

    fn extras(&mut self, shape: &mut Shape) {
        let Some(expression) = shape.body.as_ref().and_then(|body| body.expression.as_ref()) else { return };
        let includes = |node| matches!(node, Node::Triple(TripleExpr { kind: TripleKind::Include(_), .. }));
        if !shape.extends.is_empty() || Node::Triple(expression).descendants().any(includes) {
            return;
        }
        let used: Vec<&Iri> =
            constraints(expression).into_iter().filter_map(|constraint| constraint.predicate.iri()).collect();
        for extra in shape.extra.clone().iter().filter_map(Predicate::iri) {
            let twin = match self.vocabulary.property(&extra.full) {
                Some(("p", property)) => Some(format!("wdt:{property}")),
                Some(("wdt", property)) => Some(format!("p:{property}")),
                _ => None,
            };
            let twin = twin.map(|name| named(self.vocabulary, &name, extra.span)).filter(|twin| {
                used.contains(&twin) && !shape.extra.iter().any(|other| other.iri() == Some(twin))
            });
            let problem = format!(
                "`EXTRA {extra}` does nothing for {}",
                twin.as_ref().map_or("this shape, which has no constraint on it".to_owned(), Iri::to_string)
            );
            match twin {
                Some(twin)
                    if (self.loose || !used.contains(&extra))
                        && self.report(extra.span, &problem, &format!("EXTRA {twin}")) =>
                {
                    shape.extra.push(Predicate::of_iri(View::All, twin));
                }
                None if !used.contains(&extra) => {
                    self.diagnostics.push(Diagnostic::warning(extra.span, problem).help("remove it"))
                }
                _ => {}
            }
        }
    }

    fn datatype(&mut self, node: &mut NodeConstraint) {
        let Some(NodeKind::Datatype(iri)) = node.kind.clone() else { return };
        if [XSD_STRING, XSD_DECIMAL, XSD_DATE_TIME, XSD_EDTF, LANG_STRING, WKT, MATHML]
            .contains(&iri.full.as_str())
        {
            return;
        }
        let name = iri.last_segment().to_lowercase();
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        let problem = format!("{iri} is read as a datatype, which no value of a snak has");
        let meant = match () {
            () if iri.last_segment().parse::<EntityId>().is_ok()
                || iri.full.starts_with(wikibase_dump::rdf::WIKIBASE) =>
            {
                if self.report(iri.span, &problem, &format!("[ {iri} ]")) {
                    node.kind = Some(NodeKind::Values(wshex_parser::ast::ValueSet {
                        members: vec![Member::new(SetTerm::Iri(iri))],
                        span: Span::default(),
                    }));
                }
                return;
            }
            // The parts of values have these, so they are judged where the sort of node is known.
            () if is_numeric_datatype(&iri.full) => return,
            () if has(&["date", "year", "time"]) => "xsd:dateTime",
            () if has(&["lang"]) => "rdf:langString",
            () if has(&["coord", "wkt", "location"]) => "geo:wktLiteral",
            () if has(&["string"]) => "xsd:string",
            () if has(&["number", "decimal", "integer"]) => "xsd:decimal",
            () if has(&["uri", "url", "iri"]) => "IRI",
            () => {
                return self.diagnostics.push(
                    Diagnostic::warning(iri.span, problem)
                        .help("a value goes in `[ ]`, and a shape after `@`"),
                );
            }
        };
        if self.report(iri.span, &problem, meant) {
            node.kind = Some(if meant == "IRI" {
                NodeKind::Iri
            } else {
                NodeKind::Datatype(named(self.vocabulary, meant, iri.span))
            });
        }
    }

    fn constraint(&mut self, constraint: &mut Constraint) {
        let Constraint { predicate, value, inverse: false, .. } = constraint else { return };
        let Some(iri) = predicate.iri() else { return };
        let (span, kind) = (value.span, node_kind(value));
        let is_string = matches!(kind, Some(NodeKind::Literal))
            || matches!(kind, Some(NodeKind::Datatype(iri)) if iri.full == XSD_STRING);
        let lists_values = matches!(kind, Some(NodeKind::Values(set)) if set.members.iter().all(|member| !member.stem && member.term != SetTerm::Any));
        match self.vocabulary.property(&iri.full) {
            Some(("p", property))
                if lists_values || matches!(kind, Some(NodeKind::Literal | NodeKind::Datatype(_))) =>
            {
                let simple =
                    Predicate::of_iri(View::All, named(self.vocabulary, &format!("ps:{property}"), span));
                let meant = ShapeExpr::braces(
                    Vec::new(),
                    vec![TripleExpr::simple(simple, value.clone(), Cardinality::ONE)],
                )
                .at(span);
                if self.report(
                    span,
                    &format!("{iri} leads to a statement node, not to its value"),
                    &meant.to_string(),
                ) {
                    *value = meant;
                }
            }
            Some(("wdt" | "ps" | "pq" | "pr", property))
                if is_string && self.vocabulary.entities() == WIKIDATA_ENTITIES =>
            {
                let what = match wikidata_datatype(property) {
                    Some(Datatype::Url) => "URLs",
                    Some(Datatype::CommonsMedia) => "files",
                    _ => return,
                };
                if self.report(
                    span,
                    &format!("{property} holds {what}, which the RDF export writes as IRIs"),
                    "IRI",
                ) {
                    *value = ShapeExpr::from(NodeKind::Iri).at(span);
                }
            }
            _ if iri.full.ends_with("/isPartOf") => self.sites(value),
            _ => {}
        }
    }

    fn sites(&mut self, value: &mut ShapeExpr) {
        let ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) = &mut value.kind
        else {
            return;
        };
        for member in set.members.iter_mut().filter(|member| !member.stem) {
            if let SetTerm::Iri(site) = &mut member.term
                && !site.full.ends_with('/')
                && self.report(site.span, "the IRI of a site ends in a slash", &format!("<{}/>", site.full))
            {
                *site = Iri::new(format!("{}/", site.full));
            }
        }
    }
}

/// The constraint that a whole number was likely meant to be.
pub(crate) fn whole_number(span: Span) -> Facet {
    Facet { kind: FacetKind::Count(Measure::FractionDigits, 0), span }
}

impl Editor for Uses<'_> {
    fn shape(&mut self, expression: &mut ShapeExpr) {
        match &mut expression.kind {
            ShapeKind::Shape(shape) => self.extras(shape),
            ShapeKind::Node(node) => self.datatype(node),
            _ => {}
        }
    }

    fn triple(&mut self, expression: &mut TripleExpr) {
        if let TripleKind::Constraint(constraint) = &mut expression.kind {
            self.constraint(constraint);
        }
    }
}
