#!/usr/bin/env python3
"""Measures wshex, and prints tables for docs/performance.md. Needs Linux or macOS.

bench/run.py dump FILE...     the everyday jobs on any dumps, plain or compressed, beside merely unpacking them
bench/run.py scale FOLDER     references across millions of made-up entities; writes about 8 GB to FOLDER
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

ROOT = Path(__file__).resolve().parent.parent
SCHEMAS = {
    "sourced": "<S> EXTRA :P31 :P569 { :P31 [ :Q5 ] + ; :P569 . + References {| :P248 . + |} + }",
    "born": "<S> { :P31 [ :Q5 ] ; :P19 @<Place> } <Place> { :P17 Item }",
    "ring": "<S> { :P31 [ :Q5 ] ; :P26 @<S> }",
}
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", choices=["dump", "scale"])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--people", type=int, default=10_000_000, help="the ring has half as many")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        schemas = Path(scratch)
        for name, text in SCHEMAS.items():
            (schemas / name).write_text(text)
        if options.mode == "dump":
            bench_dumps(options.wshex, schemas, options.paths, options.runs)
        else:
            bench_scale(options.wshex, schemas, options.paths[0], options.people, options.runs)


if __name__ == "__main__":
    main()
