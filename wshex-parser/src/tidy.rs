//! Makes a schema that was put together from other texts fit to print: one set of prefixes, and each comment
//! beside what it stood with.

use std::collections::BTreeMap;

use crate::ast::{Comment, Iri, Item, ItemKind, Layout, Schema, Spelling};
use crate::vocabulary::RDF_TYPE;
use crate::{Editor, FileId, Role, Span};

impl Schema {
    /// Replaces the directives by those of `prefixes` that shorten an IRI. The first is declared in any case,
    /// and of two for one namespace the earlier is used. Labels keep their spelling.
    pub fn respell(&mut self, prefixes: &[(String, String)]) {
        let top =
            self.items.first().map(|item| item.span).filter(|_| !self.items[0].is_body()).unwrap_or_default();
        self.items.retain(Item::is_body);
        let mut speller = Speller { prefixes, used: (0..prefixes.len()).map(|index| index == 0).collect() };
        self.items.iter_mut().for_each(|item| item.edit(&mut speller));
        let used = prefixes.iter().zip(speller.used).filter(|(_, used)| *used);
        let mut span = top;
        let directives = used.map(|((name, iri), _)| Item {
            kind: ItemKind::Prefix(name.clone(), Iri::new(iri)),
            span: std::mem::take(&mut span),
        });
        self.items.splice(..0, directives);
    }

    /// Numbers the parts anew, in the order in which they print, and moves the comments of all the source
    /// texts along. The spans then point into no text.
    pub fn lay_out(&mut self) {
        let mut numbering = Numbering::default();
        self.items.iter_mut().for_each(|item| item.edit(&mut numbering));
        let mut old = std::mem::take(&mut self.layout);
        let imported = std::mem::take(&mut old.imported);
        for (file, layout) in std::iter::once((FileId::default(), old)).chain(imported) {
            numbering.carry(file, layout, &mut self.layout);
        }
        self.layout.comments.sort_by_key(|comment| comment.offset);
        self.layout.after_blank_line.sort_unstable();
    }
}

impl Item {
    fn is_body(&self) -> bool {
        !matches!(self.kind, ItemKind::Prefix(..) | ItemKind::Base(_) | ItemKind::Import(_))
    }
}

struct Speller<'a> {
    prefixes: &'a [(String, String)],
    used: Vec<bool>,
}

impl Editor for Speller<'_> {
    fn iri(&mut self, iri: &mut Iri, role: Role) {
        let is_plain = |local: &str| {
            !local.starts_with('-')
                && local.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
        };
        let shortest =
            self.prefixes.iter().enumerate().filter_map(|(index, (name, namespace))| {
                Some((index, name, iri.full.strip_prefix(namespace)?))
            });
        let spelling = match role {
            Role::Label => return,
            Role::Predicate(_) if iri.full == RDF_TYPE => Some("a".to_owned()),
            _ => shortest.filter(|(.., local)| is_plain(local)).min_by_key(|(.., local)| local.len()).map(
                |(index, name, local)| {
                    self.used[index] = true;
                    format!("{name}:{local}")
                },
            ),
        };
        iri.spelling = Spelling(spelling);
    }
}

/// The room between two parts, for comments.
const STRIDE: usize = 1 << 12;

#[derive(Default)]
struct Numbering {
    last: usize,
    /// Where the lines begin that are open.
    lines: Vec<usize>,
    /// For each place in a source where a part begins: where the line of that part begins now.
    before: BTreeMap<(FileId, usize), usize>,
    /// For each place where a part begins or ends: that place now.
    after: BTreeMap<(FileId, usize), usize>,
    /// The parts that are open, as they were.
    open: Vec<Span>,
}

impl Editor for Numbering {
    fn open(&mut self, span: &mut Span, may_begin_line: bool) {
        self.last += STRIDE;
        self.lines.extend(may_begin_line.then_some(self.last));
        if span.is_written() {
            self.before
                .entry((span.file, span.start))
                .or_insert(self.lines.last().copied().unwrap_or(self.last));
            self.after.entry((span.file, span.start)).or_insert(self.last);
        }
        self.open.push(*span);
        *span = Span { file: FileId::default(), start: self.last, end: self.last };
    }

    fn close(&mut self, span: &mut Span, may_begin_line: bool) {
        self.last += STRIDE;
        span.end = self.last;
        if may_begin_line {
            self.lines.pop();
        }
        if let Some(old) = self.open.pop().filter(|old| old.is_written()) {
            self.after.insert((old.file, old.end), self.last);
        }
    }
}

impl Numbering {
    fn carry(&self, file: FileId, old: Layout, new: &mut Layout) {
        let blank = |offset: &usize| old.after_blank_line.binary_search(offset).is_ok();
        let kept = self.before.range((file, 0)..=(file, usize::MAX)).filter(|((_, offset), _)| blank(offset));
        new.after_blank_line.extend(kept.map(|(_, &line)| line));
        for (rank, comment) in old.comments.iter().enumerate() {
            let earlier =
                self.after.range((file, 0)..=(file, comment.offset)).next_back().map(|(_, &place)| place);
            let later =
                self.before.range((file, comment.offset)..=(file, usize::MAX)).next().map(|(_, &line)| line);
            let (offset, trailing) = match (earlier, later) {
                (Some(place), _) if comment.trailing => (place, true),
                (_, Some(line)) => (line - STRIDE / 2, false),
                (Some(_), None) => (self.last + STRIDE * (1 + file.0), false),
                (None, None) if file == FileId::default() => (0, false),
                // Nothing of this import is in use.
                (None, None) => return,
            };
            let offset = offset + 1 + rank.min(STRIDE / 2 - 2);
            new.after_blank_line.extend(blank(&comment.offset).then_some(offset));
            new.comments.push(Comment { text: comment.text.clone(), offset, trailing });
        }
    }
}
