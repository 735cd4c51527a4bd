//! Tells of each damaged place and each warning once, however many passes meet it.

use foldhash::{HashMap, HashSet};
use wikibase_dump::{Damage, IdSet};

use crate::{Observer, Progress};

pub(super) struct DamageLog<'a> {
    observer: &'a mut dyn Observer,
    /// The lines of each input, from 1; 0 stands for the input as a whole.
    seen: HashMap<String, IdSet>,
    /// The latest new place.
    latest: (String, u64),
    /// What was said of it. One line can hold many records, and so many faults.
    latest_causes: HashSet<String>,
    count: u64,
    warnings: HashSet<String>,
}

impl<'a> DamageLog<'a> {
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self {
            observer,
            seen: HashMap::default(),
            latest: Default::default(),
            latest_causes: HashSet::default(),
            count: 0,
            warnings: HashSet::default(),
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Two inputs can have one name, and then a pass meets more places than can be told apart.
    pub fn count_at_least(&mut self, count: u64) {
        self.count = self.count.max(count);
    }
}

impl Observer for DamageLog<'_> {
    fn damage(&mut self, damage: &Damage) {
        let line = damage.line.unwrap_or(0);
        let place = (damage.input.clone(), line);
        if self.seen.entry(damage.input.clone()).or_default().insert(line) {
            self.latest = place.clone();
            self.latest_causes.clear();
        }
        if self.latest == place && self.latest_causes.insert(damage.cause.clone()) {
            self.count += 1;
            self.observer.damage(damage);
        }
    }

    fn warning(&mut self, message: &str) {
        if self.warnings.insert(message.to_owned()) {
            self.observer.warning(message);
        }
    }

    fn notice(&mut self, message: &str) {
        self.observer.notice(message);
    }

    fn progress(&mut self, progress: Progress) {
        self.observer.progress(progress);
    }

    fn wants_stop(&self) -> bool {
        self.observer.wants_stop()
    }
}
