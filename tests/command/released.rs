//! Programs as they were written against release 0.1. They must compile and work as they stand.

use std::io::Write;

use wikibase_dump::Entity;
use wshex::{
    ConstraintCheck, ConstraintSource, ConstraintSummary, ConstraintSyntax, Constraints, Damage, Error,
    Infer, InferOutput, Input, Keep, Missing, Observer, Progress, Report, ReportFormat, Rules, Schema,
    Settings, Subset, Summary, Verdict,
};
use wshex_parser::Sources;
use wshex_validator::{Checker, Judgement, Options, Outcome, Program, Wanted};

use crate::common::{dump, entity};

fn inputs(entities: &[&str]) -> Vec<Input> {
    vec![Input::stream("entities", std::io::Cursor::new(dump(entities)))]
}

fn entities(notations: &[&str]) -> Vec<Entity> {
    notations.iter().map(|notation| Entity::from_json(entity(notation).as_bytes()).unwrap()).collect()
}

#[derive(Default)]
struct Listener {
    stages: Vec<&'static str>,
    damage: Vec<Damage>,
}

impl Observer for Listener {
    fn damage(&mut self, damage: &Damage) {
        self.damage.push(damage.clone());
    }

    fn progress(&mut self, progress: Progress) {
        self.stages.push(progress.stage);
    }
}

#[test]
fn validate_and_subset_write_to_a_writer() -> Result<(), Error> {
    let schema = Schema::from_text("born", "<Born> { :P19 @<Place> } <Place> { :P17 . }")?;
    let people = ["Q1 P19=Q2", "Q2 P17=Q3"];
    let mut settings = Settings::default();
    settings.missing = Missing::Empty;
    settings.threads = Some(2);
    settings.selection.claims.push("P19".parse().unwrap());

    let mut report = Report::default();
    report.format = ReportFormat::Jsonl;
    report.show = Some(vec![Verdict::Conforms]);
    let mut given = inputs(&people);
    given.push(Input::stream("broken", &b"{\"id\":\"Q9\"}\n{\n"[..]));
    let mut text = Vec::new();
    let mut listener = Listener::default();
    let out: &mut dyn Write = &mut text;
    let summary: Summary = wshex::validate(&schema, given, &settings, &report, out, &mut listener)?;
    assert_eq!(text, b"{\"id\":\"Q1\",\"shape\":\"Born\",\"verdict\":\"conforms\",\"reasons\":[]}\n");
    assert_eq!((summary.read, summary.conforms, summary.damaged), (3, 1, 1));
    assert_eq!((listener.damage[0].input.as_str(), listener.damage[0].line), ("broken", Some(2)));
    assert!(listener.stages.contains(&"reading") && listener.stages.contains(&Progress::SETTLING));

    let mut subset = Subset::default();
    subset.keep = Keep::Id;
    subset.follow = true;
    text.clear();
    let summary = wshex::subset(Some(&schema), inputs(&people), &settings, &subset, &mut text, &mut ())?;
    assert_eq!((text.as_slice(), summary.followed), (&b"Q1\nQ2\n"[..], 1));
    Ok(())
}

#[test]
fn constraints_and_rules_write_to_a_writer() -> Result<(), Error> {
    let definitions = ["P1 P2302=Q19474404"];
    let mut settings = Settings::default();
    let mut text = Vec::new();
    let (constraints, syntax) = (Constraints::default(), ConstraintSyntax::Wshex);
    let emitted =
        wshex::emit_constraints(&constraints, syntax, inputs(&definitions), &settings, &mut text, &mut ())?;
    assert_eq!(emitted.constraints, 1);

    let mut check = ConstraintCheck::default();
    check.source = ConstraintSource::Properties(inputs(&definitions));
    let summary: ConstraintSummary =
        wshex::check_constraints(check, inputs(&["Q1 P1=a P1=b"]), &settings, &mut text, &mut ())?;
    assert_eq!((summary.violations, summary.by_type[0].name.as_str()), (2, "single-value"));

    settings.rules = Some(Rules::builtin());
    let mut infer = Infer::default();
    infer.output = InferOutput::Nothing;
    let summary = wshex::infer(&infer, inputs(&["Q1 P31=Q2", "Q2 P279=Q3"]), &settings, &mut text, &mut ())?;
    assert_eq!(summary.by_property[&wshex::PropertyId(31)].inferred, 1);
    Ok(())
}

#[test]
fn an_index_takes_the_place_of_a_graph() {
    let mut sources = Sources::default();
    let file = sources.add("schema", "<S> { :P1 @<S> ? ; :P2 Unique ? }");
    let (schema, _) = wshex_parser::parse(&sources, file, None);
    let all = entities(&["Q1 P1=Q2", "Q2 P2=x", "Q3 P2=x"]);

    let program = Program::compile(&schema, &sources).0.unwrap();
    let mut validator = program.into_validator(Options::default()).unwrap();
    let index = validator.indexer().unwrap().of(&all).unwrap();
    validator.set_index(index);
    assert!(!validator.spans_entities());
    let mut outcome = Outcome::default();
    let judgement = validator.judge().judge(&all[0], &all[0], &mut outcome, &mut Vec::new()).unwrap();
    assert_eq!((judgement, outcome.verdict), (Judgement::Decided, Verdict::Fails));

    let wanted = [Wanted { declaration: 0, needs_words: true }];
    let mut checker = Checker::compile(&schema, &sources, &wanted, false, Options::default()).0.unwrap();
    let index = checker.validator().indexer().unwrap().of(&all).unwrap();
    checker.set_index(index);
    let mut rivals = Vec::new();
    checker.inspector().inspect(&all[1], &mut |finding| rivals.push(finding.rival)).unwrap();
    assert_eq!(rivals, [Some(all[2].id())]);
}
