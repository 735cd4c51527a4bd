//! A SPARQL query for each constraint, over either flavour of the RDF export.
//!
//! The patterns use no `VALUES`, `MINUS` or subquery, since SHACL forbids those and takes its queries from here.

mod conditions;
mod numbers;

use std::fmt::Write;

use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{EntityId, EntityKind, PropertyId};

use crate::definition::{Context, Definition, List, Rule};
use crate::{Catalogue, Ids, Labels, UnitRow, sentences};

/// One constraint in one context.
pub(crate) struct Pattern<'a> {
    pub ids: &'a Ids,
    pub vocabulary: &'a Vocabulary,
    pub units: &'a [UnitRow],
    pub definition: &'a Definition,
    pub context: Context,
    /// The variable for the statement.
    pub statement: &'a str,
    /// The variable for the node that has the snak: the statement, or a reference.
    pub holder: &'a str,
}

/// Whether some program would end a line at it, or turn the direction of writing.
pub(crate) fn is_invisible(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A string in Turtle.
pub(crate) fn literal(text: &str) -> String {
    let mut written = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => written.extend(['\\', character]),
            '\n' => written.push_str("\\n"),
            '\r' => written.push_str("\\r"),
            _ if is_invisible(character) => _ = write!(written, "\\u{:04X}", u32::from(character)),
            _ => written.push(character),
        }
    }
    written + "\""
}

/// An expression for a string in SPARQL.
///
/// Some engines undo `\u0022` before they parse, even after another backslash, and others only inside the string.
/// A text that is cut between its backslash and the `u` means the same to both.
fn quoted(text: &str) -> String {
    let mut pieces = Vec::new();
    let mut start = 0;
    for (backslash, _) in text.match_indices('\\') {
        if text[backslash + 1..].starts_with(['u', 'U']) {
            pieces.push(literal(&text[start..=backslash]));
            start = backslash + 1;
        }
    }
    if pieces.is_empty() {
        return literal(text);
    }
    format!("CONCAT({}, {})", pieces.join(", "), literal(&text[start..]))
}

/// Renames a variable, and leaves strings as they are.
pub(crate) fn renamed(query: &str, old: &str, new: &str) -> String {
    let mut written = String::new();
    let mut in_string = false;
    for piece in query.split_inclusive('"') {
        if in_string {
            written.push_str(piece);
        } else {
            written.push_str(&piece.replace(old, new));
        }
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        if backslashes % 2 == 0 {
            in_string = !in_string;
        }
    }
    written
}

/// The usual prefixes that a text uses.
pub(crate) fn used_prefixes<'a>(
    text: &'a str,
    vocabulary: &'a Vocabulary,
) -> impl Iterator<Item = (&'static str, &'a str)> {
    vocabulary.prefixes().filter(move |(name, _)| {
        text.match_indices(&format!("{name}:"))
            .any(|(at, _)| !text[..at].ends_with(|c: char| c.is_alphanumeric()))
    })
}

pub(crate) fn with_prefixes(query: &str, vocabulary: &Vocabulary) -> String {
    used_prefixes(query, vocabulary)
        .map(|(name, iri)| format!("PREFIX {name}: <{iri}>\n"))
        .collect::<String>()
        + query
}

pub(crate) fn entities<T: Into<EntityId> + Copy>(ids: &[T], prefix: &str, separator: &str) -> String {
    ids.iter().map(|&id| format!("{prefix}:{}", id.into())).collect::<Vec<_>>().join(separator)
}

/// A pattern for the IRIs of some kinds of entity.
pub(crate) fn kind_pattern(kinds: &[EntityKind]) -> String {
    let ending = |kind: &EntityKind| match kind {
        EntityKind::Item => "/Q",
        EntityKind::Property => "/P",
        EntityKind::Lexeme => "/L",
        EntityKind::Form => "-F",
        EntityKind::Sense => "-S",
        _ => "/M",
    };
    if kinds.is_empty() {
        "^$".to_owned()
    } else {
        format!("({})[0-9]+$", kinds.iter().map(ending).collect::<Vec<_>>().join("|"))
    }
}

pub(crate) fn queries(catalogue: &Catalogue, labels: Labels<'_>, units: &[UnitRow]) -> String {
    let (vocabulary, mut text) = (&Vocabulary::new(catalogue.ids.namespace()), String::new());
    for (label, definition) in catalogue.labelled() {
        _ = writeln!(text, "#### {label}\n# {}", sentences::heading(definition, labels));
        if matches!(definition.rule, Rule::Beyond(_)) {
            text.push_str("# This check is written only in WShEx.\n\n");
            continue;
        }
        let kind = definition.item.map(|item| item.to_string()).unwrap_or_default();
        _ = writeln!(text, "# type {kind}, status {}", definition.status.name());
        let branch = |&context: &Context| {
            let holder = if context == Context::Reference { "?reference" } else { "?statement" };
            format!(
                "{{\n{}  }}",
                Pattern {
                    ids: &catalogue.ids,
                    vocabulary,
                    units,
                    definition,
                    context,
                    statement: "?statement",
                    holder
                }
                .violations()
            )
        };
        let branches: Vec<String> = definition.contexts.iter().map(branch).collect();
        text += &with_prefixes(
            &format!("SELECT DISTINCT ?entity ?statement WHERE {{\n  {}\n}}\n\n", branches.join(" UNION ")),
            vocabulary,
        );
    }
    text
}

impl Pattern<'_> {
    pub fn property(&self) -> PropertyId {
        self.definition.property.unwrap_or_default()
    }

    /// `ps`, `pq` or `pr`.
    pub fn prefix(&self) -> &'static str {
        ["ps", "pq", "pr"][self.context as usize]
    }

    /// The predicate of the snak's simple value.
    pub fn simple(&self) -> String {
        format!("{}:{}", self.prefix(), self.property())
    }

    /// The predicate of its value node.
    pub fn full(&self) -> String {
        format!("{}v:{}", self.prefix(), self.property())
    }

    fn is_unknown(&self, variable: &str) -> String {
        format!(
            "(isBlank({variable}) || isIRI({variable}) && STRSTARTS(STR({variable}), {}))",
            quoted(&self.vocabulary.unknown_values())
        )
    }

    fn is_live(statement: &str) -> String {
        format!("FILTER NOT EXISTS {{ {statement} wikibase:rank wikibase:DeprecatedRank }}")
    }

    /// Whether a value, which is unbound for "no value", matches an entry of a list.
    fn matches(&self, variable: &str, list: &List) -> String {
        let mut tests = Vec::from_iter(list.no_value.then(|| format!("!BOUND({variable})")));
        tests.extend((!list.items.is_empty()).then(|| {
            format!(
                "BOUND({variable}) && isIRI({variable}) && {variable} IN ({})",
                entities(&list.items, "wd", ", ")
            )
        }));
        tests.extend(list.some_value.then(|| format!("BOUND({variable}) && {}", self.is_unknown(variable))));
        format!("({})", tests.join(" || "))
    }

    /// Binds `?entity`, the statement, and `?value` unless there is none.
    fn snaks(&self) -> Vec<String> {
        let (Self { statement, holder, .. }, property, simple) = (self, self.property(), self.simple());
        if self.context == Context::Value {
            return vec![
                format!("?entity p:{property} {statement} ."),
                format!("OPTIONAL {{ {statement} {simple} ?value }}"),
            ];
        }
        // A main value of "no value" gives its statement the same class as such a qualifier does.
        let own = format!(
            "FILTER NOT EXISTS {{ ?owner p:{property} {holder} FILTER NOT EXISTS {{ {holder} ps:{property} ?main }} }}"
        );
        let mut lines =
            vec![format!("{{ {holder} {simple} ?value }} UNION {{ {holder} a wdno:{property} {own} }}")];
        lines.extend(
            (self.context == Context::Reference)
                .then(|| format!("{statement} prov:wasDerivedFrom {holder} .")),
        );
        lines.push(format!("?entity ?link {statement} ."));
        lines.push(format!("FILTER(STRSTARTS(STR(?link), {}))", quoted(&self.vocabulary.expand("p:P"))));
        lines
            .extend((self.context == Context::Qualifier).then(|| {
                format!("FILTER(?link NOT IN ({}))", entities(self.ids.all("examples"), "p", ", "))
            }));
        lines
    }

    /// The lines of a group whose solutions are the violations.
    pub fn violations(&self) -> String {
        let (Definition { exceptions, kinds, checks_deprecated, rule, .. }, is_main) =
            (self.definition, self.context == Context::Value);
        let mut lines = self.snaks();
        lines.extend((is_main && !checks_deprecated).then(|| Self::is_live(self.statement)));
        lines.extend(
            (is_main && !exceptions.is_empty())
                .then(|| format!("FILTER(?entity NOT IN ({}))", entities(exceptions, "wd", ", "))),
        );
        lines.extend(
            kinds
                .iter()
                .map(|kinds| format!("FILTER(REGEX(STR(?entity), {}))", quoted(&kind_pattern(kinds)))),
        );
        lines.extend(
            rule.passes_valueless()
                .then(|| format!("FILTER(BOUND(?value) && !{})", self.is_unknown("?value"))),
        );
        lines.extend(self.condition());
        lines.iter().map(|line| format!("    {line}\n")).collect()
    }
}
