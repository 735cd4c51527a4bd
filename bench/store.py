#!/usr/bin/env python3
"""Measures making, asking and updating a store at a tenfold step in size, and prints tables for docs/performance.md.

Needs Linux. The dumps are piped in and never written, so FOLDER needs room only for the stores.
"""

import argparse
import itertools
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import wiki
from run import ROOT, Measure, measure

UPDATES = 100


def create(wshex: str, store: Path, count: int, generator: str | None, properties: str) -> Measure:
    """The time on the wall is mostly that of making the entities up."""
    shutil.rmtree(store, ignore_errors=True)
    own = [sys.executable, __file__, "--print", str(count)]
    source = subprocess.Popen(shlex.split(f"{generator} {count}") if generator else own, stdout=subprocess.PIPE)
    start = time.perf_counter()
    child = subprocess.Popen([wshex, "store", "create", "-q", str(store), "-", properties], stdin=source.stdout)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0 or source.wait() != 0:
        sys.exit(f"{store} could not be made")
    cpu = usage.ru_utime + usage.ru_stime
    return Measure(time.perf_counter() - start, cpu, usage.ru_maxrss * 1024 / 1e6, 0, "", "")


def drop_from_cache(store: Path) -> None:
    for file in store.iterdir():
        with file.open("rb") as opened:
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def output_of(command: list[str]) -> list[str]:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()


def jobs(wshex: str, store: Path, schema: str) -> dict[str, list[str]]:
    humans = output_of([wshex, "subset", "-q", "--claim", "P31:Q5", "--keep", "id", str(store)])
    one = humans[len(humans) // 2]
    report = ["--offline", "-q", "--format", "jsonl", str(store)]
    table = [wshex, "table", "-s", schema, "--claim", "P31:Q5", "--offline", "-q", str(store)]
    return {
        "ids of humans": [wshex, "subset", "-q", "--claim", "P31:Q5", "--keep", "id", str(store)],
        "a schema, one human": [wshex, "validate", "-s", schema, "--focus", one, *report],
        "a schema, all humans": [wshex, "validate", "-s", schema, "--claim", "P31:Q5", *report],
        "its table, as CSV": [*table, "--format", "csv"],
        "its table, as Parquet": [*table, "--format", "parquet"],
        "a draft of all humans": [wshex, "draft", "--offline", "-q", "--claim", "P31:Q5", str(store)],
        "constraints of P569": [wshex, "constraints", "check", "--property", "P569", *report],
        "all constraints, one human": [wshex, "constraints", "check", "--focus", one, *report],
        "all constraints": [wshex, "constraints", "check", *report],
    }


def update(wshex: str, store: Path) -> float:
    """Replaces a tenth of the entities, in equal updates. Returns the seconds that one takes on average."""
    ids = output_of([wshex, "subset", "-q", "--keep", "id", str(store)])[::10]
    spent = 0.0
    listed = store.with_suffix(".ids")
    for number in range(UPDATES):
        listed.write_text("\n".join(ids[number::UPDATES]))
        lines = subprocess.check_output([wshex, "subset", "-q", "--focus", f"@{listed}", str(store)])
        start = time.perf_counter()
        subprocess.run([wshex, "store", "update", "-q", str(store)], input=lines, check=True)
        spent += time.perf_counter() - start
    listed.unlink()
    return spent / UPDATES


def main() -> None:
    if sys.argv[1:2] == ["--print"]:
        sys.stdout.writelines(itertools.chain.from_iterable((line, "\n") for line in wiki.entities(int(sys.argv[2]))))
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the stores are made here")
    parser.add_argument("--properties", required=True, help="property entities, with their constraints")
    parser.add_argument("--schema", default="researchers")
    parser.add_argument("--entities", type=int, default=2_000_000, help="a tenth as many are measured too")
    parser.add_argument("--generator", help="a command that writes a dump of as many entities as its last argument")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=2)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    counts = (options.entities // 10, options.entities)
    stores = {count: options.folder / f"wiki-{count}" for count in counts}

    print("| Entities | Making: CPU s | Peak MB | Store MB |\n| --: | --: | --: | --: |")
    for count, store in stores.items():
        made = create(options.wshex, store, count, options.generator, options.properties)
        size = sum(file.stat().st_size for file in store.iterdir()) / 1e6
        print(f"| {count:,} | {made.cpu:.1f} | {made.peak_megabytes:.0f} | {size:,.0f} |", flush=True)

    print(
        "\n| Job | Entities | Wall s | CPU s | Peak MB | Wall s, cache dropped |\n| --- | --: | --: | --: | --: | --: |"
    )
    for count, store in stores.items():
        for name, command in jobs(options.wshex, store, options.schema).items():
            drop_from_cache(store)
            cold = measure(command, 1)
            warm = measure(command, options.runs)
            figures = f"{warm.wall:.3f} | {warm.cpu:.3f} | {warm.peak_megabytes:.0f} | {cold.wall:.3f}"
            print(f"| {name} | {count:,} | {figures} |", flush=True)

    count, store = next(iter(stores.items()))
    commands = jobs(options.wshex, store, options.schema)
    fresh = {name: measure(command, options.runs + 1).cpu for name, command in commands.items()}
    print(
        f"\nOne of {UPDATES} updates takes {update(options.wshex, store):.3f} s. CPU time after them, against before:"
    )
    for name, command in commands.items():
        print(f"- {name}: {measure(command, options.runs + 1).cpu / fresh[name]:.2f}")


if __name__ == "__main__":
    main()
