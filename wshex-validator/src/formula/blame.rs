//! Which parts of a settled formula account for its value.

use wikibase_dump::EntityId;

use super::{Cond, Doubt, Formula, Gate, Link, Place, Row};
use crate::plan::{PartId, Plan, SiteId};
use crate::truth::{Interval, Truth};

/// One fault, or one open question.
#[derive(Clone, Debug)]
pub(crate) enum Blame {
    /// The link has this value, which is not the one that was wanted.
    Link(Link, Truth),
    Doubt(Doubt, Place),
    /// So many things pass a test, which is not as many as the site says.
    Count(SiteId, u64),
    /// A statement of another entity points here, and passes no test.
    Arc(SiteId, EntityId),
    /// What the site expects is not so, for no one cause.
    Unmet(SiteId),
    /// The statements cannot be shared out among the constraints of a part.
    Misfit(PartId),
}

/// What a subset must hold for a formula to keep its value.
pub(crate) enum Culprit<'a> {
    Link(&'a Link),
    /// All the arcs of a part that point at an entity.
    Arcs(PartId, EntityId),
    Source(EntityId),
}

impl Formula {
    /// Adds the causes of a false or unknown `cond`.
    pub fn blame(&self, cond: Cond, plan: &Plan, found: &mut Vec<Blame>) {
        let (Some(gate), truth) = (self.gate(cond), self.truth(cond)) else { return };
        let alike = || self.inputs(gate).filter(move |&input| self.truth(input) == truth);
        match gate {
            Gate::Link(link) => found.push(Blame::Link(link.clone(), truth)),
            Gate::Doubt(doubt, place) => found.push(Blame::Doubt(*doubt, place.clone())),
            Gate::Not(inner) => self.blame_negated(*inner, plan, found),
            _ if truth == Truth::True => {}
            _ if truth == Truth::Unknown => {
                let before = found.len();
                alike().for_each(|input| self.blame(input, plan, found));
                if let (Gate::Bag { part, .. }, true) = (gate, found.len() == before) {
                    found.push(Blame::Doubt(
                        Doubt::CostlyMatch,
                        Place { site: plan.parts[*part].site, statement: 0..0 },
                    ));
                }
            }
            Gate::All(_) => alike().for_each(|input| self.blame(input, plan, found)),
            Gate::Any(_, site) => self.blame_one(alike(), Blame::Unmet(*site), plan, found),
            Gate::Count { operands, sure, site } => {
                let held = sure + self.tally(&self.operands[operands.clone()]).0;
                let too_few = held < plan.site(*site).count.unwrap_or(Interval::ANY).min;
                self.blame_one(alike().filter(|_| too_few), Blame::Count(*site, held), plan, found);
            }
            Gate::Bag { part, rows, .. } => self.blame_bag(*part, &self.rows[rows.clone()], plan, found),
        }
    }

    /// Where several things could each have saved the day, one of them makes the reason.
    fn blame_one(
        &self,
        mut candidates: impl Iterator<Item = Cond>,
        otherwise: Blame,
        plan: &Plan,
        found: &mut Vec<Blame>,
    ) {
        let before = found.len();
        while found.len() == before {
            match candidates.next() {
                Some(candidate) => self.blame(candidate, plan, found),
                None => return found.push(otherwise),
            }
        }
    }

    fn blame_negated(&self, inner: Cond, plan: &Plan, found: &mut Vec<Blame>) {
        match (self.truth(inner), self.gate(inner)) {
            (Truth::Unknown, _) | (Truth::True, Some(Gate::Link(_))) => self.blame(inner, plan, found),
            (Truth::True, Some(Gate::Not(twice))) => self.blame(*twice, plan, found),
            (Truth::True, Some(gate)) => {
                let before = found.len();
                if let Some(held) =
                    self.inputs(gate).find(|&input| !input.is_constant() && self.truth(input) == Truth::True)
                {
                    self.blame_negated(held, plan, found);
                }
                match gate {
                    Gate::Count { site, .. } if found.len() == before => found.push(Blame::Unmet(*site)),
                    Gate::Bag { part, .. } if found.len() == before => {
                        found.push(Blame::Unmet(plan.parts[*part].site))
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn blame_bag(&self, part: PartId, rows: &[Row], plan: &Plan, found: &mut Vec<Blame>) {
        let (before, compiled) = (found.len(), &plan.parts[part]);
        let tests = |row: &Row| self.tests[row.tests.clone()].iter().map(|test| test.1);
        let is_refused = |row: &&Row| tests(row).all(|cond| self.truth(cond) == Truth::False);
        for row in rows.iter().filter(|row| !row.extra).filter(is_refused) {
            let otherwise =
                row.source.map_or(Blame::Misfit(part), |source| Blame::Arc(compiled.site, source));
            self.blame_one(tests(row), otherwise, plan, found);
        }
        match &compiled.leaves[..] {
            _ if found.len() > before => {}
            [only] if compiled.expression.is_flat() => {
                found.push(Blame::Count(
                    only.site,
                    rows.iter().filter(|row| !is_refused(row)).map(|row| row.count).sum(),
                ));
            }
            _ => found.push(Blame::Misfit(part)),
        }
    }

    /// Visits enough for `cond` to keep its value, whatever becomes of the other links.
    pub fn justify(&self, cond: Cond, plan: &Plan, visit: &mut impl FnMut(Culprit<'_>)) {
        let (Some(gate), truth) = (self.gate(cond), self.truth(cond)) else { return };
        let needs: &dyn Fn(Truth) -> bool = match *gate {
            Gate::Link(ref link) => return visit(Culprit::Link(link)),
            Gate::All(_) | Gate::Any(..) if truth != Truth::Unknown => &|own| own == truth,
            Gate::Count { ref operands, sure, site } if truth == Truth::True => {
                // Those that fail need not be shown to, if the count would hold with them too.
                let has_room =
                    plan.site(site).count.is_none_or(|range| sure + operands.len() as u64 <= range.max);
                &move |own| own == Truth::True || !has_room
            }
            Gate::Bag { part, ref rows, target: Some(id) } => {
                visit(Culprit::Arcs(part, id));
                self.rows[rows.clone()]
                    .iter()
                    .filter_map(|row| row.source)
                    .for_each(|source| visit(Culprit::Source(source)));
                &|_| true
            }
            _ => &|_| true,
        };
        self.inputs(gate)
            .filter(|&input| needs(self.truth(input)))
            .for_each(|input| self.justify(input, plan, visit));
    }
}
