//! Choosing the entities to judge.

use std::str::FromStr;
use std::{fmt, io};

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use wikibase_dump::{Detail, Entity, IdSet, Needs, PropertyId, Screen, Sieve, Value};

use crate::lists::TYPOGRAPHIC_QUOTES;
use crate::{EntityId, EntityKind};

/// The warning for a selection that nothing in the input meets.
pub const NONE_CHOSEN: &str = "no entity met the options that choose entities";

/// Which entities to judge: those that meet every condition that is given.
///
/// Forms and senses are judged only if `focus` names them or `kinds` lists their kind.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// These ids.
    pub focus: Option<Vec<EntityId>>,
    /// Entities with these statements.
    pub claims: Vec<ClaimFilter>,
    /// Instances of one of these classes, or of a subclass.
    pub instance_of: Vec<EntityId>,
    /// Entities of one of these kinds.
    pub kinds: Vec<EntityKind>,
    /// Entities with these sitelinks.
    pub sitelinks: Vec<SitelinkFilter>,
}

/// Conditions joined by `&`, each of alternatives joined by `|`, each perhaps negated by `~`.
#[derive(Clone, Debug)]
struct Filter<T> {
    clauses: Vec<Vec<(bool, T)>>,
    /// As it was written.
    text: String,
}

impl<T> Filter<T> {
    fn parse(text: &str, test: impl Fn(&str) -> Result<T, String>) -> Result<Self, String> {
        let term = |term: &str| match term.trim().strip_prefix('~') {
            Some(negated) => test(negated.trim()).map(|test| (false, test)),
            None => test(term.trim()).map(|test| (true, test)),
        };
        let clauses =
            text.split('&').map(|clause| clause.split('|').map(term).collect()).collect::<Result<_, _>>()?;
        Ok(Self { clauses, text: text.trim().to_owned() })
    }

    fn holds(&self, passes: impl Fn(&T) -> bool) -> bool {
        self.clauses.iter().all(|clause| clause.iter().any(|(wanted, test)| passes(test) == *wanted))
    }
}

/// A condition on statements of every rank, such as `P31:Q5,Q6&P50|P110&~P18`. `|` binds tighter than `&`.
#[derive(Clone, Debug)]
pub struct ClaimFilter(Filter<Claim>);

#[derive(Clone, Debug)]
struct Claim {
    property: PropertyId,
    entities: HashSet<EntityId>,
    /// If there are none, any statement will do.
    strings: HashSet<String>,
}

/// A property as people type it, such as `wdt:P31`.
pub fn typed_property(text: &str) -> Result<PropertyId, String> {
    let advice =
        if text.contains(TYPOGRAPHIC_QUOTES) { "; write plain quotes, not typographic ones" } else { "" };
    let id = EntityId::from_typed(text).map_or(text.trim().to_owned(), |id| id.to_string());
    id.parse().map_err(|error| format!("{error}{advice}"))
}

/// Such as `Q5 P19` or `P19:Q90`, which as a string would match nothing in silence.
fn is_run_of_ids(value: &str) -> bool {
    let is_gap = |c: char| c.is_whitespace() || c == ':' || TYPOGRAPHIC_QUOTES.contains(&c);
    let mut words = value.split(is_gap).filter(|word| !word.is_empty()).peekable();
    let is_id = |word: &str| EntityId::from_typed(word).is_some();
    !is_id(value) && words.peek().is_some() && words.all(is_id)
}

impl FromStr for ClaimFilter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let claim = |term: &str| {
            // The property may itself have colons, as `wdt:P31` has.
            let ends = term.match_indices(':').map(|(end, _)| end).chain([term.len()]);
            let found = ends
                .into_iter()
                .find_map(|end| Some((typed_property(&term[..end]).ok()?, term.get(end + 1..))));
            let (property, values) = found.ok_or_else(|| {
                let fault = typed_property(term.split(':').next().unwrap_or(term)).err().unwrap_or_default();
                format!("{fault}; a claim is written like P31:Q5,Q6&P50|P110&~P18")
            })?;
            let strings: HashSet<String> = values
                .iter()
                .flat_map(|values| values.split(','))
                .map(|value| value.trim().to_owned())
                .collect();
            if strings.contains("") {
                return Err(format!("a value is missing after {property}"));
            }
            if let Some(value) = strings.iter().filter(|value| is_run_of_ids(value)).min() {
                return Err(format!(
                    "`{}` is not one value; write commas between values, `&` or `|` between claims, and no typographic quotes",
                    crate::output::escape::shortened(value, 80).escape_debug()
                ));
            }
            Ok(Claim {
                property,
                entities: strings.iter().filter_map(|value| EntityId::from_typed(value)).collect(),
                strings,
            })
        };
        Filter::parse(text, claim).map(Self)
    }
}

impl fmt::Display for ClaimFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

impl Claim {
    fn holds(&self, entity: &Entity) -> bool {
        entity.statements_of(self.property).any(|statement| self.matches(statement.main().value()))
    }

    fn matches(&self, value: Value<&str>) -> bool {
        match value {
            _ if self.strings.is_empty() => true,
            Value::Entity(id) => self.entities.contains(&id),
            Value::String(text) | Value::Text { text, .. } => self.strings.contains(text),
            Value::Quantity(quantity) => self.strings.contains(quantity.amount.trim_start_matches('+')),
            _ => false,
        }
    }
}

/// Clears entities that a selection takes, if it chooses only by claims and kinds. Of several alternatives it tries the first.
#[derive(Debug)]
pub(crate) struct SelectionScreen {
    claims: Vec<(bool, Claim)>,
    kinds: Vec<EntityKind>,
}

impl Screen for SelectionScreen {
    fn narrow(&self, candidates: &mut wikibase_dump::Candidates<'_>) -> io::Result<()> {
        if !self.kinds.is_empty() {
            candidates.keep_by_id(|id| self.kinds.contains(&id.kind()));
        }
        for (is_wanted, claim) in &self.claims {
            candidates.keep_by_statements(claim.property, !is_wanted, |mut snaks| {
                while let Some(snak) = snaks.take() {
                    if claim.matches(snak.value) {
                        return *is_wanted;
                    }
                }
                !is_wanted
            })?;
        }
        Ok(())
    }
}

/// A condition on sitelinks, such as `enwiki&dewiki|frwiki`. `|` binds tighter than `&`.
#[derive(Clone, Debug)]
pub struct SitelinkFilter(Filter<String>);

impl FromStr for SitelinkFilter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let site = |site: &str| match !site.is_empty()
            && site.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
        {
            true => Ok(site.to_ascii_lowercase()),
            false => {
                Err(format!("`{site}` is not a site id; sitelinks are written like enwiki&dewiki|frwiki"))
            }
        };
        Filter::parse(text, site).map(Self)
    }
}

impl fmt::Display for SitelinkFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.text)
    }
}

/// What a store can tell of the entities that may be chosen, without reading them.
pub(crate) struct Candidates {
    pub ids: Option<Vec<EntityId>>,
    pub sieve: Option<Sieve>,
}

/// A selection, ready for use.
pub(crate) struct Chooser<'a> {
    selection: &'a Selection,
    /// Each id once, in the order in which they were given.
    focus: Option<IndexSet<EntityId, RandomState>>,
    /// What is there only to serve references.
    unjudged: HashSet<EntityId>,
    /// If there are edits, the records that they change or make.
    edited: Option<HashSet<EntityId>>,
    /// Whether a store may give copies for its redirects.
    pub meets_stand_ins: bool,
}

impl<'a> Chooser<'a> {
    pub fn new(selection: &'a Selection, unjudged: HashSet<EntityId>) -> Self {
        let focus = selection.focus.as_ref().map(|ids| ids.iter().copied().collect());
        Self { selection, focus, unjudged, edited: None, meets_stand_ins: false }
    }

    /// Puts the target of each redirect in focus in its place.
    pub fn follow_redirects(&mut self, targets: &HashMap<EntityId, EntityId>) {
        if let Some(focus) = &mut self.focus
            && !targets.is_empty()
        {
            *focus = focus.iter().map(|id| *targets.get(id).unwrap_or(id)).collect();
        }
    }

    pub fn keep_to(&mut self, edited: HashSet<EntityId>) {
        self.edited = Some(edited);
    }

    /// If only entities that are named can be chosen or missed, their ids.
    pub fn named(&self) -> Option<Vec<EntityId>> {
        match (&self.focus, &self.edited) {
            (Some(focus), _) => Some(focus.iter().copied().collect()),
            (None, Some(edited)) => Some(edited.iter().copied().collect()),
            (None, None) => None,
        }
    }

    pub fn candidates(&self) -> Candidates {
        Candidates { ids: self.named(), sieve: self.sieve() }
    }

    pub fn screen(&self) -> Option<SelectionScreen> {
        let Selection { claims, kinds, sitelinks, .. } = self.selection;
        if self.named().is_some() || !sitelinks.is_empty() {
            return None;
        }
        let clauses = claims.iter().flat_map(|filter| &filter.0.clauses);
        Some(SelectionScreen {
            claims: clauses.filter_map(|clause| clause.first()).cloned().collect(),
            kinds: kinds.clone(),
        })
    }

    /// Made of a condition on claims that has no `~`, if possible of one that names values.
    fn sieve(&self) -> Option<Sieve> {
        let clauses = self.selection.claims.iter().flat_map(|filter| &filter.0.clauses);
        let positive = clauses.filter(|clause| clause.iter().all(|&(is_wanted, _)| is_wanted));
        let clause =
            positive.min_by_key(|clause| clause.iter().any(|(_, claim)| claim.entities.is_empty()))?;
        let mut sieve = Sieve::default();
        for (_, claim) in clause {
            sieve.add(claim.property, claim.entities.iter().copied().collect());
        }
        Some(sieve)
    }

    /// Whether it takes all that a pass may meet. `instance_of` is the validator's to decide.
    pub fn takes_all(&self) -> bool {
        self.has_no_conditions() && self.unjudged.is_empty() && !self.meets_stand_ins
    }

    /// Whether every entity of the inputs is chosen, though not what only serves references.
    pub fn takes_every_record(&self) -> bool {
        self.has_no_conditions() && !self.has_classes()
    }

    pub fn has_classes(&self) -> bool {
        !self.selection.instance_of.is_empty()
    }

    fn has_no_conditions(&self) -> bool {
        let Selection { focus, claims, kinds, sitelinks, .. } = self.selection;
        focus.is_none()
            && claims.is_empty()
            && kinds.is_empty()
            && sitelinks.is_empty()
            && self.edited.is_none()
    }

    pub fn needs(&self) -> Needs {
        let Selection { focus, claims, kinds, sitelinks, .. } = self.selection;
        let mut needs = Needs::default();
        for (_, claim) in claims.iter().flat_map(|filter| filter.0.clauses.iter().flatten()) {
            needs.property(claim.property, Detail::VALUES);
        }
        if !sitelinks.is_empty() {
            needs.sitelinks();
        }
        let named = focus.iter().flatten();
        if kinds.iter().copied().chain(named.map(|id| id.kind())).any(EntityKind::is_part) {
            needs.parts();
        }
        needs
    }

    pub fn is_in_focus(&self, id: EntityId) -> bool {
        self.focus.as_ref().is_some_and(|focus| focus.contains(&id))
    }

    /// The ids in focus that are not among those `seen`, each once.
    pub fn unseen(&self, seen: IdSet) -> Vec<EntityId> {
        self.unseen_among(seen, &[])
    }

    /// The same, with further ids that were `named`. One that the focus leaves out is not missed.
    pub fn unseen_among(&self, mut seen: IdSet, named: &[EntityId]) -> Vec<EntityId> {
        let named = if self.named().is_some() { &[] } else { named };
        self.focus.iter().flatten().chain(named).copied().filter(|id| seen.insert(id.to_bits())).collect()
    }

    /// All but `instance_of`, which is the validator's to decide.
    pub fn takes(&self, entity: &Entity, is_part: bool) -> bool {
        let Selection { claims, kinds, sitelinks, .. } = self.selection;
        let id = entity.id();
        let is_in_focus = self.is_in_focus(id);
        (is_in_focus || self.focus.is_none())
            && self.edited.as_ref().is_none_or(|edited| edited.contains(&id.owner()))
            && !self.unjudged.contains(&id.owner())
            && !entity.is_stand_in()
            && (kinds.contains(&id.kind()) || kinds.is_empty() && (!is_part || is_in_focus))
            && claims.iter().all(|filter| filter.0.holds(|claim| claim.holds(entity)))
            && sitelinks
                .iter()
                .all(|filter| filter.0.holds(|site| entity.sitelinks().any(|link| link.site == site)))
    }
}
