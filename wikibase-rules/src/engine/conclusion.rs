//! An inferred statement, and where it came from.

use std::fmt;

use serde_json::json;
use wikibase_dump::{Datatype, PropertyId, Value};

use super::Closure;
use crate::tables::{Fact, Origin, Tables, Term};

/// An inferred statement. It prints as its subject, property, value and qualifiers.
#[derive(Clone, Copy)]
pub struct Conclusion<'a> {
    pub(super) closure: &'a Closure,
    pub(super) tables: &'a Tables<'a>,
    pub(super) fact: Fact,
}

impl<'a> Conclusion<'a> {
    /// Its property.
    pub fn property(&self) -> PropertyId {
        self.fact.property
    }

    /// A string takes the datatype of its new property, where the input has that.
    #[inline]
    pub(super) fn typed(&self, property: PropertyId, term: Term) -> (Value<&'a str>, Datatype) {
        match self.tables.typed(term) {
            (value @ (Value::String(_) | Value::SomeValue), own) => {
                (value, self.closure.datatypes.get(&property).copied().unwrap_or(own))
            }
            (value, _) => (value, Datatype::implied_by(&value)),
        }
    }

    pub(super) fn rule(&self) -> usize {
        if let Origin::Derived { rule, .. } = *self.tables.origin(self.fact.origin) { rule } else { 0 }
    }

    pub(super) fn explanation(&self) -> String {
        let (tables, name) = (self.tables, |rule: usize| &self.closure.rules.rules[rule].name);
        let premise = |fact: &Fact| {
            let (key, source) = match tables.origin(fact.origin) {
                Origin::Stated(statement) => ("statement", json!(statement)),
                Origin::Derived { rule, .. } => ("rule", json!(name(*rule))),
            };
            let [entity, value] =
                [fact.subject, fact.value].map(|term| json!(tables.value(term).to_string()));
            format!(
                r#"{{"entity":{entity},"property":"{}","value":{value},"{key}":{source}}}"#,
                fact.property
            )
        };
        let premises: Vec<_> = match tables.origin(self.fact.origin) {
            Origin::Derived { premises, .. } => premises.iter().map(premise).collect(),
            Origin::Stated(_) => Vec::new(),
        };
        format!(r#"{{"rule":{},"from":[{}]}}"#, json!(name(self.rule())), premises.join(","))
    }
}

impl fmt::Display for Conclusion<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Fact { subject, property, value, qualifiers, .. }, tables) = (self.fact, self.tables);
        write!(f, "{} {property} {}", tables.value(subject), tables.value(value))?;
        tables
            .qualifiers(qualifiers)
            .iter()
            .try_for_each(|&(property, value)| write!(f, ", {property} {}", tables.value(value)))
    }
}
