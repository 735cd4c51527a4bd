//! The tokens of a rule file as an editor needs them: with the comments, and whatever its errors.

use std::ops::Range;

use wshex_parser::FileId;
use wshex_parser::tokens::Kind;

use super::conditions::DATATYPES;
use super::items::{FUNCTIONS, OPENINGS};
use super::lexer::{self, Sort};

/// The kind and the bytes of each token, in order.
pub fn tokens(text: &str) -> Vec<(Kind, Range<usize>)> {
    let mut tokens = Vec::new();
    let mut end = 0;
    for token in lexer::tokenize(text, FileId::default()).0 {
        for (comment, _) in token.comments {
            let start = text.len() - text[end..].trim_start().len();
            end = start + comment.len();
            tokens.push((Kind::Comment, start..end));
        }
        let kind = match token.sort {
            Sort::Label => Kind::Iri,
            Sort::Variable => Kind::Variable,
            Sort::Name => Kind::Name,
            Sort::Word => Kind::Word,
            Sort::String => Kind::String,
            Sort::Number => Kind::Number,
            Sort::Language => Kind::Language,
            Sort::Pattern => Kind::Pattern,
            Sort::Mark => Kind::Mark,
            Sort::Invalid => Kind::Invalid,
            Sort::End => break,
        };
        end = token.span.end;
        tokens.push((kind, token.span.start..end));
    }
    tokens
}

/// The keywords of rules.
pub fn keywords() -> Vec<&'static str> {
    let mut words =
        vec!["IF", "THEN", "NEVER", "NOT", "COUNT", "WHERE", "Necessarily", "Possibly", "Overlaps"];
    words.extend(OPENINGS);
    words.extend(FUNCTIONS.map(|(word, _)| word));
    words.extend(DATATYPES.map(|(word, _)| word));
    words
}
