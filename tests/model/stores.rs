//! A store gives what its input gives, byte for byte.

use std::io::Cursor;
use std::sync::Arc;

use wshex::{
    ConstraintCheck, ConstraintSource, Context, Edits, EntityId, Input, Keep, Labels, Report, ReportFormat,
    Schema, Settings, Subset, create_store,
};

use crate::case::{Case, parse_entities};
use crate::routes;

pub fn stream(lines: &[String]) -> Input {
    Input::stream("random", Cursor::new(lines.join("\n") + "\n"))
}

/// The output and the summary of some jobs.
fn outputs(schema: &Arc<Schema>, inputs: &dyn Fn() -> Vec<Input>, settings: &Settings) -> Vec<String> {
    let mut outputs = Vec::new();
    for format in [ReportFormat::Jsonl, ReportFormat::Text] {
        let mut report = Report::default();
        report.format = format;
        report.list_absent = format == ReportFormat::Text;
        let mut text = Vec::new();
        let mut summary = wshex::validate(schema, inputs(), settings, &report, &mut text, &mut ()).unwrap();
        summary.stores.clear();
        outputs.push(format!("{}{summary:?}", String::from_utf8(text).unwrap()));
    }
    let mut check = ConstraintCheck::default();
    check.source = ConstraintSource::Loaded(schema.clone());
    let mut text = Vec::new();
    let summary = wshex::check_constraints(check, inputs(), settings, &mut text, &mut ()).unwrap();
    outputs.push(format!("{}{} {}", String::from_utf8(text).unwrap(), summary.checked, summary.tests));
    for (keep, follow, only_conforming) in
        [(Keep::Id, false, false), (Keep::Id, false, true), (Keep::Matched, true, false)]
    {
        let mut subset = Subset::default();
        subset.keep = keep;
        subset.follow = follow;
        subset.labels = follow;
        subset.only_conforming = only_conforming;
        let mut text = Vec::new();
        let mut summary =
            wshex::subset(Some(schema), inputs(), settings, &subset, &mut text, &mut ()).unwrap();
        summary.stores.clear();
        outputs.push(format!("{}{summary:?}", String::from_utf8(text).unwrap()));
    }
    outputs
}

/// `number` varies how the entities are shared between the store and files, and which are chosen.
pub fn check_store(case: &Case, number: usize) {
    let mut stored = case.last_lines();
    let ids: Vec<EntityId> = parse_entities(&stored).iter().map(|entity| entity.id()).collect();
    let Some(&first) = ids.first() else { return };
    let mut before = Vec::new();
    let mut after = Vec::new();
    match number % 5 {
        // Each has an entity with an id that the store has too.
        0 => after.push(format!(r#"{{"id":"{first}","claims":{{}}}}"#)),
        1 => before.push(format!(r#"{{"id":"{first}","claims":{{}}}}"#)),
        2 if ids.len() > 2 => stored[0] = format!(r#"{{"entity":"{first}","redirect":"{}"}}"#, ids[1]),
        _ => {}
    }
    let mut settings = routes::settings(case);
    settings.labels = Some(Labels::default());
    match number % 3 {
        0 => settings.selection.focus = Some(vec![ids[number % ids.len()]]),
        1 if number % 5 > 2 => {
            let edit = format!(r#"{{"id":"{first}","clear":true,"data":{{}}}}"#);
            settings.edits = Some(Edits::from_text("edit", &edit).unwrap());
        }
        2 => {
            let claims = ["P31:Q1,Q2", "P279&~P31:Q3", "P31:Q4|P279:Q4", "~P31:Q1|P279"];
            settings.selection.claims.push(claims[number % claims.len()].parse().unwrap());
        }
        _ => {}
    }

    let folder = tempfile::tempdir().unwrap();
    create_store(folder.path(), vec![stream(&stored)], &routes::settings(case), &mut ()).unwrap();
    let around = |middle: Input| {
        let file = |lines: &[String]| (!lines.is_empty()).then(|| stream(lines));
        file(&before).into_iter().chain([middle]).chain(file(&after)).collect()
    };
    let schema = Arc::new(Schema::from_text("random", &case.text).unwrap());
    let expected = outputs(&schema, &|| around(stream(&stored)), &settings);
    let found = outputs(&schema, &|| around(Input::file(folder.path())), &settings);
    for (found, expected) in found.iter().zip(&expected) {
        assert_eq!(found, expected, "store {number}{case}");
    }

    let settings = routes::settings(case);
    let check = |input: Input| {
        let context = Context::read(vec![input], &settings, &mut ()).unwrap();
        let validator = wshex::Validator::new(&schema, &settings).unwrap().with_context(context);
        format!("{:?}", validator.check(&case.entities[case.entities.len() - 1], &[]).unwrap())
    };
    assert_eq!(check(Input::file(folder.path())), check(stream(&stored)), "context {number}{case}");
}
