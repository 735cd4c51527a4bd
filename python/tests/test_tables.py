"""Tables as Arrow, in pandas, Polars and DuckDB, and as the command's Parquet."""

import datetime
import json
import subprocess
import sys

import duckdb
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from notation import SAMPLE, lines

import wshex

PEOPLE = {"claim": "P31:Q5", "columns": ["born=P569", "place=P19"]}


def run(*arguments):
    subprocess.run([sys.executable, "-m", "wshex", *map(str, arguments), "-q"], check=True)


def test_a_table_has_real_types():
    people = wshex.table(SAMPLE, "people", **PEOPLE)
    types = dict(zip(people.schema.names, map(str, people.schema.types)))
    texts = dict.fromkeys(["id", "label", "verdict", "place", "place_label"], "string")
    assert types == {**texts, "born": "date32[day]", "born_precision": "int64", "born_year": "int64"}
    assert people.to_pylist()[0]["born"] == datetime.date(1867, 11, 7)


def test_it_goes_straight_into_pandas_polars_and_duckdb():
    people = wshex.table(SAMPLE, **PEOPLE)
    assert people.to_pandas(date_as_object=False)["born"].dt.year.min() == 1815
    assert polars.from_arrow(people).filter(polars.col("born").dt.month() == 3)["label"].to_list() == [
        "Albert Einstein"
    ]
    assert duckdb.sql("SELECT place_label FROM people ORDER BY born LIMIT 1").fetchall() == [("London",)]


def test_several_values_are_a_list():
    source = lines("Q1 P1=Q7 P1=Q8", "Q2")
    assert wshex.table(source, columns="P1")["P1"].to_pylist() == [["Q7", "Q8"], None]
    with pytest.warns(wshex.WshexWarning, match="leaves out 1 value"):
        assert wshex.table(source, columns="P1", lists="never")["P1"].to_pylist() == ["Q7", None]
    assert wshex.table(source, wshex.Schema("<S> { :P1 . + }"), only="conforms")["id"].to_pylist() == ["Q1"]


def test_a_large_table_comes_in_batches_and_equals_the_parquet_of_the_command(tmp_path):
    (tmp_path / "d").write_text(lines(*(f"Q{number} P1={'x' * 3000} P1=\\n" for number in range(1, 4001))))
    batches = list(wshex.table_batches(tmp_path / "d", columns="P1"))
    assert len(batches) > 2
    run("table", tmp_path / "d", "--columns", "P1", "-o", tmp_path / "t.parquet")
    assert (
        pyarrow.parquet.read_table(tmp_path / "t.parquet").to_pylist()
        == pyarrow.Table.from_batches(batches).to_pylist()
    )
    reader = wshex.table_batches(tmp_path / "d", columns="P1")
    assert duckdb.from_arrow(reader).aggregate("count(*)").fetchall() == [(4000,)]


def test_the_files_of_the_command_open_in_all_three(tmp_path):
    for name in ("t.parquet", "t.csv"):
        run("table", SAMPLE, "--claim", "P31:Q5", "--columns", "P569", "-o", tmp_path / name)
    assert pandas.read_parquet(tmp_path / "t.parquet")["P569"][0] == datetime.date(1867, 11, 7)
    assert pandas.read_csv(tmp_path / "t.csv")["P569"].astype("datetime64[s]").dt.year.max() == 1879
    assert polars.read_parquet(tmp_path / "t.parquet").schema["P569"] == polars.Date
    assert str(duckdb.read_csv(str(tmp_path / "t.csv")).select("P569").types[0]) == "DATE"


def test_the_statements_of_a_subset_are_parquet_too(tmp_path):
    run("subset", SAMPLE, "--focus", "Q7186", "--labels", "-o", tmp_path / "s.parquet")
    rows = {row["property"]: row for row in pyarrow.parquet.read_table(tmp_path / "s.parquet").to_pylist()}
    born = rows["P569"]
    assert (born["entity"], born["date"], born["precision"], born["language"]) == (
        "Q7186",
        datetime.date(1867, 11, 7),
        11,
        None,
    )
    assert rows["label"]["language"] == "en"


def test_an_empty_table_has_its_columns():
    with pytest.warns(wshex.WshexWarning, match="no entity met"):
        assert wshex.table(SAMPLE, claim="P1", columns="P569").shape == (0, 5)


def test_faults_are_raised_as_in_other_jobs():
    with pytest.raises(wshex.UsageError, match="columns: .* a column is written like P19"):
        wshex.table(SAMPLE, columns="birthplace")
    with pytest.raises(wshex.UsageError, match="needs a schema"):
        wshex.table(SAMPLE, only="conforms")
    with pytest.raises(wshex.DamagedInputError), pytest.warns(wshex.WshexWarning):
        wshex.table(lines("Q1") + '{"id":\n' + lines("Q2"))


def test_a_table_records_how_it_was_made(tmp_path):
    wshex.table(lines("Q1 P1=Q7", "Q2"), columns="P1", provenance=tmp_path / "made.json")
    record = json.loads((tmp_path / "made.json").read_text())
    assert (record["command"][0], record["counts"]["read"]) == ("wshex.table", 2)
