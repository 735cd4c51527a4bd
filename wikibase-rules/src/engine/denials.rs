//! Finds the statements of an entity that denials match.

use foldhash::HashSet;
use wikibase_dump::PropertyId;

use super::Reasoner;
use super::join::Join;
use crate::tables::{Origin, Term};

/// A statement that a denial's first pattern matches, while the rest holds or is undecided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Match {
    /// Its place among [`Rules::denials`](crate::Rules::denials).
    pub denial: usize,
    /// The statement's property.
    pub property: PropertyId,
    /// Its value, in words.
    pub value: String,
    /// Its id or position, or the rule that inferred it.
    pub statement: String,
    /// The values of the other variables, and what was inferred, in words; `None` if it hangs on an absent entity.
    pub details: Option<String>,
}

impl Reasoner<'_> {
    /// The matches in the last entity, and how many statements were tested.
    ///
    /// A denial whose patterns share no variable may take any time; [`try_matches`](Self::try_matches) sets a limit.
    pub fn matches(&mut self) -> (Vec<Match>, u64) {
        // Without a limit there is no failure.
        self.find_matches(false).unwrap_or_default()
    }

    /// Like [`matches`](Self::matches), but fails if a denial takes more than [`Goal::steps`](crate::Goal::steps).
    pub fn try_matches(&mut self) -> Result<(Vec<Match>, u64), String> {
        self.find_matches(true)
    }

    fn find_matches(&mut self, is_limited: bool) -> Result<(Vec<Match>, u64), String> {
        let (closure, mut matches, mut reported, mut tests) =
            (self.closure, Vec::new(), HashSet::default(), 0);
        let (rules, mut join) =
            (&closure.rules.rules, Join::new(closure, &mut self.tables, Some(&self.facts.list)));
        for &fact in &self.facts.list {
            for &(instance, number) in
                closure.plan.local.get(&fact.property).into_iter().flat_map(|reactions| &reactions.denials)
            {
                let instance = &closure.plan.instances[instance];
                let (trigger, mut details) = (&closure.orders[instance.rule].triggers[number], None);
                // Inferred facts that differ only in their qualifiers are one to a reader.
                let key = (
                    instance.rule,
                    fact.property,
                    fact.value,
                    matches!(join.tables.origin(fact.origin), Origin::Stated(_)).then_some(fact.origin),
                );
                if reported.contains(&key) {
                    continue;
                }
                (join.met_absent, tests) = (false, tests + 1);
                join.start(instance);
                if !is_limited {
                    join.most_steps = u64::MAX;
                }
                join.with(&trigger.atom, fact, &trigger.steps, &mut |join| {
                    let is_news = |term: Term| {
                        ![Term::UNBOUND, fact.subject, fact.value, Term::of_property(fact.property)]
                            .contains(&term)
                    };
                    let bound = rules[instance.rule]
                        .variables
                        .iter()
                        .zip(&join.bindings)
                        .filter(|&(variable, &term)| is_news(term) && !variable.name.is_empty());
                    let mut parts: Vec<_> = bound
                        .map(|(variable, &term)| format!("{} is {}", variable.name, join.tables.value(term)))
                        .collect();
                    for premise in join.premises.iter().filter(|&&premise| premise != fact) {
                        if let Origin::Derived { rule, .. } = join.tables.origin(premise.origin) {
                            let [subject, value] =
                                [premise.subject, premise.value].map(|term| join.tables.value(term));
                            parts.push(format!(
                                "{subject} {} {value} is inferred by <{}>",
                                premise.property, rules[*rule].name
                            ));
                        }
                    }
                    details = Some(parts.join(", "));
                    true
                });
                join.finish(instance)?;
                if details.is_some() || join.met_absent {
                    reported.extend(details.is_some().then_some(key));
                    let statement = match join.tables.origin(fact.origin) {
                        Origin::Stated(name) => name.to_string(),
                        Origin::Derived { rule, .. } => rules[*rule].name_of_conclusions(),
                    };
                    let denial = rules[..instance.rule].iter().filter(|rule| rule.heads.is_empty()).count();
                    matches.push(Match {
                        denial,
                        property: fact.property,
                        value: join.tables.value(fact.value).to_string(),
                        statement,
                        details,
                    });
                }
            }
        }
        Ok((matches, tests))
    }
}
