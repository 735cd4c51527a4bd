//! Braces and blocks, as triple expressions over the export's predicates.

use wikibase_dump::{Site, TermKind};
use wshex_parser::Span;
use wshex_parser::ast::{
    Attribute, Block, Body, Cardinality, Constraint, Iri, Literal, LiteralKind, Member, Predicate, SetTerm,
    Shape, ShapeExpr, ShapeKind, TermTest, TripleExpr, TripleKind, ValueSet, View,
};

use super::Converter;
use crate::export::{Sort, edges};
use crate::traits::constraints;

/// Braces in the making.
#[derive(Default)]
pub(super) struct Braces {
    pub extra: Vec<Predicate>,
    pub members: Vec<TripleExpr>,
    /// What must hold beside them.
    pub conditions: Vec<ShapeExpr>,
    /// The classes of "no value" that the node must not have.
    pub refused: Vec<String>,
}

impl Braces {
    pub fn add_extra(&mut self, predicate: Predicate) {
        self.extra.extend((!self.extra.contains(&predicate)).then_some(predicate));
    }

    pub fn finish(self, span: Span) -> ShapeExpr {
        let shape = Shape {
            extra: self.extra,
            body: Some(Body { span, ..Body::of(self.members) }),
            ..Shape::default()
        };
        let says_nothing = shape.body.as_ref().is_some_and(|body| body.expression.is_none());
        ShapeExpr::all((!says_nothing).then(|| shape.into()).into_iter().chain(self.conditions))
    }
}

impl Converter<'_> {
    /// The export's name for a predicate, and what it leads to.
    pub(super) fn rdf_name(&self, predicate: &Predicate, sort: Sort) -> Option<(String, Sort)> {
        let (ending, next) = match predicate.view {
            View::Full => ("v", Sort::FullValue),
            View::Normalized => ("n", Sort::Normalized),
            _ => ("", Sort::Value),
        };
        let own = predicate.iri().map(|iri| {
            self.vocabulary
                .split(&iri.full)
                .map_or(String::new(), |(prefix, local)| format!("{prefix}:{local}"))
        });
        let property = predicate.iri().filter(|_| predicate.view != View::Rdf).map(Iri::last_segment);
        Some(match (property, predicate.attribute(), sort) {
            _ if predicate.view == View::Anywhere => return None,
            (Some(property), _, Sort::Statement(_)) => (format!("pq{ending}:{property}"), next),
            (Some(property), _, Sort::Reference) => (format!("pr{ending}:{property}"), next),
            (Some(property), ..) if predicate.view == View::All => {
                (format!("p:{property}"), Sort::Statement(property.parse().ok()?))
            }
            (Some(property), ..) if predicate.view != View::Full => (format!("wdt{ending}:{property}"), next),
            (_, Some(Attribute::Value), Sort::Statement(property)) => {
                (format!("ps{ending}:{property}"), next)
            }
            (_, Some(Attribute::Reference), Sort::Statement(_)) => {
                ("prov:wasDerivedFrom".to_owned(), Sort::Reference)
            }
            (_, Some(Attribute::SiteLink), Sort::Value | Sort::Entity) => {
                ("schema:about".to_owned(), Sort::Article)
            }
            (_, attribute, _) => {
                let found = edges(sort, self.flavour)
                    .into_iter()
                    .find(|edge| attribute.map_or(Some(edge.0) == own.as_deref(), |_| edge.1 == attribute))?;
                (found.0.to_owned(), found.2)
            }
        })
    }

    pub(super) fn members(&mut self, body: Option<&Body>, extra: &[Predicate], sort: Sort) -> Braces {
        let mut braces = Braces::default();
        // In a block, two views of a property are one predicate, and EXTRA names only one of them.
        let used: Vec<_> = body
            .iter()
            .flat_map(|body| &body.expression)
            .flat_map(constraints)
            .map(|constraint| &constraint.predicate)
            .collect();
        let twin = |predicate: &Predicate| Predicate {
            view: if predicate.view == View::All { View::Truthy } else { View::All },
            ..predicate.clone()
        };
        let counts = |predicate: &&Predicate| {
            sort.is_plain() || used.contains(predicate) || !used.contains(&&twin(predicate))
        };
        extra
            .iter()
            .filter(counts)
            .filter_map(|predicate| self.rdf_name(predicate, sort))
            .for_each(|(name, _)| braces.add_extra(self.predicate(&name)));
        let converted = body
            .and_then(|body| body.expression.as_ref())
            .and_then(|expression| self.triple(expression, extra, sort, &mut braces));
        braces.members.splice(..0, converted.map(TripleExpr::into_members).unwrap_or_default());
        if !braces.refused.is_empty() {
            braces.add_extra(self.predicate("rdf:type"));
            braces.members.push(self.arc(
                "rdf:type",
                self.set(braces.refused.iter().map(String::as_str)),
                Cardinality::NONE,
            ));
        }
        braces
    }

    fn triple(
        &mut self,
        expression: &TripleExpr,
        extra: &[Predicate],
        sort: Sort,
        braces: &mut Braces,
    ) -> Option<TripleExpr> {
        let converted = self.deeper(expression.span, |this| {
            let mut all = |parts: &[TripleExpr]| {
                parts.iter().filter_map(|part| this.triple(part, extra, sort, braces)).collect::<Vec<_>>()
            };
            let kind = match &expression.kind {
                TripleKind::EachOf(parts) => {
                    TripleKind::EachOf(Some(all(parts)).filter(|kept| !kept.is_empty())?)
                }
                TripleKind::OneOf(parts) => {
                    TripleKind::OneOf(Some(all(parts)).filter(|kept| !kept.is_empty())?)
                }
                TripleKind::Include(label) => {
                    return this.triple(
                        this.definitions.groups.get(label.full.as_str())?,
                        extra,
                        sort,
                        braces,
                    );
                }
                TripleKind::Constraint(constraint) => this.constraint(
                    constraint,
                    expression,
                    extra.contains(&constraint.predicate),
                    sort,
                    braces,
                )?,
                _ => return None,
            };
            Some(TripleExpr {
                label: None,
                kind,
                cardinality: expression.cardinality,
                notes: expression.notes.clone(),
                span: expression.span,
            })
        });
        converted.flatten()
    }

    fn constraint(
        &mut self,
        constraint: &Constraint,
        written: &TripleExpr,
        is_extra: bool,
        sort: Sort,
        braces: &mut Braces,
    ) -> Option<TripleKind> {
        if let (Some(Attribute::Site), Sort::Article, ShapeKind::Node(node)) =
            (constraint.predicate.attribute(), sort, &constraint.value.kind)
            && let Some(wshex_parser::ast::NodeKind::Values(sites)) = &node.kind
        {
            braces.conditions.push(self.article_on(sites));
            return None;
        }
        let Some((mut name, next)) = self.rdf_name(&constraint.predicate, sort) else {
            self.unsayable(written.span, &format!("`{}` in this place and flavour", constraint.predicate));
            return None;
        };
        let value = match next {
            Sort::Statement(property) => {
                if constraint.inverse {
                    name = format!("ps:{property}");
                    is_extra.then(|| braces.add_extra(self.predicate(&name)));
                }
                self.statement(constraint, property)
            }
            Sort::Value if constraint.predicate.view == View::All => {
                return Some(self.snak(constraint, written, is_extra, &name, braces));
            }
            Sort::Article if self.flavour == crate::Flavour::Dump => {
                // The entity's page is about it too.
                let article = ShapeExpr::braces(
                    Vec::new(),
                    vec![self.arc("rdf:type", self.set(["schema:Article"]), Cardinality::ONE)],
                );
                let page = Constraint {
                    inverse: true,
                    ..Constraint::new(self.predicate(&name), article.clone().negated())
                };
                braces.members.extend((!is_extra).then(|| TripleExpr::counted(page, Cardinality::ANY)));
                ShapeExpr::all([article, self.expression(&constraint.value, next)])
            }
            Sort::Normalized if constraint.value.kind != ShapeKind::Any => {
                self.unsayable(written.span, "this of a normalized value")
            }
            _ => self.expression(&constraint.value, next),
        };
        Some(TripleKind::Constraint(Box::new(Constraint {
            inverse: constraint.inverse || next == Sort::Article,
            ..Constraint::new(self.predicate(&name), value)
        })))
    }

    pub(super) fn block(&mut self, block: &Block, sort: Sort) -> ShapeExpr {
        self.block_members(block, sort).finish(block.body.span)
    }

    pub(super) fn block_members(&mut self, block: &Block, sort: Sort) -> Braces {
        let mut braces = self.members(Some(&block.body), &block.extra, sort);
        braces.conditions.extend(block.closed.then(|| self.closed(Some(&block.body), &block.extra, sort)));
        braces
    }

    pub(super) fn shape(&mut self, shape: &Shape, span: Span, sort: Sort) -> ShapeExpr {
        let Braces { extra, members, mut conditions, .. } =
            self.members(shape.body.as_ref(), &shape.extra, sort);
        for (kind, test) in
            shape.terms.iter().flat_map(|terms| terms.tests.iter().map(|test| (terms.kind, test)))
        {
            conditions.push(self.terms(kind, test));
        }
        for sites in &shape.sitelinks {
            let link = Constraint {
                inverse: true,
                ..Constraint::new(self.predicate("schema:about"), self.article_on(sites))
            };
            conditions.push(ShapeExpr::braces(
                vec![self.predicate("schema:about")],
                vec![TripleExpr::counted(link, Cardinality::SOME)],
            ));
        }
        if shape.closed {
            conditions.push(if shape.extends.is_empty() {
                self.closed(shape.body.as_ref(), &shape.extra, sort)
            } else {
                self.unsayable(span, "CLOSED for statements alone, beside EXTENDS")
            });
        }
        let body = shape.body.as_ref().map(|body| Body { span: body.span, ..Body::of(members) });
        let own = body.is_some().then(|| {
            Shape {
                extends: shape.extends.clone(),
                extra,
                body,
                notes: shape.notes.clone(),
                ..Shape::default()
            }
            .into()
        });
        ShapeExpr::all(own.into_iter().chain(conditions))
    }

    fn terms(&mut self, kind: TermKind, test: &TermTest) -> ShapeExpr {
        let Some((name, _)) = self.rdf_name(&Attribute::Term(kind).into(), Sort::Entity) else {
            return self.unsayable(test.span, "this term");
        };
        let (language, value) = (
            ShapeExpr::one_of([Member::new(SetTerm::Language(test.language.clone()))]),
            self.expression(&test.value, Sort::Text),
        );
        let mut members = vec![
            self.arc(
                &name,
                ShapeExpr::all([language.clone(), value.clone()]),
                test.cardinality.unwrap_or(Cardinality::SOME),
            )
            .at(test.span),
        ];
        if test.cardinality.is_some() && value.kind != ShapeKind::Any {
            members.push(self.arc(&name, ShapeExpr::all([language, value.negated()]), Cardinality::NONE));
        }
        ShapeExpr::braces(vec![self.predicate(&name)], members)
    }

    /// An article on one of some sites, which are listed by id or by language.
    fn article_on(&mut self, sites: &ValueSet) -> ShapeExpr {
        let address = |member: &Member| match &member.term {
            _ if member.stem || !member.exclusions.is_empty() => None,
            SetTerm::Literal(Literal { text, kind: LiteralKind::String, .. }) => {
                Site::with_id(text).map(|site| (site.address, false))
            }
            SetTerm::Language(language) => Some((format!("https://{}.", language.to_lowercase()), true)),
            _ => None,
        };
        let addresses = match sites.members.iter().map(address).collect::<Option<Vec<_>>>() {
            Some(addresses) => ShapeExpr::one_of(
                addresses
                    .into_iter()
                    .map(|(address, stem)| Member { stem, ..Member::new(SetTerm::Iri(Iri::new(address))) }),
            ),
            None => self.unsayable(sites.span, "stems and exclusions of sites"),
        };
        ShapeExpr::braces(Vec::new(), vec![self.arc("schema:isPartOf", addresses, Cardinality::ONE)])
    }

    /// A closed shape that lets through all but the properties which are not named.
    fn closed(&mut self, body: Option<&Body>, extra: &[Predicate], sort: Sort) -> ShapeExpr {
        let mut expressions = Vec::from_iter(body.and_then(|body| body.expression.as_ref()));
        let mut predicates: Vec<&Predicate> = extra.iter().collect();
        let mut seen = Vec::new();
        while let Some(expression) = expressions.pop() {
            predicates.extend(
                constraints(expression)
                    .into_iter()
                    .filter(|constraint| !constraint.inverse)
                    .map(|constraint| &constraint.predicate),
            );
            for label in crate::traits::inclusions(expression) {
                expressions.extend(self.definitions.groups.get(label).filter(|_| !seen.contains(&label)));
                seen.push(label);
            }
        }
        let mut properties: Vec<&str> = predicates
            .iter()
            .filter(|predicate| predicate.view != View::Rdf)
            .filter_map(|predicate| Some(predicate.iri()?.last_segment()))
            .collect();
        properties.sort_unstable();
        properties.dedup();
        let (prefixes, own) = match sort {
            Sort::Statement(property) => (
                ["pq", "pqv", "pqn"],
                format!("ps:{property} psv:{property} psn:{property} prov:wasDerivedFrom"),
            ),
            Sort::Reference => (["pr", "prv", "prn"], String::new()),
            _ => (["p", "wdt", "wdtn"], String::new()),
        };
        let snaks =
            properties.iter().flat_map(|property| prefixes.map(|prefix| format!("{prefix}:{property}")));
        let fixed = edges(sort, self.flavour).into_iter().map(|edge| edge.0.to_owned());
        let mut classes: Vec<String> =
            ["Statement", "BestRank", "Reference"].map(|class| format!("wikibase:{class}")).into();
        classes.extend(properties.iter().map(|property| format!("wdno:{property}")));
        classes.extend(if let Sort::Statement(property) = sort {
            Some(format!("wdno:{property}"))
        } else {
            None
        });
        let allow = |name: String| match name == "rdf:type" && !sort.is_plain() {
            true => self.arc(&name, self.set(classes.iter().map(String::as_str)), Cardinality::ANY),
            false => self.arc(&name, ShapeKind::Any, Cardinality::ANY),
        };
        let members =
            snaks.chain(own.split_whitespace().map(str::to_owned)).chain(fixed).map(allow).collect();
        Shape { closed: true, body: Some(Body::of(members)), ..Shape::default() }.into()
    }
}
