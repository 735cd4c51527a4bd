"""The jobs of the command, over a whole input."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

from . import _native
from ._options import CheckerOptions, File, MachineOptions, Names, Options, Source, sources
from ._results import Entity, Result, Verdict, Violation
from ._run import Run, start
from ._schema import Schema

if TYPE_CHECKING:
    from typing_extensions import Unpack

_O = TypeVar("_O", Options, CheckerOptions)
Schemas = Schema | File | Iterable[Schema | File] | None
Simplify = bool | str | Mapping[str, Any]


def with_schema(schema: Schema | File | None, options: _O) -> tuple[_native.Schema | None, _O]:
    """A job and its schema use one wiki, whichever of them was given it."""
    if schema is None:
        return None, options
    wikibase = options.get("wikibase")
    loaded = schema if isinstance(schema, Schema) else Schema.load(schema, wikibase=wikibase)
    options = options.copy()
    options["wikibase"] = wikibase or loaded._wikibase
    return loaded._native, options


def with_schemas(schemas: Schemas, options: Options) -> tuple[_native.Schema | None, Options, dict[str, Any]]:
    """Returns the first schema, the options, and a further one with the other schemas."""
    is_one = isinstance(schemas, str) or not isinstance(schemas, Iterable)
    loaded = []
    for schema in cast("Iterable[Schema | File | None]", [schemas] if is_one else schemas):
        native, options = with_schema(schema, options)
        loaded.append(native)
    return (loaded[0] if loaded else None), options, {"schemas": loaded[1:]}


def validate(
    source: Source,
    schema: Schemas = None,
    *,
    shapes: Names = (),
    shape_map: str | None = None,
    by_class: bool = False,
    schema_dir: File | None = None,
    show: Verdict | Iterable[Verdict] | None = None,
    baseline: File | None = None,
    stats: File | None = None,
    **options: Unpack[Options],
) -> Run[Result]:
    """The verdict on each entity, or only the verdicts in `show`. All of `source` is one graph.

    With several schemas or `shapes`, the text of a `shape_map`, or `by_class`, there is a result for each pair of
    entity and shape. `by_class` looks for EntitySchemas in `schema_dir` before it fetches them.
    The findings of `baseline`, an earlier JSON-lines report, are left out. `stats` is written once the run has ended.
    """
    native, options, own = with_schemas(schema, options)
    own |= {"shapes": shapes, "shape_map": shape_map, "by_class": by_class, "schema_dir": schema_dir}
    own |= {"show": show, "baseline": baseline, "stats": stats}
    return start("validate", Result, native, sources(source), options, **own)


def simplify_text(simplify: Simplify) -> str | None:
    """The options of `simplify` as the command takes them."""
    if isinstance(simplify, Mapping):
        return json.dumps(dict(simplify))
    if isinstance(simplify, bool):
        return "true" if simplify else None
    return simplify


def subset(
    source: Source,
    schema: Schema | File | None = None,
    *,
    keep: Literal["whole", "matched"] | Names = "whole",
    follow: bool = False,
    languages: Names = (),
    omit: Names = (),
    labels: bool = False,
    only: Literal["conforms"] | None = None,
    max_kept: int | None = None,
    simplify: Simplify = False,
    provenance: File | None = None,
    **options: Unpack[Options],
) -> Run[Entity]:
    """The chosen entities that conform or are undecided; with `only="conforms"`, just the former.

    `keep` also takes the members to keep, such as `["id", "labels"]`. `max_kept` stops after so many entities.
    `simplify` gives flat values, and takes wikibase-dump-filter's options, such as `{"keepQualifiers": True}`.
    `provenance` gets a record of how the subset was made, once the run has ended.
    """
    own: dict[str, Any] = {"keep": keep, "follow": follow, "languages": languages, "omit": omit, "labels": labels}
    own |= {"only": only, "max_kept": max_kept, "simplify": simplify_text(simplify), "provenance": provenance}
    native, options = with_schema(schema, options)
    return start("subset", Entity, native, sources(source), options, **own)


def subset_ids(
    source: Source,
    schema: Schema | File | None = None,
    *,
    follow: bool = False,
    only: Literal["conforms"] | None = None,
    max_kept: int | None = None,
    provenance: File | None = None,
    **options: Unpack[Options],
) -> Run[str]:
    """The ids of those entities, which often takes a pass less."""
    native, options = with_schema(schema, options)
    own = {"keep": "id", "follow": follow, "only": only, "max_kept": max_kept, "provenance": provenance}
    return start("subset", str, native, sources(source), options, **own)


def with_constraints(schema: Schema | File | None, options: _O) -> tuple[_native.Schema | None, _O, dict[str, Any]]:
    """Returns the schema if it is loaded, the options, and further ones that say where else constraints come from."""
    options = options.copy()
    if isinstance(schema, Schema):
        options["wikibase"] = options.get("wikibase") or schema._wikibase
        return schema._native, options, {}
    if schema is not None:
        return None, options, {"schema": schema}
    # The check learns their datatypes as it reads their constraints.
    properties = options.pop("properties", None)
    return None, options, {"definers": None if properties is None else sources(properties)}


def check_constraints(
    source: Source,
    *,
    properties: Source | None = None,
    schema: Schema | File | None = None,
    property: Names = (),
    constraint: Names = (),
    status: Names = (),
    also: Names = (),
    ids: File | None = None,
    show: Verdict | Iterable[Verdict] | None = None,
    baseline: File | None = None,
    stats: File | None = None,
    fixes: File | None = None,
    **options: Unpack[MachineOptions],
) -> Run[Violation]:
    """The violations of property constraints.

    Those are the shapes of `schema`, such as `emit_constraints` writes. Without one, they are defined by the property
    entities in `properties`, or else by those in `source`. With "undecided" in `show`, undecided tests are listed.
    `baseline` and `stats` are as for `validate`. `fixes` gets edits that would mend violations, once the run has ended.
    """
    given: Options = {**options, "properties": properties, "ids": ids}
    native, given, own = with_constraints(schema, given)
    own |= {"property": property, "constraint": constraint, "status": status, "also": also}
    own |= {"show": show, "baseline": baseline, "stats": stats, "fixes": fixes}
    return start("check", Violation, native, sources(source), given, **own)


def emit_constraints(
    source: Source,
    *,
    to: Literal["wshex", "sparql", "shacl"] = "wshex",
    property: Names = (),
    constraint: Names = (),
    status: Names = (),
    also: Names = (),
    ids: File | None = None,
    **options: Unpack[MachineOptions],
) -> str:
    """The constraints that the property entities in `source` define, as text."""
    own = {"to": to, "property": property, "constraint": constraint, "status": status, "also": also, "ids": ids}
    return "".join(line + "\n" for line in start("emit", str, None, sources(source), options, **own))


def infer(source: Source, *, property: Names = (), only_new: bool = False, **options: Unpack[Options]) -> Run[Entity]:
    """The entities with the statements that follow by `rules`, or else by the built-in rules."""
    given = {"infer": options.get("rules") is None, **options}
    return start("infer", Entity, None, sources(source), given, property=property, only_new=only_new)
