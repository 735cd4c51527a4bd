//! Every request, at random places of schemas that are cut off and edited at random.

use fastrand::Rng;
use serde_json::{Value, json};

use super::editor::{Editor, colours, covered, list, offset, position};
use super::labels::with_entities;

const SHEX: &str = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\nPREFIX p: <http://www.wikidata.org/prop/>\n\
    BASE <http://s.example/>\nIMPORT <people>\nstart = @<#a> /* 😀\n*/\n\
    <#a> EXTRA wdt:P19 { $<#g> ( wdt:P19 [ wd:Q5 \"\"\"𝔸\né\"\"\"@en ] ; p:P569 @<#b> * ) %<x>{ code %} }\n<#b> { &<#g> }\n";

const TEXTS: [(&str, &str); 4] = [
    ("a.wshex", include_str!("../../../schemas/people.wshex")),
    ("a.wshex", include_str!("../../../schemas/lexemes.wshex")),
    ("a.rules", include_str!("../../../schemas/denials.rules")),
    ("a.shex", SHEX),
];

const PIECES: [&str; 28] = [
    "",
    "\n",
    "\r\n",
    " ",
    "{",
    "}",
    "[",
    "]",
    "{|",
    "<",
    ">",
    "@",
    "@<",
    "?",
    "&",
    "$",
    "\"",
    "/",
    "/*",
    "#",
    ":",
    "😀",
    "é",
    "\u{a0}",
    "birth",
    "PREFIX ",
    "IMPORT <a>",
    "\\",
];

/// Where a cursor can be.
fn place(text: &str, rng: &mut Rng) -> usize {
    let mut offset = rng.usize(..=text.len());
    while !text.is_char_boundary(offset) || text[..offset].ends_with('\r') {
        offset -= 1;
    }
    offset
}

/// Fails if a range or position is not in the text. Those in other files are passed over.
fn check_places(answer: &Value, uri: &str, text: &str) {
    match answer {
        Value::Array(items) => items.iter().for_each(|item| check_places(item, uri, text)),
        Value::Object(members) if members.get("uri").is_none_or(|own| own == uri) => {
            for (name, member) in members {
                match name.as_str() {
                    "range" => _ = covered(text, member),
                    "position" => _ = offset(text, member),
                    _ => check_places(member, uri, text),
                }
            }
        }
        _ => {}
    }
}

fn ask_everything(editor: &mut Editor<'_>, name: &str, text: &str, cursor: usize, rng: &mut Rng) {
    let uri = editor.uri(name);
    let beyond = json!({"line": rng.usize(..200), "character": rng.usize(..200)});
    let positions = [position(text, cursor), position(text, place(text, rng)), beyond];
    for at in &positions {
        for method in ["hover", "completion", "definition", "references"] {
            check_places(&editor.ask_at(method, name, at), &uri, text);
        }
    }
    let range = json!({"start": positions[rng.usize(..3)], "end": positions[rng.usize(..3)]});
    for method in ["inlayHint", "codeAction", "semanticTokens/range", "documentSymbol", "formatting"] {
        check_places(&editor.ask(method, name, json!({"range": range})), &uri, text);
    }
    colours(editor, name, text);
}

#[test]
fn every_request_is_answered_with_places_in_the_text() {
    let scratch = with_entities();
    let mut editor = Editor::start(&scratch, "--offline --label-file e.ndjson");
    editor.wait_for_labels();
    let seeds = std::env::var("WSHEX_LSP_SEEDS").map_or(40, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed);
        let (name, whole) = TEXTS[seed as usize % TEXTS.len()];
        let mut text = whole.replace("\r\n", "\n").replace('\n', if rng.bool() { "\r\n" } else { "\n" });
        if rng.bool() {
            text.truncate(place(&text, &mut rng));
        }
        editor.open(name, &text);
        for _ in 0..4 {
            let start = place(&text, &mut rng);
            let end = if rng.u8(..4) == 0 { place(&text, &mut rng).max(start) } else { start };
            let piece = PIECES[rng.usize(..PIECES.len())];
            let range = json!({"start": position(&text, start), "end": position(&text, end)});
            let version = editor.change(name, json!([{"range": range, "text": piece}]));
            text.replace_range(start..end, piece);

            ask_everything(&mut editor, name, &text, start + piece.len(), &mut rng);
            let published = editor.wait_for(|message| message["params"]["version"] == version);
            for diagnostic in list(&published["params"]["diagnostics"]) {
                check_places(diagnostic, &editor.uri(name), &text);
            }
        }
        // The edits have left the server with the same text.
        let edited = colours(&mut editor, name, &text);
        editor.open(name, &text);
        assert_eq!(colours(&mut editor, name, &text), edited);
        editor.close(name);
    }
    assert!(!editor.has_been_warned());
}
