//! A schema that would take too much memory is refused, with one error.

use wshex_parser::ast::Iri;
use wshex_parser::{Imported, Importer, Sources, parse, parse_with_imports};

/// A schema with names of so many megabytes.
fn long_names(megabytes: usize) -> String {
    format!("PREFIX x: <{}>\n<S> [ {} ]", "a".repeat(100_000), "x:a ".repeat(10 * megabytes))
}

#[test]
fn a_wide_schema_is_refused_where_it_passes_the_limit() {
    let text = format!("<S> [ {}]", "1 ".repeat(500_001));
    let mut sources = Sources::default();
    let file = sources.add("test", &text);
    let (_, faults) = parse(&sources, file, None);
    assert_eq!(faults.len(), 1);
    assert_eq!(faults[0].message, "the schema passes the limit of 500000 values");
    assert_eq!(&text[faults[0].span.start..], "1 ]");
}

fn document(name: &str, text: String) -> Imported {
    Imported { name: name.to_owned(), identity: name.to_owned(), base: None, text }
}

struct LongNames;

impl Importer for LongNames {
    fn import(&mut self, _: &Imported, _: &Iri) -> Result<Imported, String> {
        Ok(document("other", long_names(60)))
    }
}

#[test]
fn imports_share_the_limits() {
    let root = document("root", format!("IMPORT <other>\n{}", long_names(60)));
    let mut sources = Sources::default();
    let (_, faults) = parse_with_imports(&mut sources, root, &mut LongNames);
    assert_eq!(faults.len(), 1);
    assert!(faults[0].message.contains("bytes of names"), "{}", faults[0].message);
    assert_eq!(sources.name(faults[0].span.file), "other");
}
