//! Several shapes in one pass give the rows that each gives in a run of its own.

use std::sync::Arc;

use serde_json::Value;
use wshex::{Input, Report, ReportFormat, Schema, Settings, Shapes, create_store};

use crate::case::Case;
use crate::routes;
use crate::stores::stream;

fn report() -> Report {
    let mut report = Report::default();
    report.format = ReportFormat::Jsonl;
    report
}

/// Without their shapes, whose names differ between a run alone and with others.
fn rows(text: &[u8]) -> Vec<Value> {
    let mut rows: Vec<Value> =
        serde_json::Deserializer::from_slice(text).into_iter().map(Result::unwrap).collect();
    for row in &mut rows {
        row["shape"].take();
    }
    rows
}

fn alone(schema: &Schema, lines: &[String], settings: &Settings) -> Vec<Value> {
    let mut text = Vec::new();
    wshex::validate(schema, vec![stream(lines)], settings, &report(), &mut text, &mut ()).unwrap();
    rows(&text)
}

fn together(shapes: &Shapes, input: Input, settings: &Settings) -> Vec<Value> {
    let mut text = Vec::new();
    wshex::validate_shapes(shapes, vec![input], settings, &report(), &mut text, &mut ()).unwrap();
    rows(&text)
}

/// The schemas of all `cases`, on the entities of the first.
pub fn check_shapes(cases: &[Case]) {
    let case = &cases[0];
    let lines = case.last_lines();
    let settings = routes::settings(case);
    let mut shapes = Shapes::default();
    for (number, own) in cases.iter().enumerate() {
        shapes.schemas.push(Arc::new(Schema::from_text(&format!("s{number}"), &own.text).unwrap()));
    }
    let each: Vec<_> = shapes.schemas.iter().map(|schema| alone(schema, &lines, &settings)).collect();
    let folder = tempfile::tempdir().unwrap();
    create_store(folder.path(), vec![stream(&lines)], &settings, &mut ()).unwrap();
    let texts: Vec<&str> = cases[1..].iter().map(|own| own.text.as_str()).collect();
    let check = |shapes: &Shapes, is_chosen: &dyn Fn(usize, &Value) -> bool| {
        let mut expected = Vec::new();
        for entity in 0..lines.len() {
            let of_shapes = each.iter().map(|rows| &rows[entity]).enumerate();
            expected
                .extend(of_shapes.filter(|&(shape, row)| is_chosen(shape, row)).map(|(_, row)| row.clone()));
        }
        assert_eq!(together(shapes, stream(&lines), &settings), expected, "file{case}{texts:?}");
        assert_eq!(together(shapes, Input::file(folder.path()), &settings), expected, "store{case}{texts:?}");
    };
    check(&shapes, &|_, _| true);

    let mut by_claim = settings.clone();
    by_claim.selection.claims.push("P31:Q1|P279".parse().unwrap());
    let claimed: Vec<Value> =
        alone(&shapes.schemas[0], &lines, &by_claim).iter().map(|row| row["id"].clone()).collect();
    let patterns = "{FOCUS p:P31 wd:Q1}@<s0#Root>, {FOCUS p:P279 _}@<s0#Root>";
    shapes.map = Some(patterns.parse().unwrap());
    check(&shapes, &|shape, row| shape == 0 && claimed.contains(&row["id"]));
    shapes.map = Some(format!("{patterns}, wd:Q2@<s1#Root>, wd:Q3@<s2#Root>").parse().unwrap());
    check(&shapes, &|shape, row| {
        if shape == 0 { claimed.contains(&row["id"]) } else { row["id"] == format!("Q{}", shape + 1) }
    });
}
