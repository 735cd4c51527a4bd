"""A row for each entity, as Arrow."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from ._jobs import with_schema
from ._options import File, Names, Options, Source, sources
from ._profile import with_labels
from ._run import Run, start
from ._schema import Schema

if TYPE_CHECKING:
    import pyarrow
    from typing_extensions import Unpack

Lists = Literal["as-needed", "always", "never"]


class _Output(io.RawIOBase):
    """What a job writes, as a file."""

    def __init__(self, run: Run[bytes]) -> None:
        self._run = run
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._rest:
            self._rest = memoryview(next(self._run, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count


def _read(
    source: Source, schema: Schema | File | None, options: Options, **own: Any
) -> tuple[pyarrow.Schema, Iterator[pyarrow.RecordBatch]]:
    try:
        import pyarrow.ipc
    except ImportError as error:
        raise ImportError("a table needs pyarrow: pip install pyarrow") from error

    native, options = with_schema(schema, options)
    options, labels = with_labels(options)
    run = start("table", bytes, native, sources(source), options, **labels, **own)
    stream = pyarrow.ipc.open_stream(io.BufferedReader(_Output(run)))

    def batches() -> Iterator[pyarrow.RecordBatch]:
        with run:
            yield from stream
            # Damage is raised once the run has ended, which is after the stream's own end.
            for _ in run:
                pass

    return stream.schema, batches()


def table(
    source: Source,
    schema: Schema | File | None = None,
    *,
    columns: Names = (),
    only: Literal["conforms"] | None = None,
    lists: Lists = "as-needed",
    provenance: File | None = None,
    **options: Unpack[Options],
) -> pyarrow.Table:
    """A row for each chosen entity, with its best values in the `columns`, or else in those of the schema.

    A column is written like "P19", "P19/P17", "P39.P580" or "born=P569". With a schema, each row has a verdict.
    """
    fields, batches = _read(source, schema, options, columns=columns, only=only, lists=lists, provenance=provenance)
    import pyarrow

    return pyarrow.Table.from_batches(batches, fields)


def table_batches(
    source: Source,
    schema: Schema | File | None = None,
    *,
    columns: Names = (),
    only: Literal["conforms"] | None = None,
    lists: Lists = "as-needed",
    provenance: File | None = None,
    **options: Unpack[Options],
) -> pyarrow.RecordBatchReader:
    """The same a few megabytes at a time, for one reading. It returns once the input has been read."""
    fields, batches = _read(source, schema, options, columns=columns, only=only, lists=lists, provenance=provenance)
    import pyarrow

    return pyarrow.RecordBatchReader.from_batches(fields, batches)
