#!/usr/bin/env python3
"""Times the checkers of the Python package on one entity at a time, and prints the times in microseconds."""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from typing import Any

import wshex

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("schema")
parser.add_argument("items", help="the context; the people in it are checked")
parser.add_argument("properties")
arguments = parser.parse_args()
warnings.simplefilter("ignore")

people = [entity.to_dict() for entity in wshex.subset(arguments.items, claim="P31:Q5")]
edits = [
    {"id": person["id"], "claims": [{"mainsnak": {"snaktype": "somevalue", "property": "P569"}}]} for person in people
]
validator = wshex.Validator(arguments.schema, context=arguments.items)
checker = wshex.ConstraintChecker(properties=arguments.properties, context=arguments.items)


def measure(name: str, check: Callable[[Any], object], inputs: list[dict[str, Any]]) -> None:
    times = []
    for given in inputs:
        start = time.perf_counter()
        check(given)
        times.append((time.perf_counter() - start) * 1e6)
    print(f"{name:24} median {statistics.median(times):6.0f}   9th decile {statistics.quantiles(times, n=10)[-1]:6.0f}")


measure("schema, an entity", validator.check, people)
measure("schema, an edit", validator.check_edit, edits)
measure("constraints, an entity", checker.check, people)
measure("constraints, an edit", checker.check_edit, edits)
