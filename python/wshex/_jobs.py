"""The jobs of the command, over a whole input."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from . import _native
from ._errors import UsageError
from ._options import File, Names, Options, Source, sources
from ._results import Entity, Result, Verdict, Violation
from ._run import Run, start
from ._schema import Schema

if TYPE_CHECKING:
    from typing_extensions import Unpack


def with_schema(schema: Schema | File | None, options: Options) -> tuple[_native.Schema | None, Options]:
    """A job and its schema use one wiki, whichever of them was given it."""
    if schema is None:
        return None, options
    wikibase = options.get("wikibase")
    loaded = schema if isinstance(schema, Schema) else Schema.load(schema, wikibase=wikibase)
    return loaded._native, {**options, "wikibase": wikibase or loaded._wikibase}


def validate(
    source: Source,
    schema: Schema | File,
    *,
    show: Verdict | Iterable[Verdict] | None = None,
    **options: Unpack[Options],
) -> Run[Result]:
    """The verdict on each entity, or only the verdicts in `show`. All of `source` is one graph."""
    native, options = with_schema(schema, options)
    return start("validate", Result, native, sources(source), options, show=show)


def subset(
    source: Source,
    schema: Schema | File | None = None,
    *,
    keep: Literal["whole", "matched"] = "whole",
    follow: bool = False,
    languages: Names = (),
    omit: Names = (),
    labels: bool = False,
    **options: Unpack[Options],
) -> Run[Entity]:
    """The chosen entities that conform or are undecided."""
    own = {"keep": keep, "follow": follow, "languages": languages, "omit": omit, "labels": labels}
    native, options = with_schema(schema, options)
    return start("subset", Entity, native, sources(source), options, **own)


def subset_ids(
    source: Source, schema: Schema | File | None = None, *, follow: bool = False, **options: Unpack[Options]
) -> Run[str]:
    """The ids of those entities, which often takes a pass less."""
    native, options = with_schema(schema, options)
    return start("subset", str, native, sources(source), options, keep="id", follow=follow)


def check_constraints(
    source: Source,
    *,
    properties: Source | None = None,
    schema: File | None = None,
    property: Names = (),
    constraint: Names = (),
    status: Names = (),
    also: Names = (),
    ids: File | None = None,
    **options: Unpack[Options],
) -> Run[Violation]:
    """The violations of property constraints.

    Those are defined by the property entities in `properties`, or by the file `schema` that `emit_constraints`
    wrote, or else by the property entities in `source`.
    """
    if properties is not None and schema is not None:
        raise UsageError("give properties or schema, not both")
    own = {"property": property, "constraint": constraint, "status": status, "also": also, "ids": ids}
    definers = None if properties is None else sources(properties)
    return start("check", Violation, None, sources(source), options, properties=definers, schema=schema, **own)


def emit_constraints(
    source: Source,
    *,
    to: Literal["wshex", "sparql", "shacl"] = "wshex",
    property: Names = (),
    constraint: Names = (),
    status: Names = (),
    also: Names = (),
    ids: File | None = None,
    **options: Unpack[Options],
) -> str:
    """The constraints that the property entities in `source` define, as text."""
    own = {"to": to, "property": property, "constraint": constraint, "status": status, "also": also, "ids": ids}
    return "".join(line + "\n" for line in start("emit", str, None, sources(source), options, **own))


def infer(source: Source, *, property: Names = (), only_new: bool = False, **options: Unpack[Options]) -> Run[Entity]:
    """The entities with the statements that follow by `rules`, or else by the built-in rules."""
    given = {"infer": options.get("rules") is None, **options}
    return start("infer", Entity, None, sources(source), given, property=property, only_new=only_new)
