//! Findings and entities as text, JSON lines, CSV, RDF or a page.

pub(crate) mod csv;
pub(crate) mod entities;
pub(crate) mod escape;
pub(crate) mod frame;
pub(crate) mod html;
pub(crate) mod labels;
pub(crate) mod names;
pub(crate) mod numbers;
pub(crate) mod presenter;
pub(crate) mod statements;
pub(crate) mod verdicts;
pub(crate) mod violations;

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
}
