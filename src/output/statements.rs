//! A subset as a table, with a row for each statement.

use wikibase_dump::{Entity, EntityId, Snak, Statement, Term, Value, last_segment};

use crate::output::csv::row;

pub(super) const HEADER: &str = "entity,property,value,language,unit,precision,datatype,snaktype,rank,qualifiers,references,statement\r\n";

#[derive(Default)]
struct Cells<'a> {
    value: String,
    language: &'a str,
    unit: &'a str,
    precision: String,
}

fn id_in(iri: &str) -> &str {
    Some(last_segment(iri)).filter(|id| *id != "1").unwrap_or_default()
}

fn cells(snak: Snak<'_>) -> Cells<'_> {
    let plain = |value: String| Cells { value, ..Cells::default() };
    match snak.value() {
        Value::Entity(id) => plain(id.to_string()),
        Value::String(text) => plain(text.to_owned()),
        Value::Text { text, language } => Cells { language, ..plain(text.to_owned()) },
        Value::Quantity(quantity) => {
            Cells { unit: id_in(quantity.unit), ..plain(quantity.amount.trim_start_matches('+').to_owned()) }
        }
        Value::Time(time) => {
            let timestamp = time.timestamp.trim_start_matches('+').to_owned();
            Cells { unit: id_in(time.calendar), precision: time.precision.to_string(), ..plain(timestamp) }
        }
        Value::Coordinate(place) => {
            let precision = place.precision.map(|precision| precision.to_string()).unwrap_or_default();
            Cells {
                unit: id_in(place.globe),
                precision,
                ..plain(format!("Point({} {})", place.longitude, place.latitude))
            }
        }
        Value::NoValue | Value::SomeValue => Cells::default(),
        other => plain(other.to_string()),
    }
}

fn snak_type(snak: Snak<'_>) -> &'static str {
    match snak.value() {
        Value::NoValue => "novalue",
        Value::SomeValue => "somevalue",
        _ => "value",
    }
}

fn qualifiers(statement: Statement<'_>) -> String {
    let spell = |snak: Snak<'_>| match snak_type(snak) {
        "value" => format!("{}={}", snak.property(), cells(snak).value),
        special => format!("{}={special}", snak.property()),
    };
    statement.qualifiers().map(spell).collect::<Vec<_>>().join("; ")
}

pub(super) fn statements(record: &Entity, text: &mut Vec<u8>) {
    for entity in record.with_parts() {
        let id = entity.id().to_string();
        for statement in entity.statements() {
            let main = statement.main();
            let Cells { value, language, unit, precision } = cells(main);
            let (property, datatype) =
                (main.property().to_string(), main.datatype().name().unwrap_or_default());
            let (qualifiers, references) = (qualifiers(statement), statement.references().len().to_string());
            let (rank, name) = (statement.rank().name(), statement.id().unwrap_or_default());
            row(
                &[
                    &id,
                    &property,
                    &value,
                    language,
                    unit,
                    &precision,
                    datatype,
                    snak_type(main),
                    rank,
                    &qualifiers,
                    &references,
                    name,
                ],
                text,
            );
        }
    }
}

pub(super) fn label(id: EntityId, label: Term<'_>, text: &mut Vec<u8>) {
    row(&[&id.to_string(), "label", label.text, label.language, "", "", "", "", "", "", "", ""], text);
}
