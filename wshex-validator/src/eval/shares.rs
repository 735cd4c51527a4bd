//! EXTENDS with restrictions: an ancestor's other parts test only the statements that fall to it, so the ways
//! of sharing them out are tried one by one.

use wikibase_dump::Entity;

use super::items::is_same_value;
use super::{Contents, Evaluator, Item, Source, Subject};
use crate::fault::{FaultKind, Found};
use crate::formula::{Cond, Doubt, Row};
use crate::plan::Braces;
use crate::truth::Truth;

/// Past so many ways the verdict is undecided, unless one of them holds.
const MOST_WAYS: usize = 20_000;

struct Candidate {
    /// Several, if they have one truthy value.
    statements: Vec<usize>,
    /// An index into the block's parts.
    part: usize,
    choices: Vec<Choice>,
}

/// Where a statement can go.
struct Choice {
    /// The restrictions that see it there.
    viewers: u64,
    /// With only the tests of the leaves that have those viewers; `None` if it is set aside.
    row: Option<Row>,
    condition: Cond,
    /// An index into the limits, which say how many statements those leaves can take.
    limit: usize,
}

impl Evaluator<'_> {
    pub(super) fn shared_out(
        &mut self,
        braces: &Braces,
        subject: &Subject<'_>,
        entity: &Entity,
        source: &Source<'_>,
    ) -> Cond {
        // What fails without the restrictions fails with them, and has the plainer reasons.
        let unrestricted = self.block(&braces.statements, source);
        if self.is_false(unrestricted) {
            return unrestricted;
        }
        let (candidates, mut room) = self.candidates(braces, source);
        let (mark, mut ways) = (self.faults.len(), Vec::new());
        let (mut chosen, mut next) = (Vec::<usize>::new(), 0);
        for _ in 0..MOST_WAYS * (candidates.len() + 1) {
            let open = candidates.get(chosen.len()).map(|candidate| &candidate.choices);
            if let Some(index) =
                open.and_then(|choices| (next..choices.len()).find(|&index| room[choices[index].limit] > 0))
            {
                room[candidates[chosen.len()].choices[index].limit] -= 1;
                chosen.push(index);
                next = 0;
                continue;
            }
            if open.is_none() {
                let start = self.faults.len();
                let way = self.way(braces, &candidates, &chosen, subject, entity, source);
                self.faults.truncate(if start > mark { start } else { self.faults.len() });
                ways.push(way);
                if self.formula.truth(way) == Truth::True
                    || ways.len() == MOST_WAYS
                    || self.budget.spend(candidates.len()).is_err()
                {
                    break;
                }
            }
            let Some(last) = chosen.pop() else { return self.any_way(&ways, braces, mark) };
            room[candidates[chosen.len()].choices[last].limit] += 1;
            next = last + 1;
        }
        if ways.last().is_none_or(|&way| self.formula.truth(way) != Truth::True) {
            ways.push(self.doubt(Doubt::CostlyMatch));
        }
        self.any_way(&ways, braces, mark)
    }

    fn any_way(&mut self, ways: &[Cond], braces: &Braces, mark: usize) -> Cond {
        let site = braces.statements.parts.first().map_or(self.site, |&part| self.plan.parts[part].site);
        let cond = self.formula.any(ways, site);
        if cond != Cond::FALSE {
            self.faults.truncate(mark);
        } else if self.faults.len() == mark {
            self.fail(FaultKind::Unmet, site, Found::Nothing, 0);
        }
        cond
    }

    fn candidates(&mut self, braces: &Braces, source: &Source<'_>) -> (Vec<Candidate>, Vec<u64>) {
        const UNLIMITED: usize = 0;
        let plan = self.plan;
        let (mut candidates, mut limits) = (Vec::new(), vec![u64::MAX]);
        for (index, part) in braces.statements.parts.iter().map(|&part| &plan.parts[part]).enumerate() {
            let capacities = part.expression.capacities();
            let viewers_of = |leaf: u32| part.leaves[leaf as usize].viewers;
            // A derived part has no statements to share out.
            for key in part.keys.iter().filter(|_| !part.is_derived) {
                let mut audiences: Vec<u64> = key.leaves.iter().map(|&leaf| viewers_of(leaf)).collect();
                audiences.sort_unstable();
                audiences.dedup();
                let first_limit = limits.len();
                limits.extend(audiences.iter().map(|&viewers| {
                    let leaves = key.leaves.iter().filter(|&&leaf| viewers_of(leaf) == viewers);
                    leaves.fold(0_u64, |sum, &leaf| sum.saturating_add(capacities[leaf as usize]))
                }));
                for item in source.items(key, false) {
                    let Item::Statement(statement) = item else { continue };
                    let row = self.forward_row(part, key, item);
                    let tests = self.formula.tests[row.tests.clone()].to_vec();
                    let mut choices = Vec::new();
                    for (limit, &viewers) in (first_limit..).zip(&audiences) {
                        let start = self.formula.tests.len();
                        self.formula.tests.extend(tests.iter().filter(|test| viewers_of(test.0) == viewers));
                        let row = Row { tests: start..self.formula.tests.len(), extra: false, ..row.clone() };
                        choices.extend((!row.tests.is_empty()).then_some(Choice {
                            viewers,
                            row: Some(row),
                            condition: Cond::TRUE,
                            limit,
                        }));
                    }
                    let refusals: Vec<Cond> = tests.iter().map(|test| self.formula.not(test.1)).collect();
                    let condition = self.formula.all(&refusals);
                    if key.extra && condition != Cond::FALSE {
                        choices.push(Choice { viewers: 0, row: None, condition, limit: UNLIMITED });
                    }
                    let alike =
                        source.items(key, true).filter(|other| key.truthy && is_same_value(item, *other));
                    let statements = alike
                        .filter_map(|other| Some(other.snak()?.index()))
                        .chain([statement.index()])
                        .collect();
                    candidates.push(Candidate { statements, part: index, choices });
                }
            }
        }
        (candidates, limits)
    }

    fn way(
        &mut self,
        braces: &Braces,
        candidates: &[Candidate],
        chosen: &[usize],
        subject: &Subject<'_>,
        entity: &Entity,
        source: &Source<'_>,
    ) -> Cond {
        let placed = || {
            candidates.iter().zip(chosen).map(|(candidate, &index)| (candidate, &candidate.choices[index]))
        };
        let mut conds: Vec<Cond> = placed().map(|(_, choice)| choice.condition).collect();
        for (index, &part) in braces.statements.parts.iter().enumerate() {
            let mut rows: Vec<Row> = placed()
                .filter(|(candidate, _)| candidate.part == index)
                .filter_map(|(_, choice)| choice.row.clone())
                .collect();
            conds.push(if self.plan.parts[part].is_derived {
                self.part(part, source)
            } else {
                self.match_rows(part, &mut rows, source)
            });
        }
        if conds.contains(&Cond::FALSE) {
            return Cond::FALSE;
        }
        conds.push(self.each(braces.restrictions.iter().enumerate(), |this, (bit, &restriction)| {
            let mut share: Vec<usize> = placed()
                .filter(|(_, choice)| choice.viewers >> bit & 1 == 1)
                .flat_map(|(candidate, _)| candidate.statements.iter().copied())
                .collect();
            share.sort_unstable();
            this.test(restriction, &Subject { contents: Contents::Here(entity, Some(&share)), ..*subject })
        }));
        self.formula.all(&conds)
    }
}
