//! Checks documents on a thread of its own, and puts what `check` says into the protocol's terms.

use std::collections::BTreeMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crossbeam_channel::{Sender, unbounded};
use serde_json::{Value, json};
use wshex_parser::{Diagnostic, FileId, Sources, Span};

use super::document::Document;
use super::labels::Datatypes;
use super::outline::Dialect;
use super::protocol::{Location, Range, TextEdit};
use super::workspace::{Member, Workspace};
use super::{Event, spawn};
use crate::{Diagnostics, PropertyId, Rules, SchemaReader};

pub(super) struct Job {
    pub workspace: Workspace,
    pub document: Arc<Document>,
    pub datatypes: Datatypes,
    /// Whether the imports that are lacking will be fetched.
    pub fetches: bool,
}

pub(super) struct Checked {
    pub document: Arc<Document>,
    /// `None` if the check panicked.
    pub findings: Option<Vec<Finding>>,
}

pub(super) struct Finding {
    pub range: Range,
    /// As it is published.
    pub diagnostic: Value,
    pub fixes: Vec<Fix>,
}

pub(super) struct Fix {
    pub title: String,
    pub is_safe: bool,
    pub edits: Vec<TextEdit>,
}

/// Every job is answered by one [`Event::Checked`].
pub(super) fn start(events: Sender<Event>) -> io::Result<Sender<Job>> {
    let (sender, jobs) = unbounded::<Job>();
    spawn("checker", move || {
        for job in jobs {
            let findings = catch_unwind(AssertUnwindSafe(|| job.run())).ok();
            _ = events.send(Event::Checked(Checked { document: job.document, findings }));
        }
    })?;
    Ok(sender)
}

impl Job {
    pub fn run(&self) -> Vec<Finding> {
        let members = self.workspace.schema(&self.document);
        let diagnostics = self.diagnostics(&members);
        let places = Places { members: &members, sources: &diagnostics.sources };
        diagnostics.list.iter().map(|diagnostic| self.finding(diagnostic, &places)).collect()
    }

    /// One that knows the datatypes of the properties in a schema.
    fn reader(&self, members: &[Member]) -> SchemaReader {
        let mut datatypes = BTreeMap::new();
        for token in members.iter().flat_map(|member| &member.document.outline().tokens) {
            if let Some(id) = token.id()
                && let Some(datatype) = self.datatypes.get(id, &token.iri)
                && let Ok(number) = u32::try_from(id.number())
            {
                datatypes.insert(PropertyId(number), datatype);
            }
        }
        let mut reader = self.workspace.reader.clone();
        reader.properties = reader.properties.with_datatypes(datatypes);
        reader
    }

    fn diagnostics(&self, members: &[Member]) -> Diagnostics {
        let name = self.document.origin.name.as_str();
        let text = &*self.document.text.content;
        if self.document.outline().dialect != Dialect::Rules {
            return self.reader(members).check_buffer(name, text, &self.workspace.buffers);
        }
        match Rules::from_texts([(name, text)], false) {
            Ok(rules) => rules.warnings().clone(),
            Err(diagnostics) => diagnostics,
        }
    }

    fn finding(&self, diagnostic: &Diagnostic, places: &Places<'_>) -> Finding {
        const ERROR: u8 = 1;
        const WARNING: u8 = 2;
        let span = diagnostic.span;
        let text = &self.document.text;
        let mut message = self.message(diagnostic);
        let mut related = Vec::new();
        let mut range = text.range(&(span.start..span.end));
        // What is wrong in another text is shown at the import that brings it in.
        if !is_in_root(span) {
            message = format!("{}:{}: {message}", places.sources.name(span.file), places.sources.line(span));
            range = places.member(span).map(|member| text.range(&member.through)).unwrap_or_default();
            related.push((span, diagnostic.message.clone()));
        }
        related.extend(diagnostic.related.clone());
        let related: Vec<Value> = related
            .into_iter()
            .filter_map(|(span, message)| {
                Some(json!({"location": places.location(span)?, "message": message}))
            })
            .collect();
        let published = json!({
            "range": range,
            "severity": if diagnostic.is_error() { ERROR } else { WARNING },
            "code": diagnostic.code,
            "source": "wshex",
            "message": message,
            "relatedInformation": related,
        });
        Finding { range, diagnostic: published, fixes: self.fixes(diagnostic) }
    }

    fn message(&self, diagnostic: &Diagnostic) -> String {
        let mut message = diagnostic.message.clone();
        if let Some(help) = &diagnostic.help {
            message += &format!("\nhelp: {help}");
        }
        // The checker is offline even if the user did not say so.
        if diagnostic.message.ends_with("while offline") {
            message += if self.fetches {
                "\nhelp: it is being fetched"
            } else {
                "\nhelp: to fetch it, start the server as `wshex lsp --fetch`"
            };
        }
        message
    }

    /// Those that edit another text are offered when that is open.
    fn fixes(&self, diagnostic: &Diagnostic) -> Vec<Fix> {
        let mut fixes = Vec::new();
        for fix in &diagnostic.fixes {
            if fix.edits.iter().all(|(span, _)| is_in_root(*span)) {
                let edit =
                    |(span, new): &(Span, String)| self.document.text.edit(&(span.start..span.end), new);
                let edits = fix.edits.iter().map(edit).collect();
                fixes.push(Fix { title: fix.title.clone(), is_safe: fix.is_safe, edits });
            }
        }
        fixes
    }
}

fn is_in_root(span: Span) -> bool {
    span.file == FileId::default()
}

/// Leads from the parser's spans to documents.
struct Places<'a> {
    members: &'a [Member],
    sources: &'a Sources,
}

impl Places<'_> {
    fn member(&self, span: Span) -> Option<&Member> {
        self.members.iter().find(|member| member.document.origin.name == self.sources.name(span.file))
    }

    fn location(&self, span: Span) -> Option<Location> {
        self.member(span)?.document.location(&(span.start..span.end))
    }
}
