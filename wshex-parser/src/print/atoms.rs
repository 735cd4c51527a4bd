//! The parts of a schema that never break across lines.

use std::fmt::{self, Display, Formatter, Write};

use crate::ast::{
    Action, Cardinality, FacetKind, Iri, Literal, LiteralKind, Member, Name, NodeConstraint, NodeKind,
    Predicate, SetTerm, ShapeKind, TermTest, View,
};
use crate::keywords::{ATTRIBUTES, COMPARISONS, MEASURES, VIEWS, word};

impl Display for Iri {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(spelling) =
            self.spelling.0.as_deref().or(self.full.starts_with("_:").then_some(&self.full))
        {
            return f.write_str(spelling);
        }
        f.write_char('<')?;
        for character in self.full.chars() {
            match character {
                ..=' ' | '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\' => {
                    write!(f, "\\u{:04X}", u32::from(character))?
                }
                _ => f.write_char(character)?,
            }
        }
        f.write_char('>')
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match (&self.spelling.0, &self.kind) {
            (Some(spelling), _) => f.write_str(spelling)?,
            (None, LiteralKind::Number | LiteralKind::Boolean) => f.write_str(&self.text)?,
            (None, _) => quote(f, &self.text)?,
        }
        match &self.kind {
            LiteralKind::Text(language) => write!(f, "@{language}"),
            LiteralKind::Typed(datatype) => write!(f, "^^{datatype}"),
            _ => Ok(()),
        }
    }
}

/// The text of `en -> "text"`, if the test was written so.
pub(super) fn bare_text(test: &TermTest) -> Option<&str> {
    let ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }) = &test.value.kind else {
        return None;
    };
    let [Member { term: SetTerm::Literal(literal), span, .. }] = &set.members[..] else { return None };
    let has_no_brackets = span.is_written() && span.start == set.span.start;
    let is_in_language = matches!(&literal.kind, LiteralKind::Text(own) if *own == test.language);
    if has_no_brackets && is_in_language { literal.spelling.0.as_deref() } else { None }
}

fn quote(f: &mut Formatter<'_>, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for character in text.chars() {
        match character {
            '"' | '\\' => write!(f, "\\{character}")?,
            '\n' => f.write_str("\\n")?,
            _ if character.is_control() => write!(f, "\\u{:04X}", u32::from(character))?,
            _ => f.write_char(character)?,
        }
    }
    f.write_char('"')
}

impl Display for SetTerm {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Any => f.write_char('.'),
            Self::Iri(iri) => iri.fmt(f),
            Self::Literal(literal) => literal.fmt(f),
            Self::Language(language) => write!(f, "@{language}"),
        }
    }
}

impl Display for Member {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.term, if self.stem { "~" } else { "" })?;
        self.exclusions.iter().try_for_each(|exclusion| write!(f, " - {exclusion}"))
    }
}

impl Display for FacetKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pattern { source, flags } => write!(f, "/{source}/{flags}"),
            Self::Count(measure, count) => write!(f, "{} {count}", word(MEASURES, measure)),
            Self::Bound(comparison, bound) => write!(f, "{} {bound}", word(COMPARISONS, comparison)),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.view, self.name)
    }
}

/// With a space after it, unless it is empty.
impl Display for View {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if *self == Self::All { Ok(()) } else { write!(f, "{} ", word(VIEWS, self)) }
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Iri(iri) => iri.fmt(f),
            Self::Attribute(attribute) => f.write_str(word(ATTRIBUTES, attribute)),
        }
    }
}

impl Display for Cardinality {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OPTIONAL => f.write_char('?'),
            Self::ANY => f.write_char('*'),
            Self::SOME => f.write_char('+'),
            Self { min, max: None } => write!(f, "{{{min},}}"),
            Self { min, max: Some(max) } if min == max => write!(f, "{{{min}}}"),
            Self { min, max: Some(max) } => write!(f, "{{{min},{max}}}"),
        }
    }
}

impl Display for Action {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.code {
            Some(code) => write!(f, "%{}{{{code}%}}", self.name),
            None => write!(f, "%{}%", self.name),
        }
    }
}
