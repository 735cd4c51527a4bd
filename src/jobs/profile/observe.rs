//! What each thread notes of a chosen entity, for the counts.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use serde::{Deserialize, Serialize};
use wikibase_dump::{Datatype, Rank, Snak, TermKind, Value};

use crate::output::frame::encode;
use crate::{Entity, EntityId, EntityKind, PropertyId};

/// Whose field it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Scope {
    Chosen,
    /// A form of a chosen lexeme.
    Form,
    Sense,
}

/// Something that an entity has some number of. `S` is how the code of a language or a site is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Field<S> {
    Property(PropertyId),
    Language,
    LexicalCategory,
    GrammaticalFeatures,
    Forms,
    Senses,
    /// In any language.
    Terms(TermKind),
    Term(TermKind, S),
    /// To any site.
    Sitelinks,
    Sitelink(S),
}

/// What a test of a value's type must tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Sort {
    /// `Other` also stands for a value that belies its datatype.
    Typed(Datatype),
    /// A time that the RDF export cannot spell as a date.
    OddTime,
    SomeValue,
    NoValue,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Counted<S> {
    Entity(EntityId),
    /// A short form for people, and a hash of the whole.
    Text(S, u64),
}

#[derive(Serialize, Deserialize)]
pub(super) enum Seen<'a> {
    /// The next fields are of this entity.
    Entity(Scope, EntityId),
    /// The next notes are of this field. `best` counts what `wdt:` would show.
    Field {
        #[serde(borrow)]
        field: Field<&'a str>,
        count: u32,
        best: u32,
    },
    Statement {
        sort: Sort,
        is_cited: bool,
        is_deprecated: bool,
    },
    /// The snaks of one property among that statement's qualifiers, or in its references.
    Snaks {
        is_source: bool,
        property: PropertyId,
        count: u32,
        has_value: bool,
        is_date: bool,
    },
    /// The sort of one of those.
    Snak(Sort),
    Value {
        #[serde(borrow)]
        value: Counted<&'a str>,
        count: u32,
        is_best: bool,
    },
}

fn sort_of(snak: Snak<'_>) -> Sort {
    let datatype = snak.datatype();
    let value = snak.bare_value();
    let is_true_to_type = match value {
        Value::SomeValue => return Sort::SomeValue,
        Value::NoValue => return Sort::NoValue,
        Value::String(()) => datatype == Datatype::Unstated || Datatype::OF_STRINGS.contains(&datatype),
        _ => datatype == Datatype::implied_by(&value),
    };
    if datatype == Datatype::Time && matches!(snak.value(), Value::Time(time) if time.exported().is_none()) {
        return Sort::OddTime;
    }
    Sort::Typed(if is_true_to_type || datatype.is_of_extension() { datatype } else { Datatype::Other })
}

impl Sort {
    /// Whether the RDF export surely has a triple for it.
    fn has_term(self) -> bool {
        match self {
            Self::Typed(datatype) => !datatype.is_of_extension(),
            Self::OddTime | Self::SomeValue => true,
            Self::NoValue => false,
        }
    }
}

pub(super) struct Observing<'a> {
    /// If set, values other than entities are counted too, and so are the terms in this language.
    pub texts_in: Option<&'a str>,
}

struct Notes<'a> {
    out: &'a mut Vec<u8>,
    texts_in: Option<&'a str>,
    snaks: Vec<(PropertyId, Sort)>,
    values: Vec<(EntityId, bool)>,
}

impl Observing<'_> {
    pub fn observe(&self, entity: &Entity, out: &mut Vec<u8>) {
        let mut notes = Notes { out, texts_in: self.texts_in, snaks: Vec::new(), values: Vec::new() };
        notes.entity(Scope::Chosen, entity);
        for part in entity.parts() {
            notes.entity(if part.id().kind() == EntityKind::Form { Scope::Form } else { Scope::Sense }, part);
        }
    }
}

impl Notes<'_> {
    fn put(&mut self, seen: &Seen<'_>) {
        encode(seen, self.out);
    }

    fn field(&mut self, field: Field<&str>, count: usize) {
        if count > 0 {
            self.put(&Seen::Field { field, count: count as u32, best: count as u32 });
        }
    }

    fn entity(&mut self, scope: Scope, entity: &Entity) {
        self.put(&Seen::Entity(scope, entity.id()));
        for property in entity.properties() {
            self.property(entity, property);
        }
        for kind in TermKind::ALL {
            self.terms(entity, kind);
        }
        self.field(Field::Sitelinks, entity.sitelinks().len());
        for link in entity.sitelinks() {
            self.field(Field::Sitelink(link.site), 1);
            self.entity_values(link.badges.iter().map(|&badge| (badge, true)));
        }

        let metadata = entity.metadata();
        let attributes = [
            (Field::Language, metadata.language.as_slice()),
            (Field::LexicalCategory, metadata.lexical_category.as_slice()),
            (Field::GrammaticalFeatures, metadata.grammatical_features),
        ];
        for (field, ids) in attributes {
            self.field(field, ids.len());
            self.entity_values(ids.iter().map(|&id| (id, true)));
        }
        for (field, kind) in [(Field::Forms, EntityKind::Form), (Field::Senses, EntityKind::Sense)] {
            self.field(field, entity.parts().iter().filter(|part| part.id().kind() == kind).count());
        }
    }

    fn property(&mut self, entity: &Entity, property: PropertyId) {
        let statements = entity.statements_of(property);
        let best = statements.clone().filter(|own| own.is_best() && sort_of(own.main()).has_term()).count();
        self.put(&Seen::Field {
            field: Field::Property(property),
            count: statements.len() as u32,
            best: best as u32,
        });
        for statement in statements.clone() {
            let sources = statement.references().flat_map(|reference| reference.snaks());
            self.put(&Seen::Statement {
                sort: sort_of(statement.main()),
                is_cited: sources.clone().next().is_some(),
                is_deprecated: statement.rank() == Rank::Deprecated,
            });
            self.snaks(false, statement.qualifiers());
            self.snaks(true, sources);
            if self.texts_in.is_some() {
                self.text_value(statement.main().value());
            }
        }
        self.entity_values(statements.filter_map(|own| Some((own.main().entity_value()?, own.is_best()))));
    }

    fn snaks<'e>(&mut self, is_source: bool, snaks: impl Iterator<Item = Snak<'e>>) {
        self.snaks.clear();
        self.snaks.extend(snaks.map(|snak| (snak.property(), sort_of(snak))));
        self.snaks.sort_by_key(|&(property, _)| property);
        for alike in self.snaks.chunk_by(|a, b| a.0 == b.0) {
            let has_value = alike.iter().any(|(_, sort)| sort.has_term());
            let (property, sort) = alike[0];
            let is_date = sort == Sort::Typed(Datatype::Time);
            encode(
                &Seen::Snaks { is_source, property, count: alike.len() as u32, has_value, is_date },
                self.out,
            );
            if !is_source {
                for &(_, sort) in alike {
                    encode(&Seen::Snak(sort), self.out);
                }
            }
        }
    }

    /// Each comes with whether its statement is among the best.
    fn entity_values(&mut self, values: impl Iterator<Item = (EntityId, bool)>) {
        self.values.clear();
        self.values.extend(values);
        self.values.sort_unstable();
        for alike in self.values.chunk_by(|a, b| a.0 == b.0) {
            let is_best = alike.iter().any(|&(_, is_best)| is_best);
            encode(
                &Seen::Value { value: Counted::Entity(alike[0].0), count: alike.len() as u32, is_best },
                self.out,
            );
        }
    }

    fn text_value(&mut self, value: Value<&str>) {
        let whole = match value {
            Value::Entity(_) | Value::SomeValue | Value::NoValue => return,
            Value::String(text) | Value::Text { text, .. } => text,
            _ => "",
        };
        let shown = value.to_string();
        let value = Counted::Text(shown.as_str(), FixedState::default().hash_one(whole));
        self.put(&Seen::Value { value, count: 1, is_best: false });
    }

    fn terms(&mut self, entity: &Entity, kind: TermKind) {
        let mut terms: Vec<_> = entity.terms(kind).collect();
        self.field(Field::Terms(kind), terms.len());
        if kind == TermKind::Alias {
            terms.sort_by_key(|term| term.language);
        }
        for alike in terms.chunk_by(|a, b| a.language == b.language) {
            self.field(Field::Term(kind, alike[0].language), alike.len());
            if self.texts_in == Some(alike[0].language) {
                for term in alike {
                    self.text_value(Value::String(term.text));
                }
            }
        }
    }
}
