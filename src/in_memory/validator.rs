//! One entity or edit against a shape.

use wshex_validator::Listing;

use super::world::{World, find};
use super::{Context, options};
use crate::jobs::prepare::{Wants, compile};
use crate::{Edits, Entity, Error, Outcome, Schema, Settings};

/// A shape of a schema, compiled once. Threads can share it.
///
/// ```
/// use wshex::{Entity, ReasonKind, Schema, Settings, Validator, Verdict};
///
/// let schema = Schema::from_text("named.wshex", "<Named> Label (en -> .)")?;
/// let validator = Validator::new(&schema, &Settings::default())?;
/// let outcome = validator.check(&Entity::from_json(br#"{"id":"Q1"}"#)?, &[])?;
/// assert_eq!(outcome.verdict, Verdict::Fails);
/// assert_eq!(outcome.reasons[0].kind, ReasonKind::Missing);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Validator {
    validator: wshex_validator::Validator,
    world: World,
}

impl Validator {
    /// Takes the shape, the way to read absent entities, and where to fetch them from `settings`. Their selection and
    /// edits are not used: whatever is handed to [`check`](Self::check) is judged. Fails if they ask for rules or a date.
    pub fn new(schema: &Schema, settings: &Settings) -> Result<Self, Error> {
        let wants = Wants { reasons: true, details: true, ..Wants::default() };
        let validator = compile(Some(schema), settings, options(settings)?, wants)?;
        let mut corrections = settings.corrections();
        corrections.namespace = settings.namespace(Some(schema.namespace())).to_owned();
        Ok(Self { validator, world: World::new(corrections, settings.fetch.clone()) })
    }

    /// Lets it look up these entities.
    #[must_use]
    pub fn with_context(mut self, context: Context) -> Self {
        self.world.context = context;
        self
    }

    /// The label of the shape.
    pub fn shape(&self) -> &str {
        self.validator.shape()
    }

    /// The outcome that `entity` has in an input of the context, `others` and then itself.
    pub fn check(&self, entity: &Entity, others: &[Entity]) -> Result<Outcome, Error> {
        let entity = self.world.complete(entity)?;
        self.judge(&entity, others, Listing::Usual)
    }

    /// Lays edits over their entities, all together, and gives the outcome of each edited entity with only the reasons
    /// that are new. One that has no faults but those from before is left out. An edit goes over the JSON of its
    /// entity in `current`, or else over that in the context, or else over that on the wiki.
    pub fn check_edits(&self, edits: &Edits, current: &[&[u8]]) -> Result<Vec<Outcome>, Error> {
        let change = self.world.change(edits, current)?;
        let mut outcomes = Vec::new();
        for id in change.ids {
            let Some(entity) = find(&change.after, id) else { continue };
            let mut outcome = self.judge(entity, &change.after, Listing::EveryFault)?;
            if !outcome.reasons.is_empty()
                && let Some(entity) = find(&change.before, id)
                && !outcome.keep_what_is_new(&self.judge(
                    entity,
                    &change.before,
                    Listing::EveryAlternative,
                )?)
            {
                continue;
            }
            outcomes.push(outcome);
        }
        Ok(outcomes)
    }

    fn judge(&self, entity: &Entity, others: &[Entity], listing: Listing) -> Result<Outcome, Error> {
        let outcome = self
            .world
            .settle(others, |around| self.validator.validate_with_listing(entity, entity, around, listing))?;
        outcome.ok_or_else(|| Error::Usage(format!("{} was not judged", entity.id())))
    }
}

impl std::fmt::Debug for Validator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Validator").field(&self.shape()).finish()
    }
}
