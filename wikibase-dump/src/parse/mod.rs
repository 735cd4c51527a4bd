//! From one record of JSON to an [`Entity`]: by the scanner where it can, else by simd-json.

pub(crate) mod cursor;
mod entity;
mod snak;
mod statements;
mod tape;

use std::sync::Arc;

use serde::de::IgnoredAny;

use self::cursor::{Outcome, Problem, malformed};
use self::entity::read_entity;
use self::tape::TapeCursor;
use crate::encoding::LEGACY_ADVICE;
use crate::limits::{DEEPEST_NESTING, LONGEST_RECORD, MOST_VALUES_ON_TAPE, check_values, too_deep};
use crate::scan::{LineIndex, ScanCursor};
use crate::{Corrections, Entity, InstructionSet, Needs};

/// Reads records one after another, reusing its buffers.
#[derive(Default)]
pub(crate) struct Parser {
    pub entity: Entity,
    pub corrections: Arc<Corrections>,
    instructions: InstructionSet,
    strict: bool,
    index: LineIndex,
    /// simd-json unescapes in place.
    copy: Vec<u8>,
    buffers: simd_json::Buffers,
}

impl Parser {
    pub fn new(instructions: InstructionSet, strict: bool) -> Self {
        Self { instructions, strict, ..Self::default() }
    }

    /// Indexes the first line of `text`, and returns its length.
    pub fn index_line(&mut self, text: &[u8]) -> usize {
        self.index.build(text, self.instructions)
    }

    /// Reads `json`, which begins where the indexed line does.
    pub fn read(&mut self, json: &[u8], needs: &Needs) -> Outcome<()> {
        self.read_as_written(json, needs)?;
        self.corrections.apply(&mut self.entity);
        Ok(())
    }

    #[inline]
    fn read_as_written(&mut self, json: &[u8], needs: &Needs) -> Outcome<()> {
        if !self.strict {
            match self.scan(json, needs) {
                Ok(()) => return Ok(()),
                // The full parser would only say that the record is too large for it.
                Err(problem @ Problem::Malformed(_)) if check_values(json, MOST_VALUES_ON_TAPE).is_err() => {
                    return Err(problem);
                }
                Err(_) => {}
            }
        }
        self.parse_fully(json, needs)
    }

    /// Reads the same `json` with other needs.
    pub fn read_again(&mut self, json: &[u8], needs: &Needs) -> Outcome<()> {
        if self.strict { Ok(()) } else { self.read(json, needs) }
    }

    fn scan(&mut self, json: &[u8], needs: &Needs) -> Outcome<()> {
        if !self.index.is_balanced() {
            return Err(Problem::Unexpected);
        }
        let mut cursor = ScanCursor::new(json, &self.index);
        read_entity(&mut cursor, &mut self.entity, needs)?;
        if cursor.is_at_end() { Ok(()) } else { Err(Problem::Unexpected) }
    }

    fn parse_fully(&mut self, json: &[u8], needs: &Needs) -> Outcome<()> {
        if self.index.nesting() > DEEPEST_NESTING {
            return Err(malformed(too_deep()));
        }
        check_values(json, MOST_VALUES_ON_TAPE).map_err(malformed)?;
        self.copy.clear();
        self.copy.extend_from_slice(json);
        let tape = simd_json::to_tape_with_buffers(&mut self.copy, &mut self.buffers)
            .map_err(|error| syntax_error(json, error))?;
        let everything;
        let needs = if self.strict {
            everything = Needs::everything();
            &everything
        } else {
            needs
        };
        let outcome = read_entity(&mut TapeCursor::new(&tape.0), &mut self.entity, needs);
        // The buffers are several times as long as the record, and the job may need that memory for its output.
        if json.len() > LONGEST_RECORD / 4 {
            self.copy = Vec::new();
            self.buffers = simd_json::Buffers::default();
        }
        outcome
    }
}

/// A line that only stops in the middle of a character is cut off, and not in another encoding.
pub(crate) fn check_encoding(json: &[u8]) -> Outcome<()> {
    match str::from_utf8(json) {
        Err(error) if error.error_len().is_some() => Err(malformed(format_args!(
            "the text is not UTF-8 at byte {}: {LEGACY_ADVICE}",
            error.valid_up_to() + 1
        ))),
        _ => Ok(()),
    }
}

/// serde_json words a fault better than simd-json does, and names its column.
#[cold]
fn syntax_error(json: &[u8], fallback: simd_json::Error) -> Problem {
    /// A tree of more would take too much memory.
    const LONGEST_TREE: usize = 2 << 20;
    if let Err(problem) = check_encoding(json) {
        return problem;
    }
    let is_typographic = |column: usize| {
        let near = &json[column.saturating_sub(3).min(json.len())..(column + 2).min(json.len())];
        String::from_utf8_lossy(near).contains(['“', '”', '„', '‘', '’'])
    };
    let as_tree = |()| {
        if json.len() < LONGEST_TREE {
            serde_json::from_slice::<serde_json::Value>(json).map(drop)
        } else {
            Ok(())
        }
    };
    let loose = serde_json::from_slice::<IgnoredAny>(json).map(drop);
    match loose.and_then(as_tree) {
        Err(error) if is_typographic(error.column()) => malformed(format_args!(
            "byte {} is a typographic quote, as word processors write; JSON needs plain ones",
            error.column()
        )),
        Err(error) if error.is_eof() => malformed("the JSON stops short"),
        Err(error) => {
            let text = error.to_string();
            let cause = text.split(" at line ").next().unwrap_or_default();
            malformed(format_args!("invalid JSON at byte {}: {cause}", error.column()))
        }
        Ok(()) => malformed(format_args!("invalid JSON: {fallback}")),
    }
}
