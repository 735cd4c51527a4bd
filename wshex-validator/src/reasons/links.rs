//! Reasons that rest on other entities.

use std::io;

use serde::{Deserialize, Serialize};
use wikibase_dump::EntityId;

use super::Sentence;
use crate::eval::MOST_FAULTS;
use crate::fault::{Fault, FaultKind};
use crate::formula::{Blame, Cond, Formula, Held, Link};
use crate::outcome::{Cause, ChainLink, Outcome, Reason, ReasonKind};
use crate::plan::{Plan, Role, SiteId};
use crate::truth::Truth;
use crate::{Options, Validator, say};

/// A longer chain of reasons is told this far.
pub(crate) const LINKS_TOLD: usize = 3;

/// A reason, as far as it has been followed through other entities.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Narration {
    pub text: Sentence,
    pub chain: Vec<ChainLink>,
    /// The absent entity that it ends at.
    pub absent: Option<EntityId>,
}

impl Narration {
    /// Moves on to the entity that the sentence has just named.
    pub fn enter(&mut self, entity: EntityId) {
        self.chain.push(ChainLink { entity, line: None, file: None, property: None, cause: None });
    }

    fn blame(&mut self, cause: Cause, plan: &Plan) {
        if let Some(last) = self.chain.last_mut() {
            *last = ChainLink::at(last.entity, cause, plan);
        }
    }

    /// Says what is wrong with the entity that it has come to.
    pub fn add_fault(&mut self, plan: &Plan, fault: &Fault) {
        self.blame(fault.cause(), plan);
        say!(self.text, ": ");
        fault.say(plan, None, &mut self.text);
    }

    pub fn add_blame(&mut self, plan: &Plan, options: &Options, blame: &Blame) {
        self.blame(blame.cause(plan), plan);
        self.absent = blame.absent_entity();
        say!(self.text, ": ");
        blame.say(plan, options, &mut self.text);
    }

    /// Ends at an entity that the input lacks.
    pub fn end_at_absent(&mut self, id: EntityId, options: &Options) {
        say!(self.text, ", which ", options.absence(id));
        self.absent = Some(id);
    }
}

/// Knows why other entities fail, or are undecided.
pub(crate) trait Narrator {
    /// The entity whose own fault is at the root of a failed link, if that is known.
    fn culprit(&mut self, _link: &Link) -> io::Result<Option<EntityId>> {
        Ok(None)
    }

    /// Goes on with a sentence that has just named the entity of a link.
    fn explain(&mut self, link: &Link, truth: Truth, narration: &mut Narration) -> io::Result<()>;
}

impl Held {
    fn value(&self) -> Option<Sentence> {
        self.value.as_deref().map(Sentence::quoting).or_else(|| self.fault.value(None))
    }
}

impl Blame {
    pub fn site(&self, plan: &Plan) -> SiteId {
        match self {
            Self::Link(Link { place, .. }, _) | Self::Doubt(_, place) => place.site,
            Self::Count(site, _) | Self::Arc(site, _) | Self::Unmet(site) => *site,
            Self::Misfit(part) => plan.parts[*part].site,
            Self::Held(held) => held.fault.site,
        }
    }

    fn cause(&self, plan: &Plan) -> Cause {
        let kind = match self {
            Self::Link(..) | Self::Arc(..) => FaultKind::Value,
            Self::Count(..) => FaultKind::Passing,
            Self::Misfit(_) => FaultKind::Misfit,
            Self::Doubt(..) | Self::Unmet(_) => FaultKind::Elsewhere,
            Self::Held(held) => return held.fault.cause(),
        };
        Cause::new(self.site(plan), kind)
    }

    fn found(&self) -> Option<String> {
        match self {
            Self::Link(Link { id, .. }, _) | Self::Arc(_, id) => Some(id.to_string()),
            Self::Count(_, number) => Some(number.to_string()),
            Self::Doubt(..) | Self::Unmet(_) | Self::Misfit(_) => None,
            Self::Held(held) => held.fault.found(held.value().as_ref()),
        }
    }

    /// For a link, only as far as naming its entity.
    fn say(&self, plan: &Plan, options: &Options, text: &mut Sentence) {
        let site = plan.site(self.site(plan));
        match self {
            Self::Link(link, _) if plan.target_in(link.slot).role == Role::Normalizer => {
                say!(text, "whether it has a ", site.noun, " depends on ", link.id);
            }
            Self::Link(link, _) => {
                site.say_subject(text);
                say!(text, " is ", link.id);
            }
            Self::Doubt(doubt, _) => doubt.say(site, options, text),
            Self::Count(_, number) => {
                site.say_count(*number, true, text);
                site.say_expected_count(text);
            }
            Self::Arc(_, source) => {
                say!(text, "an ", site.noun, " from ", source, " does not fit; expected ", site.expected)
            }
            Self::Unmet(_) => {
                say!(text, "the other entities that it names do not fit; expected ", site.expected)
            }
            Self::Held(held) => held.fault.say_with(plan, None, held.value().as_ref(), text),
            Self::Misfit(part) => {
                let fault = Fault {
                    kind: FaultKind::Misfit,
                    site: self.site(plan),
                    number: *part as u64,
                    ..Fault::default()
                };
                fault.say(plan, None, text);
            }
        }
    }

    /// `truth` is that of the whole formula.
    fn reason(
        &self,
        validator: &Validator,
        formula: &Formula,
        truth: Truth,
        narrator: &mut dyn Narrator,
    ) -> io::Result<Reason> {
        let Validator { plan, options, .. } = validator;
        let mut narration =
            Narration { text: Sentence::roomy(), chain: Vec::new(), absent: self.absent_entity() };
        self.say(plan, options, &mut narration.text);
        if let Self::Link(link, its_truth) = self {
            narrator.explain(link, *its_truth, &mut narration)?;
        }
        let statement = match self {
            Self::Link(Link { place, .. }, _) | Self::Doubt(_, place) => {
                &formula.text[place.statement.clone()]
            }
            Self::Held(held) => &held.statement,
            _ => "",
        };
        let cause = self.cause(plan);
        let kind = match self {
            _ if narration.absent.is_some() => ReasonKind::Absent,
            _ if truth == Truth::Unknown => ReasonKind::Undecided,
            Self::Link(..) => ReasonKind::Link,
            _ => cause.kind.into(),
        };
        let site = plan.site(cause.site);
        let mut reason = site.reason(kind, narration.text, Some(statement).filter(|name| !name.is_empty()));
        reason.absent = narration.absent;
        reason.chain = narration.chain;
        if truth == Truth::False {
            reason.cause = Some(cause);
        } else {
            let kind = if reason.absent.is_some() { FaultKind::Awaited } else { FaultKind::Open };
            reason.open_cause = Some(Cause::new(cause.site, kind));
        }
        if options.details {
            reason.found = self.found();
            site.add_details(&mut reason);
        }
        Ok(reason)
    }
}

impl Link {
    /// Whether there is more to say of the entity that it names.
    pub fn has_cause(&self, plan: &Plan, truth: Truth) -> bool {
        truth == Truth::Unknown || truth == Truth::False && plan.target_in(self.slot).role == Role::Shape
    }

    /// As in `, which fails <Place>`.
    pub fn say_verdict(&self, plan: &Plan, truth: Truth, text: &mut Sentence) {
        let target = plan.target_in(self.slot);
        let expected = &plan.site(self.place.site).expected;
        match (target.role, truth) {
            (Role::OutsideClasses, Truth::True) => say!(text, ", which does not make it ", expected),
            (Role::OutsideClasses, Truth::False) => {
                say!(text, ", which makes it ", expected, ", as it must not be")
            }
            (Role::OutsideClasses, Truth::Unknown) => say!(text, ", whose superclasses are not all known"),
            (Role::Normalizer, Truth::True) => say!(text, ", which has ", target.name),
            (Role::Normalizer, Truth::False) => say!(text, ", which has no ", target.name),
            (_, Truth::Unknown) => say!(text, ", which is undecided for ", target.name),
            (Role::Shape, Truth::False) | (Role::NegatedShape, Truth::True) => {
                say!(text, ", which fails ", target.name)
            }
            _ => say!(text, ", which conforms to ", target.name, ", as it must not"),
        }
    }
}

/// Adds to `outcome` what a settled formula has to say against its entity. Without a narrator, that is its first cause.
pub(crate) fn add_blames(
    validator: &Validator,
    formula: &Formula,
    cond: Cond,
    narrator: Option<&mut dyn Narrator>,
    outcome: &mut Outcome,
) -> io::Result<()> {
    let plan = &validator.plan;
    let truth = formula.truth(cond);
    if truth == Truth::True || truth == Truth::Unknown && narrator.is_none() {
        return Ok(());
    }
    if validator.options.statistics {
        let open = formula.open_blames(cond, plan);
        outcome.open.extend(open.iter().map(|blame| blame.cause(plan)));
    }
    let mut blames = Vec::new();
    formula.blame(cond, plan, &mut blames);
    let Some(narrator) = narrator else {
        if let Some(first) = blames.first() {
            outcome.add_cause(first.cause(plan));
        }
        return Ok(());
    };
    let has_own_faults = !outcome.reasons.is_empty();
    for blame in blames.iter().take(MOST_FAULTS) {
        // Round a cycle, its own fault would be told a second time.
        if has_own_faults
            && let Blame::Link(link, Truth::False) = blame
            && narrator.culprit(link)? == Some(outcome.id)
        {
            continue;
        }
        let reason = blame.reason(validator, formula, truth, narrator)?;
        if let Some(cause) = reason.cause {
            outcome.add_cause(cause);
        }
        if outcome.reasons.last().is_none_or(|last| last.message != reason.message) {
            outcome.reasons.push(reason);
        }
    }
    if plan.has_shared_targets {
        outcome.drop_repeated_reasons();
    }
    if blames.len() > MOST_FAULTS {
        outcome.note_further_reasons();
    }
    Ok(())
}
