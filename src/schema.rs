//! Reading schemas from files and texts.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wshex_parser::ast::{self, Iri};
use wshex_parser::{Diagnostic, Imported, Importer, Sources};
use wshex_validator::Program;

use crate::Error;

/// A schema that has been read, with its imports, and found sound.
#[derive(Debug)]
pub struct Schema {
    tree: ast::Schema,
    warnings: Diagnostics,
}

/// Errors and warnings, which print with excerpts of the schema.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    sources: Arc<Sources>,
}

impl Diagnostics {
    fn new(mut list: Vec<Diagnostic>, sources: Arc<Sources>) -> Self {
        list.sort_by_key(|diagnostic| (diagnostic.span.file, diagnostic.span.start));
        Self { list, sources }
    }

    /// How many are errors.
    pub fn errors(&self) -> usize {
        self.list.iter().filter(|diagnostic| diagnostic.is_error()).count()
    }

    /// How many are warnings.
    pub fn warnings(&self) -> usize {
        self.list.len() - self.errors()
    }

    /// The messages, with or without a terminal's colours.
    pub fn render(&self, colour: bool) -> String {
        const MOST_SHOWN: usize = 100;
        let mut text: String = self
            .list
            .iter()
            .take(MOST_SHOWN)
            .map(|diagnostic| diagnostic.render(&self.sources, colour))
            .collect();
        if self.list.len() > MOST_SHOWN {
            text += &format!("… and {} more\n", self.list.len() - MOST_SHOWN);
        }
        text
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Diagnostics {}

impl Schema {
    /// Reads a file, and the files that it imports.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let root =
            read_document(path).map_err(|cause| Error::Usage(format!("{}: {cause}", path.display())))?;
        Ok(Self::load(root)?)
    }

    /// Reads a text. `name` stands for it in messages, and its imports are looked for beside a file of that name.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Diagnostics> {
        Self::load(Imported {
            name: name.to_owned(),
            identity: identity(Path::new(name)),
            base: None,
            text: text.to_owned(),
        })
    }

    /// The text of a schema file, or why it is none.
    pub fn read_text(source: impl std::io::Read) -> Result<String, String> {
        use std::io::Read;
        const LARGEST: u64 = 64 << 20;
        let mut bytes = Vec::new();
        source.take(LARGEST + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
        if bytes.len() as u64 > LARGEST {
            return Err(format!("this is larger than the limit of {} MiB for a schema", LARGEST >> 20));
        }
        String::from_utf8(bytes).map_err(|error| {
            let sound = &error.as_bytes()[..error.utf8_error().valid_up_to()];
            format!(
                "line {} is not UTF-8; save the schema as UTF-8",
                1 + sound.iter().filter(|&&byte| byte == b'\n').count()
            )
        })
    }

    fn load(root: Imported) -> Result<Self, Diagnostics> {
        let mut sources = Sources::default();
        let (tree, mut list) = wshex_parser::parse_with_imports(&mut sources, root, &mut Files);
        let is_broken = list.iter().any(Diagnostic::is_error);
        list.extend(if is_broken { wshex_parser::check(&tree) } else { Program::compile(&tree, &sources).1 });
        let diagnostics = Diagnostics::new(list, Arc::new(sources));
        if diagnostics.errors() > 0 { Err(diagnostics) } else { Ok(Self { tree, warnings: diagnostics }) }
    }

    /// What is valid in the schema, but may not be what its author meant.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }

    /// The names of the texts that it was read from: its own, and those of its imports.
    pub fn source_names(&self) -> impl Iterator<Item = &str> {
        self.warnings.sources.names()
    }

    pub(crate) fn program(&self) -> Result<Program, Diagnostics> {
        let (program, list) = Program::compile(&self.tree, &self.warnings.sources);
        program.ok_or_else(|| Diagnostics::new(list, self.warnings.sources.clone()))
    }
}

/// A schema in the canonical layout, with its comments. Minds only syntax and prefixes.
pub fn format_schema(name: &str, text: &str) -> Result<String, Diagnostics> {
    let mut sources = Sources::default();
    let file = sources.add(name, text);
    let (tree, list) = wshex_parser::parse(&sources, file, None);
    if list.is_empty() { Ok(tree.to_string()) } else { Err(Diagnostics::new(list, Arc::new(sources))) }
}

fn identity(path: &Path) -> String {
    path.canonicalize().unwrap_or_else(|_| path.to_owned()).display().to_string()
}

fn read_document(path: &Path) -> Result<Imported, String> {
    let text = Schema::read_text(std::fs::File::open(path).map_err(|error| error.to_string())?)?;
    Ok(Imported { name: path.display().to_string(), identity: identity(path), base: None, text })
}

/// Finds imports beside the importing file.
struct Files;

impl Importer for Files {
    fn import(&mut self, importing: &Imported, target: &Iri) -> Result<Imported, String> {
        // A BASE does not move the files, so the name counts as it is written.
        let written = target
            .spelling
            .0
            .as_deref()
            .and_then(|text| text.strip_prefix('<')?.strip_suffix('>'))
            .unwrap_or(&target.full);
        let name = match written.split_once("://") {
            None => written,
            Some(("file", path)) => path,
            Some(_) => target.last_segment(),
        };
        let folder = Path::new(&importing.name).parent().unwrap_or(Path::new(""));
        let candidates: Vec<PathBuf> = ["", ".wshex", ".shex"]
            .iter()
            .map(|ending| folder.join(name.replace("%20", " ") + ending))
            .collect();
        match candidates.iter().find(|path| path.is_file()) {
            Some(path) => read_document(path).map_err(|cause| format!("{}: {cause}", path.display())),
            None => Err(format!(
                "there is no file {}, nor one with .wshex or .shex added",
                candidates[0].display()
            )),
        }
    }
}
