//! What a column of a table holds, as users write it or as a schema implies it.

use std::str::FromStr;

use foldhash::HashSet;
use indexmap::IndexSet;
use wikibase_dump::{Detail, Needs, TermKind};
use wshex_parser::Node;
use wshex_parser::ast::{self, Constraint, Iri, ShapeKind, TripleKind, View};

use crate::dataset::selection::typed_property;
use crate::{PropertyId, Settings};

/// A chain of references costs a store a round for each link.
const MOST_STEPS: usize = 10;

/// A column of a [`Table`](crate::Table), such as `P19`, `P19/P17` for the country of the birthplace, `P39.P580` for a
/// qualifier, `description`, `aliases` or `sitelinks.enwiki`. `country=P19/P17` gives it another name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub(super) name: String,
    pub(super) source: Source,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// The first step is taken from the row's entity, and each further one from the values of the last.
    Path(Step, Vec<Step>),
    Terms(TermKind),
    Sitelink(String),
}

/// From an entity to the values of its best statements, or to one of their qualifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Step {
    pub property: PropertyId,
    pub qualifier: Option<PropertyId>,
    /// Whether it or another step of the table takes a qualifier of this property, so that their lists must line up.
    pub reads_qualifiers: bool,
}

/// Sets [`Step::reads_qualifiers`].
pub(super) fn line_up(columns: &mut [Column]) {
    let mut steps = Vec::new();
    for column in columns {
        if let Source::Path(first, further) = &mut column.source {
            steps.push(first);
            steps.extend(further);
        }
    }
    let qualified: HashSet<PropertyId> =
        steps.iter().filter(|step| step.qualifier.is_some()).map(|step| step.property).collect();
    for step in steps {
        step.reads_qualifiers = qualified.contains(&step.property);
    }
}

impl Step {
    fn plain(property: PropertyId) -> Self {
        Self { property, qualifier: None, reads_qualifiers: false }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let (property, qualifier) =
            text.split_once('.').map_or((text, None), |(own, other)| (own, Some(other)));
        Ok(Self {
            property: typed_property(property)?,
            qualifier: qualifier.map(typed_property).transpose()?,
            reads_qualifiers: qualifier.is_some(),
        })
    }

    pub fn ask(self, needs: &mut Needs) {
        needs
            .property(self.property, if self.reads_qualifiers { Detail::QUALIFIERS } else { Detail::VALUES });
    }

    /// The property whose values it gives.
    pub fn last_property(self) -> PropertyId {
        self.qualifier.unwrap_or(self.property)
    }

    fn name(self) -> String {
        self.qualifier.map_or(self.property.to_string(), |qualifier| format!("{}.{qualifier}", self.property))
    }
}

impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, text) =
            text.split_once('=').map_or((None, text), |(name, rest)| (Some(name.trim()), rest));
        let text = text.trim();
        if name == Some("") {
            return Err(format!("a name is missing before `={text}`"));
        }
        let (source, own_name) = match (text, text.strip_prefix("sitelinks.")) {
            ("id" | "label" | "labels", _) => {
                return Err("every table has `id` and `label`; --language chooses the label".to_owned());
            }
            ("description", _) => (Source::Terms(TermKind::Description), text.to_owned()),
            ("aliases", _) => (Source::Terms(TermKind::Alias), text.to_owned()),
            (_, Some(site)) if !site.is_empty() => {
                (Source::Sitelink(site.to_ascii_lowercase()), text.to_owned())
            }
            _ => parse_path(text)?,
        };
        Ok(Self { name: name.map_or(own_name, str::to_owned), source })
    }
}

fn parse_path(text: &str) -> Result<(Source, String), String> {
    // A pasted address has slashes and dots of its own.
    let mut steps = match typed_property(text) {
        Ok(property) => vec![Step::plain(property)],
        Err(_) => text.split('/').map(Step::parse).collect::<Result<_, _>>().map_err(|cause| {
            format!("{cause}; a column is written like P19, P19/P17, P39.P580, description, aliases or sitelinks.enwiki")
        })?,
    };
    if steps.len() > MOST_STEPS {
        return Err(format!("a column can take at most {MOST_STEPS} steps"));
    }
    let name = steps.iter().map(|step| step.name()).collect::<Vec<_>>().join("/");
    Ok((Source::Path(steps.remove(0), steps), name))
}

impl Column {
    /// What it needs of the row's own entity.
    pub(super) fn ask(&self, settings: &Settings, needs: &mut Needs) {
        match &self.source {
            Source::Path(first, _) => first.ask(needs),
            Source::Terms(kind) => {
                for language in settings.languages() {
                    needs.terms(*kind, Some(language));
                }
            }
            Source::Sitelink(_) => _ = needs.sitelinks(),
        }
    }

    /// The steps that it takes from other entities.
    pub(super) fn further_steps(&self) -> &[Step] {
        if let Source::Path(_, further) = &self.source { further } else { &[] }
    }

    /// The property whose values it holds.
    pub(super) fn last_property(&self) -> Option<PropertyId> {
        let Source::Path(first, further) = &self.source else { return None };
        Some(further.last().unwrap_or(first).last_property())
    }
}

fn property_of(constraint: &Constraint, namespace: &str) -> Option<PropertyId> {
    if constraint.inverse || constraint.predicate.view == View::Rdf {
        return None;
    }
    let iri = constraint.predicate.iri()?;
    let property = PropertyId::parse(iri.last_segment().as_bytes())?;
    Some(if iri.full.starts_with(namespace) { property } else { property.federated() })
}

/// One for each property that a shape tests on the entity itself, in the order of the text. `shape` is its name in reports.
pub(super) fn of_shape(tree: &ast::Schema, shape: &str) -> Vec<Column> {
    let is_named = |label: &Iri| label.to_string().trim_start_matches('<').trim_end_matches('>') == shape;
    let declared = tree.declarations().find(|own| is_named(&own.label)).map(|own| &own.expression);
    let mut open: Vec<Node<'_>> = declared.or(tree.starts().next()).map(Node::Shape).into_iter().collect();
    let mut entered = HashSet::default();
    let mut enter = |label: &Iri| {
        if !entered.insert(label.full.clone()) {
            return None;
        }
        let of_shape = tree.declarations().find(|own| own.label.full == label.full);
        let is_group = |node: &Node<'_>| matches!(node, Node::Triple(own) if own.label.as_ref().is_some_and(|own| own.full == label.full));
        of_shape.map(|own| Node::Shape(&own.expression)).or_else(|| tree.nodes().find(is_group))
    };

    let namespace = tree.entity_namespace();
    let mut properties = IndexSet::new();
    while let Some(node) = open.pop() {
        let mut next = Vec::new();
        match node {
            Node::Shape(expression) => match &expression.kind {
                ShapeKind::Reference(label) => next.extend(enter(label)),
                ShapeKind::Shape(braces) => {
                    next.extend(braces.extends.iter().filter_map(&mut enter));
                    next.extend(braces.body.iter().flat_map(|body| &body.expression).map(Node::Triple));
                }
                _ => next = node.children(),
            },
            Node::Triple(expression) => match &expression.kind {
                TripleKind::Constraint(constraint) => properties.extend(property_of(constraint, namespace)),
                TripleKind::Include(label) => next.extend(enter(label)),
                _ => next = node.children(),
            },
        }
        open.extend(next.into_iter().rev());
    }
    let column = |property: PropertyId| Column {
        name: property.to_string(),
        source: Source::Path(Step::plain(property), Vec::new()),
    };
    properties.into_iter().map(column).collect()
}
