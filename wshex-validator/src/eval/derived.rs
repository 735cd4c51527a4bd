//! Parts with derived keys, and the tests that step from a value to what stands around it.

use wikibase_dump::{Entity, Value, last_segment};
use wshex_parser::ast::Step;

use super::pieces::Held;
use super::{Contents, EntityKey, Evaluator, Item, Source, Subject};
use crate::fault::{FaultKind, Found};
use crate::formula::{Cond, Doubt, Row};
use crate::plan::{Block, ExprId, Key, Over, Part, PartId, TargetId};

impl Evaluator<'_> {
    pub(super) fn derived_part(&mut self, id: PartId, source: &Source<'_>) -> Cond {
        let (plan, mark) = (self.plan, self.faults.len());
        let part = &plan.parts[id];
        let held: Vec<Vec<Held<'_>>> = part.keys.iter().map(|key| source.derived(key, plan)).collect();
        let asks_for_revision = |key: &Key| {
            key.derived.as_ref().is_some_and(|derived| matches!(&derived.over, Over::Rdf(name) if name == "schema:version" || name == "schema:dateModified"))
        };
        if matches!(*source, Source::Statements { entity, id: Some(id), .. } if id == entity.id() && !id.kind().is_part())
            && part.keys.iter().zip(&held).any(|(key, held)| held.is_empty() && asks_for_revision(key))
        {
            return self.doubt_at(Doubt::NoRevision, part.site);
        }
        let items =
            |index: usize| source.items(&part.keys[index], false).chain(held[index].iter().map(Held::item));
        let cond = match (part.single, &part.keys[..], &part.leaves[..]) {
            (Some(count), [key], [leaf])
                if key.derived.as_ref().is_none_or(|derived| derived.normalizers.is_none()) =>
            {
                self.single(count, key, leaf, items(0))
            }
            _ => self.bag(id, source, items),
        };
        // Three hundred labels in the wrong language are one fault.
        if self.faults.get(mark).is_some_and(|fault| fault.statement.is_none()) {
            self.faults.truncate(mark + 1);
        }
        cond
    }

    /// The row of a value that is there only if its property or unit says so, and what must hold beside it.
    pub(super) fn normalized_row(
        &mut self,
        part: &Part,
        key: &Key,
        item: Item<'_>,
        [of_property, of_unit]: [TargetId; 2],
    ) -> (Row, Cond) {
        self.site = key.site;
        let exists = match item.subject().value {
            Value::Quantity(quantity) => last_segment(quantity.unit)
                .parse()
                .map_or(Cond::FALSE, |unit| self.ask(of_unit, &Subject::id(unit))),
            _ => self.ask(of_property, &Subject::id(item.property().into())),
        };
        let (mut tests, mut excuses) = (Vec::new(), vec![self.formula.not(exists), Cond::from(key.extra)]);
        for &leaf in &key.leaves {
            let passes = self.quietly(|this| this.leaf(&part.leaves[leaf as usize], item));
            excuses.push(passes);
            tests.push((leaf, self.formula.all(&[exists, passes])));
        }
        let start = self.formula.tests.len();
        self.formula.tests.extend(tests.into_iter().filter(|test| test.1 != Cond::FALSE));
        let row = Row { tests: start..self.formula.tests.len(), extra: true, source: None, count: 1 };
        (row, self.formula.any(&excuses, key.site))
    }

    /// Tests the statement or reference that a value stands in.
    pub(super) fn around(&mut self, block: &Block, subject: &Subject<'_>) -> Cond {
        let place = subject.origin.and_then(|&item| match item {
            Item::Statement(statement) => Some((statement, None)),
            Item::Piece(piece) => {
                piece.reference().map(|(statement, reference)| (statement, Some(reference)))
            }
            Item::Snak(snak) => Some(snak.place()),
        });
        let Some((statement, reference)) = place else { return self.placeless() };
        let site = self.site;
        let cond = self.block(block, &Source::Snaks(statement, reference));
        self.site = site;
        cond
    }

    pub(super) fn step(&mut self, step: Step, inner: ExprId, subject: &Subject<'_>) -> Cond {
        let owner = subject.entity_id().map(|id| Subject::id(id.owner()));
        let next = if step == Step::Owner {
            owner
        } else {
            subject.origin.and_then(|&item| match (step, item) {
                (Step::Subject, Item::Piece(piece)) => piece
                    .article()
                    .map(|(entity, _)| entity)
                    .or(piece.reference().map(|(statement, _)| statement.subject()))
                    .map(Subject::entity),
                (Step::Subject, _) => item.snak().map(|snak| Subject::entity(snak.subject())),
                _ => item.snak().map(|snak| Subject::id(snak.property().into())),
            })
        };
        let Some(next) = next else { return self.placeless() };
        let site = self.site;
        let cond = match next.contents {
            Contents::Here(entity, _) if self.open_steps > 0 || self.is_large(entity) => {
                self.on_subject_once(inner, entity)
            }
            _ => self.on_next(inner, &next),
        };
        self.site = site;
        if self.is_false(cond) { self.placeless() } else { cond }
    }

    fn on_next(&mut self, inner: ExprId, next: &Subject<'_>) -> Cond {
        self.open_steps += 1;
        let cond = self.quietly(|this| this.test(inner, next));
        self.open_steps -= 1;
        cond
    }

    /// All statements of an entity have the one subject.
    fn on_subject_once(&mut self, inner: ExprId, entity: &Entity) -> Cond {
        let key = (EntityKey::of(entity), inner);
        let known = self.tables.subject_outcome(key).map(Cond::from);
        if let Some(cond) = known.or_else(|| self.formula.on_subject.get(&key).copied()) {
            return cond;
        }
        let cond = self.on_next(inner, &Subject::entity(entity));
        if cond.is_constant() {
            self.tables.set_subject_outcome(key, cond == Cond::TRUE);
            return cond;
        }
        let shared = self.formula.share(cond);
        self.formula.on_subject.insert(key, shared);
        shared
    }

    /// Fails, and leaves the words to the constraint under test.
    fn placeless(&mut self) -> Cond {
        self.fail(FaultKind::Unmet, self.site, Found::Nothing, 0)
    }
}
