"""What the chosen entities have, and a schema that describes them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from ._options import Options, Source, sources
from ._results import Summary, html_table
from ._run import Run, start

if TYPE_CHECKING:
    import pandas
    from typing_extensions import Unpack

_LISTS = ("values", "classes", "qualifiers", "references")


@dataclass(frozen=True, kw_only=True)
class Frequency:
    """A value, class, qualifier or property of references, and how many statements have it."""

    value: str
    label: str | None
    count: int


@dataclass(frozen=True, kw_only=True)
class Usage:
    """How the entities use one property, term, site or attribute. The fields are those of `wshex profile`."""

    property: str
    label: str | None
    kind: Literal["property", "term", "sitelink", "attribute"]
    datatype: str | None
    entities: int
    share: float
    statements: int
    min: int = field(repr=False)
    max: int = field(repr=False)
    several: int = field(repr=False)
    with_references: int = field(repr=False)
    reference_share: float = field(repr=False)
    deprecated: int = field(repr=False)
    unknown_values: int = field(repr=False)
    no_values: int = field(repr=False)
    distinct_values: int = field(repr=False)
    values: tuple[Frequency, ...] = field(repr=False)
    known_values: int = field(repr=False)
    classes: tuple[Frequency, ...] = field(repr=False)
    qualifiers: tuple[Frequency, ...] = field(repr=False)
    references: tuple[Frequency, ...] = field(repr=False)


def _usage(line: str) -> Usage:
    members = json.loads(line)
    for name in _LISTS:
        members[name] = tuple(Frequency(**own) for own in members[name])
    return Usage(**members)


class Profile(Mapping[str, Usage]):
    """The usages by their names, such as "P19" or "labels.en", the commonest properties first."""

    def __init__(self, usages: Iterable[Usage], summary: Summary) -> None:
        self._usages = {usage.property: usage for usage in usages}
        self.summary = summary

    @property
    def entities(self) -> int:
        """How many were chosen."""
        return self.summary.conforms

    def __getitem__(self, name: str) -> Usage:
        return self._usages[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._usages)

    def __len__(self) -> int:
        return len(self._usages)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each usage. The commonest values and the like are lists of dictionaries."""
        import pandas

        rows = [asdict(usage) for usage in self.values()]
        for row in rows:
            row.update({name: list(row[name]) for name in _LISTS})
        return pandas.DataFrame(rows, columns=[own.name for own in fields(Usage)])

    def __repr__(self) -> str:
        return f"<Profile of {self.entities:,} entities: {len(self):,} usages>"

    def _repr_html_(self) -> str:
        first = list(self.values())[:30]
        rows = ((own.property, own.label, own.datatype, f"{own.share:.0%}", f"{own.statements:,}") for own in first)
        return html_table(repr(self)[1:-1], ["Property", "Label", "Datatype", "Entities", "Statements"], rows)


def with_labels(options: Options) -> tuple[Options, dict[str, Any]]:
    """The job reads the `properties` itself, since it wants their labels as well as their datatypes."""
    options = options.copy()
    properties = options.pop("properties", None)
    return options, {"definers": None if properties is None else sources(properties)}


def _start(job: str, source: Source, options: Options, **own: Any) -> Run[str]:
    options, labels = with_labels(options)
    return start(job, str, None, sources(source), options, **labels, **own)


def profile(source: Source, *, top: int = 5, min_share: float = 0.0, **options: Unpack[Options]) -> Profile:
    """Counts what the chosen entities have. Each usage lists its `top` commonest values, classes and qualifiers."""
    run = _start("profile", source, options, top=top, min_share=min_share)
    usages = [_usage(line) for line in run]
    return Profile(usages, run.summary or Summary())


def draft(
    source: Source,
    *,
    threshold: float = 0.9,
    min_share: float = 0.1,
    to: Literal["wshex", "shex"] = "wshex",
    **options: Unpack[Options],
) -> str:
    """The text of a schema whose tests each hold for at least a `threshold` of the chosen entities."""
    run = _start("draft", source, options, threshold=threshold, min_share=min_share, to=to)
    return "".join(line + "\n" for line in run)
