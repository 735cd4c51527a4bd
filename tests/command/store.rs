//! `wshex store`, and a store as an input.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use wikibase_dump::{Damage, Detail, Needs, Output, Reader, Record, Sink, TermKind};
use wshex::{Input, Store};

use crate::common::{Scratch, assert_holds, dump, entity, property, untyped};

fn in_project(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

#[track_caller]
fn must(scratch: &Scratch, arguments: &str) -> String {
    let ran = scratch.run(arguments);
    assert_eq!(ran.exit, 0, "{}", ran.err);
    ran.out + &ran.err
}

/// Runs a job on the file `d` and on the store `wd`.
#[track_caller]
fn assert_same(scratch: &Scratch, job: &str) {
    let [of_file, of_store] = ["d", "wd"].map(|input| scratch.run(&format!("{job} --offline {input}")));
    assert!(of_file.exit != 2 && !of_file.out.is_empty(), "{job}: {}", of_file.err);

    let said: String =
        of_store.err.split_inclusive('\n').filter(|line| !line.starts_with("The store wd ")).collect();
    assert_eq!(
        (of_store.exit, without_origin(&of_store.out), said),
        (of_file.exit, without_origin(&of_file.out), of_file.err),
        "{job}"
    );
}

/// A page names its inputs.
fn without_origin(output: &str) -> [&str; 2] {
    let (before, rest) = output.split_once(r#""origin":""#).unwrap_or((output, "\""));
    [before, rest.split_once('"').unwrap().1]
}

fn with_revision(notation: &str, revision: u32) -> String {
    entity(notation).replacen('{', &format!(r#"{{"lastrevid":{revision},"#), 1) + "\n"
}

#[test]
fn every_job_says_of_a_store_what_it_says_of_its_input() {
    let scratch = Scratch::new();
    scratch.write("d", std::fs::read(in_project("sample/dump.json")).unwrap());
    scratch.write("edit", r#"{"id":"Q7186","clear":true,"data":{}}"#);
    must(&scratch, "store create wd d");
    for job in [
        "validate -s researchers --claim P31:Q5",
        "validate -s researchers --format csv --language de",
        "validate -s researchers --format jsonl --focus Q7259,Q404",
        "validate -s researchers --format html",
        "validate -s people --limit 4 --show all",
        "validate -s people --local --show all",
        "validate -s researchers --infer --at 1900",
        "validate -s researchers --edit edit",
        "subset",
        "subset --format ntriples --type property,lexeme",
        "subset --format csv --instance-of Q5",
        "subset -s researchers --keep matched --follow --labels",
        "subset --sitelink ~enwiki --languages en --omit references",
        "constraints check",
        "constraints check --property P569 --format jsonl",
        "constraints check --focus Q7259,Q8747",
        "constraints emit",
        "infer --only-new",
    ] {
        assert_same(&scratch, job);
    }
}

#[test]
fn a_long_chain_a_ring_and_a_hub_are_settled_as_in_the_input() {
    let chain = (1..400).map(|number| format!("Q{number} P31=Q5 P1=Q{}", number + 1));
    let ring = (500..560).map(|number| format!("Q{number} P31=Q5 P1=Q{}", 500 + (number + 1) % 60));
    let hub = (1..600).fold("Q9999 P31=Q5".to_owned(), |hub, number| format!("{hub} P1=Q{number}"));
    let notations: Vec<String> = chain.chain(ring).chain([hub, "Q400".to_owned()]).collect();
    let scratch = Scratch::with(
        "<S> { :P31 [ :Q5 ] ; :P1 @<S> + }",
        &Vec::from_iter(notations.iter().map(String::as_str)),
    );
    must(&scratch, "store create wd d");
    assert_eq!(scratch.verdicts("-s s --focus Q1,Q500 wd"), "Q1 fails, Q500 conforms");
    for focus in ["Q1", "Q500", "Q9999"] {
        assert_same(&scratch, &format!("validate -s s --format jsonl --focus {focus}"));
    }
}

#[test]
fn a_check_of_one_property_finds_it_in_qualifiers_and_references_and_counts_every_entity() {
    let entities =
        ["Q1 P1=Q5", "Q2 P2=x,P1=Q5", "Q3 P2=x,&P1=Q5", "Q4 P2=x", "Q5", "P1 P2302=Q52558054,P2305=Q5"];
    let scratch = Scratch::with("", &entities);
    must(&scratch, "store create wd d");
    assert_eq!(scratch.run("constraints check --property P1 --format jsonl wd").rows().len(), 3);
    assert_same(&scratch, "constraints check --property P1");

    scratch.write("labelled", dump(&["P2 @en=two", entities[5]]));
    must(&scratch, "store create properties labelled");
    assert_holds(&scratch.run("constraints check --property P1 --properties properties d").out, "two (P2)");
}

#[test]
fn an_update_keeps_the_highest_revision_and_a_deleted_one_stays_away() {
    let scratch = Scratch::new();
    let first = with_revision("Q1 P1=old", 5) + &with_revision("Q2", 5) + &with_revision("Q3", 5);
    scratch.write("first", &first);
    assert_eq!(scratch.pipe("store create wd", first).exit, 0);
    scratch.write("next", with_revision("Q1 P1=new", 6) + &with_revision("Q2 P1=older", 4) + &entity("Q4"));
    scratch.write("gone", "Q3\nQ77\n");
    let said = must(&scratch, "store update wd next --delete @gone");
    assert_holds(&said, "1 added, 1 replaced, 1 deleted, 1 passed over as outdated; wd has 3 entities");
    assert_holds(&said, "the store has no Q77 to delete");
    assert_eq!((scratch.ids("wd"), scratch.ids("--claim P1:new wd")), ("Q2 Q1 Q4".into(), "Q1".into()));

    must(&scratch, "store update wd first");
    assert_eq!(scratch.ids("wd"), "Q1 Q4 Q2");
    let info = must(&scratch, "store info wd");
    for part in ["entities    3", "deleted     2", "from standard input: 3 added", "from next: 1 added"] {
        assert_holds(&info, part);
    }
    assert_eq!(scratch.run("store info --json wd").rows()[0]["updates"], 2);
}

#[test]
fn redirects_and_datatypes_come_from_the_store() {
    let scratch = Scratch::with("<S> { :P1 { :P2 URL } }", &[]);
    let redirect = |from, to| format!(r#"{{"entity":"{from}","redirect":"{to}"}}"#);
    let lines = [
        untyped("Q1 P1=Q2"),
        redirect("Q2", "Q3"),
        redirect("Q3", "Q4"),
        untyped("Q4 P2=x"),
        untyped("Q5 P1=Q6"),
        redirect("Q6", "Q7"),
        property("P2", "url"),
    ];
    scratch.write("d", lines.join("\n"));
    must(&scratch, "store create wd d");
    assert_eq!(scratch.verdicts("-s s --claim P1 wd"), "Q1 conforms, Q5 undecided");
    for job in ["validate -s s", "subset --focus Q2", "subset -s s --follow --claim P1"] {
        assert_same(&scratch, job);
    }
    scratch.write("target", untyped("Q7 P2=x"));
    assert_eq!(scratch.verdicts("-s s --claim P1 wd target"), "Q1 conforms, Q5 conforms");
}

#[test]
fn an_entity_wins_over_a_redirect_of_another_input() {
    let scratch = Scratch::new();
    scratch.write("s", "<S> { :P1 { :P2 . } ? }");
    scratch.write("d", dump(&["Q1 P1=Q2", "Q3"]) + r#"{"entity":"Q2","redirect":"Q3"}"#);
    scratch.write("entity", dump(&["Q2 P2=x"]));
    must(&scratch, "store create wd d");
    for input in ["d", "wd"] {
        assert_eq!(
            scratch.verdicts(&format!("-s s {input} entity")),
            "Q1 conforms, Q3 conforms, Q2 conforms"
        );
        assert_eq!(
            scratch.verdicts(&format!("-s s entity {input}")),
            "Q2 conforms, Q1 conforms, Q3 conforms"
        );
    }
}

#[test]
fn nothing_is_overwritten() {
    let scratch = Scratch::with("", &["Q1"]);
    scratch.write("mine/1.rows", "precious");
    must(&scratch, "store create wd d");
    for (arguments, cause) in [
        ("store create mine d", "mine exists already"),
        ("store create d d", "d exists already"),
        ("store create wd d", "wd is a store already"),
        ("store update mine d", "mine is no store"),
        ("store update absent d", "there is no such store"),
        ("store update wd --delete L1-F1", "cannot be deleted by itself"),
        ("subset wd -o wd/1.rows", "is one of the inputs"),
    ] {
        let ran = scratch.run(arguments);
        assert_eq!(ran.exit, 2, "{arguments}");
        assert_holds(&ran.err, cause);
    }
    assert_eq!((scratch.read("mine/1.rows"), scratch.ids("wd")), ("precious".into(), "Q1".into()));
    assert_eq!(scratch.path("mine").read_dir().unwrap().count(), 1);
}

#[test]
fn an_input_that_is_cut_off_never_passes_for_a_whole_store() {
    let scratch = Scratch::with("", &["Q1"]);
    scratch.write("cut", format!("[\n{},\n", entity("Q2")));
    assert_holds(&scratch.run("store create wd cut").err, "what could be read is in wd.partial");
    assert!(!scratch.path("wd").exists());
    assert_holds(&scratch.run("store create wd cut").err, "is in wd.partial-2");
    for job in ["subset", "store info", "store verify", "store update"] {
        let ran = scratch.run(&format!("{job} wd.partial"));
        assert_eq!(ran.exit, 2);
        assert_holds(&ran.err, "is incomplete");
    }
    must(&scratch, "store create wd d");
    assert_holds(&scratch.run("store update wd cut").err, "left as it was");
    assert_eq!(scratch.ids("wd"), "Q1");
}

#[test]
fn damaged_lines_are_left_out_and_not_forgotten() {
    let scratch = Scratch::new();
    scratch.write(
        "d",
        format!("{{\"id\":\n{}\n{{\"labels\":{{}},\"claims\":{{}}}}\n{}\n", entity("Q1"), entity("Q2")),
    );
    let ran = scratch.run("store create wd d");
    assert_eq!(ran.exit, 2);
    assert_holds(&ran.err, "d:3: this entity has no id");
    assert_holds(&must(&scratch, "subset wd"), "the store lacks what stood in 2 damaged places");
    assert_eq!(scratch.ids("wd"), "Q1 Q2");
}

#[test]
fn a_last_line_that_is_whole_but_bad_is_no_cut() {
    let scratch = Scratch::new();
    scratch.write("d", format!("{}\n{}\n", entity("Q1"), entity("Q2 P1=x").replace("normal", "weird")));
    assert_holds(&scratch.run("store create wd d").err, "`weird` is no rank");
    assert_eq!(scratch.ids("wd"), "Q1");
}

fn wait_until(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// More than a writer looks at before it begins.
fn many() -> String {
    (10..4000).map(|number| entity(&format!("Q{number} P1=x")) + "\n").collect()
}

#[test]
fn a_killed_create_is_no_store_and_the_next_clears_it() {
    let scratch = Scratch::with("", &["Q1"]);
    let mut writer = scratch.command("store create wd").spawn().unwrap();
    writer.stdin.as_mut().unwrap().write_all(many().as_bytes()).unwrap();
    wait_until(|| scratch.path("wd/1.columns").exists());
    assert_holds(&scratch.run("store create wd d").err, "another writer");
    writer.kill().unwrap();
    writer.wait().unwrap();
    let ran = scratch.run("subset wd");
    assert_eq!((ran.exit, ran.out.as_str()), (2, ""));
    assert_holds(&ran.err, "unfinished store");
    must(&scratch, "store create wd d");
    assert_eq!(scratch.ids("wd"), "Q1");
}

#[test]
fn a_second_writer_is_told_and_a_reader_is_not_disturbed() {
    let scratch = Scratch::with("", &["Q1"]);
    must(&scratch, "store create wd d");
    let mut writer = scratch.command("store update wd").spawn().unwrap();
    writer.stdin.as_mut().unwrap().write_all(many().as_bytes()).unwrap();
    wait_until(|| scratch.path("wd/2.columns").exists());
    assert_holds(&scratch.run("store update wd d").err, "another writer");
    assert_eq!(scratch.ids("wd"), "Q1");
    drop(writer.stdin.take());
    assert!(writer.wait().unwrap().success());
    assert_eq!(Store::open(scratch.path("wd")).unwrap().info().entities, 3991);
}

#[test]
fn a_kill_at_any_moment_of_an_update_leaves_the_old_store_or_the_new() {
    let scratch = Scratch::new();
    let write_version = |revision: u32| {
        let line = |number| with_revision(&format!("Q{number} P1=v{revision}"), revision);
        scratch.write("d", (1..=300).map(line).collect::<String>());
    };
    write_version(0);
    must(&scratch, "store create wd d");
    write_version(1);
    let start = Instant::now();
    must(&scratch, "store update wd d");
    let whole = start.elapsed();

    let mut current = 1;
    for revision in 2..22 {
        write_version(revision);
        let mut writer = scratch.command("store update wd d").spawn().unwrap();
        std::thread::sleep(whole * revision / 18);
        writer.kill().unwrap();
        writer.wait().unwrap();
        must(&scratch, "store verify wd");
        let count = |revision| scratch.run(&format!("subset --claim P1:v{revision} wd")).out.lines().count();
        if count(revision) > 0 {
            current = revision;
        }
        assert_eq!(count(current), 300);
    }
    must(&scratch, "store update wd d");
    assert_eq!(scratch.path("wd").read_dir().unwrap().count(), 4);
}

#[cfg(unix)]
#[test]
fn reading_writes_nothing() {
    use std::os::unix::fs::PermissionsExt;

    let scratch = Scratch::new();
    scratch.write("d", dump(&["Q1"]));
    must(&scratch, "store create wd d");
    std::fs::remove_file(scratch.path("wd/store.lock")).unwrap();
    let set_mode =
        |mode| std::fs::set_permissions(scratch.path("wd"), PermissionsExt::from_mode(mode)).unwrap();
    set_mode(0o555);
    assert_eq!(scratch.ids("wd"), "Q1");
    must(&scratch, "store verify wd");
    // Permissions do not hold root back.
    assert_eq!(scratch.path("wd").read_dir().unwrap().count(), 3);
    set_mode(0o755);
}

struct Packed(Vec<Vec<u8>>);

impl Sink for Packed {
    fn entity(&mut self, text: &[u8], _: &[u8]) -> std::io::Result<()> {
        self.0.push(text.to_vec());
        Ok(())
    }

    fn damage(&mut self, damage: Damage) -> std::io::Result<()> {
        Err(std::io::Error::other(damage.to_string()))
    }
}

/// All that the columns hold of each entity.
fn packed(path: PathBuf) -> Vec<Vec<u8>> {
    let mut needs = Needs::default();
    needs.every_property(Detail::ALL).statement_ids().sitelinks().metadata();
    for language in ["en", "zh-hans", "be-tarask"] {
        needs.terms(TermKind::Label, Some(language));
    }
    needs.terms(TermKind::Alias, None).terms(TermKind::Description, None).any_term(TermKind::Lemma);
    let make_worker = || {
        |record: &mut Record<'_>, output: Output<'_>| {
            let entity = record.entity();
            entity.pack(&needs, |_| true, output.text);
            let ids: Vec<_> = entity.statements().map(|statement| statement.id()).collect();
            output.text.extend(format!("{} {} {ids:?}", entity.id(), entity.is_stub()).bytes());
            Ok(())
        }
    };
    let mut packed = Packed(Vec::new());
    Reader::default().read([Input::file(path)], &needs, make_worker, &mut packed).unwrap();
    packed.0
}

#[test]
fn a_store_of_version_1_opens_whole_and_takes_updates() {
    let scratch = Scratch::with("<S> EXTRA :P9 { :P9 { :P9 [ :Q1 ] } + ; :P2 URL + ; :P2 . * }", &[]);
    let frozen = in_project("tests/stored/store-v1");
    let lines = in_project("tests/stored/store-v1.ndjson");
    for file in frozen.read_dir().unwrap().map(Result::unwrap) {
        scratch.write(&format!("wd/{}", file.file_name().display()), std::fs::read(file.path()).unwrap());
    }
    scratch.write("d", std::fs::read(&lines).unwrap());
    must(&scratch, "store verify wd");
    assert_eq!(packed(frozen), packed(lines));
    for job in [
        "subset",
        "subset --format ntriples",
        "validate -s s --show all --properties d",
        "subset --focus Q4,Q239,L1-F1",
    ] {
        assert_same(&scratch, job);
    }
    assert_holds(&must(&scratch, "store info wd"), "from second.ndjson: 1 replaced, 1 redirected, 1 deleted");

    scratch.write("late", with_revision("Q3", 1) + &with_revision("Q2", 4) + &with_revision("Q100", 2));
    assert_holds(&must(&scratch, "store update wd late"), "1 replaced, 2 passed over as outdated");
}
