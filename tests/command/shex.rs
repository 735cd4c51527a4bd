//! ShEx over the RDF export. The verdicts here follow from Wikibase's RDF mapping; peers/compare_shex.py holds
//! many more against shex.js.

use crate::common::Scratch;
use serde_json::json;
use wikibase_dump::rdf::Vocabulary;

/// All prefixes on the first line.
fn shex(body: &str) -> String {
    Vocabulary::default().prefixes().map(|(name, iri)| format!("PREFIX {name}: <{iri}> ")).collect::<String>()
        + "\n"
        + body
}

/// The verdicts must be the same from the ShEx, from its conversion, and from that as JSON.
#[track_caller]
fn assert_verdicts(scratch: &Scratch, body: &str, options: &str, expected: &str) {
    scratch.write("s", shex(body));
    assert_eq!(scratch.verdicts(&format!("-s s d {options}")), expected, "{body}");
    let reading = options.split("--missing").next().unwrap();
    for syntax in ["wshex", "json"] {
        let converted = scratch.run(&format!("convert s --to {syntax} {reading}")).out;
        scratch.write("c", &converted);
        assert_eq!(
            scratch.verdicts(&format!("-s c d {}", &options[reading.len()..])),
            expected,
            "{converted}"
        );
    }
}

/// Each entity stands beside the verdict that it should get.
#[track_caller]
fn check(body: &str, options: &str, cases: &[(&str, &str)]) {
    let mut entities = Vec::new();
    let mut expected = Vec::new();
    for &(entity, verdict) in cases {
        let id = entity.split(' ').next().unwrap();
        entities.push(entity);
        expected.push(format!("{id} {verdict}"));
    }
    assert_verdicts(&Scratch::with("", &entities), body, options, &expected.join(", "));
}

#[test]
fn triples_form_a_set_and_no_value_makes_none() {
    check(
        "<S> { wdt:P1 . }",
        "",
        &[
            ("Q1 P1=x P1=x", "conforms"),
            ("Q2 P1=x P1=-!", "fails"),
            ("Q3 P1=? P1=?", "fails"),
            ("Q4 P1=x P1=y~", "conforms"),
        ],
    );
    check(
        "<S> { p:P1 { pq:P2 . } }",
        "",
        &[
            ("Q1 P1=x,P2=y,P2=y", "conforms"),
            ("Q2 P1=x,P2=-", "fails"),
            ("Q3 P1=x,P2=?,P2=?", "conforms"),
            ("Q4 P1=x,P2=y,P2=-", "conforms"),
        ],
    );
    check(
        "<S> { p:P1 { ps:P1 {} ; prov:wasDerivedFrom . } }",
        "",
        &[("Q1 P1=x,&P2=y,&P2=y", "conforms"), ("Q2 P1=-,&P2=y", "fails"), ("Q3 P1=x,&P2=y,&P2=z", "fails")],
    );
    check(
        "<S> { p:P1 EXTRA a { a [ wdno:P1 ] | ps:P1 /x/ } }",
        "",
        &[("Q1 P1=-", "conforms"), ("Q2 P1=x", "conforms"), ("Q3 P1=y", "fails"), ("Q4 P1=x,P1=-", "fails")],
    );
}

#[test]
fn the_flavours_differ() {
    for (body, query, dump) in [
        ("<S> { wdt:P1 IRI }", "conforms", "fails"),
        ("<S> { wdt:P1 BNODE }", "fails", "conforms"),
        ("<S> { a [ wikibase:Item ] }", "fails", "conforms"),
        ("<S> { skos:prefLabel [ @en ] }", "fails", "conforms"),
        ("<S> { p:P1 { a [ wikibase:BestRank ] } }", "conforms", "fails"),
        ("<S> { wikibase:statements [ 1 ] }", "conforms", "fails"),
        ("<S> { schema:version . }", "undecided", "fails"),
    ] {
        check(body, "", &[("Q1 @en=x P1=?", query)]);
        check(body, "--flavour dump", &[("Q1 @en=x P1=?", dump)]);
    }
}

#[test]
fn closed_sees_every_triple() {
    let closed = |more: &str| format!("<S> CLOSED {{ a . * ; p:P1 . * ; {more} }}");
    let scratch = Scratch::with("", &["Q1 P1=x", "Q2 P1=x~", "Q3 P1=-", "Q4 P2=x~", "Q5 @en=x", "Q6 enwiki"]);
    assert_verdicts(
        &scratch,
        &closed(""),
        "--flavour dump",
        "Q1 fails, Q2 conforms, Q3 conforms, Q4 fails, Q5 fails, Q6 conforms",
    );
    assert_verdicts(
        &scratch,
        &closed("wdt:P1 . * ; rdfs:label . *"),
        "--flavour dump",
        "Q1 conforms, Q2 conforms, Q3 conforms, Q4 fails, Q5 fails, Q6 conforms",
    );
    assert_verdicts(
        &scratch,
        &closed("wdt:P1 . *"),
        "",
        "Q1 fails, Q2 fails, Q3 fails, Q4 fails, Q5 fails, Q6 fails",
    );
    for impossible in ["<S> CLOSED { a . * ; wdt:P1 . }", "<S> { p:P1 CLOSED { a . * ; ps:P1 . } }"] {
        assert!(
            Scratch::with(&shex(impossible), &[])
                .run("check s --flavour dump")
                .err
                .contains("no entity could ever meet")
        );
    }
    let statement = "<S> { p:P1 CLOSED { a . * ; wikibase:rank . ; ps:P1 . ; pq:P2 . ? } }";
    check(
        statement,
        "",
        &[
            ("Q1 P1=x,P2=y,P3=-", "conforms"),
            ("Q2 P1=x,P3=y", "fails"),
            ("Q3 P1=x,P2=1990", "fails"),
            ("Q4 P1=x,&P2=y", "fails"),
            ("Q5 P1=+5", "fails"),
        ],
    );
}

#[test]
fn a_normalized_value_hangs_on_its_property_or_unit() {
    let identified = "<S> { wdtn:P1 IRI }";
    check(identified, "", &[("Q1 P1=#x", "undecided"), ("Q2 P1=x", "fails")]);
    check(identified, "", &[("Q1 P1=#x", "conforms"), ("P1 P1921=http://a.example/$1", "fails")]);
    check(identified, "", &[("Q1 P1=#x", "fails"), ("P1 P1921=?", "fails")]);
    check(
        "<S> { p:P1 { psn:P1 { wikibase:quantityAmount . } } }",
        "",
        &[("Q1 P1=+5Q8", "undecided"), ("Q8 P2370=+1", "fails")],
    );
    check(
        "<S> { p:P1 { psn:P1 [ <http://a.example/>~ ] } }",
        "",
        &[("Q1 P1=#x", "conforms"), ("P1 P1921=http://a.example/$1", "fails")],
    );
    check(
        "<S> { p:P1 { psn:P1 . } }",
        "",
        &[
            ("Q1 P1=+5Q8", "conforms"),
            ("Q2 P1=+5Q9", "undecided"),
            ("Q3 P1=+5", "fails"),
            ("Q8 P2370=+1", "fails"),
        ],
    );
}

#[test]
fn value_nodes_have_the_parts_of_their_values() {
    let scratch =
        Scratch::with("", &["Q1 P1=1990", "Q2 P1=1990-01-31", "Q3 P1=+5", "Q4 P1=+5.0Q8", "Q5 P1=?"]);
    assert_verdicts(
        &scratch,
        "<S> { p:P1 { psv:P1 { wikibase:timePrecision [ 11 ] } } }",
        "",
        "Q1 fails, Q2 conforms, Q3 fails, Q4 fails, Q5 fails",
    );
    assert_verdicts(
        &scratch,
        "<S> { p:P1 { psv:P1 { wikibase:quantityUnit [ wd:Q199 ] } ? } }",
        "",
        "Q1 fails, Q2 fails, Q3 conforms, Q4 fails, Q5 conforms",
    );
    assert_verdicts(
        &scratch,
        "<S> { wdt:P1 [ 5 \"+5.0\"^^xsd:decimal ] }",
        "",
        "Q1 fails, Q2 fails, Q3 fails, Q4 conforms, Q5 fails",
    );
}

#[test]
fn lexemes_have_forms_and_senses() {
    let term = |language: &str| json!({language: {"language": language, "value": "x"}});
    let lexeme = |id: &str, features: &[&str], gloss: &str| {
        let forms = [
            json!({"id": format!("{id}-F1"), "representations": term("da"), "grammaticalFeatures": features}),
        ];
        json!({"id": id, "lemmas": term("da"), "language": "Q9", "lexicalCategory": "Q8", "forms": forms, "senses": [{"id": format!("{id}-S1"), "glosses": term(gloss)}]})
    };
    let scratch = Scratch::new();
    scratch.write(
        "d",
        format!(
            "{}\n{}\n{}\n",
            lexeme("L1", &["Q1", "Q2"], "en"),
            lexeme("L2", &["Q1"], "en"),
            lexeme("L3", &["Q2", "Q1"], "de")
        ),
    );
    let form = "ontolex:lexicalForm EXTRA a { a [ ontolex:Form ] ; wikibase:grammaticalFeature [ wd:Q1 ] ; wikibase:grammaticalFeature [ wd:Q2 ] }";
    assert_verdicts(
        &scratch,
        &format!("<S> {{ dct:language [ wd:Q9 ] ; wikibase:lemma [ @da ] ; {form} }}"),
        "",
        "L1 conforms, L2 fails, L3 conforms",
    );
    let pruned = scratch.run("subset -s s d --keep matched --follow").out;
    assert_verdicts(
        &scratch,
        "<S> { ontolex:sense { rdfs:label [ @en ] } }",
        "--flavour dump",
        "L1 conforms, L2 conforms, L3 fails",
    );
    assert_verdicts(
        &scratch,
        "<S> { ontolex:sense { rdfs:label [ @en ] } }",
        "",
        "L1 fails, L2 fails, L3 fails",
    );
    scratch.write("d", pruned);
    assert_verdicts(
        &scratch,
        &format!("<S> {{ wikibase:lemma [ @da ] ; {form} }}"),
        "",
        "L1 conforms, L3 conforms",
    );
}

#[test]
fn sitelinks_point_at_their_item() {
    let scratch = Scratch::with("", &["Q1 enwiki dewiki", "Q2 dewiki"]);
    assert_verdicts(
        &scratch,
        "<S> EXTRA schema:about { ^schema:about { schema:isPartOf [ <https://en.wikipedia.org/> ] } }",
        "--flavour dump",
        "Q1 conforms, Q2 fails",
    );
    assert_verdicts(
        &scratch,
        "<S> { ^schema:about { schema:isPartOf { wikibase:wikiGroup [ 'wikipedia' ] } ; schema:inLanguage [ 'de' ] } + }",
        "",
        "Q1 fails, Q2 conforms",
    );
    let article = "<S> { schema:about {} ; schema:isPartOf [ <https://en.wikipedia.org> ] }";
    assert_verdicts(&scratch, article, "", "Q1 fails, Q2 fails");
    assert_verdicts(&scratch, article, "--loose", "Q1 conforms, Q2 fails");
}

#[test]
fn what_cannot_be_settled_is_undecided_only_where_it_matters() {
    for value in ["@<Nowhere> ?", ". ? %<http://a.example/act>{ x %}"] {
        check(
            &format!("<S> {{ wdt:P1 {value} ; wdt:P2 . }}"),
            "",
            &[("Q1 P1=x P2=x", "undecided"), ("Q2 P2=x", "conforms"), ("Q3 P1=x", "fails")],
        );
    }
}

#[test]
fn each_slip_gets_a_warning_and_a_loose_reading() {
    for (body, warning, entity) in [
        ("<S> EXTRA p:P1 { wdt:P1 [ wd:Q5 ] }", "`EXTRA p:P1` does nothing for wdt:P1", "Q1 P1=Q5 P1=Q6"),
        ("<S> { wdt:P1 wd:Q5 }", "write `[ wd:Q5 ]`", "Q1 P1=Q5"),
        ("start = <S> <S> { wdt:P1 . }", "write `@<S>`", "Q1 P1=Q5"),
        (
            "PREFIX wd: <https://www.wikidata.org/wiki/> <S> { wdt:P1 [ wd:Q5 ] }",
            "nothing in the namespace",
            "Q1 P1=Q5",
        ),
        (
            "PREFIX ps: <http://www.wikidata.org/prop/statement> <S> { p:P1 { ps:P1 . } }",
            "nothing in the namespace",
            "Q1 P1=x",
        ),
        (
            "<S> { rdfs:label [ @en ] ; rdfs:label @<L> ; wdt:P1 wd:Q5 } <L> [ @de ]",
            "wd:Q5",
            "Q1 @en=x @de=x @fr=x P1=Q5",
        ),
        ("<S> { wdt:P1 xsd:integer }", "write `xsd:decimal`", "Q1 P1=+5"),
        ("<S> { wdt:P1 xsd:datetime }", "write `xsd:dateTime`", "Q1 P1=1990"),
        ("<S> { wdt:1 . }", "write `wdt:P1`", "Q1 P1=x"),
        ("<S> { p:P1 { prov:wasDeriveFrom . } }", "write `prov:wasDerivedFrom`", "Q1 P1=x,&P2=y"),
        ("<S> { p:P1 [ wd:Q5 ] }", "leads to a statement node", "Q1 P1=Q5"),
        ("<S> { wdt:P856 LITERAL ; wdt:P1 [ 5 ] }", "P856 holds URLs", "Q1 P856=Q5 P1=+5"),
        ("<S> { rdfs:label [ @en ] ; wdt:P1 . ; wdt:P2 [] }", "no entity could ever meet <S>", ""),
    ] {
        let scratch = Scratch::with(&shex(body), &[if entity.is_empty() { "Q1" } else { entity }]);
        let checked = scratch.run("check s");
        assert!(checked.exit == 0 && checked.err.contains(warning), "{body}\n{}", checked.err);
        assert_verdicts(&scratch, body, "", "Q1 fails");
        assert_verdicts(
            &scratch,
            body,
            "--loose",
            if entity.is_empty() { "Q1 fails" } else { "Q1 conforms" },
        );
        assert!(scratch.run("check --loose s").err.contains("loosely read as"));
    }
}

#[test]
fn a_conversion_reads_as_written_by_hand() {
    let body = "# Workers\nstart = @<#worker>\n<#worker> {\n rdfs:label [ @en ] ;\n wdt:P31 [ wd:Q5 ] ; # human\n wdt:P108 IRI * ;\n p:P108 @<#job> *\n}\n\
        <#job> {\n ps:P108 IRI ;\n pq:P580 xsd:dateTime ? ; # since\n prov:wasDerivedFrom { pr:P248 . } +\n}";
    let scratch = Scratch::with(&shex(body), &[]);
    let expected = "PREFIX : <http://www.wikidata.org/entity/>\n\n# Workers\nstart = @<worker>\n\n<worker> Label (en -> .) {\n  :P31 [ :Q5 ] ;  # human\n  \
        :P108 IRI {|\n    :P580 Time ?  # since\n  |} * All References {| :P248 . |} +\n}\n";
    assert_eq!(scratch.run("convert --loose s").out, expected);
}

#[test]
fn reasons_cite_the_shex_and_speak_of_mul() {
    let body = "<S> {\n rdfs:label [ @en ] ;\n p:P1 @<T>\n}\n<T> {\n pq:P2 . ;\n psv:P1 { wikibase:quantityUnit [ wd:Q8 ] }\n}";
    let out = Scratch::with(&shex(body), &["Q1 @mul=Ada P1=+5Q8", "Q2 @en=x P1=+5Q9,P2=x"])
        .run("validate -s s d")
        .out;
    for part in [
        "only one under `mul` (schema line 3)",
        "no qualifier P2; expected exactly 1 (statement Q1$2, schema line 7)",
        "the unit of P1 is Q9; expected Q8 (statement Q2$2, schema line 8)",
    ] {
        assert!(out.contains(part), "no `{part}` in:\n{out}");
    }
}

#[test]
fn imports_are_found_beside_the_file_and_inlined() {
    let scratch = Scratch::with("", &["Q1 P1=Q2", "Q2 P2=x", "Q3 P1=Q1"]);
    let address = "https://www.wikidata.org/wiki/Special:EntitySchemaText/E2";
    scratch.write("E2.shex", shex("start = @<#other> <#S> { wdt:P2 . } # kept\n<#other> {}"));
    assert_verdicts(
        &scratch,
        &format!("IMPORT <{address}> <#S> {{ wdt:P1 @<{address}#S> }}"),
        "--offline",
        "Q1 conforms, Q2 fails, Q3 fails",
    );
    assert!(scratch.read("c").contains("E2-S") && scratch.run("convert s").out.contains("# kept"));
    scratch.write("w", format!("IMPORT <{address}> <W> {{ :P1 Item @<{address}#S> }}"));
    assert_eq!(scratch.verdicts("-s w d --offline"), "Q1 conforms, Q2 fails, Q3 fails");
}

#[test]
fn another_wikibase_is_told_by_its_predicates() {
    let scratch = Scratch::with(
        "<S> { <https://own.example/prop/direct/P1> [ <https://own.example/entity/Q5> ] }",
        &["Q1 P1=Q5", "Q2 P1=Q6"],
    );
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms, Q2 fails");
    assert!(scratch.run("subset -s s d --format ntriples").out.contains("<https://own.example/entity/Q1> <https://own.example/prop/direct/P1> <https://own.example/entity/Q5> ."));
}

#[test]
fn wshex_becomes_shex_that_means_the_same_or_says_what_is_lost() {
    let schema = "<S> Label (en -> .) { :P1 Item {| :P2 Time ? |} + BestRank ; :P3 InstanceOf [ :Q9 ] ? }";
    let scratch = Scratch::with(
        schema,
        &[
            "Q1 @en=x P1=Q5,P2=1990 P3=Q4",
            "Q2 @en=x P1=Q5,P2=-",
            "Q3 @en=x P1=Q5~",
            "Q4 @en=x P1=? P31=Q5",
            "Q5 P279=Q9",
        ],
    );
    scratch.write("x", scratch.run("convert s --to shex").out);
    let expected = "Q1 conforms, Q2 fails, Q3 fails, Q4 fails, Q5 fails";
    assert_eq!(scratch.verdicts("-s s d"), expected);
    assert_eq!(scratch.verdicts("-s x d"), expected);
    let lossy = scratch.pipe("convert - --to shex", "<S> { :P1 Time MinInclusive '1900-01-01'^^xsd:date }");
    assert!(lossy.exit == 0 && lossy.err.contains("ShEx cannot say a bound on a date"), "{}", lossy.err);
}

#[test]
fn version_1_of_the_json_form_still_opens() {
    let scratch = Scratch::with(include_str!("../stored/schema-v1.json"), &[]);
    assert_eq!(scratch.run("convert s").out, include_str!("../stored/schema-v1.wshex"));
    scratch.write("s", r#"{"format":"wshex","version":99}"#);
    assert!(scratch.run("check s").err.contains("version 99"));
}

#[test]
fn ntriples_are_those_of_the_export() {
    let scratch = Scratch::with("", &["Q1 @en=a\"b simplewiki P1=+60,P2=-,&P3=#x P1=?~"]);
    let names = Vocabulary::default();
    let shorten = |term: &str| {
        term.strip_prefix('<')
            .and_then(|iri| names.split(iri.strip_suffix('>')?))
            .map_or(term.to_owned(), |(prefix, local)| format!("{prefix}:{local}"))
    };
    let lines: Vec<String> = scratch
        .run("subset d --format ntriples")
        .out
        .lines()
        .map(|line| line.split(' ').map(shorten).collect::<Vec<_>>().join(" "))
        .collect();
    for expected in [
        "wd:Q1 rdfs:label \"a\\\"b\"@en .",
        "wd:Q1 wdt:P1 \"+60\"^^<http://www.w3.org/2001/XMLSchema#decimal> .",
        "wds:Q1-3 rdf:type wdno:P2 .",
        "wds:Q1-3 psv:P1 wdv:3bbb57bce2998f753db444ac3162397e .",
        "wdv:3bbb57bce2998f753db444ac3162397e wikibase:quantityUnit wd:Q199 .",
        "wds:Q1-4 wikibase:rank wikibase:DeprecatedRank .",
        "<https://simple.wikipedia.org/wiki/Q1> schema:inLanguage \"en-simple\" .",
    ] {
        assert_eq!(lines.iter().filter(|line| *line == expected).count(), 1, "{expected}\n{lines:#?}");
    }
    assert_eq!(lines.iter().filter(|line| line.contains("_:")).count(), 1);
}
