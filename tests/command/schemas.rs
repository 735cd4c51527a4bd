//! `wshex check` and `wshex fmt`, the schemas that ship, and the examples in the manual.

use std::path::Path;

use crate::common::Scratch;

fn in_project(arguments: &str) -> crate::common::Ran {
    crate::common::finish(
        crate::common::command(Path::new(env!("CARGO_MANIFEST_DIR")), arguments),
        Vec::new(),
    )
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
    let first = in_project(commands[0].strip_prefix("cargo run --").unwrap().split('#').next().unwrap());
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
    let builtin_rules = Path::new(env!("CARGO_MANIFEST_DIR")).join("wikibase-rules/builtin.rules");
    let paths = shipped.map(|entry| entry.unwrap().path()).chain([builtin_rules]);
    let texts = paths.map(|path| std::fs::read_to_string(path).unwrap());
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

/// Runs each `sh` block of the tutorial, and holds what it prints against the `text` block after it.
#[cfg(unix)]
#[test]
fn the_tutorial_does_what_it_says() {
    let (project, scratch) = (Path::new(env!("CARGO_MANIFEST_DIR")), Scratch::new());
    scratch.write("sample/dump.json", std::fs::read(project.join("sample/dump.json")).unwrap());
    let folder = Path::new(env!("CARGO_BIN_EXE_wshex")).parent().unwrap();
    let (commands, outputs) =
        (code_blocks("docs/tutorial.md", "sh"), code_blocks("docs/tutorial.md", "text"));
    assert!(commands.len() == outputs.len() && commands.len() > 4);
    for (commands, expected) in commands.iter().zip(outputs) {
        let script = format!("PATH='{}':$PATH; exec 2>&1\n{commands}", folder.display());
        let output = std::process::Command::new("sh")
            .args(["-c", &script])
            .current_dir(scratch.path(""))
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{commands}");
    }
    assert!(scratch.read("report.html").contains("Euclid"));
}

#[test]
fn every_schema_that_ships_is_built_in_and_a_file_of_its_name_wins() {
    let scratch = Scratch::with("IMPORT <people> <S> @<Person>", &["Q1 P31=Q5 P21=Q2 P569=1990", "L1"]);
    let listed = scratch.run("schemas").out;
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("schemas").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(
            listed.lines().any(|line| line.starts_with(name))
                && scratch.run(&format!("check {name}")).exit == 0,
            "{name}"
        );
        assert_eq!(scratch.run(&format!("schemas {name}")).out, std::fs::read_to_string(&path).unwrap());
    }
    assert_eq!(scratch.verdicts("-s people d"), "Q1 conforms, L1 fails");
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms, L1 fails");
    assert!(scratch.run("validate -s peple d").err.contains("did you mean `people`?"));
    scratch.write("people", "<S> {}");
    assert_eq!(scratch.verdicts("-s people d"), "Q1 conforms, L1 conforms");
}

#[test]
fn each_command_has_examples_completions_and_a_section_of_the_manual_page() {
    let (page, completions) = (in_project("man").out, in_project("completions bash").out);
    let commands = "validate,subset,check,fmt,convert,constraints check,constraints emit,constraints ids,infer,schemas,completions,man";
    for command in commands.split(',') {
        assert!(
            in_project(&format!("{command} --help")).out.contains(&format!("Examples:\n  wshex {command}")),
            "{command}"
        );
        assert!(page.contains(&format!(".SH \"WSHEX {}\"", command.to_uppercase())), "{command}");
    }
    assert!(completions.contains("--label-file") && page.contains("label\\-file"));
}

#[test]
fn short_help_fits_two_screens_and_long_help_has_the_rest() {
    for command in ["validate", "subset", "table", "profile", "draft", "infer", "constraints check"] {
        let short = in_project(&format!("{command} -h")).out;
        let long = in_project(&format!("{command} --help")).out;
        assert!(short.lines().count() <= 90, "{short}");
        assert!(short.contains("--help lists all options") && short.contains("Examples:"), "{short}");
        assert!(!short.contains("--temp-dir") && long.contains("--temp-dir"), "{command}");
    }
}
