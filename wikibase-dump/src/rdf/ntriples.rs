//! Writes an entity as N-Triples, in the flavour of the dumps.

use std::fmt::Write;
use std::hash::BuildHasher;

use foldhash::HashMap;

use super::{COMMONS_ENTITIES, MATHML, Node, Object, Vocabulary, XSD_STRING, names, namespace_of};
use crate::limits::LONGEST_NTRIPLES;
use crate::{Datatype, Entity, EntityKind, Malformed, RdfTerm, Site, Snak, Statement, Value};

/// Appends the triples of an entity that was read whole, with those of its forms and senses, each once.
/// `with_page` adds the node that has its revision and counters.
///
/// They can be many times as long as the entity's JSON; [`try_write_ntriples`] sets a limit.
pub fn write_ntriples(entity: &Entity, vocabulary: &Vocabulary, with_page: bool, out: &mut Vec<u8>) {
    Writer::new(vocabulary, usize::MAX, out).record(entity, with_page);
}

/// Like [`write_ntriples`], but fails and appends nothing if the triples are longer than 128 MiB.
pub fn try_write_ntriples(
    entity: &Entity,
    vocabulary: &Vocabulary,
    with_page: bool,
    out: &mut Vec<u8>,
) -> Result<(), Malformed> {
    let start = out.len();
    let mut writer = Writer::new(vocabulary, start + LONGEST_NTRIPLES, out);
    writer.record(entity, with_page);
    if writer.is_full {
        out.truncate(start);
        out.shrink_to_fit();
        return Err(Malformed::new(format_args!(
            "the triples of {} pass the limit of {} MiB",
            entity.id(),
            LONGEST_NTRIPLES >> 20
        )));
    }
    Ok(())
}

struct Writer<'a> {
    vocabulary: &'a Vocabulary,
    /// For a file on Commons, the namespaces of its own nodes.
    commons: Option<Vocabulary>,
    out: &'a mut Vec<u8>,
    /// The length of `out` before the first triple.
    start: usize,
    /// The length that `out` may reach.
    limit: usize,
    /// Whether a triple was left out for the limit.
    is_full: bool,
    /// Where each line begins in `out`, by its hash, so that no line is kept twice.
    lines: HashMap<u64, usize>,
}

fn iri(text: &str) -> String {
    format!("<{}>", crate::term::url(text))
}

fn literal(text: &str, datatype: &str, language: Option<&str>) -> String {
    // Room for the quotes and a language, so that a long text is not copied as it grows.
    let mut written = String::with_capacity(text.len() + 32);
    written.push('"');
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

impl<'a> Writer<'a> {
    fn new(vocabulary: &'a Vocabulary, limit: usize, out: &'a mut Vec<u8>) -> Self {
        Self {
            vocabulary,
            commons: None,
            start: out.len(),
            out,
            limit,
            is_full: false,
            lines: HashMap::default(),
        }
    }

    fn record(&mut self, record: &Entity, with_page: bool) {
        if namespace_of(record.id(), self.vocabulary.entities()) == COMMONS_ENTITIES {
            self.commons = Some(Vocabulary::under(COMMONS_ENTITIES));
        }
        if with_page {
            self.page(record);
        }
        for entity in record.with_parts() {
            self.entity(entity);
        }
    }

    fn name(&self, name: &str) -> String {
        iri(&self.vocabulary.expand(name))
    }

    /// The vocabulary for the record, its page, statements, references and values.
    fn home(&self) -> &Vocabulary {
        self.commons.as_ref().unwrap_or(self.vocabulary)
    }

    fn own_name(&self, name: &str) -> String {
        iri(&self.home().expand(name))
    }

    fn add(&mut self, subject: &str, predicate: &str, object: &str) {
        self.add_triple(subject, &self.name(predicate), object);
    }

    /// With the property of a snak, under a prefix such as `wdt`.
    fn add_for_snak(&mut self, subject: &str, prefix: &str, snak: Snak<'_>, object: &str) {
        self.add_triple(subject, &iri(&self.vocabulary.predicate(prefix, snak)), object);
    }

    fn add_triple(&mut self, subject: &str, predicate: &str, object: &str) {
        let line = [subject, " ", predicate, " ", object, " .\n"];
        let length: usize = line.iter().map(|piece| piece.len()).sum();
        let start = self.out.len();
        if self.is_full || start + length > self.limit {
            self.is_full = true;
            return;
        }
        // Doubling up to the limit would take three times the memory.
        let written = start + length - self.start;
        if written > LONGEST_NTRIPLES / 8 && written <= LONGEST_NTRIPLES {
            self.out.reserve_exact(self.start + LONGEST_NTRIPLES - start);
        }
        for piece in line {
            self.out.extend_from_slice(piece.as_bytes());
        }
        if !self.note_line(start) {
            self.out.truncate(start);
        }
    }

    /// Notes the last line, which begins at `start`. Returns whether it is new.
    fn note_line(&mut self, start: usize) -> bool {
        let line = &self.out[start..];
        let mut hash = self.lines.hasher().hash_one(line);
        while let Some(&earlier) = self.lines.get(&hash) {
            if self.out[earlier..].starts_with(line) {
                return false;
            }
            hash = hash.wrapping_add(1);
        }
        self.lines.insert(hash, start);
        true
    }

    fn link(&mut self, subject: &str, predicate: &str, name: &str) {
        self.add(subject, predicate, &self.name(name));
    }

    fn object(&self, object: &Object<'_>) -> String {
        match object {
            Object::Entity(id) => iri(&format!("{}{id}", namespace_of(*id, self.vocabulary.entities()))),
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
        let page = iri(&format!("{}{}", self.home().pages(), entity.id()));
        self.link(&page, "rdf:type", "schema:Dataset");
        self.add(&page, "schema:about", &self.object(&Object::Entity(entity.id())));
        if self.vocabulary.entities() == crate::WIKIDATA_ENTITIES {
            self.add(&page, "cc:license", "<http://creativecommons.org/publicdomain/zero/1.0/>");
        }
        self.add(&page, "schema:softwareVersion", "\"1.0.0\"");
        self.describe(&page, Node::Page(entity));
    }

    fn entity(&mut self, entity: &Entity) {
        let subject = self.object(&Object::Entity(entity.id()));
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
        let node = self.own_name(&format!("wds:{name}"));
        if statement.is_best() {
            self.simple_value(subject, "wdt", main, &name);
        }
        self.add_for_snak(subject, "p", main, &node);
        self.describe(&node, Node::Statement(statement));
        self.snak(&node, "ps", main, &name);
        statement.qualifiers().for_each(|snak| self.snak(&node, "pq", snak, &name));
        for reference in statement.references() {
            let name = names::reference(reference);
            let source = self.own_name(&format!("wdref:{name}"));
            self.add(&node, "prov:wasDerivedFrom", &source);
            self.describe(&source, Node::Reference(reference));
            reference.snaks().for_each(|snak| self.snak(&source, "pr", snak, &name));
        }
    }

    fn snak(&mut self, subject: &str, prefix: &str, snak: Snak<'_>, owner: &str) {
        if self.is_full {
            return;
        }
        self.simple_value(subject, prefix, snak, owner);
        if let Some(name) = names::value(&snak.value()) {
            let node = self.own_name(&format!("wdv:{name}"));
            self.add_for_snak(subject, &format!("{prefix}v"), snak, &node);
            self.describe(&node, Node::Value(snak.value()));
        }
    }

    fn simple_value(&mut self, subject: &str, prefix: &str, snak: Snak<'_>, owner: &str) {
        let object = match RdfTerm::of(&snak.value(), snak.datatype(), self.vocabulary.entities()) {
            Some(RdfTerm::Iri(text)) => iri(&text),
            Some(RdfTerm::Literal { text, datatype: MATHML, .. }) => literal(&mathml(&text), MATHML, None),
            Some(RdfTerm::Literal { text, datatype, language }) => literal(&text, datatype, language),
            None if snak.value() == Value::SomeValue => {
                format!("_:{}", names::digest(&format!("{owner} {prefix}:{}", snak.property())))
            }
            None => return,
        };
        self.add_for_snak(subject, prefix, snak, &object);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_writer_stops_at_its_limit() {
        let vocabulary = Vocabulary::default();
        let mut out = Vec::new();
        let mut writer = Writer::new(&vocabulary, 400, &mut out);
        writer.record(&Entity::empty(crate::PropertyId(1).into()), true);
        assert!(writer.is_full);
        assert!(out.len() <= 400);
    }
}
