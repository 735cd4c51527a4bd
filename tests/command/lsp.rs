//! `wshex lsp`: the protocol, diagnostics, fixes, navigation, formatting and colours.

mod editor;
mod labels;
mod random;

use serde_json::{Value, json};

use self::editor::{Editor, apply, colours, covered, list, members, position};
use crate::common::{Scratch, assert_holds};

fn message(diagnostic: &Value) -> &str {
    diagnostic["message"].as_str().unwrap()
}

#[test]
fn a_session_keeps_to_the_order_of_the_protocol() {
    let scratch = Scratch::new();
    let mut editor = Editor::spawn(&scratch, "--offline --stdio");
    assert_eq!(editor.response("shutdown", Value::Null)["error"]["code"], -32002);
    editor.initialize(json!([]));
    assert_eq!(editor.response("initialize", json!({}))["error"]["code"], -32600);
    assert_eq!(editor.request("shutdown", Value::Null), Value::Null);
    assert_eq!(editor.response("textDocument/hover", json!({}))["error"]["code"], -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.exit_code(), 0);
}

#[test]
fn without_shutdown_the_exit_code_is_1() {
    let scratch = Scratch::new();
    let mut told = Editor::start(&scratch, "--offline");
    told.notify("exit", Value::Null);
    assert_eq!(told.exit_code(), 1);

    let mut abandoned = Editor::start(&scratch, "--offline");
    abandoned.send_bytes(b"Content-Length: 100\r\n\r\n{");
    abandoned.close_input();
    assert_eq!(abandoned.exit_code(), 1);
}

#[test]
fn bad_messages_get_errors_and_the_session_goes_on() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let bodies: [(&[u8], i32); 6] = [
        (b"{", -32700),
        (b"\"\xff\"", -32700),
        (b"[]", -32600),
        (b"[1, \"shutdown\"]", -32600),
        (br#"{"id": 7, "method": 5}"#, -32600),
        (br#"{"id": 1.5, "method": "shutdown"}"#, -32600),
    ];
    for (body, code) in bodies {
        editor.send_body(body);
        let response = editor.wait_for(|message| message["error"].is_object());
        assert_eq!(response["error"]["code"], code, "{}", String::from_utf8_lossy(body));
    }
    for frame in ["Content-Length: 99999999999999\r\n\r\n", "Content-Type: text\r\n\r\n{}"] {
        editor.send_bytes(frame.as_bytes());
        assert_eq!(
            editor.wait_for(|message| message["error"].is_object())["error"]["code"],
            -32700,
            "{frame}"
        );
    }
    editor.notify("no/such", json!(1));
    editor.notify("textDocument/didOpen", json!({"textDocument": 3}));
    editor.change("never-opened.wshex", json!([{"text": ""}]));
    assert_eq!(editor.response("no/such", json!({}))["error"]["code"], -32601);

    let document = json!({"uri": editor.uri("a.wshex")});
    let hover = json!({"textDocument": document, "position": {"line": 9, "character": 9}});
    assert_eq!(editor.response("textDocument/hover", hover.clone())["error"]["code"], -32602);
    editor.open("a.wshex", "<A> {}");
    assert_eq!(
        editor.response("textDocument/hover", json!({"textDocument": document}))["error"]["code"],
        -32602
    );
    assert_eq!(editor.request("textDocument/hover", hover), Value::Null);
}

#[test]
fn diagnostics_are_those_of_check() {
    let files = [
        ("a.wshex", "<A> { :P31 @<Absent> }"),
        ("a.shex", "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n<A> { wdt:P31 @<Absent> }"),
        ("a.rules", "<r> IF { ?x :P26 ?y } THEN { ?x :P26 ?z }"),
        ("page.shex", "<!DOCTYPE html>"),
    ];
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    for (name, text) in files {
        scratch.write(name, text);
        let checked = scratch.run(&format!("check --offline {name}")).err;
        editor.open(name, text);
        let diagnostics = editor.diagnostics(name);
        assert_eq!(diagnostics.len(), 1, "{name}: {diagnostics:?}");
        assert_holds(&checked, message(&diagnostics[0]).lines().next().unwrap());
        assert_eq!(diagnostics[0]["severity"], if checked.contains("error") { 1 } else { 2 }, "{name}");
    }
}

#[test]
fn positions_count_utf16_in_lines_that_end_in_crlf() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let text = "# 😀\r\n<A> {\r\n  :P1 [ \"😀é𝔸\" ] ; :P2 @<Absent>\r\n}\r\n";
    editor.open("a.wshex", text);
    let range = editor.diagnostics("a.wshex")[0]["range"].clone();
    assert_holds(covered(text, &range), "<Absent>");

    let start = text.find("Absent").unwrap();
    let name = json!({"start": position(text, start), "end": position(text, start + "Absent".len())});
    editor.change("a.wshex", json!([{"range": name, "text": "A"}]));
    assert!(editor.diagnostics("a.wshex").is_empty());
}

#[test]
fn a_document_without_a_file_is_served() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let document = json!({"uri": "untitled:Untitled-1", "version": 1, "text": "<A> { :P1 @<B> }"});
    editor.notify("textDocument/didOpen", json!({"textDocument": document}));
    let published = editor.wait_for(|message| message["params"]["uri"] == "untitled:Untitled-1");
    assert_holds(message(&published["params"]["diagnostics"][0]), "<B>");
}

#[test]
fn fixes_are_code_actions() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let text = "# 😀\r\n<A> {\r\n  wdt:P31 . ;\r\n  p:P21 .\r\n}\r\n";
    let uri = editor.uri("a.shex");
    editor.open("a.shex", text);
    let cursor = json!({"line": 2, "character": 0});
    let range = json!({"start": cursor, "end": cursor});

    let actions =
        editor.ask("codeAction", "a.shex", json!({"range": range, "context": {"only": ["quickfix"]}}));
    assert_eq!(members(&actions, "/diagnostics/0/code"), ["undeclared-prefix"]);
    let fixed = apply(text, list(&actions[0]["edit"]["changes"][&uri]));
    assert_holds(&fixed, "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\r\n");

    let actions =
        editor.ask("codeAction", "a.shex", json!({"range": range, "context": {"only": ["source"]}}));
    scratch.write("fixed.shex", apply(text, list(&actions[0]["edit"]["changes"][&uri])));
    assert_eq!(scratch.run("check --offline fixed.shex").exit, 0);
}

#[test]
fn unsaved_imports_count() {
    let scratch = Scratch::new();
    scratch.write("my lib.wshex", "<Old> {}");
    let mut editor = Editor::start(&scratch, "--offline");
    let cursor = editor.open("a.wshex", "IMPORT <my%20lib>\n<A> { :P1 @<N‸ew> }");
    assert_holds(message(&editor.diagnostics("a.wshex")[0]), "<New>");

    editor.open("my lib.wshex", "\n<New> {}");
    assert!(editor.diagnostics("a.wshex").is_empty());
    let found = editor.ask_at("definition", "a.wshex", &cursor);
    assert_eq!(editor.places(&found), ["my%20lib.wshex 1:0"]);

    editor.close("my lib.wshex");
    assert_holds(message(&editor.diagnostics("a.wshex")[0]), "<New>");
}

#[test]
fn an_error_in_an_import_is_shown_at_the_import() {
    let scratch = Scratch::new();
    scratch.write("middle.wshex", "IMPORT <never-saved>\n<M> {}");
    let mut editor = Editor::start(&scratch, "--offline");
    let text = "# top\nIMPORT <middle>\n<A> { :P1 @<M> }";
    editor.open("never-saved.wshex", "<L> {\n :P1 ! }");
    editor.open("a.wshex", text);
    let diagnostic = &editor.diagnostics("a.wshex")[0];
    assert_eq!(covered(text, &diagnostic["range"]), "<middle>");
    assert_holds(message(diagnostic), "never-saved.wshex:2: ");
    assert_eq!(editor.places(&diagnostic["relatedInformation"][0]["location"]), ["never-saved.wshex 1:5"]);
}

#[test]
fn references_are_found_in_the_files_that_import_a_shape() {
    let scratch = Scratch::new();
    scratch.write("beside.wshex", "IMPORT <lib>\n<B> EXTENDS @<Place> {}");
    scratch.write("sub/below.wshex", "IMPORT <../lib>\n<C> { :P1 @<Place> }");
    scratch.write("own.wshex", "IMPORT <beside-nothing>\n<Place> {}\n<D> { :P1 @<Place> }");
    scratch.write("lib.wshex", "");
    let mut editor = Editor::start(&scratch, "--offline");
    let cursor = editor.open("lib.wshex", "<Pla‸ce> { :P131 @<Place> } # @<Place>");
    editor.repeat_until(|editor| list(&editor.ask_at("references", "lib.wshex", &cursor)).len() >= 4);
    let found = editor.ask_at("references", "lib.wshex", &cursor);
    assert_eq!(
        editor.places(&found),
        ["beside.wshex 1:13", "lib.wshex 0:0", "lib.wshex 0:17", "sub/below.wshex 1:11"]
    );
}

#[test]
fn definitions_are_found_in_half_written_files() {
    let scratch = Scratch::new();
    scratch.write("E7.shex", "IMPORT <a>\n\n<#city> {}");
    let mut editor = Editor::start(&scratch, "--offline");
    let cases = [
        ("<A> { :P1 ‸@<B> ; :P2 [\n<B> { :P3", "a.wshex 1:0"),
        ("PREFIX x: <http://x.example/>\n<A> { :P1 @x:‸B }\n  <http://x.example/B> {}", "a.wshex 2:2"),
        ("<A> { $<g> ( :P1 . ) }\n<B> { &<‸g> }", "a.wshex 0:7"),
        ("<A> { :P1 ‸@<B> ; :P2 !\n  <B>\n  EXTRA :P3 {", "a.wshex 1:2"),
        ("IMPORT <E‸7>", "E7.shex 0:0"),
        ("IMPORT <E7>\n<A> { :P1 @<https://www.wikidata.org/wiki/EntitySchema:E7#ci‸ty>", "E7.shex 2:0"),
    ];
    for (text, place) in cases {
        let cursor = editor.open("a.wshex", text);
        let found = editor.ask_at("definition", "a.wshex", &cursor);
        assert_eq!(editor.places(&found), [place], "{text}");
    }
}

#[test]
fn a_variable_belongs_to_its_rule() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let text = "<a> IF { ?x :P1 ?y } THEN { ?y :P1 ?‸x }\n<b> IF { ?x :P2 ?other } THEN { ?x :P3 ?other }";
    let cursor = editor.open("a.rules", text);
    let found = editor.ask_at("references", "a.rules", &cursor);
    assert_eq!(editor.places(&found), ["a.rules 0:9", "a.rules 0:35"]);
    assert_eq!(members(&editor.ask("documentSymbol", "a.rules", json!({})), "/name"), ["<a>", "<b>"]);
    assert_eq!(editor.offers("a.rules", "<a> IF { ?old :P1 . }\n<b> IF { ?x :P2 ?other ; ?o‸"), ["?other"]);
}

#[test]
fn keywords_and_shapes_are_completed() {
    let scratch = Scratch::new();
    scratch.write("lib.wshex", "<Place> {}");
    let mut editor = Editor::start(&scratch, "--offline");
    let cases: [(&str, &str, &[&str]); 9] = [
        ("a.wshex", "<A> { :P1 mono‸", &["MonolingualText"]),
        ("a.shex", "<A> { wdt:P1 i‸", &["IMPORT", "IRI"]),
        ("a.rules", "<a> IF { nec‸", &["Necessarily"]),
        ("a.wshex", "IMPORT <lib>\n<A> { :P1 @‸", &["<A>", "<Place>"]),
        ("a.wshex", "IMPORT <lib>\n<A> { :P1 @<pl‸", &["<Place>"]),
        ("a.shex", "PREFIX wdn‸", &["wdno: <http://www.wikidata.org/prop/novalue/>"]),
        ("a.wshex", "<A> { :P1 [ @‸", &[]),
        ("a.wshex", "<A> {} # mono‸", &[]),
        ("a.wshex", "<A> { :P1 [ \"mono‸", &[]),
    ];
    for (name, text, offers) in cases {
        assert_eq!(editor.offers(name, text), offers, "{text}");
    }

    let cursor = editor.open("a.wshex", "<Able> { :P1 @<a‸> }");
    let edit = editor.ask_at("completion", "a.wshex", &cursor)["items"][0]["textEdit"].clone();
    assert_eq!(apply("<Able> { :P1 @<a> }", &[edit]), "<Able> { :P1 @<Able> }");
}

#[test]
fn hovering_over_a_reference_shows_its_shape() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let cursor = editor.open("a.wshex", "<A> { :P1 @<‸B> }\n<B> { # ```\n}\n<C> {}");
    let hover = editor.ask_at("hover", "a.wshex", &cursor);
    assert_eq!(hover["contents"]["value"], "````wshex\n<B> { # ```\n}\n````");
}

#[test]
fn formatting_is_that_of_fmt() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    for (name, text) in [
        ("a.wshex", "# 😀\r\n<A>{:P31[:Q5];:P569 time?}\r\n\r\n# end\r\n"),
        ("a.shex", "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n<A>{wdt:P31 iri}"),
        ("a.rules", "<r> if {?x :P26 ?y} then {?y :P26 ?x}"),
    ] {
        editor.open(name, text);
        let edits = editor.ask("formatting", name, json!({}));
        assert_eq!(apply(text, list(&edits)), scratch.pipe("fmt", text).out, "{name}");
    }
    editor.open("a.wshex", "<A>{:P31");
    assert_eq!(editor.ask("formatting", "a.wshex", json!({})), Value::Null);
}

#[test]
fn tokens_have_colours() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    let cases = [
        (
            "a.wshex",
            "/* 😀\r\n b */ <A> CLOSED { :P1 [ :Q5 \"𝔸\" ] {2} ; :P2 /a/ AND @",
            "/* 😀=comment| b */=comment|<A>=class|CLOSED=keyword|:P1=property|:Q5=enumMember|\"𝔸\"=string|\
             {2}=number|:P2=property|/a/=regexp|AND=keyword|@=operator",
        ),
        (
            "a.rules",
            "# é\r\n<r> IF { ?x :P1 5 # two\r\n",
            "# é=comment|<r>=class|IF=keyword|?x=variable|:P1=property|5=number|# two=comment",
        ),
    ];
    for (name, text, expected) in cases {
        editor.open(name, text);
        let tokens = colours(&mut editor, name, text);
        let shown: Vec<String> = tokens.iter().map(|(text, kind)| format!("{text}={kind}")).collect();
        assert_eq!(shown.join("|"), expected);
    }
}

/// With the item property P19 "birthplace", the item Q8 "birth", and P1687, whose values are properties.
fn with_births() -> Scratch {
    let labels = |text: &str| json!({"en": {"language": "en", "value": text}});
    let entities = [
        json!({"type": "property", "id": "P19", "datatype": "wikibase-item", "labels": labels("birthplace")}),
        json!({"type": "property", "id": "P1687", "datatype": "wikibase-property", "labels": labels("main")}),
        json!({"type": "item", "id": "Q8", "labels": labels("birth")}),
    ];
    let scratch = Scratch::new();
    scratch.write("e.ndjson", entities.map(|entity| format!("{entity}\n")).concat());
    scratch
}

#[test]
fn a_property_is_completed_with_the_prefix_of_its_place() {
    let scratch = with_births();
    let mut editor = Editor::start(&scratch, "--offline --label-file e.ndjson");
    editor.wait_for_labels();
    for (text, offer) in [
        ("<A> { p:P19 { birthpl‸", "ps:P19"),
        ("<A> { p:P19 EXTRA pq:P1 { pq:P1 { } ; birthpl‸ } }", "ps:P19"),
        ("<A> { p:P39 { ps:P39 . ; birthpl‸", "pq:P19"),
        ("<A> { p:P39 { prov:wasDerivedFrom { birthpl‸", "pr:P19"),
        ("<A> { p:P39 { ps:P39 { birthpl‸", "wdt:P19"),
        ("<A> { p:P19 { ps:P19 . } ; birthpl‸", "wdt:P19"),
        ("<A> { p:P19 @<B> }\n<B> { birthpl‸", "ps:P19"),
        ("<A> { p:P19 { wdt:birthpl‸", "wdt:P19"),
    ] {
        assert_eq!(editor.offers("a.shex", text), [offer], "{text}");
    }
}

#[test]
fn a_value_set_is_offered_properties_only_if_it_may_hold_them() {
    let scratch = with_births();
    let mut editor = Editor::start(&scratch, "--offline --label-file e.ndjson");
    editor.wait_for_labels();
    assert_eq!(editor.offers("a.wshex", "<A> { :P19 [ :Q1 birth‸ ] }"), [":Q8"]);
    assert_eq!(editor.offers("a.shex", "<A> { wdt:P19 [ wd:birth‸"), ["wd:Q8"]);
    assert_eq!(editor.offers("a.wshex", "<A> { :P1687 [ birth‸"), [":Q8", ":P19"]);
}

#[test]
fn datatypes_and_predicates_are_completed_after_their_prefix() {
    let scratch = Scratch::new();
    let mut editor = Editor::start(&scratch, "--offline");
    assert_eq!(editor.offers("a.shex", "<A> { wdt:P569 xsd:da‸"), ["xsd:dateTime"]);
    assert_eq!(editor.offers("a.shex", "<A> { rdfs:la‸"), ["rdfs:label"]);
    assert_eq!(editor.offers("a.shex", "<A> { p:P1 { prov:‸"), ["prov:wasDerivedFrom"]);
    assert_eq!(editor.offers("a.wshex", "<A> { :P569 [ '2001-02-03'^^xsd:da‸"), ["xsd:date", "xsd:dateTime"]);
    assert!(editor.offers("a.wshex", "<A> { :P1 . ; rdfs:la‸").is_empty());
}
