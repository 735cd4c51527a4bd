//! Rule files: reading them, checking them, and laying them out.

mod conditions;
mod items;
mod layout;
mod lexer;
mod safety;
pub mod tokens;

use std::collections::HashMap;

use wshex_parser::{Diagnostic, FileId, Sources, codes};

use self::items::Parser;
use self::lexer::{Sort, Token};
use crate::Rules;
use crate::qualifiers::Kind;

/// Whether a text is meant as rules, and not as a schema.
pub fn is_rule_file(name: &str, text: &str) -> bool {
    const LOOKED_AT: usize = 64 << 10;
    let end = (0..=text.len().min(LOOKED_AT)).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
    let (tokens, _) = lexer::tokenize(&text[..end], FileId::default());
    let is_among =
        |token: &Token<'_>, words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(token.text));
    let opens = |run: &[Token<'_>]| {
        run[0].sort == Sort::Label && is_among(&run[1], &["IF", "NEVER"]) && run[2].text == "{"
            || is_among(&run[0], &["IGNORE", "ADDITIVE", "COMBINE", "BLEND"]) && run[1].sort == Sort::Name
            || is_among(&run[0], &["IMPORT"]) && run[1].text == "<builtin>"
    };
    name.ends_with(".rules") || tokens.windows(3).any(opens)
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
    builtin: &str,
) -> (Rules, Vec<Diagnostic>) {
    let (mut rules, mut declared, mut diagnostics) = (Rules::default(), Vec::new(), Vec::new());
    for &file in files {
        let parser = Parser::run(sources.text(file), file, &mut rules, &mut declared);
        with_builtin |= parser.imports_builtin;
        diagnostics.extend(parser.diagnostics);
    }
    rules.has_builtin = with_builtin;
    if with_builtin {
        let (file, own) = (sources.add("the built-in rules", builtin), rules.rules.len());
        diagnostics.extend(Parser::run(builtin, file, &mut rules, &mut declared).diagnostics);
        rules.rules.rotate_left(own);
    }
    let (mut qualifiers, mut names) = (HashMap::new(), HashMap::new());
    for &(property, span) in declared.iter().rev() {
        if let Some(other) = qualifiers.insert(property, span) {
            diagnostics.push(
                Diagnostic::error(span, format!("the qualifier {property} is declared twice"))
                    .code(codes::DUPLICATE_QUALIFIER)
                    .related(other, "also here"),
            );
        }
    }
    for rule in &rules.rules {
        if let Some(first) = names.insert(&rule.name, rule) {
            let error = Diagnostic::error(rule.span, format!("<{}> is defined twice", rule.name))
                .code(codes::DUPLICATE_LABEL);
            diagnostics.push(error.related(first.span, "first here").help("rename one of them"));
        }
        safety::check(rule, &mut diagnostics);
        for (property, _) in rule.atoms().flat_map(|atom| &atom.qualifiers) {
            rules.kinds.by_property.entry(*property).or_insert(Kind::Ignored);
        }
    }
    (rules, diagnostics)
}
