//! Shape maps as shex.js writes them: a list of nodes, each with a shape.

use serde::Deserialize;

use super::{Association, Selector};
use crate::EntityId;

#[derive(Deserialize)]
struct Pair {
    node: String,
    shape: Shape,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Shape {
    Label(String),
    Term { term: String },
}

pub(super) fn parse(text: &str) -> Result<Vec<Association>, String> {
    let pairs: Vec<Pair> = serde_json::from_str(text)
        .map_err(|error| format!(r#"a shape map in JSON is a list of {{"node": …, "shape": …}}: {error}"#))?;
    let mut associations = Vec::new();
    for (number, Pair { node, shape }) in (1..).zip(pairs) {
        let id =
            EntityId::from_typed(&node).ok_or_else(|| format!("the node of pair {number} is no entity"))?;
        let (Shape::Label(label) | Shape::Term { term: label }) = shape;
        let shape = (label != "START").then_some(label);
        associations.push(Association { selector: Selector::Ids(vec![id]), shape });
    }
    Ok(associations)
}
