"""Validates, subsets and checks a dump on a Spark cluster, with the verdicts that one machine gives.

A source is a file, a folder or a list of those, which every executor must see at the same path; or anything else
that Spark can read as lines: a URI such as `hdfs://…`, or a DataFrame with an entity's JSON in each row.
Each result has a `position`, by which it sorts into input order.
"""

from __future__ import annotations

import os
import re
import time
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal

try:
    import pyarrow as _pyarrow  # noqa: F401
    from pyspark.sql import DataFrame, SparkSession
    from pyspark.sql import functions as F
except ImportError as error:
    raise ImportError(f"wshex.spark needs {error.name}; install wshex[spark]") from error

from .._errors import UsageError
from .._jobs import Simplify, simplify_text, with_schema
from .._options import CheckerOptions, CommonOptions, File, Names, WikiOptions, prepare, read_text
from .._results import Verdict
from .._schema import Schema
from . import _graph, _index
from ._cluster import Cluster, frames, is_kind
from ._source import Source, cut
from ._task import Spec

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["check_constraints", "subset", "subset_ids", "validate"]

_ROOT = "root struct<id string, line int, file string>"
_REASON = (
    "message string, property string, statement string, line int, file string, absent string, "
    f"kind string, about string, found string, expected string, {_ROOT}"
)
_VERDICT = f"id string, shape string, verdict string, reasons array<struct<{_REASON}>>"
_VIOLATION = (
    "entity string, property string, statement string, constraint_type string, `constraint` string, "
    f"status string, context string, shape string, message string, found string, expected string, {_ROOT}, rival string"
)


class ClusterOptions(CommonOptions, total=False):
    """Those of a job on a cluster."""

    spark: SparkSession | None
    piece_size: int | None
    entities_per_task: int


class Options(ClusterOptions, WikiOptions, total=False):
    """All that a job on a cluster takes."""


def _new_cluster(
    name: str, source: Source, schema: Schema | File | None, given: Mapping[str, Any], /, **own: Any
) -> Cluster:
    options = prepare(given, Options, own)
    spark = options.pop("spark", None) or (
        source.sparkSession if isinstance(source, DataFrame) else SparkSession.active()
    )
    size, room = options.get("piece_size"), options.get("entities_per_task", 1_000_000)
    if room < 1 or size is not None and size < 1:
        raise UsageError("piece_size and entities_per_task are at least 1")
    pieces = cut(spark, source, size)
    options["started"] = int(time.time())
    options["in_pieces"] = pieces.lines is not None or sum(map(len, pieces.files)) > 1
    native, _ = with_schema(schema, CheckerOptions())
    return Cluster(spark, Spec(name, None if native is None else native.bundle(), options), pieces, room)


def _outputs(cluster: Cluster) -> DataFrame:
    job = cluster.spec.compile()
    if job.needs_index and job.needs_graph:
        rows = _graph.results(cluster, cluster.save(_index.judge(cluster), "gathering the judged pieces", is_scan=True))
    elif job.needs_index:
        rows = _index.judge(cluster)
    elif job.needs_graph:
        rows = _graph.results(cluster, cluster.scan("Judge"))
    elif cluster.spec.options["on_damage"] == "raise":
        rows = cluster.read("Judge", fails_on_damage=True)
    else:
        rows = cluster.scan("Judge").rows
    columns = [F.col("state").cast("string").alias("id"), F.col("data").cast("string").alias("json")]
    return rows.where(is_kind("Output")).select(*columns, F.col("order").alias("position"))


def _parsed(outputs: DataFrame, columns: str) -> DataFrame:
    return outputs.select(F.from_json("json", columns).alias("row"), "position").select("row.*", "position")


def validate(
    source: Source,
    schema: Schema | File,
    *,
    show: Verdict | Iterable[Verdict] | None = None,
    **options: Unpack[Options],
) -> DataFrame:
    """The verdicts: `id`, `shape`, `verdict` and `reasons`."""
    return _parsed(_outputs(_new_cluster("validate", source, schema, options, show=show)), _VERDICT)


def subset(
    source: Source,
    schema: Schema | File | None = None,
    *,
    keep: Literal["whole", "matched"] | Names = "whole",
    languages: Names = (),
    omit: Names = (),
    only: Literal["conforms"] | None = None,
    simplify: Simplify = False,
    **options: Unpack[Options],
) -> DataFrame:
    """The chosen entities that conform or are undecided: `id` and `json`."""
    own = {"keep": keep, "languages": languages, "omit": omit, "only": only, "simplify": simplify_text(simplify)}
    return _outputs(_new_cluster("subset", source, schema, options, **own))


def subset_ids(
    source: Source,
    schema: Schema | File | None = None,
    *,
    only: Literal["conforms"] | None = None,
    **options: Unpack[Options],
) -> DataFrame:
    """The `id` of those entities, which often takes a pass less."""
    return _outputs(_new_cluster("subset", source, schema, options, keep="id", only=only)).drop("json")


def _definitions(sources: list[Source], given: Mapping[str, Any], own: dict[str, Any]) -> str:
    """The constraints as text. One task writes it, from the few entities that define them."""
    clusters = [_new_cluster("define", source, None, given, **own) for source in sources]
    columns = [{"group": F.lit(0).cast("long"), "order": F.col("order") + (at << 62)} for at in range(len(clusters))]
    lines = [frames(one.scan("Definers").of("Lines").withColumns(own)) for one, own in zip(clusters, columns)]
    # Even without a line, the task must run.
    start = clusters[0].spark.createDataFrame([(0, 0, b"")], "group long, `order` long, data binary")
    emitted = clusters[0].save(clusters[0].step("Emit", [start, *lines], 1), "writing the constraints", is_scan=True)
    return str(clusters[0].report(emitted).of("Output").collect()[0]["data"].decode())


def _standing_alone(schema: Schema | File) -> str:
    """The text of a schema with its imports in it, which other machines cannot read for themselves."""
    if isinstance(schema, Schema):
        return schema.convert()
    if os.path.exists(schema):
        # Thousands of emitted shapes take long to load, and have no imports.
        text = read_text(schema)
        if not re.search(r"\bIMPORT\s*<", text, re.IGNORECASE):
            return text
    return Schema.load(schema).convert()


def check_constraints(
    source: Source,
    *,
    properties: Source | None = None,
    schema: Schema | File | None = None,
    property: Names = (),
    constraint: Names = (),
    status: Names = (),
    also: Names = (),
    ids: File | None = None,
    **options: Unpack[ClusterOptions],
) -> DataFrame:
    """The violations of property constraints, with the fields of `wshex.Violation` as columns."""
    lists = {"property": property, "constraint": constraint, "status": status, "also": also}
    own: dict[str, Any] = {name: [value] if isinstance(value, str) else list(value) for name, value in lists.items()}
    own["ids"] = ids
    if schema is None:
        # Some of the further checks are defined by items.
        definers = [source] if properties is None else [source, properties] if own["also"] else [properties]
        shared = ("spark", "piece_size", "on_damage", "language")
        text = _definitions(definers, {name: value for name, value in options.items() if name in shared}, own)
    elif own["also"]:
        raise UsageError("a schema takes no further checks; add those when you emit it")
    else:
        text = _standing_alone(schema)
        own["properties"] = properties
    return _parsed(_outputs(_new_cluster("check", source, None, options, constraints_text=text, **own)), _VIOLATION)
