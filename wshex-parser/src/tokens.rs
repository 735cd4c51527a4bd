//! The tokens of a text as an editor needs them: with the comments, and whatever its errors.

use std::ops::Range;

use crate::{FileId, keywords, lexer};

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// `# …` or `/* … */`
    Comment,
    /// `<…>`
    Iri,
    /// `wd:Q5`, `wd:` or `_:a`
    Name,
    /// `?x` in a rule.
    Variable,
    /// A keyword, or any other bare word.
    Word,
    /// `@en`
    Language,
    /// A string, or the code of a semantic action.
    String,
    /// A number, or a cardinality in braces.
    Number,
    /// `/…/i`
    Pattern,
    /// Punctuation.
    Mark,
    /// What is none of those.
    Invalid,
}

/// The kind and the bytes of each token, in order. Lines must end in `\n` alone.
pub fn tokens(text: &str) -> Vec<(Kind, Range<usize>)> {
    let (lexemes, layout) = lexer::tokenize(text, FileId::default(), &mut Vec::new());
    let mut tokens = Vec::new();
    for lexeme in lexemes {
        let kind = match lexeme.token {
            lexer::Token::Iri(_) => Kind::Iri,
            lexer::Token::Prefixed(..) | lexer::Token::BlankLabel => Kind::Name,
            lexer::Token::Word(_) => Kind::Word,
            lexer::Token::Language(_) => Kind::Language,
            lexer::Token::String(_) | lexer::Token::Code(_) => Kind::String,
            lexer::Token::Number | lexer::Token::Range(_) => Kind::Number,
            lexer::Token::Pattern(..) => Kind::Pattern,
            lexer::Token::Mark(_) => Kind::Mark,
            lexer::Token::Invalid => Kind::Invalid,
            lexer::Token::End => continue,
        };
        tokens.push((kind, lexeme.start as usize..lexeme.end as usize));
    }
    for comment in layout.comments {
        tokens.push((Kind::Comment, comment.offset..comment.offset + comment.text.len()));
    }
    tokens.sort_by_key(|(_, bytes)| bytes.start);
    tokens
}

/// The keywords of WShEx.
pub fn keywords() -> Vec<&'static str> {
    keywords::all().collect()
}

/// Those of ShEx.
pub fn shex_keywords() -> Vec<&'static str> {
    keywords::of_shex().collect()
}

/// What `<reference>` stands for after `BASE <base>`.
pub fn resolve(base: &str, reference: &str) -> String {
    oxiri::IriRef::parse_unchecked(base).resolve_unchecked(reference).into_inner()
}
