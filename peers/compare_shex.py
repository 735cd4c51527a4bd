#!/usr/bin/env python3
"""Holds both conversions against shex.js, on random schemas and the RDF that wshex writes of random entities.

Needs `npm install` in this folder.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import made_up

HERE = Path(__file__).resolve().parent
PATHS = {"wd": "entity", "wdt": "prop/direct", "wdno": "prop/novalue", "p": "prop"} | {
    prefix + ending: f"prop/{place}{path}"
    for prefix, place in {"ps": "statement", "pq": "qualifier", "pr": "reference"}.items()
    for ending, path in {"": "", "v": "/value"}.items()
}
NAMESPACES = {prefix: f"http://www.wikidata.org/{path}/" for prefix, path in PATHS.items()} | {
    "wikibase": "http://wikiba.se/ontology#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "schema": "http://schema.org/",
    "prov": "http://www.w3.org/ns/prov#",
    "ontolex": "http://www.w3.org/ns/lemon/ontolex#",
    "dct": "http://purl.org/dc/terms/",
}
PREFIXES = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in NAMESPACES.items())

# Each line of a grammar is a symbol and its choices. The first choice leads to an end.
COMMON = """
$n -> * ¦ ¦ ? ¦ + ¦ * ¦ ? ¦ {0} ¦ {2,}
$number -> 31 ¦ 279 ¦ 3 ¦ 4 ¦ 5 ¦ 6
$text -> . ¦ [ @en ] ¦ rdf:langString ¦ /^x/ ¦ [ "x"@en @de ] ¦ LITERAL
"""
SHEX = """
$schema -> start = $entity <T> { wdt:P31 $flat $n }
$entity -> { $es } ¦ { $e } ¦ { $e } ¦ EXTRA wdt:P31 p:P31 p:P4 rdfs:label a { $es } ¦ NOT { $es } ¦ { $e } OR { $e } ¦ $closed
$closed -> CLOSED { a . * ; $fixed p:P31 . * ; $more } ¦ CLOSED { $fixed $more } ¦ CLOSED EXTRA p:P3 { a . * ; $fixed $more }
$fixed -> rdfs:label . * ; skos:prefLabel . * ; schema:name . * ; schema:description . * ; $counters
$counters -> schema:version . ? ; schema:dateModified . ? ; wikibase:statements . ? ; $links
$links -> wikibase:sitelinks . ? ; wikibase:identifiers . ? ;
$more -> wdt:P31 . * ¦ p:P4 . * ¦ p:P3 . * ; wdt:P3 . *
$es -> $e ¦ $e ; $e ¦ $e | $e ¦ ( $e ; $e ) $n ¦ ( $e | $e ) $n
$e -> wdt:P$number $v $n ¦ p:P31 $s31 $n ¦ p:P31 $s31 $n ¦ p:P4 $s4 $n ¦ p:P5 $s5 $n ¦ $term $text $n ¦ a $class $n ¦ $rare
$rare -> ps:P31 . $n ¦ ^wdt:P31 $v $n ¦ ^ps:P31 $s31 $n ¦ dct:language $flat $n ¦ ontolex:lexicalForm $form $n ¦ $rarer
$rarer -> wikibase:statements [ 0 1 2 ] $n ¦ wikibase:claim [ p:~ ] $n ¦ ontolex:sense { skos:definition $text $n } $n
$form -> { wikibase:grammaticalFeature $flat $n } ¦ { ontolex:representation $text $n ; $e } ¦ EXTRA a { a [ ontolex:Form ] }
$term -> rdfs:label ¦ skos:prefLabel ¦ schema:name ¦ schema:description ¦ wikibase:lemma
$class -> . ¦ [ wikibase:Item ] ¦ [ wdno:P31 wdno:P3 ] ¦ [ wikibase:~ ] ¦ [ wikibase:BestRank ] ¦ [ wikibase:Statement ] ¦ IRI
$flat -> . ¦ [ wd:Q1 wd:Q2 ] ¦ IRI ¦ [ wd:~ ] ¦ LITERAL ¦ BNODE ¦ NONLITERAL ¦ [ wd:~ - wd:Q1 ]
$v -> . ¦ $flat ¦ $flat ¦ @<T> ¦ {} ¦ xsd:string ¦ xsd:dateTime ¦ xsd:decimal ¦ NOT $flat ¦ $flat OR @<T> ¦ $literal
$literal -> [ "x" ] ¦ [ 5 ] ¦ [ "+5"^^xsd:decimal ] ¦ MinInclusive 6 ¦ LITERAL /z/ ¦ [ "1990-01-01T00:00:00Z"^^xsd:dateTime ]
$s31 -> . ¦ { ps:P31 $v $n } ¦ { ps:P31 $v $n ; $qs } ¦ { $qs } ¦ $sx { $qs ; ps:P31 $v $n } ¦ NOT { $qs } ¦ $odd
$odd -> IRI ¦ { $qs } OR { ps:P31 $v } ¦ $sx { a [ wdno:P31 ] | ps:P31 $v } ¦ { ^p:P31 @<T> } ¦ [ wd:~ ] ¦ [ wd:Q1 ] ¦ $shut
$shut -> CLOSED { a . * ; wikibase:rank . ; ps:P31 . ? ; prov:wasDerivedFrom . * ; $q }
$sx -> EXTRA a ¦ EXTRA ps:P31 ¦ EXTRA pq:P3 pq:P4 ¦ EXTRA prov:wasDerivedFrom ¦ EXTRA wikibase:rank
$s4 -> { psv:P4 $time $n } ¦ { ps:P4 $v ; psv:P4 $time } ¦ EXTRA psv:P4 { psv:P4 $time $n } ¦ { ps:P3 . $n }
$s5 -> { psv:P5 { wikibase:quantityUnit [ wd:Q199 ] ; wikibase:quantityLowerBound xsd:decimal $n } $n } ¦ { psv:P5 $time }
$time -> IRI ¦ { wikibase:timePrecision [ 11 ] } ¦ { a [ wikibase:TimeValue ] ; wikibase:timeValue $v } ¦ {} ¦ $exact
$exact -> { wikibase:timePrecision xsd:integer MaxInclusive 9 $n } ¦ CLOSED { a . ; wikibase:timeValue . }
$qs -> $q ¦ $q ; $q ¦ $q | $q ¦ ( $q ; $q ) $n
$q -> pq:P3 $v $n ¦ pq:P4 $v $n ¦ pqv:P4 $time $n ¦ prov:wasDerivedFrom $r $n ¦ prov:wasDerivedFrom $r $n ¦ $meta
$meta -> wikibase:rank [ wikibase:NormalRank ] $n ¦ a $class $n ¦ wdt:P31 . $n
$r -> . ¦ { pr:P3 $v $n } ¦ { pr:P3 . ; pr:P4 $v $n } ¦ { pr:P3 . } OR { prv:P4 $time } ¦ NOT { pr:P4 . } ¦ $ref
$ref -> CLOSED { a . * ; pr:P3 . * } ¦ { a $class $n } ¦ CLOSED { pr:P3 . * }
"""
WSHEX = """
$schema -> start = $entity <T> { :P31 $flat $n }
$entity -> { $es } ¦ { $e } ¦ EXTRA :P31 Truthy :P31 :P4 { $es } ¦ NOT { $es } ¦ CLOSED { $es } ¦ $head ¦ $head AND { $e }
$head -> Label ( en -> $text $n ) ¦ Description ( de -> . ) ¦ SiteLinks [ @en ] ¦ SiteLinks [ "dewiki" ] ¦ $path
$path -> InstanceOf [ :Q1 ] ¦ SubclassOf [ :Q2 :Q3 ] ¦ Lemma ( en -> /x/ ) ¦ Item ¦ Lexeme
$es -> $e ¦ $e ; $e ¦ $e | $e ¦ ( $e ; $e ) $n
$e -> :P$number $v $n ¦ Truthy :P$number $v $n ¦ :P31 $v $block $n ¦ :P31 . $n $tail ¦ :P$number $full $n ¦ $rare
$rare -> Label $text $n ¦ ^:P31 $flat $n ¦ Forms { GrammaticalFeature $flat $n } $n ¦ SiteLink { Badge . $n } $n ¦ Language $flat
$flat -> . ¦ [ :Q1 :Q2 ] ¦ IRI ¦ Item ¦ LITERAL ¦ SomeValue ¦ NoValue ¦ NONLITERAL
$v -> . ¦ $flat ¦ $flat ¦ @<T> ¦ Time ¦ Quantity MinInclusive 6 ¦ NOT $flat ¦ $flat OR @<T> ¦ [ 5 "x" ] ¦ /z/ ¦ InstanceOf [ :Q1 ]
$full -> Time { Precision [ 11 ] } ¦ { Unit [ :Q3 ] $n } ¦ NOT $block OR $flat ¦ Subject @<T> ¦ Quantity { LowerBound . {0} }
$block -> {| $qs |} ¦ [| $qs |] ¦ EXTRA :P3 :P4 {| $qs |}
$qs -> :P3 $v $n ¦ :P4 $v $n ¦ :P3 $v $n , :P4 $v $n ¦ :P3 $v | :P4 $v ¦ :P4 Time { Precision [ 9 ] } $n ¦ Truthy :P3 $v $n
$tail -> BestRank ¦ References $block $n ¦ All References $block | $block $n ¦ PreferredRank DeprecatedRank ¦ BestRank DeprecatedRank
"""


def sentence(grammar: str, rng: random.Random) -> str:
    lines = (line.split(" -> ", 1) for line in (COMMON + grammar).splitlines() if line)
    rules = {symbol: choices.split("¦") for symbol, choices in lines}

    def expand(word: str, depth: int) -> str:
        start, mark, name = word.partition("$")
        if not mark:
            return word
        choice = rng.choice(rules[mark + name]) if depth else rules[mark + name][0]
        return start + " ".join(expand(inner, max(depth - 1, 0)) for inner in choice.split())

    return PREFIXES + expand("$schema", 9)


def compare(wshex: str, folder: Path, grammar: str, rng: random.Random, count: int) -> int:
    """Prints each schema on which the two differ, and returns how many those are."""

    def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([wshex, *map(str, arguments), "--offline"], capture_output=True, text=True, check=False)
        if done.returncode not in (0, 1, 3):
            sys.exit(f"{schema.read_text()}\n{done.stderr}")
        return done

    def verdicts(path: Path, flavour: str) -> dict[str, str]:
        done = run("validate", "-s", path, "--flavour", flavour, "--missing", "empty", "--format", "jsonl", data)
        return {row["id"]: row["verdict"] for row in map(json.loads, done.stdout.splitlines())}

    data, triples, schema, converted = (folder / name for name in ("data.ndjson", "data.nt", "schema", "converted"))
    data.write_text("".join(json.dumps(entity) + "\n" for entity in made_up.world(rng, repeats=grammar == SHEX)))
    run("subset", data, "-o", triples)
    cases, ours = [], []
    for _ in range(count):
        text, flavour = sentence(grammar, rng), rng.choice(["query", "dump"])
        schema.write_text(text)
        other = run("convert", schema, "--flavour", flavour, "--to", "wshex" if grammar == SHEX else "shex")
        if "ShEx cannot say" in other.stderr:
            continue
        converted.write_text(other.stdout)
        ours.append((text, other.stdout, verdicts(schema, flavour), verdicts(converted, flavour)))
        shex = text if grammar == SHEX else other.stdout
        cases.append({"schema": shex, "triples": str(triples), "flavour": flavour, "nodes": list(ours[-1][2])})
    judge = ["node", str(HERE / "shexjs_judge.js")]
    answers = subprocess.run(judge, input="\n".join(map(json.dumps, cases)), capture_output=True, text=True, check=True)
    differing = decided = 0
    for case, (text, other_text, *readings), line in zip(cases, ours, answers.stdout.splitlines(), strict=True):
        answer = json.loads(line)
        pairs = [(id, verdict) for reading in readings for id, verdict in reading.items() if verdict != "undecided"]
        wrong = [
            (id, verdict) for id, verdict in pairs if (verdict == "conforms") != (id in answer.get("conforming", []))
        ]
        decided += len(pairs)
        if wrong or "error" in answer:
            differing += 1
            print(case["flavour"], text.removeprefix(PREFIXES), answer.get("error", wrong[:4]), other_text, sep="\n")
    name = "ShEx to WShEx" if grammar == SHEX else "WShEx to ShEx"
    print(f"{name}: {len(cases)} schemas, {decided} verdicts, {differing} schemas differ")
    return differing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", default=str(HERE.parent / "target/release/wshex"))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--schemas", type=int, default=200)
    parser.add_argument("--keep", type=Path, help="a folder for the entities and their triples")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rng, folder = random.Random(options.seed), options.keep or Path(scratch)
        return int(sum(compare(options.wshex, folder, grammar, rng, options.schemas) for grammar in (SHEX, WSHEX)) > 0)


if __name__ == "__main__":
    sys.exit(main())
