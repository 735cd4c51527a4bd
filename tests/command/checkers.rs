//! The checkers that are built once, with a context and with a wiki.

use std::io::Cursor;
use std::sync::Arc;

use wshex::{
    ConstraintChecker, ConstraintSource, Constraints, Context, Edits, Entity, Fetch, Input, Schema, Settings,
    Validator, Verdict, Wikibase, WikibaseConfig,
};

use crate::common::wiki::Wiki;
use crate::common::{dump, entity, property, untyped};

fn inputs(text: String) -> Vec<Input> {
    vec![Input::stream("entities", Cursor::new(text))]
}

fn context(text: String) -> Context {
    Context::read(inputs(text), &Settings::default(), &mut ()).unwrap()
}

fn parsed(json: String) -> Entity {
    Entity::from_json(json.as_bytes()).unwrap()
}

fn validator(schema: &str, settings: &Settings) -> Validator {
    Validator::new(&Schema::from_text("s", schema).unwrap(), settings).unwrap()
}

#[test]
fn a_long_chain_a_cycle_and_a_hub_are_looked_up() {
    let mut text = dump(&["Q5000 P279=Q1"]);
    for number in 1..5000 {
        text += &dump(&[&format!("Q{number} P279=Q{} P1=Q9000", number + 1)]);
    }
    let context = context(text);
    for (schema, notation, verdict) in [
        ("<S> InstanceOf [ :Q5000 ]", "Q9000 P31=Q1", Verdict::Conforms),
        ("<S> InstanceOf [ :Q7777 ] AND { :P1 Unique ? }", "Q9000 P31=Q1", Verdict::Fails),
        ("<S> { :P279 @<S> }", "Q9000 P279=Q1", Verdict::Conforms),
        ("<S> { ^:P1 . {4999} }", "Q9000", Verdict::Conforms),
        ("<S> { :P1 Unique }", "Q9001 P1=Q9000", Verdict::Fails),
    ] {
        let validator = validator(schema, &Settings::default()).with_context(context.clone());
        assert_eq!(validator.check(&parsed(entity(notation)), &[]).unwrap().verdict, verdict, "{schema}");
    }
}

#[test]
fn the_context_has_datatypes() {
    let validator = validator("<S> { :P1 URL }", &Settings::default());
    let link = parsed(untyped("Q1 P1=https://example.org/"));
    assert_eq!(validator.check(&link, &[]).unwrap().verdict, Verdict::Undecided);
    let validator = validator.with_context(context(property("P1", "url")));
    assert_eq!(validator.check(&link, &[]).unwrap().verdict, Verdict::Conforms);
}

#[test]
fn an_edit_goes_over_what_is_handed_in_before_the_context() {
    let source = ConstraintSource::Properties(inputs(dump(&["P1 P2302=Q21502410"])));
    let checker =
        ConstraintChecker::new(source, &Constraints::default(), &Settings::default(), &mut ()).unwrap();
    let checker = checker.with_context(context(dump(&["Q1 P1=a", "Q2 P1=a", "Q3 P1=b"])));
    let edits = Edits::from_text("edit", &entity("Q2 @en=x P1=b")).unwrap();
    let rivals = |current: &[&[u8]]| {
        let violations = checker.check_edits(&edits, current).unwrap().violations;
        violations.iter().map(|own| own.rival.unwrap().to_string()).collect::<Vec<_>>()
    };
    assert_eq!(rivals(&[]), ["Q3"]);
    assert!(rivals(&[entity("Q2 @en=y P1=b").as_bytes()]).is_empty());
    let unknown = Edits::from_text("edit", &entity("Q9")).unwrap();
    assert_eq!(
        checker.check_edits(&unknown, &[]).unwrap_err().to_string(),
        "edit:1: this edit changes Q9, which is not in the context"
    );
}

#[test]
fn what_the_context_lacks_is_fetched_once() {
    let wiki = Wiki::with(&["Q1 P19=Q10", "Q10 P131=Q11", "Q11 P17=Q20", "Q12"]);
    let mut config = WikibaseConfig::default();
    config.url = Some(wiki.url.clone());
    config.cache = None;
    let mut settings = Settings::default();
    settings.fetch = Some(Fetch::new(Arc::new(Wikibase::new(config).unwrap())));
    let validator = validator("<S> { :P19 { :P131 { :P17 . } } }", &settings);
    for _ in 0..2 {
        assert_eq!(validator.check(&parsed(entity("Q2 P19=Q10")), &[]).unwrap().verdict, Verdict::Conforms);
    }
    assert_eq!(wiki.batches(), ["Q10", "Q11"]);
    let outcomes =
        validator.check_edits(&Edits::from_text("edit", &entity("Q1 P19=Q12")).unwrap(), &[]).unwrap();
    assert_eq!(outcomes[0].verdict, Verdict::Fails);
}

#[test]
fn an_edit_of_a_form_has_its_lexeme_judged() {
    let validator = validator("<S> { Forms { :P1 [ :Q5 ] * } * }", &Settings::default());
    let edits = Edits::from_text("edit", &entity("L1-F1 P1=Q6")).unwrap();
    let outcomes = validator.check_edits(&edits, &[br#"{"id":"L1","forms":[{"id":"L1-F1"}]}"#]).unwrap();
    let [outcome] = &outcomes[..] else { unreachable!("{outcomes:?}") };
    assert_eq!((outcome.id.to_string().as_str(), outcome.verdict), ("L1", Verdict::Fails));
}

#[test]
fn an_edit_of_a_redirect_in_the_context_is_refused() {
    let redirect = r#"{"entity":"Q6","redirect":"Q1"}"#;
    let edits = Edits::from_text("edit", &entity("Q6 P1=Q5")).unwrap();
    for beside in ["Q1", "Q2"] {
        let context = context(format!("{redirect}\n{}", dump(&[beside])));
        let validator = validator("<S> { :P1 . }", &Settings::default()).with_context(context);
        assert_eq!(
            validator.check_edits(&edits, &[]).unwrap_err().to_string(),
            "edit:1: this edit changes Q6, which is a redirect to Q1"
        );
    }
}

#[test]
fn a_redirect_in_the_context_is_the_class_that_it_leads_to() {
    let context = context(r#"{"entity":"Q6","redirect":"Q1"}"#.to_owned() + "\n" + &dump(&["Q1"]));
    for schema in ["<S> InstanceOf [ :Q1 ]", "<S> InstanceOf [ :Q1 ] AND { :P1 Unique ? }"] {
        let validator = validator(schema, &Settings::default()).with_context(context.clone());
        let outcome = validator.check(&parsed(entity("Q9 P31=Q6")), &[]).unwrap();
        assert_eq!(outcome.verdict, Verdict::Conforms, "{schema}");
    }
}

#[test]
fn an_old_fault_of_a_statement_hides_no_new_one() {
    let validator = validator("<S> { :P1 [ :Q5 ] {| :P2 [ :Q5 ] ? |} }", &Settings::default());
    let count = |before: &str, after: &str| {
        let edits = Edits::from_text("edit", &entity(after)).unwrap();
        validator.check_edits(&edits, &[entity(before).as_bytes()]).unwrap().len()
    };
    assert_eq!(count("Q1 P1=Q6", "Q1 P1=Q6,P2=Q7"), 1);
    assert_eq!(count("Q1 P1=Q6,P2=Q7", "Q1 P1=Q5,P2=Q7"), 0);
}
