"""Runs the native steps of one job as Spark's stages. `src/cluster` says what each kind of row holds."""

import functools
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from .. import _native
from .._errors import DamagedInputError, WshexWarning, describe_damage
from . import _task
from ._source import Pieces
from ._task import KINDS, Spec

# After so many rounds, sections may be twice as large. That bounds the rounds, however a chain is scattered.
_PATIENCE = 4
# Without it, a few cached rows keep all of a shuffle's 200 partitions, and each later step runs as many tasks.
_MERGES_CACHED = "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning"


def is_kind(*names: str) -> Column:
    return F.col("kind").isin([KINDS[name] for name in names])


def piece() -> Column:
    return F.shiftright("order", _native.PLACE_BITS)


def frame(kind: str, content: Column) -> Column:
    header = F.format_string(f"{KINDS[kind]:02x}%08x", F.octet_length(content))
    return F.concat(F.unhex(header), content)


def union(parts: Iterable[DataFrame]) -> DataFrame:
    return functools.reduce(DataFrame.unionByName, parts)


def frames(rows: DataFrame, data: Column | str = "data") -> DataFrame:
    """What a step takes of rows that have a `group`."""
    return rows.withColumn("data", F.col(data) if isinstance(data, str) else data).select("group", "order", "data")


def latest(rows: DataFrame) -> DataFrame:
    """Of two entities with one id, others refer to the last."""
    return rows.groupBy("id").agg(F.max_by(F.struct(*rows.columns), "order").alias("row")).select("row.*")


def current(rows: DataFrame, entities: DataFrame) -> DataFrame:
    """Those that come from the last entity with the id of their `source`."""
    last = entities.groupBy(F.col("id").alias("source")).agg(F.max("order").alias("order"))
    return rows.join(last, ["source", "order"], "left_semi")


@dataclass(frozen=True)
class Saved:
    """Rows at a checkpoint: how many there are of each kind, and the sum of their `count`."""

    rows: DataFrame
    kinds: Counter[str]
    count: int

    def of(self, *names: str) -> DataFrame:
        return self.rows.where(is_kind(*names))


@dataclass
class Cluster:
    spark: SparkSession
    spec: Spec
    pieces: Pieces
    entities_per_task: int
    has_told_of_damage: bool = False

    def _map(
        self, rows: DataFrame, step: str, files: list[list[_task.Part]], fails_on_damage: bool = False
    ) -> DataFrame:
        work = functools.partial(_task.run, self.spec, step, files, fails_on_damage)
        return rows.select("group", "data").mapInArrow(work, _task.ROWS)

    @staticmethod
    def _gathered(parts: Iterable[DataFrame], groups: int) -> DataFrame:
        # The order is total, so that a task which is run again gives the same rows.
        rows = union(parts).repartitionById(groups, F.col("group").cast("int"))
        return rows.sortWithinPartitions("group", "order", "data")

    def step(self, name: str, parts: Iterable[DataFrame], groups: int) -> DataFrame:
        """Runs a step on each group of frames."""
        return self._map(self._gathered(parts, groups), name, [])

    def read(
        self,
        name: str,
        beside: list[DataFrame] | None = None,
        only: list[int] | None = None,
        fails_on_damage: bool = False,
    ) -> DataFrame:
        """Runs a step on each piece of the input, or `only` on some, with the frames that are `beside` it."""
        count, lines = self.pieces.count, self.pieces.lines
        if lines is None:
            rows = self.spark.range(count, numPartitions=count).toDF("group")
            rows = rows.withColumns({"order": F.lit(0).cast("long"), "data": F.lit(b"")})
        else:
            rows = lines.select(
                F.spark_partition_id().cast("long").alias("group"),
                F.monotonically_increasing_id().alias("order"),
                frame("Lines", F.concat(F.col("line").cast("binary"), F.lit(b"\n"))).alias("data"),
            )
        parts = [part if only is None else part.where(F.col("group").isin(only)) for part in [rows, *(beside or [])]]
        rows = self._gathered(parts, count) if beside else parts[0]
        return self._map(rows, name, self.pieces.files, fails_on_damage)

    def sections(self, entities: int, round_number: int) -> tuple[int, Column]:
        """How many sections so many entities need, and that of a row. Neighbouring pieces share one."""
        room = self.entities_per_task << round_number // _PATIENCE
        count = max(1, min(self.pieces.count, math.ceil(entities / room)))
        return count, F.floor(piece() * count / self.pieces.count)

    def save(self, rows: DataFrame, description: str, is_scan: bool = False) -> Saved:
        """Computes rows once, and cuts their lineage."""
        context = self.spark.sparkContext
        is_reliable = context.getCheckpointDir() is not None
        outer = context.getLocalProperty("spark.job.description")
        context.setJobDescription(f"wshex: {description}")
        # A checkpoint inherits the estimated size of its plan, whose digits would double with each round of joins.
        # Cached rows have their true size.
        is_cached = is_reliable or not is_scan
        merged_before = self.spark.conf.get(_MERGES_CACHED)
        try:
            self.spark.conf.set(_MERGES_CACHED, "true")
            rows = rows.persist(StorageLevel.MEMORY_AND_DISK) if is_cached else rows.localCheckpoint()
            sums = rows.groupBy("kind").agg(F.count("*"), F.sum("count")).collect()
            kept = rows.checkpoint() if is_reliable else rows.localCheckpoint() if is_cached else rows
        finally:
            if is_cached:
                rows.unpersist()
            self.spark.conf.set(_MERGES_CACHED, str(merged_before))
            context.setLocalProperty("spark.job.description", outer)  # type: ignore[arg-type]
        kinds = Counter({_native.KINDS[kind]: count for kind, count, _ in sums})
        return Saved(kept, kinds, sum(total for *_, total in sums))

    def report(self, saved: Saved) -> Saved:
        """Raises or warns of what the tasks have noted."""
        notes = []
        if saved.kinds["Warning"]:
            notes += [row["data"].decode() for row in saved.of("Warning").take(1000)]
        if saved.kinds["Unplaced"]:
            notes.append(
                f"instance_of left out entities whose classes are not all in the input: {saved.kinds['Unplaced']:,}"
            )
        if saved.kinds["Damage"] and not self.has_told_of_damage:
            first, count = saved.of("Damage").agg(F.min_by("data", "order"), F.sum("count")).collect()[0]
            notes.append(describe_damage(first.decode(), count))
            self.has_told_of_damage = True
            if self.spec.options["on_damage"] == "raise":
                raise DamagedInputError(notes[-1])
        for note in notes:
            warnings.warn(note, WshexWarning, stacklevel=5)
        return saved

    def scan(self, step: str) -> Saved:
        return self.report(self.save(self.read(step), f"reading ({step})", is_scan=True))
