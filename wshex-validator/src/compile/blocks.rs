//! Triple expressions: splits them into parts that share no property, and compiles their constraints.

use foldhash::HashMap;
use wikibase_dump::PropertyId;
use wshex_parser::ast::{
    self, Body, Cardinality, Constraint, Iri, Predicate, RankWord, Shape, TripleExpr, TripleKind,
};
use wshex_parser::graph::components;
use wshex_parser::{Diagnostic, Span};

use super::{Compiler, Position, wording};
use crate::bag::{BagExpr, Operator};
use crate::plan::{Block, Holder, Key, Leaf, Part, Ranks, References, Site};
use crate::truth::Interval;

/// Inclusions and ancestors multiply a schema, so what they make is limited again.
const MOST_CONSTRAINTS: usize = 500_000;
const DEEPEST_NESTING: usize = 300;

/// The contribution of one pair of brackets to a block.
pub(super) struct Share<'a> {
    pub body: Option<&'a Body>,
    pub extra: &'a [Predicate],
    pub viewers: u64,
}

/// A triple expression with its inclusions replaced.
enum Tree<'a> {
    Constraint { view: View, constraint: &'a Constraint, written: &'a TripleExpr, viewers: u64 },
    Group { one_of: bool, children: Vec<Tree<'a>>, written: &'a TripleExpr },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct View {
    property: PropertyId,
    truthy: bool,
    inverse: bool,
}

impl<'a> Tree<'a> {
    fn written(&self) -> &'a TripleExpr {
        let (Self::Constraint { written, .. } | Self::Group { written, .. }) = self;
        written
    }

    fn views(&self, found: &mut Vec<View>) {
        match self {
            Self::Constraint { view, .. } => found.push(*view),
            Self::Group { children, .. } => children.iter().for_each(|child| child.views(found)),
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
struct Setting<'s> {
    holder: Holder,
    negated: bool,
    extra: &'s [(PropertyId, bool)],
}

impl<'a> Compiler<'a> {
    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        compile: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        self.leaves += 1;
        if self.depth == DEEPEST_NESTING || self.leaves > MOST_CONSTRAINTS {
            let message = format!(
                "written out, the schema passes the limit of {MOST_CONSTRAINTS} constraints or {DEEPEST_NESTING} levels"
            );
            if !self.diagnostics.iter().any(|earlier| earlier.message == message) {
                self.diagnostics.push(Diagnostic::error(span, message).help("include or extend less"));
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
            extra.extend(
                share.extra.iter().map(|predicate| (self.property(&predicate.iri), predicate.truthy)),
            );
            if let Some(expression) = share.body.and_then(|body| body.expression.as_ref()) {
                self.tree(expression, share.viewers)?.into_members(&mut members);
            }
        }
        let (mut first_use, mut neighbours) =
            (HashMap::<View, usize>::default(), vec![Vec::new(); members.len()]);
        for (index, member) in members.iter().enumerate() {
            let mut views = Vec::new();
            member.views(&mut views);
            for view in views {
                let first = *first_use.entry(view).or_insert(index);
                neighbours[first].push(index);
                neighbours[index].push(first);
            }
        }
        let mut block = Block::default();
        for component in components(&neighbours) {
            let part = self.part(
                &component.iter().map(|&index| &members[index]).collect::<Vec<_>>(),
                Setting { holder, negated, extra: &extra },
            )?;
            block.parts.push(self.plan.parts.len());
            self.plan.parts.push(part);
        }
        if let Some(span) = closed {
            let named = first_use.keys().filter(|view| !view.inverse).map(|view| view.property);
            let mut allowed: Vec<_> = named.chain(extra.iter().map(|&(property, _)| property)).collect();
            allowed.sort_unstable();
            block.allowed = Some((
                allowed,
                self.site(span, Site { property: holder.property(), holder, ..Site::default() }),
            ));
        }
        Some(block)
    }

    fn tree(&mut self, written: &'a TripleExpr, viewers: u64) -> Option<Tree<'a>> {
        self.deeper(written.span, |compiler| match &written.kind {
            TripleKind::Constraint(constraint) => {
                let Constraint { predicate, inverse, .. } = &**constraint;
                let view = View {
                    property: compiler.property(&predicate.iri),
                    truthy: predicate.truthy,
                    inverse: *inverse,
                };
                Some(Tree::Constraint { view, constraint, written, viewers })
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

    fn property(&mut self, iri: &Iri) -> PropertyId {
        let name = iri.full.strip_prefix(&self.plan.namespace);
        if let Some(property) = name.and_then(|name| name.parse().ok()) {
            return property;
        }
        let is_rdf = name.is_none();
        if !(is_rdf && std::mem::replace(&mut self.has_refused_predicate, true)) {
            let help = match is_rdf {
                true => {
                    "this looks like ShEx over the RDF export; in WShEx, `wdt:P31` is `Truthy :P31` and `p:P31` is `:P31`"
                }
                false => "a property is written like `:P31`",
            };
            self.diagnostics.push(
                Diagnostic::error(iri.span, format!("{iri} is not a property in <{}>", self.plan.namespace))
                    .help(help),
            );
        }
        PropertyId::default()
    }

    fn part(&mut self, members: &[&Tree<'a>], setting: Setting<'_>) -> Option<Part> {
        let mut part = Part {
            expression: BagExpr::default(),
            leaves: Vec::new(),
            keys: Vec::new(),
            single: None,
            site: 0,
        };
        let children = members
            .iter()
            .map(|member| self.add_to_part(member, &mut part, setting))
            .collect::<Option<Vec<_>>>()?;
        match (members, &part.keys[..]) {
            ([Tree::Constraint { written, .. }], [Key { inverse: false, .. }]) => {
                part.single = Some(written.cardinality.into())
            }
            _ => _ = part.expression.push(Operator::EachOf(children), Interval::ONE),
        }
        for key in part.keys.iter_mut().filter(|key| key.leaves.len() > 1) {
            let demands: Vec<_> = key
                .leaves
                .iter()
                .take(20)
                .map(|&leaf| self.plan.site(part.leaves[leaf as usize].site).demands.as_str())
                .collect();
            let site = Site {
                expected: format!(
                    "a fit for one of its {} constraints: {}",
                    key.leaves.len(),
                    wording::shortened(demands.join(" | "))
                ),
                ..self.plan.site(key.site).clone()
            };
            key.site = self.plan.add_site(site);
        }
        let written: Vec<String> =
            members.iter().take(20).map(|member| wording::shortened(member.written())).collect();
        let first = self.plan.site(part.keys.first()?.site);
        let site = Site {
            expected: wording::shortened(written.join(" ; ")),
            holder: setting.holder,
            ..first.clone()
        };
        part.site = self.site(members.first()?.written().span, site);
        Some(part)
    }

    fn add_to_part(&mut self, tree: &Tree<'a>, part: &mut Part, setting: Setting<'_>) -> Option<usize> {
        let operator = match *tree {
            Tree::Group { one_of, ref children, .. } => {
                let children = children
                    .iter()
                    .map(|child| self.add_to_part(child, part, setting))
                    .collect::<Option<_>>()?;
                if one_of { Operator::OneOf(children) } else { Operator::EachOf(children) }
            }
            Tree::Constraint { view, constraint, written, viewers } => {
                let (View { property, truthy, inverse }, index) = (view, part.leaves.len() as u32);
                let leaf = Leaf { viewers, ..self.leaf(view, constraint, written, setting)? };
                match part
                    .keys
                    .iter_mut()
                    .find(|key| (key.property, key.truthy, key.inverse) == (property, truthy, inverse))
                {
                    Some(key) => key.leaves.push(index),
                    None => {
                        let extra = setting.extra.contains(&(property, truthy));
                        part.keys.push(Key {
                            property,
                            truthy,
                            inverse,
                            extra,
                            leaves: vec![index],
                            site: leaf.site,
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

    fn leaf(
        &mut self,
        view: View,
        constraint: &'a Constraint,
        written: &TripleExpr,
        setting: Setting<'_>,
    ) -> Option<Leaf> {
        let (View { property, truthy, inverse }, Setting { holder, negated, .. }) = (view, setting);
        let is_simple = !truthy
            && !inverse
            && constraint.qualifiers.is_none()
            && constraint.references.is_none()
            && constraint.ranks.is_empty();
        if holder != Holder::Entity && !is_simple {
            self.diagnostics.push(Diagnostic::error(
                written.span,
                "this constraint is for statements, but is included in a block of snaks",
            ));
            return None;
        }
        let noun = match holder {
            Holder::Statement(_) => format!("qualifier {property}"),
            _ => format!(
                "{}{}{property}",
                if inverse { "incoming " } else { "" },
                if truthy { "truthy " } else { "" }
            ),
        };
        let model = Site {
            property: holder.property().or(Some(property)),
            holder: if inverse { Holder::Others } else { holder },
            noun,
            expected: wording::expectation(&constraint.value),
            demands: wording::demands(constraint),
            count: Some(written.cardinality.into()),
            ..Site::default()
        };
        let ranks = (!constraint.ranks.is_empty()).then(|| {
            let words = [RankWord::DeprecatedRank, RankWord::NormalRank, RankWord::PreferredRank];
            let site = self
                .site(written.span, Site { expected: wording::ranks(&constraint.ranks), ..model.clone() });
            Ranks {
                allowed: words.map(|word| constraint.ranks.contains(&word)),
                best: constraint.ranks.contains(&RankWord::BestRank),
                site,
            }
        });
        let qualifiers = match &constraint.qualifiers {
            Some(block) => Some(self.snak_block(block, Holder::Statement(property), negated)?),
            None => None,
        };
        let references = match &constraint.references {
            Some(references) => Some(self.references(references, property, negated)?),
            None => None,
        };
        let value = self.expression(&constraint.value, Position { on_value: true, negated });
        Some(Leaf { value, qualifiers, references, ranks, viewers: 0, site: self.site(written.span, model) })
    }

    fn snak_block(&mut self, block: &'a ast::Block, holder: Holder, negated: bool) -> Option<Block> {
        self.block(
            &[Share { body: Some(&block.body), extra: &block.extra, viewers: 0 }],
            block.closed.then_some(block.body.span),
            holder,
            negated,
        )
    }

    fn references(
        &mut self,
        written: &'a ast::References,
        property: PropertyId,
        negated: bool,
    ) -> Option<References> {
        let blocks = written
            .blocks
            .iter()
            .map(|block| self.snak_block(block, Holder::Reference(property), negated))
            .collect::<Option<_>>()?;
        let expected = wording::shortened(
            written.blocks.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or "),
        );
        let count = written.cardinality.into();
        let site = Site {
            property: Some(property),
            holder: Holder::Statement(property),
            noun: "reference".to_owned(),
            demands: expected.clone(),
            expected,
            count: Some(count),
            ..Site::default()
        };
        Some(References { all: written.all, blocks, count, site: self.site(written.span, site) })
    }
}

impl Holder {
    /// The property of the statement that holds it all.
    fn property(self) -> Option<PropertyId> {
        match self {
            Self::Entity | Self::Others => None,
            Self::Statement(property) | Self::Reference(property) => Some(property),
        }
    }
}
