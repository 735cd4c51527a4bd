//! The local names of statement, reference and value nodes.

use crate::term::php_float;
use crate::{Reference, Statement, Value};

pub(super) fn digest(text: &str) -> String {
    format!("{:x}", md5::compute(text))
}

/// A statement without an id is named for its place.
pub(super) fn statement(statement: Statement<'_>) -> String {
    match statement.id() {
        Some(id) => id.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-"),
        None => format!(
            "{}-{}-{}",
            statement.subject().id(),
            statement.main().property(),
            statement.position() + 1
        ),
    }
}

/// Without Wikibase's hash, equal references still get equal names.
pub(super) fn reference(reference: Reference<'_>) -> String {
    if let Some(hash) = reference.hash().filter(|hash| hash.bytes().all(|byte| byte.is_ascii_alphanumeric()))
    {
        return hash.to_owned();
    }
    let mut snaks: Vec<_> =
        reference.snaks().map(|snak| format!("{} {:?}", snak.property(), snak.value())).collect();
    snaks.sort_unstable();
    snaks.dedup();
    digest(&snaks.join("\n"))
}

/// Wikibase hashes the value as PHP's `serialize` once wrote it.
pub(super) fn value(value: &Value<&str>) -> Option<String> {
    let string = |text: &str| format!("s:{}:\"{text}\";", text.len());
    let object = |class: &str, data: &str| {
        format!("C:{}:\"DataValues\\{class}\":{}:{{{data}}}", class.len() + "DataValues\\".len(), data.len())
    };
    let serialized = match *value {
        Value::Time(time) => {
            let fields = serde_json::json!([
                time.timestamp,
                time.timezone,
                time.before,
                time.after,
                time.precision,
                time.calendar
            ]);
            object("TimeValue", &fields.to_string().replace('/', "\\/"))
        }
        Value::Quantity(quantity) => {
            let decimal = |text: &str| object("DecimalValue", &string(text));
            let mut fields = vec![decimal(quantity.amount), string(quantity.unit)];
            fields.extend([quantity.upper_bound, quantity.lower_bound].into_iter().flatten().map(decimal));
            let members: String =
                fields.iter().enumerate().map(|(index, field)| format!("i:{index};{field}")).collect();
            let class = if fields.len() > 2 { "QuantityValue" } else { "UnboundedQuantityValue" };
            object(class, &format!("a:{}:{{{members}}}", fields.len()))
        }
        Value::Coordinate(place) => {
            let precision = place.precision.map(php_float).unwrap_or_default();
            format!(
                "{}|{}|{precision}|{}",
                php_float(place.latitude),
                php_float(place.longitude),
                place.globe
            )
        }
        _ => return None,
    };
    Some(digest(&serialized))
}
