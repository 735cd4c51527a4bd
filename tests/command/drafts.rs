//! Profiles, and the schemas that are drafted from them.

use serde_json::{Value, json};

use crate::common::wiki::Wiki;
use crate::common::{Scratch, assert_holds, dump, entity, property};

/// Twenty people, born in towns and villages, and what their values lead to.
fn people() -> Scratch {
    let mut notations = Vec::new();
    for number in 0..20 {
        let mut person =
            format!("Q{} @en=Ann P31=Q5 P21=Q{} P19=Q{}", 100 + number, 1 + number % 2, 200 + number);
        person += if number == 0 { " P569=1900 P569=?" } else { " P569=1900,&P248=Q3" };
        if number < 6 {
            person += &format!(" P108=Q{},P580=1950 P108=Q{} P214=#{number}", 300 + number, 400 + number);
        }
        if number == 7 {
            person += " P9=rare";
        }
        notations.push(person);
        notations.push(format!("Q{} P31=Q{}", 200 + number, 11 + number % 2));
    }
    let others = [
        "Q5 @en=human",
        "Q1 @en=male",
        "Q2 @en=female",
        "Q10 @en=settlement P279=Q11",
        "Q11 P279=Q10",
        "Q12 P279=Q10",
    ];
    let all: Vec<&str> = notations.iter().map(String::as_str).chain(others).collect();
    let scratch = Scratch::with("", &all);
    scratch.write(
        "p",
        property("P19 @en=birthplace", "wikibase-item") + "\n" + &property("P580 @en=start", "time"),
    );
    scratch
}

#[test]
fn a_profile_counts_statements_values_classes_qualifiers_and_references() {
    let scratch = people();
    let rows = scratch.run("profile --claim P31:Q5 --format jsonl --top 2 d p").rows();
    let row = |name: &str| rows.iter().find(|row| row["property"] == name).unwrap();
    let fields = |name: &str, members: &str| {
        members.split(' ').map(|member| row(name)[member].clone()).collect::<Value>()
    };
    assert_eq!(
        fields("P108", "entities statements share min max datatype"),
        json!([6, 12, 0.3, 2, 2, "wikibase-item"])
    );
    assert_eq!(row("P108")["qualifiers"], json!([{"value": "P580", "label": "start", "count": 6}]));
    assert_eq!(
        fields("P569", "with_references unknown_values several distinct_values"),
        json!([19, 1, 1, 1])
    );
    assert_eq!(row("P21")["values"][1], json!({"value": "Q2", "label": "female", "count": 10}));
    assert_eq!(fields("P19", "label known_values"), json!(["birthplace", 20]));
    assert_eq!(row("P19")["classes"][1], json!({"value": "Q12", "label": null, "count": 10}));
    assert_eq!(fields("labels.en", "kind entities"), json!(["term", 20]));

    let text = scratch.run("profile --claim P31:Q5 --min-share 0.5 d p").out;
    assert_holds(&text, "100% 20  birthplace (P19), wikibase-item\n");
    assert_holds(&text, "values     2 different: male (Q1) 50%, female (Q2) 50%\n");
    assert!(!text.contains("P108"), "{text}");
    assert_eq!(scratch.run("profile --instance-of Q10 d").out.lines().next(), Some("20 entities"));
}

#[test]
fn the_text_of_users_stays_text_in_a_profile_and_a_draft() {
    let scratch = Scratch::with("", &["Q1 P31=Q5 P1=a\u{1b}[2J"]);
    scratch.write("p", property("P1 @en==cmd()\n}", "string") + "\n" + &entity("Q5 @en=>{\u{202e}"));
    let table = scratch.run("profile --claim P1 --format csv d p").out;
    assert_holds(&table, "P1,\"'=cmd() }\",property");
    assert!(!scratch.run("profile --claim P1 d p").out.contains(['\u{1b}', '\u{202e}']));
    scratch.run("draft --claim P1 d p -o s.wshex");
    assert_eq!(scratch.verdicts("-s s.wshex --claim P1 d"), "Q1 conforms");
}

#[test]
fn counts_of_many_different_values_are_exact() {
    let line =
        |number: usize| entity(&format!("Q{number} P1=v{number} P1=w{} P2=Q{number}", number % 3)) + "\n";
    let scratch = Scratch::new();
    scratch.write("d", (1..=21_000).map(line).collect::<String>());
    let rows = scratch.run("profile --format jsonl --top 1 --memory 1M d").rows();
    assert_eq!(
        [&rows[0]["distinct_values"], &rows[0]["values"][0]["count"], &rows[1]["known_values"]],
        [21_003, 7000, 21_000]
    );
}

#[test]
fn a_draft_says_what_is_usual_and_leaves_out_what_is_rare() {
    let scratch = people();
    let draft = scratch.run("draft --claim P31:Q5 d p").out;
    let expected = "\
<Human> Label (en -> .) {
  :P31 [ :Q5 ] ;  # 100%: human
  :P19 @<Settlement> ;  # birthplace, 100%
  :P21 [ :Q1 :Q2 ] ;  # 100%: male, female
  :P569 Time ;  # 100%; 90% cited, mostly by P248

  # Optional
  :P108 Item {|  # 30%
    :P580 Time ?  # start, 50%
  |} * ;

  # Optional identifiers
  :P214 ExternalIdentifier ?  # 30%

  # Left out: 1 rarer property.
}

<Settlement> InstanceOf [ :Q10 ]  # settlement
";
    assert_holds(&draft, expected);
    assert_eq!(scratch.pipe("fmt", draft.clone()).out, draft);
}

#[test]
fn a_draft_finds_the_odd_one_unless_the_threshold_is_one() {
    let scratch = people();
    for name in ["s.wshex", "s.shex"] {
        for (threshold, failing) in [("0.9", "Q100"), ("1", "")] {
            scratch.run(&format!("draft --claim P31:Q5 --threshold {threshold} d p -o {name}"));
            assert_eq!(scratch.run(&format!("check {name}")).err, format!("{name}: ok\n"));
            let found = scratch.verdicts(&format!("-s {name} --claim P31:Q5 --show fails,undecided d"));
            assert_eq!(found.trim_end_matches(" fails"), failing, "{}", scratch.read(name));
        }
    }
    assert_holds(&scratch.read("s.shex"), "wdt:P569 xsd:dateTime OR NONLITERAL + ;");
    assert_holds(&scratch.read("s.shex"), "# SELECT ?item WHERE { ?item wdt:P31 wd:Q5 } LIMIT 10");
}

#[test]
fn a_lexeme_is_drafted_with_its_forms_and_senses() {
    let lexeme = |number: usize| {
        let text = json!({"en": {"language": "en", "value": "run"}});
        let form =
            json!({"id": format!("L{number}-F1"), "representations": text, "grammaticalFeatures": ["Q3"]});
        let sense = json!({"id": format!("L{number}-S1"), "glosses": text});
        let id = format!("L{number}");
        json!({"id": id, "lemmas": text, "language": "Q1", "lexicalCategory": "Q2", "forms": [form], "senses": [sense]})
    };
    let scratch = Scratch::new();
    scratch.write("d", (1..=5).map(|number| lexeme(number).to_string() + "\n").collect::<String>());
    let draft = scratch.run("draft d").out;
    for line in ["Language [ :Q1 ] ;", "Forms @<Form> ;", "GrammaticalFeature [ :Q3 ] ;", "Gloss .  #"] {
        assert_holds(&draft, line);
    }
    scratch.run("draft d -o s.shex");
    assert_eq!(scratch.verdicts("-s s.shex --focus L5 d"), "L5 conforms");
    assert_holds(&scratch.run("profile d --format csv").out, "\nforms.representations.en,,term,,5,1,5,");
}

#[test]
fn a_draft_of_another_wikibase_is_in_its_namespace() {
    let scratch = Scratch::with("", &["Q1 P1=Q5", "Q2 P1=Q5"]);
    scratch.write("ids", "concept-uri = https://a.example/entity/\ninstance-of = P1");
    assert_holds(&scratch.run("draft d --ids ids").out, "PREFIX : <https://a.example/entity/>");
    assert_holds(
        &scratch.run("draft d --ids ids --to shex").out,
        "PREFIX wdt: <https://a.example/prop/direct/>",
    );
}

#[test]
fn fetched_entities_bring_the_classes_of_their_values() {
    let wiki = Wiki::with(&[
        "Q1 P19=Q11",
        "Q2 P19=Q12",
        "Q3 P19=Q13",
        "Q11 P31=Q9",
        "Q12 P31=Q9",
        "Q13 P31=Q9",
        "Q9 @en=town",
    ]);
    let ran = Scratch::new().run(&format!("draft Q1 Q2 Q3 --wikibase {}", wiki.url));
    assert_holds(&ran.out, "# Drafted from 3 entities.");
    assert_holds(&ran.out, "<Town> InstanceOf [ :Q9 ]");
}

#[test]
fn what_cannot_be_drafted_is_refused() {
    let scratch = Scratch::new();
    scratch.write("d", dump(&["Q1 P1=x"]));
    for (arguments, message) in [
        ("--threshold 90", "--threshold is a share from 0 to 1"),
        ("--threshold NaN", "--threshold is a share from 0 to 1"),
        ("--claim P2 -o s.wshex", "there is nothing to draft a schema from"),
    ] {
        let ran = scratch.run(&format!("draft d {arguments}"));
        assert_holds(&ran.err, message);
        assert_eq!(ran.exit, 2);
    }
    assert_eq!(scratch.files(), ["d"]);
}
