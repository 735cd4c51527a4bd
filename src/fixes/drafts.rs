//! Makes the edits that proposals call for, from the JSON of their entities.

use foldhash::{HashMap, HashSet};
use serde_json::{Map, Value, json};
use wikibase_dump::{Corrections, Datatype};

use super::spelling::respell;
use super::{Lines, Position, Proposal, Remedy};
use crate::jobs::constraints::Constraint;
use crate::{EntityId, EntityKind, PropertyId};

/// An edit that adds or changes one statement.
pub(super) struct Draft {
    pub entity: EntityId,
    pub revision: Option<u64>,
    pub summary: String,
    /// The statement as it was, unless it is new.
    pub old: Option<Value>,
    /// It has the id of the old one, if it has its property.
    pub new: Value,
}

impl Draft {
    /// For `claims`, with `new` as the statement to be.
    pub fn changes(&self, new: Value) -> Vec<Value> {
        match &self.old {
            Some(old) if old["id"] != self.new["id"] => vec![json!({"id": old["id"], "remove": ""}), new],
            _ => vec![new],
        }
    }

    pub fn payload(&self) -> Value {
        let mut request = json!({"id": self.entity});
        if let Some(revision) = self.revision {
            request["baserevid"] = revision.into();
        }
        request["summary"] = self.summary.clone().into();
        request["data"] = json!({"claims": self.changes(self.new.clone())});
        request
    }
}

/// The JSON of a record.
struct Record {
    id: EntityId,
    json: Value,
}

impl Record {
    fn of(entity: EntityId, lines: &Lines) -> Option<Self> {
        let id = entity.owner();
        Some(Self { id, json: serde_json::from_slice(lines.get(&id)?).ok()? })
    }

    fn revision(&self) -> Option<u64> {
        self.json["lastrevid"].as_u64()
    }

    /// The record itself, or one of its forms and senses.
    fn part(&self, id: EntityId) -> Option<&Value> {
        if id == self.id {
            return Some(&self.json);
        }
        let parts = self.json[if id.kind() == EntityKind::Form { "forms" } else { "senses" }].as_array()?;
        parts.iter().find(|part| part["id"] == id.to_string())
    }

    fn statements(&self, entity: EntityId, property: PropertyId) -> &[Value] {
        let claims = self.part(entity).and_then(|part| part.get("claims").or(part.get("statements")));
        claims.and_then(|claims| claims[property.to_string()].as_array()).map_or(&[], Vec::as_slice)
    }

    /// Whether a further statement with the rank of this one would hide those that are there.
    fn would_hide(&self, entity: EntityId, property: PropertyId, statement: &Value) -> bool {
        statement["rank"] == "preferred"
            && self.statements(entity, property).iter().any(|own| own["rank"] == "normal")
    }

    fn statement(&self, entity: EntityId, position: Position) -> Option<&Value> {
        let (property, place) = position.statement;
        self.statements(entity, property).get(place).filter(|statement| statement.is_object())
    }
}

/// Old JSON has only the number.
pub(super) fn entity_in(value: &Value) -> Option<EntityId> {
    if let Some(id) = value["id"].as_str() {
        return id.parse().ok();
    }
    let letter = match value["entity-type"].as_str()? {
        "item" => 'Q',
        "property" => 'P',
        "lexeme" => 'L',
        _ => return None,
    };
    format!("{letter}{}", value["numeric-id"].as_u64()?).parse().ok()
}

pub(super) fn main_property(statement: &Value) -> Option<PropertyId> {
    statement["mainsnak"]["property"].as_str()?.parse().ok()
}

/// What is the same for two snaks with one value.
pub(super) fn value_key(snak: &Value) -> String {
    let value = &snak["datavalue"]["value"];
    entity_in(value).map_or_else(|| format!("{} {value}", snak["snaktype"]), |id| id.to_string())
}

fn datatype_for(id: EntityId) -> Datatype {
    Datatype::implied_by(&wikibase_dump::Value::<&str>::Entity(id))
}

fn snak_naming(property: PropertyId, id: EntityId) -> Value {
    let mut value = json!({"entity-type": id.kind().name()});
    if !id.kind().is_part() {
        value["numeric-id"] = id.number().into();
    }
    value["id"] = json!(id);
    let datavalue = json!({"value": value, "type": "wikibase-entityid"});
    json!({"snaktype": "value", "property": property, "datavalue": datavalue, "datatype": datatype_for(id).name()})
}

fn remove(object: &mut Value, key: &str) {
    if let Some(object) = object.as_object_mut() {
        object.shift_remove(key);
    }
}

fn snak_at(statement: &mut Value, position: Position) -> Option<&mut Value> {
    let Some((property, place)) = position.snak else { return statement.get_mut("mainsnak") };
    let snaks = match position.reference {
        Some(index) => statement.get_mut("references")?.get_mut(index)?.get_mut("snaks")?,
        None => statement.get_mut("qualifiers")?,
    };
    snaks.get_mut(property.to_string())?.get_mut(place)
}

/// Files the snaks in a member under the properties that they have by now.
fn regroup(holder: &mut Value, member: &str) {
    let Some(Value::Object(mut groups)) = holder.get_mut(member).map(Value::take) else { return };
    let order_member = format!("{member}-order");
    let listed = holder[&order_member].as_array().into_iter().flatten().filter_map(Value::as_str);
    let order: Vec<String> = listed.map(str::to_owned).chain(groups.keys().cloned()).collect();
    let mut regrouped = Map::new();
    for key in order {
        let Some(Value::Array(snaks)) = groups.swap_remove(&key) else { continue };
        for snak in snaks {
            let property = snak["property"].as_str().unwrap_or(&key).to_owned();
            if let Value::Array(group) = regrouped.entry(property).or_insert(json!([])) {
                group.push(snak);
            }
        }
    }
    holder[order_member] = regrouped.keys().cloned().collect();
    holder[member] = regrouped.into();
}

struct Drafter<'a> {
    constraints: &'a [Constraint],
    corrections: &'a Corrections,
    drafts: Vec<Draft>,
    /// The values that entities have or will have, for the properties that drafts give them.
    values: HashMap<(EntityId, PropertyId), HashSet<String>>,
}

/// A statement that another entity is to get.
struct LinkBack {
    target: EntityId,
    property: PropertyId,
    summary: String,
    statement: Value,
}

fn naming(constraint: &Constraint) -> String {
    match constraint.property {
        Some(property) => format!("the {} constraint of [[Property:{property}]]", constraint.name),
        None => format!("the {} constraint", constraint.name),
    }
}

impl Drafter<'_> {
    /// Unless the property's datatype is known to be another.
    fn may_hold(&self, property: PropertyId, datatype: Option<&str>) -> bool {
        let known = self.corrections.datatypes.get(&property).and_then(|known| known.name());
        known.is_none() || datatype.is_none() || known == datatype
    }

    /// Notes the main snak of a statement to be. Returns whether the entity lacks it so far.
    fn is_novel(&mut self, record: &Record, entity: EntityId, property: PropertyId, snak: &Value) -> bool {
        let present =
            || record.statements(entity, property).iter().map(|own| value_key(&own["mainsnak"])).collect();
        self.values.entry((entity, property)).or_insert_with(present).insert(value_key(snak))
    }

    /// The snak as a constraint would have it.
    fn mended(&self, snak: &Value, position: Position, constraint: &Constraint) -> Option<Value> {
        let mut mended = Value::Object(snak.as_object()?.clone());
        match constraint.remedy.as_deref()? {
            Remedy::LinkBack(_) => return None,
            Remedy::Respell(format) => {
                let datatype = snak["datatype"].as_str();
                let may_be_code = snak["datavalue"]["type"] == "string"
                    && matches!(datatype, None | Some("string" | "external-id"));
                let value = mended.get_mut("datavalue")?.get_mut("value")?;
                let text = if value.is_object() { value.get_mut("text")? } else { value };
                *text =
                    respell(text.as_str()?, may_be_code, format, &constraint.replacements.formatters)?.into();
            }
            &Remedy::Replace(property, value) => {
                let property = property.unwrap_or(position.snak.unwrap_or(position.statement).0);
                if let Some(value) = value {
                    mended = snak_naming(property, value);
                }
                mended["property"] = json!(property);
                if !self.may_hold(property, mended["datatype"].as_str()) {
                    return None;
                }
            }
        }
        remove(&mut mended, "hash");
        Some(mended)
    }

    /// For the proposals of one statement. Where several concern one snak, the first that has a remedy counts.
    fn change(&mut self, record: &Record, proposals: &[Proposal]) -> Option<()> {
        let Proposal { entity, position, .. } = *proposals.first()?;
        // An edit can name a statement only by its id.
        let old = record.statement(entity, position).filter(|statement| statement["id"].is_string())?;
        let mut new = old.clone();
        let mut changed = Vec::new();
        let mut namings = Vec::new();
        for proposal in proposals {
            let constraint = &self.constraints[proposal.constraint];
            if changed.last() != Some(&proposal.position)
                && let Some(snak) = snak_at(&mut new, proposal.position)
                && let Some(mended) = self.mended(snak, proposal.position, constraint)
            {
                *snak = mended;
                changed.push(proposal.position);
                namings.push(naming(constraint));
            }
        }
        for position in &changed {
            match (position.snak, position.reference) {
                (None, _) => {}
                (Some(_), None) => regroup(&mut new, "qualifiers"),
                (Some(_), Some(index)) => {
                    regroup(&mut new["references"][index], "snaks");
                    remove(&mut new["references"][index], "hash");
                }
            }
        }
        if changed.first()?.snak.is_none() {
            let property = main_property(&new).unwrap_or(position.statement.0);
            let is_moved = property != position.statement.0;
            // Weighing ranks, or joining two statements with one value, takes a person.
            if is_moved && record.would_hide(entity, property, &new)
                || !self.is_novel(record, entity, property, &new["mainsnak"])
            {
                return None;
            }
            if is_moved {
                remove(&mut new, "id");
            }
        }
        namings.dedup();
        let summary = format!("Change a statement to meet {}", namings.join(" and "));
        self.drafts.push(Draft { entity, revision: record.revision(), summary, old: Some(old.clone()), new });
        Some(())
    }

    fn link_back(&self, record: &Record, proposal: &Proposal) -> Option<LinkBack> {
        let constraint = &self.constraints[proposal.constraint];
        let &Remedy::LinkBack(property) = constraint.remedy.as_deref()? else { return None };
        // No property has the files of Commons as its values.
        let datatype = datatype_for(proposal.entity).name()?;
        if proposal.position.snak.is_some() || !self.may_hold(property, Some(datatype)) {
            return None;
        }
        let mut statement = record.statement(proposal.entity, proposal.position)?.clone();
        remove(&mut statement, "id");
        statement["mainsnak"] = snak_naming(property, proposal.entity);
        let summary = format!("Link back to {} to meet {}", proposal.entity, naming(constraint));
        Some(LinkBack { target: proposal.value?, property, summary, statement })
    }

    fn add(&mut self, record: &Record, link: LinkBack) {
        let LinkBack { target, property, summary, mut statement } = link;
        if record.part(target).is_none() || !self.is_novel(record, target, property, &statement["mainsnak"]) {
            return;
        }
        // Either this link or the "no value" is wrong.
        if self.values[&(target, property)].contains(&value_key(&json!({"snaktype": "novalue"}))) {
            return;
        }
        if record.would_hide(target, property, &statement) {
            statement["rank"] = "normal".into();
        }
        self.drafts.push(Draft {
            entity: target,
            revision: record.revision(),
            summary,
            old: None,
            new: statement,
        });
    }
}

/// In the order of their entities' ids.
pub(super) fn draft(
    mut proposals: Vec<Proposal>,
    constraints: &[Constraint],
    lines: &Lines,
    corrections: &Corrections,
) -> Vec<Draft> {
    let mut drafter = Drafter { constraints, corrections, drafts: Vec::new(), values: HashMap::default() };
    let mut links = Vec::new();
    proposals.sort_by_key(|proposal| (proposal.entity.owner(), proposal.entity, proposal.position));
    for of_record in proposals.chunk_by(|a, b| a.entity.owner() == b.entity.owner()) {
        let Some(record) = Record::of(of_record[0].entity, lines) else { continue };
        for of_statement in
            of_record.chunk_by(|a, b| (a.entity, a.position.statement) == (b.entity, b.position.statement))
        {
            drafter.change(&record, of_statement);
            links.extend(of_statement.iter().filter_map(|proposal| drafter.link_back(&record, proposal)));
        }
    }

    links.sort_by_key(|link| link.target.owner());
    let mut record: Option<Record> = None;
    for link in links {
        if record.as_ref().is_none_or(|record| record.id != link.target.owner()) {
            record = Record::of(link.target, lines);
        }
        if let Some(record) = &record {
            drafter.add(record, link);
        }
    }
    drafter.drafts.sort_by_key(|draft| (draft.entity.owner(), draft.entity));
    drafter.drafts
}
