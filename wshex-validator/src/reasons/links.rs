//! Reasons that rest on other entities.

use std::io;

use wikibase_dump::EntityId;

use crate::eval::MOST_FAULTS;
use crate::fault::{Fault, FaultKind};
use crate::formula::{Blame, Cond, Formula, Link};
use crate::outcome::{Cause, Outcome};
use crate::plan::{Plan, Role, SiteId};
use crate::reasons::say;
use crate::truth::Truth;
use crate::{Options, Validator};

/// A longer chain of reasons is told this far.
pub(crate) const LINKS_TOLD: usize = 3;

/// Knows why other entities fail, or are undecided.
pub(crate) trait Narrator {
    /// The entity whose own fault is at the root of a failed link, if that is known.
    fn culprit(&mut self, _link: &Link) -> io::Result<Option<EntityId>> {
        Ok(None)
    }

    /// Goes on with a sentence that has just named a link. Returns the absent entity at its root, if any.
    fn explain(&mut self, link: &Link, truth: Truth, text: &mut String) -> io::Result<Option<EntityId>>;
}

impl Blame {
    pub fn site(&self, plan: &Plan) -> SiteId {
        match self {
            Self::Link(Link { place, .. }, _) | Self::Doubt(_, place) => place.site,
            Self::Count(site, _) | Self::Arc(site, _) | Self::Unmet(site) => *site,
            Self::Misfit(part) => plan.parts[*part].site,
        }
    }

    fn cause(&self, plan: &Plan) -> Cause {
        let kind = match self {
            Self::Link(..) | Self::Arc(..) => FaultKind::Value,
            Self::Count(..) => FaultKind::Passing,
            Self::Misfit(_) => FaultKind::Misfit,
            Self::Doubt(..) | Self::Unmet(_) => FaultKind::Elsewhere,
        };
        Cause { site: self.site(plan), kind }
    }

    /// For a link, only as far as naming its entity.
    pub fn say(&self, plan: &Plan, options: &Options, text: &mut String) {
        let site = plan.site(self.site(plan));
        match self {
            Self::Link(link, _) if plan.target_in(link.slot).role == Role::Normalizer => {
                say!(text, "whether it has a {} depends on {}", site.noun, link.id);
            }
            Self::Link(link, _) => {
                site.say_subject(text);
                say!(text, " is {}", link.id);
            }
            Self::Doubt(doubt, _) => doubt.say(site, options, text),
            Self::Count(_, number) => {
                site.say_count(*number, true, text);
                site.say_expected_count(text);
            }
            Self::Arc(_, source) => {
                say!(text, "an {} from {source} does not match {}", site.noun, site.expected)
            }
            Self::Unmet(_) => say!(text, "the other entities that it names do not fit {}", site.expected),
            Self::Misfit(part) => Fault {
                kind: FaultKind::Misfit,
                site: self.site(plan),
                number: *part as u64,
                ..Fault::default()
            }
            .say(plan, None, text),
        }
    }
}

impl Link {
    /// Whether there is more to say of the entity that it names.
    pub fn has_cause(&self, plan: &Plan, truth: Truth) -> bool {
        truth == Truth::Unknown || truth == Truth::False && plan.target_in(self.slot).role == Role::Shape
    }

    /// As in `, which fails <Place>`.
    pub fn say_verdict(&self, plan: &Plan, truth: Truth, text: &mut String) {
        let target = plan.target_in(self.slot);
        let expected = &plan.site(self.place.site).expected;
        match (target.role, truth) {
            (Role::OutsideClasses, Truth::True) => say!(text, ", which does not make it {expected}"),
            (Role::OutsideClasses, Truth::False) => {
                say!(text, ", which makes it {expected}, as it must not be")
            }
            (Role::OutsideClasses, Truth::Unknown) => text.push_str(", whose superclasses are not all known"),
            (Role::Normalizer, Truth::True) => say!(text, ", which has {}", target.name),
            (Role::Normalizer, Truth::False) => say!(text, ", which has no {}", target.name),
            (_, Truth::Unknown) => say!(text, ", which is undecided for {}", target.name),
            (Role::Shape, Truth::False) | (Role::NegatedShape, Truth::True) => {
                say!(text, ", which fails {}", target.name)
            }
            _ => say!(text, ", which conforms to {}, as it must not", target.name),
        }
    }
}

/// Adds to `outcome` what a settled formula has to say against its entity.
pub(crate) fn add_blames(
    Validator { plan, options, .. }: &Validator,
    formula: &Formula,
    cond: Cond,
    mut narrator: Option<&mut dyn Narrator>,
    outcome: &mut Outcome,
) -> io::Result<()> {
    let truth = formula.truth(cond);
    if truth == Truth::True {
        return Ok(());
    }
    let mut blames = Vec::new();
    formula.blame(cond, plan, &mut blames);
    let has_own_faults = !outcome.reasons.is_empty();
    for blame in blames.iter().take(MOST_FAULTS) {
        // Round a cycle, its own fault would be told a second time.
        if let (Blame::Link(link, Truth::False), Some(narrator), true) =
            (blame, narrator.as_deref_mut(), has_own_faults)
            && narrator.culprit(link)? == Some(outcome.id)
        {
            continue;
        }
        if truth == Truth::False {
            outcome.add_cause(blame.cause(plan));
        }
        let Some(narrator) = narrator.as_deref_mut() else { break };
        let mut message = String::with_capacity(160);
        blame.say(plan, options, &mut message);
        let absent = if let Blame::Link(link, truth) = blame {
            narrator.explain(link, *truth, &mut message)?
        } else {
            blame.absent_entity()
        };
        let statement = match blame {
            Blame::Link(Link { place, .. }, _) | Blame::Doubt(_, place) => {
                Some(&formula.text[place.statement.clone()]).filter(|name| !name.is_empty())
            }
            _ => None,
        };
        let mut reason = plan.site(blame.site(plan)).reason(message, statement);
        (reason.absent, reason.cause) = (absent, (truth == Truth::False).then(|| blame.cause(plan)));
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
