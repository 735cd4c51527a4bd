//! What a constraint demands, in words that an editor can act on.

use wikibase_dump::{EntityId, PropertyId, TermKind, Time};

use crate::Labels;
use crate::definition::{Beyond, Classes, Context, Definition, Limit, List, Rule, Side};

const MOST_LISTED: usize = 8;

fn joined(mut names: Vec<String>, word: &str) -> String {
    if names.len() > MOST_LISTED {
        let more = names.len() - (MOST_LISTED - 1);
        names.splice(MOST_LISTED - 1.., [format!("{more} more")]);
    }
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} {word} {last}", names.join(", ")),
        last => last.unwrap_or("nothing".to_owned()),
    }
}

struct Words<'a>(Labels<'a>);

impl Words<'_> {
    fn name(&self, id: impl Into<EntityId>) -> String {
        let id = id.into();
        self.0(id).map_or_else(|| id.to_string(), |label| format!("{label} ({id})"))
    }

    /// Only those that are shown are looked up.
    fn names<T: Into<EntityId> + Copy>(&self, ids: &[T]) -> Vec<String> {
        ids.iter()
            .enumerate()
            .map(|(index, &id)| if index < MOST_LISTED { self.name(id) } else { String::new() })
            .collect()
    }

    fn any<T: Into<EntityId> + Copy>(&self, ids: &[T]) -> String {
        joined(self.names(ids), "or")
    }

    fn list(&self, list: &List) -> String {
        let special = [(list.some_value, "\"unknown value\""), (list.no_value, "\"no value\"")]
            .into_iter()
            .filter(|(is_listed, _)| *is_listed);
        joined(special.map(|(_, name)| name.to_owned()).chain(self.names(&list.items)).collect(), "or")
    }

    fn statement(&self, property: PropertyId, list: &List) -> String {
        if list.is_empty() {
            self.name(property)
        } else {
            format!("{} with the value {}", self.name(property), self.list(list))
        }
    }

    fn separated(&self, separators: &[PropertyId]) -> String {
        if separators.is_empty() {
            String::new()
        } else {
            format!(" with the same {}", joined(self.names(separators), "and"))
        }
    }

    fn classes(&self, classes: &Classes) -> String {
        let relation = if !classes.by_subclass {
            "an instance"
        } else if classes.by_instance {
            "an instance or subclass"
        } else {
            "a subclass"
        };
        format!("{relation} of {}", self.any(&classes.classes))
    }

    fn limits(&self, limits: &[Limit; 2]) -> String {
        let spell = |limit: &Limit| match limit {
            Limit::Open => None,
            Limit::Now => Some("now".to_owned()),
            Limit::Amount(amount, unit) => {
                Some(unit.map_or(amount.clone(), |unit| format!("{amount} {}", self.name(unit))))
            }
            Limit::Time(timestamp, _) => {
                let precision = if timestamp.contains("-00-00") { 9 } else { 11 };
                Some(
                    Time {
                        timestamp: timestamp.as_str(),
                        calendar: "",
                        precision,
                        timezone: 0,
                        before: 0,
                        after: 0,
                    }
                    .to_string(),
                )
            }
        };
        match limits.each_ref().map(spell) {
            [Some(least), Some(most)] => format!("between {least} and {most}"),
            [Some(least), None] => format!("at least {least}"),
            [None, most] => format!("at most {}", most.unwrap_or_default()),
        }
    }

    fn demand(&self, definition: &Definition) -> String {
        let side = |side: &Side| if *side == Side::Subject { "the entity" } else { "the value" };
        match &definition.rule {
            Rule::SingleValue(separators) => {
                format!("there should be only one value{}", self.separated(separators))
            }
            Rule::SingleBestValue(separators) => format!(
                "there should be only one best value{}; make one preferred",
                self.separated(separators)
            ),
            Rule::MultiValue(separators) => {
                format!("there should be more than one value{}", self.separated(separators))
            }
            Rule::Distinct(separators) => {
                format!("no other entity should have this value{}", self.separated(separators))
            }
            Rule::OneOf(list) => format!("the value should be {}", self.list(list)),
            Rule::NoneOf(list) => format!("the value should not be {}", self.list(list)),
            Rule::Format(pattern) => format!("the value should match the pattern {pattern}"),
            Rule::CommonsLink(namespace, is_carried) => {
                let prefix = if namespace.is_empty() {
                    String::new()
                } else {
                    format!(", {} `{namespace}:`", if *is_carried { "and with" } else { "or" })
                };
                format!("the value should name a page on Commons, without `_`, `%20`, outer spaces{prefix}")
            }
            Rule::Range(limits, _) => format!("the value should be {}", self.limits(limits)),
            Rule::Difference { other, limits, .. } => {
                format!("the value less that of {} should be {}", self.name(*other), self.limits(limits))
            }
            Rule::Integer => "the amount and its bounds should be whole numbers".to_owned(),
            Rule::NoBounds => "the amount should have no bounds".to_owned(),
            Rule::Units(list) if list.items.is_empty() => "the amount should have no unit".to_owned(),
            Rule::Units(list) => format!(
                "the unit should be {}{}",
                self.any(&list.items),
                if list.no_value { ", or none" } else { "" }
            ),
            Rule::Requires(who, property, list) => {
                format!("{} should also have {}", side(who), self.statement(*property, list))
            }
            Rule::Conflicts(property, list) => {
                format!("the entity should not also have {}", self.statement(*property, list))
            }
            Rule::LinksBack(property) => format!("the value should link back with {}", self.name(*property)),
            Rule::Contemporary => "the entity and the value should have existed at the same time".to_owned(),
            Rule::Class(who, classes) => format!("{} should be {}", side(who), self.classes(classes)),
            Rule::AllowedQualifiers(allowed) if allowed.is_empty() => {
                "the statement should have no qualifiers".to_owned()
            }
            Rule::AllowedQualifiers(allowed) => {
                format!("the statement should have no qualifiers but {}", joined(self.names(allowed), "and"))
            }
            Rule::RequiredQualifier(property) => {
                format!("the statement should have the qualifier {}", self.name(*property))
            }
            Rule::QualifierOneOf(property, list) => {
                format!("the qualifier {} should be {}", self.name(*property), self.list(list))
            }
            Rule::Citation => "the statement should have a reference".to_owned(),
            Rule::Scope(places) => {
                let place = |place: &Context| {
                    ["as a main value", "as a qualifier", "in a reference"][*place as usize].to_owned()
                };
                format!(
                    "the property should be used only {}",
                    joined(places.iter().map(place).collect(), "or")
                )
            }
            Rule::EntityTypes(kinds) => format!(
                "the property should be used only on entities of the type {}",
                joined(kinds.iter().map(|kind| kind.name().to_owned()).collect(), "or")
            ),
            Rule::Term(kind, languages) => format!(
                "the entity should have a {} in {}",
                if *kind == TermKind::Label { "label" } else { "description" },
                joined(languages.clone(), "or")
            ),
            Rule::Language(languages) => {
                format!("the language of the lexeme should be {}", self.any(languages))
            }
            Rule::Category(who, categories) => format!(
                "the lexical category of {} should be {}, or a subclass",
                side(who),
                self.any(categories)
            ),
            Rule::Beyond(rule) => self.beyond(rule, definition.property.unwrap_or_default()),
        }
    }

    fn beyond(&self, rule: &Beyond, property: PropertyId) -> String {
        match rule {
            Beyond::Asymmetric => "the value should not link back with the same property".to_owned(),
            Beyond::Acyclic => "the property should not lead from the value back to the entity".to_owned(),
            Beyond::LocalValueType(class, classes) => format!(
                "on an instance of {}, the value should be {}",
                self.name(*class),
                self.classes(classes)
            ),
            Beyond::Essential(class) => {
                format!("an instance of {} should have {}", self.name(*class), self.name(property))
            }
            Beyond::Covered(class, members, is_disjoint) => {
                format!(
                    "an instance of {} should be an instance of {}{}",
                    self.name(*class),
                    if *is_disjoint { "exactly one of " } else { "" },
                    self.any(members)
                )
            }
            Beyond::Within(class, members) => format!(
                "an instance of {} should be an instance of their union, {}",
                self.any(members),
                self.name(*class)
            ),
            Beyond::Disjoint(members) => format!(
                "nothing should be an instance of more than one of {}",
                joined(self.names(members), "and")
            ),
            Beyond::Metasubclass(class, other) => format!(
                "an instance of {} should be a subclass of some instance of {}",
                self.name(*class),
                self.name(*other)
            ),
            Beyond::InstanceAndSubclass => "the entity should not be a subclass of this class too".to_owned(),
            Beyond::SubclassLoop => {
                "the two classes, and any others on their loop, should not be subclasses of each other"
                    .to_owned()
            }
            Beyond::NoValueClash(is_weak) => format!(
                "the entity should have no other statement{} that gives a value",
                if *is_weak { " with the same qualifiers" } else { "" }
            ),
            Beyond::Datatype(datatype) => format!(
                "the value should have the property's datatype, {}",
                datatype.name().unwrap_or_default()
            ),
        }
    }
}

/// A clause such as "the value should be Q5".
pub(crate) fn demand(definition: &Definition) -> String {
    Words(&|_| None).demand(definition)
}

/// One line for a comment, with labels.
pub(crate) fn heading(definition: &Definition, labels: Labels<'_>) -> String {
    let words = Words(labels);
    let owner = definition.property.map_or("any property".to_owned(), |property| words.name(property));
    let line = match &definition.rule {
        // The pattern itself stands below the comment.
        Rule::Format(pattern) if pattern.len() > 200 => {
            format!("{owner}: the value should match the property's pattern")
        }
        _ => format!("{owner}: {}", words.demand(definition)),
    };
    let line = line.replace(crate::sparql::is_invisible, " ");
    // SPARQL undoes `\u000A` even in a comment, which would end there.
    line.replace("\\u", "\\ u").replace("\\U", "\\ U")
}
