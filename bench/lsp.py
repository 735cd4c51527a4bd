#!/usr/bin/env python3
"""Measures how long `wshex lsp` takes to answer each request on a schema, and fails if one passes the target.

Every request follows a keystroke, so that nothing is left over from the one before.

    bench/lsp.py --wshex target/release/wshex schema.shex --label-file wikidata.store
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

TARGET_MS = 50


class Editor:
    def __init__(self, command: list[str], schema: Path) -> None:
        self.server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.uri = schema.resolve().as_uri()
        self.number = 0

    def send(self, **message: Any) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0"} | message).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def wait_for(self, is_wanted: Callable[[Any], bool]) -> Any:
        assert self.server.stdout
        while header := self.server.stdout.readline():
            message = json.loads(self.server.stdout.read(int(header.split()[1]) + 2))
            if message.get("method") == "window/showMessage":
                print(message["params"]["message"], file=sys.stderr)
            if is_wanted(message):
                return message
        sys.exit("the server has ended")

    def request(self, method: str, params: Any) -> None:
        self.number += 1
        self.send(id=self.number, method=method, params=params)
        response = self.wait_for(lambda message: message.get("id") == self.number and "method" not in message)
        if "error" in response:
            sys.exit(f"{method}: {response['error']}")

    def change(self, text: str) -> None:
        self.number += 1
        document = {"uri": self.uri, "version": self.number}
        params = {"textDocument": document, "contentChanges": [{"text": text}]}
        self.send(method="textDocument/didChange", params=params)

    def wait_for_diagnostics(self) -> None:
        self.wait_for(lambda message: (message.get("params") or {}).get("version") == self.number)


def position(text: str, offset: int) -> dict[str, int]:
    line = text[:offset].rpartition("\n")[2]
    return {"line": text.count("\n", 0, offset), "character": len(line.encode("utf-16-le")) // 2}


def cases(text: str) -> list[tuple[str, str, str, dict[str, Any]]]:
    """Each has a name, a method, the text that it is asked of, and its parameters."""
    whole = {"range": {"start": position(text, 0), "end": position(text, len(text))}}
    found: list[tuple[str, str, str, dict[str, Any]]] = []
    for method in ("inlayHint", "semanticTokens/full", "documentSymbol", "formatting", "codeAction"):
        found.append((method, method, text, whole))
    for subject, pattern in (("an id", r"[:/]P\d"), ("a shape", r"@(<|\w*:)")):
        if match := re.search(r"^[^#\n]*?" + pattern, text, re.MULTILINE):
            at = {"position": position(text, match.end())}
            for method in ("hover", "definition", "references"):
                found.append((f"{method} of {subject}", method, text, at))
    for word in ("e", "birthpl", "@"):
        typed = f"{text}\n<New> {{ {word}"
        found.append((f"completion of {word}", "completion", typed, {"position": position(typed, len(typed))}))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("schema", type=Path)
    parser.add_argument("--wshex", default="wshex")
    parser.add_argument("--label-file", action="append", default=[])
    parser.add_argument("--rounds", type=int, default=30)
    arguments = parser.parse_args()
    text = arguments.schema.read_text(encoding="utf-8-sig")

    start = time.perf_counter()
    options = [f"--label-file={path}" for path in arguments.label_file]
    editor = Editor([arguments.wshex, "lsp", "--offline", *options], arguments.schema)
    editor.request("initialize", {"capabilities": {}})
    print(f"initialized after {time.perf_counter() - start:.3f} s")
    editor.wait_for(lambda message: (message.get("params") or {}).get("message") == "labels are loaded")
    print(f"labels loaded after {time.perf_counter() - start:.3f} s")
    editor.send(method="textDocument/didOpen", params={"textDocument": {"uri": editor.uri, "version": 0, "text": text}})

    times: dict[str, list[float]] = {}
    for _ in range(arguments.rounds):
        for name, method, typed, params in cases(text):
            start = time.perf_counter()
            editor.change(typed)
            editor.request(f"textDocument/{method}", params | {"textDocument": {"uri": editor.uri}})
            times.setdefault(name, []).append(time.perf_counter() - start)
            # Each case begins with a server that is idle.
            editor.change(text)
            editor.wait_for_diagnostics()
        start = time.perf_counter()
        editor.change(text)
        editor.wait_for_diagnostics()
        times.setdefault("diagnostics", []).append(time.perf_counter() - start)
    editor.request("shutdown", None)
    editor.send(method="exit")
    editor.server.wait()

    print(f"{arguments.schema.name}: {len(text.encode()):,} bytes; milliseconds from the keystroke to the answer")
    print(f"{'':26}{'median':>8}{'slowest':>9}")
    for name, seconds in times.items():
        print(f"{name:26}{statistics.median(seconds) * 1000:8.1f}{max(seconds) * 1000:9.1f}")
    late = [name for name, seconds in times.items() if max(seconds) * 1000 > TARGET_MS]
    if late:
        print(f"over the target of {TARGET_MS} ms: {', '.join(late)}")
    return 1 if late else 0


if __name__ == "__main__":
    sys.exit(main())
