//! The words of the language. Where two mean the same, the printer uses the first.

use wikibase_dump::{Datatype, TermKind};

use crate::ast::{
    Attribute, ClassRelation, Comparison, Fact, Measure, NodeKind, Peers, RankWord, Step, View,
};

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

pub(crate) const STEPS: Table<Step> =
    &[("Subject", Step::Subject), ("Predicate", Step::Predicate), ("Owner", Step::Owner)];

pub(crate) const FACTS: Table<Fact> = &[
    ("Self", Fact::IsSelf),
    ("Exists", Fact::Exists),
    ("AsValue", Fact::AsValue),
    ("AsQualifier", Fact::AsQualifier),
    ("AsReference", Fact::AsReference),
    ("OnCycle", Fact::OnCycle),
    ("LeadsCycle", Fact::LeadsCycle),
];

pub(crate) const PEERS: Table<Peers> =
    &[("Peers", Peers::Live), ("BestPeers", Peers::Best), ("ValuedPeers", Peers::Valued)];

pub(crate) const VIEWS: Table<View> = &[
    ("Truthy", View::Truthy),
    ("Full", View::Full),
    ("Normalized", View::Normalized),
    ("Anywhere", View::Anywhere),
    ("Rdf", View::Rdf),
];

pub(crate) const ATTRIBUTES: Table<Attribute> = &[
    ("Label", Attribute::Term(TermKind::Label)),
    ("Description", Attribute::Term(TermKind::Description)),
    ("Alias", Attribute::Term(TermKind::Alias)),
    ("Lemma", Attribute::Term(TermKind::Lemma)),
    ("Representation", Attribute::Term(TermKind::Representation)),
    ("Gloss", Attribute::Term(TermKind::Gloss)),
    ("Language", Attribute::Language),
    ("LexicalCategory", Attribute::LexicalCategory),
    ("GrammaticalFeature", Attribute::GrammaticalFeature),
    ("Forms", Attribute::Forms),
    ("Senses", Attribute::Senses),
    ("SiteLink", Attribute::SiteLink),
    ("Site", Attribute::Site),
    ("Title", Attribute::Title),
    ("Badge", Attribute::Badge),
    ("Value", Attribute::Value),
    ("Reference", Attribute::Reference),
    ("MainProperty", Attribute::MainProperty),
    ("Others", Attribute::Others),
    ("Amount", Attribute::Amount),
    ("Unit", Attribute::Unit),
    ("LowerBound", Attribute::LowerBound),
    ("UpperBound", Attribute::UpperBound),
    ("Date", Attribute::Date),
    ("Precision", Attribute::Precision),
    ("Timezone", Attribute::Timezone),
    ("Calendar", Attribute::Calendar),
    ("Latitude", Attribute::Latitude),
    ("Longitude", Attribute::Longitude),
    ("GeoPrecision", Attribute::GeoPrecision),
    ("Globe", Attribute::Globe),
    ("ValueType", Attribute::ValueType),
];

const OTHERS: &str = "PREFIX BASE IMPORT start ABSTRACT EXTERNAL EXTENDS EXTRA CLOSED AND OR NOT Never Undecided All Distinct References SiteLinks Path Unique Range Now From InYears Units Overlaps ValueOf Format CommonsPage";

/// Those that ShEx has too.
pub(crate) fn of_shex() -> impl Iterator<Item = &'static str> {
    const WORDS: &str = "PREFIX BASE IMPORT start ABSTRACT EXTERNAL EXTENDS EXTRA CLOSED AND OR NOT IRI BNODE LITERAL NONLITERAL";
    let measures = MEASURES.iter().map(|(keyword, _)| *keyword);
    let comparisons = COMPARISONS.iter().map(|(keyword, _)| *keyword);
    WORDS.split(' ').chain(measures).chain(comparisons)
}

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
    tables
        .chain(words(ATTRIBUTES))
        .chain(words(VIEWS))
        .chain(words(STEPS))
        .chain(words(FACTS))
        .chain(words(PEERS))
        .chain(words(CLASS_RELATIONS))
        .chain(OTHERS.split(' '))
}
