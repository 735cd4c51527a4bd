"""Codes, fixes and datatype warnings."""

import pytest

import wshex

WDT = "PREFIX wdt: <http://www.wikidata.org/prop/direct/>\n"


def test_an_error_has_a_code_and_a_fix() -> None:
    with pytest.raises(wshex.SchemaError) as raised:
        wshex.Schema("<S> { :P1 Tme }", name="s")
    [error] = raised.value.diagnostics
    assert (error.code, error.column, error.end_column) == ("unknown-keyword", 11, 14)
    [fix] = error.fixes
    [edit] = fix.edits
    assert (fix.is_safe, edit.file, edit.column, edit.end_column, edit.text) == (True, "s", 11, 14, "Time")


def test_a_diagnostic_needs_only_the_fields_of_the_first_release() -> None:
    diagnostic = wshex.Diagnostic(is_error=True, message="m", help=None, file="f", line=1, column=2)
    assert (str(diagnostic), diagnostic.fixes) == ("f:1:2: m", ())


def test_fix_mends_a_text() -> None:
    text, mended = wshex.Schema.fix("<S> { wdt:P1 . wdt:P2 . }")
    assert text == WDT + "<S> { wdt:P1 . ; wdt:P2 . }"
    assert [error.code for error in mended] == ["undeclared-prefix", "missing-separator"]
    assert wshex.Schema.fix(text) == (text, [])


def test_properties_give_warnings_about_datatypes() -> None:
    text = WDT + "<S> { wdt:P1 xsd:string }"
    properties = [{"type": "property", "id": "P1", "datatype": "wikibase-item"}]
    assert wshex.Schema(text).warnings == []
    assert [warning.code for warning in wshex.Schema(text, properties=properties).warnings] == ["wrong-datatype"]
