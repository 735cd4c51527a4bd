//! A store after updates, against a plain list and against a store that is made afresh.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

#[derive(Clone, PartialEq)]
enum Held {
    Entity(String),
    Redirect(EntityId),
    Deleted,
}

/// What a store should hold, in its order.
#[derive(Default)]
struct Model(Vec<(EntityId, Option<u64>, Held)>);

impl Model {
    fn find(&self, id: EntityId) -> Option<&(EntityId, Option<u64>, Held)> {
        self.0.iter().find(|(own, ..)| *own == id)
    }

    fn give(&mut self, id: EntityId, revision: Option<u64>, held: Held) {
        if let (Some((_, Some(old), state)), Some(new)) = (self.find(id), revision)
            && (new < *old || new == *old && *state == Held::Deleted)
        {
            return;
        }
        self.0.retain(|(own, ..)| *own != id);
        self.0.push((id, revision, held));
    }

    fn delete(&mut self, id: EntityId) {
        match self.0.iter_mut().find(|(own, ..)| *own == id) {
            Some((.., held)) => *held = Held::Deleted,
            None => self.0.push((id, None, Held::Deleted)),
        }
    }

    fn lines(&self) -> Vec<String> {
        let line =
            |(.., held): &(_, _, Held)| if let Held::Entity(line) = held { Some(line.clone()) } else { None };
        self.0.iter().filter_map(line).collect()
    }

    /// The id of the entity that a lookup ends at.
    fn target(&self, mut id: EntityId) -> Option<EntityId> {
        for _ in 0..=self.0.len() {
            match self.find(id)?.2 {
                Held::Entity(_) => return Some(id),
                Held::Redirect(to) => id = to,
                Held::Deleted => return None,
            }
        }
        None
    }
}

const IDS: u32 = 25;

fn random_id(random: &mut Rng) -> EntityId {
    generate::id(random, IDS).parse().unwrap()
}

fn random_lines(random: &mut Rng, count: usize, round: u64, model: &mut Model) -> Vec<String> {
    let mut lines = Vec::new();
    for _ in 0..count {
        let id = random_id(random);
        let revision = (random.u8(..8) > 0).then(|| round + random.u64(..6));
        if random.u8(..8) == 0 {
            let to = random_id(random);
            lines.push(serde_json::json!({"entity": id, "redirect": to, "lastrevid": revision}).to_string());
            model.give(id, revision, Held::Redirect(to));
        } else {
            lines.push(generate::entity(random, &id.to_string(), revision));
            model.give(id, revision, Held::Entity(lines[lines.len() - 1].clone()));
        }
    }
    lines
}

fn assert_holds(store: &Store, model: &Model, random: &mut Rng) {
    assert_eq!(lines_of(store).unwrap(), model.lines());
    let info = store.info();
    let mut by_type = BTreeMap::new();
    let mut others = [0; 2];
    for (id, _, held) in &model.0 {
        match held {
            Held::Entity(_) => *by_type.entry(id.kind().name().to_owned()).or_default() += 1,
            Held::Redirect(_) => others[0] += 1,
            Held::Deleted => others[1] += 1,
        }
    }
    assert_eq!(
        (info.entities, info.by_type, [info.redirects, info.deleted]),
        (model.lines().len() as u64, by_type, others)
    );
    for _ in 0..10 {
        let id = random_id(random);
        let found = store.get(id).unwrap().map(|(_, json)| Entity::from_json(&json).unwrap());
        assert!(found.as_ref().is_none_or(|entity| entity.id() == id));
        assert_eq!(found.map(|entity| entity.stands_for().unwrap_or(id)), model.target(id));
    }
}

#[test]
fn a_store_after_random_updates_equals_one_made_afresh() {
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("updated");
        let mut model = Model::default();
        create(&path, &random_lines(&mut random, 10 * seed as usize, 0, &mut model)).unwrap();
        for round in 0..25 {
            let count = random.usize(..[2, 4, 30][round as usize % 3]);
            let lines = random_lines(&mut random, count, round, &mut model);
            let deletions: Vec<EntityId> = (0..random.usize(..3)).map(|_| random_id(&mut random)).collect();
            for &id in &deletions {
                model.delete(id);
            }
            update(&path, &lines, &deletions).unwrap();
            assert_holds(&Store::open(&path).unwrap(), &model, &mut random);
            assert!(is_tidy(&path));
        }

        let fresh = folder.path().join("fresh");
        create(&fresh, &model.lines()).unwrap();
        for _ in 0..10 {
            let needs = columns::random_needs(&mut random);
            let described = |path: &Path| {
                read(&reader(2), vec![Input::file(path)], &needs, |entity, _| {
                    columns::describe(entity, &needs)
                })
                .unwrap()
            };
            assert_eq!(described(&path), described(&fresh));
        }
        let copy = folder.path().join("copy");
        create_from(&copy, vec![Input::file(&path)], &reader(2)).unwrap();
        assert_holds(&Store::open(&copy).unwrap(), &model, &mut random);
    }
}

#[test]
fn a_hundred_updates_leave_few_segments_and_few_dead() {
    let folder = tempfile::tempdir().unwrap();
    let line = |number: u32| format!(r#"{{"id":"Q{number}"}}"#);
    create(folder.path(), &(0..300).map(line).collect::<Vec<_>>()).unwrap();
    let mut random = Rng::with_seed(7);
    for _ in 0..100 {
        update(folder.path(), &[line(random.u32(..400)), line(random.u32(..400))], &[]).unwrap();
        let info = Store::open(folder.path()).unwrap().info();
        assert!(info.segments <= 12 && info.superseded * 4 <= info.entities, "{info:?}");
    }
}

#[test]
fn a_reader_goes_on_through_an_update_and_a_merge() {
    let folder = tempfile::tempdir().unwrap();
    let old = generate::entities(&mut Rng::with_seed(8), 30);
    create(folder.path(), &old).unwrap();
    let before = Store::open(folder.path()).unwrap();
    let changed: Vec<String> = old.iter().map(|line| line.replace("2020-", "2021-")).collect();
    update(folder.path(), &changed, &[]).unwrap();
    assert_eq!(Store::open(folder.path()).unwrap().info().segments, 1);
    assert_eq!(lines_of(&before).unwrap(), old);
    assert_eq!(lines_at(folder.path()).unwrap(), changed);
}

#[test]
fn opening_races_with_a_writer_and_always_finds_a_whole_store() {
    let folder = tempfile::tempdir().unwrap();
    let version = |number: u32| [1, 2].map(|id| format!(r#"{{"id":"Q{id}","lastrevid":{number}}}"#));
    create(folder.path(), &version(0)).unwrap();
    std::thread::scope(|scope| {
        let writer = scope
            .spawn(|| (1..40).for_each(|number| drop(update(folder.path(), &version(number), &[]).unwrap())));
        while !writer.is_finished() {
            let lines = lines_at(folder.path()).unwrap();
            assert!((0..40).any(|number| lines == version(number)), "{lines:?}");
        }
    });
}
