//! What a constraint says of itself, and how a violation of it is put into words.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::OnceLock;

use constraints_to_wshex::{Annotations, Ids, Replacements, Status};
use foldhash::fast::FixedState;
use wikibase_dump::{Snak, Statement, Value};
use wikibase_rules::{Denial, Match};
use wshex_validator::{Finding, Phrase, Place, Sentence, say};

use crate::fixes::{Position, Remedy};
use crate::output::frame::Row;
use crate::{EntityId, PropertyId};

/// A shape or a denial, with the gaps in its annotations filled.
pub(crate) struct Constraint {
    pub label: String,
    /// The item of its type, or else a name.
    pub constraint_type: String,
    /// The name of its type.
    pub name: String,
    pub status: Status,
    pub property: Option<PropertyId>,
    says: Option<String>,
    /// The same with its mentions, which are looked for only if it is ever violated.
    sentence: OnceLock<Option<Sentence>>,
    /// Clarifications, each with its language.
    notes: Vec<(String, String)>,
    pub replacements: Replacements,
    sort: Sort,
    root_key: Option<u64>,
    /// How its violations can be mended, if fixes are wanted.
    pub remedy: Option<Box<Remedy>>,
}

/// What sets some types apart in a report.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    /// The subject lacks something, whichever of its statements asks for it.
    OfSubject,
    /// The entity that is the value lacks something.
    OfValue,
    /// That entity lacks a statement that leads back.
    LinkBack,
    NoneOf,
    /// The fault may lie in the bounds of an amount, which a value is written without.
    OfBounds,
    AllowedQualifiers,
    Other,
}

impl Sort {
    fn of(name: &str) -> Self {
        match name {
            "item-requires-statement"
            | "subject-type"
            | "label-in-language"
            | "description-in-language"
            | "lexeme-language"
            | "lexical-category" => Self::OfSubject,
            "value-requires-statement" | "value-type" | "value-lexical-category" => Self::OfValue,
            "symmetric" | "inverse" => Self::LinkBack,
            "no-bounds" | "integer" => Self::OfBounds,
            "none-of" => Self::NoneOf,
            "allowed-qualifiers" => Self::AllowedQualifiers,
            _ => Self::Other,
        }
    }
}

/// As in "P1, P2 or P3".
fn say_list<T: Phrase>(things: &[T], joint: &str, message: &mut Sentence) {
    const MOST_LISTED: usize = 8;
    for (index, thing) in things.iter().take(MOST_LISTED).enumerate() {
        let before = if index == 0 {
            ""
        } else if index + 1 == things.len() {
            joint
        } else {
            ", "
        };
        say!(message, before, thing);
    }
    if things.len() > MOST_LISTED {
        say!(message, joint, things.len() - MOST_LISTED, " more");
    }
}

fn on_one_line(text: String) -> String {
    if text.contains(char::is_control) { text.replace(char::is_control, " ") } else { text }
}

/// What the rows of undecided tests are counted under.
pub(crate) const UNDECIDED_TESTS: u64 = u64::MAX;

/// A cause of violations is a constraint, by its number, on a property.
pub(super) fn cause_key(constraint: usize, property: Option<PropertyId>) -> u64 {
    (constraint as u64) << 32 | u64::from(property.unwrap_or_default().0)
}

/// The number of the constraint in such a key.
pub(crate) fn constraint_of(key: u64) -> usize {
    (key >> 32) as usize
}

/// Where a violation is, if it is not in the entity as a whole.
#[derive(Clone, Copy)]
struct Spot<'e> {
    snak: Snak<'e>,
    statement: Statement<'e>,
    context: Context,
}

#[derive(Clone, Copy)]
enum Context {
    Value,
    Qualifier,
    Reference,
}

impl<'e> Spot<'e> {
    fn of(place: Place<'e>) -> Option<Self> {
        match place {
            Place::Statement(statement) => {
                Some(Self { snak: statement.main(), statement, context: Context::Value })
            }
            Place::Snak(snak) => {
                let (statement, reference) = snak.place();
                let context = if reference.is_some() { Context::Reference } else { Context::Qualifier };
                Some(Self { snak, statement, context })
            }
            _ => None,
        }
    }

    fn context_name(self) -> &'static str {
        match self.context {
            Context::Value => "value",
            Context::Qualifier => "qualifier",
            Context::Reference => "reference",
        }
    }

    /// Returns where the value is in the message.
    fn say(self, message: &mut Sentence) -> Range<usize> {
        say!(message, self.snak.property(), " is ");
        let start = message.text.len();
        say!(message, self.snak.value());
        let value = start..message.text.len();
        match self.context {
            Context::Value => {}
            Context::Qualifier => say!(message, " as a qualifier of ", self.statement.main().property()),
            Context::Reference => say!(message, " in a reference of ", self.statement.main().property()),
        }
        value
    }
}

impl Constraint {
    pub fn new(label: &str, annotations: Annotations, ids: &Ids) -> Self {
        let Annotations { constraint_type, status, property, says, notes, replacements, .. } = annotations;
        let constraint_type = on_one_line(constraint_type.unwrap_or_else(|| label.to_owned()));
        let name = ids.type_name(&constraint_type).to_owned();
        let sort = Sort::of(&name);
        let demand = says.as_deref().unwrap_or(label);
        Self {
            label: label.to_owned(),
            sort,
            root_key: (sort == Sort::OfValue).then(|| FixedState::default().hash_one(demand)),
            name,
            replacements,
            remedy: None,
            constraint_type,
            status,
            property,
            says: says.map(on_one_line),
            sentence: OnceLock::new(),
            notes: notes.into_iter().map(|(text, language)| (on_one_line(text), language)).collect(),
        }
    }

    pub fn of_denial(denial: Denial<'_>, ids: &Ids) -> Self {
        let mut annotations = Annotations::default();
        annotations.property = denial.property;
        annotations.says = denial.says.map(str::to_owned);
        annotations.status = denial.status.and_then(Status::from_name).unwrap_or_default();
        Self::new(denial.name, annotations, ids)
    }

    /// What it demands, as its author put it.
    pub fn says(&self) -> Option<&Sentence> {
        self.sentence.get_or_init(|| self.says.as_deref().map(Sentence::quoting)).as_ref()
    }

    /// The same as plain text.
    pub fn demand(&self) -> Option<&str> {
        self.says.as_deref()
    }

    /// If one edit of a value would mend all the violations that lead to it, a number for what the value lacks.
    /// Constraints that demand the same have the same number.
    pub fn root_key(&self) -> Option<u64> {
        self.root_key
    }

    /// Words a finding of this constraint in `message`, and hands `take` its row.
    pub fn with_row_of_finding(
        &self,
        entity: EntityId,
        mut finding: Finding<'_>,
        language: &str,
        message: &mut Sentence,
        take: impl FnOnce(&Row<'_>),
    ) {
        let spot = Spot::of(finding.place);
        message.clear();
        let mut found = spot.map(|spot| spot.say(message));
        let mut gist_length = message.text.len();
        let mut strays = Vec::new();
        if let Some(why) = finding.doubt {
            self.say_doubt(why, &finding.absent, message);
        } else if self.sort == Sort::AllowedQualifiers && spot.is_some() && !finding.strays.is_empty() {
            strays = std::mem::take(&mut finding.strays);
            found = Some(say_strays(&strays, message));
        } else {
            self.say_demand(&mut finding, message);
            gist_length = message.text.len();
            if let Some(dates) = &finding.dates {
                say!(message, "; ", dates);
            }
            if let Some(spot) = spot
                && self.sort == Sort::OfBounds
            {
                say_bounds(spot.snak, message);
            }
            self.say_replacements(message);
        }
        self.add_notes(language, message);

        let statement = spot.map(|spot| spot.statement.name());
        let property = spot.map(|spot| spot.snak.property()).or(self.property);
        let mut row = Row {
            strays: strays.into(),
            statement: statement.as_deref(),
            context: spot.map_or("entity", Spot::context_name),
            rival: finding.rival,
            found: found.map(|range| &message.text[range]),
            gist_length,
            ..row(entity, finding.shape, property, message)
        };
        if finding.doubt.is_some() {
            row.is_undecided = true;
            row.cause = UNDECIDED_TESTS;
            row.absent = finding.absent.first().copied();
        } else if let Some(spot) = spot {
            self.add_mending(spot, &mut row);
        }
        take(&row);
    }

    /// Says where a violation is to be mended.
    fn add_mending(&self, spot: Spot<'_>, row: &mut Row<'_>) {
        if matches!(self.sort, Sort::OfValue | Sort::LinkBack) {
            row.root = spot.snak.entity_value().map(|value| (value, self.root_key.unwrap_or_default()));
        }
        if self.says.is_some() && (self.sort == Sort::OfSubject || row.root.is_some()) {
            row.same = FixedState::default().hash_one((&self.says, row.root)) | 1;
        }
        if self.remedy.is_some() {
            let is_main = matches!(spot.context, Context::Value);
            row.position = Some(Position::of(spot.statement, (!is_main).then_some(spot.snak)));
        }
    }

    /// Goes on after the place, if there is one.
    fn say_demand(&self, finding: &mut Finding<'_>, message: &mut Sentence) {
        let has_place = !message.text.is_empty();
        match (self.says(), finding.words.take()) {
            _ if has_place && self.sort == Sort::NoneOf => say!(message, ", which it should not be"),
            (Some(says), _) => say!(message, if has_place { ", but " } else { "" }, says),
            (None, words) => {
                let text = words.unwrap_or_else(|| "it does not match".to_owned());
                let mentions = std::mem::take(&mut finding.mentions);
                say!(message, if has_place { ": " } else { "" }, Sentence { text, mentions });
            }
        }
        if let Some(converted) = &finding.converted {
            say!(message, "; ", converted);
        }
        if let Some(rival) = finding.rival {
            say!(message, "; ", rival, " has it too");
        }
    }

    fn say_doubt(&self, why: &str, absent: &[EntityId], message: &mut Sentence) {
        let joint = if message.text.is_empty() { "" } else { ", and " };
        match self.says() {
            Some(says) => say!(message, joint, says),
            None => say!(message, joint, "it should meet <", self.label, ">"),
        }
        say!(message, "; that is undecided, as ");
        if absent.is_empty() {
            return say!(message, why);
        }
        say!(message, "the input lacks ");
        say_list(absent, " and ", message);
    }

    fn say_replacements(&self, message: &mut Sentence) {
        let Replacements { values, properties, .. } = &self.replacements;
        if values.is_empty() && properties.is_empty() {
            return;
        }
        say!(message, "; use ");
        say_list(properties, " or ", message);
        if !values.is_empty() && !properties.is_empty() {
            say!(message, " with the value ");
        }
        say_list(values, " or ", message);
        say!(message, " instead");
    }

    /// Adds the clarifications of the first language that has any.
    fn add_notes(&self, language: &str, message: &mut Sentence) {
        for wanted in [language, "mul", "en"] {
            let mut has_any = false;
            for (note, _) in self.notes.iter().filter(|(_, own)| own == wanted || own.is_empty()) {
                say!(message, " (", quote_note(note), ")");
                has_any = true;
            }
            if has_any {
                return;
            }
        }
    }

    /// The row of a match of this denial, which is the constraint with that `number`.
    pub fn row_of_match<'r>(
        &self,
        entity: EntityId,
        number: usize,
        found: &'r Match,
        message: &'r mut Sentence,
    ) -> Row<'r> {
        message.clear();
        say!(message, found.property, " is ", Sentence::quoting(&found.value));
        let is_undecided = found.details.is_none();
        match self.says() {
            _ if is_undecided => self.say_doubt("it needs an entity that is not in the input", &[], message),
            Some(says) => say!(message, ", but ", says),
            None => say!(message, ", but <", self.label, "> denies that"),
        }
        if let Some(details) = found.details.as_deref().filter(|details| !details.is_empty()) {
            say!(message, " (", Sentence::quoting(details), ")");
        }
        Row {
            statement: Some(&found.statement),
            context: "value",
            found: Some(&found.value),
            is_undecided,
            cause: if is_undecided { UNDECIDED_TESTS } else { cause_key(number, Some(found.property)) },
            ..row(entity, number, Some(found.property), message)
        }
    }
}

fn say_bounds(snak: Snak<'_>, message: &mut Sentence) {
    let Value::Quantity(quantity) = snak.value() else { return };
    let mut joint = "; it has ";
    for (side, bound) in [("lower", quantity.lower_bound), ("upper", quantity.upper_bound)] {
        if let Some(bound) = bound {
            say!(message, joint, "the ", side, " bound ", bound.trim_start_matches('+').escape_debug());
            joint = " and ";
        }
    }
}

/// A clarification. An id gets no label if its author has put a name beside it, as in `"mother" (P25)` or `P25 (mother)`.
fn quote_note(note: &str) -> Sentence {
    const MOST_WORDS_IN_NAME: usize = 5;
    let mut sentence = Sentence::quoting(note);
    sentence.mentions.retain(|mention| {
        let before = &note[..mention.range.start];
        let after = &note[mention.range.end..];
        let follows_name = before.len() > 1 && before.ends_with('(') && after.starts_with(')');
        let aside = after.strip_prefix(" (").or(after.strip_prefix(" \""));
        let aside = aside.and_then(|rest| rest.split([')', '"']).next());
        let precedes_name = aside.is_some_and(|words| {
            words.split(' ').count() <= MOST_WORDS_IN_NAME && !words.contains(|c: char| c.is_ascii_digit())
        });
        !follows_name && !precedes_name
    });
    sentence
}

/// Returns where they are in the message.
fn say_strays(strays: &[PropertyId], message: &mut Sentence) -> Range<usize> {
    let mut distinct = strays.to_vec();
    distinct.dedup();
    say!(message, ", but it should not have the qualifier", if distinct.len() > 1 { "s " } else { " " });
    let start = message.text.len();
    for (index, stray) in distinct.iter().enumerate() {
        say!(message, if index == 0 { "" } else { ", " }, stray);
    }
    start..message.text.len()
}

fn row(entity: EntityId, constraint: usize, property: Option<PropertyId>, message: &Sentence) -> Row<'_> {
    Row {
        entity,
        kind: constraint,
        cause: cause_key(constraint, property),
        property,
        message: &message.text,
        mentions: message.mentions.as_slice().into(),
        text_length: message.text.len(),
        gist_length: message.text.len(),
        ..Row::default()
    }
}

/// A place in an entity that breaks a constraint. The fields are those of the JSON output.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Violation {
    /// The entity, form or sense.
    pub entity: EntityId,
    /// The property of the value at fault, or else that of the constraint.
    pub property: Option<PropertyId>,
    /// The id of the statement; for one without an id, its property and its place.
    pub statement: Option<String>,
    /// The item of the constraint's type, or else a name.
    pub constraint_type: String,
    /// The name of that type, such as `single-value`.
    pub constraint: String,
    /// How binding the constraint is.
    pub status: Status,
    /// `value`, `qualifier`, `reference` or `entity`.
    pub context: String,
    /// The label of the constraint's shape.
    pub shape: String,
    /// A sentence that says what was found and what is demanded.
    pub message: String,
    /// The other entity that has a value which should be unique.
    pub rival: Option<EntityId>,
    /// The value as the message has it, or the qualifiers that are not allowed.
    pub found: Option<String>,
    /// What the constraint demands.
    pub expected: Option<String>,
    /// The value, if it is the entity to mend.
    pub root: Option<EntityId>,
    /// Whether it is no violation but an undecided test, as [`ConstraintCheck::show`](crate::ConstraintCheck::show) can ask for.
    pub undecided: bool,
    /// An absent entity that such a test waits for.
    pub absent: Option<EntityId>,
}

impl Violation {
    pub(crate) fn new(row: &Row<'_>, constraints: &[Constraint]) -> Self {
        let constraint = &constraints[row.kind];
        Self {
            entity: row.entity,
            property: row.property,
            statement: row.statement.map(str::to_owned),
            constraint_type: constraint.constraint_type.clone(),
            constraint: constraint.name.clone(),
            status: constraint.status,
            context: row.context.to_owned(),
            shape: constraint.label.clone(),
            message: row.message.to_owned(),
            rival: row.rival,
            found: row.found.map(str::to_owned),
            expected: constraint.says.clone(),
            root: row.root.map(|(id, _)| id),
            undecided: row.is_undecided,
            absent: row.absent,
        }
    }
}
