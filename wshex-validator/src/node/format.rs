//! `Format`: a PCRE pattern that a whole string must match. A schema may have thousands, so each is built when
//! it is first used.

use std::cell::RefCell;
use std::sync::OnceLock;

use pcre2::bytes::{CaptureLocations, Regex, RegexBuilder};

use super::pattern::{MATCH_LIMIT, is_read_alike};
use super::portable::portable;
use crate::formula::Doubt;

/// The pattern of a format constraint.
#[derive(Clone)]
pub struct Format {
    source: String,
    compiled: OnceLock<Option<Regex>>,
    /// For the strings that run the compiled one out of stack, or of budget.
    interpreted: OnceLock<Option<Regex>>,
    linear: OnceLock<Option<regex::Regex>>,
}

fn build(source: &str, jit: bool) -> Result<Regex, pcre2::Error> {
    RegexBuilder::new()
        .utf(true)
        .ucp(true)
        .jit_if_available(jit)
        .build(&format!("(*LIMIT_MATCH={MATCH_LIMIT})^(?:{})$", portable(source)))
}

fn build_linear(source: &str) -> Option<regex::Regex> {
    let source = portable(source);
    if !is_read_alike(&source) {
        return None;
    }
    regex::RegexBuilder::new(&format!("^(?:{source})\n?$")).size_limit(1 << 22).build().ok()
}

const MOST_GROUPS: usize = 64;

thread_local! {
    /// Room for a match of any pattern with so many groups. Each pattern's own is behind a lock, and out of the cache.
    static LOCATIONS: RefCell<Option<CaptureLocations>> =
        RefCell::new(Regex::new(&"()".repeat(MOST_GROUPS)).ok().map(|regex| regex.capture_locations()));
}

/// `None` if PCRE2 gives up.
fn run(regex: &Regex, text: &str) -> Option<bool> {
    LOCATIONS.with_borrow_mut(|locations| match locations {
        Some(locations) if regex.captures_len() <= MOST_GROUPS => {
            Some(regex.captures_read(locations, text.as_bytes()).ok()?.is_some())
        }
        _ => regex.is_match(text.as_bytes()).ok(),
    })
}

/// Says why a pattern cannot stand after `Format`, if it cannot.
pub fn check_format(source: &str) -> Result<(), String> {
    build(source, false)
        .map(drop)
        .map_err(|error| error.to_string().splitn(3, ": ").last().unwrap_or_default().to_owned())
}

impl Format {
    /// A pattern that is invalid matches nothing.
    pub fn new(source: &str) -> Self {
        Self {
            source: source.to_owned(),
            compiled: OnceLock::new(),
            interpreted: OnceLock::new(),
            linear: OnceLock::new(),
        }
    }

    /// Whether a text surely matches.
    pub fn accepts(&self, text: &str) -> bool {
        self.is_match(text) == Ok(true)
    }

    /// On strings as short as identifiers PCRE2 is the faster, and far cheaper to build. The `regex` crate is
    /// the faster where PCRE2 backtracks without end.
    pub(crate) fn is_match(&self, text: &str) -> Result<bool, Doubt> {
        let attempt = |cell: &OnceLock<Option<Regex>>, jit| {
            run(cell.get_or_init(|| build(&self.source, jit).ok()).as_ref()?, text)
        };
        let linear = || Some(self.linear.get_or_init(|| build_linear(&self.source)).as_ref()?.is_match(text));
        attempt(&self.compiled, true)
            .or_else(linear)
            .or_else(|| attempt(&self.interpreted, false))
            .ok_or(Doubt::CostlyPattern)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_is_pcre_on_the_whole_string() {
        for (source, text, expected) in
            [("a|b", "ab", false), (r"\d+", "٣", true), (r"(?i)\Qa.\E{", "A.{", true), (r"(.)\1", "aa", true)]
        {
            assert_eq!(Format::new(source).is_match(text), Ok(expected), "{source}");
        }
        assert_eq!(check_format("[a"), Err("missing terminating ] for character class".to_owned()));
    }

    #[test]
    fn no_format_runs_for_ever() {
        let text = format!("{}!", "a".repeat(60));
        assert_eq!(Format::new("(a|aa)+").is_match(&text), Ok(false));
        assert_eq!(Format::new(r"(\w|\w\w)+").is_match(&text), Ok(false));
        assert_eq!(Format::new("(?=a)(a|aa)+").is_match(&text), Err(Doubt::CostlyPattern));
    }
}
