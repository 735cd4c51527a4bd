//! Which parts of an entity its tests rest on, so that the rest can be dropped.
//!
//! Several tests can keep parts of one entity, so each must come out the same with any more parts kept than it
//! asked for. Hence the steps: first which statements stay, then which of their references, and only then what
//! every test that sees them needs of their snaks.

use foldhash::HashSet;
use wikibase_dump::{Entity, EntityId, Parts, PropertyId, Rank, Snaks, Statement};

use super::items::{is_listed, terms_for};
use super::{Evaluator, Item, Source, Subject};
use crate::formula::Cond;
use crate::plan::{Block, Braces, Expr, ExprId, Key, Part, PartId};
use crate::truth::Truth;

pub(crate) struct Witness<'e, 'p> {
    evaluator: &'e mut Evaluator<'p>,
    entity: &'e Entity,
    kept: Parts,
    visited: HashSet<(ExprId, bool)>,
    /// The keys that see this entity's statements.
    keys: Vec<(&'p Part, &'p Key)>,
    /// The properties whose best rank matters.
    ranked: Vec<PropertyId>,
}

impl<'e, 'p> Witness<'e, 'p> {
    pub fn new(evaluator: &'e mut Evaluator<'p>, entity: &'e Entity) -> Self {
        Self {
            evaluator,
            entity,
            kept: Parts::default(),
            visited: HashSet::default(),
            keys: Vec::new(),
            ranked: Vec::new(),
        }
    }

    fn truth(&mut self, test: impl FnOnce(&mut Evaluator<'p>) -> Cond) -> Truth {
        self.evaluator.reset();
        let cond = test(self.evaluator);
        self.evaluator.formula.truth(cond)
    }

    pub fn expression(&mut self, expr: ExprId) {
        self.visit(expr, false);
    }

    /// Keeps the statements that an inverse key ranges over and that point at an entity which `matters`.
    pub fn arcs(&mut self, (part, key): (PartId, usize), matters: impl Fn(EntityId) -> bool) {
        let part = &self.evaluator.plan.parts[part];
        let key = &part.keys[key];
        let arcs = self
            .entity
            .statements_of(key.property)
            .filter(|statement| statement.main().entity_value().is_some_and(&matters));
        self.kept.statements.extend(arcs.map(Statement::index));
        self.watch(part, key);
    }

    /// `blind` is for restrictions, whose outcomes on a share cannot be told from those on the whole entity.
    fn visit(&mut self, expr: ExprId, blind: bool) {
        if !self.visited.insert((expr, blind)) {
            return;
        }
        let (plan, subject) = (self.evaluator.plan, Subject::entity(self.entity));
        match &plan.exprs[expr] {
            Expr::And(parts) | Expr::Or(parts, _) => {
                let whole = if blind {
                    Truth::Unknown
                } else {
                    self.truth(|evaluator| evaluator.test(expr, &subject))
                };
                let opposite = if whole == Truth::Unknown { None } else { Some(!whole) };
                for &part in parts {
                    if opposite.is_none()
                        || Some(self.truth(|evaluator| evaluator.test(part, &subject))) != opposite
                    {
                        self.visit(part, blind);
                    }
                }
            }
            Expr::Not(inner, _) => self.visit(*inner, blind),
            Expr::Named(target) => self.visit(plan.targets[*target].expr, blind),
            Expr::Braces(braces) => self.braces(braces, blind),
            Expr::Class(path) => {
                let holds = !blind && self.truth(|evaluator| evaluator.test(expr, &subject)) == Truth::True;
                self.ranked.push(path.first_step);
                for statement in
                    self.entity.statements_of(path.first_step).filter(|statement| statement.is_best())
                {
                    if !holds || self.truth(|evaluator| evaluator.class_step(path, statement)) == Truth::True
                    {
                        self.kept.statements.insert(statement.index());
                    }
                }
            }
            Expr::Any | Expr::Node(..) | Expr::External(_) => {}
        }
    }

    fn braces(&mut self, braces: &'p Braces, blind: bool) {
        let (plan, entity) = (self.evaluator.plan, self.entity);
        let source = Source::whole(entity);
        self.block(&braces.statements, &source, blind);
        for part in braces.statements.parts.iter().map(|&part| &plan.parts[part]) {
            part.keys.iter().filter(|key| !key.inverse).for_each(|key| self.watch(part, key));
        }
        braces.restrictions.iter().for_each(|&restriction| self.visit(restriction, true));
        for test in &braces.terms {
            let keep_all =
                test.count.is_some() || self.truth(|evaluator| evaluator.terms(test, entity)) != Truth::True;
            for term in terms_for(test, entity) {
                if keep_all || self.truth(|evaluator| evaluator.term_value(test, term)) == Truth::True {
                    self.kept.terms.insert(term.index);
                }
            }
        }
        let is_wanted = |link| braces.sitelinks.iter().any(|(sites, _)| is_listed(sites, link));
        self.kept.sitelinks.extend(
            entity.sitelinks().enumerate().filter(|&(_, link)| is_wanted(link)).map(|(index, _)| index),
        );
    }

    fn watch(&mut self, part: &'p Part, key: &'p Key) {
        self.keys.push((part, key));
        let asks_for_best =
            |&leaf: &u32| part.leaves[leaf as usize].ranks.as_ref().is_some_and(|ranks| ranks.best);
        if key.truthy || key.leaves.iter().any(asks_for_best) {
            self.ranked.push(key.property);
        }
    }

    fn keep(&mut self, item: Item<'_>) {
        match item {
            Item::Statement(statement) => self.kept.statements.insert(statement.index()),
            Item::Snak(snak) => self.kept.snaks.insert(snak.index()),
        };
    }

    /// Of a part that holds, keeps what it matched; of any other, all that it looked at.
    fn block(&mut self, block: &Block, source: &Source<'_>, blind: bool) {
        let plan = self.evaluator.plan;
        for &id in &block.parts {
            let (part, holds) = (
                &plan.parts[id],
                !blind && self.truth(|evaluator| evaluator.part(id, source)) == Truth::True,
            );
            for key in &part.keys {
                for item in source.items(key, true) {
                    let mut leaves = key.leaves.iter().map(|&leaf| &part.leaves[leaf as usize]);
                    if !holds
                        || !key.extra
                        || leaves
                            .any(|leaf| self.truth(|evaluator| evaluator.leaf(leaf, item)) != Truth::False)
                    {
                        self.keep(item);
                    }
                }
            }
        }
        if let Some((allowed, _)) = block.allowed.as_ref().filter(|_| !blind) {
            source.strays(allowed).into_iter().take(1).for_each(|stray| self.keep(stray));
        }
    }

    fn snaks(&mut self, block: &Block, snaks: Snaks<'_>) {
        self.block(block, &Source::Snaks(snaks), false);
    }

    pub fn finish(mut self) -> Parts {
        let entity = self.entity;
        for property in std::mem::take(&mut self.ranked) {
            let is_kept = |statement: &Statement<'_>| self.kept.statements.contains(&statement.index());
            let of_rank =
                |rank| entity.statements_of(property).filter(move |statement| statement.rank() == rank);
            if of_rank(Rank::Normal).any(|statement| is_kept(&statement))
                && !of_rank(Rank::Preferred).any(|statement| is_kept(&statement))
            {
                self.kept.statements.extend(of_rank(Rank::Preferred).next().map(Statement::index));
            }
        }
        let mut tested = Vec::new();
        for (part, key) in std::mem::take(&mut self.keys) {
            for statement in entity
                .statements_of(key.property)
                .filter(|statement| self.kept.statements.contains(&statement.index()))
            {
                tested.extend(key.leaves.iter().map(|&leaf| (&part.leaves[leaf as usize], statement)));
            }
        }
        for &(leaf, statement) in &tested {
            leaf.qualifiers.iter().for_each(|block| self.snaks(block, statement.qualifiers()));
            for (test, reference) in leaf
                .references
                .iter()
                .flat_map(|test| statement.references().map(move |reference| (test, reference)))
            {
                if test.all || self.truth(|evaluator| evaluator.reference(test, reference)) != Truth::False {
                    self.kept.references.insert(reference.index());
                }
            }
        }
        for (leaf, statement) in tested {
            for reference in statement.references() {
                if self.kept.references.contains(&reference.index()) {
                    leaf.references
                        .iter()
                        .flat_map(|test| &test.blocks)
                        .for_each(|block| self.snaks(block, reference.snaks()));
                }
            }
        }
        self.kept
    }
}
