#!/usr/bin/env python3
"""Checks that wshex reads the edits of WikibaseIntegrator, pywikibot and wikibase-edit as those libraries mean them.

Each library makes the same edits of one made-up person, without a connection. Run `npm install` in this folder, and
`pip install --group bots` in the project's.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

BOTS = Path(__file__).resolve().parent / "bots"
LIBRARIES = {
    "WikibaseIntegrator": [sys.executable, str(BOTS / "with_wikibaseintegrator.py")],
    "pywikibot": [sys.executable, str(BOTS / "with_pywikibot.py")],
    "wikibase-edit": ["node", str(BOTS / "with_wikibase_edit.mjs")],
}
SCHEMA = """
<Person> Label (en -> .) { :P31 [ :Q5 ] ; :P569 Time ; :P21 . }
<New> Label (en -> [ "Bea"@en ]) {
  Alias . ;
  :P31 [ :Q5 ] References {| :P854 URL |} ;
  :P569 Time {| :P1810 [ "b" ] |} ;
  :P2048 [ 2 ]
}
<Word> { Lemma . ; Forms { GrammaticalFeature [ :Q146786 ] } ; Senses { Gloss . } }
"""
# What each edit breaks. The person lacks P21 before and after, which is no fault of the edit.
BROKEN = {"replace": [], "second": ["2 P569"], "remove": ["no P569"], "unlabel": ["no label"]}
NEW_SHAPES = {"new": "New", "lexeme": "Word"}


def statement(number: int, property: str, datatype: str, kind: str, value: Any) -> dict[str, Any]:
    snak = {
        "snaktype": "value",
        "property": property,
        "datatype": datatype,
        "datavalue": {"type": kind, "value": value},
    }
    return {"mainsnak": snak, "type": "statement", "rank": "normal", "id": f"Q1$00000000-0000-0000-0000-{number:012}"}


def person() -> dict[str, Any]:
    human = {"entity-type": "item", "id": "Q5", "numeric-id": 5}
    calendar = "http://www.wikidata.org/entity/Q1985727"
    birth = {"time": "+1900-01-01T00:00:00Z", "timezone": 0, "before": 0, "after": 0, "precision": 11}
    claims = {
        "P31": [statement(1, "P31", "wikibase-item", "wikibase-entityid", human)],
        "P569": [statement(2, "P569", "time", "time", birth | {"calendarmodel": calendar})],
    }
    page = {"type": "item", "id": "Q1", "title": "Q1", "pageid": 1, "lastrevid": 7}
    terms = {"labels": {"en": {"language": "en", "value": "Ann"}}, "descriptions": {}, "aliases": {}}
    return page | terms | {"claims": claims, "sitelinks": {}}


def validate(wshex: Path, folder: Path, *arguments: str) -> list[dict[str, Any]]:
    command = [str(wshex), "validate", "--offline", "-s", "s.wshex", "--format", "jsonl", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode == 2:
        sys.exit(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def is_read_rightly(wshex: Path, folder: Path, name: str) -> bool:
    if name in NEW_SHAPES:
        options = ["--shape", NEW_SHAPES[name], "--properties", "properties.json"]
        rows = validate(wshex, folder, *options, "edit.json")
        rows += validate(wshex, folder, *options, "--edit", "edit.json", "person.json")
        return [row["verdict"] for row in rows] == ["conforms"] * 2
    rows = validate(wshex, folder, "--edit", "edit.json", "person.json")
    messages = [reason["message"] for row in rows for reason in row["reasons"]]
    return len(messages) == len(BROKEN[name]) and all(part in text for part, text in zip(BROKEN[name], messages))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", type=Path, default=Path("target/release/wshex"))
    wshex = parser.parse_args().wshex.resolve()
    checked = 0
    wrong = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.wshex").write_text(SCHEMA)
        (folder / "person.json").write_text(json.dumps(person()))
        (folder / "properties.json").write_text(json.dumps({"type": "property", "id": "P854", "datatype": "url"}))
        for library, command in LIBRARIES.items():
            edits = subprocess.check_output(command, input=json.dumps({"Q1": person()}), text=True, cwd=folder)
            for name, edit in json.loads(edits).items():
                (folder / "edit.json").write_text(json.dumps(edit))
                checked += 1
                if not is_read_rightly(wshex, folder, name):
                    wrong.append(f"{library}: {name}: {json.dumps(edit)}")
    print(*wrong, f"{checked - len(wrong)} of {checked} edits are read as their libraries mean them", sep="\n")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
