//! Node constraints, as tests of RDF terms.

use wikibase_dump::Datatype;
use wikibase_dump::rdf::{LANG_STRING, MATHML, WKT, XSD_DATE_TIME, XSD_DECIMAL, XSD_STRING};
use wshex_parser::Span;
use wshex_parser::ast::{
    Comparison, Facet, FacetKind, Iri, Literal, LiteralKind, Member, NodeConstraint, NodeKind, SetTerm,
    ShapeExpr, ShapeKind, ValueSet,
};
use wshex_parser::vocabulary::{is_date_datatype, is_numeric_datatype};

use super::Converter;
use crate::export::Sort;
use crate::{Flavour, opaque};

fn stem(iri: String) -> ShapeExpr {
    ShapeExpr::one_of([Member { stem: true, ..Member::new(SetTerm::Iri(Iri::new(iri))) }])
}

fn with_facets(kind: Option<NodeKind>, facets: impl IntoIterator<Item = FacetKind>) -> ShapeExpr {
    ShapeKind::Node(NodeConstraint {
        kind,
        facets: facets.into_iter().map(|kind| Facet { kind, span: Span::default() }).collect(),
    })
    .into()
}

/// A pattern in the few escapes that ShExC has, and whether that changed its meaning; `None` if it has no such form.
fn portable(source: &str) -> Option<(String, bool)> {
    let (mut text, mut is_narrowed, mut in_class, mut characters) =
        (String::new(), false, false, source.chars());
    while let Some(character) = characters.next() {
        if character != '\\' {
            in_class = character == '[' || in_class && character != ']';
            text.push(character);
            continue;
        }
        let class = match characters.next()? {
            'd' => "0-9",
            'w' => "A-Za-z0-9_",
            's' => " \\t\\n\\r",
            kept if "nrt\\|.?*+(){}$-[]^/uU".contains(kept) => {
                text.extend(['\\', kept]);
                continue;
            }
            other if other.is_ascii_alphanumeric() => return None,
            mark => {
                text.push(mark);
                continue;
            }
        };
        is_narrowed = true;
        text += &if in_class { class.to_owned() } else { format!("[{class}]") };
    }
    (!["(?=", "(?!", "(?<"].iter().any(|look| source.contains(look))).then_some((text, is_narrowed))
}

impl Converter<'_> {
    pub(super) fn node(&mut self, node: &NodeConstraint, span: Span, sort: Sort) -> ShapeExpr {
        if sort == Sort::FullValue {
            return self.value_node(node, span);
        }
        let unknown = if self.flavour == Flavour::Dump {
            NodeKind::BlankNode.into()
        } else {
            stem(self.vocabulary.unknown_values())
        };
        let kind = match &node.kind {
            None => ShapeKind::Any.into(),
            Some(NodeKind::SomeValue | NodeKind::BlankNode) if node.facets.is_empty() => return unknown,
            Some(NodeKind::SomeValue | NodeKind::BlankNode | NodeKind::NoValue) => {
                return ShapeExpr::one_of([]);
            }
            Some(NodeKind::Wikibase(Datatype::Quantity)) if matches!(sort, Sort::Number(_)) => {
                ShapeKind::Any.into()
            }
            Some(NodeKind::Wikibase(datatype)) => self.datatype(*datatype, span),
            Some(NodeKind::Values(set)) => self.value_set(set, sort),
            Some(kind) => kind.clone().into(),
        };
        let facets: Vec<FacetKind> = node.facets.iter().filter_map(|facet| self.facet(facet)).collect();
        let converted = match kind.kind {
            _ if facets.is_empty() => kind,
            ShapeKind::Node(NodeConstraint {
                kind: own @ Some(NodeKind::Datatype(_) | NodeKind::Literal),
                ..
            }) if !node.facets.iter().any(|facet| matches!(facet.kind, FacetKind::Bound(..)))
                || own == Some(NodeKind::Datatype(Iri::new(XSD_DECIMAL))) =>
            {
                with_facets(own, facets)
            }
            // ShExC keeps facets of strings and of numbers apart, unless a datatype leads them.
            _ => ShapeExpr::all(
                [kind].into_iter().chain(facets.into_iter().map(|facet| with_facets(None, [facet]))),
            ),
        };
        let takes_unknown = match self.flavour {
            Flavour::Dump => {
                node.kind.is_none() || node.kind == Some(NodeKind::NonLiteral) && !node.facets.is_empty()
            }
            Flavour::Query if node.kind == Some(NodeKind::Wikibase(Datatype::Url)) => true,
            Flavour::Query => {
                (node.kind != Some(NodeKind::NonLiteral) || !node.facets.is_empty())
                    && opaque::meets(node, &self.vocabulary.unknown_values(), 32) != Some(false)
            }
        };
        ShapeExpr::all(
            [converted].into_iter().chain((takes_unknown && sort == Sort::Value).then(|| unknown.negated())),
        )
    }

    fn value_node(&mut self, node: &NodeConstraint, span: Span) -> ShapeExpr {
        let class = match node.kind {
            _ if !node.facets.is_empty() => return self.unsayable(span, "this of a value node"),
            Some(NodeKind::Wikibase(Datatype::Time)) => "wikibase:TimeValue",
            Some(NodeKind::Wikibase(Datatype::Quantity)) => "wikibase:QuantityValue",
            Some(NodeKind::Wikibase(Datatype::GlobeCoordinate)) => "wikibase:GlobecoordinateValue",
            _ => return self.unsayable(span, "this of a value node"),
        };
        ShapeExpr::braces(
            vec![self.predicate("rdf:type")],
            vec![self.arc("rdf:type", self.set([class]), Default::default())],
        )
    }

    fn datatype(&mut self, datatype: Datatype, span: Span) -> ShapeExpr {
        let literal = |iri: &str| NodeKind::Datatype(Iri::new(iri)).into();
        let entities = |letter: char| stem(format!("{}{letter}", self.vocabulary.entities()));
        let lexical = |ending: &str| {
            ShapeExpr::all([
                entities('L'),
                with_facets(
                    None,
                    [FacetKind::Pattern { source: format!("{ending}[0-9]+$"), flags: String::new() }],
                ),
            ])
        };
        let (converted, others): (ShapeExpr, &str) = match datatype {
            Datatype::Item => return entities('Q'),
            Datatype::Property => return entities('P'),
            Datatype::EntitySchema => return entities('E'),
            Datatype::Lexeme => return lexical("L"),
            Datatype::Form => return lexical("-F"),
            Datatype::Sense => return lexical("-S"),
            Datatype::CommonsMedia => {
                return stem("http://commons.wikimedia.org/wiki/Special:FilePath/".to_owned());
            }
            Datatype::MonolingualText => return literal(LANG_STRING),
            Datatype::Quantity => return literal(XSD_DECIMAL),
            Datatype::GlobeCoordinate => return literal(WKT),
            Datatype::Math => return literal(MATHML),
            Datatype::Time => return literal(XSD_DATE_TIME),
            Datatype::Url => (NodeKind::Iri.into(), "URLs from entities and files"),
            Datatype::GeoShape | Datatype::TabularData => {
                (stem("http://commons.wikimedia.org/data/main/".to_owned()), "shapes from tables")
            }
            _ => (literal(XSD_STRING), "strings, identifiers and musical notation apart"),
        };
        self.warn(span, &format!("ShEx cannot tell {others}"), "the test takes them all");
        converted
    }

    fn facet(&mut self, facet: &Facet) -> Option<FacetKind> {
        let what = match &facet.kind {
            FacetKind::Bound(_, bound) if bound.kind != LiteralKind::Number => "a bound on a date",
            FacetKind::Pattern { source, flags } => match portable(source) {
                Some((source, is_narrowed)) => {
                    if is_narrowed {
                        self.warn(
                            facet.span,
                            "ShExC has no \\d, \\s or \\w",
                            "they are written out, for ASCII alone",
                        );
                    }
                    return Some(FacetKind::Pattern { source, flags: flags.clone() });
                }
                None => "a pattern with look-around, back-references or Unicode classes",
            },
            other => return Some(other.clone()),
        };
        self.unsayable(facet.span, what);
        None
    }

    /// WShEx compares amounts and dates by value.
    fn value_set(&mut self, set: &ValueSet, sort: Sort) -> ShapeExpr {
        let (mut members, mut amounts) = (Vec::new(), Vec::new());
        for member in &set.members {
            match &member.term {
                SetTerm::Literal(Literal { text, kind, .. }) if !member.stem => match kind {
                    LiteralKind::Number
                        if sort == Sort::Number(wikibase_dump::rdf::XSD_INTEGER)
                            && text.parse::<u32>().is_ok_and(|number| number.to_string() == *text) =>
                    {
                        members.push(member.clone())
                    }
                    LiteralKind::Number => amounts.push(text),
                    LiteralKind::Typed(iri)
                        if is_numeric_datatype(&iri.full)
                            && wikibase_dump::Decimal::parse(text).is_some() =>
                    {
                        amounts.push(text)
                    }
                    LiteralKind::Typed(iri) if is_date_datatype(&iri.full) => {
                        let text = format!(
                            "{}{}Z",
                            text.trim_start_matches('+').trim_end_matches('Z'),
                            if text.contains('T') { "" } else { "T00:00:00" }
                        );
                        members.push(Member {
                            term: SetTerm::Literal(Literal::new(
                                text,
                                LiteralKind::Typed(Iri::new(XSD_DATE_TIME)),
                            )),
                            ..member.clone()
                        });
                    }
                    _ => members.push(member.clone()),
                },
                _ => members.push(member.clone()),
            }
        }
        let exactly = |amount: &String| {
            with_facets(
                None,
                [Comparison::MinInclusive, Comparison::MaxInclusive]
                    .map(|bound| FacetKind::Bound(bound, Literal::new(amount, LiteralKind::Number))),
            )
        };
        ShapeExpr::any(
            [NodeKind::Values(ValueSet { members, span: set.span }).into()]
                .into_iter()
                .chain(amounts.into_iter().map(exactly)),
        )
    }
}
