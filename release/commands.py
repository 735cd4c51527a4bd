"""Runs other programs, in the same way on Linux, macOS and Windows."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
EXE = ".exe" if os.name == "nt" else ""


class Failure(Exception):
    """A step failed, and the message says which."""


def scripts_of(virtual_environment: Path) -> Path:
    return virtual_environment / ("Scripts" if os.name == "nt" else "bin")


def run(
    command: Sequence[str | Path],
    *,
    folder: Path = ROOT,
    environment: Mapping[str, str] | None = None,
    exit_code: int = 0,
    capture: bool = False,
) -> "subprocess.CompletedProcess[str]":
    """Shows a command and runs it. It must end with `exit_code`."""
    line = " ".join(str(word) for word in command)
    print(f"$ {line}", flush=True)
    stdout = subprocess.PIPE if capture else None
    try:
        ran = subprocess.run(command, cwd=folder, env=environment, stdout=stdout, encoding="utf-8", check=False)
    except OSError as error:
        raise Failure(f"cannot run {command[0]}: {error.strerror}") from error
    if ran.returncode != exit_code:
        raise Failure(f"`{line}` ended with {ran.returncode}; expected {exit_code}")
    return ran


def output_of(
    command: Sequence[str | Path],
    *,
    folder: Path = ROOT,
    environment: Mapping[str, str] | None = None,
    exit_code: int = 0,
) -> str:
    return run(command, folder=folder, environment=environment, exit_code=exit_code, capture=True).stdout
