//! A rule whose patterns share no variable is stopped, and no other is.

#![allow(clippy::unwrap_used, reason = "a test may panic")]

use wikibase_dump::Entity;
use wikibase_rules::{Builder, Goal, Rules};
use wshex_parser::Sources;

/// Runs rules with the least budget, on a thousand items that all have Q1 as their P1.
fn run(text: &str) -> Result<(), String> {
    let value = r#"{"type":"wikibase-entityid","value":{"id":"Q1"}}"#;
    let claims = format!(r#"{{"P1":[{{"mainsnak":{{"snaktype":"value","datavalue":{value}}}}}]}}"#);
    let mut entities = Vec::new();
    for number in 1..=1000 {
        let json = format!(r#"{{"id":"Q{number}","claims":{claims}}}"#);
        entities.push(Entity::from_json(json.as_bytes()).unwrap());
    }
    let mut sources = Sources::default();
    let file = sources.add("test", text);
    let (rules, _) = Rules::parse(&mut sources, &[file], false);
    let mut goal = Goal::default();
    goal.denies = true;
    goal.steps = 0;
    let closure = Builder::new(rules.unwrap().into(), goal)?.of(&entities)?;
    let mut reasoner = closure.reasoner();
    for entity in &entities {
        reasoner.run(entity)?;
        reasoner.try_matches()?;
    }
    Ok(())
}

#[test]
fn a_cross_product_is_stopped_and_named() {
    for text in [
        "<pairs> IF { ?x :P1 ?a ; ?y :P1 ?b } THEN { ?x :P2 ?b }",
        "<pairs> IF { ?x :P1 ?a ; ?y :P1 ?b } THEN { ?a :P1 ?b }",
        "<pairs> NEVER { ?x :P1 ?a ; ?y :P1 ?b ; ?a != ?b }",
        "<pairs> NEVER { ?x :P1 ?a ; NOT { ?y :P1 ?b ; ?a != ?b } }",
    ] {
        let error = run(text).expect_err(text);
        assert!(error.starts_with("<pairs> passes the limit"), "{text}: {error}");
    }
}

#[test]
fn hubs_and_fixed_subjects_are_not_stopped() {
    for text in [
        "<hub> IF { ?x :P1 ?a ; ?y :P1 ?a } THEN { ?x :P2 ?a }",
        "<fixed> IF { ?x :P1 ?a ; :Q2 :P1 ?b } THEN { ?x :P2 ?b }",
        "<fixed> IF { ?x :P1 ?a ; :Q2 :P1 ?b } THEN { ?a :P1 ?b }",
    ] {
        assert_eq!(run(text), Ok(()), "{text}");
    }
}
