//! The engine against a naive model of the language, on random schemas and graphs.

#![allow(clippy::unwrap_used, reason = "the helpers of tests")]

mod generate;
mod naive;
mod sections;

use fastrand::Rng;
use wikibase_dump::{Entity, Trim};
use wshex_parser::Sources;
use wshex_parser::ast::Schema;
use wshex_validator::section::Phase;
use wshex_validator::{GraphBuilder, Judgement, Missing, Options, Outcome, Program, Validator, Verdict};

struct Case {
    text: String,
    schema: Schema,
    sources: Sources,
    lines: Vec<String>,
    missing: Missing,
}

impl Case {
    fn new(random: &mut Rng, references: bool) -> Self {
        let text = generate::Schemas { random, references }.schema();
        let mut sources = Sources::default();
        let file = sources.add("random", &text);
        let (schema, faults) = wshex_parser::parse(&sources, file, None);
        assert!(faults.is_empty(), "{text}");
        let mut numbers: Vec<u32> = (1..=generate::ITEMS).filter(|_| random.u8(..5) > 0).collect();
        numbers.extend((random.u8(..5) == 0).then_some(1));
        // The model is exponential in the statements, and a truthy value counts as one more.
        let most = if references {
            random.usize(1..3)
        } else if ["( Truthy", "| Truthy", "; Truthy"].iter().any(|grouped| text.contains(grouped)) {
            2
        } else {
            3
        };
        let lines =
            numbers.into_iter().map(|number| generate::entity(random, number, most).to_string()).collect();
        Self {
            text,
            schema,
            sources,
            lines,
            missing: [Missing::Unknown, Missing::Unknown, Missing::Empty, Missing::Assume][random.usize(..4)],
        }
    }

    fn validator(&self, adjust: impl FnOnce(&mut Options)) -> Validator {
        let mut options = Options::default();
        options.missing = self.missing;
        adjust(&mut options);
        Program::compile(&self.schema, &self.sources).0.unwrap().into_validator(options).unwrap()
    }

    fn verdicts(&self, lines: &[String], adjust: impl FnOnce(&mut Options)) -> Vec<Verdict> {
        self.validator(adjust)
            .validate(&entities(lines))
            .unwrap()
            .iter()
            .map(|outcome| outcome.verdict)
            .collect()
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\n{:?}\n{}{}", self.missing, self.text, self.lines.join("\n"))
    }
}

fn entities(lines: &[String]) -> Vec<Entity> {
    lines.iter().map(|line| Entity::from_json(line.as_bytes()).unwrap()).collect()
}

/// Set WSHEX_ROUNDS to multiply the cases for a longer search.
fn cases(seed: u64, count: usize, references: bool) -> impl Iterator<Item = Case> {
    let (mut random, rounds) =
        (Rng::with_seed(seed), std::env::var("WSHEX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap()));
    (0..count * rounds).map(move |_| Case::new(&mut random, references))
}

fn agrees_with_the_model(cases: impl Iterator<Item = Case>) -> [usize; 3] {
    let mut seen = [0; 3];
    for case in cases {
        let expected = naive::verdicts(&case.schema, &entities(&case.lines), case.missing);
        expected.iter().for_each(|&verdict| seen[verdict as usize] += 1);
        let outcomes = case.validator(|_| {}).validate(&entities(&case.lines)).unwrap();
        assert_eq!(outcomes.iter().map(|outcome| outcome.verdict).collect::<Vec<_>>(), expected, "{case}");
        assert!(
            outcomes
                .iter()
                .all(|outcome| outcome.reasons.is_empty() == (outcome.verdict == Verdict::Conforms)),
            "{outcomes:?}{case}"
        );
        assert_eq!(
            case.verdicts(&case.lines, |options| (options.reasons, options.memory) = (false, 1)),
            expected,
            "without reasons{case}"
        );
        assert_eq!(
            case.verdicts(&case.lines, |options| options.follow = true),
            expected,
            "keeping links{case}"
        );
    }
    seen
}

#[test]
fn the_matcher_agrees_with_the_rules() {
    let [conforms, fails, _] = agrees_with_the_model(cases(1, 1500, false));
    assert!(conforms > 1000 && fails > 1000, "the generator has lost its balance: {conforms} to {fails}");
}

#[test]
fn the_graph_agrees_with_a_naive_fixpoint() {
    let seen = agrees_with_the_model(cases(2, 1200, true));
    assert!(seen.iter().all(|&count| count > 100), "the generator has lost its balance: {seen:?}");
}

#[test]
fn judging_alone_is_judging_an_input_of_one() {
    for case in cases(3, 1000, true).filter(|case| !case.text.contains('^') || case.missing == Missing::Empty)
    {
        let one_by_one: Vec<_> = case.lines.chunks(1).flat_map(|line| case.verdicts(line, |_| {})).collect();
        assert_eq!(case.verdicts(&case.lines, |options| options.local = true), one_by_one, "{case}");
    }
}

#[test]
fn adding_an_absent_entity_never_overturns_a_definite_verdict() {
    // An added entity can bring incoming statements, which only the input knows of.
    for case in
        cases(4, 2000, true).filter(|case| !case.text.contains('^') && case.missing == Missing::Unknown)
    {
        let Some((added, others)) = case.lines.split_first() else { continue };
        if others.iter().any(|other| other[..10] == added[..10]) {
            continue;
        }
        let (before, after) = (case.verdicts(others, |_| {}), case.verdicts(&case.lines, |_| {}));
        assert!(
            before
                .iter()
                .zip(&after[1..])
                .all(|(before, after)| before == after || *before == Verdict::Undecided),
            "{case}"
        );
    }
}

#[test]
fn spilling_and_shuffling_change_no_verdict() {
    let mut random = Rng::with_seed(5);
    for case in cases(5, 12, true) {
        // Many copies of the graph, side by side, fill far more pages than the two that are allowed.
        let copy = |copy: u32| {
            case.lines.iter().map(move |line| {
                if copy == 0 { line.clone() } else { line.replace("\"Q", &format!("\"Q{copy}000")) }
            })
        };
        let mut lines: Vec<String> = (0..120).flat_map(copy).collect();
        lines.sort_by_key(|line| line.split(',').next().map(str::to_owned));
        lines.dedup_by_key(|line| line.split(',').next().map(str::to_owned));
        let judge = |lines: &[String], memory| {
            let mut outcomes =
                case.validator(|options| options.memory = memory).validate(&entities(lines)).unwrap();
            outcomes.sort_by_key(|outcome| outcome.id);
            outcomes
                .into_iter()
                .map(|outcome| (outcome.verdict, outcome.reasons))
                .unzip::<_, _, Vec<_>, Vec<_>>()
        };
        let roomy = judge(&lines, 1 << 30);
        assert!(judge(&lines, 1) == roomy, "{case}");
        random.shuffle(&mut lines);
        assert!(judge(&lines, 1).0 == roomy.0, "{case}");
    }
}

/// The focus and what it rests on, each pruned to what was matched if `prune`.
fn subset(case: &Case, focus: usize, prune: bool) -> Vec<String> {
    let (validator, entities) =
        (case.validator(|options| (options.follow, options.reasons) = (true, false)), entities(&case.lines));
    let (mut judge, mut builder) = (validator.judge(), GraphBuilder::new(&validator));
    let (mut outcome, mut residue) = (Outcome::default(), Vec::new());
    let judgement = judge.judge(&entities[focus], &entities[focus], &mut outcome, &mut residue).unwrap();
    for entity in &entities {
        let mut facts = Vec::new();
        judge.facts(entity, &mut facts);
        builder.add(&facts).unwrap();
    }
    let mut graph = builder.settle().unwrap();
    if judgement == Judgement::Pending {
        graph.finish(&residue, &mut outcome).unwrap();
        graph.follow().unwrap();
    }
    let answers = graph.into_answers();
    let written = entities
        .iter()
        .enumerate()
        .filter(|(_, entity)| entity.id() == entities[focus].id() || answers.needs(entity.id()));
    let write = |(index, entity): (usize, &Entity)| {
        let (only, mut json) = (
            [(entity, judge.witness(entity, entity.id() == entities[focus].id(), Some(&answers)))],
            Vec::new(),
        );
        Trim::default().write(case.lines[index].as_bytes(), prune.then_some(&only[..]), &mut json).unwrap();
        String::from_utf8(json).unwrap()
    };
    written.map(write).collect()
}

#[test]
fn a_kept_entity_has_the_same_verdict_in_its_subset() {
    for case in cases(6, 1500, true) {
        let verdicts = case.verdicts(&case.lines, |_| {});
        let Some(focus) = verdicts.iter().position(|&verdict| verdict != Verdict::Fails) else { continue };
        let id = entities(&case.lines)[focus].id();
        for prune in [false, true] {
            let lines = subset(&case, focus, prune);
            let outcomes = case.validator(|_| {}).validate(&entities(&lines)).unwrap();
            assert!(
                outcomes.iter().any(|outcome| (outcome.id, outcome.verdict) == (id, verdicts[focus])),
                "{id} {prune}{case}\n\n{}",
                lines.join("\n")
            );
        }
    }
}

#[test]
fn a_graph_in_sections_gives_the_verdicts_of_the_whole() {
    let mut seen = Vec::new();
    for (number, case) in (0..).zip(cases(9, 4000, true)) {
        let (validator, entities) =
            (case.validator(|options| options.reasons = number % 2 == 0), entities(&case.lines));
        let (outcomes, phases) =
            sections::validate(&validator, &entities, |id| id.number() % (1 + number % 5));
        let brief = |outcome: &Outcome| (outcome.verdict, outcome.reasons.is_empty());
        assert!(
            outcomes.iter().map(brief).eq(validator.validate(&entities).unwrap().iter().map(brief)),
            "{phases:?}{case}"
        );
        assert!(number % 5 > 0 || phases.len() <= 1, "one section needs one round{case}");
        seen.extend(phases);
    }
    for phase in [Phase::Assume, Phase::Retract, Phase::Confirm, Phase::Close] {
        assert!(
            seen.iter().filter(|&&own| own == phase).count() > 10,
            "the generator seldom reaches {phase:?}"
        );
    }
}
