//! Matches statements or snaks against the parts of a block.

use wikibase_dump::{Entity, EntityId, Reference, Statement};

use super::items::statements;
use super::{Evaluator, Item, Source, Subject};
use crate::bag::Operator;
use crate::fault::{FaultKind, Found};
use crate::formula::{Cond, Doubt, Row};
use crate::plan::{Block, Key, Leaf, Part, PartId, References, SiteId};
use crate::truth::{Interval, Truth};

impl Evaluator<'_> {
    pub(super) fn block(&mut self, block: &Block, source: &Source<'_>) -> Cond {
        self.each(0..=block.parts.len(), |this, index| match block.parts.get(index) {
            Some(&part) => this.part(part, source),
            None => this.closedness(block, source),
        })
    }

    pub(super) fn closedness(&mut self, block: &Block, source: &Source<'_>) -> Cond {
        let Some((allowed, site)) = &block.allowed else { return Cond::TRUE };
        self.each(source.strays(allowed), |this, stray| {
            this.fail_on(stray, FaultKind::Closed, *site, stray.snak().property().0.into())
        })
    }

    fn fail_on(&mut self, item: Item<'_>, kind: FaultKind, site: SiteId, number: u64) -> Cond {
        let fail = |this: &mut Self| this.fail(kind, site, item.found(), number);
        if let Item::Statement(statement) = item { self.on_statement(statement, fail) } else { fail(self) }
    }

    pub fn part(&mut self, id: PartId, source: &Source<'_>) -> Cond {
        let part = &self.plan.parts[id];
        match (part.single, &part.keys[..], &part.leaves[..]) {
            (Some(count), [key], [leaf]) if key.extra => self.some_must_pass(count, key, leaf, source),
            (Some(count), [key], [leaf]) => self.all_must_pass(count, key, leaf, source),
            _ => self.bag(id, part, source),
        }
    }

    fn miscount(&mut self, site: SiteId, present: u64) -> Cond {
        self.fail(
            if present == 0 { FaultKind::Missing } else { FaultKind::Count },
            site,
            Found::Nothing,
            present,
        )
    }

    fn all_must_pass(&mut self, count: Interval, key: &Key, leaf: &Leaf, source: &Source<'_>) -> Cond {
        let (mut present, mut failing) = (0, 0);
        let values = self.each(source.items(key, false), |this, item| {
            let cond = this.leaf(leaf, item);
            present += 1;
            failing += u64::from(this.is_false(cond));
            cond
        });
        // A statement that fails is one fault, not also one too many.
        if values == Cond::FALSE && !self.thorough || present >= count.min && present - failing <= count.max {
            return values;
        }
        let miscount = self.miscount(leaf.site, present);
        if self.thorough { self.formula.all_for_reasons(&[values, miscount]) } else { miscount }
    }

    fn some_must_pass(&mut self, count: Interval, key: &Key, leaf: &Leaf, source: &Source<'_>) -> Cond {
        let (base, mark) = (self.stack.len(), self.faults.len());
        for item in source.items(key, false) {
            let cond = self.leaf(leaf, item);
            self.stack.push(cond);
        }
        self.counted(base, mark, count, leaf.site)
    }

    /// Counts the tests on the stack from `base` on, whose faults begin at `mark`.
    fn counted(&mut self, base: usize, mark: usize, count: Interval, site: SiteId) -> Cond {
        let cond = self.formula.count(&self.stack[base..], count, site);
        let ((sure, open), present) =
            (self.formula.tally(&self.stack[base..]), (self.stack.len() - base) as u64);
        self.stack.truncate(base);
        // Where a lone candidate would have been enough, what is wrong with it is the better reason.
        if cond == Cond::FALSE && present == 1 && count.min == 1 && self.faults.len() > mark {
            return cond;
        }
        let example = self
            .faults
            .get(mark)
            .filter(|fault| fault.site == site && sure + open == 0)
            .map_or(Found::Nothing, |fault| fault.found);
        self.faults.truncate(mark);
        match cond {
            Cond::FALSE if present == 0 => self.miscount(site, 0),
            Cond::FALSE => self.fail(
                FaultKind::Passing,
                site,
                example,
                if sure > count.max { sure } else { sure + open },
            ),
            _ => cond,
        }
    }

    /// Tests an item against the leaves of its key, and adds the tests that it may pass to the formula.
    pub(super) fn row(&mut self, part: &Part, key: &Key, item: Item<'_>, value: &Subject<'_>) -> Row {
        let (base, mark) = (self.stack.len(), self.faults.len());
        for &leaf in &key.leaves {
            let start = self.faults.len();
            let cond = self.leaf_with(&part.leaves[leaf as usize], item, value);
            self.stack.push(cond);
            // The faults that are kept are those of the first constraint whose value it has.
            let has_value =
                self.faults.get(start).is_some_and(|fault| fault.site != part.leaves[leaf as usize].site);
            if start > mark || !has_value && key.leaves.len() > 1 {
                self.faults.truncate(start);
            }
        }
        let start = self.formula.tests.len();
        for (at, &leaf) in (base..).zip(&key.leaves) {
            if !self.is_false(self.stack[at]) {
                self.formula.tests.push((leaf, self.stack[at]));
            }
        }
        self.stack.truncate(base);
        let row = Row { tests: start..self.formula.tests.len(), extra: key.extra, source: None, count: 1 };
        if key.extra || !row.tests.is_empty() {
            self.faults.truncate(mark);
        } else if self.faults.len() == mark {
            self.fail_on(item, FaultKind::NoFit, key.site, 0);
        }
        row
    }

    pub(super) fn forward_row(&mut self, part: &Part, key: &Key, item: Item<'_>) -> Row {
        self.row(part, key, item, &Subject::value(item.snak().value(), item.snak().datatype()))
    }

    fn bag(&mut self, id: PartId, part: &Part, source: &Source<'_>) -> Cond {
        let (mut rows, mut refused) = (Vec::new(), false);
        for key in &part.keys {
            for item in source.items(key, false) {
                let row = self.forward_row(part, key, item);
                refused |= row.tests.is_empty() && !row.extra;
                if refused && !self.thorough {
                    return Cond::FALSE;
                }
                rows.extend((!row.tests.is_empty()).then_some(row));
            }
        }
        if refused {
            return Cond::FALSE;
        }
        match self.match_rows(id, &rows, source) {
            Cond::FALSE => self.misfit(id, part, &rows),
            cond => cond,
        }
    }

    pub(super) fn match_rows(&mut self, id: PartId, rows: &[Row], source: &Source<'_>) -> Cond {
        let part = &self.plan.parts[id];
        let target = match source {
            Source::Statements { id, .. } if part.keys.iter().any(|key| key.inverse) => *id,
            _ => None,
        };
        match self.without_arcs {
            _ if target.is_some() && matches!(source, Source::Statements { share: Some(_), .. }) => {
                self.doubt_at(Doubt::SharedIncoming, part.site)
            }
            Some(Truth::True) if target.is_some() => Cond::TRUE,
            Some(_) if target.is_some() => self.doubt_at(Doubt::Incoming, part.site),
            _ => {
                let start = self.formula.rows.len();
                self.formula.rows.extend_from_slice(rows);
                self.formula.bag(
                    self.plan,
                    id,
                    start..start + rows.len(),
                    target,
                    &mut self.solver,
                    &mut self.budget,
                )
            }
        }
    }

    /// Names a constraint that cannot get its count, if there is one; else the part as a whole.
    fn misfit(&mut self, id: PartId, part: &Part, rows: &[Row]) -> Cond {
        if self.thorough && part.expression.is_flat() {
            let mut shares = vec![Interval::exactly(0); part.leaves.len()];
            for row in rows {
                let tests = &self.formula.tests[row.tests.clone()];
                let forced = matches!(tests, [(_, cond)] if !row.extra || *cond == Cond::TRUE);
                tests.iter().for_each(|&(leaf, _)| {
                    shares[leaf as usize] =
                        shares[leaf as usize].plus(Interval { min: forced.into(), max: 1 })
                });
            }
            for node in &part.expression.nodes {
                let Operator::Leaf(leaf) = node.operator else { continue };
                let share = shares[leaf as usize];
                if share.meet(node.cardinality).is_empty() {
                    let passing = if share.min > node.cardinality.max { share.min } else { share.max };
                    return self.fail(
                        FaultKind::Passing,
                        part.leaves[leaf as usize].site,
                        Found::Nothing,
                        passing,
                    );
                }
            }
        }
        self.fail(FaultKind::Misfit, part.site, Found::Nothing, id as u64)
    }

    #[inline]
    pub(super) fn leaf(&mut self, leaf: &Leaf, item: Item<'_>) -> Cond {
        self.leaf_with(leaf, item, &Subject::value(item.snak().value(), item.snak().datatype()))
    }

    /// `value` is the item's own, or its subject for an inverse constraint.
    fn leaf_with(&mut self, leaf: &Leaf, item: Item<'_>, value: &Subject<'_>) -> Cond {
        let Item::Statement(statement) = item else {
            return self.value(leaf.value, leaf.site, value, item.found());
        };
        self.on_statement(statement, |this| {
            let value = this.value(leaf.value, leaf.site, value, item.found());
            if value == Cond::FALSE
                || leaf.ranks.is_none() && leaf.qualifiers.is_none() && leaf.references.is_none()
            {
                return value;
            }
            this.each(0..4, |this, step| match (step, &leaf.ranks, &leaf.qualifiers, &leaf.references) {
                (0, ..) => value,
                (1, Some(ranks), ..)
                    if !(ranks.allowed[statement.rank() as usize] || ranks.best && statement.is_best()) =>
                {
                    this.fail(FaultKind::Rank, ranks.site, item.found(), statement.rank() as u64)
                }
                (2, _, Some(block), _) => this.block(block, &Source::Snaks(statement.qualifiers())),
                (3, _, _, Some(references)) => this.references(references, statement),
                _ => Cond::TRUE,
            })
        })
    }

    pub(super) fn reference(&mut self, test: &References, reference: Reference<'_>) -> Cond {
        let source = Source::Snaks(reference.snaks());
        match &test.blocks[..] {
            [only] => self.block(only, &source),
            blocks => {
                self.quietly(|this| this.some(blocks, test.site, |this, block| this.block(block, &source)))
            }
        }
    }

    fn references(&mut self, test: &References, statement: Statement<'_>) -> Cond {
        let (base, mark, present) =
            (self.stack.len(), self.faults.len(), statement.references().len() as u64);
        if test.all && !test.count.contains(present) {
            return self.miscount(test.site, present);
        }
        if test.all {
            return self.each(statement.references().zip(1..), |this, (reference, number)| {
                let cond = this.quietly(|this| this.reference(test, reference));
                if this.is_false(cond) {
                    this.fail(FaultKind::StrayReference, test.site, Found::Nothing, number)
                } else {
                    cond
                }
            });
        }
        for reference in statement.references() {
            let cond = self.quietly(|this| this.reference(test, reference));
            self.stack.push(cond);
        }
        self.counted(base, mark, test.count, test.site)
    }

    /// Calls `emit` with the target and the row of each statement that an inverse key ranges over.
    pub fn arcs(
        &mut self,
        entity: &Entity,
        (part, key): (PartId, usize),
        mut emit: impl FnMut(&Self, EntityId, &Row),
    ) {
        let part = &self.plan.parts[part];
        let key = &part.keys[key];
        for statement in statements(entity, key.property, None, key.truthy, false) {
            let Some(target) = statement.main().entity_value() else { continue };
            self.reset();
            let row = self.row(part, key, Item::Statement(statement), &Subject::id(entity.id()));
            emit(self, target, &row);
        }
    }
}
