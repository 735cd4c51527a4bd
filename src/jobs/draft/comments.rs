//! The comments of a draft, the names of its shapes, and the layout of lines that both languages share.

use foldhash::HashMap;

use super::Draft;
use super::outline::{Base, Citation, Line, Outline, Qualifier, Shape};
use crate::jobs::profile::{Field, Scope};
use crate::output::names::Names;
use crate::output::numbers::{counted, percent};
use crate::{EntityId, EntityKind};

const SECTIONS: [&str; 3] = ["", "Optional", "Optional identifiers"];

pub(super) struct Wording<'a> {
    names: &'a Names,
    draft: &'a Draft,
    /// The label of the first shape, without brackets.
    start: String,
    of_classes: HashMap<EntityId, String>,
}

/// As in `HumanSettlement`.
fn in_camel_case(label: &str) -> String {
    let mut name = String::new();
    for word in label.split(|character: char| !character.is_alphanumeric()).take(6) {
        let mut letters = word.chars();
        name.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        name.extend(letters);
    }
    name
}

/// Text with a comment, which must come after the sign that separates it from the next.
pub(super) struct Commented {
    pub text: String,
    pub comment: String,
}

/// One to a line, with `separator` between them.
pub(super) fn listed(entries: &[Commented], separator: &str) -> String {
    let mut text = String::new();
    for (index, entry) in entries.iter().enumerate() {
        text += &entry.text;
        if index + 1 < entries.len() {
            text += separator;
        }
        if !entry.comment.is_empty() {
            text += &format!(" # {}", entry.comment);
        }
        text.push('\n');
    }
    text
}

impl<'a> Wording<'a> {
    pub fn new(outline: &Outline<'_>, names: &'a Names, draft: &'a Draft) -> Self {
        let mut taken = vec!["Form".to_owned(), "Sense".to_owned()];
        let mut name_of = |class: EntityId| {
            let mut name = in_camel_case(names.of(class));
            if name.is_empty() || name.ends_with("Class") || taken.contains(&name) {
                name += &class.to_string();
            }
            taken.push(name.clone());
            name
        };
        let of_kind = match outline.kind {
            Some(EntityKind::MediaInfo) => "File".to_owned(),
            Some(kind) => in_camel_case(kind.name()),
            None => "Entity".to_owned(),
        };
        let named_class = outline.class.filter(|&class| !names.of(class).is_empty());
        let start = named_class.map_or(of_kind, &mut name_of);
        let mut of_classes = HashMap::default();
        for class in outline.classes() {
            let mut name = name_of(class.id);
            if name == start {
                name += &class.id.to_string();
            }
            of_classes.insert(class.id, name);
        }
        Self { names, draft, start, of_classes }
    }

    pub fn shape_name(&self, scope: Scope) -> &str {
        match scope {
            Scope::Chosen => &self.start,
            Scope::Form => "Form",
            Scope::Sense => "Sense",
        }
    }

    pub fn class_name(&self, class: EntityId) -> &str {
        &self.of_classes[&class]
    }

    /// Its id, if it has no label.
    pub fn label(&self, id: impl Into<EntityId>) -> String {
        let id = id.into();
        Some(self.names.of(id)).filter(|label| !label.is_empty()).map_or(id.to_string(), str::to_owned)
    }

    pub fn heading(&self, outline: &Outline<'_>) -> String {
        let source = counted(outline.shapes[0].entities, "entity");
        let threshold = (self.draft.threshold * 1e6).round() / 1e4;
        let promise = if self.draft.threshold < 1.0 {
            format!("Each test holds for at least {threshold}% of them, though fewer may pass all.")
        } else {
            "None of them fails it.".to_owned()
        };
        format!(
            "# Drafted from {source}. {promise}\n\
             # Beside a property is the share of the entities that have it, and beside a qualifier that of the statements.\n"
        )
    }

    pub fn of_line(&self, line: &Line<'_>, shape: &Shape<'_>) -> String {
        let counts = line.counts;
        let mut comment = percent(counts.all.entities, shape.entities);
        if let Field::Property(property) = *line.field
            && !self.names.of(property).is_empty()
        {
            comment = format!("{}, {comment}", self.names.of(property));
        }
        if let Base::Set(values) = &line.test.base
            && values.iter().any(|&value| !self.names.of(value).is_empty())
        {
            let labels: Vec<String> = values.iter().map(|&value| self.label(value)).collect();
            comment +=
                &format!(": {}{}", labels.join(", "), if line.is_extra { ", among others" } else { "" });
        }
        if 2 * counts.cited >= counts.total || line.citation.is_some() {
            comment += &format!("; {} cited", percent(counts.cited, counts.total));
        }
        if let Some((source, own)) = counts.main_source()
            && (3 * own.statements >= 2 * counts.total || matches!(line.citation, Some(Citation::With(_))))
        {
            comment += &match self.names.of(source) {
                "" => format!(", mostly by {source}"),
                label => format!(", mostly by {label} ({source})"),
            };
        }
        comment
    }

    pub fn of_qualifier(&self, qualifier: &Qualifier<'_>, line: &Line<'_>) -> String {
        let share = percent(qualifier.counts.statements, line.counts.total);
        match self.names.of(qualifier.property) {
            "" => share,
            label => format!("{label}, {share}"),
        }
    }

    /// The lines of a shape in their sections, after any that come `first`.
    pub fn body(
        &self,
        shape: &Shape<'_>,
        mut entries: Vec<Commented>,
        write_line: impl Fn(&Line<'_>) -> Commented,
    ) -> String {
        let mut section = 0;
        for line in &shape.lines {
            let mut entry = write_line(line);
            if line.section() != section {
                section = line.section();
                entry.text = format!("\n# {}\n{}", SECTIONS[section], entry.text);
            }
            entries.push(entry);
        }
        let mut text = listed(&entries, " ;");
        if shape.left_out > 0 {
            text += &format!("\n# Left out: {}.\n", counted(shape.left_out as u64, "rarer property"));
        }
        text
    }
}
