//! Matches statements or snaks against the parts of a block.

use wikibase_dump::{Datatype, Entity, EntityId, Reference, Statement};

use wshex_parser::ast::Fact;

use super::items::{references, statements};
use super::{Evaluator, Item, Source, Subject};
use crate::bag::Operator;
use crate::comparison::Check;
use crate::fault::{Fault, FaultKind, Found};
use crate::formula::{Cond, Doubt, Row};
use crate::plan::{Block, Expr, Key, Leaf, Part, PartId, References, SiteId};
use crate::truth::{Interval, Truth};

/// Whether a fault inside a value says more than that the value is not what was expected.
fn is_telling(fault: &Fault) -> bool {
    !matches!(fault.kind, FaultKind::Unmet | FaultKind::Negation)
}

impl Evaluator<'_> {
    pub(super) fn block(&mut self, block: &Block, source: &Source<'_>) -> Cond {
        self.each(0..=block.parts.len(), |this, index| match block.parts.get(index) {
            Some(&part) => this.part(part, source),
            None => this.closedness(block, source),
        })
    }

    pub(super) fn closedness(&mut self, block: &Block, source: &Source<'_>) -> Cond {
        let Some((allowed, site)) = &block.allowed else { return Cond::TRUE };
        self.note_test(*site);
        let strays = source.strays(allowed);
        if !strays.is_empty() {
            self.strays.clear();
            self.strays.extend(strays.iter().map(|stray| stray.property()));
        }
        self.each(strays, |this, stray| {
            this.fail_on(stray, FaultKind::Closed, *site, stray.property().0.into())
        })
    }

    fn fail_on(&mut self, item: Item<'_>, kind: FaultKind, site: SiteId, number: u64) -> Cond {
        let fail = |this: &mut Self| this.fail(kind, site, item.found(), number);
        if let Item::Statement(statement) = item { self.on_statement(statement, fail) } else { fail(self) }
    }

    pub fn part(&mut self, id: PartId, source: &Source<'_>) -> Cond {
        if self.notes_tests() {
            self.tested.extend(self.plan.parts[id].leaves.iter().map(|leaf| leaf.site));
        }
        let mark = self.faults.len();
        let cond = self.part_as_written(id, source);
        if cond == Cond::FALSE && self.may_have_further_triples(id, source) {
            self.faults.truncate(mark);
            return self.doubt_at(Doubt::Extension, self.plan.parts[id].site);
        }
        cond
    }

    /// Whether a part needs several triples, and the export may give several for one of the values.
    #[inline]
    fn may_have_further_triples(&self, id: PartId, source: &Source<'_>) -> bool {
        let part = &self.plan.parts[id];
        if part.single.is_some_and(|count| count.min <= 1) {
            return false;
        }
        let is_date = |item: Item<'_>| item.snak().is_some_and(|snak| snak.datatype() == Datatype::Edtf);
        part.keys.iter().any(|key| key.truthy && source.items(key, false).any(is_date))
    }

    #[inline]
    fn part_as_written(&mut self, id: PartId, source: &Source<'_>) -> Cond {
        let part = &self.plan.parts[id];
        match (part.single, &part.keys[..], &part.leaves[..]) {
            _ if part.is_derived => self.derived_part(id, source),
            (Some(count), [key], [leaf]) => match self.candidates_for_self(key, leaf, source) {
                Some(items) => self.single(count, key, leaf, items.into_iter()),
                None => match source.distinct_statements(key) {
                    Some(statements) => self.single(count, key, leaf, statements.map(Item::Statement)),
                    None => self.single(count, key, leaf, source.items(key, false)),
                },
            },
            _ => self.bag(id, source, |index| source.items(&part.keys[index], false)),
        }
    }

    /// For `EXTRA :P { :P Self + }` on the digest of a hub: the statements that name the judged entity, and not all
    /// those of each of its neighbours in turn. Two others stand for the rest, so that a fault reads the same.
    #[inline]
    fn candidates_for_self<'a>(&self, key: &Key, leaf: &Leaf, source: &Source<'a>) -> Option<Vec<Item<'a>>> {
        let digest =
            self.lookups.current.as_ref().filter(|digest| key.extra && self.is_large(&digest.entity))?;
        let &Source::Statements { entity, share: None, .. } = source else { return None };
        let is_self = matches!(&self.plan.exprs[leaf.value], Expr::Check(check, _) if matches!(**check, Check::Fact(Fact::IsSelf)));
        if !is_self || !std::ptr::eq(entity, &digest.entity) {
            return None;
        }
        let named = digest.statements_with(key.property, self.focus).map(|index| entity.statement(index));
        let shown = named.filter(|statement| !key.truthy || statement.is_best());
        let mut items: Vec<_> =
            shown.take(if key.truthy { 1 } else { usize::MAX }).map(Item::Statement).collect();
        let is_other = |item: &Item<'_>| item.snak().and_then(|snak| snak.entity_value()) != Some(self.focus);
        items.extend(source.items(key, false).filter(is_other).take(2));
        Some(items)
    }

    #[inline]
    pub(super) fn single<'a>(
        &mut self,
        count: Interval,
        key: &Key,
        leaf: &Leaf,
        items: impl Iterator<Item = Item<'a>>,
    ) -> Cond {
        if key.extra {
            self.some_must_pass(count, leaf, items)
        } else {
            self.all_must_pass(count, leaf, items)
        }
    }

    pub(super) fn miscount(&mut self, site: SiteId, present: u64) -> Cond {
        self.fail(
            if present == 0 { FaultKind::Missing } else { FaultKind::Count },
            site,
            Found::Nothing,
            present,
        )
    }

    fn all_must_pass<'a>(
        &mut self,
        count: Interval,
        leaf: &Leaf,
        items: impl Iterator<Item = Item<'a>>,
    ) -> Cond {
        let (mut present, mut failing) = (0, 0);
        let values = self.each(items, |this, item| {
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

    fn some_must_pass<'a>(
        &mut self,
        count: Interval,
        leaf: &Leaf,
        items: impl Iterator<Item = Item<'a>>,
    ) -> Cond {
        let (base, mark) = (self.stack.len(), self.faults.len());
        for item in items {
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
        self.row(part, key, item, &item.subject())
    }

    /// `items` gives those of each key, by its index.
    pub(super) fn bag<'a, Items: Iterator<Item = Item<'a>>>(
        &mut self,
        id: PartId,
        source: &Source<'_>,
        items: impl Fn(usize) -> Items,
    ) -> Cond {
        let part = &self.plan.parts[id];
        let (mut rows, mut sides, mut refused) = (Vec::new(), Vec::new(), false);
        for (index, key) in part.keys.iter().enumerate() {
            for item in items(index) {
                if let Some(normalizers) = key.derived.as_ref().and_then(|derived| derived.normalizers) {
                    let (row, side) = self.normalized_row(part, key, item, normalizers);
                    rows.push(row);
                    sides.push(side);
                    continue;
                }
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
        match self.match_rows(id, &mut rows, source) {
            Cond::FALSE => self.misfit(id, part, &rows),
            cond if sides.is_empty() => cond,
            cond => self.each(sides.into_iter().chain([cond]), |_, cond| cond),
        }
    }

    /// Where an index has the incoming statements, their rows are added to `rows`.
    pub(super) fn match_rows(&mut self, id: PartId, rows: &mut Vec<Row>, source: &Source<'_>) -> Cond {
        let part = &self.plan.parts[id];
        let mut target = match source {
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
                if let Some(id) = target.take_if(|_| self.plan.looks_up) {
                    self.incoming_rows(part, id, rows);
                }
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
        let refused = rows.iter().find(|row| row.tests.is_empty() && !row.extra);
        if let Some(source) = refused.and_then(|row| row.source)
            && let Some(key) = part.keys.iter().find(|key| key.inverse)
        {
            return self.fail(FaultKind::NoFit, key.site, Found::Entity(source), 0);
        }
        if self.thorough && part.expression.is_flat() {
            let mut shares = vec![Interval::exactly(0); part.leaves.len()];
            for row in rows {
                let tests = &self.formula.tests[row.tests.clone()];
                let forced = matches!(tests, [(_, cond)] if !row.extra || *cond == Cond::TRUE);
                tests.iter().for_each(|&(leaf, _)| {
                    shares[leaf as usize] = shares[leaf as usize]
                        .plus(Interval { min: u64::from(forced) * row.count, max: row.count })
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
    pub fn leaf(&mut self, leaf: &Leaf, item: Item<'_>) -> Cond {
        self.leaf_with(leaf, item, &item.subject())
    }

    /// `value` is the item's own, or its subject for an inverse constraint.
    pub fn leaf_with(&mut self, leaf: &Leaf, item: Item<'_>, value: &Subject<'_>) -> Cond {
        let statement = match item {
            Item::Statement(statement) => statement,
            Item::Snak(snak) if self.statement.is_none() => {
                return self.on_statement(snak.place().0, |this| this.leaf_value(leaf, value, item));
            }
            _ => return self.leaf_value(leaf, value, item),
        };
        self.on_statement(statement, |this| {
            let value = this.leaf_value(leaf, value, item);
            if value == Cond::FALSE && !this.lists_every_fault()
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
                (2, _, Some(block), _) => this.block(block, &Source::Snaks(statement, None)),
                (3, _, _, Some(references)) => this.references(references, statement),
                _ => Cond::TRUE,
            })
        })
    }

    #[inline]
    fn leaf_value(&mut self, leaf: &Leaf, value: &Subject<'_>, item: Item<'_>) -> Cond {
        if self.lists_every_fault() {
            if let Item::Piece(piece) = item
                && let Some(part) = piece.part()
                && self.list_faults_of_part(leaf, value, part)
            {
                return Cond::FALSE;
            }
            if leaf.has_inner_faults {
                return self.list_inner_faults(leaf, value, item);
            }
        }
        if !leaf.has_inner_faults {
            return self.value(leaf.value, leaf.site, value, item.found());
        }
        self.site = leaf.site;
        let (mark, thorough) = (self.faults.len(), std::mem::take(&mut self.thorough));
        let cond = self.test(leaf.value, value);
        self.thorough = thorough;
        if self.is_false(cond) && self.faults.get(mark).is_some_and(is_telling) {
            self.faults.truncate(mark + 1);
            return Cond::FALSE;
        }
        self.faults.truncate(mark);
        if self.is_false(cond) { self.fail(FaultKind::Value, leaf.site, item.found(), 0) } else { cond }
    }

    /// Tests a form or sense on the spot, since a link to it would tell only of its first fault. Returns whether it
    /// fails by faults of its own. If not, the link must decide.
    #[cold]
    fn list_faults_of_part(&mut self, leaf: &Leaf, value: &Subject<'_>, part: &Entity) -> bool {
        let mark = self.faults.len();
        let converted = self.converted.len();
        self.site = leaf.site;
        let cond = self.test(leaf.value, &Subject { origin: value.origin, ..Subject::entity(part) });
        // Those are filed by the statements of the judged entity.
        self.converted.truncate(converted);
        if !self.is_false(cond) || !self.faults[mark..].iter().any(is_telling) {
            self.faults.truncate(mark);
            return false;
        }
        for fault in &mut self.faults[mark..] {
            fault.part = Some(part.id());
        }
        true
    }

    /// Tests a value, and keeps every fault inside it.
    #[cold]
    fn list_inner_faults(&mut self, leaf: &Leaf, value: &Subject<'_>, item: Item<'_>) -> Cond {
        let mark = self.faults.len();
        self.site = leaf.site;
        let cond = self.test(leaf.value, value);
        let inner = self.faults.split_off(mark);
        if !self.is_false(cond) {
            return cond;
        }
        if inner.is_empty() || !inner.iter().all(is_telling) {
            self.fail(FaultKind::Value, leaf.site, item.found(), 0);
        }
        self.faults.extend(inner.into_iter().filter(is_telling));
        Cond::FALSE
    }

    pub(super) fn reference(
        &mut self,
        test: &References,
        statement: Statement<'_>,
        reference: Reference<'_>,
    ) -> Cond {
        let source = Source::Snaks(statement, Some(reference));
        match &test.blocks[..] {
            [only] => self.block(only, &source),
            blocks => {
                self.quietly(|this| this.some(blocks, test.site, |this, block| this.block(block, &source)))
            }
        }
    }

    fn references(&mut self, test: &References, statement: Statement<'_>) -> Cond {
        let cited = references(statement, test.distinct);
        let (base, mark, present) = (self.stack.len(), self.faults.len(), cited.clone().count() as u64);
        if test.all && !test.count.contains(present) {
            return self.miscount(test.site, present);
        }
        if test.all {
            return self.each(cited.zip(1..), |this, (reference, number)| {
                let cond = this.quietly(|this| this.reference(test, statement, reference));
                if this.is_false(cond) {
                    this.fail(FaultKind::StrayReference, test.site, Found::Nothing, number)
                } else {
                    cond
                }
            });
        }
        for reference in cited {
            let cond = self.quietly(|this| this.reference(test, statement, reference));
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
            let item = Item::Statement(statement);
            let row = self.row(part, key, item, &Subject { origin: Some(&item), ..Subject::id(entity.id()) });
            emit(self, target, &row);
        }
    }
}
