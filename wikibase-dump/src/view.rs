//! Entities as a view shows them: with some statements taken away, and others added.

use std::fmt::Debug;

use crate::entity::{Span, StoredReference, StoredSnak, StoredStatement};
use crate::{Datatype, Entity, EntityId, Needs, PropertyId, Rank, Statement, Value};

/// Changes each entity between reading and judging.
pub trait View: Debug + Send + Sync {
    /// What a viewer must be shown, for a job that has these needs.
    fn widen(&self, needs: &Needs) -> Needs;

    /// A viewer for one thread.
    fn viewer(&self) -> Box<dyn Viewer + '_>;
}

/// Says how a view changes one record after another.
pub trait Viewer {
    /// `amendment` is empty at first.
    fn see(&mut self, record: &Entity, amendment: &mut Amendment) -> Result<(), String>;
}

pub(crate) struct Addition {
    pub subject: EntityId,
    pub main: StoredSnak,
    pub qualifiers: Span,
    pub note: Span,
}

/// How a record differs in a view.
#[derive(Default)]
pub struct Amendment {
    /// Each by its position among the statements of its property.
    pub(crate) removed: Vec<(EntityId, PropertyId, usize)>,
    pub(crate) added: Vec<Addition>,
    pub(crate) snaks: Vec<StoredSnak>,
    pub(crate) strings: String,
    /// Whose lists are swapped with those of the entity that is changed.
    spare: Entity,
}

impl Amendment {
    /// Forgets the last record.
    pub fn clear(&mut self) {
        self.removed.clear();
        self.added.clear();
        self.snaks.clear();
        self.strings.clear();
    }

    /// Whether it changes nothing.
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.added.is_empty()
    }

    /// Takes a statement away.
    pub fn remove(&mut self, statement: Statement<'_>) {
        self.removed.push((statement.subject().id(), statement.main().property(), statement.position()));
    }

    fn store(&mut self, text: &str) -> Span {
        self.strings.push_str(text);
        Span::new(self.strings.len() - text.len(), self.strings.len())
    }

    /// Adds a statement of normal rank. Those of one subject must come together, in order of property.
    #[inline]
    pub fn add(
        &mut self,
        subject: EntityId,
        property: PropertyId,
        value: Value<&str>,
        datatype: Datatype,
        note: &str,
    ) {
        let last = self
            .added
            .last()
            .map(|last| last.note)
            .filter(|last| self.strings.as_bytes()[last.range()] == *note.as_bytes());
        let (note, end) = (last.unwrap_or_else(|| self.store(note)), self.snaks.len());
        let main = StoredSnak { property, datatype, value: value.map(|text| self.store(text)) };
        self.added.push(Addition { subject, main, qualifiers: Span::new(end, end), note });
    }

    /// Gives the last statement a qualifier. They must come in order of property.
    pub fn qualify(&mut self, property: PropertyId, value: Value<&str>, datatype: Datatype) {
        let snak = StoredSnak { property, datatype, value: value.map(|text| self.store(text)) };
        self.snaks.push(snak);
        if let Some(last) = self.added.last_mut() {
            last.qualifiers = Span::new(last.qualifiers.range().start, self.snaks.len());
        }
    }

    /// Changes the properties that `needs` asks for. A note becomes its statement's id.
    pub(crate) fn apply(&mut self, record: &mut Entity, needs: &Needs) {
        if !self.is_empty() {
            self.apply_to(record, needs);
            record.parts[..record.part_count].iter_mut().for_each(|part| self.apply_to(part, needs));
        }
    }

    fn apply_to(&mut self, entity: &mut Entity, needs: &Needs) {
        let Self { removed, added, snaks, strings, spare: new } = self;
        let (id, shift) = (entity.id, entity.strings.len());
        let moved = |span: &Span| Span::new(span.range().start + shift, span.range().end + shift);
        let added = added
            .chunk_by(|a, b| a.subject == b.subject)
            .find(|own| own[0].subject == id)
            .unwrap_or_default();
        let mut added = added
            .chunk_by(|a, b| a.main.property == b.main.property)
            .filter(|group| needs.wants(group[0].main.property))
            .peekable();
        let mut stated = entity.groups.iter().peekable();
        new.clear();
        loop {
            let next = stated
                .peek()
                .map(|group| group.0)
                .into_iter()
                .chain(added.peek().map(|group| group[0].main.property));
            let (Some(property), start) = (next.min(), new.statements.len()) else { break };
            let own = stated.next_if(|group| group.0 == property).map_or(0..0, |group| group.1.range());
            for (position, statement) in entity.statements[own].iter().enumerate() {
                if !removed.contains(&(id, property, position)) {
                    new.copy_statement(entity, statement);
                }
            }
            for addition in added.next_if(|group| group[0].main.property == property).unwrap_or_default() {
                let (first, moved_snak) = (new.snaks.len(), |snak: &StoredSnak| StoredSnak {
                    value: snak.value.map(moved),
                    ..*snak
                });
                new.snaks.extend(snaks[addition.qualifiers.range()].iter().map(moved_snak));
                new.statements.push(StoredStatement {
                    main: moved_snak(&addition.main),
                    id: moved(&addition.note),
                    is_inferred: true,
                    qualifiers: Span::new(first, new.snaks.len()),
                    snaks_end: new.snaks.len() as u32,
                    ..StoredStatement::default()
                });
            }
            let group = &mut new.statements[start..];
            let best = group.iter().fold(Rank::Normal, |best, statement| best.max(statement.rank));
            group.iter_mut().for_each(|statement| statement.best = statement.rank == best);
            new.groups.push((property, Span::new(start, new.statements.len())));
        }
        entity.strings.push_str(strings);
        std::mem::swap(&mut entity.groups, &mut new.groups);
        std::mem::swap(&mut entity.statements, &mut new.statements);
        std::mem::swap(&mut entity.snaks, &mut new.snaks);
        std::mem::swap(&mut entity.references, &mut new.references);
    }
}

impl Entity {
    /// Its texts stay where they are in `source`.
    fn copy_statement(&mut self, source: &Self, statement: &StoredStatement) {
        let mut copy = |snaks: Span| {
            self.snaks.extend_from_slice(&source.snaks[snaks.range()]);
            Span::new(self.snaks.len() - snaks.range().len(), self.snaks.len())
        };
        let (qualifiers, start) = (copy(statement.qualifiers), self.references.len());
        let references = source.references[statement.references.range()].iter();
        self.references.extend(
            references.map(|reference| StoredReference { snaks: copy(reference.snaks), ..*reference }),
        );
        let references = Span::new(start, self.references.len());
        self.statements.push(StoredStatement {
            qualifiers,
            references,
            snaks_end: self.snaks.len() as u32,
            ..*statement
        });
    }
}
