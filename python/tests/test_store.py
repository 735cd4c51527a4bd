"""Stores from Python."""

import datetime
import http.server
import json
import logging
import pickle
import threading

import pytest
from notation import SAMPLE, entity, lines

import wshex


def test_every_job_takes_a_store(tmp_path):
    store = wshex.Store.create(tmp_path / "wd", SAMPLE)
    for source in (store, tmp_path / "wd", [str(tmp_path / "wd")]):
        assert list(wshex.validate(source, "researchers")) == list(wshex.validate(SAMPLE, "researchers"))
    assert list(wshex.subset(store, claim="P31:Q5")) == list(wshex.subset(SAMPLE, claim="P31:Q5"))
    assert list(wshex.check_constraints(store)) == list(wshex.check_constraints(SAMPLE)) != []
    assert list(wshex.infer(store, only_new=True)) == list(wshex.infer(SAMPLE, only_new=True))
    assert pickle.loads(pickle.dumps(store)).info() == store.info()


def test_updates_are_counted_and_remembered(tmp_path):
    store = wshex.Store.create(tmp_path / "wd", lines("Q1", "Q2", "Q3"))
    with pytest.warns(wshex.WshexWarning, match="no Q9 to delete"):
        change = store.update([entity("Q1 P1=x"), entity("Q4")], delete=["Q2", "Q9"])
    assert (change.added, change.replaced, change.deleted) == (1, 1, 1)
    assert list(wshex.subset_ids(store)) == ["Q3", "Q1", "Q4"]
    info = store.info()
    assert (info.entities, info.by_type, info.changes[-1]) == (3, {"item": 3}, change)
    with pytest.raises(wshex.UsageError, match="not an entity id"):
        store.update(delete="banana")


def test_a_checker_looks_things_up_in_a_store(tmp_path):
    store = wshex.Store.create(tmp_path / "wd", lines("Q1 P1=a P2=Q2", "Q2 P31=Q5", "P1 P2302=Q21502410"))
    checker = wshex.ConstraintChecker(properties=store, context=store)
    assert [violation.constraint for violation in checker.check(entity("Q3 P1=a"))] == ["distinct-values"]
    assert not list(checker.check(entity("Q1 P1=a")))
    validator = wshex.Validator(wshex.Schema("<S> { :P2 { :P31 [ :Q5 ] } }"), context=store)
    assert validator.check(entity("Q3 P2=Q2"))
    assert [result.id for result in validator.check_edit({"id": "Q1", "clear": True, "data": {}})] == ["Q1"]


def test_trouble_is_raised(tmp_path):
    with pytest.raises(OSError, match="no such store"):
        wshex.Store(tmp_path / "wd")
    with pytest.raises(wshex.DamagedInputError, match="wd.partial"):
        wshex.Store.create(tmp_path / "wd", "[\n" + lines("Q1"), on_damage="warn")
    store = wshex.Store.create(tmp_path / "wd", lines("Q1"))
    store.verify()
    with pytest.raises(OSError, match="a store already"):
        wshex.Store.create(store, lines("Q1"))
    rows = store.path / "1.rows"
    rows.write_bytes(rows.read_bytes().replace(b"Q1", b"Q2"))
    for job in (store.verify, lambda: list(wshex.subset(store))):
        with pytest.raises(OSError, match="1.rows is damaged"):
            job()


def test_a_part_is_remembered(tmp_path):
    store = wshex.Store.create(
        tmp_path / "wd", lines("Q1 P31=Q5", "Q2 P31=Q6", "P31"), claim="P31:Q5", with_properties=True
    )
    change = store.update(lines("Q1 P31=Q6", "Q2 P31=Q5"))
    assert (change.added, change.left, list(wshex.subset_ids(store))) == (1, 1, ["P31", "Q2"])
    assert store.info().part["claims"] == ["P31:Q5"]
    with pytest.raises(TypeError, match="claim"):
        store.update(lines("Q3"), claim="P31:Q6")


class WikiWithOneEdit(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        edit = {"type": "edit", "ns": 0, "title": "Q2", "revid": 2, "timestamp": "2026-01-01T10:00:00Z"}
        reply = {
            "curtimestamp": "2026-01-02T00:00:00Z",
            "query": {"recentchanges": [edit], "logevents": []},
            "entities": {"Q2": {"id": "Q2", "lastrevid": 2}},
        }
        if self.path == "/dump.json":
            reply = {"id": "Q1", "lastrevid": 1, "modified": "2026-01-01T00:00:00Z"}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *arguments):
        pass


def test_from_an_address_to_a_current_store(tmp_path, caplog):
    caplog.set_level(logging.INFO, "wshex")
    with http.server.HTTPServer(("127.0.0.1", 0), WikiWithOneEdit) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        with pytest.raises(wshex.Error, match="offline"):
            list(wshex.subset_ids(f"{url}/dump.json", wikibase=wshex.Wikibase(offline=True)))
        store = wshex.Store.create(tmp_path / "wd", f"{url}/dump.json")
        change = store.update_from_wiki(
            wikibase=wshex.Wikibase(url, cache_dir=tmp_path), since=datetime.date(2026, 1, 1)
        )
        server.shutdown()
    assert (change.added, store.info().current_as_of) == (1, "2026-01-02T00:00:00Z")
    assert "fetching 1 entity in 1 request" in caplog.messages
    run = wshex.subset_ids(store)
    assert list(run) == ["Q1", "Q2"]
    assert "as of 2026-01-02T00:00:00Z" in run.summary.stores[0]
