#!/usr/bin/env python3
"""Measures inference on a made-up hierarchy, beside DuckDB's recursive query. Needs `pip install duckdb`."""

import argparse
import sys
from pathlib import Path

import synthetic
from run import ROOT, measure

CLOSURE = """
import duckdb, sys
duckdb.sql("SET enable_progress_bar = false")
print(duckdb.execute('''
WITH RECURSIVE steps AS MATERIALIZED (
  SELECT id[2:]::INT AS child, unnest(claims.P279).mainsnak.datavalue.value.id[2:]::INT AS parent
  FROM read_json(?, format = 'array', columns = {id: 'VARCHAR',
    claims: 'STRUCT(P279 STRUCT(mainsnak STRUCT(datavalue STRUCT(value STRUCT(id VARCHAR))))[])'})
), closure AS (
  SELECT * FROM steps UNION SELECT closure.child, steps.parent FROM closure JOIN steps ON closure.parent = steps.child
) SELECT count(*) FROM closure''', [sys.argv[1]]).fetchall()[0][0])
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dump", type=Path, help="it is made if it is not there")
    parser.add_argument("--classes", type=int, default=1_000_000, help="each has five instances")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    if not options.dump.exists():
        synthetic.write_dump(options.dump, synthetic.classes(options.classes))
    ours = ["infer --count --property P279", "subset --infer --claim P31:Q2", "subset --instance-of Q2"]
    ours += [f"{job} --keep id" for job in ours[1:]]
    jobs = {"DuckDB": [sys.executable, "-c", CLOSURE]} | {
        f"`{job}`": [options.wshex, *job.split(), "-q"] for job in ours
    }
    print("| Job | Wall s | CPU s | Peak MB |\n| --- | --: | --: | --: |")
    outputs = []
    for name, command in jobs.items():
        result = measure([*command, str(options.dump)], options.runs)
        print(f"| {name} | {result.cells()} |", flush=True)
        outputs.append(result.digest if "subset" in name else result.last_word)
    if outputs[0::2] != outputs[1::2]:
        sys.exit(f"the answers differ: {outputs}")
    print(f"\nThe closure has {int(outputs[0]):,} pairs.")


if __name__ == "__main__":
    main()
