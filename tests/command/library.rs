//! The library's typed results, held against what the command writes.

use std::io;

use serde_json::{Value, json};
use wshex::{
    ConstraintCheck, ConstraintChecker, ConstraintSource, Constraints, Entity, Error, Input, Missing,
    Outcome, ReasonKind, Rules, Schema, Settings, Validator, Verdict, Violation,
};

use crate::common::{Scratch, check_every_case, dump, entity};

fn parsed(notation: &str) -> Entity {
    Entity::from_json(entity(notation).as_bytes()).unwrap()
}

fn input(text: String) -> Vec<Input> {
    vec![Input::stream("input", io::Cursor::new(text))]
}

fn messages(outcome: &Outcome) -> Value {
    let messages: Vec<_> = outcome.reasons.iter().map(|reason| &reason.message).collect();
    json!([outcome.id, outcome.verdict, messages])
}

const SCHEMA: &str = "<Person> { :P19 @<Place> }\n<Place> { :P17 [ :Q9 ] }";
const PEOPLE: [&str; 6] = ["Q1 P19=Q5", "Q2 P19=Q6", "Q3 P19=Q7", "Q4", "Q5 P17=Q9", "Q6 P17=Q8"];

#[test]
fn one_entity_a_dump_and_the_command_give_the_same_outcomes() {
    let mut expected = Vec::new();
    for row in Scratch::with(SCHEMA, &PEOPLE).run("validate -s s --format jsonl d").rows() {
        let messages: Vec<_> =
            row["reasons"].as_array().unwrap().iter().map(|reason| &reason["message"]).collect();
        expected.push(json!([row["id"], row["verdict"], messages]));
    }
    assert_eq!(expected.len(), PEOPLE.len());

    let schema = Schema::from_text("s", SCHEMA).unwrap();
    let mut of_dump = Vec::new();
    wshex::validate_each(&schema, input(dump(&PEOPLE)), &Settings::default(), &mut (), |outcome| {
        of_dump.push(messages(&outcome));
        Ok(())
    })
    .unwrap();
    assert_eq!(of_dump, expected);

    let validator = Validator::new(&schema, &Settings::default()).unwrap();
    let entities = PEOPLE.map(parsed);
    let one_by_one: Vec<_> =
        entities.iter().map(|entity| messages(&validator.check(entity, &entities).unwrap())).collect();
    assert_eq!(one_by_one, expected);
}

#[test]
fn a_reason_has_its_parts_as_fields() {
    let validator = Validator::new(&Schema::from_text("s", SCHEMA).unwrap(), &Settings::default()).unwrap();
    let outcome = validator.check(&parsed("Q2 P19=Q6"), &[parsed("Q6 P17=Q8")]).unwrap();
    let reason = &outcome.reasons[0];
    assert_eq!((outcome.verdict, reason.kind, reason.line), (Verdict::Fails, ReasonKind::Link, 1));
    assert_eq!(reason.property, "P19".parse().ok());
    assert_eq!((reason.chain[0].entity.to_string(), reason.chain[0].line), ("Q6".to_owned(), Some(2)));

    let outcome = validator.check(&parsed("Q2 P19=Q6 P19=Q7"), &[]).unwrap();
    let reason = &outcome.reasons[0];
    assert_eq!((reason.kind, reason.found.as_deref()), (ReasonKind::Count, Some("2")));
}

#[test]
fn an_error_from_the_callback_ends_the_job() {
    let schema = Schema::from_text("s", "<S> {}").unwrap();
    let mut calls = 0;
    let result = wshex::validate_each(&schema, input(dump(&PEOPLE)), &Settings::default(), &mut (), |_| {
        calls += 1;
        Err(io::Error::new(io::ErrorKind::Interrupted, "enough"))
    });
    assert_eq!(result.unwrap_err().to_string(), "enough");
    assert_eq!(calls, 1);
}

#[test]
fn what_needs_a_whole_input_is_refused_for_one_entity() {
    let mut settings = Settings::default();
    settings.rules = Some(Rules::builtin());
    let refusal = Validator::new(&Schema::from_text("s", "<S> {}").unwrap(), &settings).unwrap_err();
    assert!(matches!(refusal, Error::Usage(_)), "{refusal}");
}

#[test]
fn one_entity_and_a_dump_give_the_violations_of_wikidatas_checker() {
    check_every_case(include_str!("../cases/constraints.ndjson"), |case| {
        let mut settings = Settings::default();
        settings.missing = Missing::Empty;
        settings.threads = Some(1);
        let lines: Vec<_> = case["entities"].as_array().unwrap().iter().map(Value::to_string).collect();
        let mut of_dump = Vec::new();
        wshex::check_constraints_each(
            ConstraintCheck::default(),
            input(lines.join("\n")),
            &settings,
            &mut (),
            |violation| {
                of_dump.push(violation);
                Ok(())
            },
        )
        .unwrap();
        let is_expected = |violation: &Violation| {
            let mut expected = case["violations"].as_array().unwrap().iter();
            expected.any(|own| own["statement"] == json!(violation.statement))
        };
        assert!(of_dump.iter().all(is_expected), "{of_dump:?}");
        assert_eq!(of_dump.is_empty(), case["violations"] == json!([]));

        let source = ConstraintSource::Properties(input(lines.join("\n")));
        let checker = ConstraintChecker::new(source, &Constraints::default(), &settings, &mut ()).unwrap();
        let entities: Vec<_> = lines.iter().map(|line| Entity::from_json(line.as_bytes()).unwrap()).collect();
        let mut one_by_one = Vec::new();
        for entity in &entities {
            one_by_one.extend(checker.check(entity, &entities).unwrap().violations);
        }
        assert_eq!(one_by_one, of_dump);
    });
}
