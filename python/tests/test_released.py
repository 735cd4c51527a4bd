"""The names and parameters of release 0.1. Later releases may add to them, and never take one away."""

import dataclasses
import inspect

import pytest

import wshex
import wshex._options

NAMES = (
    "Cause Damage DamagedInputError Diagnostic Entity Error FetchError Reason Result Run Schema SchemaError Summary "
    "UsageError Violation Wikibase WshexWarning __version__ check_constraints emit_constraints infer subset "
    "subset_ids validate"
)
PARAMETERS = {
    "validate": "source schema show",
    "subset": "source schema keep follow languages omit labels",
    "subset_ids": "source schema follow",
    "check_constraints": "source properties schema property constraint status also ids",
    "emit_constraints": "source to property constraint status also ids",
    "infer": "source property only_new",
}
OPTIONS = (
    "shape focus claim instance_of type sitelink missing local strict units language threads memory temp_dir "
    "on_damage limit infer rules at fetch wikibase"
)
FIELDS = {
    "Reason": "message property statement line file absent",
    "Result": "id shape verdict reasons",
    "Violation": "entity property statement constraint_type constraint status context shape message",
}


def test_every_name_and_option_is_still_there():
    assert set(NAMES.split()) <= set(wshex.__all__)
    assert set(OPTIONS.split()) <= wshex._options.Options.__annotations__.keys()


@pytest.mark.parametrize("job", PARAMETERS)
def test_a_job_keeps_its_parameters_in_their_order(job):
    released = PARAMETERS[job].split()
    assert [name for name in inspect.signature(getattr(wshex, job)).parameters if name in released] == released


@pytest.mark.parametrize("name", FIELDS)
def test_a_result_keeps_its_fields(name):
    assert set(FIELDS[name].split()) <= {field.name for field in dataclasses.fields(getattr(wshex, name))}
