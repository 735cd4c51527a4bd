//! What the command line names to be read: inputs, and the files behind `@`.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use crate::{EntityId, Error, Input, Schema, Store, lists};
use same_file::Handle;
use wikibase_dump::{Compression, decode_text};

use super::console;
use crate::dataset::fetch::is_url;
use crate::dataset::files_in;
use crate::options::Caller;

/// Every file that the run reads, so that none is overwritten.
pub(super) struct Sources {
    paths: Vec<PathBuf>,
    stdin: bool,
}

impl Sources {
    pub fn new<'a>(schemas: impl IntoIterator<Item = &'a Schema>) -> Self {
        Self {
            paths: schemas.into_iter().flat_map(Schema::source_names).map(PathBuf::from).collect(),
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
        /// Ten million concept URIs fit; an endless device does not.
        const LARGEST: u64 = 448 << 20;
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes));
        let text = match read {
            Ok(length) if length as u64 > LARGEST => {
                Err(format!("this is larger than the limit of {} MiB for a list", LARGEST >> 20))
            }
            Ok(_) if Compression::detect(&bytes) != Compression::Plain => {
                Err("this is compressed; unpack it first".to_owned())
            }
            Ok(_) => decode_text(bytes),
            Err(error) => Err(error.to_string()),
        };
        text.map_err(|cause| format!("{}: {cause}", path.display()))
    }

    /// The ids in the arguments, and in the files that they name after `@`.
    fn listed_ids(&mut self, option: &str, arguments: &[String]) -> Result<Vec<EntityId>, String> {
        let mut ids = Vec::new();
        for argument in arguments {
            let Some(path) = argument.strip_prefix('@') else {
                ids.extend(lists::typed_ids(argument).map_err(|cause| format!("{option}: {cause}"))?);
                continue;
            };
            let mut warnings = Vec::new();
            ids.extend(
                lists::ids(&self.text(argument)?, &mut warnings).map_err(|error| error.in_file(path))?,
            );
            for warning in warnings {
                console::warning(warning.in_file(path));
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

impl Caller for Sources {
    fn spell(&self, option: &str) -> String {
        format!("--{}", option.replace('_', "-"))
    }

    fn ids(&mut self, option: &str, values: &[String]) -> Result<Vec<EntityId>, String> {
        self.listed_ids(&self.spell(option), values)
    }

    fn expression(&mut self, value: &str) -> Result<String, String> {
        self.text(value).map(|text| lists::without_comments(&text))
    }

    fn table(&mut self, _: &str, path: &Path) -> Result<(String, String), String> {
        Ok((path.display().to_string(), self.file(path)?))
    }

    fn warn(&mut self, message: &str) {
        console::warning(message);
    }
}

/// What the arguments name.
#[derive(Default)]
pub(super) struct Named {
    pub inputs: Vec<Input>,
    /// The entities to fetch.
    pub ids: Vec<EntityId>,
}

/// Checks that every input is there before any is read. With a query or edits, standard input is not the default.
pub(super) fn open(
    arguments: &[PathBuf],
    names_entities: bool,
    sources: &mut Sources,
    mut open_url: impl FnMut(&str) -> Result<Input, Error>,
) -> Result<Named, String> {
    if arguments.is_empty() && names_entities {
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
        if let Some(id) = path.to_str().and_then(EntityId::from_typed).filter(|_| !path.exists()) {
            ids.push(id);
            continue;
        }
        if let Some(address) = path.to_str().filter(|name| is_url(name)) {
            inputs.push(open_url(address).map_err(|error| error.to_string())?);
            continue;
        }
        if let Some(list) = path.to_str().filter(|name| name.starts_with('@') && !path.exists()) {
            let listed = sources.listed_ids("", &[list.to_owned()])?;
            if listed.is_empty() {
                return Err(format!("{list} lists no ids"));
            }
            ids.extend(listed);
            continue;
        }
        let metadata = path.metadata().map_err(|error| format!("{}: {error}", path.display()))?;
        for file in if metadata.is_dir() {
            files_in(path, &mut |message| console::warning(message))?
        } else {
            vec![path.clone()]
        } {
            if file.is_file() {
                File::open(&file).map_err(|error| format!("{}: {error}", file.display()))?;
            }
            if file.is_dir() {
                let store = Store::open(&file).map_err(|error| error.to_string())?;
                inputs.push(Input::store(&store));
                sources
                    .paths
                    .extend(file.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()));
                continue;
            }
            inputs.push(Input::file(&file));
            sources.paths.push(file);
        }
    }
    Ok(Named { inputs, ids })
}
