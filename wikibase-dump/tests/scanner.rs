//! Every path through the reader must agree with serde_json, wherever the chunks are cut.

#![allow(clippy::unwrap_used, reason = "the helpers of tests")]

mod common;

use common::{pipe, read};
use fastrand::Rng;
use serde_json::{Map, Value as Json, json};
use wikibase_dump::{Detail, Entity, InstructionSet, Needs, PropertyId, Reader, Snak, TermKind, Value};

fn text(random: &mut Rng) -> String {
    const PIECES: [&str; 12] = [
        "a",
        "\"",
        "\\",
        "/",
        "}]",
        "[{",
        "é",
        "𝒸",
        "\n",
        "\",\"P1\":[",
        "\\\\\\",
        "a longer stretch of plain words, ",
    ];
    (0..random.usize(..6)).map(|_| PIECES[random.usize(..PIECES.len())]).collect()
}

/// With its members in the order of the dumps, which the scanner has a shorter way for.
fn usual_snak(random: &mut Rng, property: u32) -> Json {
    let (kind, datatype, value) = match random.u8(..3) {
        0 => ("string", ["external-id", "novel"][random.usize(..2)], text(random).into()),
        1 => ("monolingualtext", "monolingualtext", json!({"text": text(random), "language": "en"})),
        _ => {
            let calendar =
                format!("http://www.wikidata.org/entity/Q1985727{}", ["", "", "0"][random.usize(..3)]);
            let time = json!({
                "time": format!("+{}-01-02T00:00:00Z", random.u32(..3000)), "timezone": 0, "before": 0, "after": random.u8(..2),
                "precision": random.u8(..25), "calendarmodel": calendar,
            });
            ("time", "time", time)
        }
    };
    json!({"snaktype": "value", "property": format!("P{property}"), "datavalue": {"value": value, "type": kind}, "datatype": datatype})
}

fn snak(random: &mut Rng, property: u32) -> Json {
    let number = random.u32(1..99);
    let (kind, value) = match random.u8(..18) {
        13.. => return usual_snak(random, property),
        9.. => {
            let mut snak = json!({"snaktype": "value", "property": format!("P{property}")});
            let mut value = json!({"entity-type": "item", "numeric-id": number});
            if random.bool() {
                snak["hash"] = text(random).into();
            }
            if random.bool() {
                value["id"] = format!("Q{number}{}", if random.bool() { "" } else { "0" }).into();
            }
            snak["datavalue"] = json!({"value": value, "type": "wikibase-entityid"});
            snak["datatype"] = "wikibase-item".into();
            return snak;
        }
        0 => {
            return json!({"snaktype": if random.bool() { "novalue" } else { "somevalue" }, "property": format!("P{property}")});
        }
        1 => ("wikibase-entityid", json!({"entity-type": "item", "numeric-id": number})),
        2 => ("wikibase-entityid", json!({"entity-type": "form", "id": format!("L{number}-F2")})),
        3 => ("monolingualtext", json!({"text": text(random), "language": "en"})),
        4 => ("quantity", json!({"amount": format!("+{number}.50"), "unit": "1"})),
        5 => (
            "time",
            json!({"time": format!("+{number}-00-00T00:00:00Z"), "precision": 9, "calendarmodel": "Q1985727", "before": 0}),
        ),
        6 => (
            "globecoordinate",
            json!({"latitude": random.f64() * 1e-5, "longitude": -f64::from(number), "precision": null, "globe": "Q2"}),
        ),
        7 => ("novel", json!({"id": [text(random)], "time": 3, "deep": [[{"a": true}]]})),
        _ => ("string", text(random).into()),
    };
    json!({"snaktype": "value", "property": format!("P{property}"), "datavalue": {"value": value, "type": kind}, "datatype": "novel"})
}

/// An empty map is `[]`, as PHP writes it.
fn map(members: impl Iterator<Item = (String, Json)>) -> Json {
    Some(members.collect::<Map<_, _>>()).filter(|map| !map.is_empty()).map_or(json!([]), Json::Object)
}

fn by_property(random: &mut Rng, make: fn(&mut Rng, u32) -> Json) -> Json {
    let properties: Vec<u32> = (1..5).filter(|_| random.bool()).collect();
    map(properties.into_iter().map(|property| {
        (format!("P{property}"), (0..random.usize(1..3)).map(|_| make(random, property)).collect())
    }))
}

fn statement(random: &mut Rng, property: u32) -> Json {
    let references: Json =
        (0..random.usize(..2)).map(|_| json!({"hash": "0", "snaks": by_property(random, snak)})).collect();
    let rank = ["normal", "preferred", "deprecated"][random.usize(..3)];
    json!({"mainsnak": snak(random, property), "id": text(random), "rank": rank, "qualifiers": by_property(random, snak), "references": references})
}

fn entity(random: &mut Rng, number: usize) -> Json {
    let codes = ["de", "en"].into_iter().skip(random.usize(..3));
    let labels = map(codes.map(|code| (code.into(), json!({"language": code, "value": text(random) + "."}))));
    json!({"type": "item", "id": format!("Q{number}"), "labels": labels, "claims": by_property(random, statement), "lastrevid": 1.5e3})
}

/// With keys in any order, and now and then spaces, `\/` and `\u`, even in keys.
fn spell(json: &Json, random: &mut Rng, oddity: u32, out: &mut String) {
    let space = |random: &mut Rng| {
        if random.u32(..1000) < oddity { [" ", "  ", "\t"][random.usize(..3)] } else { "" }
    };
    match json {
        Json::String(text) => {
            out.push('"');
            for character in text.chars() {
                match character {
                    '/' if random.bool() => out.push_str("\\/"),
                    _ if random.u32(..10_000) < oddity || !character.is_ascii() && random.bool() => {
                        character
                            .encode_utf16(&mut [0; 2])
                            .iter()
                            .for_each(|unit| out.push_str(&format!("\\u{unit:04x}")));
                    }
                    _ => out.push_str(
                        Json::from(character.to_string())
                            .to_string()
                            .strip_prefix('"')
                            .unwrap()
                            .strip_suffix('"')
                            .unwrap(),
                    ),
                }
            }
            out.push('"');
        }
        Json::Array(elements) => {
            out.push('[');
            for (index, element) in elements.iter().enumerate() {
                out.extend([if index > 0 { "," } else { "" }, space(random)]);
                spell(element, random, oddity, out);
            }
            out.push(']');
        }
        Json::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            if random.u8(..6) == 0 {
                random.shuffle(&mut members);
            }
            out.push('{');
            for (index, (key, value)) in members.into_iter().enumerate() {
                out.push_str(if index > 0 { "," } else { "" });
                spell(&key.as_str().into(), random, oddity, out);
                out.extend([":", space(random)]);
                spell(value, random, oddity, out);
            }
            out.push('}');
        }
        scalar => out.push_str(&scalar.to_string()),
    }
}

fn describe(entity: &Entity, properties: &[u32]) -> String {
    let snak = |snak: Snak<'_>| {
        let value = match snak.value() {
            Value::Entity(id) => id.to_string(),
            Value::String(text) | Value::Text { text, .. } => text.to_owned(),
            Value::Quantity(quantity) => quantity.amount.to_owned(),
            Value::Time(time) => format!("{} {}", time.timestamp, time.precision),
            Value::Coordinate(place) => format!("{} {}", place.latitude, place.longitude),
            Value::Other(kind) => kind.to_owned(),
            special => format!("{special:?}").to_lowercase(),
        };
        format!("{}={value}", snak.property())
    };
    let statements =
        properties.iter().flat_map(|&property| entity.statements_of(PropertyId(property))).map(|statement| {
            let references: Vec<Vec<_>> =
                statement.references().map(|reference| reference.snaks().map(snak).collect()).collect();
            let qualifiers: Vec<_> = statement.qualifiers().map(snak).collect();
            json!([
                snak(statement.main()),
                statement.id().unwrap_or_default(),
                statement.rank().name(),
                qualifiers,
                references
            ])
        });
    let label = entity.terms(TermKind::Label).find(|term| term.language == "en").map(|term| term.text);
    json!([entity.id().to_string(), label, statements.collect::<Json>()]).to_string()
}

fn describe_by_serde(line: &str, properties: &[u32]) -> String {
    let entity: Json = serde_json::from_str(line).unwrap();
    let snak = |snak: &Json| {
        let (value, plain) = (&snak["datavalue"]["value"], |json: &Json| json.as_str().unwrap().to_owned());
        let value = match snak["datavalue"]["type"].as_str() {
            None => plain(&snak["snaktype"]),
            Some("wikibase-entityid") => {
                value.get("id").map_or_else(|| format!("Q{}", value["numeric-id"]), plain)
            }
            Some("string") => plain(value),
            Some("monolingualtext") => plain(&value["text"]),
            Some("quantity") => plain(&value["amount"]),
            Some("time") => format!("{} {}", plain(&value["time"]), value["precision"]),
            Some("globecoordinate") => {
                format!("{} {}", value["latitude"].as_f64().unwrap(), value["longitude"].as_f64().unwrap())
            }
            Some(other) => other.to_owned(),
        };
        format!("{}={value}", plain(&snak["property"]))
    };
    let list = |json: &Json| json.as_array().cloned().unwrap_or_default();
    let snaks = |map: &Json| -> Vec<_> {
        map.as_object().into_iter().flat_map(Map::values).flat_map(list).map(|one| snak(&one)).collect()
    };
    let statements = properties
        .iter()
        .flat_map(|property| list(&entity["claims"][format!("P{property}")]))
        .map(|statement| {
            let references: Vec<_> =
                list(&statement["references"]).iter().map(|reference| snaks(&reference["snaks"])).collect();
            json!([
                snak(&statement["mainsnak"]),
                statement["id"],
                statement["rank"],
                snaks(&statement["qualifiers"]),
                references
            ])
        });
    json!([entity["id"], entity["labels"]["en"]["value"], statements.collect::<Json>()]).to_string()
}

fn lines(random: &mut Rng, count: usize) -> Vec<String> {
    let line = |number| {
        let mut line = String::new();
        spell(&entity(random, number), random, [0, 0, 2, 50][number % 4], &mut line);
        line
    };
    (1..=count).map(line).collect()
}

fn needs_of(properties: &[u32]) -> Needs {
    let mut needs = Needs::default();
    properties.iter().for_each(|&property| _ = needs.property(PropertyId(property), Detail::ALL));
    needs.terms(TermKind::Label, Some("en")).statement_ids();
    needs
}

#[test]
fn every_path_agrees_with_serde_json_wherever_chunks_are_cut() {
    let mut random = Rng::with_seed(3);
    for _ in 0..25 {
        let lines = lines(&mut random, 24);
        let properties: Vec<u32> = (1..5).filter(|_| random.bool()).collect();
        let expected: Vec<_> = lines.iter().map(|line| describe_by_serde(line, &properties)).collect();
        let dump = format!("[\n{}\n]\n", lines.join(",\n"));
        let paths = InstructionSet::available()
            .into_iter()
            .map(|set| (set, false))
            .chain([(InstructionSet::default(), true)]);
        for (instructions, strict) in paths {
            let mut reader = Reader::default();
            (reader.instructions, reader.strict, reader.threads) = (instructions, strict, random.usize(1..4));
            reader.cut_every = Some(random.usize(50..20_000));
            let read = read(&reader, pipe(dump.clone()), &needs_of(&properties), |entity, _| {
                describe(entity, &properties)
            });
            assert_eq!((read.entities, read.damage), (expected.clone(), Vec::new()), "{reader:?}");
        }
    }
}

#[test]
fn snaks_that_are_wanted_on_every_statement_are_found_as_the_full_parser_finds_them() {
    let lines = lines(&mut Rng::with_seed(5), 300).join("\n");
    let wanted = PropertyId(2);

    let values = |entity: &Entity, _: &[u8]| {
        let mut values = Vec::new();
        for statement in entity.statements() {
            let cited = statement.references().flat_map(|reference| reference.snaks());
            let snaks = statement.qualifiers().chain(cited).filter(|snak| snak.property() == wanted);
            values.extend(snaks.map(|snak| format!("{:?}", snak.value())));
        }
        values.join(" ")
    };
    let run = |strict, needs: &Needs| {
        let mut reader = Reader::default();
        reader.strict = strict;
        read(&reader, pipe(lines.clone()), needs, values).entities
    };
    let parsed = run(true, &Needs::everything());
    assert!(parsed.iter().filter(|values| !values.is_empty()).count() > 20);
    assert_eq!(run(false, Needs::default().snaks_of(wanted)), parsed);
    assert_eq!(run(false, Needs::default().anywhere(wanted)), parsed);
}

#[test]
fn a_mutated_line_is_read_as_the_full_parser_reads_it_or_not_at_all() {
    let mut random = Rng::with_seed(4);
    let mut mutated: Vec<Vec<u8>> = lines(&mut random, 1500).into_iter().map(String::into_bytes).collect();
    for line in &mut mutated[1..] {
        let (at, marks) = (random.usize(1..line.len() - 1), b"\"\\{}[],:0e \xff");
        match random.u8(..3) {
            0 => line[at] = marks[random.usize(..marks.len())],
            1 => _ = line.remove(at),
            _ => line.truncate(at),
        }
    }
    let run = |strict| {
        let mut reader = Reader::default();
        reader.strict = strict;
        read(&reader, pipe(mutated.join(&b'\n')), &needs_of(&[1, 3]), |entity, _| describe(entity, &[1, 3]))
    };
    let (scanned, parsed) = (run(false), run(true));
    assert!(parsed.entities.iter().all(|entity| scanned.entities.contains(entity)));
    assert!(scanned.damage.iter().all(|(line, _)| parsed.damage.iter().any(|(other, _)| line == other)));
    for (number, line) in (1..).zip(&mutated) {
        let is_reported = |read: &common::Read| read.damage.iter().any(|(line, _)| *line == Some(number));
        let error = serde_json::from_slice::<Json>(line).err();
        assert!(error.is_none() || is_reported(&parsed), "line {number}");
        assert!(
            !error.is_some_and(|error| error.is_eof()) || is_reported(&scanned),
            "line {number} stops short"
        );
    }
}
