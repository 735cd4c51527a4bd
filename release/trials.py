"""Installs each release file as a user would, outside the checkout, and runs some jobs with it."""

import json
import os
import re
import shutil
import venv
import zipfile
from pathlib import Path

import licences
from commands import EXE, ROOT, Failure, output_of, run, scripts_of

LICENCES = ["LICENSE-APACHE", "LICENSE-MIT", licences.FILE_NAME]
# The people of the sample, by the built-in schema `researchers`.
VERDICTS = {"Q7186": "conforms", "Q7259": "fails", "Q937": "undecided", "Q8747": "fails"}
PYTHON_PROGRAM = """
import json, wshex
run = wshex.validate("dump.json", "researchers", claim="P31:Q5", wikibase=wshex.Wikibase(offline=True))
print(json.dumps({result.id: result.verdict for result in run}))
"""


def try_archive(archive: Path, version: str, glibc: str, folder: Path) -> None:
    shutil.unpack_archive(archive, folder)
    content = next(folder.iterdir())
    for name in [*LICENCES, "completions/wshex.bash", "man/wshex.1"]:
        expect(f"{archive.name} has {name}", (content / name).is_file())

    command = content / f"wshex{EXE}"
    newest_minor = int(glibc.removeprefix("2."))
    for minor in re.findall(rb"\0GLIBC_2\.(\d+)", command.read_bytes()):
        expect(f"the command needs nothing newer than glibc {glibc}", int(minor) <= newest_minor)
    try_command(content, version, folder)


def try_wheel(wheel: Path, version: str, folder: Path) -> None:
    with zipfile.ZipFile(wheel) as content:
        for name in LICENCES:
            expect(f"{wheel.name} has {name}", f"wshex-{version}.dist-info/licenses/{name}" in content.namelist())

    scripts = new_python(folder)
    install: list[str | Path] = [scripts / f"python{EXE}", "-m", "pip", "install", "--quiet", "--no-index", wheel]
    run(install, folder=folder, environment=bare_environment(scripts, folder))
    try_command(scripts, version, folder)
    try_package(scripts, folder)


def try_source(source: Path, version: str, folder: Path) -> None:
    """Compiles without optimising: that shows as well whether the package is whole, in a fraction of the time."""
    environment = dict(os.environ)
    environment["MATURIN_PEP517_ARGS"] = "--profile dev"
    environment["CARGO_TARGET_DIR"] = str(folder / "target")
    # This keeps the unoptimised wheel out of pip's cache.
    environment["PIP_NO_CACHE_DIR"] = "1"

    scripts = new_python(folder)
    run([scripts / f"python{EXE}", "-m", "pip", "install", source], folder=folder, environment=environment)
    try_command(scripts, version, folder)
    try_package(scripts, folder)


def new_python(folder: Path) -> Path:
    """Makes a virtual environment, and returns the folder of its commands."""
    venv.create(folder / "python", with_pip=True, symlinks=os.name != "nt")
    return scripts_of(folder / "python")


def bare_environment(commands: Path, home: Path) -> dict[str, str]:
    """Has only `commands` on the PATH, and so no Rust, and nothing of the user's settings."""
    environment = {"PATH": str(commands), "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    for name in ["HOME", "USERPROFILE", "TMPDIR", "TEMP"]:
        environment[name] = str(home)
    if os.name == "nt":
        environment["SYSTEMROOT"] = os.environ["SYSTEMROOT"]
    return environment


def try_command(commands: Path, version: str, folder: Path) -> None:
    """Runs jobs that reach the C libraries, threads and file mappings, where a badly linked build would fail."""

    def wshex(arguments: str, exit_code: int = 0) -> str:
        command: list[str | Path] = [commands / f"wshex{EXE}", *arguments.split()]
        return output_of(command, folder=folder, environment=bare_environment(commands, folder), exit_code=exit_code)

    shutil.copy(ROOT / "sample" / "dump.json", folder)
    expect(f"the version is {version}", wshex("--version").split() == ["wshex", version])

    compressed = ["copy.ndjson.gz", "copy.ndjson.bz2", "copy.ndjson.zst"]
    for name in compressed:
        wshex(f"subset --offline --quiet dump.json -o {name}")
    wshex("store create --offline --quiet store dump.json")
    for name in ["dump.json", *compressed, "store"]:
        report = wshex(f"validate --offline --quiet -s researchers --claim P31:Q5 --format jsonl {name}", exit_code=1)
        rows = [json.loads(line) for line in report.splitlines()]
        expect_verdicts(name, {row["id"]: row["verdict"] for row in rows})

    # Only PCRE2 can look ahead.
    (folder / "ada.wshex").write_text("<Ada> Label (en -> /^(?=Ada)/)", encoding="utf-8")
    expect("a pattern finds Ada", wshex("subset --offline --quiet -s ada.wshex --keep id dump.json") == "Q7259\n")


def try_package(scripts: Path, folder: Path) -> None:
    (folder / "program.py").write_text(PYTHON_PROGRAM, encoding="utf-8")
    command: list[str | Path] = [scripts / f"python{EXE}", "program.py"]
    printed = output_of(command, folder=folder, environment=bare_environment(scripts, folder))
    expect_verdicts("Python", json.loads(printed))


def expect_verdicts(source: str, verdicts: dict[str, str]) -> None:
    for entity, verdict in VERDICTS.items():
        expect(f"the verdict on {entity} from {source} is `{verdict}`", verdicts.get(entity) == verdict)


def expect(claim: str, holds: bool) -> None:
    if not holds:
        raise Failure(f"expected that {claim}")
