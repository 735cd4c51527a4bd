//! Verdicts and their reasons.

use std::fmt;

use serde::{Deserialize, Serialize};
use wikibase_dump::{EntityId, PropertyId};

use crate::Mention;
use crate::fault::FaultKind;
use crate::plan::{Plan, SiteId};
use crate::truth::Truth;

/// Whether an entity meets a shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cause {
    pub(crate) site: SiteId,
    pub(crate) kind: FaultKind,
    /// The number of the property that a closed shape does not allow, or else 0.
    #[serde(default)]
    pub(crate) stray: u32,
}

impl Cause {
    pub(crate) fn new(site: SiteId, kind: FaultKind) -> Self {
        Self { site, kind, stray: 0 }
    }
    /// The cause as one number.
    pub fn to_bits(self) -> u64 {
        u64::from(self.stray) << 32 | u64::from(self.site) << 4 | self.kind as u64
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    pub fn from_bits(bits: u64) -> Self {
        Self {
            site: bits as SiteId >> 4,
            kind: FaultKind::from_number(bits & 15),
            stray: (bits >> 32) as u32,
        }
    }
}

/// What sort of thing a reason says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ReasonKind {
    /// The entity as a whole is not what was expected.
    #[default]
    Unmet,
    /// It has none of something that it needs.
    Missing,
    /// It has too many, or too few.
    Count,
    /// A value is not what was expected.
    Value,
    /// A statement has the wrong rank.
    Rank,
    /// It has a property that a closed shape or block does not allow.
    Closed,
    /// A reference of a statement does not match, where all must.
    Reference,
    /// Its statements cannot be shared out among a group of constraints.
    Group,
    /// An entity that it names fails a shape, or meets one that it must not.
    Link,
    /// The verdict waits for an entity that the input lacks.
    Absent,
    /// The verdict is open for another cause, such as a cycle through `NOT`.
    Undecided,
}

impl From<FaultKind> for ReasonKind {
    fn from(kind: FaultKind) -> Self {
        match kind {
            FaultKind::Unmet | FaultKind::Negation | FaultKind::Never => Self::Unmet,
            FaultKind::Missing => Self::Missing,
            FaultKind::Count | FaultKind::Passing => Self::Count,
            FaultKind::Value | FaultKind::NoFit => Self::Value,
            FaultKind::Rank => Self::Rank,
            FaultKind::Closed => Self::Closed,
            FaultKind::StrayReference => Self::Reference,
            FaultKind::Misfit => Self::Group,
            FaultKind::Elsewhere => Self::Link,
            FaultKind::Awaited => Self::Absent,
            FaultKind::Open => Self::Undecided,
        }
    }
}

/// Another entity that a reason leads to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChainLink {
    /// The entity.
    pub entity: EntityId,
    /// The line of the schema at which it fails or is undecided; `None` if the reason says no more of it.
    pub line: Option<usize>,
    /// The imported schema that the line is in.
    pub file: Option<String>,
    /// The property that the line tests.
    #[serde(default)]
    pub property: Option<PropertyId>,
    /// What is wrong with it at that line.
    #[serde(default)]
    pub cause: Option<Cause>,
}

impl ChainLink {
    pub(crate) fn at(entity: EntityId, cause: Cause, plan: &Plan) -> Self {
        let site = plan.site(cause.site);
        Self {
            entity,
            line: Some(site.line),
            file: site.file.clone(),
            property: site.property,
            cause: Some(cause),
        }
    }
}

/// Where a chain of reasons ends: the place to mend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Root<'a> {
    /// The last entity of the chain.
    pub id: EntityId,
    /// The line of the schema at which it fails. If the chain says no more of it, the line that asks about it.
    pub line: usize,
    /// The imported schema that the line is in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<&'a str>,
}

/// One fault of an entity, or one thing that its verdict waits for.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    /// What sort of thing it says.
    pub kind: ReasonKind,
    /// The value, count, rank or property that was found, if [`Options::details`](crate::Options::details) is set.
    pub found: Option<String>,
    /// What the schema asks for there, likewise.
    pub expected: Option<String>,
    /// What is tested there, likewise: `P31`, `qualifier P580`, `label in en`.
    #[serde(default)]
    pub about: Option<String>,
    /// What it counts as in a summary, if its entity is undecided.
    #[serde(default)]
    pub open_cause: Option<Cause>,
    /// The other entities that it leads through, in order. Of a long chain, the middle is left out.
    pub chain: Vec<ChainLink>,
    /// Where `message` names entities and properties.
    pub mentions: Vec<Mention>,
    pub(crate) text_length: usize,
    /// By how many a count misses what is expected.
    pub(crate) miscount: u64,
}

impl Reason {
    /// What makes two faults the same one. A count that comes nearer to what is expected is still the same fault.
    fn identity(&self) -> (Option<Cause>, usize, Option<EntityId>, String) {
        let words = match self.kind {
            ReasonKind::Count => {
                self.statement.as_deref().filter(|name| !name.starts_with('#')).unwrap_or_default()
            }
            _ => self.text(),
        };
        let through = self.chain.first().map(|link| link.entity);
        (self.cause, self.line, through, words.to_owned())
    }

    /// Where its chain ends, if it leads to another entity.
    pub fn root(&self) -> Option<Root<'_>> {
        let id = self.absent.or(self.chain.last().map(|link| link.entity))?;
        Some(match self.chain.iter().rfind(|link| link.line.is_some()) {
            Some(link) => Root { id, line: link.line?, file: link.file.as_deref() },
            None => Root { id, line: self.line, file: self.file.as_deref() },
        })
    }

    /// The message without the statement and the line that it ends with.
    pub fn text(&self) -> &str {
        self.message.get(..self.text_length).unwrap_or(&self.message)
    }
}

/// The verdict on one entity.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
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
    /// With [`Options::statistics`](crate::Options::statistics), the places that it was tested at.
    #[doc(hidden)]
    #[serde(skip)]
    pub tested: Vec<Cause>,
    /// And those of them that are undecided, whatever the verdict is.
    #[doc(hidden)]
    #[serde(skip)]
    pub open: Vec<Cause>,
}

impl Outcome {
    /// Makes it say that an entity conforms.
    #[doc(hidden)]
    #[inline]
    pub fn set_conforming(&mut self, id: EntityId) {
        self.begin(id, Truth::True);
    }

    #[inline]
    pub(crate) fn begin(&mut self, id: EntityId, truth: Truth) {
        self.id = id;
        self.verdict = truth.into();
        self.reasons.clear();
        self.causes.clear();
        self.tested.clear();
        self.open.clear();
    }

    /// Drops the reasons that the same entity had with the same verdict in an `earlier` outcome, though its statements
    /// may have moved. Returns whether anything is left to report.
    pub fn keep_what_is_new(&mut self, earlier: &Self) -> bool {
        if self.verdict == Verdict::Conforms || self.verdict != earlier.verdict {
            return true;
        }
        let mut known = foldhash::HashMap::<_, Vec<u64>>::default();
        for reason in &earlier.reasons {
            known.entry(reason.identity()).or_default().push(reason.miscount);
        }
        self.reasons.retain(|reason| {
            let miscount = known.get_mut(&reason.identity()).and_then(Vec::pop);
            miscount.is_none_or(|before| reason.miscount > before)
        });
        self.drop_idle_causes();
        !self.reasons.is_empty()
    }

    /// Drops the causes that no reason has any more.
    #[doc(hidden)]
    pub fn drop_idle_causes(&mut self) {
        self.causes.retain(|&cause| self.reasons.iter().any(|reason| reason.cause == Some(cause)));
    }

    pub(crate) fn drop_repeated_reasons(&mut self) {
        let mut seen = foldhash::HashSet::default();
        self.reasons.retain(|reason| seen.insert(reason.message.clone()));
    }

    /// Says that the list of reasons has been cut.
    pub(crate) fn note_further_reasons(&mut self) {
        if let Some(last) = self.reasons.last() {
            let message = "it may have further faults, past the limit of those that are listed".to_owned();
            let note = Reason {
                text_length: message.len(),
                message,
                line: last.line,
                cause: last.cause,
                ..Reason::default()
            };
            self.reasons.push(note);
        }
    }

    pub(crate) fn add_cause(&mut self, cause: Cause) {
        if !self.causes.contains(&cause) {
            self.causes.push(cause);
        }
    }
}
