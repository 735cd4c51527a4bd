"""Profiles, drafts, and several shapes in one run."""

import json

import pytest
from notation import SAMPLE, entity, lines

import wshex

BORN = wshex.Schema("<S> { :P19 @<Place> }\n<Place> { :P17 . }")
PEOPLE = lines("Q1 P31=Q5 P19=Q9", "Q9")


def pairs(run):
    return [(result.id, result.shape, result.verdict) for result in run]


def test_a_profile_is_a_mapping_and_a_data_frame():
    profile = wshex.profile(SAMPLE, claim="P31:Q5")
    born = profile["P19"]
    assert (profile.entities, born.label, born.entities, born.share) == (5, "place of birth", 4, 0.8)
    assert born.classes == (wshex.Frequency(value="Q515", label="city", count=3),)
    frame = profile.to_pandas().set_index("property")
    assert frame.loc["labels.en", "entities"] == 5 and frame["share"].dtype == float


def test_properties_give_labels_to_a_profile():
    profile = wshex.profile(PEOPLE, properties=SAMPLE)
    assert profile["P31"].label == "instance of"


@pytest.mark.parametrize("to", ["wshex", "shex"])
def test_nobody_fails_a_full_draft(to):
    schema = wshex.Schema(wshex.draft(SAMPLE, claim="P31:Q5", threshold=1, to=to))
    assert not list(wshex.validate(SAMPLE, schema, claim="P31:Q5", show="fails"))
    assert wshex.Schema(wshex.draft(SAMPLE, claim="P31:Q5", threshold=0.8, to=to)).validate({"id": "Q1"}).reasons
    with pytest.raises(wshex.UsageError, match="a share from 0 to 1"):
        wshex.draft(SAMPLE, threshold=90)


def test_several_schemas_give_a_result_for_each_pair():
    run = wshex.validate(PEOPLE, [BORN, wshex.Schema("<T> { :P31 . }")], focus="Q1")
    assert pairs(run) == [("Q1", "S", "fails"), ("Q1", "T", "conforms")]
    assert [(own.shape, own.fails) for own in run.summary.shapes] == [("S", 1), ("T", 0)]
    assert pairs(wshex.validate(PEOPLE, BORN, shapes=["Place", "S"], focus="Q9"))[1] == ("Q9", "S", "fails")


def test_a_shape_map_is_read_and_written(tmp_path):
    shape_map = "{FOCUS wdt:P31 wd:Q5}@<S>, wd:Q9@<Place>"
    assert pairs(wshex.validate(PEOPLE, BORN, shape_map=shape_map)) == [("Q1", "S", "fails"), ("Q9", "Place", "fails")]
    wshex.write_report(PEOPLE, BORN, tmp_path / "r.json", format="shape-map-json", shape_map=shape_map)
    assert [row["status"] for row in json.loads((tmp_path / "r.json").read_text())] == ["nonconformant"] * 2
    with pytest.raises(wshex.UsageError, match="shape_map: line 1, column 6"):
        wshex.validate(PEOPLE, BORN, shape_map="wd:Q1")


def test_by_class_needs_no_schema(tmp_path):
    (tmp_path / "E10.wshex").write_text("<human> { :P19 . }")
    human = entity("Q5 P12861=Q1")
    human["claims"]["P12861"][0]["mainsnak"] |= {"datatype": "entity-schema"}
    human["claims"]["P12861"][0]["mainsnak"]["datavalue"]["value"] = {"id": "E10"}
    run = wshex.validate([PEOPLE, human], by_class=True, schema_dir=tmp_path)
    assert pairs(run) == [("Q1", "E10#human", "conforms")]
    with pytest.raises(TypeError, match="not None"):
        wshex.validate(PEOPLE, None)
