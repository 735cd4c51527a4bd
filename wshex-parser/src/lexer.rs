//! Cuts a text into tokens, and keeps its comments and blank lines apart.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while_m_n, take_while1};
use nom::character::complete::{
    alpha1, alphanumeric1, anychar, char, digit0, digit1, none_of, one_of, satisfy, space0,
};
use nom::combinator::{map_opt, not, opt, recognize, value};
use nom::error::{ErrorKind, ParseError};
use nom::multi::{fold_many0, many0_count, many1_count};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use crate::ast::{Cardinality, Comment, Layout};
use crate::{Diagnostic, FileId, Span, codes};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    /// `<…>`, unescaped.
    Iri(String),
    /// A prefix, and the rest with its backslashes.
    Prefixed(&'a str, &'a str),
    BlankLabel,
    /// A keyword, or a language code in a term list.
    Word(&'a str),
    /// `@en`, without the `@`.
    Language(&'a str),
    String(String),
    Number,
    Pattern(&'a str, &'a str),
    /// `{2,5}`
    Range(Cardinality),
    /// The code of a semantic action, or none.
    Code(Option<&'a str>),
    Mark(&'static str),
    /// Already reported.
    Invalid,
    End,
}

/// A token and its bytes in the text. It is kept small, as there may be millions.
#[derive(Clone, Debug)]
pub(crate) struct Lexeme<'a> {
    pub token: Token<'a>,
    pub start: u32,
    pub end: u32,
}

/// After so many errors a text is hardly a schema, and the rest of it is left unread.
pub(crate) const MOST_ERRORS: usize = 100;

/// Longer marks come before those that they begin with.
const MARKS: [&str; 28] = [
    "{|", "|}", "[|", "|]", "^^", "->", "//", "{", "}", "[", "]", "(", ")", ";", ",", "|", ".", "^", "@",
    "~", "-", "=", "*", "+", "?", "&", "$", "%",
];

/// A failure says what is wrong; a plain error only lets the next alternative try.
struct Fault<'a> {
    at: &'a str,
    advice: Option<(&'static str, &'static str)>,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, advice: None }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

type Lexed<'a, T> = IResult<&'a str, T, Fault<'a>>;

fn fail<'a, T>(at: &'a str, message: &'static str, help: &'static str) -> Lexed<'a, T> {
    Err(nom::Err::Failure(Fault { at, advice: Some((message, help)) }))
}

/// All of Wikidata's property constraints, written out, have about a fifth as many.
const MOST_TOKENS: usize = 8_000_000;

pub(crate) fn tokenize<'a>(
    text: &'a str,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<Lexeme<'a>>, Layout) {
    const LONG_TEXT: usize = 1 << 20;
    let mut output = Output::default();
    let mut text = text;
    // A long text is first only counted, so that refusing it takes no memory, and keeping it no more than it must.
    if text.len() > LONG_TEXT {
        match count(text, file) {
            Ok(count) => output.lexemes.reserve_exact(count),
            Err(message) => {
                diagnostics
                    .push(Diagnostic::error(Span { file, start: 0, end: 0 }, message).code(codes::TOO_LARGE));
                text = "";
            }
        }
    }
    lex(text, file, diagnostics, &mut output, true);
    (output.lexemes, output.layout)
}

/// The number of tokens, or which limit the text passes.
fn count(text: &str, file: FileId) -> Result<usize, String> {
    if u32::try_from(text.len()).is_err() {
        return Err("this is longer than the limit of 4 GiB".to_owned());
    }
    lex(text, file, &mut Vec::new(), &mut Output::default(), false).ok_or_else(|| {
        format!("this is more than the limit of {} million words and marks", MOST_TOKENS / 1_000_000)
    })
}

#[derive(Default)]
struct Output<'a> {
    lexemes: Vec<Lexeme<'a>>,
    layout: Layout,
}

/// Returns the number of tokens, or `None` if there are too many with the comments.
fn lex<'a>(
    text: &'a str,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
    output: &mut Output<'a>,
    keeps_all: bool,
) -> Option<usize> {
    let Output { lexemes, layout } = output;
    let mut tokens = 0;
    let mut rest = text;
    for count in 0..=MOST_TOKENS {
        if !keeps_all && count % 1024 == 0 {
            lexemes.drain(..lexemes.len().saturating_sub(2));
            *layout = Layout::default();
        }
        let after_space = rest.trim_start_matches([' ', '\t', '\r', '\n']);
        let newlines =
            rest.bytes().take(rest.len() - after_space.len()).filter(|&byte| byte == b'\n').count();
        let (start, at_top) = (text.len() - after_space.len(), rest.len() == text.len());
        if newlines > 1 {
            layout.after_blank_line.push(start);
        }
        if matches!(after_space.as_bytes(), [b'#' | b'/', ..])
            && let Ok((after, comment)) = comment(after_space)
        {
            let text = comment.trim_end().replace("\r\n", "\n");
            layout.comments.push(Comment { text, offset: start, trailing: newlines == 0 && !at_top });
            rest = after;
            continue;
        }
        let names_action = matches!(
            lexemes[..],
            [
                ..,
                Lexeme { token: Token::Mark("%"), .. },
                Lexeme { token: Token::Iri(_) | Token::Prefixed(..), .. }
            ]
        );
        let (after, token) = match if names_action { code(after_space) } else { token(after_space) } {
            _ if after_space.is_empty() || diagnostics.len() >= MOST_ERRORS => (after_space, Token::End),
            Ok(lexed) => lexed,
            Err(error) => {
                let fault = if let nom::Err::Failure(fault) = error { Some(fault) } else { None };
                let (diagnostic, after) = explain(text, file, after_space, fault);
                diagnostics.push(diagnostic);
                (after, Token::Invalid)
            }
        };
        let end = text.len() - after.len();
        let is_end = token == Token::End;
        lexemes.push(Lexeme { token, start: start as u32, end: end as u32 });
        tokens += 1;
        if is_end {
            return Some(tokens);
        }
        rest = after;
    }
    None
}

/// The diagnostic for a bad token at `token`, and where to go on.
fn explain<'a>(
    text: &'a str,
    file: FileId,
    token: &'a str,
    fault: Option<Fault<'a>>,
) -> (Diagnostic, &'a str) {
    let first = token.chars().next().unwrap_or(' ');
    let at = fault.as_ref().map_or(token, |fault| fault.at);
    let start = text.len() - at.len();
    let span = Span { file, start, end: start + at.chars().next().map_or(0, char::len_utf8) };
    let mut diagnostic = match (fault.and_then(|fault| fault.advice), first) {
        (Some((message, help)), _) => {
            Diagnostic::error(span, message).code(codes::MALFORMED_TOKEN).help(help)
        }
        (None, '“' | '”' | '„' | '‘' | '’' | '«' | '»') => {
            Diagnostic::error(span, format!("`{first}` is a typographic quote"))
                .code(codes::BAD_CHARACTER)
                .help("write plain quotes: \"text\"")
        }
        (None, '!') => Diagnostic::error(span, "`!` means nothing here")
            .code(codes::BAD_CHARACTER)
            .help("to forbid a property, give it the cardinality {0}"),
        (None, _) if first.is_whitespace() => {
            Diagnostic::error(span, format!("U+{:04X} is not an ordinary space", u32::from(first)))
                .code(codes::BAD_CHARACTER)
                .help("replace it with a space")
                .safe_fix("write a space", span, " ")
        }
        (None, _) => Diagnostic::error(span, format!("`{}` means nothing here", first.escape_debug()))
            .code(codes::BAD_CHARACTER),
    };
    let after_first = &token[first.len_utf8().min(token.len())..];
    let line = after_first.split('\n').next().unwrap_or_default();
    let skipped = match first {
        '"' | '\'' | '/' => line.rfind(first).map_or(line.len(), |end| end + 1),
        '<' => line.rfind('>').filter(|_| line.contains("</")).or(line.find('>')).map_or(0, |end| end + 1),
        '“' | '„' | '‘' | '«' => {
            line.match_indices(['”', '“', '’', '»']).next().map_or(0, |(end, quote)| end + quote.len())
        }
        _ => 0,
    };
    if "“„‘«".contains(first) && skipped > 0 {
        let mut quoted = after_first[..skipped].chars();
        quoted.next_back();
        let inner = quoted.as_str();
        let whole = Span { end: span.end + skipped, ..span };
        // The closing quote may be an apostrophe, and an inner one would need an escape.
        let is_safe = first != '‘' && !inner.contains(['"', '\\']);
        diagnostic = diagnostic.fix_if(is_safe, "write plain quotes", whole, format!("\"{inner}\""));
    }
    (diagnostic, &after_first[skipped..])
}

fn comment(input: &str) -> Lexed<'_, &str> {
    alt((
        recognize((char('#'), take_till(|c| c == '\n' || c == '\r'))),
        recognize((tag("/*"), take_until("*/"), tag("*/"))),
    ))
    .parse(input)
}

fn token(input: &str) -> Lexed<'_, Token<'_>> {
    // These are common, and begin nothing else.
    let plain_mark = match input.as_bytes() {
        [b'(', ..] => "(",
        [b')', ..] => ")",
        [b';', ..] => ";",
        _ => "",
    };
    if !plain_mark.is_empty() {
        return Ok((&input[1..], Token::Mark(plain_mark)));
    }
    alt((
        iri.map(Token::Iri),
        string.map(Token::String),
        value(
            Token::BlankLabel,
            (tag("_:"), satisfy(|c| is_name_start(c) || c == '_' || c.is_ascii_digit()), dotted(name_char)),
        ),
        (prefix, opt(local_name)).map(|(prefix, local)| Token::Prefixed(prefix, local.unwrap_or_default())),
        code_word.map(Token::Word),
        preceded((char('@'), not(prefix)), code_word).map(Token::Language),
        value(Token::Number, number),
        range.map(Token::Range),
        pattern,
        mark,
    ))
    .parse(input)
}

fn mark(input: &str) -> Lexed<'_, Token<'_>> {
    let found = MARKS.iter().find_map(|mark| Some((input.strip_prefix(mark)?, Token::Mark(mark))));
    found.ok_or(nom::Err::Error(Fault { at: input, advice: None }))
}

fn hex(digits: usize) -> impl Fn(&str) -> Lexed<'_, char> {
    move |input| {
        map_opt(take_while_m_n(digits, digits, |c: char| c.is_ascii_hexdigit()), |digits| {
            char::from_u32(u32::from_str_radix(digits, 16).ok()?)
        })
        .parse(input)
    }
}

fn unicode_escape(input: &str) -> Lexed<'_, char> {
    let (rest, letter) = preceded(char('\\'), one_of("uU")).parse(input)?;
    hex(if letter == 'u' { 4 } else { 8 })(rest).or_else(|_| {
        fail(input, "this escape names no character", "write \\u and four hex digits, or \\U and eight")
    })
}

fn text_of<'a>(
    character: impl Parser<&'a str, Output = char, Error = Fault<'a>>,
) -> impl Parser<&'a str, Output = String, Error = Fault<'a>> {
    fold_many0(character, String::new, |mut text, character| {
        text.push(character);
        text
    })
}

fn iri(input: &str) -> Lexed<'_, String> {
    let plain = satisfy(|c| c > ' ' && !"<>\"{}|^`\\".contains(c));
    let (rest, iri) = preceded(char('<'), text_of(alt((plain, unicode_escape)))).parse(input)?;
    match rest.strip_prefix('>') {
        Some(rest) => Ok((rest, iri)),
        None if matches!(
            iri.to_lowercase().as_str(),
            "div" | "span" | "html" | "!doctype" | "pre" | "a" | "p"
        ) && rest.starts_with(' ') =>
        {
            fail(input, "this is HTML, not a schema", "remove the markup that was pasted in")
        }
        None if rest.is_empty() || rest.starts_with(['\n', '\r']) => {
            fail(input, "this `<` is never closed", "end the name with `>`")
        }
        None => fail(
            rest,
            "this character cannot stand between `<` and `>`",
            "close the name with `>` before it, or leave it out",
        ),
    }
}

fn string(input: &str) -> Lexed<'_, String> {
    let (rest, quote) = alt((tag("\"\"\""), tag("'''"), tag("\""), tag("'"))).parse(input)?;
    let escape = |input| {
        let (rest, letter) = preceded(char('\\'), anychar).parse(input)?;
        match "tbnrf\\\"'".find(letter) {
            Some(index) => Ok((rest, char::from(b"\t\x08\n\r\x0c\\\"'"[index]))),
            None => fail(input, "a string has no such escape", "write \\\\ for a backslash"),
        }
    };
    let plain =
        preceded(not(tag(quote)), satisfy(|c| c != '\\' && (quote.len() == 3 || c != '\n' && c != '\r')));
    let (rest, text) = text_of(alt((plain, unicode_escape, escape))).parse(rest)?;
    match rest.strip_prefix(quote) {
        Some(rest) => Ok((rest, text)),
        None => fail(input, "this string is never closed", "end it with the quote that it begins with"),
    }
}

fn is_name_start(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}'
        | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}' | '\u{10000}'..='\u{effff}')
}

fn name_char(input: &str) -> Lexed<'_, &str> {
    take_while1(|c| {
        is_name_start(c)
            || matches!(c, '_' | '-' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
    })(input)
}

/// The rest of a name, which may hold dots but not end in one.
fn dotted<'a>(
    piece: impl Parser<&'a str, Output = &'a str, Error = Fault<'a>>,
) -> impl Parser<&'a str, Output = usize, Error = Fault<'a>> {
    many0_count((take_while(|c| c == '.'), piece))
}

fn prefix(input: &str) -> Lexed<'_, &str> {
    terminated(recognize(opt((satisfy(is_name_start), dotted(name_char)))), char(':')).parse(input)
}

fn local_name(input: &str) -> Lexed<'_, &str> {
    let special = |input| {
        let percent = recognize((char('%'), take_while_m_n(2, 2, |c: char| c.is_ascii_hexdigit())));
        alt((tag(":"), percent, recognize((char('\\'), one_of("_~.-!$&'()*+,;=/?#@%"))))).parse(input)
    };
    let first = alt((recognize(satisfy(|c| is_name_start(c) || c == '_' || c.is_ascii_digit())), special));
    recognize((first, dotted(alt((name_char, special))))).parse(input)
}

/// A keyword or a language code.
fn code_word(input: &str) -> Lexed<'_, &str> {
    recognize((alpha1, many0_count((char('-'), alphanumeric1)))).parse(input)
}

fn number(input: &str) -> Lexed<'_, &str> {
    let exponent = || (one_of("eE"), opt(one_of("+-")), digit1);
    let unsigned = alt((
        recognize((digit1, char('.'), digit0, exponent())),
        recognize((digit0, char('.'), digit1, opt(exponent()))),
        recognize((digit1, opt(exponent()))),
    ));
    recognize((opt(one_of("+-")), unsigned)).parse(input)
}

fn range(input: &str) -> Lexed<'_, Cardinality> {
    let count = || preceded(opt(char('+')), digit1);
    let spaced = |mark| (space0, char(mark), space0);
    let upper = preceded(spaced(','), opt(alt((count(), tag("*")))));
    let (rest, (min, max)) =
        delimited((char('{'), space0), (count(), opt(upper)), (space0, char('}'))).parse(input)?;
    let max = max.map_or(Some(min), |max| max.filter(|&max| max != "*"));
    match (min.parse::<i32>(), max.map(str::parse::<i32>).transpose()) {
        (Ok(min), Ok(max)) => {
            Ok((rest, Cardinality { min: min.unsigned_abs(), max: max.map(i32::unsigned_abs) }))
        }
        _ => fail(input, "this cardinality is too large", "for no upper limit, write {m,}"),
    }
}

fn pattern(input: &str) -> Lexed<'_, Token<'_>> {
    let (body, _) = terminated(char('/'), not(char('/'))).parse(input)?;
    if body.starts_with('*') {
        return fail(input, "this comment is never closed", "end it with */");
    }
    let piece = alt((none_of("/\\\n\r"), unicode_escape, preceded(char('\\'), none_of("\n\r"))));
    let (rest, source) = recognize(opt(many1_count(piece))).parse(body)?;
    let Some(rest) = rest.strip_prefix('/') else {
        return fail(
            input,
            "this pattern is never closed",
            "end it with `/` on the same line; a slash inside it is \\/",
        );
    };
    take_while(|c| "smixq".contains(c)).map(|flags| Token::Pattern(source, flags)).parse(rest)
}

fn code(input: &str) -> Lexed<'_, Token<'_>> {
    let body =
        recognize(many0_count(alt((none_of("%\\"), unicode_escape, preceded(char('\\'), one_of("%\\"))))));
    alt((
        value(Token::Code(None), char('%')),
        delimited(char('{'), body, tag("%}")).map(|code| Token::Code(Some(code))),
    ))
    .parse(input)
    .or_else(|_| {
        fail(
            input,
            "this semantic action is not closed",
            "write %name{ code %}, with \\% for a percent sign inside",
        )
    })
}
