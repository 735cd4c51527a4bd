//! A compiled schema: immutable, and shared by all threads. Its parts name each other by index.

use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{Needs, PropertyId, TermKind};
use wshex_parser::Span;
use wshex_parser::ast::{Attribute, Step, View};

use crate::Sentence;
use crate::bag::BagExpr;
use crate::comparison::Check;
use crate::index::IndexNeeds;
use crate::node::{NodeTest, ValueSet};
use crate::truth::Interval;

pub(crate) type ExprId = usize;
pub(crate) type TargetId = usize;
pub(crate) type PartId = usize;
pub(crate) type SiteId = u32;
/// What is recorded of an entity for others: one slot for each remote target, then one that stands for its
/// outgoing arcs, then one for each sort of arc that comes in.
pub(crate) type Slot = u32;

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub exprs: Vec<Expr>,
    pub targets: Vec<Target>,
    pub parts: Vec<Part>,
    pub sites: Vec<Site>,
    pub namespace: String,
    pub vocabulary: Vocabulary,
    pub root: ExprId,
    pub root_name: String,
    /// What chooses the entities to judge, if a class path does.
    pub selector: Option<ExprId>,
    /// The targets that a value can be held against, by slot. The recursive ones come first.
    pub remote: Vec<TargetId>,
    /// Whether those are tested on the spot, on the digests of an index, and not by a graph of the whole input.
    pub looks_up: bool,
    /// Whether it is that of a [`Checker`](crate::Checker).
    pub is_of_checks: bool,
    /// Whether any target [`is_shared`](Target::is_shared).
    pub has_shared_targets: bool,
    /// The inverse keys in use, as a part and an index into its keys.
    pub inverse: Vec<(PartId, usize)>,
    /// A part of the root that turns most entities away, with the little that it needs.
    pub prefilter: Option<(PartId, Needs)>,
    /// What the root and the selector need of an entity.
    pub root_needs: Needs,
    /// What other entities can ask of it.
    pub remote_needs: Needs,
    /// What an index of the input must hold, if the plan cannot do without one.
    pub index: IndexNeeds,
}

impl Plan {
    pub fn holder_slot(&self) -> Slot {
        self.remote.len() as Slot
    }

    pub fn arcs_slot(&self, inverse: usize) -> Slot {
        self.holder_slot() + 1 + inverse as Slot
    }

    pub fn slots(&self) -> usize {
        self.remote.len() + if self.inverse.is_empty() { 0 } else { 1 + self.inverse.len() }
    }

    pub fn target_in(&self, slot: Slot) -> &Target {
        &self.targets[self.remote[slot as usize]]
    }

    pub fn add_site(&mut self, site: Site) -> SiteId {
        self.sites.push(site);
        (self.sites.len() - 1) as SiteId
    }

    pub fn site(&self, site: SiteId) -> &Site {
        &self.sites[site as usize]
    }
}

#[derive(Clone)]
pub(crate) enum Expr {
    Any,
    And(Vec<ExprId>),
    Or(Vec<ExprId>, SiteId),
    Not(ExprId, SiteId),
    Node(NodeTest, SiteId),
    Braces(Box<Braces>),
    Class(ClassPath),
    /// A label, or braces in the place of a value.
    Named(TargetId),
    /// The site says why it cannot be judged.
    Undecided(SiteId),
    /// The site says why it fails.
    Never(SiteId),
    /// A test of the statement or reference that a value stands in.
    Block(Box<Block>),
    Step(Step, ExprId),
    Check(Box<Check>, SiteId),
}

/// What a reference can point at. Recursion passes through these alone.
#[derive(Clone, Default)]
pub(crate) struct Target {
    pub expr: ExprId,
    /// As in "which fails …".
    pub name: Sentence,
    pub span: Span,
    pub role: Role,
    /// Whether it tests statements, terms or sitelinks.
    pub tests_entity: bool,
    /// Whether the id alone might settle it.
    pub tests_value: bool,
    /// Whether it is so large, with its references written out, that it must be tested only once on a node.
    pub is_shared: bool,
    pub slot: Option<Slot>,
    /// Whether it leads to a `Self`, so that its answer holds for one judged entity only.
    pub needs_focus: bool,
    /// Whether it leads to a cycle of targets, or down a very long chain of them, and so needs the fixpoint.
    pub is_recursive: bool,
    /// For "is no subclass of these", where the hierarchy has the answer.
    pub question: Option<Question>,
}

/// A set of classes, by its place in [`IndexNeeds::hierarchies`].
#[derive(Clone, Copy)]
pub(crate) struct Question {
    pub hierarchy: usize,
    pub number: usize,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Role {
    #[default]
    Shape,
    /// The negation of inline braces that stand under NOT. Cycles are read in favour of targets, and this
    /// keeps that in favour of the label around them.
    NegatedShape,
    /// "Is no subclass of these". A cycle satisfies that, as it must, where it would not satisfy the opposite.
    OutsideClasses,
    /// Whether a property or unit gives values a normalized form.
    Normalizer,
}

#[derive(Clone)]
pub(crate) struct ClassPath {
    pub first_step: PropertyId,
    pub further_steps: PropertyId,
    /// Whether it is tested on a class that an earlier step has led to.
    pub is_onward: bool,
    pub classes: std::sync::Arc<ValueSet>,
    pub outside: TargetId,
    pub site: SiteId,
}

#[derive(Clone, Default)]
pub(crate) struct Braces {
    /// Those of the constraints that always hold, and are not looked at.
    pub idle_sites: Vec<SiteId>,
    pub statements: Block,
    pub terms: Vec<TermTest>,
    pub sitelinks: Vec<(ValueSet, SiteId)>,
    /// What ancestors demand beside their braces. Each tests the statements of the leaves that it views.
    pub restrictions: Vec<ExprId>,
    /// Whether they test only the parts of a value or sitelink, and so never need another entity.
    pub is_local: bool,
}

/// A triple expression, over statements or over snaks.
#[derive(Clone, Default)]
pub(crate) struct Block {
    /// They share no property, so each holds or fails by itself.
    pub parts: Vec<PartId>,
    /// If it is closed, the properties that it allows, sorted.
    pub allowed: Option<(Vec<PropertyId>, SiteId)>,
}

#[derive(Clone)]
pub(crate) struct Part {
    pub expression: BagExpr,
    pub leaves: Vec<Leaf>,
    pub keys: Vec<Key>,
    /// The count, if the part is a single forward constraint.
    pub single: Option<Interval>,
    /// Whether any key is derived.
    pub is_derived: bool,
    /// What its leaves demand, after `Subject`, of the entity that has the statement.
    pub on_subject: Vec<ExprId>,
    /// The properties of that entity which its leaves compare values with. Only a witness needs them.
    pub compared: Vec<PropertyId>,
    pub site: SiteId,
}

/// A set of statements that constraints range over.
#[derive(Clone)]
pub(crate) struct Key {
    pub property: PropertyId,
    pub truthy: bool,
    pub inverse: bool,
    pub extra: bool,
    pub leaves: Vec<u32>,
    /// Speaks for all its leaves.
    pub site: SiteId,
    /// What it ranges over, if that is not simply the statements or snaks of `property`.
    pub derived: Option<Box<Derived>>,
}

#[derive(Clone)]
pub(crate) struct Derived {
    pub view: View,
    pub over: Over,
    /// For a normalized view, what is asked of a property and of a unit.
    pub normalizers: Option<[TargetId; 2]>,
}

#[derive(Clone)]
pub(crate) enum Over {
    Property,
    Attribute(Attribute),
    /// The properties that are not among these, which are sorted.
    Others(Vec<PropertyId>),
    /// A name such as `rdf:type`.
    Rdf(String),
}

/// A test of one statement or snak.
#[derive(Clone)]
pub(crate) struct Leaf {
    pub value: ExprId,
    pub qualifiers: Option<Block>,
    pub references: Option<References>,
    pub ranks: Option<Ranks>,
    /// A bit for each of the braces' restrictions that sees what this leaf takes.
    pub viewers: u64,
    /// Whether it may look at any part of the statement, or at the rest of the entity.
    pub looks_around: bool,
    /// Whether a fault inside the test of its value says more than that the value is wrong.
    pub has_inner_faults: bool,
    pub site: SiteId,
}

#[derive(Clone)]
pub(crate) struct Ranks {
    /// Indexed by `Rank`.
    pub allowed: [bool; 3],
    pub best: bool,
    pub site: SiteId,
}

#[derive(Clone)]
pub(crate) struct References {
    pub all: bool,
    pub distinct: bool,
    pub blocks: Vec<Block>,
    pub count: Interval,
    pub site: SiteId,
}

#[derive(Clone)]
pub(crate) struct TermTest {
    pub kind: TermKind,
    pub language: String,
    pub value: ExprId,
    /// `None` if some term must match, and the others are free.
    pub count: Option<Interval>,
    pub site: SiteId,
}

/// A place in the schema, with the words that reasons need for it.
#[derive(Clone, Default)]
pub(crate) struct Site {
    pub line: usize,
    /// The name of the schema, if it is an imported one.
    pub file: Option<String>,
    /// The property of the statement that this is about.
    pub property: Option<PropertyId>,
    pub holder: Holder,
    /// What is tested or counted: "P31", "qualifier P580", "label in en".
    pub noun: Sentence,
    /// What its value should be.
    pub expected: Sentence,
    /// That as a clause, with what it demands of qualifiers, references and rank; empty if anything will do.
    pub demands: Sentence,
    pub count: Option<Interval>,
    /// If terms are tested: their kind, and the languages that are asked for.
    pub terms: Option<(TermKind, Vec<String>)>,
    /// Whether the noun is that of an attribute, which counts itself.
    pub is_attribute: bool,
    /// Whether it sees only the best-ranked statements.
    pub is_truthy: bool,
    /// Whether it needs a statement that matches, and minds no others.
    pub allows_others: bool,
}

/// What has the things that a site counts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Holder {
    #[default]
    Entity,
    /// Other entities, whose statements point here.
    Others,
    Statement(PropertyId),
    Reference(PropertyId),
}
