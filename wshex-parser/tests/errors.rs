//! An error says what is wrong, underlines the place, and says what to do.

use wshex_parser::{Sources, check, parse};

/// The message, the underlined text and the help of each diagnostic.
fn faults(text: &str) -> Vec<(String, &str, String)> {
    let mut sources = Sources::default();
    let file = sources.add("test", text);
    let (schema, mut diagnostics) = parse(&sources, file, None);
    diagnostics.extend(check(&schema));
    diagnostics
        .into_iter()
        .map(|fault| (fault.message, &text[fault.span.start..fault.span.end], fault.help.unwrap_or_default()))
        .collect()
}

#[test]
fn one_slip_gives_one_error() {
    for (text, message, underlined, help) in [
        ("<S> { :P31 [ :Q5 ]\n :P19 . }", "a `;` is missing", "]", "separate constraints with `;`"),
        ("<S> { :P31 . , :P19 . }", "`,` does not separate", ",", "write `;`"),
        (
            "<S> { wdt:P31 . ; wdt:P19 . }",
            "`wdt:` is not declared",
            "wdt:",
            "PREFIX wdt: <http://www.wikidata.org/prop/direct/>",
        ),
        ("PREFIX mine: <x>\n<S> { mien:P1 . }", "`mien:` is not declared", "mien:", "did you mean `mine:`?"),
        ("<S> { :P569 Tme ? }", "`Tme` is no keyword", "Tme", "did you mean `Time`?"),
        ("<S> { P31 [ :Q5 ] }", "`P31` lacks its prefix", "P31", "write `:P31`"),
        ("<S> { :P31 [ Q5 ] ; :P2 . }", "`Q5` lacks its prefix", "Q5", "write `:Q5`"),
        ("<S> { :P19 @<Plaec> } <Place> {}", "<Plaec> is not defined", "<Plaec>", "did you mean <Place>?"),
        ("<S> {}\n<S> { :P1 . }", "<S> is defined twice", "<S>", "rename"),
        (
            "<A> @<B> AND {}\n<B> NOT @<A>",
            "<A> is defined by itself, through <B>",
            "<A>",
            "through a statement",
        ),
        ("<S> { $<g> ( :P1 . ; &<g> ) }", "<g> is defined by itself", "<g>", "cardinality"),
        ("<S> { :P1 . ;\n<T> { :P2 @<S> }", "never closed", "{", "add `}`"),
        ("<S> { :P1 [ :Q1 }", "expected a value", "}", ""),
        ("<S> { :P1 . + {| :P2 . |} * }", "has a cardinality already", "*", "not in both places"),
        ("<S> { Truthy :P1 . BestRank }", "a truthy value has no", "BestRank", "drop `Truthy`"),
        ("<S> { :P1 . {3,2} }", "ends before it begins", ":P1 . {3,2}", "{2,3}"),
        ("<S> { :P1 [ “x” ] }", "typographic quote", "“", "plain quotes"),
        ("<S> { :P1 /\\u061/ }", "names no character", "\\", "four hex digits"),
        ("<S> { :P1 <dt> MaxInclusive 5 }", "for numbers and dates", "MaxInclusive 5", "Quantity"),
        ("start = @<S> start = @<S> <S> {}", "`start` is given twice", "@<S>", "OR"),
    ] {
        let found = faults(text);
        let is_right = matches!(&found[..], [(said, place, advice)] if said.contains(message) && *place == underlined && advice.contains(help));
        assert!(is_right, "{text}: {found:?}");
    }
}

#[test]
fn several_errors_are_reported_in_one_run() {
    let found = faults("<A> { :P1 Tme ; :P2 . :P3 ex:x }\n<B> EXTRA { :P1 . }\n<C> { :P4 @<D> ; :P5 @<B> }");
    assert_eq!(found.iter().map(|fault| fault.1).collect::<Vec<_>>(), ["Tme", ".", "ex:", "{", "<D>"]);
}

#[test]
fn endless_nesting_is_refused_once() {
    for (start, opener) in [("", "("), ("", "{ :P1 "), ("{", "( ")] {
        let text = format!("<S> {start}{}", opener.repeat(100_000));
        assert!(matches!(&faults(&text)[..], [(message, ..)] if message.contains("limit")), "{opener}");
    }
}
