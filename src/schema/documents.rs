//! Where the texts of schemas come from. One that was fetched can import only what may be fetched.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use percent_encoding::percent_decode_str;
use wikibase_client::entity_schema_id;
use wshex_parser::ast::{self, Iri};
use wshex_parser::{Imported, Importer};

use super::{Schema, built_in};
use crate::Wikibase;

const WIKIDATA_SCHEMAS: &str = "https://www.wikidata.org/wiki/Special:EntitySchemaText/";

pub(super) struct Documents<'a> {
    wikibase: Option<&'a Wikibase>,
    /// The identities of the documents that were fetched.
    remote: HashSet<String>,
    pub unsaved: Option<&'a dyn Unsaved>,
}

/// The texts that an editor holds, which count in place of their files.
pub(super) trait Unsaved {
    /// The path by which the editor knows a file, and its text.
    fn get(&self, path: &Path) -> Option<(&Path, &str)>;
}

/// The abstract schema is read as the text that it prints as, so that messages have lines to cite.
fn as_wshex(text: String) -> Result<String, String> {
    let start = text.trim_start_matches('\u{feff}').trim_start();
    foreign_format(start).map_or(Ok(()), Err)?;
    if start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"')) {
        Ok(ast::Schema::from_json(start)?.to_string())
    } else {
        Ok(text)
    }
}

/// What users bring by mistake, and what to bring instead.
pub(crate) fn foreign_format(text: &str) -> Option<&'static str> {
    let head: String =
        text.chars().filter(|c| !c.is_whitespace()).take(300).collect::<String>().to_ascii_lowercase();
    let begins = |starts: &[&str]| starts.iter().any(|start| head.starts_with(start));
    let first = text
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or_default();
    Some(match () {
        () if begins(&["<!doctype", "<htmllang", "<html><head", "<?xml"]) => {
            "this is a web page or XML, not the text of a schema; for an EntitySchema, give its id, such as E10"
        }
        () if begins(&["{\\rtf", "pk\u{3}\u{4}", "%pdf-"]) => {
            "this is a word processor's document or an archive; save the schema as plain text"
        }
        () if first.starts_with("@prefix") || first.starts_with("@base") => {
            "this is Turtle, as SHACL shapes and RDF dumps are; a schema is written in WShEx or ShEx"
        }
        () if begins(&["[{\"", "{\"entities\"", "{\"type\":\"item\"", "{\"id\":\"q"]) => {
            "this is JSON of entities, not a schema; give it as an input, after the schema"
        }
        () => return None,
    })
}

impl<'a> Documents<'a> {
    pub fn new(wikibase: Option<&'a Wikibase>) -> Self {
        Self { wikibase, remote: HashSet::default(), unsaved: None }
    }

    pub fn open(&mut self, path: &Path) -> Result<Imported, String> {
        if let Some(text) = built_in(path, "wshex") {
            return self.local(path, text.to_owned());
        }
        match path.to_str().filter(|_| !path.exists()) {
            Some(url) if url.starts_with("http://") || url.starts_with("https://") => self.fetch(url, true),
            Some(name) if entity_schema_id(name).is_some() => {
                self.fetch(&self.wikibase()?.entity_schema_url(&name.to_uppercase()), true)
            }
            Some(name) if !name.contains(['.', '/', '\\']) => {
                Err(match wshex_parser::nearest(name, Schema::built_in_names()) {
                    Some(near) => format!("there is no such file or built-in schema; did you mean `{near}`?"),
                    None => {
                        "there is no such file or built-in schema; `wshex schemas` lists those".to_owned()
                    }
                })
            }
            _ => self.read(path),
        }
    }

    fn wikibase(&self) -> Result<&'a Wikibase, String> {
        self.wikibase.ok_or("there is no such file, and no Wikibase to ask".to_owned())
    }

    /// `E10.shex` is taken for a copy of that EntitySchema, whose labels others cite by its address.
    pub fn local(&self, path: &Path, text: String) -> Result<Imported, String> {
        let id = path
            .file_stem()
            .and_then(|stem| entity_schema_id(stem.to_str()?))
            .filter(|_| path.extension().is_none_or(|ending| ending == "shex"));
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned()).display().to_string();
        Ok(Imported {
            name: path.display().to_string(),
            identity,
            base: id.map(|id| format!("{WIKIDATA_SCHEMAS}{id}")),
            text: as_wshex(text)?,
        })
    }

    fn exists(&self, path: &Path) -> bool {
        path.is_file() || self.unsaved.is_some_and(|unsaved| unsaved.get(path).is_some())
    }

    fn read(&self, path: &Path) -> Result<Imported, String> {
        if let Some((path, text)) = self.unsaved.and_then(|unsaved| unsaved.get(path)) {
            return self.local(path, text.to_owned());
        }
        self.local(path, Schema::read_text(std::fs::File::open(path).map_err(|error| error.to_string())?)?)
    }

    fn fetch(&mut self, url: &str, is_named: bool) -> Result<Imported, String> {
        let (wikibase, url) = (self.wikibase()?, url.split('#').next().unwrap_or(url));
        let id = entity_schema_id(url).filter(|_| wikibase.serves(url));
        let identity = id.as_ref().map_or(url.to_owned(), |id| wikibase.entity_schema_url(id));
        // In a cycle, a document is named again. Its text is not used twice.
        let text = if self.remote.contains(&identity) {
            String::new()
        } else {
            as_wshex(wikibase.schema_at(url, is_named).map_err(|error| error.to_string())?)?
        };
        self.remote.insert(identity.clone());
        Ok(Imported { name: id.unwrap_or(url.to_owned()), base: Some(identity.clone()), identity, text })
    }
}

impl Importer for Documents<'_> {
    fn import(&mut self, importing: &Imported, target: &Iri) -> Result<Imported, String> {
        let is_on_web = target.full.starts_with("http://") || target.full.starts_with("https://");
        if self.remote.contains(&importing.identity) {
            return if is_on_web {
                self.fetch(&target.full, false)
            } else {
                Err("a fetched schema may not import a local file".to_owned())
            };
        }
        // A BASE does not move the files, so the name counts as it is written.
        let written = target
            .spelling
            .0
            .as_deref()
            .and_then(|text| text.strip_prefix('<')?.strip_suffix('>'))
            .unwrap_or(&target.full);
        let (name, endings) = match written.split_once("://") {
            None => (written, ["", ".wshex", ".shex"]),
            Some(("file", path)) => (path, ["", ".wshex", ".shex"]),
            Some(_) => (target.last_segment(), [".shex", ".wshex", ""]),
        };
        let folder = Path::new(&importing.name).parent().unwrap_or(Path::new(""));
        let candidates: Vec<PathBuf> = endings
            .iter()
            .flat_map(|ending| {
                [name.into(), percent_decode_str(name).decode_utf8_lossy()]
                    .map(|name| folder.join(name.into_owned() + ending))
            })
            .collect();
        let lack =
            format!("there is no file {}, nor one with .wshex or .shex added", folder.join(name).display());
        match (candidates.iter().find(|path| self.exists(path)), self.wikibase) {
            (Some(path), _) => self.read(path).map_err(|cause| format!("{}: {cause}", path.display())),
            (None, Some(wikibase)) if entity_schema_id(written).is_some() && !written.contains("://") => self
                .fetch(&wikibase.entity_schema_url(&written.to_uppercase()), false)
                .map_err(|cause| format!("{lack}, and {cause}")),
            (None, Some(_)) if is_on_web && written.contains("://") => {
                self.fetch(&target.full, false).map_err(|cause| format!("{lack}, and {cause}"))
            }
            (None, _) => {
                self.local(Path::new(name), built_in(Path::new(name), "wshex").ok_or(lack)?.to_owned())
            }
        }
    }
}
