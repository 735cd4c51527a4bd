//! What must be learnt of some inputs before a job can read them: the datatypes of their properties, their redirects,
//! and which of their revisions count. A JSON dump of Wikidata needs none of this.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Datatype, Detail, Entity, IdSet, Needs, Preview, Record, Redirect};
use wshex_validator::Spool;

use super::fetch::fetch_datatypes;
use super::properties::datatype_of;
use super::redirects::final_targets;
use super::{Dataset, Emit, Fold, Mapped, Pass};
use crate::{Edits, EntityId, PropertyId};

/// What a job can be misled by.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    pub datatypes: bool,
    /// Whether it follows references, which may lead to redirects.
    pub references: bool,
}

impl Survey {
    pub const ALL: Self = Self { datatypes: true, references: true };
}

#[derive(Serialize, Deserialize)]
struct Note {
    id: EntityId,
    revision: Option<u64>,
    datatype: Option<(PropertyId, Datatype)>,
}

/// The revisions of XML inputs, in which a page may come more than once.
struct Revisions {
    seen: IdSet,
    repeated: IdSet,
    /// Each id, with its revision.
    log: Spool,
}

impl Revisions {
    fn add(&mut self, id: EntityId, revision: Option<u64>) -> io::Result<()> {
        let Some(revision) = revision else { return Ok(()) };
        if !self.seen.insert(id.to_bits()) {
            self.repeated.insert(id.to_bits());
        }
        let mut entry = Vec::new();
        entry.put_id(id);
        entry.put(revision);
        self.log.push(&[&entry])
    }

    /// All but the newest of each page.
    fn outdated(self) -> io::Result<Vec<(EntityId, u64)>> {
        let mut newest = HashMap::<EntityId, u64>::default();
        let mut repeats = Vec::new();
        self.log.drain(|mut entry| {
            let id = entry.id();
            if self.repeated.contains(id.to_bits()) {
                let revision = entry.number();
                let highest = newest.entry(id).or_default();
                *highest = revision.max(*highest);
                repeats.push((id, revision));
            }
            Ok(())
        })?;
        repeats.retain(|(id, revision)| *revision < newest[id]);
        Ok(repeats)
    }
}

#[derive(Default)]
struct Findings {
    /// Only while XML is read.
    revisions: Option<Revisions>,
    datatypes: HashMap<PropertyId, (Option<u64>, Datatype)>,
    redirects: Vec<Redirect>,
}

impl Fold for Findings {
    type Note<'n> = Note;

    fn note(&mut self, _: Mapped<'_>, Note { id, revision, datatype }: Note) -> io::Result<()> {
        if let Some((property, datatype)) = datatype
            && self.datatypes.get(&property).is_none_or(|&(known, _)| revision >= known)
        {
            self.datatypes.insert(property, (revision, datatype));
        }
        self.revisions.as_mut().map_or(Ok(()), |revisions| revisions.add(id, revision))
    }

    fn redirect(&mut self, redirect: Redirect) -> io::Result<()> {
        self.redirects.push(redirect);
        self.revisions.as_mut().map_or(Ok(()), |revisions| revisions.add(redirect.from, redirect.revision))
    }
}

impl Dataset<'_> {
    /// Comes before any other pass.
    pub fn survey(&mut self, survey: Survey) -> io::Result<()> {
        let settings = self.settings;
        // A bot need not name datatypes.
        let mut lacks_datatypes = survey.datatypes && settings.edits.is_some();
        let mut redirects = HashMap::default();
        if !settings.local {
            let previews = self.inputs.previews();
            lacks_datatypes |= survey.datatypes && previews.iter().any(|preview| preview.lacks_datatypes);
            let mut found = self.read_ahead(lacks_datatypes)?;
            if lacks_datatypes {
                self.learn_datatypes(self.stored_datatypes()?);
            }
            let mut named = settings.selection.focus.clone().unwrap_or_default();
            named.extend(settings.edits.iter().flat_map(Edits::records));
            found.extend(self.stored_redirects(&named, survey.references)?);
            redirects = final_targets(found);
        }
        if let Some(edits) = &settings.edits {
            self.load_edits(edits, &redirects)?;
        }
        self.take_redirects(redirects, survey.references)?;
        self.follows_redirects = survey.references && !settings.local;
        if lacks_datatypes && !settings.local {
            self.ask_for_datatypes()?;
        }
        Ok(())
    }

    /// Learns datatypes and outdated revisions, and returns the redirects.
    fn read_ahead(&mut self, lacks_datatypes: bool) -> io::Result<Vec<Redirect>> {
        let revisions =
            Revisions { seen: IdSet::default(), repeated: IdSet::default(), log: self.settings.spool() };
        let mut findings = Findings { revisions: Some(revisions), ..Findings::default() };
        self.scan_for_findings(&|preview| preview.is_xml, &mut findings)?;
        let outdated = findings.revisions.take().map(Revisions::outdated).transpose()?;
        let is_of_use = |preview: &Preview| {
            !preview.is_xml && (preview.has_redirects || lacks_datatypes && !preview.has_only_files)
        };
        self.scan_for_findings(&is_of_use, &mut findings)?;

        self.learn_datatypes(
            findings.datatypes.into_iter().map(|(property, (_, datatype))| (property, datatype)),
        );
        let corrections = Arc::make_mut(&mut self.reader.corrections);
        corrections.outdated.extend(outdated.into_iter().flatten());
        let is_outdated = |redirect: &Redirect| {
            redirect
                .revision
                .is_some_and(|revision| corrections.outdated.contains(&(redirect.from, revision)))
        };
        findings.redirects.retain(|redirect| !is_outdated(redirect));
        Ok(findings.redirects)
    }

    fn scan_for_findings(
        &mut self,
        only: &dyn Fn(&Preview) -> bool,
        findings: &mut Findings,
    ) -> io::Result<()> {
        let mut needs = Needs::default();
        needs.metadata();
        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Findings>| {
                let entity = record.entity();
                emit.note(Note {
                    id: entity.id(),
                    revision: entity.metadata().revision,
                    datatype: datatype_of(entity),
                });
                Ok(())
            }
        };
        self.scan(Pass { only: Some(only), ..Pass::new("reading ahead", &needs) }, make_map, findings)?;
        Ok(())
    }

    /// Those that are known already stay.
    pub fn learn_datatypes(&mut self, datatypes: impl IntoIterator<Item = (PropertyId, Datatype)>) {
        let known = &mut Arc::make_mut(&mut self.reader.corrections).datatypes;
        for (property, datatype) in datatypes {
            known.entry(property).or_insert(datatype);
        }
    }

    /// Fetches the properties of the snaks that still have no datatype, if the settings allow it.
    fn ask_for_datatypes(&mut self) -> io::Result<()> {
        let Some(fetch) = &self.settings.fetch else { return Ok(()) };
        let mut needs = Needs::default();
        needs.every_property(Detail::ALL).parts();
        let mut lacking = BTreeSet::new();
        self.gather(
            Pass::new("listing properties", &needs),
            |record| Ok(Some(untyped_properties(record.entity()))),
            |properties| lacking.extend(properties),
        )?;
        for record in self.edited_records() {
            lacking.extend(untyped_properties(&record));
        }

        lacking.retain(|property| !self.reader.corrections.datatypes.contains_key(property));
        let (datatypes, failure) = fetch_datatypes(&fetch.wikibase, lacking);
        if let Some(failure) = failure {
            self.warn(&failure);
        }
        self.learn_datatypes(datatypes);
        Ok(())
    }
}

/// The properties of the snaks that lack a datatype.
pub(crate) fn untyped_properties(record: &Entity) -> Vec<PropertyId> {
    record.all_snaks().filter(|snak| snak.lacks_datatype()).map(|snak| snak.property()).collect()
}
