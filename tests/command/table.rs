//! Tables: their columns, their values and their formats.

use serde_json::{Value, json};

use crate::common::wiki::Wiki;
use crate::common::{Scratch, assert_holds, entity, property};

const BORN: &str = "<S> @<Human> AND { :P19 @<Place> ; :P39 . {| :P580 . |} * ; ^:P40 . * }\n<Human> { :P31 . }\n<Place> { :P17 . }";
const WORLD: [&str; 7] = [
    "Q1 @en=Ann P31=Q5 P19=Q8 P19=Q9! P569=1752 P39=Q20,P580=1780-05-04 P39=Q21 P39=- P2048=+1.5Q30",
    "Q2 @de=Bo @mul=Bob P31=Q5 P19=Q8 P19=Q10 P569=? enwiki",
    "Q3 P31=Q5 P19=Q77",
    "Q8 @en=Rye P17=Q7",
    "Q9 @mul=Ely P17=Q7",
    "Q10 P17=Q7",
    "Q7 @en=England",
];

fn rows(scratch: &Scratch, arguments: &str) -> Vec<Value> {
    let ran = scratch.run(&format!("table --format jsonl {arguments}"));
    assert_eq!(ran.exit, 0, "{}", ran.err);
    ran.rows()
}

/// An entity with one statement of P1 for each of some values.
fn with_values(kind: &str, values: &[Value]) -> String {
    let statement = |value| json!({"mainsnak": {"snaktype": "value", "datavalue": {"type": kind, "value": value}}, "rank": "normal"});
    json!({"id": "Q1", "claims": {"P1": values.iter().map(statement).collect::<Value>()}}).to_string()
}

#[test]
fn a_row_has_best_values_with_labels_units_and_precisions() {
    let scratch = Scratch::with("", &WORLD);
    scratch.write("units", entity("Q30 @en=metre"));
    let ran = scratch.run("table --focus Q1 --columns P19,P569,height=P2048 d units");
    let expected = "id,label,P19,P19_label,P569,P569_precision,P569_year,height,height_unit,height_unit_label\r\n\
                    Q1,Ann,Q9,Ely,1752-01-01,9,1752,1.5,Q30,metre\r\n";
    assert_eq!((ran.out.as_str(), ran.err.as_str()), (expected, "wrote 1 row from 8 entities\n"));
    let row = &rows(&scratch, "--focus Q2 --language de-AT --columns sitelinks.enwiki,P569 d")[0];
    assert_eq!(row, &json!({"id": "Q2", "label": "Bo", "sitelinks.enwiki": "Q2", "P569": null}));
}

#[test]
fn a_column_follows_references_or_takes_a_qualifier() {
    let scratch = Scratch::with("", &WORLD);
    scratch.run("store create wd d");
    for input in ["d", "wd"] {
        let found = rows(&scratch, &format!("--claim P31:Q5 --columns P19/P17,P39,P39.P580 {input}"));
        let column = |name: &str| found.iter().map(|row| row[name].clone()).collect::<Value>();
        assert_eq!(column("P19/P17_label"), json!(["England", "England", null]));
        assert_eq!(column("P39"), json!([["Q20", "Q21"], null, null]));
        assert_eq!(column("P39.P580"), json!([["1780-05-04", null], null, null]));
    }
    assert_holds(
        &scratch.run("table --columns P19/P17 d").err,
        "could not follow 1 reference to entities that the input lacks",
    );
}

#[test]
fn a_schema_gives_the_columns_and_a_verdict() {
    let scratch = Scratch::with(BORN, &WORLD);
    let ran = scratch.run("table -s s --claim P31 --lists never --format tsv d");
    let expected = "id\tlabel\tverdict\tP31\tP31_label\tP19\tP19_label\tP39\tP39_label\n\
                    Q1\tAnn\tfails\tQ5\t\tQ9\tEly\tQ20\t\n\
                    Q2\tBob\tfails\tQ5\t\tQ8\tRye\t\t\n\
                    Q3\t\tundecided\tQ5\t\tQ77\t\t\t\n";
    assert_eq!(ran.out, expected);
    let conforming = rows(&scratch, "-s s --shape Place --only conforms --lists always d");
    assert_eq!(conforming.iter().map(|row| row["id"].clone()).collect::<Value>(), json!(["Q8", "Q9", "Q10"]));
    assert_eq!(conforming[0]["P17"], json!(["Q7"]));
}

#[test]
fn dates_parse_or_are_empty_beside_their_year() {
    let time = |time: &str, precision: u8, calendar: &str| json!({"time": format!("{time}T00:00:00Z"), "precision": precision, "calendarmodel": format!("http://www.wikidata.org/entity/{calendar}")});
    let (gregorian, julian) = ("Q1985727", "Q1985786");
    let times = [
        time("+00000001952-03-00", 10, gregorian),
        time("+1952-03-11", 9, gregorian),
        time("+1900-06-31", 11, gregorian),
        time("+1616-04-23", 11, julian),
        time("+1500-00-00", 9, julian),
        time("-0044-03-15", 11, julian),
        time("-0001-00-00", 9, gregorian),
        time("+0000-00-00", 9, gregorian),
        time("-13798000000-00-00", 3, gregorian),
        time("+10000-00-00", 9, gregorian),
    ];
    let scratch = Scratch::new();
    scratch.write("d", with_values("time", &times));
    let row = &rows(&scratch, "--columns P1 d")[0];
    assert_eq!(
        row["P1"],
        json!([
            "1952-03-01",
            "1952-01-01",
            "1900-06-30",
            "1616-05-03",
            "1500-01-01",
            null,
            null,
            null,
            null,
            null
        ])
    );
    assert_eq!(
        row["P1_year"],
        json!([1952, 1952, 1900, 1616, 1500, -44, -1, 0, -13_798_000_000_i64, 10_000])
    );
}

#[test]
fn coordinates_and_amounts_are_numbers() {
    let place = |globe: &str| json!({"latitude": -33.5, "longitude": 18.0, "globe": format!("http://www.wikidata.org/entity/{globe}")});
    let scratch = Scratch::new();
    scratch.write("d", with_values("globecoordinate", &[place("Q2"), place("Q405")]));
    let expected =
        "Q1,,Point(18 -33.5)|<http://www.wikidata.org/entity/Q405> Point(18 -33.5),-33.5|-33.5,18|18\r\n";
    assert_holds(&scratch.run("table --columns P1 d").out, expected);

    let amount = |amount: &str| json!({"amount": amount, "unit": "1"});
    scratch
        .write("d", with_values("quantity", &[amount("+123456789012345678901234567890.5"), amount("-.5")]));
    assert_holds(
        &scratch.run("table --columns P1 --format jsonl d").out,
        r#""P1":[123456789012345678901234567890.5,-0.5],"P1_unit":[null,null]"#,
    );
}

#[test]
fn text_stays_text_and_a_list_splits_at_every_bar() {
    let scratch = Scratch::new();
    scratch.write("d", with_values("string", &[json!("=a|b"), json!("c\\x7c\t,\"d\"\n")]));
    let text = scratch.run("table --columns P1 d").out;
    let record = csv::Reader::from_reader(text.as_bytes()).records().next().unwrap().unwrap();
    assert_eq!(record[2].split('|').collect::<Vec<_>>(), ["'=a\\x7cb", "c\\\\x7c\t,\"d\"\n"]);
    assert_eq!(
        scratch.run("table --columns P1 --format tsv d").out,
        "id\tlabel\tP1\nQ1\t\t'=a\\x7cb|c\\\\x7c\\t,\"d\"\\n\n"
    );
    assert_eq!(rows(&scratch, "--columns P1 d")[0]["P1"][0], "=a|b");
}

#[test]
fn an_empty_column_has_the_fields_of_its_datatype() {
    let scratch = Scratch::with("", &["Q1"]);
    scratch.write("p", property("P569", "time"));
    scratch.run("store create wd d p");
    for inputs in ["d p", "wd", "d --properties p"] {
        let text = scratch.run(&format!("table --focus Q1 --columns P569,P2 {inputs}")).out;
        assert_eq!(text, "id,label,P569,P569_precision,P569_year,P2\r\nQ1,,,,,\r\n");
    }
}

#[test]
fn what_a_column_cannot_hold_is_warned_of() {
    let scratch = Scratch::with("", &["Q1 P1=Q5,P2=a,P2=b P1=Q6 P1=x P1=?"]);
    let ran = scratch.run("table --columns P1,P1.P2 d");
    assert_holds(&ran.out, "Q1,,Q5|Q6||,|||,a|||\r\n");
    assert_holds(&ran.err, "the column P1 leaves out 1 value of another type");
    assert_holds(
        &ran.err,
        "the column P1.P2 has one qualifier for each statement, and leaves out 1 qualifier",
    );
    assert_holds(&ran.err, "1 value left empty for \"unknown value\"");
    for (arguments, message) in [
        ("--columns birthplace", "a column is written like P19"),
        ("--columns P1/", "a column is written like P19"),
        ("--columns P1,p1", "two columns called `P1`"),
        ("--columns P1,P1_label=P2", "two columns called `P1_label`"),
        ("-o t.xlsx", "cannot be written as .xlsx"),
    ] {
        let ran = scratch.run(&format!("table d {arguments}"));
        assert_holds(&ran.err, message);
        assert_eq!(ran.exit, 2);
    }
}

#[test]
fn a_hub_on_a_cycle_is_followed_once_for_each_entity() {
    let members: Vec<String> = (2..=600).map(|number| format!("Q{number} P2=Q1")).collect();
    let hub = (2..=600).fold("Q1".to_owned(), |hub, number| format!("{hub} P1=Q{number}"));
    let notations: Vec<&str> = members.iter().chain([&hub]).map(String::as_str).collect();
    let scratch = Scratch::with("", &notations);
    let row = &rows(&scratch, "--focus Q1 --memory 1K --columns back=P1/P2/P1/P2/P1/P2,P1/P2/P1 d")[0];
    assert_eq!((&row["back"], row["P1/P2/P1"].as_array().unwrap().len()), (&json!("Q1"), 599));
}

#[test]
fn what_a_column_follows_is_fetched() {
    let wiki = Wiki::with(&WORLD);
    let row = &rows(&Scratch::new(), &format!("--columns P19/P17 Q1 --wikibase {}", wiki.url))[0];
    assert_eq!((&row["P19/P17"], &row["P19/P17_label"]), (&json!("Q7"), &json!("England")));
}

#[test]
fn no_value_keeps_its_place_if_it_has_qualifiers_and_cut_lists_are_reported() {
    let scratch = Scratch::with("", &["Q1 P39=-,P580=1999 P39=- P39=Q20"]);
    let row = &rows(&scratch, "--columns P39,P39.P580 d")[0];
    assert_eq!((&row["P39"], &row["P39.P580"]), (&json!([null, "Q20"]), &json!(["1999-01-01", null])));
    assert_eq!(rows(&scratch, "--columns P39 d")[0]["P39"], "Q20");
    let ran = scratch.run("table --columns P39,P39.P580 --lists never d");
    assert!(ran.err.contains("P39 has first values only, and leaves out 1 value"), "{}", ran.err);
}

#[test]
fn kept_labels_are_rows_of_a_subset() {
    let ran = Scratch::with("", &["Q1 @en=Ann P31=Q5"]).run("subset --keep id,labels --format csv d");
    assert_eq!(ran.out.lines().skip(1).collect::<Vec<_>>(), ["Q1,label,Ann,en,,,,,,,,"]);
}
