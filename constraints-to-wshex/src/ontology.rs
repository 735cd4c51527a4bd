//! The checks that Wikidata does not make, after "Wikidata Constraints on MARS" by Martin and Patel-Schneider.

use std::str::FromStr;

use wikibase_dump::{Datatype, Entity, EntityId, EntityKind, PropertyId, Rank, Statement};

use crate::Ids;
use crate::definition::{Beyond, Classes, Context, Definition, Rule};

/// A check to add. It is written as its name, and for some, `:` and their parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extra {
    /// `asymmetric`, for the properties that say they are.
    Asymmetric,
    /// `acyclic:P131`
    Acyclic(PropertyId),
    /// `local-value-type:Q5:P40:Q5`: on instances of a class, a property's values are instances of another.
    LocalValueType(EntityId, PropertyId, EntityId),
    /// `essential-property:Q5:P21`: the instances of a class have a property.
    Essential(EntityId, PropertyId),
    /// `union-of`
    Union,
    /// `disjoint-union-of`
    DisjointUnion,
    /// `disjoint-with`
    Disjoint,
    /// `metasubclass-of`
    Metasubclass,
    /// `instance-and-subclass`
    InstanceAndSubclass,
    /// `subclass-loop`
    SubclassLoop,
    /// `no-value`
    NoValue,
    /// `no-value-weak`
    WeakNoValue,
    /// `datatype`
    Datatype,
}

impl Extra {
    /// Those without parameters, in the order of [`NAMES`](Self::NAMES).
    const PLAIN: [Self; 10] = [
        Self::Asymmetric,
        Self::Union,
        Self::DisjointUnion,
        Self::Disjoint,
        Self::Metasubclass,
        Self::InstanceAndSubclass,
        Self::SubclassLoop,
        Self::NoValue,
        Self::Datatype,
        Self::WeakNoValue,
    ];
    pub(crate) const NAMES: [&str; 10] = [
        "asymmetric",
        "union-of",
        "disjoint-union-of",
        "disjoint-with",
        "metasubclass-of",
        "instance-and-subclass",
        "subclass-loop",
        "no-value",
        "datatype",
        "no-value-weak",
    ];

    /// All that need no parameters, with the strong reading of "no value".
    pub fn all() -> Vec<Self> {
        Self::PLAIN[..9].to_vec()
    }

    pub(crate) fn reads_items(&self) -> bool {
        matches!(self, Self::Union | Self::DisjointUnion | Self::Disjoint | Self::Metasubclass)
    }
}

impl FromStr for Extra {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = || match text.split(':').collect::<Vec<_>>()[..] {
            ["acyclic", property] => Some(Self::Acyclic(property.parse().ok()?)),
            ["local-value-type", class, property, value] => {
                Some(Self::LocalValueType(class.parse().ok()?, property.parse().ok()?, value.parse().ok()?))
            }
            ["essential-property", class, property] => {
                Some(Self::Essential(class.parse().ok()?, property.parse().ok()?))
            }
            _ => Self::NAMES
                .into_iter()
                .zip(Self::PLAIN)
                .find(|(name, _)| *name == text)
                .map(|(_, extra)| extra),
        };
        parsed().ok_or_else(|| {
            format!(
                "`{text}` is none of {}, acyclic:P131, essential-property:Q5:P21, local-value-type:Q5:P40:Q5",
                Self::NAMES.join(", ")
            )
        })
    }
}

fn beyond(property: Option<PropertyId>, name: &'static str, rule: Beyond) -> Definition {
    Definition::plain(property, name, Rule::Beyond(rule))
}

/// Those that no entity defines.
pub(crate) fn general(ids: &Ids, extras: &[Extra], found: &mut Vec<Definition>) {
    let [instance_of, subclass_of] = ids.class_steps().map(Some);
    found.extend(extras.iter().filter_map(|extra| {
        Some(match *extra {
            Extra::Acyclic(property) => beyond(Some(property), "acyclic", Beyond::Acyclic),
            Extra::LocalValueType(class, property, value) => beyond(
                Some(property),
                "local-value-type",
                Beyond::LocalValueType(
                    class,
                    Classes { by_instance: true, by_subclass: false, classes: vec![value] },
                ),
            ),
            Extra::Essential(class, property) => {
                beyond(Some(property), "essential-property", Beyond::Essential(class))
            }
            Extra::InstanceAndSubclass => {
                beyond(instance_of, "instance-and-subclass", Beyond::InstanceAndSubclass)
            }
            Extra::SubclassLoop => beyond(subclass_of, "subclass-loop", Beyond::SubclassLoop),
            Extra::NoValue => beyond(None, "no-value", Beyond::NoValueClash(false)),
            Extra::WeakNoValue => beyond(None, "no-value-weak", Beyond::NoValueClash(true)),
            _ => return None,
        })
    }));
}

/// Those that an entity's statements define.
pub(crate) fn defined_by(entity: &Entity, ids: &Ids, extras: &[Extra], found: &mut Vec<Definition>) {
    if extras.is_empty() {
        return;
    }
    let (id, instance_of) = (entity.id(), ids.property("instance-of"));
    let live = |name: &str| {
        ids.properties(name)
            .into_iter()
            .flat_map(|property| entity.statements_of(property))
            .filter(|statement| statement.rank() != Rank::Deprecated)
    };
    let best = |name: &str| {
        live(name)
            .filter(|statement| statement.is_best())
            .filter_map(|statement| statement.main().entity_value())
    };
    let members = |statement: Statement<'_>| {
        let listed = statement
            .qualifiers()
            .filter(|snak| ids.is("union-member", snak.property().into()))
            .filter_map(|snak| snak.entity_value());
        Some(indexmap::IndexSet::<EntityId>::from_iter(listed).into_iter().collect::<Vec<_>>())
            .filter(|members| !members.is_empty())
    };
    let own = (id.kind() == EntityKind::Property).then(|| PropertyId(id.number() as u32));
    let datatype = entity
        .metadata()
        .datatype
        .map(|name| Datatype::from_name(name.as_bytes()))
        .filter(|&datatype| datatype != Datatype::Other);
    for extra in extras {
        match extra {
            Extra::Asymmetric
                if own.is_some() && best("instance-of").any(|class| ids.is("asymmetric-property", class)) =>
            {
                found.push(beyond(own, "asymmetric", Beyond::Asymmetric))
            }
            Extra::Datatype if own.is_some() => {
                found.extend(datatype.map(|datatype| Definition {
                    contexts: Context::ALL.into(),
                    checks_deprecated: true,
                    ..beyond(own, "datatype", Beyond::Datatype(datatype))
                }));
            }
            Extra::Union | Extra::DisjointUnion => {
                let (property, name, is_disjoint) = if *extra == Extra::Union {
                    ("union", "union-of", false)
                } else {
                    ("disjoint-union", "disjoint-union-of", true)
                };
                for members in live(property).filter_map(members) {
                    found.extend(
                        [Beyond::Covered(id, members.clone(), is_disjoint), Beyond::Within(id, members)]
                            .map(|rule| beyond(instance_of, name, rule)),
                    );
                }
            }
            Extra::Disjoint => {
                let groups = live("disjoint-union")
                    .filter_map(members)
                    .chain(best("disjoint-class").map(|other| vec![id, other]));
                found.extend(
                    groups
                        .filter(|members| members.len() > 1)
                        .map(|members| beyond(instance_of, "disjoint-with", Beyond::Disjoint(members))),
                );
            }
            Extra::Metasubclass => found.extend(
                best("metasubclass")
                    .map(|other| beyond(instance_of, "metasubclass-of", Beyond::Metasubclass(id, other))),
            ),
            _ => {}
        }
    }
}
