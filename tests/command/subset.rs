//! `wshex subset`: choosing, pruning, following and formats.

use serde_json::{Value, json};

use crate::common::{Scratch, assert_holds, entity};

#[test]
fn options_choose_entities() {
    let scratch = Scratch::with(
        "",
        &["Q1 P31=Q5 P50=a enwiki", "Q2 P31=Q6 P110=a P18=b enwiki dewiki", "Q3 P31=Q7 P50=b", "P4 P31=Q5"],
    );
    scratch.write("list", "q3\nwd:Q1\n");
    for (options, expected) in [
        ("--claim P31:Q5,Q6&P50|P110&~P18", "Q1"),
        ("--claim P50:b", "Q3"),
        ("--claim ~P31:Q5", "Q2 Q3"),
        ("--sitelink enwiki&dewiki|frwiki", "Q2"),
        ("--type property", "P4"),
        ("--focus @list", "Q1 Q3"),
        ("--limit 2 --claim P50", "Q1"),
    ] {
        assert_eq!(scratch.ids(&format!("{options} d")), expected, "{options}");
    }
}

#[test]
fn instances_are_found_through_cycles_wherever_the_classes_stand() {
    let entities = [
        "Q10 P31=Q3",
        "Q11 P31=Q5",
        "Q12 P31=Q9",
        "Q13 P31=Q3 P31=Q5!",
        "Q14 P31=Q1",
        "Q3 P279=Q2",
        "Q2 P279=Q3 P279=Q1",
        "Q5 P279=Q6",
        "Q6 P279=Q5",
    ];
    let scratch = Scratch::with("<S> InstanceOf [ :Q1 ]", &entities);
    assert_eq!(scratch.ids("--instance-of Q1 d"), "Q10 Q14");
    assert!(
        scratch.run("subset --instance-of Q1 --list-missing m d").err.contains("left out 1 entity whose")
    );
    assert_eq!(scratch.read("m"), "Q9\n");
    assert_eq!(
        scratch.pipe("subset --instance-of Q1", scratch.read("d")).out,
        format!("{}\n{}\n", entity(entities[0]), entity(entities[4]))
    );
    assert_eq!(scratch.ids("-s s d"), "Q10 Q12 Q14", "Q12 is undecided");
    assert_eq!(scratch.ids("-s s --follow --focus Q10 d"), "Q10 Q3 Q2");
}

#[test]
fn matched_keeps_what_the_schema_matched_and_what_settled_a_rank() {
    let schema = "<S> EXTRA :P31 :P17 Label (en -> .) { :P31 [ :Q5 ] {| :P580 . ? |} References {| :P248 . |} * ; :P17 [ :Q2 ] ; Truthy :P17 . }";
    let scratch = Scratch::with(
        schema,
        &[
            "Q1 P31=Q5,P580=a,P582=b,&P248=Q1,&P143=Q2 P17=Q2 P17=Q3! @en=Ada @de=Ada P31=Q6 P17=Q4 P9=x enwiki",
        ],
    );
    assert_eq!(
        scratch.run("subset -s s --keep matched d").out,
        entity("Q1 P31=Q5,P580=a,&P248=Q1 P17=Q2 P17=Q3! @en=Ada") + "\n"
    );
}

#[test]
fn follow_brings_what_made_an_entity_conform_under_not_too() {
    let schema = "<S> EXTRA :P1 { :P1 @<T> * ; :P2 NOT @<T> } <T> { :P3 . }";
    let scratch =
        Scratch::with(schema, &["Q5 P3=a P3=b P9=c", "Q1 P1=Q3 P2=Q5 P1=Q4", "Q3 P3=a", "Q4", "Q6 P3=a"]);
    let ran = scratch.run("subset -s s --keep matched --follow d");
    assert_eq!(
        ran.out,
        ["Q5 P3=a P3=b", "Q1 P1=Q3 P2=Q5", "Q3 P3=a"].map(|kept| entity(kept) + "\n").concat()
    );
    assert!(ran.err.contains("kept 1 of 5 entities, 2 more followed"), "{}", ran.err);
}

#[test]
fn of_two_entities_with_one_id_only_the_one_that_conforms_is_kept() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q3", "Q1 P1=Q2", "Q2 P2=a", "Q3"]);
    assert_eq!(scratch.run("subset -s s d").out, entity("Q1 P1=Q2") + "\n");
}

#[test]
fn terms_are_trimmed_members_dropped_and_labels_added() {
    let scratch = Scratch::with(
        "",
        &[
            "Q1 P1=Q2,&P3=Q4 @en=a @de=b @mul=c enwiki",
            "Q2 @en=two @de=zwei P1=x",
            "P1 @en=link",
            "Q4 @en=source",
        ],
    );
    let rows = scratch.run("subset --focus Q1 --languages en --omit sitelinks,references --labels d").out;
    let stub = |kind, id, text| {
        format!(r#"{{"type":"{kind}","id":"{id}","labels":{{"en":{{"language":"en","value":"{text}"}}}}}}"#)
    };
    let trimmed = entity("Q1 P1=Q2 @en=a @mul=c").replace(r#","sitelinks":{}"#, "");
    assert_eq!(
        rows.lines().collect::<Vec<_>>(),
        [trimmed, stub("item", "Q2", "two"), stub("property", "P1", "link")]
    );
}

#[test]
fn the_dump_format_is_the_official_one() {
    let scratch = Scratch::with("", &["Q1 P1=a", "Q2"]);
    assert_eq!(scratch.run("subset --format dump d").out, scratch.read("d"));
    assert_eq!(scratch.run("subset --format dump --claim P9 d").out, "[\n]\n");
}

#[test]
fn a_table_has_a_row_for_each_statement_and_no_formulas() {
    let scratch = Scratch::with("", &["Q1 P1==cmd(\"x\") P2=+3,P580=Q2,&P248=Q3!"]);
    scratch.run("subset d -o out.csv");
    let rows = [
        "Q1,P1,\"'=cmd(\"\"x\"\")\",,,,string,value,normal,,0,Q1$1",
        "Q1,P2,3,,,,quantity,value,preferred,P580=Q2,1,Q1$2",
    ];
    assert_eq!(scratch.read("out.csv").lines().skip(1).collect::<Vec<_>>(), rows);
}

#[test]
fn an_empty_subset_says_what_turned_entities_away() {
    let ran =
        Scratch::with("<S> {\n :P1 . ? ;\n :P2 .\n}", &["Q1", "Q2", "Q3 P1=a P1=b"]).run("subset -s s d");
    assert!(
        ran.err.contains("turned most entities away:\n  2  67%  it has no P2 (schema line 3), as in Q1, Q2"),
        "{}",
        ran.err
    );
}

#[test]
fn one_wrong_value_and_several_are_one_cause() {
    let ran = Scratch::with("<S> EXTRA :P31 { :P31 [ :Q5 ] }", &["Q1 P31=Q6", "Q2 P31=Q6 P31=Q7"])
        .run("subset -s s d");
    assert!(
        ran.err.ends_with("  2 100%  it has no P31 whose value is Q5 (schema line 1), as in Q1, Q2\n"),
        "{}",
        ran.err
    );
}

#[test]
fn output_is_the_same_for_any_threads_compression_and_memory() {
    let entities: Vec<String> =
        (1..=30_000).map(|n| format!("Q{n} P1=Q{} P2=Q{}", n * 7 % 30_011, n % 9)).collect();
    let scratch = Scratch::with(
        "<S> { :P1 @<T> ? } <T> { :P2 NOT [ :Q3 ] }",
        &entities.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    let expected = scratch.run("validate -s s -j1 d").out;
    for name in ["d.gz", "d.bz2", "d.zst"] {
        assert_eq!(scratch.run(&format!("subset d -o {name}")).exit, 0);
        assert!(scratch.run(&format!("validate -s s -j3 --memory 64K {name}")).out == expected, "{name}");
    }
}

const BORN: &str = "<S> { :P19 @<Place> }\n<Place> { :P17 . }";

#[test]
fn labels_name_the_pruned_entities_in_every_format() {
    let scratch = Scratch::with(BORN, &["Q1 @en=Ann @de=Anna P19=Q9", "Q9 @en=Ely P17=Q7", "Q7 @mul=Land"]);
    let cut = "subset -s s --focus Q1 --keep matched --follow --languages en d";
    assert!(!scratch.run(cut).out.contains("Ann"));
    for format in ["--format ndjson", "--format dump", "--format csv", "--format ntriples", "--simplify"] {
        let written = scratch.run(&format!("{cut} --labels {format}")).out;
        for name in ["Ann", "Ely", "Land"] {
            assert_holds(&written, name);
        }
        assert!(!written.contains("Anna"), "{format}: {written}");
    }
}

#[test]
fn only_conforms_leaves_out_the_undecided_and_what_they_rest_on() {
    let entities = ["Q1 P19=Q9", "Q2 P19=Q7 P19=Q8", "Q7 P17=Q5", "Q9 P17=Q5"];
    let scratch = Scratch::with("<S> { :P19 @<Place> + }\n<Place> { :P17 . }", &entities);
    assert_eq!(scratch.ids("-s s d"), "Q1 Q2");
    assert_eq!(scratch.ids("-s s --only conforms d"), "Q1");
    assert_eq!(scratch.ids("-s s --only conforms --follow d"), "Q1 Q9");
    let ran = scratch.run("subset -s s --only conforms d");
    assert_eq!(ran.out, entity(entities[0]) + "\n");
    assert_holds(&ran.err, "kept 1 of 4 entities, 1 undecided left out");
    assert_eq!(scratch.run("subset -s s --only conforms --local d").out, "");
}

#[test]
fn a_trial_stops_reading_and_ends_its_file() {
    let scratch = Scratch::new();
    let lines: Vec<String> = (1..20_000).map(|n| entity(&format!("Q{n} P31=Q{}", 5 + n % 2))).collect();
    scratch.write("d", lines.join("\n") + "\n{damaged\n");
    for threads in [1, 4] {
        let ran = scratch.run(&format!("subset --claim P31:Q5 --max-kept 3000 --format dump -j {threads} d"));
        assert_eq!(ran.exit, 0, "{}", ran.err);
        let written: Vec<Value> = serde_json::from_str(&ran.out).unwrap();
        assert_eq!((written.len(), &written[2999]["id"]), (3000, &json!("Q6000")));
        assert_holds(&ran.err, "kept 3,000 of 6,000 entities; --max-kept allows no more");
    }
    let ran = scratch.pipe("subset --keep id --focus Q2,Q9000 --max-kept 1", scratch.read("d"));
    assert_eq!((ran.exit, ran.out.as_str()), (0, "Q2\n"));
    assert!(!ran.err.contains("lacks"), "{}", ran.err);
    assert_holds(&scratch.run("subset --max-kept 0 d").err, "at least 1");
}

#[test]
fn a_trial_follows_and_names_only_what_its_own_entities_need() {
    let entities = ["Q1 P19=Q8", "Q2 P19=Q9", "Q8 P17=Q6", "Q9 P17=Q7", "Q6 @en=Six", "Q7 @en=Seven"];
    let scratch = Scratch::with(BORN, &entities);
    let ran = scratch.pipe("subset -s s --max-kept 1 --follow --labels", scratch.read("d"));
    let ids: Vec<Value> = ran.rows().iter().map(|row| row["id"].clone()).collect();
    assert_eq!(ids, ["Q1", "Q8", "Q6"]);
}

/// Blanks what changes from run to run, or with the layout of a store.
fn without_dates(mut record: Value) -> Value {
    for pointer in ["/version", "/started", "/finished", "/inputs/0/modified", "/other_files/0/modified"] {
        assert!(record.pointer_mut(pointer).unwrap().take().is_string(), "{pointer}");
    }
    assert!(record["inputs"][1]["bytes"].take().is_u64());
    record
}

#[test]
fn the_provenance_file_keeps_its_format_and_repeats_the_subset() {
    let scratch = Scratch::with("IMPORT <place>\n<S> { :P19 @<Place> }\n", &["Q1 P19=Q9", "Q2 P19=Q8"]);
    scratch.write("place", "<Place> { :P17 . }\n");
    scratch.write("list", "Q1\nQ2\n");
    scratch.pipe("store create places", entity("Q9 P17=Q7"));
    let ran = scratch.run(
        "subset -s s --focus @list --only conforms --offline --contact ann@example.org --provenance p.json d places",
    );
    assert_eq!((ran.exit, ran.rows().len()), (0, 1), "{}", ran.err);
    let record: Value = serde_json::from_str(&scratch.read("p.json")).unwrap();
    let frozen = serde_json::from_str(include_str!("../stored/provenance-v1.json")).unwrap();
    assert_eq!(without_dates(record.clone()), without_dates(frozen));

    for text in record["schema"]["texts"].as_array().unwrap() {
        let name = text["name"].as_str().unwrap();
        std::fs::remove_file(scratch.path(name)).unwrap();
        scratch.write(name, text["text"].as_str().unwrap());
    }
    let words: Vec<&str> = record["command"].as_array().unwrap().iter().flat_map(Value::as_str).collect();
    assert_eq!(scratch.run(&words[1..].join(" ")).out, ran.out);
}

#[test]
fn the_provenance_file_replaces_no_input_or_output() {
    let scratch = Scratch::with("", &["Q1"]);
    assert_holds(&scratch.run("subset --provenance d d").err, "is one of the inputs");
    assert_holds(&scratch.run("subset --provenance o -o o d").err, "a destination of its own");
    assert_eq!(scratch.run("subset --provenance p --keep matched d").exit, 2);
    assert_eq!(scratch.files(), ["d", "s"]);
}

#[cfg(unix)]
#[test]
fn the_page_on_subsets_prints_what_it_says() {
    let page = include_str!("../../docs/subsets.md");
    let scratch = Scratch::new();
    scratch.write("sample/dump.json", include_str!("../../sample/dump.json"));
    let folder = std::path::Path::new(env!("CARGO_BIN_EXE_wshex")).parent().unwrap();
    let blocks = |start| page.split(start).skip(1).map(|rest: &str| rest.split("```").next().unwrap());
    assert_eq!(blocks("```sh\n").count(), blocks("```text\n").count());
    for (commands, expected) in blocks("```sh\n").zip(blocks("```text\n")) {
        let script = format!("PATH='{}':$PATH; exec 2>&1\n{commands}", folder.display());
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-c", &script]).current_dir(scratch.path("")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout).replace('\r', ""), expected, "{commands}");
    }
}
