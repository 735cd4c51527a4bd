"""The keyword arguments that jobs share, and the things that they take as input."""

import datetime
import functools
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, Literal, TypedDict

from . import _native
from ._errors import UsageError
from ._results import Entity

Names = str | Iterable[str]
File = str | os.PathLike[str]
EntityLike = Mapping[str, Any] | str | bytes
_OneSource = File | EntityLike | IO[bytes] | IO[str]
Source = _OneSource | Iterable[_OneSource]


class CommonOptions(TypedDict, total=False):
    """Each means what the command's option of that name does. A list stands for one that is repeated."""

    shape: str | None
    focus: Names | None
    claim: Names | None
    instance_of: Names | None
    type: Names | None
    sitelink: Names | None
    missing: Literal["unknown", "empty", "assume"]
    local: bool
    strict: bool
    units: File | None
    language: str
    threads: int | None
    memory: int | None
    temp_dir: File | None
    on_damage: Literal["raise", "warn"]


class Options(CommonOptions, total=False):
    """Those of a job on one machine."""

    limit: int | None
    infer: bool
    rules: File | Iterable[File] | None
    at: str | int | datetime.date | None
    fetch: bool
    wikibase: _native.Wikibase | None


@functools.cache
def _wikibase_of(*environment: str | None) -> _native.Wikibase:
    return _native.Wikibase()


def default_wikibase() -> _native.Wikibase:
    """One client for all jobs, so that together they keep to the wiki's rate."""
    names = ["WSHEX_WIKIBASE", "WSHEX_CONTACT", "WSHEX_CACHE", "WSHEX_TOKEN", "WSHEX_USER", "WSHEX_PASSWORD"]
    return _wikibase_of(*map(os.environ.get, names))


def read_text(path: File) -> str:
    return _native.decode_text(os.fspath(path), Path(path).read_bytes())


def prepare(given: Mapping[str, Any], known: type, own: Mapping[str, Any]) -> dict[str, Any]:
    """All options as plain values, which can be sent to another machine."""
    for name in given.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    options = {"on_damage": "raise", **given, **own}
    if options["on_damage"] not in ("raise", "warn"):
        raise UsageError('on_damage: it is "raise" or "warn"')
    for name, value in options.items():
        if name in ("units", "ids") and value is not None:
            options[name] = read_text(value)
        elif name == "at" and isinstance(value, (int, datetime.date)):
            options[name] = str(value).split()[0]
        elif isinstance(value, Mapping):
            raise TypeError(f"{name}: expected a text or a list, not a mapping")
        elif isinstance(value, Iterable) and not isinstance(value, str):
            options[name] = list(value)
    return options


def as_json(entity: EntityLike) -> bytes:
    if isinstance(entity, Entity):
        return entity._json
    if isinstance(entity, Mapping):
        return json.dumps(dict(entity), separators=(",", ":")).encode()
    if isinstance(entity, (str, bytes)):
        return entity.encode() if isinstance(entity, str) else entity
    raise TypeError(f"an entity is a mapping or JSON text, not {type(entity).__name__}")


def _copy_of(file: Any) -> _native.Buffer:
    copy = _native.Buffer(str(getattr(file, "name", "the stream")))
    while block := file.read(1 << 20):
        copy.write(as_json(block))
    return copy


def _items(source: Source) -> Iterable[Any]:
    if isinstance(source, Entity):
        return [source]
    if isinstance(source, Mapping):
        is_by_id = all(isinstance(own, Mapping) and own.get("id") == name for name, own in source.items())
        return source.values() if is_by_id else [source]
    is_one = isinstance(source, (str, bytes, os.PathLike)) or hasattr(source, "read")
    return source if isinstance(source, Iterable) and not is_one else [source]


def sources(source: Source) -> list[_native.Buffer | File]:
    """Names of files, folders and entities stay as they are; all else is copied."""
    found: list[_native.Buffer | File] = []
    buffer = None
    for item in _items(source):
        if hasattr(item, "read"):
            found.append(_copy_of(item))
            continue
        if isinstance(item, os.PathLike) or isinstance(item, str) and not _is_json(item):
            found.append(item)
            continue
        if buffer is None or found[-1] is not buffer:
            found.append(buffer := _native.Buffer("the given entities"))
        buffer.write(as_json(item).rstrip(b"\r\n") + b"\n")
    return found


def _is_json(text: str) -> bool:
    start = text[:200].lstrip("\ufeff \t\r\n")
    return "\n" in text or start[:1] == "{" or start[:1] in ("[", "]") and start[1:].lstrip()[:1] in ("", "{", "]")
