//! What is valid ShEx, but hardly what its author meant. Each slip gets a warning; a loose reading repairs it.

use foldhash::HashSet;
use wikibase_dump::rdf::{
    LANG_STRING, MATHML, Vocabulary, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_EDTF, XSD_STRING,
};
use wikibase_dump::{Datatype, EntityId, PropertyId, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    Cardinality, Constraint, Facet, FacetKind, Iri, LiteralKind, Measure, Member, NodeConstraint, NodeKind,
    Predicate, Schema, SetTerm, Shape, ShapeExpr, ShapeKind, Spelling, TripleExpr, TripleKind, View,
};
use wshex_parser::vocabulary::{is_numeric_datatype, wikidata_datatype};
use wshex_parser::{Diagnostic, Editor, FileId, Node, Role, Span, codes, nearest};

use crate::export;
use crate::prefixes::near_miss;
use crate::traits::{constraints, node_kind};

/// Warns of a slip that has one evident reading. Returns whether to take that reading. Unless the warning has a
/// fix, the reading takes the place of its span.
pub(crate) fn report(
    diagnostics: &mut Vec<Diagnostic>,
    loose: bool,
    mut warning: Diagnostic,
    reading: &str,
) -> bool {
    if warning.fixes.is_empty() {
        let span = warning.span;
        warning = warning.fix(format!("write `{reading}`"), span, reading);
    }
    if loose {
        let problem = std::mem::replace(&mut warning.message, format!("loosely read as `{reading}`"));
        diagnostics.push(warning.code(codes::LOOSE_READING).help(problem));
    } else {
        diagnostics.push(warning.help(format!("write `{reading}`; --loose reads it so")));
    }
    loose
}

pub(crate) fn slip(code: &'static str, span: Span, problem: impl Into<String>) -> Diagnostic {
    Diagnostic::warning(span, problem).code(code)
}

pub(crate) fn review(
    schema: &mut Schema,
    shex_files: &[FileId],
    vocabulary: &Vocabulary,
    loose: bool,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut names = Names { vocabulary, loose, diagnostics, known: export::names() };
    for item in schema.items.iter_mut().filter(|item| shex_files.contains(&item.span.file)) {
        item.edit(&mut names);
    }
    let none = HashSet::default();
    let of_languages = schema.declarations().filter(|shape| lists_languages(&shape.expression, &none));
    let language_sets = of_languages.map(|shape| shape.label.full.clone()).collect();
    let mut uses = Uses { vocabulary, loose, diagnostics, language_sets };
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
}

impl Names<'_> {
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
        let usual = is_usual_name.then(|| self.vocabulary.namespace(prefix));
        let Some(right) = near_miss(self.vocabulary, prefix, written).or(usual) else { return false };
        // A wrong prefix has been reported where it is declared.
        if spelled.is_none() {
            let problem = format!("the RDF export has nothing in the namespace <{written}>");
            let warning = slip(codes::WRONG_NAMESPACE, iri.span, problem);
            report(self.diagnostics, self.loose, warning, &format!("<{right}{local}>"));
        }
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
        let warning =
            slip(codes::UNKNOWN_PREDICATE, iri.span, format!("the RDF export has no predicate {iri}"));
        match split.and_then(|(prefix, local)| self.predicate_meant(prefix, local)) {
            Some(meant) if report(self.diagnostics, self.loose, warning.clone(), &meant) => {
                *iri = named(self.vocabulary, &meant, iri.span)
            }
            Some(_) => {}
            None => {
                self.diagnostics.push(warning.help("no triple matches this; name a property, as in wdt:P31"))
            }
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
                    slip(
                        codes::WRONG_NAMESPACE,
                        iri.span,
                        format!("`{prefix}:` is for properties, not for items"),
                    ),
                    &meant,
                ) {
                    *iri = named(self.vocabulary, &meant, iri.span);
                }
            }
            _ => {}
        }
    }
}

/// The terms that most entities have in several languages.
const TERMS: [(&str, &str); 4] = [
    ("rdfs:label", "a label"),
    ("skos:prefLabel", "a label"),
    ("schema:description", "a description"),
    ("skos:altLabel", "an alias"),
];

/// Slips in how names are put together.
struct Uses<'a> {
    vocabulary: &'a Vocabulary,
    loose: bool,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// The labels of the shapes that list languages.
    language_sets: HashSet<String>,
}

/// Whether an expression takes texts in some languages alone, as `[ @en ]` does.
fn lists_languages(expression: &ShapeExpr, language_sets: &HashSet<String>) -> bool {
    let is_language = |member: &Member| matches!(&member.term, SetTerm::Language(code) if !code.is_empty());
    expression.conjuncts().into_iter().any(|part| match (&part.kind, node_kind(part)) {
        (ShapeKind::Reference(label), _) => language_sets.contains(&label.full),
        (_, Some(NodeKind::Values(set))) => !set.members.is_empty() && set.members.iter().all(is_language),
        _ => false,
    })
}

impl Uses<'_> {
    fn report(&mut self, warning: Diagnostic, reading: &str) -> bool {
        report(self.diagnostics, self.loose, warning, reading)
    }

    /// `rdfs:label [ @en ]` forbids labels in all other languages. A loose reading has its own words for that.
    fn other_languages(&mut self, shape: &Shape) {
        let Some(body) = shape.body.as_ref().filter(|_| !self.loose) else { return };
        let all: Vec<&Constraint> = body.expression.iter().flat_map(constraints).collect();
        for (name, noun) in TERMS {
            let full = self.vocabulary.expand(name);
            let is_it = |predicate: &Predicate| predicate.iri().is_some_and(|iri| iri.full == full);
            let own: Vec<&Constraint> =
                all.iter().copied().filter(|constraint| is_it(&constraint.predicate)).collect();
            let Some(iri) = own.first().and_then(|first| first.predicate.iri()) else { continue };
            if shape.extra.iter().any(is_it)
                || !own.iter().all(|constraint| lists_languages(&constraint.value, &self.language_sets))
            {
                continue;
            }
            let problem = format!("an entity with {noun} in any other language fails this");
            let help = format!(
                "to leave other languages free, add `EXTRA {iri}` before the braces; --loose reads it so"
            );
            let before_braces = Span { end: body.span.start, ..body.span };
            let warning = slip(codes::OTHER_LANGUAGES, iri.span, problem).help(help);
            self.diagnostics.push(warning.fix(
                format!("add `EXTRA {iri}`"),
                before_braces,
                format!("EXTRA {iri} "),
            ));
        }
    }

    /// `wdt:P527 wdt:P1113`. It has several readings, so a loose one takes none.
    fn predicate_as_value(&mut self, iri: &Iri) {
        let inner = format!("{{ {iri} . }}");
        let help = format!(
            "to test what the value itself has, write `{inner}`; if this begins the next constraint, put `. ;` before it"
        );
        let problem = format!("{iri} is a predicate, but stands where a value belongs, so nothing matches");
        let warning = slip(codes::PREDICATE_AS_VALUE, iri.span, problem).help(help);
        self.diagnostics.push(warning.fix(format!("write `{inner}`"), iri.span, inner));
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
            let warning = slip(codes::UNUSED_EXTRA, extra.span, problem);
            let is_used = used.contains(&extra);
            match twin {
                Some(twin) if self.loose || !is_used => {
                    let reading = format!("EXTRA {twin}");
                    let text = if is_used { format!("{extra} {twin}") } else { twin.to_string() };
                    if self.report(warning.fix(format!("write `{reading}`"), extra.span, text), &reading) {
                        shape.extra.push(Predicate::of_iri(View::All, twin));
                    }
                }
                None if !is_used => self.diagnostics.push(warning.help("remove it")),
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
        let warning = slip(codes::UNKNOWN_DATATYPE, iri.span, problem);
        if self.vocabulary.property(&iri.full).is_some_and(|(prefix, _)| !["wd", "wdno"].contains(&prefix)) {
            return self.predicate_as_value(&iri);
        }
        let meant = match () {
            () if iri.last_segment().parse::<EntityId>().is_ok()
                || iri.full.starts_with(wikibase_dump::rdf::WIKIBASE) =>
            {
                // No item has a property's prefix.
                let iri = match self.vocabulary.split(&iri.full) {
                    Some(("wdt" | "p" | "ps" | "pq" | "pr", item)) => {
                        named(self.vocabulary, &format!("wd:{item}"), iri.span)
                    }
                    _ => iri,
                };
                if self.report(warning, &format!("[ {iri} ]")) {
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
                return self.diagnostics.push(warning.help("a value goes in `[ ]`, and a shape after `@`"));
            }
        };
        if self.report(warning, meant) {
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
        let names_predicate = matches!(kind, Some(NodeKind::Datatype(own)) if self.vocabulary.property(&own.full).is_some_and(|(prefix, _)| prefix != "wd"));
        match self.vocabulary.property(&iri.full) {
            _ if names_predicate => {}
            Some(("p", property))
                if lists_values || matches!(kind, Some(NodeKind::Literal | NodeKind::Datatype(_))) =>
            {
                let problem = format!("{iri} leads to a statement node, not to its value");
                let warning = slip(codes::STATEMENT_AS_VALUE, span, problem);
                let Some((name, test)) = self.constraint_meant(property, value) else {
                    let help =
                        format!("constraints go in `{{ }}`, not in `[ ]`, as in `{{ ps:{property} . }}`");
                    return self.diagnostics.push(warning.help(help));
                };
                let simple = Predicate::of_iri(View::All, named(self.vocabulary, &name, span));
                let meant =
                    ShapeExpr::braces(Vec::new(), vec![TripleExpr::simple(simple, test, Cardinality::ONE)])
                        .at(span);
                if self.report(warning, &meant.to_string()) {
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
                    slip(
                        codes::WRONG_DATATYPE,
                        span,
                        format!("{property} holds {what}, which the RDF export writes as IRIs"),
                    ),
                    "IRI",
                ) {
                    *value = ShapeExpr::from(NodeKind::Iri).at(span);
                }
            }
            _ if iri.full.ends_with("/isPartOf") => self.sites(value),
            _ => {}
        }
    }

    /// The predicate and the test that belong in the braces of a statement. A value set that begins with a predicate
    /// was meant as those braces. `None` if it has no one reading.
    fn constraint_meant(&self, property: PropertyId, value: &ShapeExpr) -> Option<(String, ShapeExpr)> {
        let mut name = format!("ps:{property}");
        let mut test = value.clone();
        let ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) = &mut test.kind else {
            return Some((name, test));
        };
        let predicate_of = |member: &Member| match &member.term {
            SetTerm::Iri(iri) => self
                .vocabulary
                .property(&iri.full)
                .filter(|(prefix, _)| *prefix != "wd")
                .map(|(prefix, id)| (prefix.starts_with("pq"), id)),
            _ => None,
        };
        if let Some((is_qualifier, inner)) = set.members.first().and_then(predicate_of) {
            if set.members.len() == 1 || !is_qualifier && inner != property {
                return None;
            }
            if is_qualifier {
                name = format!("pq:{inner}");
            }
            set.members.remove(0);
        }
        if set.members.iter().any(|member| predicate_of(member).is_some()) {
            return None;
        }
        for member in &mut set.members {
            drop_sign_of_year(member);
        }
        Some((name, test))
    }

    fn sites(&mut self, value: &mut ShapeExpr) {
        let ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) = &mut value.kind
        else {
            return;
        };
        for member in set.members.iter_mut().filter(|member| !member.stem) {
            if let SetTerm::Iri(site) = &mut member.term
                && !site.full.ends_with('/')
                && self.report(
                    slip(codes::IMPOSSIBLE_VALUE, site.span, "the IRI of a site ends in a slash"),
                    &format!("<{}/>", site.full),
                )
            {
                *site = Iri::new(format!("{}/", site.full));
            }
        }
    }
}

/// JSON writes `+2013-03-11T00:00:00Z`, but the export has no `+`.
fn drop_sign_of_year(member: &mut Member) {
    if let SetTerm::Literal(literal) = &mut member.term
        && matches!(&literal.kind, LiteralKind::Typed(datatype) if datatype.full == XSD_DATE_TIME)
        && literal.text.starts_with('+')
    {
        literal.text.remove(0);
        literal.spelling = Spelling::default();
    }
}

/// The constraint that a whole number was likely meant to be.
pub(crate) fn whole_number(span: Span) -> Facet {
    Facet { kind: FacetKind::Count(Measure::FractionDigits, 0), span }
}

impl Editor for Uses<'_> {
    fn shape(&mut self, expression: &mut ShapeExpr) {
        match &mut expression.kind {
            ShapeKind::Shape(shape) => {
                self.extras(shape);
                self.other_languages(shape);
            }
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
