//! Every route to a verdict against a naive model of the language, on random schemas and graphs.

#![allow(clippy::unwrap_used, clippy::panic, reason = "the helpers of tests")]

mod case;
mod drafts;
mod findings;
mod generate;
mod inputs;
mod naive;
mod routes;
mod screens;
mod sections;
mod shapes;
mod shares;
mod stores;
mod tables;
mod trials;

use fastrand::Rng;
use wshex::Keep;
use wshex_validator::section::Phase;
use wshex_validator::{Missing, Outcome, Verdict};

use crate::case::{CORE, Case, EVERYTHING, FLAT, REFERENCES, cases, parse_entities};

/// The tests that go by what the input lacks as well as by what it has.
const CLOSED_WORLD: [&str; 5] = ["^", "Unique", "Cycle", "Range", "Units"];

/// Returns how often each verdict came.
fn hold_against_the_model(cases: impl Iterator<Item = Case>) -> [usize; 3] {
    let mut seen = [0; 3];
    for (number, case) in cases.enumerate() {
        let expected = case.expected();
        for &verdict in &expected {
            seen[verdict as usize] += 1;
        }
        routes::check_engine(&case, &expected);
        routes::check_cluster(&case, &expected);
        // Each job starts threads, which costs more than all the rest.
        if number % 2 == 0 {
            routes::check_jobs(&case, &routes::settings(&case), &expected);
        }
        if number % 4 == 1 {
            inputs::check_inputs(&case, &expected);
        }
        if number % 4 == 3 {
            stores::check_store(&case, number / 4);
        }
    }
    seen
}

#[test]
fn the_matcher_agrees_with_the_rules() {
    let [conforms, fails, _] = hold_against_the_model(cases(1, 400, CORE));
    assert!(conforms > 250 && fails > 250, "the generator has lost its balance: {conforms} to {fails}");
}

#[test]
fn references_agree_with_a_naive_fixpoint() {
    let seen = hold_against_the_model(cases(2, 400, REFERENCES));
    assert!(seen.iter().all(|&count| count > 30), "the generator has lost its balance: {seen:?}");
}

#[test]
fn comparisons_agree_with_it_too() {
    let seen = hold_against_the_model(cases(7, 400, EVERYTHING));
    assert!(seen.iter().all(|&count| count > 20), "the generator has lost its balance: {seen:?}");
}

#[test]
fn statistics_agree_with_the_verdicts_and_nothing_is_new_to_a_report_of_the_same_input() {
    for case in cases(14, 150, REFERENCES).chain(cases(15, 150, EVERYTHING)) {
        findings::check_findings(&case);
    }
}

#[test]
fn several_shapes_in_one_pass_give_what_each_gives_alone() {
    let mut all = Vec::new();
    for (first, (second, third)) in
        cases(16, 60, REFERENCES).zip(cases(17, 60, EVERYTHING).zip(cases(18, 60, FLAT)))
    {
        all.extend([first, second, third]);
    }
    for (number, three) in all.chunks_mut(3).enumerate() {
        three.rotate_left(number % 3);
        shapes::check_shapes(three);
    }
}

#[test]
fn a_draft_keeps_its_promise_to_the_entities_that_it_was_made_from() {
    let mut random = Rng::with_seed(19);
    let drafts: String = (0..40 * case::rounds()).map(|_| drafts::check_population(&mut random)).collect();
    for feature in ["EXTRA :", "InstanceOf", "OR SomeValue", "OR NoValue", "References", "pq:", "wdt:P279 @"]
    {
        assert!(drafts.contains(feature), "the generator never leads to `{feature}`");
    }
}

#[test]
fn a_table_has_the_best_values_and_the_verdicts() {
    for case in cases(20, 40, EVERYTHING).chain(cases(21, 40, FLAT)) {
        tables::check_table(&case);
    }
}

#[test]
fn a_screen_clears_only_what_conforms() {
    let mut cleared = 0;
    for (number, case) in cases(13, 600, FLAT).enumerate() {
        cleared += screens::check_screen(&case);
        if number % 3 == 0 {
            stores::check_store(&case, number / 3);
        }
    }
    assert!(cleared > 200, "the screens clear only {cleared} entities");
}

#[test]
fn judging_alone_is_judging_an_input_of_one() {
    for (number, case) in cases(3, 500, REFERENCES).chain(cases(8, 800, EVERYTHING)).enumerate() {
        // Those are undecided when each entity is judged alone.
        if case.uses(&["Unique", "Cycle"]) || case.uses(&["^:"]) && case.missing != Missing::Empty {
            continue;
        }
        let one_by_one: Vec<_> =
            case.entities.chunks(1).flat_map(|alone| case.verdicts(alone, |_| {})).collect();
        assert_eq!(case.verdicts(&case.entities, |options| options.local = true), one_by_one, "{case}");
        assert_eq!(routes::by_checker(&case, |options| options.local = true), one_by_one, "checker{case}");
        if number % 4 == 0 {
            let mut settings = routes::settings(&case);
            settings.local = true;
            routes::check_jobs(&case, &settings, &one_by_one);
        }
    }
}

#[test]
fn adding_an_absent_entity_never_overturns_a_definite_verdict() {
    for case in cases(4, 1200, REFERENCES).chain(cases(10, 800, EVERYTHING)) {
        let Some((added, others)) = case.entities.split_first() else { continue };
        let is_absent = others.iter().all(|other| other.id() != added.id());
        if case.uses(&CLOSED_WORLD) || case.missing != Missing::Unknown || !is_absent {
            continue;
        }
        let before = case.verdicts(others, |_| {});
        let after = case.verdicts(&case.entities, |_| {});
        for (before, after) in before.iter().zip(&after[1..]) {
            assert!(before == after || *before == Verdict::Undecided, "{case}");
        }
    }
}

#[test]
fn spilling_and_shuffling_change_no_verdict() {
    let mut random = Rng::with_seed(5);
    for case in cases(5, 8, REFERENCES).chain(cases(11, 6, EVERYTHING)) {
        // Many copies of the graph, side by side, fill far more pages than the two that are allowed.
        let copy = |copy: u32| {
            case.lines.iter().map(move |line| {
                if copy == 0 { line.clone() } else { line.replace("\"Q", &format!("\"Q{copy}000")) }
            })
        };
        let mut entities = parse_entities(&(0..120).flat_map(copy).collect::<Vec<_>>());
        entities.sort_by_key(|entity| entity.id());
        entities.dedup_by_key(|entity| entity.id());
        let judge = |entities: &[_], memory| {
            let mut outcomes = case.validator(|options| options.memory = memory).validate(entities).unwrap();
            outcomes.sort_by_key(|outcome| outcome.id);
            outcomes
                .into_iter()
                .map(|outcome| (outcome.verdict, outcome.reasons))
                .unzip::<_, _, Vec<_>, Vec<_>>()
        };
        let roomy = judge(&entities, 1 << 30);
        assert!(judge(&entities, 1) == roomy, "{case}");
        random.shuffle(&mut entities);
        assert!(judge(&entities, 1).0 == roomy.0, "{case}");
    }
}

#[test]
fn a_kept_entity_has_the_same_verdict_in_its_subset() {
    for case in cases(6, 400, REFERENCES).chain(cases(12, 1000, EVERYTHING)) {
        let verdicts = case.verdicts(&case.entities, |_| {});
        let Some(focus) = verdicts.iter().position(|&verdict| verdict != Verdict::Fails) else { continue };
        let id = case.entities[focus].id();
        let mut settings = routes::settings(&case);
        settings.selection.focus = Some(vec![id]);
        for keep in [Keep::Whole, Keep::Matched] {
            let lines = routes::subset(&case, &settings, keep, true);
            let outcomes = case.validator(|_| {}).validate(&parse_entities(&lines)).unwrap();
            assert!(
                outcomes.iter().any(|outcome| (outcome.id, outcome.verdict) == (id, verdicts[focus])),
                "{id} {keep:?}{case}\n\n{}",
                lines.join("\n")
            );
        }
    }
}

#[test]
fn a_trial_gives_the_beginning_of_the_full_subset_with_or_without_the_undecided() {
    let mut cut_short = 0;
    let all = cases(20, 60, REFERENCES).chain(cases(21, 40, EVERYTHING)).chain(cases(22, 40, FLAT));
    for (number, case) in all.enumerate() {
        cut_short += usize::from(trials::check_trials(&case, number));
    }
    assert!(cut_short > 20, "only {cut_short} trials left anything out");
}

#[test]
fn a_graph_in_sections_gives_the_verdicts_of_the_whole() {
    let mut seen = Vec::new();
    for (number, case) in (0..).zip(cases(9, 3000, REFERENCES)) {
        let validator = case.validator(|options| options.reasons = number % 2 == 0);
        let (outcomes, phases) =
            sections::validate(&validator, &case.entities, |id| id.number() % (1 + number % 5));
        let brief = |outcome: &Outcome| (outcome.verdict, outcome.reasons.is_empty());
        let whole = validator.validate(&case.entities).unwrap();
        assert!(outcomes.iter().map(brief).eq(whole.iter().map(brief)), "{phases:?}{case}");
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
