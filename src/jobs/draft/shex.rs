//! A draft in ShEx, as the authors of EntitySchemas write it: with `wdt:`, unless a line needs the whole statement.

use wikibase_dump::rdf::Vocabulary;
use wikibase_dump::{Datatype, TermKind};

use super::classes::SharedClass;
use super::comments::{Commented, Wording, listed};
use super::outline::{Base, Cardinality, Citation, Line, Outline, Shape, Test};
use crate::PropertyId;
use crate::jobs::profile::{Field, Scope};

pub(super) fn write(
    outline: &Outline<'_>,
    wording: &Wording<'_>,
    namespace: &str,
    steps: [PropertyId; 2],
) -> String {
    let mut shapes = format!("\nstart = @<{}>\n", wording.shape_name(Scope::Chosen));
    for shape in &outline.shapes {
        shapes += &write_shape(shape, wording);
    }
    for class in outline.classes() {
        shapes += &write_class(class, wording, steps);
    }

    let mut text = wording.heading(outline);
    if let Some(class) = outline.class {
        text += &format!("# SELECT ?item WHERE {{ ?item wdt:{} wd:{class} }} LIMIT 10\n", steps[0]);
    }
    text.push('\n');
    for (prefix, iri) in Vocabulary::new(namespace).prefixes() {
        if uses_prefix(&shapes, prefix) {
            text += &format!("PREFIX {prefix}: <{iri}>\n");
        }
    }
    text + &shapes
}

fn uses_prefix(text: &str, prefix: &str) -> bool {
    let code = text.lines().map(|line| line.split('#').next().unwrap_or_default());
    code.flat_map(str::split_whitespace)
        .any(|word| word.split_once(':').is_some_and(|(own, _)| own == prefix))
}

fn term_predicate(kind: TermKind) -> &'static str {
    match kind {
        TermKind::Label => "rdfs:label",
        TermKind::Description => "schema:description",
        TermKind::Lemma => "wikibase:lemma",
        TermKind::Representation => "ontolex:representation",
        TermKind::Gloss => "skos:definition",
        _ => "skos:altLabel",
    }
}

fn predicate(field: &Field<String>) -> String {
    let name = match field {
        Field::Property(property) => return format!("wdt:{property}"),
        Field::Language => "dct:language",
        Field::LexicalCategory => "wikibase:lexicalCategory",
        Field::GrammaticalFeatures => "wikibase:grammaticalFeature",
        Field::Forms => "ontolex:lexicalForm",
        Field::Senses => "ontolex:sense",
        Field::Terms(kind) | Field::Term(kind, _) => term_predicate(*kind),
        Field::Sitelinks | Field::Sitelink(_) => "^schema:about",
    };
    name.to_owned()
}

fn rdf_type(datatype: Datatype) -> &'static str {
    match datatype {
        Datatype::String | Datatype::ExternalId | Datatype::MusicalNotation => "xsd:string",
        Datatype::MonolingualText => "rdf:langString",
        Datatype::Quantity => "xsd:decimal",
        Datatype::Time => "xsd:dateTime",
        Datatype::GlobeCoordinate => "geo:wktLiteral",
        Datatype::Math => "LITERAL",
        _ => "IRI",
    }
}

/// "No value" has no triple, and so is a matter of cardinality.
fn write_test(test: &Test, wording: &Wording<'_>) -> String {
    let mut text = match &test.base {
        Base::Any => return ".".to_owned(),
        Base::Datatype(datatype) => rdf_type(*datatype).to_owned(),
        Base::AnyString => "xsd:string".to_owned(),
        Base::Set(values) => {
            format!("[ {}]", values.iter().map(|value| format!("wd:{value} ")).collect::<String>())
        }
        Base::Class(class) => format!("@<{}>", wording.class_name(class.id)),
        Base::Part(scope) => format!("@<{}>", wording.shape_name(*scope)),
    };
    if test.or_odd_time {
        text += " OR xsd:string";
    }
    if test.or_some_value {
        // The query service gives an unknown value an IRI, and the dumps a blank node.
        match test.base {
            Base::Datatype(_) if text == "IRI" => text = "NONLITERAL".to_owned(),
            Base::Datatype(_) | Base::AnyString => text += " OR NONLITERAL",
            _ => text += r" OR BNODE OR IRI /\/\.well-known\/genid\//",
        }
    }
    text
}

fn write_line(line: &Line<'_>, shape: &Shape<'_>, wording: &Wording<'_>) -> Commented {
    let test = write_test(&line.test, wording);
    let mark = line.cardinality.mark();
    let comment = wording.of_line(line, shape);
    let (&Field::Property(property), true) = (line.field, line.has_details()) else {
        return Commented { text: format!("{} {test}{mark}", predicate(line.field)), comment };
    };

    let bare = |text: String| Commented { text, comment: String::new() };
    let has_value = !line.test.or_no_value && !matches!(line.test.base, Base::Any);
    let mut entries = vec![bare(format!(
        "ps:{property} {test}{}",
        Cardinality { is_required: has_value, is_single: true }.mark()
    ))];
    for qualifier in &line.qualifiers {
        let test = write_test(&qualifier.test, wording);
        let text = format!("pq:{} {test}{}", qualifier.property, qualifier.cardinality.mark());
        entries.push(Commented { text, comment: wording.of_qualifier(qualifier, line) });
    }
    let mut extra = "";
    match line.citation {
        Some(Citation::With(source)) => {
            extra = "EXTRA prov:wasDerivedFrom ";
            entries.push(bare(format!("prov:wasDerivedFrom {{ pr:{source} . + }} +")));
        }
        Some(Citation::AnyReference) => entries.push(bare("prov:wasDerivedFrom . +".to_owned())),
        None => {}
    }
    bare(format!("p:{property} {extra}{{ # {comment}\n{}}}{mark}", listed(&entries, " ;")))
}

fn write_shape(shape: &Shape<'_>, wording: &Wording<'_>) -> String {
    let mut text = format!("\n<{}> ", wording.shape_name(shape.scope));
    let mut extra: Vec<String> =
        shape.lines.iter().filter(|line| line.is_extra).map(|line| predicate(line.field)).collect();
    let mut terms = Vec::new();
    for &(kind, language) in &shape.terms {
        extra.push(term_predicate(kind).to_owned());
        terms.push(Commented {
            text: format!("{} [ @{language} ]", term_predicate(kind)),
            comment: String::new(),
        });
    }
    if !extra.is_empty() {
        text += &format!("EXTRA {} ", extra.join(" "));
    }
    text + "{\n" + &wording.body(shape, terms, |line| write_line(line, shape, wording)) + "}\n"
}

fn write_class(
    class: SharedClass,
    wording: &Wording<'_>,
    [instance_of, subclass_of]: [PropertyId; 2],
) -> String {
    let SharedClass { id, is_direct } = class;
    let name = wording.class_name(id);
    let head = format!("\n# {}\n<{name}> EXTRA wdt:{instance_of}", wording.label(id));
    if is_direct {
        return format!("{head} {{ wdt:{instance_of} [ wd:{id} ] }}\n");
    }
    format!(
        "{head} {{ wdt:{instance_of} @<{name}Class> + }}\n\n\
         <{name}Class> [ wd:{id} ] OR EXTRA wdt:{subclass_of} {{ wdt:{subclass_of} @<{name}Class> + }}\n"
    )
}
