//! Refuses a subset whose options are unknown, or do not go together.

use wikibase_dump::Trim;

use super::{Keep, Subset, SubsetFormat};
use crate::Settings;

/// The members of an entity that can be chosen.
pub(crate) const MEMBERS: [&str; 18] = [
    "id",
    "type",
    "labels",
    "descriptions",
    "aliases",
    "claims",
    "sitelinks",
    "datatype",
    "lemmas",
    "language",
    "lexicalCategory",
    "forms",
    "senses",
    "modified",
    "lastrevid",
    "pageid",
    "ns",
    "title",
];

impl Subset {
    pub(crate) fn check(&self, has_schema: bool, settings: &Settings) -> Result<(), String> {
        self.check_members()?;
        match self.clash(has_schema, settings) {
            Some(clash) => Err(clash.to_owned()),
            None => Ok(()),
        }
    }

    fn check_members(&self) -> Result<(), String> {
        let omissible = [&Trim::MEMBERS[..], &["type", "id"]].concat();
        for member in &self.omit {
            if !omissible.contains(&member.as_str()) {
                return Err(format!("`{member}` cannot be omitted; choose from {}", omissible.join(", ")));
            }
        }
        for member in &self.members {
            if !MEMBERS.contains(&member.as_str()) {
                return Err(format!(
                    "keep: {member:?} is not one of the members {}; \"whole\" and \"matched\" stand alone",
                    MEMBERS.join(", ")
                ));
            }
        }
        Ok(())
    }

    fn drops_id(&self) -> bool {
        let has_id = |members: &[String]| members.iter().any(|member| member == "id");
        has_id(&self.omit) || !(self.members.is_empty() || has_id(&self.members))
    }

    fn clash(&self, has_schema: bool, settings: &Settings) -> Option<&'static str> {
        let trims = !self.languages.is_empty() || !self.omit.is_empty() || !self.members.is_empty();
        let is_json = self.format.is_json();
        Some(match self.keep {
            Keep::Matched if !has_schema => "--keep matched needs a schema",
            Keep::Id if trims || self.labels || self.format != SubsetFormat::Ndjson => {
                "--keep id prints bare ids, and takes no --format, --languages, --omit or --labels"
            }
            Keep::Id if self.simplify.is_some() => "--keep id prints bare ids, and takes no --simplify",
            _ if self.simplify.is_some() && !is_json => {
                "--simplify writes JSON, so the format is ndjson or dump"
            }
            _ if self.drops_id() && (self.labels || !is_json) => {
                "--labels, and all formats but ndjson and dump, need the member `id`; keep it"
            }
            _ if self.max_kept == Some(0) => "--max-kept is at least 1",
            _ if settings.infers() && (self.follow || self.keep == Keep::Matched) => {
                "--keep matched and --follow need the inferred statements written out; pipe `wshex infer` to `wshex subset`"
            }
            _ if self.follow && !has_schema => "--follow needs a schema",
            _ if self.follow && settings.local => {
                "--follow cannot go with --local, under which no verdict rests on another entity"
            }
            _ if self.follow && self.list_absent => {
                "--follow cannot go with --list-missing; get the list from `validate`"
            }
            _ => return None,
        })
    }
}
