//! Damaged input, unsafe output, closed pipes and interrupts.

use std::io::{Read, Write};

use crate::common::{Scratch, entity};

#[test]
fn a_damaged_line_is_named_and_the_rest_is_processed() {
    let scratch = Scratch::new();
    scratch.write("d", format!("[\n{},\n{{\"id\":\"Q2\",\"claims\":{{\n{}\n]\n", entity("Q1"), entity("Q3")));
    let ran = scratch.run("subset --keep id d");
    assert_eq!((ran.exit, ran.out.as_str()), (2, "Q1\nQ3\n"));
    assert!(ran.err.starts_with("error: d:3: the JSON stops short"), "{}", ran.err);
}

#[test]
fn only_strict_sees_damage_in_what_is_skipped() {
    let scratch = Scratch::new();
    scratch.write("d", format!("{}\n{}", entity("Q1"), r#"{"id":"Q2","sitelinks":{"enwiki" tru}}"#));
    assert_eq!((scratch.run("subset d").exit, scratch.run("subset --strict d").exit), (0, 2));
}

#[test]
fn damage_that_only_the_first_pass_sees_shifts_nothing_in_the_second() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q7 P1=Q2!", "Q1 P1=Q2", "Q2 P2=a"]);
    scratch.write("d", scratch.read("d").replace("preferred", "best"));
    let ran = scratch.run("subset -s s --limit 2 d");
    assert_eq!((ran.exit, ran.out, ran.err.matches("d:2").count()), (2, entity("Q1 P1=Q2") + "\n", 1));
}

#[test]
fn no_input_is_overwritten() {
    let scratch = Scratch::with("IMPORT <lib> <S> {}", &["Q1"]);
    scratch.write("lib", "<T> {}");
    std::fs::hard_link(scratch.path("d"), scratch.path("twin")).unwrap();
    for output in ["d", "./d", "twin", "s", "lib"] {
        assert!(
            scratch.run(&format!("subset -s s d -o {output}")).err.contains("is one of the inputs"),
            "{output}"
        );
    }
    assert_eq!(scratch.read("d"), crate::common::dump(&["Q1"]));
}

#[test]
fn a_failed_run_leaves_the_old_output_as_it_was() {
    let scratch = Scratch::with("<S> {}", &["Q1"]);
    scratch.write("out", "old");
    assert_eq!(scratch.run("subset -s s --shape T d -o out").exit, 2);
    assert_eq!((scratch.read("out").as_str(), scratch.files().len()), ("old", 3));
}

#[test]
fn the_output_of_a_cut_off_input_does_not_get_the_final_name() {
    let scratch = Scratch::new();
    scratch.write("out", "old");
    scratch.write("d", format!("[\n{},\n", entity("Q1")));
    assert_eq!(scratch.run("subset --keep id d -o out").exit, 2);
    assert_eq!([scratch.read("out"), scratch.read("out.partial")], ["old", "Q1\n"]);
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_nothing_behind() {
    let scratch = Scratch::new();
    let mut child = scratch.command("subset -o out --temp-dir . --instance-of Q5").spawn().unwrap();
    // The pipe holds far less than this, so once it is written the run is under way.
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all((entity("Q1 P31=Q2") + "\n").repeat(5000).as_bytes()).unwrap();
    assert_eq!(scratch.files().len(), 1);
    std::process::Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(scratch.files().is_empty());
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::new();
    scratch.write("d", (entity("Q1 P31=Q2") + "\n").repeat(20_000));
    let mut child = scratch.command("subset d").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let ran = Scratch::with("", &["Q1"]).run("subset d -o /dev/full");
    assert!(ran.exit == 2 && ran.err.contains("cannot write /dev/full: No space left"), "{ran:?}");
}

#[test]
fn a_spill_that_fails_is_an_error() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q2"; 500]);
    let schema = wshex::Schema::from_file(scratch.path("s")).unwrap();
    let mut settings = wshex::Settings::default();
    (settings.memory, settings.temp_dir) = (Some(1), Some(scratch.path("gone")));
    let outcome = wshex::validate(
        &schema,
        vec![wshex::Input::file(scratch.path("d"))],
        &settings,
        &Default::default(),
        &mut Vec::new(),
        &mut (),
    );
    assert!(outcome.unwrap_err().to_string().starts_with("cannot keep temporary files in"));
}

#[test]
fn an_input_that_changes_between_passes_is_an_error() {
    struct Meddler<'a>(&'a Scratch);
    impl wshex::Observer for Meddler<'_> {
        fn progress(&mut self, progress: wshex::Progress) {
            if progress.stage == wshex::Progress::SETTLING {
                self.0.write("d", crate::common::dump(&["Q3"]));
            }
        }
    }
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q2", "Q2 P2=a"]);
    let (schema, inputs) =
        (wshex::Schema::from_file(scratch.path("s")).unwrap(), vec![wshex::Input::file(scratch.path("d"))]);
    let outcome = wshex::subset(
        Some(&schema),
        inputs,
        &Default::default(),
        &Default::default(),
        &mut Vec::new(),
        &mut Meddler(&scratch),
    );
    assert!(outcome.unwrap_err().to_string().contains("changed while it was being read"));
}
