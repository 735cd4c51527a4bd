//! `OR`, and which of its alternatives gives the reasons.
//!
//! Where all but one are negations, it is an implication: "if it is a human, then a Person". Nobody mends a human by making
//! it no human, so the reasons are then those of the consequence.

use wikibase_dump::Entity;

use super::{Contents, Evaluator, Subject};
use crate::Listing;
use crate::fault::{Fault, FaultKind, Found};
use crate::formula::{Cond, Held};
use crate::plan::{Expr, ExprId, SiteId};
use crate::truth::Truth;

impl Evaluator<'_> {
    /// If all fail, the faults are those of the alternative that has the fewest.
    pub(super) fn alternatives(&mut self, parts: &[ExprId], site: SiteId, subject: &Subject<'_>) -> Cond {
        if let Some(cond) = self.implication(parts, site, subject) {
            return cond;
        }
        // Of a value, the first alternative that leads to another entity gets the blame.
        if let (Contents::Elsewhere, Some(at @ 1..)) = (subject.contents, self.consequence(parts)) {
            let mut reordered = parts.to_vec();
            reordered[..=at].rotate_right(1);
            return self.alternatives(&reordered, site, subject);
        }
        if self.thorough && self.listing == Listing::EveryAlternative {
            return self.every_alternative(parts, site, subject);
        }
        let mark = self.faults.len();
        let cond = self.some(parts, site, |this, &part| {
            let start = this.faults.len();
            let cond = this.test(part, subject);
            let (kept, new) = (start - mark, this.faults.len() - start);
            if new > 0 && new < kept {
                drop(this.faults.drain(mark..start))
            } else if kept > 0 {
                this.faults.truncate(start)
            }
            cond
        });
        if cond != Cond::FALSE {
            self.faults.truncate(mark);
        } else if self.faults[mark..].iter().all(|fault| fault.kind == FaultKind::Unmet) {
            self.faults.truncate(mark);
            self.fail(FaultKind::Unmet, site, Found::Nothing, 0);
        } else {
            self.faults[mark..].iter_mut().for_each(|fault| fault.alternatives = parts.len());
        }
        cond
    }

    /// If all fail, the faults are all that [`alternatives`](Self::alternatives) could give, whichever is the nearest.
    #[cold]
    fn every_alternative(&mut self, parts: &[ExprId], site: SiteId, subject: &Subject<'_>) -> Cond {
        let mark = self.faults.len();
        let cond = self.some(parts, site, |this, &part| this.test(part, subject));
        if cond != Cond::FALSE {
            self.faults.truncate(mark);
            return cond;
        }
        for fault in &mut self.faults[mark..] {
            fault.alternatives = parts.len();
        }
        self.fail(FaultKind::Unmet, site, Found::Nothing, 0)
    }

    /// The place of the one alternative that is no negation.
    fn consequence(&self, parts: &[ExprId]) -> Option<usize> {
        // A checker places a violation by the alternatives as they are written.
        if self.plan.is_of_checks {
            return None;
        }
        let mut others = (0..parts.len()).filter(|&at| !matches!(self.plan.exprs[parts[at]], Expr::Not(..)));
        let first = others.next()?;
        others.next().is_none().then_some(first)
    }

    /// `None` if these alternatives are no implication about an entity that is at hand.
    fn implication(&mut self, parts: &[ExprId], site: SiteId, subject: &Subject<'_>) -> Option<Cond> {
        let (Contents::Here(entity, _), None, Some(_)) =
            (subject.contents, subject.origin, subject.entity_id())
        else {
            return None;
        };
        let consequence = parts[self.consequence(parts)?];
        // A subset must see the links of all.
        if self.formula.keep_held {
            return None;
        }

        let mut escapes = Vec::new();
        for &part in parts.iter().filter(|&&part| part != consequence) {
            let cond = self.quietly(|this| this.test(part, subject));
            match self.formula.truth(cond) {
                Truth::True => return Some(Cond::TRUE),
                Truth::Unknown => escapes.push(cond),
                Truth::False => {}
            }
        }
        let mark = self.faults.len();
        let mut cond = self.test(consequence, subject);
        if escapes.is_empty() || self.formula.truth(cond) == Truth::True {
            return Some(cond);
        }
        if self.faults.len() > mark {
            let mut conjuncts = Vec::new();
            for fault in self.faults.split_off(mark) {
                let held = self.hold(&fault, entity);
                conjuncts.push(self.formula.held(held));
            }
            conjuncts.push(cond);
            cond = self.formula.all_for_reasons(&conjuncts);
        }
        Some(self.formula.implication(cond, &escapes, site))
    }

    fn hold(&self, fault: &Fault, entity: &Entity) -> Held {
        let mut held = Held { fault: fault.detached(entity), statement: String::new(), value: None };
        if self.naming {
            let bearer = fault.bearer(entity);
            held.value = fault.value(Some(bearer)).map(|value| value.text);
            if let Some(statement) = fault.statement.map(|index| bearer.statement(index)) {
                held.statement =
                    statement.id().map_or_else(|| format!("#{}", statement.position() + 1), str::to_owned);
            }
        }
        held
    }
}
