//! Findings and entities as text, JSON lines, CSV, RDF or a page.

pub(crate) mod csv;
pub(crate) mod entities;
pub(crate) mod escape;
pub(crate) mod frame;
mod html;
pub(crate) mod labels;
pub(crate) mod names;
pub(crate) mod numbers;
mod page;
pub(crate) mod presenter;
pub(crate) mod profile;
pub(crate) mod shape_map;
pub(crate) mod simplify;
pub(crate) mod statements;
pub(crate) mod table;
pub(crate) mod verdicts;
pub(crate) mod violations;
mod wikitext;

/// How verdicts are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReportFormat {
    /// For people.
    #[default]
    Text,
    /// A JSON object on each line.
    Jsonl,
    /// A row for each reason or violation.
    Csv,
    /// One page for a browser, with the causes ranked and examples of each.
    Html,
    /// A table to paste on a wiki page, with the same.
    Wikitext,
    /// ShEx's shape map of results, in its compact syntax. It is only for verdicts.
    ShapeMap,
    /// The same as JSON, in the layout of shex.js.
    ShapeMapJson,
}

impl ReportFormat {
    /// Whether it is made of rows that show labels beside ids.
    pub(crate) fn has_labels(self) -> bool {
        !matches!(self, Self::Jsonl | Self::ShapeMap | Self::ShapeMapJson)
    }

    /// Whether it is written at the end, with only some rows of each cause.
    pub(crate) fn is_page(self) -> bool {
        matches!(self, Self::Html | Self::Wikitext)
    }
}
