//! Labels, the ranked summary, and what stays text in each format.

use crate::common::wiki::Wiki;
use crate::common::{Scratch, entity};
use serde_json::{Value, json};

const SCHEMA: &str = "<S> {\n  :P1 [ :Q5 ] ;\n  :P2 .\n}";
const ENTITIES: [&str; 5] =
    ["Q1 @en=Ada @de=Adelheid P1=Q6", "Q2 P1=Q5", "Q5 @mul=human", "Q6 @en=cat", "P1 @en=kind @de=Art"];

fn page_data(page: &str) -> Value {
    let data = page.split_once("id=\"data\">").unwrap().1.split_once("</script>").unwrap().0;
    serde_json::from_str(data).unwrap()
}

#[test]
fn ids_have_labels_from_anywhere_in_the_input_in_the_users_language() {
    let scratch = Scratch::with(SCHEMA, &ENTITIES);
    let first_lines = |options: &str| scratch.run(&format!("validate -s s d --focus Q1 {options}")).out;
    assert!(
        first_lines("")
            .starts_with("Q1 fails S — Ada\n  kind (P1) is cat (Q6); expected human (Q5) (statement Q1$3,")
    );
    assert!(
        first_lines("--language de-at")
            .starts_with("Q1 fails S — Adelheid\n  Art (P1) is cat (Q6); expected human (Q5)")
    );
    assert!(first_lines("--no-labels").starts_with("Q1 fails S\n  P1 is Q6; expected Q5 "));
    assert!(first_lines("--format csv").contains("schema line 2)\",Ada,kind\r\n"));
    assert!(first_lines("--format jsonl").contains("\"P1 is Q6; expected"));
}

#[test]
fn the_summary_ranks_causes_with_shares_labels_and_examples_and_no_colour() {
    let ran = Scratch::with(SCHEMA, &ENTITIES).run("validate -s s d --format jsonl --focus Q1,Q2");
    let lines: Vec<_> = ran.err.lines().skip(2).collect();
    assert_eq!(
        lines,
        [
            "  2 100%  it has no P2 (schema line 3), as in Q1, Q2",
            "  1  50%  kind (P1) is not human (Q5) (schema line 2), as in Q1"
        ]
    );
}

#[cfg(target_os = "linux")]
#[test]
fn colour_reaches_a_terminal_unless_it_is_refused() {
    let scratch = Scratch::with(SCHEMA, &ENTITIES);
    let on_terminal = |no_color: &str| {
        let line = format!("'{}' validate -s s d > out", env!("CARGO_BIN_EXE_wshex"));
        let mut script = std::process::Command::new("script");
        script
            .args(["-qc", &line, "/dev/null"])
            .current_dir(scratch.path(""))
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color);
        script.output().ok().map(|output| String::from_utf8_lossy(&output.stdout).contains("\x1b[31m"))
    };
    // Not every system has `script`.
    if let Some(has_colour) = on_terminal("") {
        assert!(has_colour && !scratch.read("out").contains('\x1b') && on_terminal("1") == Some(false));
    }
}

#[test]
fn a_label_file_is_a_table_or_entities_and_wins_over_the_input() {
    let scratch = Scratch::with(SCHEMA, &ENTITIES);
    scratch
        .write("a.csv", "item,itemLabel\r\nhttp://www.wikidata.org/entity/Q6,\"lion, big\"\r\nwd:P1,P1\r\n");
    scratch.write("b.tsv", "?p\t?pLabel\n<http://www.wikidata.org/entity/P2>\t\"age\"@en\n");
    scratch.write("c", entity("Q1 @en=Augusta"));
    let out =
        scratch.run("validate -s s d --focus Q1 --label-file a.csv --label-file b.tsv --label-file c").out;
    assert!(
        ["— Augusta", "kind (P1) is lion, big (Q6)", "no age (P2)"].iter().all(|part| out.contains(part)),
        "{out}"
    );
    scratch.write("empty.csv", "Q1\nQ2\n");
    for options in ["--label-file empty.csv", "--label-file absent", "--label-file c -o c"] {
        assert_eq!(scratch.run(&format!("validate -s s d {options}")).exit, 2, "{options}");
    }
}

#[test]
fn labels_are_fetched_for_live_input_or_on_request_and_then_cached() {
    let (wiki, scratch) = (Wiki::with(&ENTITIES), Scratch::with(SCHEMA, &["Q2 P1=Q6"]));
    let run = |options: &str| scratch.run(&format!("validate -s s --wikibase {} {options}", wiki.url)).out;
    assert!(run("d").contains("  P1 is Q6") && wiki.requests().is_empty());
    assert!(run("d --fetch-labels").contains("kind (P1) is cat (Q6)") && wiki.requests().len() == 1);
    assert!(run("Q1").contains("kind (P1) is cat (Q6)") && wiki.requests().len() == 2);
    assert_eq!(
        page_data(&run("d --format html"))["link"],
        format!("{}/w/index.php?title=Special:EntityPage/", wiki.url)
    );
}

#[test]
fn a_long_input_streams_unless_the_report_goes_to_a_file() {
    let scratch = Scratch::with("<S> { :P1 [ :Q5 ] ? }", &[]);
    let filler: String = (10..200_010).map(|number| format!("{{\"id\":\"Q{number}\"}}\n")).collect();
    let [early, late, property, last] =
        ["Q1 P1=Q6", "Q6 @en=cat", "P1 @en=kind", "Q2 @en=Bo P1=Q7"].map(entity);
    scratch.write("d", format!("{early}\n{filler}{late}\n{property}\n{last}\n"));
    let streamed = scratch.run("validate -s s d").out;
    assert!(
        streamed.starts_with("Q1 fails S\n  P1 is Q6")
            && streamed.contains("Q2 fails S — Bo\n  kind (P1) is Q7"),
        "{streamed}"
    );
    scratch.run("validate -s s d -o out");
    assert!(scratch.read("out").starts_with("Q1 fails S\n  kind (P1) is cat (Q6)"));
}

#[test]
fn hostile_text_stays_text_in_every_format() {
    let hostile = "=cmd|'/c calc'!A1 </script><img src=x> \u{1b}[31m\u{9b}\u{202e}\nQ9 fails";
    let scratch = Scratch::with("<S> { :P1 Item } <P1-x> { :P1 Item * }", &[]);
    let value = json!({"snaktype": "value", "datavalue": {"type": "string", "value": hostile}});
    let label = json!({"en": {"language": "en", "value": hostile}});
    let statement = json!({"mainsnak": value, "id": hostile});
    scratch.write(
        "d",
        format!(
            "{}\n{}",
            json!({"id": "Q1", "labels": label, "claims": {"P1": [statement]}}),
            json!({"id": "P1", "labels": label})
        ),
    );
    for job in ["validate -s s", "constraints check -s s"] {
        for format in ["text", "csv", "html"] {
            let ran = scratch.run(&format!("{job} d --format {format}"));
            assert_eq!(ran.exit, 1, "{}", ran.err);
            assert!(
                !(ran.out.clone() + &ran.err).contains(['\u{1b}', '\u{9b}', '\u{202e}']),
                "{job} {format}"
            );
            match format {
                "text" => assert!(!ran.out.contains("\nQ9")),
                "html" => assert!(
                    !ran.out.contains("<img")
                        && page_data(&ran.out)["labels"]["Q1"].as_str().unwrap().contains("<img")
                ),
                _ => {
                    let rows: Vec<_> =
                        csv::Reader::from_reader(ran.out.as_bytes()).records().map(Result::unwrap).collect();
                    assert!(!rows.is_empty() && rows.iter().flatten().all(|cell| !cell.starts_with('=')));
                }
            }
        }
    }
    assert!(!scratch.run("subset d --format csv").out.contains('\u{1b}'));
}

#[test]
fn a_page_keeps_full_counts_and_as_many_examples_as_fit() {
    let scratch = Scratch::with(SCHEMA, &[]);
    let long =
        |number| entity(&format!("Q{number} @en={} P1={} P2=a", "é".repeat(100), "<".repeat(100))) + "\n";
    scratch.write("d", (1..=60_000).map(long).collect::<String>() + &entity("Q60001 P1=Q5"));
    scratch.run("validate -s s d -o report.html");
    let page = scratch.read("report.html");
    let data = page_data(&page);
    assert!(page.len() < 10_000_000 && data["totals"][2] == json!(["Failing", 60_001, "bad"]));
    assert_eq!(
        [0, 1]
            .map(|at| [&data["groups"][at]["count"], &data["groups"][at]["place"][1]]
                .map(|n| n.as_u64().unwrap())),
        [[60_000, 2], [1, 3]]
    );
    let each = data["each"].as_u64().unwrap();
    assert!(each > 1000 && data["rows"].as_array().unwrap().len() as u64 == each + 1);
}

#[test]
fn violations_are_ranked_by_cause_and_their_shapes_are_on_the_page() {
    let scratch = Scratch::with("", &["Q1 @en=Ada P1=a P1=b", "P1 @en=kind P2302=Q19474404"]);
    let ran = scratch.run("constraints check d");
    assert!(
        ran.out.starts_with("Q1: kind (P1) is \"a\", but") && ran.out.ends_with("] — Ada\n"),
        "{}",
        ran.out
    );
    assert!(
        ran.err.contains("  2 100%  kind (P1): ") && ran.err.ends_with("[single-value], as in Q1\n"),
        "{}",
        ran.err
    );
    let data = page_data(&scratch.run("constraints check d --format html").out);
    assert_eq!(data["groups"][0]["place"], json!([0, 1]));
    assert!(data["sources"][0]["lines"][0][1].as_str().unwrap().starts_with("<P1-single-value>"));
}
