"""The keyword arguments that jobs share, and the things that they take as input."""

import datetime
import functools
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, Literal, TypedDict, cast

from . import _native
from ._errors import UsageError, report
from ._results import Entity

Names = str | Iterable[str]
File = str | os.PathLike[str]
EntityLike = Mapping[str, Any] | str | bytes
_OneSource = File | EntityLike | IO[bytes] | IO[str]
Source = _OneSource | Iterable[_OneSource]
Edits = File | EntityLike | Iterable[File | EntityLike]


class JudgingOptions(TypedDict, total=False):
    """Each means what the command's option of that name does. A list stands for one that is repeated."""

    shape: str | None
    missing: Literal["unknown", "empty", "assume"]
    local: bool
    strict: bool
    units: File | None
    language: str
    threads: int | None
    memory: int | None
    temp_dir: File | None
    on_damage: Literal["raise", "warn"]


class WikiOptions(TypedDict, total=False):
    """What a Wikibase calls things, and its properties. The jobs on constraints name these as parameters."""

    ids: File | None
    properties: Source | None


class CheckerOptions(JudgingOptions, WikiOptions, total=False):
    """Those of a checker that is built once."""

    fetch: bool
    wikibase: _native.Wikibase | None


class CommonOptions(JudgingOptions, total=False):
    """Those of every job over a whole input."""

    focus: Names | None
    claim: Names | None
    instance_of: Names | None
    type: Names | None
    sitelink: Names | None


class MachineOptions(CommonOptions, total=False):
    """Those of a job on one machine."""

    edit: Edits | None
    limit: int | None
    infer: bool
    rules: File | Iterable[File] | None
    at: str | int | datetime.date | None
    fetch: bool
    wikibase: _native.Wikibase | None


class Options(MachineOptions, WikiOptions, total=False):
    """All that a job on one machine takes."""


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
    if (properties := options.pop("properties", None)) is not None:
        wikibase = options.get("wikibase") or default_wikibase()
        options["datatypes"], remarks = _native.read_datatypes(sources(properties), {"wikibase": wikibase})
        report(remarks, options["on_damage"])
    for name, value in options.items():
        if name in ("units", "ids") and value is not None:
            options[name] = read_text(value)
        elif name == "edit" and value is not None:
            options[name] = [text_of_edits(value)]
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


def text_of_edits(edits: Edits) -> str:
    """Mappings, JSON texts and the content of files, one after another."""
    is_one = isinstance(edits, (str, bytes, os.PathLike, Mapping))
    texts = []
    for edit in cast("Iterable[File | EntityLike]", [edits] if is_one else edits):
        if isinstance(edit, os.PathLike) or isinstance(edit, str) and not _is_json(edit):
            texts.append(read_text(edit))
        else:
            texts.append(as_json(edit).decode())
    return "\n".join(texts)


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
