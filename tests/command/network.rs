//! How a wiki is reached. Every server here is one that the test starts on loopback.

use serde_json::json;

use crate::common::relay::{Proxy, Tls};
use crate::common::wiki::{Reply, Request, Wiki};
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

const TOKEN: &[(&str, &str)] = &[("WSHEX_TOKEN", SECRET)];
const BOT: &[(&str, &str)] = &[("WSHEX_USER", "Ada@wshex"), ("WSHEX_PASSWORD", SECRET)];

fn redirect(status: u16, url: String) -> Reply {
    Reply(status, vec![("Location", url)], String::new())
}

fn with_cookie(cookie: &str, body: serde_json::Value) -> Reply {
    Reply(200, vec![("Set-Cookie", format!("{cookie}; Path=/; HttpOnly"))], body.to_string())
}

fn denial(request: &Request) -> Reply {
    if request.path.ends_with("api.php") {
        Reply::json(json!({"error": {"code": "readapidenied", "info": "You need read permission"}}))
    } else {
        Reply::text("text/html", "<html>Login required")
    }
}

/// What a private wiki answers until the client has logged in.
fn gate(request: &Request) -> Option<Reply> {
    let has = |name: &str, value: &str| request.parameters.get(name).is_some_and(|own| own == value);
    if has("meta", "tokens") && has("type", "login") {
        return Some(with_cookie("visit=1", json!({"query": {"tokens": {"logintoken": "t+\\"}}})));
    }
    if has("action", "login") {
        let is_well_formed = request.head.starts_with("POST /w/api.php ")
            && request.head.contains("visit=1")
            && has("lgtoken", "t+\\");
        if is_well_formed && has("lgname", "Ada@wshex") && has("lgpassword", SECRET) {
            return Some(with_cookie(&format!("session={SECRET}"), json!({"login": {"result": "Success"}})));
        }
        let reason = format!("{} is wrong", request.parameters["lgpassword"]);
        return Some(Reply::json(json!({"login": {"result": "Failed", "reason": reason}})));
    }
    let is_logged_in =
        ["Bearer ", "session="].iter().any(|form| request.head.contains(&format!("{form}{SECRET}")));
    if is_logged_in { None } else { Some(denial(request)) }
}

fn schema(request: &Request, id: &str, text: &str) -> Option<Reply> {
    request.path.ends_with(&format!("EntitySchemaText/{id}")).then(|| Reply::text("text/shex", text))
}

fn private_wiki() -> Wiki {
    Wiki::start(&["Q1"], |request, _| gate(request).or_else(|| schema(request, "E1", "<S> {}")))
}

fn logins(wiki: &Wiki) -> usize {
    wiki.requests().iter().filter(|request| request.parameters.contains_key("lgpassword")).count()
}

#[test]
fn a_private_wiki_opens_to_a_token_or_a_bot_password() {
    for (login, expected_logins) in [(TOKEN, 0), (BOT, 1)] {
        let scratch = Scratch::new();
        let wiki = private_wiki();
        let ran = run(&scratch, &format!("validate -s E1 Q1 --wikibase {}", wiki.url), login);
        assert_succeeds(&ran);
        assert_keeps_secret(&scratch, &ran);
        assert_keeps_secret(&scratch, &run(&scratch, "validate --help", login));
        assert_eq!(logins(&wiki), expected_logins);
    }
}

#[test]
fn a_private_wiki_says_how_to_log_in() {
    let scratch = Scratch::new();
    let wiki = private_wiki();
    assert_fails_with(&fetch(&scratch, &wiki.url, &[]), "WSHEX_TOKEN");
    let ran = run(&scratch, &format!("validate -s E1 Q1 --wikibase {}", wiki.url), &[]);
    assert_fails_with(&ran, "WSHEX_USER and WSHEX_PASSWORD");
    assert_fails_with(&fetch(&scratch, &wiki.url, &[("WSHEX_TOKEN", "other")]), "has no right to read");
}

#[test]
fn a_malformed_login_is_refused_before_any_request() {
    let scratch = Scratch::new();
    let wiki = private_wiki();
    for (login, part) in [
        (&BOT[..1], "needs both a user and a password"),
        (&[TOKEN[0], BOT[0], BOT[1]], "but not both"),
        (&[("WSHEX_TOKEN", "Bearer hunter2")], "a token is one word"),
    ] {
        let ran = fetch(&scratch, &wiki.url, login);
        assert_fails_with(&ran, part);
        assert_keeps_secret(&scratch, &ran);
    }
    assert!(wiki.requests().is_empty());
}

#[test]
fn a_wrong_password_is_tried_once_and_not_shown() {
    let scratch = Scratch::new();
    let wiki = private_wiki();
    let mut config = wshex::WikibaseConfig::default();
    config.url = Some(wiki.url.clone());
    config.cache = Some(scratch.path("cache"));
    config.user = Some("Bob@wshex".to_owned());
    config.password = Some(SECRET.to_owned());
    let client = wshex::Wikibase::new(config).unwrap();
    for id in ["E1", "E2"] {
        let message = client.entity_schema(id).unwrap_err().to_string();
        assert!(message.ends_with("refuses the login of Bob@wshex: *** is wrong"), "{message}");
    }
    assert_eq!(logins(&wiki), 1);
}

#[test]
fn a_session_that_has_ended_is_renewed() {
    // The first two requests are the login.
    let wiki = Wiki::start(
        &["Q1"],
        |request, number| if number == 2 { Some(denial(request)) } else { gate(request) },
    );
    assert_succeeds(&fetch(&Scratch::new(), &wiki.url, BOT));
    assert_eq!(logins(&wiki), 2);
}

#[test]
fn an_error_that_quotes_the_token_is_shown_without_it() {
    let scratch = Scratch::new();
    for status in [200, 400] {
        let wiki = Wiki::start(&[], move |request, _| {
            Some(Reply(
                status,
                Vec::new(),
                json!({"error": {"code": "bad", "info": request.head}}).to_string(),
            ))
        });
        let ran = fetch(&scratch, &wiki.url, TOKEN);
        assert_fails_with(&ran, "Bearer ***");
        assert_keeps_secret(&scratch, &ran);
    }
}

#[test]
fn a_login_reaches_no_other_port_by_import_redirect_or_query() {
    for login in [TOKEN, BOT] {
        let other = Wiki::start(&[], |request, _| match request.path.as_str() {
            "/sparql" => Some(Reply::json(json!({"results": {"bindings": []}}))),
            "/imported" => Some(Reply::text("text/shex", "<T> {}")),
            _ => Some(Reply::text("text/shex", "<U> {}")),
        });
        let elsewhere = other.url.clone();
        let wiki = Wiki::start(&["Q1"], move |request, _| {
            let text = format!("IMPORT <{elsewhere}/imported> IMPORT <E2> start = @<S> <S> {{}}");
            let moved = request.path.ends_with("/E2").then(|| redirect(302, format!("{elsewhere}/moved")));
            gate(request).or(moved).or(schema(request, "E1", &text))
        });
        let arguments = format!(
            "validate -s E1 Q1 --sparql SELECT --allow-host 127.0.0.1 --wikibase {} --endpoint {}/sparql",
            wiki.url, other.url
        );
        assert_succeeds(&run(&Scratch::new(), &arguments, login));
        let paths: Vec<_> = other.requests().into_iter().map(|request| request.path).collect();
        assert_eq!(paths, ["/imported", "/moved", "/sparql"]);
        assert!(!format!("{:?}", other.requests()).contains(SECRET));
    }
}

#[test]
fn a_password_follows_no_redirect_to_an_allowed_host() {
    let other = Wiki::with(&[]);
    let target = format!("{}/w/api.php", other.url);
    let wiki = Wiki::start(&[], move |request, _| {
        if request.head.starts_with("POST") { Some(redirect(307, target.clone())) } else { gate(request) }
    });
    let ran = fetch(&Scratch::new(), &format!("{} --allow-host 127.0.0.1", wiki.url), BOT);
    assert_fails_with(&ran, "where the password is not sent");
    assert!(other.requests().is_empty());
}

#[test]
fn a_login_in_the_environment_is_for_the_wiki_that_the_environment_names() {
    let scratch = Scratch::new();
    let own = private_wiki();
    let other = Wiki::with(&["Q1"]);
    let variables = [TOKEN[0], ("WSHEX_WIKIBASE", &own.url)];
    assert_succeeds(&fetch(&scratch, &own.url, &variables));
    assert_succeeds(&fetch(&scratch, &other.url, &variables));
    assert!(!format!("{:?}", other.requests()).contains(SECRET));
}

#[test]
fn a_login_is_not_sent_over_plain_http() {
    let proxy = Proxy::http(&private_wiki());
    for login in [TOKEN, BOT] {
        let variables = [login, &[("http_proxy", &proxy.address)]].concat();
        assert_fails_with(&fetch(&Scratch::new(), BEHIND_PROXY, &variables), "over plain http");
    }
    assert_eq!(proxy.asked(), "");
}

#[cfg(unix)]
#[test]
fn the_cache_of_a_private_wiki_is_closed_to_others() {
    use std::os::unix::fs::PermissionsExt;
    let scratch = Scratch::new();
    assert_succeeds(&fetch(&scratch, &private_wiki().url, TOKEN));
    let entries: Vec<_> =
        walkdir::WalkDir::new(scratch.path(".cache")).min_depth(1).into_iter().flatten().collect();
    assert!(entries.iter().any(|entry| entry.file_name() == "Q1.json"));
    for entry in entries {
        assert_eq!(entry.metadata().unwrap().permissions().mode() & 0o077, 0, "{entry:?}");
    }
}
