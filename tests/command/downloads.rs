//! Inputs that are addresses.

use std::sync::{Arc, Mutex};

use crate::common::relay::Tls;
use crate::common::server::{Answer, serve};
use crate::common::wiki::Request;
use crate::common::{Scratch, assert_holds, dump, finish};

fn content(first: u32) -> Vec<u8> {
    let notations: Vec<String> = (first..first + 300).map(|number| format!("Q{number} P31=Q5")).collect();
    dump(&notations.iter().map(String::as_str).collect::<Vec<_>>()).into_bytes()
}

/// Serves `/dump.json`. `answer` also gets how many times that has been asked for before, not counting `HEAD`.
fn dump_server(
    sums: Option<String>,
    answer: impl Fn(&Request, usize) -> Answer + Send + 'static,
) -> (String, Arc<Mutex<Vec<Request>>>) {
    let log = Arc::<Mutex<Vec<Request>>>::default();
    let seen = log.clone();
    let url = serve(move |request| match (request.path.as_str(), &sums) {
        ("/dump.json", _) if request.is_head() => answer(request, 0),
        ("/dump.json", _) => {
            let mut seen = seen.lock().unwrap();
            seen.push(request.clone());
            answer(request, seen.len() - 1)
        }
        ("/md5sums.txt", Some(sums)) => Answer::ok(sums.as_str()),
        _ => Answer::status(404),
    });
    (format!("{url}/dump.json"), log)
}

fn sums_of(content: &[u8]) -> Option<String> {
    Some(format!("{:x}  dump.json\n", md5::compute(content)))
}

#[test]
fn a_broken_connection_is_resumed_by_range_and_nothing_is_copied_to_disk() {
    let (url, log) = dump_server(sums_of(&content(1)), |request, _| Answer {
        cut_at: Some(10_000),
        ..Answer::file(request, &content(1))
    });
    let scratch = Scratch::new();
    let ran = scratch.run(&format!("store create s {url}?signature=secret --temp-dir nowhere --contact me"));
    assert_holds(&ran.err, "its checksum is in md5sums.txt");
    assert_holds(&ran.err, "300 added");
    let log = log.lock().unwrap();
    assert_eq!((log[2].header("range"), log[2].user_agent.ends_with("(me)")), (Some("bytes=20000-"), true));
    assert!(!(ran.err + &scratch.run("store info s").out).contains("secret"));
}

#[test]
fn https_is_resumed_too() {
    let url = serve(|request| match request.path.as_str() {
        "/dump.json" => Answer { cut_at: Some(40_000), ..Answer::file(request, &content(1)) },
        _ => Answer::status(404),
    });
    let tls = Tls::before_server(&url);
    let scratch = Scratch::new();
    scratch.write("authority.pem", &tls.authority);
    let mut command = scratch.command(&format!("store create s {}/dump.json", tls.url));
    command.env("SSL_CERT_FILE", "authority.pem").env_remove("SSL_CERT_DIR");
    assert_holds(&finish(command, Vec::new()).err, "300 added");
}

#[test]
fn a_job_with_several_passes_downloads_once() {
    let (url, log) = dump_server(None, |request, _| Answer::file(request, &content(1)));
    assert_eq!(Scratch::new().run(&format!("subset --instance-of Q5 {url}")).out.lines().count(), 300);
    assert_eq!(log.lock().unwrap().len(), 1);
}

#[test]
fn a_silent_connection_and_a_server_without_ranges_are_got_over() {
    let (url, _) = dump_server(None, |_, count| Answer {
        cut_at: (count < 2).then_some(9_000 * (count + 1)),
        stalls: count == 0,
        ..Answer::ok(content(1))
    });
    let ran = Scratch::new().run(&format!("subset --keep id --timeout 1s {url}"));
    assert_eq!((ran.exit, ran.out.lines().count()), (0, 300), "{}", ran.err);
}

#[test]
fn a_file_that_changes_meanwhile_is_an_error_with_or_without_a_tag() {
    for has_tag in [true, false] {
        let (url, _) = dump_server(None, move |request, count| {
            let content = content(if count == 0 { 100 } else { 200 });
            let answer = if has_tag { Answer::file(request, &content) } else { Answer::ok(content) };
            Answer { cut_at: (count == 0).then_some(10_000), ..answer }
        });
        let scratch = Scratch::new();
        let ran = scratch.run(&format!("store create s {url}"));
        assert_holds(&ran.err, "the file changed on the server");
        assert_eq!((ran.exit, scratch.path("s").exists()), (2, false));
    }
}

#[test]
fn a_file_that_does_not_match_its_checksum_makes_no_store() {
    let (url, _) = dump_server(sums_of(b"other"), |request, _| Answer::file(request, &content(1)));
    for choice in ["", "--instance-of Q5"] {
        let scratch = Scratch::new();
        let ran = scratch.run(&format!("store create s {url} {choice}"));
        assert_holds(&ran.err, "but md5sums.txt has");
        assert_eq!((ran.exit, scratch.path("s").exists()), (2, false));
    }
}

#[test]
fn the_latest_dump_is_pinned_to_its_dated_file() {
    let url = serve(|request| match request.path.as_str() {
        "/entities/" => Answer::ok(r#"<a href="20260105/">20260105/</a> <a href="20260112/">20260112/</a>"#),
        // The link has moved on by the time that the file is read.
        "/entities/latest-all.json" => {
            Answer::file(request, &content(if request.is_head() { 1 } else { 500 }))
        }
        "/entities/20260105/wikidata-20260105-all.json" => Answer::file(request, &content(1)),
        "/entities/20260105/wikidata-20260105-md5sums.txt" => {
            Answer::ok(sums_of(&content(1)).unwrap().replace("dump", "wikidata-20260105-all"))
        }
        _ => Answer::status(404),
    });
    let ran = Scratch::new().run(&format!("subset --keep id {url}/entities/latest-all.json"));
    assert_holds(&ran.err, "its checksum is in wikidata-20260105-md5sums.txt");
    assert_eq!((ran.exit, ran.out.lines().next()), (0, Some("Q1")));
}

#[test]
fn what_is_no_dump_or_may_not_be_asked_for_is_said_to_be() {
    let requests = Arc::new(Mutex::new(0));
    let counter = requests.clone();
    let url = serve(move |request| {
        *counter.lock().unwrap() += 1;
        match request.path.as_str() {
            "/page" => {
                Answer { headers: vec![("Content-Type", "text/html".to_owned())], ..Answer::ok("<html>") }
            }
            "/moved" => Answer {
                headers: vec![("Location", "http://localhost:1/dump".to_owned())],
                ..Answer::status(302)
            },
            _ => Answer::status(404),
        }
    });
    for (arguments, words) in [
        ("page --offline", "offline"),
        ("page", "web page"),
        ("gone", "has no /gone"),
        ("moved", "not an allowed host"),
    ] {
        let ran = Scratch::new().run(&format!("subset {url}/{arguments}"));
        assert_holds(&ran.err, words);
        assert_eq!((ran.exit, *requests.lock().unwrap() == 0), (2, words == "offline"));
    }
}
