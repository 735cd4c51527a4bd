//! The view of JSON that the entity reader is written against. The scanner and simd-json both give it.

use crate::entity::Span;
use crate::{Datatype, PropertyId, Value};

/// The kind of the next value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Object,
    Array,
    String,
    Number,
    Null,
    Other,
}

/// Why a record gave no entity.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Problem {
    /// The scanner cannot tell what this is.
    Unexpected,
    /// It is JSON, but no entity; says why.
    Malformed(Box<Cause>),
    /// It is a reply of the API that holds entities.
    Wrapper,
    /// It is an entity in the shape of the REST API.
    Rest,
    /// It has the marks or the flat lists of an edit.
    Edit,
    /// It, or one of its forms and senses, has no id.
    NoId,
    /// It stands for an entity that does not exist.
    Missing,
    Redirect,
}

impl Problem {
    pub fn into_cause(self) -> String {
        match self {
            Self::Malformed(cause) => cause.0,
            _ => "this is not one entity in the form that dumps have".to_owned(),
        }
    }
}

/// A thin pointer keeps every result of the reader small.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Cause(pub String);

pub(crate) type Outcome<T> = Result<T, Problem>;

#[cold]
pub(crate) fn malformed(cause: impl ToString) -> Problem {
    Problem::Malformed(Box::new(Cause(cause.to_string())))
}

pub(crate) trait Cursor<'a>: Clone {
    type Scope;

    fn peek(&self) -> Token;
    /// Steps into the object or array that `peek` showed.
    fn enter(&mut self) -> Self::Scope;
    /// Moves to the next element, or past the end of the array.
    fn next_element(&mut self, scope: &mut Self::Scope) -> Outcome<bool>;
    /// Moves to the next member's value, or past the end of the object. The key is a [`word`](Self::word).
    fn next_key(&mut self, scope: &mut Self::Scope) -> Outcome<Option<&'a [u8]>>;
    /// Skips what is left of the innermost object or array.
    fn leave(&mut self, scope: Self::Scope) -> Outcome<()>;
    fn skip(&mut self) -> Outcome<()>;
    /// A string, perhaps still escaped. If it equals a known word, it is that word.
    fn word(&mut self) -> Outcome<&'a [u8]>;
    /// Makes sure that a word which matched nothing is not a known one in disguise.
    fn confirm_literal(&self, word: &[u8]) -> Outcome<()>;
    /// Appends the string that `peek` showed.
    fn string(&mut self, into: &mut String) -> Outcome<()>;
    fn number(&mut self) -> Outcome<f64>;

    /// Takes a whole snak at once if it has a common type of value and is spelled exactly as dumps spell it.
    fn usual_snak(&mut self, _strings: &mut String) -> Option<(Datatype, Value<Span>)> {
        None
    }

    /// Steps over these very bytes, if they come next. They must be whole members, or lead up to a value.
    fn skip_literal(&mut self, _literal: &[u8]) -> bool {
        false
    }

    /// Whether the next value may have one of these properties as a key, at any depth.
    fn may_have_key(&self, _properties: &[PropertyId]) -> bool {
        true
    }

    /// Skips the value of a key that matched nothing.
    #[inline(always)]
    fn skip_unknown(&mut self, key: &[u8]) -> Outcome<()> {
        self.confirm_literal(key)?;
        self.skip()
    }

    #[inline(always)]
    fn expect(&self, token: Token, what: &str) -> Outcome<()> {
        if self.peek() == token { Ok(()) } else { Err(wrong_kind(what, token)) }
    }

    #[inline(always)]
    fn object(&mut self, what: &str) -> Outcome<Self::Scope> {
        self.expect(Token::Object, what)?;
        Ok(self.enter())
    }

    #[inline(always)]
    fn name(&mut self, what: &str) -> Outcome<&'a [u8]> {
        self.expect(Token::String, what)?;
        self.word()
    }

    /// Steps into a map that an edit may give as a flat list. `None` as for [`collection`](Self::collection).
    #[inline(always)]
    fn map(&mut self, what: &str) -> Outcome<Option<Self::Scope>> {
        let is_list = self.peek() == Token::Array;
        match self.collection(Token::Object, what) {
            Err(Problem::Malformed(_)) if is_list => Err(Problem::Edit),
            outcome => outcome,
        }
    }

    /// Steps into an object or array. `None` for an empty one of the other kind, as PHP writes them, or null.
    #[inline(always)]
    fn collection(&mut self, token: Token, what: &str) -> Outcome<Option<Self::Scope>> {
        match self.peek() {
            found if found == token => Ok(Some(self.enter())),
            Token::Null => self.skip().map(|()| None),
            Token::Object | Token::Array => {
                let mut scope = self.enter();
                if self.next_element(&mut scope)? { Err(wrong_kind(what, token)) } else { Ok(None) }
            }
            _ => Err(wrong_kind(what, token)),
        }
    }
}

#[cold]
fn wrong_kind(what: &str, token: Token) -> Problem {
    let kind = match token {
        Token::Object => "an object",
        Token::Array => "an array",
        _ => "a string",
    };
    malformed(format_args!("{what} should be {kind}"))
}
