#!/usr/bin/env python3
"""Edits schemas in a real, headless Neovim that talks to `wshex lsp`. The checks are in drive_neovim.lua.

Debian's neovim will do. What an old Neovim lacks is skipped with a note; 0.11 has all.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent


def term(text: str) -> dict[str, str]:
    return {"language": "en", "value": text}


ENTITIES: list[dict[str, Any]] = [
    {
        "type": "property",
        "id": "P19",
        "datatype": "wikibase-item",
        "labels": {"en": term("place of birth")},
        "descriptions": {"en": term("where someone was born")},
        "aliases": {"en": [term("birthplace")]},
    },
    {"type": "item", "id": "Q5", "labels": {"en": term("human")}},
]

FILES = {
    "entities.ndjson": "".join(json.dumps(entity) + "\n" for entity in ENTITIES),
    "people.wshex": "IMPORT <places>\r\n<Person> {\r\n  /* 😀 */ :P19 @<Place> ;\r\n  :P31 [ :Q5 ]\r\n}\r\n",
    "places.wshex": "# 𝔸\n<Place> {}\n",
    "prefix.shex": "<A> {\r\n  wdt:P19 .\r\n}\r\n",
    "untidy.rules": "<r> if {?x :P19 ?y} then {?y :P19 ?x}\n",
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wshex", required=True, type=Path)
    parser.add_argument("--nvim", default="nvim", help="the Neovim to drive")
    arguments = parser.parse_args()
    wshex = arguments.wshex.resolve()
    nvim = shutil.which(arguments.nvim)
    if nvim is None:
        sys.exit(f"there is no {arguments.nvim}; install it with `apt-get install neovim`")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for name, text in FILES.items():
            (folder / name).write_bytes(text.encode())
        environment = os.environ | {"WSHEX": str(wshex), "WSHEX_CACHE": str(folder / "cache")}
        environment |= {f"XDG_{kind}_HOME": str(folder / ".home") for kind in ("CONFIG", "DATA", "STATE", "CACHE")}
        environment["CHECKS"] = str(HERE / "drive_neovim.lua")
        store = [str(wshex), "store", "create", "--quiet", "labels.store", "entities.ndjson"]
        subprocess.run(store, cwd=folder, env=environment, check=True)
        # The script quits by itself, so `cquit` is reached only if it cannot run.
        command = [os.path.abspath(nvim), "--headless", "--clean", "-n", "-c", "lua dofile(vim.env.CHECKS)"]
        command += ["-c", "cquit"]
        return subprocess.run(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, timeout=300, check=False
        ).returncode


if __name__ == "__main__":
    sys.exit(main())
