"""Reports in the command's formats, written to files."""

from __future__ import annotations

import bz2
import gzip
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ._errors import DamagedInputError, UsageError
from ._jobs import Schemas, with_constraints, with_schemas
from ._options import File, MachineOptions, Names, Options, Source, sources
from ._results import Summary, Verdict
from ._run import Run, start
from ._schema import Schema

if TYPE_CHECKING:
    from typing_extensions import Unpack

Format = Literal["text", "jsonl", "csv", "html", "wikitext", "shape-map", "shape-map-json"]

_FORMATS: dict[str, Format] = {
    ".txt": "text",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".csv": "csv",
    ".html": "html",
    ".htm": "html",
    ".wiki": "wikitext",
    ".wikitext": "wikitext",
    ".sm": "shape-map",
    ".smap": "shape-map",
}
_COMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open}


def _format_of(output: File, asked: Format | None) -> Format:
    path = Path(os.fspath(output).lower())
    if path.suffix == ".zst":
        raise UsageError(f"{output}: to compress a report, end its name in .gz or .bz2")
    ending = Path(path.stem).suffix if path.suffix in _COMPRESSORS else path.suffix
    if format := asked or _FORMATS.get(ending):
        return format
    raise UsageError(f"{output}: give a format, or end the name in one of {', '.join(_FORMATS)}")


def _write(run: Run[str], output: File) -> Summary:
    """The file gets its name only once it is whole. Damage is raised after that, as the rest has been judged."""
    path = Path(output)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    opener = _COMPRESSORS.get(path.suffix.lower(), open)
    try:
        with run, opener(draft, "wt", encoding="utf-8", newline="") as file:
            for line in run:
                file.write(line + "\n")
        draft.replace(path)
    except DamagedInputError:
        draft.replace(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
    return run.summary or Summary()


def write_report(
    source: Source,
    schema: Schemas,
    output: File,
    *,
    format: Format | None = None,
    shapes: Names = (),
    shape_map: str | None = None,
    by_class: bool = False,
    schema_dir: File | None = None,
    show: Verdict | Iterable[Verdict] | None = None,
    baseline: File | None = None,
    stats: File | None = None,
    **options: Unpack[Options],
) -> Summary:
    """Writes what `validate` finds to `output`, in the `format` that is given or else that of its name."""
    native, options, own = with_schemas(schema, options)
    own |= {"shapes": shapes, "shape_map": shape_map, "by_class": by_class, "schema_dir": schema_dir}
    own |= {"format": _format_of(output, format), "show": show, "baseline": baseline, "stats": stats}
    return _write(start("validate", str, native, sources(source), options, **own), output)


def write_constraint_report(
    source: Source,
    output: File,
    *,
    format: Format | None = None,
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
) -> Summary:
    """The same for `check_constraints`."""
    given: Options = {**options, "properties": properties, "ids": ids}
    native, given, own = with_constraints(schema, given)
    own |= {"property": property, "constraint": constraint, "status": status, "also": also}
    own |= {"format": _format_of(output, format), "show": show, "baseline": baseline, "stats": stats, "fixes": fixes}
    return _write(start("check", str, native, sources(source), given, **own), output)
