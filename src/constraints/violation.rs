//! One violation, in words and as a row.

use std::fmt::Write as _;
use std::io::Write as _;

use constraints_to_wshex::{Annotations, Ids, Status};
use wikibase_dump::{PropertyId, Snak, Statement};
use wikibase_rules::{Denial, Match};
use wshex_validator::{Finding, Place};

use crate::present::{self, Names, Row, Style};
use crate::{EntityId, ReportFormat, inert};

/// What a shape says of itself, with its gaps filled.
pub(crate) struct Described {
    pub label: String,
    /// The item of its type, or else a name.
    pub constraint_type: String,
    /// The name of its type.
    pub name: String,
    pub status: Status,
    pub property: Option<PropertyId>,
    pub says: Option<String>,
    notes: Vec<(String, String)>,
}

fn on_one_line(text: String) -> String {
    if text.contains(char::is_control) { text.replace(char::is_control, " ") } else { text }
}

impl Described {
    pub fn of_denial(denial: Denial<'_>, ids: &Ids) -> Self {
        let mut annotations = Annotations::default();
        (annotations.property, annotations.says) = (denial.property, denial.says.map(str::to_owned));
        annotations.status = denial.status.and_then(Status::from_name).unwrap_or_default();
        Self::new(denial.name, annotations, ids)
    }

    /// Writes the match of this denial, which has the number `kind`.
    pub fn write_match(
        &self,
        (entity, kind): (EntityId, usize),
        found: &Match,
        format: ReportFormat,
        out: &mut Vec<u8>,
    ) {
        let mut message = format!("{} is {}, but ", found.property, found.value);
        _ = match &self.says {
            Some(says) => write!(message, "{says}"),
            None => write!(message, "<{}> denies that", self.label),
        };
        found
            .details
            .iter()
            .filter(|details| !details.is_empty())
            .for_each(|details| _ = write!(message, " ({details})"));
        let (property, statement) = (Some(found.property), Some(&*found.statement));
        self.send(
            Row { entity, kind, property, statement, context: "value", message: &message, ..Row::default() },
            format,
            out,
        );
    }

    fn send(&self, row: Row<'_>, format: ReportFormat, out: &mut Vec<u8>) {
        if format == ReportFormat::Jsonl {
            present::finished(out, |out| self.write_json(&row, out));
        } else {
            Row { cause: cause_key(row.kind, row.property.unwrap_or_default()), ..row }.send(out);
        }
    }

    fn write_json(&self, row: &Row<'_>, out: &mut Vec<u8>) {
        // Writing to memory cannot fail.
        _ = write!(out, "{{\"entity\":\"{}\",\"property\":", row.entity);
        _ = match row.property {
            Some(property) => write!(out, "\"{property}\""),
            None => write!(out, "null"),
        };
        for (key, text) in [
            (",\"statement\":", row.statement),
            (",\"constraint_type\":", Some(&self.constraint_type)),
            (",\"constraint\":", Some(&self.name)),
            (",\"status\":", Some(self.status.name())),
            (",\"context\":", Some(row.context)),
            (",\"shape\":", Some(&self.label)),
            (",\"message\":", Some(row.message)),
        ] {
            out.extend_from_slice(key.as_bytes());
            _ = serde_json::to_writer(&mut *out, &text);
        }
        out.extend_from_slice(b"}\n");
    }

    pub fn new(label: &str, annotations: Annotations, ids: &Ids) -> Self {
        let Annotations { constraint_type, status, property, says, notes, .. } = annotations;
        let constraint_type = on_one_line(constraint_type.unwrap_or_else(|| label.to_owned()));
        let notes = notes.into_iter().map(|(text, language)| (on_one_line(text), language)).collect();
        Self {
            label: label.to_owned(),
            name: ids.type_name(&constraint_type).to_owned(),
            constraint_type,
            status,
            property,
            says: says.map(on_one_line),
            notes,
        }
    }
}

pub(super) struct Violation<'a> {
    pub entity: EntityId,
    pub shape: &'a Described,
    pub finding: &'a Finding<'a>,
    pub language: Option<&'a str>,
}

/// A cause of violations is a constraint, by its number, on a property.
pub(super) fn cause_key(shape: usize, property: PropertyId) -> u64 {
    (shape as u64) << 32 | u64::from(property.0)
}

impl<'a> Violation<'a> {
    fn place(&self) -> Option<(Snak<'a>, Statement<'a>, &'static str)> {
        match self.finding.place {
            Place::Statement(statement) => Some((statement.main(), statement, "value")),
            Place::Snak(snak) => {
                Some((snak, snak.place().0, if snak.place().1.is_some() { "reference" } else { "qualifier" }))
            }
            _ => None,
        }
    }

    pub fn property(&self) -> Option<PropertyId> {
        self.place().map(|(snak, ..)| snak.property()).or(self.shape.property)
    }

    fn say(&self, text: &mut String) -> std::fmt::Result {
        if let Some((snak, statement, context)) = self.place() {
            write!(text, "{} is {}", snak.property(), snak.value())?;
            match context {
                "qualifier" => write!(text, " as a qualifier of {}", statement.main().property())?,
                "reference" => write!(text, " in a reference of {}", statement.main().property())?,
                _ => {}
            }
            text.push_str(if self.shape.says.is_some() { ", but " } else { ": " });
        }
        text.push_str(
            self.shape.says.as_deref().or(self.finding.words.as_deref()).unwrap_or("it does not match"),
        );
        self.finding.rival.iter().try_for_each(|rival| write!(text, "; {rival} has it too"))?;
        let note = |wanted: &str| {
            self.shape
                .notes
                .iter()
                .filter(|(_, language)| language == wanted || language.is_empty())
                .collect::<Vec<_>>()
        };
        let notes = (!self.shape.notes.is_empty()).then(|| {
            [self.language.unwrap_or("en"), "mul", "en"].into_iter().map(note).find(|notes| !notes.is_empty())
        });
        notes.flatten().into_iter().flatten().try_for_each(|(note, _)| write!(text, " ({note})"))
    }

    /// `message` is only a buffer.
    pub fn write(&self, format: ReportFormat, message: &mut String, out: &mut Vec<u8>) {
        message.clear();
        _ = self.say(message);
        let name = self.place().map(|(_, statement, _)| statement.name());
        let (statement, context) = (name.as_deref(), self.place().map_or("entity", |(.., context)| context));
        let (entity, kind, property) = (self.entity, self.finding.shape, self.property());
        self.shape.send(
            Row { entity, kind, property, statement, context, message, ..Row::default() },
            format,
            out,
        );
    }
}

/// Words the violations of these constraints.
pub(crate) struct Wording<'a>(pub &'a [Described]);

impl Style for Wording<'_> {
    const COLUMNS: &'static str = "entity,property,statement,constraint_type,constraint,status,context,shape";

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>) {
        let (Described { name, status, .. }, label) = (&self.0[row.kind], names.of(row.entity));
        let (message, name) = (names.annotate(row.message), inert::escaped(name, &[]));
        _ = write!(out, "{}: {message} [{name}, {}", row.entity, status.name());
        row.statement
            .iter()
            .for_each(|statement| _ = write!(out, ", statement {}", statement.escape_debug()));
        _ = writeln!(out, "]{}{label}", if label.is_empty() { "" } else { " — " });
    }

    fn cells(&self, row: &Row<'_>) -> Vec<String> {
        let Described { label, constraint_type, name, status, .. } = &self.0[row.kind];
        let ids =
            [row.entity.to_string(), row.property.map(|property| property.to_string()).unwrap_or_default()];
        let texts =
            [row.statement.unwrap_or_default(), constraint_type, name, status.name(), row.context, label];
        ids.into_iter().chain(texts.map(str::to_owned)).collect()
    }
}
