//! The types of constraint: where each is checked, and how its parameters are read.

use wikibase_dump::{Datatype, EntityId, EntityKind, PropertyId, Statement, TermKind, Value};
use wshex_parser::nearest;

use self::Reach::{Everywhere, Optional, ValueOnly};
use crate::definition::{Beyond, Context, Definition, Replacements, Rule, Side, Status};
use crate::parameters::{KINDS, Parameters, Read, as_entity, as_property, as_string};
use crate::{Extra, Fault, Ids};

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    /// Main values, qualifiers and references, unless its scope names fewer.
    Everywhere,
    /// Main values; of the other contexts that its scope may name, so many are checked.
    Optional(usize),
    /// Main values, and its scope may name no other context.
    ValueOnly,
}

pub(crate) struct Type {
    pub name: &'static str,
    reach: Reach,
    checks_deprecated: bool,
    read: fn(Parameters<'_>) -> Read<Rule>,
}

const fn live(name: &'static str, reach: Reach, read: fn(Parameters<'_>) -> Read<Rule>) -> Type {
    Type { name, reach, checks_deprecated: false, read }
}

const fn of_any_rank(name: &'static str, reach: Reach, read: fn(Parameters<'_>) -> Read<Rule>) -> Type {
    Type { name, reach, checks_deprecated: true, read }
}

const TYPES: &[Type] = &[
    live("single-value", Everywhere, |given| given.separators().map(Rule::SingleValue)),
    live("single-best-value", Everywhere, |given| given.separators().map(Rule::SingleBestValue)),
    live("multi-value", Everywhere, |given| given.separators().map(Rule::MultiValue)),
    live("distinct-values", Optional(2), |given| given.separators().map(Rule::Distinct)),
    live("one-of", Everywhere, |given| given.list(true).map(Rule::OneOf)),
    live("none-of", Everywhere, |given| given.list(true).map(Rule::NoneOf)),
    of_any_rank("format", Everywhere, format),
    of_any_rank("commons-link", Everywhere, commons_link),
    live("range", Everywhere, range),
    live("difference-within-range", Everywhere, difference),
    of_any_rank("integer", Everywhere, |_| Ok(Rule::Integer)),
    of_any_rank("no-bounds", Everywhere, |_| Ok(Rule::NoBounds)),
    of_any_rank("allowed-units", Everywhere, units),
    live("item-requires-statement", Optional(0), |given| {
        Ok(Rule::Requires(Side::Subject, given.other_property()?, given.list(false)?))
    }),
    live("conflicts-with", Optional(0), |given| {
        Ok(Rule::Conflicts(given.other_property()?, given.list(false)?))
    }),
    live("value-requires-statement", Everywhere, |given| {
        Ok(Rule::Requires(Side::Value, given.other_property()?, given.list(false)?))
    }),
    live("symmetric", Optional(0), |given| Ok(Rule::LinksBack(given.property))),
    live("inverse", Optional(0), |given| given.other_property().map(Rule::LinksBack)),
    live("contemporary", ValueOnly, |_| Ok(Rule::Contemporary)),
    live("subject-type", Optional(1), |given| Ok(Rule::Class(Side::Subject, given.classes()?))),
    live("value-type", Everywhere, |given| Ok(Rule::Class(Side::Value, given.classes()?))),
    live("allowed-qualifiers", ValueOnly, allowed_qualifiers),
    live("required-qualifier", ValueOnly, |given| given.other_property().map(Rule::RequiredQualifier)),
    live("one-of-qualifier-value", ValueOnly, |given| {
        Ok(Rule::QualifierOneOf(given.other_property()?, given.list(true)?))
    }),
    of_any_rank("citation-needed", ValueOnly, |_| Ok(Rule::Citation)),
    of_any_rank("property-scope", Everywhere, places),
    live("allowed-entity-types", Everywhere, |given| {
        given.some("items", "a type of entity", |value| given.meaning(value, &KINDS)).map(Rule::EntityTypes)
    }),
    live("label-in-language", Everywhere, |given| Ok(Rule::Term(TermKind::Label, languages(given)?))),
    live("description-in-language", Everywhere, |given| {
        Ok(Rule::Term(TermKind::Description, languages(given)?))
    }),
    live("lexeme-language", Everywhere, |given| Ok(Rule::Language(given.list(true)?.items))),
    live("lexical-category", Everywhere, |given| Ok(Rule::Category(Side::Subject, given.list(true)?.items))),
    live("value-lexical-category", Everywhere, |given| {
        Ok(Rule::Category(Side::Value, given.list(true)?.items))
    }),
    of_any_rank("used-as-value", Everywhere, |_| Ok(Rule::Scope(vec![Context::Value]))),
    of_any_rank("used-as-qualifier", Everywhere, |_| Ok(Rule::Scope(vec![Context::Qualifier]))),
    of_any_rank("used-as-reference", Everywhere, |_| Ok(Rule::Scope(vec![Context::Reference]))),
    live("asymmetric", ValueOnly, |_| Ok(Rule::Beyond(Beyond::Asymmetric))),
    live("acyclic", ValueOnly, |_| Ok(Rule::Beyond(Beyond::Acyclic))),
    live("local-value-type", ValueOnly, |given| {
        Ok(Rule::Beyond(Beyond::LocalValueType(local_class(given)?, given.classes()?)))
    }),
    live("essential-property", ValueOnly, |given| Ok(Rule::Beyond(Beyond::Essential(local_class(given)?)))),
];

fn datatype(given: Parameters<'_>) -> Datatype {
    given
        .statement
        .subject()
        .metadata()
        .datatype
        .map_or(Datatype::Unstated, |name| Datatype::from_name(name.as_bytes()))
}

fn format(given: Parameters<'_>) -> Read<Rule> {
    let pattern = given.one("pattern", "a string", as_string)?;
    given.texts("pattern-clarification")?;
    (given.check_pattern)(&pattern)
        .map_err(|cause| format!("{} is invalid: {cause}", given.called("pattern")))?;
    Ok(Rule::Format(pattern))
}

fn commons_link(given: Parameters<'_>) -> Read<Rule> {
    let namespace = given.optional("namespace", "a string", as_string)?.unwrap_or_default();
    Ok(Rule::CommonsLink(namespace, matches!(datatype(given), Datatype::GeoShape | Datatype::TabularData)))
}

fn range(given: Parameters<'_>) -> Read<Rule> {
    let of_times = match datatype(given) {
        Datatype::Time => true,
        Datatype::Quantity => false,
        Datatype::Unstated => {
            given.values("minimum-date").chain(given.values("maximum-date")).next().is_some()
        }
        _ => return Err("the property holds neither quantities nor times".to_owned()),
    };
    Ok(Rule::Range(given.limits(of_times)?, if of_times { Datatype::Time } else { Datatype::Quantity }))
}

fn difference(given: Parameters<'_>) -> Read<Rule> {
    let (other, limits) = (given.other_property()?, given.limits(false)?);
    Ok(Rule::Difference { other, in_years: limits.iter().any(|limit| given.is_in_years(limit)), limits })
}

fn units(given: Parameters<'_>) -> Read<Rule> {
    let list = given.list(true)?;
    if list.some_value {
        Err(format!("{} has \"unknown value\", which is no unit", given.called("items")))
    } else {
        Ok(Rule::Units(list))
    }
}

fn allowed_qualifiers(given: Parameters<'_>) -> Read<Rule> {
    if given.values("property").eq([Value::NoValue]) {
        Ok(Vec::new())
    } else {
        given.some("property", "a property", as_property)
    }
    .map(Rule::AllowedQualifiers)
}

fn places(given: Parameters<'_>) -> Read<Rule> {
    let places = [
        ("place-value", Context::Value),
        ("place-qualifier", Context::Qualifier),
        ("place-reference", Context::Reference),
    ];
    given
        .some("allowed-place", "main value, qualifier or reference", |value| given.meaning(value, &places))
        .map(Rule::Scope)
}

fn is_language_code(code: &str) -> bool {
    code.split('-').enumerate().all(|(index, part)| {
        !part.is_empty()
            && part.bytes().all(|byte| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit())
    })
}

fn languages(given: Parameters<'_>) -> Read<Vec<String>> {
    given.some("language", "a language code", |value| as_string(value).filter(|code| is_language_code(code)))
}

fn local_class(given: Parameters<'_>) -> Read<EntityId> {
    given.one("local-class", "an entity", as_entity)
}

pub(crate) fn with_item(ids: &Ids, item: EntityId) -> Option<&'static Type> {
    TYPES.iter().find(|known| ids.is(known.name, item))
}

pub(crate) fn check_name(name: &str) -> Result<(), String> {
    let names = || TYPES.iter().map(|known| known.name).chain(Extra::NAMES);
    match nearest(name, names()) {
        _ if name.parse::<EntityId>().is_ok() || names().any(|known| known.eq_ignore_ascii_case(name)) => {
            Ok(())
        }
        Some(near) => Err(format!("there is no type of constraint `{name}`; did you mean `{near}`?")),
        None => Err(format!(
            "there is no type of constraint `{name}`; there are {}",
            names().collect::<Vec<_>>().join(", ")
        )),
    }
}

/// A definition with bad exceptions has both: it is still checked on qualifiers and references.
pub(crate) fn read(
    ids: &Ids,
    property: PropertyId,
    statement: Statement<'_>,
    check_pattern: &dyn Fn(&str) -> Read<()>,
) -> (Option<Definition>, Option<Fault>) {
    let Some(item) = statement.main().entity_value() else { return (None, None) };
    let Some(known) = with_item(ids, item) else {
        return (
            None,
            Some(Fault { property, constraint: item.to_string(), cause: "that is no known type".to_owned() }),
        );
    };
    let (given, fault) = (Parameters { ids, statement, property, check_pattern }, |cause| {
        Some(Fault { property, constraint: known.name.to_owned(), cause })
    });
    match (definition(known, item, given), given.any("exception", "an entity", as_entity)) {
        (Err(cause), _) => (None, fault(cause)),
        (Ok(definition), Ok(exceptions)) => {
            (Some(Definition { exceptions, ..definition }).filter(|kept| !kept.contexts.is_empty()), None)
        }
        (Ok(mut definition), Err(cause)) => {
            definition.contexts.retain(|&context| context != Context::Value);
            let elsewhere = if definition.contexts.is_empty() {
                ""
            } else {
                " (but it is, on qualifiers and references)"
            };
            (Some(definition).filter(|kept| !kept.contexts.is_empty()), fault(cause + elsewhere))
        }
    }
}

fn definition(known: &Type, item: EntityId, given: Parameters<'_>) -> Read<Definition> {
    let rule = (known.read)(given)?;
    let statuses = [("mandatory", Status::Mandatory), ("suggestion", Status::Suggestion)];
    let status = given
        .optional("status", "mandatory or suggestion", |value| given.meaning(value, &statuses))?
        .unwrap_or_default();
    let (contexts, kinds) = scope(known, &rule, given)?;
    let mut clarifications = given.texts("clarification")?;
    clarifications.extend(if matches!(rule, Rule::Format(_)) {
        given.texts("pattern-clarification")?
    } else {
        Vec::new()
    });
    clarifications.retain(|(_, language)| is_language_code(language));
    let replacements = replacements(&rule, given);
    let plain = Definition::plain(Some(given.property), known.name, rule);
    let holds_plain_text =
        matches!(datatype(given), Datatype::String | Datatype::ExternalId | Datatype::MonolingualText);
    Ok(Definition {
        item: Some(item),
        holds_plain_text,
        status,
        contexts,
        kinds,
        checks_deprecated: known.checks_deprecated,
        clarifications,
        replacements,
        ..plain
    })
}

/// They are only advice, so a faulty one leaves the constraint as it is.
fn replacements(rule: &Rule, given: Parameters<'_>) -> Replacements {
    let mut replacements = Replacements {
        values: given.values("replacement-value").filter_map(as_entity).collect(),
        properties: given.values("replacement-property").filter_map(as_property).collect(),
        formatters: Vec::new(),
    };
    if let (Rule::Format(_), Some(formatter)) = (rule, given.ids.property("formatter-url")) {
        let statements = given.statement.subject().statements_of(formatter);
        let addresses = statements.filter_map(|statement| as_string(statement.main().value()));
        replacements.formatters.extend(addresses.filter(|address| address.contains("$1")));
    }
    replacements
}

fn scope(known: &Type, rule: &Rule, given: Parameters<'_>) -> Read<(Vec<Context>, Option<Vec<EntityKind>>)> {
    use EntityKind::{Form, Item, Lexeme, Property, Sense};
    let (usual, forbids_others): (Option<&[EntityKind]>, bool) = match rule {
        Rule::Term(..) => (Some(&[Item, Property]), true),
        Rule::Language(_) => (Some(&[Lexeme, Form, Sense]), true),
        Rule::Category(Side::Subject, _) => (Some(&[Lexeme]), false),
        _ => (None, false),
    };
    let names = [
        ("scope-value", Context::Value),
        ("scope-qualifier", Context::Qualifier),
        ("scope-reference", Context::Reference),
    ];
    let is_usual = |kind: &EntityKind| usual.is_none_or(|usual| usual.contains(kind));
    let named =
        given.any("scope", "a context or a type of entity that this constraint can have", |value| {
            let context = given
                .meaning(value, &names)
                .filter(|&context| known.reach != ValueOnly || context == Context::Value);
            Some((context, given.meaning(value, &KINDS).filter(|kind| is_usual(kind) || !forbids_others)))
                .filter(|&named| named != (None, None))
        })?;
    let (contexts, kinds): (Vec<_>, Vec<_>) = (
        named.iter().filter_map(|named| named.0).collect(),
        named.iter().filter_map(|named| named.1).collect(),
    );
    let is_checked = |context: &Context| match known.reach {
        Everywhere => contexts.is_empty() || contexts.contains(context),
        _ if contexts.is_empty() => *context == Context::Value,
        Optional(others) => contexts.contains(context) && *context as usize <= others,
        ValueOnly => contexts.contains(context),
    };
    let kinds = if kinds.is_empty() {
        usual.map(<[_]>::to_vec)
    } else {
        Some(kinds.into_iter().filter(is_usual).collect())
    };
    Ok((Context::ALL.into_iter().filter(is_checked).collect(), kinds))
}
