"""Settles references across partitions, on the residues and formulas that the first pass leaves."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from .. import _native
from ._cluster import Cluster, Saved, current, frame, frames, latest, piece, union

_MOST_UNIONS = 8


def _section(
    own: DataFrame, data: Column | str, entities: list[DataFrame], incoming: DataFrame | None
) -> list[DataFrame]:
    """Each group's own rows, the statements that point at them, and the states of all that either ask for."""
    askers = [own]
    if incoming is not None:
        askers.append(own.select("group", "owner").distinct().join(incoming, "owner"))
    asked = union(rows.select("group", F.explode("asks").alias("id")) for rows in askers).distinct()
    states = asked.join(union(entities).select("id", "order", "state"), "id")
    return [frames(own, data), *map(frames, askers[1:]), frames(states, "state")]


def _asked_entities(cluster: Cluster, scanned: Saved, incoming: DataFrame | None) -> Saved:
    present = scanned.of("Settled", "Open")
    entities = present
    if incoming is not None:
        # An absent entity still has the statements that point at it.
        absent = latest(incoming.join(present.select("id"), "id", "left_anti"))
        blank = {"kind": F.lit(_native.KINDS.index("Open")), "data": F.lit(b""), "asks": F.array().cast("array<long>")}
        entities = present.unionByName(absent.withColumns(blank))
    asked = scanned.rows.select(F.explode("asks").alias("id")).distinct()
    return cluster.save(latest(entities.join(asked, "id", "left_semi")), "finding the entities that others ask about")


def _settle(cluster: Cluster, saved: Saved, incoming: DataFrame | None) -> list[DataFrame]:
    """Plays rounds until no entity is open, and returns them all."""
    settled = [saved.of("Settled")]
    phase, before, groups, number = "Propagate", None, 0, 0
    while saved.kinds["Open"]:
        count, group = cluster.sections(saved.kinds["Open"], number)
        if count != groups:
            phase, before, groups = "Propagate", None, count
        number += 1
        own = saved.of("Open").withColumn("group", group)
        marked = F.concat(frame("Open", F.lit(b"")), "state", "data")
        rows = cluster.step(phase, _section(own, marked, [*settled, saved.of("Open")], incoming), groups)
        saved = cluster.save(rows, f"round {number} ({phase})")
        settled += [saved.of("Settled")] if saved.kinds["Settled"] else []
        if len(settled) > _MOST_UNIONS:
            settled = [cluster.save(union(settled).coalesce(cluster.pieces.count), "merging checkpoints").rows]
        phase, before = _native.next_phase(phase, saved.count, before), saved.count
    return settled


def results(cluster: Cluster, scanned: Saved) -> DataFrame:
    """`scanned` holds what the step `Judge` has left of every piece."""
    stages = [scanned]
    if scanned.kinds["Residue"]:
        incoming = None
        if scanned.kinds["Incoming"]:
            incoming = cluster.save(current(scanned.of("Incoming"), scanned.of("Settled", "Open")), "listing arcs").rows
        entities = _settle(cluster, _asked_entities(cluster, scanned, incoming), incoming)
        residues = scanned.of("Residue").withColumn("group", piece())
        finished = cluster.step("Finish", _section(residues, "data", entities, incoming), cluster.pieces.count)
        stages.append(cluster.report(cluster.save(finished, "finishing verdicts", is_scan=True)))
    if any(stage.kinds["Kept"] for stage in stages):
        return cluster.read("Write", [frames(stage.of("Kept").withColumn("group", piece())) for stage in stages])
    return union(stage.of("Output") for stage in stages)
