"""Checkers that are built once, edits, and what other Wikibases need."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from notation import entity, lines, snak

import wshex

BORN = "<S> { :P19 { :P17 . } }"
SINGLE_VALUE = entity("P1 P2302=Q19474404")


def adding(name, *snaks):
    return {"id": name, "claims": [{"mainsnak": snak(text)} for text in snaks]}


def test_a_validator_looks_up_its_context_from_any_thread():
    validator = wshex.Validator(wshex.Schema(BORN), context=lines("Q10 P17=Q20", "Q11"))
    people = [entity(f"Q1 P19={place}") for place in ["Q10", "Q11", "Q12"]] * 50
    with ThreadPoolExecutor(4) as pool:
        verdicts = [result.verdict for result in pool.map(validator.check, people)]
    assert verdicts == ["conforms", "fails", "undecided"] * 50
    assert validator.check(people[2], others=entity("Q12 P17=Q20"))
    assert validator.check({"claims": entity("Q1 P19=Q10")["claims"] | {"P2": []}}).id == "Q1"
    assert validator.check({"labels": {"en": "new"}}).id == "Qnew1"
    with pytest.raises(wshex.UsageError, match="cannot be read"):
        validator.check("{")


def test_an_edit_gives_only_what_it_breaks():
    validator = wshex.Validator(wshex.Schema("<S> { :P1 . ; :P2 . }"), context=entity("Q1 P1=Q5"))
    assert validator.check_edit(adding("Q1", "P3=Q5")) == []
    [result] = validator.check_edit(adding("Q1", "P1=Q6"))
    assert [reason.property for reason in result.reasons] == ["P1"]
    assert validator.check_edit(adding("Q2", "P1=Q6"), current=entity("Q2 P2=Q5")) == []
    with pytest.raises(wshex.UsageError, match="Q2, which is not in the context"):
        validator.check_edit(adding("Q2", "P1=Q6"))


def test_a_checker_and_a_job_agree_on_an_edit(tmp_path):
    old = entity("Q1 P1=Q5")
    edit = adding("Q1", "P1=Q6")
    found = wshex.ConstraintChecker(properties=SINGLE_VALUE, context=old).check_edit(edit)
    assert [violation.statement for violation in found] == ["Q1$1", "P1#2"]
    (tmp_path / "edit.json").write_text(json.dumps(edit))
    for given in [edit, [edit], tmp_path / "edit.json"]:
        assert tuple(wshex.check_constraints([SINGLE_VALUE, old], edit=given)) == found


def test_a_check_says_what_it_could_not_decide():
    found = wshex.ConstraintChecker(properties=entity("P1 P2302=Q21510862")).check(entity("Q1 P1=Q2"))
    assert (found, found.undecided, found.absent) == ((), 1, ("Q2",))
    assert pickle.loads(pickle.dumps(found)).absent == ("Q2",)


def test_results_are_hashable():
    data = lines("Q1 P1=Q5 P1=Q6")
    for job in [
        lambda: wshex.validate(data, wshex.Schema(BORN)),
        lambda: wshex.check_constraints([SINGLE_VALUE, data]),
        lambda: wshex.subset(data),
    ]:
        run = job()
        results = list(run)
        assert len({*results, *job()}) == len(results) > 0
        assert run.summary in {run.summary}
    reasons = wshex.Schema(BORN).validate(entity("Q1")).reasons
    assert len({*reasons, *reasons}) == 1


def test_constraints_may_be_a_schema_with_imports(tmp_path):
    (tmp_path / "lib.wshex").write_text("<Place> { :P17 . }")
    (tmp_path / "s.wshex").write_text("IMPORT <lib.wshex>\n<S> { :P19 @<Place> * }")
    schema = wshex.Schema.load(tmp_path / "s.wshex")
    data = lines("Q1 P19=Q2", "Q2")
    assert [violation.entity for violation in wshex.check_constraints(data, schema=schema)] == ["Q1"]
    assert len(wshex.ConstraintChecker(schema=schema, context=data).check(entity("Q3 P19=Q2"))) == 1


def test_ids_and_properties_serve_every_job(tmp_path):
    ids = tmp_path / "ids"
    ids.write_text("instance-of = P1\nsubclass-of = P2\n")
    data = lines("Q1 P1=Q2", "Q2 P2=Q3", "Q3")
    assert list(wshex.subset_ids(data, instance_of="Q3", ids=ids)) == ["Q1"]
    assert wshex.Validator(wshex.Schema("<S> InstanceOf [ :Q3 ]"), context=data, ids=ids).check(entity("Q9 P1=Q2"))

    link = entity("Q1 P1=https://example.org/")
    del link["claims"]["P1"][0]["mainsnak"]["datatype"]
    schema = wshex.Schema("<S> { :P1 URL }")
    properties = {"id": "P1", "type": "property", "datatype": "url"}
    assert schema.validate(link).verdict == "undecided"
    assert schema.validate(link, properties=properties)
    assert wshex.Validator(schema, properties=properties).check(link)
