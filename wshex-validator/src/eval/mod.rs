//! Tests one entity against a plan. What hangs on other entities is left as a formula.

mod alternatives;
mod checks;
mod derived;
mod items;
mod lookup;
mod parts;
mod pieces;
mod shares;
mod tables;
mod witness;

use std::fmt::Write;
use std::sync::LazyLock;

use foldhash::HashMap;
use wikibase_dump::{Datatype, Entity, EntityId, PropertyId, Value};

pub(crate) use self::items::{Item, Source};
pub(crate) use self::lookup::{Answer, Cache, Compared, Deferred, Lookups, Settled};
pub(crate) use self::tables::EntityKey;
use self::tables::Tables;
pub(crate) use self::witness::Witness;
use crate::bag::{Budget, Solver};
use crate::fault::{Fault, FaultKind, Found};
use crate::formula::{Blame, Cond, Doubt, Formula, Link, Place};
use crate::node::Candidate;
use crate::plan::{Braces, ClassPath, Expr, ExprId, Plan, SiteId, Slot, TargetId, TermTest};
use crate::truth::{Interval, Truth};
use crate::{Index, Listing, Missing, Options, Sentence, Validator};

static NOTHING: LazyLock<Entity> = LazyLock::new(Entity::default);

/// A formula past this size would take more memory than one entity may.
const LARGEST_FORMULA: usize = 2_000_000;
/// Past so many faults of one entity, no more are looked for.
pub(crate) const MOST_FAULTS: usize = 250_000;
/// Labels nest deeper only where one refers to itself through a part of a value, as `<S> { Amount @<S> }` does.
const DEEPEST_LABELS: usize = 800;

/// Empties a map. Clearing takes time for all its room, so the room that one large entity needed is given up.
#[inline]
pub(crate) fn forget_all<K, V>(map: &mut HashMap<K, V>) {
    if map.capacity() > 256 {
        *map = HashMap::default();
    } else if !map.is_empty() {
        map.clear();
    }
}

/// A node under test.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    value: Value<&'a str>,
    datatype: Datatype,
    contents: Contents<'a>,
    /// What it is the value of.
    pub origin: Option<&'a Item<'a>>,
}

/// What is known of a node's statements, terms and sitelinks.
#[derive(Clone, Copy)]
enum Contents<'a> {
    /// Of its statements, only those in the share count, if there is one.
    Here(&'a Entity, Option<&'a [usize]>),
    /// It is another entity, to be asked about.
    Elsewhere,
    Unknown,
    /// Whatever is asked of them holds.
    Assumed,
}

impl Contents<'_> {
    fn of_absent(missing: Missing) -> Self {
        match missing {
            Missing::Empty => Self::Here(&NOTHING, None),
            Missing::Assume => Self::Assumed,
            Missing::Unknown => Self::Unknown,
        }
    }
}

impl<'a> Subject<'a> {
    pub fn entity(entity: &'a Entity) -> Self {
        Self { contents: Contents::Here(entity, None), ..Self::id(entity.id()) }
    }

    pub fn id(id: EntityId) -> Self {
        let value = Value::Entity(id);
        Self::value(value, Datatype::implied_by(&value))
    }

    #[inline]
    pub fn value(value: Value<&'a str>, datatype: Datatype) -> Self {
        let contents = if matches!(value, Value::Entity(_)) {
            Contents::Elsewhere
        } else {
            Contents::Here(&NOTHING, None)
        };
        Self { value, datatype, contents, origin: None }
    }

    pub fn entity_id(&self) -> Option<EntityId> {
        if let Value::Entity(id) = self.value { Some(id) } else { None }
    }
}

/// Says whether an entity meets the target in a slot.
pub(crate) type Oracle<'a> = &'a (dyn Fn(EntityId, Slot) -> Truth + Sync);

/// The outcomes of the shared targets that have been tested on one node.
#[derive(Default)]
struct Visit {
    /// The address of that node's [`Subject`].
    subject: usize,
    /// By target and thoroughness, each with its first fault.
    outcomes: HashMap<(TargetId, bool), (Cond, Option<Fault>)>,
}

/// What an amount comes to, and where it was tested.
pub(crate) struct Converted {
    pub site: SiteId,
    pub statement: Option<usize>,
    pub text: Sentence,
}

pub(crate) struct Evaluator<'p> {
    validator: &'p Validator,
    pub plan: &'p Plan,
    pub options: &'p Options,
    pub formula: Formula,
    /// Why the last test failed. Only a test that fails leaves any.
    pub faults: Vec<Fault>,
    /// For statistics, the places that the judged entity has been tested at.
    pub tested: Vec<SiteId>,
    pub solver: Solver,
    /// Whether to go on after a failure, to find every fault.
    pub thorough: bool,
    /// How far it then goes.
    pub listing: Listing,
    /// Whether links name their statements.
    pub naming: bool,
    /// What a test of incoming statements is worth, if they will never be seen.
    pub without_arcs: Option<Truth>,
    /// Decides links on the spot, where the graph has been settled already.
    pub oracle: Option<Oracle<'p>>,
    pub lookups: Lookups<'p>,
    /// The entity that is being judged.
    focus: EntityId,
    /// The other entity that the last test of uniqueness found.
    pub duplicate: Option<EntityId>,
    /// Why the last two entities to fail as contemporaries are none.
    pub dates: Option<Sentence>,
    /// The properties that the last closed block to fail does not allow.
    pub strays: Vec<PropertyId>,
    /// The amounts that have failed a range in another unit.
    pub converted: Vec<Converted>,
    /// The absent entities that the last check waits for, beside the one in its doubt.
    further_absent: Vec<EntityId>,
    budget: Budget,
    pub tables: Tables,
    visit: Visit,
    /// How many labels, and how many steps to the subject, the current test is inside of.
    open_labels: usize,
    open_steps: usize,
    /// The operands of the gates that are being built.
    stack: Vec<Cond>,
    blames: Vec<Blame>,
    /// The constraint and the statement under test.
    site: SiteId,
    pub statement: Option<usize>,
    /// That statement's name, in the formula's text.
    name: std::ops::Range<usize>,
}

impl<'p> Evaluator<'p> {
    pub fn new(validator: &'p Validator, index: &'p Index) -> Self {
        let Validator { plan, options, .. } = validator;
        let mut formula = Formula::default();
        formula.keep_held = options.follow;
        let without_arcs = match options.missing {
            _ if options.lacks_incoming => Some(Truth::Unknown),
            Missing::Unknown if options.local => Some(Truth::Unknown),
            Missing::Assume if options.local => Some(Truth::True),
            _ => None,
        };
        Self {
            validator,
            plan,
            options,
            formula,
            faults: Vec::new(),
            tested: Vec::new(),
            solver: Solver::default(),
            thorough: false,
            listing: options.listing,
            naming: false,
            without_arcs,
            oracle: None,
            lookups: Lookups::new(index),
            focus: EntityId::default(),
            duplicate: None,
            dates: None,
            strays: Vec::new(),
            converted: Vec::new(),
            further_absent: Vec::new(),
            budget: Budget::FULL,
            tables: Tables::default(),
            visit: Visit::default(),
            open_labels: 0,
            open_steps: 0,
            stack: Vec::new(),
            blames: Vec::new(),
            site: 0,
            statement: None,
            name: 0..0,
        }
    }

    /// Forgets the last entity.
    pub fn begin(&mut self, focus: EntityId) {
        self.reset();
        self.focus = focus;
        self.tables.clear();
        self.tested.clear();
        self.lookups.begin(focus);
    }

    /// Forgets the last test.
    #[inline]
    pub fn reset(&mut self) {
        self.formula.clear();
        self.faults.clear();
        self.budget = Budget::FULL;
        self.statement = None;
        self.name = 0..0;
        self.duplicate = None;
        self.dates = None;
        self.strays.clear();
        self.converted.clear();
    }

    /// Tests an entity that the input lacks against the target in a slot.
    pub fn test_absent(&mut self, id: EntityId, slot: Slot) -> Cond {
        let contents = Contents::of_absent(self.options.missing);
        self.test(self.plan.target_in(slot).expr, &Subject { contents, ..Subject::id(id) })
    }

    fn is_large(&self, entity: &Entity) -> bool {
        entity.size() >= self.options.large_entity
    }

    pub fn test(&mut self, expr: ExprId, subject: &Subject<'_>) -> Cond {
        let plan = self.plan;
        if self.budget.spend(1).is_err() || self.formula.size() > LARGEST_FORMULA {
            return self.give_up();
        }
        if self.notes_tests()
            && let Expr::Node(_, site) | Expr::Not(_, site) | Expr::Class(ClassPath { site, .. }) =
                plan.exprs[expr]
        {
            self.note_test(site);
        }
        match (&plan.exprs[expr], subject.contents) {
            (Expr::Any, _) => Cond::TRUE,
            (Expr::Node(test, site), _) => {
                match test.test(&Candidate {
                    value: subject.value,
                    datatype: subject.datatype,
                    namespace: &plan.namespace,
                }) {
                    Ok(true) => Cond::TRUE,
                    Ok(false) => self.fail(FaultKind::Unmet, *site, Found::Nothing, 0),
                    Err(doubt) => self.doubt_at(doubt, *site),
                }
            }
            (Expr::And(parts), _) => self.each(parts, |this, &part| this.test(part, subject)),
            (Expr::Or(parts, site), _) => self.alternatives(parts, *site, subject),
            (Expr::Not(inner, site), _) => {
                let inner = self.quietly(|this| this.test(*inner, subject));
                let cond = self.formula.not(inner);
                if cond == Cond::FALSE {
                    self.fail(FaultKind::Negation, *site, Found::Nothing, 0)
                } else {
                    cond
                }
            }
            (Expr::Named(target), Contents::Elsewhere) if plan.targets[*target].tests_entity => {
                self.ask(*target, subject)
            }
            (Expr::Named(target), _) => self.named(*target, subject),
            (Expr::Undecided(site), _) => {
                self.formula.doubt(Doubt::Stated, Place { site: *site, statement: self.name.clone() })
            }
            (Expr::Check(check, site), _) => match self.check(expr, check, subject) {
                Ok(true) => Cond::TRUE,
                Ok(false) => self.fail(FaultKind::Unmet, *site, Found::Nothing, 0),
                Err(doubt) if self.further_absent.is_empty() => self.doubt_at(doubt, *site),
                Err(doubt) => {
                    let further = std::mem::take(&mut self.further_absent).into_iter().map(Doubt::Absent);
                    self.each([doubt].into_iter().chain(further), |this, doubt| this.doubt_at(doubt, *site))
                }
            },
            (Expr::Never(site), _) => self.fail(FaultKind::Never, *site, Found::Nothing, 0),
            (Expr::Block(block), _) => self.around(block, subject),
            (Expr::Step(step, inner), _) => self.step(*step, *inner, subject),
            (Expr::Braces(braces), _) if braces.is_local => self.braces(braces, subject, &NOTHING, None),
            (Expr::Braces(braces), Contents::Here(entity, share)) => {
                self.braces(braces, subject, entity, share)
            }
            (Expr::Class(path), Contents::Here(entity, share)) => self.class_path(path, entity, share),
            (Expr::Braces(_) | Expr::Class(_), Contents::Assumed) => Cond::TRUE,
            (Expr::Braces(_) | Expr::Class(_), Contents::Unknown | Contents::Elsewhere) => {
                self.doubt(Doubt::Absent(subject.entity_id().unwrap_or_default()))
            }
        }
    }

    /// Only the judged entity is tested thoroughly.
    #[inline]
    fn notes_tests(&self) -> bool {
        self.thorough && self.options.statistics
    }

    #[inline]
    fn note_test(&mut self, site: SiteId) {
        if self.notes_tests() {
            self.tested.push(site);
        }
    }

    /// What is left of the work on this entity is undecided.
    #[cold]
    fn give_up(&mut self) -> Cond {
        self.budget = Budget(0);
        self.doubt(Doubt::CostlyMatch)
    }

    /// Tests a target on the node at hand. Labels that refer to each other twice over would double the work with
    /// each level, so a large target is tested once.
    fn named(&mut self, id: TargetId, subject: &Subject<'_>) -> Cond {
        if self.open_labels == DEEPEST_LABELS {
            return self.give_up();
        }
        let target = &self.plan.targets[id];
        self.open_labels += 1;
        let cond = if target.is_shared { self.shared(id, subject) } else { self.test(target.expr, subject) };
        self.open_labels -= 1;
        cond
    }

    fn shared(&mut self, id: TargetId, subject: &Subject<'_>) -> Cond {
        let address = std::ptr::from_ref(subject).addr();
        if self.visit.subject != address {
            let outer = std::mem::replace(&mut self.visit, Visit { subject: address, ..Visit::default() });
            let cond = self.test(self.plan.targets[id].expr, subject);
            self.visit = outer;
            return cond;
        }
        let key = (id, self.thorough);
        if let Some(&(cond, fault)) = self.visit.outcomes.get(&key) {
            self.faults.extend(fault);
            return cond;
        }
        let mark = self.faults.len();
        let cond = self.test(self.plan.targets[id].expr, subject);
        let cond = self.formula.share(cond);
        self.visit.outcomes.insert(key, (cond, self.faults.get(mark).copied()));
        cond
    }

    fn fail(&mut self, kind: FaultKind, site: SiteId, found: Found, number: u64) -> Cond {
        self.faults.push(Fault { kind, site, statement: self.statement, found, number, ..Fault::default() });
        Cond::FALSE
    }

    fn place(&self) -> Place {
        Place { site: self.site, statement: self.name.clone() }
    }

    fn doubt(&mut self, doubt: Doubt) -> Cond {
        self.formula.doubt(doubt, self.place())
    }

    /// At the constraint under test if there is one, or else at `site`.
    fn doubt_at(&mut self, doubt: Doubt, site: SiteId) -> Cond {
        self.formula.doubt(
            doubt,
            if self.statement.is_some() { self.place() } else { Place { site, statement: 0..0 } },
        )
    }

    fn is_false(&self, cond: Cond) -> bool {
        self.formula.truth(cond) == Truth::False
    }

    /// Whether to look for the faults that others would hide.
    #[inline]
    fn lists_every_fault(&self) -> bool {
        self.thorough && self.listing != Listing::Usual
    }

    /// Runs a test for its outcome alone.
    #[inline]
    fn quietly<T>(&mut self, test: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, thorough) = (self.faults.len(), std::mem::take(&mut self.thorough));
        let cond = test(self);
        self.faults.truncate(mark);
        self.thorough = thorough;
        cond
    }

    /// The conjunction of a test over some things.
    #[inline]
    fn each<T>(
        &mut self,
        things: impl IntoIterator<Item = T>,
        mut test: impl FnMut(&mut Self, T) -> Cond,
    ) -> Cond {
        let base = self.stack.len();
        for thing in things {
            match test(self, thing) {
                Cond::TRUE => {}
                Cond::FALSE if !self.thorough || self.faults.len() >= MOST_FAULTS => {
                    self.stack.truncate(base);
                    return Cond::FALSE;
                }
                cond => self.stack.push(cond),
            }
            if self.budget.0 == 0 {
                let rest = self.give_up();
                self.stack.push(rest);
                break;
            }
        }
        if self.stack.len() == base {
            return Cond::TRUE;
        }
        let cond = self.formula.all_for_reasons(&self.stack[base..]);
        self.stack.truncate(base);
        cond
    }

    /// The disjunction of a test over some things.
    fn some<T>(
        &mut self,
        things: impl IntoIterator<Item = T>,
        site: SiteId,
        mut test: impl FnMut(&mut Self, T) -> Cond,
    ) -> Cond {
        let base = self.stack.len();
        for thing in things {
            let cond = test(self, thing);
            self.stack.push(cond);
            if cond == Cond::TRUE && !self.formula.keep_held {
                break;
            }
        }
        let cond = self.formula.any(&self.stack[base..], site);
        self.stack.truncate(base);
        cond
    }

    /// Holds another entity against a target.
    fn ask(&mut self, target: TargetId, subject: &Subject<'_>) -> Cond {
        let target = &self.plan.targets[target];
        if target.tests_value {
            let by_id = self.test(target.expr, &Subject { contents: Contents::Unknown, ..*subject });
            if self.formula.truth(by_id) != Truth::Unknown {
                return by_id;
            }
        }
        let (Some(id), Some(slot)) = (subject.entity_id(), target.slot) else {
            return self.doubt(Doubt::Absent(subject.entity_id().unwrap_or_default()));
        };
        if self.plan.looks_up && self.oracle.is_none() {
            return self.look_up(id, slot);
        }
        match self.oracle.map_or(Truth::Unknown, |oracle| oracle(id, slot)) {
            Truth::Unknown => self.formula.link(Link { id, slot, place: self.place() }),
            truth => Cond::from(truth == Truth::True),
        }
    }

    /// Runs a test with `statement` as the place of its faults and links.
    #[inline]
    fn on_statement(
        &mut self,
        statement: wikibase_dump::Statement<'_>,
        test: impl FnOnce(&mut Self) -> Cond,
    ) -> Cond {
        let outer = (self.statement.replace(statement.index()), self.name.clone());
        if self.naming {
            let start = self.formula.text.len();
            match statement.id() {
                Some(id) => self.formula.text.push_str(id),
                None => _ = write!(self.formula.text, "#{}", statement.position() + 1),
            }
            self.name = start..self.formula.text.len();
        }
        let cond = test(self);
        (self.statement, self.name) = outer;
        cond
    }

    fn braces(
        &mut self,
        braces: &Braces,
        subject: &Subject<'_>,
        entity: &Entity,
        share: Option<&[usize]>,
    ) -> Cond {
        if self.notes_tests() {
            self.tested.extend(&braces.idle_sites);
        }
        let source = Source::Statements { entity, share, id: subject.entity_id(), of: Some(subject) };
        self.each(0..3, |this, step| match step {
            0 if braces.restrictions.is_empty() => this.block(&braces.statements, &source),
            0 => this.shared_out(braces, subject, entity, &source),
            1 => this.each(&braces.terms, |this, test| this.terms(test, entity)),
            _ => this.each(&braces.sitelinks, |this, (sites, site)| {
                this.note_test(*site);
                if entity.sitelinks().any(|link| items::is_listed(sites, link)) {
                    Cond::TRUE
                } else {
                    this.fail(FaultKind::Missing, *site, Found::Nothing, 0)
                }
            }),
        })
    }

    fn term_value(&mut self, test: &TermTest, term: wikibase_dump::Term<'_>) -> Cond {
        let subject = Subject::value(
            Value::Text { text: term.text, language: term.language },
            Datatype::MonolingualText,
        );
        self.value(test.value, test.site, &subject, Found::Term(term.index))
    }

    fn terms(&mut self, test: &TermTest, entity: &Entity) -> Cond {
        self.note_test(test.site);
        let terms = items::terms_for(test, entity);
        let present = terms.clone().count() as u64;
        if !test.count.unwrap_or(Interval { min: 1, ..Interval::ANY }).contains(present) {
            return self.miscount(test.site, present);
        }
        if test.count.is_some() {
            return self.each(terms, |this, term| this.term_value(test, term));
        }
        let mark = self.faults.len();
        let cond = self.some(terms, test.site, |this, term| this.term_value(test, term));
        self.faults.truncate(mark + usize::from(cond == Cond::FALSE));
        cond
    }

    /// Tests a value. Whatever goes wrong inside, the fault is that it is not what `site` expects.
    #[inline]
    fn value(&mut self, expr: ExprId, site: SiteId, subject: &Subject<'_>, found: Found) -> Cond {
        self.site = site;
        let cond = self.quietly(|this| this.test(expr, subject));
        if self.is_false(cond) { self.fail(FaultKind::Value, site, found, 0) } else { cond }
    }

    /// Whether the value of a statement is one of a path's classes, or a subclass of one.
    fn class_step(&mut self, path: &ClassPath, statement: wikibase_dump::Statement<'_>) -> Cond {
        let Some(id) = statement.main().entity_value() else { return Cond::FALSE };
        if path.classes.has_entity(id, &self.plan.namespace) {
            return Cond::TRUE;
        }
        self.site = path.site;
        let outside = self.on_statement(statement, |this| this.ask(path.outside, &Subject::id(id)));

        self.formula.not(outside)
    }

    fn class_path(&mut self, path: &ClassPath, entity: &Entity, share: Option<&[usize]>) -> Cond {
        // The step that led here saw only the id of the redirect.
        if path.is_onward
            && let Some(target) = entity.stands_for()
            && path.classes.has_entity(target, &self.plan.namespace)
        {
            return Cond::TRUE;
        }
        let steps = items::visible(entity, path.first_step, share).filter(|statement| statement.is_best());
        match self.some(steps, path.site, |this, statement| this.class_step(path, statement)) {
            Cond::FALSE => self.fail(FaultKind::Missing, path.site, Found::Nothing, 0),
            cond => cond,
        }
    }
}
