//! Writes an entity's JSON again with parts left out. What stays is copied byte for byte.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::limits::{MOST_VALUES, check_values};
use crate::{Entity, EntityId, Malformed, PropertyId, Snaks, Statement, TermKind};

/// Some parts of an entity, each by its index in the [`Entity`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Parts {
    /// Statements.
    pub statements: HashSet<usize>,
    /// Qualifiers, and the snaks of references.
    pub snaks: HashSet<usize>,
    /// References.
    pub references: HashSet<usize>,
    /// Terms.
    pub terms: HashSet<usize>,
    /// Sitelinks.
    pub sitelinks: HashSet<usize>,
    /// Whether every form and sense stays, if only as its id.
    pub forms_and_senses: bool,
}

/// What to leave out of every entity.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trim {
    /// If there are any, labels, descriptions, aliases and glosses stay only in these languages and `mul`.
    pub languages: Vec<String>,
    /// Members of entities and statements to drop, from [`Trim::MEMBERS`]; or the entity's own `id` or `type`.
    pub omit: Vec<String>,
    /// If there are any, only these members of an entity stay. Its forms and senses are not concerned.
    pub members: Vec<String>,
    /// Whether labels, lemmas, representations and glosses stay even if they are not among the chosen [`Parts`].
    pub keeps_names: bool,
}

pub(crate) type Members<'a> = IndexMap<String, &'a RawValue, foldhash::fast::RandomState>;
type Written<T = ()> = serde_json::Result<T>;
/// An entity as it was read, and which of its parts stay.
type Choice<'a> = Option<(&'a Entity, &'a Parts)>;
type ChoicesById<'a> = HashMap<EntityId, (&'a Entity, &'a Parts)>;

impl Trim {
    /// The members that can be dropped.
    pub const MEMBERS: [&str; 9] = [
        "labels",
        "descriptions",
        "aliases",
        "claims",
        "sitelinks",
        "qualifiers",
        "references",
        "forms",
        "senses",
    ];

    /// Whether this leaves nothing out.
    pub fn is_empty(&self) -> bool {
        self.languages.is_empty() && self.omit.is_empty() && self.members.is_empty()
    }

    /// Appends `json`, trimmed. With `only`, which lists the entity and perhaps some of its forms and senses,
    /// nothing stays of their statements, terms and sitelinks but those parts, and no other form or sense does.
    pub fn write(
        &self,
        json: &[u8],
        only: Option<&[(&Entity, Parts)]>,
        out: &mut Vec<u8>,
    ) -> Result<(), Malformed> {
        check_values(json, MOST_VALUES).map_err(Malformed::new)?;
        let choice = only.and_then(<[_]>::first).map(|(entity, parts)| (*entity, parts));
        let only = only.map(by_id);
        let written = serde_json::from_slice(json)
            .and_then(|json| Writer { trim: self, only, out }.entity(json, choice, false));
        written.map_err(|error| Malformed::new(format_args!("the entity cannot be trimmed: {error}")))
    }

    /// Whether a member of an entity, or of one of its forms and senses, is left out.
    fn drops(&self, member: &str, is_of_part: bool) -> bool {
        if is_of_part {
            return member != "id" && member != "type" && self.omits(member);
        }
        let member = if member == "statements" { "claims" } else { member };
        let is_chosen = self.members.is_empty() || self.members.iter().any(|chosen| chosen == member);
        !is_chosen || self.omits(member)
    }

    fn omits(&self, member: &str) -> bool {
        let member = if member == "statements" { "claims" } else { member.trim_end_matches("-order") };
        self.omit.iter().any(|omitted| omitted == member)
    }
}

/// Of two with one id, the first counts.
fn by_id<'a>(only: &'a [(&'a Entity, Parts)]) -> ChoicesById<'a> {
    let mut choices = ChoicesById::default();
    // An entity that is listed alone has no form or sense to look up.
    if only.len() > 1 {
        for (entity, parts) in only {
            choices.entry(entity.id()).or_insert((*entity, parts));
        }
    }
    choices
}

/// PHP writes an empty map as `[]`.
pub(crate) fn members(json: &RawValue) -> Written<Members<'_>> {
    if json.get().starts_with('{') { serde_json::from_str(json.get()) } else { Ok(Members::default()) }
}

pub(crate) fn elements(json: &RawValue) -> Written<Vec<&RawValue>> {
    if json.get().starts_with('[') { serde_json::from_str(json.get()) } else { Ok(Vec::new()) }
}

fn parsed<T: DeserializeOwned>(json: Option<&&RawValue>) -> Option<T> {
    serde_json::from_str(json?.get()).ok()
}

struct Writer<'a> {
    trim: &'a Trim,
    only: Option<ChoicesById<'a>>,
    out: &'a mut Vec<u8>,
}

impl Writer<'_> {
    fn copy(&mut self, json: &RawValue) -> Written<bool> {
        self.out.extend_from_slice(json.get().as_bytes());
        Ok(true)
    }

    /// Writes the things for which `write` returns true. Returns whether there were any.
    fn list<T>(
        &mut self,
        brackets: &[u8; 2],
        things: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T) -> Written<bool>,
    ) -> Written<bool> {
        self.out.push(brackets[0]);
        let start = self.out.len();
        for thing in things {
            let before = self.out.len();
            self.out.extend((before > start).then_some(b','));
            if !write(self, thing)? {
                self.out.truncate(before);
            }
        }
        self.out.push(brackets[1]);
        Ok(self.out.len() > start + 1)
    }

    fn object<'j>(
        &mut self,
        members: &Members<'j>,
        mut write: impl FnMut(&mut Self, &str, &'j RawValue) -> Written<bool>,
    ) -> Written<bool> {
        self.list(b"{}", members, |this, (key, value)| {
            serde_json::to_writer(&mut *this.out, key)?;
            this.out.push(b':');
            write(this, key, value)
        })
    }

    fn entity(&mut self, json: &RawValue, choice: Choice<'_>, is_part: bool) -> Written {
        let written = self.object(&members(json)?, |this, key, value| {
            match (key, TermKind::ALL.into_iter().find(|kind| kind.member() == key)) {
                _ if this.trim.drops(key, is_part) => return Ok(false),
                (_, Some(kind)) => this.terms(kind, value, choice)?,
                ("claims" | "statements", _) => this.claims(value, choice)?,
                ("sitelinks", _) if choice.is_some() => {
                    let mut stays =
                        (0..).map(|index| choice.is_some_and(|(_, parts)| parts.sitelinks.contains(&index)));
                    this.object(&members(value)?, |this, _, link| {
                        Ok(stays.next() == Some(true) && this.copy(link)?)
                    })?
                }
                ("forms" | "senses", _) => this.list(b"[]", elements(value)?, Self::part)?,
                _ => this.copy(value)?,
            };
            Ok(true)
        });
        written.map(drop)
    }

    fn part(&mut self, json: &RawValue) -> Written<bool> {
        let id = parsed::<String>(members(json)?.get("id")).and_then(|id| id.parse::<EntityId>().ok());
        let mut choice = None;
        if let Some(only) = &self.only {
            choice = id.and_then(|id| only.get(&id).copied());
            if choice.is_none() {
                return Ok(false);
            }
        }
        self.entity(json, choice, true)?;
        Ok(true)
    }

    fn terms(&mut self, kind: TermKind, json: &RawValue, choice: Choice<'_>) -> Written<bool> {
        let is_name = !matches!(kind, TermKind::Description | TermKind::Alias);
        let choice = if is_name && self.trim.keeps_names { None } else { choice };
        let languages = &self.trim.languages;
        let any_language = languages.is_empty() || matches!(kind, TermKind::Lemma | TermKind::Representation);
        // Whether each term stays, by language.
        let mut staying = HashMap::<&str, Vec<bool>>::default();
        if let Some((entity, parts)) = choice {
            for term in entity.terms(kind) {
                staying.entry(term.language).or_default().push(parts.terms.contains(&term.index));
            }
        }
        self.object(&members(json)?, |this, language, value| {
            if !any_language && language != "mul" && !languages.iter().any(|wanted| wanted == language) {
                return Ok(false);
            }
            if choice.is_none() {
                return this.copy(value);
            }
            let mut stays = staying.get(language).into_iter().flatten().copied();
            let mut term = |this: &mut Self, json| Ok(stays.next() == Some(true) && this.copy(json)?);
            if kind == TermKind::Alias { this.list(b"[]", elements(value)?, term) } else { term(this, value) }
        })
    }

    fn claims(&mut self, json: &RawValue, choice: Choice<'_>) -> Written<bool> {
        if choice.is_none() && !self.trim.omits("qualifiers") && !self.trim.omits("references") {
            return self.copy(json);
        }
        self.object(&members(json)?, |this, property, group| {
            let Some((entity, parts)) = choice else {
                return this.list(b"[]", elements(group)?, |this, json| this.statement(json, None));
            };
            let read = entity.statements_of(entity.property_of_key(property));
            let stays = |statement: Statement<'_>| parts.statements.contains(&statement.index());
            Ok(read.clone().any(stays)
                && this.list(b"[]", read.zip(elements(group)?), |this, (statement, json)| {
                    Ok(stays(statement) && this.statement(json, Some((statement, parts)))?)
                })?)
        })
    }

    fn statement(&mut self, json: &RawValue, choice: Option<(Statement<'_>, &Parts)>) -> Written<bool> {
        self.object(&members(json)?, |this, key, value| match (key, choice) {
            ("qualifiers" | "qualifiers-order" | "references", _) if this.trim.omits(key) => Ok(false),
            ("qualifiers", Some((statement, parts))) => this.snaks(value, statement.qualifiers(), parts),
            ("qualifiers-order", Some((statement, parts))) => {
                this.order(value, statement.qualifiers(), parts)
            }
            ("references", Some((statement, parts))) => {
                this.list(b"[]", statement.references().zip(elements(value)?), |this, (reference, json)| {
                    if !parts.references.contains(&reference.index()) {
                        return Ok(false);
                    }
                    let is_whole = reference.snaks().all(|snak| parts.snaks.contains(&snak.index()));
                    this.object(&members(json)?, |this, key, value| match key {
                        "snaks" => this.snaks(value, reference.snaks(), parts).map(|_| true),
                        "snaks-order" => this.order(value, reference.snaks(), parts).map(|_| true),
                        // It is a hash of the snaks, and would be wrong for fewer.
                        "hash" if !is_whole => Ok(false),
                        _ => this.copy(value),
                    })
                })
            }
            _ => this.copy(value),
        })
    }

    fn snaks(&mut self, json: &RawValue, mut read: Snaks<'_>, parts: &Parts) -> Written<bool> {
        self.object(&members(json)?, |this, _, list| {
            this.list(b"[]", elements(list)?, |this, json| {
                Ok(read.next().is_some_and(|snak| parts.snaks.contains(&snak.index())) && this.copy(json)?)
            })
        })
    }

    fn order(&mut self, json: &RawValue, read: Snaks<'_>, parts: &Parts) -> Written<bool> {
        let staying: HashSet<PropertyId> =
            read.filter(|snak| parts.snaks.contains(&snak.index())).map(|snak| snak.property()).collect();
        self.list(b"[]", elements(json)?, |this, name| {
            let property = parsed::<String>(Some(&name)).and_then(|name| PropertyId::of_key(&name));
            let stays = property.is_some_and(|own| staying.contains(&own) || staying.contains(&own.plain()));
            Ok(stays && this.copy(name)?)
        })
    }
}
