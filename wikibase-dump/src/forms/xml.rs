//! MediaWiki's XML export, in which the text of an entity's page is its JSON.

use std::io::{self, BufRead, Read};
use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::errors::Error;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use super::revision::{Revision, Text};
use super::{Document, Numbered};
use crate::Corrections;
use crate::limits::{DEEPEST_NESTING, LONGEST_RECORD, ROOM_FOR_RECORD, too_long};

pub(super) struct Pages<R> {
    reader: Reader<Counted<R>>,
    corrections: Arc<Corrections>,
    event: Vec<u8>,
    depth: usize,
    /// The content of the innermost element.
    content: String,
    content_line: u64,
    /// Of a `<text>`, the beginning that was read past the parser.
    escaped: Vec<u8>,
    /// Whether that element is marked as hidden.
    is_deleted: bool,
    /// What has been read of the current revision.
    revision: Revision,
    /// The title of the current page, and its newest revision so far. A page may go on in the next `<page>`.
    title: String,
    newest: Option<Revision>,
    /// The highest number among its revisions, hidden ones too.
    newest_number: Option<u64>,
}

/// How many elements lie around the members of a revision: `<mediawiki>`, `<page>` and `<revision>`.
const DEPTH_IN_REVISION: usize = 3;

impl<R: BufRead> Pages<R> {
    pub fn new(text: R, corrections: Arc<Corrections>) -> Self {
        let reader = Reader::from_reader(Counted { text, newlines: 0, since_element: 0 });
        Self {
            reader,
            corrections,
            event: Vec::with_capacity(ROOM_FOR_RECORD),
            depth: 0,
            content: String::new(),
            content_line: 0,
            escaped: Vec::new(),
            is_deleted: false,
            revision: Revision::default(),
            title: String::new(),
            newest: None,
            newest_number: None,
        }
    }

    fn start_element(&mut self, name: &str, lines: &mut Numbered) {
        match name {
            "page" if self.title.is_empty() => self.end_page(lines),
            "revision" => self.revision = Revision::default(),
            "content" => self.revision.end_slot(),
            _ => {}
        }
    }

    fn end_element(&mut self, name: &str, lines: &mut Numbered) {
        let revision = &mut self.revision;
        match name {
            "title" if self.content != self.title => {
                self.end_page(lines);
                self.title = std::mem::take(&mut self.content);
            }
            "id" if self.depth == DEPTH_IN_REVISION => revision.number = self.content.trim().parse().ok(),
            "timestamp" if self.depth == DEPTH_IN_REVISION => {
                revision.timestamp = self.content.trim().to_owned()
            }
            "model" => revision.is_entity = self.content.starts_with("wikibase-"),
            "text" => {
                revision.is_hidden |= self.is_deleted;
                revision.text = Some(Text {
                    line: self.content_line,
                    escaped: std::mem::take(&mut self.escaped),
                    rest: std::mem::take(&mut self.content),
                });
            }
            "content" => revision.end_slot(),
            "revision" => self.end_revision(),
            _ => {}
        }
    }

    fn end_revision(&mut self) {
        let mut revision = std::mem::take(&mut self.revision);
        revision.end_slot();
        if revision.json.is_none() {
            return;
        }
        self.newest_number = self.newest_number.max(revision.number);
        if self.newest.as_ref().is_none_or(|newest| revision.beats(newest)) {
            self.newest = Some(revision);
        }
    }

    fn end_page(&mut self, lines: &mut Numbered) {
        let newest_number = self.newest_number.take();
        let Some(revision) = self.newest.take() else { return };
        let page = match self.title.as_str() {
            "" => "a page".to_owned(),
            title => format!("the page {}", title.replace(char::is_control, " ")),
        };
        if !revision.is_hidden && revision.number < newest_number {
            let message = format!("the newest revision of {page} is hidden, so an older one is taken");
            lines.warning(self.content_line, &message);
        }
        revision.write(&page, &self.corrections, lines);
    }

    /// Ends the reading. The last page is whole unless the fault lies within it.
    fn stop(&mut self, line: u64, cause: &str, lines: &mut Numbered) -> io::Result<bool> {
        if self.depth < DEPTH_IN_REVISION - 1 {
            self.end_page(lines);
        }
        lines.damage(line, cause);
        Ok(false)
    }
}

fn is_deleted(element: &BytesStart<'_>) -> bool {
    element.try_get_attribute("deleted").is_ok_and(|attribute| attribute.is_some())
}

impl<R: BufRead> Document for Pages<R> {
    fn advance(&mut self, lines: &mut Numbered) -> io::Result<bool> {
        self.event.clear();
        let event = self.reader.read_event_into(&mut self.event);
        let line = self.reader.get_ref().newlines + 1;
        match event {
            Ok(Event::Start(_)) if self.depth >= DEEPEST_NESTING => {
                let cause = format!("this XML is nested deeper than the limit of {DEEPEST_NESTING} levels");
                return self.stop(line, &cause, lines);
            }
            Ok(Event::Start(element)) => {
                let name = element.local_name().as_ref().to_owned();
                self.is_deleted = is_deleted(&element);
                self.content.clear();
                self.content_line = line;
                self.depth += 1;
                self.reader.get_mut().since_element = 0;
                self.start_element(&name, lines);
                if name == "text"
                    && let Err(error) = self.reader.get_mut().read_to_tag(&mut self.escaped)
                {
                    return self.stop(line, &format!("{error}; the rest of the file is not read"), lines);
                }
            }
            Ok(Event::Empty(element)) => {
                let name = element.local_name().as_ref().to_owned();
                self.is_deleted = is_deleted(&element);
                self.content.clear();
                self.content_line = line;
                self.end_element(&name, lines);
            }

            Ok(Event::End(element)) => {
                let name = element.local_name().as_ref().to_owned();
                self.depth = self.depth.saturating_sub(1);
                self.end_element(&name, lines);
            }
            Ok(Event::Text(text)) => self.content.push_str(&text),
            Ok(Event::CData(text)) => self.content.push_str(&text),
            Ok(Event::GeneralRef(reference)) => {
                match (resolve_xml_entity(&reference), reference.resolve_char_ref()) {
                    (Some(text), _) => self.content.push_str(text),
                    (None, Ok(Some(character))) => self.content.push(character),
                    _ => {
                        lines.damage(line, &format!("`&{};` means nothing in XML", reference.escape_debug()))
                    }
                }
            }
            Ok(Event::Eof) if self.depth > 0 => {
                return self.stop(
                    line,
                    "the XML ends before its last closing tag: the file is cut off",
                    lines,
                );
            }
            Ok(Event::Eof) => {
                self.end_page(lines);
                return Ok(false);
            }

            Ok(_) => {}
            Err(error) => {
                let cause = if let Error::Io(error) = error {
                    error.to_string()
                } else {
                    format!("invalid XML: {error}")
                };
                return self.stop(line, &format!("{cause}; the rest of the file is not read"), lines);
            }
        }
        Ok(true)
    }
}

/// Counts lines as they are read, and refuses an element that would fill the memory.
struct Counted<R> {
    text: R,
    newlines: u64,
    since_element: usize,
}

impl<R: BufRead> Counted<R> {
    /// Reads up to the next `<`. The parser would make an event of each `&quot;`, which takes longer than unpacking does.
    fn read_to_tag(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        loop {
            let bytes = self.fill_buf()?;
            let length = memchr::memchr(b'<', bytes).unwrap_or(bytes.len());
            if length == 0 {
                return Ok(());
            }
            out.extend_from_slice(&bytes[..length]);
            self.consume(length);
        }
    }
}

impl<R: BufRead> BufRead for Counted<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.since_element > LONGEST_RECORD {
            return Err(io::Error::other(too_long()));
        }
        self.text.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        if count > 0
            && let Ok(bytes) = self.text.fill_buf()
        {
            self.newlines += memchr::memchr_iter(b'\n', &bytes[..count]).count() as u64;
        }
        self.since_element += count;
        self.text.consume(count);
    }
}

impl<R: BufRead> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
