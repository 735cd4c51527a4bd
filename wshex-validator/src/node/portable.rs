//! Spells out the parts of a PCRE pattern that versions of PCRE2, or the `regex` crate, read differently. A program
//! may be linked with the system's PCRE2, and its verdicts must not depend on that. The meaning is that of 10.46.

/// A set of characters, as it is written between square brackets.
struct Set {
    members: &'static str,
    /// All other characters, since a part of a class cannot be negated.
    others: &'static str,
}

/// Before 10.43 PCRE2 left out marks and most connectors, and the `regex` crate has a list of its own.
const WORD: Set = Set {
    members: r"\p{L}\p{N}\p{Mn}\p{Pc}",
    others: r"\p{C}\p{Z}\p{S}\p{Mc}\p{Me}\p{Pd}\p{Ps}\p{Pe}\p{Pi}\p{Pf}\p{Po}",
};

/// Since 10.45, letters of one case stand for those of any where case is ignored.
const CASED: Set = Set { members: r"\p{Lu}\p{Ll}\p{Lt}", others: r"\P{L}\p{Lm}\p{Lo}" };

/// Since 10.43, with the full-width forms.
const HEX_DIGITS: &str = r"0-9A-Fa-f\x{FF10}-\x{FF19}\x{FF21}-\x{FF26}\x{FF41}-\x{FF46}";

/// `\b`, where `W` stands for a character of a word.
const BOUNDARY: &str = "(?:(?<=W)(?!W)|(?<!W)(?=W))";

const BLANKS: [char; 2] = [' ', '\t'];

/// What `(?i)` and `(?x)` have set.
#[derive(Clone, Copy, Default)]
struct Modes {
    ignores_case: bool,
    has_comments: bool,
}

#[derive(Default)]
struct Rewriter<'a> {
    rest: &'a str,
    output: String,
    is_in_class: bool,
    modes: Modes,
    /// For each open group, the modes that hold again after it.
    outer_modes: Vec<Modes>,
}

/// What is malformed is copied, for the engine to refuse.
pub(super) fn portable(pattern: &str) -> String {
    let mut rewriter = Rewriter { rest: pattern, ..Rewriter::default() };
    while !rewriter.rest.is_empty() {
        if rewriter.rest.starts_with('\\') {
            rewriter.escape();
        } else if rewriter.is_in_class {
            rewriter.inside_class();
        } else {
            rewriter.outside_class();
        }
    }
    rewriter.output
}

impl<'a> Rewriter<'a> {
    fn skip(&mut self, text: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(text) else { return false };
        self.rest = rest;
        true
    }

    fn copy(&mut self, text: &str) -> bool {
        let is_next = self.skip(text);
        if is_next {
            self.output.push_str(text);
        }
        is_next
    }

    fn copy_character(&mut self) {
        let mut characters = self.rest.chars();
        self.output.extend(characters.next());
        self.rest = characters.as_str();
    }

    fn copy_through(&mut self, end: &str) {
        while !self.rest.is_empty() && !self.copy(end) {
            self.copy_character();
        }
    }

    /// What stands between the braces that come next, and what follows them.
    fn braces(&self) -> Option<(&'a str, &'a str)> {
        self.rest.strip_prefix('{')?.split_once('}')
    }

    fn write_set(&mut self, set: &Set, is_negated: bool) {
        match (self.is_in_class, is_negated) {
            (true, false) => self.output.push_str(set.members),
            (true, true) => self.output.push_str(set.others),
            (false, false) => self.output.extend(["[", set.members, "]"]),
            (false, true) => self.output.extend(["[^", set.members, "]"]),
        }
    }

    fn write_boundary(&mut self, template: &str) {
        self.output.push_str(&template.replace('W', &format!("[{}]", WORD.members)));
    }

    fn escape(&mut self) {
        if self.copy(r"\Q") {
            self.copy_through(r"\E");
        } else if self.skip(r"\w") {
            self.write_set(&WORD, false);
        } else if self.skip(r"\W") {
            self.write_set(&WORD, true);
        } else if !self.is_in_class && self.skip(r"\b") {
            self.write_boundary(BOUNDARY);
        } else if !self.is_in_class && self.skip(r"\B") {
            self.write_boundary("(?:(?<=W)(?=W)|(?<!W)(?!W))");
        } else if self.skip(r"\p") {
            self.property(false);
        } else if self.skip(r"\P") {
            self.property(true);
        } else if [r"\x", r"\o", r"\g", r"\k"].iter().any(|start| self.copy(start)) {
            // Blanks inside the braces are allowed since 10.43.
            if let Some((inside, rest)) = self.braces() {
                self.output.extend(["{", inside.trim_matches(BLANKS), "}"]);
                self.rest = rest;
            }
        } else if self.copy(r"\c") || self.copy("\\") {
            self.copy_character();
        }
    }

    fn property(&mut self, is_negated: bool) {
        if let Some((name, rest)) = self.braces()
            && self.modes.ignores_case
            && ["Lu", "Ll", "Lt"].contains(&name.trim_start_matches('^'))
        {
            self.write_set(&CASED, is_negated != name.starts_with('^'));
            self.rest = rest;
        } else {
            self.output.push_str(if is_negated { r"\P" } else { r"\p" });
        }
    }

    fn inside_class(&mut self) {
        if self.copy("]") {
            self.is_in_class = false;
            return;
        }
        let Some((name, rest)) = self.posix_class() else { return self.copy_character() };
        self.rest = rest;
        match name {
            "word" | "^word" => self.write_set(&WORD, name.starts_with('^')),
            "upper" | "lower" | "^upper" | "^lower" if self.modes.ignores_case => {
                self.write_set(&CASED, name.starts_with('^'));
            }
            "xdigit" => self.output.push_str(HEX_DIGITS),
            _ => self.output.extend(["[:", name, ":]"]),
        }
    }

    /// The name in the `[:alpha:]` that comes next, and what follows it.
    fn posix_class(&self) -> Option<(&'a str, &'a str)> {
        let (name, rest) = self.rest.strip_prefix("[:")?.split_once(":]")?;
        name.chars().all(|c| c.is_ascii_lowercase() || c == '^').then_some((name, rest))
    }

    fn outside_class(&mut self) {
        if self.skip("[[:<:]]") {
            self.write_boundary(&format!("{BOUNDARY}(?=W)"));
        } else if self.skip("[[:>:]]") {
            self.write_boundary(&format!("{BOUNDARY}(?<=W)"));
        } else if self.copy("[") {
            self.is_in_class = true;
            self.copy("^");
            // Here a bracket is a member, and not the end.
            self.copy("]");
        } else if self.copy("(?#") {
            self.copy_through(")");
        } else if self.modes.has_comments && self.copy("#") {
            self.copy_through("\n");
        } else if self.copy("(") {
            self.outer_modes.push(self.modes);
            self.read_modes();
        } else if self.copy(")") {
            self.modes = self.outer_modes.pop().unwrap_or_default();
        } else if let Some((inside, rest)) = self.braces()
            && let Some(count) = plain_count(inside)
        {
            self.output.extend(["{", &count, "}"]);
            self.rest = rest;
        } else {
            self.copy_character();
        }
    }

    /// After the `(` of `(?i)` or `(?i:…)`.
    fn read_modes(&mut self) {
        let Some(text) = self.rest.strip_prefix('?') else { return };
        let after = text.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == '-' || c == '^');
        if !after.starts_with([')', ':']) {
            return;
        }
        let mut is_on = true;
        for letter in text[..text.len() - after.len()].chars() {
            match letter {
                '^' => self.modes = Modes::default(),
                '-' => is_on = false,
                'i' => self.modes.ignores_case = is_on,
                'x' => self.modes.has_comments = is_on,
                _ => {}
            }
        }
        // `(?i)` holds past its own bracket, to the end of the group around it.
        if after.starts_with(')') {
            self.outer_modes.pop();
            self.outer_modes.push(self.modes);
        }
    }
}

/// The inside of `{,3}` or `{ 1, 2 }` in the usual form. Before 10.43 these were plain text.
fn plain_count(inside: &str) -> Option<String> {
    let bounds: Vec<&str> = inside.split(',').map(|bound| bound.trim_matches(BLANKS)).collect();
    if !bounds.iter().all(|bound| bound.bytes().all(|byte| byte.is_ascii_digit())) {
        return None;
    }
    match bounds[..] {
        [""] | ["", ""] => None,
        ["", most] => Some(format!("0,{most}")),
        [_] | [_, _] => Some(bounds.join(",")),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::super::format::Format;
    use super::super::pattern::Pattern;
    use super::*;

    #[test]
    fn every_engine_gives_the_same_verdict() {
        for (source, text, expected) in [
            (r"\w+", "e\u{301}", true),
            (r"\w+", "a‿b_", true),
            (r"\w", "²", true),
            (r"\w", "\u{93e}", false),
            (r"\w", "\u{200d}", false),
            (r"\W", "\u{301}", false),
            (r"[\w.]+", "‿.\u{301}", true),
            (r"[^\W\d]+", "‿\u{301}", true),
            (r"[^\W\d]", "\u{93e}", false),
            (r"[[:word:]]", "‿", true),
            (r"[[:xdigit:]]+", "aＡ", true),
            (r"a\b.", "a\u{301}", false),
            (r"a\B.", "a‿", true),
            (r"\ba\b.\B", "a.", true),
            ("a{,3}", "", true),
            ("a{,3}", "aaa", true),
            ("a{,3}", "aaaa", false),
            ("a{,3}", "a{,3}", false),
            ("a{ 1, 2 }", "aa", true),
            ("a{ 1, 2 }", "a{ 1, 2 }", false),
            ("a{ 2 }b{1, }", "aabbb", true),
            ("a{,}", "a{,}", true),
            (r"\x{ 61 }", "a", true),
            (r"(?i)\p{Lu}", "ß", true),
            (r"(?i)[\P{Ll}]", "A", false),
            (r"(?i:a)\p{Lu}", "Aa", false),
        ] {
            let whole = format!("^(?:{source})$");
            // Look-ahead takes a pattern to PCRE2.
            for pattern in [format!("(?=){whole}"), whole] {
                let verdict = Pattern::compile(&pattern, "").unwrap().is_match(text);
                assert_eq!(verdict, Ok(expected), "/{pattern}/ on {text:?}");
            }
            assert_eq!(Format::new(source).is_match(text), Ok(expected), "Format {source} on {text:?}");
        }
    }

    #[test]
    fn a_set_and_its_others_share_out_all_characters() {
        let all: String = ('\0'..=char::MAX).collect();
        for Set { members, others } in [WORD, CASED] {
            let in_both_or_neither = format!("[[{members}]&&[{others}]]|[^{members}{others}]");
            assert_eq!(regex::Regex::new(&in_both_or_neither).unwrap().find(&all), None, "{members}");
        }
    }

    #[test]
    fn what_versions_read_differently_never_reaches_pcre2() {
        for (source, expected) in [
            (r"\w{,3}", r"[\p{L}\p{N}\p{Mn}\p{Pc}]{0,3}"),
            (r"[]\w]{ 1, 2 }", r"[]\p{L}\p{N}\p{Mn}\p{Pc}]{1,2}"),
            (r"((?i)\p{Lu})\p{Lu}", r"((?i)[\p{Lu}\p{Ll}\p{Lt}])\p{Lu}"),
            ("(?#[)a{,1}(?x)#[\nb{,1}", "(?#[)a{0,1}(?x)#[\nb{0,1}"),
            (r"\c[{,1}[[:alpha:]{,1}]", r"\c[{0,1}[[:alpha:]{,1}]"),
        ] {
            assert_eq!(portable(source), expected);
        }
    }

    #[test]
    fn text_that_only_looks_alike_is_kept() {
        for source in
            [r"\\w", r"\Q\w{,3}\E", r"\{,3}", r"[{,3}\b]", "a{1 2}", "a{1,2,3}", "a{", "é\\", r"\Q\w"]
        {
            assert_eq!(portable(source), source);
        }
    }
}
