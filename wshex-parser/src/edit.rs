//! Changing a schema in place, part by part, in the order in which it prints.

use crate::Span;
use crate::ast::{
    Block, Body, FacetKind, Iri, Item, ItemKind, Literal, LiteralKind, Member, Name, NodeKind, Notes,
    Predicate, SetTerm, ShapeExpr, ShapeKind, TripleExpr, TripleKind, ValueSet, View,
};

/// What an IRI is used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The label of a shape or group, where it is defined or used.
    Label,
    /// The predicate of a constraint, or one after `EXTRA`.
    Predicate(View),
    /// A member of a value set.
    Value,
    /// A datatype, or part of an annotation or action.
    Other,
}

/// Is shown each part of a schema, the outer before the inner.
pub trait Editor {
    /// A shape expression.
    fn shape(&mut self, _expression: &mut ShapeExpr) {}
    /// A triple expression.
    fn triple(&mut self, _expression: &mut TripleExpr) {}
    /// An IRI, outside the directives.
    fn iri(&mut self, _iri: &mut Iri, _role: Role) {}
    /// A part begins, and perhaps a line with it.
    fn open(&mut self, _span: &mut Span, _may_begin_line: bool) {}
    /// That part ends.
    fn close(&mut self, _span: &mut Span, _may_begin_line: bool) {}
}

impl Item {
    /// Shows it to an editor.
    pub fn edit(&mut self, editor: &mut dyn Editor) {
        editor.open(&mut self.span, true);
        match &mut self.kind {
            ItemKind::Start(expression) => expression.edit(editor),
            ItemKind::Action(action) => editor.iri(&mut action.name, Role::Other),
            ItemKind::Shape(declaration) => {
                editor.iri(&mut declaration.label, Role::Label);
                declaration.expression.edit(editor);
            }
            ItemKind::Prefix(..) | ItemKind::Base(_) | ItemKind::Import(_) => {}
        }
        editor.close(&mut self.span, true);
    }
}

impl ShapeExpr {
    /// Shows it to an editor.
    pub fn edit(&mut self, editor: &mut dyn Editor) {
        editor.shape(self);
        editor.open(&mut self.span, false);
        match &mut self.kind {
            ShapeKind::Or(parts) | ShapeKind::And(parts) | ShapeKind::Beside(parts) => {
                parts.iter_mut().for_each(|part| part.edit(editor))
            }
            ShapeKind::Not(inner) | ShapeKind::Step(_, inner) => inner.edit(editor),
            ShapeKind::Reference(label) => editor.iri(label, Role::Label),
            ShapeKind::Class(_, classes) => value_set(classes, editor),
            ShapeKind::Block(inner) => block(inner, editor),
            ShapeKind::Path(steps, ends) => {
                steps.iter_mut().for_each(|step| editor.iri(step, Role::Other));
                value_set(ends, editor);
            }
            ShapeKind::Check(check) => check.iris().into_iter().for_each(|iri| editor.iri(iri, Role::Other)),
            ShapeKind::Node(node) => {
                match &mut node.kind {
                    Some(NodeKind::Datatype(iri)) => editor.iri(iri, Role::Other),
                    Some(NodeKind::Values(set)) => value_set(set, editor),
                    _ => {}
                }
                for facet in &mut node.facets {
                    if let FacetKind::Bound(_, bound) = &mut facet.kind {
                        literal(bound, editor);
                    }
                }
            }
            ShapeKind::Shape(shape) => {
                shape.extends.iter_mut().for_each(|parent| editor.iri(parent, Role::Label));
                shape.extra.iter_mut().for_each(|extra| predicate(extra, editor));
                shape
                    .terms
                    .iter_mut()
                    .flat_map(|terms| &mut terms.tests)
                    .for_each(|test| test.value.edit(editor));
                shape.sitelinks.iter_mut().for_each(|sites| value_set(sites, editor));
                shape.body.iter_mut().for_each(|inner| body(inner, editor));
                notes(&mut shape.notes, editor);
            }
            ShapeKind::Any | ShapeKind::External | ShapeKind::Never(_) | ShapeKind::Undecided(_) => {}
        }
        editor.close(&mut self.span, false);
    }
}

impl TripleExpr {
    /// Shows it to an editor.
    pub fn edit(&mut self, editor: &mut dyn Editor) {
        editor.triple(self);
        editor.open(&mut self.span, true);
        self.label.iter_mut().for_each(|label| editor.iri(label, Role::Label));
        match &mut self.kind {
            TripleKind::EachOf(parts) | TripleKind::OneOf(parts) => {
                parts.iter_mut().for_each(|part| part.edit(editor))
            }
            TripleKind::Include(label) => editor.iri(label, Role::Label),
            TripleKind::Constraint(constraint) => {
                predicate(&mut constraint.predicate, editor);
                constraint.value.edit(editor);
                let cited = constraint.references.iter_mut().flat_map(|references| &mut references.blocks);
                constraint.qualifiers.iter_mut().chain(cited).for_each(|inner| block(inner, editor));
            }
        }
        notes(&mut self.notes, editor);
        editor.close(&mut self.span, true);
    }
}

fn predicate(predicate: &mut Predicate, editor: &mut dyn Editor) {
    if let Name::Iri(iri) = &mut predicate.name {
        editor.iri(iri, Role::Predicate(predicate.view));
    }
}

fn block(block: &mut Block, editor: &mut dyn Editor) {
    block.extra.iter_mut().for_each(|extra| predicate(extra, editor));
    body(&mut block.body, editor);
}

fn body(body: &mut Body, editor: &mut dyn Editor) {
    editor.open(&mut body.span, false);
    body.expression.iter_mut().for_each(|expression| expression.edit(editor));
    editor.close(&mut body.span, false);
}

fn value_set(set: &mut ValueSet, editor: &mut dyn Editor) {
    editor.open(&mut set.span, false);
    for member in &mut set.members {
        editor.open(&mut member.span, true);
        set_member(member, editor);
        editor.close(&mut member.span, true);
    }
    editor.close(&mut set.span, false);
}

fn set_member(member: &mut Member, editor: &mut dyn Editor) {
    term(&mut member.term, Role::Value, editor);
    member.exclusions.iter_mut().for_each(|exclusion| set_member(exclusion, editor));
}

fn term(term: &mut SetTerm, role: Role, editor: &mut dyn Editor) {
    match term {
        SetTerm::Iri(iri) => editor.iri(iri, role),
        SetTerm::Literal(inner) => literal(inner, editor),
        SetTerm::Any | SetTerm::Language(_) => {}
    }
}

fn literal(literal: &mut Literal, editor: &mut dyn Editor) {
    if let LiteralKind::Typed(datatype) = &mut literal.kind {
        editor.iri(datatype, Role::Other);
    }
}

fn notes(notes: &mut Notes, editor: &mut dyn Editor) {
    for (predicate, object) in &mut notes.annotations {
        editor.iri(predicate, Role::Other);
        term(object, Role::Other, editor);
    }
    notes.actions.iter_mut().for_each(|action| editor.iri(&mut action.name, Role::Other));
}
