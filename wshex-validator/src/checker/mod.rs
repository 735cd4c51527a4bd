//! Holds each entity against many shapes at once, and finds the statements that each cannot match.
//!
//! An entity pays only for the shapes that can concern it. One like `{ :P test * }` is filed under its property,
//! and its test is run on each snak of that. One like `NOT InstanceOf [ … ] OR …` is filed under its classes.

mod filing;
mod inspector;
mod shortlist;
mod subject;
mod trials;

use std::io;

use wikibase_dump::{Entity, EntityId, Needs, PropertyId, Snak, Statement};
use wshex_parser::ast::Schema;
use wshex_parser::{Diagnostic, Sources};

use self::filing::Filing;
pub use self::inspector::Inspector;
pub use self::trials::Trial;
use crate::compile::{Manner, compile};
use crate::neighbourhood::Neighbourhood;
use crate::plan::{Expr, ExprId, Plan};
use crate::{Index, Indexer, Mention, Options, Sentence, Surroundings, Validator};

/// A shape to check.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// Its place among the schema's declarations.
    pub declaration: usize,
    /// Whether findings should say what it expected. Without that it compiles far faster.
    pub needs_words: bool,
}

/// Where in an entity something was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Place<'a> {
    /// The entity as a whole.
    Entity,
    /// The value of a statement, or something else about it.
    Statement(Statement<'a>),
    /// A qualifier, or a snak of a reference.
    Snak(Snak<'a>),
}

/// What a shape makes of a place that does not pass.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finding<'a> {
    /// The shape, by its index among those that were wanted.
    pub shape: usize,
    /// Where.
    pub place: Place<'a>,
    /// If it does not fail but is undecided, why.
    pub doubt: Option<&'static str>,
    /// The absent entities that an undecided test looked for, if [`Options::reasons`] is set.
    pub absent: Vec<EntityId>,
    /// The other entity that has a value which should be unique.
    pub rival: Option<EntityId>,
    /// What an amount that is out of range comes to in the unit of the range.
    #[doc(hidden)]
    pub converted: Option<Sentence>,
    /// The dates that keep two entities from being contemporaries.
    #[doc(hidden)]
    pub dates: Option<Sentence>,
    /// The properties that the last closed block to fail does not allow.
    #[doc(hidden)]
    pub strays: Vec<wikibase_dump::PropertyId>,
    /// The fault in words, if the shape needs them.
    pub words: Option<String>,
    /// Where those name entities.
    pub mentions: Vec<Mention>,
}

struct Shape {
    expr: ExprId,
    needs_words: bool,
}

/// Many shapes, ready to check entities. Threads can share it.
pub struct Checker {
    validator: Validator,
    shapes: Vec<Shape>,
    filing: Filing,
}

/// An expression without the `{}` that only carries its annotations.
fn essence(plan: &Plan, expr: ExprId) -> ExprId {
    let Expr::And(parts) = &plan.exprs[expr] else { return expr };
    let mut demanding = parts.iter().filter(|&&part| !matches!(plan.exprs[part], Expr::Any));
    demanding.next().filter(|_| demanding.next().is_none()).map_or(expr, |&only| only)
}

impl Checker {
    /// There is no checker if any of the diagnostics is an error. A schema that `is_trusted` was made by code
    /// that has checked its labels and patterns, and has no labelled groups.
    pub fn compile(
        schema: &Schema,
        sources: &Sources,
        wanted: &[Wanted],
        is_trusted: bool,
        options: Options,
    ) -> (Option<Self>, Vec<Diagnostic>) {
        let mut diagnostics = if is_trusted { Vec::new() } else { wshex_parser::check(schema) };
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let mut terse = vec![!wanted.iter().any(|shape| shape.needs_words); schema.declarations().count()];
        wanted.iter().for_each(|shape| terse[shape.declaration] = !shape.needs_words);
        let (compiled, further) = compile(schema, sources, Manner { terse: &terse, is_trusted });
        diagnostics.extend(further);
        if diagnostics.iter().any(Diagnostic::is_error) {
            return (None, diagnostics);
        }
        let (plan, exprs) = compiled
            .choose_checks(&wanted.iter().map(|shape| shape.declaration).collect::<Vec<_>>(), &options);

        let shape = |(&expr, wanted): (&ExprId, &Wanted)| Shape {
            expr: essence(&plan, expr),
            needs_words: wanted.needs_words,
        };
        let shapes: Vec<Shape> = exprs.iter().zip(wanted).map(shape).collect();
        let filing = Filing::new(&plan, &shapes, &options);
        (Some(Self { validator: Validator::new(plan, options), shapes, filing }), diagnostics)
    }

    /// What gathers its index, and chooses instances.
    pub fn validator(&self) -> &Validator {
        &self.validator
    }

    /// Takes the index of the input.
    pub fn set_index(&mut self, index: Index) {
        self.validator.set_index(index);
    }

    /// What must be read of an entity that is to be checked.
    pub fn needs(&self) -> Needs {
        let mut needs = self.validator.plan.root_needs.clone();
        needs.parts().statement_ids();
        if self.validator.options.local {
            needs.include(&Indexer::new(&self.validator).needs());
        }
        needs
    }

    /// If an entity gets no test unless it has a snak of one of some properties, those properties.
    #[doc(hidden)]
    pub fn tested_properties(&self) -> Option<Vec<PropertyId>> {
        let Filing { by_property, on_every_statement, guarded, general, .. } = &self.filing;
        let tests_others = !on_every_statement.is_empty() || !guarded.is_empty() || !general.is_empty();
        (!tests_others).then(|| by_property.keys().copied().collect())
    }

    /// An inspector for one thread.
    pub fn inspector(&self) -> Inspector<'_> {
        Inspector::new(self, &self.validator.index)
    }

    /// The findings on `record`, its forms and senses, each after the id of that entity. Of the entities around it,
    /// only those are looked at that the tests lead to.
    pub fn inspect_among<'e>(
        &self,
        record: &'e Entity,
        surroundings: Surroundings<'_>,
    ) -> io::Result<Vec<(EntityId, Finding<'e>)>> {
        Neighbourhood::new(&self.validator, record, surroundings)?.settle(|_, index| {
            let mut inspector = Inspector::new(self, index);
            let mut findings = Vec::new();
            for entity in record.with_parts() {
                inspector
                    .inspect_part(entity, record, &mut |finding| findings.push((entity.id(), finding)))?;
            }
            Ok(findings)
        })
    }

    /// Lets `work` use an inspector whose index is of an input that holds `others` and then `entity`.
    pub fn with_others<T>(
        &self,
        entity: &Entity,
        others: &[Entity],
        work: impl FnOnce(&mut Inspector<'_>) -> io::Result<T>,
    ) -> io::Result<T> {
        let index = self.validator.index_of_one(entity, others)?;
        work(&mut Inspector::new(self, index.as_ref().unwrap_or(&self.validator.index)))
    }
}
