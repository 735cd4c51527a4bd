//! Other Wikibases and Commons: their ids, namespaces and datatypes.

use crate::common::{Scratch, assert_holds, entity};

const IDS: &str = "concept-uri = https://own.example/entity/\ninstance-of = P1\nsubclass-of = P2\nstart-time = P3\nunit-conversion = P4\n";
const OWN: &str = "PREFIX : <https://own.example/entity/>\n";
const CLASSES: [&str; 4] = ["Q1 P1=Q2", "Q2 P2=Q3", "Q3", "Q4 P31=Q3"];

fn with_ids(schema: &str, entities: &[&str]) -> Scratch {
    let scratch = Scratch::with(schema, entities);
    scratch.write("ids", IDS);
    scratch
}

#[test]
fn one_file_of_ids_serves_every_job() {
    let scratch = with_ids("<S> InstanceOf [ :Q3 ]", &CLASSES);
    assert_eq!(scratch.ids("--ids ids --instance-of Q3 d"), "Q1");
    assert_eq!(scratch.ids("--ids ids -s s d"), "Q1");
    assert_eq!(scratch.ids("--ids ids --infer --claim P1:Q3 d"), "Q1");
    assert_eq!(scratch.run("constraints check --ids ids -s s --focus Q1 d").exit, 0);
    assert_holds(&scratch.run("infer --ids ids --count d").out, "P1\t1\t1\t2");
    assert_holds(
        &scratch.run("subset --ids ids --format ntriples d").out,
        "<https://own.example/entity/Q1> <https://own.example/prop/direct/P1>",
    );
    let shex = scratch.run("convert s --ids ids --to shex").out;
    assert!(shex.contains("wdt:P2 ") && !shex.contains("P279"), "{shex}");
}

#[test]
fn dates_and_units_go_by_the_ids_too() {
    let scratch = with_ids(
        "<S> { :P5 Range (2 :Q11573, 2 :Q11573) }",
        &["Q1 P5=+1Q828224,P3=1990", "Q828224 P4=+2Q11573"],
    );
    assert_eq!(scratch.verdicts("--ids ids -s s --focus Q1 d"), "Q1 conforms");
    assert_eq!(scratch.ids("--ids ids --at 1980 --claim P5 d"), "");
    assert_eq!(scratch.ids("--ids ids --at 2000 --claim P5 d"), "Q1");
}

#[test]
fn without_the_file_a_job_says_what_it_takes_for_granted() {
    let scratch = with_ids(&format!("{OWN}<S> InstanceOf [ :Q3 ]"), &CLASSES[..3]);
    for job in [
        "validate -s s",
        "subset --instance-of Q3",
        "infer",
        "subset --infer --wikibase http://127.0.0.1:1 --offline",
    ] {
        assert_holds(&scratch.run(&format!("{job} d")).err, "P31");
        assert!(!scratch.run(&format!("{job} d --ids ids")).err.contains("P31"), "{job}");
    }
    scratch.write("ids", "concept-uri = https://own.example/entity/\n");
    assert_holds(&scratch.run("validate -s s d --ids ids").err, "needs `instance-of` and `subclass-of`");
}

#[test]
fn ids_that_differ_only_in_their_namespace_are_told_apart() {
    let ran = Scratch::with(&format!("{OWN}<S> {{ :P1 [ wd:Q2 ] }}"), &CLASSES[..1]).run("validate -s s d");
    assert_holds(
        &ran.out,
        "P1 is Q2; expected <http://www.wikidata.org/entity/Q2>, which is not in the schema's namespace",
    );
    assert_holds(&ran.err, "this is Wikidata's Q2");
}

#[test]
fn a_federated_property_is_not_the_local_one_with_its_number() {
    let scratch =
        with_ids(&format!("{OWN}<S> CLOSED {{ wd:P31 [ :Q5 ] {{| wd:P31 . |}} ; :P31 [ :Q6 ] }}"), &[]);
    let federated = |notation| entity(notation).replace("\"P99\"", "\"http://www.wikidata.org/entity/P31\"");
    scratch.write("d", federated("Q1 P99=Q5,P99=Q1 P31=Q6"));
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms");
    let pruned = scratch.run("subset -s s --keep matched d").out;
    assert_eq!(scratch.pipe("validate -s s", pruned).exit, 0);
    let triples = scratch.run("subset --ids ids --format ntriples d").out;
    assert_holds(&triples, "<http://www.wikidata.org/prop/direct/P31> <https://own.example/entity/Q5>");
    assert_holds(&triples, "<https://own.example/prop/direct/P31> <https://own.example/entity/Q6>");

    // In Wikidata's namespace, `:P31` is that very property.
    scratch.write("s", "<S> CLOSED { :P31 [ :Q5 ] }");
    scratch.write("d", federated("Q1 P99=Q5").replace('/', "\\/"));
    let pruned = scratch.run("subset -s s --keep matched d").out;
    assert_eq!(scratch.pipe("validate -s s --format jsonl", pruned).rows()[0]["verdict"], "conforms");
}

const PREFIXES: &str = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\nPREFIX schema: <http://schema.org/>\nPREFIX wikibase: <http://wikiba.se/ontology#>\nPREFIX sdc: <https://commons.wikimedia.org/entity/>\n";

#[track_caller]
fn assert_verdicts(entity: &str, cases: &[(&str, &str)]) {
    let scratch = Scratch::new();
    scratch.write("d", entity);
    for (shape, expected) in cases {
        scratch.write("s", format!("{PREFIXES}<S> {shape}"));
        assert_eq!(scratch.verdicts("-s s d").split(' ').nth(1), Some(*expected), "{shape}");
    }
}

#[test]
fn shex_for_the_rdf_of_an_extension_does_not_fail() {
    let with_datatype = |name: &str| entity("Q1 P1=#1901/1902").replace("external-id", name);
    assert_verdicts(
        &with_datatype("edtf"),
        &[
            ("{ wdt:P1 xsd:edtf }", "conforms"),
            ("{ wdt:P1 [ \"1901/1902\"^^xsd:edtf ] }", "conforms"),
            ("{ wdt:P1 xsd:dateTime }", "undecided"),
            ("{ wdt:P1 xsd:edtf ; wdt:P1 xsd:dateTime }", "undecided"),
            ("{ wdt:P1 xsd:string }", "fails"),
        ],
    );
    assert_verdicts(
        &with_datatype("localMedia"),
        &[
            ("{ wdt:P1 IRI }", "conforms"),
            ("{ wdt:P1 [ <https://own.example/images/>~ ] }", "undecided"),
            ("{ wdt:P1 LITERAL }", "fails"),
        ],
    );
    assert_verdicts(
        &with_datatype("novel"),
        &[
            ("{ wdt:P1 . }", "conforms"),
            ("{ wdt:P1 IRI }", "undecided"),
            ("{ wdt:P1 xsd:string }", "undecided"),
        ],
    );
}

fn file() -> String {
    entity("M1 @en=Mill P180=Q5,&P1=Q2")
        .replace("\"item\"", "\"mediainfo\"")
        .replace("\"claims\"", "\"statements\"")
}

#[test]
fn what_only_the_rdf_says_of_a_file_is_undecided() {
    assert_verdicts(
        &file(),
        &[
            ("[ sdc:M1 ] AND { schema:caption [ @en ] ; wdt:P180 [ wd:Q5 ] }", "conforms"),
            ("{ schema:caption [ @de ] }", "fails"),
            ("{ schema:width xsd:integer }", "undecided"),
            ("{ schema:width . * }", "conforms"),
            ("EXTRA a { a [ schema:ImageObject ] }", "undecided"),
            ("EXTRA a { a [ wikibase:Mediainfo ] }", "conforms"),
            ("EXTRA a { a [ wikibase:Property ] }", "fails"),
        ],
    );
    assert_verdicts(
        &entity("Q1 @en=Mill"),
        &[("{ schema:caption . }", "fails"), ("{ schema:width . }", "fails")],
    );
}

#[test]
fn the_triples_of_a_file_are_in_the_namespaces_of_commons() {
    let scratch = Scratch::new();
    for options in ["", "--concept-uri https://commons.wikimedia.org/entity/"] {
        let triples = scratch.pipe(&format!("subset --format ntriples {options}"), file()).out;
        for part in [
            "<https://commons.wikimedia.org/entity/M1> <http://www.wikidata.org/prop/direct/P180> <http://www.wikidata.org/entity/Q5> .",
            "<https://commons.wikimedia.org/entity/M1> <http://schema.org/caption> \"Mill\"@en .",
            "<https://commons.wikimedia.org/entity/statement/M1-2> <http://www.w3.org/ns/prov#wasDerivedFrom> <https://commons.wikimedia.org/reference/",
        ] {
            assert_holds(&triples, part);
        }
    }
}

#[test]
fn a_class_path_in_other_ids_is_put_into_words() {
    let scratch = Scratch::with("<S> { :P3 InstanceOf [ :Q2 ] }", &["Q1 P3=a"]);
    scratch.write("ids", "instance-of = P1\nsubclass-of = P2\n");
    assert_holds(
        &scratch.run("validate -s s --ids ids d").out,
        "expected an entity that reaches Q2 by P1 and then any number of P2",
    );
}
