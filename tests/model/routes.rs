//! Every way to a verdict. Each takes a case, and gives a verdict for each of its entities.

use std::collections::BTreeSet;

use serde_json::Value;
use wshex::{ConstraintCheck, ConstraintSource, Input, Keep, Report, ReportFormat, Settings, Subset};
use wshex_validator::{Checker, Options, Shortcut, Verdict, Wanted};

use crate::case::{Case, verdicts_of};
use crate::{sections, shares};

/// A name, and how it changes the options.
type Variation = (String, Box<dyn Fn(&mut Options)>);

/// The options that change the route, and must not change the verdict.
fn variations() -> Vec<Variation> {
    let mut all: Vec<Variation> = vec![
        ("by default".into(), Box::new(|_| {})),
        (
            "without reasons, spilling".into(),
            Box::new(|options| (options.reasons, options.memory) = (false, 1)),
        ),
        ("with tables".into(), Box::new(|options| options.large_entity = 0)),
    ];
    for shortcut in Shortcut::ALL {
        all.push((format!("without {shortcut:?}"), Box::new(move |options| options.without.push(shortcut))));
    }
    all
}

/// Holds the routes of the library `wshex-validator` against the verdicts that are `expected`.
pub fn check_engine(case: &Case, expected: &[Verdict]) {
    for (name, adjust) in variations() {
        let validator = case.validator(&adjust);
        assert_eq!(
            verdicts_of(&validator.validate(&case.entities).unwrap()),
            expected,
            "validate {name}{case}"
        );
        assert_eq!(by_checker(case, &adjust), expected, "checker {name}{case}");
    }
    for graph_beside_index in [false, true] {
        let validator = case.validator(|options| options.graph_beside_index = graph_beside_index);
        for (outcome, &verdict) in validator.validate(&case.entities).unwrap().iter().zip(expected) {
            assert_eq!(outcome.verdict, verdict, "{outcome:?} with a graph: {graph_beside_index}{case}");
            assert_eq!(outcome.reasons.is_empty(), verdict == Verdict::Conforms, "{outcome:?}{case}");
        }
        if let Some((last, others)) = case.entities.split_last() {
            let verdict = validator.validate_one(last, others).unwrap().map(|outcome| outcome.verdict);
            assert_eq!(verdict.as_ref(), expected.last(), "one entity{case}");
        }
    }
    assert_eq!(case.verdicts(&case.entities, |options| options.follow = true), expected, "following{case}");
}

/// The same for the steps of a cluster.
pub fn check_cluster(case: &Case, expected: &[Verdict]) {
    let mut validator = case.validator(|_| {});
    if validator.indexer().is_some() {
        assert_eq!(verdicts_of(&shares::validate(&mut validator, &case.entities)), expected, "shares{case}");
    }
    let mut validator = case.validator(|options| options.graph_beside_index = true);
    if let Some(index) = validator.indexer().map(|indexer| indexer.of(&case.entities).unwrap()) {
        validator.set_index(index);
    }
    if validator.spans_entities() {
        let (outcomes, _) = sections::validate(&validator, &case.entities, |id| id.number() % 3);
        assert_eq!(verdicts_of(&outcomes), expected, "sections{case}");
    }
}

pub fn by_checker(case: &Case, adjust: impl FnOnce(&mut Options)) -> Vec<Verdict> {
    let mut options = case.options();
    adjust(&mut options);
    // With the root four times over, a shortlist has enough tests to remember their outcomes for each value.
    let wanted = [Wanted { declaration: case.schema.declarations().count() - 1, needs_words: true }; 4];
    let mut checker = Checker::compile(&case.schema, &case.sources, &wanted, false, options).0.unwrap();
    if let Some(index) = checker.validator().indexer().map(|indexer| indexer.of(&case.entities).unwrap()) {
        checker.set_index(index);
    }
    let mut inspector = checker.inspector();
    let mut verdicts = Vec::new();
    for entity in &case.entities {
        let mut found = BTreeSet::new();
        let mut note =
            |doubt: Option<&str>| found.insert(doubt.map_or(Verdict::Fails, |_| Verdict::Undecided));
        inspector.inspect(entity, &mut |finding| _ = note(finding.doubt)).unwrap();
        verdicts.push(found.first().copied().unwrap_or(Verdict::Conforms));
    }
    verdicts
}

fn inputs(case: &Case) -> Vec<Input> {
    vec![Input::stream("random", std::io::Cursor::new(case.lines.join("\n") + "\n"))]
}

pub fn settings(case: &Case) -> Settings {
    let mut settings = Settings::default();
    settings.missing = case.missing;
    settings.threads = Some(1);
    settings
}

fn lines(text: Vec<u8>) -> Vec<String> {
    String::from_utf8(text).unwrap().lines().map(str::to_owned).collect()
}

fn member(line: &str, name: &str) -> String {
    serde_json::from_str::<Value>(line).unwrap()[name].as_str().unwrap().to_owned()
}

pub fn subset(case: &Case, settings: &Settings, keep: Keep, follow: bool) -> Vec<String> {
    let schema = wshex::Schema::from_text("random", &case.text).unwrap();
    let mut subset = Subset::default();
    subset.keep = keep;
    subset.follow = follow;
    let mut text = Vec::new();
    wshex::subset(Some(&schema), inputs(case), settings, &subset, &mut text, &mut ()).unwrap();
    lines(text)
}

/// The same for the jobs, which read of each entity only what they need.
pub fn check_jobs(case: &Case, settings: &Settings, expected: &[Verdict]) {
    let ids_where = |wanted: &[Verdict]| -> Vec<String> {
        let chosen = case.entities.iter().zip(expected).filter(|(_, verdict)| wanted.contains(verdict));
        chosen.map(|(entity, _)| entity.id().to_string()).collect()
    };
    let schema = wshex::Schema::from_text("random", &case.text).unwrap();
    let validate = |show: &[Verdict], name: &str| -> Vec<String> {
        let mut report = Report::default();
        report.format = ReportFormat::Jsonl;
        report.show = Some(show.to_vec());
        let mut text = Vec::new();
        wshex::validate(&schema, inputs(case), settings, &report, &mut text, &mut ()).unwrap();
        lines(text).iter().map(|line| member(line, name)).collect()
    };
    let names: Vec<_> = expected.iter().map(|verdict| verdict.name()).collect();
    assert_eq!(validate(&Verdict::ALL, "verdict"), names, "validate{case}");
    assert_eq!(
        validate(&[Verdict::Conforms], "id"),
        ids_where(&[Verdict::Conforms]),
        "without reasons{case}"
    );
    let kept = ids_where(&[Verdict::Conforms, Verdict::Undecided]);
    assert_eq!(subset(case, settings, Keep::Id, false), kept, "subset{case}");

    let file = tempfile::NamedTempFile::new().unwrap();
    let typed = format!("{} AND {{}} // <urn:wshex:check:type> \"root\"", case.text.trim_end());
    let root = &case.text[case.text.rfind("<Root> ").unwrap() + "<Root> ".len()..].trim_end();
    std::fs::write(&file, typed.replace(&format!("<Root> {root}"), &format!("<Root> ( {root} )"))).unwrap();
    let mut check = ConstraintCheck::default();
    check.source = ConstraintSource::Schema(Default::default(), file.path().to_owned());
    check.constraints.choice.types.push("root".to_owned());
    check.format = ReportFormat::Jsonl;
    let mut text = Vec::new();
    wshex::check_constraints(check, inputs(case), settings, &mut text, &mut ()).unwrap();
    let violating: BTreeSet<String> = lines(text).iter().map(|line| member(line, "entity")).collect();
    assert_eq!(violating, BTreeSet::from_iter(ids_where(&[Verdict::Fails])), "constraints check{case}");
}
