//! MediaWiki's XML: revisions, redirects, and datatypes that only the properties have.

use crate::common::wiki::{Reply, Wiki};
use crate::common::{Scratch, assert_holds, dump, entity, property, untyped};

const HIDDEN: &str = "";

/// Each page is its title, and the number and JSON of each revision.
fn xml(pages: &[(&str, &[(u32, &str)])]) -> String {
    let mut text = "<mediawiki>\n".to_owned();
    for (title, revisions) in pages {
        text += &format!("<page><title>{title}</title><id>99</id>");
        for (number, json) in *revisions {
            let content = if json.is_empty() {
                r#"<text deleted="deleted"/>"#.to_owned()
            } else {
                format!("<text>{json}</text>")
            };
            text += &format!("<revision><id>{number}</id><timestamp>2020-01-0{number}T00:00:00Z</timestamp>");
            text += &format!(
                "<contributor><id>77</id></contributor><model>wikibase-item</model>{content}</revision>"
            );
        }
        text += "</page>\n";
    }
    text + "</mediawiki>\n"
}

fn redirect(from: &str, to: &str) -> String {
    format!(r#"{{"entity":"{from}","redirect":"{to}"}}"#)
}

#[test]
fn the_newest_revision_counts_wherever_it_stands() {
    let scratch = Scratch::new();
    let [old, new, other] = ["Q1 P1=Q4", "Q1 P1=Q5", "Q2"].map(entity);
    for pages in [
        &[("Q1", &[(3, &*new), (1, &*old)][..]), ("Q2", &[(2, &*other)])][..],
        &[("Q1", &[(1, &old)]), ("Q1", &[(3, &new)]), ("Q2", &[(2, &other)])],
        &[("Q1", &[(3, &new)]), ("Q2", &[(2, &other)]), ("Q1", &[(1, &old)])],
    ] {
        let rows = scratch.pipe("subset --claim P1", xml(pages)).rows();
        let [only] = &rows[..] else { unreachable!("{rows:?}") };
        assert_eq!(
            (only["lastrevid"].as_u64(), only["modified"].as_str()),
            (Some(3), Some("2020-01-03T00:00:00Z"))
        );
    }
}

#[test]
fn a_hidden_revision_is_no_damage_and_is_not_passed_over_in_silence() {
    let scratch = Scratch::new();
    let ran = scratch.pipe("subset --keep id", xml(&[("Q1", &[(1, HIDDEN), (2, &entity("Q1"))])]));
    assert!(ran.exit == 0 && !ran.err.contains("hidden"), "{}", ran.err);
    let ran = scratch
        .pipe("subset --keep id", xml(&[("Q1", &[(1, &entity("Q1")), (2, HIDDEN)]), ("Q2", &[(3, HIDDEN)])]));
    assert_eq!((ran.exit, ran.out.as_str()), (0, "Q1\n"));
    assert_holds(&ran.err, "the newest revision of the page Q1 is hidden");
    assert_holds(&ran.err, "the page Q2 has only hidden revisions");
}

#[test]
fn references_follow_redirects_to_their_end() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } ? ; :P2 Unique ? }", &[]);
    let [first, second, third, target] = ["Q1 P1=Q10", "Q2 P1=Q20", "Q3 P1=Q30", "Q12 P2=x"].map(entity);
    scratch.write(
        "d",
        xml(&[
            ("Q1", &[(1, &first)]),
            ("Q2", &[(1, &second)]),
            ("Q3", &[(1, &third)]),
            ("Q10", &[(1, &entity("Q10"))]),
            ("Q11", &[(1, &redirect("Q11", "Q12"))]),
            ("Q12", &[(1, &target)]),
            ("Q10", &[(2, &redirect("Q10", "Q11"))]),
            ("Q20", &[(1, &redirect("Q20", "Q21"))]),
            ("Q30", &[(1, &redirect("Q30", "Q31"))]),
            ("Q31", &[(1, &redirect("Q31", "Q30"))]),
        ]),
    );
    assert_eq!(scratch.verdicts("-s s d"), "Q1 conforms, Q2 undecided, Q3 undecided, Q12 conforms");
    assert_holds(
        &scratch.run("validate -s s d").out,
        "Q20, which is a redirect to Q21, which is not in the input",
    );
    assert_eq!(scratch.verdicts("-s s d --focus Q10"), "Q12 conforms");
}

#[test]
fn of_many_redirects_only_those_that_are_referred_to_are_copied() {
    let scratch = Scratch::with("<S> { :P1 { :P2 . } }", &[]);
    let redirects: String = (10..2000).map(|number| redirect(&format!("Q{number}"), "Q2") + "\n").collect();
    scratch.write("d", redirects + &dump(&["Q1 P1=Q1500", "Q2 P2=x"]));
    assert_eq!(scratch.ids("-s s d --focus Q1 --follow"), "Q1500 Q1");
}

#[test]
fn datatypes_come_from_properties_wherever_those_are() {
    let scratch = Scratch::with("<S> { :P1 URL }", &[]);
    let (item, url) = (untyped("Q1 P1=https://example.org/"), property("P1", "url"));
    scratch.write("item", &item);
    scratch.write("property", &url);
    scratch.write("xml", xml(&[("Q1", &[(1, &item)]), ("Property:P1", &[(2, &url)])]));
    let wiki = Wiki::start(&[], move |request, _| {
        request.path.contains("api.php").then(|| Reply::json(format!(r#"{{"entities":{{"P1":{url}}}}}"#)))
    });
    assert_eq!(scratch.verdicts("-s s item"), "Q1 undecided");
    for inputs in [
        "xml",
        "item property",
        "item --properties property",
        &format!("item --fetch --wikibase {}", wiki.url),
    ] {
        assert_eq!(scratch.verdicts(&format!("-s s --focus Q1 {inputs}")), "Q1 conforms", "{inputs}");
        let triples = scratch
            .run(&format!("subset --format ntriples --concept-uri http://a.example/entity/ {inputs}"))
            .out;
        assert_holds(&triples, "direct/P1> <https://example.org/> .");
    }
    assert_eq!(scratch.pipe("validate -s s --focus Q1", scratch.read("xml")).exit, 0);
}

#[test]
fn the_layout_of_2014_is_named() {
    let scratch = Scratch::new();
    for old in [
        r#"{"label":{"en":"a"},"entity":"q1","claims":[{"m":["novalue",1]}]}"#,
        r#"{"entity":["item",1],"links":{}}"#,
    ] {
        assert_holds(
            &scratch.pipe("subset", xml(&[("Q1", &[(1, old)])])).err,
            "the old layout that Wikibase stored until 2014",
        );
    }
}

#[test]
fn an_edit_of_a_redirect_is_refused_with_its_target() {
    let scratch = Scratch::with("<S> { :P1 . }", &[]);
    scratch.write("d", xml(&[("Q1", &[(1, &entity("Q1"))]), ("Q6", &[(2, &redirect("Q6", "Q1"))])]));
    scratch.write("copy", r#"{"id":"Q6","redirects":{"from":"Q6","to":"Q1"}}"#);
    scratch.write("e", entity("Q6 P1=Q5"));
    for input in ["d", "copy"] {
        let ran = scratch.run(&format!("validate -s s --edit e {input}"));
        assert_holds(&ran.err, "e:1: this edit changes Q6, which is a redirect to Q1");
        assert_eq!(ran.exit, 2);
    }
}

#[test]
fn a_class_path_takes_a_redirect_for_its_target() {
    let scratch = Scratch::with(
        "<Path> InstanceOf [ :Q1 ]  <Set> { :P31 [ :Q1 ] }  <Below> { :P31 SubclassOf [ :Q1 ] }",
        &[],
    );
    let entities = ["Q1", "Q2 P279=Q6", "Q3", "Q11 P31=Q6 P1=a", "Q12 P31=Q2 P1=a", "Q13 P31=Q7 P1=a"];
    scratch.write("d", format!("{}\n{}\n{}", redirect("Q6", "Q1"), redirect("Q7", "Q3"), dump(&entities)));
    let verdicts = |shape: &str| scratch.verdicts(&format!("-s s d --claim P31 --shape {shape}"));
    assert_eq!(verdicts("Path"), "Q11 conforms, Q12 conforms, Q13 fails");
    assert_eq!(verdicts("Set"), "Q11 fails, Q12 fails, Q13 fails");
    assert_eq!(verdicts("Below"), "Q11 fails, Q12 conforms, Q13 fails", "Q1 is not below itself");
    assert_eq!(scratch.ids("d --instance-of Q1"), "Q11 Q12");

    scratch.run("subset -s s d --follow --keep matched -o kept.ndjson");
    assert_eq!(scratch.verdicts("-s s kept.ndjson --claim P31"), "Q11 conforms, Q12 conforms");

    // Constraints read the paths off the hierarchy.
    scratch.write("p", dump(&["P1 P2302=Q21503250,P2308=Q1,P2309=Q21503252"]));
    for more in ["", "--instance-of Q3"] {
        let rows = scratch.run(&format!("constraints check d p --format jsonl {more}")).rows();
        assert_eq!(rows.iter().map(|row| row["entity"].clone()).collect::<Vec<_>>(), ["Q13"]);
    }
}
