//! The schemas and rule files that are built in.

macro_rules! schema_file {
    ($name:literal, $ending:literal) => {
        ($name, $ending, include_str!(concat!("../../schemas/", $name, ".", $ending)))
    };
}

/// Each with its name, the ending of its file, and its text.
pub(crate) const BUILT_IN: &[(&str, &str, &str)] = &[
    schema_file!("biomedicine", "wshex"),
    schema_file!("films", "wshex"),
    schema_file!("lexemes", "wshex"),
    schema_file!("people", "wshex"),
    schema_file!("places", "wshex"),
    schema_file!("researchers", "wshex"),
    schema_file!("scholarly-works", "wshex"),
    schema_file!("taxa", "wshex"),
    ("builtin", "rules", wikibase_rules::BUILTIN),
    schema_file!("classes", "rules"),
    schema_file!("denials", "rules"),
];

/// The text that a name stands for, unless a file has that name.
pub(crate) fn built_in(name: &std::path::Path, ending: &str) -> Option<&'static str> {
    let found = BUILT_IN.iter().find(|(own, kind, _)| name.as_os_str() == *own && *kind == ending);
    found.filter(|_| !name.is_file()).map(|&(.., text)| text)
}
