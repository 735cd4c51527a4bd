//! The pass of the jobs that describe the chosen entities. It also makes a directory of what their values lead to.

use std::io;

use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use wikibase_dump::{IdSet, Needs, Record};
use wshex_validator::Validator;

use super::judging::{Judged, Judging, Silent};
use crate::dataset::directory::{Contents, Directory, DirectoryBuilder, Entry};
use crate::dataset::selection::{Candidates, Chooser};
use crate::dataset::{Dataset, Emit, Failure, Fold, Mapped, Pass, Visiting};
use crate::{Entity, EntityId, Settings, Summary, Verdict};

/// Says something of a chosen entity, on any thread.
pub(crate) type Describe<'a> = &'a (dyn Fn(&Entity, &mut Vec<u8>) + Sync);

/// Takes that in input order, with the entity's verdict, and says which entities it will look up.
pub(crate) type Take<'a> = &'a mut dyn FnMut(Verdict, &[u8], &mut DirectoryBuilder) -> io::Result<()>;

pub(crate) struct Describing<'a> {
    /// What is read of the chosen entities.
    pub needs: &'a Needs,
    pub contents: &'a Contents,
    /// The earlier pass that has said which entities are chosen, if it took one.
    pub judged: Option<&'a Judged>,
    /// Entities to be looked up, whatever the chosen ones say.
    pub wanted: &'a [EntityId],
    pub is_last_pass: bool,
}

pub(crate) struct Described {
    pub directory: Directory,
    /// Without an earlier pass, every chosen entity counts as conforming.
    pub summary: Summary,
}

/// Makes a pass for the verdicts, if there is a schema or the choice of entities hangs on their classes.
pub(crate) fn decide(
    validator: &Validator,
    has_schema: bool,
    dataset: &mut Dataset<'_>,
) -> io::Result<Option<Judged>> {
    if !has_schema && dataset.settings.selection.instance_of.is_empty() {
        return Ok(None);
    }
    let judging = Judging { is_last_pass: false, note_verdicts: true, ..Judging::new(validator, &Silent) };
    judging.run(dataset, &mut io::sink()).map(Some)
}

#[derive(Serialize, Deserialize)]
enum Note<'n> {
    Entry(#[serde(borrow)] Entry<'n>),
    Chosen(EntityId, #[serde(borrow)] &'n Bytes),
    InFocus(EntityId),
}

impl Describing<'_> {
    pub fn run(
        &self,
        dataset: &mut Dataset<'_>,
        describe: Describe<'_>,
        take: Take<'_>,
    ) -> io::Result<Described> {
        let settings = dataset.settings;
        let chooser = dataset.chooser();
        let mut directory = DirectoryBuilder::new(self.contents, dataset);
        for &id in self.wanted {
            directory.want(id);
        }
        let on_demand = directory.on_demand;

        let mut first = chooser.needs();
        if !on_demand {
            first.include(&self.contents.needs);
        }
        let mut whole = first.clone();
        whole.include(self.needs);
        if chooser.takes_all() && self.judged.is_none() {
            first = whole.clone();
        }
        let further = (first != whole).then_some(&whole);
        let reader = Reader { describing: self, settings, chooser: &chooser, describe, on_demand, further };
        let reader = &reader;
        let make_map = || {
            let mut bytes = Vec::new();
            move |record: &mut Record<'_>, emit: &mut Emit<'_, Taking<'_>>| {
                reader.read(record, &mut bytes, emit)
            }
        };

        let candidates = self.candidates(&chooser, on_demand);
        let visiting = if on_demand { Visiting::chosen(&candidates) } else { Visiting::default() };
        let mut taking =
            Taking { judged: self.judged, take, directory, seen_in_focus: IdSet::default(), chosen: 0 };
        let pass = Pass { is_last: self.is_last_pass, visiting, ..Pass::new("reading", &first) };
        let scanned = dataset.scan(pass, make_map, &mut taking)?;
        let directory = taking.directory.finish(self.contents, dataset)?;

        let mut summary = match self.judged {
            Some(judged) => judged.summary.clone(),
            None => Summary {
                conforms: taking.chosen,
                unseen: chooser.unseen(taking.seen_in_focus),
                ..Summary::default()
            },
        };
        summary.read = scanned.read;
        summary.cut_off = scanned.cut_off;
        summary.damaged = dataset.damaged();
        summary.fetched = dataset.fetched();
        summary.cached = dataset.cached();
        summary.stores = dataset.currencies();
        Ok(Described { directory, summary })
    }

    fn candidates(&self, chooser: &Chooser<'_>, on_demand: bool) -> Candidates {
        match self.judged {
            // Only the earlier pass knows the instances of a class. Else a store finds the chosen ones faster by itself.
            Some(judged) if on_demand && chooser.has_classes() => {
                Candidates { ids: Some(judged.verdicts.ids()), sieve: None }
            }
            _ => chooser.candidates(),
        }
    }
}

/// What each thread does with a record.
struct Reader<'a> {
    describing: &'a Describing<'a>,
    settings: &'a Settings,
    chooser: &'a Chooser<'a>,
    describe: Describe<'a>,
    /// Whether the entries of a store are read at the end.
    on_demand: bool,
    further: Option<&'a Needs>,
}

impl Reader<'_> {
    fn read(
        &self,
        record: &mut Record<'_>,
        bytes: &mut Vec<u8>,
        emit: &mut Emit<'_, Taking<'_>>,
    ) -> Result<(), Failure> {
        let mut chosen = Vec::new();
        for (index, entity) in record.entity().with_parts().enumerate() {
            if self.chooser.is_in_focus(entity.id()) {
                emit.note(Note::InFocus(entity.id()));
            }
            let is_judged = self.describing.judged.is_none_or(|judged| judged.verdicts.may_have(entity.id()));
            if is_judged && self.chooser.takes(entity, index > 0) {
                chosen.push(index);
            }
        }
        if let Some(needs) = self.further.filter(|_| !chosen.is_empty()) {
            record.read_again(needs)?;
        }
        let whole = record.entity();
        for entity in chosen.into_iter().filter_map(|index| whole.with_parts().nth(index)) {
            bytes.clear();
            (self.describe)(entity, bytes);
            emit.note(Note::Chosen(entity.id(), Bytes::new(bytes)));
        }

        let contents = self.describing.contents;
        if self.on_demand {
            if record.is_stored() {
                return Ok(());
            }
            record.read_again(&contents.needs)?;
        }
        Ok(contents
            .entries(record, self.settings, self.on_demand, bytes, |entry| emit.note(Note::Entry(entry)))?)
    }
}

struct Taking<'a> {
    judged: Option<&'a Judged>,
    take: Take<'a>,
    directory: DirectoryBuilder,
    seen_in_focus: IdSet,
    chosen: u64,
}

impl Fold for Taking<'_> {
    type Note<'n> = Note<'n>;

    fn note(&mut self, record: Mapped<'_>, note: Note<'_>) -> io::Result<()> {
        match note {
            Note::Entry(entry) => self.directory.add(entry, record.follows_store)?,
            Note::InFocus(id) => _ = self.seen_in_focus.insert(id.to_bits()),
            Note::Chosen(id, bytes) => {
                let verdict = match self.judged {
                    Some(judged) => judged.verdicts.of(record.ordinal, id),
                    None => Some(Verdict::Conforms),
                };
                if let Some(verdict) = verdict {
                    self.chosen += 1;
                    (self.take)(verdict, bytes, &mut self.directory)?;
                }
            }
        }
        Ok(())
    }

    fn kept(&self) -> u64 {
        self.chosen
    }
}
