//! Writes an entity as N-Triples, in the flavour of the dumps.

use std::fmt::Write;

use indexmap::IndexSet;

use super::{MATHML, Node, Object, Vocabulary, XSD_STRING, names};
use crate::{Datatype, Entity, EntityKind, RdfTerm, Site, Snak, Statement, Value};

/// Appends the triples of an entity that was read whole, with those of its forms and senses, each once.
/// `with_page` adds the node that has its revision and counters.
pub fn write_ntriples(entity: &Entity, vocabulary: &Vocabulary, with_page: bool, out: &mut Vec<u8>) {
    let mut writer = Writer { vocabulary, lines: IndexSet::default() };
    if with_page {
        writer.page(entity);
    }
    entity.with_parts().for_each(|entity| writer.entity(entity));
    writer.lines.iter().for_each(|line| out.extend_from_slice(line.as_bytes()));
}

struct Writer<'a> {
    vocabulary: &'a Vocabulary,
    lines: IndexSet<String, foldhash::fast::RandomState>,
}

fn iri(text: &str) -> String {
    format!("<{}>", crate::term::url(text))
}

fn literal(text: &str, datatype: &str, language: Option<&str>) -> String {
    let mut written = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => written.extend(['\\', character]),
            '\n' => written.push_str("\\n"),
            _ if character.is_control() => _ = write!(written, "\\u{:04X}", u32::from(character)),
            _ => written.push(character),
        }
    }
    let is_tag = |tag: &str| {
        tag.split('-').enumerate().all(|(index, part)| {
            !part.is_empty()
                && part.bytes().all(|byte| byte.is_ascii_alphabetic() || index > 0 && byte.is_ascii_digit())
        })
    };
    match language {
        Some(tag) => written + "\"@" + if is_tag(tag) { tag } else { "und" },
        None if datatype == XSD_STRING => written + "\"",
        None => format!("{written}\"^^<{datatype}>"),
    }
}

/// Only the wiki can render TeX, so the formula is given as the alternative text of an empty element.
fn mathml(tex: &str) -> String {
    format!("<math xmlns=\"{MATHML}\" alttext=\"{}\"/>", quick_xml::escape::escape(tex))
}

impl Writer<'_> {
    fn name(&self, name: &str) -> String {
        iri(&self.vocabulary.expand(name))
    }

    fn add(&mut self, subject: &str, predicate: &str, object: &str) {
        self.lines.insert(format!("{subject} {} {object} .\n", self.name(predicate)));
    }

    fn link(&mut self, subject: &str, predicate: &str, name: &str) {
        self.add(subject, predicate, &self.name(name));
    }

    fn object(&self, object: &Object<'_>) -> String {
        match object {
            Object::Entity(id) => self.name(&format!("wd:{id}")),
            Object::Iri(text) => iri(text),
            Object::Literal(text, datatype, language) => literal(text, datatype, language.as_deref()),
        }
    }

    fn describe(&mut self, subject: &str, node: Node<'_>) {
        for (predicate, object) in node.describe(self.vocabulary) {
            self.add(subject, predicate, &self.object(&object));
        }
    }

    fn page(&mut self, entity: &Entity) {
        let page = iri(&format!("{}{}", self.vocabulary.pages(), entity.id()));
        self.link(&page, "rdf:type", "schema:Dataset");
        self.link(&page, "schema:about", &format!("wd:{}", entity.id()));
        if self.vocabulary.entities() == crate::WIKIDATA_ENTITIES {
            self.add(&page, "cc:license", "<http://creativecommons.org/publicdomain/zero/1.0/>");
        }
        self.add(&page, "schema:softwareVersion", "\"1.0.0\"");
        self.describe(&page, Node::Page(entity));
    }

    fn entity(&mut self, entity: &Entity) {
        let subject = self.name(&format!("wd:{}", entity.id()));
        self.describe(&subject, Node::Entity(entity));
        entity.statements().for_each(|statement| self.statement(&subject, statement));
        for (link, site) in entity.sitelinks().filter_map(|link| Some((link, Site::with_id(link.site)?))) {
            let article = iri(&site.page(link.title));
            self.add(&article, "schema:about", &subject);
            for (predicate, object) in Node::Article(link).describe(self.vocabulary) {
                let owner = if predicate == "wikibase:wikiGroup" { &iri(&site.address) } else { &article };
                self.add(owner, predicate, &self.object(&object));
            }
        }
        if let Some(datatype) =
            entity.metadata().datatype.filter(|_| entity.id().kind() == EntityKind::Property)
        {
            self.ontology(entity, Datatype::from_name(datatype.as_bytes()));
        }
    }

    fn statement(&mut self, subject: &str, statement: Statement<'_>) {
        let (name, main) = (names::statement(statement), statement.main());
        let node = self.name(&format!("wds:{name}"));
        if statement.is_best() {
            self.simple_value(subject, "wdt", main, &name);
        }
        self.add(subject, &format!("p:{}", main.property()), &node);
        self.describe(&node, Node::Statement(statement));
        self.snak(&node, "ps", main, &name);
        statement.qualifiers().for_each(|snak| self.snak(&node, "pq", snak, &name));
        for reference in statement.references() {
            let name = names::reference(reference);
            let source = self.name(&format!("wdref:{name}"));
            self.add(&node, "prov:wasDerivedFrom", &source);
            self.describe(&source, Node::Reference(reference));
            reference.snaks().for_each(|snak| self.snak(&source, "pr", snak, &name));
        }
    }

    fn snak(&mut self, subject: &str, prefix: &str, snak: Snak<'_>, owner: &str) {
        self.simple_value(subject, prefix, snak, owner);
        if let Some(name) = names::value(&snak.value()) {
            let node = self.name(&format!("wdv:{name}"));
            self.add(subject, &format!("{prefix}v:{}", snak.property()), &node);
            self.describe(&node, Node::Value(snak.value()));
        }
    }

    fn simple_value(&mut self, subject: &str, prefix: &str, snak: Snak<'_>, owner: &str) {
        let predicate = format!("{prefix}:{}", snak.property());
        let object = match RdfTerm::of(&snak.value(), snak.datatype(), self.vocabulary.entities()) {
            Some(RdfTerm::Iri(text)) => iri(&text),
            Some(RdfTerm::Literal { text, datatype: MATHML, .. }) => literal(&mathml(&text), MATHML, None),
            Some(RdfTerm::Literal { text, datatype, language }) => literal(&text, datatype, language),
            None if snak.value() == Value::SomeValue => {
                format!("_:{}", names::digest(&format!("{owner} {predicate}")))
            }
            None => return,
        };
        self.add(subject, &predicate, &object);
    }

    /// What OWL is told of a property's predicates.
    fn ontology(&mut self, property: &Entity, datatype: Datatype) {
        use Datatype::{
            ExternalId, GlobeCoordinate, Math, MonolingualText, MusicalNotation, Quantity, String, Time,
        };
        let id = property.id();
        let has_literals = matches!(
            datatype,
            String
                | ExternalId
                | MonolingualText
                | Quantity
                | Time
                | GlobeCoordinate
                | Math
                | MusicalNotation
        );
        let mut kinds = vec![("p psv pqv prv", false), ("wdt ps pq pr", has_literals)];
        if matches!(datatype, Quantity | ExternalId) {
            kinds.extend([("psn pqn prn", false), ("wdtn", datatype == Quantity)]);
        }
        for (prefixes, has_literals) in kinds {
            let class = if has_literals { "owl:DatatypeProperty" } else { "owl:ObjectProperty" };
            prefixes
                .split(' ')
                .for_each(|prefix| self.link(&self.name(&format!("{prefix}:{id}")), "rdf:type", class));
        }
        let class = self.name(&format!("wdno:{id}"));
        let restriction = format!("_:{}", names::digest(&format!("owl:complementOf-wikidata-{id}")));
        self.link(&class, "rdf:type", "owl:Class");
        self.add(&class, "owl:complementOf", &restriction);
        self.link(&restriction, "rdf:type", "owl:Restriction");
        self.link(&restriction, "owl:onProperty", &format!("wdt:{id}"));
        self.link(&restriction, "owl:someValuesFrom", "owl:Thing");
    }
}
