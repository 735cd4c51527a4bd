//! The format that the name of an output promises.

use std::ffi::OsStr;
use std::path::Path;

use wikibase_dump::Compression;

use crate::Error;

/// Compression and archives that are never written.
const PACKED: &str = "7z br bz cab lz lz4 lzma lzo rar snappy sz tar tbz tbz2 tgz txz tzst xz z zip";

/// Formats that other programs would expect in a file of this name.
const FORMATS: &str = "accdb arrow arrows avro bson cbor csv db dbf doc docx dta duckdb feather geojson gif graphml h5 hdf5 \
    hdt htm html jpeg jpg json jsonl jsonld kml mdb msgpack n3 ndjson nq nquads nt ntriples numbers ods odt orc owl \
    parquet pdf pickle pkl png pptx pq rdata rdf rds rdfxml rq rtf sav shacl shex shexc shexj sparql sql sqlite \
    sqlite3 srj srx svg tab toml trig trix tsv ttl turtle wshex xhtml xls xlsb xlsm xlsx xml yaml yml";

/// What a job can write.
pub(super) struct Formats<T: 'static> {
    pub default: T,
    pub by_ending: &'static [(&'static str, T)],
    /// The option that overrides the ending, if there is one.
    pub option: Option<&'static str>,
}

/// An id on each line is also a table of one column.
pub(super) const ID_LIST: Formats<()> =
    Formats { default: (), by_ending: &[("txt", ()), ("csv", ()), ("tsv", ())], option: None };

impl<T: Copy> Formats<T> {
    /// The format that was asked for, or else that of the name. Fails if the name would mislead.
    pub fn choose(&self, asked: Option<T>, output: Option<&Path>) -> Result<T, Error> {
        let Some(path) = output else { return Ok(asked.unwrap_or(self.default)) };
        let ending = ending(path);
        let is_among = |endings: &str| endings.split(' ').any(|known| known == ending);
        if is_among(PACKED) {
            let name = path.display();
            return Err(Error::Usage(format!(
                "{name}: .{ending} cannot be written; to compress, end the name in .gz, .bz2 or .zst"
            )));
        }
        if is_among("parquet pq") && !matches!(Compression::of_path(path), Compression::Plain) {
            let name = path.display();
            return Err(Error::Usage(format!(
                "{name}: Parquet is compressed inside, and no tool would read it packed; end the name in .{ending}"
            )));
        }
        if let Some(format) = asked {
            return Ok(format);
        }
        if let Some(&(_, format)) = self.by_ending.iter().find(|(own, _)| *own == ending) {
            return Ok(format);
        }
        if is_among(FORMATS) {
            return Err(self.refusal(path, &ending));
        }
        Ok(self.default)
    }

    fn refusal(&self, path: &Path, ending: &str) -> Error {
        let endings: Vec<String> = self.by_ending.iter().map(|(ending, _)| format!(".{ending}")).collect();
        let mut message = format!(
            "{}: this output cannot be written as .{ending}; end the name in one of {}",
            path.display(),
            endings.join(", ")
        );
        if let Some(option) = self.option {
            message += &format!(", or keep the name and choose a format with {option}");
        }
        Error::Usage(message)
    }
}

/// In lower case, and before any ending of a compression that is written.
fn ending(path: &Path) -> String {
    let name = match Compression::of_path(path) {
        Compression::Plain => path,
        _ => Path::new(path.file_stem().unwrap_or_default()),
    };
    name.extension().map(OsStr::to_string_lossy).unwrap_or_default().to_lowercase()
}
