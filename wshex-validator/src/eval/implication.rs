//! "If it is a human, then a Person": alternatives of which all but one are negations.
//!
//! Nobody mends a human by making it no human, so the reasons are those of the consequence.

use wikibase_dump::Entity;

use super::{Contents, Evaluator, Subject};
use crate::fault::Fault;
use crate::formula::{Cond, Held};
use crate::plan::{Expr, ExprId, SiteId};
use crate::truth::Truth;

impl Evaluator<'_> {
    /// The place of the one alternative that is no negation.
    pub(super) fn consequence(&self, parts: &[ExprId]) -> Option<usize> {
        // A checker places a violation by the alternatives as they are written.
        if self.plan.is_of_checks {
            return None;
        }
        let mut others = (0..parts.len()).filter(|&at| !matches!(self.plan.exprs[parts[at]], Expr::Not(..)));
        let first = others.next()?;
        others.next().is_none().then_some(first)
    }

    /// `None` if these alternatives are no implication about an entity that is at hand.
    pub(super) fn implication(
        &mut self,
        parts: &[ExprId],
        site: SiteId,
        subject: &Subject<'_>,
    ) -> Option<Cond> {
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
