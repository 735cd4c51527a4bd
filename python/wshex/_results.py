"""What jobs give. The native module fills the slots of these classes by name."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from . import _native

if TYPE_CHECKING:
    from typing_extensions import Self

Verdict = Literal["conforms", "fails", "undecided"]
_T = TypeVar("_T")


def html_table(caption: str, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (escape("" if cell is None else str(cell)) for cell in cells)
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    # The classes keep a notebook from reading the `$` of statement ids as mathematics.
    table = f"<table>{line('th', headings)}{body}</table>" if body else ""
    return f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(caption)}</strong>{table}</div>'


@dataclass(frozen=True, slots=True)
class Root:
    """The place to mend: the entity where a chain of reasons ends, and for a schema the line."""

    id: str
    line: int | None = None
    file: str | None = None


@dataclass(slots=True, kw_only=True, repr=False, unsafe_hash=True)
class Reason:
    """One fault of an entity, or one thing that its verdict waits for."""

    message: str
    property: str | None
    statement: str | None
    line: int
    file: str | None
    absent: str | None
    kind: str = field(default="unmet", compare=False)
    about: str | None = field(default=None, compare=False)
    found: str | None = field(default=None, compare=False)
    expected: str | None = field(default=None, compare=False)
    root: Root | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Reason {self.message!r}>"

    def __str__(self) -> str:
        return self.message


def _with_lazy_reasons(result: type[_T]) -> type[_T]:
    """Lets the native module leave JSON in the slot of the reasons. Most are never read, and all are slow to make."""
    slot = vars(result)["reasons"]

    def read(self: _T) -> Any:
        reasons = slot.__get__(self)
        if isinstance(reasons, bytes):
            slot.__set__(self, reasons := _native.reasons(Reason, reasons))
        return reasons

    result.reasons = property(read, slot.__set__)  # type: ignore[attr-defined]
    return result


@_with_lazy_reasons
@dataclass(slots=True, kw_only=True, repr=False)
class Result:
    """The verdict on one entity. It is true if the entity conforms."""

    id: str
    shape: str
    verdict: Verdict
    reasons: list[Reason]

    def __bool__(self) -> bool:
        return self.verdict == "conforms"

    def __hash__(self) -> int:
        return hash((self.id, self.shape, self.verdict))

    def _headline(self) -> str:
        verb = {"conforms": "conforms to", "fails": "fails", "undecided": "is undecided for"}[self.verdict]
        return f"{self.id} {verb} {self.shape}"

    def __repr__(self) -> str:
        first = f": {self.reasons[0]}" if self.reasons else ""
        more = f", and {len(self.reasons) - 1} more" if len(self.reasons) > 1 else ""
        return f"<Result {self._headline()}{first}{more}>"

    def __str__(self) -> str:
        return "\n  ".join([self._headline(), *map(str, self.reasons)])

    def _repr_html_(self) -> str:
        rows = ((reason.property, reason.line, reason.message) for reason in self.reasons)
        return html_table(self._headline(), ["Property", "Line", "Reason"], rows)


@dataclass(slots=True, kw_only=True, repr=False, unsafe_hash=True)
class Violation:
    """A statement, snak or entity that violates a property constraint."""

    entity: str
    property: str | None
    statement: str | None
    constraint_type: str
    constraint: str
    status: Literal["mandatory", "normal", "suggestion"]
    context: Literal["value", "qualifier", "reference", "entity"]
    shape: str
    message: str
    found: str | None = field(default=None, compare=False)
    expected: str | None = field(default=None, compare=False)
    root: Root | None = field(default=None, compare=False)
    rival: str | None = field(default=None, compare=False)
    undecided: bool = field(default=False, compare=False)
    """Whether it is no violation but an undecided test, which `show` can ask for."""
    absent: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return f"<Violation {self}>"

    def __str__(self) -> str:
        return f"{self.entity}: {self.message} [{self.constraint}, {self.status}]"

    def _repr_html_(self) -> str:
        row = (self.property, self.statement, self.status, self.message)
        return html_table(
            f"{self.entity} violates {self.constraint}", ["Property", "Statement", "Status", "Reason"], [row]
        )


class Violations(tuple[Violation, ...]):
    """The violations of one check, with how many tests were `undecided`, and the `absent` entities that those wait for."""

    undecided: int
    absent: tuple[str, ...]

    def __new__(cls, violations: Iterable[Violation] = (), undecided: int = 0, absent: Iterable[str] = ()) -> "Self":
        self = super().__new__(cls, violations)
        self.undecided = undecided
        self.absent = tuple(absent)
        return self


class Entity(Mapping[str, Any]):
    """An entity, as a read-only mapping. Its JSON is parsed when a member is first asked for."""

    __slots__ = ("_json", "_members")
    _json: bytes
    _members: dict[str, Any] | None

    def to_dict(self) -> dict[str, Any]:
        """A dictionary of the caller's own."""
        return dict(json.loads(self._json))

    def _parsed(self) -> dict[str, Any]:
        if self._members is None:
            self._members = self.to_dict()
        return self._members

    @property
    def id(self) -> str:
        return str(self["id"])

    @property
    def json(self) -> str:
        """Its line, as a dump has it."""
        return self._json.decode()

    def __getitem__(self, member: str) -> Any:
        return self._parsed()[member]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parsed())

    def __hash__(self) -> int:
        return hash(self.get("id"))

    def __len__(self) -> int:
        return len(self._parsed())

    def _headline(self) -> str:
        labels = self.get("labels") or {}
        label = labels.get("en") or labels.get("mul")
        # A subset may have flat labels, or no ids.
        text = label["value"] if isinstance(label, dict) else label
        name = str(self.get("id", "without an id"))
        return f"{name} {text!r}" if text else name

    def __repr__(self) -> str:
        return f"<Entity {self._headline()}>"

    def _repr_html_(self) -> str:
        claims = self.get("claims") or self.get("statements") or {}
        return html_table(
            self._headline(), ["Property", "Statements"], ((name, len(own)) for name, own in claims.items())
        )


@dataclass(frozen=True, kw_only=True)
class Cause:
    """How many entities fail for one cause, or how many violations have it."""

    description: str
    count: int
    examples: list[str] = field(hash=False)
    line: int | None = field(default=None, compare=False, repr=False)
    entity: str | None = field(default=None, compare=False, repr=False)
    """For a root, the entity to mend; for what is awaited, the absent entity."""
    alone: int = field(default=0, compare=False, repr=False)
    """For those two, how many of the count have no other reason."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How the findings stand to those of the baseline. `unchecked` ones could not be compared this time."""

    new: int
    mended: int
    unchanged: int
    unchecked: int


@dataclass(frozen=True, kw_only=True)
class Fixes:
    """How many edits were written, would bring a new violation, or cannot be said in QuickStatements."""

    offered: int
    harmful: int
    inexpressible: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The counts of a job. For constraints, an entity fails if it has violations, and `undecided` counts tests."""

    read: int = 0
    conforms: int = 0
    fails: int = 0
    undecided: int = 0
    unplaced: int = 0
    violations: int = 0
    inferred: int = 0
    damaged: int = 0
    unchanged: int = 0
    causes: list[Cause] = field(default_factory=list, repr=False, hash=False)
    roots: list[Cause] = field(default_factory=list, repr=False, hash=False, compare=False)
    """The other entities that most failures lead to."""
    undecided_causes: list[Cause] = field(default_factory=list, repr=False, hash=False, compare=False)
    awaited: list[Cause] = field(default_factory=list, repr=False, hash=False, compare=False)
    """The absent entities that most undecided verdicts wait for."""
    comparison: Comparison | None = field(default=None, repr=False)
    fixes: Fixes | None = field(default=None, repr=False)
    unseen: list[str] = field(default_factory=list, repr=False, hash=False)
    stores: list[str] = field(default_factory=list, repr=False, hash=False, compare=False)
    """For each store among the sources, a sentence that says how current it is."""
    shape: str = field(default="", repr=False, compare=False)
    shapes: "list[Summary]" = field(default_factory=list, repr=False, hash=False, compare=False)
    """If there are several shapes, the summary of each. The counts above are then of pairs of entity and shape."""
    unusable_schemas: list[str] = field(default_factory=list, repr=False, hash=False, compare=False)
    """The EntitySchemas that classes name, and that could not be read."""
    left_out: int = field(default=0, repr=False)
    """The undecided entities that `only="conforms"` left out of a subset."""
    reached_max_kept: bool = field(default=False, repr=False)
    """Whether a subset ends because of `max_kept`."""

    def _repr_html_(self) -> str:
        counts = ", ".join(f"{name} {count:,}" for name, count in vars(self).items() if type(count) is int and count)
        rows = ((f"{cause.count:,}", cause.description, ", ".join(cause.examples)) for cause in self.causes[:20])
        caption = " ".join([f"{counts}." if self.stores else counts or "nothing was read", *self.stores])
        return html_table(caption, ["Count", "Cause", "Examples"], rows)
