//! What a constraint says of itself, and how a violation of it is put into words.

use std::sync::OnceLock;

use constraints_to_wshex::{Annotations, Ids, Status};
use wikibase_dump::{Snak, Statement};
use wikibase_rules::{Denial, Match};
use wshex_validator::{Finding, Place, Sentence, say};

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
}

fn on_one_line(text: String) -> String {
    if text.contains(char::is_control) { text.replace(char::is_control, " ") } else { text }
}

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

    fn say(self, message: &mut Sentence) {
        say!(message, self.snak.property(), " is ", self.snak.value());
        match self.context {
            Context::Value => {}
            Context::Qualifier => say!(message, " as a qualifier of ", self.statement.main().property()),
            Context::Reference => say!(message, " in a reference of ", self.statement.main().property()),
        }
    }
}

impl Constraint {
    pub fn new(label: &str, annotations: Annotations, ids: &Ids) -> Self {
        let Annotations { constraint_type, status, property, says, notes, .. } = annotations;
        let constraint_type = on_one_line(constraint_type.unwrap_or_else(|| label.to_owned()));
        Self {
            label: label.to_owned(),
            name: ids.type_name(&constraint_type).to_owned(),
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

    /// Words a finding of this constraint in `message`, and hands `take` its row.
    pub fn with_row_of_finding(
        &self,
        entity: EntityId,
        finding: Finding<'_>,
        language: &str,
        message: &mut Sentence,
        take: impl FnOnce(&Row<'_>),
    ) {
        let spot = Spot::of(finding.place);
        message.clear();
        if let Some(spot) = spot {
            spot.say(message);
            say!(message, if self.says.is_some() { ", but " } else { ": " });
        }
        match (self.says(), finding.words) {
            (Some(says), _) => say!(message, says),
            (None, Some(text)) => say!(message, Sentence { text, mentions: finding.mentions }),
            (None, None) => say!(message, "it does not match"),
        }
        if let Some(converted) = &finding.converted {
            say!(message, "; ", converted);
        }
        if let Some(rival) = finding.rival {
            say!(message, "; ", rival, " has it too");
        }
        self.add_notes(language, message);
        let statement = spot.map(|spot| spot.statement.name());
        let strays = if self.name == "allowed-qualifiers" { finding.strays } else { Vec::new() };
        take(&Row {
            strays: strays.into(),
            statement: statement.as_deref(),
            context: spot.map_or("entity", Spot::context_name),
            rival: finding.rival,
            ..row(entity, finding.shape, spot.map(|spot| spot.snak.property()).or(self.property), message)
        });
    }

    /// Adds the clarifications of the first language that has any.
    fn add_notes(&self, language: &str, message: &mut Sentence) {
        for wanted in [language, "mul", "en"] {
            let mut has_any = false;
            for (note, _) in self.notes.iter().filter(|(_, own)| own == wanted || own.is_empty()) {
                say!(message, " (", Sentence::quoting(note), ")");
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
        say!(message, found.property, " is ", Sentence::quoting(&found.value), ", but ");
        match self.says() {
            Some(says) => say!(message, says),
            None => say!(message, "<", self.label, "> denies that"),
        }
        if let Some(details) = found.details.as_deref().filter(|details| !details.is_empty()) {
            say!(message, " (", Sentence::quoting(details), ")");
        }
        Row {
            statement: Some(&found.statement),
            context: "value",
            ..row(entity, number, Some(found.property), message)
        }
    }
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
        ..Row::default()
    }
}

/// A place in an entity that breaks a constraint. The fields are those of the JSON output, and `rival`.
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
        }
    }
}
