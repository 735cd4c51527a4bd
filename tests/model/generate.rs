//! Random schemas and entities over a few ids, so that most tests get past their first constraint.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub const SHAPES: usize = 3;
pub const ITEMS: u32 = 5;

/// What a schema may use beside the core of the language.
#[derive(Clone, Copy)]
pub struct Features {
    /// References, inline shapes, class paths and incoming statements.
    pub references: bool,
    /// `Self`, `Unique`, `ValueOf` and their kin.
    pub comparisons: bool,
    /// Whether shapes keep to the forms that a store can test column by column.
    pub is_flat: bool,
}

pub struct Schemas<'a> {
    pub random: &'a mut Rng,
    pub features: Features,
}

impl Schemas<'_> {
    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.random.usize(..choices.len())]
    }

    fn chance(&mut self, one_in: u8) -> bool {
        self.random.u8(..one_in) == 0
    }

    /// Entities are judged against `<Root>`, which nothing refers to.
    pub fn schema(&mut self) -> String {
        if self.features.is_flat {
            return self.flat_schema();
        }
        let mut shapes: Vec<String> = (0..SHAPES).map(|_| self.top()).collect();
        let mut root = if self.chance(5) { self.filed_shape() } else { shapes[0].clone() };
        let mut text = String::new();
        if self.chance(4) {
            // The model tries every split, so the shapes of a family stay small.
            let is_restricted = !self.features.references && !self.features.comparisons && self.chance(2);
            let member = |this: &mut Self| if is_restricted { this.plain_shape() } else { this.shape(0) };
            shapes[1] = member(self);
            if is_restricted {
                shapes[1] += &format!(" AND {}", self.plain_shape());
            }
            shapes[2] = format!("EXTENDS @<S1> {}", member(self));
            if self.chance(2) {
                root = format!("EXTENDS @<S1> {}", member(self));
            }
            text += self.pick(&["", "", "ABSTRACT "]);
        }
        format!(
            "start = @<Root>\n{text}<S1> {}\n<S2> {}\n<S0> {}\n<Root> {root}\n",
            shapes[1], shapes[2], shapes[0]
        )
    }

    /// Each shape refers mostly to those before it.
    fn flat_schema(&mut self) -> String {
        let mut text = "start = @<Root>\n".to_owned();
        for (earlier, name) in ["S0", "S1", "S2", "Root"].into_iter().enumerate() {
            let class = self.pick(&["", "", "", "", "InstanceOf [ :Q1 :Q2 :Q3 ] AND "]);
            let extra =
                self.pick(&["", "EXTRA :P31 Truthy :P31 ", "EXTRA :P31 :P279 Truthy :P31 Truthy :P279 "]);
            let terms = self.pick(&["", "", "", "Label (en -> .) ", "Alias (en -> .) ", "Label (de -> .) "]);
            let alias = self.pick(&["", "", "", " ; Alias . +"]);
            let first = self.flat_constraint(":P31", earlier);
            let second = self.flat_constraint(":P279", earlier);
            text += &format!("<{name}> {class}{extra}{terms}{{ {first} ; {second}{alias} }}\n");
        }
        text
    }

    fn flat_constraint(&mut self, property: &str, earlier_shapes: usize) -> String {
        let view = self.pick(&["", "Truthy "]);
        let mut value = self.simple_value().to_owned();
        if earlier_shapes > 0 && self.chance(2) {
            let among = if self.chance(8) { SHAPES } else { earlier_shapes };
            value =
                format!("{}@<S{}>", self.pick(&["", "", "NOT ", "[ :Q1 ] OR "]), self.random.usize(..among));
        }
        let rank = if view.is_empty() && self.chance(4) { "BestRank" } else { "" };
        format!(
            "{view}{property} {value} {} {rank}",
            self.pick(&["", "?", "?", "*", "*", "*", "+", "{0,2}", "{2}"])
        )
    }

    /// One of the forms that a checker files under a property or a class.
    fn filed_shape(&mut self) -> String {
        if self.features.references && self.chance(4) {
            return format!("NOT InstanceOf [ :Q1 :Q2 ] OR {}", self.shape(1));
        }
        let mut tests = Vec::new();
        for property in [":P31", ":P279"] {
            let view = self.pick(&["", "", "Truthy ", "Anywhere "]);
            let excuse = self.pick(&[
                "",
                " OR NoValue",
                " OR AsQualifier",
                " OR DeprecatedRank",
                " OR Subject [ :Q1 ]",
            ]);
            let test = if self.features.comparisons && self.chance(2) {
                self.constraint_test()
            } else {
                self.value(1)
            };
            tests.push(format!("{view}{property} ( {test} ){excuse} *"));
        }

        format!("{{ {} }}", tests.join(" ; "))
    }

    /// The tests that a checker settles for many statements at once.
    fn constraint_test(&mut self) -> String {
        match self.random.u8(..5) {
            0 if self.features.references => format!("Subject ( {} )", self.class_path()),
            1 => format!("NOT Subject {}", self.plain_shape()),
            2 => self.pick(&["Peers (:P31) {1}", "BestPeers ?", "ValuedPeers {2,}"]).to_owned(),
            3 => self.pick(&["Subject { :P279 . + }", "NOT Subject { :P31 . + }"]).to_owned(),
            _ => format!("Subject {}", self.plain_shape()),
        }
    }

    fn top(&mut self) -> String {
        match self.random.u8(..14) {
            0 => format!("{} OR {}", self.shape(2), self.shape(2)),
            1 => format!("{} AND {}", self.shape(2), self.shape(2)),
            2 => format!("NOT {}", self.shape(2)),
            3 if self.features.references => self.class_path(),
            4 if self.features.comparisons => {
                format!("{} {}", self.pick(&["Self OR", "Exists AND"]), self.shape(1))
            }
            _ => self.shape(2),
        }
    }

    fn class_path(&mut self) -> String {
        let path = self.pick(&["InstanceOf", "SubclassOf", "NOT SubclassOf", "Path (:P279 :P31)"]);
        format!("{path} {}", self.pick(&["[ :Q1 :Q2 ]", "[ :Q3 ]"]))
    }

    fn plain_shape(&mut self) -> String {
        let extra = self.pick(&["", "EXTRA :P31 "]);
        format!(
            "{extra}{{ {} {} {} }}",
            self.pick(&[":P31", ":P31", ":P279"]),
            self.simple_value(),
            self.count()
        )
    }

    fn shape(&mut self, depth: u8) -> String {
        let closed = if self.chance(12) { "CLOSED " } else { "" };
        let extra =
            self.pick(&["", "EXTRA :P31 ", "EXTRA :P31 :P279 ", "EXTRA :P279 Truthy :P31 Truthy :P279 "]);
        let terms = if self.chance(10) {
            self.pick(&["Label (en -> /^a/) ", "Alias (en -> /^a/ {0,1}) ", "Alias (en -> /^a/) "])
        } else {
            ""
        };
        let amounts = if self.features.comparisons && self.chance(8) {
            self.pick(&[
                " ; :P2 Range (2, 4) *",
                " ; :P2 Units (:Q1) *",
                " ; :P2 Range (0, 1 :Q2) From :P2 *",
            ])
        } else {
            ""
        };
        format!("{closed}{extra}{terms}{{ {}{amounts} }}", self.triples(depth, false))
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
        let (property, value, count) = (self.pick(&[":P31", ":P279"]), self.value(depth), self.count());
        let inverse = if self.features.references && !snaks && self.chance(10) { "^" } else { "" };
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

    fn simple_value(&mut self) -> &'static str {
        self.pick(&[
            ".",
            ".",
            "Item",
            "[ :Q1 :Q2 ]",
            "[ :Q2 :Q3 :Q4 ]",
            "NOT [ :Q1 ]",
            "SomeValue OR [ :Q3 ]",
            "NOT NoValue",
        ])
    }

    fn comparison(&mut self) -> String {
        let test = self.pick(&[
            "Self",
            "Self",
            "Exists",
            "ValueOf :P31",
            "ValueOf :P279",
            "Unique",
            "Unique (:P31)",
            "Unique (:P31 :P279)",
            "Peers (:P31) {1}",
            "BestPeers ?",
            "ValuedPeers (All) {2,}",
            "OnCycle",
            "LeadsCycle",
            "Overlaps (:P3) (:P4)",
        ]);
        format!("{}( {test} )", self.pick(&["", "", "NOT "]))
    }

    /// Inline shapes nest no deeper than `depth`.
    fn value(&mut self, depth: u8) -> String {
        let Features { references, comparisons, .. } = self.features;
        if comparisons && self.chance(3) {
            return match self.random.u8(..8) {
                0 if depth > 0 => format!("Subject {}", self.plain_shape()),
                1 => format!("{} OR {}", self.comparison(), self.value(0)),
                2 if references => {
                    format!("EXTRA :P31 Truthy :P31 {{ {}:P31 Self + }}", self.pick(&["", "Truthy "]))
                }
                _ => self.comparison(),
            };
        }
        if !references || self.chance(3) {
            return self.simple_value().to_owned();
        }
        let target = match self.random.u8(..8) {
            0 if depth > 0 => format!("( {} )", self.shape(0)),
            1 => format!("( {} )", self.class_path()),
            _ => format!("@<S{}>", self.random.usize(..SHAPES)),
        };
        format!("{}{target}", self.pick(&["", "", "", "NOT ", "[ :Q1 ] OR "]))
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

/// With `has_measures`, it may have amounts, the conversion of a unit, and a start and an end.
pub fn entity(random: &mut Rng, number: u32, most_statements: usize, has_measures: bool) -> Value {
    let statement = |random: &mut Rng| {
        let rank = ["normal", "normal", "normal", "preferred", "deprecated"][random.usize(..5)];
        let references: Value =
            (0..random.usize(..3)).map(|_| json!({"snaks": by_property(random, 1, snak)})).collect();
        json!({"mainsnak": snak(random), "rank": rank, "qualifiers": by_property(random, 1, snak), "references": references})
    };
    let mut term = || json!({"value": if random.bool() { "a" } else { "b" }});
    let (label, aliases) = (term(), [term(), term()]);
    let aliases = &aliases[..random.usize(..3)];
    let mut claims = by_property(random, most_statements, statement);
    if has_measures {
        for (property, make) in
            [("P2", amount as fn(&mut Rng) -> Value), ("P2370", amount), ("P3", year), ("P4", year)]
        {
            let count = random.usize(..if property == "P2" { 3 } else { 2 });
            claims[property] =
                (0..count).map(|_| json!({"mainsnak": make(random), "rank": "normal"})).collect();
        }
    }
    json!({"id": format!("Q{number}"), "labels": {"en": label}, "aliases": {"en": aliases}, "claims": claims})
}

fn amount(random: &mut Rng) -> Value {
    let unit = format!("http://www.wikidata.org/entity/Q{}", random.u32(1..=3));
    let amount = format!("+{}", random.u32(1..4));
    json!({"snaktype": "value", "datavalue": {"type": "quantity", "value": {"amount": amount, "unit": unit}}})
}

fn year(random: &mut Rng) -> Value {
    let time = format!("+{}-00-00T00:00:00Z", random.u32(2000..2004));
    let value =
        json!({"time": time, "precision": 9, "calendarmodel": "http://www.wikidata.org/entity/Q1985727"});
    json!({"snaktype": "value", "datavalue": {"type": "time", "value": value}})
}
