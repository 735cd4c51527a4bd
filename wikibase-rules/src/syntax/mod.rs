//! Rule files: reading them, checking them, and laying them out.

mod conditions;
mod items;
mod layout;
mod lexer;
mod safety;

use std::sync::LazyLock;

use wshex_parser::{Diagnostic, FileId, Sources};

use self::items::Parser;
use crate::Rules;
use crate::qualifiers::Kind;
use crate::rule::BUILTIN;

/// Whether a text is meant as rules, and not as a schema.
pub fn is_rule_file(name: &str, text: &str) -> bool {
    const OPENING: &str = r"(?im-u)^\s*(<[[:graph:]]*>\s*(IF|NEVER)\s*\{|(IGNORE|ADDITIVE|COMBINE|BLEND)\s+\w*:P\d|IMPORT\s*<builtin>)";
    static PATTERN: LazyLock<Option<regex::Regex>> = LazyLock::new(|| regex::Regex::new(OPENING).ok());
    name.ends_with(".rules")
        || PATTERN.as_ref().is_some_and(|pattern| pattern.is_match(text.trim_start_matches('\u{feff}')))
}

/// A rule file in the canonical layout, with its comments. Minds only syntax.
pub fn format(sources: &Sources, file: FileId) -> Result<String, Vec<Diagnostic>> {
    let (mut rules, mut declared) = Default::default();
    let parser = Parser::run(sources.text(file), file, &mut rules, &mut declared);
    if parser.diagnostics.is_empty() { Ok(layout::write(&parser.tokens)) } else { Err(parser.diagnostics) }
}

pub(crate) fn read(
    sources: &mut Sources,
    files: &[FileId],
    mut with_builtin: bool,
) -> (Rules, Vec<Diagnostic>) {
    let (mut rules, mut declared, mut diagnostics) = (Rules::default(), Vec::new(), Vec::new());
    for &file in files {
        let parser = Parser::run(sources.text(file), file, &mut rules, &mut declared);
        with_builtin |= parser.imports_builtin;
        diagnostics.extend(parser.diagnostics);
    }
    if with_builtin {
        let (file, own) = (sources.add("the built-in rules", BUILTIN), rules.rules.len());
        diagnostics.extend(Parser::run(BUILTIN, file, &mut rules, &mut declared).diagnostics);
        rules.rules.rotate_left(own);
    }
    for (at, &(property, span)) in declared.iter().enumerate() {
        if let Some(&(_, other)) = declared[at + 1..].iter().find(|(other, _)| *other == property) {
            diagnostics.push(
                Diagnostic::error(span, format!("the qualifier {property} is declared twice"))
                    .related(other, "also here"),
            );
        }
    }
    for (at, rule) in rules.rules.iter().enumerate() {
        if let Some(first) = rules.rules[..at].iter().find(|other| other.name == rule.name) {
            let error = Diagnostic::error(rule.span, format!("<{}> is defined twice", rule.name));
            diagnostics.push(error.related(first.span, "first here").help("rename one of them"));
        }
        safety::check(rule, &mut diagnostics);
        for (property, _) in rule.atoms().flat_map(|atom| &atom.qualifiers) {
            rules.kinds.by_property.entry(*property).or_insert(Kind::Ignored);
        }
    }
    (rules, diagnostics)
}
