"""Leaving out the undecided, trials, flat values, members and provenance."""

import json
import os
import shutil

import pytest
from notation import SAMPLE, lines
from test_spark import spark  # noqa: F401

import wshex
import wshex.spark

BORN = wshex.Schema("<S> { :P19 @<Place> }\n<Place> { :P17 . }")
PEOPLE = lines("Q1 P19=Q8", "Q2 P19=Q9", "Q3 P19=Q9", "Q9 P17=Q7")


def test_only_conforms_leaves_out_the_undecided():
    run = wshex.subset(PEOPLE, BORN, only="conforms")
    assert [entity.id for entity in run] == ["Q2", "Q3"]
    assert run.summary.left_out == 1
    with pytest.raises(wshex.UsageError, match="only"):
        wshex.subset(PEOPLE, BORN, only="fails")


def test_a_trial_keeps_the_first_with_what_they_follow():
    run = wshex.subset_ids(PEOPLE, BORN, only="conforms", max_kept=1, follow=True)
    assert list(run) == ["Q2", "Q9"]
    assert run.summary.reached_max_kept


def test_labels_name_what_is_matched():
    [curie, *_] = wshex.subset(SAMPLE, "people", focus="Q7186", keep="matched", labels=True)
    assert curie["labels"]["en"]["value"] == "Marie Curie"


def test_flat_values_and_members():
    [curie] = wshex.subset(SAMPLE, focus="Q7186", simplify=True, keep=["labels", "claims"])
    assert list(curie) == ["labels", "claims"] and curie["claims"]["P31"] == ["Q5"]
    assert "Marie Curie" in repr(curie)
    for options in ({"keepRanks": True}, "keepRanks=true"):
        [curie] = wshex.subset(SAMPLE, focus="Q7186", simplify=options)
        assert curie["claims"]["P31"] == [{"value": "Q5", "rank": "normal"}]
    with pytest.raises(wshex.UsageError, match="keepRank"):
        wshex.subset(SAMPLE, simplify={"keepRank": True})
    with pytest.raises(wshex.UsageError, match="lables"):
        list(wshex.subset(SAMPLE, keep="lables"))


def test_provenance_is_written_when_the_run_has_ended(tmp_path):
    path = tmp_path / "made.json"
    kept = list(wshex.subset(SAMPLE, BORN, claim="P31:Q5", provenance=path))
    record = json.loads(path.read_text())
    assert record["command"][0] == "wshex.subset" and "claim='P31:Q5'" in record["command"]
    assert record["schema"]["texts"][0]["text"].startswith("<S> { :P19")
    assert record["inputs"][0]["bytes"] == SAMPLE.stat().st_size
    assert record["counts"]["kept"] == len(kept) > 0


@pytest.mark.skipif(not (shutil.which("java") or os.environ.get("JAVA_HOME")), reason="Spark needs Java")
def test_spark_gives_the_same(spark, tmp_path):  # noqa: F811
    path = tmp_path / "people.ndjson"
    path.write_text(PEOPLE)
    for local in (False, True):
        options = {"only": "conforms", "local": local}
        expected = [entity.json for entity in wshex.subset(path, BORN, simplify=True, **options)]
        found = wshex.spark.subset(path, BORN, simplify=True, **options).orderBy("position").collect()
        assert [row["json"] for row in found] == expected and len(expected) == (0 if local else 2)
    assert sorted(row["id"] for row in wshex.spark.subset_ids(path, BORN, only="conforms").collect()) == ["Q2", "Q3"]
    with pytest.raises(TypeError, match="max_kept"):
        wshex.spark.subset(path, BORN, max_kept=1)
