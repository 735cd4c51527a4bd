#!/usr/bin/env python3
"""Follows a real MediaWiki on loopback with `store update --from-wiki`, through several pages of each of its lists.

Needs Debian's mediawiki, php-cli and php-sqlite3. Debian has no Wikibase: mediawiki/entities.php stands in for it.
"""

import argparse
import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
MEDIAWIKI = Path("/usr/share/mediawiki")
# A list has 500 rows on a page.
ITEMS = 620
DELETED = 510


class Wiki:
    def __init__(self, folder: Path) -> None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        self.url = f"http://{address}"
        self.folder = folder
        settings = folder / "LocalSettings.php"
        self.environment = os.environ | {"MW_CONFIG_FILE": str(settings)}
        install = ["--dbtype=sqlite", f"--dbpath={folder}", "--dbname=wiki", f"--confpath={folder}"]
        self.maintain(
            "install.php",
            *install,
            f"--server={self.url}",
            "--scriptpath=",
            "--pass=only-for-this-test",
            "Test",
            "Admin",
        )
        with settings.open("a") as file:
            file.write(f"\nrequire {json.dumps(str(HERE / 'mediawiki/entities.php'))};\n")
        self.log = folder / "requests.log"
        with self.log.open("wb") as log:
            command = ["php", "-d", "opcache.enable_cli=1", "-S", address, "-t", str(MEDIAWIKI)]
            self.server = subprocess.Popen(command, env=self.environment, stdout=log, stderr=log)
        while "started" not in self.log.read_text() and self.server.poll() is None:
            time.sleep(0.1)

    def maintain(self, script: str, *arguments: str) -> bytes:
        return subprocess.check_output(
            ["php", str(MEDIAWIKI / "maintenance" / script), *arguments], env=self.environment
        )

    def act(self, action: str, title: str, **parameters: str) -> None:
        form = urllib.parse.urlencode(
            {"action": action, "title": title, "token": "+\\", "format": "json", **parameters}
        )
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        reply = json.load(opener.open(f"{self.url}/api.php", form.encode()))
        if "error" in reply:
            sys.exit(f"{action} {title}: {reply['error']}")

    def edit(self, number: int, label: str) -> None:
        item = {"type": "item", "id": f"Q{number}", "labels": {"en": {"language": "en", "value": label}}}
        self.act("edit", f"Q{number}", text=json.dumps(item))

    def merge(self, number: int, target: int) -> None:
        self.act("edit", f"Q{number}", text=json.dumps({"entity": f"Q{number}", "redirect": f"Q{target}"}))

    def forget_changes(self) -> None:
        with sqlite3.connect(self.folder / "wiki.sqlite") as database:
            database.execute("DELETE FROM recentchanges")

    def further_pages(self, prefix: str) -> int:
        return len(re.findall(f"&{prefix}continue=", self.log.read_text()))


class Stores:
    def __init__(self, wshex: str, wiki: Wiki) -> None:
        self.wshex = wshex
        self.wiki = wiki
        self.count = 0

    def run(self, *arguments: str, given: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        command = [self.wshex, *arguments]
        return subprocess.run(command, input=given, cwd=self.wiki.folder, capture_output=True, check=False)

    def create(self) -> str:
        """From the wiki's own XML export."""
        self.count += 1
        name = f"store-{self.count}"
        export = self.wiki.maintain("dumpBackup.php", "--current", "--quiet")
        self.run("store", "create", name, given=export).check_returncode()
        return name

    def update(self, name: str) -> subprocess.CompletedProcess[bytes]:
        done = self.run("store", "update", name, "--from-wiki", "--wikibase", self.wiki.url)
        print(done.stderr.decode(), end="")
        return done

    def contents(self, name: str) -> tuple[dict[str, Any], int, bytes]:
        entities = [json.loads(line) for line in self.run("subset", name).stdout.splitlines()]
        redirects = json.loads(self.run("store", "info", "--json", name).stdout)["redirects"]
        return (
            {entity["id"]: entity for entity in entities},
            redirects,
            self.run("subset", "--focus", "Q601", name).stdout,
        )

    def check_follows(self, name: str, what: str) -> None:
        self.update(name).check_returncode()
        followed, fresh = self.contents(name), self.contents(self.create())
        if followed[:2] != fresh[:2] or bool(followed[2]) != bool(fresh[2]):
            sys.exit(f"after {what}, the store differs from one made afresh")
        print(f"after {what}, it equals a store made afresh: {len(fresh[0])} entities, {fresh[1]} redirects")


def follow(stores: Stores, wiki: Wiki) -> None:
    wiki.edit(1, "first")
    store = stores.create()
    for number in range(1, ITEMS + 1):
        wiki.edit(number, "made")
    wiki.act("edit", "Talk:Q1", text="no entity")
    stores.check_follows(store, "edits")

    for number in range(1, DELETED + 1):
        wiki.act("delete", f"Q{number}")
    wiki.merge(601, 602)
    wiki.merge(602, 603)
    wiki.merge(604, 1)
    stores.check_follows(store, "deletions and merges")

    for number in (1, 2, 3):
        wiki.act("undelete", f"Q{number}")
    wiki.edit(2, "restored")
    stores.check_follows(store, "restorations")
    if not wiki.further_pages("rc") or not wiki.further_pages("le"):
        sys.exit("some list had only one page")

    wiki.edit(610, "forgotten")
    wiki.forget_changes()
    time.sleep(1)
    wiki.edit(611, "remembered")
    refused = stores.update(store)
    if refused.returncode != 2 or b"remembers" not in refused.stderr:
        sys.exit("a gap in the recent changes went unnoticed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", type=Path, default=HERE.parent / "target/release/wshex")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        wiki = Wiki(Path(folder))
        try:
            follow(Stores(str(options.wshex.resolve()), wiki), wiki)
        finally:
            wiki.server.terminate()


if __name__ == "__main__":
    main()
