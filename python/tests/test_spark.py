"""Real Spark on loopback, with two executor processes, against the answers of one machine."""

import dataclasses
import gzip
import os
import random
import shutil
import sys
from pathlib import Path

import pyspark
import pytest
from notation import SAMPLE, lines
from pyspark.errors import PythonException
from pyspark.sql import SparkSession

import wshex
import wshex.spark
from wshex.spark import _cluster, _task

pytestmark = pytest.mark.skipif(not (shutil.which("java") or os.environ.get("JAVA_HOME")), reason="Spark needs Java")


@pytest.fixture(scope="module")
def spark():
    home = Path(pyspark.__file__).parent
    scala = next(home.glob("jars/spark-core_*.jar")).name.split("_")[1].split("-")[0]
    os.environ.update(
        SPARK_HOME=str(home), SPARK_SCALA_VERSION=scala, SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable
    )
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.autoBroadcastJoinThreshold": "-1",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "7",
        "spark.scheduler.minRegisteredResourcesRatio": "1",
        "spark.cores.max": "2",
        "spark.locality.wait": "0",
        # These jobs are too short to repay the optimising compiler.
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
        "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    }
    session = SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()
    yield session
    session.stop()


@pytest.fixture
def steps(monkeypatch):
    """The steps that are run on groups of rows."""
    names, step = [], _cluster.Cluster.step
    monkeypatch.setattr(
        _cluster.Cluster, "step", lambda self, name, *rest: names.append(name) or step(self, name, *rest)
    )
    return names


def write(folder, *pieces):
    for number, piece in enumerate(pieces):
        (folder / f"{number:02}.json.gz").write_bytes(gzip.compress(lines(*piece).encode()))
    return folder


def rows(frame):
    found = sorted((row.asDict(recursive=True) for row in frame.collect()), key=lambda row: row["position"])
    return [{name: value for name, value in row.items() if name != "position"} for row in found]


def local(run):
    """Spark lists no undecided tests, and so has no columns for them."""
    items = map(dataclasses.asdict, run)
    return [{name: value for name, value in item.items() if name not in ("undecided", "absent")} for item in items]


def verdicts(found):
    return [(row["id"], row["verdict"], bool(row["reasons"])) for row in found]


APART = {"piece_size": 1, "entities_per_task": 1}
# A ring that holds, one with a failure, one that reaches an absent entity, and a second Q7.
RINGS = [
    ["Q1 P31=Q5 P1=Q2", "Q4 P31=Q5 P1=Q5", "Q7 P1=Q7", "Q9 P31=Q5 P2=Q1", "Q11 P31=Q5 P2=Q12"],
    ["Q2 P31=Q5 P1=Q1", "Q5 P1=Q4", "Q8 P31=Q5 P1=Q7 P1=Q99", "Q10 P31=Q5 P2=Q9"],
    ["Q7 P31=Q5 P1=Q8", "Q12 P31=Q5 P2=Q11"],
]
RING_SCHEMA = "<S> { :P31 [ :Q5 ] ; :P1 @<S> * ; :P2 NOT @<S> * }"


def test_cycles_negation_and_absence_cross_partitions(spark, tmp_path, steps):
    source, schema = write(tmp_path, *RINGS), wshex.Schema(RING_SCHEMA)
    found = verdicts(rows(wshex.spark.validate(source, schema, **APART)))
    assert found == verdicts(local(wshex.validate(source, schema)))
    assert [(name, verdict) for name, verdict, _ in found] == [
        ("Q1", "conforms"),
        ("Q4", "fails"),
        ("Q7", "fails"),
        ("Q9", "fails"),
        ("Q11", "undecided"),
        ("Q2", "conforms"),
        ("Q5", "fails"),
        ("Q8", "undecided"),
        ("Q10", "conforms"),
        ("Q7", "undecided"),
        ("Q12", "undecided"),
    ]
    assert {"Assume", "Retract", "Confirm"} <= set(steps)


def test_tasks_that_fail_once_change_nothing(spark, tmp_path, monkeypatch):
    marks = tmp_path / ".marks"
    marks.mkdir()

    def failing(spec, step, *rest):
        from wshex.spark._task import run

        context = pyspark.TaskContext.get()
        for batch in run(spec, step, *rest):
            yield batch
            if context.attemptNumber() == 0 and context.partitionId() == 0:
                (marks / step).touch()
                raise OSError("this task fails once, after some of its rows")

    monkeypatch.setattr(_task, "run", failing)
    source, schema = write(tmp_path, *RINGS), wshex.Schema(RING_SCHEMA)
    found = rows(wshex.spark.subset(source, schema, piece_size=1, missing="empty"))
    assert [row["json"] for row in found] == [own.json for own in wshex.subset(source, schema, missing="empty")]
    assert {mark.name for mark in marks.iterdir()} == {"Judge", "Propagate", "Finish", "Write"}


def test_two_executor_processes_do_the_work(spark):
    assert len(set(spark.sparkContext.parallelize(range(8), 8).map(lambda _: os.getppid()).collect())) == 2


def test_a_long_chain_costs_a_round_for_each_partition_and_not_for_each_link(spark, tmp_path, steps):
    chain = [f"Q{number} P31=Q5 P1=Q{number + 1}" for number in range(100, 3100)] + ["Q3100"]
    source = write(tmp_path, chain[:1000], chain[1000:2000], chain[2000:])
    found = rows(wshex.spark.validate(source, wshex.Schema(RING_SCHEMA), **APART))
    assert [row["verdict"] for row in found] == ["fails"] * 3001 and len(steps) <= 4
    assert "Q3100" in found[0]["reasons"][0]["message"]


@pytest.mark.parametrize("missing", ["unknown", "empty"])
def test_a_random_graph_with_classes_and_incoming_statements(spark, tmp_path, missing):
    dice = random.Random(missing)
    properties = ["P1", "P2", "P3", "P31", "P279"]
    entities = [
        " ".join(
            [
                f"Q{dice.randint(1, 150)}",
                *(f"{name}=Q{dice.randint(1, 160)}" for name in properties if dice.random() < 0.6),
            ]
        )
        for _ in range(240)
    ]
    source = write(tmp_path, *(entities[start::3] for start in range(3)))
    schema = wshex.Schema(
        "<S> { :P1 @<S> OR @<T> ? ; :P2 NOT @<T> ? } OR InstanceOf [ :Q1 :Q2 :Q3 :Q4 :Q5 ]\n<T> { ^:P3 @<S> ? ; :P1 . ? }"
    )
    found = verdicts(rows(wshex.spark.validate(source, schema, missing=missing, piece_size=1, entities_per_task=30)))
    assert found == verdicts(local(wshex.validate(source, schema, missing=missing)))
    assert len({verdict for _, verdict, _ in found}) > 1


def test_constraints_see_classes_values_and_cycles_in_other_partitions(spark, tmp_path, steps):
    classes = [f"Q{number} P279=Q{number + 1}" for number in range(100, 160)]
    source = write(
        tmp_path,
        ["Q1 P1=a P2=Q3 P2=Q4 P2=Q99 P3=Q2", "Q6 P1=b", "Q7 P1=a~", "Q20 P279=Q21", *classes[:30]],
        ["Q2 P1=a P1=b", "Q3 P31=Q100", "Q4 P31=Q20", "P3 P2302=Q21510862", "Q21 P279=Q20"],
        ["Q6 P1=c", "Q8 P1=a", *classes[30:], "P1 P2302=Q21502410", "P2 P2302=Q21510865,P2308=Q160,P2309=Q21503252"],
    )
    found = rows(wshex.spark.check_constraints(source, also="subclass-loop", **APART))
    assert found == local(wshex.check_constraints(source, also="subclass-loop"))
    assert {row["constraint"] for row in found} == {"distinct-values", "value-type", "symmetric", "subclass-loop"}
    assert steps.count("Climb") <= 3


def test_a_piece_is_judged_again_until_it_has_all_that_it_looks_up(spark, tmp_path):
    source = write(tmp_path, ["Q1 P1=Q2 P2=a"], ["Q2 P1=Q3 P2=b"], ["Q3 P1=Q4 P2=c", "Q4"])
    schema = wshex.Schema("<S> { :P2 Unique ; :P1 @<T> } <T> { :P1 { :P1 { :P2 . } } }")
    assert rows(wshex.spark.validate(source, schema, piece_size=1)) == local(wshex.validate(source, schema))


def test_recursion_uniqueness_and_incoming_statements_work_together(spark, tmp_path):
    # Q1 and Q2 are a sound ring. Q4 shares its P2 with Q6, so Q3 fails too. Q7 leads to an absent entity.
    # Nothing points at Q5 and Q6.
    source = write(
        tmp_path,
        ["Q1 P1=Q2 P2=a", "Q3 P1=Q4 P2=c", "Q5 P1=Q1 P2=e"],
        ["Q2 P1=Q1 P2=b", "Q6 P1=Q7 P2=d"],
        ["Q4 P1=Q3 P2=d", "Q7 P1=Q99 P2=f"],
    )
    schema = wshex.Schema("<S> { :P1 @<S> ; :P2 Unique ; ^:P1 . + }")
    found = verdicts(rows(wshex.spark.validate(source, schema, **APART)))
    assert found == verdicts(local(wshex.validate(source, schema)))
    assert {name: verdict for name, verdict, _ in found} == {
        "Q1": "conforms",
        "Q2": "conforms",
        "Q3": "fails",
        "Q4": "fails",
        "Q5": "fails",
        "Q6": "fails",
        "Q7": "undecided",
    }


def test_a_plain_dump_is_cut_between_lines_and_a_dataframe_serves_as_well(spark, tmp_path):
    expected = local(wshex.validate(SAMPLE, "researchers"))
    assert rows(wshex.spark.validate(SAMPLE, "researchers", piece_size=4000)) == expected
    frame = spark.createDataFrame([(line,) for line in SAMPLE.read_text().splitlines()], "value string")
    # Checkpoints are reliable from here on.
    spark.sparkContext.setCheckpointDir(str(tmp_path))
    kept = wshex.spark.subset(frame, "researchers", omit="labels")
    found = rows(kept)
    kept.select("json").write.text(str(tmp_path / "kept"))
    assert sorted(wshex.subset_ids(tmp_path / "kept")) == sorted(row["id"] for row in found)
    assert [row["json"] for row in found] == [own.json for own in wshex.subset(SAMPLE, "researchers", omit="labels")]
    assert rows(wshex.spark.subset_ids(frame, claim="P31:Q515")) == [{"id": name} for name in ["Q270", "Q90", "Q84"]]


def test_validating_without_a_schema_is_refused_on_the_driver(spark):
    with pytest.raises(TypeError, match="schema"):
        wshex.spark.validate(SAMPLE, None)


def test_damage_fails_the_job_unless_a_warning_will_do(spark, tmp_path):
    (tmp_path / "cut.json").write_text("[\n" + lines("Q1", "Q2"))
    with pytest.raises(PythonException, match="cut off"):
        wshex.spark.subset_ids(tmp_path, piece_size=1).collect()
    with pytest.raises(wshex.DamagedInputError, match="cut off"):
        wshex.spark.validate(tmp_path, "researchers")
    with pytest.warns(wshex.WshexWarning, match="cut off"):
        assert wshex.spark.subset_ids(tmp_path, on_damage="warn").count() == 2


def test_constraints_from_a_schema_travel_with_its_imports(spark, tmp_path):
    (tmp_path / "data").mkdir()
    source = write(tmp_path / "data", ["Q1 P1=a P1=b"], ["Q2 P1=c", "P1 P2302=Q19474404"])
    (tmp_path / "single.wshex").write_text(wshex.emit_constraints(source))
    (tmp_path / "all.wshex").write_text("IMPORT <single.wshex>\n")
    schema = wshex.Schema.load(tmp_path / "all.wshex")
    expected = local(wshex.check_constraints(source, schema=schema))
    (tmp_path / "single.wshex").unlink()
    assert rows(wshex.spark.check_constraints(source, schema=schema, **APART)) == expected
    assert {row["entity"] for row in expected} == {"Q1"}


def test_a_store_is_one_piece(spark, tmp_path):
    store = wshex.Store.create(tmp_path / "wd", SAMPLE)
    found = rows(wshex.spark.validate(store, "researchers", piece_size=1))
    assert found == local(wshex.validate(SAMPLE, "researchers"))
