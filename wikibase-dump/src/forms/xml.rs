//! MediaWiki's XML export, in which the text of an entity's page is its JSON.

use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::errors::Error;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::Event;

use super::{Document, Numbered};
use crate::limits::{DEEPEST_NESTING, LONGEST_RECORD, ROOM_FOR_RECORD, too_long};

pub(super) struct Pages<R> {
    reader: Reader<Counted<R>>,
    event: Vec<u8>,
    depth: usize,
    /// The content of the innermost element.
    content: String,
    content_line: u64,
    holds_entity: bool,
    /// The text of the current revision, and its line.
    text: Option<(u64, String)>,
    /// The entity in the page's latest revision so far, and its line.
    latest: Option<(u64, String)>,
}

impl<R: BufRead> Pages<R> {
    pub fn new(text: R) -> Self {
        let reader = Reader::from_reader(Counted { text, newlines: 0, since_element: 0 });
        Self {
            reader,
            event: Vec::with_capacity(ROOM_FOR_RECORD),
            depth: 0,
            content: String::new(),
            content_line: 0,
            holds_entity: false,
            text: None,
            latest: None,
        }
    }

    fn end_element(&mut self, name: &str, lines: &mut Numbered) {
        match name {
            "model" => self.holds_entity = self.content.starts_with("wikibase-"),
            "text" => self.text = Some((self.content_line, std::mem::take(&mut self.content))),
            // Older exports name the model after the text.
            "revision" => self.latest = self.text.take().filter(|_| std::mem::take(&mut self.holds_entity)),
            "page" => match self.latest.take() {
                Some((line, json)) if json.trim().is_empty() => {
                    lines.damage(line, "this page has no text, as in a stub dump")
                }
                Some((line, json)) => lines.record(line, json.trim().replace('\n', " ").as_bytes()),
                None => {}
            },
            _ => {}
        }
    }
}

impl<R: BufRead> Document for Pages<R> {
    fn advance(&mut self, lines: &mut Numbered) -> io::Result<bool> {
        self.event.clear();
        let event = self.reader.read_event_into(&mut self.event);
        let line = self.reader.get_ref().newlines + 1;
        match event {
            Ok(Event::Start(_)) if self.depth >= DEEPEST_NESTING => {
                lines.damage(
                    line,
                    &format!("this XML is nested deeper than the limit of {DEEPEST_NESTING} levels"),
                );
                return Ok(false);
            }
            Ok(Event::Start(_)) => {
                self.content.clear();
                (self.content_line, self.depth, self.reader.get_mut().since_element) =
                    (line, self.depth + 1, 0);
            }
            Ok(Event::Empty(element)) => {
                let name = element.local_name().as_ref().to_owned();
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
            Ok(Event::Eof) => {
                if self.depth > 0 {
                    lines.damage(line, "the XML ends before its last closing tag: the file is cut off");
                }
                return Ok(false);
            }
            Ok(_) => {}
            Err(error) => {
                let cause = if let Error::Io(error) = error {
                    error.to_string()
                } else {
                    format!("invalid XML: {error}")
                };
                lines.damage(line, &format!("{cause}; the rest of the file is not read"));
                return Ok(false);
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
            self.newlines += bytes[..count].iter().filter(|&&byte| byte == b'\n').count() as u64;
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
