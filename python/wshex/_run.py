"""A job under way."""

import itertools
import json
import warnings
from collections.abc import Generator, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from . import _native
from ._errors import Damage, DamagedInputError, WshexWarning, describe_damage
from ._options import File, Options, default_wikibase, prepare
from ._results import Cause, Comparison, Entity, Fixes, Result, Summary

if TYPE_CHECKING:
    import pandas

T = TypeVar("T")
_MOST_DAMAGE_KEPT = 1000


def _warn(message: str) -> None:
    warnings.warn(message, WshexWarning, stacklevel=3)


def _summary(counts: dict[str, Any]) -> Summary:
    given = {name: own for name, own in counts.items() if own}
    for name in given.keys() & {"causes", "roots", "undecided_causes", "awaited"}:
        given[name] = [Cause(**cause) for cause in given[name]]
    if "shapes" in given:
        given["shapes"] = [_summary(own) for own in given["shapes"]]
    if "comparison" in given:
        given["comparison"] = Comparison(**given["comparison"])
    if "fixes" in given:
        given["fixes"] = Fixes(**given["fixes"])
    return Summary(**given)


def _batches(stream: _native.Stream, on_damage: str, summaries: list[Summary]) -> Generator[list[Any], None, None]:
    """It holds no `Run`, so that one which is dropped stops at once, and not at the next collection of cycles."""
    damage: list[Damage] = []
    try:
        for kind, content in iter(stream.next, None):
            if kind == "results":
                yield content
            elif kind == "warning":
                _warn(content)
            elif kind == "summary":
                summaries.append(_summary(json.loads(content)))
            elif len(damage) < _MOST_DAMAGE_KEPT:
                damage.append(Damage(file=content[0], line=content[1], message=content[2]))
                # A caller who stops early never comes to the error at the end.
                if len(damage) == 1 or on_damage == "warn":
                    _warn(str(damage[-1]))
    finally:
        # A traceback keeps this frame, and must not keep the job running.
        del stream
    summary = summaries[0]
    if summary.unseen:
        _warn(f"ids that were asked for and not found: {len(summary.unseen):,}, such as {summary.unseen[0]}")
    if summary.unplaced:
        _warn(f"instance_of left out entities whose classes are not all in the input: {summary.unplaced:,}")
    if damage and on_damage == "raise":
        raise DamagedInputError(describe_damage(damage[0], summary.damaged), damage)


class Run(Generic[T]):
    """The results of a job, in input order, as they come. It can be iterated once.

    The job works a little ahead, on threads of its own. It stops when the run is closed or dropped.
    """

    def __init__(self, stream: _native.Stream, on_damage: str, item: type[T]) -> None:
        self._item = item
        self._summaries: list[Summary] = []
        self._batches = _batches(stream, on_damage, self._summaries)
        self._items: Iterator[T] = itertools.chain.from_iterable(self._batches)

    def __iter__(self) -> Iterator[T]:
        return self._items

    def __next__(self) -> T:
        return next(self._items)

    def close(self) -> None:
        """Stops the job."""
        self._batches.close()
        self._items = iter(())

    def __enter__(self) -> "Run[T]":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def summary(self) -> Summary | None:
        """The counts and ranked causes, once all results have been taken."""
        return self._summaries[0] if self._summaries else None

    def to_pandas(self) -> "pandas.DataFrame":
        """The remaining results, a row for each. The reasons of a verdict become a list of their messages, and a root its id."""
        import pandas

        if self._item is Entity or not is_dataclass(self._item):
            return pandas.DataFrame(list(self), columns=None if self._item is Entity else ["id"])
        names = [own.name for own in fields(self._item)]
        frame = pandas.DataFrame([[getattr(item, name) for name in names] for item in self], columns=names)
        if self._item is Result:
            frame["reasons"] = pandas.Series(
                [[str(reason) for reason in own] for own in frame["reasons"]], dtype=object
            )
        elif "root" in names:
            frame["root"] = [root and root.id for root in frame["root"]]
        return frame

    def __repr__(self) -> str:
        return f"<Run of {self._item.__name__}: {self.summary or 'not finished'}>"


def start(
    job: str,
    item: type[T],
    schema: _native.Schema | None,
    inputs: list[_native.Buffer | File],
    given: Mapping[str, Any],
    /,
    **own: Any,
) -> Run[T]:
    options = prepare(given, Options, own)
    options["wikibase"] = options.get("wikibase") or default_wikibase()
    return Run(_native.start(job, schema, inputs, options), options["on_damage"], item)
