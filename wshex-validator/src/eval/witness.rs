//! Which parts of an entity its tests rest on, so that the rest can be dropped.
//!
//! Several tests can keep parts of one entity, so each must come out the same with any more parts kept than it
//! asked for. Hence the steps: first which statements stay, then which of their references, and only then what
//! every test that sees them needs of their snaks.

use foldhash::HashSet;
use wikibase_dump::{Entity, EntityId, Parts, PropertyId, Rank, Statement, TermKind, Value};
use wshex_parser::ast::{Attribute, View};

use super::items::{is_listed, terms_for};
use super::pieces::Held;
use super::{Evaluator, Item, Source, Subject};
use crate::fault::Found;
use crate::formula::Cond;
use crate::plan::{Block, Braces, Expr, ExprId, Key, Over, Part, PartId};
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

    /// Keeps all that was read, for an entity that others were compared with.
    pub fn everything(&mut self) {
        let entity = self.entity;
        for statement in entity.statements() {
            self.keep_whole(statement);
        }
        self.kept
            .terms
            .extend(TermKind::ALL.into_iter().flat_map(|kind| entity.terms(kind)).map(|term| term.index));
        self.kept.sitelinks.extend(0..entity.sitelinks().len());
        self.kept.forms_and_senses = true;
    }

    fn keep_whole(&mut self, statement: Statement<'_>) {
        self.kept.statements.insert(statement.index());
        self.kept.snaks.extend(statement.qualifiers().map(|snak| snak.index()));
        for reference in statement.references() {
            self.kept.references.insert(reference.index());
            self.kept.snaks.extend(reference.snaks().map(|snak| snak.index()));
        }
    }

    /// A statement that stays must not become a step of a cycle, or lose what tells its value from a duplicate.
    fn keep_what_the_index_reads(&mut self) {
        let entity = self.entity;
        for property in entity.properties() {
            let Some(wanted) = self.evaluator.plan.index.properties.get(&property) else { continue };
            if self.evaluator.plan.index.cycles.contains(&property) {
                self.ranked.push(property);
            }
            let is_separator =
                |qualifier: PropertyId| wanted.unique.iter().flatten().any(|&own| own == qualifier);
            for snak in entity.statements_of(property).flat_map(Statement::qualifiers) {
                if is_separator(snak.property()) {
                    self.kept.snaks.insert(snak.index());
                }
            }
        }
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
            _ => {}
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
        for &property in &part.compared {
            self.kept.statements.extend(self.entity.statements_of(property).map(Statement::index));
        }
        part.on_subject.iter().for_each(|&expr| self.visit(expr, true));
        if let Some(derived) = &key.derived {
            self.derived(&derived.over);
        }
        let asks_for_best =
            |&leaf: &u32| part.leaves[leaf as usize].ranks.as_ref().is_some_and(|ranks| ranks.best);
        let looks_around = |&leaf: &u32| part.leaves[leaf as usize].looks_around;
        if key.truthy
            || key.derived.is_some()
            || key.leaves.iter().any(looks_around)
            || key.leaves.iter().any(asks_for_best)
        {
            self.ranked.push(key.property);
        }
    }

    /// Keeps what the pieces of a derived key are made from, where they do not say so themselves.
    fn derived(&mut self, over: &Over) {
        let entity = self.entity;
        let terms = TermKind::ALL.into_iter().flat_map(|kind| entity.terms(kind)).map(|term| term.index);
        match over {
            Over::Attribute(Attribute::Forms | Attribute::Senses) => self.kept.forms_and_senses = true,
            Over::Rdf(name) if name == "rdf:type" => {
                for statement in
                    entity.statements().filter(|statement| statement.main().value() == Value::NoValue)
                {
                    self.kept.statements.insert(statement.index());
                    self.ranked.push(statement.main().property());
                }
            }
            Over::Rdf(name) => {
                self.kept.terms.extend(terms);
                if name.starts_with("wikibase:") {
                    self.kept.statements.extend(entity.statements().map(Statement::index));
                    self.kept.sitelinks.extend(0..entity.sitelinks().len());
                }
            }
            _ => {}
        }
    }

    fn keep(&mut self, item: Item<'_>) {
        match item {
            Item::Statement(statement) => _ = self.kept.statements.insert(statement.index()),
            Item::Snak(snak) => {
                let (statement, reference) = snak.place();
                self.kept.statements.insert(statement.index());
                self.kept.references.extend(reference.map(|reference| reference.index()));
                self.kept.snaks.insert(snak.index());
            }
            Item::Piece(piece) => {
                if let Found::Term(index) = piece.found {
                    self.kept.terms.insert(index);
                }
                let is_link = |link: &(usize, _)| piece.article().is_some_and(|(_, own)| own == link.1);
                self.kept
                    .sitelinks
                    .extend(self.entity.sitelinks().enumerate().find(is_link).map(|(index, _)| index));
            }
        }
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
                let derived = source.derived(key, plan);
                for item in source.items(key, true).chain(derived.iter().map(Held::item)) {
                    let mut leaves = key.leaves.iter().map(|&leaf| &part.leaves[leaf as usize]);
                    let looks_around = leaves.clone().any(|leaf| leaf.looks_around);
                    if !holds
                        || !key.extra
                        || looks_around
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

    pub fn finish(mut self) -> Parts {
        let entity = self.entity;
        self.keep_what_the_index_reads();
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
            let is_wildcard = key.derived.as_ref().is_some_and(|derived| {
                matches!(derived.over, Over::Others(_)) || derived.view == View::Anywhere
            });
            let is_tested = |statement: &Statement<'_>| {
                (is_wildcard || statement.main().property() == key.property)
                    && self.kept.statements.contains(&statement.index())
            };
            for statement in entity.statements().filter(is_tested) {
                tested.extend(key.leaves.iter().map(|&leaf| (&part.leaves[leaf as usize], statement)));
            }
        }
        for (_, statement) in tested.extract_if(.., |(leaf, _)| leaf.looks_around) {
            self.keep_whole(statement);
        }

        for &(leaf, statement) in &tested {
            leaf.qualifiers
                .iter()
                .for_each(|block| self.block(block, &Source::Snaks(statement, None), false));
            for (test, reference) in leaf
                .references
                .iter()
                .flat_map(|test| statement.references().map(move |reference| (test, reference)))
            {
                if test.all
                    || self.truth(|evaluator| evaluator.reference(test, statement, reference)) != Truth::False
                {
                    self.kept.references.insert(reference.index());
                }
            }
        }
        for (leaf, statement) in tested {
            for reference in statement.references() {
                if self.kept.references.contains(&reference.index()) {
                    leaf.references.iter().flat_map(|test| &test.blocks).for_each(|block| {
                        self.block(block, &Source::Snaks(statement, Some(reference)), false)
                    });
                }
            }
        }
        self.kept
    }
}
