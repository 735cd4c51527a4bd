//! Profiles against a plain count, and drafts against the entities that they were made from.

use std::collections::BTreeMap;

use fastrand::Rng;
use wshex::{Draft, Entity, Input, Profiling, Schema, Settings, Syntax, create_store};

use crate::case::parse_entities;
use crate::generate;
use crate::stores::stream;

/// Copies of a few entities, so that they have enough in common for a draft to say something.
fn population(random: &mut Rng) -> Vec<String> {
    let kinds: Vec<u64> = (0..random.usize(1..5)).map(|_| random.u64(..)).collect();
    let mut lines = Vec::new();
    for number in 1..random.u32(2..40) {
        let seed = if random.u8(..10) == 0 { random.u64(..) } else { kinds[random.usize(..kinds.len())] };
        lines.push(generate::entity(&mut Rng::with_seed(seed), number, 2, true).to_string());
    }
    lines
}

fn drafted(input: Input, settings: &Settings, syntax: Syntax, threshold: f64) -> String {
    let mut draft = Draft::default();
    draft.threshold = threshold;
    draft.min_share = 0.0;
    draft.syntax = syntax;
    let mut text = Vec::new();
    wshex::draft(vec![input], settings, &draft, &mut text, &mut ()).unwrap();
    String::from_utf8(text).unwrap()
}

fn check_profile(entities: &[Entity], profile: &wshex::Profile) {
    let mut expected = BTreeMap::<String, (u64, u64, BTreeMap<String, u64>)>::new();
    for entity in entities {
        for property in entity.properties() {
            let (holders, statements, values) = expected.entry(property.to_string()).or_default();
            *holders += 1;
            *statements += entity.statements_of(property).len() as u64;
            for value in entity.statements_of(property).filter_map(|own| own.main().entity_value()) {
                *values.entry(value.to_string()).or_default() += 1;
            }
        }
    }
    let mut found = BTreeMap::new();
    for usage in profile.usages.iter().filter(|usage| usage.kind == "property") {
        let items = usage.values.iter().filter(|own| own.value.starts_with('Q'));
        let values = items.map(|own| (own.value.clone(), own.count)).collect();
        found.insert(usage.property.clone(), (usage.entities, usage.statements, values));
    }
    assert_eq!(found, expected);
}

/// Returns the drafts.
pub fn check_population(random: &mut Rng) -> String {
    let lines = population(random);
    let mut settings = Settings::default();
    settings.threads = Some(1);
    let mut spilling = settings.clone();
    spilling.memory = Some(1);
    let folder = tempfile::tempdir().unwrap();
    create_store(folder.path(), vec![stream(&lines)], &settings, &mut ()).unwrap();

    let mut profiling = Profiling::default();
    profiling.top = 100;
    let profile = |input, settings| wshex::profile(vec![input], settings, &profiling, &mut ()).unwrap();
    let of_file = profile(stream(&lines), &settings);
    check_profile(&parse_entities(&lines), &of_file);
    assert_eq!(profile(Input::file(folder.path()), &spilling).usages, of_file.usages, "{lines:#?}");

    let mut drafts = String::new();
    for syntax in [Syntax::Wshex, Syntax::Shex] {
        for threshold in [1.0, 0.8] {
            let text = drafted(stream(&lines), &settings, syntax, threshold);
            assert_eq!(drafted(Input::file(folder.path()), &spilling, syntax, threshold), text, "{lines:#?}");
            let schema = Schema::from_text("draft", &text).unwrap();
            assert_eq!(schema.warnings().warnings(), 0, "{text}{}", schema.warnings());
            let summary =
                wshex::validate_each(&schema, vec![stream(&lines)], &settings, &mut (), |_| Ok(())).unwrap();
            let allowed = ((1.0 - threshold) * lines.len() as f64 + 1e-6) as u64;
            let commonest = summary.causes.first().map_or(0, |cause| cause.count);
            assert!(commonest <= allowed, "{text}{:?}\n{}", summary.causes, lines.join("\n"));
            drafts += &text;
        }
    }
    drafts
}
