//! The schemas and rule files that are built in.

macro_rules! built_in {
    ($($name:literal . $ending:literal),* $(,)?) => {
        &[$(($name, $ending, include_str!(concat!("../../schemas/", $name, ".", $ending)))),*]
    };
}

/// Each with its name, the ending of its file, and its text.
pub(crate) const BUILT_IN: &[(&str, &str, &str)] = built_in![
    "biomedicine"."wshex", "films"."wshex", "lexemes"."wshex", "people"."wshex", "places"."wshex", "researchers"."wshex",
    "scholarly-works"."wshex", "taxa"."wshex", "builtin"."rules", "classes"."rules", "denials"."rules",
];

/// The text that a name stands for, unless a file has that name.
pub(crate) fn built_in(name: &std::path::Path, ending: &str) -> Option<&'static str> {
    let found = BUILT_IN.iter().find(|(own, kind, _)| name.as_os_str() == *own && *kind == ending);
    found.filter(|_| !name.is_file()).map(|&(.., text)| text)
}
