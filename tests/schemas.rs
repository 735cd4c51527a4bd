//! `wshex check` and `wshex fmt`, the schemas that ship, and the examples in the manual.

#![allow(clippy::unwrap_used, reason = "the helpers of tests")]

mod common;

use std::path::Path;

use common::Scratch;

fn in_project(arguments: &str) -> common::Ran {
    common::finish(common::command(Path::new(env!("CARGO_MANIFEST_DIR")), arguments), Vec::new())
}

fn code_blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    text.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

#[test]
fn the_readme_prints_what_it_says() {
    let commands = code_blocks("README.md", "sh");
    let first =
        in_project(commands[0].strip_prefix("cargo run --release --").unwrap().split('#').next().unwrap());
    assert_eq!((first.exit, first.out.matches("conforms to Person").count()), (0, 5));
    let ran = in_project(commands[1].strip_prefix("wshex").unwrap());
    assert_eq!((ran.exit, &ran.out), (1, &code_blocks("README.md", "text")[0]));
    let row =
        in_project("validate -s schemas/researchers.wshex sample/dump.json --focus Q937 --format jsonl").out;
    assert_eq!(row, code_blocks("docs/command.md", "json")[0]);
}

#[test]
fn the_schemas_that_ship_and_those_in_the_manual_are_sound_and_canonical() {
    let shipped = Path::new(env!("CARGO_MANIFEST_DIR")).join("schemas").read_dir().unwrap();
    let texts = shipped.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap());
    for text in texts.chain(code_blocks("docs/rules.md", "rules")).chain(
        ["README.md", "docs/language.md", "docs/constraints.md"]
            .iter()
            .flat_map(|page| code_blocks(page, "wshex")),
    ) {
        let scratch = Scratch::with(&text, &[]);
        assert_eq!(
            (scratch.run("check s").err.as_str(), scratch.run("fmt --check s").exit),
            ("s: ok\n", 0),
            "{text}"
        );
    }
}

#[test]
fn an_error_shows_its_line_and_what_to_do() {
    let scratch = Scratch::with("<S> {\n  :P569 Tme ?\n}\n", &["Q1"]);
    let ran = scratch.run("check s");
    assert!(
        ran.err.contains("2 │   :P569 Tme ?\n  │         ^^^\n") && ran.err.contains("did you mean `Time`?"),
        "{}",
        ran.err
    );
    assert_eq!((ran.exit, scratch.run("validate -s s d").exit, scratch.run("check absent").exit), (1, 2, 2));
}

#[test]
fn likely_slips_get_warnings() {
    for (schema, warning) in [
        ("<S> { :P214 [ <https://viaf.org/viaf/>~ ] }", Some("external identifier")),
        ("<S> { :P856 [ <https://>~ ] }", None),
        ("<S> { :P31 :Q5 }", Some("write [ :Q5 ]")),
        ("<S> { :P1 NOT @<S> ? }", Some("depends on itself")),
        ("<S> EXTRA :P1 { :P1 @<S> ? }", Some("depends on itself")),
        ("<S> EXTRA :P279 { :P279 @<S> + }", None),
    ] {
        let ran = Scratch::with(schema, &[]).run("check s");
        assert!(ran.exit == 0 && ran.err.contains(warning.unwrap_or("s: ok")), "{schema}: {}", ran.err);
    }
}

#[test]
fn fmt_rewrites_in_place_and_leaves_a_broken_file_alone() {
    let scratch = Scratch::with("<S>{:P1 @<Undefined>} # kept", &[]);
    scratch.write("broken", "<S> {");
    assert_eq!((scratch.run("fmt --check s").exit, scratch.run("fmt s broken").exit), (1, 1));
    assert_eq!(
        [scratch.read("s"), scratch.read("broken")],
        ["<S> {\n  :P1 @<Undefined>\n}  # kept\n", "<S> {"]
    );
}
