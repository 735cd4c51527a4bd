//! A constraint with its parameters read and found sound.

use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId, TermKind};

/// How binding a constraint is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It should have no violations at all.
    Mandatory,
    /// It has no status.
    #[default]
    Normal,
    /// It only suggests an improvement.
    Suggestion,
}

impl Status {
    /// `mandatory`, `normal` or `suggestion`.
    pub fn name(self) -> &'static str {
        ["mandatory", "normal", "suggestion"][self as usize]
    }

    /// The status of that name.
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Mandatory, Self::Normal, Self::Suggestion].into_iter().find(|status| status.name() == name)
    }
}

/// What the author of a constraint offers to those who violate it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Replacements {
    /// `check:useValue`: the values to use instead.
    pub values: Vec<EntityId>,
    /// `check:useProperty`: the properties to use instead.
    pub properties: Vec<PropertyId>,
    /// `check:formatter`: the addresses that are made of a value, with `$1` for it.
    pub formatters: Vec<String>,
}

/// Where a snak can stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Context {
    Value,
    Qualifier,
    Reference,
}

impl Context {
    pub const ALL: [Self; 3] = [Self::Value, Self::Qualifier, Self::Reference];

    pub fn name(self) -> &'static str {
        ["value", "qualifier", "reference"][self as usize]
    }
}

/// The entries of an item list.
#[derive(Clone, Debug, Default)]
pub(crate) struct List {
    pub items: Vec<EntityId>,
    pub some_value: bool,
    pub no_value: bool,
}

impl List {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty() && !self.some_value && !self.no_value
    }
}

/// What a rule is about: the entity that has the snak, or the one that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Subject,
    Value,
}

#[derive(Clone, Debug)]
pub(crate) struct Classes {
    pub by_instance: bool,
    pub by_subclass: bool,
    pub classes: Vec<EntityId>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Limit {
    Open,
    Now,
    Amount(String, Option<EntityId>),
    /// A timestamp, and its zone in minutes.
    Time(String, i32),
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    SingleValue(Vec<PropertyId>),
    SingleBestValue(Vec<PropertyId>),
    MultiValue(Vec<PropertyId>),
    Distinct(Vec<PropertyId>),
    OneOf(List),
    NoneOf(List),
    Format(String),
    /// The namespace, and whether values carry it themselves.
    CommonsLink(String, bool),
    Range([Limit; 2], Datatype),
    Difference {
        other: PropertyId,
        limits: [Limit; 2],
        in_years: bool,
    },
    Integer,
    NoBounds,
    /// "No value" stands for no unit.
    Units(List),
    Requires(Side, PropertyId, List),
    Conflicts(PropertyId, List),
    LinksBack(PropertyId),
    Contemporary,
    Class(Side, Classes),
    AllowedQualifiers(Vec<PropertyId>),
    RequiredQualifier(PropertyId),
    QualifierOneOf(PropertyId, List),
    Citation,
    Scope(Vec<Context>),
    EntityTypes(Vec<EntityKind>),
    Term(TermKind, Vec<String>),
    Language(Vec<EntityId>),
    Category(Side, Vec<EntityId>),
    Beyond(Beyond),
}

/// The rules that Wikidata's checker does not have.
#[derive(Clone, Debug)]
pub(crate) enum Beyond {
    Asymmetric,
    Acyclic,
    LocalValueType(EntityId, Classes),
    Essential(EntityId),
    /// The instances of a class are instances of some member; with `true`, of just one.
    Covered(EntityId, Vec<EntityId>, bool),
    /// The instances of the members are instances of the class.
    Within(EntityId, Vec<EntityId>),
    Disjoint(Vec<EntityId>),
    Metasubclass(EntityId, EntityId),
    InstanceAndSubclass,
    SubclassLoop,
    /// With `true`, only statements with the same qualifiers clash.
    NoValueClash(bool),
    Datatype(Datatype),
}

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    /// `None` for a rule about all properties.
    pub property: Option<PropertyId>,
    /// That of its type.
    pub name: &'static str,
    pub item: Option<EntityId>,
    pub rule: Rule,
    pub status: Status,
    pub exceptions: Vec<EntityId>,
    pub contexts: Vec<Context>,
    /// The subjects that are checked; `None` for all.
    pub kinds: Option<Vec<EntityKind>>,
    pub checks_deprecated: bool,
    /// Whether the export leaves the property's strings as they are.
    pub holds_plain_text: bool,
    /// Each with its language.
    pub clarifications: Vec<(String, String)>,
    pub replacements: Replacements,
}

impl Rule {
    /// Whether it looks at the value, and so lets "unknown value" and "no value" pass.
    pub fn passes_valueless(&self) -> bool {
        use Rule::*;
        matches!(
            self,
            Format(_)
                | CommonsLink(..)
                | Difference { .. }
                | Units(_)
                | Requires(Side::Value, ..)
                | LinksBack(_)
                | Contemporary
                | Class(Side::Value, _)
        ) || matches!(self, Beyond(self::Beyond::LocalValueType(..) | self::Beyond::Datatype(_)))
    }
}

impl Definition {
    /// A check of main values, without exceptions.
    pub fn plain(property: Option<PropertyId>, name: &'static str, rule: Rule) -> Self {
        Self {
            property,
            name,
            item: None,
            rule,
            status: Status::Normal,
            exceptions: Vec::new(),
            contexts: vec![Context::Value],
            kinds: None,
            checks_deprecated: false,
            holds_plain_text: false,
            clarifications: Vec::new(),
            replacements: Replacements::default(),
        }
    }
}
