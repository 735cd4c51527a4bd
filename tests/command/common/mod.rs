//! Runs the real command in a scratch folder, on entities written in a short notation.

pub mod history;
pub mod relay;
pub mod server;
pub mod wiki;

use std::io::Write;
use std::panic::{RefUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Map, Value, json};

pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub exit: i32,
    pub out: String,
    pub err: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the schema in `s` and the entities in `d`.
    pub fn with(schema: &str, entities: &[&str]) -> Self {
        let scratch = Self::new();
        scratch.write("s", schema);
        scratch.write("d", dump(entities));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<_> = self
            .0
            .path()
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &str) -> Command {
        command(self.0.path(), arguments)
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.pipe(arguments, Vec::new())
    }

    pub fn pipe(&self, arguments: &str, input: impl Into<Vec<u8>>) -> Ran {
        finish(self.command(arguments), input.into())
    }

    /// Each entity with its verdict, as in `Q1 conforms, Q2 fails, Q3 undecided`.
    pub fn verdicts(&self, arguments: &str) -> String {
        let ran = self.run(&format!("validate --format jsonl {arguments}"));
        assert_ne!(ran.exit, 2, "{}", ran.err);
        let mut verdicts = Vec::new();
        for row in ran.rows() {
            let id = row["id"].as_str().unwrap();
            let verdict = row["verdict"].as_str().unwrap();
            verdicts.push(format!("{id} {verdict}"));
        }
        verdicts.join(", ")
    }

    /// The ids that `subset --keep id` prints, with spaces between them.
    pub fn ids(&self, arguments: &str) -> String {
        self.run(&format!("subset --keep id {arguments}"))
            .out
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    }
}

pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wshex"));
    command
        .current_dir(folder)
        .env("WSHEX_CACHE", folder.join(".cache"))
        .env_remove("WSHEX_WIKIBASE")
        .env_remove("WSHEX_CONTACT")
        .env_remove("WSHEX_TOKEN")
        .env_remove("WSHEX_USER")
        .env_remove("WSHEX_PASSWORD")
        .args(arguments.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn finish(mut command: Command, input: Vec<u8>) -> Ran {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let feeder = std::thread::spawn(move || _ = stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    feeder.join().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ran { exit: output.status.code().unwrap(), out: text(&output.stdout), err: text(&output.stderr) }
}

impl Ran {
    pub fn rows(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// Runs `check` on each line of a file of cases, and then fails with the names of all that did not pass.
#[track_caller]
pub fn check_every_case(cases: &str, check: impl Fn(&Value) + RefUnwindSafe) {
    let mut failed = Vec::new();
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        // A failed assertion has printed its own message by the time it is caught.
        if catch_unwind(|| check(&case)).is_err() {
            failed.push(case["name"].as_str().unwrap().to_owned());
        }
    }
    assert!(failed.is_empty(), "these cases fail:\n{}", failed.join("\n"));
}

fn snak(text: &str) -> (String, Value) {
    let (property, value) = text.split_once('=').unwrap();
    let (kind, datatype, value) = match value.as_bytes()[0] {
        b'?' => return (property.into(), json!({"snaktype": "somevalue", "property": property})),
        b'-' => return (property.into(), json!({"snaktype": "novalue", "property": property})),
        b'#' => ("string", "external-id", value[1..].into()),
        b'1' | b'2' if value.len() >= 4 => {
            let (precision, rest) = if value.len() == 4 { (9, "-00-00") } else { (11, "") };
            let time = json!({"time": format!("+{value}{rest}T00:00:00Z"), "precision": precision, "calendarmodel": "http://www.wikidata.org/entity/Q1985727"});
            ("time", "time", time)
        }
        b'P' => ("wikibase-entityid", "wikibase-property", json!({"id": value})),
        b'Q' | b'L' => (
            "wikibase-entityid",
            if value.starts_with('Q') { "wikibase-item" } else { "wikibase-form" },
            json!({"id": value}),
        ),
        b'+' => {
            let (amount, unit) = value.split_once('Q').map_or((value, "1".to_owned()), |(amount, unit)| {
                (amount, format!("http://www.wikidata.org/entity/Q{unit}"))
            });
            ("quantity", "quantity", json!({"amount": amount, "unit": unit}))
        }
        _ => ("string", "string", value.into()),
    };
    (
        property.into(),
        json!({"snaktype": "value", "property": property, "datavalue": {"value": value, "type": kind}, "datatype": datatype}),
    )
}

fn push(map: &mut Value, (key, value): (String, Value)) {
    map[&key] = map[&key].as_array().into_iter().flatten().cloned().chain([value]).collect();
}

/// `Q1 @en=Ada enwiki P31=Q5! P108=Q2,P580=x,&P248=Q3` is Q1 with a label, a sitelink, a preferred statement, and
/// a statement with a qualifier and a reference. A value is `?` if unknown, `-` for none, `#x` for an identifier,
/// `+5` or `+5Q11573` for an amount, and `1990` or `1990-01-31` for a time. `~` after a statement deprecates it.
pub fn entity(notation: &str) -> String {
    let mut words = notation.split(' ');
    let id = words.next().unwrap();
    let mut entity = json!({"type": "item", "id": id, "labels": {}, "claims": {}, "sitelinks": {}});
    let mut claims = Map::new();
    for (number, word) in (1..).zip(words) {
        if let Some((language, text)) = word.strip_prefix('@').and_then(|label| label.split_once('=')) {
            entity["labels"][language] = json!({"language": language, "value": text});
        } else if word.starts_with('P') {
            let mut snaks = word.trim_end_matches(['!', '~']).split(',');
            let (property, main) = snak(snaks.next().unwrap());
            let mut statement = json!({"mainsnak": main, "id": format!("{id}${number}"), "rank": if word.ends_with('!') { "preferred" } else if word.ends_with('~') { "deprecated" } else { "normal" }});
            for text in snaks {
                match text.strip_prefix('&') {
                    Some(cited) => push(
                        &mut statement,
                        ("references".into(), json!({"snaks": {snak(cited).0: [snak(cited).1]}})),
                    ),
                    None => push(&mut statement["qualifiers"], snak(text)),
                }
            }
            claims.entry(property).or_insert(json!([])).as_array_mut().unwrap().push(statement);
        } else {
            entity["sitelinks"][word] = json!({"site": word, "title": id});
        }
    }
    entity["claims"] = claims.into();
    entity.to_string()
}

pub fn dump(entities: &[&str]) -> String {
    format!("[\n{}\n]\n", entities.iter().map(|notation| entity(notation)).collect::<Vec<_>>().join(",\n"))
}

/// A property entity with this datatype, and the statements of the notation.
pub fn property(notation: &str, datatype: &str) -> String {
    let mut property: Value = serde_json::from_str(&entity(notation)).unwrap();
    property["type"] = "property".into();
    property["datatype"] = datatype.into();
    property.to_string()
}

/// The same as [`entity`], with no datatype on any snak.
pub fn untyped(notation: &str) -> String {
    let mut json = entity(notation);
    while let Some(start) = json.find(r#","datatype":""#) {
        let name = start + r#","datatype":""#.len();
        json.replace_range(start..=name + json[name..].find('"').unwrap(), "");
    }
    json
}

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}
