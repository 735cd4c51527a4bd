//! How often each shape was tested. Snaks are counted by their property and place, and only the sums are shared out.

use serde::{Deserialize, Serialize};
use wikibase_dump::PropertyId;
use wshex_parser::ast::{Fact, RankWord};

use super::Checker;
use super::filing::Test;
use super::shortlist::Context;
use crate::comparison::Check;
use crate::plan::Expr;

/// Something that was held against one shape, or against all that are filed for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Trial(Tried);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
enum Tried {
    Snak(PropertyId, Context),
    Shape(u32),
}

impl Trial {
    pub(super) fn snak(property: PropertyId, context: Context) -> Self {
        Self(Tried::Snak(property, context))
    }

    pub(super) fn shape(shape: usize) -> Self {
        Self(Tried::Shape(shape as u32))
    }
}

impl Checker {
    /// The shapes that a trial counts for. A shape that excuses every snak in its place is not among them, unless it
    /// `is_about_places`.
    #[doc(hidden)]
    pub fn shapes_of(&self, trial: Trial, is_about_places: impl Fn(usize) -> bool) -> Vec<usize> {
        let (property, context) = match trial.0 {
            Tried::Shape(shape) => return vec![shape as usize],
            Tried::Snak(property, context) => (property, context),
        };
        let Some(filed) = self.filing.by_property.get(&property) else { return Vec::new() };
        let tests = match context {
            Context::Value | Context::DeprecatedValue => &filed.on_statements,
            Context::Qualifier | Context::Reference => &filed.on_snaks,
        };
        let applies = |test: &&Test| is_about_places(test.shape as usize) || !self.excuses(**test, context);
        tests.iter().filter(applies).map(|test| test.shape as usize).collect()
    }

    fn excuses(&self, test: Test, context: Context) -> bool {
        let plan = &self.validator.plan;
        let Expr::Or(alternatives, _) = &plan.exprs[plan.parts[test.part as usize].leaves[0].value] else {
            return false;
        };
        alternatives.iter().any(|&alternative| {
            let Expr::Check(check, _) = &plan.exprs[alternative] else { return false };
            matches!(
                (&**check, context),
                (Check::Fact(Fact::AsValue), Context::Value | Context::DeprecatedValue)
                    | (Check::Rank(RankWord::DeprecatedRank), Context::DeprecatedValue)
                    | (Check::Fact(Fact::AsQualifier), Context::Qualifier)
                    | (Check::Fact(Fact::AsReference), Context::Reference)
            )
        })
    }
}
