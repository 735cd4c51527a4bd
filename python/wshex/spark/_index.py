"""Gives each piece the entries of the index that its entities look up: digests, classes and shared values."""

import itertools

from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from ._cluster import Cluster, Saved, current, frame, frames, is_kind, latest, piece, union


def _duplicates(cluster: Cluster, entries: Saved) -> list[DataFrame]:
    """For each value that two entities share, enough of its uses, under the id of each entity that has the value."""
    if not entries.kinds["Use"]:
        return []
    uses = entries.of("Use")
    shared = uses.groupBy("id").agg((F.min("source") != F.max("source")).alias("shared")).where("shared")
    uses = uses.join(shared, "id", "left_semi")
    firsts = current(uses.where("count = 1"), entries.of("Digest")).groupBy("id", "state", "source")
    ranked = firsts.agg(F.min("order").alias("order"), F.min("data").alias("data")).withColumn(
        "rank", F.row_number().over(Window.partitionBy("id", "state").orderBy("order", "source"))
    )
    holders = uses.select("id", F.col("source").alias("holder")).distinct()
    found = holders.join(ranked.where("rank <= 2"), "id").select(F.col("holder").alias("id"), "order", "data")
    return [cluster.save(found.withColumns({"kind": F.lit(0), "count": F.lit(0)}), "finding shared values").rows]


def _fixed_entries(cluster: Cluster, entries: Saved) -> list[DataFrame]:
    """What a piece needs whatever it looks up."""
    common = [current(entries.of("Unit"), entries.of("Digest"))] if entries.kinds["Unit"] else []
    if entries.kinds["Step"]:
        steps = current(entries.of("Step"), entries.of("Digest")).withColumn("group", F.lit(0).cast("long"))
        common.append(cluster.step("Cycles", [frames(steps)], 1))
    if not common:
        return []
    groups = cluster.spark.range(cluster.pieces.count).toDF("group")
    counted = union(frames(rows.crossJoin(groups)) for rows in common).withColumns(
        {"kind": F.lit(0), "count": F.lit(0)}
    )
    return [frames(cluster.save(counted, "finding units and cycles").rows)]


def _needs(rows: DataFrame) -> DataFrame:
    return rows.select("kind", piece().alias("group"), "id", "count")


def _with_classes(cluster: Cluster, needs: DataFrame, digests: DataFrame, classes: Saved) -> list[DataFrame]:
    """Adds the classes of the entities that are needed, and all that are above those."""
    first = needs.join(digests.select("id", "asks"), "id").withColumn("id", F.explode("asks")).drop("asks")
    known = [cluster.save(needs.unionByName(first).distinct(), "listing needs").rows]
    frontier = known[0]
    for number in itertools.count() if classes.kinds else ():
        groups, group = cluster.sections(classes.kinds["Digest"], number)
        placed = classes.rows.withColumn("group", group)
        asks = frontier.select("id", F.unhex(F.format_string("%016x%016x", "group", "id")).alias("ask"))
        parts = [frames(placed, "state"), frames(asks.join(placed, "id"), frame("Need", F.col("ask")))]
        reached = (
            _needs(cluster.step("Climb", parts, groups))
            .groupBy("kind", "group", "id")
            .agg(F.min("count").alias("count"))
        )
        new = cluster.save(reached.join(union(known), ["group", "id"], "left_anti"), f"round {number + 1} (Climb)")
        known.append(new.rows)
        frontier = new.rows.where("count = 1")
        if groups == 1 or new.count == 0:
            break
    return known


def judge(cluster: Cluster) -> DataFrame:
    """The rows of the step `Judge`, for each piece from the round in which it had all that it looked up."""
    entries = cluster.scan("Index")
    digests = cluster.save(latest(entries.of("Digest")), "keeping the last digest of each entity").rows
    classes = cluster.save(digests.where(F.octet_length("state") > 0).drop("data", "asks"), "listing classes")
    pointers = [current(entries.of("Pointer"), digests)] if entries.kinds["Pointer"] else []
    by_entity = union(
        rows.select("id", "order", "data") for rows in [digests, *pointers, *_duplicates(cluster, entries)]
    )
    fixed = _fixed_entries(cluster, entries)
    needs = _needs(entries.of("Need"))
    known: list[DataFrame] = []
    finished = []
    again = None
    while again != []:
        known += _with_classes(cluster, needs, digests, classes)
        asked = union(known).select("group", "id").distinct()
        delivered = frames(asked.join(by_entity, "id")).distinct()
        judged = cluster.save(cluster.read("Judge", [delivered, *fixed], again), "judging", is_scan=True)
        # A piece that looked in vain for an entity of which the index has something is judged again.
        missed = _needs(cluster.report(judged).of("Need")).join(by_entity.select("id"), "id", "left_semi")
        missed = missed.join(asked, ["group", "id"], "left_anti")
        needs = cluster.save(missed, "listing misses").rows if judged.kinds["Need"] else missed.limit(0)
        again = [row["group"] for row in needs.select("group").distinct().collect()]
        finished.append(judged.rows.where(~is_kind("Need") & ~piece().isin(again)))
    return union(finished)
