//! Baselines and statistics, held against the verdicts that they are made of.

use wshex::{Input, Report, ReportFormat, Settings, Summary};

use crate::case::Case;
use crate::routes;

fn report(case: &Case, settings: &Settings) -> (Summary, Vec<u8>) {
    let schema = wshex::Schema::from_text("s.wshex", &case.text).unwrap();
    let input = Input::stream("in", std::io::Cursor::new(case.lines.join("\n")));
    let mut report = Report::default();
    report.format = ReportFormat::Jsonl;
    let mut text = Vec::new();
    (wshex::validate(&schema, vec![input], settings, &report, &mut text, &mut ()).unwrap(), text)
}

pub fn check_findings(case: &Case) {
    let mut settings = routes::settings(case);
    let (plain, text) = report(case, &settings);
    let baseline = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&baseline, &text).unwrap();

    settings.statistics = true;
    let (counted, same_text) = report(case, &settings);
    assert_eq!(String::from_utf8_lossy(&same_text), String::from_utf8_lossy(&text), "{case}");
    for row in &counted.statistics {
        assert!(row.violated + row.undecided <= row.tested && row.tested <= plain.chosen(), "{row:?}{case}");
        assert!(row.violated.max(row.root_of) <= plain.fails, "{row:?}{case}");
    }
    assert!(counted.statistics.iter().map(|row| row.violated).sum::<u64>() >= plain.fails, "{case}");
    assert!(plain.undecided_causes.iter().map(|cause| cause.count).sum::<u64>() >= plain.undecided, "{case}");

    settings.baseline = Some(baseline.path().to_owned());
    let (again, _) = report(case, &settings);
    assert_eq!((again.fails, again.undecided, again.conforms), (0, 0, plain.conforms), "{case}");
    assert_eq!(again.statistics, counted.statistics, "{case}");
}
