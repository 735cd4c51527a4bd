//! Reports for people: rows wait here for the labels of the ids that they name, and become text, CSV or a page.

mod frame;
mod mentions;
mod page;

use std::io::{self, Write};

use wikibase_dump::IdSet;
use wshex_validator::Spool;

use self::frame::{LABEL, ROW, frames, read_label};
pub(crate) use self::frame::{Labeller, Row, finished};
pub(crate) use self::mentions::{Names, mentions};
use self::page::Examples;
pub(crate) use self::page::{Group, Page};
use crate::labels::{self, LabelMap};
use crate::{EntityId, EntityKind, Input, Labels, Observer, ReportFormat, Settings};

/// Text and CSV wait for the labels of so many entities, unless they wait for all.
const HEAD: u64 = 200_000;
/// Twenty requests.
const MOST_FETCHED: usize = 1000;

/// How a job words its rows.
pub(crate) trait Style {
    const COLUMNS: &str;

    fn text(&self, row: &Row<'_>, names: &Names, out: &mut Vec<u8>);

    /// All cells but the message and the labels.
    fn cells(&self, row: &Row<'_>) -> Vec<String>;

    /// The message, without what a page has columns for.
    fn bare_message<'r>(&self, row: &Row<'r>) -> &'r str {
        row.message
    }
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
    /// Each after the label of its entity.
    rows: Spool,
    labels: Spool,
    entities_left: u64,
    wanted: Wanted,
}

#[derive(Default)]
struct Wanted {
    ids: IdSet,
    /// Those that a wiki may be asked for.
    first: Vec<EntityId>,
}

impl Wanted {
    fn add(&mut self, id: EntityId) {
        let is_listed = self.first.len() < 50 * MOST_FETCHED || id.kind() == EntityKind::Property;
        self.first.extend((self.ids.insert(id.to_bits()) && is_listed).then_some(id));
    }

    fn add_text(&mut self, text: &str) {
        mentions(text).for_each(|(_, id)| self.add(id));
    }
}

impl<'a, S: Style> Presenter<'a, S> {
    /// `known` holds the labels that earlier passes have met.
    pub fn begin(
        (style, format): (&'a S, ReportFormat),
        settings: &'a Settings,
        (labeller, mut known): (&'a Labeller<'a>, LabelMap),
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        if format == ReportFormat::Csv {
            write!(out, "\u{feff}{},message,label,property_label\r\n", S::COLUMNS)?;
        }
        let waiting = settings.labels.as_ref().map(|labels| {
            known.extend(labels.tables.iter().map(|(&id, label)| (id, label.clone())));
            let streams = matches!(format, ReportFormat::Text | ReportFormat::Csv)
                && !labels.wait_for_all
                && labels.files.is_empty()
                && labels.wikibase.is_none();
            let entities_left = if streams { HEAD } else { u64::MAX };
            Waiting {
                rows: settings.spool(),
                labels: settings.spool(),
                entities_left,
                wanted: Wanted::default(),
            }
        });
        let (names, examples) = (Names { known, ..Names::default() }, Examples::default());
        Ok(Self { style, format, settings, labeller, out, names, waiting, examples, buffer: Vec::new() })
    }

    fn label(&mut self, frame: &[u8]) -> io::Result<()> {
        let (id, label) = read_label(frame);
        self.names.latest.0 = id;
        label.clone_into(&mut self.names.latest.1);
        match &mut self.waiting {
            Some(waiting) => {
                waiting.labels.push(&[frame])?;
                waiting.entities_left -= 1;
            }
            None if self.labeller.keeps(id) => self.learn(id, label),
            None => {}
        }
        self.waiting.take_if(|waiting| waiting.entities_left == 0).map_or(Ok(()), |waiting| {
            let latest = self.names.latest.clone();
            self.learn_all(waiting.labels, |_| true)?;
            self.release(waiting.rows).map(|()| self.names.latest = latest)
        })
    }

    fn learn(&mut self, id: EntityId, label: &str) {
        if !label.is_empty() {
            self.names.known.entry(id).or_insert_with(|| label.to_owned());
        }
    }

    fn learn_all(&mut self, labels: Spool, is_wanted: impl Fn(EntityId) -> bool) -> io::Result<()> {
        labels.drain(|frame| {
            let (id, label) = read_label(frame);
            self.learn(id, if is_wanted(id) { label } else { "" });
            Ok(())
        })
    }

    fn row(&mut self, frame: &[u8]) -> io::Result<()> {
        let row = Row::read(frame);
        let own = self.names.of(row.entity);
        if self.format == ReportFormat::Html {
            self.examples.add(&Row { message: self.style.bare_message(&row), ..row }, own);
        } else if let Some(Waiting { rows, wanted, .. }) = &mut self.waiting {
            wanted.add_text(row.message);
            row.property.into_iter().for_each(|property| wanted.add(property.into()));
            // Its own label travels with a row, so that millions of them need no memory.
            if own.is_empty() || self.settings.labels.as_ref().is_some_and(|labels| !labels.files.is_empty())
            {
                wanted.add(row.entity);
            }
            rows.push(&[&(own.len() as u32).to_le_bytes(), own.as_bytes(), frame])?;
        } else {
            self.render(&row);
        }
        Ok(())
    }

    fn render(&mut self, row: &Row<'_>) {
        /// A spreadsheet's cell holds 32,767 units of UTF-16.
        const LONGEST_CELL: usize = 16_000;
        if self.format == ReportFormat::Text {
            return self.style.text(row, &self.names, &mut self.buffer);
        }
        let (cells, message) = (self.style.cells(row), self.names.annotate(row.message));
        let message = crate::inert::shortened(&message, LONGEST_CELL);
        let last = [
            &*message,
            self.names.of(row.entity),
            row.property.map_or("", |property| self.names.of(property)),
        ];
        crate::spreadsheet::row(
            &cells.iter().map(String::as_str).chain(last).collect::<Vec<_>>(),
            &mut self.buffer,
        );
    }

    fn release(&mut self, rows: Spool) -> io::Result<()> {
        rows.drain(|record| {
            let Some((&length, rest)) = record.split_first_chunk() else { return Ok(()) };
            let (label, frame) = rest.split_at(u32::from_le_bytes(length) as usize);
            let row = Row::read(frame);
            self.names.latest = (row.entity, String::from_utf8_lossy(label).into_owned());
            self.render(&row);
            if self.buffer.len() < 64 << 10 { Ok(()) } else { self.flush() }
        })?;
        self.flush()
    }

    /// Finds the labels for all rows and for the `summary`, and writes the text or CSV that has waited.
    pub fn settle<'t>(
        &mut self,
        summary: impl Iterator<Item = &'t str>,
        observer: &mut dyn Observer,
    ) -> io::Result<()> {
        let (Some(waiting), Some(Labels { files, wikibase, tables, .. })) =
            (self.waiting.take(), &self.settings.labels)
        else {
            return Ok(());
        };
        let Waiting { rows, labels, mut wanted, .. } = waiting;
        let of_rows = wanted.first.len();
        summary.for_each(|text| wanted.add_text(text));
        wanted.first.rotate_left(of_rows);
        self.examples.mention(&mut self.names.known, |id| wanted.add(id));
        let is_wanted = |id: EntityId| wanted.ids.contains(id.to_bits());
        self.learn_all(labels, is_wanted)?;
        if !files.is_empty() {
            let settings = Settings { limit: None, view: None, ..self.settings.clone() };
            let is_open = |id| is_wanted(id) && !tables.contains_key(&id);
            self.names.known.extend(labels::gather(
                is_open,
                files.iter().map(Input::file).collect(),
                &settings,
                observer,
            )?);
        }
        if let Some(wikibase) = wikibase {
            wanted.first.retain(|id| !self.names.known.contains_key(id));
            wanted.first.sort_by_key(|id| id.kind() != EntityKind::Property);
            wanted.first.truncate(MOST_FETCHED);
            let mut languages = self.settings.languages().to_vec();
            languages.dedup();
            let take = |id, label: &str| _ = self.names.known.insert(id, labels::tidy(label));
            if let Err(cause) = wikibase.labels(&wanted.first, &languages, take) {
                observer.warning(&format!("some labels could not be fetched: {cause}"));
            }
        }
        self.release(rows)
    }

    /// Writes the page, if the report is one. To be called after [`settle`](Self::settle).
    pub fn page<'p>(&mut self, page: impl FnOnce() -> Page<'p>) -> io::Result<()> {
        if self.format != ReportFormat::Html {
            return Ok(());
        }
        self.out.write_all(page().render(&self.examples, &self.names, self.settings).as_bytes())
    }
}

impl<S: Style> Write for Presenter<'_, S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for (tag, frame) in frames(bytes) {
            match tag {
                LABEL => self.label(frame)?,
                ROW => self.row(frame)?,
                _ => self.buffer.extend_from_slice(frame),
            }
        }
        self.flush().map(|()| bytes.len())
    }

    /// Passes on what is finished; flushing the output is for its owner.
    fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer).map(|()| self.buffer.clear())
    }
}
