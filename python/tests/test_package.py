import doctest
import gzip
import http.server
import io
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import pandas
import pytest
from notation import ROOT, SAMPLE, entity, lines

import wshex

BORN = "<Born> { :P19 @<Place> }\n<Place> { :P17 . }"
COMMAND = Path(sysconfig.get_path("scripts")) / "wshex"


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, encoding="utf-8", check=False)


def test_one_entity_is_a_dict_or_text_and_others_serve_its_references():
    schema, person = wshex.Schema(BORN), entity("Q1 P19=Q2")
    assert schema.validate(person).reasons[0].absent == "Q2"
    for given in [person, json.dumps(person, indent=2), json.dumps({"entities": {"Q1": person}}).encode()]:
        assert schema.validate(given, [entity("Q1"), entity("Q2 P17=Q3")])
    result = schema.validate(person, entity("Q2"))
    assert (bool(result), result.verdict, result.reasons[0].statement, result.reasons[0].line) == (
        False,
        "fails",
        "Q1$1",
        1,
    )
    assert repr(result).startswith("<Result Q1 fails Born: P19 is Q2, which fails <Place>")
    assert "&lt;Place&gt;" in result._repr_html_() and pickle.loads(pickle.dumps(result)) == result
    assert schema.validate(person, missing="assume") and not schema.validate(person, shape="Place")
    with pytest.raises(wshex.UsageError, match="2 entities"):
        schema.validate(lines("Q1", "Q2"))


def test_a_dump_gives_what_the_command_gives():
    def rows(*arguments):
        return [json.loads(line) for line in command(*arguments, SAMPLE).stdout.splitlines()]

    run = wshex.validate(SAMPLE, "researchers", claim="P31:Q5")
    assert run.summary is None
    assert [(result.id, result.verdict, [reason.message for reason in result.reasons]) for result in run] == [
        (row["id"], row["verdict"], [reason["message"] for reason in row["reasons"]])
        for row in rows("validate", "-s", "researchers", "--claim", "P31:Q5", "--format", "jsonl")
    ]
    assert (run.summary.fails, run.summary.causes[0].examples) == (2, ["Q7259"])
    assert list(wshex.subset(SAMPLE, "researchers", keep="matched", follow=True)) == rows(
        "subset", "-s", "researchers", "--keep", "matched", "--follow"
    )
    assert list(wshex.infer(SAMPLE, only_new=True)) == rows("infer", "--only-new") != []
    records = wshex.check_constraints(SAMPLE).to_pandas().to_dict("records")
    for record, row in zip(records, rows("constraints", "check", "--format", "jsonl"), strict=True):
        assert {name: {"id": record[name]} if name == "root" else record[name] for name in row} == row
    assert (
        wshex.emit_constraints(SAMPLE, to="sparql") == command("constraints", "emit", "--to", "sparql", SAMPLE).stdout
    )
    with pytest.warns(wshex.WshexWarning, match="ShEx cannot"):
        assert wshex.Schema.load("taxa").convert("shex") == command("convert", "taxa", "--to", "shex").stdout
    assert command("validate", "-s", "researchers", SAMPLE).returncode == 1


def test_sources_are_paths_folders_streams_and_entities(tmp_path):
    (tmp_path / "a.json.gz").write_bytes(gzip.compress(lines("Q1", "Q2").encode()))
    with gzip.open(tmp_path / "a.json.gz", "rt") as text:
        sources = [tmp_path, str(tmp_path / "a.json.gz"), text, io.BytesIO(gzip.compress(lines("Q1", "Q2").encode()))]
        sources += [lines("Q1", "Q2"), map(entity, ["Q1", "Q2"]), ["[", '{"id":"Q1"},', b'{"id":"Q2"}\n', "]"]]
        for source in [*sources, wshex.subset(tmp_path)]:
            assert list(wshex.subset_ids(source)) == ["Q1", "Q2"], source
    assert list(wshex.subset_ids([])) == []
    assert list(wshex.subset_ids(tmp_path, focus=iter(["wd:q2"]))) == ["Q2"]
    assert len(list(wshex.check_constraints(entity("Q1 P1=a P1=b"), properties=entity("P1 P2302=Q19474404")))) == 2


def test_results_go_into_pandas():
    frame = pandas.DataFrame(wshex.validate(SAMPLE, "researchers", claim="P31:Q5"))
    assert list(frame.columns) == ["id", "shape", "verdict", "reasons"] and len(frame) == 5
    assert wshex.validate(SAMPLE, "researchers", focus="Q937").to_pandas()["reasons"][0][0].startswith("P19 is Q3012")
    assert list(wshex.validate([], "people").to_pandas().columns) == list(frame.columns)
    assert list(pandas.DataFrame(wshex.subset(SAMPLE, claim="P31:Q515"))["id"]) == ["Q270", "Q90", "Q84"]
    assert repr(next(wshex.subset(SAMPLE))) == "<Entity Q7186 'Marie Curie'>"


def test_errors_name_their_place(tmp_path):
    with pytest.raises(wshex.SchemaError) as caught:
        wshex.Schema("<S> {\n  :P1 [ 'é' ] ; :P569 Tme\n}", name="draft")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == ("draft", 2, 23) and "`Time`" in error.diagnostics[0].help
    with pytest.raises(wshex.SchemaError):
        wshex.Schema("<S> " + "(" * 100_000)
    for call in [lambda: wshex.Schema.load(tmp_path / "absent"), lambda: wshex.subset("absent.json")]:
        with pytest.raises(FileNotFoundError):
            call()
    for options, exception in [
        ({"fokus": "Q1"}, TypeError),
        ({"limit": "ten"}, TypeError),
        ({"focus": "one"}, wshex.UsageError),
        ({"missing": "none"}, wshex.UsageError),
    ]:
        with pytest.raises(exception, match=next(iter(options))):
            wshex.subset(SAMPLE, **options)


def test_damage_is_raised_after_the_sound_rest_unless_a_warning_will_do():
    text, seen = lines("Q1") + "{oops\n" + lines("Q3"), []
    with pytest.warns(wshex.WshexWarning), pytest.raises(wshex.DamagedInputError) as caught:
        seen.extend(wshex.subset_ids(text))
    assert (seen, caught.value.line) == (["Q1", "Q3"], 2)
    with pytest.warns(wshex.WshexWarning, match=":2: "):
        assert list(wshex.subset_ids(text, on_damage="warn")) == seen


def test_a_pickled_schema_needs_none_of_its_files(tmp_path):
    (tmp_path / "main.wshex").write_text("IMPORT <place>\n<Born> { :P19 @<Place> }")
    (tmp_path / "place.wshex").write_text("IMPORT <main>\n\n<Place> { :P17 . }")
    schema = wshex.Schema.load(tmp_path / "main.wshex")
    stored, expected = pickle.dumps(schema), schema.validate(entity("Q2"), shape="Place")
    for file in tmp_path.iterdir():
        file.unlink()
    assert pickle.loads(stored).validate(entity("Q2"), shape="Place") == expected and expected.reasons[0].line == 3


def test_a_schema_pickled_by_the_first_release_opens():
    schema = pickle.loads((ROOT / "tests" / "stored" / "schema-v1.pickle").read_bytes())
    assert schema.shapes == ["S", "Person", "SourcedPerson"] and not schema.validate(entity("Q1"))


@pytest.mark.skipif(sys.platform == "win32", reason="the sample holds a PosixPath")
def test_a_schema_pickled_with_its_wikibase_by_the_first_release_opens():
    schema = pickle.loads((ROOT / "tests" / "stored" / "schema-with-wikibase-v1.pickle").read_bytes())
    assert schema.validate(entity("Q1 P19=Q2")) and not schema.validate(entity("Q1"))
    (url,), settings = schema._wikibase.__getnewargs_ex__()
    assert (url, settings["offline"], settings["allow_hosts"]) == ("https://wiki.example", True, ["schemas.example"])
    assert (settings["contact"], settings["cache_age"], settings["timeout"]) == ("me@wiki.example", 60, 5)


def test_entity_schemas_and_entities_are_fetched_by_id(tmp_path):
    class Wiki(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            found = {
                name: entity(text) for name, text in [("Q1", "Q1 P19=Q2"), ("Q2", "Q2 P17=Q3")] if name in self.path
            }
            self.send_response(200)
            self.end_headers()
            self.wfile.write((BORN if "E7" in self.path else json.dumps({"entities": found})).encode())

    with http.server.HTTPServer(("127.0.0.1", 0), Wiki) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        wiki = wshex.Wikibase(f"http://127.0.0.1:{server.server_port}", cache_dir=tmp_path)
        assert pickle.loads(pickle.dumps(wshex.Schema.load("E7", wikibase=wiki))).validate("Q1")
        assert next(wshex.validate("Q1", "E7", wikibase=wiki))
        server.shutdown()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_run_is_lazy_lets_threads_run_hears_ctrl_c_and_stops(tmp_path):
    os.mkfifo(tmp_path / "endless")
    begun, ended = threading.Event(), threading.Event()

    def feed():
        try:
            with open(tmp_path / "endless", "w") as pipe:
                pipe.write(lines("Q1 P31=Q5"))
                while True:
                    pipe.write(lines("Q2") * 1000)
                    if begun.is_set():
                        begun.clear()
                        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        except BrokenPipeError:
            ended.set()

    outer = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=feed, daemon=True).start()
    run = wshex.subset_ids(tmp_path / "endless", claim="P31:Q5")
    assert next(run) == "Q1"
    with pytest.raises(KeyboardInterrupt):
        begun.set()
        next(run)
    signal.signal(signal.SIGINT, outer)
    assert ended.wait(60)


def test_the_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert doctest.testmod(wshex).failed == 0
    for page, printed in [
        ("README.md", "Q7259"),
        ("docs/python.md", "Q7259"),
        ("docs/edits.md", "Q7186"),
        ("docs/store.md", "Q7259"),
    ]:
        first = re.search(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]
        ran = subprocess.run([sys.executable, "-W", "error", "-c", first], capture_output=True, text=True, check=True)
        assert printed in ran.stdout


def test_options_are_read_as_the_command_reads_them_or_refused():
    assert set(next(wshex.subset(SAMPLE, languages="EN,de"))["labels"]) >= {"en"}
    assert list(wshex.infer(SAMPLE, at=1950)) == list(wshex.infer(SAMPLE, at="1950"))
    assert list(wshex.subset_ids([io.StringIO(lines("Q1")), entity("Q2"), io.StringIO(lines("Q3"))])) == [
        "Q1",
        "Q2",
        "Q3",
    ]
    with pytest.raises(TypeError, match="schema"):
        wshex.validate(SAMPLE, None)
    with pytest.raises(TypeError, match="claim"):
        wshex.subset(SAMPLE, claim={"P31": "Q5"})
    with pytest.raises(wshex.UsageError, match="limit"):
        wshex.subset(SAMPLE, limit=-1)
    with pytest.raises(wshex.UsageError, match="text of a schema"):
        wshex.validate(SAMPLE, BORN)
    with pytest.warns(wshex.WshexWarning, match="no entity met"):
        assert list(wshex.subset(SAMPLE, claim="P31:Q55")) == []


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_is_told_that_it_cannot_read_a_run():
    run = wshex.subset_ids(SAMPLE)
    if (child := os.fork()) == 0:
        try:
            list(run)
        finally:
            os._exit(7 if sys.exc_info()[0] is wshex.UsageError else 0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7 and len(list(run)) == 14
