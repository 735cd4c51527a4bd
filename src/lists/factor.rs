//! Numbers as spreadsheets write them, with a point or a comma before the fraction.

use super::cell::shown;

/// Whether it could be a number at all.
pub(super) fn is_numeric(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || "+-.,eE".contains(c) || is_spacer(c))
}

/// What sets off thousands, and never a fraction.
fn is_spacer(character: char) -> bool {
    character.is_whitespace() || character == '\'' || character == '’'
}

/// Whether the digits are in threes, as in `1,000`.
fn is_grouped(whole: &str, is_mark: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.trim_start_matches(['+', '-']).split(is_mark);
    let first = groups.next().unwrap_or_default();
    let are_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && are_digits(first)
        && groups.all(|group| group.len() == 3 && are_digits(group))
}

/// The mark before the fraction, if this number alone shows which it is.
pub(super) fn decimal_mark(text: &str) -> Option<char> {
    let mark = text.chars().rfind(|c| ['.', ','].contains(c))?;
    if !is_grouped(text, |c| c == mark) {
        Some(mark)
    } else if text.matches(mark).count() > 1 {
        Some(if mark == '.' { ',' } else { '.' })
    } else {
        None
    }
}

/// Whether it is like `1,000` or `1.000`, which is one or a thousand.
pub(super) fn is_ambiguous(text: &str) -> bool {
    text.contains(['.', ',']) && decimal_mark(text).is_none()
}

/// With a point, and no marks between thousands. `usual_mark` is the decimal mark of the table's other numbers.
pub(super) fn plain(text: &str, usual_mark: Option<char>) -> Result<String, String> {
    let invalid = || format!("the factor {} is not a number such as 0.001 or 1E-3", shown(text));
    if !is_numeric(text) {
        return Err(invalid());
    }
    let mark = match (decimal_mark(text), usual_mark) {
        (Some(own), _) => own,
        (None, Some(',')) if text.contains(',') => ',',
        (None, None | Some('.')) if !text.contains(',') => '.',
        _ if !is_ambiguous(text) => '.',
        _ => {
            let whole = text.replace(['.', ','], "");
            let fraction = text.replace(',', ".");
            return Err(format!(
                "the factor {} can be read in two ways; write {whole} or {fraction}0",
                shown(text)
            ));
        }
    };
    let (whole, fraction) = text.split_at(text.find(mark).unwrap_or(text.len()));
    let is_group_mark = |c: char| c == '.' || c == ',' || is_spacer(c);
    if whole.contains(is_group_mark) && !is_grouped(whole, is_group_mark) {
        return Err(invalid());
    }
    Ok(whole.replace(is_group_mark, "") + &fraction.replacen(mark, ".", 1))
}
