//! A draft in WShEx.

use wikibase_dump::{TermKind, WIKIDATA_ENTITIES};
use wshex_parser::ast::{NodeKind, ShapeExpr};

use super::comments::{Commented, Wording, listed};
use super::outline::{Base, Citation, Line, Outline, Shape, Test};
use crate::jobs::profile::{Field, Scope};

pub(super) fn write(outline: &Outline<'_>, wording: &Wording<'_>, namespace: &str) -> String {
    let mut text = wording.heading(outline);
    if namespace != WIKIDATA_ENTITIES {
        text += &format!("\nPREFIX : <{namespace}>\n");
    }
    text += &format!("\nstart = @<{}>\n", wording.shape_name(Scope::Chosen));
    for shape in &outline.shapes {
        text += &write_shape(shape, wording);
    }
    for class in outline.classes() {
        let name = wording.class_name(class.id);
        text += &format!("\n<{name}> InstanceOf [ :{} ] # {}\n", class.id, wording.label(class.id));
    }
    text
}

fn term_keyword(kind: TermKind) -> &'static str {
    match kind {
        TermKind::Label => "Label",
        TermKind::Description => "Description",
        TermKind::Lemma => "Lemma",
        TermKind::Representation => "Representation",
        TermKind::Gloss => "Gloss",
        _ => "Alias",
    }
}

fn predicate(field: &Field<String>) -> String {
    let keyword = match field {
        Field::Property(property) => return format!(":{property}"),
        Field::Language => "Language",
        Field::LexicalCategory => "LexicalCategory",
        Field::GrammaticalFeatures => "GrammaticalFeature",
        Field::Forms => "Forms",
        Field::Senses => "Senses",
        Field::Terms(kind) | Field::Term(kind, _) => term_keyword(*kind),
        Field::Sitelinks | Field::Sitelink(_) => "SiteLink",
    };
    keyword.to_owned()
}

fn write_test(test: &Test, wording: &Wording<'_>) -> String {
    let mut text = match &test.base {
        Base::Any => return ".".to_owned(),
        Base::Datatype(datatype) => ShapeExpr::from(NodeKind::Wikibase(*datatype)).to_string(),
        Base::AnyString => "xsd:string".to_owned(),
        Base::Set(values) => {
            format!("[ {}]", values.iter().map(|value| format!(":{value} ")).collect::<String>())
        }
        Base::Class(class) => format!("@<{}>", wording.class_name(class.id)),
        Base::Part(scope) => format!("@<{}>", wording.shape_name(*scope)),
    };
    if test.or_some_value {
        text += " OR SomeValue";
    }
    if test.or_no_value {
        text += " OR NoValue";
    }
    text
}

fn write_line(line: &Line<'_>, shape: &Shape<'_>, wording: &Wording<'_>) -> Commented {
    let mut text = format!("{} {}", predicate(line.field), write_test(&line.test, wording));
    let mut comment = wording.of_line(line, shape);
    if !line.qualifiers.is_empty() {
        let mut entries = Vec::new();
        for qualifier in &line.qualifiers {
            let test = write_test(&qualifier.test, wording);
            let text = format!(":{} {test}{}", qualifier.property, qualifier.cardinality.mark());
            entries.push(Commented { text, comment: wording.of_qualifier(qualifier, line) });
        }
        text += &format!(" {{| # {}\n{}|}}", std::mem::take(&mut comment), listed(&entries, " ,"));
    }
    text += line.cardinality.mark();
    match line.citation {
        Some(Citation::With(source)) => text += &format!(" References {{| :{source} . + |}} +"),
        Some(Citation::AnyReference) => text += " References {| |} +",
        None => {}
    }
    Commented { text, comment }
}

fn write_shape(shape: &Shape<'_>, wording: &Wording<'_>) -> String {
    let mut text = format!("\n<{}> ", wording.shape_name(shape.scope));
    for line in shape.lines.iter().filter(|line| line.is_extra) {
        text += &format!("EXTRA {} ", predicate(line.field));
    }
    for &(kind, language) in &shape.terms {
        text += &format!("{} ({language} -> .) ", term_keyword(kind));
    }
    text + "{\n" + &wording.body(shape, Vec::new(), |line| write_line(line, shape, wording)) + "}\n"
}
