//! What derived keys range over: terms, sitelinks, the parts of values and lexemes, and triples of the export.

use foldhash::HashSet;
use wikibase_dump::rdf::{Node, Object, XSD_DATE_TIME, XSD_STRING};
use wikibase_dump::{
    Datatype, Entity, EntityId, EntityKind, Quantity, Reference, Site, Sitelink, Snak, Statement, Time, Value,
};
use wshex_parser::ast::{Attribute, View};

use super::items::{packed, references, snaks_of, statements, truthy_snaks, visible};
use super::{Item, Source, Subject};
use crate::fault::Found;
use crate::plan::{Key, Over, Plan};

/// A value that no snak holds.
pub(crate) struct Piece<'a> {
    value: Value<String>,
    /// Takes the place of `value`, where that need not be made.
    borrowed: Option<Value<&'a str>>,
    datatype: Datatype,
    pub found: Found,
    stands_for: StandsFor<'a>,
}

#[derive(Clone, Copy)]
enum StandsFor<'a> {
    Itself,
    Reference(Statement<'a>, Reference<'a>),
    Article(&'a Entity, Sitelink<'a>),
    /// A form or sense of this lexeme.
    PartOf(&'a Entity),
}

pub(crate) enum Held<'a> {
    Item(Item<'a>),
    Piece(Box<Piece<'a>>),
}

impl<'a> Held<'a> {
    pub fn item(&'a self) -> Item<'a> {
        match self {
            Self::Item(item) => *item,
            Self::Piece(piece) => Item::Piece(piece),
        }
    }
}

impl<'a> Piece<'a> {
    fn made(value: Value<String>, datatype: Datatype) -> Self {
        Self { value, borrowed: None, datatype, found: Found::Nothing, stands_for: StandsFor::Itself }
    }

    fn of(value: Value<&'a str>, found: Found) -> Self {
        let datatype =
            if matches!(value, Value::String(_)) { Datatype::String } else { Datatype::implied_by(&value) };
        Self { borrowed: Some(value), found, ..Self::made(Value::NoValue, datatype) }
    }

    fn entity(id: EntityId) -> Self {
        Self::of(Value::Entity(id), Found::Entity(id))
    }

    pub(super) fn of_object(object: Object<'_>) -> Self {
        let (value, datatype) = match object {
            Object::Entity(id) => return Self::entity(id),
            Object::Iri(iri) => (Value::String(iri), Datatype::Url),
            Object::Literal(text, _, Some(language)) => {
                (Value::Text { text: text.into(), language: language.into() }, Datatype::MonolingualText)
            }
            Object::Literal(text, XSD_STRING, _) => (Value::String(text.into()), Datatype::String),
            Object::Literal(text, XSD_DATE_TIME, _) => {
                let time = Time {
                    timestamp: text.into(),
                    calendar: "Q1985727".to_owned(),
                    precision: 14,
                    timezone: 0,
                    before: 0,
                    after: 0,
                };
                (Value::Time(time), Datatype::Time)
            }
            Object::Literal(number, ..) => {
                let found = number.parse().map_or(Found::Nothing, Found::Number);
                let amount = Quantity {
                    amount: number.into(),
                    unit: "1".to_owned(),
                    lower_bound: None,
                    upper_bound: None,
                };
                return Self { found, ..Self::made(Value::Quantity(amount), Datatype::Quantity) };
            }
            _ => (Value::SomeValue, Datatype::Other),
        };
        Self::made(value, datatype)
    }

    pub fn subject(&self) -> Subject<'_> {
        Subject::value(self.borrowed.unwrap_or_else(|| self.value.map(String::as_str)), self.datatype)
    }

    /// The form or sense that it names.
    pub fn part(&self) -> Option<&'a Entity> {
        let (StandsFor::PartOf(lexeme), Found::Entity(id)) = (self.stands_for, self.found) else {
            return None;
        };
        lexeme.parts().iter().rfind(|part| part.id() == id)
    }

    pub fn article(&self) -> Option<(&'a Entity, Sitelink<'a>)> {
        if let StandsFor::Article(entity, link) = self.stands_for { Some((entity, link)) } else { None }
    }

    pub fn reference(&self) -> Option<(Statement<'a>, Reference<'a>)> {
        if let StandsFor::Reference(statement, reference) = self.stands_for {
            Some((statement, reference))
        } else {
            None
        }
    }
}

/// The objects of one predicate, each once.
fn objects<'a>(nodes: &[Node<'_>], name: &str, plan: &Plan) -> Vec<Piece<'a>> {
    let mut found = Vec::new();
    for (_, object) in nodes
        .iter()
        .flat_map(|node| node.describe(&plan.vocabulary))
        .filter(|(predicate, _)| *predicate == name)
    {
        if !found.contains(&object) {
            found.push(object);
        }
    }
    found.into_iter().map(Piece::of_object).collect()
}

fn of_entity<'a>(attribute: Attribute, entity: &'a Entity) -> Vec<Piece<'a>> {
    let parts = |kind| entity.parts().iter().map(Entity::id).filter(|id| id.kind() == kind).collect();
    let mut ids: Vec<EntityId> = match attribute {
        Attribute::Term(kind) => {
            let mut terms: Vec<_> = entity.terms(kind).collect();
            // A language's aliases stand together.
            terms.dedup_by_key(|term| (term.language, term.text));
            return terms
                .iter()
                .map(|term| {
                    Piece::of(
                        Value::Text { text: term.text, language: term.language },
                        Found::Term(term.index),
                    )
                })
                .collect();
        }
        Attribute::SiteLink => {
            let piece = |link: Sitelink<'a>| {
                let url = Site::with_id(link.site)
                    .map_or_else(|| link.title.to_owned(), |site| site.page(link.title));
                Piece {
                    stands_for: StandsFor::Article(entity, link),
                    ..Piece::made(Value::String(url), Datatype::Url)
                }
            };
            return entity.sitelinks().map(piece).collect();
        }
        Attribute::Language => Vec::from_iter(entity.metadata().language),
        Attribute::LexicalCategory => Vec::from_iter(entity.metadata().lexical_category),
        Attribute::GrammaticalFeature => entity.metadata().grammatical_features.to_vec(),
        Attribute::Forms => parts(EntityKind::Form),
        Attribute::Senses => parts(EntityKind::Sense),
        _ => Vec::new(),
    };
    ids.sort_unstable();
    ids.dedup();
    let stands_for = match attribute {
        Attribute::Forms | Attribute::Senses => StandsFor::PartOf(entity),
        _ => StandsFor::Itself,
    };
    ids.into_iter().map(|id| Piece { stands_for, ..Piece::entity(id) }).collect()
}

fn of_value<'a>(attribute: Attribute, value: Value<&'a str>, plan: &Plan) -> Vec<Piece<'a>> {
    if let Value::Quantity(quantity) = value
        && let Some(index) = [Attribute::Amount, Attribute::LowerBound, Attribute::UpperBound]
            .iter()
            .position(|&part| part == attribute)
    {
        let piece = |amount: &'a str| {
            Piece::of(
                Value::Quantity(Quantity { amount, unit: "1", lower_bound: None, upper_bound: None }),
                amount.parse().map_or(Found::Nothing, Found::Number),
            )
        };
        return Vec::from_iter(
            [Some(quantity.amount), quantity.lower_bound, quantity.upper_bound][index].map(piece),
        );
    }
    let name = match attribute {
        Attribute::Date if matches!(value, Value::Time(_)) => return vec![Piece::of(value, Found::Nothing)],

        Attribute::Unit => "wikibase:quantityUnit",

        Attribute::Precision => "wikibase:timePrecision",
        Attribute::Timezone => "wikibase:timeTimezone",
        Attribute::Calendar => "wikibase:timeCalendarModel",
        Attribute::Latitude => "wikibase:geoLatitude",
        Attribute::Longitude => "wikibase:geoLongitude",
        Attribute::GeoPrecision => "wikibase:geoPrecision",
        Attribute::Globe => "wikibase:geoGlobe",
        Attribute::ValueType => "rdf:type",
        _ => return Vec::new(),
    };
    objects(&[Node::Value(value)], name, plan)
}

fn of_article<'a>(over: &Over, (entity, link): (&'a Entity, Sitelink<'a>), plan: &Plan) -> Vec<Piece<'a>> {
    let node = [Node::Article(link)];
    match over {
        Over::Attribute(Attribute::Site) => vec![Piece::of(Value::String(link.site), Found::Nothing)],
        Over::Attribute(Attribute::Title) if Site::with_id(link.site).is_none() => {
            vec![Piece::of(Value::String(link.title), Found::Nothing)]
        }
        Over::Attribute(Attribute::Title) => objects(&node, "schema:name", plan),
        Over::Attribute(Attribute::Badge) => objects(&node, "wikibase:badge", plan),
        // Through the site's address, its group can be reached.
        Over::Rdf(name) => objects(&node, name, plan)
            .into_iter()
            .map(|piece| Piece { stands_for: StandsFor::Article(entity, link), ..piece })
            .collect(),
        _ => Vec::new(),
    }
}

/// Keeps of some snaks what a view shows.
fn viewed<'a>(view: View, items: impl Iterator<Item = Item<'a>>, is_direct: bool) -> Vec<Held<'a>> {
    let mut kept = Vec::new();
    let mut seen = HashSet::default();
    for item in items {
        let Some(snak) = item.snak() else { continue };
        let mut is_new = || seen.insert(packed(snak.value()));
        let is_shown = match (view, snak.value()) {
            (View::Truthy, value) => value != Value::NoValue,
            (View::Full, value) => value.has_parts() && is_new(),
            (View::Normalized, Value::Quantity(quantity)) => !is_direct && quantity.unit != "1" && is_new(),
            (View::Normalized, Value::String(_)) => snak.datatype() == Datatype::ExternalId && is_new(),
            (View::Normalized, _) => false,
            _ => true,
        };
        if is_shown {
            kept.push(Held::Item(item));
        }
    }
    kept
}

impl<'a> Source<'a> {
    /// What a derived key ranges over; nothing for any other.
    pub fn derived(&self, key: &Key, plan: &Plan) -> Vec<Held<'a>> {
        let Some(derived) = &key.derived else { return Vec::new() };
        let (view, over) = (derived.view, &derived.over);
        let is_other = |snak: Snak<'_>, named: &[_]| named.binary_search(&snak.property()).is_err();
        let pieces = match (self, over) {
            (&Self::Statements { entity, .. }, Over::Property) if view == View::Anywhere => {
                let snaks = entity.statements().flat_map(|statement| {
                    statement.qualifiers().chain(statement.references().flat_map(Reference::snaks))
                });
                let snaks = snaks.filter(|snak| snak.property() == key.property).map(Item::Snak);
                return viewed(
                    view,
                    entity.statements_of(key.property).map(Item::Statement).chain(snaks),
                    false,
                );
            }
            (&Self::Snaks(statement, _), Over::Attribute(Attribute::MainProperty)) => {
                vec![Piece::entity(statement.main().property().into())]
            }
            (&Self::Statements { entity, share, .. }, Over::Property) => {
                let is_direct = view == View::Normalized;
                return viewed(
                    view,
                    statements(entity, key.property, share, is_direct, false).map(Item::Statement),
                    is_direct,
                );
            }
            (&Self::Statements { entity, share, .. }, Over::Others(named)) => {
                let others = entity.properties().flat_map(|property| visible(entity, property, share));
                return viewed(
                    view,
                    others.filter(|other| is_other(other.main(), named)).map(Item::Statement),
                    false,
                );
            }
            (&Self::Snaks(statement, reference), Over::Property) => {
                return viewed(
                    view,
                    truthy_snaks(snaks_of(statement, reference), key.property, false, true).map(Item::Snak),
                    false,
                );
            }
            (&Self::Snaks(statement, reference), Over::Others(named)) => {
                return viewed(
                    view,
                    snaks_of(statement, reference).filter(|&snak| is_other(snak, named)).map(Item::Snak),
                    false,
                );
            }
            (&Self::Snaks(statement, None), Over::Attribute(Attribute::Value)) => {
                return viewed(view, [Item::Statement(statement)].into_iter(), false);
            }
            (&Self::Snaks(statement, None), Over::Attribute(Attribute::Reference)) => {
                let piece = |reference| Piece {
                    stands_for: StandsFor::Reference(statement, reference),
                    ..Piece::made(Value::Other("reference".to_owned()), Datatype::Other)
                };
                references(statement, view == View::Truthy).map(piece).collect()
            }
            (&Self::Snaks(statement, reference), Over::Rdf(name)) => {
                objects(&[reference.map_or(Node::Statement(statement), Node::Reference)], name, plan)
            }
            (Self::Snaks(..), Over::Attribute(_)) => Vec::new(),
            (&Self::Statements { entity, id, of, .. }, _) => {
                let article = of.and_then(|of| {
                    if let Some(Item::Piece(piece)) = of.origin { piece.article() } else { None }
                });
                match (article, over, of.map(|of| of.value).filter(Value::has_parts)) {
                    (Some(article), ..) => of_article(over, article, plan),
                    (_, &Over::Attribute(attribute), Some(value)) => of_value(attribute, value, plan),
                    (_, &Over::Attribute(attribute), None) => of_entity(attribute, entity),
                    // An absent entity that is taken as empty has not even a type.
                    (_, Over::Rdf(name), _) if id == Some(entity.id()) => {
                        objects(&[Node::Entity(entity), Node::Page(entity)], name, plan)
                    }
                    _ => Vec::new(),
                }
            }
        };
        pieces.into_iter().map(|piece| Held::Piece(Box::new(piece))).collect()
    }
}
