//! One shape of a schema with its options: what to read, which passes to make, and the judges that make them.

use std::io;

use foldhash::HashSet;
use wikibase_dump::{Detail, Entity, EntityId, Needs, PropertyId, Value, WIKIDATA_ENTITIES};

use crate::graph::asked_in;
use crate::neighbourhood::{Climbs, Neighbourhood};
use crate::plan::Plan;
use crate::{
    Cause, GraphBuilder, Index, Indexer, Judge, Judgement, Listing, Options, Outcome, Reason, Spool,
    Surroundings, Units, Verdict,
};

/// One shape of a schema, ready to judge entities. Threads can share it.
pub struct Validator {
    pub(crate) plan: Plan,
    pub(crate) options: Options,
    pub(crate) index: Index,
    /// Empty on another Wikibase.
    pub(crate) everyday_units: Units,
    /// The property that leads from a unit to its standard unit.
    pub(crate) conversion: Option<PropertyId>,
    pub(crate) climbs: Climbs,
}

/// Wikidata's "conversion to SI unit".
const CONVERSION: PropertyId = PropertyId(2370);

impl Validator {
    pub(crate) fn new(plan: Plan, options: Options) -> Self {
        let is_wikidata = plan.namespace == WIKIDATA_ENTITIES && !options.is_other_wikibase;
        let everyday_units =
            if is_wikidata && plan.index.is_required { Units::everyday() } else { Units::default() };
        let conversion = options.conversion.or(is_wikidata.then_some(CONVERSION));
        let climbs = if plan.index.is_required { Climbs::of(&plan) } else { Climbs::default() };
        Self { plan, options, index: Index::default(), everyday_units, conversion, climbs }
    }

    /// The label of the shape, without its brackets.
    pub fn shape(&self) -> &str {
        &self.plan.root_name
    }

    /// Whether judging can leave an entity pending, so that a [`Graph`](crate::Graph) is needed.
    pub fn spans_entities(&self) -> bool {
        let follows_references = self.plan.slots() > 0 && !self.plan.looks_up;
        let follows_comparisons = self.options.follow && self.plan.index.is_required;
        !self.options.local && (follows_references || follows_comparisons)
    }

    /// Whether a verdict may hang on any entity at all, since the statements that point at one are tested.
    #[doc(hidden)]
    pub fn asks_of_all(&self) -> bool {
        !self.plan.inverse.is_empty()
    }

    /// What gathers the [`Index`], if the schema compares entities with each other. That takes a pass of its own
    /// before the one that judges. Until [`set_index`](Self::set_index), all other entities are absent.
    pub fn indexer(&self) -> Option<Indexer<'_>> {
        (self.plan.index.is_required && !self.options.local).then(|| Indexer::new(self))
    }

    /// Takes the index of the input.
    pub fn set_index(&mut self, index: Index) {
        self.index = index;
    }

    /// What must be read of an entity that is to be judged.
    pub fn needs(&self) -> Needs {
        let Self { plan, options, .. } = self;
        let mut needs = plan.root_needs.clone();
        // To list every fault, forms and senses are tested on the spot.
        if !plan.looks_up || options.listing != Listing::Usual {
            needs.include(&plan.remote_needs);
        }
        // Judged alone, an entity is its own index; and a subset keeps what the index has of a compared entity.
        if plan.index.is_required && (options.local || options.witness) {
            needs.include(&Indexer::new(self).needs());
            if options.witness && plan.index.properties.values().any(|wanted| wanted.unique_in_snaks) {
                needs.every_property(Detail::ALL);
            }
        }
        if options.reasons {
            needs.statement_ids();
            // To say so when a term exists for all languages at once.
            needs.beside_each_language("mul");
        }
        needs
    }

    /// What must be read of an entity that only serves references.
    pub fn needs_of_others(&self) -> Needs {
        if self.spans_entities() && !self.plan.looks_up {
            self.plan.remote_needs.clone()
        } else {
            Needs::default()
        }
    }

    /// What must be read of an entity for [`Judge::turns_away`], where that can save reading the rest.
    pub fn needs_at_gate(&self) -> Option<&Needs> {
        if self.options.reasons || self.plan.selector.is_some() {
            return None;
        }
        self.plan.prefilter.as_ref().map(|(_, needs)| needs)
    }

    /// A judge for one thread.
    pub fn judge(&self) -> Judge<'_> {
        Judge::new(self, &self.index)
    }

    /// A phrase that fits every entity with this cause of failure, and its place in the schema.
    pub fn describe(&self, cause: Cause) -> String {
        self.reason_for(cause).message
    }

    /// The same as a reason.
    pub fn reason_for(&self, cause: Cause) -> Reason {
        cause.reason(&self.plan)
    }

    /// A cause at each constraint of the schema, whether or not the chosen shape leads to it.
    #[doc(hidden)]
    pub fn constraints(&self) -> impl Iterator<Item = Cause> {
        let sites =
            (0..).zip(&self.plan.sites).filter(|(_, site)| site.line > 0 && !site.noun.text.is_empty());
        sites.map(|(number, _)| Cause::new(number, crate::fault::FaultKind::Unmet))
    }

    /// The line of a cause, and the imported schema that it is in.
    pub fn place(&self, cause: Cause) -> (usize, Option<&str>) {
        let site = self.plan.site(cause.site);
        (site.line, site.file.as_deref())
    }

    /// An empty spool, with its share of the memory.
    pub fn spool(&self) -> Spool {
        Spool::new(&self.options.spill_folder, (self.options.memory / 32).min(64 << 20))
    }

    /// Judges entities that are all at hand, as one graph.
    pub fn validate(&self, entities: &[Entity]) -> io::Result<Vec<Outcome>> {
        let own_index = self.indexer().map(|indexer| indexer.of(entities)).transpose()?;
        let index = own_index.as_ref().unwrap_or(&self.index);
        let mut judge = Judge::new(self, index);
        let mut builder = GraphBuilder::over(self, index);
        let mut judged = Vec::new();
        for entity in entities {
            let mut outcome = Outcome::default();
            let mut residue = Vec::new();
            let judgement = judge.judge(entity, entity, &mut outcome, &mut residue)?;
            judged.push((judgement, outcome, residue));
            if self.spans_entities() {
                add_facts(&mut judge, entity, &mut builder)?;
            }
        }
        let mut graph = builder.settle()?;
        let mut outcomes = Vec::new();
        for (mut judgement, mut outcome, residue) in judged {
            if judgement == Judgement::Pending {
                judgement = graph.finish(&residue, &mut outcome)?;
            }
            if judgement == Judgement::Decided {
                outcomes.push(outcome);
            }
        }
        Ok(outcomes)
    }

    /// The outcome that `entity` has when it comes last in an input of itself and `others`; `None` if it is not
    /// known to be an instance of the classes in [`Options::instance_of`].
    pub fn validate_one(&self, entity: &Entity, others: &[Entity]) -> io::Result<Option<Outcome>> {
        Ok(self.validate_among(entity, entity, Surroundings::new(&(), others))?.0)
    }

    /// The same for `record` or one of its forms and senses, among entities of which only those are looked at that the
    /// verdict leads to. Returns the absent entities that it waits for, too.
    pub fn validate_among(
        &self,
        entity: &Entity,
        record: &Entity,
        surroundings: Surroundings<'_>,
    ) -> io::Result<(Option<Outcome>, Vec<EntityId>)> {
        self.validate_with_listing(entity, record, surroundings, self.options.listing)
    }

    /// The same with another listing than that of its options.
    #[doc(hidden)]
    pub fn validate_with_listing(
        &self,
        entity: &Entity,
        record: &Entity,
        surroundings: Surroundings<'_>,
        listing: Listing,
    ) -> io::Result<(Option<Outcome>, Vec<EntityId>)> {
        Neighbourhood::new(self, record, surroundings)?.settle(|neighbourhood, index| {
            let mut judge = Judge::new(self, index);
            judge.evaluator.listing = listing;
            judge.incoming = (!self.plan.inverse.is_empty()).then(Vec::new);
            let mut outcome = Outcome::default();
            let mut residue = Vec::new();
            let mut absent = Vec::new();
            let mut judgement = judge.judge(entity, record, &mut outcome, &mut residue)?;
            if judgement == Judgement::Pending {
                let mut builder = GraphBuilder::over(self, index);
                self.add_what_is_reached(&mut judge, neighbourhood, &mut builder)?;
                let mut graph = builder.settle()?;
                judgement = graph.finish(&residue, &mut outcome)?;
                if outcome.verdict == Verdict::Undecided {
                    graph.absent_entities(|id| absent.push(id))?;
                }
            }
            if outcome.verdict == Verdict::Undecided {
                absent.extend(outcome.reasons.iter().filter_map(|reason| reason.absent));
            }
            Ok(((judgement == Judgement::Decided).then_some(outcome), absent))
        })
    }

    /// Adds the facts of the records that the last judged entity leads to, and of no others.
    fn add_what_is_reached(
        &self,
        judge: &mut Judge<'_>,
        neighbourhood: &Neighbourhood<'_>,
        builder: &mut GraphBuilder<'_>,
    ) -> io::Result<()> {
        let mut facts = vec![(0, Vec::new())];
        judge.asks(&mut facts[0].1);
        let mut asked = Vec::new();
        let mut reached = HashSet::default();
        let mut searched = HashSet::default();
        let mut listed = 0;
        while let Some((_, bytes)) = facts.get(listed) {
            listed += 1;
            asked_in(bytes, |id, slot| {
                // The later slots are for entities that this record only points at.
                if slot < self.plan.holder_slot() {
                    asked.push(id);
                }
            });
            for (id, property) in judge.incoming.iter_mut().flat_map(std::mem::take) {
                if searched.insert((id, property)) {
                    let mut value = Vec::new();
                    Value::Entity(id).pack(&mut value);
                    asked.extend(neighbourhood.records_with(property, &value)?);
                }
            }
            for id in asked.drain(..) {
                if reached.insert(id.owner())
                    && let Some((place, record)) = neighbourhood.record(id)?
                {
                    let mut bytes = Vec::new();
                    judge.try_facts(&record, &mut bytes)?;
                    facts.push((place, bytes));
                }
            }
        }

        // Reasons name the first of several in the order of the input.
        facts.sort_by_key(|&(place, _)| place);
        facts.iter().try_for_each(|(_, bytes)| builder.add(bytes))
    }

    pub(crate) fn index_of_one(&self, entity: &Entity, others: &[Entity]) -> io::Result<Option<Index>> {
        self.indexer().map(|indexer| indexer.of_each(others.iter().chain([entity]))).transpose()
    }
}

fn add_facts(judge: &mut Judge<'_>, record: &Entity, builder: &mut GraphBuilder<'_>) -> io::Result<()> {
    let mut facts = Vec::new();
    judge.try_facts(record, &mut facts)?;
    builder.add(&facts)
}
