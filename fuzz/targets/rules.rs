//! Any text is refused or runs, and laying it out twice is the same as once.

#![no_main]

use wikibase_rules::{Builder, Goal, Rules};
use wshex_parser::Sources;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut sources = Sources::default();
    let file = sources.add("fuzz", text);
    if let Ok(once) = wikibase_rules::format(&sources, file) {
        let again = sources.add("again", &once);
        assert_eq!(wikibase_rules::format(&sources, again).ok(), Some(once));
    }
    let (rules, faults) = Rules::parse(&mut sources, &[file], false);
    faults.iter().take(3).for_each(|fault| _ = fault.render(&sources, false));
    let mut goal = Goal::default();
    (goal.denies, goal.memory) = (true, 1 << 20);
    goal.steps = 10_000;
    let closure = rules.and_then(|rules| Builder::new(rules.into(), goal).ok()?.of(&wshex_fuzz::SAMPLE).ok());
    if let Some(closure) = closure {
        let mut reasoner = closure.reasoner();
        for entity in wshex_fuzz::SAMPLE.iter() {
            if reasoner.run(entity).is_ok() {
                _ = reasoner.try_matches();
            }
        }
    }
});
