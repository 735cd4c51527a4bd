//! Reports for people: rows wait here for the labels of the ids that they name, and become text, CSV or a page.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use wikibase_dump::IdSet;
use wshex_validator::Spool;

use super::frame::{Label, Labeller, Row, Tag, decode, encode, frames};

use super::labels::LabelMap;
use super::names::{MOST_FETCHED, Names};
use super::page::{self, Examples, Page};
use super::{csv, escape, labels};
use crate::dataset::Dataset;
use crate::{CauseCount, EntityId, EntityKind, ReportFormat, Settings};

/// Text and CSV wait for the labels of so many entities, unless they wait for all, as they do with a store.
const HEAD: u64 = 200_000;

/// How a job words its rows.
pub(crate) trait Style {
    fn columns(&self) -> &str;

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>);

    /// All cells but the message and the labels.
    fn cells(&self, row: &Row<'_>) -> Vec<String>;
}

/// Takes whole frames, in input order.
pub(crate) struct Presenter<'a, S> {
    style: &'a S,
    format: ReportFormat,
    settings: &'a Settings,
    labeller: &'a Labeller<'a>,
    out: &'a mut dyn Write,
    pub names: Names,
    waiting: Option<Waiting>,
    examples: Examples,
    buffer: Vec<u8>,
}

struct Waiting {
    /// Of [`WaitingRow`]s.
    rows: Spool,
    /// Of [`Label`]s.
    labels: Spool,
    entities_left: u64,
    wanted: Wanted,
}

/// The label of its entity travels with a row, so that millions of them need no memory.
#[derive(Serialize, Deserialize)]
struct WaitingRow<'a> {
    label: &'a str,
    row: &'a Bytes,
}

/// The entities whose labels are needed.
#[derive(Default)]
struct Wanted {
    ids: IdSet,
    /// Those that a wiki may be asked for.
    first: Vec<EntityId>,
}

impl Wanted {
    fn add(&mut self, id: EntityId) {
        let has_room = self.first.len() < 50 * MOST_FETCHED || id.kind() == EntityKind::Property;
        if self.ids.insert(id.to_bits()) && has_room {
            self.first.push(id);
        }
    }

    /// In order.
    fn lacking_in(&self, labels: &LabelMap) -> Vec<EntityId> {
        self.ids.sorted().map(EntityId::from_bits).filter(|id| !labels.contains_key(id)).collect()
    }
}

impl<'a, S: Style> Presenter<'a, S> {
    pub fn begin(
        style: &'a S,
        format: ReportFormat,
        labeller: &'a Labeller<'a>,
        dataset: &mut Dataset<'_>,
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        if format == ReportFormat::Csv {
            write!(out, "\u{feff}{},message,label,property_label\r\n", style.columns())?;
        }
        let settings = labeller.settings;
        let names = Names::given(dataset);
        let mut waiting = None;
        if let Some(labels) = &settings.labels {
            let streams = matches!(format, ReportFormat::Text | ReportFormat::Csv)
                && !labels.wait_for_all
                && !labeller.has_stores
                && labels.files.is_empty()
                && labels.wikibase.is_none();
            waiting = Some(Waiting {
                rows: settings.spool(),
                labels: settings.spool(),
                entities_left: if streams { HEAD } else { u64::MAX },
                wanted: Wanted::default(),
            });
        }
        Ok(Self {
            style,
            format,
            settings,
            labeller,
            out,
            names,
            waiting,
            examples: Examples::default(),
            buffer: Vec::new(),
        })
    }

    fn label(&mut self, content: &[u8]) -> io::Result<()> {
        let Label { id, text } = decode(content)?;
        if let Some(waiting) = &mut self.waiting {
            waiting.labels.push(&[content])?;
            waiting.entities_left -= 1;
        } else if self.labeller.keeps(id) {
            self.names.learn(id, text);
        }
        if let Some(waiting) = self.waiting.take_if(|waiting| waiting.entities_left == 0) {
            self.learn_all(waiting.labels, |_| true)?;
            self.release(waiting.rows)?;
        }
        self.names.set_latest(id, text);
        Ok(())
    }

    fn learn_all(&mut self, labels: Spool, is_wanted: impl Fn(EntityId) -> bool) -> io::Result<()> {
        labels.drain(|content| {
            let Label { id, text } = decode(content)?;
            if is_wanted(id) {
                self.names.learn(id, text);
            }
            Ok(())
        })
    }

    fn row(&mut self, content: &[u8]) -> io::Result<()> {
        let row: Row<'_> = decode(content)?;
        let label = self.names.of(row.entity);
        if self.format.is_page() {
            self.examples.add(&row, label);
            return Ok(());
        }
        let Some(Waiting { rows, wanted, .. }) = &mut self.waiting else {
            self.render(&row);
            return Ok(());
        };
        for mention in row.mentions.iter() {
            wanted.add(mention.id);
        }
        if let Some(property) = row.property {
            wanted.add(property.into());
        }
        let has_label_files = self.settings.labels.as_ref().is_some_and(|labels| !labels.files.is_empty());
        if label.is_empty() || has_label_files {
            wanted.add(row.entity);
        }
        let mut record = Vec::with_capacity(content.len() + label.len() + 8);
        encode(&WaitingRow { label, row: Bytes::new(content) }, &mut record);
        rows.push(&[&record])
    }

    fn render(&mut self, row: &Row<'_>) {
        /// A spreadsheet's cell holds 32,767 units of UTF-16.
        const LONGEST_CELL: usize = 16_000;
        if self.format == ReportFormat::Text {
            return self.style.text(row, &self.names, &mut self.buffer);
        }
        let own_cells = self.style.cells(row);
        let message = self.names.annotate(row.message, &row.mentions);
        let message = escape::shortened(&message, LONGEST_CELL);
        let property_label = row.property.map_or("", |property| self.names.of(property));
        let mut cells: Vec<&str> = own_cells.iter().map(String::as_str).collect();
        cells.extend([&message, self.names.of(row.entity), property_label]);
        csv::row(&cells, &mut self.buffer);
    }

    fn release(&mut self, rows: Spool) -> io::Result<()> {
        rows.drain(|record| {
            let WaitingRow { label, row } = decode(record)?;
            let row: Row<'_> = decode(row)?;
            self.names.set_latest(row.entity, label);
            self.render(&row);
            if self.buffer.len() < 64 << 10 { Ok(()) } else { self.flush() }
        })?;
        self.flush()
    }

    /// Finds the labels for all rows and for the `rankings`, and writes the text or CSV that has waited.
    pub fn finish(&mut self, rankings: &[&mut [CauseCount]], dataset: &mut Dataset<'_>) -> io::Result<()> {
        let Some(waiting) = self.waiting.take() else { return Ok(()) };
        let Waiting { rows, labels, mut wanted, .. } = waiting;
        // If not all can be fetched, those of the causes go first.
        let of_rows = wanted.first.len();
        for mention in rankings.iter().flat_map(|ranking| ranking.iter()).flat_map(|cause| &cause.mentions) {
            wanted.add(mention.id);
        }
        wanted.first.rotate_left(of_rows);
        self.examples.mention(&mut self.names, |id| wanted.add(id));

        let is_wanted = |id: EntityId| wanted.ids.contains(id.to_bits());
        self.learn_all(labels, is_wanted)?;
        if dataset.has_stores() {
            let mut ids = wanted.lacking_in(&self.names.known);
            ids.retain(|&id| self.labeller.takes(id));
            for (id, label) in labels::gather(dataset, &ids, true)? {
                self.names.learn(id, &label);
            }
        }
        let all = wanted.ids.sorted().map(EntityId::from_bits);
        self.names.add_from_outside(all, std::mem::take(&mut wanted.first), dataset)?;
        self.release(rows)
    }

    /// To be called after [`finish`](Self::finish).
    pub fn write_page(&mut self, page: &Page<'_>, dataset: &Dataset<'_>) -> io::Result<()> {
        let origin = page::origin(dataset);
        let text = match self.format {
            ReportFormat::Wikitext => page.to_wikitext(&self.examples, &origin),
            _ => page.render(&self.examples, &self.names, self.settings, &origin),
        };
        self.out.write_all(text.as_bytes())
    }
}

impl<S: Style> Write for Presenter<'_, S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (tag, content) in frames(bytes) {
            match tag {
                Tag::Label => self.label(content)?,
                Tag::Row => self.row(content)?,
                Tag::Finished => self.buffer.extend_from_slice(content),
            }
        }
        self.flush()?;
        Ok(bytes.len())
    }

    /// Passes on what is finished; flushing the output is for its owner.
    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
