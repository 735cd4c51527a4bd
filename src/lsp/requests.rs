//! Answers the editor's requests.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

use lsp_server::{ErrorCode, Request, Response};
use serde_json::{Value, json};

use super::document::Document;
use super::features::{Context, actions, colours, completion, formatting, hover, navigation};
use super::protocol::{Abilities, Parameters};
use super::server::{Server, Stage};
use super::workspace::{path_of, schema_files};
use super::{Event, spawn};

type Answer = Result<Value, (ErrorCode, String)>;

fn capabilities() -> Value {
    const INCREMENTAL: u8 = 2;
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {"openClose": true, "change": INCREMENTAL, "save": {"includeText": false}},
        "hoverProvider": true,
        "inlayHintProvider": true,
        "completionProvider": {"triggerCharacters": [":", "@", "<", "?"]},
        "definitionProvider": true,
        "referencesProvider": true,
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
        "codeActionProvider": {"codeActionKinds": [actions::QUICK_FIX, actions::FIX_ALL]},
        "semanticTokensProvider": {"legend": colours::legend(), "full": true, "range": true},
    })
}

/// The folders that the editor has open.
fn folders(params: &Value) -> Vec<PathBuf> {
    let uris: Vec<&Value> = match params["workspaceFolders"].as_array() {
        Some(folders) => folders.iter().map(|folder| &folder["uri"]).collect(),
        None => vec![&params["rootUri"]],
    };
    uris.into_iter().filter_map(|uri| path_of(uri.as_str()?)).collect()
}

impl Server {
    pub(super) fn respond(&mut self, Request { id, method, params }: Request) -> Response {
        let answer = catch_unwind(AssertUnwindSafe(|| self.answer(&method, params)))
            .unwrap_or_else(|_| Err((ErrorCode::InternalError, format!("a bug in wshex stopped {method}"))));
        match answer {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err((code, message)) => Response::new_err(id, code as i32, message),
        }
    }

    fn answer(&mut self, method: &str, params: Value) -> Answer {
        let refuse = |code, message: &str| Err((code, message.to_owned()));
        match (self.stage, method) {
            (Stage::Starting, "initialize") => Ok(self.initialize(&params)),
            (Stage::Starting, _) => refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Stage::ShutDown, _) => refuse(ErrorCode::InvalidRequest, "only `exit` may follow `shutdown`"),
            (Stage::Running, "initialize") => {
                refuse(ErrorCode::InvalidRequest, "`initialize` may come only once")
            }
            (Stage::Running, "shutdown") => {
                self.stage = Stage::ShutDown;
                Ok(Value::Null)
            }
            (Stage::Running, _) => self.answer_about_document(method, params),
        }
    }

    fn initialize(&mut self, params: &Value) -> Value {
        const DEEPEST_FOLDER: usize = 10;
        self.stage = Stage::Running;
        self.abilities = Abilities::new(&params["capabilities"]);
        let folders = folders(params);
        let events = self.events.clone();
        // Without the list, references are still found in the open files and their neighbours.
        _ = spawn("file finder", move || {
            let files = folders.iter().flat_map(|folder| schema_files(folder, DEEPEST_FOLDER)).collect();
            _ = events.send(Event::Files(files));
        });
        json!({"capabilities": capabilities(), "serverInfo": {"name": "wshex", "version": env!("CARGO_PKG_VERSION")}})
    }

    fn answer_about_document(&mut self, method: &str, params: Value) -> Answer {
        enum Handler {
            Whole(fn(&Context<'_>) -> Value),
            AtPosition(fn(&Context<'_>, usize) -> Value),
            CodeActions,
        }
        let handler = match method {
            "textDocument/hover" => Handler::AtPosition(hover::hover),
            "textDocument/completion" => Handler::AtPosition(completion::complete),
            "textDocument/definition" => Handler::AtPosition(navigation::definition),
            "textDocument/references" => Handler::AtPosition(navigation::references),
            "textDocument/documentSymbol" => Handler::Whole(navigation::symbols),
            "textDocument/inlayHint" => Handler::Whole(hover::hints),
            "textDocument/formatting" => Handler::Whole(formatting::format),
            "textDocument/semanticTokens/full" | "textDocument/semanticTokens/range" => {
                Handler::Whole(colours::tokens)
            }
            "textDocument/codeAction" => Handler::CodeActions,
            _ => return Err((ErrorCode::MethodNotFound, format!("there is no method {method}"))),
        };
        let invalid = |message: String| (ErrorCode::InvalidParams, message);
        let parameters: Parameters =
            serde_json::from_value(params).map_err(|error| invalid(error.to_string()))?;
        let uri = &parameters.text_document.uri;
        let document =
            self.workspace.open.get(uri).ok_or_else(|| invalid(format!("{uri} is not open")))?.clone();
        if matches!(handler, Handler::CodeActions) {
            self.check_now(uri, &document);
        }
        // If a label comes after this answer, the editor is told to ask again.
        if method == "textDocument/inlayHint" {
            self.look_up_ids(&document);
        }
        let context = Context {
            document: &document,
            workspace: &self.workspace,
            dictionary: &self.dictionary,
            abilities: self.abilities,
            parameters: &parameters,
        };
        Ok(match handler {
            Handler::Whole(answer) => answer(&context),
            Handler::AtPosition(answer) => {
                let position =
                    parameters.position.ok_or_else(|| invalid("missing field `position`".to_owned()))?;
                answer(&context, document.text.offset(position))
            }
            Handler::CodeActions => actions::actions(&context, &self.findings[uri]),
        })
    }

    /// The fixes of an older text would edit the wrong places.
    fn check_now(&mut self, uri: &str, document: &Arc<Document>) {
        if !self.findings.contains_key(uri) {
            let findings = self.job(document).run();
            self.findings.insert(uri.to_owned(), findings);
        }
    }
}
