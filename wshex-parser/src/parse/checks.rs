//! The tests that property constraints are made of.

use super::{Parsed, Parser};
use crate::ast::{Check, Iri, Limit, Range, Separators};
use crate::keywords::{FACTS, PEERS, RANKS};
use crate::lexer::Token;

const PROPERTY: &str = "a property, such as `:P31`";

impl Parser<'_> {
    pub(super) fn check(&mut self) -> Parsed<Option<Check>> {
        if !matches!(self.peek(), Token::Word(_)) {
            return Ok(None);
        }
        Ok(Some(if let Some(fact) = self.eat_keyword(FACTS) {
            Check::Fact(fact)
        } else if let Some(rank) = self.eat_keyword(RANKS) {
            Check::Rank(rank)
        } else if let Some(peers) = self.eat_keyword(PEERS) {
            let separators = self.separators()?;
            let Some(count) = self.cardinality() else {
                return self.expected("how many there may be, such as `{1}`");
            };
            Check::Peers(peers, separators, count)
        } else if self.eat_word("Unique") {
            Check::Unique(if self.is("(") { self.properties()? } else { Vec::new() })
        } else if self.eat_word("Range") {
            Check::Range(self.range()?)
        } else if self.eat_word("Units") {
            Check::Units(self.list(|parser| {
                if parser.text() == "1" {
                    Ok(None).inspect(|_| parser.advance())
                } else {
                    parser.iri("a unit, or `1` for none").map(Some)
                }
            })?)
        } else if self.eat_word("Overlaps") {
            Check::Overlaps([self.properties()?, self.properties()?])
        } else if self.eat_word("ValueOf") {
            Check::ValueOf(self.iri(PROPERTY)?)
        } else if self.eat_word("Format") {
            Check::Format(self.string("a pattern, in quotes")?)
        } else if self.eat_word("CommonsPage") {
            Check::CommonsPage(self.string("what goes before the value, such as \"File:\"")?)
        } else {
            return Ok(None);
        }))
    }

    fn list<T>(&mut self, member: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(")?;
        let mut members = Vec::new();
        while !self.eat(")") {
            members.push(member(self)?);
        }
        Ok(members)
    }

    fn properties(&mut self) -> Parsed<Vec<Iri>> {
        self.list(|parser| parser.iri(PROPERTY))
    }

    pub(super) fn path(&mut self) -> Parsed<Box<[Iri; 2]>> {
        self.expect("(")?;
        let steps =
            [self.iri("the property of the first step")?, self.iri("the property of the further steps")?];
        self.expect(")").map(|()| Box::new(steps))
    }

    fn separators(&mut self) -> Parsed<Separators> {
        if self.is("(") && self.is_word_at(1, "All") {
            (0..2).for_each(|_| self.advance());
            return self.expect(")").map(|()| Separators::All);
        }
        Ok(Separators::Listed(if self.is("(") { self.properties()? } else { Vec::new() }))
    }

    fn range(&mut self) -> Parsed<Range> {
        self.expect("(")?;
        let least = self.limit()?;
        self.expect(",")?;
        let limits = [least, self.limit()?];
        self.expect(")")?;
        let from = if self.eat_word("From") { Some(self.iri(PROPERTY)?) } else { None };
        Ok(Range { limits, in_years: from.is_some() && self.eat_word("InYears"), from })
    }

    fn limit(&mut self) -> Parsed<Limit> {
        if self.eat(".") {
            Ok(Limit::Open)
        } else if self.eat_word("Now") {
            Ok(Limit::Now)
        } else if *self.peek() == Token::Number {
            let amount = self.text().to_owned();
            self.advance();
            Ok(Limit::Amount(amount, if self.is_iri_at(0) { Some(self.iri("a unit")?) } else { None }))
        } else {
            let timestamp = self.string("a number, a timestamp in quotes, `Now`, or `.` for no limit")?;
            Ok(Limit::Time(timestamp, self.text().parse().inspect(|_| self.advance()).unwrap_or(0)))
        }
    }
}
