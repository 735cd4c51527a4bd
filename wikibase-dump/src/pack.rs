//! Entities and values in few bytes, for an index of an input. Only the run that wrote them reads them.

use crate::entity::{Span, StoredReference, StoredSitelink, StoredSnak, StoredStatement, StoredTerm};
use crate::wire::{Put, Take};
use crate::{
    Coordinate, Datatype, Detail, Entity, EntityId, Needs, PropertyId, Quantity, Rank, Snak, Snaks, TermKind,
    Time, Value,
};

fn put_texts<const N: usize>(out: &mut Vec<u8>, tag: u8, texts: [&str; N]) {
    out.push(tag);
    texts.iter().for_each(|text| out.put_bytes(text.as_bytes()));
}

impl Value<&str> {
    /// Appends bytes that are equal for two values just when those are equal in every field.
    pub fn pack(&self, out: &mut Vec<u8>) {
        match *self {
            Self::NoValue => out.push(0),
            Self::SomeValue => out.push(1),
            Self::Entity(id) => {
                out.push(2);
                out.put_id(id);
            }
            Self::String(text) => put_texts(out, 3, [text]),
            Self::Text { text, language } => put_texts(out, 4, [text, language]),
            Self::Quantity(Quantity { amount, unit, lower_bound, upper_bound }) => {
                put_texts(
                    out,
                    5,
                    [amount, unit, lower_bound.unwrap_or_default(), upper_bound.unwrap_or_default()],
                );
            }
            Self::Time(Time { timestamp, calendar, precision, timezone, before, after }) => {
                put_texts(out, 6, [timestamp, calendar]);
                [precision.into(), timezone.cast_unsigned(), before, after]
                    .into_iter()
                    .for_each(|number| out.put(number.into()));
            }
            Self::Coordinate(Coordinate { latitude, longitude, precision, globe }) => {
                put_texts(out, 7, [globe]);
                [latitude, longitude, precision.unwrap_or(f64::NAN)]
                    .into_iter()
                    .for_each(|number| out.put((number + 0.0).to_bits()));
            }
            Self::Other(name) => put_texts(out, 8, [name]),
        }
    }
}

/// Stands before a value whose datatype is not the one that it implies, and is followed by the number of that.
const TYPED: u8 = 9;

fn put_snak(snak: Snak<'_>, out: &mut Vec<u8>) {
    let value = snak.value();
    if snak.datatype() != Datatype::implied_by(&value) {
        out.extend_from_slice(&[TYPED, snak.datatype() as u8]);
    }
    value.pack(out);
}

fn put_snaks(snaks: Snaks<'_>, out: &mut Vec<u8>) {
    out.put(snaks.len() as u64);
    for snak in snaks {
        out.put(snak.property().0.into());
        put_snak(snak, out);
    }
}

fn put_ids(ids: impl ExactSizeIterator<Item = EntityId>, out: &mut Vec<u8>) {
    out.put(ids.len() as u64);
    ids.for_each(|id| out.put_id(id));
}

impl Entity {
    /// Appends what `needs` asks for. Where a property is not `valued`, each statement has "unknown value". Forms
    /// and senses are only named.
    pub fn pack(&self, needs: &Needs, valued: impl Fn(PropertyId) -> bool, out: &mut Vec<u8>) {
        for property in self.properties() {
            let (detail, statements) = (needs.detail(property), self.statements_of(property));
            if detail == Detail::NONE {
                continue;
            }
            let (is_valued, is_whole) = (valued(property), detail != Detail::VALUES);
            out.put((statements.len() as u64) << 1 | u64::from(is_whole));
            out.put(property.0.into());
            for statement in statements {
                out.push(statement.rank() as u8 | u8::from(statement.is_best()) << 2);
                if is_valued {
                    put_snak(statement.main(), out)
                } else {
                    Value::SomeValue.pack(out)
                }
                if is_whole {
                    put_snaks(statement.qualifiers(), out);
                    out.put(statement.references().len() as u64);
                    statement.references().for_each(|reference| put_snaks(reference.snaks(), out));
                }
            }
        }
        out.push(0);
        for term in self.terms.iter().filter(|term| {
            needs.wants_any_term(term.kind)
                || needs.wants_language(term.kind, self.text(term.language).as_bytes())
        }) {
            put_texts(out, 1 + term.kind as u8, [self.text(term.language), self.text(term.text)]);
        }
        for link in self.sitelinks().filter(|_| needs.sitelinks) {
            put_texts(out, SITELINK, [link.site, link.title]);
            put_ids(link.badges.iter().copied(), out);
        }
        let metadata = self.metadata();
        if needs.metadata && (metadata.revision.is_some() || self.id.kind() != crate::EntityKind::Item) {
            put_texts(out, METADATA, [metadata.datatype, metadata.modified].map(Option::unwrap_or_default));
            out.put(metadata.revision.map_or(0, |revision| revision.saturating_add(1)));
            [metadata.language, metadata.lexical_category]
                .into_iter()
                .for_each(|id| out.put_id(id.unwrap_or_default()));
            put_ids(metadata.grammatical_features.iter().copied(), out);
        }
        if let Some(target) = self.stands_for() {
            out.push(REDIRECT);
            out.put_id(target);
        }
        if !self.parts().is_empty() {
            out.push(PARTS);
            put_ids(self.parts().iter().map(Self::id), out);
        }
    }

    /// Reads what [`pack`](Self::pack) wrote.
    pub fn unpack(id: EntityId, bytes: &[u8]) -> Self {
        let mut entity = Self::default();
        entity.unpack_over(id, bytes);
        entity
    }

    /// The same, into an entity whose buffers can be used again.
    pub fn unpack_over(&mut self, id: EntityId, mut bytes: &[u8]) {
        let bytes = &mut bytes;
        self.clear();
        self.id = id;
        while let header @ 1.. = bytes.number() {
            let (property, start) = (PropertyId(bytes.number() as u32), self.statements.len());
            (0..header >> 1).for_each(|_| self.take_statement(property, header & 1 == 1, bytes));
            self.groups.push((property, Span::new(start, self.statements.len())));
        }
        while let Some(&tag) = bytes.split_off_first() {
            match tag {
                SITELINK => {
                    let link = StoredSitelink {
                        site: self.take_text(bytes),
                        title: self.take_text(bytes),
                        badges: self.take_items(bytes),
                    };
                    self.sitelinks.push(link);
                }
                METADATA => {
                    (self.metadata.datatype, self.metadata.modified) =
                        (self.take_text(bytes), self.take_text(bytes));
                    self.metadata.revision = bytes.number().checked_sub(1);
                    [self.metadata.language, self.metadata.lexical_category] =
                        [(); 2].map(|()| Some(bytes.id()).filter(|&id| id != EntityId::default()));
                    self.metadata.grammatical_features = self.take_items(bytes);
                }
                REDIRECT => self.metadata.redirect_target = Some(bytes.id()),
                PARTS => {
                    self.parts = (0..bytes.number()).map(|_| Self::empty(bytes.id())).collect();
                    self.part_count = self.parts.len();
                }
                _ => {
                    let kind = TermKind::ALL[usize::from(tag.saturating_sub(1)) % TermKind::COUNT];
                    let term =
                        StoredTerm { kind, language: self.take_text(bytes), text: self.take_text(bytes) };
                    self.terms.push(term);
                }
            }
        }
    }

    fn take_text(&mut self, bytes: &mut &[u8]) -> Span {
        let start = self.strings.len();
        self.strings.push_str(bytes.text());
        Span::new(start, self.strings.len())
    }

    fn take_items(&mut self, bytes: &mut &[u8]) -> Span {
        let start = self.items.len();
        self.items.extend((0..bytes.number()).map(|_| bytes.id()));
        Span::new(start, self.items.len())
    }

    fn take_statement(&mut self, property: PropertyId, is_whole: bool, bytes: &mut &[u8]) {
        let flags = bytes.number();
        let rank = [Rank::Deprecated, Rank::Normal, Rank::Preferred, Rank::Normal][flags as usize & 3];
        let mut statement = StoredStatement {
            main: self.take_snak(property, bytes),
            rank,
            best: flags & 4 != 0,
            ..StoredStatement::default()
        };
        if is_whole {
            statement.qualifiers = self.take_snaks(bytes);
            let start = self.references.len();
            for _ in 0..bytes.number() {
                let snaks = self.take_snaks(bytes);
                self.references.push(StoredReference { snaks, hash: Span::default() });
            }
            statement.references = Span::new(start, self.references.len());
        }
        self.statements.push(StoredStatement { snaks_end: self.snaks.len() as u32, ..statement });
    }

    fn take_snaks(&mut self, bytes: &mut &[u8]) -> Span {
        let start = self.snaks.len();
        for _ in 0..bytes.number() {
            let snak = self.take_snak(PropertyId(bytes.number() as u32), bytes);
            self.snaks.push(snak);
        }
        Span::new(start, self.snaks.len())
    }

    fn take_snak(&mut self, property: PropertyId, bytes: &mut &[u8]) -> StoredSnak {
        let present = |span: Span| Some(span).filter(|span| !span.range().is_empty());
        let mut stated = None;
        if let &[TYPED, number, ref rest @ ..] = *bytes {
            stated = Datatype::ALL.get(usize::from(number)).copied();
            *bytes = rest;
        }
        let value = match bytes.number() {
            0 => Value::NoValue,
            1 => Value::SomeValue,
            2 => Value::Entity(bytes.id()),
            3 => Value::String(self.take_text(bytes)),

            4 => Value::Text { text: self.take_text(bytes), language: self.take_text(bytes) },
            5 => {
                let [amount, unit, lower, upper] = [(); 4].map(|()| self.take_text(bytes));
                Value::Quantity(Quantity {
                    amount,
                    unit,
                    lower_bound: present(lower),
                    upper_bound: present(upper),
                })
            }
            6 => {
                let ([timestamp, calendar], [precision, timezone, before, after]) =
                    ([(); 2].map(|()| self.take_text(bytes)), [(); 4].map(|()| bytes.number() as u32));
                Value::Time(Time {
                    timestamp,
                    calendar,
                    precision: precision as u8,
                    timezone: timezone.cast_signed(),
                    before,
                    after,
                })
            }
            7 => {
                let (globe, [latitude, longitude, precision]) =
                    (self.take_text(bytes), [(); 3].map(|()| f64::from_bits(bytes.number())));
                Value::Coordinate(Coordinate {
                    latitude,
                    longitude,
                    precision: Some(precision).filter(|precision| !precision.is_nan()),
                    globe,
                })
            }
            _ => Value::Other(self.take_text(bytes)),
        };
        StoredSnak { property, datatype: stated.unwrap_or_else(|| Datatype::implied_by(&value)), value }
    }
}

/// The tags after those of the kinds of term.
const SITELINK: u8 = 20;
const METADATA: u8 = 21;
const PARTS: u8 = 22;
const REDIRECT: u8 = 23;
