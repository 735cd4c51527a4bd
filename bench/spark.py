#!/usr/bin/env python3
"""Measures `wshex.spark` beside one machine and beside Spark SQL. Needs `wshex[spark]`, from a release build."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession
from run import SCHEMAS

import wshex
import wshex.spark

SHAPE = """id STRING, claims STRUCT<
  P31: ARRAY<STRUCT<mainsnak: STRUCT<datavalue: STRUCT<value: STRUCT<`numeric-id`: BIGINT>>>>>,
  P569: ARRAY<STRUCT<references: ARRAY<STRUCT<snaks: STRUCT<P248: ARRAY<STRUCT<snaktype: STRING>>>>>>>>"""
SOURCED = """exists(claims.P31, s -> s.mainsnak.datavalue.value.`numeric-id` = 5)
  AND exists(claims.P569, s -> exists(s.references, r -> r.snaks.P248 IS NOT NULL))"""


def in_sql(spark: SparkSession, dump: str) -> DataFrame:
    """With only the members that it needs declared, Spark's reader skips the others."""
    return spark.read.schema(SHAPE).json(dump).where(SOURCED).select("id")


def best_of(runs: int, job: Callable[[], DataFrame | Iterable[object]]) -> tuple[float, int]:
    """The shortest time in which all results are made, and their number."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        results = job()
        if isinstance(results, DataFrame):
            # A plain count would let Spark leave out the columns.
            count = results.selectExpr("count(*)", "max(hash(*))").collect()[0][0]
        else:
            count = sum(1 for _ in results)
        times.append(time.perf_counter() - start)
    return min(times), count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dumps", nargs="+", help="plain files, or folders of compressed parts")
    parser.add_argument("--master", default="local[*]")
    parser.add_argument("--schema", default="researchers", help="that of the graph job")
    parser.add_argument("--properties", help="property entities, to check their constraints too")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    settings = {"spark.ui.showConsoleProgress": "false", "spark.driver.memory": "4g"}
    spark = SparkSession.builder.master(options.master).config(map=dict(settings)).getOrCreate()
    sourced = wshex.Schema(SCHEMAS["sourced"])
    jobs: dict[str, tuple[str, dict[str, object]]] = {
        "schema": ("subset_ids", {"schema": sourced}),
        "graph": ("validate", {"schema": options.schema}),
    }
    if options.properties:
        jobs["constraints"] = ("check_constraints", {"properties": options.properties})
    print("| Input | Job | One machine, s | wshex.spark, s | Spark SQL, s |\n| --- | --- | --: | --: | --: |")
    for dump in options.dumps:
        for name, (function, own) in jobs.items():
            ways = [partial(getattr(module, function), dump, **own) for module in (wshex, wshex.spark)]
            ways += [partial(in_sql, spark, dump)] if name == "schema" else []
            times, counts = zip(*(best_of(options.runs, way) for way in ways))
            if len(set(counts)) > 1:
                sys.exit(f"{name}: the numbers of results differ: {counts}")
            print(f"| {Path(dump).name} | {name} | {' | '.join(f'{seconds:.2f}' for seconds in times)} |", flush=True)


if __name__ == "__main__":
    main()
