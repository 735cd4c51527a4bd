//! Numbers in sentences.

/// As in "12,345".
pub(crate) fn number(count: u64) -> String {
    let mut text = count.to_string();
    for place in (1..text.len().saturating_sub(2)).rev().step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// As in "1 entity" and "2 entities".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if count == 1 => format!("1 {noun}"),
        Some(stem) => format!("{} {stem}ies", number(count)),
        None if noun.ends_with('s') => format!("{} {noun}es", number(count)),
        None => format!("{} {noun}s", number(count)),
    }
}

/// As in "12%". Only nothing is 0%, and only everything is 100%.
pub(crate) fn percent(count: u64, whole: u64) -> String {
    match 100.0 * count as f64 / whole.max(1) as f64 {
        share if share < 1.0 && count > 0 => "<1%".to_owned(),
        share if share > 99.0 && count < whole => ">99%".to_owned(),
        share => format!("{share:.0}%"),
    }
}

/// Rounded up, as in "1,200 MB".
pub(crate) fn megabytes(bytes: u64) -> String {
    format!("{} MB", number(bytes.div_ceil(1_000_000)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_stand_in_threes() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(number),
            ["0", "999", "1,000", "123,456", "1,234,567"]
        );
    }
}
