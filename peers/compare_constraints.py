#!/usr/bin/env python3
"""Runs the emitted SPARQL in Oxigraph and the emitted SHACL in pySHACL, and compares their violations with ours."""

import argparse
import json
import logging
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pyoxigraph
import pyshacl
import rdflib

CASES = Path(__file__).resolve().parent.parent / "tests/cases/constraints.ndjson"
CHECK = rdflib.Namespace("urn:wshex:check:")
SH, PROV = rdflib.SH, rdflib.PROV
# A statement, a property and a type.
Violation = tuple[str, str, str]
# Where RDF cannot give our answer; docs/constraints.md says why.
DIFFERENT: dict[str, set[str]] = {
    "sparql": {"format/lookbehind", "format/escaped-punctuation", "format/bracket-in-class", "format/quoted"}
    | {"range/date-calendar-ignored"},
    "shacl": {"format/unicode-property", "format/quoted", "range/date-calendar-ignored", "range/date-bce"}
    | {"range/date-huge-year", "difference-within-range/years-no-year-zero"},
}


# rdflib logs each year that Python's dates cannot hold.
logging.getLogger("rdflib.term").setLevel(logging.ERROR)


def last(iri: object) -> str:
    return str(iri).rsplit("/", 1)[-1]


def by_sparql(queries: str, triples: str) -> Iterator[Violation]:
    store = pyoxigraph.Store()
    store.load(triples.encode(), pyoxigraph.RdfFormat.N_TRIPLES)
    for prop, query in re.findall(r"^#### (P\d+).*?\n(.*?)(?=^#### |\Z)", queries, re.MULTILINE | re.DOTALL):
        kind = re.findall(r"# type (Q\d+)", query)[0]
        solutions = store.query(query)
        assert isinstance(solutions, pyoxigraph.QuerySolutions)
        yield from ((last(row["statement"].value), prop, kind) for row in solutions)


def by_shacl(turtle: str, triples: str) -> Iterator[Violation]:
    data, shapes = rdflib.Graph().parse(data=triples, format="nt"), rdflib.Graph().parse(data=turtle)
    _, report, _ = pyshacl.validate(data, shacl_graph=shapes)
    for result in report.objects(None, SH.result):
        shape, focus = report.value(result, SH.sourceShape), report.value(result, SH.focusNode)
        shape = shapes.value(None, SH.property, shape) or shape
        for statement in list(data.subjects(PROV.wasDerivedFrom, focus)) or [focus]:
            yield last(statement), last(shapes.value(shape, CHECK.property)), last(shapes.value(shape, CHECK.type))


def compare(wshex: str, case: dict[str, Any]) -> dict[str, str]:
    """For each engine that disagrees, how."""
    with tempfile.NamedTemporaryFile("w") as data:
        data.write("".join(json.dumps(entity) + "\n" for entity in case["entities"]))
        data.flush()

        def run(arguments: str) -> str:
            command = [wshex, *arguments.split(), "--offline", "-q", data.name]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            assert done.returncode < 2, done.stderr
            return done.stdout

        rows = map(json.loads, run("constraints check --missing empty --format jsonl").splitlines())
        ours = {(row["statement"].replace("$", "-"), row["property"], row["constraint_type"]) for row in rows}
        triples, differences = run("subset --format ntriples"), {}
        for name, engine in {"sparql": by_sparql, "shacl": by_shacl}.items():
            try:
                theirs = set(engine(run(f"constraints emit --to {name}"), triples))
            except Exception as error:  # noqa: BLE001 - whatever an engine raises is a difference
                differences[name] = f"fails: {error!r}"
                continue
            if theirs != ours:
                differences[name] = f"misses {ours - theirs}, invents {theirs - ours}"
        return differences


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", default="wshex")
    parser.add_argument("--only", default="", help="the cases whose names have this")
    options = parser.parse_args()
    cases = [case for case in map(json.loads, CASES.read_text().splitlines()) if options.only in case["name"]]
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(partial(compare, options.wshex), cases))
    surprises = 0
    for engine, listed in DIFFERENT.items():
        for case, differences in zip(cases, outcomes, strict=True):
            if (engine in differences) != (case["name"] in listed):
                surprises += 1
                print(f"{engine}: {case['name']}: {differences.get(engine, 'agrees, but is listed as different')}")
        print(f"{engine}: agrees in {sum(engine not in outcome for outcome in outcomes)} of {len(cases)} cases")
    return 1 if surprises else 0


if __name__ == "__main__":
    sys.exit(main())
