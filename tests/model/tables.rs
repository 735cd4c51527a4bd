//! A table against a plain reading of its entities, and from a store.

use serde_json::{Value, json};
use wshex::{Entity, EntityId, Input, Lists, PropertyId, Schema, Table, TableFormat, create_store};

use crate::case::Case;
use crate::routes;
use crate::stores::stream;

fn best_items(entity: &Entity, property: u32) -> Vec<EntityId> {
    let best = entity.statements_of(PropertyId(property)).filter(|statement| statement.is_best());
    best.filter_map(|statement| statement.main().entity_value()).collect()
}

/// The ids among the values of a cell.
fn items_in(cell: &Value) -> Vec<EntityId> {
    cell.as_array().into_iter().flatten().filter_map(|value| value.as_str()?.parse().ok()).collect()
}

pub fn check_table(case: &Case) {
    let schema = Schema::from_text("random", &case.text).unwrap();
    let settings = routes::settings(case);
    let mut table = Table::default();
    table.format = TableFormat::Jsonl;
    table.lists = Lists::Always;
    table.columns = ["P31", "P31/P279", "P1.P2", "P2", "P3"].map(|column| column.parse().unwrap()).to_vec();
    let written = |inputs: Vec<Input>| {
        let mut text = Vec::new();
        wshex::table(Some(&schema), inputs, &settings, &table, &mut text, &mut ()).unwrap();
        String::from_utf8(text).unwrap()
    };

    let rows: Vec<Value> =
        written(vec![stream(&case.lines)]).lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(
        rows.iter().map(|row| row["verdict"].clone()).collect::<Value>(),
        json!(case.verdicts(&case.entities, |_| {})),
        "{case}"
    );
    for (row, entity) in rows.iter().zip(&case.entities) {
        let mut parents = Vec::new();
        for class in best_items(entity, 31) {
            let last = case.entities.iter().rfind(|other| other.id() == class);
            for parent in last.map(|class| best_items(class, 279)).unwrap_or_default() {
                if !parents.contains(&parent) {
                    parents.push(parent);
                }
            }
        }
        // A column whose values are mostly no entities has no labels, and no ids.
        for (name, expected) in [("P31", best_items(entity, 31)), ("P31/P279", parents)] {
            if row.get(format!("{name}_label")).is_some() {
                assert_eq!(items_in(&row[name]), expected, "{name} in {row}{case}");
            }
        }
    }

    let lines = case.last_lines();
    let folder = tempfile::tempdir().unwrap();
    create_store(folder.path(), vec![stream(&lines)], &settings, &mut ()).unwrap();
    let other = [r#"{"id":"Q1","labels":{"en":{"value":"other"}},"claims":{}}"#.to_owned()];
    let store = || Input::file(folder.path());
    assert_eq!(written(vec![store()]), written(vec![stream(&lines)]), "{case}");
    assert_eq!(
        written(vec![store(), stream(&other)]),
        written(vec![stream(&lines), stream(&other)]),
        "{case}"
    );
    assert_eq!(
        written(vec![stream(&other), store()]),
        written(vec![stream(&other), stream(&lines)]),
        "{case}"
    );
}
