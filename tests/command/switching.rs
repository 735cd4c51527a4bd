//! What users of wikibase-dump-filter bring along. `peers/compare_dump_filter.py` compares with the tool itself.

use serde_json::{Value, json};

use crate::common::{Scratch, assert_holds, untyped};

const ANN: &str =
    "Q1 @en=Ann enwiki P31=Q5 P31=Q5 P31=Q6~ P19=Q8 P19=Q9,P580=1990,&P248=Q3! P20=? P2048=+1.50Q11573";

fn only_row(scratch: &Scratch, options: &str) -> Value {
    let ran = scratch.run(&format!("subset {options} d"));
    assert_eq!((ran.exit, ran.rows().len()), (0, 1), "{}", ran.err);
    ran.rows().remove(0)
}

#[test]
fn simplify_gives_the_best_values_once_with_or_without_datatypes() {
    let scratch = Scratch::with("", &[ANN]);
    let expected = json!({
        "id": "Q1", "type": "item", "labels": {"en": "Ann"}, "sitelinks": {"enwiki": "Q1"},
        "claims": {"P31": ["Q5"], "P19": ["Q9"], "P20": [], "P2048": [1.5]},
    });
    assert_eq!(only_row(&scratch, "--simplify"), expected);
    let dump: Value = serde_json::from_str(&scratch.run("subset --simplify --format dump d").out).unwrap();
    assert_eq!(dump, json!([expected]));
    scratch.write("d", untyped(ANN));
    assert_eq!(only_row(&scratch, "--simplify"), expected);
}

#[test]
fn simplify_takes_its_options_in_each_spelling() {
    let scratch = Scratch::with("", &[ANN]);
    let cited = json!([{"value": "Q9", "qualifiers": {"P580": ["1990"]}, "references": [{"P248": ["Q3"]}]}]);
    for (options, property, expected) in [
        (" keepQualifiers=true&keepReferences=true&timeConverter=simple-day", "P19", cited),
        ("=keepNonTruthy=true", "P31", json!(["Q5", "Q6"])),
        (" keepNonDeprecated=true&keepIds=false", "P19", json!(["Q8", "Q9"])),
        (r#" {"keepRichValues":"true"}"#, "P2048", json!([{"amount": 1.5, "unit": "Q11573"}])),
        (r#" {"somevalueValue":null}"#, "P20", json!([null])),
        (" keepSnaktypes=true", "P20", json!([{"snaktype": "somevalue"}])),
        (" entityPrefix=wd&propertyPrefix=wdt", "wdt:P19", json!(["wd:Q9"])),
    ] {
        assert_eq!(
            only_row(&scratch, &format!("--simplify{options}"))["claims"][property],
            expected,
            "{options}"
        );
    }
}

#[test]
fn what_cannot_be_simplified_is_damage_and_the_rest_is_written() {
    let scratch = Scratch::new();
    scratch.write(
        "d",
        "{\"id\":\"Q1\",\"claims\":{\"P1\":[{\"mainsnak\":{\"snaktype\":\"value\"}}]}}\n{\"id\":\"Q2\"}\n",
    );
    let ran = scratch.run("subset --simplify d");
    assert_eq!((ran.exit, ran.out.as_str()), (2, "{\"id\":\"Q2\"}\n"));
}

#[test]
fn members_are_kept_or_omitted() {
    let scratch = Scratch::with("", &[ANN]);
    for (options, expected) in [
        ("--keep id,labels", "id labels"),
        ("--keep sitelinks", "sitelinks"),
        ("--keep labels,claims --simplify", "labels claims"),
        ("--omit type,id,claims", "labels sitelinks"),
    ] {
        let row = only_row(&scratch, options);
        let members: Vec<&str> = row.as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(members.join(" "), expected, "{options}");
    }
    assert_eq!(scratch.run("subset --keep id d").out, "Q1\n");
}

#[test]
fn their_habits_get_an_error_that_names_our_way() {
    let scratch = Scratch::with("", &[ANN]);
    scratch.write("claim", "P31:Q5");
    for (arguments, advice) in [
        ("subset -o aliases,claims d", "--omit aliases,claims"),
        ("subset -t item d", "wshex subset --type"),
        ("subset -c P31 d", "wshex subset --claim"),
        ("subset -i enwiki d", "wshex subset --sitelink"),
        ("subset -k labels d", "wshex subset --keep"),
        ("subset -l en d", "wshex subset --languages"),
        ("subset d -s", "is --simplify"),
        ("subset -s keepIds=true d", "--simplify 'keepIds=true'"),
        ("subset -p d", "progress shows on a terminal"),
        ("subset --progress d", "progress shows on a terminal"),
        ("subset -z d", "has no counterpart"),
        ("subset --include-size d", "has no counterpart"),
        ("subset -V", "wshex --version"),
        ("subset --type both d", "leave --type out"),
        ("subset --claim ./claim d", "--claim @./claim"),
        ("--claim P31:Q5", "wshex subset --claim"),
        ("subset --simplify keepQualifier=true d", "`keepQualifier` is no option"),
        ("subset --simplify timeConverter=unix d", "iso, epoch"),
        ("subset --simplify --format csv d", "ndjson or dump"),
        ("subset --keep claims --format csv d", "need the member `id`"),
        ("subset --keep matched,labels d", "stand alone"),
    ] {
        let ran = scratch.run(arguments);
        assert_eq!((ran.exit, ran.out.as_str()), (2, ""), "{arguments}");
        assert_holds(&ran.err, advice);
    }
    assert_eq!(scratch.files(), ["claim", "d", "s"]);
}

#[test]
fn a_file_can_still_have_the_name_of_a_member() {
    let scratch = Scratch::with("", &[ANN]);
    assert_holds(&scratch.run("subset -o claims d").err, "--omit claims");
    assert_eq!(scratch.run("subset -q -o ./aliases,claims d").err, "");
    assert_eq!(scratch.files(), ["aliases,claims", "claims", "d", "s"]);
}
