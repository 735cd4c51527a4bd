//! The rows of the statements that point at an entity, from an index.

use wikibase_dump::EntityId;

use super::Deferred;
use crate::eval::{Evaluator, Item, Subject};
use crate::formula::Row;
use crate::plan::{Key, Part};

/// Millions of statements can point at one entity, so equal rows are counted. So many kinds are looked through.
const MOST_KINDS: usize = 64;

impl Evaluator<'_> {
    pub(in crate::eval) fn incoming_rows(&mut self, part: &Part, target: EntityId, rows: &mut Vec<Row>) {
        let deferred = self.lookups.deferred;
        if deferred == Deferred::All && !self.options.follow {
            self.lookups.deferred = Deferred::None;
        }
        let first = rows.len();
        for key in part.keys.iter().filter(|key| key.inverse) {
            self.elsewhere(|this| this.rows_of_key(part, key, target, rows, first));
        }
        self.lookups.deferred = deferred;
    }

    /// The rows from `first` on are of incoming statements.
    fn rows_of_key(&mut self, part: &Part, key: &Key, target: EntityId, rows: &mut Vec<Row>, first: usize) {
        let incoming = self.lookups.index.incoming(target, key.property);
        let mut last_source = None;
        for arc in self.lookups.checked(incoming).unwrap_or_default() {
            self.consult(arc.source);
            let Some(digest) = self.digest(arc.source) else { continue };
            let Some(first_of_property) = digest.entity.statements_of(key.property).next() else { continue };
            let statement = digest.entity.statement(first_of_property.index() + arc.position);
            if key.truthy && (!statement.is_best() || last_source.replace(arc.source) == Some(arc.source)) {
                continue;
            }
            let item = Item::Statement(statement);
            let source = Subject { origin: Some(&item), ..Subject::id(arc.source) };
            let row =
                Row { source: Some(arc.source), ..self.quietly(|this| this.row(part, key, item, &source)) };
            let tests = &self.formula.tests;
            let is_equal = |other: &&mut Row| {
                other.extra == row.extra && tests[other.tests.clone()] == tests[row.tests.clone()]
            };
            match rows[first..].iter_mut().take(MOST_KINDS).find(is_equal) {
                Some(equal) => {
                    equal.count += 1;
                    self.formula.tests.truncate(row.tests.start);
                }
                None => rows.push(row),
            }
        }
    }
}
