//! What must be read of an entity, and what can be asked of others.

use foldhash::HashSet;
use wikibase_dump::rdf::FILE_PREDICATES;
use wikibase_dump::{Detail, Needs, PropertyId, TermKind};
use wshex_parser::ast::{Attribute, Bearer, Fact, Step, View};

use crate::Options;
use crate::comparison::Check;
use crate::plan::{Block, Braces, Expr, ExprId, Key, Leaf, Over, Part, PartId, Plan, TargetId};
use crate::truth::Interval;

/// Finds the remote targets and inverse keys that the root can reach, what all that needs of an entity, and how
/// references are to be followed. With `keeps_all`, whatever a constraint matches must be read, even where less
/// would decide it.
pub(super) fn gather(plan: &mut Plan, options: &Options, keeps_all: bool) {
    let mut walk = Walk::new(plan, keeps_all);
    walk.on_entity.push(plan.root);
    walk.on_entity.extend(plan.selector);
    walk.run();
    let mut root_needs = std::mem::take(&mut walk.needs);
    walk.seen.fill([false; 2]);
    walk.valued = Some(HashSet::default());
    walk.meets_self = false;
    walk.follow_references();
    let Walk {
        needs: mut remote_needs, remote, inverse, on_both, mut valued, uses_index, meets_self, ..
    } = walk;

    // A graph holds one answer for an entity and a shape, but with `Self` there is one for each judged entity.
    let graph_will_do = !meets_self && !options.local && (options.graph_beside_index || options.follow);
    plan.index.is_required |= uses_index || meets_self;
    plan.looks_up |= plan.index.is_required && !graph_will_do;
    if !remote.is_empty() || !inverse.is_empty() {
        remote_needs.parts();
    }
    if plan.looks_up {
        plan.index.digest = remote_needs.clone();
        for &(part, key) in &inverse {
            plan.index.properties.entry(plan.parts[part].keys[key].property).or_default().incoming = true;
        }
    }
    for &property in &on_both {
        for needs in [&mut root_needs, &mut remote_needs, &mut plan.index.digest] {
            needs.property(property, Detail::VALUES);
        }
    }
    if let Some(valued) = &mut valued {
        valued.extend(on_both);
    }
    plan.index.valued = valued;
    plan.root_needs = root_needs;
    plan.remote_needs = remote_needs;
    plan.remote = remote;
    plan.inverse = inverse;
}

/// The first part that the root cannot do without, if an entity meets it only with certain statements.
pub(super) fn find_prefilter(plan: &Plan) -> Option<(PartId, Needs)> {
    let mut expr = plan.root;
    let braces = loop {
        match &plan.exprs[expr] {
            Expr::Braces(braces) => break braces,
            Expr::Named(_) | Expr::And(_) => expr = *plan.on_same_node(expr).first()?,
            _ => return None,
        }
    };
    let id = *braces.statements.parts.first()?;
    let part = &plan.parts[id];
    if plan.index.is_required || part.is_derived || part.single?.min == 0 {
        return None;
    }
    // The same walk as for the whole root, so that the part sees the same on both readings.
    let mut walk = Walk::new(plan, false);
    walk.key((id, 0));
    walk.run();
    (walk.needs != plan.root_needs).then_some((id, walk.needs))
}

struct Walk<'a> {
    plan: &'a Plan,
    needs: Needs,
    on_entity: Vec<ExprId>,
    on_value: Vec<ExprId>,
    seen: Vec<[bool; 2]>,
    remote: Vec<TargetId>,
    inverse: Vec<(usize, usize)>,
    keeps_all: bool,
    is_remote: Vec<bool>,
    /// The properties that are read of the entity and of others alike.
    on_both: Vec<PropertyId>,
    /// The properties whose values matter, not just their statements; `None` for all.
    valued: Option<HashSet<PropertyId>>,
    uses_index: bool,
    meets_self: bool,
}

impl<'a> Walk<'a> {
    fn new(plan: &'a Plan, keeps_all: bool) -> Self {
        let (needs, on_entity, on_value, remote, inverse) = Default::default();
        Self {
            plan,
            needs,
            on_entity,
            on_value,
            seen: vec![[false; 2]; plan.exprs.len()],
            remote,
            inverse,
            keeps_all,
            is_remote: vec![false; plan.targets.len()],
            on_both: Vec::new(),
            valued: None,
            uses_index: false,
            meets_self: false,
        }
    }

    fn run(&mut self) {
        loop {
            if let Some(expr) = self.on_entity.pop() {
                self.visit_on_entity(expr);
            } else if let Some(expr) = self.on_value.pop() {
                self.visit_on_value(expr);
            } else {
                return;
            }
        }
    }

    /// Goes on into the remote targets and inverse keys, found before or on the way.
    fn follow_references(&mut self) {
        let mut targets_done = 0;
        let mut keys_done = 0;
        loop {
            if let Some(&target) = self.remote.get(targets_done) {
                self.on_entity.push(self.plan.targets[target].expr);
                targets_done += 1;
            } else if let Some(&key) = self.inverse.get(keys_done) {
                self.key(key);
                keys_done += 1;
            } else {
                return;
            }
            self.run();
        }
    }

    fn visit_on_entity(&mut self, expr: ExprId) {
        if std::mem::replace(&mut self.seen[expr][0], true) {
            return;
        }
        self.on_entity.extend(self.plan.on_same_node(expr));
        match &self.plan.exprs[expr] {
            Expr::Braces(braces) => self.braces(braces),
            Expr::Class(path) => {
                self.values_of(path.first_step);
                self.add_remote(path.outside);
            }
            Expr::Check(..) | Expr::Step(..) => self.on_value.push(expr),
            _ => {}
        }
    }

    fn visit_on_value(&mut self, expr: ExprId) {
        if std::mem::replace(&mut self.seen[expr][1], true) {
            return;
        }
        match &self.plan.exprs[expr] {
            &Expr::Named(target) if self.plan.targets[target].tests_entity => self.add_remote(target),
            Expr::Block(block) => self.inner_block(block),
            Expr::Check(check, _) => self.check(check),
            Expr::Braces(braces) => self.inner_block(&braces.statements),
            &Expr::Step(Step::Subject, inner) => self.on_entity.push(inner),
            &Expr::Step(_, inner) => self.on_value.push(inner),
            _ => self.on_value.extend(self.plan.on_same_node(expr)),
        }
    }

    fn values_of(&mut self, property: PropertyId) {
        self.needs.property(property, Detail::VALUES);
        self.valued.iter_mut().for_each(|valued| _ = valued.insert(property));
    }

    fn check(&mut self, check: &Check) {
        self.uses_index |= check.uses_index();
        match check {
            Check::Range(range) => range.from.into_iter().for_each(|other| self.values_of(other)),
            &Check::ValueOf(other) => self.values_of(other),
            Check::Fact(Fact::IsSelf) => self.meets_self = true,
            Check::Overlaps(ends) => self.on_both.extend(ends.iter().flatten()),
            _ => {}
        }
    }

    fn add_remote(&mut self, target: TargetId) {
        if !std::mem::replace(&mut self.is_remote[target], true) {
            self.remote.push(target);
        }
    }

    fn braces(&mut self, braces: &Braces) {
        for term in &braces.terms {
            self.needs.terms(term.kind, Some(&term.language));
        }
        if !braces.sitelinks.is_empty() {
            self.needs.sitelinks();
        }
        if braces.statements.allowed.is_some() {
            self.needs.every_property(Detail::VALUES);
        }
        for &part in &braces.statements.parts {
            for (index, key) in self.plan.parts[part].keys.iter().enumerate() {
                match key.inverse {
                    false => self.key((part, index)),
                    true if self.inverse.contains(&(part, index)) => {}
                    true => self.inverse.push((part, index)),
                }
            }
        }
    }

    fn key(&mut self, (part, index): (usize, usize)) {
        let plan = self.plan;
        let (part, key) = (&plan.parts[part], &plan.parts[part].keys[index]);
        let leaves = key.leaves.iter().map(|&leaf| &part.leaves[leaf as usize]);
        let detail = leaves.fold(Detail::VALUES, |detail, leaf| detail | leaf.detail());
        let tests_value = |leaf: &Leaf| leaf.value != super::ANY || leaf.looks_around;
        let has_tests = key.leaves.iter().any(|&leaf| tests_value(&part.leaves[leaf as usize]));

        match &mut self.valued {
            Some(valued) if key.derived.is_none() => {
                if has_tests || key.truthy || key.inverse {
                    valued.insert(key.property);
                }
            }
            _ if matches!(key.derived.as_ref().map(|derived| &derived.over), Some(Over::Attribute(_))) => {}
            all => *all = None,
        }
        match key.derived.as_ref().map(|derived| &derived.over) {
            _ if key.derived.as_ref().is_some_and(|derived| derived.view == View::Anywhere) => {
                _ = self.needs.anywhere(key.property)
            }
            None | Some(Over::Property) => _ = self.needs.property(key.property, detail),
            Some(Over::Others(_)) => _ = self.needs.every_property(detail),
            Some(&Over::Attribute(attribute)) => self.attribute(attribute, part),
            Some(Over::Rdf(name)) => self.predicate(name),
        }
        self.values(part, key);
    }

    fn attribute(&mut self, attribute: Attribute, part: &Part) {
        let one_will_do = !self.keeps_all
            && part.single == Some(Interval { min: 1, ..Interval::ANY })
            && part.leaves[0].value == super::ANY;
        match attribute {
            Attribute::Term(kind) if one_will_do => self.needs.any_term(kind),
            Attribute::Term(kind) => self.needs.terms(kind, None),
            Attribute::Forms | Attribute::Senses => self.needs.parts(),
            Attribute::SiteLink => self.needs.sitelinks().metadata(),
            _ if attribute.bearer() == Bearer::Entity => self.needs.metadata(),
            _ => return,
        };
    }

    fn predicate(&mut self, name: &str) {
        self.needs.metadata();
        match name {
            "rdf:type" => _ = self.needs.every_property(Detail::VALUES),
            "rdfs:label" => [TermKind::Label, TermKind::Lemma, TermKind::Representation, TermKind::Gloss]
                .into_iter()
                .for_each(|kind| _ = self.needs.terms(kind, None)),
            "schema:caption" => _ = self.needs.terms(TermKind::Label, None),
            _ if FILE_PREDICATES.contains(&name) => {}
            _ => _ = self.needs.include(&Needs::everything()),
        }
    }

    fn values(&mut self, part: &Part, key: &Key) {
        key.derived
            .iter()
            .flat_map(|derived| derived.normalizers)
            .flatten()
            .for_each(|target| self.add_remote(target));
        for leaf in key.leaves.iter().map(|&leaf| &part.leaves[leaf as usize]) {
            self.on_value.push(leaf.value);
            leaf.blocks().for_each(|block| self.inner_block(block));
        }
    }

    /// A block inside a statement, which is read with it.
    fn inner_block(&mut self, block: &Block) {
        for part in block.parts.iter().map(|&part| &self.plan.parts[part]) {
            part.keys.iter().for_each(|key| self.values(part, key));
        }
    }
}

impl Leaf {
    /// How much of a statement it looks at.
    pub fn detail(&self) -> Detail {
        if self.looks_around {
            return Detail::ALL;
        }
        let qualifiers = if self.qualifiers.is_some() { Detail::QUALIFIERS } else { Detail::VALUES };
        qualifiers | if self.references.is_some() { Detail::REFERENCES } else { Detail::VALUES }
    }
}
