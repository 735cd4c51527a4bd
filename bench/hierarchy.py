#!/usr/bin/env python3
"""Measures `constraints check` on a made-up class hierarchy with several parents, cycles and long chains."""

import argparse
import json
import random
from collections.abc import Iterator
from pathlib import Path

import synthetic
from run import ROOT, measure

TYPE_CONSTRAINTS = 2_000
FIRST_PROPERTY = 10_000
CHAIN_LENGTH = 2_000


def snak(prop: str, item: int) -> dict[str, object]:
    value = {"type": "wikibase-entityid", "value": {"entity-type": "item", "id": f"Q{item}"}}
    return {"snaktype": "value", "property": prop, "datavalue": value}


def definitions(classes: int, chance: random.Random) -> Iterator[str]:
    """Each property has a subject-type constraint on three classes, most of them near the root."""
    for number in range(TYPE_CONSTRAINTS):
        allowed = [snak("P2308", int(classes ** chance.random())) for _ in range(3)]
        qualifiers = {"P2308": allowed, "P2309": [snak("P2309", 21503252)]}
        constraint = {"mainsnak": snak("P2302", 21503250), "rank": "normal", "qualifiers": qualifiers}
        head = {"type": "property", "id": f"P{FIRST_PROPERTY + number}", "datatype": "wikibase-item"}
        yield json.dumps({**head, "claims": {"P2302": [constraint]}})


def parents(number: int, classes: int, chance: random.Random) -> list[int]:
    if number == 1:
        return []
    if number // CHAIN_LENGTH % 10 == 9:
        return [number - 1]
    above = [chance.randint(1, number - 1) for _ in range(chance.choice([1, 1, 2, 3]))]
    if chance.random() < 0.001:
        above.append(chance.randint(number, classes))
    return above


def entities(classes: int) -> Iterator[str]:
    """The classes, and an instance for every tenth, which uses one of the properties."""
    chance = random.Random(1)
    yield from definitions(classes, chance)
    for number in range(1, classes + 1):
        yield synthetic.item(number, P279=parents(number, classes, chance))
    for number in range(classes // 10):
        used = {f"P{FIRST_PROPERTY + number % TYPE_CONSTRAINTS}": 1}
        yield synthetic.item(classes + 1 + number, P31=chance.randint(1, classes), **used)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the dumps are made here, if they are not there")
    parser.add_argument("--classes", type=int, default=4_000_000, help="a tenth as many are measured too")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=2)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    print("| Classes | `--memory` | Wall s | CPU s | Peak MB |\n| --: | --- | --: | --: | --: |")
    for classes in (options.classes // 10, options.classes):
        dump = options.folder / f"hierarchy-{classes}.json"
        if not dump.exists():
            synthetic.write_dump(dump, entities(classes))
        for memory in ("4G", "64M"):
            job = ["constraints", "check", "--offline", "-q", "--format", "jsonl", "--memory", memory]
            result = measure([options.wshex, *job, str(dump)], options.runs)
            print(f"| {classes:,} | {memory} | {result.cells()} |", flush=True)


if __name__ == "__main__":
    main()
