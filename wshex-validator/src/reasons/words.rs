//! Puts faults into sentences.

use wikibase_dump::{Entity, PropertyId, Rank, Term, Value};

use super::{Phrase, Sentence};
use crate::fault::{Fault, FaultKind, Found};
use crate::formula::Doubt;
use crate::outcome::{Cause, ChainLink, Reason, ReasonKind};
use crate::plan::{Holder, Plan, Site};
use crate::truth::Interval;
use crate::{Options, say};

impl Site {
    /// What is tested, as the subject of a sentence.
    pub fn say_subject(&self, text: &mut Sentence) {
        match (self.holder, self.property) {
            (Holder::Statement(property), _) => say!(text, "the ", self.noun, " of ", property),
            (Holder::Reference(property), _) => say!(text, self.noun, " in a reference of ", property),
            (Holder::Others, _) => say!(text, "the subject of an ", self.noun),
            (Holder::Entity, Some(_)) => say!(text, self.noun),
            (Holder::Entity, None) if self.noun.text.is_empty() => say!(text, "it"),
            (Holder::Entity, None) => say!(text, "the ", self.noun),
        }
    }

    /// The languages that are asked for, if an entity has a term under `mul` and none in those.
    fn has_only_mul(&self, entity: &Entity) -> Option<String> {
        let (kind, languages) = self.terms.as_ref().filter(|(_, languages)| !languages.is_empty())?;
        let has =
            |language: &str| entity.terms(*kind).any(|term| term.language.eq_ignore_ascii_case(language));
        (has("mul") && !languages.iter().any(|language| has(language))).then(|| languages.join(" or "))
    }

    /// Whether it takes a string, and no text of any language.
    fn asks_for_plain_string(&self) -> bool {
        let expected = &self.expected.text;
        expected.contains("a string") && !expected.contains("with a language") && !expected.contains('@')
    }

    fn say_holder(&self, text: &mut Sentence) {
        match self.holder {
            Holder::Entity | Holder::Others => say!(text, "it"),
            Holder::Statement(property) => say!(text, "a ", property, " statement"),
            Holder::Reference(property) => say!(text, "a reference of ", property),
        }
    }

    /// As in "2 P31 statements".
    fn say_counted(&self, number: u64, passing: bool, text: &mut Sentence) {
        if number == 0 {
            let rank = if self.is_truthy && passing { "best-ranked " } else { "" };
            return say!(text, "no ", rank, self.noun);
        }
        self.say_amount(&number, number == 1, text);
    }

    fn say_amount(&self, amount: &dyn Phrase, is_one: bool, text: &mut Sentence) {
        let noun = &self.noun.text;
        let first_word = noun.split(' ').next().unwrap_or_default();
        let plural = match first_word {
            _ if is_one => "",
            "alias" => "es",
            _ => "s",
        };
        if self.is_attribute {
            say!(text, amount, " ", self.noun, plural);
        } else if first_word == "qualifier" || noun == "reference" || self.property.is_none() {
            say!(text, amount, " ", first_word, plural, self.noun.tail(first_word.len()));
        } else if matches!(self.holder, Holder::Reference(_)) {
            say!(text, amount, " ", self.noun, " value", plural);
        } else if self.is_truthy {
            say!(text, amount, " best-ranked ", self.noun, " value", plural);
        } else {
            say!(text, amount, " ", self.noun, " statement", plural);
        }
    }

    /// "it has no P31; expected exactly 1". With `passing`, only those that pass the test were counted.
    pub fn say_count(&self, number: u64, passing: bool, text: &mut Sentence) {
        self.say_holder(text);
        say!(text, " has ");
        self.say_counted(number, passing, text);
        if passing && !self.demands.text.is_empty() {
            say!(text, " ", self.demands);
        }
    }

    pub fn say_expected_count(&self, text: &mut Sentence) {
        if let Some(count) = self.count {
            say!(text, "; expected ", count);
        }
    }

    /// Ends a sentence with its place, and makes it a reason.
    pub fn reason(&self, kind: ReasonKind, mut text: Sentence, statement: Option<&str>) -> Reason {
        let text_length = text.text.len();
        say!(text, " (");
        if let Some(statement) = statement {
            say!(text, "statement ", statement.escape_debug(), ", ");
        }
        say!(text, self.file.as_deref().unwrap_or("schema"), " line ", self.line, ")");
        Reason {
            kind,
            message: text.text,
            mentions: text.mentions,
            text_length,
            property: self.property,
            statement: statement.map(str::to_owned),
            line: self.line,
            file: self.file.clone(),
            ..Reason::default()
        }
    }

    /// Fills in what a script needs of a reason, but for what was found.
    pub fn add_details(&self, reason: &mut Reason) {
        reason.expected = self.expectation(reason.kind);
        if !self.noun.text.is_empty() {
            reason.about = Some(self.noun.text.clone());
        }
    }

    /// What a reason of this kind expected.
    fn expectation(&self, kind: ReasonKind) -> Option<String> {
        match (kind, self.count) {
            (ReasonKind::Missing | ReasonKind::Count, Some(count)) => Some(count.to_string()),
            _ if self.expected.text.is_empty() => None,
            _ => Some(self.expected.text.clone()),
        }
    }
}

/// For a value as it is written, such as `"Rome"@en`. In a chain of reasons, only that is left of it.
fn is_text_with_language(value: &Sentence) -> bool {
    value.text.starts_with('"') && !value.text.ends_with('"')
}

impl Fault {
    pub fn cause(&self) -> Cause {
        // Whether one value is wrong or all of several are, it is the same cause to a summary.
        let has_only_others = self.kind == FaultKind::Passing && !matches!(self.found, Found::Nothing);
        let mut cause = Cause::new(self.site, if has_only_others { FaultKind::Value } else { self.kind });
        if self.kind == FaultKind::Closed {
            cause.stray = self.number as u32;
        }
        cause
    }

    pub fn value(&self, entity: Option<&Entity>) -> Option<Sentence> {
        let mut text = Sentence::default();
        match self.found {
            Found::Nothing => return None,
            Found::Entity(id) => say!(text, id),
            Found::Number(number) => say!(text, number),
            Found::Main(index) => say!(text, entity?.statement(index).main().value()),
            Found::Snak(index) => say!(text, entity?.snak(index).value()),
            Found::Term(index) => {
                let Term { text: words, language, .. } = entity?.term(index);
                say!(text, Value::Text { text: words, language });
            }
        }
        Some(text)
    }

    fn rank(&self) -> Rank {
        [Rank::Deprecated, Rank::Normal, Rank::Preferred][self.number as usize % 3]
    }

    pub fn found(&self, value: Option<&Sentence>) -> Option<String> {
        match self.cause().kind.into() {
            ReasonKind::Missing | ReasonKind::Count => Some(self.number.to_string()),
            ReasonKind::Rank => Some(self.rank().name().to_owned()),
            ReasonKind::Closed => Some(PropertyId(self.number as u32).to_string()),
            _ => value.map(|value| value.text.clone()),
        }
    }

    /// `remark` is added to the sentence.
    pub fn reason(
        &self,
        plan: &Plan,
        options: &Options,
        entity: &Entity,
        remark: Option<&Sentence>,
    ) -> Reason {
        let site = plan.site(self.site);
        let cause = self.cause();
        let mut text = Sentence::roomy();
        let part = entity.parts().iter().rfind(|part| Some(part.id()) == self.part);
        if let Some(part) = part {
            say!(text, "in ", part.id(), ", ");
        }
        let entity = part.unwrap_or(entity);
        let value = self.value(Some(entity));
        self.say_with(plan, Some(entity), value.as_ref(), &mut text);
        if let Some(remark) = remark {
            say!(text, "; ", remark);
        }
        let statement = self.statement.map(|index| entity.statement(index));
        let position =
            statement.filter(|own| own.id().is_none()).map(|own| format!("#{}", own.position() + 1));
        let name = statement.and_then(|statement| statement.id()).or(position.as_deref());
        let mut reason = site.reason(cause.kind.into(), text, name);
        reason.cause = Some(cause);
        if let Some(entity) = self.part {
            reason.chain.push(ChainLink::at(entity, cause, plan));
        }
        if let (ReasonKind::Missing | ReasonKind::Count, Some(count)) = (reason.kind, site.count) {
            reason.miscount =
                count.min.saturating_sub(self.number).max(self.number.saturating_sub(count.max));
        }
        if let Some(statement) = statement {
            reason.property = Some(statement.main().property());
        }
        if options.details {
            reason.found = self.found(value.as_ref());
            site.add_details(&mut reason);
        }
        reason
    }

    /// Without the entity, the sentence leaves out what only that could tell.
    pub fn say(&self, plan: &Plan, entity: Option<&Entity>, text: &mut Sentence) {
        self.say_with(plan, entity, self.value(entity).as_ref(), text);
    }

    pub fn say_with(
        &self,
        plan: &Plan,
        entity: Option<&Entity>,
        value: Option<&Sentence>,
        text: &mut Sentence,
    ) {
        let site = plan.site(self.site);
        if self.alternatives > 1 {
            say!(text, "it meets none of ", self.alternatives, " alternatives; in the nearest, ");
        }
        match self.kind {
            FaultKind::Unmet | FaultKind::Elsewhere => say!(text, "it is not ", site.expected),
            FaultKind::Never => say!(text, site.expected),
            FaultKind::Awaited => {
                site.say_subject(text);
                say!(text, " leads to an entity that is not in the input");
            }
            FaultKind::Open if site.noun.text.is_empty() => say!(text, "a test cannot be decided"),
            FaultKind::Open => {
                say!(text, "the test of ");
                site.say_subject(text);
                say!(text, " cannot be decided");
            }
            FaultKind::Negation => say!(text, "it is ", site.expected, ", which it must not be"),
            // The value that is there may be right, so the words must not ask for it to be replaced.
            FaultKind::Value if site.allows_others => {
                say!(text, "it has no ", if site.is_truthy { "best-ranked " } else { "" }, site.noun);
                say!(text, " whose value is ", site.expected);
                if let Some(value) = value {
                    say!(text, ", only ", value);
                }
            }
            FaultKind::Value | FaultKind::NoFit => {
                site.say_subject(text);
                match value {
                    Some(value) => say!(text, " is ", value, "; expected ", site.expected),
                    None => say!(text, " is not ", site.expected),
                }
                if let Some(languages) = entity.and_then(|entity| site.has_only_mul(entity)) {
                    say!(text, ", and it has no ", site.noun, " in ", languages, ", only one under `mul`");
                }
            }
            FaultKind::Rank => {
                say!(text, "a ", site.noun, " statement");
                if let Some(value) = value {
                    say!(text, ", with the value ", value, ",");
                }
                say!(text, " has ", self.rank().name(), " rank; expected ", site.expected);
            }
            FaultKind::Missing | FaultKind::Count | FaultKind::Passing => {
                self.say_miscount(site, entity, value, text)
            }
            FaultKind::Closed => {
                site.say_holder(text);
                let noun = if matches!(site.holder, Holder::Statement(_)) { "the qualifier " } else { "" };
                let block = if site.holder == Holder::Entity { "shape" } else { "block" };
                say!(
                    text,
                    " has ",
                    noun,
                    PropertyId(self.number as u32),
                    ", which the closed ",
                    block,
                    " does not allow"
                );
            }
            FaultKind::StrayReference => {
                say!(text, "reference ", self.number, " of ");
                site.say_holder(text);
                say!(text, " is not ", site.expected, ", as all must be");
            }
            FaultKind::Misfit => self.say_misfit(plan, entity, text),
        }
        if matches!(self.kind, FaultKind::Value | FaultKind::NoFit | FaultKind::Passing)
            && value.is_some_and(is_text_with_language)
            && site.asks_for_plain_string()
        {
            say!(text, "; a text with a language does not count as a string");
        }
    }

    fn say_miscount(
        &self,
        site: &Site,
        entity: Option<&Entity>,
        other: Option<&Sentence>,
        text: &mut Sentence,
    ) {
        site.say_count(self.number, self.kind == FaultKind::Passing, text);
        if let Some((entity, property)) = entity.zip(site.property)
            && site.holder == Holder::Entity
            && self.number > 0
            && entity.statements_of(property).any(|statement| statement.is_inferred())
        {
            say!(text, ", counting what is inferred");
        }
        if let Some((entity, property)) = entity.zip(site.property)
            && site.is_truthy
            && site.holder == Holder::Entity
            && self.kind == FaultKind::Missing
            && entity.statements_of(property).len() > 0
        {
            let is_deprecated = entity.statements_of(property).all(|own| own.rank() == Rank::Deprecated);
            say!(
                text,
                if is_deprecated { " that is not deprecated" } else { " whose best rank has a value" }
            );
        }
        if entity.and_then(|entity| site.has_only_mul(entity)).is_some() {
            say!(text, ", only one under `mul`");
        } else if let Some(other) = other {
            say!(text, ", only others such as ", other);
        }
        match site.count {
            // In a chain of reasons, "it has no P17" says enough.
            Some(Interval { min: 1, .. }) if entity.is_none() && self.number == 0 => {}
            Some(_) => site.say_expected_count(text),
            None if site.property.is_some() => say!(text, " that makes it ", site.expected),
            None => {}
        }
    }

    fn say_misfit(&self, plan: &Plan, entity: Option<&Entity>, text: &mut Sentence) {
        const MOST_LISTED: usize = 6;
        let site = plan.site(self.site);
        let count = |property| match (entity, site.holder, self.statement) {
            (Some(entity), Holder::Entity, _) => Some(entity.statements_of(property).len()),
            (Some(entity), Holder::Statement(_), Some(index)) => {
                Some(entity.statement(index).qualifiers().filter(|snak| snak.property() == property).count())
            }
            _ => None,
        };
        let forward = plan.parts[self.number as usize].keys.iter().filter(|key| !key.inverse);
        let counts =
            forward.map(|key| Some((key.property, count(key.property).filter(|_| key.derived.is_none())?)));
        site.say_holder(text);
        let Some(mut counts) = counts.collect::<Option<Vec<_>>>().filter(|counts| !counts.is_empty()) else {
            return say!(text, " should have ", site.expected);
        };
        counts.retain(|&(_, count)| count > 0);
        if counts.is_empty() {
            return say!(text, " should have ", site.expected, ", and has nothing of that");
        }
        say!(text, " has ");
        for (property, count) in counts.into_iter().take(MOST_LISTED) {
            say!(text, count, " × ", property, ", ");
        }
        say!(text, "but should have ", site.expected);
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
            Self::Extension => {
                "an extension defines the datatype of a value, and the RDF of that is not known"
            }
            Self::FileDetails => "the address, type and size of a file are in its RDF, and not in its JSON",
        }
    }

    pub fn say(self, site: &Site, options: &Options, text: &mut Sentence) {
        match self {
            Self::Absent(id) => say!(text, "it needs ", id, ", which ", options.absence(id)),
            Self::Incoming => say!(
                text,
                site.expected,
                " tests the statements of other entities, which are not all at hand"
            ),
            Self::SharedIncoming => {
                say!(
                    text,
                    site.expected,
                    " tests incoming statements beside the braces of a parent, which is not supported"
                );
            }
            Self::Stated => say!(text, site.expected),
            Self::CostlyMatch => say!(text, "matching it takes more work than the limit allows"),
            Self::NoRevision => {
                say!(text, "its JSON lacks `lastrevid` or `modified`, which the schema tests")
            }
            Self::Partial | Self::Commons | Self::Recursion | Self::Extension | Self::FileDetails => {
                say!(text, self.phrase())
            }
            Self::NoDatatype => {
                site.say_subject(text);
                say!(text, " is a string that names no datatype, so it may or may not be ", site.expected);
            }
            Self::CostlyPattern => {
                site.say_subject(text);
                say!(text, " takes more work than the limit allows to match against ", site.expected);
            }
        }
    }
}

impl Cause {
    /// A reason that fits every entity with this cause.
    pub(crate) fn reason(self, plan: &Plan) -> Reason {
        let site = plan.site(self.site);
        let mut text = Sentence::default();
        match self.kind {
            FaultKind::Count | FaultKind::Passing => {
                site.say_holder(&mut text);
                let count = site.count.unwrap_or(Interval::ANY);
                // To have none at all is a cause of its own.
                let amount = if count.min == 0 || count.min == 1 && self.kind == FaultKind::Count {
                    "too many"
                } else if count.max == Interval::UNBOUNDED {
                    "too few"
                } else {
                    "the wrong number of"
                };
                say!(text, " has ");
                site.say_amount(&amount, false, &mut text);

                if self.kind == FaultKind::Passing && !site.demands.text.is_empty() {
                    say!(text, " ", site.demands);
                }
                site.say_expected_count(&mut text);
            }
            FaultKind::Rank => say!(text, "a ", site.noun, " statement is not of ", site.expected),
            FaultKind::StrayReference => {
                say!(text, "a reference of ");
                site.say_holder(&mut text);
                say!(text, " is not ", site.expected);
            }
            FaultKind::Misfit => {
                site.say_holder(&mut text);
                say!(text, " should have ", site.expected);
            }
            kind => {
                let fault = Fault { kind, site: self.site, number: self.stray.into(), ..Fault::default() };
                fault.say(plan, None, &mut text);
            }
        }
        Reason { cause: Some(self), ..site.reason(self.kind.into(), text, None) }
    }
}
