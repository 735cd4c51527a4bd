//! Parses what stands between a rule's braces.

use wikibase_dump::{Datatype, EntityId, PropertyId, Quantity, Value};
use wshex_parser::{Diagnostic, Span, codes};

use super::items::{FUNCTIONS, Parsed, Parser};
use super::lexer::Sort;
use crate::Date;
use crate::compare::{Mode, Relation};
use crate::rule::{Atom, Condition, Operand, Test, Variable};
use crate::tables::Term;

const RELATIONS: [(&str, Relation); 6] = [
    ("<", Relation::Less),
    ("<=", Relation::AtMost),
    ("=", Relation::Equal),
    ("!=", Relation::Unequal),
    (">=", Relation::AtLeast),
    (">", Relation::Greater),
];

pub(super) const DATATYPES: [(&str, Option<Datatype>); 11] = [
    ("Item", Some(Datatype::Item)),
    ("Property", Some(Datatype::Property)),
    ("Lexeme", Some(Datatype::Lexeme)),
    ("Form", Some(Datatype::Form)),
    ("Sense", Some(Datatype::Sense)),
    ("String", Some(Datatype::String)),
    ("MonolingualText", Some(Datatype::MonolingualText)),
    ("Quantity", Some(Datatype::Quantity)),
    ("Time", Some(Datatype::Time)),
    ("GlobeCoordinate", Some(Datatype::GlobeCoordinate)),
    ("SomeValue", None),
];

/// Matching goes a level down the stack for each.
const MOST_TOKENS: usize = 1000;

fn bad_value<T>(span: Span, message: impl Into<String>) -> Parsed<T> {
    Err(Diagnostic::error(span, message).code(codes::BAD_VALUE).into())
}

fn error<T>(span: Span, message: impl Into<String>) -> Parsed<T> {
    Err(Diagnostic::error(span, message).code(codes::BAD_RULE).into())
}

impl Parser<'_, '_> {
    pub(super) fn mode(&mut self) -> Mode {
        self.choose(&[("Necessarily", Mode::Necessarily), ("Possibly", Mode::Possibly)])
            .unwrap_or(Mode::MainValue)
    }

    pub(super) fn relation(&mut self, mode: Mode) -> Option<(Mode, Relation)> {
        let plain = self.choose(&RELATIONS).map(|relation| (mode, relation));
        plain.or_else(|| {
            (mode == Mode::MainValue && self.eat("Overlaps")).then_some((Mode::Possibly, Relation::Equal))
        })
    }

    fn entity(&mut self, wanted: &str) -> Parsed<EntityId> {
        let (text, span) = self.take(Sort::Name, wanted)?;
        let (prefix, name) = text.split_once(':').unwrap_or_default();
        if !self.prefixes.contains(&prefix) {
            return Err(Diagnostic::error(span, format!("`{prefix}:` is no prefix of entities"))
                .code(codes::UNDECLARED_PREFIX)
                .help(format!("write :{name}"))
                .fix(format!("write `:{name}`"), span, format!(":{name}"))
                .into());
        }
        name.parse().or_else(|cause| bad_value(span, format!("{cause}")))
    }

    pub(super) fn property(&mut self) -> Parsed<PropertyId> {
        let (span, id) = (self.next().span, self.entity("a property, such as :P31")?);
        self.rules
            .tables
            .entity(id)
            .property()
            .map_or_else(|| bad_value(span, format!("{id} is no property")), Ok)
    }

    pub(super) fn string(&mut self) -> Parsed<String> {
        let (text, span) = self.take(Sort::String, "a string")?;
        serde_json::from_str(text).map_err(|_| {
            Diagnostic::error(span, "this string has a bad escape or a control character")
                .code(codes::MALFORMED_TOKEN)
                .help("write \\\\ for a backslash")
                .into()
        })
    }

    pub(super) fn constant(&mut self, wanted: &str) -> Parsed<Term> {
        let span = self.next().span;
        if self.next().sort == Sort::Number {
            let number = self.advance().0;
            let amount =
                if number.starts_with(['+', '-']) { number.to_owned() } else { format!("+{number}") };
            let unit = if self.eat("^^") {
                self.entity("a unit, such as :Q11573").map(|unit| format!("{}{unit}", self.namespace))?
            } else {
                "1".to_owned()
            };
            let quantity = Quantity { amount: &*amount, unit: &unit, lower_bound: None, upper_bound: None };
            return Ok(self.rules.tables.term(Value::Quantity(quantity), Datatype::Quantity, &[]));
        }
        if self.next().sort != Sort::String {
            return self.entity(wanted).map(|id| self.rules.tables.entity(id));
        }
        let text = self.string()?;
        if self.eat("^^") {
            self.expect("xsd:date")?;
            return text
                .parse::<Date>()
                .map(|date| date.term(&mut self.rules.tables))
                .or_else(|cause| bad_value(span, cause));
        }
        let (value, datatype) = match self.next().sort {
            Sort::Language => {
                (Value::Text { text: &*text, language: &self.advance().0[1..] }, Datatype::MonolingualText)
            }
            _ => (Value::String(&*text), Datatype::String),
        };
        Ok(self.rules.tables.term(value, datatype, &[]))
    }

    fn variable(&mut self, name: &str, span: Span) -> usize {
        let variables = &mut self.rule.variables;
        let index =
            variables.iter().position(|known| !name.is_empty() && known.name == name).unwrap_or_else(|| {
                variables.push(Variable { name: name.to_owned(), uses: Vec::new() });
                variables.len() - 1
            });
        variables[index].uses.push(span);
        index
    }

    fn operand(&mut self, wanted: &str) -> Parsed<Operand> {
        if self
            .at
            .checked_sub(MOST_TOKENS)
            .is_some_and(|early| self.tokens[early].span.start > self.rule.span.start)
        {
            return error(
                self.rule.span,
                format!("this rule is longer than the limit of {MOST_TOKENS} words and marks"),
            );
        }
        if self.next().sort == Sort::Variable {
            let (name, span) = self.advance();
            return Ok(Operand::Variable(self.variable(name, span)));
        }
        if self.eat(".") {
            return Ok(Operand::Any);
        }
        let Some(function) = self.choose(&FUNCTIONS) else {
            return self.constant(wanted).map(Operand::Constant);
        };
        self.nested(|parser| {
            let mut argument = |before| parser.expect(before).and_then(|()| parser.operand("a value"));
            let operands = [argument("(")?, argument(",")?];
            parser.expect(")").map(|()| Operand::Call(function, operands.into()))
        })
    }

    fn atom(&mut self, subject: Operand, start: Span) -> Parsed<Atom> {
        if matches!(subject, Operand::Constant(term) if self.rules.tables.id(term).is_none()) {
            return error(start, "only an entity has statements");
        }
        let property = match self.next().sort {
            Sort::Variable => self.operand("")?,
            _ => Operand::Constant(Term::of_property(self.property()?)),
        };
        let (value, mut qualifiers) = (self.operand("a value")?, Vec::new());
        if self.eat("{|") {
            while qualifiers.is_empty() || self.eat(",") || self.eat(";") {
                qualifiers.push((self.property()?, self.operand("the qualifier's value")?));
            }
            self.expect("|}")?;
        }
        Ok(Atom { subject, property, value, qualifiers, span: self.since(start) })
    }

    pub(super) fn head(&mut self) -> Parsed<Atom> {
        let (start, subject) = (self.next().span, self.operand("a statement, such as ?x :P31 :Q5")?);
        self.atom(subject, start)
    }

    pub(super) fn condition(&mut self, body: &mut Vec<Condition>) -> Parsed<()> {
        let start = self.next().span;
        if self.eat("NOT") {
            let mut inner = Vec::new();
            match self.next().text {
                "{" => inner = self.braces(Self::condition)?,
                _ => self.nested(|parser| parser.condition(&mut inner))?,
            }
            body.push(Condition::Count {
                variable: None,
                body: inner,
                relation: Relation::Equal,
                limit: 0,
                span: start,
            });
            return Ok(());
        }
        if self.eat("COUNT") {
            let (name, span) = self.take(Sort::Variable, "the variable whose values to count")?;
            let (variable, inner) = (Some(self.variable(name, span)), self.braces(Self::condition)?);
            let relation =
                self.choose(&RELATIONS).ok_or_else(|| self.unexpected("a comparison, such as `> 2`"))?;
            let (number, span) = self.take(Sort::Number, "a number")?;
            let limit =
                number.parse().or_else(|_| bad_value(span, "a count is a whole number, and not negative"))?;
            body.push(Condition::Count { variable, body: inner, relation, limit, span: start });
            return Ok(());
        }
        let (mode, first) = (self.mode(), self.operand("a condition, such as ?x :P31 :Q5")?);
        let test = match (self.relation(mode), self.next().sort) {
            (Some((mode, relation)), _) => Test::Compare(mode, relation, self.operand("a value")?),
            _ if mode != Mode::MainValue => return Err(self.unexpected("a comparison, such as `<`")),
            (_, Sort::Language) => Test::Language(self.advance().0[1..].to_lowercase()),
            (_, Sort::Pattern) => self.pattern()?,
            _ => match self.choose(&DATATYPES) {
                Some(datatype) => Test::Is(datatype),
                None => return self.atom(first, start).map(|atom| self.add_pattern(atom, body)),
            },
        };
        body.push(Condition::Test(first, test, self.since(start)));
        Ok(())
    }

    /// An amount or a date in a pattern is compared by its main value, however it is spelled.
    fn add_pattern(&mut self, mut atom: Atom, body: &mut Vec<Condition>) {
        let mut tests = Vec::new();
        for operand in atom.qualifiers.iter_mut().map(|(_, value)| value).chain([&mut atom.value]) {
            if matches!(*operand, Operand::Constant(term) if self.rules.tables.value(term).has_parts()) {
                let variable = Operand::Variable(self.variable("", atom.span));
                let test = Test::Compare(
                    Mode::MainValue,
                    Relation::Equal,
                    std::mem::replace(operand, variable.clone()),
                );
                tests.push(Condition::Test(variable, test, atom.span));
            }
        }
        body.push(Condition::Atom(atom));
        body.extend(tests);
    }

    fn pattern(&mut self) -> Parsed<Test> {
        let (text, span) = self.advance();
        let (source, flags) = text[1..].rsplit_once('/').unwrap_or_default();
        regex::Regex::new(&format!("(?u{flags}){source}")).map(Test::Matches).or_else(|cause| {
            error(
                span,
                format!(
                    "this pattern is invalid: {}",
                    cause.to_string().rsplit("error: ").next().unwrap_or_default()
                ),
            )
        })
    }
}
