//! A random schema with a random graph, and what the model says of them.

use std::fmt;

use fastrand::Rng;
use wikibase_dump::Entity;
use wshex_parser::Sources;
use wshex_parser::ast::Schema;
use wshex_validator::{Missing, Options, Outcome, Program, Validator, Verdict};

use crate::generate::{self, Features, Schemas};

pub const CORE: Features = Features { references: false, comparisons: false, is_flat: false };
pub const REFERENCES: Features = Features { references: true, ..CORE };
pub const EVERYTHING: Features = Features { comparisons: true, ..REFERENCES };
pub const FLAT: Features = Features { is_flat: true, ..REFERENCES };

pub struct Case {
    pub text: String,
    pub schema: Schema,
    pub sources: Sources,
    program: Program,
    pub lines: Vec<String>,
    pub entities: Vec<Entity>,
    pub missing: Missing,
}

/// Set WSHEX_ROUNDS to multiply the cases for a longer search.
pub fn rounds() -> usize {
    std::env::var("WSHEX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

pub fn cases(seed: u64, count: usize, features: Features) -> impl Iterator<Item = Case> {
    let mut random = Rng::with_seed(seed);
    (0..count * rounds()).map(move |_| Case::new(&mut random, features))
}

pub fn parse_entities(lines: &[String]) -> Vec<Entity> {
    lines.iter().map(|line| Entity::from_json(line.as_bytes()).unwrap()).collect()
}

pub fn verdicts_of(outcomes: &[Outcome]) -> Vec<Verdict> {
    outcomes.iter().map(|outcome| outcome.verdict).collect()
}

impl Case {
    fn new(random: &mut Rng, features: Features) -> Self {
        let text = Schemas { random, features }.schema();
        let mut sources = Sources::default();
        let file = sources.add("random", &text);
        let (schema, faults) = wshex_parser::parse(&sources, file, None);
        assert!(faults.is_empty(), "{text}{faults:?}");
        let (program, faults) = Program::compile(&schema, &sources);
        let program = program.unwrap_or_else(|| panic!("{text}{faults:?}"));
        let mut numbers: Vec<u32> = (1..=generate::ITEMS).filter(|_| random.u8(..5) > 0).collect();
        if random.u8(..5) == 0 {
            numbers.push(1);
        }
        // The model is exponential in the statements, and a truthy value counts as one more.
        let has_truthy_group =
            ["( Truthy", "| Truthy", "; Truthy"].iter().any(|grouped| text.contains(grouped));
        let most = match features.references {
            true => random.usize(1..3),
            false if has_truthy_group => 2,
            false => 3,
        };
        let line = |number| generate::entity(random, number, most, features.comparisons).to_string();
        let lines: Vec<String> = numbers.into_iter().map(line).collect();
        let missing =
            [Missing::Unknown, Missing::Unknown, Missing::Empty, Missing::Assume][random.usize(..4)];
        Self { text, schema, sources, program, entities: parse_entities(&lines), lines, missing }
    }

    /// The last line of each id. A store has one entity for an id, where a file may have several.
    pub fn last_lines(&self) -> Vec<String> {
        let is_last = |&index: &usize| {
            self.entities[index + 1..].iter().all(|later| later.id() != self.entities[index].id())
        };
        (0..self.lines.len()).filter(is_last).map(|index| self.lines[index].clone()).collect()
    }

    pub fn expected(&self) -> Vec<Verdict> {
        crate::naive::verdicts(&self.schema, &self.entities, self.missing)
    }

    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.missing = self.missing;
        options
    }

    pub fn validator(&self, adjust: impl FnOnce(&mut Options)) -> Validator {
        let mut options = self.options();
        adjust(&mut options);
        self.program.clone().into_validator(options).unwrap()
    }

    pub fn verdicts(&self, entities: &[Entity], adjust: impl FnOnce(&mut Options)) -> Vec<Verdict> {
        verdicts_of(&self.validator(adjust).validate(entities).unwrap())
    }

    pub fn uses(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.text.contains(word))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{:?}\n{}{}", self.missing, self.text, self.lines.join("\n"))
    }
}
