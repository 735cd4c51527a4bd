//! Fetching entities, schemas and query results, from a wiki that each test starts.

use crate::common::wiki::{Reply, Wiki};
use crate::common::{Ran, Scratch, assert_holds, entity, finish};
use serde_json::json;

const BORN: &str = "<S> { :P31 [ :Q5 ] ; :P19 @<Place> } <Place> { :P17 @<Country> } <Country> { :P31 . }";
const WORLD: [&str; 7] = [
    "Q1 P31=Q5 P19=Q10",
    "Q2 P31=Q6 P19=Q11",
    "Q3 P31=Q5 P19=Q12",
    "Q4 -> Q1",
    "Q10 P17=Q20",
    "Q11 P17=Q20",
    "Q20 P31=Q6256",
];
const WDT: &str = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n";

fn validate(scratch: &Scratch, wiki: &Wiki, arguments: &str) -> Ran {
    scratch.run(&format!("validate --show all --wikibase {} {arguments}", wiki.url))
}

#[test]
fn only_what_a_verdict_needs_is_fetched_round_by_round() {
    let (scratch, wiki) = (Scratch::with(BORN, &[]), Wiki::with(&WORLD));
    let ran =
        validate(&scratch, &wiki, "-s s q1 wd:Q2 https://www.wikidata.org/wiki/Q3 --contact é@a.example");
    assert_eq!(wiki.batches(), ["Q1|Q2|Q3", "Q10|Q12", "Q20"]);
    assert_eq!(
        ran.out.lines().filter(|line| line.starts_with('Q')).collect::<Vec<_>>(),
        ["Q1 conforms to S", "Q2 fails S", "Q3 is undecided for S"]
    );
    assert_holds(&ran.out, "Q12, which does not exist on 127.0.0.1");
    assert_holds(&ran.err, "3 entities judged against S: 1");
    assert!(
        wiki.requests().iter().all(|request| request.user_agent
            == concat!("wshex/", env!("CARGO_PKG_VERSION"), " (%C3%A9@a.example)"))
    );
    assert_holds(&validate(&scratch, &wiki, "-s s Q3 --missing empty").out, "Q3 fails");
}

#[test]
fn past_the_budget_a_verdict_is_undecided_whatever_missing_says() {
    let ran =
        validate(&Scratch::with(BORN, &[]), &Wiki::with(&WORLD), "-s s Q1 --fetch-limit 1 --missing empty");
    assert_eq!(ran.exit, 3);
    assert_holds(&ran.out, "Q20, which was not fetched, as the budget of 1 entities is spent");
}

#[test]
fn local_input_fetches_only_on_request_and_its_own_entities_win() {
    let (scratch, wiki) = (Scratch::with(BORN, &["Q1 P31=Q5 P19=Q11", "Q11 P17=Q4"]), Wiki::with(&WORLD));
    assert_eq!(validate(&scratch, &wiki, "-s s d --focus Q1").exit, 3);
    assert!(wiki.requests().is_empty());
    assert_eq!(validate(&scratch, &wiki, "-s s d --focus Q1 --fetch").out, "Q1 conforms to S\n");
    assert_eq!(wiki.batches(), ["Q4"]);
    let piped = scratch.pipe(
        &format!("subset -s s --fetch --follow --keep id --wikibase {}", wiki.url),
        entity("Q9 P31=Q5 P19=Q10"),
    );
    assert_eq!(piped.out, "Q10\nQ20\nQ9\n");
}

#[test]
fn redirects_and_ids_that_the_wiki_lacks_are_named() {
    let ran = validate(&Scratch::with("<S> {}", &[]), &Wiki::with(&WORLD), "-s s Q4 Q1 Q99 M1 Q0 Q2");
    assert_eq!((ran.exit, &*ran.out), (3, "Q1 conforms to S\nQ2 conforms to S\n"));
    ["Q4 is a redirect", "Q99 does not exist", "M1 does not exist", "Q0 does not exist"]
        .iter()
        .for_each(|part| assert_holds(&ran.err, part));
}

#[test]
fn statements_that_point_at_a_fetched_entity_are_unknown() {
    assert_eq!(
        validate(&Scratch::with("<S> { ^:P19 . + }", &[]), &Wiki::with(&WORLD), "-s s Q10 --missing empty")
            .exit,
        3
    );
}

#[test]
fn batches_hold_fifty_ids_and_what_a_reply_drops_is_asked_for_again() {
    let wiki = Wiki::start(&[], |request, _| {
        let kept = request.parameters["ids"].split('|').filter(|id| *id != "Q200").take(30);
        let entities: serde_json::Map<_, _> = kept.map(|id| (id.to_owned(), json!({"id": id}))).collect();
        Some(Reply::json(
            json!({"warnings": {"result": {"*": "truncated"}}, "entities": entities, "success": 1}),
        ))
    });
    let (scratch, ids) =
        (Scratch::with("<S> {}", &[]), (1..=60).map(|number| format!("Q{number} ")).collect::<String>());
    assert_eq!(validate(&scratch, &wiki, &format!("-s s {ids}")).out.lines().count(), 60);
    assert_eq!(wiki.batches().iter().map(|ids| ids.split('|').count()).collect::<Vec<_>>(), [50, 20, 10]);
    assert_holds(&validate(&scratch, &wiki, "-s s Q200").err, "cannot fetch Q200");
}

#[test]
fn a_busy_wiki_is_asked_again_and_errors_under_status_200_are_errors() {
    let wait = |status, body: &str| Some(Reply(status, vec![("Retry-After", "0".into())], body.into()));
    let wiki = Wiki::start(&WORLD, move |_, number| match number {
        0 => wait(429, "<html>slow down"),
        1 => wait(200, r#"{"error":{"code":"maxlag","info":"lagged"}}"#),
        2 => None,
        3 => Some(Reply::json(json!({"error": {"code": "readapidenied", "info": "\u{1b}[2Jlog in"}}))),
        4 => Some(Reply(429, vec![("Retry-After", "Fri, 01 Jan 2100 00:00:00 GMT".into())], String::new())),
        _ => wait(503, ""),
    });
    let scratch = Scratch::with("<S> {}", &[]);
    assert_eq!(validate(&scratch, &wiki, "-s s Q1 --no-labels").exit, 0);
    for part in ["the error `readapidenied`:  [2Jlog in", "asks for a pause", "HTTP 503, 5 times in a row"] {
        let ran = validate(&scratch, &wiki, "-s s Q2");
        assert_eq!(ran.exit, 2);
        assert_holds(&ran.err, part);
    }
}

#[test]
fn a_silent_wiki_times_out() {
    let wiki = Wiki::start(&[], |_, _| {
        std::thread::park();
        None
    });
    assert_holds(
        &validate(&Scratch::with("<S> {}", &[]), &wiki, "-s s Q1 --timeout 100ms").err,
        "gives no answer within 100ms",
    );
}

#[test]
fn the_cache_has_an_age_limit_mends_itself_and_serves_offline() {
    let (scratch, wiki) = (Scratch::with(BORN, &[]), Wiki::with(&WORLD));
    assert_eq!(validate(&scratch, &wiki, "-s s Q1 --offline").exit, 2);
    assert!(wiki.requests().is_empty());
    let runs: Vec<_> = (0..4)
        .map(|_| scratch.command(&format!("validate -s s Q1 --cache-age 0 --wikibase {}", wiki.url)))
        .collect();
    std::thread::scope(|scope| {
        runs.into_iter().for_each(|run| _ = scope.spawn(|| assert_eq!(finish(run, Vec::new()).exit, 0)))
    });
    assert_eq!(wiki.batches().len(), 12);
    assert_holds(&validate(&scratch, &wiki, "-s s Q1").err, "3 entities came from the cache");
    assert_eq!(validate(&scratch, &wiki, "-s s Q1 --offline --cache-age 0").exit, 0);
    assert_eq!(wiki.batches().len(), 12);
    let folder = scratch.path(".cache").read_dir().unwrap().next().unwrap().unwrap().path();
    std::fs::write(folder.join("Q10.json"), r#"{"id":"Q10","cla"#).unwrap();
    assert_eq!(validate(&scratch, &wiki, "-s s Q1").exit, 0);
    assert_eq!(wiki.batches()[12..], ["Q10"]);
}

fn with_schemas(schemas: Vec<(&'static str, String)>) -> Wiki {
    Wiki::start(&WORLD, move |request, _| {
        let id = request.path.strip_prefix("/wiki/Special:EntitySchemaText/")?;
        Some(match schemas.iter().find(|(own, _)| *own == id) {
            Some((_, text)) if text.starts_with("http") => {
                Reply(302, vec![("Location", text.clone())], String::new())
            }
            Some((_, text)) => Reply::text("text/shex", text),
            None => Reply::text("text/html", "<html>Enter an id"),
        })
    })
}

#[test]
fn entity_schemas_and_their_imports_come_by_id_or_address() {
    let wiki = with_schemas(vec![
        ("E1", format!("{WDT}IMPORT <E2> start = @<#human> <#human> {{ wdt:P19 @<E2#place> }}")),
        ("E2", format!("{WDT}IMPORT <E1>\n<#place> {{ wdt:P17 . ; wdt:P625 . }}")),
    ]);
    let scratch = Scratch::new();
    for name in ["E1".to_owned(), "e1".to_owned(), format!("{}/wiki/EntitySchema:E1", wiki.url)] {
        assert_holds(
            &validate(&scratch, &wiki, &format!("-s {name} Q1")).out,
            "Q10, which fails <place>: it has no P625",
        );
    }
    assert_eq!(wiki.requests().iter().filter(|request| request.path.contains("EntitySchema")).count(), 2);
    assert_holds(&validate(&scratch, &wiki, "-s E3 Q1").err, "has no such EntitySchema");
}

#[test]
fn a_fetched_schema_reaches_no_file_and_no_other_host_without_leave() {
    let (scratch, other) = (Scratch::with("<T> {}", &[]), with_schemas(vec![("E9", "<T> {}".into())]));
    let elsewhere = format!("{}/wiki/Special:EntitySchemaText/E9", other.url);
    let wiki = with_schemas(vec![
        ("E1", format!("IMPORT <file://{}> <S> {{}}", scratch.path("s").display())),
        ("E2", "IMPORT <s> <S> {}".into()),
        ("E3", format!("IMPORT <{elsewhere}> <S> {{}}")),
        ("E4", elsewhere),
    ]);
    for (id, part) in [
        ("E1", "may not import a local file"),
        ("E2", "cannot import"),
        ("E3", "--allow-host"),
        ("E4", "not an allowed host"),
    ] {
        assert_holds(&validate(&scratch, &wiki, &format!("-s {id} Q1")).err, part);
    }
    assert!(other.requests().is_empty());
    assert_eq!(
        validate(&scratch, &wiki, &format!("-s E3 Q1 --allow-host {}", &other.url["http://".len()..])).exit,
        0
    );
}

#[test]
fn a_query_chooses_the_entities_and_a_reply_that_breaks_off_is_refused() {
    let wiki = Wiki::start(&WORLD, |request, _| {
        let row = |iri: &str| json!({"item": {"type": "uri", "value": iri}});
        let rows =
            [row("https://own.example/entity/Q2"), row("http://www.wikidata.org/entity/Q3"), json!({})];
        let whole = json!({"head": {"vars": ["item"]}, "results": {"bindings": rows}}).to_string();
        let is_slow = request.parameters.get("query")?.contains("slow");
        Some(Reply::json(if is_slow {
            format!("{}java.util.concurrent.TimeoutException", &whole[..110])
        } else {
            whole
        }))
    });
    let scratch = Scratch::with(
        "# Try: select ?item {\n#   ?item wdt:P31 wd:Q5 } LIMIT 9\n# and so on\n<S> {}",
        &["Q1", "Q2"],
    );
    let ran = validate(&scratch, &wiki, "-s s --schema-query");
    assert_eq!(ran.out, "Q2 conforms to S\n");
    assert_holds(&ran.err, "names no entity in 2 rows");
    let sent =
        wiki.requests().into_iter().find_map(|mut request| request.parameters.remove("query")).unwrap();
    assert_holds(
        &sent,
        "PREFIX wdt: <https://own.example/prop/direct/>\nselect ?item {\n?item wdt:P31 wd:Q5 } LIMIT 9",
    );
    assert!(sent.ends_with('9'));
    assert_eq!(validate(&scratch, &wiki, "-s s --schema-query d").out, "Q2 conforms to S\n");
    scratch.write("q", format!("SELECT ?slow {{}} {}", "#".repeat(3000)));
    assert_holds(&validate(&scratch, &wiki, "-s s --sparql @q").err, "the query timed out");
}
