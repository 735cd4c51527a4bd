"""Checkers that are built once, and then check one entity or edit at a time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import report
from ._jobs import with_constraints, with_schema
from ._options import (
    CheckerOptions,
    Edits,
    EntityLike,
    File,
    Names,
    Source,
    as_json,
    default_wikibase,
    prepare,
    sources,
    text_of_edits,
)
from ._results import Result, Violations
from ._schema import Schema

if TYPE_CHECKING:
    from typing_extensions import Unpack

Entities = EntityLike | Iterable[EntityLike]


def _lines(entities: Entities) -> list[bytes]:
    if isinstance(entities, (str, bytes, Mapping)):
        return [as_json(entities)]
    return [as_json(entity) for entity in entities]


def _prepared(given: CheckerOptions, own: dict[str, Any]) -> dict[str, Any]:
    options = prepare(given, CheckerOptions, own)
    options["wikibase"] = options.get("wikibase") or default_wikibase()
    return options


class Validator:
    """A schema with the entities that it may look up. Threads can share it.

    `context` is any source, and is held in memory unless it is a store. With `fetch=True`, what it lacks is asked of the wiki.
    """

    def __init__(self, schema: Schema | File, *, context: Source = (), **options: Unpack[CheckerOptions]) -> None:
        native, options = with_schema(schema, options)
        if native is None:
            raise TypeError("schema: expected a Schema or a name, not None")
        prepared = _prepared(options, {})
        self._native, remarks = _native.Validator.build(native, sources(context), prepared)
        report(remarks, prepared["on_damage"])

    def check(self, entity: EntityLike, others: Entities = ()) -> Result:
        """Judges a whole entity. `others` serve its references, before the context."""
        return self._native.check(as_json(entity), _lines(others))[0]

    def check_edit(self, edit: Edits, current: Entities = ()) -> list[Result]:
        """What one or several payloads of `wbeditentity` break: the edited entities that get new reasons, with those.

        An edit is laid over its entity in `current`, or else in the context, or else on the wiki.
        """
        return [result for result in self._native.check_edits(text_of_edits(edit), _lines(current)) if not result]


class ConstraintChecker:
    """Property constraints with the entities that they may look up. Threads can share it.

    The constraints are those that `properties` define, or the shapes of `schema`. `context` is as for `Validator`.
    """

    def __init__(
        self,
        *,
        schema: Schema | File | None = None,
        context: Source = (),
        property: Names = (),
        constraint: Names = (),
        status: Names = (),
        also: Names = (),
        **options: Unpack[CheckerOptions],
    ) -> None:
        native, options, own = with_constraints(schema, options)
        own |= {"property": property, "constraint": constraint, "status": status, "also": also}
        prepared = _prepared(options, own)
        self._native, remarks = _native.ConstraintChecker.build(native, sources(context), prepared)
        report(remarks, prepared["on_damage"])

    def check(self, entity: EntityLike, others: Entities = ()) -> Violations:
        """The violations of a whole entity. `others` serve its references, before the context."""
        return Violations(*self._native.check(as_json(entity), _lines(others)))

    def check_edit(self, edit: Edits, current: Entities = ()) -> Violations:
        """The violations that one or several payloads of `wbeditentity` bring to the entities which they change.

        An edit is laid over its entity in `current`, or else in the context, or else on the wiki.
        """
        return Violations(*self._native.check_edits(text_of_edits(edit), _lines(current)))
