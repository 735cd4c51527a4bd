//! What the command line names to be read: inputs, and the files behind `@`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use same_file::Handle;
use walkdir::WalkDir;
use wshex::{EntityId, Input, Schema};

use super::console::{self, counted};

/// Every file that the run reads, so that none is overwritten.
pub(super) struct Sources {
    paths: Vec<PathBuf>,
    stdin: bool,
}

impl Sources {
    pub fn new(schema: Option<&Schema>) -> Self {
        Self {
            paths: schema.into_iter().flat_map(Schema::source_names).map(PathBuf::from).collect(),
            stdin: false,
        }
    }

    /// An argument, or the content of the file that it names after `@`.
    pub fn text(&mut self, argument: &str) -> Result<String, String> {
        let Some(path) = argument.strip_prefix('@') else { return Ok(argument.to_owned()) };
        self.file(Path::new(path))
    }

    pub fn add(&mut self, path: &Path) {
        self.paths.push(path.into());
    }

    /// The content of a file.
    pub fn file(&mut self, path: &Path) -> Result<String, String> {
        self.add(path);
        let text = std::fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
        Ok(text.trim_start_matches('\u{feff}').to_owned())
    }

    /// Ids between commas and white space.
    pub fn ids(&mut self, option: &str, arguments: &[String]) -> Result<Vec<EntityId>, String> {
        let mut ids = Vec::new();
        for argument in arguments {
            for (number, line) in (1..).zip(self.text(argument)?.lines()) {
                let place = || {
                    argument.strip_prefix('@').map_or(option.to_owned(), |path| format!("{path}:{number}"))
                };
                for word in
                    line.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty())
                {
                    ids.push(
                        word.rsplit(['/', ':'])
                            .next()
                            .unwrap_or(word)
                            .parse()
                            .map_err(|error| format!("{}: {error}", place()))?,
                    );
                }
            }
        }
        Ok(ids)
    }

    /// Fails if writing to `output` would destroy something that is read.
    pub fn protect(&self, output: &Path) -> Result<(), String> {
        // Opening a named pipe would wait for its other end.
        let handle = |path: &Path| path.is_file().then(|| Handle::from_path(path).ok()).flatten();
        let Some(target) = handle(output) else { return Ok(()) };
        let stdin = self.stdin.then(Handle::stdin).and_then(Result::ok);
        if self.paths.iter().filter_map(|path| handle(path)).chain(stdin).any(|source| source == target) {
            return Err(format!("{} is one of the inputs; write to another file", output.display()));
        }
        Ok(())
    }
}

/// What the arguments name.
#[derive(Default)]
pub(super) struct Named {
    pub inputs: Vec<Input>,
    /// The entities to fetch.
    pub ids: Vec<EntityId>,
}

/// An id, also with a prefix or as the URL of its page.
fn id_in(text: &str) -> Option<EntityId> {
    let is_name = text.contains("://") || !text.contains(['/', '\\']);
    text.rsplit(['/', ':']).next().filter(|_| is_name)?.parse().ok()
}

/// Checks that every input is there before any is read. With a query, standard input is not the default.
pub(super) fn open(arguments: &[PathBuf], has_query: bool, sources: &mut Sources) -> Result<Named, String> {
    if arguments.is_empty() && has_query {
        return Ok(Named::default());
    }
    if arguments.is_empty() && io::stdin().is_terminal() {
        return Err("no input: name a file, a folder or an entity id, or pipe entities in".to_owned());
    }
    let (only_stdin, mut inputs, mut ids) = ([PathBuf::from("-")], Vec::new(), Vec::new());
    for path in if arguments.is_empty() { &only_stdin } else { arguments } {
        if path.as_os_str() == "-" {
            inputs.extend((!std::mem::replace(&mut sources.stdin, true)).then(Input::stdin));
            continue;
        }
        if let Some(id) = path.to_str().and_then(id_in).filter(|_| !path.exists()) {
            ids.push(id);
            continue;
        }
        let metadata = path.metadata().map_err(|error| format!("{}: {error}", path.display()))?;
        for file in if metadata.is_dir() { files_in(path)? } else { vec![path.clone()] } {
            if file.is_file() {
                File::open(&file).map_err(|error| format!("{}: {error}", file.display()))?;
            }
            inputs.push(Input::file(&file));
            sources.paths.push(file);
        }
    }
    Ok(Named { inputs, ids })
}

/// The files of entities under a folder, by name. Hidden ones are left out.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>, String> {
    const ENDINGS: [&str; 8] = ["json", "ndjson", "jsonl", "xml", "gz", "bz2", "zst", "zstd"];
    let is_visible = |entry: &walkdir::DirEntry| {
        entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
    };
    let (mut files, mut others) = (Vec::new(), Vec::new());
    for entry in
        WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().filter_entry(is_visible)
    {
        let path = entry.map_err(|error| error.to_string())?.into_path();
        if path.is_file() {
            let holds_entities = path
                .extension()
                .is_none_or(|own| ENDINGS.iter().any(|ending| own.eq_ignore_ascii_case(ending)));
            if holds_entities { &mut files } else { &mut others }.push(path);
        }
    }
    if let Some(first) = others.first() {
        console::warning(format_args!(
            "left out {} not named like entities, such as {}",
            counted(others.len() as u64, "file"),
            first.display()
        ));
    }
    Ok(files)
}
