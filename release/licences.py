"""Gathers the licences of the code that is linked into a binary, most of which ask to be passed on with it."""

import json
import re
from collections import defaultdict
from pathlib import Path

from commands import ROOT, Failure, output_of

FILE_NAME = "LICENSE-THIRD-PARTY"
LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
# These crates bring C libraries whose licences stand only at the head of their source files.
LICENCE_IN_SOURCE = {"pcre2-sys": ["upstream/src/pcre2_compile.c", "upstream/deps/sljit/sljit_src/sljitLir.c"]}
INTRODUCTION = """\
This build of wshex contains Rust's standard library (MIT OR Apache-2.0) and the crates below, unchanged.
The source of each is the published crate of that name and version. Their licences follow the list.
"""


def of_dependencies(package: str, target: str) -> str:
    """A list of the crates that `package` links, and each of their licence texts once."""
    linked = linked_crates(package, target)
    metadata = output_of(["cargo", "metadata", "--format-version=1", "--locked", "--filter-platform", target])

    lines = [INTRODUCTION]
    crates_by_text = defaultdict(list)
    for crate in json.loads(metadata)["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        is_ours = crate["source"] is None
        if is_ours or name not in linked:
            continue
        lines.append(f"{name}: {crate['license']}")
        for text in licence_texts(crate["name"], crate["license"], Path(crate["manifest_path"]).parent):
            crates_by_text[text].append(name)

    for text, names in crates_by_text.items():
        lines += ["", "=" * 80, *names, "=" * 80, "", text]
    return "\n".join(lines) + "\n"


def linked_crates(package: str, target: str) -> set[str]:
    """Each as `name vVERSION`."""
    choice = ["-p", package, "--target", target, "--edges", "normal,no-proc-macro"]
    tree = output_of(["cargo", "tree", "--locked", "--prefix", "none", "--color", "never", *choice])
    return {" ".join(line.split()[:2]) for line in tree.splitlines()}


def licence_texts(name: str, licence: str | None, folder: Path) -> list[str]:
    texts = set()
    for path in folder.rglob("*"):
        if path.is_file() and LICENCE_FILE.match(path.name):
            texts.add(read(path))
    for source in LICENCE_IN_SOURCE.get(name, []):
        head = re.match(r"(\s*/\*.*?\*/)+", read(folder / source), re.DOTALL)
        if head is None:
            raise Failure(f"{source} of the crate {name} no longer begins with its licence")
        texts.add(head.group())

    if texts:
        return sorted(texts)
    # Apache's text names no holder, so any copy of it serves.
    if licence == "Apache-2.0":
        return [read(ROOT / "LICENSE-APACHE")]
    raise Failure(f"the crate {name} has no licence file, and its licence is {licence}")


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace").strip()
