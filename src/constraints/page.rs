//! What a check of constraints shows on an HTML page.

use foldhash::HashMap;
use wshex_parser::ast::{self, ItemKind};

use super::ConstraintSummary;
use super::violation::Described;
use crate::CauseCount;
use crate::present::{Group, Page};

/// The shapes that are violated, the commonest first.
#[derive(Default)]
pub(super) struct Listing {
    text: String,
    lines: HashMap<usize, usize>,
}

fn shape_of(cause: &CauseCount) -> usize {
    (cause.key >> 32) as usize
}

impl Listing {
    pub fn new(tree: &ast::Schema, described: &[Described], summary: &ConstraintSummary) -> Self {
        const MOST_LINES: usize = 4000;
        let declared = tree.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Shape(shape) => Some((shape.label.last_segment(), item)),
            _ => None,
        });
        let (declared, mut listing, mut line) = (HashMap::from_iter(declared), Self::default(), 1);
        for shape in summary.causes.iter().map(shape_of) {
            let is_open = line < MOST_LINES && !listing.lines.contains_key(&shape);
            let Some(&item) = declared.get(&*described[shape].label).filter(|_| is_open) else { continue };
            let text = ast::Schema { items: vec![item.clone()], ..ast::Schema::default() }.to_string() + "\n";
            listing.lines.insert(shape, line);
            line += text.lines().count();
            listing.text += &text;
        }
        listing
    }
}

pub(super) fn page<'a>(
    listing: &'a Listing,
    described: &'a [Described],
    summary: &'a ConstraintSummary,
    namespace: &'a str,
) -> Page<'a> {
    let group = |cause: &'a CauseCount| Group {
        key: cause.key,
        text: &cause.description,
        kind: described[shape_of(cause)].status.name(),
        count: cause.count,
        is_cause: true,
        place: listing.lines.get(&shape_of(cause)).map(|&line| (0, line)),
    };
    Page {
        title: "Property constraints".to_owned(),
        totals: vec![
            ("Entities checked", summary.checked, ""),
            ("With violations", summary.violating, "bad"),
            ("Violations", summary.violations, "bad"),
            ("Constraints", summary.constraints, ""),
            ("Undecided tests", summary.undecided.iter().map(|(_, count)| count).sum(), "open"),
        ],
        whole: (summary.violations, "violations"),
        kind_heading: "Status",
        warnings: Page::gaps(summary.damaged, summary.cut_off, &summary.unseen),
        groups: summary.causes.iter().map(group).collect(),
        sources: vec![("The most violated constraints", &listing.text)],
        namespace,
    }
}
