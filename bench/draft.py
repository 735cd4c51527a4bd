#!/usr/bin/env python3
"""Times `wshex draft` beside sheXer on the same entities, and prints a table for docs/performance.md.

sheXer (pip install shexer) reads RDF, so the instances are first written as N-Triples; that is not timed.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from run import ROOT, measure

SHEXER = """
import sys
from shexer.consts import NT
from shexer.shaper import Shaper

triples, item = sys.argv[1:]
shaper = Shaper(
    graph_file_input=triples,
    input_format=NT,
    target_classes=["http://www.wikidata.org/entity/" + item],
    instantiation_property="http://www.wikidata.org/prop/direct/P31",
)
print(shaper.shex_graph(string_output=True, acceptance_threshold=0.1))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("entities", help="a dump, or any other input")
    parser.add_argument("--class", dest="item", default="Q5", help="the class whose instances are drafted")
    parser.add_argument("--python", default=sys.executable, help="a Python that has sheXer")
    parser.add_argument("--wshex", default=str(ROOT / "target/release/wshex"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        instances = Path(folder) / "instances.ndjson"
        triples = Path(folder) / "instances.nt"
        for output in (instances, triples):
            chosen = ["--claim", f"P31:{options.item}", options.entities]
            subprocess.run([options.wshex, "subset", "--offline", *chosen, "-o", output], check=True)
        ours = measure([options.wshex, "draft", "--offline", "-q", "--to", "shex", str(instances)], runs=5)
        theirs = measure([options.python, "-c", SHEXER, str(triples), options.item], runs=1)
    print("| Tool | Wall s | CPU s | Peak MB |\n| --- | --: | --: | --: |")
    print(f"| wshex | {ours.wall:.3f} | {ours.cpu:.3f} | {ours.peak_megabytes:.0f} |\n| sheXer | {theirs.cells()} |")


if __name__ == "__main__":
    main()
