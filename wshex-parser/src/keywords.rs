//! The words of the language. Where two mean the same, the printer uses the first.

use wikibase_dump::{Datatype, TermKind};

use crate::ast::{ClassRelation, Comparison, Measure, NodeKind, RankWord};

pub(crate) type Table<T> = &'static [(&'static str, T)];

pub(crate) const NODE_KINDS: Table<NodeKind> = &[
    ("IRI", NodeKind::Iri),
    ("BNODE", NodeKind::BlankNode),
    ("LITERAL", NodeKind::Literal),
    ("NONLITERAL", NodeKind::NonLiteral),
    ("SomeValue", NodeKind::SomeValue),
    ("NoValue", NodeKind::NoValue),
    ("Item", NodeKind::Wikibase(Datatype::Item)),
    ("Property", NodeKind::Wikibase(Datatype::Property)),
    ("Lexeme", NodeKind::Wikibase(Datatype::Lexeme)),
    ("Form", NodeKind::Wikibase(Datatype::Form)),
    ("Sense", NodeKind::Wikibase(Datatype::Sense)),
    ("EntitySchema", NodeKind::Wikibase(Datatype::EntitySchema)),
    ("String", NodeKind::Wikibase(Datatype::String)),
    ("ExternalIdentifier", NodeKind::Wikibase(Datatype::ExternalId)),
    ("URL", NodeKind::Wikibase(Datatype::Url)),
    ("CommonsMedia", NodeKind::Wikibase(Datatype::CommonsMedia)),
    ("Media", NodeKind::Wikibase(Datatype::CommonsMedia)),
    ("MonolingualText", NodeKind::Wikibase(Datatype::MonolingualText)),
    ("Quantity", NodeKind::Wikibase(Datatype::Quantity)),
    ("Time", NodeKind::Wikibase(Datatype::Time)),
    ("GlobeCoordinate", NodeKind::Wikibase(Datatype::GlobeCoordinate)),
    ("GeoCoordinates", NodeKind::Wikibase(Datatype::GlobeCoordinate)),
    ("GeographicShape", NodeKind::Wikibase(Datatype::GeoShape)),
    ("GeoShape", NodeKind::Wikibase(Datatype::GeoShape)),
    ("TabularData", NodeKind::Wikibase(Datatype::TabularData)),
    ("MathematicalExpression", NodeKind::Wikibase(Datatype::Math)),
    ("MusicalNotation", NodeKind::Wikibase(Datatype::MusicalNotation)),
];

pub(crate) const MEASURES: Table<Measure> = &[
    ("Length", Measure::Length),
    ("MinLength", Measure::MinLength),
    ("MaxLength", Measure::MaxLength),
    ("TotalDigits", Measure::TotalDigits),
    ("FractionDigits", Measure::FractionDigits),
];

pub(crate) const COMPARISONS: Table<Comparison> = &[
    ("MinInclusive", Comparison::MinInclusive),
    ("MinExclusive", Comparison::MinExclusive),
    ("MaxInclusive", Comparison::MaxInclusive),
    ("MaxExclusive", Comparison::MaxExclusive),
];

pub(crate) const RANKS: Table<RankWord> = &[
    ("PreferredRank", RankWord::PreferredRank),
    ("NormalRank", RankWord::NormalRank),
    ("DeprecatedRank", RankWord::DeprecatedRank),
    ("BestRank", RankWord::BestRank),
];

pub(crate) const TERMS: Table<TermKind> = &[
    ("Label", TermKind::Label),
    ("Description", TermKind::Description),
    ("Alias", TermKind::Alias),
    ("Lemma", TermKind::Lemma),
    ("Representation", TermKind::Representation),
    ("Gloss", TermKind::Gloss),
];

pub(crate) const CLASS_RELATIONS: Table<ClassRelation> =
    &[("InstanceOf", ClassRelation::InstanceOf), ("SubclassOf", ClassRelation::SubclassOf)];

const OTHERS: &str = "PREFIX BASE IMPORT start ABSTRACT EXTERNAL EXTENDS EXTRA CLOSED AND OR NOT Truthy All References SiteLinks";

pub(crate) fn meaning<T: Clone>(table: Table<T>, word: &str) -> Option<T> {
    table.iter().find(|(keyword, _)| keyword.eq_ignore_ascii_case(word)).map(|(_, meaning)| meaning.clone())
}

pub(crate) fn word<T: PartialEq>(table: Table<T>, meaning: &T) -> &'static str {
    table.iter().find(|(_, own)| own == meaning).map_or("", |(keyword, _)| keyword)
}

pub(crate) fn all() -> impl Iterator<Item = &'static str> {
    fn words<T>(table: Table<T>) -> impl Iterator<Item = &'static str> {
        table.iter().map(|(keyword, _)| *keyword)
    }
    let tables = words(NODE_KINDS).chain(words(MEASURES)).chain(words(COMPARISONS)).chain(words(RANKS));
    tables.chain(words(TERMS)).chain(words(CLASS_RELATIONS)).chain(OTHERS.split(' '))
}
