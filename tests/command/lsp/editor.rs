//! An editor that speaks with the real server over its standard input and output.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use url::Url;

use crate::common::Scratch;

/// Only a server that hangs takes so long.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Editor<'s> {
    scratch: &'s Scratch,
    child: Child,
    input: Option<ChildStdin>,
    output: Receiver<Value>,
    /// What the server has sent, and no test has taken.
    unread: Vec<Value>,
    /// Of requests and of versions alike.
    last_number: i64,
    pub capabilities: Value,
}

/// Fails on any byte that is not the protocol's.
fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    if output.read_line(&mut header).unwrap() == 0 {
        return None;
    }
    let length: usize = header.strip_prefix("Content-Length: ").unwrap().trim().parse().unwrap();
    let mut body = vec![0; length + 2];
    output.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}

impl<'s> Editor<'s> {
    /// Without a word to the server yet.
    pub fn spawn(scratch: &'s Scratch, options: &str) -> Self {
        let mut child = scratch.command(&format!("lsp {options}")).stderr(Stdio::inherit()).spawn().unwrap();
        let mut stdout = BufReader::new(child.stdout.take().unwrap());
        let (sender, output) = channel();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut stdout.by_ref()) {
                _ = sender.send(message);
            }
        });
        let input = child.stdin.take();
        Self { scratch, child, input, output, unread: Vec::new(), last_number: 0, capabilities: Value::Null }
    }

    pub fn start(scratch: &'s Scratch, options: &str) -> Self {
        let mut editor = Self::spawn(scratch, options);
        editor.initialize(json!({
            "textDocument": {"hover": {"contentFormat": ["markdown"]}},
            "workspace": {"inlayHint": {"refreshSupport": true}},
        }));
        editor
    }

    pub fn initialize(&mut self, capabilities: Value) {
        let result =
            self.request("initialize", json!({"capabilities": capabilities, "rootUri": self.uri("")}));
        self.capabilities = result["capabilities"].clone();
        self.notify("initialized", json!({}));
    }

    pub fn uri(&self, name: &str) -> String {
        Url::from_file_path(self.scratch.path("").canonicalize().unwrap().join(name)).unwrap().into()
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.input.as_ref().unwrap().write_all(bytes).unwrap();
    }

    pub fn send_body(&mut self, body: &[u8]) {
        self.send_bytes(&[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat());
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send_body(json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string().as_bytes());
    }

    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.unread.iter().position(&is_wanted) {
            return self.unread.remove(index);
        }
        loop {
            let message = self.output.recv_timeout(PATIENCE);
            assert!(message.is_ok(), "the message never came; these did: {:#?}", self.unread);
            let message = message.unwrap();
            if is_wanted(&message) {
                return message;
            }
            self.unread.push(message);
        }
    }

    pub fn wait_for_labels(&mut self) {
        self.wait_for(|message| message["params"]["message"] == "labels are loaded");
    }

    pub fn warning(&mut self) -> String {
        let shown = self.wait_for(|message| message["method"] == "window/showMessage");
        shown["params"]["message"].as_str().unwrap().to_owned()
    }

    pub fn has_been_warned(&self) -> bool {
        self.unread.iter().any(|message| message["method"] == "window/showMessage")
    }

    pub fn response(&mut self, method: &str, params: Value) -> Value {
        self.last_number += 1;
        let id = self.last_number;
        self.send_body(
            json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string().as_bytes(),
        );
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let response = self.response(method, params.clone());
        assert!(response["error"].is_null(), "{method} {params}: {response}");
        response["result"].clone()
    }

    /// A request about a document.
    pub fn ask(&mut self, method: &str, name: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri(name)});
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn ask_at(&mut self, method: &str, name: &str, position: &Value) -> Value {
        self.ask(method, name, json!({"position": position, "context": {"includeDeclaration": true}}))
    }

    /// Returns the position of the cursor, which the text shows as `‸`.
    pub fn open(&mut self, name: &str, text: &str) -> Value {
        self.last_number += 1;
        let document =
            json!({"uri": self.uri(name), "version": self.last_number, "text": text.replace('‸', "")});
        self.unread.retain(|message| message["params"]["uri"] != document["uri"]);
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        position(text, text.find('‸').unwrap_or(0))
    }

    /// Returns the new version.
    pub fn change(&mut self, name: &str, changes: Value) -> i64 {
        self.last_number += 1;
        let document = json!({"uri": self.uri(name), "version": self.last_number});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
        self.last_number
    }

    pub fn close(&mut self, name: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    /// The next that are published for a document and pass a test.
    pub fn diagnostics_when(&mut self, name: &str, is_wanted: impl Fn(&[Value]) -> bool) -> Vec<Value> {
        let uri = self.uri(name);
        let mut published = self.wait_for(|message| {
            message["params"]["uri"] == uri && is_wanted(list(&message["params"]["diagnostics"]))
        });
        serde_json::from_value(published["params"]["diagnostics"].take()).unwrap()
    }

    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.diagnostics_when(name, |_| true)
    }

    pub fn hints(&mut self, name: &str) -> Vec<String> {
        let all = json!({"start": {"line": 0, "character": 0}, "end": {"line": 100_000, "character": 0}});
        members(&self.ask("inlayHint", name, json!({"range": all})), "/label")
    }

    /// Asks anew each time that the server says to, until there are so many.
    pub fn wait_for_hints(&mut self, name: &str, count: usize) -> Vec<String> {
        loop {
            let hints = self.hints(name);
            if hints.len() >= count {
                return hints;
            }
            self.wait_for(|message| message["method"] == "workspace/inlayHint/refresh");
        }
    }

    /// For what the server gives no sign of.
    pub fn repeat_until(&mut self, is_done: impl Fn(&mut Self) -> bool) {
        let start = Instant::now();
        while !is_done(self) {
            assert!(start.elapsed() < PATIENCE, "it never came true");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// What would be inserted at the cursor of a text, the best first.
    pub fn offers(&mut self, name: &str, text: &str) -> Vec<String> {
        let cursor = self.open(name, text);
        members(&self.ask_at("completion", name, &cursor)["items"], "/textEdit/newText")
    }

    /// Each as `name line:character`.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let folder = self.uri("") + "/";
        let place = |location: &Value| {
            let name = location["uri"].as_str().unwrap().strip_prefix(&folder).unwrap();
            let start = &location["range"]["start"];
            format!("{name} {}:{}", start["line"], start["character"])
        };
        match locations {
            Value::Array(all) => all.iter().map(place).collect(),
            Value::Null => Vec::new(),
            one => vec![place(one)],
        }
    }

    pub fn close_input(&mut self) {
        self.input = None;
    }

    pub fn exit_code(&mut self) -> i32 {
        self.child.wait().unwrap().code().unwrap()
    }
}

impl Drop for Editor<'_> {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn list(array: &Value) -> &[Value] {
    array.as_array().unwrap()
}

pub fn members(array: &Value, pointer: &str) -> Vec<String> {
    list(array).iter().map(|item| item.pointer(pointer).unwrap().as_str().unwrap().to_owned()).collect()
}

pub fn position(text: &str, offset: usize) -> Value {
    let before = &text[..offset];
    let line = before.rsplit('\n').next().unwrap();
    json!({"line": before.matches('\n').count(), "character": line.encode_utf16().count()})
}

/// Fails unless the position is in the text, and between two characters.
pub fn offset(text: &str, wanted: &Value) -> usize {
    let line = wanted["line"].as_u64().unwrap() as usize;
    let mut offset: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    while units < wanted["character"].as_u64().unwrap() {
        let character = text[offset..].chars().next().unwrap();
        units += character.len_utf16() as u64;
        offset += character.len_utf8();
    }
    assert_eq!(position(text, offset), *wanted, "in {text:?}");
    offset
}

pub fn covered<'t>(text: &'t str, range: &Value) -> &'t str {
    &text[offset(text, &range["start"])..offset(text, &range["end"])]
}

/// The edits must be in order.
pub fn apply(text: &str, edits: &[Value]) -> String {
    let mut edited = text.to_owned();
    for edit in edits.iter().rev() {
        let bytes = offset(text, &edit["range"]["start"])..offset(text, &edit["range"]["end"]);
        edited.replace_range(bytes, edit["newText"].as_str().unwrap());
    }
    edited
}

/// Each semantic token as its text and its type.
pub fn colours<'t>(editor: &mut Editor<'_>, name: &str, text: &'t str) -> Vec<(&'t str, String)> {
    let types = members(&editor.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"], "");
    let mut answer = editor.ask("semanticTokens/full", name, json!({}));
    let data: Vec<usize> = serde_json::from_value(answer["data"].take()).unwrap();
    let mut line = 0;
    let mut character = 0;
    let mut tokens = Vec::new();
    for token in data.chunks(5) {
        line += token[0];
        character = if token[0] == 0 { character + token[1] } else { token[1] };
        let start = json!({"line": line, "character": character});
        let end = json!({"line": line, "character": character + token[2]});
        tokens.push((covered(text, &json!({"start": start, "end": end})), types[token[3]].clone()));
    }
    tokens
}
