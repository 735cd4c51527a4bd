"""An input in pieces, one for each task."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession

from .. import _native
from .._errors import UsageError, WshexWarning
from .._options import File
from ._task import Part

Source = File | Iterable[File] | DataFrame
_SMALLEST_PIECE, _LARGEST_PIECE = 16 << 20, 512 << 20


@dataclass(frozen=True)
class Pieces:
    """Files and ranges of files, which the native module reads, or else the partitions of a DataFrame of lines."""

    count: int
    files: list[list[Part]]
    lines: DataFrame | None = None


def _size(part: Part) -> int:
    return part[2] - (part[1] or 0)


def _of_lines(lines: DataFrame) -> Pieces:
    if [kind for _, kind in lines.dtypes] not in (["string"], ["binary"]):
        raise UsageError("a DataFrame must have one column, with an entity's JSON in each row")
    return Pieces(max(1, lines.rdd.getNumPartitions()), [], lines.toDF("line").dropna())


def cut(spark: SparkSession, source: Source, size: int | None) -> Pieces:
    if isinstance(source, DataFrame):
        return _of_lines(source)
    names = [os.fspath(name) for name in ([source] if isinstance(source, (str, os.PathLike)) else source)]
    if any("://" in name and not name.startswith("file://") for name in names):
        return _of_lines(spark.read.text(names))
    paths = [unquote(name.removeprefix("file://")) if name.startswith("file://") else name for name in names]
    if size is None:
        total = sum(_size(part) for path in paths for part in _native.pieces_of(path, 1 << 62)[0])
        size = min(max(total // (2 * spark.sparkContext.defaultParallelism), _SMALLEST_PIECE), _LARGEST_PIECE)
    files: list[list[Part]] = []
    room = 0
    for parts, notes in (_native.pieces_of(path, size) for path in paths):
        for note in notes:
            warnings.warn(note, WshexWarning, stacklevel=4)
        for part in parts:
            if _size(part) > 16 * _LARGEST_PIECE and part[1] is None:
                warnings.warn(f"{part[0]} cannot be cut, so one task reads all of it", WshexWarning, stacklevel=4)
            if not files or _size(part) > room:
                files.append([])
                room = size
            files[-1].append(part)
            room -= _size(part)
    if not files:
        raise UsageError("there are no files to read")
    return Pieces(len(files), files)
