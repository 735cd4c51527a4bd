//! A folder as an input.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::Store;

const ENDINGS: [&str; 8] = ["json", "ndjson", "jsonl", "xml", "gz", "bz2", "zst", "zstd"];

fn is_visible(entry: &DirEntry) -> bool {
    entry.depth() == 0 || !entry.file_name().to_string_lossy().starts_with('.')
}

fn is_named_like_entities(path: &Path) -> bool {
    let Some(extension) = path.extension() else { return true };
    // So Spark and Hadoop name the files of a folder of lines.
    let is_part = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"part-"));
    (is_part && extension == "txt") || ENDINGS.iter().any(|ending| extension.eq_ignore_ascii_case(ending))
}

/// The files of entities under a folder, by name. Hidden ones are left out, and a store counts as one file.
pub fn files_in(folder: &Path, warn: &mut dyn FnMut(&str)) -> Result<Vec<PathBuf>, String> {
    let mut files = Vec::new();
    let mut others = Vec::new();
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();
    let mut entries = walk.into_iter().filter_entry(is_visible);
    while let Some(entry) = entries.next() {
        let path = entry.map_err(|error| error.to_string())?.into_path();
        if Store::is_at(&path) {
            entries.skip_current_dir();
            files.push(path);
            continue;
        }
        if !path.is_file() {
            continue;
        }
        if is_named_like_entities(&path) {
            files.push(path);
        } else {
            others.push(path);
        }
    }
    if let Some(first) = others.first() {
        let noun = if others.len() == 1 { "file" } else { "files" };
        warn(&format!(
            "left out {} {noun} not named like entities, such as {}",
            others.len(),
            first.display()
        ));
    }
    Ok(files)
}
