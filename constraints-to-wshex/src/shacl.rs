//! A SHACL shape for each constraint and context: in SHACL Core where that can say it, and else with a query.
//!
//! The focus is the node that has the snak: a statement, or a reference.

use std::fmt::Write;

use wikibase_dump::PropertyId;
use wikibase_dump::rdf::Vocabulary;

use crate::definition::{Classes, Context, List, Rule, Side, Status};
use crate::sparql::{Pattern, entities, kind_pattern, literal, renamed, used_prefixes, with_prefixes};
use crate::{Catalogue, Labels, UnitRow, annotations, sentences};

pub(crate) fn graph(catalogue: &Catalogue, labels: Labels<'_>, units: &[UnitRow]) -> String {
    let (vocabulary, mut text) = (&Vocabulary::new(catalogue.ids.namespace()), String::new());
    for (label, definition) in catalogue.labelled() {
        _ = writeln!(text, "\n# {}", sentences::heading(definition, labels));
        if matches!(definition.rule, Rule::Beyond(_)) {
            text.push_str("# This check is written only in WShEx.\n");
            continue;
        }
        for &context in &definition.contexts {
            let statement = if context == Context::Reference { "?statement" } else { "$this" };
            let pattern = Pattern {
                ids: &catalogue.ids,
                vocabulary,
                units,
                definition,
                context,
                statement,
                holder: "$this",
            };
            pattern.shape(&format!("check:{label}-{}", context.name()), &mut text);
        }
    }
    let own = [("sh", "http://www.w3.org/ns/shacl#"), ("check", annotations::NAMESPACE)];
    own.into_iter()
        .chain(used_prefixes(&text, vocabulary))
        .map(|(name, iri)| format!("@prefix {name}: <{iri}> .\n"))
        .collect::<String>()
        + &text
}

fn any_of(shapes: impl IntoIterator<Item = String>) -> String {
    match &shapes.into_iter().collect::<Vec<_>>()[..] {
        [only] => only.clone(),
        shapes => format!("[ sh:or ( {} ) ]", shapes.join(" ")),
    }
}

fn not(shape: String) -> String {
    format!("[ sh:not {shape} ]")
}

fn all_of(shapes: &[String]) -> String {
    format!("[ sh:and ( {} ) ]", shapes.join(" "))
}

fn along(path: &str, demand: &str) -> String {
    format!("[ sh:property [ sh:path {path} ; {demand} ] ]")
}

fn some(path: &str, shape: &str) -> String {
    along(path, &format!("sh:qualifiedValueShape {shape} ; sh:qualifiedMinCount 1"))
}

fn every(path: &str, shape: &str) -> String {
    along(path, &format!("sh:node {shape}"))
}

fn one_of(names: String) -> String {
    format!("[ sh:in ( {names} ) ]")
}

fn is_a(class: &str) -> String {
    along("rdf:type", &format!("sh:hasValue {class}"))
}

fn deprecated() -> String {
    along("wikibase:rank", "sh:hasValue wikibase:DeprecatedRank")
}

impl Pattern<'_> {
    fn shape(&self, name: &str, text: &mut String) {
        let (definition, property) = (self.definition, self.property());
        if matches!(&definition.rule, Rule::Scope(places) if places.contains(&self.context)) {
            return;
        }
        let target = match self.context {
            Context::Value => format!("sh:targetObjectsOf p:{property}"),
            _ => format!("sh:targetSubjectsOf {} ;\n  sh:targetClass wdno:{property}", self.simple()),
        };
        let severity = match definition.status {
            Status::Mandatory => "Violation",
            Status::Normal => "Warning",
            Status::Suggestion => "Info",
        };
        let kind = definition.item.map(|item| item.to_string()).unwrap_or_default();
        _ = writeln!(
            text,
            "{name} a sh:NodeShape ;\n  check:type wd:{kind} ;\n  check:property wd:{property} ;\n  {target} ;"
        );
        // Braces in a message would name variables.
        _ = writeln!(
            text,
            "  sh:severity sh:{severity} ;\n  sh:message {} ;",
            literal(&sentences::demand(definition).replace("{$", "{ $").replace("{?", "{ ?"))
        );
        match self.core().zip(self.excuses()) {
            Some((test, excuses)) => {
                _ = writeln!(text, "  sh:or (\n    {}\n  ) .", [vec![test], excuses].concat().join("\n    "))
            }
            None => {
                let statement =
                    if self.context == Context::Reference { " (?statement AS ?value)" } else { "" };
                let group = renamed(&self.violations(), "?value", "?snak");
                let query = with_prefixes(
                    &format!("SELECT DISTINCT $this{statement} WHERE {{\n{group}}}\n"),
                    self.vocabulary,
                );
                _ = writeln!(
                    text,
                    "  sh:sparql [ sh:select \"\"\"\n{}\"\"\" ] .",
                    query.replace('\\', "\\\\").replace("\"\"\"", "\"\"\\\"")
                );
            }
        }
    }

    /// From a statement to its entity. Core has no path that does not name the property.
    fn subject(&self) -> Option<String> {
        (self.context == Context::Value).then(|| format!("[ sh:inversePath p:{} ]", self.property()))
    }

    fn unknown(&self) -> String {
        let start: String = self
            .vocabulary
            .unknown_values()
            .chars()
            .flat_map(|c| ".?*+()[]{}|^$".contains(c).then_some('\\').into_iter().chain([c]))
            .collect();
        any_of([
            "[ sh:nodeKind sh:BlankNode ]".to_owned(),
            format!("[ sh:nodeKind sh:IRI ; sh:pattern {} ]", literal(&format!("^{start}"))),
        ])
    }

    /// `None` if Core cannot say them.
    fn excuses(&self) -> Option<Vec<String>> {
        let (definition, property, mut excuses) = (self.definition, self.property(), Vec::new());
        if let Some(kinds) = &definition.kinds {
            excuses.push(not(every(
                &self.subject()?,
                &format!("[ sh:pattern {} ]", literal(&kind_pattern(kinds))),
            )));
        }
        if self.context == Context::Value {
            excuses.extend((!definition.checks_deprecated).then(deprecated));
            excuses.extend((!definition.exceptions.is_empty()).then(|| {
                every(
                    &self.subject().unwrap_or_default(),
                    &one_of(entities(&definition.exceptions, "wd", " ")),
                )
            }));
            return Some(excuses);
        }
        // The class of "no value" is also on entities, and on the other sort of node.
        let has_rank = along("wikibase:rank", "sh:minCount 1");
        if self.context == Context::Reference {
            return Some(
                [excuses, vec![along("[ sh:inversePath prov:wasDerivedFrom ]", "sh:maxCount 0")]].concat(),
            );
        }
        let is_own = all_of(&[
            along(&format!("[ sh:inversePath p:{property} ]"), "sh:minCount 1"),
            along(&format!("[ sh:alternativePath ( ps:{property} pq:{property} ) ]"), "sh:maxCount 0"),
        ]);
        let examples = self
            .ids
            .all("examples")
            .iter()
            .map(|example| along(&format!("[ sh:inversePath p:{example} ]"), "sh:minCount 1"));
        Some(excuses.into_iter().chain([not(has_rank), is_own]).chain(examples).collect())
    }

    fn listed(&self, list: &List) -> String {
        any_of(
            [one_of(entities(&list.items, "wd", " "))]
                .into_iter()
                .chain(list.some_value.then(|| self.unknown())),
        )
    }

    /// A statement whose main value matches an entry; any, if the list is empty.
    fn matching(&self, property: PropertyId, list: &List) -> String {
        let (path, mut shapes) = (format!("ps:{property}"), Vec::new());
        shapes.push(if list.is_empty() {
            along("wikibase:rank", "sh:minCount 1")
        } else {
            some(&path, &self.listed(list))
        });
        shapes.extend(list.no_value.then(|| along(&path, "sh:maxCount 0")));
        any_of(shapes)
    }

    /// A shape of the node that has the snak, from one of the subject or of each value.
    fn on(&self, side: Side, shape: String) -> Option<String> {
        Some(if side == Side::Subject {
            every(&self.subject()?, &shape)
        } else {
            every(&self.simple(), &any_of([shape, self.unknown()]))
        })
    }

    fn has_no_value(&self) -> String {
        if self.context == Context::Value {
            along(&self.simple(), "sh:maxCount 0")
        } else {
            is_a(&format!("wdno:{}", self.property()))
        }
    }

    fn reaching(&self, classes: &Classes) -> String {
        let [instance_of, subclass_of] = self.ids.class_steps();
        let steps = [(classes.by_instance, instance_of), (classes.by_subclass, subclass_of)]
            .into_iter()
            .filter(|(is_used, _)| *is_used);
        any_of(steps.map(|(_, step)| {
            some(
                &format!("( wdt:{step} [ sh:zeroOrMorePath wdt:{subclass_of} ] )"),
                &one_of(entities(&classes.classes, "wd", " ")),
            )
        }))
    }

    fn counting(&self, rule: &Rule, separators: &[PropertyId]) -> Option<String> {
        let one = if self.context == Context::Value {
            let counted = if matches!(rule, Rule::SingleBestValue(_)) {
                is_a("wikibase:BestRank")
            } else {
                not(deprecated())
            };
            along(
                &format!("( {} p:{} )", self.subject().filter(|_| separators.is_empty())?, self.property()),
                &format!("sh:qualifiedValueShape {counted} ; sh:qualifiedMaxCount 1"),
            )
        } else {
            any_of([
                along(&self.simple(), "sh:maxCount 0"),
                all_of(&[along(&self.simple(), "sh:maxCount 1"), not(self.has_no_value())]),
            ])
        };
        Some(if matches!(rule, Rule::MultiValue(_)) { not(one) } else { one })
    }

    fn core(&self) -> Option<String> {
        let (simple, full, rule) = (self.simple(), self.full(), &self.definition.rule);
        let qualifier =
            |property: PropertyId| Some(format!("pq:{property}")).filter(|_| property != self.property());
        Some(match rule {
            Rule::SingleValue(separators)
            | Rule::SingleBestValue(separators)
            | Rule::MultiValue(separators) => self.counting(rule, separators)?,
            Rule::OneOf(list) if list.no_value => every(&simple, &self.listed(list)),
            Rule::OneOf(list) => all_of(&[every(&simple, &self.listed(list)), not(self.has_no_value())]),
            Rule::NoneOf(list) => not(any_of(
                [some(&simple, &self.listed(list))]
                    .into_iter()
                    .chain(list.no_value.then(|| self.has_no_value())),
            )),
            Rule::Format(pattern) if self.definition.holds_plain_text => self.on(
                Side::Value,
                format!(
                    "[ sh:or ( [ sh:datatype xsd:string ] [ sh:datatype rdf:langString ] ) ; sh:pattern {} ]",
                    literal(&format!("^({pattern})$"))
                ),
            )?,
            Rule::Integer => {
                let parts = "[ sh:alternativePath ( wikibase:quantityAmount wikibase:quantityLowerBound wikibase:quantityUpperBound ) ]";
                along(&format!("( {full} {parts} )"), "sh:pattern \"^[+-]?[0-9]+([.]0*)?$\"")
            }
            Rule::NoBounds => along(
                &format!(
                    "( {full} [ sh:alternativePath ( wikibase:quantityLowerBound wikibase:quantityUpperBound ) ] )"
                ),
                "sh:maxCount 0",
            ),
            Rule::Units(list) => all_of(&[
                self.on(Side::Value, "[ sh:datatype xsd:decimal ]".to_owned())?,
                every(
                    &format!("( {full} wikibase:quantityUnit )"),
                    &one_of(self.convertible(list).join(" ")),
                ),
            ]),
            Rule::Requires(side, property, list) => {
                self.on(*side, some(&format!("p:{property}"), &self.matching(*property, list)))?
            }
            Rule::Conflicts(property, list) => self.on(
                Side::Subject,
                not(some(
                    &format!("p:{property}"),
                    &all_of(&[self.matching(*property, list), not(deprecated())]),
                )),
            )?,
            Rule::Class(side, classes) => self.on(*side, self.reaching(classes))?,
            Rule::RequiredQualifier(property) => {
                any_of([along(&qualifier(*property)?, "sh:minCount 1"), is_a(&format!("wdno:{property}"))])
            }
            Rule::QualifierOneOf(property, list) if list.no_value => {
                every(&qualifier(*property)?, &self.listed(list))
            }
            Rule::QualifierOneOf(property, list) => all_of(&[
                every(&qualifier(*property)?, &self.listed(list)),
                not(is_a(&format!("wdno:{property}"))),
            ]),
            Rule::Citation => some(
                "prov:wasDerivedFrom",
                &not(all_of(&[
                    "[ sh:closed true ; sh:ignoredProperties ( rdf:type ) ]".to_owned(),
                    every("rdf:type", &one_of("wikibase:Reference".to_owned())),
                ])),
            ),
            Rule::Scope(_) => one_of(String::new()),
            Rule::EntityTypes(kinds) => {
                self.on(Side::Subject, format!("[ sh:pattern {} ]", literal(&kind_pattern(kinds))))?
            }
            Rule::Language(languages) => {
                let owner = "[ sh:zeroOrOnePath [ sh:inversePath [ sh:alternativePath ( ontolex:lexicalForm ontolex:sense ) ] ] ]";
                self.on(
                    Side::Subject,
                    some(&format!("( {owner} dct:language )"), &one_of(entities(languages, "wd", " "))),
                )?
            }
            Rule::Category(side, categories) => {
                let below = some(
                    &format!("[ sh:zeroOrMorePath wdt:{} ]", self.ids.class_steps()[1]),
                    &one_of(entities(categories, "wd", " ")),
                );
                self.on(*side, every("wikibase:lexicalCategory", &below))?
            }
            // Among the rest are terms, since `sh:languageIn` would take `en-gb` for `en`.
            _ => return None,
        })
    }
}
