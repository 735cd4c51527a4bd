//! What a job needs of each entity, so that the reader can skip the rest.

use std::collections::BTreeMap;
use std::ops::BitOr;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{PropertyId, TermKind};

/// How much of a property's statements to read. Combine with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detail(u8);

impl Detail {
    /// Nothing.
    pub const NONE: Self = Self(0);
    /// Main values and ranks.
    pub const VALUES: Self = Self(1);
    /// Main values, ranks and qualifiers.
    pub const QUALIFIERS: Self = Self(1 | 2);
    /// Main values, ranks and references.
    pub const REFERENCES: Self = Self(1 | 4);
    /// Whole statements.
    pub const ALL: Self = Self(1 | 2 | 4);

    pub(crate) fn covers(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Detail {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Properties numbered below this are looked up in a table.
const TABLE_SIZE: usize = 1 << 16;

/// The parts of an entity to read. The default is its id alone.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Needs {
    every_property: Detail,
    properties: BTreeMap<PropertyId, Detail>,
    table: Vec<Detail>,
    languages: [Languages; TermKind::COUNT],
    /// The properties whose qualifiers and reference snaks are wanted on every statement; sorted.
    pub(crate) snaks: Vec<PropertyId>,
    /// The properties for whose snaks whole statements are wanted; sorted.
    pub(crate) anywhere: Vec<PropertyId>,
    pub(crate) sitelinks: bool,
    pub(crate) parts: bool,
    pub(crate) statement_ids: bool,
    pub(crate) metadata: bool,
    stamp: Stamp,
}

/// Needs with one stamp are equal, so a store can tell at once whether it has read the columns for some.
#[derive(Clone, Copy, Debug, Default)]
struct Stamp(u64);

impl Stamp {
    fn new() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, Ordering::Relaxed) + 1)
    }
}

/// Needs with different stamps may be equal too.
impl PartialEq for Stamp {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Languages {
    all: bool,
    /// Whether one term is wanted, in whatever language.
    any: bool,
    listed: Vec<String>,
}

impl Needs {
    /// The whole entity.
    pub fn everything() -> Self {
        Self {
            every_property: Detail::ALL,
            languages: std::array::from_fn(|_| Languages { all: true, ..Languages::default() }),
            sitelinks: true,
            parts: true,
            statement_ids: true,
            metadata: true,
            stamp: Stamp::new(),
            ..Self::default()
        }
    }

    /// Ends every method that changes it.
    fn changed(&mut self) -> &mut Self {
        self.stamp = Stamp::new();
        self
    }

    #[inline]
    pub(crate) fn stamp(&self) -> u64 {
        self.stamp.0
    }

    pub(crate) fn is_everything(&self) -> bool {
        self.every_property == Detail::ALL
            && self.languages.iter().all(|languages| languages.all)
            && self.sitelinks
            && self.metadata
    }

    /// Asks for the statements of one property.
    pub fn property(&mut self, property: PropertyId, detail: Detail) -> &mut Self {
        let entry = self.properties.entry(property).or_default();
        *entry = *entry | detail;
        let index = property.0 as usize;
        if index < TABLE_SIZE {
            self.table.resize(self.table.len().max(index + 1), Detail::NONE);
            self.table[index] = *entry;
        }
        self.changed()
    }

    /// Asks for the statements of every property.
    pub fn every_property(&mut self, detail: Detail) -> &mut Self {
        self.every_property = self.every_property | detail;
        self.changed()
    }

    /// Asks for the qualifiers and reference snaks of one property, on whatever statement. Those statements come with
    /// their ranks, but may have "unknown value" in place of their own. Statements without such snaks may be left out.
    pub fn snaks_of(&mut self, property: PropertyId) -> &mut Self {
        if let Err(index) = self.snaks.binary_search(&property) {
            self.snaks.insert(index, property);
        }
        self.changed()
    }

    /// Asks for each whole statement that has a snak of one property: as its value, as a qualifier or in a reference.
    pub fn anywhere(&mut self, property: PropertyId) -> &mut Self {
        if let Err(index) = self.anywhere.binary_search(&property) {
            self.anywhere.insert(index, property);
        }
        self.property(property, Detail::ALL)
    }

    /// Asks for terms of one kind, in one language or (`None`) in all.
    pub fn terms(&mut self, kind: TermKind, language: Option<&str>) -> &mut Self {
        let languages = &mut self.languages[kind as usize];
        match language {
            None => languages.all = true,
            Some(code) if languages.listed.iter().any(|listed| listed == code) => {}
            Some(code) => languages.listed.push(code.to_owned()),
        }
        self.changed()
    }

    /// Asks for enough to tell whether there is any term of one kind.
    pub fn any_term(&mut self, kind: TermKind) -> &mut Self {
        self.languages[kind as usize].any = true;
        self.changed()
    }

    /// Asks for [`Metadata`](crate::Metadata), the badges of sitelinks and the hashes of references.
    /// A store gives those hashes only to [`everything`](Self::everything).
    pub fn metadata(&mut self) -> &mut Self {
        self.metadata = true;
        self.changed()
    }

    /// Asks for one more language, in each kind of term of which some language is asked for.
    pub fn beside_each_language(&mut self, code: &str) -> &mut Self {
        for kind in TermKind::ALL {
            if self.language_count(kind) > 0 {
                self.terms(kind, Some(code));
            }
        }
        self.changed()
    }

    /// Asks for sitelinks.
    pub fn sitelinks(&mut self) -> &mut Self {
        self.sitelinks = true;
        self.changed()
    }

    /// Asks for the forms and senses of a lexeme, each read with these same needs.
    pub fn parts(&mut self) -> &mut Self {
        self.parts = true;
        self.changed()
    }

    /// Asks for the ids of the statements that are read.
    pub fn statement_ids(&mut self) -> &mut Self {
        self.statement_ids = true;
        self.changed()
    }

    /// Asks for all that `other` asks for.
    pub fn include(&mut self, other: &Self) -> &mut Self {
        for (&property, &detail) in &other.properties {
            self.property(property, detail);
        }
        for (kind, languages) in TermKind::ALL.into_iter().zip(&other.languages) {
            self.languages[kind as usize].all |= languages.all;
            self.languages[kind as usize].any |= languages.any;
            for code in &languages.listed {
                self.terms(kind, Some(code));
            }
        }
        other.snaks.iter().for_each(|&property| _ = self.snaks_of(property));
        for &property in &other.anywhere {
            self.anywhere(property);
        }
        self.sitelinks |= other.sitelinks;
        self.parts |= other.parts;
        self.metadata |= other.metadata;
        self.statement_ids |= other.statement_ids;
        self.every_property(other.every_property)
    }

    /// Whether it asks for the statements of a property.
    pub fn wants(&self, property: PropertyId) -> bool {
        self.detail(property) != Detail::NONE
    }

    /// The properties that it asks for; `None` for all.
    pub fn properties(&self) -> Option<Vec<PropertyId>> {
        (self.property_count() < usize::MAX).then(|| self.properties.keys().copied().collect())
    }

    #[inline]
    pub(crate) fn detail(&self, property: PropertyId) -> Detail {
        if self.anywhere.is_empty() { self.listed_detail(property) } else { Detail::ALL }
    }

    /// The same, for statements that have none of the snaks that are wanted anywhere.
    #[inline]
    pub(crate) fn listed_detail(&self, property: PropertyId) -> Detail {
        let own = match self.table.get(property.0 as usize) {
            Some(&detail) => detail,
            None if (property.0 as usize) < TABLE_SIZE => Detail::NONE,
            None => {
                let listed = |property| self.properties.get(&property).copied().unwrap_or_default();
                listed(property) | listed(property.plain())
            }
        };
        own | self.every_property
    }

    /// After how many wanted properties the rest can be skipped unseen.
    pub(crate) fn property_count(&self) -> usize {
        if self.snaks.is_empty() && self.anywhere.is_empty() {
            self.listed_property_count()
        } else {
            usize::MAX
        }
    }

    /// The same, in an entity that has none of the snaks that are wanted on every statement.
    pub(crate) fn listed_property_count(&self) -> usize {
        if self.every_property == Detail::NONE { self.properties.len() } else { usize::MAX }
    }

    pub(crate) fn listed_properties(&self) -> impl Iterator<Item = PropertyId> {
        self.properties.keys().copied()
    }

    /// The languages that it asks for; `None` for all.
    pub(crate) fn languages(&self, kind: TermKind) -> Option<&[String]> {
        let languages = &self.languages[kind as usize];
        (!languages.all).then_some(&languages.listed)
    }

    /// After how many wanted languages the rest can be skipped unseen.
    pub(crate) fn language_count(&self, kind: TermKind) -> usize {
        let languages = &self.languages[kind as usize];
        if languages.all { usize::MAX } else { languages.listed.len() }
    }

    pub(crate) fn wants_any_term(&self, kind: TermKind) -> bool {
        self.languages[kind as usize].any
    }

    pub(crate) fn wants_language(&self, kind: TermKind, code: &[u8]) -> bool {
        let languages = &self.languages[kind as usize];
        languages.all || languages.listed.iter().any(|listed| listed.as_bytes().eq_ignore_ascii_case(code))
    }
}
