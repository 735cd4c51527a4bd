#!/usr/bin/env python3
"""Measures wshex, and prints tables for docs/performance.md. Needs Linux or macOS.

bench/run.py dump FILE...     the everyday jobs on any dumps, plain or compressed, beside merely unpacking them
bench/run.py scale FOLDER     references across millions of made-up entities; writes about 8 GB to FOLDER
bench/run.py project FOLDER [FILE...]
                              references and constraints on a made-up Wikidata, on made-up people, and on any plain
                              dumps, with a projection to the real dump from the worst; writes about 7 GB to FOLDER
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import synthetic
import wiki

ROOT = Path(__file__).resolve().parent.parent
SCHEMAS = {
    "sourced": "<S> EXTRA :P31 :P569 { :P31 [ :Q5 ] + ; :P569 . + References {| :P248 . + |} + }",
    "born": "<S> { :P31 [ :Q5 ] ; :P19 @<Place> } <Place> { :P17 Item }",
    "ring": "<S> { :P31 [ :Q5 ] ; :P26 @<S> }",
}
REAL_ENTITIES = 121_800_000
REAL_BYTES = 1_850_000_000_000
UNPACKERS = {".gz": ["igzip", "pigz", "gzip"], ".bz2": ["lbzip2", "bzip2"], ".zst": ["zstd"]}


@dataclass
class Measure:
    wall: float
    cpu: float
    peak_megabytes: float
    lines: int
    digest: str
    last_word: str

    def cells(self) -> str:
        return f"{self.wall:.2f} | {self.cpu:.2f} | {self.peak_megabytes:.0f}"


def run_once(command: list[str], keep_output: bool) -> Measure:
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output if keep_output else subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode not in (0, 1, 3):
            sys.exit(f"{' '.join(command)}: exit {child.returncode}")
        output.seek(0)
        peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        lines, digest, line = 0, hashlib.sha256(), b""
        for line in output:
            lines += 1
            digest.update(line)
        last_word = b"".join(line.split()[-1:]).decode(errors="replace")
        return Measure(wall, usage.ru_utime + usage.ru_stime, peak, lines, digest.hexdigest(), last_word)


def measure(command: list[str], runs: int, keep_output: bool = True) -> Measure:
    """The best of several runs on each clock, and the worst on memory."""
    done = [run_once(command, keep_output) for _ in range(runs)]
    peak = max(run.peak_megabytes for run in done)
    return replace(done[0], wall=min(run.wall for run in done), cpu=min(run.cpu for run in done), peak_megabytes=peak)


def bench_dumps(wshex: str, schemas: Path, dumps: list[Path], runs: int) -> None:
    jobs = {
        "claim": ["subset", "--claim", "P31:Q5"],
        "schema": ["subset", "-s", str(schemas / "sourced"), "--keep", "id"],
        "graph": ["validate", "-s", str(ROOT / "schemas/researchers.wshex"), "--format", "jsonl"],
    }
    print("| Input | Job | Wall s | CPU s | Peak MB | Lines |\n| --- | --- | --: | --: | --: | --: |")
    for dump in dumps:
        for name, arguments in jobs.items():
            result = measure([wshex, *arguments, "--quiet", str(dump)], runs)
            print(f"| {dump.name} | {name} | {result.cells()} | {result.lines:,} |", flush=True)
        if unpacker := next(filter(shutil.which, UNPACKERS.get(dump.suffix, [])), None):
            result = measure([unpacker, "-dc", str(dump)], runs, keep_output=False)
            print(f"| {dump.name} | `{unpacker} -dc` | {result.cells()} | |", flush=True)


def bench_scale(wshex: str, schemas: Path, folder: Path, people: int, runs: int) -> None:
    ids, reasons, tight = ["subset", "--keep", "id"], ["validate", "--format", "jsonl"], ["--memory", "256M"]
    jobs = [
        *(("people", count, "born", ids, synthetic.people_with_a_country(count)) for count in (people // 10, people)),
        ("people", people, "born", reasons, people + people // 10 + synthetic.COUNTRIES),
        *(("ring", count, "ring", ids + tight, 0) for count in (people // 20, people // 2)),
        ("ring", people // 2, "ring", reasons + tight, people // 2),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    print("| Input | Job | Wall s | CPU s | Peak MB |\n| --- | --- | --: | --: | --: |")
    for kind, count, schema, arguments, expected in jobs:
        dump = folder / f"{kind}-{count}.json"
        if not dump.exists():
            synthetic.write_dump(dump, synthetic.people(count) if kind == "people" else synthetic.ring(count))
        result = measure([wshex, *arguments, "--quiet", "-s", str(schemas / schema), str(dump)], runs)
        if result.lines != expected:
            sys.exit(f"{dump.name}: {result.lines} lines, where {expected} are right")
        print(f"| {kind} {count:,} | `{' '.join(arguments)}` | {result.cells()} |", flush=True)


def count_entities(dump: Path) -> int:
    with dump.open("rb") as lines:
        return sum(line.startswith(b"{") for line in lines)


def dumps_to_project(folder: Path, others: list[Path], count: int) -> dict[Path, float]:
    """Each dump, with how many times as large the real one is."""
    folder.mkdir(parents=True, exist_ok=True)
    linked = folder / f"wiki-{count}.json"
    if not linked.exists():
        synthetic.write_dump(linked, wiki.entities(count))
    people = folder / f"people-{count}.json"
    if not people.exists():
        synthetic.write_dump(people, synthetic.people(count))

    factors = {}
    for dump in [linked, *others]:
        # Some of the work grows with the entities and some with the bytes, so the larger factor is the safe one.
        factors[dump] = max(REAL_ENTITIES / count_entities(dump), REAL_BYTES / dump.stat().st_size)
    # These are bare links. Scaled by their bytes, they would stand for billions of entities.
    factors[people] = REAL_ENTITIES / count_entities(people)
    return factors


def projected_minutes(seconds: float, start_seconds: float, factor: float) -> float:
    """Starting, which includes loading the constraints, is paid once however large the dump is."""
    work_seconds = max(seconds - start_seconds, 0)
    return (start_seconds + work_seconds * factor) / 60


def bench_projection(wshex: str, schemas: Path, factors: dict[Path, float], properties: Path | None, runs: int) -> None:
    jobs = {
        "graph": ["validate", "-s", str(ROOT / "schemas/researchers.wshex"), "--format", "jsonl"],
        "born, ids": ["subset", "-s", str(schemas / "born"), "--keep", "id"],
        "born, reasons": ["validate", "-s", str(schemas / "born"), "--format", "jsonl"],
    }
    if properties:
        jobs["constraints"] = ["constraints", "check", "--properties", str(properties), "--format", "jsonl"]
    else:
        print("Without --properties, constraints are not measured.", file=sys.stderr)
    one_entity = schemas / "one-entity.json"
    synthetic.write_dump(one_entity, [synthetic.item(1)])

    print("| Job | Input | Wall s | CPU s | Peak MB | Lines | Factor | Projected wall min |")
    print("| --- | --- | --: | --: | --: | --: | --: | --: |")
    worst_rows = []
    for name, arguments in jobs.items():
        command = [wshex, *arguments, "--offline", "--quiet"]
        start = measure([*command, str(one_entity)], runs)
        projections = []
        for dump, factor in factors.items():
            result = measure([*command, str(dump)], runs)
            if result.wall - start.wall < 0.2:
                print(f"{dump.name} is too small: its projection for `{name}` is mostly noise.", file=sys.stderr)
            wall = projected_minutes(result.wall, start.wall, factor)
            cpu = projected_minutes(result.cpu, start.cpu, factor)
            projections.append((wall, cpu, dump.name))
            cells = f"{result.cells()} | {result.lines:,} | {factor:,.0f} | {wall:,.0f}"
            print(f"| {name} | {dump.name} | {cells} |", flush=True)
        wall, cpu, worst = max(projections)
        worst_rows.append(f"| {name} | {worst} | {wall:,.0f} | {cpu:,.0f} |")

    print(f"\nProjected linearly to {REAL_ENTITIES / 1e6} million entities in {REAL_BYTES / 1e12} TB of plain JSON:\n")
    print("| Job | Worst input | Wall min | CPU min |\n| --- | --- | --: | --: |")
    print("\n".join(worst_rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", choices=["dump", "scale", "project"])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--people", type=int, default=10_000_000, help="the ring has half as many")
    parser.add_argument("--entities", type=int, default=500_000, help="the size of each dump that `project` makes")
    parser.add_argument("--properties", type=Path, help="property entities, whose constraints `project` checks")
    options = parser.parse_args()
    if options.mode == "project":
        for dump in options.paths[1:]:
            if dump.suffix in UNPACKERS:
                parser.error(f"{dump}: a projection needs plain JSON, to count its entities and bytes")
    with tempfile.TemporaryDirectory() as scratch:
        schemas = Path(scratch)
        for name, text in SCHEMAS.items():
            (schemas / name).write_text(text)
        if options.mode == "dump":
            bench_dumps(options.wshex, schemas, options.paths, options.runs)
        elif options.mode == "scale":
            bench_scale(options.wshex, schemas, options.paths[0], options.people, options.runs)
        else:
            factors = dumps_to_project(options.paths[0], options.paths[1:], options.entities)
            bench_projection(options.wshex, schemas, factors, options.properties, options.runs)


if __name__ == "__main__":
    main()
