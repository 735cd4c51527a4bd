//! Lines and indentation. Comments come out at the first line break after their place in the source.

use crate::Span;
use crate::ast::{Comment, Layout};

const WIDTH: usize = 100;

pub(super) struct Page<'a> {
    text: String,
    line_start: usize,
    indent: usize,
    comments: &'a [Comment],
    after_blank_line: &'a [usize],
    /// Whether all goes on one line.
    flat: bool,
}

/// Whether a blank line goes before the next line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Gap {
    Never,
    AsWritten,
    Always,
}

impl<'a> Page<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        Self {
            comments: &layout.comments,
            after_blank_line: &layout.after_blank_line,
            flat: false,
            ..Self::one_line()
        }
    }

    pub fn one_line() -> Self {
        Self {
            text: String::new(),
            line_start: 0,
            indent: 0,
            comments: &[],
            after_blank_line: &[],
            flat: true,
        }
    }

    pub fn into_text(self) -> String {
        self.text
    }

    pub fn write(&mut self, text: impl std::fmt::Display) {
        use std::fmt::Write;
        _ = write!(self.text, "{text}");
    }

    fn fits(&self, more: usize) -> bool {
        self.text[self.line_start..].chars().count() + more <= WIDTH
    }

    fn has_comment_before(&self, offset: usize) -> bool {
        self.comments.first().is_some_and(|comment| comment.offset < offset)
    }

    /// Starts the line for what stands at `offset` in the source, after the comments that come before that.
    pub fn line(&mut self, offset: usize, gap: Gap) {
        if self.flat {
            return self.text.push(' ');
        }
        let gap = self.comments_before(offset, gap);
        self.start_line(offset, gap);
    }

    /// A space if `width` more columns fit and no comment comes first; else a new line.
    pub fn space_or_line(&mut self, offset: usize, width: usize) {
        if self.flat || self.fits(1 + width) && !self.has_comment_before(offset) {
            self.text.push(' ')
        } else {
            self.comments_before(offset, Gap::Never);
            self.start_line(offset, Gap::Never);
        }
    }

    /// Returns what is left of `gap`.
    pub fn comments_before(&mut self, offset: usize, mut gap: Gap) -> Gap {
        let mut on_code_line = !self.text.is_empty();
        while self.has_comment_before(offset)
            && let Some(comment) = self.comments.split_off_first()
        {
            if std::mem::take(&mut on_code_line) && comment.trailing {
                self.text.push_str("  ");
            } else {
                self.start_line(comment.offset, gap);
                gap = Gap::AsWritten;
            }
            self.text.push_str(&comment.text);
        }
        gap
    }

    fn start_line(&mut self, offset: usize, gap: Gap) {
        if !self.text.is_empty() {
            let blank = gap == Gap::Always
                || gap == Gap::AsWritten && self.after_blank_line.binary_search(&offset).is_ok();
            self.text.push_str(if blank { "\n\n" } else { "\n" });
        }
        self.line_start = self.text.len();
        self.text.extend(std::iter::repeat_n("  ", self.indent));
    }

    pub fn indented(&mut self, print: impl FnOnce(&mut Self)) {
        self.indent += 1;
        print(self);
        self.indent -= 1;
    }

    /// Prints on the current line if that fits and the source has no comment in `span`; else over several.
    pub fn fitted(&mut self, span: Span, print: impl Fn(&mut Page<'_>)) {
        if !self.flat && !self.has_comment_in(span) {
            let mut line = Page::one_line();
            print(&mut line);
            if self.fits(line.text.chars().count()) {
                return self.text.push_str(&line.text);
            }
        }
        print(self);
    }

    /// Brackets around indented lines. `span` is that of the brackets.
    pub fn bracketed(&mut self, [opener, closer]: [&str; 2], span: Span, print: impl FnOnce(&mut Self)) {
        self.write(opener);
        self.indented(|page| {
            print(page);
            page.comments_before(span.end, Gap::AsWritten);
        });
        self.line(0, Gap::Never);
        self.write(closer);
    }

    pub fn has_comment_in(&self, span: Span) -> bool {
        self.comments
            .iter()
            .take_while(|comment| comment.offset < span.end)
            .any(|comment| comment.offset >= span.start)
    }
}
