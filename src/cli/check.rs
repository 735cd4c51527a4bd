//! `wshex check`

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::schema::built_in;
use crate::{Diagnostics, Error, Remark, Rules, Schema, SchemaReader};

use super::console::{self, counted};
use super::inputs::Sources;
use super::output::Destination;
use super::{Exit, explain};

const EXAMPLES: &str = "Examples:
  wshex check schemas/*.wshex
  wshex check E10 --flavour dump
  wshex check --properties properties.ndjson people.shex
  wshex check --fix draft.shex";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Schemas or rule files, EntitySchema ids or URLs
    #[arg(required = true, value_name = "SCHEMA")]
    schemas: Vec<PathBuf>,
    /// Property entities or a store, to warn of tests that do not fit their datatypes
    #[arg(long, value_name = "FILE")]
    properties: Vec<PathBuf>,
    /// Mend, in place, the errors that have one evident fix
    #[arg(long)]
    fix: bool,
    /// How to show errors and warnings
    #[arg(long, default_value = "text")]
    format: Format,
    #[command(flatten)]
    reading: super::reading::Arguments,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// With excerpts, on standard error
    Text,
    /// One JSON object a line, with codes and fixes, on standard output
    Jsonl,
}

#[derive(serde::Serialize)]
struct Row<'a> {
    #[serde(flatten)]
    remark: &'a Remark,
    is_fixed: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let mut reader = arguments.reading.reader()?;
    reader.properties = arguments.reading.read_properties(&arguments.properties, &mut Sources::new(None))?;
    let mut exit = if reader.properties.damaged > 0 { Exit::Trouble } else { Exit::Done };
    for path in &arguments.schemas {
        exit = exit.max(check(path, &reader, arguments).unwrap_or_else(|error| explain(&error)));
    }
    Ok(exit)
}

fn check(path: &Path, reader: &SchemaReader, arguments: &Arguments) -> Result<Exit, Error> {
    let file = TextFile::read(path);
    let is_rules = match &file {
        Some(file) => Rules::recognises(&path.to_string_lossy(), &file.text),
        None => built_in(path, "rules").is_some(),
    };
    let mut mended = Vec::new();
    if let Some(file) = &file
        && arguments.fix
    {
        mended = fix(path, file, is_rules, reader)?;
    }
    let diagnostics = diagnose(path, is_rules, reader)?;
    match arguments.format {
        Format::Text => show_text(&mended, &diagnostics),
        // The exit code is still of use to one who reads only the first rows.
        Format::Jsonl => match write_rows(&mended, &diagnostics) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
            _ => {}
        },
    }

    let mut summary = summary(&mended, &diagnostics);
    let own_name = path.display().to_string();
    let is_fixable = |remark: &Remark| remark.file == own_name && remark.fixes.iter().any(|fix| fix.is_safe);
    let fixable: Vec<Remark> = diagnostics.remarks().filter(is_fixable).collect();
    if diagnostics.errors() > 0 && file.is_none() && arguments.fix {
        summary += "; --fix changes only files";
    } else if arguments.fix && !fixable.is_empty() {
        show_withheld(&fixable);
        summary += "; a safe fix is withheld where the file would be no better for it";
    } else if file.is_some() && !fixable.is_empty() {
        summary += "; --fix applies the safe fixes";
    }
    console::say(format_args!("{own_name}: {summary}"));
    Ok(if diagnostics.errors() > 0 { Exit::Failed } else { Exit::Done })
}

fn diagnose(path: &Path, is_rules: bool, reader: &SchemaReader) -> Result<Diagnostics, Error> {
    let warnings = match is_rules {
        true => Rules::from_files(&[path], false).map(|rules| rules.warnings().clone()),
        false => reader.open(path).map(|schema| schema.warnings().clone()),
    };
    match warnings {
        Err(Error::Schema(diagnostics)) => Ok(diagnostics),
        other => other,
    }
}

fn fix(path: &Path, file: &TextFile, is_rules: bool, reader: &SchemaReader) -> Result<Vec<Remark>, Error> {
    let name = path.display().to_string();
    let (text, mended) = if is_rules { Rules::fix(&name, &file.text) } else { reader.fix(&name, &file.text) };
    if mended.is_empty() {
        return Ok(mended);
    }
    let bytes = file
        .encode_alike(&text)
        .ok_or_else(|| Error::Usage(format!("{name}: its encoding cannot be kept")))?;
    let mut destination = Destination::open(Some(path), 1)?;
    destination.write_all(&bytes)?;
    destination.commit()?;
    Ok(mended)
}

fn show_text(mended: &[Remark], diagnostics: &Diagnostics) {
    for Remark { file, line, column, code, fixes, .. } in mended {
        for fix in fixes {
            console::say(format_args!("fixed[{code}]: {file}:{line}:{column}: {}", fix.title));
        }
    }
    console::diagnostics(diagnostics);
}

fn show_withheld(fixable: &[Remark]) {
    for Remark { file, line, column, code, fixes, .. } in fixable {
        if let Some(fix) = fixes.iter().find(|fix| fix.is_safe) {
            console::say(format_args!("withheld[{code}]: {file}:{line}:{column}: {}", fix.title));
        }
    }
}

fn write_rows(mended: &[Remark], diagnostics: &Diagnostics) -> io::Result<()> {
    let remaining: Vec<Remark> = diagnostics.remarks().collect();
    let mut out = Destination::open(None, 1)?;
    for (remarks, is_fixed) in [(mended, true), (&remaining[..], false)] {
        for remark in remarks {
            serde_json::to_writer(&mut out, &Row { remark, is_fixed })?;
            out.write_all(b"\n")?;
        }
    }
    out.commit()
}

fn summary(mended: &[Remark], diagnostics: &Diagnostics) -> String {
    let mut parts = Vec::new();
    for (count, noun) in [(diagnostics.errors(), "error"), (diagnostics.warnings(), "warning")] {
        if count > 0 {
            parts.push(counted(count as u64, noun));
        }
    }
    let found = if parts.is_empty() { "ok".to_owned() } else { parts.join(", ") };
    match mended.len() {
        0 => found,
        count => format!("fixed {}; now {found}", counted(count as u64, "error")),
    }
}

/// A file's text, and the bytes that it was decoded from.
struct TextFile {
    bytes: Vec<u8>,
    text: String,
}

impl TextFile {
    /// `None` for what is no file or no text, which the reader then explains.
    fn read(path: &Path) -> Option<Self> {
        if !path.is_file() {
            return None;
        }
        let mut bytes = Vec::new();
        std::fs::File::open(path).ok()?.take(Schema::LARGEST_TEXT + 1).read_to_end(&mut bytes).ok()?;
        let text = Schema::read_text(&bytes[..]).ok()?;
        Some(Self { bytes, text })
    }

    /// Another text in this file's encoding, with a byte-order mark if the file has one.
    fn encode_alike(&self, text: &str) -> Option<Vec<u8>> {
        let encoders: [fn(String) -> Vec<u8>; 3] = [
            String::into_bytes,
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ];
        for encode in encoders {
            for mark in ["", "\u{feff}"] {
                if encode(format!("{mark}{}", self.text)) == self.bytes {
                    return Some(encode(format!("{mark}{text}")));
                }
            }
        }
        None
    }
}
