//! Ranks the values at which violations are to be mended, and says what each lacks.

use std::io;

use foldhash::HashMap;
use wshex_validator::{Sentence, say};

use super::constraint::Constraint;
use crate::findings::ranking::{EXAMPLES, Ranking};
use crate::{CauseCount, EntityId, PropertyId, Settings};

pub(super) struct Roots<'a> {
    /// Its examples are the entities that have the violations.
    by_entity: Ranking,
    /// The same counts, and so the same order. Its examples are the properties whose constraints are violated.
    by_property: Ranking,
    /// One constraint for each demand.
    constraints: HashMap<u64, &'a Constraint>,
}

impl<'a> Roots<'a> {
    pub fn new(settings: &Settings) -> Self {
        Self {
            by_entity: Ranking::one_of(2, settings),
            by_property: Ranking::one_of(2, settings),
            constraints: HashMap::default(),
        }
    }

    /// `entity` has `root` as a value of `property`.
    pub fn add(
        &mut self,
        root: EntityId,
        constraint: &'a Constraint,
        property: Option<PropertyId>,
        entity: EntityId,
    ) -> io::Result<()> {
        let (Some(key), Some(property)) = (constraint.root_key(), property) else { return Ok(()) };
        self.constraints.entry(key).or_insert(constraint);
        self.by_entity.add((root, key), entity, true)?;
        self.by_property.add((root, key), property.into(), true)
    }

    /// The commonest first.
    pub fn finish(self) -> io::Result<Vec<CauseCount>> {
        let mut roots = Vec::new();
        let ranked = self.by_entity.finish()?.into_iter().zip(self.by_property.finish()?);
        for (((root, key), count), (_, properties)) in ranked {
            let description = describe(root, properties.examples(), self.constraints[&key]);
            roots.push(CauseCount {
                count: count.all,
                alone: count.alone,
                examples: count.examples().to_vec(),
                entity: Some(root),
                key,
                ..CauseCount::of_sentence(description)
            });
        }
        Ok(roots)
    }
}

/// As in "edit Q2: as a value of P3, it should also have P21". A bare id at the start would be taken for the constrained
/// property, which stands there in the list of causes.
fn describe(root: EntityId, properties: &[EntityId], constraint: &Constraint) -> Sentence {
    let mut text = Sentence::default();
    say!(text, "edit ", root, ": as a value of ");
    if properties.len() == EXAMPLES {
        say!(text, "properties such as ");
    }
    for (index, property) in properties.iter().enumerate() {
        say!(text, if index == 0 { "" } else { " and " }, property);
    }
    let Some(demand) = constraint.demand() else {
        say!(text, ", it should meet <", constraint.label, ">");
        return text;
    };
    let mut demand = match demand.strip_prefix("the value should") {
        Some(rest) => Sentence::quoting(format!("it should{rest}")),
        None => Sentence::quoting(demand),
    };
    demand.shorten(140);
    say!(text, ", ", demand, " [", constraint.name, "]");
    text
}
