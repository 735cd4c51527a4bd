//! The routes by which entities come other than as lines of a dump: a context, edits, and XML.

use std::collections::BTreeSet;
use std::io::Cursor;

use serde_json::{Value, json};
use wshex::{Context, Edits, Entity, EntityId, Input, Outcome, Schema, Settings, Validator, Verdict};
use wshex_validator::{Checker, Surroundings, Wanted};

use crate::case::Case;
use crate::routes::settings;

fn input(text: String) -> Vec<Input> {
    vec![Input::stream("random", Cursor::new(text))]
}

fn outcomes(schema: &Schema, text: String, settings: &Settings) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    let take = |outcome| {
        outcomes.push(outcome);
        Ok(())
    };
    let summary = wshex::validate_each(schema, input(text), settings, &mut (), take).unwrap();
    assert_eq!(summary.damaged, 0);
    outcomes
}

/// A case whose ids repeat means something else by these routes.
pub fn check_inputs(case: &Case, expected: &[Verdict]) {
    if BTreeSet::from_iter(case.entities.iter().map(Entity::id)).len() < case.entities.len() {
        return;
    }
    let schema = Schema::from_text("random", &case.text).unwrap();
    check_context(case, &schema, expected);
    check_edits(case, &schema, expected);
    check_xml(case, &schema, expected);
}

fn check_context(case: &Case, schema: &Schema, expected: &[Verdict]) {
    let settings = settings(case);
    let context = Context::read(input(case.lines.join("\n")), &settings, &mut ()).unwrap();
    let validator = Validator::new(schema, &settings).unwrap().with_context(context.clone());
    let wanted = [Wanted { declaration: case.schema.declarations().count() - 1, needs_words: true }];
    let checker = Checker::compile(&case.schema, &case.sources, &wanted, false, case.options()).0.unwrap();
    for (entity, &verdict) in case.entities.iter().zip(expected) {
        assert_eq!(validator.check(entity, &[]).unwrap().verdict, verdict, "{entity:?} in a context{case}");
        let findings = checker.inspect_among(entity, Surroundings::new(&context, &[])).unwrap();
        let verdicts =
            findings.iter().map(|(_, finding)| finding.doubt.map_or(Verdict::Fails, |_| Verdict::Undecided));
        assert_eq!(
            verdicts.min().unwrap_or(Verdict::Conforms),
            verdict,
            "checker of {entity:?} in a context{case}"
        );
    }
}

/// Each entity begins without its P1 and with a statement too many, and an edit makes it what the case says.
fn check_edits(case: &Case, schema: &Schema, expected: &[Verdict]) {
    let mut lines = String::new();
    let mut payloads = String::new();
    for line in &case.lines {
        let mut entity: Value = serde_json::from_str(line).unwrap();
        let stray = json!({"id": "stray", "mainsnak": {"snaktype": "somevalue"}});
        let mut changes = std::mem::replace(&mut entity["claims"]["P1"], json!([stray]))
            .as_array()
            .cloned()
            .unwrap_or_default();
        changes.push(json!({"id": "stray", "remove": ""}));
        lines += &format!("{entity}\n");
        payloads += &json!({"id": entity["id"], "claims": {"P1": changes}}).to_string();
    }
    let mut settings = settings(case);
    let before = outcomes(schema, lines.clone(), &settings);
    let context = Context::read(input(lines.clone()), &settings, &mut ()).unwrap();
    let validator = Validator::new(schema, &settings).unwrap().with_context(context);
    let edits = Edits::from_text("edits", &payloads).unwrap();
    let by_checker = validator.check_edits(&edits, &[]).unwrap();
    settings.edits = Some(edits);
    let by_job = outcomes(schema, lines, &settings);

    for reported in [&by_job, &by_checker] {
        for (earlier, &verdict) in before.iter().zip(expected) {
            match reported.iter().find(|outcome| outcome.id == earlier.id) {
                Some(outcome) => assert_eq!(outcome.verdict, verdict, "{} after its edit{case}", earlier.id),
                None => assert!(
                    verdict == earlier.verdict && verdict != Verdict::Conforms,
                    "{} is left out{case}",
                    earlier.id
                ),
            }
        }
    }
    let brief =
        |outcomes: &[Outcome]| outcomes.iter().map(|own| (own.id, own.reasons.len())).collect::<Vec<_>>();
    assert_eq!(brief(&by_job), brief(&by_checker), "edits by a job and by a checker{case}");
}

/// Each entity has an empty older revision, on a page far from its own.
fn check_xml(case: &Case, schema: &Schema, expected: &[Verdict]) {
    let page = |id: EntityId, revision: u32, json: &str| {
        let text = json.replace('&', "&amp;").replace('<', "&lt;");
        format!(
            "<page><title>{id}</title><revision><id>{revision}</id><model>wikibase-item</model><text>{text}</text></revision></page>"
        )
    };
    let mut xml = "<mediawiki>".to_owned();
    for (entity, line) in case.entities.iter().zip(&case.lines) {
        xml += &page(entity.id(), 2, line);
    }
    for id in case.entities.iter().map(Entity::id) {
        xml += &page(id, 1, &format!(r#"{{"id":"{id}"}}"#));
    }
    let outcomes = outcomes(schema, xml + "</mediawiki>", &settings(case));
    assert_eq!(outcomes.iter().map(|outcome| outcome.verdict).collect::<Vec<_>>(), expected, "XML{case}");
}
