#!/usr/bin/env python3
"""Builds the release files for this system, tries each, and writes them to a folder with their checksums.

It needs Rust, a C compiler and Python, and installs its other tools under target/. See docs/install.md.
"""

import argparse
import hashlib
import json
import os
import shutil
import sys
import tarfile
import tempfile
import venv
from dataclasses import dataclass
from pathlib import Path

import licences
import trials
from commands import EXE, ROOT, Failure, output_of, run, scripts_of

KINDS = ["archive", "wheel", "source"]
# The oldest systems that Rust's standard library supports: manylinux2014, and the first macOS for Arm.
GLIBC = "2.17"
MACOS = "11.0"
COMPLETIONS = {
    "bash": "wshex.bash",
    "elvish": "wshex.elv",
    "fish": "wshex.fish",
    "powershell": "_wshex.ps1",
    "zsh": "_wshex",
}
DOCUMENTS = ["CHANGELOG.md", "LICENSE-APACHE", "LICENSE-MIT", "README.md"]
DOCUMENT_FOLDERS = ["docs", "sample", "schemas"]


@dataclass(frozen=True)
class Build:
    """What the release files are built with."""

    version: str
    target: str
    profile: str
    folder: Path
    """Holds the tools and what cargo compiles, from one run to the next."""
    maturin: Path
    environment: dict[str, str]

    def cargo_options(self) -> list[str]:
        return ["--locked", "--target", self.target, "--profile", self.profile]


def prepare(profile: str) -> Build:
    metadata = json.loads(output_of(["cargo", "metadata", "--format-version=1", "--no-deps", "--locked"]))
    version = next(package["version"] for package in metadata["packages"] if package["name"] == "wshex")
    if f"## {version}" not in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8").splitlines():
        raise Failure(f"CHANGELOG.md has no section for {version}")

    target = output_of(["rustc", "--print", "host-tuple"]).strip()
    folder = Path(metadata["target_directory"]) / "dist"
    tools = install_tools(folder / "tools")
    environment = build_environment(target, folder, tools)
    return Build(version, target, profile, folder, tools / f"maturin{EXE}", environment)


def install_tools(folder: Path) -> Path:
    """Installs the group `release` of pyproject.toml, and returns the folder of its commands."""
    tools = scripts_of(folder)
    if not (tools / f"pip{EXE}").exists():
        venv.create(folder, with_pip=True, symlinks=os.name != "nt")
    install: list[str | Path] = [tools / f"python{EXE}", "-m", "pip", "install", "--quiet"]
    run([*install, "pip>=25.1"])
    run([*install, "--group", "release"])
    return tools


def build_environment(target: str, folder: Path, tools: Path) -> dict[str, str]:
    """One environment serves the command and the wheel, since cargo would compile everything again for another."""
    environment = dict(os.environ)
    environment["PATH"] = f"{tools}{os.pathsep}{environment['PATH']}"
    environment["CARGO_TARGET_DIR"] = str(folder)
    environment["CARGO_PROFILE_RELEASE_STRIP"] = "symbols"

    target_in_names = target.replace("-", "_")
    if target.endswith("-linux-gnu"):
        compiler = write_zig_compiler(target, folder)
        environment[f"CC_{target_in_names}"] = str(compiler)
        environment[f"CARGO_TARGET_{target_in_names.upper()}_LINKER"] = str(compiler)
    elif target.endswith("-apple-darwin"):
        environment["MACOSX_DEPLOYMENT_TARGET"] = MACOS
    elif target.endswith("-windows-msvc"):
        # Otherwise the command would need Visual C++'s runtime to be installed.
        environment[f"CARGO_TARGET_{target_in_names.upper()}_RUSTFLAGS"] = "-C target-feature=+crt-static"
    else:
        raise Failure(f"there are no release files for {target}; docs/install.md says how to install from source")
    return environment


def write_zig_compiler(target: str, folder: Path) -> Path:
    """Writes a C compiler and linker for the old glibc.

    `maturin --zig` and `cargo zigbuild` would each write their own, and so share nothing that they compile.
    """
    architecture = target.split("-")[0]
    path = folder / f"zig-cc-{GLIBC}"
    options = f"-target {architecture}-linux-gnu.{GLIBC} -fno-sanitize=all"
    path.write_text(f'#!/bin/sh\nexec cargo-zigbuild zig cc -- {options} "$@"\n', encoding="utf-8")
    path.chmod(0o755)
    return path


def build_command(build: Build) -> Path:
    # With the Python module among the packages, the dependencies get the features that the wheel will want of them.
    packages = ["-p", "wshex", "-p", "wshex-python", "--no-default-features", "--features", "wshex/default"]
    run(["cargo", "build", "--bin", "wshex", *packages, *build.cargo_options()], environment=build.environment)
    profile_folder = "debug" if build.profile == "dev" else build.profile
    return build.folder / build.target / profile_folder / f"wshex{EXE}"


def build_archive(build: Build, scratch: Path) -> Path:
    command = build_command(build)
    content = scratch / f"wshex-{build.version}-{build.target}"
    content.mkdir()
    shutil.copy(command, content)

    (content / "completions").mkdir()
    for shell, name in COMPLETIONS.items():
        write_text(content / "completions" / name, output_of([command, "completions", shell]))
    (content / "man").mkdir()
    write_text(content / "man" / "wshex.1", output_of([command, "man"]))

    for name in DOCUMENTS:
        shutil.copy(ROOT / name, content)
    for name in DOCUMENT_FOLDERS:
        shutil.copytree(ROOT / name, content / name)
    write_text(content / licences.FILE_NAME, licences.of_dependencies("wshex", build.target))

    if os.name == "nt":
        return Path(shutil.make_archive(str(content), "zip", root_dir=scratch, base_dir=content.name))
    archive = scratch / f"{content.name}.tar.gz"
    with tarfile.open(archive, "w:gz") as tar:
        tar.add(content, content.name, filter=without_owner)
    return archive


def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """Drops the user and the umask of whoever built the archive."""
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.mode & 0o100 else 0o644
    return member


def build_wheel(build: Build, scratch: Path) -> Path:
    options = build.cargo_options()
    if build.target.endswith("-linux-gnu"):
        options += ["--compatibility", f"manylinux_{GLIBC.replace('.', '_')}", "--auditwheel", "check"]

    # maturin takes the licence files from beside pyproject.toml.
    notices = ROOT / licences.FILE_NAME
    try:
        write_text(notices, licences.of_dependencies("wshex-python", build.target))
        run([build.maturin, "build", "--out", scratch, *options], environment=build.environment)
    finally:
        notices.unlink(missing_ok=True)
    return next(scratch.glob("*.whl"))


def build_source(build: Build, scratch: Path) -> Path:
    run([build.maturin, "sdist", "--out", scratch], environment=build.environment)
    return scratch / f"wshex-{build.version}.tar.gz"


def build_and_try(kind: str, build: Build, scratch: Path) -> Path:
    trial_folder = scratch / "trial"
    trial_folder.mkdir(parents=True)
    if kind == "archive":
        file = build_archive(build, scratch)
        trials.try_archive(file, build.version, GLIBC, trial_folder)
    elif kind == "wheel":
        file = build_wheel(build, scratch)
        trials.try_wheel(file, build.version, trial_folder)
    else:
        file = build_source(build, scratch)
        trials.try_source(file, build.version, trial_folder)
    return file


def deliver(files: list[Path], out: Path) -> None:
    """Copies the files, and lists them as `sha256sum` does."""
    out.mkdir(parents=True, exist_ok=True)
    checksums = ""
    for file in files:
        shutil.copy(file, out)
        checksums += f"{hashlib.sha256(file.read_bytes()).hexdigest()}  {file.name}\n"
        print(f"{file.stat().st_size / 1e6:6.1f} MB  {out / file.name}")
    write_text(out / "SHA256SUMS", checksums)


def write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS, help="the files to build (default: all)")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="a new or empty folder (default: dist)")
    parser.add_argument("--profile", default="release", help="cargo's profile; `dev` is for trying this script")
    arguments = parser.parse_args()
    if arguments.out.is_file() or any(arguments.out.glob("*")):
        parser.error(f"{arguments.out} is not an empty folder; remove it, or give another with --out")

    try:
        build = prepare(arguments.profile)
        with tempfile.TemporaryDirectory(prefix="wshex-release-") as scratch:
            files = []
            for kind in KINDS:
                if kind in arguments.only:
                    files.append(build_and_try(kind, build, Path(scratch) / kind))
            deliver(files, arguments.out)
    except Failure as failure:
        print(f"error: {failure}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
