//! `--only conforms` and `--max-kept`, from a pipe, a file and a store.

use serde_json::Value;
use wshex::{Input, Keep, Schema, Settings, Subset, Summary, Verdict, create_store};

use crate::case::{Case, parse_entities};
use crate::routes;
use crate::stores::stream;

fn cut(schema: &Schema, input: Input, settings: &Settings, subset: &Subset) -> (Vec<String>, Summary) {
    let mut text = Vec::new();
    let summary = wshex::subset(Some(schema), vec![input], settings, subset, &mut text, &mut ()).unwrap();
    (String::from_utf8(text).unwrap().lines().map(str::to_owned).collect(), summary)
}

fn id_in(line: &str) -> String {
    match serde_json::from_str::<Value>(line) {
        Ok(entity) => entity["id"].as_str().unwrap().to_owned(),
        Err(_) => line.to_owned(),
    }
}

/// `number` varies the options and the kind of input. Returns whether the trial kept fewer than the full run.
pub fn check_trials(case: &Case, number: usize) -> bool {
    let lines = case.last_lines();
    let entities = parse_entities(&lines);
    let schema = Schema::from_text("random", &case.text).unwrap();
    let mut settings = routes::settings(case);
    settings.threads = Some(1 + number % 2);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input");
    match number % 3 {
        0 => drop(create_store(&path, vec![stream(&lines)], &settings, &mut ()).unwrap()),
        _ => std::fs::write(&path, lines.join("\n") + "\n").unwrap(),
    }
    let input = || if number % 3 == 2 { stream(&lines) } else { Input::file(&path) };

    let mut full = Subset::default();
    full.only_conforming = number % 4 < 2;
    let mut kept = Vec::new();
    let mut left_out = 0;
    for (entity, verdict) in entities.iter().zip(case.verdicts(&entities, |_| {})) {
        match verdict {
            Verdict::Fails => {}
            Verdict::Undecided if full.only_conforming => left_out += 1,
            _ => kept.push(entity.id()),
        }
    }
    let names: Vec<String> = kept.iter().map(ToString::to_string).collect();
    let most = 1 + number % 5 / 2;
    let count = most.min(kept.len());

    for keep in [Keep::Id, Keep::Whole, Keep::Matched] {
        full.keep = keep;
        let (all, summary) = cut(&schema, input(), &settings, &full);
        assert_eq!(all.iter().map(|line| id_in(line)).collect::<Vec<_>>(), names, "{number} {keep:?}{case}");
        assert_eq!(summary.left_out, left_out, "{number} {keep:?}{case}");

        let mut trial = full.clone();
        trial.max_kept = Some(most as u64);
        let (first, summary) = cut(&schema, input(), &settings, &trial);
        assert_eq!(first, all[..count], "{number} {keep:?}{case}");
        assert_eq!(
            (summary.kept(), summary.reached_max_kept),
            (count as u64, count == most),
            "{number}{case}"
        );

        // What is followed and named is what it would be if just those entities were chosen.
        trial.follow = true;
        trial.labels = keep != Keep::Id;
        let mut focused = settings.clone();
        focused.selection.focus = Some(kept[..count].to_vec());
        let mut unlimited = trial.clone();
        unlimited.max_kept = None;
        unlimited.only_conforming = false;
        let expected = cut(&schema, input(), &focused, &unlimited).0;
        assert_eq!(cut(&schema, input(), &settings, &trial).0, expected, "{number} following {keep:?}{case}");
    }
    most < kept.len()
}
