//! An entity that would take too much memory is refused with its cause.

#![allow(clippy::unwrap_used, reason = "a test may panic")]

use wikibase_dump::rdf::{Vocabulary, try_write_ntriples, write_ntriples};
use wikibase_dump::{Entity, Parts, Trim};

const STATEMENT: &str = r#"{"mainsnak":{"snaktype":"novalue"}}"#;

fn repeated(json: &str, count: usize) -> String {
    vec![json; count].join(",")
}

fn refusal(json: &str) -> String {
    Entity::from_json(json.as_bytes()).err().unwrap().to_string()
}

#[test]
fn forms_are_limited() {
    let forms = repeated(r#"{"id":"L1-F1"}"#, 100_001);
    let cause = refusal(&format!(r#"{{"id":"L1","forms":[{forms}]}}"#));
    assert!(cause.contains("100000 forms and senses"), "{cause}");
}

#[test]
fn a_lexeme_shares_its_limit_with_its_forms() {
    let references = repeated("{}", 130_000);
    let claims = format!(r#"{{"P1":[{{"mainsnak":{{"snaktype":"novalue"}},"references":[{references}]}}]}}"#);
    let form = format!(r#"{{"id":"L1-F1","claims":{claims}}}"#);
    let cause = refusal(&format!(r#"{{"id":"L1","forms":[{form}],"claims":{claims}}}"#));
    assert!(cause.contains("250000 statements"), "{cause}");
}

#[test]
fn terms_are_limited() {
    let aliases = repeated(r#"{"value":"a"}"#, 250_001);
    let cause = refusal(&format!(r#"{{"id":"Q1","aliases":{{"en":[{aliases}]}}}}"#));
    assert!(cause.contains("250000 terms"), "{cause}");
}

#[test]
fn each_triple_is_written_once_for_each_entity() {
    let json = format!(r#"{{"id":"Q1","claims":{{"P1":[{}]}}}}"#, repeated(STATEMENT, 3));
    let entity = Entity::from_json(json.as_bytes()).unwrap();
    let mut out = Vec::new();
    write_ntriples(&entity, &Vocabulary::default(), true, &mut out);
    let once = String::from_utf8(out.clone()).unwrap();
    let distinct: std::collections::BTreeSet<_> = once.lines().collect();
    assert_eq!(distinct.len(), once.lines().count());

    try_write_ntriples(&entity, &Vocabulary::default(), true, &mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), once.repeat(2));
}

#[test]
fn only_the_listed_forms_stay() {
    let json = r#"{"id":"L1","forms":[{"id":"L1-F1"},{"id":"L1-F2"},{"id":"L1-F3"}]}"#;
    let lexeme = Entity::from_json(json.as_bytes()).unwrap();
    let only = [(&lexeme, Parts::default()), (&lexeme.parts()[1], Parts::default())];
    let mut out = Vec::new();
    Trim::default().write(json.as_bytes(), Some(&only), &mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), r#"{"id":"L1","forms":[{"id":"L1-F2"}]}"#);
}
