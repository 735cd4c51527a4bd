//! Files as users save them, and files that are something else.

use crate::common::{Scratch, dump, entity};

/// The ways in which editors save one text.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\r\n{}", text.replace('\n', "\r\n\r\n"));
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{feff}{windows}");
    vec![
        text.into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
        windows.into(),
    ]
}

#[test]
fn every_saving_of_every_file_gives_the_same_verdicts() {
    let texts = [
        ("mon schéma.wshex", "IMPORT <la%20pi%C3%A8ce>\n<S> @<T> AND { :P2 [ \"é😀\" ] }\n".to_owned()),
        ("la pièce.wshex", "<T> { :P1 . }\n".to_owned()),
        ("règles à part", "<r> IF { ?x :P3 ?y }\nTHEN { ?x :P1 ?y }\n".to_owned()),
        ("ids choisis", "Q1\nQ2\n".to_owned()),
        ("données", dump(&["Q1 P3=Q9 P2=é😀", "Q2 P1=a P2=e", "Q3"])),
    ];
    for saving in 0..6 {
        let scratch = Scratch::new();
        texts.iter().for_each(|(name, text)| scratch.write(name, &savings(text)[saving]));
        let mut command = scratch.command("validate --format jsonl");
        command.args(["-s", texts[0].0, "--rules", texts[2].0, "--focus", "@ids choisis", texts[4].0]);
        let ran = crate::common::finish(command, Vec::new());
        let verdicts: Vec<_> = ran.rows().iter().map(|row| row["verdict"].clone()).collect();
        assert_eq!(verdicts, ["conforms", "fails"], "{saving}: {}", ran.err);
        assert_eq!(scratch.pipe("subset --keep id", savings(&texts[4].1).remove(saving)).out, "Q1\nQ2\nQ3\n");
    }
}

#[test]
fn fmt_keeps_the_line_ends_of_windows() {
    let scratch = Scratch::with("<S>{:P1 .}\r\n", &[]);
    assert_eq!((scratch.run("fmt s").exit, scratch.run("fmt --check s").exit), (0, 0));
    assert_eq!(scratch.read("s"), "<S> {\r\n  :P1 .\r\n}\r\n");
}

#[test]
fn ids_are_taken_as_they_are_typed_pasted_and_exported() {
    let scratch = Scratch::with("", &["Q1 P31=Q5", "Q2", "Q3 P31=Q5", "Q5"]);
    for list in [
        "q1, wd:Q3",
        "# chosen\nhttps://www.wikidata.org/wiki/Q1?uselang=de\n\n<http://www.wikidata.org/entity/Q3>",
        "itemLabel,item,class\r\n\"Lovelace,\nAda\",http://www.wikidata.org/entity/Q1,http://www.wikidata.org/entity/Q5\r\nBo,http://www.wikidata.org/entity/Q3,\r\n",
        "?item\t?itemLabel\n<http://www.wikidata.org/entity/Q1>\t\"Ada\"@en\n<http://www.wikidata.org/entity/Q3>\t\"Q2\"\n",
        "item;name\nQ1;Ada\nQ3;Bo",
    ] {
        scratch.write("list", list);
        assert_eq!(scratch.ids("d --focus @list"), "Q1 Q3", "{list}");
    }
    for options in [
        "--claim p31:q5",
        "--claim wdt:P31:wd:Q5",
        "--claim P31:https://www.wikidata.org/wiki/Q5",
        "--instance-of wd:q5",
    ] {
        assert_eq!(scratch.ids(&format!("d {options}")), "Q1 Q3", "{options}");
    }
    for (list, message) in [
        ("QQ1\nQ3", "list:1: `QQ1` is not"),
        ("item\nQ1\n\nAda", "list:4: `Ada` is not"),
        ("“Q1”", "typographic"),
        ("[{}]", "JSON"),
    ] {
        scratch.write("list", list);
        let ran = scratch.run("subset d --focus @list");
        assert!(ran.exit == 2 && ran.err.contains(message), "{list}: {}", ran.err);
    }
}

#[test]
fn a_file_that_is_something_else_is_named_for_what_it_is() {
    let (page, turtle) = (
        &b"<!DOCTYPE html>\n<html><body>Q1</body></html>"[..],
        &b"@prefix wd: <http://www.wikidata.org/entity/> .\n"[..],
    );
    let legacy = b"{\"id\":\"Q1\",\"labels\":{\"fr\":{\"language\":\"fr\",\"value\":\"caf\xe9 noir\"}}}\n";
    let (as_input, as_schema, as_rules) = ("subset x", "validate -s x d", "infer --rules x d");
    for (job, content, message) in [
        (as_input, page, "HTML"),
        (as_input, turtle, "Turtle"),
        (as_input, legacy, "legacy code page"),
        (as_input, "{“id”:“Q1”}".as_bytes(), "typographic quote"),
        (as_input, br#"{"id":"Q1","labels":{"en":"Ada"},"claims":{"P31":["Q5"]}}"#, "simplified"),
        ("subset --claim P31:Q5 x", br#"{"id":"Q1","claims":{"P31":["Q5"]}}"#, "simplified"),
        (as_input, b"Q1\nQ2\n", "list of ids"),
        (as_schema, page, "web page"),
        (as_schema, turtle, "Turtle"),
        (as_schema, b"# caf\xe9\n<S> {}", "legacy code page"),
        (as_schema, "<S> { :P1 [ “a” ] }".as_bytes(), "typographic quote"),
        (as_schema, dump(&["Q1"]).as_bytes(), "JSON of entities"),
        (as_rules, page, "web page"),
        (as_rules, b"# caf\xe9\n", "legacy code page"),
        ("subset d --focus @x", b"item,name\nQ1,caf\xe9\n", "legacy code page"),
    ] {
        let scratch = Scratch::with("", &["Q1"]);
        scratch.write("x", content);
        let ran = scratch.run(job);
        assert!(
            ran.exit == 2 && ran.out.is_empty() && ran.err.contains(message),
            "{job}, {message}: {ran:?}"
        );
    }
}

#[test]
fn past_a_limit_comes_a_refusal_that_names_it() {
    let brackets = |open: &str, close: &str| open.repeat(100_000) + &close.repeat(100_000);
    let deep_entity = format!("{}\n{{\"id\":\"Q2\",\"x\":{}}}\n", entity("Q1"), brackets("[", "]"));
    let statements = vec![r#"{"mainsnak":{"snaktype":"novalue"}}"#; 250_001].join(",");
    for (job, content, message) in [
        (
            "validate -s people x",
            format!(r#"{{"id":"Q1","claims":{{"P31":[{statements}]}}}}"#),
            "limit of 250000",
        ),
        ("subset x", brackets("[", "]"), "limit of 500 levels"),
        ("subset --strict x", deep_entity, "limit of 500 levels"),
        ("subset x", format!("<mediawiki>{}", brackets("<a>", "</a>")), "limit of 500 levels"),
        ("subset x", entity("Q1") + &"\nx".repeat(100_002), "limit of 100 thousand lines"),
        ("validate -s x d", format!("<S> {}", brackets("(", ")")), "100"),
        ("validate -s x d", format!("<S> {}", brackets("{ :P1 ", "}")), "100"),
        ("validate -s x d", "(".repeat(8_000_001), "limit of 8 million"),
        ("infer --rules x d", "(".repeat(1_000_001), "limit of 1000000"),
    ] {
        let scratch = Scratch::with("", &["Q1"]);
        scratch.write("x", content);
        let ran = scratch.run(job);
        assert!(ran.exit == 2 && ran.err.contains(message), "{job}, {message}: {:.300}", ran.err);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_endless_line_is_given_up_within_a_gigabyte() {
    for start in ["", "{\"id\":\"Q1\"}\\n", "{\"id\":\"", "[ ", "<mediawiki><page>"] {
        let line = format!(
            "ulimit -v 1000000; (printf '{start}'; tr '\\0' a < /dev/zero) | '{}' subset -j 2",
            env!("CARGO_BIN_EXE_wshex")
        );
        let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(2) && (message.contains("limit") || start.is_empty()),
            "{start}: {message}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_schema_too_wide_for_a_cap_on_memory_is_refused_under_that_cap_alone() {
    // Each half has 60 MB of names, and the limit for a gigabyte is 100.
    let half =
        |label: &str| format!("PREFIX x: <{}>\n<{label}> [ {} ]", "a".repeat(100_000), "x:a ".repeat(600));
    let scratch = Scratch::with("", &["Q1"]);
    scratch.write("other.wshex", half("T"));
    scratch.write("wide.wshex", format!("IMPORT <other.wshex>\n{}", half("S")));
    let line = format!("ulimit -v 1000000; '{}' check wide.wshex", env!("CARGO_BIN_EXE_wshex"));
    let output =
        std::process::Command::new("sh").args(["-c", &line]).current_dir(scratch.path("")).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message:.300}");
    assert!(message.contains("limit of 100000000 bytes of names"), "{message:.300}");
    assert_eq!(scratch.run("check wide.wshex").exit, 0);
}

#[test]
fn near_misses_of_ids_are_not_taken_for_other_values_in_silence() {
    for (value, is_warned) in [
        (":q5", true),
        ("<https://www.wikidata.org/entity/Q5>", true),
        ("<https://www.wikidata.org/wiki/Q5>", true),
        (":Q5 :L1-F2 :L1-f3 <https://example.org/wiki/Q5>", false),
    ] {
        let ran = Scratch::with(&format!("<S> {{ :P31 [ {value} ] }}"), &[]).run("check s");
        assert_eq!((ran.exit, ran.err.contains("not the IRI of")), (0, is_warned), "{value}");
    }
    let scratch = Scratch::with("", &["Q1 P31=Q5"]);
    for claim in ["P31:Q5,P19:Q90", "~P31:“Q5”", "P31:Q5\nQ515"] {
        scratch.write("claim", claim);
        let ran = scratch.run("subset d --claim @claim");
        assert!(ran.exit == 2 && ran.err.contains("is not one value"), "{claim}: {}", ran.err);
    }
}

#[test]
fn a_comment_in_rules_ends_at_a_lone_carriage_return() {
    let scratch = Scratch::with("# old\r<r> IF { ?x :P1 ?y } THEN { ?x :P2 ?y }\r", &["Q1 P1=Q2"]);
    assert!(scratch.run("infer --only-new --rules s d").out.contains("P2"));
}

#[test]
fn a_file_of_claims_may_have_comments() {
    let scratch = Scratch::with("", &["Q1 P31=Q5", "Q2 P31=Q6"]);
    scratch.write("claim", "# people\rP31:Q5\r# and no others\r");
    assert_eq!(scratch.ids("--offline d --claim @claim"), "Q1");
}

#[test]
fn a_file_of_constraint_ids_is_read_as_it_is_typed() {
    let text = "# ours\rConcept-URI = \"https://example.org/entity/\"\t# here\rformat = wd:q7; Q8\r";
    let ids = wshex::ConstraintIds::parse(text).unwrap();
    assert_eq!(ids.namespace(), "https://example.org/entity/");
    assert_eq!([ids.type_name("Q7"), ids.type_name("Q8")], ["format", "format"]);
}
