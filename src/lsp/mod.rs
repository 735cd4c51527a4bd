//! A language server for WShEx, ShEx and rule files.
//!
//! The calling thread answers requests from what is in memory. Whatever may be slow is done by other threads, which
//! send it [`Event`]s: checking schemas, reading files of labels, looking ids up, and fetching.

mod checker;
mod document;
mod features;
mod labels;
mod outline;
mod protocol;
mod requests;
mod server;
mod text;
mod transport;
mod workspace;

use std::io::{self, Read, Write};
use std::path::PathBuf;

use crossbeam_channel::{select_biased, unbounded};

use self::server::{Server, Stage};
use crate::{EntityId, Error, SchemaReader};

/// Serves an editor by the Language Server Protocol.
///
/// ```no_run
/// let mut server = wshex::LanguageServer::default();
/// server.label_files.push("wikidata.store".into());
/// server.serve(std::io::stdin(), std::io::stdout())?;
/// # Ok::<(), wshex::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LanguageServer {
    /// How schemas are read. The cache of its Wikibase gives labels and imports.
    pub reader: SchemaReader,
    /// Stores, files of entities, and tables of ids and labels.
    pub label_files: Vec<PathBuf>,
    /// The language of labels; by default, English.
    pub language: Option<String>,
    /// Whether the reader's Wikibase is asked for the labels and imports that are lacking.
    pub fetch: bool,
}

/// News from another thread.
enum Event {
    Checked(checker::Checked),
    Entries(labels::Source, Vec<(EntityId, labels::Entry)>),
    ImportsFetched,
    /// The schema files in the editor's folders.
    Files(Vec<PathBuf>),
    /// For the user to see.
    Warning(String),
    /// For the editor's log.
    Log(String),
}

impl LanguageServer {
    /// Answers until the editor says `exit`, or the input ends. Returns whether it had said `shutdown` first.
    pub fn serve(&self, input: impl Read + Send + 'static, mut output: impl Write) -> Result<bool, Error> {
        let (message_sender, messages) = unbounded();
        spawn("reader", move || transport::read_all(input, &message_sender))?;
        let (event_sender, events) = unbounded();
        let mut server = Server::start(self, event_sender)?;
        while !server.has_exited {
            // The editor never waits behind a heap of labels.
            select_biased! {
                recv(messages) -> message => match message {
                    Ok(message) => server.take_message(message?),
                    Err(_) => break,
                },
                recv(events) -> event => event.into_iter().for_each(|event| server.take_event(event)),
            }
            // Of a burst of changes, only the last is worth checking.
            if messages.is_empty() {
                server.start_check();
            }
            for message in server.outbox.drain(..) {
                transport::write(&mut output, message)?;
            }
        }
        Ok(server.stage == Stage::ShutDown)
    }
}

/// Starts a thread that ends by itself once its channels are closed. None is waited for, as it may be stuck on a wiki.
fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    // As much as a main thread has, since checking recurses over a schema.
    const STACK: usize = 8 << 20;
    std::thread::Builder::new().name(format!("lsp {name}")).stack_size(STACK).spawn(work)?;
    Ok(())
}
