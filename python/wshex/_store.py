"""A store: a dump that has been read once, laid out so that a job reads only what it needs."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from . import _native
from ._errors import Damage, DamagedInputError, report
from ._options import File, Names, Source, default_wikibase, prepare, sources

if TYPE_CHECKING:
    from typing_extensions import Unpack


class StoreOptions(TypedDict, total=False):
    strict: bool
    threads: int
    temp_dir: File
    on_damage: Literal["raise", "warn"]
    wikibase: _native.Wikibase | None


class CreationOptions(StoreOptions, total=False):
    """With any of the first five, the store holds only the entities that meet them all, and its updates keep to that."""

    claim: Names | None
    instance_of: Names | None
    type: Names | None
    sitelink: Names | None
    focus: Names | None
    with_properties: bool
    ids: File | None


@dataclass(frozen=True)
class StoreChange:
    """The making of a store, or one update. `sources` names the first ten of its inputs."""

    time: datetime
    sources: tuple[str, ...]
    inputs: int
    read: int
    added: int
    replaced: int
    outdated: int
    redirects: int
    deleted: int
    outside: int
    left: int
    damaged: int


@dataclass(frozen=True)
class StoreInfo:
    """The sources, dates, counts and sizes of a store. `changes` has its making, and the latest hundred updates."""

    version: int
    entities: int
    by_type: dict[str, int]
    redirects: int
    deleted: int
    newest: str | None
    wiki: str | None
    current_as_of: str | None
    part: dict[str, Any] | None
    segments: int
    superseded: int
    json_bytes: int
    row_bytes: int
    column_bytes: int
    damaged: int
    cut_off: bool
    updates: int
    changes: tuple[StoreChange, ...]


def _change(fields: dict[str, Any]) -> StoreChange:
    time = datetime.fromtimestamp(fields.pop("time"), timezone.utc)
    return StoreChange(time=time, sources=tuple(fields.pop("sources")), **fields)


def _write(path: File, source: Source, deletions: list[str] | None, given: StoreOptions) -> StoreChange:
    options = prepare(given, CreationOptions if deletions is None else StoreOptions, {})
    options["wikibase"] = options.get("wikibase") or default_wikibase()
    text, remarks = _native.write_store(path, sources(source), deletions, options)
    result = json.loads(text)
    if result["partial"] is not None:
        damage = [Damage(file=file, line=line, message=message) for file, line, message in remarks[1]]
        raise DamagedInputError(f"{damage[-1]}; the incomplete store is in {result['partial']}", damage)
    report(remarks, options["on_damage"])
    return _change(result["change"])


class Store(os.PathLike[str]):
    """The folder of a store. It is a source like any path, and each job sees it as it is when the job starts."""

    def __init__(self, path: File) -> None:
        self.path = Path(path)
        self.info()

    @classmethod
    def create(cls, path: File, source: Source, **options: Unpack[CreationOptions]) -> Store:
        """Reads `source` once into a folder that is new or empty. Damaged lines are left out, and reported at the end."""
        _write(path, source, None, options)
        return cls(path)

    def update(self, source: Source = (), *, delete: Names = (), **options: Unpack[StoreOptions]) -> StoreChange:
        """Adds and replaces the entities of `source`, and then deletes the ids in `delete`."""
        names: Iterable[str] = delete.split(",") if isinstance(delete, str) else delete
        return _write(self.path, source, [name for name in names if name.strip()], options)

    def update_from_wiki(
        self, *, since: str | date | None = None, daily_files: str | None = None, **options: Unpack[StoreOptions]
    ) -> StoreChange:
        """Takes all that has changed on the wiki. The logger `wshex` is told first how much will be fetched."""
        prepared = prepare(options, StoreOptions, {})
        wikibase = prepared.get("wikibase") or default_wikibase()
        if isinstance(since, datetime):
            since = since.astimezone(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")
        text, remarks = _native.follow_wiki(
            self.path, wikibase, None if since is None else str(since), daily_files, prepared
        )
        report(remarks, prepared["on_damage"])
        return _change(json.loads(text))

    def info(self) -> StoreInfo:
        """What it holds now."""
        fields = json.loads(_native.store_info(self.path))
        return StoreInfo(changes=tuple(map(_change, fields.pop("changes"))), **fields)

    def verify(self) -> None:
        """Reads all of it against its checksums. Raises an `OSError` that names a damaged file."""
        _native.verify_store(self.path)

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        return f"Store({os.fspath(self)!r})"
