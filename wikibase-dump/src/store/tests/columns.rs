//! An entity that is filled from columns has all that was asked for, as its JSON gives it.

use std::fmt::Write;
use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::{Detail, PropertyId, Snak, Statement, TermKind};

pub(super) fn random_needs(random: &mut Rng) -> Needs {
    let mut needs = Needs::default();
    for _ in 0..random.usize(..8) {
        let property = PropertyId(random.u32(1..7));
        let detail = [Detail::VALUES, Detail::QUALIFIERS, Detail::REFERENCES, Detail::ALL][random.usize(..4)];
        let kind = [TermKind::Label, TermKind::Alias, TermKind::Lemma][random.usize(..3)];
        match random.u8(..14) {
            0 => needs.every_property(detail),
            1 => needs.anywhere(property),
            2 => needs.snaks_of(property),
            3 => needs.terms(kind, None),
            4 | 5 => needs.terms(kind, Some(&generate::LANGUAGES[random.usize(..6)].to_lowercase())),
            6 => needs.any_term(kind),
            7 => needs.sitelinks(),
            8 => needs.metadata(),
            9 => needs.parts(),
            10 => needs.statement_ids(),
            // Enough for the directory to be read whole.
            11 => (100..200).fold(&mut needs, |needs, number| needs.snaks_of(PropertyId(number))),
            _ => needs.property(property, detail),
        };
    }
    needs
}

fn snak(snak: Snak<'_>) -> String {
    format!("{} {:?} {:?}", snak.property(), snak.datatype(), snak.value())
}

fn describe_statement(statement: Statement<'_>, needs: &Needs, text: &mut String) {
    let cited = || statement.references().flat_map(|reference| reference.snaks());
    let uses = |wanted: &[PropertyId]| {
        statement
            .qualifiers()
            .chain(cited())
            .filter(|own| wanted.contains(&own.property()))
            .map(snak)
            .collect::<Vec<_>>()
    };
    for sought in uses(&needs.snaks) {
        _ = write!(text, " sought {sought} {:?}", statement.rank());
    }
    let mut detail = needs.listed_detail(statement.main().property());
    if !uses(&needs.anywhere).is_empty() {
        detail = Detail::ALL;
    }
    if detail == Detail::NONE {
        return;
    }
    _ = write!(
        text,
        "\n{} {:?} {} #{}",
        snak(statement.main()),
        statement.rank(),
        statement.is_best(),
        statement.position()
    );
    if needs.statement_ids {
        _ = write!(text, " {:?}", statement.id());
    }
    if detail.covers(Detail::QUALIFIERS) {
        for qualifier in statement.qualifiers() {
            _ = write!(text, " with {} of #{}", snak(qualifier), qualifier.place().0.position());
        }
    }
    if detail.covers(Detail::REFERENCES) {
        for reference in statement.references() {
            _ = write!(text, " citing {:?}", reference.snaks().map(snak).collect::<Vec<_>>());
        }
    }
}

/// What `needs` asks for, and no more: a reader may give more.
pub(super) fn describe(record: &Entity, needs: &Needs) -> String {
    let mut text = String::new();
    for entity in record.with_parts().take(if needs.parts { usize::MAX } else { 1 }) {
        _ = write!(text, "{} {}", entity.id(), entity.is_stub());
        for statement in entity.statements() {
            describe_statement(statement, needs, &mut text);
        }
        for kind in TermKind::ALL {
            for term in entity.terms(kind).filter(|term| needs.wants_language(kind, term.language.as_bytes()))
            {
                _ = write!(text, "\n{kind:?} {} {}", term.language, term.text);
            }
            if needs.wants_any_term(kind) {
                _ = write!(
                    text,
                    "\nfirst {:?}",
                    entity.terms(kind).next().map(|term| (term.language, term.text))
                );
            }
        }
        for link in entity.sitelinks().filter(|_| needs.sitelinks) {
            _ = write!(text, "\n{} {} {:?}", link.site, link.title, needs.metadata.then_some(link.badges));
        }
        if needs.metadata {
            _ = write!(text, "\n{:?}", entity.metadata());
        }
    }
    text
}

#[test]
fn columns_give_what_the_json_does() {
    let mut random = Rng::with_seed(1);
    let folder = tempfile::tempdir().unwrap();
    let lines = generate::entities(&mut random, 150);
    create(folder.path(), &lines).unwrap();
    let store = Store::open(folder.path()).unwrap();
    assert_eq!(lines_of(&store).unwrap(), lines);

    for round in 0..150 {
        let needs = random_needs(&mut random);
        let described = |entity: &Entity, _: &Record<'_>| describe(entity, &needs);
        let expected = read(&reader(1), input(&lines), &needs, described).unwrap();
        let found = read(&reader(1 + round % 3), vec![Input::store(&store)], &needs, described).unwrap();
        for (found, expected) in found.iter().zip(&expected) {
            assert_eq!(found, expected, "{needs:?}");
        }
        assert_eq!(found.len(), expected.len());
    }
}

#[test]
fn a_visit_gives_the_listed_entities_in_the_order_of_the_store() {
    let mut random = Rng::with_seed(2);
    let folder = tempfile::tempdir().unwrap();
    let lines = generate::entities(&mut random, 100);
    create(folder.path(), &lines).unwrap();
    for _ in 0..60 {
        let needs = random_needs(&mut random);
        let ids: Vec<EntityId> =
            (0..random.usize(..60)).map(|_| generate::id(&mut random, 110).parse().unwrap()).collect();
        let mut visiting = reader(2);
        visiting.visit.ids = Some(Arc::new(ids.clone()));
        visiting.visit.properties = random.bool();
        let is_visited =
            |id: EntityId| ids.contains(&id) || visiting.visit.properties && id.to_string().starts_with('P');
        let described = |entity: &Entity, _: &Record<'_>| {
            if is_visited(entity.id()) { describe(entity, &needs) } else { String::new() }
        };
        let mut expected = read(&reader(1), input(&lines), &needs, described).unwrap();
        expected.retain(|text| !text.is_empty());
        assert_eq!(read(&visiting, vec![Input::file(folder.path())], &needs, described).unwrap(), expected);
    }
}

#[test]
fn rows_are_whole_however_the_input_was_cut_among_threads() {
    let lines = generate::entities(&mut Rng::with_seed(3), 60);
    for cut_every in [100, 1500, 9000] {
        let folder = tempfile::tempdir().unwrap();
        let cutting = Reader { cut_every: Some(cut_every), ..reader(3) };
        create_from(folder.path(), input(&lines), &cutting).unwrap();
        assert_eq!(lines_at(folder.path()).unwrap(), lines);
    }
}

#[test]
fn a_limit_ends_the_threads_too() {
    let folder = tempfile::tempdir().unwrap();
    create(folder.path(), &generate::entities(&mut Rng::with_seed(4), 200)).unwrap();
    let limited = Reader { limit: Some(9), ..reader(3) };
    let found = read(&limited, vec![Input::file(folder.path())], &Needs::default(), |_, _| String::new());
    assert_eq!(found.unwrap().len(), 9);
}
