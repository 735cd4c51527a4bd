//! Keeping a store current: daily files by hand, and `--from-wiki` against a wiki with a random past.

use std::sync::mpsc::channel;
use std::time::Duration;

use fastrand::Rng;
use serde_json::Value;
use wikibase_dump::clock::{self, DAY};

use crate::common::history::{History, LiveWiki, RECENT_CHANGES_KEPT};
use crate::common::{Scratch, assert_holds, entity, property, untyped};

const ITEMS: u32 = 14;

fn add_properties(history: &mut History) {
    for (id, datatype) in [("P2", "external-id"), ("P31", "wikibase-item"), ("P279", "wikibase-item")] {
        history.edit(&property(id, datatype));
    }
}

fn random_event(history: &mut History, random: &mut Rng) {
    let id = format!("Q{}", random.u32(1..=ITEMS));
    let mut class = || format!("Q{}", random.u32(1..=5));
    let (own_class, parent) = (class(), class());
    match random.u8(..10) {
        0..6 if history.is_deleted(&id) => history.restore(&id),
        _ if history.is_deleted(&id) => {}
        0 if history.exists(&id) => history.delete(&id),
        1 if history.exists(&id) && parent != id => history.merge(&id, &parent),
        2..6 => history.edit(&entity(&format!("{id} P31={own_class} P279={parent}"))),
        _ => history.edit(&entity(&format!("{id} P31={own_class} P2=#{}", random.u32(..)))),
    }
}

/// Lets some hours pass, with events. A daily file is written in each night.
fn live(history: &mut History, hours: u64, random: &mut Rng) {
    for _ in 0..hours {
        history.now += 3600;
        if history.now % DAY == 3 * 3600 && random.u8(..8) > 0 {
            history.write_daily_file(random.u8(..6) > 0);
        }
        if random.u8(..5) == 0 {
            random_event(history, random);
        }
    }
}

/// Its entities, and where each id leads.
fn contents(scratch: &Scratch, store: &str) -> (Vec<Value>, Vec<Option<String>>) {
    let mut entities = scratch.run(&format!("subset {store}")).rows();
    entities.sort_by_key(|entity| entity["id"].to_string());
    let store = wshex::Store::open(scratch.path(store)).unwrap();
    let target = |number: u32| {
        let (_, json) = store.get(format!("Q{number}").parse().unwrap()).unwrap()?;
        let entity = wshex::Entity::from_json(&json).unwrap();
        Some(entity.stands_for().unwrap_or(entity.id()).to_string())
    };
    (entities, (1..=ITEMS).map(target).collect())
}

fn info(scratch: &Scratch) -> Value {
    scratch.run("store info --json s").rows().remove(0)
}

#[track_caller]
fn assert_is_as_the_wiki(scratch: &Scratch, wiki: &LiveWiki, part: &str, case: &str) {
    _ = std::fs::remove_dir_all(scratch.path("fresh"));
    // When a chosen class is merged, the store chooses its target too.
    let mut part = part.to_owned();
    if let Some(own) = wshex::Store::open(scratch.path("s")).unwrap().info().part {
        for class in own.instance_of.iter().skip(1) {
            part += &format!(" --instance-of {class}");
        }
    }
    let made = scratch.pipe(&format!("store create fresh {part}"), wiki.history().dump(true));
    assert_eq!(made.exit, 0, "{}", made.err);
    assert_eq!(contents(scratch, "s"), contents(scratch, "fresh"), "{case}");
}

/// Kills the update some moments after one of its requests.
fn run_and_kill(scratch: &Scratch, wiki: &LiveWiki, arguments: &str, random: &mut Rng) {
    let (sender, alarm) = channel();
    wiki.history().alarm = Some((random.usize(1..25), sender));
    let mut child = scratch.command(arguments).spawn().unwrap();
    while alarm.recv_timeout(Duration::from_millis(10)).is_err() && child.try_wait().unwrap().is_none() {}
    std::thread::sleep(Duration::from_micros(random.u64(..20_000)));
    _ = child.kill();
    child.wait().unwrap();
    wiki.history().alarm = None;
}

fn follow_a_random_history(seed: u64, part: &str) {
    let random = &mut Rng::with_seed(seed);
    let wiki = LiveWiki::start();
    let scratch = Scratch::new();
    let dump = {
        let history = &mut *wiki.history();
        add_properties(history);
        live(history, 12 * 24, random);
        // A dump is no snapshot: each entity is read when its turn comes.
        let mut dump: String = ["P2", "P31", "P279"].iter().filter_map(|id| history.line(id, true)).collect();
        for number in 1..=ITEMS {
            live(history, 1, random);
            dump.extend(history.line(&format!("Q{number}"), true));
        }
        history.edit(&entity("Q99"));
        dump + &history.line("Q99", true).unwrap()
    };
    assert_eq!(scratch.pipe(&format!("store create s {part}"), dump).exit, 0);
    let source = if seed % 4 == 3 { format!("--wikibase {}", wiki.url) } else { wiki.options() };
    let update = format!("store update s --from-wiki {source}");
    for round in 0..6 {
        let case = format!("seed {seed}, round {round}, {part}");
        let hours = random.u64(1..[6, 50, 150][round % 3]);
        live(&mut wiki.history(), hours, random);
        if random.bool() {
            run_and_kill(&scratch, &wiki, &update, random);
        }
        if random.bool() {
            wiki.history().mishaps = Some(random.fork());
            if scratch.run(&update).exit == 0 {
                assert_is_as_the_wiki(&scratch, &wiki, part, &case);
            }
            wiki.history().mishaps = None;
        }
        let has_late_rows = round % 3 == 1;
        wiki.history().rows_are_late = has_late_rows;
        random_event(&mut wiki.history(), random);
        wiki.history().now += 3600 * u64::from(!has_late_rows);
        let ran = scratch.run(&update);
        assert_eq!(ran.exit, 0, "{case}: {}", ran.err);
        assert_eq!(info(&scratch)["current_as_of"], clock::format(wiki.history().now), "{case}");
        wiki.history().catch_up();
        if !has_late_rows {
            assert_is_as_the_wiki(&scratch, &wiki, part, &case);
        }
    }
    assert_eq!(scratch.run("store verify s").exit, 0);
}

/// Set WSHEX_ROUNDS to multiply them for a longer search.
fn seeds(first: u64) -> impl Iterator<Item = u64> {
    let rounds: u64 = std::env::var("WSHEX_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    first..first + 2 * rounds
}

#[test]
fn a_store_that_follows_a_random_history_equals_one_made_of_its_end() {
    seeds(2).for_each(|seed| follow_a_random_history(seed, ""));
}

#[test]
fn so_does_a_store_of_some_claims_or_ids() {
    seeds(100).for_each(|seed| follow_a_random_history(seed, "--claim P31:Q1,Q2"));
    follow_a_random_history(200, "--focus Q1,Q2,Q3,Q8,Q13");
}

#[test]
fn so_does_a_store_of_the_instances_of_a_class() {
    seeds(302).for_each(|seed| follow_a_random_history(seed, "--instance-of Q1"));
}

#[test]
fn daily_files_give_the_same_in_any_order_and_twice_over() {
    for (seed, part) in [(1, ""), (2, "--claim P31:Q1,Q2")] {
        let random = &mut Rng::with_seed(seed);
        let wiki = LiveWiki::start();
        let scratch = Scratch::new();
        add_properties(&mut wiki.history());
        assert_eq!(scratch.pipe(&format!("store create s {part}"), wiki.history().dump(true)).exit, 0);
        for _ in 0..5 {
            let history = &mut *wiki.history();
            for _ in 0..12 {
                history.edit(&entity(&format!(
                    "Q{} P31=Q{} P2=#x",
                    random.u32(1..=ITEMS),
                    random.u32(1..=4)
                )));
            }
            history.merge(&format!("Q{}", random.u32(2..=ITEMS)), "Q1");
            history.now += DAY;
            history.write_daily_file(true);
        }
        let mut dates: Vec<String> =
            wiki.history().days.keys().flat_map(|date| [date.clone(), date.clone()]).collect();
        random.shuffle(&mut dates);
        for date in &dates {
            scratch.write(date, &wiki.history().days[date].file);
            assert_eq!(scratch.run(&format!("store update s {date}")).exit, 0);
        }
        assert_is_as_the_wiki(&scratch, &wiki, part, part);
        let before = scratch.run("subset s").out;
        assert_holds(&scratch.run(&format!("store update s {}", dates[0])).err, "outdated");
        assert_eq!(scratch.run("subset s").out, before);
    }
}

/// A wiki with Q1 and Q2, and a store `s` of it.
fn wiki_and_store() -> (LiveWiki, Scratch) {
    let wiki = LiveWiki::start();
    let scratch = Scratch::new();
    for notation in ["Q1 P31=Q5", "Q2 P31=Q5"] {
        wiki.history().edit(&entity(notation));
    }
    assert_eq!(scratch.pipe("store create s", wiki.history().dump(false)).exit, 0);
    wiki.history().now += 60;
    (wiki, scratch)
}

#[test]
fn a_deleted_entity_does_not_come_back_through_an_older_file() {
    let (wiki, scratch) = wiki_and_store();
    for notation in ["Q2 P31=Q6", "Q3"] {
        wiki.history().edit(&entity(notation));
    }
    wiki.history().now += DAY;
    wiki.history().write_daily_file(true);
    scratch.write("day", &wiki.history().days["20260102"].file);
    assert_holds(&scratch.run("store update s --delete Q2,Q3").err, "no Q3 to delete");
    assert_eq!(scratch.run("store update s day").exit, 0);
    assert_eq!(scratch.ids("s"), "Q1");

    // What the wiki says now is no older file.
    assert_eq!(scratch.run(&format!("store update s Q2 --wikibase {}", wiki.url)).exit, 0);
    assert_eq!(scratch.ids("s"), "Q1 Q2");
}

#[test]
fn whole_daily_files_spare_requests_and_the_amount_is_told_first() {
    let (wiki, scratch) = wiki_and_store();
    wiki.history().now -= 8 * DAY;
    for day in 0..12 {
        let history = &mut *wiki.history();
        history.now += DAY;
        history.write_daily_file(true);
        if day > 8 {
            history.edit(&entity(&format!("Q{day}")));
        }
    }
    let ran = scratch.run(&format!("store update s --from-wiki {}", wiki.options()));
    assert_holds(&ran.err, "fetching 12 daily files, 1 MB in all\nfetching 1 entity in 1 request\n3 added");
    let asked: Vec<_> =
        wiki.history().requests.iter().filter_map(|request| request.parameters.get("ids").cloned()).collect();
    assert_eq!(asked, ["Q11"]);
    assert!(!scratch.path(".cache").exists());

    wiki.history().requests.clear();
    wiki.history().now += DAY;
    assert_holds(
        &scratch.run(&format!("store update s --from-wiki {}", wiki.options())).err,
        "nothing changed",
    );
    assert!(!wiki.history().requests.iter().any(|request| request.path.ends_with("bz2")));
}

#[test]
fn a_daily_file_that_does_not_match_its_checksum_is_made_up_for() {
    let (wiki, scratch) = wiki_and_store();
    wiki.history().edit(&entity("Q3"));
    wiki.history().now += DAY;
    wiki.history().write_daily_file(true);
    wiki.history().days.get_mut("20260102").unwrap().file.push(0);
    let ran = scratch.run(&format!("store update s --from-wiki {}", wiki.options()));
    assert_holds(&ran.err, "its checksum is");
    assert_eq!((ran.exit, scratch.ids("s").as_str(), &info(&scratch)["damaged"]), (0, "Q1 Q2 Q3", &0.into()));
}

#[test]
fn a_gap_that_the_wiki_has_forgotten_is_an_error_but_a_quiet_time_is_none() {
    let (wiki, scratch) = wiki_and_store();
    let update = format!("store update s --from-wiki {}", wiki.options());
    wiki.history().now += 2 * RECENT_CHANGES_KEPT;
    wiki.history().edit(&entity("Q3"));
    assert_eq!(scratch.run(&update).exit, 0);
    let current = info(&scratch)["current_as_of"].clone();

    wiki.history().now += DAY;
    wiki.history().edit(&entity("Q4"));
    wiki.history().now += 2 * RECENT_CHANGES_KEPT;
    wiki.history().edit(&entity("Q5"));
    let ran = scratch.run(&update);
    assert_holds(&ran.err, "remembers its changes only since 2026-05-02T00:01:00Z; make the store anew");
    assert_eq!((ran.exit, &info(&scratch)["current_as_of"]), (2, &current));
    assert_eq!(scratch.run(&format!("{update} --since 2026-05-01")).exit, 0);
    assert_eq!(scratch.ids("s"), "Q1 Q2 Q3 Q5");
}

#[test]
fn an_answer_from_before_the_last_edit_does_not_make_a_store_current() {
    let (wiki, scratch) = wiki_and_store();
    let update = format!("store update s --from-wiki --wikibase {}", wiki.url);
    wiki.history().edit(&entity("Q2 P31=Q6"));
    wiki.history().lagging.push("Q2".to_owned());
    let ran = scratch.run(&update);
    assert_holds(&ran.err, "not current yet");
    assert_eq!((ran.exit, &info(&scratch)["current_as_of"]), (2, &Value::Null));
    wiki.history().lagging.clear();
    assert_eq!((scratch.run(&update).exit, scratch.ids("--claim P31:Q6 s").as_str()), (0, "Q2"));
}

#[test]
fn info_and_every_report_say_how_current_a_store_is() {
    let (wiki, scratch) = wiki_and_store();
    scratch.write("schema", "<S> {}");
    assert_holds(
        &scratch.run("validate -s schema s").err,
        "not been brought up to date; its newest edit is of 2026-01-01T00:00:00Z",
    );
    scratch.run(&format!("store update s --from-wiki --wikibase {}", wiki.url));
    let words = format!("with {} as of 2026-01-01T00:01:00Z", wiki.url.trim_start_matches("http://"));
    for job in ["validate -s schema", "subset", "constraints check", "infer"] {
        assert_holds(&scratch.run(&format!("{job} s")).err, &words);
    }
    for job in ["store info", "validate -s schema --format html", "constraints check --format html"] {
        assert_holds(&scratch.run(&format!("{job} s")).out, &words);
    }
}

#[test]
fn what_cannot_be_followed_is_refused_with_advice() {
    let (wiki, scratch) = wiki_and_store();
    let refusal = |arguments: &str| {
        let ran = scratch.run(&format!("store update --from-wiki {arguments}"));
        assert_eq!(ran.exit, 2, "{}", ran.err);
        ran.err
    };
    assert_holds(&refusal(&format!("s --offline {}", wiki.options())), "offline");
    assert!(wiki.history().requests.is_empty());
    assert_holds(&refusal(&format!("s --since yesterday {}", wiki.options())), "such as 2026-01-31");
    assert_holds(&refusal(&format!("s --since 2030-01-01 {}", wiki.options())), "later than the clock");
    scratch.pipe("store create undated", entity("Q1"));
    assert_holds(&refusal(&format!("undated {}", wiki.options())), "say with --since");
    scratch.run(&format!("store update s --from-wiki {}", wiki.options()));
    assert_holds(&refusal(&format!("s {}", LiveWiki::start().options())), "this store follows");
}

#[test]
fn a_store_of_another_wiki_is_left_as_it_was() {
    let [own, other] = [LiveWiki::start(), LiveWiki::start()];
    for value in ["a", "b", "c"] {
        own.history().edit(&entity(&format!("Q1 P2={value}")));
    }
    other.history().edit(&entity("Q1 P2=z"));
    let scratch = Scratch::new();
    scratch.pipe("store create s --focus Q1", own.history().dump(true));
    scratch.run(&format!(
        "store create fetched Q1 --wikibase {}",
        own.options().split_whitespace().nth(1).unwrap()
    ));
    for (store, message) in [("s", "do not look like those of"), ("fetched", "this store follows")] {
        assert_holds(
            &scratch.run(&format!("store update {store} --from-wiki {}", other.options())).err,
            message,
        );
        assert_eq!(scratch.ids(&format!("--claim P2 {store}")), "Q1");
        assert_holds(&scratch.run(&format!("subset {store}")).out, "\"c\"");
    }
}

#[test]
fn a_part_follows_the_merges_of_its_ids_and_of_its_class() {
    let wiki = LiveWiki::start();
    for notation in ["Q1 P31=Q5", "Q2 P31=Q6", "Q5", "Q6"] {
        wiki.history().edit(&entity(notation));
    }
    let scratch = Scratch::new();
    scratch.pipe("store create listed --focus Q5", wiki.history().dump(true));
    scratch.pipe("store create instances --instance-of Q5", wiki.history().dump(true));
    wiki.history().now += 3600;
    wiki.history().merge("Q5", "Q6");
    wiki.history().edit(&entity("Q1 P31=Q6"));
    wiki.history().catch_up();

    assert_eq!(scratch.run(&format!("store update listed --from-wiki {}", wiki.options())).exit, 0);
    scratch.pipe("store create later --focus Q5", wiki.history().dump(true));
    assert_eq!([scratch.ids("listed"), scratch.ids("later")], ["Q6", "Q6"]);
    assert_holds(
        &scratch.run(&format!("store update instances --from-wiki {}", wiki.options())).err,
        "Q5 is merged into Q6",
    );
    assert_eq!(scratch.ids("instances"), "Q1 Q2");
}

/// A daily file with one revision of each of these.
fn daily_file(first_revision: u64, entities: &[String]) -> String {
    let mut xml = "<mediawiki>".to_owned();
    for (revision, json) in (first_revision..).zip(entities) {
        let text = json.replace('"', "&quot;");
        xml += &format!(
            "<page><title>{revision}</title><revision><id>{revision}</id><model>wikibase-item</model><text>{text}</text></revision></page>"
        );
    }
    xml + "</mediawiki>"
}

#[test]
fn a_datatype_is_filled_in_whenever_its_property_comes() {
    let uses = ["Q1 P9=#a P2=#b", "Q2 P2=#a,P9=#b", "Q3 P2=#a,&P9=#b", "Q4 P2=#a"];
    let new_property = property("P9", "external-id");
    let scratch = Scratch::new();
    scratch.write("base", property("P2", "external-id") + "\n" + &entity("Q5 P9=#a"));
    scratch.write("uses", daily_file(10, &uses.map(untyped)));
    scratch.write("made", daily_file(20, std::slice::from_ref(&new_property)));
    scratch.write("both", daily_file(10, &[&uses.map(untyped)[..], &[new_property]].concat()));
    let histories: [&[&str]; 7] = [
        &["base", "both"],
        &["base", "uses made"],
        &["base", "made uses"],
        &["base", "uses", "made", "uses"],
        &["base", "made", "uses"],
        &["base uses made"],
        &["base --type item", "uses", "made"],
    ];
    for (number, history) in histories.into_iter().enumerate() {
        assert_eq!(scratch.run(&format!("store create s{number} {}", history[0])).exit, 0);
        for files in &history[1..] {
            let ran = scratch.run(&format!("store update s{number} {files}"));
            assert!(ran.exit == 0 && !ran.err.contains("replaced"), "{history:?}: {}", ran.err);
        }
        let items = scratch.run(&format!("subset s{number} --type item")).out;
        assert_eq!(items.lines().count(), 5, "{history:?}");
        assert_eq!(items.matches(r#""datatype":"external-id""#).count(), 8, "{history:?}: {items}");
        assert_eq!(scratch.run(&format!("store verify s{number}")).exit, 0, "{history:?}");
    }
}
