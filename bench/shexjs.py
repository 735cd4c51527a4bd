#!/usr/bin/env python3
"""Times wshex beside shex.js on one ShEx schema and one file of entities, and compares their verdicts.

usage: bench/shexjs.py SCHEMA.shex ENTITIES.ndjson     (after `npm install` in peers/)
"""

import argparse
import json
import subprocess
from collections import Counter

from run import ROOT, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schema")
    parser.add_argument("entities")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    options = parser.parse_args()
    reading = ["--offline", "--flavour", "dump", "--missing", "empty", "--format", "jsonl", "--quiet"]
    ours = [options.wshex, "validate", "-s", options.schema, *reading, options.entities]
    theirs = ["node", str(ROOT / "peers/shexjs_speed.js"), options.schema, options.entities]

    def lines(command: list[str]) -> list[str]:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.splitlines()

    verdicts = {row["id"]: row["verdict"] for row in map(json.loads, lines(ours))}
    pairs = Counter((verdicts[id], verdict) for id, verdict in map(str.split, lines(theirs)))
    fast, slow = measure(ours, runs=10), measure(theirs, runs=1)
    print("| Tool | Wall s | CPU s | Peak MB |\n| --- | --: | --: | --: |")
    print(f"| wshex | {fast.wall:.3f} | {fast.cpu:.3f} | {fast.peak_megabytes:.0f} |\n| shex.js | {slow.cells()} |")
    print(f"\n{slow.cpu / fast.cpu:.0f} times as fast by CPU time. Verdicts of wshex and of shex.js: {dict(pairs)}")


if __name__ == "__main__":
    main()
