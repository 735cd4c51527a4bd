//! Verdicts and their reasons.

use std::fmt;

use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{EntityId, PropertyId};

use crate::fault::FaultKind;
use crate::plan::SiteId;
use crate::truth::Truth;

/// Whether an entity meets a shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Verdict {
    /// It does.
    #[default]
    Conforms,
    /// It does not.
    Fails,
    /// The answer depends on something that the input lacks.
    Undecided,
}

impl Verdict {
    /// The three verdicts, in the order of their numbers.
    pub const ALL: [Self; 3] = [Self::Conforms, Self::Fails, Self::Undecided];

    /// `conforms`, `fails` or `undecided`.
    pub fn name(self) -> &'static str {
        ["conforms", "fails", "undecided"][self as usize]
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl From<Truth> for Verdict {
    fn from(truth: Truth) -> Self {
        match truth {
            Truth::True => Self::Conforms,
            Truth::False => Self::Fails,
            Truth::Unknown => Self::Undecided,
        }
    }
}

/// A kind of failure at a place in the schema: what a summary counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cause {
    pub(crate) site: SiteId,
    pub(crate) kind: FaultKind,
}

impl Cause {
    /// The cause as one number.
    pub fn to_bits(self) -> u64 {
        u64::from(self.site) << 4 | self.kind as u64
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    pub fn from_bits(bits: u64) -> Self {
        Self { site: (bits >> 4) as SiteId, kind: FaultKind::from_number(bits & 15) }
    }
}

/// One fault of an entity, or one thing that its verdict waits for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// A sentence that says what was found and what was expected, and where.
    pub message: String,
    /// The property of the statement that it is about.
    pub property: Option<PropertyId>,
    /// The id of that statement; for one without an id, `#` and its place among those of its property.
    pub statement: Option<String>,
    /// The line of the schema.
    pub line: usize,
    /// The imported schema that the line is in.
    pub file: Option<String>,
    /// The entity that the input lacks.
    pub absent: Option<EntityId>,
    /// What it counts as in a summary, if its entity fails.
    pub cause: Option<Cause>,
}

impl Reason {
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.put_bytes(self.message.as_bytes());
        out.put(self.property.map_or(0, |property| u64::from(property.0) + 1));
        [&self.statement, &self.file]
            .into_iter()
            .for_each(|text| out.put_bytes(text.as_deref().unwrap_or_default().as_bytes()));
        out.put(self.line as u64);
        out.put(self.cause.map_or(0, |cause| cause.to_bits() + 1));
    }

    pub(crate) fn decode(bytes: &mut &[u8]) -> Self {
        let (message, property) =
            (bytes.text().to_owned(), bytes.number().checked_sub(1).map(|number| PropertyId(number as u32)));
        let [statement, file] =
            [(); 2].map(|()| Some(bytes.text()).filter(|text| !text.is_empty()).map(str::to_owned));
        let (line, cause) = (bytes.number() as usize, bytes.number().checked_sub(1).map(Cause::from_bits));
        Self { message, property, statement, file, line, absent: None, cause }
    }
}

/// The verdict on one entity.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The entity.
    pub id: EntityId,
    /// The verdict.
    pub verdict: Verdict,
    /// Why it fails or is undecided, if reasons were asked for.
    pub reasons: Vec<Reason>,
    /// The causes of a failure, each once. Without reasons, only the first is looked for.
    pub causes: Vec<Cause>,
}

impl Outcome {
    pub(crate) fn begin(&mut self, id: EntityId, truth: Truth) {
        (self.id, self.verdict) = (id, truth.into());
        self.reasons.clear();
        self.causes.clear();
    }

    pub(crate) fn drop_repeated_reasons(&mut self) {
        let mut seen = foldhash::HashSet::default();
        self.reasons.retain(|reason| seen.insert(reason.message.clone()));
    }

    /// Says that the list of reasons has been cut.
    pub(crate) fn note_further_reasons(&mut self) {
        if let Some(last) = self.reasons.last() {
            let message = "it may have further faults, past the limit of those that are listed".to_owned();
            self.reasons.push(Reason {
                message,
                property: None,
                statement: None,
                absent: None,
                ..last.clone()
            });
        }
    }

    pub(crate) fn add_cause(&mut self, cause: Cause) {
        if !self.causes.contains(&cause) {
            self.causes.push(cause);
        }
    }
}
