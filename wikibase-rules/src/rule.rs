//! Rules, as the parser leaves them.

use std::collections::BTreeSet;

use wikibase_dump::{Datatype, EntityId, PropertyId};
use wshex_parser::{Diagnostic, FileId, Sources, Span};

use crate::compare::{Function, Mode, Relation};
use crate::qualifiers::Kinds;
use crate::tables::{Tables, Term};

/// The text of the built-in rules.
pub const BUILTIN: &str = include_str!("../builtin.rules");

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operand {
    Any,
    Variable(usize),
    Constant(Term),
    Call(Function, Box<[Operand; 2]>),
}

/// A pattern for one statement.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub subject: Operand,
    pub property: Operand,
    pub value: Operand,
    pub qualifiers: Vec<(PropertyId, Operand)>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    Compare(Mode, Relation, Operand),
    /// `None` is an unknown value.
    Is(Option<Datatype>),
    Matches(regex::Regex),
    Language(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Condition {
    Atom(Atom),
    Test(Operand, Test, Span),
    /// Compares the number of a variable's values with a limit. `NOT` has no variable, and wants none.
    Count {
        variable: Option<usize>,
        body: Vec<Condition>,
        relation: Relation,
        limit: u64,
        span: Span,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Empty for one that the parser made up.
    pub name: String,
    pub uses: Vec<Span>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rule {
    pub name: String,
    pub span: Span,
    pub variables: Vec<Variable>,
    pub body: Vec<Condition>,
    /// Empty in a denial.
    pub heads: Vec<Atom>,
    pub says: Option<String>,
    pub status: Option<String>,
}

impl Operand {
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Self::Variable(variable) => vec![*variable],
            Self::Call(_, operands) => operands.iter().flat_map(Self::variables).collect(),
            Self::Any | Self::Constant(_) => Vec::new(),
        }
    }
}

impl Atom {
    pub fn operands(&self) -> impl Iterator<Item = &Operand> {
        [&self.subject, &self.property, &self.value]
            .into_iter()
            .chain(self.qualifiers.iter().map(|(_, value)| value))
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.operands().flat_map(Operand::variables)
    }
}

impl Test {
    pub fn variables(&self, tested: &Operand) -> Vec<usize> {
        let other = if let Self::Compare(_, _, other) = self { other.variables() } else { Vec::new() };
        [tested.variables(), other].concat()
    }
}

/// The patterns among some conditions that are not under `NOT` or `COUNT`.
pub(crate) fn positive(body: &[Condition]) -> impl Iterator<Item = &Atom> {
    body.iter().filter_map(|condition| if let Condition::Atom(atom) = condition { Some(atom) } else { None })
}

fn every_atom(body: &[Condition]) -> Vec<&Atom> {
    let nested = body.iter().flat_map(|condition| match condition {
        Condition::Count { body, .. } => every_atom(body),
        _ => Vec::new(),
    });
    positive(body).chain(nested).collect()
}

impl Rule {
    /// What stands for the id of a statement that it infers.
    pub fn name_of_conclusions(&self) -> String {
        format!("inferred by <{}>", self.name)
    }

    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        every_atom(&self.body).into_iter().chain(&self.heads)
    }

    /// The variables that stand for a property somewhere.
    pub fn property_variables(&self) -> BTreeSet<usize> {
        self.atoms().flat_map(|atom| atom.property.variables()).collect()
    }
}

/// Rules that have been read and found sound.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub(crate) has_builtin: bool,
    pub(crate) rules: Vec<Rule>,
    pub(crate) kinds: Kinds,
    /// Holds the constants.
    pub(crate) tables: Tables<'static>,
}

/// A rule without a conclusion.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Denial<'a> {
    /// Its label.
    pub name: &'a str,
    /// `check:says`
    pub says: Option<&'a str>,
    /// `check:status`
    pub status: Option<&'a str>,
    /// The property of the statements that it reports, unless that is a variable.
    pub property: Option<PropertyId>,
}

impl Rules {
    /// Subclasses, instances, subproperties, and symmetric and transitive properties.
    pub fn builtin() -> Self {
        Self::parse(&mut Sources::default(), &[], true).0.unwrap_or_default()
    }

    /// Reads some texts as one. There are no rules if any of the diagnostics is an error.
    pub fn parse(
        sources: &mut Sources,
        files: &[FileId],
        with_builtin: bool,
    ) -> (Option<Self>, Vec<Diagnostic>) {
        Self::parse_translated(sources, files, with_builtin, &Some)
    }

    /// The same for another Wikibase. `translate` gives its id for each of Wikidata's that the built-in rules name.
    /// A rule is left out if one of its ids does not exist there.
    pub fn parse_translated(
        sources: &mut Sources,
        files: &[FileId],
        with_builtin: bool,
        translate: &dyn Fn(EntityId) -> Option<EntityId>,
    ) -> (Option<Self>, Vec<Diagnostic>) {
        let builtin = crate::builtin::translated(translate);
        let (rules, diagnostics) = crate::syntax::read(sources, files, with_builtin, &builtin);
        (Some(rules).filter(|_| !diagnostics.iter().any(Diagnostic::is_error)), diagnostics)
    }

    /// Whether the built-in rules are among them.
    pub fn has_builtin(&self) -> bool {
        self.has_builtin
    }

    /// In the order by which [`Match::denial`](crate::Match::denial) counts.
    pub fn denials(&self) -> impl Iterator<Item = Denial<'_>> {
        self.rules.iter().filter(|rule| rule.heads.is_empty()).map(|rule| Denial {
            name: &rule.name,
            says: rule.says.as_deref(),
            status: rule.status.as_deref(),
            property: positive(&rule.body).next().and_then(|atom| match atom.property {
                Operand::Constant(term) if rule.property_variables().is_empty() => term.property(),
                _ => None,
            }),
        })
    }
}
