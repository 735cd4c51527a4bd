#!/usr/bin/env python3
"""Measures the Python package beside the command. Needs the package, installed from a release build."""

import argparse
import sys
import tempfile
from pathlib import Path

from run import ROOT, SCHEMAS, measure

COUNT = "import sys, wshex; dump = sys.argv[1]; print(sum(1 for _ in wshex.{}))"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dumps", nargs="+", type=Path)
    parser.add_argument("--properties", help="property entities, to check their constraints too")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.NamedTemporaryFile("w") as sourced:
        print(SCHEMAS["sourced"], file=sourced, flush=True)
        jobs = {
            "claim": (["subset", "--claim", "P31:Q5"], "subset(dump, claim='P31:Q5')"),
            "schema": (["subset", "-s", sourced.name, "--keep", "id"], f"subset_ids(dump, {sourced.name!r})"),
            "graph": (["validate", "-s", "researchers", "--format", "jsonl"], "validate(dump, 'researchers')"),
        }
        if options.properties:
            jobs["constraints"] = (
                ["constraints", "check", "--offline", "--properties", options.properties, "--format", "jsonl"],
                f"check_constraints(dump, properties={options.properties!r})",
            )
        print("| Input | Job | Command, wall s | Python, wall s | Speed |\n| --- | --- | --: | --: | --: |")
        for dump in options.dumps:
            for name, (arguments, call) in jobs.items():
                command = measure([options.wshex, *arguments, "--quiet", str(dump)], options.runs)
                python = measure([sys.executable, "-c", COUNT.format(call), str(dump)], options.runs)
                if int(python.last_word) != command.lines:
                    sys.exit(f"{name}: Python has {python.last_word} results, the command {command.lines}")
                cells = f"{command.wall:.2f} | {python.wall:.2f} | {command.wall / python.wall:.0%}"
                print(f"| {dump.name} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
