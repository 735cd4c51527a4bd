//! Times the library on one entity at a time: `cargo bench --bench one_entity -- SCHEMA ENTITIES [PROPERTIES]`.
//!
//! `ENTITIES` has an entity on each line. With `PROPERTIES`, their constraints are timed too.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use wshex::{ConstraintChecker, ConstraintSource, Constraints, Entity, Input, Schema, Settings, Validator};

const ROUNDS: usize = 5;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let schema = arguments.first().map_or("people", String::as_str);
    let text = std::fs::read_to_string(arguments.get(1).map_or("sample/dump.json", String::as_str))?;
    let lines: Vec<&str> =
        text.lines().filter(|line| line.starts_with('{')).map(|line| line.trim_end_matches(',')).collect();
    let entities =
        lines.iter().map(|line| Entity::from_json(line.as_bytes())).collect::<Result<Vec<_>, _>>()?;

    let settings = Settings::default();
    let validator = Validator::new(&Schema::from_file(schema)?, &settings)?;
    report("Entity::from_json", &lines, |line| Entity::from_json(line.as_bytes()));
    report("Validator::check", &entities, |entity| validator.check(entity, &[]));
    if let Some(properties) = arguments.get(2) {
        let source = ConstraintSource::Properties(vec![Input::file(properties)]);
        let checker = ConstraintChecker::new(source, &Constraints::default(), &settings, &mut ())?;
        report("ConstraintChecker::check", &entities, |entity| checker.check(entity, &[]));
    }
    Ok(())
}

fn report<T, R>(name: &str, items: &[T], call: impl Fn(&T) -> R) {
    let mut times = Vec::new();
    for item in std::iter::repeat_n(items, ROUNDS).flatten() {
        let start = Instant::now();
        black_box(call(item));
        times.push(start.elapsed());
    }
    times.sort_unstable();
    if let (Some(median), Some(slow)) = (times.get(times.len() / 2), times.get(times.len() * 9 / 10)) {
        println!("{name}: median {median:.1?}, 90th percentile {slow:.1?}, over {} calls", times.len());
    }
}
