//! `InstanceOf` and `SubclassOf` on a Wikibase that has other properties for those than Wikidata.

use wshex_parser::ast::{self, ClassRelation, Iri, ShapeExpr, ShapeKind, Spelling};
use wshex_parser::{Editor, Node};

use crate::{ConstraintIds, Error, PropertyId};

pub(crate) fn has_class_paths(tree: &ast::Schema) -> bool {
    tree.nodes().any(|node| matches!(node, Node::Shape(ShapeExpr { kind: ShapeKind::Class(..), .. })))
}

/// "Instance of" and "subclass of", for something that needs them.
pub(crate) fn class_properties(ids: &ConstraintIds, user: &str) -> Result<[PropertyId; 2], Error> {
    if ids.get("instance-of").is_none() && ids.get("subclass-of").is_none() {
        return Err(Error::Usage(format!("{user} needs `instance-of` and `subclass-of` in the file of ids")));
    }
    Ok(ids.class_steps())
}

/// Writes each as the path that it stands for there. Returns whether that has changed anything.
pub(crate) fn spell_out(tree: &mut ast::Schema, ids: &ConstraintIds) -> Result<bool, Error> {
    if ids.is_like_wikidata() || !has_class_paths(tree) {
        return Ok(false);
    }
    let namespace = tree.entity_namespace();
    let is_default = namespace == tree.default_namespace();
    let [instance_of, subclass_of] = class_properties(ids, "InstanceOf or SubclassOf")?.map(|property| Iri {
        spelling: Spelling(is_default.then(|| format!(":{property}"))),
        ..Iri::new(format!("{namespace}{property}"))
    });
    let mut speller = Speller { instance_of, subclass_of };
    for item in &mut tree.items {
        item.edit(&mut speller);
    }
    Ok(true)
}

struct Speller {
    instance_of: Iri,
    subclass_of: Iri,
}

impl Editor for Speller {
    fn shape(&mut self, expression: &mut ShapeExpr) {
        if let ShapeKind::Class(relation, classes) = &expression.kind {
            let first =
                if *relation == ClassRelation::InstanceOf { &self.instance_of } else { &self.subclass_of };
            expression.kind =
                ShapeKind::Path([first.clone(), self.subclass_of.clone()].into(), classes.clone());
        }
    }
}
