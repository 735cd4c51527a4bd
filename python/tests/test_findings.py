"""Roots, baselines, statistics, fixes and written reports."""

import csv
import gzip
import json
import re
import subprocess
import sys

import pytest
from notation import ROOT, lines

import wshex

SCHEMA = "<S> { :P19 @<Place> }\n<Place> { :P17 . }"
PEOPLE = lines("Q1 P19=Q9", "Q2 P19=Q9", "Q3 P19=Q8", "Q9")
SPOUSES = lines("P1 P2302=Q21510862", "Q1 P1=Q2 P1=Q3", "Q2")


def test_reasons_and_the_summary_name_roots():
    run = wshex.validate(PEOPLE, wshex.Schema(SCHEMA), claim="P19")
    first, *_ = run
    reason = first.reasons[0]
    assert (reason.kind, reason.about, reason.found, reason.root) == ("link", "P19", "Q9", wshex.Root("Q9", 2))
    assert [(root.entity, root.count, root.alone, root.line) for root in run.summary.roots] == [("Q9", 2, 2, 2)]
    assert [own.entity for own in run.summary.awaited] == ["Q8"] and run.summary.undecided_causes[0].count == 1


def test_a_written_report_is_the_commands_and_serves_as_a_baseline(tmp_path):
    (tmp_path / "d").write_text(PEOPLE)
    (tmp_path / "s").write_text(SCHEMA)
    for name in ["r.txt", "r.csv", "r.wiki", "r.jsonl.gz"]:
        assert wshex.write_report(tmp_path / "d", tmp_path / "s", tmp_path / name).fails == 3
        subprocess.run(
            [sys.executable, "-m", "wshex", "validate", "-s", "s", "d", "-o", f"c{name}"], cwd=tmp_path, check=False
        )
        unpack = gzip.decompress if name.endswith("gz") else bytes
        assert unpack((tmp_path / name).read_bytes()) == unpack((tmp_path / f"c{name}").read_bytes())
    run = wshex.validate(PEOPLE + lines("Q4"), tmp_path / "s", baseline=tmp_path / "r.jsonl.gz")
    assert [result.id for result in run] == ["Q4"]
    assert run.summary.comparison == wshex.Comparison(new=1, mended=0, unchanged=4, unchecked=0)


def test_a_failed_report_leaves_no_file(tmp_path):
    with pytest.raises(wshex.UsageError, match="give a format"):
        wshex.write_constraint_report(SPOUSES, tmp_path / "r.xlsx")
    with pytest.raises(wshex.UsageError, match="cannot read the baseline"):
        wshex.write_constraint_report(SPOUSES, tmp_path / "r.html", baseline=tmp_path / "none")
    assert list(tmp_path.iterdir()) == []


def test_constraints_give_statistics_fixes_and_undecided_tests(tmp_path):
    files = {"stats": tmp_path / "c.csv", "fixes": tmp_path / "f.ndjson"}
    run = wshex.check_constraints(SPOUSES, show=["fails", "undecided"], **files)
    assert [(own.undecided, own.root, own.absent) for own in run] == [
        (False, wshex.Root("Q2"), None),
        (True, None, "Q3"),
    ]
    [row] = csv.DictReader(files["stats"].read_text().splitlines())
    assert (row["tested"], row["violated"], row["undecided"]) == ("2", "1", "1")
    assert run.summary.fixes == wshex.Fixes(offered=1, harmful=0, inexpressible=0)
    assert json.loads(files["fixes"].read_text())["id"] == "Q2"
    assert list(wshex.check_constraints(SPOUSES, edit=files["fixes"])) == []


def test_the_example_runs(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/mending.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    example = example.replace("sample/", f"{ROOT.as_posix()}/sample/")
    subprocess.run([sys.executable, "-W", "error", "-c", example], cwd=tmp_path, check=True)
    assert {"report.html", "counts.csv", "fixes.qs"} < {path.name for path in tmp_path.iterdir()}
