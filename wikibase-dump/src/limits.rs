//! How much an input may ask of the reader, and what is said past that.

/// The most bytes of JSON in one line or record. Wikidata's largest entities have under 10 MB.
pub const LONGEST_RECORD: usize = 64 << 20;
/// A record is known to be too long only once a chunk has taken it past the limit.
pub(crate) const ROOM_FOR_RECORD: usize = LONGEST_RECORD + (8 << 20);
/// Wikibase's JSON nests a dozen levels.
pub(crate) const DEEPEST_NESTING: usize = 500;
/// Splitting a record into its members takes memory for each, however short. The largest entities have half a million.
pub(crate) const MOST_VALUES: usize = 4_000_000;
/// The full parser takes up to 200 bytes for each.
pub(crate) const MOST_VALUES_ON_TAPE: usize = 1_500_000;
/// An entity of the REST API is rewritten as a tree, which takes far more.
pub(crate) const MOST_VALUES_IN_TREE: usize = 600_000;
/// Each statement, qualifier, reference and snak of one can cost a reason. The largest entities have under 100,000.
pub(crate) const MOST_SNAKS: usize = 250_000;
/// Each takes as much memory as a small entity. The largest lexemes have a few thousand.
pub(crate) const MOST_PARTS: usize = 100_000;
/// Terms, sitelinks, badges and grammatical features. The largest entities have some ten thousand.
pub(crate) const MOST_TERMS: usize = 250_000;
/// The triples of a record wait in memory for their turn. They are about three times as long as usual JSON.
pub(crate) const LONGEST_NTRIPLES: usize = 128 << 20;
/// After so much text without an entity, an input is given up, so that one without end is no hang.
pub(crate) const LONGEST_DROUGHT: u64 = 256 << 20;
/// The same for lines, which cost more than bytes.
pub(crate) const MOST_BARREN_LINES: u64 = 100_000;

pub(crate) fn too_long() -> String {
    format!("this record is longer than the limit of {} MiB", LONGEST_RECORD >> 20)
}

pub(crate) fn too_deep() -> String {
    format!("this JSON is nested deeper than the limit of {DEEPEST_NESTING} levels")
}

#[cold]
pub(crate) fn too_many_snaks() -> String {
    format!("the entity passes the limit of {MOST_SNAKS} statements, qualifiers and references")
}

#[cold]
pub(crate) fn too_many_parts() -> String {
    format!("the lexeme passes the limit of {MOST_PARTS} forms and senses")
}

#[cold]
pub(crate) fn too_many_terms() -> String {
    format!("the entity passes the limit of {MOST_TERMS} terms, sitelinks, badges and grammatical features")
}

/// Counts the marks that can come before a value, also those in strings.
pub(crate) fn check_values(json: &[u8], most: usize) -> Result<(), String> {
    if json.len() > most && memchr::memchr3_iter(b',', b'[', b'{', json).count() > most {
        return Err(format!("this record has more than the limit of {most} values"));
    }
    Ok(())
}

pub(crate) fn drought() -> String {
    format!(
        "no entity comes within the limit of {} MiB of text, so the rest is not read",
        LONGEST_DROUGHT >> 20
    )
}

pub(crate) fn barren() -> String {
    format!(
        "no entity comes within the limit of {} thousand lines, so the rest is not read",
        MOST_BARREN_LINES / 1000
    )
}

/// Gives a buffer that has grown large the room for the longest record at once. Doubling up to that, and once past
/// it, would take three times the memory.
pub(crate) fn make_room(buffer: &mut Vec<u8>) {
    if buffer.len() > LONGEST_RECORD / 16 {
        buffer.reserve_exact(ROOM_FOR_RECORD.saturating_sub(buffer.len()));
    }
}
