//! Converts node constraints.

use wikibase_dump::rdf::{
    LANG_STRING, MATHML, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_DOUBLE, XSD_EDTF, XSD_INTEGER, XSD_STRING,
};
use wikibase_dump::{Datatype, DateTime, PropertyId, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    Cardinality, Facet, FacetKind, Iri, Literal, LiteralKind, Member, NodeConstraint, NodeKind, SetTerm,
    ShapeExpr, ShapeKind, Step, TripleExpr, ValueSet, View,
};
use wshex_parser::vocabulary::{is_date_datatype, is_numeric_datatype};
use wshex_parser::{Span, codes};

use super::Converter;
use crate::export::Sort;
use crate::slips::{report, slip, whole_number};
use crate::{Flavour, opaque};

fn never(why: String) -> ShapeExpr {
    ShapeKind::Never(why).into()
}

fn constrained(kind: Option<NodeKind>, facets: &[Facet]) -> ShapeExpr {
    if kind.is_none() && facets.is_empty() {
        ShapeKind::Any
    } else {
        ShapeKind::Node(NodeConstraint { kind, facets: facets.to_vec() })
    }
    .into()
}

/// The datatype of a number or date, which WShEx would compare by value.
fn ordered_datatype(literal: &Literal) -> Option<&str> {
    match &literal.kind {
        LiteralKind::Number if literal.text.contains(['e', 'E']) => Some(XSD_DOUBLE),
        LiteralKind::Number => Some(if literal.text.contains('.') { XSD_DECIMAL } else { XSD_INTEGER }),
        LiteralKind::Typed(iri) if is_numeric_datatype(&iri.full) || is_date_datatype(&iri.full) => {
            Some(&iri.full)
        }
        _ => None,
    }
}

fn is_exported_date(text: &str) -> bool {
    let year = text.trim_start_matches('-').split('-').next().unwrap_or_default();
    DateTime::instant_of_xsd(text).is_some()
        && text.ends_with('Z')
        && text.contains('T')
        && !text.contains(['+', '.'])
        && (year.len() == 4 || !year.starts_with('0'))
}

impl Converter<'_> {
    pub(super) fn node(&mut self, node: &NodeConstraint, span: Span, sort: Sort) -> ShapeExpr {
        let (prefix, digits) = match sort {
            Sort::Statement(_) | Sort::Incoming(_) => ("wds", 40),
            Sort::Reference => ("wdref", 40),
            Sort::FullValue => ("wdv", 32),
            Sort::Normalized => return self.normalized(node, span),
            _ => return self.value(node, span, sort),
        };
        let is_guess = prefix == "wds" && !node.facets.is_empty();
        match opaque::meets(node, self.vocabulary.namespace(prefix), digits) {
            Some(true) if !is_guess => ShapeKind::Any.into(),
            Some(false) if !is_guess => {
                let why = format!(
                    "this tests the node of {}, not a value",
                    sort.noun().replace("a value node", "a full value")
                );
                self.warn(
                    codes::STATEMENT_AS_VALUE,
                    span,
                    why.clone(),
                    "put the test in braces, after the predicate that leads to the value",
                );
                never(why)
            }
            _ => self.undecided(span, format!("the name of the node of {} is not tested", sort.noun())),
        }
    }

    /// A normalized value is an IRI. Of an identifier's, the property's URI pattern tells how it begins.
    fn normalized(&mut self, node: &NodeConstraint, span: Span) -> ShapeExpr {
        let stems: Vec<Member> = match &node.kind {
            Some(NodeKind::Iri | NodeKind::NonLiteral) if node.facets.is_empty() => {
                return ShapeKind::Any.into();
            }
            Some(NodeKind::Literal | NodeKind::BlankNode | NodeKind::Datatype(_)) => {
                return never("a normalized value is an IRI".to_owned());
            }
            Some(NodeKind::Values(set)) if node.facets.is_empty() => {
                let stems = set.members.iter().filter(|member| member.stem && member.exclusions.is_empty());
                let as_string = |iri: &Iri| Member {
                    stem: true,
                    ..Member::new(SetTerm::Literal(Literal::new(&iri.full, LiteralKind::String)))
                };
                stems
                    .filter_map(|member| {
                        if let SetTerm::Iri(iri) = &member.term { Some(as_string(iri)) } else { None }
                    })
                    .collect()
            }
            _ => Vec::new(),
        };
        let pattern = TripleExpr::simple(
            self.property(View::Truthy, PropertyId(1921)),
            ShapeExpr::one_of(stems.clone()),
            Cardinality::SOME,
        )
        .at(span);
        let by_pattern = (!stems.is_empty()).then(|| {
            ShapeKind::Step(Step::Predicate, Box::new(ShapeExpr::braces(Vec::new(), vec![pattern]).at(span)))
                .into()
        });
        ShapeExpr::any(
            by_pattern
                .into_iter()
                .chain([self.undecided(span, "a normalized value is not in the entity's JSON".to_owned())]),
        )
    }

    fn value(&mut self, node: &NodeConstraint, span: Span, sort: Sort) -> ShapeExpr {
        let facets = &node.facets;
        let may_be_unknown =
            matches!(sort, Sort::Value | Sort::Formula) && self.options.flavour == Flavour::Query;
        let is_iri = matches!(sort, Sort::Entity | Sort::Concept | Sort::Article | Sort::Site);
        let tests_text = !facets.is_empty() || matches!(node.kind, Some(NodeKind::Values(_)));
        if sort == Sort::Formula && tests_text {
            return self.undecided(span, "the MathML of a formula is not in the entity's JSON".to_owned());
        }
        let converted = match &node.kind {
            Some(NodeKind::Iri | NodeKind::NonLiteral) if is_iri => constrained(None, facets),
            Some(NodeKind::Literal) if matches!(sort, Sort::Text | Sort::Literal | Sort::Number(_)) => {
                constrained(None, facets)
            }
            Some(NodeKind::Iri) if may_be_unknown && !tests_text && !self.options.loose => {
                NodeKind::NonLiteral.into()
            }
            Some(NodeKind::BlankNode) if may_be_unknown => {
                let why = "the query service has no blank nodes: an unknown value is an IRI there";
                if self.options.loose {
                    let reading = slip(codes::LOOSE_READING, span, "loosely read as an unknown value");
                    self.diagnostics.push(reading.help(why));
                    return NodeKind::SomeValue.into();
                }
                never(why.to_owned())
            }
            Some(NodeKind::BlankNode) => constrained(Some(NodeKind::SomeValue), facets),
            Some(NodeKind::Datatype(iri)) => self.datatype(iri, facets, sort),
            Some(NodeKind::Values(set)) => self.value_set(set, facets, sort),
            kind => constrained(kind.clone(), facets),
        };
        let unknown = match opaque::meets(node, &self.vocabulary.unknown_values(), 32) {
            Some(false) => None,
            _ if !may_be_unknown || !tests_text || self.options.loose => None,
            Some(true) => Some(NodeKind::SomeValue.into()),
            None => {
                let why = "the query service names an unknown value by a hash, which may or may not match";
                Some(ShapeExpr::all([NodeKind::SomeValue.into(), self.undecided(span, why.to_owned())]))
            }
        };
        ShapeExpr::any([converted.at(span)].into_iter().chain(unknown))
    }

    fn datatype(&mut self, iri: &Iri, facets: &[Facet], sort: Sort) -> ShapeExpr {
        let kind = match (iri.full.as_str(), sort) {
            (LANG_STRING, Sort::Text) => return constrained(None, facets),
            (own, Sort::Number(datatype)) if own == datatype => return constrained(None, facets),
            (_, Sort::Number(datatype)) => {
                let right = format!("xsd:{}", Iri::new(datatype).last_segment());
                let why = format!("this value is an {right}, never an {iri}");
                return if report(
                    self.diagnostics,
                    self.options.loose,
                    slip(codes::UNKNOWN_DATATYPE, iri.span, &why),
                    &right,
                ) {
                    constrained(None, facets)
                } else {
                    never(why)
                };
            }
            (XSD_DATE_TIME, _) if self.options.loose => Datatype::Time,
            (XSD_STRING | XSD_DATE_TIME | XSD_EDTF, _) => {
                return constrained(Some(NodeKind::Datatype(iri.clone())), facets);
            }
            (XSD_DECIMAL, _) => Datatype::Quantity,
            (LANG_STRING, _) => Datatype::MonolingualText,
            (WKT, _) => Datatype::GlobeCoordinate,
            (MATHML, _) => Datatype::Math,
            // An extension of another Wikibase may define it.
            (other, _) if self.vocabulary.entities() != WIKIDATA_ENTITIES && !is_numeric_datatype(other) => {
                return constrained(Some(NodeKind::Datatype(iri.clone())), facets);
            }
            (other, _) => {
                let why = format!("{iri} is read as a datatype, which no value of a snak has");
                if !is_numeric_datatype(other)
                    || !report(
                        self.diagnostics,
                        self.options.loose,
                        slip(codes::UNKNOWN_DATATYPE, iri.span, &why),
                        "xsd:decimal",
                    )
                {
                    return never(why);
                }
                let is_whole = !other.ends_with("double") && !other.ends_with("float");
                let whole = constrained(None, &Vec::from_iter(is_whole.then(|| whole_number(iri.span))));
                return ShapeExpr::all([
                    constrained(Some(NodeKind::Wikibase(Datatype::Quantity)), facets),
                    whole,
                ]);
            }
        };
        constrained(Some(NodeKind::Wikibase(kind)), facets)
    }

    /// ShEx compares numbers and dates as they are spelled.
    fn value_set(&mut self, set: &ValueSet, facets: &[Facet], sort: Sort) -> ShapeExpr {
        self.values += set.members.len();
        if self.deeper(set.span, |_| ()).is_none() {
            return ShapeExpr { kind: ShapeKind::Any, span: set.span };
        }
        let numbers = if let Sort::Number(datatype) = sort { datatype } else { XSD_DECIMAL };
        let (mut members, mut spellings, mut dropped) = (Vec::new(), Vec::new(), None);
        for member in &set.members {
            let literal = if let SetTerm::Literal(literal) = &member.term {
                Some(literal).filter(|_| !member.stem)
            } else {
                None
            };
            match literal.and_then(|literal| Some((&literal.text, ordered_datatype(literal)?))) {
                None => members.push(member.clone()),
                Some((text, XSD_DATE_TIME)) if is_exported_date(text) => members.push(member.clone()),
                Some((text, XSD_INTEGER))
                    if numbers == XSD_INTEGER
                        && text.parse::<i64>().is_ok_and(|number| number.to_string() == *text) =>
                {
                    members.push(member.clone())
                }
                Some(_) if self.options.loose => {
                    let reading =
                        slip(codes::LOOSE_READING, member.span, "loosely read as any spelling of this value");
                    self.diagnostics
                        .push(reading.help("ShEx compares numbers and dates as they are spelled"));
                    members.push(member.clone());
                }
                Some((text, datatype))
                    if datatype == numbers && (numbers != XSD_DECIMAL || text.starts_with(['+', '-'])) =>
                {
                    spellings.push(regex::escape(text))
                }
                Some(_) => {
                    let why = format!("the RDF export never spells a value {member}");
                    self.warn(codes::IMPOSSIBLE_VALUE, member.span, why.clone(), "write an amount as \"+5\"^^xsd:decimal, and a date as \"2013-03-11T00:00:00Z\"^^xsd:dateTime; --loose compares by value");
                    dropped = Some(never(why));
                }
            }
        }
        let spelled = (!spellings.is_empty()).then(|| {
            let pattern = Facet {
                kind: FacetKind::Pattern {
                    source: format!("^({})$", spellings.join("|")),
                    flags: String::new(),
                },
                span: set.span,
            };
            ShapeExpr::all([
                constrained(Some(NodeKind::Wikibase(Datatype::Quantity)), &[pattern]),
                constrained(None, facets),
            ])
        });
        let listed = (!members.is_empty())
            .then(|| constrained(Some(NodeKind::Values(ValueSet { members, span: set.span })), facets));
        ShapeExpr::any(listed.into_iter().chain(spelled).chain(dropped))
    }
}
