//! Which parts of a settled formula account for its value.

use foldhash::{HashMap, HashSet};
use wikibase_dump::EntityId;

use super::{Cond, Doubt, Formula, Gate, Held, Link, Place, Row};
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
    Held(Box<Held>),
}

impl Blame {
    pub fn doubt(&self) -> Option<Doubt> {
        if let Self::Doubt(doubt, _) = self { Some(*doubt) } else { None }
    }

    pub fn absent_entity(&self) -> Option<EntityId> {
        self.doubt()?.absent_entity()
    }
}

/// What a subset must hold for a formula to keep its value.
pub(crate) enum Culprit<'a> {
    Link(&'a Link),
    /// All the arcs of a part that point at an entity.
    Arcs(PartId, EntityId),
    Source(EntityId),
}

/// Looks for the causes of one formula's value.
struct Search<'a> {
    formula: &'a Formula,
    plan: &'a Plan,
    found: &'a mut Vec<Blame>,
    /// The first cause of each shared gate that has been searched, and whether that was under a negation.
    searched: HashMap<(Cond, bool), Option<Blame>>,
}

impl Search<'_> {
    fn blame(&mut self, cond: Cond) {
        let Self { formula, plan, .. } = *self;
        let Some(gate) = formula.gate(cond) else { return };
        let truth = formula.truth(cond);
        let alike = || formula.inputs(gate).filter(move |&input| formula.truth(input) == truth);
        match gate {
            Gate::Link(link) => self.found.push(Blame::Link(link.clone(), truth)),
            Gate::Doubt(doubt, place) => self.found.push(Blame::Doubt(*doubt, place.clone())),
            Gate::Held(held) => self.found.push(Blame::Held(held.clone())),
            Gate::Shared(inner) => self.once((cond, false), |this| this.blame(*inner)),
            Gate::Not(inner) => self.blame_negated(*inner),
            _ if truth == Truth::True => {}
            _ if truth == Truth::Unknown => {
                let before = self.found.len();
                for input in alike() {
                    self.blame(input);
                }
                if let Gate::Bag { part, .. } = gate
                    && self.found.len() == before
                {
                    let place = Place { site: plan.parts[*part].site, statement: 0..0 };
                    self.found.push(Blame::Doubt(Doubt::CostlyMatch, place));
                }
            }
            Gate::All(_) => alike().for_each(|input| self.blame(input)),
            Gate::Any(_, site) => self.blame_one(alike(), Blame::Unmet(*site)),
            Gate::Count { operands, sure, site } => {
                let held = sure + formula.tally(&formula.operands[operands.clone()]).0;
                if held < plan.site(*site).count.unwrap_or(Interval::ANY).min {
                    self.blame_one(alike(), Blame::Count(*site, held));
                } else {
                    self.found.push(Blame::Count(*site, held));
                }
            }
            Gate::Bag { part, rows, .. } => self.blame_bag(*part, &formula.rows[rows.clone()]),
        }
    }

    fn once(&mut self, key: (Cond, bool), search: impl FnOnce(&mut Self)) {
        if let Some(first) = self.searched.get(&key) {
            return self.found.extend(first.clone());
        }
        let before = self.found.len();
        search(self);
        self.searched.insert(key, self.found.get(before).cloned());
    }

    /// Where several things could each have saved the day, one of them makes the reason.
    fn blame_one(&mut self, candidates: impl Iterator<Item = Cond>, otherwise: Blame) {
        let before = self.found.len();
        for candidate in candidates {
            self.blame(candidate);
            if self.found.len() > before {
                return;
            }
        }
        self.found.push(otherwise);
    }

    fn blame_negated(&mut self, inner: Cond) {
        let formula = self.formula;
        match (formula.truth(inner), formula.gate(inner)) {
            (Truth::Unknown, _) | (Truth::True, Some(Gate::Link(_))) => self.blame(inner),
            (Truth::True, Some(Gate::Not(twice))) => self.blame(*twice),
            (Truth::True, Some(Gate::Shared(shared))) => {
                self.once((inner, true), |this| this.blame_negated(*shared))
            }
            (Truth::True, Some(gate)) => {
                let before = self.found.len();
                let holds = |input: &Cond| !input.is_constant() && formula.truth(*input) == Truth::True;
                if let Some(held) = formula.inputs(gate).find(holds) {
                    self.blame_negated(held);
                }
                match gate {
                    _ if self.found.len() > before => {}
                    Gate::Count { site, .. } => self.found.push(Blame::Unmet(*site)),
                    Gate::Bag { part, .. } => self.found.push(Blame::Unmet(self.plan.parts[*part].site)),
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn blame_bag(&mut self, part: PartId, rows: &[Row]) {
        let Self { formula, plan, .. } = *self;
        let before = self.found.len();
        let compiled = &plan.parts[part];
        let tests = |row: &Row| formula.tests[row.tests.clone()].iter().map(|test| test.1);
        let is_refused = |row: &&Row| tests(row).all(|cond| formula.truth(cond) == Truth::False);
        for row in rows.iter().filter(|row| !row.extra).filter(is_refused) {
            let otherwise =
                row.source.map_or(Blame::Misfit(part), |source| Blame::Arc(compiled.site, source));
            self.blame_one(tests(row), otherwise);
        }
        match &compiled.leaves[..] {
            _ if self.found.len() > before => {}
            [only] if compiled.expression.is_flat() => {
                let passing = rows.iter().filter(|row| !is_refused(row)).map(|row| row.count).sum();
                self.found.push(Blame::Count(only.site, passing));
            }
            _ => self.found.push(Blame::Misfit(part)),
        }
    }
}

impl Formula {
    /// Adds the causes of a false or unknown `cond`.
    pub fn blame(&self, cond: Cond, plan: &Plan, found: &mut Vec<Blame>) {
        Search { formula: self, plan, found, searched: HashMap::default() }.blame(cond);
    }

    /// The causes of those conjuncts of `cond` that are unknown, even if another is false.
    pub fn open_blames(&self, cond: Cond, plan: &Plan) -> Vec<Blame> {
        let mut found = Vec::new();
        let mut seen = HashSet::default();
        let mut conjuncts = vec![cond];
        while let Some(cond) = conjuncts.pop() {
            match self.gate(cond) {
                _ if self.truth(cond) == Truth::Unknown => self.blame(cond, plan, &mut found),
                Some(gate @ (Gate::All(_) | Gate::Shared(_))) if seen.insert(cond) => {
                    conjuncts.extend(self.inputs(gate));
                }
                _ => {}
            }
        }
        found
    }

    /// Visits enough for `cond` to keep its value, whatever becomes of the other links.
    pub fn justify(&self, cond: Cond, plan: &Plan, visit: &mut impl FnMut(Culprit<'_>)) {
        self.justify_gate(cond, plan, &mut HashSet::default(), visit);
    }

    fn justify_gate(
        &self,
        cond: Cond,
        plan: &Plan,
        seen: &mut HashSet<Cond>,
        visit: &mut impl FnMut(Culprit<'_>),
    ) {
        let (Some(gate), truth) = (self.gate(cond), self.truth(cond)) else { return };
        let needs: &dyn Fn(Truth) -> bool = match *gate {
            Gate::Link(ref link) => return visit(Culprit::Link(link)),
            Gate::Shared(_) if !seen.insert(cond) => return,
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
            .for_each(|input| self.justify_gate(input, plan, seen, visit));
    }
}
