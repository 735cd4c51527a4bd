//! The files that the command writes: their names, their links and permissions, and users' text in them.

use crate::common::{Scratch, entity};

/// Each writes `out`, which holds `<S>{}` before.
const WRITERS: [(&str, &str); 3] = [
    ("subset --offline d --keep id -o out", "Q1\nQ22\nQ333\n"),
    ("validate --offline -s s d --list-missing out", "Q9\n"),
    ("fmt out", "<S> {}\n"),
];

fn scratch() -> Scratch {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &["Q1 P1=Q9", "Q22", "Q333"]);
    scratch.write("out", "<S>{}");
    scratch
}

#[test]
fn a_read_only_file_is_refused() {
    for (job, _) in WRITERS {
        let scratch = scratch();
        let mut permissions = scratch.path("out").metadata().unwrap().permissions();
        permissions.set_readonly(true);
        std::fs::set_permissions(scratch.path("out"), permissions).unwrap();
        let ran = scratch.run(job);
        assert!(ran.exit == 2 && ran.err.contains("cannot write out: it is read-only"), "{job}: {ran:?}");
        assert_eq!(scratch.read("out"), "<S>{}");
    }
}

#[test]
fn a_hard_link_sees_the_new_content_and_only_once_it_is_complete() {
    for (job, content) in WRITERS {
        let scratch = scratch();
        std::fs::hard_link(scratch.path("out"), scratch.path("twin")).unwrap();
        assert_eq!(scratch.run("subset --offline -s s --shape T d -o out").exit, 2);
        assert_eq!(scratch.read("twin"), "<S>{}");
        scratch.run(job);
        assert_eq!(scratch.read("twin"), content, "{job}");
        assert_eq!(scratch.files(), ["d", "out", "s", "twin"]);
    }
}

#[cfg(unix)]
#[test]
fn the_owner_group_and_mode_are_kept() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    for (job, content) in WRITERS {
        let scratch = scratch();
        let path = scratch.path("out");
        // Only root can give a file away.
        _ = chown(&path, Some(1234), Some(5678));
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o640)).unwrap();
        let access = || path.metadata().map(|file| (file.uid(), file.gid(), file.mode())).unwrap();
        let before = access();
        scratch.run(job);
        assert_eq!((access(), scratch.read("out").as_str()), (before, content), "{job}");
    }
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_is_written_through_even_if_it_dangles() {
    use std::os::unix::fs::symlink;
    let scratch = scratch();
    scratch.write("folder/other", "");
    symlink("folder/link", scratch.path("link")).unwrap();
    symlink("new", scratch.path("folder/link")).unwrap();
    assert!(scratch.run("subset --offline d -o link --list-missing folder/new").err.contains("of its own"));
    for id in ["Q1", "Q22"] {
        scratch.run(&format!("subset --offline d --keep id --focus {id} -o link"));
        assert_eq!(scratch.read("folder/new").trim(), id);
        assert!(scratch.path("link").is_symlink() && scratch.path("folder/link").is_symlink());
    }
    symlink("loop", scratch.path("loop")).unwrap();
    assert!(scratch.run("subset --offline d -o loop").err.contains("form a loop"));
}

#[cfg(unix)]
#[test]
fn a_writable_file_in_a_folder_that_is_not_is_written() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;
    let scratch = scratch();
    let set_mode =
        |name, mode| std::fs::set_permissions(scratch.path(name), PermissionsExt::from_mode(mode)).unwrap();
    // Root may write anywhere, and another user may not be able to reach the program where it was built.
    std::fs::copy(env!("CARGO_BIN_EXE_wshex"), scratch.path("wshex")).unwrap();
    let mut command = std::process::Command::new("sh");
    command.args(["-c", "./wshex fmt out"]).current_dir(scratch.path("")).env("TMPDIR", "/tmp");
    if scratch.path("out").metadata().unwrap().uid() == 0 {
        command.uid(65534);
    }
    set_mode("out", 0o666);
    set_mode("", 0o555);
    let output = command.output().unwrap();
    set_mode("", 0o755);
    assert_eq!(scratch.read("out"), "<S> {}\n", "{output:?}");
}

#[test]
fn a_name_that_promises_another_format_is_refused_before_anything_is_read() {
    for (job, name, advice) in [
        ("subset absent -o", "x.arrows", ".ndjson, .jsonl, .json, .csv, .nt, .parquet"),
        ("table absent --columns P1 -o", "x.parquet.gz", "compressed inside"),
        ("subset absent -o", "x.HTML.gz", "--format"),
        ("subset absent --keep id -o", "x.json", ".txt"),
        ("subset absent --format csv -o", "x.csv.XZ", ".gz, .bz2 or .zst"),
        ("subset absent --format csv -o", "x.tar.gz", ".gz, .bz2 or .zst"),
        ("infer absent -o", "x.ttl", ".nt"),
        ("infer absent --count -o", "x.csv", ".tsv"),
        ("validate -s absent -o", "x.nt", ".html"),
        ("validate -s absent --list-missing", "x.xlsx", ".txt"),
        ("constraints check absent -o", "x.tsv", ".csv"),
        ("constraints emit absent -o", "x.json", "--to"),
        ("convert absent -o", "x.ttl", ".shex"),
    ] {
        let scratch = Scratch::new();
        let ran = scratch.run(&format!("{job} {name} --offline"));
        assert!(ran.exit == 2 && ran.err.contains(name) && ran.err.contains(advice), "{job} {name}: {ran:?}");
        assert!(scratch.files().is_empty());
    }
}

#[test]
fn a_chosen_format_wins_over_the_name_and_an_unknown_ending_has_the_default() {
    for (job, name, part) in [
        ("subset d --format ntriples", "x.ttl", "<http://www.wikidata.org/entity/Q1>"),
        ("subset d", "x.v2", "{\"type\""),
        ("subset d --keep id", "x.csv", "Q1\nQ22"),
        ("validate -s s d", "x.log", "Q22 fails"),
        ("convert s", "x.JSON", "\"version\""),
    ] {
        let scratch = scratch();
        scratch.run(&format!("{job} --offline -o {name}"));
        assert!(scratch.read(name).contains(part), "{job} {name}");
    }
}

/// The constraints of a property with this label and a format constraint with this pattern.
fn emitted(syntax: &str, label: &str, pattern: &str) -> String {
    let mut property: serde_json::Value =
        serde_json::from_str(&entity(&format!("P2 P2302=Q21502404,P1793={pattern}"))).unwrap();
    property["type"] = "property".into();
    property["datatype"] = "url".into();
    property["labels"]["en"] = serde_json::json!({"language": "en", "value": label});
    Scratch::new().pipe(&format!("constraints emit --offline --to {syntax}"), property.to_string()).out
}

#[test]
fn a_label_stays_in_its_comment() {
    for syntax in ["sparql", "shacl", "wshex"] {
        for line_end in ["\\u000A", "\\U0000000D", "\\\\u000A", "\n", "\r", "\u{85}", "\u{2028}"] {
            let text = emitted(syntax, &format!("a{line_end}ESCAPED"), "a");
            let text = text.replace("\\u000A", "\n").replace("\\U0000000D", "\r");
            let line = text.split(['\n', '\r', '\u{85}', '\u{2028}']).find(|line| line.contains("ESCAPED"));
            assert!(line.unwrap().starts_with('#'), "{syntax}, {line_end:?}: {text}");
        }
    }
}

#[test]
fn a_pattern_stays_in_its_string_and_as_it_was() {
    let pattern = r#"a\\u0022"?value"#;
    let query = emitted("sparql", "a", pattern);
    assert!(query.contains(r#"CONCAT("^(a\\\\", "u0022\"?value)$")"#), "{query}");
    let shapes = emitted("shacl", "a", pattern);
    assert!(shapes.contains(r#"CONCAT("^(a\\\\\\\\", "u0022\\"?value)$")"#), "{shapes}");
    assert!(!shapes.contains("(?value)"), "{shapes}");
}
