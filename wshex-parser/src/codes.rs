//! The kinds of diagnostic. `docs/diagnostics.md` explains each. A code that was released keeps its meaning.

macro_rules! codes {
    ($($name:ident = $code:literal,)*) => {
        $(#[doc = concat!("`", $code, "`")] pub const $name: &str = $code;)*
        /// Every code.
        pub const ALL: &[&str] = &[$($code),*];
    };
}

codes! {
    // Syntax
    NOT_A_SCHEMA = "not-a-schema",
    BAD_CHARACTER = "bad-character",
    MALFORMED_TOKEN = "malformed-token",
    UNEXPECTED_TOKEN = "unexpected-token",
    UNKNOWN_KEYWORD = "unknown-keyword",
    MISSING_PREFIX = "missing-prefix",
    UNDECLARED_PREFIX = "undeclared-prefix",
    MISSING_SEPARATOR = "missing-separator",
    WRONG_SEPARATOR = "wrong-separator",
    UNCLOSED_BRACKET = "unclosed-bracket",
    MISPLACED_SYNTAX = "misplaced-syntax",
    BAD_CARDINALITY = "bad-cardinality",
    BAD_FACET = "bad-facet",
    BAD_VALUE = "bad-value",
    TOO_LARGE = "too-large",
    // Labels and imports
    IMPORT_FAILED = "import-failed",
    DUPLICATE_LABEL = "duplicate-label",
    DUPLICATE_START = "duplicate-start",
    UNDEFINED_LABEL = "undefined-label",
    WRONG_LABEL_KIND = "wrong-label-kind",
    CIRCULAR_DEFINITION = "circular-definition",
    CANNOT_EXTEND = "cannot-extend",
    MIXED_LANGUAGES = "mixed-languages",
    NOT_A_PROPERTY = "not-a-property",
    // Likely slips
    WRONG_PREFIX = "wrong-prefix",
    WRONG_NAMESPACE = "wrong-namespace",
    UNKNOWN_PREDICATE = "unknown-predicate",
    MISPLACED_PREDICATE = "misplaced-predicate",
    MISSING_AT = "missing-at",
    UNKNOWN_DATATYPE = "unknown-datatype",
    PREDICATE_AS_VALUE = "predicate-as-value",
    STATEMENT_AS_VALUE = "statement-as-value",
    NOT_AN_ENTITY = "not-an-entity",
    WRONG_DATATYPE = "wrong-datatype",
    IMPOSSIBLE_VALUE = "impossible-value",
    IRI_FOR_IDENTIFIER = "iri-for-identifier",
    OTHER_LANGUAGES = "other-languages",
    UNUSED_EXTRA = "unused-extra",
    UNMEETABLE_SHAPE = "unmeetable-shape",
    ARTICLE_AS_FOCUS = "article-as-focus",
    UNUSED_SHAPE = "unused-shape",
    NO_SHAPES = "no-shapes",
    NO_ENTITY_SHAPE = "no-entity-shape",
    HELPER_SHAPE_FIRST = "helper-shape-first",
    SHARED_LABEL = "shared-label",
    NEGATIVE_CYCLE = "negative-cycle",
    // Conversion
    UNDECIDABLE = "undecidable",
    IGNORED_ACTION = "ignored-action",
    LOOSE_READING = "loose-reading",
    NOT_IN_SHEX = "not-in-shex",
    // Rule files
    BAD_RULE = "bad-rule",
    DUPLICATE_QUALIFIER = "duplicate-qualifier",
    UNSAFE_RULE = "unsafe-rule",
    LONE_VARIABLE = "lone-variable",
    CROSS_PRODUCT = "cross-product",
}
