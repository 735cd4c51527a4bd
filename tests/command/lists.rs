//! Lists of ids, and tables of labels and of units, as tools and spreadsheets write them.

use crate::common::{Ran, Scratch};

/// Runs a job with `text` in the file `x`. `wd/` stands for the namespace of Wikidata's entities.
fn run(scratch: &Scratch, job: &str, text: &str) -> Ran {
    scratch.write("x", text.replace("wd/", "http://www.wikidata.org/entity/"));
    scratch.run(&format!("{job} --offline -q"))
}

fn focus(text: &str) -> Ran {
    run(&Scratch::with("", &["Q1", "Q2", "Q3", "Q5"]), "subset d --keep id --focus @x", text)
}

/// The labels of Q1 and Q2, between bars.
fn labels(text: &str) -> Ran {
    let scratch = Scratch::with("<S> { :P1 . }", &["Q1", "Q2"]);
    let mut ran = run(&scratch, "validate -s s d --label-file x", text);
    let labels: Vec<_> = ran.out.lines().filter_map(|line| line.split(" — ").nth(1)).collect();
    ran.out = labels.join("|");
    ran
}

/// Exits with 0 only if the table makes one Q7 exactly `factor` metres.
fn units(text: &str, factor: &str) -> Ran {
    let schema = format!("<S> {{ :P2 Range ({factor} :Q11573, {factor} :Q11573) }}");
    run(&Scratch::with(&schema, &["Q1 P2=+1Q7"]), "validate -s s d --units x", text)
}

const PETSCAN: &str = r#""number","title","pageid","namespace","length","touched","Wikidata""#;

#[test]
fn the_exports_of_tools_give_their_ids_without_a_warning() {
    for list in [
        // PetScan and PagePile.
        &format!(
            "{PETSCAN}\n\"1\",\"\\\"A\\\",_b\",\"1\",\"\",\"9\",\"2\",\"Q1\"\n\"2\",\"M25\",\"2\",\"\",\"9\",\"2\",\"Q2\""
        ),
        "number\ttitle\tWikidata\n1\tP53\tQ1\n2\tM25\tQ2",
        "number\ttitle\tWikidata\n1\t\"Heroes\tQ1\n2\t12\"\tQ2",
        "number\ttitle\tpageid\n1\tQ1\t7\n2\tQ2\t8",
        r#"{"n":"result","a":{},"*":[{"n":"combination","a":{"*":[{"title":"M25","id":4,"q":"Q1"},{"title":"B","id":5,"q":"Q2"}]}}]}"#,
        r#"{"status":"OK","pages":[{"page_title":"M25","metadata":{"wikidata":"Q1"}},{"page_title":"B","metadata":{"wikidata":"Q2"}}]}"#,
        r#"{"pages":["Q1","Q2"],"wiki":"wikidatawiki","id":7}"#,
        "== Categories ==\nLast updated.\n\n{| border=1 class='wikitable'\n!Title !! Size (bytes) !! Wikidata\n|-\n| [[M25|]] || 9 || [[:d:Q1|]]\n|-\n| [[B|]] || 9 || [[:d:Q2|]]\n|}",
        "{| class=\"wikitable\"\n|+ Items\n! item\n|-\n| align=left | [[Q1|Ada]]\n|-\n| {{Q|2}}\n|}",
        "* [[Q1|Ada Lovelace]]\n* {{Q|Q2}}",
        // Quarry.
        "page_id,page_title\r\n7,Q1\r\n8,Q2\r\n",
        "page_title,pl_title\nQ1,Q5\nQ2,Q5",
        "page_title,pp_value\nM25,Q1\nP53,Q2",
        r#"{"meta":{"run_id":1},"headers":["page_id","page_title"],"rows":[[7,"Q1"],[8,"Q2"]]}"#,
        "{\"page_id\":7,\"page_title\":\"Q1\"}\n{\"page_id\":8,\"page_title\":\"Q2\"}\n",
        // The query service.
        r#"[{"item":"wd/Q1"},{"item":"wd/Q2","class":"wd/Q5"}]"#,
        r#"{"head":{"vars":["item","class"]},"results":{"bindings":[{"class":{"value":"wd/Q5"},"item":{"type":"uri","value":"wd/Q1"}},{"item":{"value":"wd/Q2"}}]}}"#,
        "?id\n\"Q1\"^^<http://www.w3.org/2001/XMLSchema#string>\n\"Q2\"@en",
        "statement,work\nwd/statement/Q5-0a,wd/Q1\nwd/statement/Q5-0b,wd/Q2",
        "image,work\nhttp://commons.wikimedia.org/wiki/Special:FilePath/P1010001.JPG,wd/Q1\n,wd/Q2",
        "article,work\nhttps://en.wikipedia.org/wiki/M25,wd/Q1\n,wd/Q2",
        "itemLabel,item\n#MeToo,wd/Q1\n# Cy,wd/Q3\nBo,wd/Q2",
        "itemLabel,item\nQ1,Q1\nAda,Q2",
        "item\nQ1\n\u{feff}item\nQ2",
        // Spreadsheets and editors.
        "sep=;\rName, in full;Wikidata-ID;;\rLovelace, Ada;Q1;;\r;;;\r\"Bo\rBo\";\"Q2\";;\r",
        "Q1;;\n;;\nQ2;;",
        "qid,P31\nQ1,Q5\n#Q3,Q5\nQ2,Q5",
        "# old\rQ1 # Ada\rQ2",
        r#"["Q1", "Q2"]"#,
    ] {
        let ran = focus(list);
        assert_eq!((ran.out.as_str(), ran.err.as_str()), ("Q1\nQ2\n", ""), "{list}");
    }
}

#[test]
fn rows_of_a_list_that_are_passed_over_are_counted() {
    for (list, warning) in [
        ("a,b\n,Q5\nQ1,Q5\n,Q3\nQ2,", "x:2: passed over 2 rows with no id"),
        (
            "[{\"b\":\"Q5\"},\n{\"a\":\"Q1\",\"b\":\"Q5\"},{\"a\":\"Q2\"}]",
            "x:1: passed over 1 row with no id",
        ),
        (r#"[{"a":"Q1"},{"b":"Q5"},{"a":"Q2","b":"Q5"}]"#, "passed over 1 row with no id"),
        ("a\nQ1\nhttp://www.wikidata.org/.well-known/genid/0a\nQ2", "x:3: passed over 1 row with an unknown"),
        ("?a\n_:b0\n<wd/Q1>\n<wd/statement/Q3-0a>\nt123\n<wd/Q2>", "x:2: passed over 3 rows with an unknown"),
        ("Q1\nwd/statement/Q3-0a\nQ2", "x:2: passed over 1 row with an unknown"),
        ("Instances of Q5, by Ada\nMay 2024\n\nwork;year\nQ1;1843\nQ2;1900", "x:1: passed over 2 rows above"),
        ("My list\n\nitem\nQ1\nQ2", "x:1: passed over 1 row above"),
        ("1,Q1,Ada\n2,Q2,Bo", "only column 2 has ids"),
        ("item\nQ1,Q3\nQ2", "x:2: read only one id of 1 row"),
    ] {
        let ran = focus(list);
        assert!(ran.out == "Q1\nQ2\n" && ran.err.contains(warning), "{list}: {ran:?}");
    }
}

#[test]
fn a_list_that_is_unclear_is_refused_with_its_line() {
    for (list, error) in [
        ("item,pob\nQ1,Q5\nQQ2,Q5", "x:3: `QQ2` is not"),
        ("Q1,Q5,Ada\nQ2,Q5,Bo", "give it a header"),
        ("Q1,QQ2\nQ3,", "x:1: `QQ2` is not"),
        ("number,title\n1,Ring_road\n2,M25", "x:2: `Ring_road` is not"),
        (r#"{"pages":["Ring_road","M25"]}"#, "x:1: `Ring_road` is not"),
        ("s\nwd/statement/Q1-0a", "x:2: no cell"),
        ("item\nQ1\n42", "x:3: `42` is not an entity id such as Q42; write its letter"),
        ("[\n{\"item\":\"Q1\"},\n{\"item\":\"Q", "x:3: this JSON cannot be read"),
        ("// mine\n[\"Q1\",\"Q2\"]", "x:2: JSON has no comments"),
    ] {
        let ran = focus(list);
        assert!(ran.exit == 2 && ran.err.contains(error), "{list}: {ran:?}");
    }
}

#[test]
fn tables_of_labels_are_told_by_their_content() {
    for table in [
        "item,pob,itemLabel,pobLabel\nQ1,Q2,\"A, \"\"b\"\"\",c@d",
        "?item\t?itemLabel\n<wd/Q1>\t\"A, \\\"b\\\"\"@en\n<wd/Q2>\t\"c@d\"^^<http://www.w3.org/2001/XMLSchema#string>",
        "itemLabel\titem\nA, \"b\"\tQ1\nc@d\tQ2",
        "item;itemAltLabel;itemLabel\rQ1;x;A, \"b\"\rQ2;;c@d",
        "no.,name,id\n1,\"A, \\\"b\\\"\",Q1\n2,c@d,Q2",
        "number\ttitle\tWikidata\n1\tA, \"b\"\tQ1\n2\tc@d\tQ2",
        "Q1;A, \"b\"\nQ2;c@d",
        r#"[{"item":"wd/Q1","itemLabel":"A, \"b\""},{"item":"wd/Q2","itemLabel":"c@d"}]"#,
        r#"{"headers":["page_title","label"],"rows":[["Q1","A, \"b\""],["Q2","c@d"]]}"#,
    ] {
        let ran = labels(table);
        assert_eq!((ran.out.as_str(), ran.err.as_str()), ("A, \"b\"|c@d", ""), "{table}");
    }
}

#[test]
fn labels_are_not_lost_in_silence() {
    for (table, found, message) in [
        ("item,itemLabel\nQ1,Ada\nQQ2,Bo\nQ2,Q2", "Ada", "x:3: passed over 2 rows"),
        ("Q1,Ada\nQ1,Bo", "Bo", "x:2: took the label of 1 row"),
        ("item,label\nQ1,Lovelace, Ada", "Lovelace", "x:2: ignored the surplus cells of 1 row"),
        ("item,dob\nQ1,1879-03-14", "", "error: x:1: no row has an id with its label"),
        ("", "", "x is empty"),
        ("[]", "", "x is empty"),
    ] {
        let ran = labels(table);
        assert!(ran.out == found && ran.err.contains(message), "{table}: {ran:?}");
    }
}

#[test]
fn a_table_of_units_gives_the_exact_factor() {
    for (table, factor) in [
        ("# units\rQ7 Q11573 1.25 # ell\r", "1.25"),
        ("unit standard factor\nQ7\tQ11573, 1.25\nQ8 Q11573 2", "1.25"),
        ("Q7 Q11573 1,25", "1.25"),
        ("\"Q7\",\"Q11573\",\"1,25\",,", "1.25"),
        ("sep=;\nEinheit;Ziel;Faktor;\n;;;\nQ7;Q11573;1,00E-03;", "0.001"),
        ("Q7,Q11573,1E-3", "0.001"),
        ("Q7,Q11573,1.852", "1.852"),
        ("Q7;Q11573;1,852\nQ8;Q11573;0,5", "1.852"),
        ("Q7;Q11573;1.609,344", "1609.344"),
        ("Q7\tQ11573\t1\u{a0}000", "1000"),
        ("Q7,Q11573,\"1,000,000\"", "1000000"),
        ("row,factor,standard unit,unit,unitLabel\n1,1.25,Q11573,Q7,Q7", "1.25"),
        (
            "?item\t?amount\t?unit\n<wd/Q7>\t\"+1.25\"^^<http://www.w3.org/2001/XMLSchema#decimal>\t<wd/Q11573>",
            "1.25",
        ),
        (r#"[{"unit":"wd/Q7","si":"wd/Q11573","factor":0.10000000000000000001}]"#, "0.10000000000000000001"),
    ] {
        let ran = units(table, factor);
        assert_eq!((ran.exit, ran.err.as_str()), (0, ""), "{table}: {ran:?}");
    }
}

#[test]
fn units_are_not_lost_or_guessed_in_silence() {
    for (table, exit, message) in [
        ("Units\n\nunit,standard,factor\nQ7,Q11573,2\nQ8,,", 0, "x:5: passed over 1 row without"),
        ("Q7 Q11573 3\nQ7 Q11573 2", 0, "x:2: took the factor of 1 row"),
        ("Q7;Q11573;2.000", 0, "x:1: took the point for a decimal mark"),
        ("\nQ7;Q11573;2,000", 2, "x:2: the factor `2,000` can be read in two ways; write 2000 or 2.0000"),
        ("Q8;Q11573;0,5\nQ7;Q11573;2.000", 2, "x:2: the factor `2.000` can be read in two ways"),
        ("unit,standard,factor,\nQ7,Q11573,1,25", 2, "x:2: `Q7,Q11573,1,25` should be"),
        ("# a\r\rQ7,Q11573,1.2.3", 2, "x:3: the factor `1.2.3` is not a number"),
        ("a,b,c,d\nQ7,Q11573,2,3", 2, "call their columns"),
    ] {
        let ran = units(table, "2");
        assert!(ran.exit == exit && ran.err.contains(message), "{table}: {ran:?}");
    }
    for table in ["", "# none\n", "unit,standard,factor\n"] {
        assert!(units(table, "2").err.contains("this table has no units"), "{table}");
    }
}
