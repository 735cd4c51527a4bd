//! The scanner reads a line as the full parser does, and that refuses what serde_json refuses.

#![no_main]

use serde::de::IgnoredAny;
use wikibase_dump::{Detail, InstructionSet, Needs, PropertyId, Reader, TermKind};
use wshex_fuzz::read;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut reader = Reader::default();
    reader.threads = 1;
    if bytes.contains(&b'\n') || !bytes.starts_with(b"{") {
        // Another form, of which no more is asked than to end without a panic.
        read(&reader, bytes, &Needs::everything());
        return;
    }
    let mut needs = Needs::everything();
    if bytes.len() % 2 == 0 {
        needs = Needs::default();
        needs.property(PropertyId(19), Detail::ALL).terms(TermKind::Label, Some("en"));
    }
    let lines = [b"{\"id\":\"Q1\"}\n", bytes, b"\n"].concat();
    let scanned = read(&reader, &lines, &needs);
    reader.instructions = InstructionSet::available()[0];
    assert_eq!(read(&reader, &lines, &needs), scanned);
    reader.strict = true;
    let parsed = read(&reader, &lines, &needs);
    if parsed.damage.is_empty() {
        assert_eq!(scanned, parsed);
    }
    // A line may hold several records, and end in the marks of a dump.
    let error = serde_json::from_slice::<IgnoredAny>(bytes)
        .err()
        .filter(|error| !error.to_string().contains("trailing char"));
    assert!(error.is_none() || !parsed.damage.is_empty(), "{error:?}");
});
