//! One shape of a schema with its options: what to read, which passes to make, and the judges that make them.

use std::io;

use foldhash::HashMap;
use wikibase_dump::{Detail, Entity, EntityId, Needs, PropertyId, WIKIDATA_ENTITIES};

use crate::plan::Plan;
use crate::{Cause, GraphBuilder, Index, Indexer, Judge, Judgement, Options, Outcome, Reason, Spool, Units};

/// One shape of a schema, ready to judge entities. Threads can share it.
pub struct Validator {
    pub(crate) plan: Plan,
    pub(crate) options: Options,
    pub(crate) index: Index,
    /// Empty on another Wikibase.
    pub(crate) everyday_units: Units,
    /// The property that leads from a unit to its standard unit.
    pub(crate) conversion: Option<PropertyId>,
}

/// Wikidata's "conversion to SI unit".
const CONVERSION: PropertyId = PropertyId(2370);

impl Validator {
    pub(crate) fn new(plan: Plan, options: Options) -> Self {
        let is_wikidata = plan.namespace == WIKIDATA_ENTITIES && !options.is_other_wikibase;
        let everyday_units =
            if is_wikidata && plan.index.is_required { Units::everyday() } else { Units::default() };
        let conversion = options.conversion.or(is_wikidata.then_some(CONVERSION));
        Self { plan, options, index: Index::default(), everyday_units, conversion }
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
        if !plan.looks_up {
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
        let own_index = self.index_of_one(entity, others)?;
        let index = own_index.as_ref().unwrap_or(&self.index);
        let mut judge = Judge::new(self, index);
        let mut outcome = Outcome::default();
        let mut residue = Vec::new();
        let mut judgement = judge.judge(entity, entity, &mut outcome, &mut residue)?;
        if judgement == Judgement::Pending {
            let mut builder = GraphBuilder::over(self, index);
            if self.plan.inverse.is_empty() {
                add_what_is_reached(&mut judge, entity, others, &mut builder)?;
            } else {
                // Any of them may point at it.
                for record in others.iter().chain([entity]) {
                    add_facts(&mut judge, record, &mut builder)?;
                }
            }
            judgement = builder.settle()?.finish(&residue, &mut outcome)?;
        }
        Ok((judgement == Judgement::Decided).then_some(outcome))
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

/// Adds the facts of the records that the last judged entity leads to, and of no others.
fn add_what_is_reached(
    judge: &mut Judge<'_>,
    entity: &Entity,
    others: &[Entity],
    builder: &mut GraphBuilder<'_>,
) -> io::Result<()> {
    let mut unreached = HashMap::<EntityId, Vec<&Entity>>::default();
    for record in others.iter().chain([entity]) {
        unreached.entry(record.id().owner()).or_default().push(record);
    }
    let mut facts = Vec::new();
    let mut asked = Vec::new();
    judge.asks(&mut facts);
    builder.add_and_list(&facts, |id| asked.push(id))?;
    while let Some(id) = asked.pop() {
        for record in unreached.remove(&id.owner()).unwrap_or_default() {
            facts.clear();
            judge.try_facts(record, &mut facts)?;
            builder.add_and_list(&facts, |id| asked.push(id))?;
        }
    }
    Ok(())
}
