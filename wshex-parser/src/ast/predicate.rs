//! What a constraint ranges over.

use serde::{Deserialize, Serialize};
use wikibase_dump::TermKind;

use super::{Iri, is_default};

/// A property or an attribute, and which view of it is meant.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Predicate {
    /// The word before it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub view: View,
    /// Which.
    pub name: Name,
}

/// A property or an attribute.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Name {
    /// A property; in ShEx and after `Rdf`, a predicate of the RDF export.
    Iri(Iri),
    /// Something that Wikibase itself gives a node.
    Attribute(Attribute),
}

/// The sets that can be made of a property's statements or snaks. A shape may constrain several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum View {
    /// All of them.
    #[default]
    All,
    /// Their distinct values, without "no value"; of statements, only the best.
    Truthy,
    /// Those times, quantities and coordinates that differ in any part.
    Full,
    /// Those values that the RDF export gives a normalized form.
    Normalized,
    /// The statements, and the qualifiers and reference snaks of all statements.
    Anywhere,
    /// No statements, but the other triples of the RDF export.
    Rdf,
}

/// The keywords that can stand in the place of a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the keyword of that name")]
pub enum Attribute {
    Term(TermKind),
    Language,
    LexicalCategory,
    GrammaticalFeature,
    Forms,
    Senses,
    SiteLink,
    Site,
    Title,
    Badge,
    Value,
    Reference,
    MainProperty,
    Others,
    Amount,
    Unit,
    LowerBound,
    UpperBound,
    Date,
    Precision,
    Timezone,
    Calendar,
    Latitude,
    Longitude,
    GeoPrecision,
    Globe,
    ValueType,
}

/// What has an attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bearer {
    /// An entity.
    Entity,
    /// A statement.
    Statement,
    /// A sitelink.
    SiteLink,
    /// A time, a quantity or a coordinate.
    Value,
    /// Whatever has statements or snaks.
    Any,
}

impl Attribute {
    /// What has it.
    pub fn bearer(self) -> Bearer {
        match self {
            Self::Term(_)
            | Self::Language
            | Self::LexicalCategory
            | Self::GrammaticalFeature
            | Self::Forms
            | Self::Senses
            | Self::SiteLink => Bearer::Entity,
            Self::Site | Self::Title | Self::Badge => Bearer::SiteLink,
            Self::Value | Self::Reference | Self::MainProperty => Bearer::Statement,
            Self::Others => Bearer::Any,
            _ => Bearer::Value,
        }
    }

    pub(crate) fn has_view(self, view: View) -> bool {
        match self {
            Self::Value => view <= View::Normalized,
            Self::Reference => view == View::Truthy,
            _ => false,
        }
    }
}

impl Predicate {
    /// A view of a property.
    pub fn of_iri(view: View, iri: Iri) -> Self {
        Self { view, name: Name::Iri(iri) }
    }

    /// The property, unless this is an attribute.
    pub fn iri(&self) -> Option<&Iri> {
        if let Name::Iri(iri) = &self.name { Some(iri) } else { None }
    }

    /// The attribute, if this is one.
    pub fn attribute(&self) -> Option<Attribute> {
        if let Name::Attribute(attribute) = self.name { Some(attribute) } else { None }
    }
}

impl From<Attribute> for Predicate {
    fn from(attribute: Attribute) -> Self {
        Self { view: View::All, name: Name::Attribute(attribute) }
    }
}
