//! Cuts a rule file into tokens, each with the comments before it.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::{alpha0, alpha1, anychar, char, digit1, none_of, one_of};
use nom::combinator::{opt, recognize, value};
use nom::multi::many0_count;
use nom::{IResult, Parser};
use wshex_parser::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Label,
    Variable,
    Name,
    Word,
    String,
    Number,
    Language,
    Pattern,
    Mark,
    Invalid,
    End,
}

/// A comment, and the line breaks before it.
pub(super) type Comment<'a> = (&'a str, usize);

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub sort: Sort,
    /// The parser puts the canonical spelling of a keyword here.
    pub text: &'a str,
    pub span: Span,
    pub comments: Vec<Comment<'a>>,
    pub breaks: usize,
    pub begins_line: bool,
    /// The parser says which tokens begin a line in the canonical layout, and how deep.
    pub indent: Option<usize>,
}

const MARKS: [&str; 17] =
    ["{|", "|}", "//", "^^", "<=", ">=", "!=", "{", "}", "(", ")", ";", ",", ".", "<", ">", "="];

fn name_part(input: &str) -> IResult<&str, &str> {
    take_while1(|c: char| c.is_alphanumeric() || c == '_' || c == '-')(input)
}

fn quoted(quote: char) -> impl Fn(&str) -> IResult<&str, &str> {
    move |input| {
        let ends = [quote, '\\', '\n'];
        recognize((
            char(quote),
            many0_count(alt((none_of(&ends[..]), (char('\\'), anychar).map(|(_, c)| c)))),
            char(quote),
        ))
        .parse(input)
    }
}

fn sort(input: &str) -> IResult<&str, Sort> {
    let mark = |input| match MARKS.iter().find(|mark| str::starts_with(input, **mark)) {
        Some(mark) => tag(*mark)(input),
        None => tag("{")(input),
    };
    alt((
        value(
            Sort::Label,
            (
                char('<'),
                alpha1,
                take_till(|c: char| c.is_whitespace() || c.is_control() || "<>".contains(c)),
                char('>'),
            ),
        ),
        value(Sort::Variable, (char('?'), name_part)),
        value(Sort::Name, (alpha0, char(':'), opt(name_part))),
        value(Sort::Word, alpha1),
        value(Sort::String, quoted('"')),
        value(Sort::Number, (opt(one_of("+-")), digit1, opt((char('.'), digit1)))),
        value(Sort::Language, (char('@'), name_part)),
        value(Sort::Mark, mark),
        value(Sort::Pattern, (quoted('/'), take_while(|c| "ismx".contains(c)))),
        value(Sort::Invalid, anychar),
    ))
    .parse(input)
}

fn comment(input: &str) -> IResult<&str, &str> {
    alt((
        recognize((char('#'), take_till(|c| c == '\n' || c == '\r'))),
        recognize((tag("/*"), take_until("*/"), tag("*/"))),
    ))
    .parse(input)
}

pub(super) const MOST_TOKENS: usize = 1_000_000;

/// Also returns whether those are all.
pub(super) fn tokenize(text: &str, file: FileId) -> (Vec<Token<'_>>, bool) {
    let (mut tokens, mut comments, mut rest) = (Vec::new(), Vec::new(), text);
    // Without this, each `/*` that is never closed would be searched to the end.
    let last_close = text.rfind("*/").unwrap_or(0);
    for count in 0.. {
        let here = if count < MOST_TOKENS { rest.trim_start() } else { "" };
        let breaks = rest[..rest.len() - here.len()].matches('\n').count();
        if (here.starts_with('#') || text.len() - here.len() < last_close)
            && let Ok((after, comment)) = comment(here)
        {
            comments.push((comment.trim_end(), breaks));
            rest = after;
            continue;
        }
        let (after, sort) = sort(here).unwrap_or((here, Sort::End));
        let span = Span { file, start: text.len() - here.len(), end: text.len() - after.len() };
        let (comments, begins_line) = (std::mem::take(&mut comments), text[..span.start].ends_with('\n'));
        tokens.push(Token {
            sort,
            text: &text[span.start..span.end],
            span,
            comments,
            breaks,
            begins_line,
            indent: None,
        });
        if sort == Sort::End {
            return (tokens, count < MOST_TOKENS);
        }
        rest = after;
    }
    (tokens, false)
}
