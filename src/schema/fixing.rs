//! Applies the safe fixes to a text, round by round, keeping only those that leave it better.

use wshex_parser::{Diagnostic, FileId, Fix, Span, codes};

use super::{Diagnostics, Remark};

/// Each try reads the whole schema again, so they are limited in number and in bytes.
const MOST_TRIES: usize = 1000;
const MOST_BYTES_READ: usize = 256 << 20;
/// After these errors the parser skips the rest of the constraint, so mending one can uncover any number of others.
const HIDING_CODES: [&str; 5] = [
    codes::BAD_CHARACTER,
    codes::MISSING_PREFIX,
    codes::UNCLOSED_BRACKET,
    codes::UNEXPECTED_TOKEN,
    codes::UNKNOWN_KEYWORD,
];

/// What is wrong with a text.
pub(super) struct Diagnosis {
    pub diagnostics: Diagnostics,
    /// They hide the errors of later stages, so they count first.
    pub syntax_errors: usize,
}

/// An error, and its safe fix.
type Remedy<'a> = (&'a Diagnostic, &'a Fix);

impl Diagnosis {
    fn is_better_than(&self, before: &Self, applied: &[Remedy<'_>]) -> bool {
        let old = (before.syntax_errors, before.diagnostics.errors());
        let new = (self.syntax_errors, self.diagnostics.errors());
        if new < old {
            return true;
        }
        let are_gone = applied.iter().all(|(error, _)| !self.still_has(error, applied));
        let uncovers = applied.iter().any(|(error, _)| HIDING_CODES.contains(&error.code));
        are_gone && (new == old || uncovers)
    }

    /// Whether an error of the text before the fixes is still at its place, or the parser stops there anew.
    fn still_has(&self, error: &Diagnostic, applied: &[Remedy<'_>]) -> bool {
        let mut start = error.span.start;
        for (span, text) in applied.iter().flat_map(|(_, fix)| &fix.edits) {
            if span.end <= error.span.start {
                start = start + text.len() - (span.end - span.start);
            }
        }
        self.diagnostics.list.iter().any(|other| {
            let is_alike = other.code == error.code || other.code == codes::UNEXPECTED_TOKEN;
            is_alike && other.span.file == error.span.file && other.span.start == start
        })
    }

    /// The safe fixes of the text itself, without any that touches an earlier one.
    fn remedies(&self) -> Vec<Remedy<'_>> {
        let mut taken: Vec<Span> = Vec::new();
        let mut remedies = Vec::new();
        for error in self.diagnostics.list.iter().filter(|diagnostic| diagnostic.is_error()) {
            let Some(fix) = error.fixes.iter().find(|fix| fix.is_safe) else { continue };
            let is_free = |span: Span| {
                span.file == FileId::default()
                    && taken.iter().all(|other| other.end <= span.start || span.end <= other.start)
            };
            if fix.edits.iter().all(|(span, _)| is_free(*span)) {
                taken.extend(fix.edits.iter().map(|(span, _)| *span));
                remedies.push((error, fix));
            }
        }
        remedies
    }
}

/// The new text, and the errors that were mended. Each has its place in the text of its round.
pub(super) fn apply_safe_fixes(text: &str, diagnose: &dyn Fn(&str) -> Diagnosis) -> (String, Vec<Remark>) {
    let mut tries_left = MOST_TRIES.min(MOST_BYTES_READ / text.len().max(1));
    let mut text = text.to_owned();
    let mut diagnosis = diagnose(&text);
    let mut mended = Vec::new();
    // The places in a schema's JSON form are those of another text.
    if diagnosis.diagnostics.sources.text(FileId::default()) != without_mark(&text).replace("\r\n", "\n") {
        return (text, mended);
    }
    loop {
        let remedies = diagnosis.remedies();
        // All at once, and failing that one by one.
        let mut batches: Vec<&[Remedy<'_>]> = remedies.chunks(1).collect();
        if remedies.len() > 1 {
            batches.insert(0, &remedies);
        }
        let mut improved = None;
        for batch in batches.into_iter().take(tries_left) {
            tries_left -= 1;
            let edited = edit(&text, batch);
            let after = diagnose(&edited);
            if after.is_better_than(&diagnosis, batch) {
                mended.extend(batch.iter().map(|(error, _)| remark_of_mended(error, &diagnosis.diagnostics)));
                improved = Some((edited, after));
                break;
            }
        }
        match improved {
            Some(next) => (text, diagnosis) = next,
            None => return (text, mended),
        }
    }
}

fn remark_of_mended(error: &Diagnostic, diagnostics: &Diagnostics) -> Remark {
    let mut remark = diagnostics.remark(error);
    remark.fixes.retain(|fix| fix.is_safe);
    remark.fixes.truncate(1);
    remark
}

fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{feff}').unwrap_or(text)
}

/// Spans count in a text without its byte-order mark and with `\n` for `\r\n`. The result keeps both.
fn edit(text: &str, remedies: &[Remedy<'_>]) -> String {
    let body = without_mark(text);
    let mark = text.len() - body.len();
    let returns: Vec<usize> =
        body.match_indices("\r\n").enumerate().map(|(earlier, (at, _))| at - earlier).collect();
    let real_offset = |offset: usize| mark + offset + returns.partition_point(|&at| at < offset);
    let has_crlf = body.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));

    let mut edits: Vec<&(Span, String)> = remedies.iter().flat_map(|(_, fix)| &fix.edits).collect();
    edits.sort_by_key(|(span, _)| (span.start, span.end));
    let mut edited = String::new();
    let mut copied = 0;
    for (span, replacement) in edits {
        edited += text.get(copied..real_offset(span.start)).unwrap_or_default();
        edited += &replacement.replace('\n', if has_crlf { "\r\n" } else { "\n" });
        copied = real_offset(span.end);
    }
    edited + text.get(copied..).unwrap_or_default()
}
