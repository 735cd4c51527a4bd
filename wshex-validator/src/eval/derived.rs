//! Parts with derived keys, and the tests that step from a value to what stands around it.

use wikibase_dump::rdf::{FILE_CLASSES, FILE_PREDICATES, Object};
use wikibase_dump::{Entity, EntityKind, Value, last_segment};
use wshex_parser::ast::Step;

use super::pieces::{Held, Piece};
use super::{Contents, EntityKey, Evaluator, Item, Source, Subject};
use crate::fault::{FaultKind, Found};
use crate::formula::{Cond, Doubt, Row};
use crate::plan::{Block, Expr, ExprId, Key, Over, Part, PartId, TargetId};
use crate::truth::Interval;

fn rdf_name(key: &Key) -> Option<&str> {
    match &key.derived.as_ref()?.over {
        Over::Rdf(name) => Some(name),
        _ => None,
    }
}

impl Evaluator<'_> {
    pub(super) fn derived_part(&mut self, id: PartId, source: &Source<'_>) -> Cond {
        let plan = self.plan;
        let part = &plan.parts[id];
        let held: Vec<Vec<Held<'_>>> = part.keys.iter().map(|key| source.derived(key, plan)).collect();
        let kind = match *source {
            Source::Statements { entity, id: Some(id), .. } if id == entity.id() && !id.kind().is_part() => {
                id.kind()
            }
            _ => return self.held_part(id, source, &held),
        };
        let names = || part.keys.iter().map(rdf_name);
        let is_of_revision = |name| matches!(name, Some("schema:version" | "schema:dateModified"));
        if names().zip(&held).any(|(name, held)| held.is_empty() && is_of_revision(name)) {
            return self.doubt_at(Doubt::NoRevision, part.site);
        }
        let takes_anything =
            part.single == Some(Interval::ANY) && matches!(plan.exprs[part.leaves[0].value], Expr::Any);
        if kind != EntityKind::MediaInfo || takes_anything {
            return self.held_part(id, source, &held);
        }
        if names().flatten().any(|name| FILE_PREDICATES.contains(&name)) {
            return self.doubt_at(Doubt::FileDetails, part.site);
        }
        match names().position(|name| name == Some("rdf:type")) {
            Some(key) => self.classes_of_file(id, source, held, key),
            None => self.held_part(id, source, &held),
        }
    }

    /// A file has one class more by its type, which the JSON does not tell. The outcome must be the same for each.
    fn classes_of_file<'a>(
        &mut self,
        id: PartId,
        source: &Source<'a>,
        mut held: Vec<Vec<Held<'a>>>,
        key: usize,
    ) -> Cond {
        let mark = self.faults.len();
        let cond = self.held_part(id, source, &held);
        for class in FILE_CLASSES {
            let piece = Piece::of_object(Object::Iri(self.plan.vocabulary.expand(class)));
            held[key].push(Held::Piece(Box::new(piece)));
            let other = self.quietly(|this| this.held_part(id, source, &held));
            held[key].pop();
            if self.formula.truth(other) != self.formula.truth(cond) {
                self.faults.truncate(mark);
                return self.doubt_at(Doubt::FileDetails, self.plan.parts[id].site);
            }
        }
        cond
    }

    /// `held` has what each key derives.
    fn held_part(&mut self, id: PartId, source: &Source<'_>, held: &[Vec<Held<'_>>]) -> Cond {
        let part = &self.plan.parts[id];
        let mark = self.faults.len();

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
