//! Converts braces. A constraint on a predicate that the node cannot have is settled here and now.

use wshex_parser::ast::{
    Attribute, Block, Body, Cardinality, Constraint, Iri, Member, NodeKind, Notes, Predicate, SetTerm, Shape,
    ShapeExpr, ShapeKind, TripleExpr, TripleKind, View,
};
use wshex_parser::{Span, codes};

use super::Converter;
use super::arcs::Arc;
use crate::Flavour;
use crate::export::Sort;
use crate::traits::{admits, constraints, node_kind};

/// What is left of a triple expression.
enum Rest {
    /// It holds of no triples, and of no others.
    Empty,
    Never(Box<ShapeExpr>),
    Some(Box<TripleExpr>),
    /// A part of it cannot be said.
    Undecided(Box<ShapeExpr>),
}

/// Braces in the making.
#[derive(Default)]
pub(super) struct Braces {
    pub extra: Vec<Predicate>,
    pub members: Vec<TripleExpr>,
    /// What must hold beside them.
    pub conditions: Vec<ShapeExpr>,
}

impl Braces {
    pub fn mentions(&self, predicate: &Predicate) -> usize {
        self.members
            .iter()
            .flat_map(constraints)
            .filter(|constraint| constraint.predicate == *predicate)
            .count()
    }
}

/// What a constraint comes to on a predicate that has at most one triple: one if `has` holds, none if `lacks` does.
/// `passes` implies `has`.
pub(super) fn on_one_triple(
    passes: ShapeExpr,
    lacks: ShapeExpr,
    cardinality: Cardinality,
    is_extra: bool,
) -> ShapeExpr {
    match (admits(cardinality, 0), admits(cardinality, 1)) {
        (true, true) if is_extra => ShapeKind::Any.into(),
        (true, true)
            if matches!(&passes.kind, ShapeKind::Not(inner) if **inner == lacks)
                || matches!(&lacks.kind, ShapeKind::Not(inner) if **inner == passes) =>
        {
            ShapeKind::Any.into()
        }
        (true, true) => ShapeExpr::any([passes, lacks]),
        (true, false) if is_extra => passes.negated(),
        (true, false) => lacks,
        (false, true) => passes,
        (false, false) => {
            ShapeKind::Never(format!("there is only one such triple, not {}", cardinality.min)).into()
        }
    }
}

impl Converter<'_> {
    pub(super) fn shape(&mut self, shape: &Shape, span: Span, sort: Sort) -> ShapeExpr {
        if !shape.extends.is_empty() && (shape.closed || !sort.is_plain()) {
            return self.undecided(span, "EXTENDS is converted only in open shapes of entities".to_owned());
        }
        let expression = shape.body.as_ref().and_then(|body| body.expression.as_ref());
        let mut written = expression
            .and_then(|expression| self.without_inclusions(expression))
            .map(TripleExpr::into_members)
            .unwrap_or_default();
        let extra: Vec<&Iri> = shape.extra.iter().filter_map(Predicate::iri).collect();
        let is_open = !shape.closed;
        if shape.closed {
            written.extend(self.forbidden(&written, span, sort));
        }
        let mut braces = Braces::default();
        for member in &written {
            if let Some(condition) = self.lone_condition(member, &written, &extra, sort) {
                braces.conditions.push(condition);
                continue;
            }
            let mut unmatched = Vec::new();
            match self.triple(member, &extra, sort, &mut unmatched) {
                Rest::Empty => {}
                Rest::Never(never) => braces.conditions.push(*never),
                Rest::Some(member) => braces.members.extend(member.into_members()),
                Rest::Undecided(doubt) => return *doubt,
            }
            braces.members.extend(unmatched);
        }
        self.set_extra(&mut braces, &extra, sort, !shape.extends.is_empty() || !self.parents.is_empty());
        self.hide_removed_classes(&mut braces, sort);
        let doubt = self.doubt_of_actions(&shape.notes.actions);
        braces.conditions.push(doubt);
        let body_span = shape.body.as_ref().map_or(span, |body| body.span);
        match sort {
            Sort::Statement(_) | Sort::Incoming(_) | Sort::Reference => {
                braces.members.extend((!is_open).then(|| {
                    TripleExpr::simple(Attribute::Others.into(), NodeKind::NoValue, Cardinality::ANY).at(span)
                }));
                self.block(braces, body_span, sort)
            }
            _ if !sort.is_plain() && braces.members.is_empty() => ShapeExpr::all(braces.conditions),
            _ => {
                self.wanted.extend(shape.extends.iter().map(|parent| parent.full.clone()));
                let terms = if self.options.loose && sort.is_plain() {
                    self.loosen_entity(&mut braces)
                } else {
                    Vec::new()
                };
                let converted = Shape {
                    extends: shape.extends.clone(),
                    closed: shape.closed && sort.is_plain(),
                    body: (terms.is_empty() || !braces.members.is_empty() || shape.closed)
                        .then(|| Body { span: body_span, ..Body::of(braces.members) }),
                    extra: braces.extra,
                    terms,
                    sitelinks: Vec::new(),
                    notes: Notes { actions: Vec::new(), ..shape.notes.clone() },
                };
                let says_nothing = converted == Shape { body: Some(Body::default()), ..Shape::default() }
                    && braces.conditions.len() > 1;
                ShapeExpr::all(
                    (!says_nothing)
                        .then(|| ShapeExpr::from(converted).at(span))
                        .into_iter()
                        .chain(braces.conditions),
                )
            }
        }
    }

    /// EXTRA of a predicate that the braces do not name is kept only where another shape may inherit it.
    fn set_extra(&self, braces: &mut Braces, written: &[&Iri], sort: Sort, may_be_inherited: bool) {
        let converted = |inverse| {
            written.iter().filter_map(move |iri| {
                if let Arc::To(predicate, _) = self.arc(iri, inverse, sort) { Some(predicate) } else { None }
            })
        };
        let (forward, backward): (Vec<_>, Vec<_>) = (converted(false).collect(), converted(true).collect());
        // `p:P` and `^ps:P` are two predicates, while `EXTRA :P` covers both directions.
        let differs = |constraint: &&Constraint| {
            constraint.inverse
                && forward.contains(&constraint.predicate) != backward.contains(&constraint.predicate)
        };
        let stands_apart = |member: &mut TripleExpr| constraints(member).iter().all(differs);
        let apart: Vec<_> = braces.members.extract_if(.., stands_apart).collect();
        let excused = |members: &[TripleExpr], inverse| {
            let all = members.iter().flat_map(constraints).filter(|constraint| {
                constraint.inverse == inverse || constraint.predicate.attribute().is_some()
            });
            all.map(|constraint| constraint.predicate.clone()).collect::<Vec<_>>()
        };
        let (outgoing, incoming) = (excused(&braces.members, false), excused(&braces.members, true));
        let kept = forward.iter().filter(|predicate| {
            may_be_inherited || outgoing.contains(predicate) || incoming.contains(predicate)
        });
        for predicate in kept.chain(backward.iter().filter(|predicate| incoming.contains(predicate))) {
            braces.extra.extend((!braces.extra.contains(predicate)).then(|| predicate.clone()));
        }
        if let Some(first) = apart.first().map(|member| member.span) {
            let extra = backward
                .iter()
                .filter(|predicate| excused(&apart, true).contains(predicate))
                .cloned()
                .collect();
            braces.conditions.push(ShapeExpr::braces(extra, apart).at(first));
        }
    }

    fn block(&mut self, mut braces: Braces, span: Span, sort: Sort) -> ShapeExpr {
        let value = if let Sort::Statement(property) = sort {
            self.take_value(&mut braces, property)
        } else {
            Vec::new()
        };
        braces.extra =
            braces.extra.iter().filter(|predicate| braces.mentions(predicate) > 0).cloned().collect();
        let block = (!braces.members.is_empty()).then(|| {
            ShapeExpr::from(Block {
                closed: false,
                extra: braces.extra,
                body: Body { span, ..Body::of(braces.members) },
            })
            .at(span)
        });
        ShapeExpr::all(value.into_iter().chain(braces.conditions).chain(block))
    }

    fn without_inclusions(&mut self, expression: &TripleExpr) -> Option<TripleExpr> {
        let kind = match &expression.kind {
            TripleKind::Include(label) => {
                let group = *self.definitions.groups.get(label.full.as_str())?;
                return self.deeper(expression.span, |this| this.without_inclusions(group))?;
            }
            TripleKind::EachOf(parts) => TripleKind::EachOf(
                parts.iter().map(|part| self.without_inclusions(part)).collect::<Option<_>>()?,
            ),
            TripleKind::OneOf(parts) => TripleKind::OneOf(
                parts.iter().map(|part| self.without_inclusions(part)).collect::<Option<_>>()?,
            ),
            other => other.clone(),
        };
        Some(TripleExpr {
            label: None,
            kind,
            cardinality: expression.cardinality,
            notes: expression.notes.clone(),
            span: expression.span,
        })
    }

    /// A constraint that stands by itself, and becomes a test beside the braces.
    fn lone_condition(
        &mut self,
        member: &TripleExpr,
        all: &[TripleExpr],
        extra: &[&Iri],
        sort: Sort,
    ) -> Option<ShapeExpr> {
        let constraint = member.constraint()?;
        let iri = constraint.predicate.iri()?;
        let is_extra = extra.contains(&iri);
        let is_alone = || {
            all.iter().flat_map(constraints).filter(|other| other.predicate == constraint.predicate).count()
                == 1
        };
        match self.arc(iri, constraint.inverse, sort) {
            Arc::Subject if is_alone() => {
                let subject = self.expression(&constraint.value, Sort::Entity);
                let passes = if subject.kind == ShapeKind::Any {
                    subject
                } else {
                    ShapeKind::Step(wshex_parser::ast::Step::Subject, Box::new(subject)).into()
                };
                Some(
                    on_one_triple(passes, ShapeExpr::one_of([]), member.cardinality, is_extra)
                        .at(member.span),
                )
            }
            Arc::Unknown
                if member.cardinality == Cardinality::ANY
                    && (is_extra || constraint.value.kind == ShapeKind::Any) =>
            {
                Some(ShapeKind::Any.into())
            }
            Arc::Unknown if sort == Sort::FullValue && !constraint.inverse => {
                let one = ShapeExpr::one_of([Member::new(SetTerm::Iri(Iri::new(format!(
                    "{}Q199",
                    wikibase_dump::WIKIDATA_ENTITIES
                ))))]);
                let quantity = ShapeExpr::braces(
                    Vec::new(),
                    vec![TripleExpr::simple(Attribute::Unit.into(), one.negated(), Cardinality::ONE)],
                );
                let doubt = self.unknown(constraint, member.span);
                Some(if member.cardinality.min == 0 {
                    ShapeExpr::any([quantity.negated(), doubt])
                } else {
                    ShapeExpr::all([quantity, doubt])
                })
            }
            Arc::Unknown => Some(self.unknown(constraint, member.span)),
            _ => None,
        }
    }

    fn unknown(&mut self, constraint: &Constraint, span: Span) -> ShapeExpr {
        self.undecided(
            span,
            format!(
                "an entity's JSON does not settle {}{} here",
                if constraint.inverse { "^" } else { "" },
                constraint.predicate
            ),
        )
    }

    /// The constraints of an alternative that can never hold go to `unmatched`: their predicates are still named.
    fn triple(
        &mut self,
        expression: &TripleExpr,
        extra: &[&Iri],
        sort: Sort,
        unmatched: &mut Vec<TripleExpr>,
    ) -> Rest {
        let mut cardinality = expression.cardinality;
        let (parts, is_choice) = match &expression.kind {
            TripleKind::Constraint(constraint) => {
                return self.constraint(constraint, expression, extra, sort);
            }
            TripleKind::EachOf(parts) => (parts, false),
            TripleKind::OneOf(parts) => (parts, true),
            _ => return Rest::Empty,
        };
        if !expression.notes.actions.is_empty() {
            return Rest::Undecided(self.doubt_of_actions(&expression.notes.actions).into());
        }
        let (mut kept, mut never, mut has_empty) = (Vec::new(), None, false);
        for part in parts {
            match self.triple(part, extra, sort, unmatched) {
                Rest::Empty => has_empty = true,
                Rest::Never(why) => _ = never.get_or_insert(why),
                Rest::Some(part) => kept.push(*part),
                doubt @ Rest::Undecided(_) => return doubt,
            }
        }
        if let Some(never) = never.filter(|_| !is_choice || kept.is_empty() && !has_empty) {
            let named = kept.iter().flat_map(|part| {
                constraints(part).into_iter().map(|constraint| {
                    TripleExpr::counted(constraint.clone(), Cardinality::NONE).at(part.span)
                })
            });
            unmatched.extend(named);
            return if cardinality.min == 0 { Rest::Empty } else { Rest::Never(never) };
        }
        if is_choice && has_empty {
            cardinality.min = 0;
        }
        let kind = match kept.len() {
            0 => return Rest::Empty,
            1 if cardinality == Cardinality::ONE && expression.notes.is_empty() => {
                return Rest::Some(kept.remove(0).into());
            }
            2.. if is_choice => TripleKind::OneOf(kept),
            _ => TripleKind::EachOf(kept),
        };
        Rest::Some(Box::new(TripleExpr {
            label: None,
            kind,
            cardinality,
            notes: expression.notes.clone(),
            span: expression.span,
        }))
    }

    fn constraint(
        &mut self,
        constraint: &Constraint,
        written: &TripleExpr,
        extra: &[&Iri],
        sort: Sort,
    ) -> Rest {
        let Some(iri) = constraint.predicate.iri() else { return Rest::Empty };
        let (predicate, next) = match self.arc(iri, constraint.inverse, sort) {
            Arc::To(predicate, next) => (predicate, next),
            Arc::Subject | Arc::Unknown => {
                return Rest::Undecided(self.unknown(constraint, written.span).into());
            }
            Arc::Absent => return self.absent(constraint, iri, written, sort),
        };
        let is_about = next == Sort::Article;
        // In a dump the entity's page is about it too, and only a test that needs an article tells the two apart.
        if is_about
            && self.options.flavour == Flavour::Dump
            && !(extra.contains(&iri) && self.needs_article(&constraint.value))
        {
            return match self.needs_article(&constraint.value) && sort.is_plain() {
                true => Rest::Never(
                    ShapeExpr::from(ShapeKind::Never(
                        "in a dump its page is schema:about it too, and is no article".to_owned(),
                    ))
                    .at(written.span)
                    .into(),
                ),
                false => Rest::Undecided(self.unknown(constraint, written.span).into()),
            };
        }
        let value = ShapeExpr::all([
            self.expression(&constraint.value, next),
            self.doubt_of_actions(&written.notes.actions),
        ]);
        let mut converted =
            Constraint { inverse: constraint.inverse && !is_about, ..Constraint::new(predicate, value) };
        if matches!(next, Sort::Statement(_) | Sort::Incoming(_)) {
            self.shorten(&mut converted);
        }
        let notes = Notes { actions: Vec::new(), ..written.notes.clone() };
        Rest::Some(Box::new(TripleExpr {
            notes,
            ..TripleExpr::counted(converted, written.cardinality).at(written.span)
        }))
    }

    fn needs_article(&self, expression: &ShapeExpr) -> bool {
        expression.conjuncts().into_iter().any(|part| match &part.kind {
            ShapeKind::Reference(label) => {
                self.definitions.shape(label).is_some_and(|shape| self.needs_article(shape))
            }
            ShapeKind::Shape(shape) => shape
                .body
                .iter()
                .flat_map(|body| body.expression.clone())
                .flat_map(TripleExpr::into_members)
                .any(|member| {
                    let name = member
                        .constraint()
                        .and_then(|constraint| constraint.predicate.iri())
                        .map(|iri| self.name(iri));
                    member.cardinality.min > 0
                        && name.is_some_and(|name| {
                            ["schema:isPartOf", "schema:inLanguage", "schema:name", "wikibase:badge"]
                                .contains(&name.as_str())
                        })
                }),
            _ => false,
        })
    }

    fn absent(&mut self, constraint: &Constraint, iri: &Iri, written: &TripleExpr, sort: Sort) -> Rest {
        let why = format!(
            "{} has no {}{}",
            sort.noun(),
            if constraint.inverse { "^" } else { "" },
            if iri.to_string() == "a" { "class".to_owned() } else { iri.to_string() }
        );
        let other = if self.options.flavour == Flavour::Dump { Flavour::Query } else { Flavour::Dump };
        let name = self.name(iri);
        let help = match self.owner(iri) {
            _ if crate::export::edges(sort, other).iter().any(|edge| edge.0 == name) => {
                Some("only the other --flavour of RDF has it there".to_owned())
            }
            Some(Sort::Statement(_)) if name.starts_with("pq") || !name.starts_with("ps") => {
                Some("a statement has it; reach one through `p:`".to_owned())
            }
            owner => owner.map(|owner| format!("{} has it", owner.noun())),
        };
        // A predicate that nothing has got its warning with the slips.
        help.into_iter().for_each(|help| self.warn(codes::MISPLACED_PREDICATE, iri.span, why.clone(), &help));
        if written.cardinality.min == 0 {
            Rest::Empty
        } else {
            Rest::Never(ShapeExpr::from(ShapeKind::Never(why)).at(written.span).into())
        }
    }

    /// `Rdf a` ranges over the classes of the dump, so those that the query service lacks must match nothing.
    fn hide_removed_classes(&mut self, braces: &mut Braces, sort: Sort) {
        let classes = Predicate::of_iri(View::Rdf, self.iri("rdf:type"));
        let removed: Vec<Member> =
            sort.removed_classes().iter().map(|name| Member::new(SetTerm::Iri(self.iri(name)))).collect();
        let takes_all = |member: &TripleExpr| {
            member.cardinality == Cardinality::ANY
                && member.constraint().is_some_and(|constraint| {
                    constraint.predicate == classes && constraint.value.kind == ShapeKind::Any
                })
        };
        let mentions = braces.mentions(&classes);
        if self.options.flavour == Flavour::Dump
            || removed.is_empty()
            || mentions == 0
            || mentions == 1 && braces.members.iter().any(takes_all)
        {
            return;
        }
        let mut open: Vec<&mut TripleExpr> = braces.members.iter_mut().collect();
        let mut span = Span::default();
        while let Some(expression) = open.pop() {
            match &mut expression.kind {
                TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => open.extend(parts),
                TripleKind::Constraint(constraint) if constraint.predicate == classes => {
                    span = expression.span;
                    constraint.value = match node_kind(&constraint.value) {
                        Some(NodeKind::Values(set))
                            if set
                                .members
                                .iter()
                                .all(|member| !member.stem && member.exclusions.is_empty()) =>
                        {
                            match set
                                .members
                                .iter()
                                .filter(|member| !removed.contains(member))
                                .cloned()
                                .collect::<Vec<_>>()
                            {
                                kept if kept.is_empty() && !set.members.is_empty() => {
                                    let why = format!("the query service has no {}", set.members[0]);
                                    self.warn(
                                        codes::MISPLACED_PREDICATE,
                                        set.span,
                                        why.clone(),
                                        "only --flavour dump has that class",
                                    );
                                    ShapeExpr::from(ShapeKind::Never(why)).at(set.span)
                                }
                                kept => ShapeExpr::one_of(kept),
                            }
                        }
                        _ => ShapeExpr::all([
                            constraint.value.clone(),
                            ShapeExpr::one_of(removed.clone()).negated(),
                        ]),
                    };
                }
                _ => {}
            }
        }
        if !braces.extra.contains(&classes) {
            braces.members.push(
                TripleExpr::simple(classes, ShapeExpr::one_of(removed), Cardinality::OPTIONAL).at(span),
            );
        }
    }
}
