//! What makes a snak a violation, for each type.

use wikibase_dump::{PropertyId, TermKind};

use super::{Pattern, entities, kind_pattern, quoted};
use crate::definition::{Classes, Context, List, Rule, Side};

fn exists(pattern: impl AsRef<str>) -> String {
    format!("EXISTS {{ {} }}", pattern.as_ref())
}

fn absent(pattern: impl AsRef<str>) -> String {
    format!("NOT {}", exists(pattern))
}

fn variable(side: Side) -> &'static str {
    if side == Side::Subject { "?entity" } else { "?value" }
}

/// A property path from an entity to its classes.
fn class_path([instance_of, subclass_of]: [PropertyId; 2], classes: &Classes) -> String {
    let steps = [(classes.by_instance, instance_of), (classes.by_subclass, subclass_of)]
        .into_iter()
        .filter(|(is_used, _)| *is_used);
    format!(
        "({})/wdt:{subclass_of}*",
        steps.map(|(_, step)| format!("wdt:{step}")).collect::<Vec<_>>().join("|")
    )
}

impl Pattern<'_> {
    /// The last lines of the group.
    pub(super) fn condition(&self) -> Vec<String> {
        let statement = self.statement;
        let test = match &self.definition.rule {
            Rule::SingleValue(separators) => self.has_peer(separators),
            Rule::MultiValue(separators) => format!("!({})", self.has_peer(separators)),
            Rule::SingleBestValue(separators) => self.has_two_best(separators),
            Rule::Distinct(separators) => self.has_rival(separators),
            Rule::OneOf(list) => format!("!{}", self.matches("?value", list)),
            Rule::NoneOf(list) => self.matches("?value", list),
            Rule::Format(pattern) => format!(
                "!{} || !REGEX({}, {})",
                self.is_text(),
                Self::TEXT,
                quoted(&format!("^({pattern})$"))
            ),
            Rule::CommonsLink(namespace, is_carried) => self.is_bad_link(namespace, *is_carried),
            Rule::Range(limits, datatype) => return self.out_of_range(limits, *datatype),
            Rule::Difference { other, limits, in_years } => return self.too_far(*other, limits, *in_years),
            Rule::Integer => exists(format!(
                "{} {} ?node . ?node wikibase:quantityAmount|wikibase:quantityLowerBound|wikibase:quantityUpperBound ?number FILTER(?number != FLOOR(?number))",
                self.holder,
                self.full()
            )),
            Rule::NoBounds => exists(format!(
                "{} {} ?node . ?node wikibase:quantityLowerBound|wikibase:quantityUpperBound ?bound",
                self.holder,
                self.full()
            )),
            Rule::Units(list) => self.has_other_unit(list),
            Rule::Requires(side, property, list) => {
                absent(self.statement_of(variable(*side), *property, list))
            }
            Rule::Conflicts(property, list) => exists(format!(
                "{} {}",
                self.statement_of("?entity", *property, list),
                Self::is_live("?other")
            )),
            Rule::LinksBack(property) => {
                absent(format!("?value p:{property} ?other . ?other ps:{property} ?entity"))
            }
            Rule::Contemporary => self.is_anachronism(),
            Rule::Class(side, classes) => absent(format!(
                "{} {} ?class FILTER(?class IN ({}))",
                variable(*side),
                class_path(self.ids.class_steps(), classes),
                entities(&classes.classes, "wd", ", ")
            )),
            Rule::AllowedQualifiers(allowed) => self.has_other_qualifier(allowed),
            Rule::RequiredQualifier(property) => format!(
                "{} && !({})",
                absent(format!("{statement} pq:{property} ?qualifier")),
                self.has_no_value_qualifier(*property)
            ),
            Rule::QualifierOneOf(property, list) => {
                let valued = exists(format!(
                    "{statement} pq:{property} ?qualifier FILTER(!{})",
                    self.matches("?qualifier", list)
                ));
                if list.no_value {
                    valued
                } else {
                    format!("{valued} || {}", self.has_no_value_qualifier(*property))
                }
            }
            Rule::Citation => absent(format!(
                "{statement} prov:wasDerivedFrom ?source . ?source ?says ?what FILTER(?says != rdf:type || ?what != wikibase:Reference)"
            )),
            Rule::Scope(places) => {
                (if places.contains(&self.context) { "1 = 0" } else { "1 = 1" }).to_owned()
            }
            Rule::EntityTypes(kinds) => format!("!REGEX(STR(?entity), {})", quoted(&kind_pattern(kinds))),
            Rule::Term(kind, languages) => {
                let codes: Vec<_> = languages
                    .iter()
                    .map(|code| code.to_lowercase())
                    .chain((*kind == TermKind::Label).then(|| "mul".to_owned()))
                    .map(|code| quoted(&code))
                    .collect();
                absent(format!(
                    "?entity {} ?term FILTER(LCASE(LANG(?term)) IN ({}))",
                    if *kind == TermKind::Label { "rdfs:label" } else { "schema:description" },
                    codes.join(", ")
                ))
            }
            Rule::Language(languages) => absent(format!(
                "?entity dct:language|^(ontolex:lexicalForm|ontolex:sense)/dct:language ?language FILTER(?language IN ({}))",
                entities(languages, "wd", ", ")
            )),
            Rule::Category(side, categories) => {
                let reaches = absent(format!(
                    "?category wdt:{}* ?class FILTER(?class IN ({}))",
                    self.ids.class_steps()[1],
                    entities(categories, "wd", ", ")
                ));
                let is_listed = format!("?category IN ({})", entities(categories, "wd", ", "));
                format!(
                    "BOUND({0}) && {1}",
                    variable(*side),
                    exists(format!(
                        "{} wikibase:lexicalCategory ?category FILTER(!({is_listed}) && {reaches})",
                        variable(*side)
                    ))
                )
            }
            Rule::Beyond(_) => "1 = 0".to_owned(),
        };
        vec![format!("FILTER({test})")]
    }

    /// The string behind a value, as far as SPARQL can undo what the export did to the name of a file.
    const TEXT: &'static str = r#"IF(isIRI(?value) && STRSTARTS(STR(?value), "http://commons.wikimedia.org/wiki/Special:FilePath/"), REPLACE(STRAFTER(STR(?value), "FilePath/"), "%20", " "), IF(isIRI(?value) && STRSTARTS(STR(?value), "http://commons.wikimedia.org/data/main/"), REPLACE(STRAFTER(STR(?value), "/data/main/"), "[+]", " "), STR(?value)))"#;

    fn is_text(&self) -> String {
        format!(
            "IF(isIRI(?value), !STRSTARTS(STR(?value), {}), LANG(?value) != \"\" || DATATYPE(?value) = xsd:string)",
            quoted(self.vocabulary.entities())
        )
    }

    fn is_bad_link(&self, namespace: &str, is_carried: bool) -> String {
        let (text, prefix) = (Self::TEXT, quoted(&format!("{namespace}:")));
        let start = match is_carried {
            true => format!(" || !STRSTARTS({text}, {prefix})"),
            false if namespace.is_empty() => String::new(),
            false => format!(" || STRSTARTS(LCASE(REPLACE({text}, \"%3A\", \":\")), LCASE({prefix}))"),
        };
        format!(
            r#"!{} || isLiteral(?value) && LANG(?value) != "" || REGEX({text}, "_|%(25)?20|^\\s|\\s$"){start}"#,
            self.is_text()
        )
    }

    fn statement_of(&self, subject: &str, property: PropertyId, list: &List) -> String {
        let any = format!("{subject} p:{property} ?other .");
        if list.is_empty() {
            any
        } else {
            format!("{any} OPTIONAL {{ ?other ps:{property} ?its }} FILTER{}", self.matches("?its", list))
        }
    }

    fn has_no_value_qualifier(&self, property: PropertyId) -> String {
        let class = exists(format!("{} a wdno:{property}", self.statement));
        if property == self.property() { format!("BOUND(?value) && {class}") } else { class }
    }

    fn has_other_qualifier(&self, allowed: &[PropertyId]) -> String {
        let (statement, own) = (self.statement, self.property());
        let starts =
            |variable, name| format!("STRSTARTS(STR({variable}), {})", quoted(&self.vocabulary.expand(name)));
        let valued = exists(format!(
            "{statement} ?says ?what FILTER({} && ?says NOT IN ({}))",
            starts("?says", "pq:P"),
            entities(allowed, "pq", ", ")
        ));
        let valueless = exists(format!(
            "{statement} a ?class FILTER({} && ?class NOT IN ({}) && (?class != wdno:{own} || BOUND(?value)))",
            starts("?class", "wdno:P"),
            entities(allowed, "wdno", ", ")
        ));
        format!("{valued} || {valueless}")
    }

    /// Whether `b` has every separator snak of `a`. Two unknown values are never one node.
    fn covers(a: &str, b: &str, separators: &[PropertyId]) -> String {
        let each = separators.iter().map(|separator| {
            let lacks = |predicate: &str| {
                absent(format!(
                    "{a} {predicate}:{separator} ?part FILTER {}",
                    absent(format!("{b} {predicate}:{separator} ?part"))
                ))
            };
            format!(
                " && {} && {} && ({} || {})",
                lacks("pq"),
                lacks("pqv"),
                absent(format!("{a} a wdno:{separator}")),
                exists(format!("{b} a wdno:{separator}"))
            )
        });
        each.collect()
    }

    fn agrees(&self, other: &str, separators: &[PropertyId]) -> String {
        Self::covers(self.statement, other, separators) + &Self::covers(other, self.statement, separators)
    }

    fn has_peer(&self, separators: &[PropertyId]) -> String {
        let (Self { statement, holder, .. }, property) = (self, self.property());
        if self.context == Context::Value {
            return exists(format!(
                "?entity p:{property} ?other {} FILTER(?other != {statement}{})",
                Self::is_live("?other"),
                self.agrees("?other", separators)
            ));
        }
        let two =
            exists(format!("{holder} {} ?one , ?another FILTER(!sameTerm(?one, ?another))", self.simple()));
        format!("{two} || {}", exists(format!("{holder} {} ?one ; a wdno:{property}", self.simple())))
    }

    fn has_two_best(&self, separators: &[PropertyId]) -> String {
        if self.context != Context::Value {
            return self.has_peer(separators);
        }
        let best = |name: &str| {
            format!(
                "?entity p:{} {name} . {name} a wikibase:BestRank . FILTER({name} = {} || 1 = 1{})",
                self.property(),
                self.statement,
                self.agrees(name, separators)
            )
        };
        exists(format!("{} {} FILTER(?one != ?another)", best("?one"), best("?another")))
    }

    fn has_rival(&self, separators: &[PropertyId]) -> String {
        let (simple, full, holder) = (self.simple(), self.full(), self.holder);
        let found = match self.context {
            Context::Value => format!(
                "?other {simple} ?value . ?rival p:{} ?other {}",
                self.property(),
                Self::is_live("?other")
            ),
            Context::Qualifier => {
                format!("?other {simple} ?value . ?rival ?leads ?other {}", Self::is_live("?other"))
            }
            Context::Reference => {
                format!("?other {simple} ?value . ?cites prov:wasDerivedFrom ?other . ?rival ?leads ?cites")
            }
        };
        let separators = if self.context == Context::Value { separators } else { &[] };
        let has = |node: &str, separator: &PropertyId| {
            format!(
                "({} || {})",
                exists(format!("{node} pq:{separator} ?part")),
                exists(format!("{node} a wdno:{separator}"))
            )
        };
        let lacks_alike: String = separators
            .iter()
            .map(|separator| format!(" && ({} || !{})", has(holder, separator), has("?other", separator)))
            .collect();
        let same_node = format!(
            "({} || {})",
            absent(format!("{holder} {full} ?node")),
            exists(format!("{holder} {full} ?node . ?other {full} ?node"))
        );
        let rival = exists(format!(
            "{found} FILTER(?rival != ?entity && {same_node}{}{lacks_alike})",
            Self::covers(holder, "?other", separators)
        ));
        format!("BOUND(?value) && !{} && {rival}", self.is_unknown("?value"))
    }

    fn has_other_unit(&self, list: &List) -> String {
        let allowed = self.convertible(list);
        let node = format!("{} {} ?node . ?node wikibase:quantityUnit ?unit", self.holder, self.full());
        format!(
            "{} || {}",
            absent(&node),
            exists(format!("{node} FILTER(?unit NOT IN ({}))", allowed.join(", ")))
        )
    }

    /// The units that have the standard unit of a listed one. The export spells "no unit" as Q199.
    pub fn convertible(&self, list: &List) -> Vec<String> {
        let standard = |unit| self.units.iter().find(|row| row.0 == unit).map_or(unit, |row| row.1);
        let standards: Vec<_> = list.items.iter().map(|&unit| standard(unit)).collect();
        let alike = self.units.iter().filter(|row| standards.contains(&row.1)).map(|row| row.0);
        let units =
            indexmap::IndexSet::<_>::from_iter(list.items.iter().chain(&standards).copied().chain(alike));
        units
            .iter()
            .map(|unit| format!("wd:{unit}"))
            .chain(list.no_value.then(|| "<http://www.wikidata.org/entity/Q199>".to_owned()))
            .collect()
    }

    /// Whether all of one entity's ends are known and come before all of the other's starts.
    fn precedes(&self, first: &str, second: &str) -> String {
        let statements = |subject: &str, name: &str, node: &str| {
            format!("{subject} {} {node} {}", entities(self.ids.all(name), "p", "|"), Self::is_live(node))
        };
        let time = |name: &str, node: &str, value: &str| {
            format!("{node} {} {value} FILTER(isLiteral({value}))", entities(self.ids.all(name), "ps", "|"))
        };
        let is_known = |subject, name| {
            format!(
                "{} && {}",
                exists(statements(subject, name, "?dated")),
                absent(format!(
                    "{} FILTER {}",
                    statements(subject, name, "?dated"),
                    absent(time(name, "?dated", "?when"))
                ))
            )
        };
        let pair = [
            statements(first, "ends", "?ending"),
            time("ends", "?ending", "?end"),
            statements(second, "starts", "?starting"),
            time("starts", "?starting", "?start"),
        ]
        .join(" ");
        format!(
            "({} && {} && {})",
            is_known(first, "ends"),
            is_known(second, "starts"),
            absent(format!("{pair} FILTER(?end >= ?start)"))
        )
    }

    fn is_anachronism(&self) -> String {
        let is_there = exists("?value ?anything ?at_all");
        let [own, theirs, before, after] =
            [("?entity", "?entity"), ("?value", "?value"), ("?entity", "?value"), ("?value", "?entity")]
                .map(|(first, second)| self.precedes(first, second));
        format!("!isIRI(?value) || !({is_there}) || !{own} && !{theirs} && ({before} || {after})")
    }
}
