#!/usr/bin/env python3
"""Runs the same jobs in wshex and in wikibase-dump-filter, and compares the entities that they write.

Each difference that docs/switching.md describes is allowed for by a function here, and counted. Any other is a
failure. Run `npm install` in this folder first.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from made_up import WD, Json, world

PEERS = Path(__file__).resolve().parent
THEIR_MEMBERS = ("id", "type", "labels", "descriptions", "aliases", "claims", "sitelinks")
TERMS = ("labels", "descriptions", "aliases")
LANGUAGES = ("en", "de")

# Changes our entity and theirs so that one documented difference is gone.
Allowance = Callable[[Json, Json], None]


def empty_terms(ours: Json, theirs: Json) -> None:
    """wshex writes empty terms as {} where the input has []"""
    for name in theirs.keys() & TERMS:
        theirs[name] = theirs[name] or {}


def other_members(ours: Json, theirs: Json) -> None:
    """their --omit also drops every member outside its list of seven"""
    empty_terms(ours, theirs)
    for name in ours.keys() - THEIR_MEMBERS:
        del ours[name]


def languages(ours: Json, theirs: Json) -> None:
    """their --languages drops mul and trims sitelinks"""
    empty_terms(ours, theirs)
    for name in ours.keys() & TERMS:
        ours[name].pop("mul", None)
    if "sitelinks" in ours:
        ours["sitelinks"] = {site: ours["sitelinks"][site] for site in theirs["sitelinks"]}


def addresses(ours: Json, theirs: Json) -> None:
    """addUrl: some addresses are spelled differently"""
    for site, link in ours.get("sitelinks", {}).items():
        their_link = theirs["sitelinks"][site]
        is_same_page = unquote(link["url"]) == their_link["url"].replace(" ", "_")
        if is_same_page or site in ("be_x_oldwiki", "wikifunctionswiki", "wikidatawiki"):
            link["url"] = their_link["url"]


def year_zero(ours: Json, theirs: Json) -> None:
    """simple-day: they write the year 0 as nothing"""
    for name, values in ours.get("claims", {}).items():
        for index, (value, their_value) in enumerate(zip(values, theirs["claims"][name])):
            if isinstance(value, str) and value.startswith("0") and value[1:] == their_value:
                values[index] = their_value


@dataclass
class Job:
    options: list[str]
    allowance: Allowance | None = None
    items_only: bool = False
    """Whether to leave their --type at its default."""


def simplify(options: str, allowance: Allowance | None = None) -> Job:
    return Job(["--simplify", options], allowance)


JOBS = [
    Job([], items_only=True),
    Job(["--claim", "P31:Q5,Q1"], items_only=True),
    Job(["--claim", "P31&P279|P569|P4&~P18"], items_only=True),
    Job(["--claim", "~P31:Q5,Q2"], items_only=True),
    Job(["--sitelink", "enwiki&dewiki|frwiki"], items_only=True),
    Job(["--keep", "id,labels,claims"], empty_terms, items_only=True),
    Job(["--keep", "type,descriptions,aliases,sitelinks"], empty_terms),
    Job(["--omit", "aliases,claims"], other_members),
    Job(["--omit", "type,id,sitelinks"], other_members),
    Job(["--languages", ",".join(LANGUAGES)], languages, items_only=True),
    Job(["--keep", "id,labels,claims", "--simplify"], items_only=True),
    Job(["--simplify"]),
    simplify("keepRichValues=true"),
    simplify("keepQualifiers=true&keepReferences=true"),
    simplify("keepIds=true&keepRanks=true&keepNonTruthy=true"),
    simplify("keepHashes=true&keepReferences=true&keepNonDeprecated=true"),
    simplify("keepTypes=true&keepBadges=true"),
    simplify("keepSnaktypes=true&minTimePrecision=10"),
    simplify("keepAll=true"),
    simplify('{"keepAll":true,"keepHashes":false,"keepReferences":false}'),
    simplify("entityPrefix=wd&propertyPrefix=wdt&keepQualifiers=true"),
    simplify('{"somevalueValue":"?","novalueValue":null}'),
    simplify("timeConverter=epoch"),
    simplify("timeConverter=none"),
    simplify("timeConverter=simple-day", year_zero),
    simplify("addUrl=true", addresses),
]


def odd_item() -> Json:
    """Values at the edges of what JavaScript's dates and numbers hold, and titles that need escapes."""
    days = "+1990-00-00 +1990-05-00 +1990-05-01 +2000-02-29 +1900-02-29 +2001-06-31 +0000-00-00 +0001-01-01 -0044-03-15"
    days += " -10000-00-00 +10000-01-01 -200000-00-00 -300000-00-00 -13798000000-00-00 +00000002013-01-01 +1990-13-01"
    amounts = "+0 -0.50 +0.50 +1 +1.0 +0.0000001 +1000000000000000000000 +12345678901234567890123456789.5"
    frame = {"timezone": 0, "before": 0, "after": 0, "calendarmodel": WD + "Q1985727"}
    place = {"latitude": 1e-7, "longitude": -2, "altitude": None, "precision": None, "globe": WD + "Q2"}
    values: list[tuple[int, str, str, Any]] = []
    for day in days.split():
        for precision in (9, 10, 11):
            values.append((precision, "time", "time", {"time": day + "T00:00:00Z", "precision": precision} | frame))
    for number, order in ((12, amounts.split()), (13, amounts.split()[::-1])):
        values += [(number, "quantity", "quantity", {"amount": amount, "unit": "1"}) for amount in order]
    values += [(14, "globe-coordinate", "globecoordinate", place)] * 2
    values += [(15, "monolingualtext", "monolingualtext", {"text": 'é "x"', "language": own}) for own in LANGUAGES]
    values.append((16, "wikibase-property", "wikibase-entityid", {"entity-type": "property", "numeric-id": 31}))

    claims: Json = {}
    for index, (number, datatype, kind, value) in enumerate(values):
        snak: Json = {"snaktype": "value", "property": f"P{number}", "datatype": datatype, "hash": f"{index:040x}"}
        snak["datavalue"] = {"type": kind, "value": value}
        claims.setdefault(f"P{number}", []).append({"id": f"Q99${index}", "rank": "normal", "mainsnak": snak})
    sites = ("frwiki", "zh_min_nanwiki", "enwikisource", "commonswiki")
    sitelinks = {site: {"site": site, "title": "L'été (1/2): a & b", "badges": []} for site in sites}
    return {"id": "Q99", "labels": [], "claims": claims, "sitelinks": sitelinks}


def made_up() -> list[Json]:
    kinds = {"Q": "item", "P": "property", "L": "lexeme"}
    entities = [odd_item()]
    for seed in range(5):
        entities += world(random.Random(seed), repeats=True)
    return [{"type": kinds[entity["id"][0]], **entity} for entity in entities]


def objects(value: Any) -> Iterator[Json]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for member in value:
            yield from objects(member)


def has_untyped_id(entity: Json) -> bool:
    for snak in objects(entity):
        kind = snak.get("datavalue", {}).get("type")
        if "datatype" not in snak and kind in ("wikibase-entityid", "globecoordinate"):
            return True
    return False


def known_sites(program: Path) -> set[str]:
    script = "import { sites } from 'wikibase-sdk'; console.log(sites.join(' '))"
    command = ["node", "--input-type=module", "--eval", script]
    return set(subprocess.check_output(command, cwd=program.resolve().parent, text=True).split())


@dataclass
class Line:
    """An entity, with what in it would end their run."""

    text: bytes
    lacks_datatypes: bool
    lacks_sitelinks: bool
    has_unknown_site: bool

    def stops_them(self, job: Job) -> bool:
        options = " ".join(job.options)
        if "addUrl" in options and self.has_unknown_site:
            return True
        if "--languages" in options:
            return self.lacks_sitelinks
        return self.lacks_datatypes and ("--simplify" in options or "--claim" in options)


def read_lines(wshex: str, inputs: list[str], sites: set[str]) -> list[Line]:
    """wshex unpacks the inputs, and copies each line unchanged."""
    sample = [str(PEERS.parent / "sample" / "dump.json")]
    texts = subprocess.check_output([wshex, "subset", "--offline", "-q", *(inputs or sample)]).splitlines()
    if not inputs:
        texts += [json.dumps(entity).encode() for entity in made_up()]
    lines = []
    for text in texts:
        entity = json.loads(text)
        has_unknown_site = not sites.issuperset(entity.get("sitelinks", ()))
        lines.append(Line(text + b"\n", has_untyped_id(entity), "sitelinks" not in entity, has_unknown_site))
    return lines


def output_of(command: list[str], path: Path) -> list[bytes]:
    with path.open("rb") as file:
        return subprocess.check_output(command, stdin=file).splitlines()


def first_difference(ours: Any, theirs: Any, path: str = "") -> str:
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        ours, theirs = dict(enumerate(ours)), dict(enumerate(theirs))
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for key in [*ours, *theirs]:
            if ours.get(key, ...) != theirs.get(key, ...):
                return first_difference(ours.get(key, ...), theirs.get(key, ...), f"{path}/{key}")
    return f"{path}: wshex has {ours!r:.200}, they have {theirs!r:.200}"


def compare(job: Job, wshex: str, program: Path, lines: list[Line], path: Path) -> bool:
    usable = [line.text for line in lines if not line.stops_them(job)]
    path.write_bytes(b"".join(usable))
    our_type, their_type = (["--type", "item"], []) if job.items_only else ([], ["--type", "both"])
    ours = output_of([wshex, "subset", "--offline", "-q", *our_type, *job.options], path)
    theirs = output_of(["node", str(program), "-q", *their_type, *job.options], path)

    counts = Counter({"equal": 0, "left out, as they would stop": len(lines) - len(usable)})
    faults = []
    if len(ours) != len(theirs):
        faults.append(f"wshex keeps {len(ours)} entities, and they keep {len(theirs)}")
    for our_line, their_line in zip(ours, theirs):
        if our_line == their_line:
            counts["equal"] += 1
            continue
        our_entity, their_entity = json.loads(our_line), json.loads(their_line)
        if our_entity == their_entity:
            counts["equal"] += 1
            continue
        if job.allowance is not None:
            job.allowance(our_entity, their_entity)
            if our_entity == their_entity:
                counts[f"differ as documented ({job.allowance.__doc__})"] += 1
                continue
        faults.append(f"{our_entity.get('id')}{first_difference(our_entity, their_entity)}")

    told = ", ".join(f"{count} {what}" for what, count in counts.items() if count or what == "equal")
    print(f"{' '.join(job.options) or 'no options'}: {told}", flush=True)
    if faults:
        print(f"  {len(faults)} DIFFER, such as:", *faults[:5], sep="\n    ")
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", required=True, help="the binary")
    parser.add_argument(
        "--dump-filter", type=Path, default=PEERS / "node_modules/.bin/wikibase-dump-filter", help="their program"
    )
    parser.add_argument("--job", default="", metavar="REGEX", help="run only the jobs whose options match")
    parser.add_argument("inputs", nargs="*", help="files of entities; by default, the sample and made-up ones")
    arguments = parser.parse_args()
    if not arguments.dump_filter.exists():
        parser.error(f"there is no {arguments.dump_filter}; run `npm install` in {PEERS}")

    jobs = [job for job in JOBS if re.search(arguments.job, " ".join(job.options))]
    if not jobs:
        parser.error("no job matches --job")

    lines = read_lines(arguments.wshex, arguments.inputs, known_sites(arguments.dump_filter))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "entities.ndjson"
        agreements = [compare(job, arguments.wshex, arguments.dump_filter, lines, path) for job in jobs]
    return 0 if all(agreements) else 1


if __name__ == "__main__":
    sys.exit(main())
