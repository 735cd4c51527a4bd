//! The redirects of the input. As with those of the API, a copy of the target stands for each, and is not judged.

use std::io;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use wikibase_dump::wire::{Put, Take};
use wikibase_dump::{Detail, Needs, Record, Redirect, renamed};
use wshex_validator::Spool;

use super::fetch::ScratchLines;
use super::{Dataset, Emit, Fold, Mapped, Pass};
use crate::EntityId;

/// Past so many redirects, a pass to find those that anything refers to costs less than the copies would.
const FEW: usize = 1000;

#[derive(Default)]
pub(super) struct Redirects {
    /// Where each leads in the end.
    pub targets: HashMap<EntityId, EntityId>,
    pub copies: Option<ScratchLines>,
    /// The ids of those copies.
    pub copied: HashSet<EntityId>,
    /// Those that may be asked about, and whose targets the input lacks.
    pub dangling: HashMap<EntityId, EntityId>,
}

/// Follows chains to their ends, and leaves out those that go round in circles.
pub(super) fn final_targets(redirects: Vec<Redirect>) -> HashMap<EntityId, EntityId> {
    const LONGEST_CHAIN: usize = 100;
    let steps: HashMap<EntityId, EntityId> = redirects.into_iter().map(|own| (own.from, own.to)).collect();
    let mut targets = HashMap::default();
    for (&from, &to) in &steps {
        let chain = std::iter::successors(Some(to), |id| steps.get(id).copied());
        if let Some(end) = chain.take(LONGEST_CHAIN).find(|id| !steps.contains_key(id)) {
            targets.insert(from, end);
        }
    }
    targets
}

#[derive(Serialize, Deserialize)]
enum Note {
    /// The input also has an entity with the id of a redirect, and that counts.
    Entity(EntityId),
    Copy(EntityId, ByteBuf),
}

struct Copying {
    /// Each after its id. Which of them count is known only at the end.
    lines: Spool,
    entities: HashSet<EntityId>,
}

impl Fold for Copying {
    type Note<'n> = Note;

    fn note(&mut self, _: Mapped<'_>, note: Note) -> io::Result<()> {
        match note {
            Note::Entity(id) => _ = self.entities.insert(id),
            Note::Copy(id, line) => {
                let mut head = Vec::new();
                head.put_id(id);
                self.lines.push(&[&head, &line])?;
            }
        }
        Ok(())
    }
}

impl Dataset<'_> {
    /// `for_references` says whether copies are needed, or only the ids in focus are to be followed.
    pub(super) fn take_redirects(
        &mut self,
        mut targets: HashMap<EntityId, EntityId>,
        for_references: bool,
    ) -> io::Result<()> {
        let focus = self.settings.selection.focus.as_deref().unwrap_or_default();
        if targets.is_empty() || !for_references && !focus.iter().any(|id| targets.contains_key(id)) {
            return Ok(());
        }
        let mut sources = HashMap::<EntityId, Vec<EntityId>>::default();
        if for_references {
            for from in self.referred_to(&targets)? {
                if !self.has_stand_in(from)? {
                    sources.entry(targets[&from]).or_default().push(from);
                }
            }
        }

        let make_map = || {
            |record: &mut Record<'_>, emit: &mut Emit<'_, Copying>| {
                let id = record.entity().id();
                if targets.contains_key(&id) && !record.entity().is_stand_in() {
                    emit.note(Note::Entity(id));
                }
                for &from in sources.get(&id).into_iter().flatten() {
                    emit.note(Note::Copy(from, renamed(record.json(), from, id)?.into()));
                }
                Ok(())
            }
        };
        let mut copying = Copying { lines: self.settings.spool(), entities: HashSet::default() };
        let ids: Vec<EntityId> = targets.keys().chain(sources.keys()).copied().collect();
        let needs = Needs::default();
        self.scan(Pass::new("following redirects", &needs).visiting(Some(&ids)), make_map, &mut copying)?;
        targets.retain(|from, _| !copying.entities.contains(from));
        let mut copies = ScratchLines::new("the redirects", self.settings)?;
        let mut copied = HashSet::default();
        copying.lines.drain(|mut line| {
            let id = line.id();
            if targets.contains_key(&id) {
                copied.insert(id);
                copies.push(line)?;
            }
            Ok(())
        })?;
        for id in focus {
            if let Some(target) = targets.get(id) {
                self.warn(&format!("{id} is a redirect, so {target} is taken in its place"));
            }
        }
        let mut dangling = HashMap::default();
        for (to, froms) in sources {
            dangling.extend(
                froms
                    .into_iter()
                    .filter(|from| targets.contains_key(from) && !copied.contains(from))
                    .map(|from| (from, to)),
            );
        }
        self.redirects = Redirects { targets, copies: Some(copies), copied, dangling };
        Ok(())
    }

    /// Puts the target of each redirect among `ids` in its place, and says so.
    pub fn replace_redirects(&mut self, ids: &mut HashSet<EntityId>) -> io::Result<()> {
        let mut sorted = Vec::from_iter(ids.iter().copied());
        sorted.sort_unstable();
        let mut targets = final_targets(self.stored_redirects(&sorted, false)?);
        targets.extend(sorted.iter().filter_map(|id| Some((*id, *self.redirects.targets.get(id)?))));
        sorted.retain(|id| targets.contains_key(id));
        for id in &sorted {
            ids.remove(id);
        }
        ids.extend(targets.values());
        if let Some(first) = sorted.first() {
            let more = if sorted.len() > 1 {
                format!(", and likewise {} more", sorted.len() - 1)
            } else {
                String::new()
            };
            self.warn(&format!("{first} is a redirect, so {} is taken in its place{more}", targets[first]));
        }
        Ok(())
    }

    /// Where each redirect leads in the end. The dataset forgets that.
    pub fn take_redirect_targets(&mut self) -> HashMap<EntityId, EntityId> {
        std::mem::take(&mut self.redirects.targets)
    }

    /// The redirects that may be asked about, in the order of their ids.
    fn referred_to(&mut self, targets: &HashMap<EntityId, EntityId>) -> io::Result<Vec<EntityId>> {
        let mut found = Vec::new();
        if targets.len() <= FEW || self.edited.is_some() || self.has_stores() {
            found.extend(targets.keys());
        } else {
            let mut needs = Needs::default();
            needs.every_property(Detail::ALL).parts().metadata();
            let mut seen = HashSet::default();
            self.gather(
                Pass::new("finding references to redirects", &needs),
                |record| {
                    let mut named = record.entity().named_entities();
                    named.retain(|id| targets.contains_key(id));
                    Ok(Some(named))
                },
                |named| seen.extend(named),
            )?;
            found.extend(seen);
        }
        found.sort_unstable();
        Ok(found)
    }
}
