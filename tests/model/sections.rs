//! Plays a cluster's rounds in memory, with each entity in a section of its own choosing.

use std::collections::BTreeMap;

use wikibase_dump::{Entity, EntityId};
use wshex_validator::section::{self, Incoming, Phase, Section, Standing};
use wshex_validator::{Judgement, Outcome, Validator};

type Standings = BTreeMap<EntityId, Standing>;

/// A section gets no more than it asks for.
fn gather<'a>(
    section: &mut Section<'a>,
    ids: &[EntityId],
    mut asks: Vec<EntityId>,
    (all, arcs): (&'a Standings, &'a [Incoming]),
) {
    for arc in arcs.iter().filter(|arc| ids.contains(&arc.target.id)) {
        section.incoming.push(&arc.bytes);
        asks.extend(&arc.asks);
    }
    section.others = all
        .values()
        .filter(|other| asks.contains(&other.id))
        .map(|other| (other.id, &other.state[..]))
        .collect();
}

/// Also returns the phases that were played.
pub fn validate(
    validator: &Validator,
    entities: &[Entity],
    section_of: impl Fn(EntityId) -> u64,
) -> (Vec<Outcome>, Vec<Phase>) {
    let (mut judge, mut judged, mut all, mut arcs) =
        (validator.judge(), Vec::new(), Standings::new(), Vec::<Incoming>::new());
    for entity in entities {
        let (mut outcome, mut residue, mut facts) = (Outcome::default(), Vec::new(), Vec::new());
        judged.push((judge.judge(entity, entity, &mut outcome, &mut residue).unwrap(), outcome, residue));
        judge.facts(entity, &mut facts);
        let (standings, incoming) = section::split(validator, &facts);
        all.extend(standings.into_iter().map(|standing| (standing.id, standing)));
        arcs.retain(|arc| arc.source != entity.id());
        arcs.extend(incoming);
    }
    arcs.iter().for_each(|arc| _ = all.entry(arc.target.id).or_insert(arc.target.clone()));

    let (mut phase, mut before, mut phases) = (Phase::Propagate, None, Vec::new());
    while all.values().any(|standing| standing.is_open) {
        let (mut sections, mut after) = (BTreeMap::<_, Vec<&Standing>>::new(), Vec::new());
        all.values()
            .filter(|standing| standing.is_open)
            .for_each(|own| sections.entry(section_of(own.id)).or_default().push(own));
        for members in sections.values() {
            let own = members.iter().map(|own| (own.id, &own.state[..], &own.facts[..])).collect();
            let (mut section, ids) =
                (Section { own, ..Section::default() }, Vec::from_iter(members.iter().map(|own| own.id)));
            gather(
                &mut section,
                &ids,
                members.iter().flat_map(|own| own.asks.clone()).collect(),
                (&all, &arcs),
            );
            let keep = |standing| {
                after.push(standing);
                Ok(())
            };
            section.advance(validator, phase, keep).unwrap();
        }
        let count = after.iter().map(|standing| standing.count).sum();
        all.extend(after.into_iter().map(|standing| (standing.id, standing)));
        phases.push(phase);
        assert!(phases.len() < 100, "{phases:?}");
        phase = phase.next(count, before.replace(count));
    }

    for (_, outcome, residue) in judged.iter_mut().filter(|(judgement, ..)| *judgement == Judgement::Pending)
    {
        let (mut section, (id, asks)) =
            (Section { residues: vec![residue], ..Section::default() }, section::asks_of(residue));
        gather(&mut section, &[id], asks, (&all, &arcs));
        let keep = |_, finished: &Outcome| {
            outcome.clone_from(finished);
            Ok(())
        };
        section.finish(validator, keep).unwrap();
    }
    (judged.into_iter().map(|(_, outcome, _)| outcome).collect(), phases)
}
