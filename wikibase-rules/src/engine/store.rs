//! The facts that are kept for the whole input.

use foldhash::{HashMap, HashSet};
use wikibase_dump::PropertyId;

use crate::tables::{Fact, OriginId, Qualifiers, Term};

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Row {
    value: Term,
    qualifiers: Qualifiers,
    origin: OriginId,
    /// The subject's next row.
    next: u32,
}

/// The facts of one property.
#[derive(Default)]
pub(super) struct Relation {
    /// Each subject's first row, which is mostly its only one, so that a step up a hierarchy is one lookup.
    first: HashMap<Term, Row>,
    further: Vec<Row>,
    /// Once no fact is added any more, the first rows of items, by number. Old items are the common ancestors, so
    /// this keeps the busy rows together in the cache.
    packed: Vec<Row>,
    /// For every 64 items, which of them are packed, and how many are before them.
    pages: Vec<(u64, u32)>,
    /// Only where rules add to it, or search it by value.
    whole: Option<Whole>,
    /// In the order in which they came.
    pub facts: Vec<Fact>,
}

#[derive(Default)]
struct Whole {
    known: HashSet<(Term, Term, Qualifiers)>,
    by_value: HashMap<Term, Vec<u32>>,
}

impl Whole {
    fn add(&mut self, fact: Fact, index: usize) {
        self.known.insert((fact.subject, fact.value, fact.qualifiers));
        self.by_value.entry(fact.value).or_default().push(index as u32);
    }
}

impl Relation {
    pub fn push(&mut self, fact: Fact) {
        let Fact { subject, value, qualifiers, origin, .. } = fact;
        let (row, mut is_first) = (Row { value, qualifiers, origin, next: NONE }, false);
        let first = self.first.entry(subject).or_insert_with(|| {
            is_first = true;
            row
        });
        if !is_first {
            self.further.push(Row { next: first.next, ..row });
            first.next = self.further.len() as u32 - 1;
        }
        self.whole.iter_mut().for_each(|whole| whole.add(fact, self.facts.len()));
        self.facts.push(fact);
    }

    /// No fact may be added afterwards.
    pub fn pack(&mut self) {
        let pages = 8 * self.first.len();
        let mut rows: Vec<_> = self
            .first
            .extract_if(|term, _| term.item_number().is_some_and(|number| (number as usize) / 64 < pages))
            .collect();
        self.first.shrink_to_fit();
        rows.sort_unstable_by_key(|&(term, _)| term);
        for (number, row) in
            rows.into_iter().filter_map(|(term, row)| Some((term.item_number()? as usize, row)))
        {
            self.pages.resize(number / 64 + 1, (0, self.packed.len() as u32));
            self.pages[number / 64].0 |= 1 << (number % 64);
            self.packed.push(row);
        }
    }

    #[inline]
    fn first_row(&self, subject: Term) -> Option<&Row> {
        match subject
            .item_number()
            .and_then(|number| Some((self.pages.get(number as usize / 64)?, 1_u64 << (number % 64))))
        {
            Some((&(present, before), bit)) => (present & bit != 0)
                .then(|| &self.packed[(before + (present & (bit - 1)).count_ones()) as usize]),
            None => self.first.get(&subject),
        }
    }

    pub fn index(&mut self) {
        if self.whole.is_none() {
            let whole = self.whole.insert(Whole::default());
            self.facts.iter().enumerate().for_each(|(index, &fact)| whole.add(fact, index));
        }
    }

    /// Needs the index.
    pub fn has(&self, fact: Fact) -> bool {
        self.whole
            .as_ref()
            .is_some_and(|whole| whole.known.contains(&(fact.subject, fact.value, fact.qualifiers)))
    }

    #[inline]
    pub fn of_subject(&self, subject: Term, property: PropertyId) -> impl Iterator<Item = Fact> {
        std::iter::successors(self.first_row(subject), |row| self.further.get(row.next as usize)).map(
            move |&Row { value, qualifiers, origin, .. }| Fact {
                subject,
                property,
                value,
                qualifiers,
                origin,
            },
        )
    }

    /// Needs the index.
    pub fn of_value(&self, value: Term) -> impl Iterator<Item = Fact> {
        self.whole
            .iter()
            .filter_map(move |whole| whole.by_value.get(&value))
            .flatten()
            .map(|&index| self.facts[index as usize])
    }
}

#[derive(Default)]
pub(super) struct Store {
    pub relations: HashMap<PropertyId, Relation>,
    /// The facts that rules have added, by subject.
    pub derived: HashMap<Term, Vec<Fact>>,
}

impl Store {
    /// What a fact that was read takes at most, with the slack of growing tables.
    pub const BYTES_OF_STATED: usize = 100;
    /// The same for one that is indexed.
    pub const BYTES_OF_DERIVED: usize = 200;
}
