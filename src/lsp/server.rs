//! The state of a session, and how notifications and the other threads change it.

use std::io;
use std::sync::Arc;

use crossbeam_channel::{Sender, unbounded};
use foldhash::HashMap;
use indexmap::IndexSet;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use super::checker::{self, Checked, Finding, Job};
use super::document::Document;
use super::labels::{Dictionary, Entry, Source, Suppliers};
use super::outline::Token;
use super::protocol::{Abilities, Parameters};
use super::text::Text;
use super::transport::Packet;
use super::workspace::{Workspace, may_import};
use super::{Event, LanguageServer, spawn};
use crate::{EntityId, Error, Wikibase};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Starting,
    Running,
    ShutDown,
}

pub(super) struct Server {
    pub stage: Stage,
    pub has_exited: bool,
    pub outbox: Vec<Packet>,
    pub abilities: Abilities,
    pub workspace: Workspace,
    pub dictionary: Dictionary,
    /// Under the URIs of the documents that have not changed since they were checked.
    pub findings: HashMap<String, Vec<Finding>>,
    pub events: Sender<Event>,
    /// The URIs of the documents to check, the most urgent first.
    unchecked: IndexSet<String>,
    is_checking: bool,
    checker: Sender<Job>,
    suppliers: Suppliers,
    import_fetcher: Option<Sender<(Workspace, Arc<Document>)>>,
    /// The imports of each document, when they were last fetched.
    fetched_imports: HashMap<String, Vec<String>>,
    /// What came from other threads before the editor was ready to hear of it.
    early_events: Vec<Event>,
    requests_sent: i32,
}

const WARNING: u8 = 2;
const INFO: u8 = 3;

/// Follows imports with a wiki that is online, after which its offline copy has them too.
fn start_import_fetcher(
    wiki: Arc<Wikibase>,
    events: Sender<Event>,
) -> io::Result<Sender<(Workspace, Arc<Document>)>> {
    let (sender, jobs) = unbounded::<(Workspace, Arc<Document>)>();
    spawn("import fetcher", move || {
        for (mut workspace, document) in jobs {
            workspace.reader.wikibase = Some(wiki.clone());
            workspace.schema(&document);
            if events.send(Event::ImportsFetched).is_err() {
                return;
            }
        }
    })?;
    Ok(sender)
}

impl Server {
    pub fn start(options: &LanguageServer, events: Sender<Event>) -> Result<Self, Error> {
        let mut reader = options.reader.clone();
        let mut import_fetcher = None;
        if let Some(wiki) = &options.reader.wikibase {
            reader.wikibase = Some(Arc::new(wiki.offline_copy()?));
            if options.fetch {
                import_fetcher = Some(start_import_fetcher(wiki.clone(), events.clone())?);
            }
        }
        Ok(Self {
            stage: Stage::Starting,
            has_exited: false,
            outbox: Vec::new(),
            abilities: Abilities::default(),
            dictionary: Dictionary::new(reader.wikibase.as_ref().is_some_and(|wiki| wiki.is_wikidata())),
            findings: HashMap::default(),
            unchecked: IndexSet::new(),
            is_checking: false,
            checker: checker::start(events.clone())?,
            suppliers: Suppliers::start(options, reader.wikibase.clone(), events.clone())?,
            import_fetcher,
            fetched_imports: HashMap::default(),
            early_events: Vec::new(),
            requests_sent: 0,
            workspace: Workspace::new(reader),
            events,
        })
    }

    pub fn take_message(&mut self, packet: Packet) {
        match packet {
            Packet::Message(Message::Request(request)) => {
                let response = self.respond(request);
                self.send(response);
                for event in std::mem::take(&mut self.early_events) {
                    self.take_event(event);
                }
            }
            Packet::Message(Message::Notification(Notification { method, params })) => {
                if let Err(cause) = self.take_notification(&method, params) {
                    self.notify(
                        "window/logMessage",
                        json!({"type": WARNING, "message": format!("{method}: {cause}")}),
                    );
                }
            }
            // Nothing depends on the editor's answers.
            Packet::Message(Message::Response(_)) => {}
            refusal @ Packet::Refusal { .. } => self.outbox.push(refusal),
        }
    }

    fn take_notification(&mut self, method: &str, params: Value) -> Result<(), String> {
        let parameters = || serde_json::from_value::<Parameters>(params).map_err(|error| error.to_string());
        match method {
            "exit" => self.has_exited = true,
            _ if self.stage != Stage::Running => {}
            "initialized" => self.watch_files(),
            "textDocument/didOpen" => self.open(parameters()?)?,
            "textDocument/didChange" => self.change(parameters()?)?,
            "textDocument/didSave" => self.save(&parameters()?.text_document.uri),
            "textDocument/didClose" => self.close(&parameters()?.text_document.uri),
            "workspace/didChangeWatchedFiles" => self.recheck_importers(),
            _ => {}
        }
        Ok(())
    }

    fn watch_files(&mut self) {
        const METHOD: &str = "workspace/didChangeWatchedFiles";
        if self.abilities.watches_files {
            let options = json!({"watchers": [{"globPattern": "**/*.{wshex,shex}"}]});
            let registration = json!({"id": METHOD, "method": METHOD, "registerOptions": options});
            self.request("client/registerCapability", json!({"registrations": [registration]}));
        }
    }

    fn open(&mut self, parameters: Parameters) -> Result<(), String> {
        let document = parameters.text_document;
        let text = document.text.ok_or("missing field `text`")?;
        self.set_text(&document.uri, document.version, Text::new(&text))
    }

    fn change(&mut self, parameters: Parameters) -> Result<(), String> {
        let uri = &parameters.text_document.uri;
        let mut text = self.workspace.open.get(uri).ok_or_else(|| format!("{uri} is not open"))?.text.clone();
        for change in &parameters.content_changes {
            text = match change.range {
                Some(range) => text.changed(range, &change.text),
                None => Text::new(&change.text),
            };
        }
        self.set_text(uri, parameters.text_document.version, text)
    }

    fn set_text(&mut self, uri: &str, version: Option<i64>, text: Text) -> Result<(), String> {
        self.workspace.set(uri, version, text)?;
        self.findings.remove(uri);
        self.unchecked.shift_insert(0, uri.to_owned());
        self.recheck_importers();
        Ok(())
    }

    /// Saving tries again whatever could not be fetched or found.
    fn save(&mut self, uri: &str) {
        self.fetched_imports.remove(uri);
        self.suppliers.forget_asked();
        if self.workspace.open.contains_key(uri) {
            self.unchecked.insert(uri.to_owned());
        }
        self.recheck_importers();
    }

    fn close(&mut self, uri: &str) {
        self.workspace.close(uri);
        self.findings.remove(uri);
        self.fetched_imports.remove(uri);
        self.unchecked.shift_remove(uri);
        self.notify("textDocument/publishDiagnostics", json!({"uri": uri, "diagnostics": []}));
        self.recheck_importers();
    }

    fn recheck_importers(&mut self) {
        self.recheck(may_import);
    }

    /// The open documents whose texts pass a test.
    fn recheck(&mut self, is_affected: fn(&str) -> bool) {
        for (uri, document) in &self.workspace.open {
            if is_affected(&document.text.content) {
                self.findings.remove(uri);
                self.unchecked.insert(uri.clone());
            }
        }
    }

    pub fn job(&self, document: &Arc<Document>) -> Job {
        Job {
            workspace: self.workspace.clone(),
            document: document.clone(),
            datatypes: self.dictionary.datatypes(),
            fetches: self.import_fetcher.is_some(),
        }
    }

    /// The checker has one job at a time, so that it never works through outdated texts.
    pub fn start_check(&mut self) {
        if !self.is_checking
            && let Some(uri) = self.unchecked.shift_remove_index(0)
            && let Some(document) = self.workspace.open.get(&uri)
        {
            self.is_checking = self.checker.send(self.job(document)).is_ok();
        }
    }

    pub fn take_event(&mut self, event: Event) {
        match event {
            Event::Entries(source, entries) => self.take_entries(source, entries),
            _ if self.stage == Stage::Starting => self.early_events.push(event),
            _ if self.stage == Stage::ShutDown => {}
            Event::Checked(checked) => self.take_checked(checked),
            Event::ImportsFetched => self.recheck_importers(),
            Event::Files(files) => self.workspace.files = files.into(),
            Event::Warning(message) => self.warn(&message),
            Event::Log(message) => {
                self.notify("window/logMessage", json!({"type": INFO, "message": message}))
            }
        }
    }

    fn take_checked(&mut self, Checked { document, findings }: Checked) {
        self.is_checking = false;
        let Some(uri) = &document.uri else { return };
        if self.unchecked.contains(uri) || !self.workspace.open.contains_key(uri) {
            return;
        }
        let Some(findings) = findings else {
            return self.warn(&format!("a bug stopped the check of {}", document.origin.name));
        };
        let diagnostics: Vec<&Value> = findings.iter().map(|finding| &finding.diagnostic).collect();
        let mut published = json!({"uri": uri, "diagnostics": diagnostics});
        if let Some(version) = document.version {
            published["version"] = version.into();
        }
        self.notify("textDocument/publishDiagnostics", published);
        self.findings.insert(uri.clone(), findings);

        self.fetch_imports(uri, &document);
        self.look_up_ids(&document);
    }

    pub fn look_up_ids(&mut self, document: &Document) {
        let wanted = |token: &Token| token.id().map(|id| (id, self.dictionary.needs_wiki(id, &token.iri)));
        self.suppliers.ask(document.outline().tokens.iter().filter_map(wanted));
    }

    fn fetch_imports(&mut self, uri: &str, document: &Arc<Document>) {
        let Some(fetcher) = &self.import_fetcher else { return };
        let imports: Vec<String> =
            document.outline().imports.iter().map(|target| target.full.clone()).collect();
        if !imports.is_empty() && self.fetched_imports.get(uri) != Some(&imports) {
            _ = fetcher.send((self.workspace.clone(), document.clone()));
            self.fetched_imports.insert(uri.to_owned(), imports);
        }
    }

    fn take_entries(&mut self, source: Source, entries: Vec<(EntityId, Entry)>) {
        let known_datatypes = self.dictionary.datatype_count();
        let mut is_shown = false;
        for (id, entry) in entries {
            let is_news = self.dictionary.insert(source, id, entry);
            is_shown |= is_news && self.suppliers.is_used(id);
        }
        if self.dictionary.datatype_count() > known_datatypes {
            self.recheck(|_| true);
        }
        if is_shown && self.abilities.refreshes_hints && self.stage == Stage::Running {
            self.request("workspace/inlayHint/refresh", Value::Null);
        }
    }

    fn warn(&mut self, message: &str) {
        self.notify("window/showMessage", json!({"type": WARNING, "message": format!("wshex: {message}")}));
    }

    fn send(&mut self, message: impl Into<Message>) {
        self.outbox.push(Packet::Message(message.into()));
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification { method: method.to_owned(), params });
    }

    fn request(&mut self, method: &str, params: Value) {
        self.requests_sent = self.requests_sent.wrapping_add(1);
        self.send(Request { id: self.requests_sent.into(), method: method.to_owned(), params });
    }
}
