#!/usr/bin/env python3
"""Measures applying a made-up daily file beside merely unpacking it, at a tenfold step in the size of the store.

It takes the two stores that store.py leaves in FOLDER, and does not change them. Needs Linux and lbzip2.
"""

import argparse
import json
import os
import random
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from run import ROOT, measure

# Most pages have one or two new revisions in a day, and a few have many.
REVISIONS = [1, 1, 1, 1, 1, 2, 2, 2, 3, 6]


def without_datatypes(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: without_datatypes(own) for key, own in value.items() if key != "datatype"}
    return [without_datatypes(own) for own in value] if isinstance(value, list) else value


def pages(lines: Iterator[bytes]) -> Iterator[str]:
    number = 10**10
    yield "<mediawiki>\n"
    for line in lines:
        item = {
            key: value
            for key, value in without_datatypes(json.loads(line)).items()
            if key not in ("lastrevid", "modified")
        }
        yield f"<page><title>{item['id']}</title>\n"
        for _ in range(random.choice(REVISIONS)):
            number += 1
            item["descriptions"] = {**(item.get("descriptions") or {}), "en": {"language": "en", "value": str(number)}}
            text = escape(json.dumps(item, separators=(",", ":")), {'"': "&quot;"})
            yield f"<revision><id>{number}</id><timestamp>2026-12-01T00:00:00Z</timestamp>"
            yield f"<model>wikibase-item</model><text>{text}</text></revision>\n"
        yield "</page>\n"
    yield "</mediawiki>\n"


def write_day(wshex: str, store: Path, count: int, path: Path) -> None:
    """Of items from all over the store."""
    ids = subprocess.check_output([wshex, "subset", "-q", "--type", "item", "--keep", "id", str(store)]).split()
    listed = path.with_suffix(".ids")
    listed.write_bytes(b"\n".join(random.sample(ids, count)))
    source = subprocess.Popen([wshex, "subset", "-q", "--focus", f"@{listed}", str(store)], stdout=subprocess.PIPE)
    with path.open("wb") as file, subprocess.Popen(["lbzip2"], stdin=subprocess.PIPE, stdout=file) as packer:
        assert source.stdout and packer.stdin
        packer.stdin.writelines(piece.encode() for piece in pages(iter(source.stdout)))
    listed.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--entities", type=int, default=2_000_000, help="as store.py was given")
    parser.add_argument(
        "--pages", type=int, default=15_000, help="under a fifth of the smaller store, which would merge"
    )
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    options = parser.parse_args()
    print("| Entities | File, MB | lbzip2: wall s | CPU s | Applying: wall s | CPU s | Peak MB | Times the CPU |")
    print("| --: | --: | --: | --: | --: | --: | --: | --: |")
    for count in (options.entities // 10, options.entities):
        random.seed(1)
        store, copy, day = (options.folder / name for name in (f"wiki-{count}", "copy", "day.xml.bz2"))
        write_day(options.wshex, store, options.pages, day)
        unpacking = measure(["lbzip2", "-dc", str(day)], 2, keep_output=False)
        # A writer changes no file, so links make a copy.
        shutil.copytree(store, copy, copy_function=os.link)
        applying = measure([options.wshex, "store", "update", "-q", str(copy), str(day)], 1)
        shutil.rmtree(copy)
        figures = (
            f"{unpacking.wall:.2f} | {unpacking.cpu:.2f} | {applying.cells()} | {applying.cpu / unpacking.cpu:.2f}"
        )
        print(f"| {count:,} | {day.stat().st_size / 1e6:.0f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
