//! Finds where a missing `}` belongs.
//!
//! The parser misses one only at the end of a declaration, since each later `}` closes the wrong `{`. So the
//! declaration is parsed again with a `}` at each possible place, and the place that best fits the layout wins.

use std::cmp::Reverse;
use std::mem::{replace, take};

use super::Parser;
use crate::ast::ItemKind;
use crate::lexer::{Lexeme, Token};
use crate::{Diagnostic, Span, codes};

/// The search is quadratic, so it stops when a text has had so many tokens parsed again.
const MOST_TOKENS_TRIED: usize = 1_000_000;
/// By how much a place must fit better than any other reading, for its fix to be safe.
const CLEAR_LEAD: usize = 2;

/// Where a token stands on its line.
#[derive(Clone, Copy)]
struct Position {
    is_first: bool,
    /// That of the line.
    indent: usize,
    continues_constraint: bool,
}

/// The item with a `}` before one of its tokens.
struct Trial {
    before: usize,
    /// The `{` that it closes.
    opener: usize,
    item: ItemKind,
    /// The errors that remain, apart from missing separators.
    errors: usize,
    /// How badly it fits the layout.
    misfit: usize,
    /// Whether it shuts out a constraint that seems to belong inside.
    shuts_out: bool,
}

fn indent_of(line: &str) -> usize {
    let blanks = line.chars().take_while(|&c| c == ' ' || c == '\t');
    blanks.map(|blank| if blank == '\t' { 4 } else { 1 }).sum()
}

impl<'a> Parser<'a> {
    /// For the item from token `first` to here, whose errors are those from `reported` on.
    pub(super) fn place_missing_brace(&mut self, first: usize, reported: usize) {
        let tokens = &self.lexemes[first..self.at];
        let count = |mark| tokens.iter().filter(|lexeme| lexeme.token == Token::Mark(mark)).count();
        if self.gave_up || self.unclosed <= 0 || count("{") != count("}") + 1 {
            return;
        }
        let Some(mut trials) = self.trials(first) else { return };
        // Of equal ones the later wins, which leaves a last `;` inside the braces.
        trials.sort_by_key(|trial| (trial.errors, trial.shuts_out, trial.misfit, Reverse(trial.before)));
        let Some(best) = trials.first() else { return };
        let is_rival = |other: &Trial| {
            other.errors == best.errors && other.misfit < best.misfit + CLEAR_LEAD && other.item != best.item
        };
        let is_safe = best.errors == 0 && !best.shuts_out && !trials.iter().any(is_rival);
        let error = self.unclosed_brace(first + best.opener, first + best.before, is_safe);

        // What the parser made of the rest followed from this one error.
        let follows = |earlier: &Diagnostic| match earlier.code {
            codes::UNCLOSED_BRACKET if &self.source[earlier.span.start..earlier.span.end] == "{" => true,
            codes::UNCLOSED_BRACKET | codes::UNEXPECTED_TOKEN | codes::BAD_CARDINALITY => best.errors == 0,
            _ => false,
        };
        let mut own = self.diagnostics.split_off(reported);
        own.retain(|earlier| !follows(earlier));
        self.diagnostics.extend(own);
        self.report(error);
    }

    fn unclosed_brace(&self, opener: usize, before: usize, is_safe: bool) -> Diagnostic {
        let last = self.span_at(before - 1);
        let (offset, text) = self.closing_text(opener, before);
        Diagnostic::error(self.span_at(opener), "this `{` is never closed")
            .code(codes::UNCLOSED_BRACKET)
            .related(last, "`}` should follow this")
            .help("add `}`")
            .fix_if(is_safe, "add `}`", Span { start: offset, end: offset, ..last }, text)
    }

    /// Where the `}` goes, and with which spaces: on a line of its own if the braces span lines.
    fn closing_text(&self, opener: usize, before: usize) -> (usize, String) {
        let end = self.span_at(before - 1).end;
        let next = self.span_at(before).start;
        let opening = self.span_at(opener).start;
        let gap = &self.source[end..next];
        let is_last = self.lexemes[before].token == Token::End;
        let ends_line = (is_last || gap.contains('\n')) && !gap.contains("/*");
        if !ends_line || !self.source[opening..end].contains('\n') {
            return (end, " }".to_owned());
        }
        if self.continues_constraint(before) {
            return (next, "} ".to_owned());
        }
        let line = self.line_before(opening);
        let indent = &line[..line.len() - line.trim_start().len()];
        (end + gap.find('\n').unwrap_or(gap.len()), format!("\n{indent}}}"))
    }

    fn line_before(&self, offset: usize) -> &'a str {
        self.source[..offset].rsplit('\n').next().unwrap_or_default()
    }

    /// Whether a token is one that follows a value, and so may follow a `}`.
    fn continues_constraint(&self, index: usize) -> bool {
        match self.lexemes[index].token {
            Token::Mark(";" | "," | "|" | "*" | "+" | "?" | "//" | "%") | Token::Range(_) => true,
            Token::Word(word) => word.eq_ignore_ascii_case("AND") || word.eq_ignore_ascii_case("OR"),
            _ => false,
        }
    }

    /// `None` if that would take too long.
    fn trials(&mut self, first: usize) -> Option<Vec<Trial>> {
        let tokens = self.lexemes[first..self.at].to_vec();
        let may_follow_brace = |&before: &usize| {
            before == tokens.len()
                || self.is_first_on_line(first + before)
                || self.continues_constraint(first + before)
                || matches!(tokens[before].token, Token::Mark("}" | ")" | "|}" | "{|"))
        };
        let places: Vec<usize> = (1..=tokens.len()).filter(may_follow_brace).collect();
        let positions = self.positions(first);
        let mut ranked = Vec::new();
        for before in places {
            self.spend(tokens.len() / 16)?;
            if let Some((opener, misfit)) = misfit(&tokens, &positions, before) {
                ranked.push((misfit, before, opener));
            }
        }
        ranked.sort_unstable();

        let mut trials: Vec<Trial> = Vec::new();
        for (misfit, before, opener) in ranked {
            let is_sound = |trial: &&Trial| trial.errors == 0 && !trial.shuts_out;
            if trials.iter().filter(is_sound).any(|trial| trial.misfit + CLEAR_LEAD <= misfit) {
                break;
            }
            self.spend(tokens.len())?;
            let Some((item, faults)) = self.parse_with_brace(&tokens, before) else { continue };
            let count = |code| faults.iter().filter(|fault| fault.code == code).count();
            let separators = count(codes::MISSING_SEPARATOR) + count(codes::WRONG_SEPARATOR);
            let errors = faults.len() - separators - count(codes::UNDECLARED_PREFIX);
            let shuts_out = shuts_out(&tokens, opener, before);
            trials.push(Trial { before, opener, item, errors, misfit: misfit + 2 * separators, shuts_out });
        }
        Some(trials)
    }

    fn spend(&mut self, tokens: usize) -> Option<()> {
        self.tokens_tried += tokens;
        (self.tokens_tried <= MOST_TOKENS_TRIED).then_some(())
    }

    fn positions(&self, first: usize) -> Vec<Position> {
        let mut positions = Vec::new();
        let mut indent = 0;
        for index in first..self.at {
            let is_first = self.is_first_on_line(index);
            if is_first || index == first {
                indent = indent_of(self.line_before(self.span_at(index).start));
            }
            positions.push(Position {
                is_first,
                indent,
                continues_constraint: self.continues_constraint(index),
            });
        }
        positions
    }

    /// The item that the tokens make with a `}` among them, and its errors. The parser is left as it was.
    fn parse_with_brace(
        &mut self,
        tokens: &[Lexeme<'a>],
        before: usize,
    ) -> Option<(ItemKind, Vec<Diagnostic>)> {
        let empty_after = |token, last: &Lexeme<'a>| Lexeme { token, start: last.end, end: last.end };
        let mut trial = tokens.to_vec();
        trial.insert(before, empty_after(Token::Mark("}"), &tokens[before - 1]));
        trial.push(empty_after(Token::End, tokens.last()?));

        // This must be settled on the whole text.
        self.is_shex();
        let lexemes = replace(&mut self.lexemes, trial);
        let at = take(&mut self.at);
        let unclosed = take(&mut self.unclosed);
        let diagnostics = take(&mut self.diagnostics);
        let size = take(self.size);
        let undeclared = self.undeclared.clone();

        let item = self.item(true).ok();
        let is_whole = *self.peek() == Token::End && !self.gave_up;

        self.lexemes = lexemes;
        self.at = at;
        self.unclosed = unclosed;
        let faults = replace(&mut self.diagnostics, diagnostics);
        *self.size = size;
        self.undeclared = undeclared;
        self.gave_up = false;
        if is_whole { Some((item?, faults)) } else { None }
    }
}

/// Whether a `}` before a token would part the next constraint from the braces that it seems to be written for.
/// Lines that are merely not indented look just as though the braces had ended.
fn shuts_out(tokens: &[Lexeme<'_>], opener: usize, before: usize) -> bool {
    let is_name =
        |lexeme: &&Lexeme<'_>| matches!(lexeme.token, Token::Prefixed(..) | Token::Iri(_) | Token::Word(_));
    let mut rest = tokens[before..].iter().take_while(|lexeme| lexeme.token != Token::Mark("}"));
    let Some(next) = rest.find(is_name) else { return false };
    // Nobody opens braces to leave them empty.
    if before == opener + 1 {
        return true;
    }
    let Token::Prefixed(inner, local) = next.token else { return false };
    let head = tokens[..opener].iter().rev();
    let head = head.take_while(|lexeme| !matches!(lexeme.token, Token::Mark(";" | "|" | "{" | "}")));
    let Some(Token::Prefixed(outer, _)) = head.filter(is_name).last().map(|lexeme| &lexeme.token) else {
        return false;
    };
    match *outer {
        "p" => ["ps", "psv", "psn", "pq", "pqv", "pqn", "prov"].contains(&inner) || local == "rank",
        "prov" => ["pr", "prv", "prn"].contains(&inner),
        "psv" | "psn" | "pqv" | "pqn" | "prv" | "prn" => inner == "wikibase" && local != "rank",
        _ => false,
    }
}

/// Braces that are open while the layout is judged.
struct Open {
    opener: usize,
    /// That of the first line inside.
    inner_indent: Option<usize>,
    spans_lines: bool,
}

/// The `{` that a `}` before a token would close, and how far the lines then stray from their braces. `None` if
/// the braces would not pair up.
fn misfit(tokens: &[Lexeme<'_>], positions: &[Position], before: usize) -> Option<(usize, usize)> {
    let begins_line = |index: usize| positions.get(index).is_none_or(|position| position.is_first);
    // Braces either hug their content at both ends, or at neither.
    let misfit_of_ends = |open: &Open, closer_begins_line: bool| match begins_line(open.opener + 1) {
        true => 2 * usize::from(!closer_begins_line),
        false => usize::from(open.spans_lines),
    };
    let mut stack: Vec<Open> = Vec::new();
    let mut closed = None;
    let mut misfit = 0;
    for index in 0..=tokens.len() {
        if index == before {
            let open = stack.pop()?;
            misfit += misfit_of_ends(&open, begins_line(index));
            closed = Some(open.opener);
        }
        let Some(Lexeme { token, .. }) = tokens.get(index) else { break };
        let Position { is_first, indent, continues_constraint } = positions[index];
        // What follows the new `}` may have stood behind it on its line.
        let follows_closer = index == before && continues_constraint;
        if is_first
            && !follows_closer
            && let Some(open) = stack.last_mut()
        {
            open.spans_lines = true;
            let outer_indent = positions[open.opener].indent;
            if *token == Token::Mark("}") {
                misfit += usize::from(indent != outer_indent);
            } else if indent <= outer_indent {
                misfit += 2;
            } else if indent != *open.inner_indent.get_or_insert(indent) {
                misfit += 1;
            }
        }
        if *token == Token::Mark("{") {
            stack.push(Open { opener: index, inner_indent: None, spans_lines: false });
        } else if *token == Token::Mark("}") {
            misfit += misfit_of_ends(&stack.pop()?, is_first);
        }
    }
    Some((closed?, misfit))
}
