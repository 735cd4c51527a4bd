"""What can go wrong."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class TextEdit:
    """Replaces a range of a text. Lines and columns count from 1, and the end is exclusive."""

    file: str
    line: int
    column: int
    end_line: int
    end_column: int
    text: str


@dataclass(frozen=True, kw_only=True)
class SchemaFix:
    """A change that follows the advice of a diagnostic. A safe one can be applied without asking."""

    title: str
    is_safe: bool
    edits: tuple[TextEdit, ...]


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    """An error or warning at a place in a schema or rule file. Lines and columns count from 1."""

    is_error: bool
    message: str
    help: str | None
    file: str
    line: int
    column: int
    end_line: int = 0
    end_column: int = 0
    code: str = "other"
    fixes: tuple[SchemaFix, ...] = ()

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.message}"


@dataclass(frozen=True, kw_only=True)
class Damage:
    """A part of an input that could not be read."""

    file: str
    line: int | None
    message: str

    def __str__(self) -> str:
        return f"{self.file}{'' if self.line is None else f':{self.line}'}: {self.message}"


class Error(Exception):
    """The base of this package's exceptions."""


class UsageError(Error, ValueError):
    """What was asked for makes no sense, or is not to be had."""


class FetchError(Error):
    """A Wikibase could not be asked."""


class SchemaError(Error, ValueError):
    """A schema or rule file has errors. `file`, `line` and `column` are those of the first."""

    def __init__(self, message: str, diagnostics: Sequence[Diagnostic] = ()) -> None:
        super().__init__(message)
        first = next((diagnostic for diagnostic in diagnostics if diagnostic.is_error), None)
        self.diagnostics = list(diagnostics)
        self.file, self.line, self.column = (first.file, first.line, first.column) if first else ("", 0, 0)


class DamagedInputError(Error, ValueError):
    """Part of an input could not be read. `damage` lists the first places, and `file` and `line` name the first."""

    def __init__(self, message: str, damage: Sequence[Damage] = ()) -> None:
        super().__init__(message)
        self.damage = list(damage)
        self.file, self.line = (damage[0].file, damage[0].line) if damage else ("", None)


class WshexWarning(UserWarning):
    """Something that the user should know, such as that an id is a redirect."""


def _fix(fields: dict[str, Any]) -> SchemaFix:
    edits = tuple(TextEdit(**edit) for edit in fields.pop("edits"))
    return SchemaFix(**fields, edits=edits)


def _diagnostic(fields: dict[str, Any]) -> Diagnostic:
    fixes = tuple(_fix(fix) for fix in fields.pop("fixes"))
    return Diagnostic(**fields, fixes=fixes)


def diagnostics(remarks: str) -> list[Diagnostic]:
    return [_diagnostic(remark) for remark in json.loads(remarks)]


def schema_error(message: str, remarks: str) -> SchemaError:
    return SchemaError(message, diagnostics(remarks))


def describe_damage(first: object, count: int) -> str:
    return str(first) if count == 1 else f"{first} (the first of {count:,} damaged places)"


def report(remarks: tuple[list[str], list[tuple[str, int | None, str]]], on_damage: str) -> None:
    """Passes on the warnings and the damage that reading some files has met."""
    messages, places = remarks
    damage = [Damage(file=file, line=line, message=message) for file, line, message in places]
    if damage and on_damage == "raise":
        raise DamagedInputError(describe_damage(damage[0], len(damage)), damage)
    for message in [*messages, *map(str, damage)]:
        warnings.warn(message, WshexWarning, stacklevel=3)
