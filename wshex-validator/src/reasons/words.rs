//! Puts faults into sentences.

use wikibase_dump::{Entity, PropertyId, Rank, Term, Value};

use crate::Options;
use crate::fault::{Fault, FaultKind, Found};
use crate::formula::Doubt;
use crate::outcome::{Cause, Reason};
use crate::plan::{Holder, Plan, Site};
use crate::truth::Interval;

/// Appends to a string, which cannot fail.
macro_rules! say {
    ($text:expr, $($format:tt)*) => {{
        use std::fmt::Write;
        _ = write!($text, $($format)*);
    }};
}
pub(crate) use say;

impl Site {
    /// What is tested, as the subject of a sentence.
    pub fn say_subject(&self, text: &mut String) {
        match (self.holder, self.property) {
            (Holder::Statement(property), _) => say!(text, "the {} of {property}", self.noun),
            (Holder::Reference(property), _) => say!(text, "{} in a reference of {property}", self.noun),
            (Holder::Others, _) => say!(text, "the subject of an {}", self.noun),
            (Holder::Entity, Some(_)) => text.push_str(&self.noun),
            (Holder::Entity, None) if self.noun.is_empty() => text.push_str("it"),
            (Holder::Entity, None) => say!(text, "the {}", self.noun),
        }
    }

    /// The languages that are asked for, if an entity has a term under `mul` and none in those.
    fn has_only_mul(&self, entity: &Entity) -> Option<String> {
        let (kind, languages) = self.terms.as_ref().filter(|(_, languages)| !languages.is_empty())?;
        let has =
            |language: &str| entity.terms(*kind).any(|term| term.language.eq_ignore_ascii_case(language));
        (has("mul") && !languages.iter().any(|language| has(language))).then(|| languages.join(" or "))
    }

    fn say_holder(&self, text: &mut String) {
        match self.holder {
            Holder::Entity | Holder::Others => text.push_str("it"),
            Holder::Statement(property) => say!(text, "a {property} statement"),
            Holder::Reference(property) => say!(text, "a reference of {property}"),
        }
    }

    /// As in "2 P31 statements".
    fn say_counted(&self, number: u64, text: &mut String) {
        let plural = if number == 1 { "" } else { "s" };
        let unit = if matches!(self.holder, Holder::Reference(_)) {
            "snak"
        } else if self.noun.starts_with("truthy") {
            "value"
        } else {
            "statement"
        };
        match self.noun.split_once(' ').unwrap_or((&self.noun, "")) {
            _ if number == 0 => say!(text, "no {}", self.noun),
            ("alias", "") if number > 1 => say!(text, "{number} aliases"),
            _ if self.is_attribute => say!(text, "{number} {}{plural}", self.noun),
            ("alias", rest) if number > 1 => say!(text, "{number} aliases {rest}"),
            (word, "") if word == "reference" => say!(text, "{number} {word}{plural}"),
            (word, rest) if word == "qualifier" || self.property.is_none() => {
                say!(text, "{number} {word}{plural} {rest}")
            }
            _ => say!(text, "{number} {} {unit}{plural}", self.noun),
        }
    }

    /// "it has no P31; expected exactly 1". With `passing`, only those that pass the test were counted.
    pub fn say_count(&self, number: u64, passing: bool, text: &mut String) {
        self.say_holder(text);
        text.push_str(" has ");
        self.say_counted(number, text);
        if passing && !self.demands.is_empty() {
            say!(text, " that {} {}", if number > 1 { "match" } else { "matches" }, self.demands);
        }
    }

    pub fn say_expected_count(&self, text: &mut String) {
        self.count.iter().for_each(|count| say!(text, "; expected {count}"));
    }

    /// Ends a sentence with its place, and makes it a reason.
    pub fn reason(&self, mut message: String, statement: Option<&str>) -> Reason {
        message.push_str(" (");
        if let Some(statement) = statement {
            say!(message, "statement {}, ", statement.escape_debug());
        }
        say!(message, "{} line {})", self.file.as_deref().unwrap_or("schema"), self.line);
        Reason {
            message,
            property: self.property,
            statement: statement.map(str::to_owned),
            line: self.line,
            file: self.file.clone(),
            absent: None,
            cause: None,
        }
    }
}

impl Fault {
    pub fn cause(&self) -> Cause {
        // Whether one value is wrong or all of several are, it is the same cause to a summary.
        let has_only_others = self.kind == FaultKind::Passing && !matches!(self.found, Found::Nothing);
        Cause { site: self.site, kind: if has_only_others { FaultKind::Value } else { self.kind } }
    }

    fn value(&self, entity: Option<&Entity>) -> Option<String> {
        Some(match self.found {
            Found::Nothing => return None,
            Found::Entity(id) => id.to_string(),
            Found::Number(number) => number.to_string(),
            Found::Main(index) => entity?.statement(index).main().value().to_string(),
            Found::Snak(index) => entity?.snak(index).value().to_string(),
            Found::Term(index) => {
                let Term { text, language, .. } = entity?.term(index);
                Value::Text { text, language }.to_string()
            }
        })
    }

    pub fn reason(&self, plan: &Plan, entity: &Entity) -> Reason {
        let mut message = String::with_capacity(160);
        self.say(plan, Some(entity), &mut message);
        let statement = self.statement.map(|index| entity.statement(index));
        let position = statement
            .filter(|statement| statement.id().is_none())
            .map(|statement| format!("#{}", statement.position() + 1));
        let reason = plan
            .site(self.site)
            .reason(message, statement.and_then(|statement| statement.id()).or(position.as_deref()));
        Reason {
            property: statement.map(|statement| statement.main().property()).or(reason.property),
            cause: Some(self.cause()),
            ..reason
        }
    }

    /// Without the entity, the sentence leaves out what only that could tell.
    pub fn say(&self, plan: &Plan, entity: Option<&Entity>, text: &mut String) {
        let (site, value) = (plan.site(self.site), self.value(entity));
        if self.alternatives > 1 {
            say!(text, "it meets none of {} alternatives; in the nearest, ", self.alternatives);
        }
        match self.kind {
            FaultKind::Unmet | FaultKind::Elsewhere => say!(text, "it is not {}", site.expected),
            FaultKind::Never => text.push_str(&site.expected),
            FaultKind::Negation => say!(text, "it is {}, which it must not be", site.expected),
            FaultKind::Value | FaultKind::NoFit => {
                site.say_subject(text);
                match value {
                    Some(value) => say!(text, " is {value}; expected {}", site.expected),
                    None => say!(text, " is not {}", site.expected),
                }
                if let Some(languages) = entity.and_then(|entity| site.has_only_mul(entity)) {
                    say!(text, ", and it has no {} in {languages}, only one under `mul`", site.noun);
                }
            }
            FaultKind::Rank => {
                let rank = [Rank::Deprecated, Rank::Normal, Rank::Preferred][self.number as usize % 3];
                say!(text, "a {} statement", site.noun);
                value.iter().for_each(|value| say!(text, ", with the value {value},"));
                say!(text, " has {} rank; expected {}", rank.name(), site.expected);
            }
            FaultKind::Missing | FaultKind::Count | FaultKind::Passing => {
                site.say_count(self.number, self.kind == FaultKind::Passing, text);
                let counted =
                    entity.zip(site.property).filter(|_| site.holder == Holder::Entity && self.number > 0);
                if counted.is_some_and(|(entity, property)| {
                    entity.statements_of(property).any(|statement| statement.is_inferred())
                }) {
                    text.push_str(", counting what is inferred");
                }
                match value {
                    _ if entity.and_then(|entity| site.has_only_mul(entity)).is_some() => {
                        text.push_str(", only one under `mul`")
                    }
                    Some(value) => say!(text, ", only others such as {value}"),
                    None => {}
                }
                match site.count {
                    // In a chain of reasons, "it has no P17" says enough.
                    Some(Interval { min: 1, .. }) if entity.is_none() && self.number == 0 => {}
                    Some(_) => site.say_expected_count(text),
                    None if site.property.is_some() => say!(text, " that makes it {}", site.expected),
                    None => {}
                }
            }
            FaultKind::Closed => {
                site.say_holder(text);
                let noun = if matches!(site.holder, Holder::Statement(_)) { "the qualifier " } else { "" };
                let block = if site.holder == Holder::Entity { "shape" } else { "block" };
                say!(
                    text,
                    " has {noun}{}, which the closed {block} does not allow",
                    PropertyId(self.number as u32)
                );
            }
            FaultKind::StrayReference => {
                say!(text, "reference {} of ", self.number);
                site.say_holder(text);
                say!(text, " does not match {}, as all must", site.expected);
            }
            FaultKind::Misfit => self.say_misfit(plan, entity, text),
        }
    }

    fn say_misfit(&self, plan: &Plan, entity: Option<&Entity>, text: &mut String) {
        const MOST_LISTED: usize = 6;
        let (site, part) = (plan.site(self.site), &plan.parts[self.number as usize]);
        let count = |property| match (entity, site.holder, self.statement) {
            (Some(entity), Holder::Entity, _) => Some(entity.statements_of(property).len()),
            (Some(entity), Holder::Statement(_), Some(index)) => {
                Some(entity.statement(index).qualifiers().filter(|snak| snak.property() == property).count())
            }
            _ => None,
        };
        let counts = part
            .keys
            .iter()
            .filter(|key| !key.inverse)
            .map(|key| Some((key.property, count(key.property).filter(|_| key.derived.is_none())?)));
        let present = counts.collect::<Option<Vec<_>>>().map(|counts| {
            let listed = counts.into_iter().filter(|&(_, count)| count > 0).take(MOST_LISTED);
            listed.map(|(property, count)| format!("{count} × {property}")).collect::<Vec<_>>().join(", ")
        });
        site.say_holder(text);
        match present.as_deref() {
            Some("") => say!(text, " has nothing of {}", site.expected),
            Some(present) => say!(text, " has {present}, which does not fit {}", site.expected),
            None => say!(text, " does not fit {}", site.expected),
        }
    }
}

impl Doubt {
    /// Words that fit every case of it.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::Absent(_) => "an entity that is needed is not in the input",
            Self::Recursion => "a recursive shape is undecided on an entity that is needed",
            Self::Incoming | Self::SharedIncoming => "incoming statements are not gathered",
            Self::Stated => "the schema leaves it undecided",
            Self::NoDatatype => "a string names no datatype",
            Self::CostlyPattern => "a pattern takes more work than the limit allows",
            Self::CostlyMatch => "matching takes more work than the limit allows",
            Self::NoRevision => "the JSON names no revision",
            Self::Partial => "it must be compared with all other entities, which are not at hand",
            Self::Commons => "Commons could not be asked whether the page exists",
        }
    }

    pub fn say(self, site: &Site, options: &Options, text: &mut String) {
        match self {
            Self::Absent(id) => say!(text, "it needs {id}, which {}", options.absence(id)),
            Self::Incoming => say!(
                text,
                "{} tests the statements of other entities, which are not all at hand",
                site.expected
            ),
            Self::SharedIncoming => say!(
                text,
                "{} tests incoming statements beside the braces of a parent, which is not supported",
                site.expected
            ),
            Self::Stated => text.push_str(&site.expected),
            Self::CostlyMatch => text.push_str("matching it takes more work than the limit allows"),
            Self::NoRevision => {
                text.push_str("its JSON lacks `lastrevid` or `modified`, which the schema tests")
            }
            Self::Partial | Self::Commons | Self::Recursion => text.push_str(self.phrase()),
            Self::NoDatatype => {
                site.say_subject(text);
                say!(text, " is a string that names no datatype, so it may or may not be {}", site.expected);
            }
            Self::CostlyPattern => {
                site.say_subject(text);
                say!(text, " takes more work than the limit allows to match against {}", site.expected);
            }
        }
    }
}

impl Cause {
    /// A phrase that fits every entity with this cause.
    pub(crate) fn describe(self, plan: &Plan) -> String {
        let (site, mut text) = (plan.site(self.site), String::new());
        match self.kind {
            FaultKind::Count | FaultKind::Passing => {
                say!(text, "the count of {}", site.noun);
                if self.kind == FaultKind::Passing && !site.demands.is_empty() {
                    say!(text, " matching {}", site.demands);
                }
                say!(text, " should be {}", site.count.unwrap_or(Interval::ANY));
            }
            FaultKind::Rank => say!(text, "a {} statement is not of {}", site.noun, site.expected),
            FaultKind::Closed => {
                text.push_str("it has a property that a closed shape or block does not allow")
            }
            FaultKind::StrayReference => say!(text, "a reference does not match {}", site.expected),
            FaultKind::Misfit => say!(text, "the statements do not fit {}", site.expected),
            kind => Fault { kind, site: self.site, ..Fault::default() }.say(plan, None, &mut text),
        }
        text
    }
}
