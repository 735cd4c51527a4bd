//! Triple expressions: splits them into parts that share no property, and compiles their constraints.

use foldhash::HashMap;
use wikibase_dump::{PropertyId, TermKind, WIKIDATA_ENTITIES};
use wshex_parser::ast::{
    Attribute, Body, Cardinality, Constraint, Iri, Predicate, Shape, TripleExpr, TripleKind, View,
};
use wshex_parser::graph::components;
use wshex_parser::{Diagnostic, Span, codes};

use super::description::{Describer, listed};
use super::{Compiler, wording};

use crate::bag::{BagExpr, Operator};
use crate::plan::{Block, Derived, Holder, Key, Leaf, Over, Part, Site};
use crate::truth::Interval;

/// Inclusions and ancestors multiply a schema, so what they make is limited again.
const MOST_CONSTRAINTS: usize = 2_000_000;
/// With the words for its faults, a constraint takes several times the memory. So many fit in a gigabyte.
const MOST_WORDED_CONSTRAINTS: usize = 260_000;
const DEEPEST_NESTING: usize = 300;

/// The contribution of one pair of brackets to a block.
pub(super) struct Share<'a> {
    pub body: Option<&'a Body>,
    pub extra: &'a [Predicate],
    pub viewers: u64,
}

/// A triple expression with its inclusions replaced.
enum Tree<'a> {
    Constraint { range: Range<'a>, constraint: &'a Constraint, written: &'a TripleExpr, viewers: u64 },
    Group { one_of: bool, children: Vec<Tree<'a>>, written: &'a TripleExpr },
}

/// What a constraint ranges over.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Range<'a> {
    pub property: PropertyId,
    pub view: View,
    pub inverse: bool,
    pub attribute: Option<Attribute>,
    /// The IRI after `Rdf`.
    pub predicate: &'a str,
}

impl Range<'_> {
    pub fn names_property(&self) -> bool {
        self.attribute.is_none() && self.view != View::Rdf
    }

    pub fn term_kind(&self) -> Option<TermKind> {
        match self.attribute {
            Some(Attribute::Term(kind)) => Some(kind),
            _ => self.predicate.ends_with("rdf-schema#label").then_some(TermKind::Label),
        }
    }
}

impl<'a> Tree<'a> {
    fn written(&self) -> &'a TripleExpr {
        let (Self::Constraint { written, .. } | Self::Group { written, .. }) = self;
        written
    }

    fn ranges(&self, found: &mut Vec<Range<'a>>) {
        match self {
            Self::Constraint { range, .. } => found.push(*range),
            Self::Group { children, .. } => children.iter().for_each(|child| child.ranges(found)),
        }
    }

    /// The members that `;` joins at the top.
    fn into_members(self, members: &mut Vec<Self>) {
        match self {
            Self::Group { one_of: false, children, written } if written.cardinality == Cardinality::ONE => {
                children.into_iter().for_each(|child| child.into_members(members));
            }
            other => members.push(other),
        }
    }
}

pub(super) fn demands_nothing(shape: &Shape) -> bool {
    let is_empty = shape.body.as_ref().is_none_or(|body| body.expression.is_none());
    is_empty
        && !shape.closed
        && shape.extends.is_empty()
        && shape.terms.is_empty()
        && shape.sitelinks.is_empty()
}

/// What the leaves of a block have in common.
#[derive(Clone, Copy)]
pub(super) struct Setting<'s, 'a> {
    pub holder: Holder,
    pub negated: bool,
    extra: &'s [Range<'a>],
    /// The properties that the block names, sorted.
    named: &'s [PropertyId],
}

impl<'a> Compiler<'a> {
    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.leaves += 1;
        if !self.is_terse && !self.is_trusted {
            self.worded_leaves += 1;
        }
        let most_worded = wshex_parser::limit_under_cap(MOST_WORDED_CONSTRAINTS);
        let has_too_many_words = self.worded_leaves > most_worded;
        if self.depth == DEEPEST_NESTING || self.leaves > MOST_CONSTRAINTS || has_too_many_words {
            let most = if has_too_many_words { most_worded } else { MOST_CONSTRAINTS };
            let message = format!(
                "written out, the schema passes the limit of {most} constraints or {DEEPEST_NESTING} levels"
            );
            if !self.diagnostics.iter().any(|earlier| earlier.message == message) {
                self.diagnostics.push(
                    Diagnostic::error(span, message).code(codes::TOO_LARGE).help("include or extend less"),
                );
            }
            return None;
        }
        self.depth += 1;
        let compiled = compile(self);
        self.depth -= 1;
        compiled
    }

    /// `closed` is where the block says that it is closed.
    pub(super) fn block(
        &mut self,
        shares: &[Share<'a>],
        closed: Option<Span>,
        holder: Holder,
        negated: bool,
    ) -> Option<Block> {
        let (mut members, mut extra) = (Vec::new(), Vec::new());
        for share in shares {
            extra.extend(share.extra.iter().map(|predicate| self.range(predicate)));
            if let Some(expression) = share.body.and_then(|body| body.expression.as_ref()) {
                self.tree(expression, share.viewers)?.into_members(&mut members);
            }
        }
        let (mut first_use, mut neighbours) =
            (HashMap::<Range<'a>, usize>::default(), vec![Vec::new(); members.len()]);
        for (index, member) in members.iter().enumerate() {
            let mut ranges = Vec::new();
            member.ranges(&mut ranges);
            for range in ranges {
                let first = *first_use.entry(range).or_insert(index);
                neighbours[first].push(index);
                neighbours[index].push(first);
            }
        }
        let forward = first_use.keys().chain(&extra).filter(|range| !range.inverse && range.names_property());
        let mut named: Vec<_> = forward.map(|range| range.property).collect();
        named.sort_unstable();
        let mut block = Block::default();
        for component in if members.len() == 1 { vec![vec![0]] } else { components(&neighbours) } {
            let part = self.part(
                &component.iter().map(|&index| &members[index]).collect::<Vec<_>>(),
                Setting { holder, negated, extra: &extra, named: &named },
            )?;
            block.parts.push(self.plan.parts.len());
            self.plan.parts.push(part);
        }
        if let Some(span) = closed {
            block.allowed = Some((
                named,
                self.site(span, Site { property: holder.property(), holder, ..Site::default() }),
            ));
        }
        Some(block)
    }

    fn tree(&mut self, written: &'a TripleExpr, viewers: u64) -> Option<Tree<'a>> {
        self.deeper(written.span, |compiler| match &written.kind {
            TripleKind::Constraint(constraint) => {
                let range = Range { inverse: constraint.inverse, ..compiler.range(&constraint.predicate) };
                Some(Tree::Constraint { range, constraint, written, viewers })
            }
            TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => {
                let children =
                    parts.iter().map(|part| compiler.tree(part, viewers)).collect::<Option<_>>()?;
                Some(Tree::Group { one_of: matches!(written.kind, TripleKind::OneOf(_)), children, written })
            }
            TripleKind::Include(label) => compiler.tree(compiler.groups.get(label.full.as_str())?, viewers),
            _ => None,
        })
    }

    fn range(&mut self, predicate: &'a Predicate) -> Range<'a> {
        let range = Range { view: predicate.view, attribute: predicate.attribute(), ..Range::default() };
        match predicate.iri() {
            None => range,
            Some(iri) if predicate.view != View::Rdf => Range { property: self.property(iri), ..range },
            Some(iri) => {
                let is_link =
                    ["#wasDerivedFrom", "schema.org/about"].iter().any(|end| iri.full.ends_with(end));
                if is_link || self.plan.vocabulary.property(&iri.full).is_some() {
                    let error = Diagnostic::error(
                        iri.span,
                        "`Rdf` does not lead to statements, references or sitelinks",
                    )
                    .code(codes::MISPLACED_SYNTAX);
                    self.diagnostics.push(error.help("write the property, `References` or `SiteLink`"));
                }
                Range { predicate: &iri.full, ..range }
            }
        }
    }

    fn derived(&mut self, range: Range<'a>, setting: Setting<'_, 'a>) -> Option<Box<Derived>> {
        let over = match (range.attribute, range.view) {
            (None, View::All | View::Truthy) => return None,
            (Some(Attribute::Others), _) => Over::Others(setting.named.to_vec()),
            (Some(attribute), _) => Over::Attribute(attribute),
            (None, View::Rdf) => Over::Rdf(
                self.plan
                    .vocabulary
                    .split(range.predicate)
                    .map(|(prefix, local)| format!("{prefix}:{local}"))
                    .unwrap_or_default(),
            ),
            (None, _) => Over::Property,
        };
        self.context.looks_around += usize::from(setting.holder != Holder::Entity);
        let normalizers = (range.view == View::Normalized).then(|| self.normalizers());
        Some(Box::new(Derived { view: range.view, over, normalizers }))
    }

    pub(super) fn property(&mut self, iri: &Iri) -> PropertyId {
        let name = iri.full.strip_prefix(&self.plan.namespace);
        if let Some(property) = name.and_then(|name| name.parse().ok()) {
            return property;
        }
        if name.is_none()
            && let Some((_, name)) = iri.full.rsplit_once("/entity/")
            && let Some(property) = PropertyId::parse(name.as_bytes())
            && self.plan.namespace != WIKIDATA_ENTITIES
        {
            return property.federated();
        }
        let is_rdf = name.is_none();
        if !(is_rdf && std::mem::replace(&mut self.has_refused_predicate, true)) {
            let help = match is_rdf {
                true => {
                    "one file cannot mix ShEx and WShEx; in WShEx, `wdt:P31` is `Truthy :P31` and `p:P31` is `:P31`"
                }
                false => "a property is written like `:P31`",
            };
            self.diagnostics.push(
                Diagnostic::error(iri.span, format!("{iri} is not a property in <{}>", self.plan.namespace))
                    .code(if is_rdf { codes::MIXED_LANGUAGES } else { codes::NOT_A_PROPERTY })
                    .help(help),
            );
        }
        PropertyId::default()
    }

    fn part(&mut self, members: &[&Tree<'a>], setting: Setting<'_, 'a>) -> Option<Part> {
        let mut part = Part {
            expression: BagExpr::default(),
            leaves: Vec::new(),
            keys: Vec::new(),
            single: None,
            is_derived: false,
            on_subject: Vec::new(),
            compared: Vec::new(),
            site: 0,
        };
        let (mut ranges, steps_before) = (HashMap::default(), self.context.on_subject.len());
        let children = members
            .iter()
            .map(|member| self.add_to_part(member, (&mut part, &mut ranges), setting))
            .collect::<Option<Vec<_>>>()?;
        // Most parts have one of each, and a list that grows makes room for four.
        part.leaves.shrink_to_fit();
        part.keys.shrink_to_fit();
        part.is_derived = part.keys.iter().any(|key| key.derived.is_some());
        if setting.holder == Holder::Entity {
            part.on_subject = self.context.on_subject.split_off(steps_before);
        }
        match (members, &part.keys[..]) {
            ([Tree::Constraint { written, .. }], [Key { inverse: false, .. }]) => {
                part.single = Some(written.cardinality.into())
            }
            _ => _ = part.expression.push(Operator::EachOf(children), Interval::ONE),
        }
        for key in part.keys.iter_mut().filter(|key| key.leaves.len() > 1) {
            let demands = listed(&key.leaves, ", or ", |&leaf| {
                format!("one {}", self.plan.site(part.leaves[leaf as usize].site).demands.text)
            });
            let site = Site { expected: wording::phrase(demands), ..self.plan.site(key.site).clone() };
            key.site = self.plan.add_site(site);
        }
        if self.is_terse {
            part.site = part.keys.first()?.site;
            return Some(part);
        }
        let describer = Describer::new(&self.plan.namespace);
        let written = match members {
            [only] => describer.triples(only.written()),
            _ => listed(members, " and ", |member| describer.member(member.written())),
        };
        let first = self.plan.site(part.keys.first()?.site);
        let site = Site { expected: wording::phrase(written), holder: setting.holder, ..first.clone() };
        part.site = self.site(members.first()?.written().span, site);
        Some(part)
    }

    fn add_to_part(
        &mut self,
        tree: &Tree<'a>,
        (part, ranges): (&mut Part, &mut HashMap<Range<'a>, usize>),
        setting: Setting<'_, 'a>,
    ) -> Option<usize> {
        let operator = match *tree {
            Tree::Group { one_of, ref children, .. } => {
                let children = children
                    .iter()
                    .map(|child| self.add_to_part(child, (part, ranges), setting))
                    .collect::<Option<_>>()?;
                if one_of { Operator::OneOf(children) } else { Operator::EachOf(children) }
            }
            Tree::Constraint { range, constraint, written, viewers } => {
                let index = part.leaves.len() as u32;
                let leaf = Leaf { viewers, ..self.leaf(range, constraint, written, setting)? };
                let extra = setting.extra.contains(&Range { inverse: false, ..range });
                if extra
                    && !self.is_terse
                    && setting.holder == Holder::Entity
                    && range.names_property()
                    && !range.inverse
                {
                    self.plan.sites[leaf.site as usize].allows_others = true;
                }
                match ranges.get(&range) {
                    Some(&key) => part.keys[key].leaves.push(index),
                    None => {
                        ranges.insert(range, part.keys.len());
                        part.keys.push(Key {
                            property: range.property,
                            truthy: range.view == View::Truthy,
                            inverse: range.inverse,
                            extra,
                            leaves: vec![index],
                            site: leaf.site,
                            derived: self.derived(range, setting),
                        });
                    }
                }
                part.leaves.push(leaf);
                part.expression.leaves += 1;
                Operator::Leaf(index)
            }
        };
        Some(part.expression.push(operator, tree.written().cardinality.into()))
    }
}
