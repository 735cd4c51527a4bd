//! Any text is refused or runs; what parses prints as text that parses to the same tree.

#![no_main]

use shex_to_wshex::Flavour;
use wshex_parser::{Diagnostic, Sources, ast};
use wshex_validator::{Options, Program};

fn parse(text: &str) -> (ast::Schema, Sources, Vec<Diagnostic>) {
    let mut sources = Sources::default();
    let file = sources.add("fuzz", text);
    let (tree, faults) = wshex_parser::parse(&sources, file, None);
    (tree, sources, faults)
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (tree, sources, faults) = parse(text);
    faults.iter().take(3).for_each(|fault| _ = fault.render(&sources, false));
    if !faults.is_empty() {
        return;
    }
    let printed = tree.to_string();
    let (again, _, faults) = parse(&printed);
    assert!(faults.is_empty() && again == tree, "{printed}");

    let mut options = shex_to_wshex::Options::default();
    options.loose = text.len() % 2 == 0;
    let (tree, faults) = shex_to_wshex::to_wshex(tree, &sources, options);
    if faults.iter().any(Diagnostic::is_error) {
        return;
    }
    let Some(program) = Program::compile(&tree, &sources).0 else { return };
    if let Ok(validator) = program.into_validator(Options::default()) {
        assert_eq!(validator.validate(&wshex_fuzz::SAMPLE).unwrap().len(), wshex_fuzz::SAMPLE.len());
    }
    _ = shex_to_wshex::to_shex(tree, &sources, Flavour::Query).0.to_string();
});
