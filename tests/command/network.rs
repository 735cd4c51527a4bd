//! How a wiki is reached. Every server here is one that the test starts on loopback.

use crate::common::relay::{Proxy, Tls};
use crate::common::wiki::{Reply, Wiki};
use crate::common::{Ran, Scratch, finish};

/// Settings of the machine that would change the way to a server.
const INHERITED: [&str; 9] = [
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
    "http_proxy",
    "https_proxy",
    "HTTPS_PROXY",
    "all_proxy",
    "ALL_PROXY",
    "no_proxy",
    "NO_PROXY",
];

/// A name that only the mock proxies know.
const BEHIND_PROXY: &str = "http://wiki.test";

fn run(scratch: &Scratch, arguments: &str, variables: &[(&str, &str)]) -> Ran {
    let mut command = scratch.command(arguments);
    for name in INHERITED {
        command.env_remove(name);
    }
    command.envs(variables.iter().copied());
    finish(command, Vec::new())
}

/// Fetches Q1, which conforms.
fn fetch(scratch: &Scratch, url: &str, variables: &[(&str, &str)]) -> Ran {
    scratch.write("s", "<S> {}");
    run(scratch, &format!("validate -s s Q1 --no-labels --cache-age 0 --wikibase {url}"), variables)
}

#[track_caller]
fn assert_succeeds(ran: &Ran) {
    assert_eq!(ran.exit, 0, "{}", ran.err);
}

#[track_caller]
fn assert_fails_with(ran: &Ran, part: &str) {
    assert_eq!(ran.exit, 2, "{}", ran.err);
    assert!(ran.err.contains(part), "no `{part}` in:\n{}", ran.err);
}

#[test]
fn https_trusts_the_authorities_that_the_environment_names() {
    let scratch = Scratch::new();
    let server = Tls::before(&Wiki::with(&["Q1"]));
    scratch.write("roots/own.pem", &server.authority);
    assert_succeeds(&fetch(&scratch, &server.url, &[("SSL_CERT_FILE", "roots/own.pem")]));
    assert_succeeds(&fetch(&scratch, &server.url, &[("SSL_CERT_DIR", "roots")]));
}

#[test]
fn https_trusts_no_other_authority() {
    let scratch = Scratch::new();
    let wiki = Wiki::with(&["Q1"]);
    let server = Tls::before(&wiki);
    assert_fails_with(&fetch(&scratch, &server.url, &[]), "name its certificate in SSL_CERT_FILE");
    // With an empty name no store is found, so the built-in authorities judge the certificate.
    assert_fails_with(&fetch(&scratch, &server.url, &[("SSL_CERT_FILE", "")]), "UnknownIssuer");
    let ran = fetch(&scratch, &server.url, &[("SSL_CERT_FILE", "absent.pem")]);
    assert_fails_with(&ran, "SSL_CERT_FILE names absent.pem");
    assert!(wiki.requests().is_empty());
}

#[test]
fn an_http_proxy_is_used_with_its_password() {
    let proxy = Proxy::http(&Wiki::with(&["Q1"]));
    let value = format!("http://ada:p%40ss@{}", proxy.address);
    assert_succeeds(&fetch(&Scratch::new(), BEHIND_PROXY, &[("http_proxy", &value)]));
    let asked = proxy.asked();
    assert!(asked.starts_with("CONNECT wiki.test:80 "), "{asked}");
    assert!(asked.contains("Proxy-Authorization: Basic YWRhOnBAc3M="), "{asked}");
}

#[test]
fn a_socks_proxy_is_given_the_name_of_the_host() {
    let proxy = Proxy::socks5(&Wiki::with(&["Q1"]));
    let value = format!("socks5h://{}", proxy.address);
    assert_succeeds(&fetch(&Scratch::new(), BEHIND_PROXY, &[("ALL_PROXY", &value)]));
    assert!(proxy.asked().starts_with("wiki.test:80"));
}

#[test]
fn trouble_with_a_proxy_names_the_variable_and_not_the_password() {
    let proxy = Proxy::refusing(&Wiki::with(&[]));
    for (scheme, part) in [("http", "through the proxy in http_proxy"), ("ftp", "http_proxy names no proxy")]
    {
        let value = format!("{scheme}://ada:hunter2@{}", proxy.address);
        let ran = fetch(&Scratch::new(), BEHIND_PROXY, &[("http_proxy", &value)]);
        assert_fails_with(&ran, part);
        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
    }
}

/// Runs a query at an endpoint that always gives one reply, and counts how often the query arrives.
fn query(status: u16, body: &'static str) -> (Ran, usize) {
    let wiki = Wiki::start(&[], move |request, _| {
        if request.path != "/sparql" {
            return None;
        }
        Some(Reply(status, vec![("Retry-After", "0".into())], body.into()))
    });
    let arguments = format!("validate -s s --sparql SELECT --wikibase {}", wiki.url);
    let ran = run(&Scratch::with("<S> {}", &[]), &arguments, &[]);
    (ran, wiki.requests().iter().filter(|request| request.path == "/sparql").count())
}

#[test]
fn a_query_that_fails_is_sent_once_and_says_why() {
    for (status, body, part) in [
        (504, "upstream request timeout", "the query timed out"),
        (500, "SPARQL-QUERY: SELECT\njava.util.concurrent.TimeoutException", "the query timed out"),
        (503, "java.util.concurrent.TimeoutException", "the query timed out"),
        (429, "{\n  \"exception\": \"Sort took too long\"\n}", "(HTTP 429: Sort took too long); narrow it"),
        (400, "{\n  \"exception\": \"Invalid SPARQL query\"\n}", "HTTP 400: Invalid SPARQL query"),
        (200, "{\"head\":\n!!!!>># An error has occurred. It was:\nOut of memory\n", "error: Out of memory"),
        (200, "{\"results\":{\"bindings\":[]}}\n!!!!>># An error has occurred", "breaks off with an error"),
    ] {
        let (ran, sent) = query(status, body);
        assert_fails_with(&ran, part);
        assert_eq!(sent, 1, "{body}");
    }
}

#[test]
fn a_query_is_sent_again_to_an_endpoint_that_is_only_busy() {
    let (ran, sent) = query(429, "Too many requests");
    assert_fails_with(&ran, "HTTP 429, 5 times in a row");
    assert_eq!(sent, 5);
}

#[test]
fn a_query_that_gets_no_answer_is_not_sent_again() {
    let wiki = Wiki::with(&[]);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let scratch = Scratch::with("<S> {}", &[]);
    let endpoint = format!("http://{}", silent.local_addr().unwrap());
    // This puts the wiki's settings in the cache, so that only the query meets the short timeout.
    let arguments = format!("validate -s s --sparql SELECT --wikibase {}", wiki.url);
    assert_fails_with(&run(&scratch, &arguments, &[]), "has no /sparql");
    let ran = run(&scratch, &format!("{arguments} --endpoint {endpoint} --timeout 300ms"), &[]);
    assert_fails_with(&ran, "gives no answer within 300ms");
    silent.set_nonblocking(true).unwrap();
    assert!(silent.incoming().map_while(Result::ok).count() <= 1);
}

const SECRET: &str = "hunter2";

/// Looks at the output, and at the names and contents of all files.
#[track_caller]
fn assert_keeps_secret(scratch: &Scratch, ran: &Ran) {
    let mut all = format!("{}{}", ran.out, ran.err);
    for entry in walkdir::WalkDir::new(scratch.path("")) {
        let path = entry.unwrap().into_path();
        all += &path.to_string_lossy();
        all += &std::fs::read_to_string(&path).unwrap_or_default();
    }
    assert!(!all.contains(SECRET), "{all}");
}

#[test]
fn a_password_in_the_address_is_sent_and_never_shown() {
    let scratch = Scratch::new();
    let wiki = Wiki::start(&["Q1"], |request, _| {
        if request.path.ends_with("/E1") {
            Some(Reply::text("text/shex", "IMPORT <E2> <S> {}"))
        } else {
            None
        }
    });
    let url = wiki.url.replace("://", &format!("://ada:{SECRET}@"));
    let fetched = fetch(&scratch, &url, &[]);
    assert_succeeds(&fetched);
    assert!(wiki.requests()[0].head.contains("Basic YWRhOmh1bnRlcjI="));
    let failed_import = run(&scratch, &format!("validate -s E1 Q1 --wikibase {url}"), &[]);
    assert_fails_with(&failed_import, "has no such EntitySchema");
    let malformed = fetch(&scratch, &format!("{url}x"), &[]);
    assert_fails_with(&malformed, "is no http or https address");
    let help = run(&scratch, "validate --help", &[("WSHEX_WIKIBASE", &url)]);
    assert_succeeds(&help);
    for ran in [fetched, failed_import, malformed, help] {
        assert_keeps_secret(&scratch, &ran);
    }
}
