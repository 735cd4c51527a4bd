//! Each form that users bring entities in, and each way that it can be damaged.

mod common;

use common::{ids, pipe, read};
use wikibase_dump::{Entity, Needs, PropertyId, Reader, Value};

#[test]
fn every_framing_gives_the_same_entities() {
    let (a, b) = (r#"{"id":"Q1","claims":[]}"#, r#"{"labels":[],"id":"P2"}"#);
    let xml_page = |model: &str, texts: &[&str]| {
        let revision = |text: &&str| {
            format!("<revision><model>{model}</model><text>{}</text></revision>", text.replace('"', "&quot;"))
        };
        format!("<page>{}</page>", texts.iter().map(revision).collect::<String>())
    };
    let pages = [
        xml_page("wikibase-item", &[r#"{"id":"Q9"}"#, a]),
        xml_page("wikitext", &["prose"]),
        xml_page("wikibase-item", &[r#"{"entity":"Q3","redirect":"Q1"}"#]),
        xml_page("wikibase-property", &[b]),
    ];
    for text in [
        format!("[\n{a},\n{b}\n]\n"),
        format!("\u{feff}[\r\n{a},\r\n\r\n{b},\r\n]"),
        format!("{a}\n{b}"),
        format!("{a}{b}\n"),
        format!("[{a},{b}]"),
        format!("[\n{a},\n{b}]"),
        format!("{{\"entities\":[\n{a},\n{b}\n]}}"),
        format!("{{\n \"id\":\"Q1\"\n}}\n{b}"),
        format!("[{a},\n {b}]"),
        format!("[\n{a}\n]\n[\n{b}\n]\n"),
        format!("[\n  {{\n    \"id\" : \"Q1\"\n  }},\n  {b}\n]\n"),
        format!(r#"{{"entities":{{"Q1":{a},"Q6":{{"id":"Q6","missing":""}},"P2":{b}}},"success":1}}"#),
        format!("{{\"entities\":{{\"Q1\":{a}}}}}\n{{\"success\":1,\"entity\":{b}}}\n"),
        format!("<mediawiki>\n{}\n</mediawiki>", pages.join("\n")),
    ] {
        let read = ids(text.clone());
        assert_eq!(
            (read.entities, read.damage),
            (vec!["Q1".to_owned(), "P2".to_owned()], Vec::new()),
            "{text}"
        );
    }
}

#[test]
fn an_entity_of_the_rest_api_is_rewritten_as_a_line_of_a_dump() {
    let rest = r#"{"id":"Q1","labels":{"en":"one"},"statements":{"P1":[{"id":"Q1$a","rank":"preferred",
        "property":{"id":"P1","data_type":"wikibase-item"},"value":{"type":"value","content":"Q5"},
        "qualifiers":[{"property":{"id":"P2","data_type":"string"},"value":{"type":"value","content":"Q5"}}],
        "references":[{"parts":[{"property":{"id":"P3","data-type":"time"},"value":{"type":"somevalue"}}]}]}]}}"#;
    let read = read(&Reader::default(), pipe(rest), &Needs::default(), |_, json| {
        String::from_utf8_lossy(json).into_owned()
    });
    assert!(read.entities[0].contains(r#""labels":{"en":{"language":"en","value":"one"}}"#));
    let entity = Entity::from_json(read.entities[0].as_bytes()).unwrap();
    let statement = entity.statements_of(PropertyId(1)).next().unwrap();
    assert_eq!(statement.main().value(), Value::Entity("Q5".parse().unwrap()));
    assert_eq!(statement.qualifiers().next().unwrap().value(), Value::String("Q5"));
    assert_eq!(statement.references().next().unwrap().snaks().next().unwrap().value(), Value::SomeValue);
}

#[test]
fn damage_is_named_by_its_line_and_the_rest_is_read() {
    for (text, line, cause) in [
        ("[\n{\"id\":\"Q9\",\"labels\":{\"en\":{}\n{\"id\":\"Q1\"}\n]\n", 2, "stops short"),
        ("{\"id\":\"Q1\"}\nnonsense\n", 2, "invalid JSON"),
        ("{\"id\":\"Q1\"}\n\n{\"name\":\"x\"}\n", 3, "has no `id`"),
        ("{\"id\":\"Q1\"}\n{\"id\":\"Q2\"", 2, "stops short"),
        ("[\n{\"id\":\"Q1\"},\n", 2, "without its `]`"),
        ("[{\"id\":\"Q1\"},\n{\n\"id\":1 2}]", 2, "invalid JSON"),
        ("[{\"id\":\"Q1\"},\n{\n\"id\":\"Q2\"\n", 2, "does not end"),
        ("{\"id\":\"Q1\"}\n{\"error\":{\"info\":\"too many\"}}", 2, "too many"),
        (
            "{\"id\":\"Q1\"}\n{\"id\":\"Q2\",\"labels\":{\"en\":\"x\"},\"claims\":{\"P31\":[\"Q5\"]}}",
            2,
            "simplified",
        ),
        (
            "<mediawiki><page><revision><text>{\"id\":\"Q1\"}</text><model>wikibase-item</model></revision></page>\n<page>",
            2,
            "cut off",
        ),
    ] {
        let read = ids(text);
        assert_eq!(read.entities, ["Q1"], "{text}");
        assert!(
            matches!(&read.damage[..], [(Some(at), said)] if *at == line && said.contains(cause)),
            "{text}: {:?}",
            read.damage
        );
    }
}

#[test]
fn what_is_no_entity_file_is_told_for_what_it_is() {
    for (bytes, what) in [
        (&b"<!DOCTYPE html><html>"[..], "HTML"),
        (b"@prefix wd: <x> .", "Turtle"),
        (b"PK\x03\x04", "zip"),
        (b"a,b\n1,2\n", "neither"),
    ] {
        assert!(ids(bytes).damage[0].1.contains(what), "{what}");
    }
}

#[test]
fn a_line_past_the_limit_is_skipped() {
    let mut text = b"{\"id\":\"Q1\"}\n{\"id\":\"Q2\",\"x\":\"".to_vec();
    text.resize(wikibase_dump::LONGEST_RECORD + 100, b'a');
    text.extend(b"\"}\n{\"id\":\"Q3\"}\n");
    let read = ids(text);
    assert_eq!(read.entities, ["Q1", "Q3"]);
    assert!(matches!(&read.damage[..], [(Some(2), cause)] if cause.contains("limit")));
}

#[test]
fn the_limit_stops_an_endless_pipe() {
    struct Endless;
    impl std::io::Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            let line = b"{\"id\":\"Q1\"}    \n";
            buffer.iter_mut().zip(line.iter().cycle()).for_each(|(slot, byte)| *slot = *byte);
            Ok(buffer.len())
        }
    }
    let mut reader = Reader::default();
    reader.limit = Some(5);
    let read =
        read(&reader, wikibase_dump::Input::stream("endless", Endless), &Needs::default(), |entity, _| {
            entity.id().to_string()
        });
    assert_eq!((read.entities.len(), read.damage.len()), (5, 0));
}
