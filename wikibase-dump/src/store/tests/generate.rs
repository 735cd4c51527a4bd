//! Random entities with every kind of value, and with the oddities that real ones have.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub(super) const LANGUAGES: [&str; 6] = ["en", "zh-hans", "mul", "EN-GB", "be-tarask", "es-419"];

fn one_of<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

fn some<T>(random: &mut Rng, most: usize, mut make: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    (0..random.usize(..=most)).map(|_| make(random)).collect()
}

fn words(random: &mut Rng) -> &'static str {
    one_of(random, &["a", "Łódź", "line\nbreak", "\"quoted\"", "😀"])
}

fn snak(random: &mut Rng) -> Value {
    let iri = format!("http://www.wikidata.org/entity/Q{}", one_of(random, &[2, 7, 1_985_727, 1_985_786]));
    let (kind, value) = match random.u8(..11) {
        0 => return json!({"snaktype": "novalue"}),
        1 => return json!({"snaktype": "somevalue", "datatype": "time"}),
        2 => ("wikibase-entityid", json!({"id": one_of(random, &["Q1", "P2", "L3-F1", "X9"])})),
        3 => ("monolingualtext", json!({"text": words(random), "language": "pl"})),
        4 => ("quantity", json!({"amount": "+1.50", "unit": iri, "lowerBound": "", "upperBound": "+2"})),
        5 => ("quantity", json!({"amount": "-3", "unit": "1"})),
        6 => (
            "time",
            json!({"time": "-0044-03-15T00:00:00Z", "timezone": random.i32(-90..90), "before": 1, "after": 2,
                "precision": random.u8(..15), "calendarmodel": iri}),
        ),
        7 => (
            "globecoordinate",
            json!({"latitude": -0.0, "longitude": random.f64(), "precision": one_of(random, &[None, Some(0.1)]), "globe": iri}),
        ),
        8 => ("colour", json!({"red": 1})),
        _ => ("string", json!(words(random))),
    };
    let mut snak = json!({"snaktype": "value", "datavalue": {"value": value, "type": kind}});
    if kind == "string" && random.bool() {
        snak["datatype"] = one_of(random, &["url", "external-id", "edtf", "novel"]).into();
    }
    snak
}

fn by_property(random: &mut Rng, mut make: impl FnMut(&mut Rng) -> Value) -> Value {
    let mut map = Map::new();
    for _ in 0..random.usize(..4) {
        let namespace = if random.u8(..60) == 0 { "http://www.wikidata.org/entity/" } else { "" };
        map.insert(format!("{namespace}P{}", random.u8(1..7)), some(random, 2, &mut make).into());
    }
    map.into()
}

fn statement(random: &mut Rng, subject: &str) -> Value {
    let rank = one_of(random, &["normal", "normal", "preferred", "deprecated"]);
    let mut statement = json!({"mainsnak": snak(random), "rank": rank});
    let guid = format!("{:08x}-0a1b-4c2d-8e3f-{:012x}", random.u32(..), random.u64(..1 << 48));
    match random.u8(..6) {
        0 => {}
        1 => statement["id"] = format!("{}${guid}", subject.to_lowercase()).into(),
        2 => statement["id"] = format!("Q0${guid}").into(),
        3 => statement["id"] = format!("{subject}$A{}", &guid[1..]).into(),
        _ => statement["id"] = format!("{subject}${}", guid.to_uppercase()).into(),
    }
    if random.bool() {
        statement["qualifiers"] = by_property(random, snak);
    }
    statement["references"] = some(random, 2, |random| json!({"snaks": by_property(random, snak)})).into();
    statement
}

fn terms(random: &mut Rng, is_list: bool) -> Value {
    let mut map = Map::new();
    for language in some(random, 3, |random| one_of(random, &LANGUAGES)) {
        let term = |random: &mut Rng| json!({"language": language, "value": words(random)});
        map.insert(language.to_owned(), if is_list { some(random, 2, term).into() } else { term(random) });
    }
    map.into()
}

pub(super) fn entity(random: &mut Rng, id: &str, revision: Option<u64>) -> String {
    let mut entity = json!({"id": id, "aliases": terms(random, true), "labels": terms(random, false)});
    if random.u8(..9) > 0 {
        entity["claims"] = by_property(random, |random| statement(random, id));
    }
    if let Some(revision) = revision {
        entity["lastrevid"] = revision.into();
        entity["modified"] = "2020-02-02T20:20:20Z".into();
    }
    if id.starts_with('P') {
        entity["datatype"] = one_of(random, &["url", "time"]).into();
    } else if id.starts_with('L') {
        entity["lemmas"] = terms(random, false);
        entity["language"] = "Q9".into();
        let form =
            |random: &mut Rng| json!({"id": format!("{id}-F1"), "representations": terms(random, false)});
        entity["forms"] = some(random, 1, form).into();
    } else if random.bool() {
        entity["sitelinks"] =
            json!({"enwiki": {"title": words(random), "badges": ["Q17"]}, "dewiki": {"title": "B"}});
    }
    entity.to_string()
}

pub(super) fn id(random: &mut Rng, most: u32) -> String {
    format!("{}{}", one_of(random, &["Q", "Q", "Q", "P", "L"]), random.u32(1..=most))
}

/// Each with an id of its own, in no order.
pub(super) fn entities(random: &mut Rng, count: u32) -> Vec<String> {
    let mut numbers: Vec<u32> = (1..=count).collect();
    random.shuffle(&mut numbers);
    let with_number = |number: u32| {
        let id = format!("{}{number}", one_of(random, &["Q", "Q", "Q", "P", "L"]));
        entity(random, &id, Some(number.into()))
    };
    numbers.into_iter().map(with_number).collect()
}
