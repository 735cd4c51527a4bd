//! The words in which reasons say what a schema expected.

use std::fmt::Display;

use wikibase_dump::{EntityId, TermKind};
use wshex_parser::Node;
use wshex_parser::ast::{
    Attribute, Literal, LiteralKind, Member, Name, NodeConstraint, NodeKind, RankWord, SetTerm, ShapeExpr,
    ShapeKind, ValueSet,
};

use super::description::Describer;
use crate::Sentence;
use crate::node::entity_named;

/// Cut to a length that fits in a sentence.
pub(super) fn shortened(text: impl Display) -> String {
    const LONGEST: usize = 100;
    let mut text = text.to_string();
    if let Some((end, _)) = text.char_indices().nth(LONGEST) {
        text.truncate(text[..end].rfind(' ').unwrap_or(end));
        text.push_str(" …");
    }
    text.replace(char::is_control, " ")
}

pub(super) fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// `LexicalCategory` becomes "lexical category".
pub(super) fn attribute_noun(attribute: Attribute) -> String {
    let keyword = match attribute {
        Attribute::Forms => "Form".to_owned(),
        Attribute::Senses => "Sense".to_owned(),
        Attribute::SiteLink => "Sitelink".to_owned(),
        Attribute::Others => "OtherProperty".to_owned(),
        _ => Name::Attribute(attribute).to_string(),
    };
    let spaced = keyword
        .chars()
        .flat_map(|letter| letter.is_uppercase().then_some(' ').into_iter().chain(letter.to_lowercase()));
    spaced.skip(1).collect()
}

/// The languages that a test of terms names.
pub(super) fn languages(value: &ShapeExpr) -> Vec<String> {
    let sets = Node::Shape(value).descendants().filter_map(|node| match node {
        Node::Shape(ShapeExpr {
            kind: ShapeKind::Node(NodeConstraint { kind: Some(NodeKind::Values(set)), .. }),
            ..
        }) => Some(set),
        _ => None,
    });
    let language = |member: &Member| match &member.term {
        SetTerm::Language(language) | SetTerm::Literal(Literal { kind: LiteralKind::Text(language), .. })
            if !language.is_empty() =>
        {
            Some(language.clone())
        }
        _ => None,
    };
    sets.flat_map(|set| &set.members).filter_map(language).collect()
}

pub(super) fn bare_label(label: &str) -> &str {
    label.trim_start_matches('<').trim_end_matches('>')
}

/// A description. It is not cut, since its lists have left out whole members to keep it short.
pub(super) fn phrase(description: impl Display) -> Sentence {
    Sentence::quoting(one_line(&description.to_string()))
}

pub(super) fn expectation(expression: &ShapeExpr, namespace: &str) -> Sentence {
    phrase(Describer::new(namespace).value(expression))
}

/// Only the entities of `namespace` go by their bare ids.
pub(super) fn choice(set: &ValueSet, namespace: &str) -> String {
    const MOST_LISTED: usize = 6;
    let spell = |member: &Member| match &member.term {
        SetTerm::Iri(iri) if !member.stem => match entity_named(&iri.full, namespace) {
            Some(id) => id.to_string(),
            None if iri.last_segment().parse::<EntityId>().is_ok() && iri.full.contains("/entity/") => {
                format!(
                    "{}, which is not in the schema's namespace",
                    shortened(format_args!("<{}>", iri.full))
                )
            }
            None => shortened(member),
        },
        _ => shortened(member),
    };

    let listed: Vec<String> = set.members.iter().take(MOST_LISTED).map(spell).collect();
    match set.members.len() {
        0 => "a member of an empty set".to_owned(),
        1 | 2 => listed.join(" or "),
        3..=MOST_LISTED => format!("one of {}", listed.join(", ")),
        all => format!("one of {} and {} more", listed.join(", "), all - MOST_LISTED),
    }
}

pub(super) fn ranks(words: &[RankWord]) -> String {
    let name = |word: &RankWord| match word {
        RankWord::PreferredRank => "preferred",
        RankWord::NormalRank => "normal",
        RankWord::DeprecatedRank => "deprecated",
        RankWord::BestRank => "the best",
    };
    format!("{} rank", words.iter().map(name).collect::<Vec<_>>().join(" or "))
}

pub(super) fn term_noun(kind: TermKind, language: &str) -> String {
    format!("{} in {language}", format!("{kind:?}").to_lowercase())
}
