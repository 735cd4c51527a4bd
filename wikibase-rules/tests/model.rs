//! The engine against naive iteration, on seeded random rules and graphs.

#![allow(clippy::unwrap_used, reason = "a test may panic")]

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};
use wikibase_dump::{Amendment, Entity, PropertyId};
use wikibase_rules::{Builder, Closure, Goal, Rules};
use wshex_parser::Sources;

const ENTITIES: [&str; 9] = ["Q1", "Q2", "Q3", "Q4", "Q5", "P1", "P2", "P3", "P4"];
const DECLARATIONS: &str = "BLEND :P580 Later, :P582 Earlier WHERE Possibly :P580 <= :P582 ADDITIVE :P9\n";

type Triple = [&'static str; 3];
type Bindings = BTreeMap<&'static str, &'static str>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Fact {
    triple: Triple,
    /// 0 and 9999 are open ends.
    years: (u32, u32),
    is_marked: bool,
}

struct Rule {
    body: Vec<Triple>,
    /// For a denial, what is negated.
    head: Triple,
}

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

fn random_rule(rng: &mut Rng) -> Rule {
    let [a, b] = [(); 2].map(|()| pick(rng, &ENTITIES[5..]));
    let (body, head) = match rng.u8(..12) {
        0 | 1 => (vec![["?x", a, "?y"], ["?y", b, "?z"]], ["?x", a, "?z"]),
        2 | 3 => (vec![["?y", a, "?z"], ["?x", a, "?y"]], ["?x", a, "?z"]),
        4 => (vec![["?x", a, "?y"]], ["?x", b, "?y"]),
        5 => (vec![["?p", a, "?q"], ["?x", "?p", "?y"]], ["?x", "?q", "?y"]),
        6 => (vec![["?p", a, "Q1"], ["?x", "?p", "?y"], ["?y", "?p", "?z"]], ["?x", "?p", "?z"]),
        _ => {
            let node = |rng: &mut Rng| pick(rng, &["?x", "?x", "?x", "?y", "?y", "?z", "?p", "Q1", "Q2"]);
            let property = |rng: &mut Rng| pick(rng, &["P1", "P2", "P3", "P4", a, "?p"]);
            let body: Vec<_> = (0..rng.usize(1..4)).map(|_| [node(rng), property(rng), node(rng)]).collect();
            let nodes: Vec<_> = body.iter().flat_map(|atom| [atom[0], atom[2]]).collect();
            let head = [pick(rng, &nodes), if rng.bool() { b } else { body[0][1] }, pick(rng, &nodes)];
            (body, head)
        }
    };
    Rule { body, head }
}

fn random_fact(rng: &mut Rng) -> Fact {
    let nodes = if rng.u8(..4) == 0 { &ENTITIES[..] } else { &ENTITIES[..5] };
    let mut year = |open| if rng.u8(..6) == 0 { rng.u32(1901..1904) } else { open };
    let years = (year(0), year(9999));
    Fact {
        triple: [pick(rng, nodes), pick(rng, &ENTITIES[5..]), pick(rng, nodes)],
        years,
        is_marked: rng.u8(..10) == 0,
    }
}

fn spell(triple: &Triple) -> String {
    triple.map(|word| if word.starts_with('?') { word.to_owned() } else { format!(":{word}") }).join(" ")
}

fn text(rules: &[Rule], denial: &Rule) -> String {
    let body = |rule: &Rule| rule.body.iter().map(spell).collect::<Vec<_>>().join(" ; ");
    let each = rules
        .iter()
        .enumerate()
        .map(|(at, rule)| format!("<r{at}> IF {{ {} }} THEN {{ {} }}\n", body(rule), spell(&rule.head)));
    format!(
        "{DECLARATIONS}{}<d> NEVER {{ {} ; NOT {} }}",
        each.collect::<String>(),
        body(denial),
        spell(&denial.head)
    )
}

fn unify(pattern: Triple, triple: Triple, bindings: &Bindings) -> Option<Bindings> {
    let mut bindings = bindings.clone();
    let fits = |(word, own): (&'static str, _)| {
        own == if word.starts_with('?') { *bindings.entry(word).or_insert(own) } else { word }
    };
    pattern.into_iter().zip(triple).all(fits).then_some(bindings)
}

/// Each match, with its first premise's triple and the qualifiers of all.
fn matches(body: &[Triple], facts: &BTreeSet<Fact>) -> BTreeSet<(Bindings, Fact)> {
    let mut found =
        BTreeSet::from([(Bindings::new(), Fact { triple: [""; 3], years: (0, 9999), is_marked: false })]);
    for (at, &pattern) in body.iter().enumerate() {
        let extend = |((bindings, sum), fact): (&(Bindings, Fact), &Fact)| {
            let (years, triple) = (
                (sum.years.0.max(fact.years.0), sum.years.1.min(fact.years.1)),
                if at == 0 { fact.triple } else { sum.triple },
            );
            Some((
                unify(pattern, fact.triple, bindings)?,
                Fact { triple, years, is_marked: sum.is_marked || fact.is_marked },
            ))
        };
        found = found
            .iter()
            .flat_map(|partial| facts.iter().map(move |fact| (partial, fact)))
            .filter_map(extend)
            .collect();
    }
    found
}

fn fill(pattern: Triple, bindings: &Bindings) -> Triple {
    pattern.map(|word| bindings.get(word).copied().unwrap_or(word))
}

fn naive_closure(rules: &[Rule], mut facts: BTreeSet<Fact>) -> BTreeSet<Fact> {
    loop {
        let count = facts.len();
        for rule in rules {
            let conclusions = matches(&rule.body, &facts)
                .into_iter()
                .map(|(bindings, sum)| Fact { triple: fill(rule.head, &bindings), ..sum });
            facts.extend(
                conclusions.filter(|fact| fact.years.0 <= fact.years.1 && fact.triple[1].starts_with('P')),
            );
        }
        if facts.len() == count {
            return facts;
        }
    }
}

fn covers(a: &Fact, b: &Fact) -> bool {
    a.triple == b.triple && a.years.0 <= b.years.0 && a.years.1 >= b.years.1 && (a.is_marked || !b.is_marked)
}

fn entity(id: &str, facts: &BTreeSet<Fact>) -> String {
    let snak = |kind, value| json!({"snaktype": "value", "datavalue": {"type": kind, "value": value}});
    let mut claims = BTreeMap::<_, Vec<Value>>::new();
    for fact in facts.iter().filter(|fact| fact.triple[0] == id) {
        let mut statement =
            json!({"mainsnak": snak("wikibase-entityid", json!({"id": fact.triple[2]})), "qualifiers": {}});
        for (property, year) in
            [("P580", fact.years.0), ("P582", fact.years.1)].into_iter().filter(|(_, year)| year % 9999 > 0)
        {
            let time = json!({"time": format!("+{year}-00-00T00:00:00Z"), "precision": 9, "calendarmodel": "Q1985727"});
            statement["qualifiers"][property] = json!([snak("time", time)]);
        }
        if fact.is_marked {
            statement["qualifiers"]["P9"] = json!([snak("string", json!("m"))]);
        }
        claims.entry(fact.triple[1]).or_default().push(statement);
    }
    json!({"id": id, "claims": claims}).to_string()
}

fn describe(fact: &Fact) -> BTreeSet<String> {
    let times = [(580, fact.years.0), (582, fact.years.1)].into_iter().filter(|(_, year)| year % 9999 > 0);
    let times = times.map(|(property, year)| format!("P{property} the year {year}"));
    times.chain([fact.triple.join(" ")]).chain(fact.is_marked.then(|| "P9 \"m\"".to_owned())).collect()
}

fn close(text: &str, lines: &[String], goal: &Goal) -> (Closure, Vec<Entity>) {
    let mut sources = Sources::default();
    let file = sources.add("rules", text);
    let (rules, diagnostics) = Rules::parse(&mut sources, &[file], false);
    assert!(rules.is_some(), "{text}\n{diagnostics:?}");
    let entities: Vec<_> = lines.iter().map(|line| Entity::from_json(line.as_bytes()).unwrap()).collect();
    (Builder::new(rules.unwrap().into(), goal.clone()).unwrap().of(&entities).unwrap(), entities)
}

fn rounds(test: impl Fn(&mut Rng, &[Rule], &Rule, &BTreeSet<Fact>, &[String])) {
    for seed in 0..1500 {
        let rng = &mut Rng::with_seed(seed);
        let rules: Vec<_> = (0..rng.usize(1..5)).map(|_| random_rule(rng)).collect();
        // Without guards, so that the statement to report is the first.
        let denial =
            std::iter::repeat_with(|| random_rule(rng)).find(|rule| rule.body[0][0] != "?p").unwrap();
        let facts = (0..rng.usize(3..16)).map(|_| random_fact(rng)).collect();
        test(rng, &rules, &denial, &facts, &ENTITIES.map(|id| entity(id, &facts)));
    }
}

#[test]
fn the_engine_infers_and_denies_what_naive_iteration_does() {
    rounds(|rng, rules, denial, stated, lines| {
        let (mut goal, only) = (Goal::default(), rng.bool().then(|| rng.u32(1..5)));
        (goal.properties, goal.denies, goal.explains) =
            (only.map(|number| vec![PropertyId(number)]), rng.bool(), rng.bool());
        let (all, text) = (naive_closure(rules, stated.clone()), text(rules, denial));
        let is_new = |fact: &&Fact| {
            !stated.contains(fact) && !all.iter().any(|other| other != *fact && covers(other, fact))
        };
        let is_wanted = |fact: &&Fact| only.is_none_or(|number| fact.triple[1] == format!("P{number}"));
        let expected: BTreeSet<_> = all.iter().filter(is_new).filter(is_wanted).map(describe).collect();
        let is_denied = |(bindings, _): &(Bindings, Fact)| {
            let negated = fill(denial.head, bindings);
            goal.denies && negated[1].starts_with('P') && all.iter().all(|fact| fact.triple != negated)
        };
        let denied: BTreeSet<_> = matches(&denial.body, &all)
            .into_iter()
            .filter(is_denied)
            .map(|(_, first)| first.triple.join(" "))
            .collect();

        let (closure, entities) = close(&text, lines, &goal);
        let (mut reasoner, mut inferred, mut reported) =
            (closure.reasoner(), BTreeSet::new(), BTreeSet::new());
        for entity in &entities {
            reasoner.run(entity).unwrap();
            inferred.extend(
                reasoner
                    .conclusions()
                    .map(|new| new.to_string().split(", ").map(str::to_owned).collect::<BTreeSet<_>>()),
            );
            reported.extend(
                reasoner
                    .matches()
                    .0
                    .iter()
                    .map(|found| format!("{} {} {}", entity.id(), found.property, found.value)),
            );
        }
        assert_eq!((inferred, reported), (expected, denied), "{text}\n{goal:?}\n{stated:?}");
    });
}

#[test]
fn inferring_twice_adds_nothing() {
    rounds(|_, rules, denial, _, lines| {
        let (text, mut goal) = (text(rules, denial), Goal::default());
        goal.explains = true;
        let infer = |lines: &[String]| -> Vec<String> {
            let (closure, entities) = close(&text, lines, &goal);
            let mut reasoner = closure.reasoner();
            let amended = |(entity, line): (&Entity, &String)| {
                let (mut amendment, mut json) = (Amendment::default(), Vec::new());
                reasoner.run(entity).unwrap();
                reasoner.amend(entity, true, &mut amendment);
                amendment.write(line.as_bytes(), &mut json).unwrap();
                String::from_utf8(json).unwrap()
            };
            entities.iter().zip(lines).map(amended).collect()
        };
        let once = infer(lines);
        assert_eq!(infer(&once), once, "{text}");
    });
}
