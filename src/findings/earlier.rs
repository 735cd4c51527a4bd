//! Reads an earlier JSON-lines report, and keeps its lines by entity, on disk if need be.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use serde::Deserialize;
use wikibase_dump::{Compression, LONGEST_RECORD};
use wshex_validator::{SpillMap, SpillMapBuilder};

use super::spread;
use crate::{EntityId, Error, PropertyId, ReasonKind, Settings, Verdict};

#[derive(Deserialize)]
pub(super) struct EarlierVerdict<'a> {
    pub id: EntityId,
    #[serde(borrow)]
    pub shape: Cow<'a, str>,
    pub verdict: Verdict,
    #[serde(borrow)]
    pub reasons: Vec<EarlierReason<'a>>,
}

/// The first release wrote no kind, and nothing after it.
#[derive(Deserialize)]
pub(super) struct EarlierReason<'a> {
    #[serde(borrow, default)]
    pub message: Cow<'a, str>,
    pub property: Option<PropertyId>,
    pub statement: Option<String>,
    pub kind: Option<ReasonKind>,
    pub about: Option<String>,
    pub found: Option<String>,
    pub expected: Option<String>,
}

/// The first release wrote nothing after the message.
#[derive(Deserialize)]
pub(crate) struct EarlierViolation<'a> {
    pub entity: EntityId,
    pub property: Option<PropertyId>,
    pub statement: Option<String>,
    #[serde(borrow)]
    pub constraint_type: Cow<'a, str>,
    #[serde(borrow, default)]
    pub context: Cow<'a, str>,
    #[serde(borrow, default)]
    pub shape: Cow<'a, str>,
    #[serde(borrow, default)]
    pub message: Cow<'a, str>,
    pub found: Option<String>,
    pub expected: Option<String>,
    #[serde(default)]
    pub undecided: bool,
}

pub(super) struct EarlierLines(SpillMap);

fn open(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::new(File::open(path)?);
    Ok(match Compression::detect(file.fill_buf()?) {
        Compression::Gzip => Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(file))),
        Compression::Bzip2 => Box::new(BufReader::new(bzip2::bufread::MultiBzDecoder::new(file))),
        Compression::Zstd => Box::new(BufReader::new(zstd::Decoder::with_buffer(file)?)),
        _ => Box::new(file),
    })
}

impl EarlierLines {
    /// `entity_of` gives the entity of each line that is to be kept. `job` is the one that writes such lines.
    pub fn read(
        path: &Path,
        job: &str,
        settings: &Settings,
        mut entity_of: impl FnMut(&[u8]) -> serde_json::Result<Option<EntityId>>,
    ) -> Result<Self, Error> {
        let name = path.display();
        let unreadable = |error| Error::Usage(format!("cannot read the baseline {name}: {error}"));
        let mut report = open(path).map_err(unreadable)?;
        let mut builder = SpillMapBuilder::new(&settings.spill_folder(), settings.memory_allowed() / 4);
        let mut bytes = Vec::new();
        for number in 1_u64.. {
            bytes.clear();
            if report
                .by_ref()
                .take(LONGEST_RECORD as u64)
                .read_until(b'\n', &mut bytes)
                .map_err(unreadable)?
                == 0
            {
                break;
            }
            let line = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes).trim_ascii();
            if line.is_empty() {
                continue;
            }
            let entity = entity_of(line).map_err(|error| {
                let cause = error.to_string();
                let cause = cause.split(" at line ").next().unwrap_or_default();
                Error::Usage(format!(
                    "{name}:{number}: a baseline is what `{job} --format jsonl` wrote, and this line is not: {cause}"
                ))
            })?;
            if let Some(entity) = entity {
                builder.push(spread(entity), &[line])?;
            }
        }
        Ok(Self(builder.finish(|_| Ok(()))?))
    }

    pub fn of(&self, entity: EntityId) -> io::Result<Vec<Vec<u8>>> {
        self.0.all(spread(entity))
    }
}
