"""Logging in to a private wiki, which each test starts on loopback."""

import http.server
import json
import pickle
import threading

import pytest

import wshex

SECRET = "hunter2"


class PrivateWiki(http.server.BaseHTTPRequestHandler):
    def reply(self, body, kind="application/json", cookie=None):
        self.send_response(200)
        self.send_header("Content-Type", kind)
        if cookie:
            self.send_header("Set-Cookie", f"{cookie}; Path=/")
        self.end_headers()
        self.wfile.write(body.encode())

    def do_GET(self):
        if "meta=tokens" in self.path:
            self.reply(json.dumps({"query": {"tokens": {"logintoken": "t"}}}))
        elif self.headers["Authorization"] == f"Bearer {SECRET}" or self.headers["Cookie"] == "session=1":
            self.reply("<S> {}", "text/shex")
        elif "api.php" in self.path:
            self.reply(json.dumps({"error": {"code": "readapidenied"}}))
        else:
            self.reply("<html>Login required", "text/html")

    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if f"lgpassword={SECRET}&" in form:
            self.reply(json.dumps({"login": {"result": "Success"}}), cookie="session=1")
        else:
            self.reply(json.dumps({"login": {"result": "Failed"}}))


@pytest.fixture
def url(monkeypatch, tmp_path):
    for name in ["WSHEX_WIKIBASE", "WSHEX_TOKEN", "WSHEX_USER", "WSHEX_PASSWORD"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("WSHEX_CACHE", str(tmp_path))
    with http.server.HTTPServer(("127.0.0.1", 0), PrivateWiki) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("login", [{"token": SECRET}, {"user": "Ada@wshex", "password": SECRET}])
def test_a_login_opens_a_private_wiki_and_stays_out_of_pickles(url, login):
    wiki = wshex.Wikibase(url, **login)
    schema = wshex.Schema.load("E1", wikibase=wiki)
    assert schema.validate({"type": "item", "id": "Q1"})
    assert SECRET not in repr(wiki)
    assert SECRET.encode() not in pickle.dumps(schema)


def test_a_password_in_the_address_stays_out_of_pickles(url):
    wiki = wshex.Wikibase(url.replace("://", f"://ada:{SECRET}@"))
    assert SECRET.encode() not in pickle.dumps(wiki)
    assert repr(pickle.loads(pickle.dumps(wiki))) == repr(wiki)


def test_an_unpickled_wikibase_takes_its_login_from_the_environment(url, monkeypatch):
    stored = pickle.dumps(wshex.Wikibase(url, token=SECRET))
    with pytest.raises(wshex.Error, match="WSHEX_TOKEN"):
        wshex.Schema.load("E1", wikibase=pickle.loads(stored))
    monkeypatch.setenv("WSHEX_TOKEN", SECRET)
    assert wshex.Schema.load("E1", wikibase=pickle.loads(stored)).validate({"type": "item", "id": "Q1"})


def test_the_default_wikibase_follows_a_change_of_login(url, monkeypatch):
    monkeypatch.setenv("WSHEX_WIKIBASE", url)
    with pytest.raises(wshex.Error, match="WSHEX_TOKEN"):
        wshex.Schema.load("E1")
    monkeypatch.setenv("WSHEX_TOKEN", SECRET)
    assert wshex.Schema.load("E1").validate({"type": "item", "id": "Q1"})


def test_a_user_without_a_password_is_refused(url):
    with pytest.raises(wshex.UsageError, match="both a user and a password"):
        wshex.Wikibase(url, user="Ada@wshex")
