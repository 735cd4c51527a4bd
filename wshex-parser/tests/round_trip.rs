//! Printing and then parsing gives the same schema, with all its comments, and printing again changes nothing.

use fastrand::Rng;
use wshex_parser::ast::Schema;
use wshex_parser::{Sources, parse};

/// A grammar of the whole language. The first choice of each rule leads to an end.
const RULES: &[(&str, &[&str])] = &[
    (
        "$item",
        &[
            "$label $expr",
            "ABSTRACT $label $expr",
            "start = $inline",
            "PREFIX ex: <http://e.example/>",
            "IMPORT <other>",
            "$label EXTERNAL",
        ],
    ),
    ("$label", &["<S>", "<T\\u0041>", "_:b", ":Shape"]),
    ("$expr", &["$inline", "$shape $notes", "$shape $notes OR $expr"]),
    ("$inline", &["$atom", "$atom AND $inline", "$atom OR $inline", "NOT $atom", "NOT $atom AND $inline"]),
    (
        "$atom",
        &[
            "$node",
            ".",
            "$shape",
            "$shape",
            "@ $label",
            "( $expr )",
            "IRI $shape",
            "item @ $label",
            "@ $label /x/",
            "InstanceOf $set",
            "Label ( $terms )",
            "$block",
            "Subject NOT $atom",
            "predicate $atom",
            "Never 'why'",
            "Self",
            "AsQualifier",
            "deprecatedrank",
            "Item Path ( :P1 :P2 ) $set",
            "Peers {1}",
            "BestPeers ( :P1 :P2 ) ?",
            "ValuedPeers ( All ) {0}",
            "Unique",
            "Unique ( :P1 )",
            "Range ( -1.5 :Q1 , . ) From :P1 InYears",
            "Range ( '+1900-00-00T00:00:00Z' 60 , Now )",
            "Units ( :Q1 1 )",
            "Overlaps ( :P1 :P2 ) ( :P3 )",
            "ValueOf :P1",
            "Format '\\\\d+'",
            "CommonsPage 'File:'",
            "Undecided 'why'",
        ],
    ),
    (
        "$node",
        &[
            "Time",
            "$set",
            "xsd:string Length 3",
            "media",
            "/a\\/b/i",
            "Quantity MinInclusive -1.5e3",
            "MaxExclusive '1900-01-01'^^xsd:date",
            "SomeValue",
        ],
    ),
    (
        "$set",
        &[
            "[ $member ]",
            "[ ]",
            "[ $member $member $member $member $member $member $member $member $member ]",
        ],
    ),
    (
        "$member",
        &[
            ":Q5",
            "'x'",
            "\"\"\"a\nb\"\"\"@en",
            "@en",
            "@ ~ - @fr ~",
            "3.0",
            "true",
            "<http://a.example/long/enough/to/wrap> ~ - :Q1",
            ". - 'a'",
        ],
    ),
    (
        "$shape",
        &[
            "{ }",
            "{ $triples }",
            "{ $triples }",
            "CLOSED { $triples }",
            "EXTRA :P1 Truthy :P2 { $triples ; }",
            "EXTRA Label Rdf a Label ( $terms ) { }",
            "EXTENDS @ $label Alias ( $terms ) SiteLinks $set { }",
        ],
    ),
    ("$terms", &["en -> . $count", "zh-hans -> $node , $terms"]),
    ("$triples", &["$unary", "$unary ; $triples", "$unary ; $triples", "$unary | $triples"]),
    (
        "$unary",
        &[
            ":P1 . $count",
            "$statement $notes",
            "$statement",
            "( $triples ) $count $notes",
            "$ $label ( $triples )",
            "& $label",
            "Truthy ^ a $inline",
            "Label $inline $count",
            "Rdf a $node",
            "Normalized :P1 .",
        ],
    ),
    (
        "$statement",
        &[
            ":P31 $inline $count",
            ":P2 $inline $block $count",
            ":P3 . + $block bestrank",
            ":P3 . distinct References $block",
            ":P4 $node All refs $block | $block $count NormalRank",
        ],
    ),
    ("$block", &["{| |}", "{| $snaks |}", "[| $snaks |]", "EXTRA :P5 {| $snaks |}"]),
    (
        "$snaks",
        &[
            ":P580 Time",
            ":P5 $inline $count , $snaks",
            "( $snaks ) * | $snaks",
            "Truthy Reference $block",
            "Full Value .",
        ],
    ),
    ("$count", &["", "?", "*", "+", "{2}", "{1}", "{0,*}", "{2,5}"]),
    ("$notes", &["", "", "// a 'note'", "// :P1 :Q1 %<act>{x\\%%}", "%<act>%"]),
];

fn expand(symbol: &str, depth: u32, random: &mut Rng, text: &mut String) {
    if let Some((_, choices)) = RULES.iter().find(|(name, _)| *name == symbol) {
        let choice = choices[if depth == 0 { 0 } else { random.usize(..choices.len()) }];
        return choice.split(' ').for_each(|symbol| expand(symbol, depth.saturating_sub(1), random, text));
    }
    text.push_str(symbol);
    match random.u8(..60) {
        0 => text.push_str(" # remark\n"),
        1 => text.push_str("\n\n# remark\r\n\n"),
        2 => text.push_str(" /* remark\n */ "),
        3 => text.push_str("\n\n"),
        _ => text.push(' '),
    }
}

fn parsed(text: &str) -> Schema {
    let mut sources = Sources::default();
    let file = sources.add("test", text);
    let (schema, diagnostics) = parse(&sources, file, None);
    assert!(diagnostics.is_empty(), "{}\n{text}", diagnostics[0].render(&sources, false));
    schema
}

#[test]
fn random_schemas_survive_printing() {
    let mut random = Rng::with_seed(11);
    for _ in 0..3000 {
        let mut text = String::new();
        (0..random.usize(1..4)).for_each(|_| expand("$item", random.u32(3..13), &mut random, &mut text));
        let schema = parsed(&text);
        assert!(Schema::from_json(&schema.to_json()).is_ok_and(|read| read == schema), "{text}");
        let printed = schema.to_string();
        let again = parsed(&printed);
        assert!(again == schema, "{text}\nchanged its meaning as\n{printed}");
        assert_eq!(printed.matches("remark").count(), text.matches("remark").count());
        assert!(again.to_string() == printed, "{text}\nwas printed as\n{printed}\nand then as\n{again}");
    }
}

#[test]
fn the_layout_keeps_comments_where_they_belong() {
    let text = "# People\nprefix wd:<http://www.wikidata.org/entity/>\n# Who counts\n<S> extra wd:P31{wd:P31[wd:Q5]; # human\n\n\n# work\n:P108 . * {|:P580 time?;:P582 time?|}}";
    let expected = "# People\nPREFIX wd: <http://www.wikidata.org/entity/>\n\n# Who counts\n<S> EXTRA wd:P31 {\n  wd:P31 [ wd:Q5 ] ;  # human\n\n  # work\n  :P108 . {| :P580 Time ? , :P582 Time ? |} *\n}\n";
    assert_eq!(parsed(text).to_string(), expected);
}
