//! Tells which findings an earlier report has too. Line numbers and sentences change, so a finding goes by its place:
//! the entity, the property and the statement. What else the report says only decides among those of one place.

use std::collections::VecDeque;
use std::hash::Hash;
use std::io;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use wshex_validator::Sentence;

use super::earlier::{EarlierLines, EarlierReason, EarlierVerdict, EarlierViolation};
use crate::dataset::Dataset;
use crate::jobs::constraints::Constraint;
use crate::output::frame::Row;
use crate::{EntityId, Error, Outcome, Reason, ReasonKind, Verdict};

/// How the findings of a job stand to those of [`Settings::baseline`](crate::Settings::baseline). A finding is a
/// reason of a verdict, or a violation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Those that the baseline lacks. Only they are reported.
    pub new: u64,
    /// Those that both have.
    pub unchanged: u64,
    /// Those of the baseline that are gone.
    pub mended: u64,
    /// Those of the baseline whose entity or constraint was not checked this time, or is undecided now.
    pub unchecked: u64,
}

impl Comparison {
    pub(crate) fn add(&mut self, other: Self) {
        self.new += other.new;
        self.unchanged += other.unchanged;
        self.mended += other.mended;
        self.unchecked += other.unchecked;
    }
}

pub(crate) struct Baseline {
    lines: EarlierLines,
    /// How many each shape has. Those of violations, and of shapes that are not judged now, count for the first.
    findings: IndexMap<String, u64>,
    /// The shapes that it names, each with its place among those.
    earlier_shapes: IndexMap<String, Option<usize>>,
    /// What the constraints that are checked demand.
    demands: HashSet<String>,
}

/// What a report may have called a shape. That depends on which others its run had.
pub(crate) struct ShapeNames<'a> {
    pub current: &'a str,
    pub label: &'a str,
    /// As in `E10#human`.
    pub with_schema: String,
}

/// Of several with one label it is the first, since schemas tend to be added at the end.
fn shape_called(name: &str, shapes: &[ShapeNames<'_>]) -> Option<usize> {
    let by_name = shapes.iter().position(|shape| shape.current == name);
    by_name.or_else(|| shapes.iter().position(|shape| shape.with_schema == name || shape.label == name))
}

/// Pairs new findings with old ones of the same place, in rounds from the closest likeness to the loosest.
/// Returns the partner of each new one.
fn pair<Place: Hash + Eq>(
    old: impl Iterator<Item = Place>,
    new: &[Place],
    rounds: usize,
    are_alike: impl Fn(usize, usize, usize) -> bool,
) -> Vec<Option<usize>> {
    /// Reports list an entity's findings in one order, so a partner is near the front. A hub must not take squared time.
    const MOST_TRIED: usize = 64;
    let mut unpaired = HashMap::<Place, VecDeque<usize>>::default();
    for (index, place) in old.enumerate() {
        unpaired.entry(place).or_default().push_back(index);
    }
    let mut partners = vec![None; new.len()];
    for round in 0..rounds {
        for (index, place) in new.iter().enumerate() {
            if partners[index].is_none()
                && let Some(candidates) = unpaired.get_mut(place)
                && let Some(at) =
                    candidates.iter().take(MOST_TRIED).position(|&old| are_alike(round, old, index))
            {
                partners[index] = candidates.remove(at);
            }
        }
    }
    partners
}

/// A statement without an id goes by its position, which any edit may change.
fn lasting_id(statement: Option<&str>) -> Option<&str> {
    let is_position = |name: &str| name.starts_with('#') || name.starts_with('P') && name.contains('#');
    statement.filter(|name| !is_position(name))
}

fn has_phrase(text: &str, phrase: &str) -> bool {
    let ends_word = |at: usize| !text[at..].starts_with(|next: char| next.is_alphanumeric() || next == '-');
    text.match_indices(phrase).any(|(at, _)| ends_word(at + phrase.len()))
}

fn are_alike_reasons(round: usize, old: &EarlierReason<'_>, new: &Reason) -> bool {
    let Some(kind) = old.kind else {
        return round == 2
            || round == 1 && new.about.as_ref().is_some_and(|about| has_phrase(&old.message, about));
    };
    let is_open = |kind| matches!(kind, ReasonKind::Absent | ReasonKind::Undecided);
    let is_same_test = (kind == new.kind || is_open(kind) && is_open(new.kind)) && old.about == new.about;
    match round {
        0 => is_same_test && old.found == new.found && old.expected == new.expected,
        _ if kind == ReasonKind::Closed => is_same_test && old.found == new.found,
        _ => is_same_test,
    }
}

fn ids_in(text: &str) -> HashSet<EntityId> {
    Sentence::quoting(text).mentions.into_iter().map(|mention| mention.id).collect()
}

impl Baseline {
    /// That of the settings, for the verdicts on some shapes.
    pub fn of_verdicts(shapes: &[ShapeNames<'_>], dataset: &mut Dataset<'_>) -> Result<Option<Self>, Error> {
        let Some(path) = &dataset.settings.baseline else { return Ok(None) };
        let mut findings: IndexMap<String, u64> =
            shapes.iter().map(|shape| (shape.current.to_owned(), 0)).collect();
        let mut earlier_shapes = IndexMap::<String, Option<usize>>::new();
        let lines = EarlierLines::read(path, "validate", dataset.settings, |line| {
            let row: EarlierVerdict<'_> = serde_json::from_slice(line)?;
            let number = match earlier_shapes.get(&*row.shape) {
                Some(&number) => number,
                None => {
                    *earlier_shapes.entry(row.shape.to_string()).or_insert(shape_called(&row.shape, shapes))
                }
            };
            if let Some((_, count)) = findings.get_index_mut(number.unwrap_or(0)) {
                *count += row.reasons.len() as u64;
            }
            Ok(number.filter(|_| row.verdict != Verdict::Conforms).map(|_| row.id))
        })?;
        if !earlier_shapes.is_empty() && earlier_shapes.values().all(Option::is_none) {
            let earlier: Vec<&str> = earlier_shapes.keys().take(5).map(String::as_str).collect();
            let current: Vec<&str> = shapes.iter().take(5).map(|shape| shape.current).collect();
            dataset.warn(&format!(
                "the baseline is of the shape {}, and not of {}, so every finding is new",
                earlier.join(" and "),
                current.join(" or ")
            ));
        }
        Ok(Some(Self { lines, findings, earlier_shapes, demands: HashSet::default() }))
    }

    /// That of the settings, for the violations of these constraints. Its undecided tests count if those are listed.
    pub fn of_violations(
        constraints: &[Constraint],
        lists_undecided: bool,
        dataset: &Dataset<'_>,
    ) -> Result<Option<Self>, Error> {
        let Some(path) = &dataset.settings.baseline else { return Ok(None) };
        let mut checked = HashMap::<&str, Vec<_>>::default();
        for constraint in constraints {
            checked.entry(&constraint.constraint_type).or_default().push(constraint.property);
        }
        for properties in checked.values_mut() {
            properties.sort_unstable();
        }
        let labels: HashSet<&str> = constraints.iter().map(|constraint| &*constraint.label).collect();

        let mut findings = 0;
        let lines = EarlierLines::read(path, "constraints check", dataset.settings, |line| {
            let row: EarlierViolation<'_> = serde_json::from_slice(line)?;
            if row.undecided {
                return Ok(lists_undecided.then_some(row.entity));
            }
            findings += 1;
            let has_type = checked
                .get(&*row.constraint_type)
                .is_some_and(|own| own.binary_search(&row.property).is_ok());
            let is_checked = has_type || labels.contains(&*row.shape);
            Ok(is_checked.then_some(row.entity))
        })?;
        let demands = constraints.iter().filter_map(Constraint::demand).map(str::to_owned).collect();
        Ok(Some(Self {
            lines,
            findings: IndexMap::from([(String::new(), findings)]),
            earlier_shapes: IndexMap::new(),
            demands,
        }))
    }

    fn are_alike_violations(
        &self,
        round: usize,
        old: &EarlierViolation<'_>,
        new: &Row<'_>,
        constraint: &Constraint,
    ) -> bool {
        if let Some(found) = old.found.as_deref().filter(|_| !new.strays.is_empty()) {
            let known = ids_in(found);
            return new.strays.iter().all(|&stray| known.contains(&stray.into()));
        }
        let demand = constraint.demand().unwrap_or(new.message);
        let has_demand = || match &old.expected {
            Some(expected) => expected == demand,
            None => old.message.contains(demand),
        };
        // Labels are numbered, and so move when a property gains a constraint. They count only if the words have changed.
        let has_label = old.shape == constraint.label;
        match round {
            0 => has_label && has_demand(),
            1 => has_demand(),
            _ => has_label && old.expected.as_ref().is_none_or(|expected| !self.demands.contains(expected)),
        }
    }

    /// Completes the sum of what the entities gave for a shape. For violations, that is "".
    pub fn conclude(&self, shape: &str, sum: Comparison) -> Comparison {
        let findings = self.findings.get(shape).copied().unwrap_or_default();
        Comparison { unchecked: findings.saturating_sub(sum.unchanged + sum.mended), ..sum }
    }

    /// Drops the reasons that the entity had with the same verdict.
    pub fn sift_reasons(&self, shape: &str, outcome: &mut Outcome) -> io::Result<Comparison> {
        let lines = self.lines.of(outcome.id)?;
        let mut old = Vec::new();
        let mut mended = 0;
        for line in &lines {
            let row: EarlierVerdict<'_> = serde_json::from_slice(line)?;
            if self.earlier_shapes.get(&*row.shape) != Some(&self.findings.get_index_of(shape)) {
                continue;
            }
            if row.verdict == outcome.verdict {
                old.extend(row.reasons);
            } else if outcome.verdict == Verdict::Conforms {
                mended += row.reasons.len() as u64;
            }
        }
        let places: Vec<_> =
            outcome.reasons.iter().map(|new| (new.property, lasting_id(new.statement.as_deref()))).collect();
        let old_places = old.iter().map(|old| (old.property, lasting_id(old.statement.as_deref())));
        let partners = pair(old_places, &places, 3, |round, earlier, new| {
            are_alike_reasons(round, &old[earlier], &outcome.reasons[new])
        });

        let mut partners = partners.into_iter();
        let before = outcome.reasons.len();
        outcome.reasons.retain(|_| partners.next().flatten().is_none());
        outcome.drop_idle_causes();
        let unchanged = (before - outcome.reasons.len()) as u64;
        mended += old.len() as u64 - unchanged;
        Ok(Comparison { new: outcome.reasons.len() as u64, unchanged, mended, unchecked: 0 })
    }

    /// Drops the rows that the entity had. They are all its violations and undecided tests.
    pub fn sift_rows(
        &self,
        entity: EntityId,
        rows: &mut Vec<Row<'_>>,
        constraints: &[Constraint],
    ) -> io::Result<Comparison> {
        let lines = self.lines.of(entity)?;
        let old: Vec<EarlierViolation<'_>> =
            lines.iter().map(|line| serde_json::from_slice(line)).collect::<Result<_, _>>()?;
        let old_places = old.iter().map(|old| {
            (old.property, lasting_id(old.statement.as_deref()), &*old.constraint_type, &*old.context)
        });
        let places: Vec<_> = rows
            .iter()
            .map(|new| {
                (
                    new.property,
                    lasting_id(new.statement),
                    &*constraints[new.kind].constraint_type,
                    new.context,
                )
            })
            .collect();
        // What is undecided now is not mended, so in later rounds it takes a violation for its partner.
        let partners = pair(old_places, &places, 6, |round, earlier, at| {
            let (old, new) = (&old[earlier], &rows[at]);
            let may_pair = if round < 3 { old.undecided == new.is_undecided } else { new.is_undecided };
            may_pair && self.are_alike_violations(round % 3, old, new, &constraints[new.kind])
        });

        let mut comparison = Comparison {
            mended: old.iter().filter(|old| !old.undecided).count() as u64,
            ..Comparison::default()
        };
        let mut partners = partners.into_iter();
        rows.retain(|row| {
            let partner = partners.next().flatten();
            let is_paired = partner.is_some();
            let was_violated = partner.is_some_and(|index| !old[index].undecided);
            comparison.mended -= u64::from(was_violated);
            if row.is_undecided {
                return was_violated || !is_paired;
            }
            comparison.unchanged += u64::from(is_paired);
            comparison.new += u64::from(!is_paired);
            !is_paired
        });
        Ok(comparison)
    }
}
