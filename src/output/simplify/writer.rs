//! Writes the terms, statements and sitelinks of a flat entity.

use std::ops::Range;

use foldhash::HashSet;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use serde_json::value::RawValue;
use wikibase_dump::Site;

use super::Simplify;
use super::input::{Entity, Map, Rank, Raw, Reference, Sitelink, Snak, Statement, Term, parse};

pub(super) type Written<T = ()> = serde_json::Result<T>;

const ESCAPED_IN_TITLES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(super) struct Writer<'a> {
    pub options: &'a Simplify,
    pub out: &'a mut Vec<u8>,
}

/// The punctuation of JSON.
impl Writer<'_> {
    pub(super) fn open(&mut self, bracket: u8) {
        self.out.push(bracket);
    }

    pub(super) fn close(&mut self, bracket: u8) -> Written {
        self.out.push(bracket);
        Ok(())
    }

    /// Unless a bracket has just been opened.
    fn comma(&mut self) {
        if !matches!(self.out.last(), Some(b'{' | b'[')) {
            self.out.push(b',');
        }
    }

    pub(super) fn json(&mut self, value: &(impl Serialize + ?Sized)) -> Written {
        serde_json::to_writer(&mut *self.out, value)
    }

    pub(super) fn copy(&mut self, json: &RawValue) -> Written {
        self.out.extend_from_slice(json.get().as_bytes());
        Ok(())
    }

    pub(super) fn prefixed(&mut self, prefix: &str, id: &str) -> Written {
        if prefix.is_empty() { self.json(id) } else { self.json(&format!("{prefix}{id}")) }
    }

    pub(super) fn key(&mut self, name: &str) -> Written {
        self.prefixed_key("", name)
    }

    fn prefixed_key(&mut self, prefix: &str, name: &str) -> Written {
        self.comma();
        self.prefixed(prefix, name)?;
        self.out.push(b':');
        Ok(())
    }

    /// Writes nothing if there is no value.
    pub(super) fn member(&mut self, name: &str, value: Option<impl Serialize>) -> Written {
        let Some(value) = value else { return Ok(()) };
        self.key(name)?;
        self.json(&value)
    }
}

impl Writer<'_> {
    /// `is_part` says that it is a form or a sense within its lexeme.
    pub(super) fn entity(&mut self, entity: &Entity<'_>, is_part: bool) -> Written {
        self.open(b'{');
        self.member("id", entity.id)?;
        if !is_part {
            self.member("type", entity.kind)?;
        }
        self.member("modified", entity.modified)?;
        self.member("datatype", entity.datatype)?;
        self.terms("labels", &entity.labels)?;
        self.terms("descriptions", &entity.descriptions)?;
        self.aliases(&entity.aliases)?;
        self.terms("lemmas", &entity.lemmas)?;
        self.terms("representations", &entity.representations)?;
        self.terms("glosses", &entity.glosses)?;
        self.member("lexicalCategory", entity.lexical_category)?;
        self.member("language", entity.language)?;
        self.member("grammaticalFeatures", entity.grammatical_features)?;
        self.claims("claims", &entity.claims)?;
        self.claims("statements", &entity.statements)?;
        self.sitelinks(&entity.sitelinks)?;
        if !is_part {
            self.parts("forms", entity.forms)?;
            self.parts("senses", entity.senses)?;
        }
        self.close(b'}')
    }

    fn parts(&mut self, name: &str, parts: Raw<'_>) -> Written {
        let Some(parts) = parts else { return Ok(()) };
        self.key(name)?;
        self.open(b'[');
        for part in elements(parts)? {
            self.comma();
            self.entity(&parse(part)?, true)?;
        }
        self.close(b']')
    }

    fn terms(&mut self, name: &str, terms: &Option<Map<'_, Term<'_>>>) -> Written {
        let Some(Map(terms)) = terms else { return Ok(()) };
        self.key(name)?;
        self.open(b'{');
        for (language, term) in terms {
            self.key(&language.0)?;
            self.copy(term.value)?;
        }
        self.close(b'}')
    }

    fn aliases(&mut self, aliases: &Option<Map<'_, Vec<Term<'_>>>>) -> Written {
        let Some(Map(aliases)) = aliases else { return Ok(()) };
        self.key("aliases")?;
        self.open(b'{');
        for (language, terms) in aliases {
            self.key(&language.0)?;
            self.open(b'[');
            for term in terms {
                self.comma();
                self.copy(term.value)?;
            }
            self.close(b']')?;
        }
        self.close(b'}')
    }

    fn sitelinks(&mut self, sitelinks: &Option<Map<'_, Sitelink<'_>>>) -> Written {
        let Some(Map(sitelinks)) = sitelinks else { return Ok(()) };
        self.key("sitelinks")?;
        self.open(b'{');
        for (site, link) in sitelinks {
            self.key(&site.0)?;
            self.sitelink(&site.0, link)?;
        }
        self.close(b'}')
    }

    fn sitelink(&mut self, site: &str, link: &Sitelink<'_>) -> Written {
        if !self.options.urls && !self.options.badges {
            return self.copy(link.title);
        }
        self.open(b'{');
        self.member("title", Some(link.title))?;
        if self.options.urls
            && let Some(site) = Site::with_id(site)
        {
            let title = parse::<String>(link.title)?.replace(' ', "_");
            let url = format!("{}wiki/{}", site.address, utf8_percent_encode(&title, ESCAPED_IN_TITLES));
            self.member("url", Some(url))?;
        }
        if self.options.badges {
            self.member("badges", link.badges)?;
        }
        self.close(b'}')
    }

    fn claims(&mut self, name: &str, claims: &Option<Map<'_, Vec<Statement<'_>>>>) -> Written {
        let Some(Map(claims)) = claims else { return Ok(()) };
        self.key(name)?;
        self.open(b'{');
        for (property, statements) in claims {
            self.prefixed_key(&self.options.property_prefix, &property.0)?;
            let lowest = self.lowest_rank(statements);
            self.values(statements, |this, statement| {
                if statement.rank < lowest || this.is_too_coarse(&statement.mainsnak)? {
                    return Ok(());
                }
                this.statement(statement)
            })?;
        }
        self.close(b'}')
    }

    /// That which stays, among the statements of one property.
    fn lowest_rank(&self, statements: &[Statement<'_>]) -> Rank {
        if self.options.non_deprecated {
            Rank::Normal
        } else if self.options.non_truthy {
            Rank::Deprecated
        } else if statements.iter().any(|statement| statement.rank == Rank::Preferred) {
            Rank::Preferred
        } else {
            Rank::Normal
        }
    }

    fn snaks_are_objects(&self) -> bool {
        self.options.types || self.options.snaktypes || self.options.hashes
    }

    fn statement(&mut self, statement: &Statement<'_>) -> Written {
        let Simplify { ranks, qualifiers, references, ids, .. } = *self.options;
        if !(ranks || qualifiers || references || ids) {
            return self.snak(&statement.mainsnak);
        }
        self.open(b'{');
        self.snak_members(&statement.mainsnak)?;
        if ranks {
            self.member("rank", Some(statement.rank))?;
        }
        if qualifiers {
            self.key("qualifiers")?;
            self.snaks(statement.qualifiers)?;
        }
        if references {
            self.key("references")?;
            self.references(statement.references)?;
        }
        if ids {
            self.member("id", statement.id)?;
        }
        self.close(b'}')
    }

    fn references(&mut self, references: Raw<'_>) -> Written {
        self.open(b'[');
        for reference in references.map(elements).transpose()?.unwrap_or_default() {
            let reference: Reference<'_> = parse(reference)?;
            self.comma();
            if self.options.hashes {
                self.open(b'{');
                self.key("snaks")?;
                self.snaks(reference.snaks)?;
                self.member("hash", reference.hash)?;
                self.close(b'}')?;
            } else {
                self.snaks(reference.snaks)?;
            }
        }
        self.close(b']')
    }

    /// Qualifiers, or the snaks of a reference.
    fn snaks(&mut self, snaks: Raw<'_>) -> Written {
        self.open(b'{');
        if let Some(snaks) = snaks {
            for (property, snaks) in parse::<Map<'_, Vec<Snak<'_>>>>(snaks)?.0 {
                self.prefixed_key(&self.options.property_prefix, &property.0)?;
                self.values(
                    &snaks,
                    |this, snak| if this.is_too_coarse(snak)? { Ok(()) } else { this.snak(snak) },
                )?;
            }
        }
        self.close(b'}')
    }

    fn snak(&mut self, snak: &Snak<'_>) -> Written {
        if !self.snaks_are_objects() {
            return self.value(snak);
        }
        self.open(b'{');
        self.snak_members(snak)?;
        self.close(b'}')
    }

    fn snak_members(&mut self, snak: &Snak<'_>) -> Written {
        let before = self.out.len();
        self.key("value")?;
        let start = self.out.len();
        self.value(snak)?;
        if self.out.len() == start {
            self.out.truncate(before);
        }
        if self.options.types {
            self.member("type", snak.datatype)?;
        }
        if self.options.snaktypes {
            self.member("snaktype", Some(&snak.snaktype.0))?;
        }
        if self.options.hashes {
            self.member("hash", snak.hash)?;
        }
        Ok(())
    }

    /// The list of one property's values. An item of which `write` writes nothing is left out.
    fn values<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T) -> Written) -> Written {
        self.open(b'[');
        let mut first: Option<Range<usize>> = None;
        // It stays empty for the many lists of one value.
        let mut later: HashSet<Vec<u8>> = HashSet::default();
        for item in items {
            let before = self.out.len();
            self.comma();
            let start = self.out.len();
            write(self, item)?;
            let value = &self.out[start..];
            let is_dropped = match &first {
                _ if value.is_empty() => true,
                None => {
                    first = Some(start..self.out.len());
                    false
                }
                Some(first) => {
                    let first = &self.out[first.clone()];
                    merges_repeats(first)
                        && is_bare(value)
                        && (value == first || !later.insert(value.to_vec()))
                }
            };
            if is_dropped {
                self.out.truncate(before);
            }
        }
        self.close(b']')
    }
}

/// Some writers give an empty list as `{}`.
fn elements(list: &RawValue) -> Written<Vec<&RawValue>> {
    if list.get() == "{}" { Ok(Vec::new()) } else { parse(list) }
}

fn is_bare(json: &[u8]) -> bool {
    !matches!(json.first(), Some(b'{' | b'['))
}

/// wikibase-dump-filter drops repeated values only from a list that begins with a bare one which JavaScript takes for true.
fn merges_repeats(first: &[u8]) -> bool {
    is_bare(first) && !matches!(first, b"0" | b"\"\"" | b"null" | b"false")
}
