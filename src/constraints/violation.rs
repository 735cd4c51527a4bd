//! One violation, in words and as a row.

use std::fmt::Write as _;
use std::io::Write as _;

use constraints_to_wshex::{Annotations, Ids, Status};
use wikibase_dump::{PropertyId, Snak, Statement};
use wikibase_rules::{Denial, Match};
use wshex_validator::{Finding, Place};

use crate::{EntityId, ReportFormat, csv};

/// What a shape says of itself, with its gaps filled.
pub(crate) struct Described {
    pub label: String,
    /// The item of its type, or else a name.
    pub constraint_type: String,
    /// The name of its type.
    pub name: String,
    pub status: Status,
    pub property: Option<PropertyId>,
    says: Option<String>,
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

    /// Writes the match of this denial.
    pub fn write_match(&self, entity: EntityId, found: &Match, format: ReportFormat, out: &mut Vec<u8>) {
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
        Row {
            entity,
            property: Some(found.property),
            statement: Some(&found.statement),
            shape: self,
            context: "value",
            message: &message,
        }
        .write(format, out);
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

/// A violation as its cells.
pub(crate) struct Row<'a> {
    pub entity: EntityId,
    pub property: Option<PropertyId>,
    pub statement: Option<&'a str>,
    pub shape: &'a Described,
    /// `value`, `qualifier`, `reference` or `entity`.
    pub context: &'a str,
    pub message: &'a str,
}

impl<'a> Violation<'a> {
    pub fn header(format: ReportFormat) -> &'static str {
        if format == ReportFormat::Csv {
            "\u{feff}entity,property,statement,constraint_type,constraint,status,context,shape,message\r\n"
        } else {
            ""
        }
    }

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
        Row {
            entity: self.entity,
            property: self.property(),
            statement,
            shape: self.shape,
            context,
            message,
        }
        .write(format, out);
    }
}

impl Row<'_> {
    pub fn write(&self, format: ReportFormat, out: &mut Vec<u8>) {
        let Self {
            entity,
            statement,
            shape: Described { label, constraint_type, name, status, .. },
            context,
            message,
            ..
        } = *self;
        let (property, status) = (self.property.map(|property| property.to_string()), status.name());
        // Writing to memory cannot fail.
        match format {
            ReportFormat::Jsonl => {
                _ = write!(out, "{{\"entity\":\"{entity}\"");
                let texts = [
                    ("property", property.as_deref()),
                    ("statement", statement),
                    ("constraint_type", Some(constraint_type)),
                    ("constraint", Some(name)),
                ];
                for (key, text) in texts.into_iter().chain(
                    [("status", status), ("context", context), ("shape", label), ("message", message)]
                        .map(|(key, text)| (key, Some(text))),
                ) {
                    [",\"", key, "\":"].iter().for_each(|piece| out.extend_from_slice(piece.as_bytes()));
                    _ = serde_json::to_writer(&mut *out, &text);
                }
                out.extend_from_slice(b"}\n");
            }
            ReportFormat::Csv => csv::row(
                &[
                    &entity.to_string(),
                    &property.unwrap_or_default(),
                    statement.unwrap_or_default(),
                    constraint_type,
                    name,
                    status,
                    context,
                    label,
                    message,
                ],
                out,
            ),
            _ => {
                _ = write!(out, "{entity}: {message} [{name}, {status}");
                statement
                    .iter()
                    .for_each(|statement| _ = write!(out, ", statement {}", statement.escape_debug()));
                out.extend_from_slice(b"]\n");
            }
        }
    }
}
