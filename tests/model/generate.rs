//! Random schemas and entities over a few ids, so that most tests get past their first constraint.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub const SHAPES: usize = 3;
pub const ITEMS: u32 = 5;

pub struct Schemas<'a> {
    pub random: &'a mut Rng,
    /// Whether tests may reach other entities.
    pub references: bool,
}

impl Schemas<'_> {
    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.random.usize(..choices.len())]
    }

    fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    pub fn schema(&mut self) -> String {
        (0..SHAPES).map(|index| format!("<S{index}> {}\n", self.top())).collect()
    }

    fn top(&mut self) -> String {
        match self.random.u8(..12) {
            0 => format!("{} OR {}", self.shape(), self.shape()),
            1 => format!("{} AND {}", self.shape(), self.shape()),
            2 => format!("NOT {}", self.shape()),
            3 if self.references => {
                format!("{} [ :Q1 :Q2 ]", self.pick(&["InstanceOf", "SubclassOf", "NOT SubclassOf"]))
            }
            _ => self.shape(),
        }
    }

    fn shape(&mut self) -> String {
        let closed = if self.chance(12) { "CLOSED " } else { "" };
        let extra =
            self.pick(&["", "EXTRA :P31 ", "EXTRA :P31 :P279 ", "EXTRA :P279 Truthy :P31 Truthy :P279 "]);
        let terms = if self.chance(10) {
            self.pick(&["Label (en -> /^a/) ", "Alias (en -> /^a/ {0,1}) ", "Alias (en -> /^a/) "])
        } else {
            ""
        };
        format!("{closed}{extra}{terms}{{ {} }}", self.triples(2, false))
    }

    fn count(&mut self) -> &'static str {
        self.pick(&["", "?", "*", "*", "*", "+", "{0,2}", "{2}", "{0}"])
    }

    fn triples(&mut self, depth: u8, snaks: bool) -> String {
        if depth > 0 && self.chance(if snaks { 4 } else { 2 }) {
            let (first, second) = (self.triples(depth - 1, snaks), self.triples(depth - 1, snaks));
            let count = if self.chance(3) { self.count() } else { "" };
            return format!("( {first} {} {second} ) {count}", self.pick(&[";", ";", "|"]));
        }
        let (property, value, count) = (self.pick(&[":P31", ":P279"]), self.value(), self.count());
        let inverse = if self.references && !snaks && self.chance(10) { "^" } else { "" };
        match self.random.u8(..12) {
            _ if snaks => format!("{property} {value} {count}"),
            0 | 1 => format!("Truthy {inverse}{property} {value} {count}"),
            2 | 3 => format!("{inverse}{property} {value} {} {count}", self.block()),
            4 => format!(
                "{inverse}{property} {value} {count} {}References {} {}",
                self.pick(&["", "", "All "]),
                self.block(),
                self.count()
            ),
            5 => format!(
                "{inverse}{property} {value} {count} {}",
                self.pick(&["BestRank", "NormalRank DeprecatedRank"])
            ),
            _ => format!("{inverse}{property} {value} {count}"),
        }
    }

    fn block(&mut self) -> String {
        let (extra, inner) = (self.pick(&["", "EXTRA :P31"]), self.triples(1, true));
        if self.chance(4) { format!("{extra} [| {inner} |]") } else { format!("{extra} {{| {inner} |}}") }
    }

    fn value(&mut self) -> String {
        if !self.references || self.chance(3) {
            return self
                .pick(&[
                    ".",
                    ".",
                    "Item",
                    "[ :Q1 :Q2 ]",
                    "[ :Q2 :Q3 :Q4 ]",
                    "NOT [ :Q1 ]",
                    "SomeValue OR [ :Q3 ]",
                    "NOT NoValue",
                ])
                .to_owned();
        }
        let reference = format!("@<S{}>", self.random.usize(..SHAPES));
        format!("{}{reference}", self.pick(&["", "", "", "NOT ", "[ :Q1 ] OR "]))
    }
}

fn snak(random: &mut Rng) -> Value {
    match random.u8(..14) {
        0 => json!({"snaktype": "novalue"}),
        1 => json!({"snaktype": "somevalue"}),
        _ => {
            json!({"snaktype": "value", "datavalue": {"type": "wikibase-entityid", "value": {"id": format!("Q{}", random.u32(1..=ITEMS))}}})
        }
    }
}

fn by_property(random: &mut Rng, most: usize, make: fn(&mut Rng) -> Value) -> Value {
    let groups = ["P31", "P279"]
        .map(|property| (property.to_owned(), (0..random.usize(..=most)).map(|_| make(random)).collect()));
    Map::from_iter(groups).into()
}

pub fn entity(random: &mut Rng, number: u32, most_statements: usize) -> Value {
    let statement = |random: &mut Rng| {
        let rank = ["normal", "normal", "normal", "preferred", "deprecated"][random.usize(..5)];
        let references: Value =
            (0..random.usize(..3)).map(|_| json!({"snaks": by_property(random, 1, snak)})).collect();
        json!({"mainsnak": snak(random), "rank": rank, "qualifiers": by_property(random, 1, snak), "references": references})
    };
    let mut term = || json!({"value": if random.bool() { "a" } else { "b" }});
    let (label, aliases) = (term(), [term(), term()]);
    let aliases = &aliases[..random.usize(..3)];
    json!({"id": format!("Q{number}"), "labels": {"en": label}, "aliases": {"en": aliases}, "claims": by_property(random, most_statements, statement)})
}
