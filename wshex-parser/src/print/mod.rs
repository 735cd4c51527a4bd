//! The canonical layout of a schema. Names and literals stay as they were spelled.

mod atoms;
mod checks;
mod page;

use std::fmt::{self, Display, Formatter};

use self::page::{Gap, Page};
use crate::ast::{
    Block, Body, Cardinality, Constraint, Item, ItemKind, Literal, LiteralKind, NodeConstraint, NodeKind,
    Notes, Predicate, References, Schema, Shape, ShapeExpr, ShapeKind, TripleExpr, TripleKind, ValueSet,
};
use crate::keywords::{CLASS_RELATIONS, NODE_KINDS, RANKS, STEPS, TERMS, word};

impl Display for Schema {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut page = Page::new(&self.layout);
        let mut previous: Option<&Item> = None;
        for item in &self.items {
            let is_body = |item: &Item| matches!(item.kind, ItemKind::Shape(_) | ItemKind::Start(_));
            let apart = previous.is_some_and(|previous| is_body(previous) || is_body(item));
            page.line(item.span.start, if apart { Gap::Always } else { Gap::AsWritten });
            page.item(item);
            previous = Some(item);
        }
        page.comments_before(usize::MAX, Gap::AsWritten);
        let text = page.into_text();
        if text.is_empty() { Ok(()) } else { writeln!(f, "{text}") }
    }
}

macro_rules! display_on_one_line {
    ($($part:ty: |$page:ident, $this:ident| $print:expr;)*) => {$(
        impl Display for $part {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                let (mut $page, $this) = (Page::one_line(), self);
                $print;
                f.write_str(&$page.into_text())
            }
        }
    )*};
}

display_on_one_line! {
    ShapeExpr: |page, expression| page.shape_expression(expression, Place::Inline, Binding::Or);
    TripleExpr: |page, expression| page.triple_expression(expression, ";");
    Block: |page, block| page.block(block);
    References: |page, references| page.references(references);
    ValueSet: |page, set| page.value_set(set);
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Braces here always open a new line.
    Declaration,
    /// Annotations here would go to the enclosing constraint.
    Inline,
    Parenthesised,
}

/// The loosest operator that may stand without parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
    Atom,
}

impl Page<'_> {
    fn item(&mut self, item: &Item) {
        match &item.kind {
            ItemKind::Prefix(name, iri) => self.write(format_args!("PREFIX {name}: {iri}")),
            ItemKind::Base(iri) => self.write(format_args!("BASE {iri}")),
            ItemKind::Import(iri) => self.write(format_args!("IMPORT {iri}")),
            ItemKind::Action(action) => self.write(action),
            ItemKind::Start(expression) => {
                self.write("start = ");
                self.shape_expression(expression, Place::Inline, Binding::Or);
            }
            ItemKind::Shape(declaration) => {
                self.write(format_args!(
                    "{}{} ",
                    if declaration.is_abstract { "ABSTRACT " } else { "" },
                    declaration.label
                ));
                self.shape_expression(&declaration.expression, Place::Declaration, Binding::Or);
            }
        }
    }

    fn shape_expression(&mut self, expression: &ShapeExpr, place: Place, allowed: Binding) {
        let is_annotated =
            |part: &ShapeExpr| matches!(&part.kind, ShapeKind::Shape(shape) if !shape.notes.is_empty());
        let needs_parentheses = match &expression.kind {
            ShapeKind::Or(_) => allowed > Binding::Or,
            ShapeKind::And(_) => allowed > Binding::And,
            ShapeKind::Not(_) => allowed > Binding::Not,
            ShapeKind::Beside(parts) => place == Place::Inline && parts.iter().any(is_annotated),
            _ => place == Place::Inline && is_annotated(expression),
        };
        if needs_parentheses {
            self.write("(");
            self.shape_expression(expression, Place::Parenthesised, Binding::Or);
            return self.write(")");
        }
        match &expression.kind {
            ShapeKind::Any => self.write("."),
            ShapeKind::External => self.write("EXTERNAL"),
            ShapeKind::Reference(label) => self.write(format_args!("@{label}")),
            ShapeKind::Or(parts) => self.operands(parts, "OR", place, Binding::And),
            ShapeKind::And(parts) => self.operands(parts, "AND", place, Binding::Not),
            ShapeKind::Beside(parts) => {
                self.spaced(parts, |page, part| page.shape_expression(part, place, Binding::Atom))
            }
            ShapeKind::Not(inner) => {
                self.write("NOT ");
                self.shape_expression(inner, place, Binding::Atom);
            }
            ShapeKind::Node(node) => self.node_constraint(node),
            ShapeKind::Block(block) => self.block(block),
            ShapeKind::Check(check) => self.write(check),
            ShapeKind::Path(steps, ends) => {
                self.write(format_args!("Path ({} {}) ", steps[0], steps[1]));
                self.value_set(ends);
            }
            ShapeKind::Step(step, inner) => {
                self.write(format_args!("{} ", word(STEPS, step)));
                self.shape_expression(inner, place, Binding::Not);
            }
            ShapeKind::Never(why) => {
                self.write(format_args!("Never {}", Literal::new(why, LiteralKind::String)))
            }
            ShapeKind::Undecided(why) => {
                self.write(format_args!("Undecided {}", Literal::new(why, LiteralKind::String)))
            }
            ShapeKind::Shape(shape) => self.shape(shape, place),
            ShapeKind::Class(relation, classes) => {
                self.write(format_args!("{} ", word(CLASS_RELATIONS, relation)));
                self.value_set(classes);
            }
        }
    }

    fn operands(&mut self, parts: &[ShapeExpr], operator: &str, place: Place, allowed: Binding) {
        /// Room for an operator and a short operand.
        const ROOM: usize = 20;
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                self.indented(|page| page.space_or_line(part.span.start, ROOM));
                self.write(format_args!("{operator} "));
            }
            self.shape_expression(part, place, allowed);
        }
    }

    fn spaced<T>(&mut self, parts: &[T], mut print: impl FnMut(&mut Self, &T)) {
        for (index, part) in parts.iter().enumerate() {
            self.write(if index > 0 { " " } else { "" });
            print(self, part);
        }
    }

    fn node_constraint(&mut self, node: &NodeConstraint) {
        match &node.kind {
            Some(NodeKind::Values(set)) => self.value_set(set),
            Some(NodeKind::Datatype(iri)) => self.write(iri),
            Some(kind) => self.write(word(NODE_KINDS, kind)),
            None => {}
        }
        self.write(if node.kind.is_some() && !node.facets.is_empty() { " " } else { "" });
        self.spaced(&node.facets, |page, facet| page.write(&facet.kind));
    }

    fn value_set(&mut self, set: &ValueSet) {
        self.fitted(set.span, |page| {
            page.bracketed(["[", "]"], set.span, |page| {
                for (index, member) in set.members.iter().enumerate() {
                    let text = member.to_string();
                    if index == 0 {
                        page.line(member.span.start, Gap::Never)
                    } else {
                        page.space_or_line(member.span.start, text.chars().count())
                    }
                    page.write(text);
                }
            });
        });
    }

    fn shape(&mut self, shape: &Shape, place: Place) {
        let mut separator = "";
        let mut next_word = |page: &mut Self| page.write(std::mem::replace(&mut separator, " "));
        for parent in &shape.extends {
            next_word(self);
            self.write(format_args!("EXTENDS @{parent}"));
        }
        if shape.closed {
            next_word(self);
            self.write("CLOSED");
        }
        if !shape.extra.is_empty() {
            next_word(self);
            self.extra(&shape.extra);
        }
        for terms in &shape.terms {
            next_word(self);
            self.write(format_args!("{} (", word(TERMS, &terms.kind)));
            for (index, test) in terms.tests.iter().enumerate() {
                self.write(format_args!("{}{} -> ", if index > 0 { ", " } else { "" }, test.language));
                match atoms::bare_text(test) {
                    Some(text) => self.write(text),
                    None => self.shape_expression(&test.value, Place::Inline, Binding::Or),
                }
                test.cardinality.iter().for_each(|cardinality| self.write(format_args!(" {cardinality}")));
            }
            self.write(")");
        }
        for sites in &shape.sitelinks {
            next_word(self);
            self.write("SiteLinks ");
            self.value_set(sites);
        }
        if let Some(body) = &shape.body {
            next_word(self);
            match body.expression {
                None if !self.has_comment_in(body.span) => self.write("{}"),
                _ if place == Place::Declaration => self.body(["{", "}"], body, ";"),
                _ => self.fitted(body.span, |page| page.body(["{", "}"], body, ";")),
            }
        }
        self.notes(&shape.notes);
    }

    fn notes(&mut self, notes: &Notes) {
        let annotations =
            notes.annotations.iter().map(|(predicate, object)| format!("// {predicate} {object}"));
        for text in annotations.chain(notes.actions.iter().map(ToString::to_string)) {
            self.indented(|page| page.space_or_line(0, text.chars().count()));
            self.write(text);
        }
    }

    fn extra(&mut self, predicates: &[Predicate]) {
        self.write("EXTRA");
        for predicate in predicates {
            let text = predicate.to_string();
            self.indented(|page| page.indented(|page| page.space_or_line(0, text.chars().count())));
            self.write(text);
        }
    }

    fn body(&mut self, brackets: [&str; 2], body: &Body, separator: &str) {
        self.bracketed(brackets, body.span, |page| match &body.expression {
            Some(expression) if expression.is_bare() => page.members(expression, separator),
            Some(expression) => page.lines(std::slice::from_ref(expression), separator, separator),
            None => {}
        });
    }

    /// The parts of a group, one a line.
    fn members(&mut self, group: &TripleExpr, separator: &str) {
        match &group.kind {
            TripleKind::EachOf(parts) => self.lines(parts, separator, separator),
            TripleKind::OneOf(parts) => self.lines(parts, "|", separator),
            _ => self.lines(std::slice::from_ref(group), separator, separator),
        }
    }

    fn lines(&mut self, parts: &[TripleExpr], operator: &str, separator: &str) {
        for (index, part) in parts.iter().enumerate() {
            if index > 0 {
                self.write(format_args!(" {operator}"));
            }
            self.line(part.span.start, if index == 0 { Gap::Never } else { Gap::AsWritten });
            self.triple_expression(part, separator);
        }
    }

    fn triple_expression(&mut self, expression: &TripleExpr, separator: &str) {
        if let Some(label) = &expression.label {
            self.write(format_args!("${label} "));
        }
        match &expression.kind {
            TripleKind::Include(label) => self.write(format_args!("&{label}")),
            TripleKind::Constraint(constraint) => self.constraint(constraint, expression.cardinality),
            TripleKind::EachOf(_) | TripleKind::OneOf(_) => {
                self.fitted(expression.span, |page| {
                    page.bracketed(["(", ")"], expression.span, |page| page.members(expression, separator))
                });
                self.cardinality(expression.cardinality);
            }
        }
        self.notes(&expression.notes);
    }

    fn constraint(&mut self, constraint: &Constraint, cardinality: Cardinality) {
        let Predicate { view, name } = &constraint.predicate;
        self.write(format_args!("{view}{}{name} ", if constraint.inverse { "^" } else { "" }));
        self.shape_expression(&constraint.value, Place::Inline, Binding::Or);
        if let Some(block) = &constraint.qualifiers {
            self.write(" ");
            self.block(block);
        }
        self.cardinality(cardinality);
        if let Some(references) = &constraint.references {
            self.write(" ");
            self.references(references);
        }
        constraint.ranks.iter().for_each(|rank| self.write(format_args!(" {}", word(RANKS, rank))));
    }

    fn references(&mut self, references: &References) {
        self.write(if references.all { "All " } else { "" });
        self.write(if references.distinct { "Distinct References" } else { "References" });
        for (index, block) in references.blocks.iter().enumerate() {
            self.write(if index > 0 { " | " } else { " " });
            self.block(block);
        }
        self.cardinality(references.cardinality);
    }

    fn block(&mut self, block: &Block) {
        if !block.extra.is_empty() {
            self.extra(&block.extra);
            self.write(" ");
        }
        self.fitted(block.body.span, |page| {
            page.body(if block.closed { ["[|", "|]"] } else { ["{|", "|}"] }, &block.body, ",")
        });
    }

    fn cardinality(&mut self, cardinality: Cardinality) {
        if cardinality != Cardinality::ONE {
            self.write(format_args!(" {cardinality}"));
        }
    }
}
