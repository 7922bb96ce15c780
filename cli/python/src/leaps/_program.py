"""Finds and starts the `leaps` program, and writes JSON for it."""

from __future__ import annotations

import functools
import importlib.metadata
import json
import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

from ._errors import InputError, LeapsError, error_for


@functools.cache
def _installed() -> str | None:
    """The wheel's own program, which need not be on PATH."""
    try:
        files = importlib.metadata.files("leaps-tuner") or []
    except importlib.metadata.PackageNotFoundError:
        return None
    paths = (str(file.locate()) for file in files if file.name == "leaps")
    return next(filter(os.path.isfile, paths), None)


def _spawn(args: list[str], stderr: int | None) -> subprocess.Popen[bytes]:
    program = os.environ.get("LEAPS_PROGRAM") or _installed() or shutil.which("leaps")
    if program is None:
        raise LeapsError("the leaps program is missing: install the wheel, or set LEAPS_PROGRAM")
    try:
        # In a session of its own, Ctrl-C reaches only Python, which decides what follows.
        return subprocess.Popen(
            [program, *args],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            start_new_session=True,
        )
    except OSError as cause:
        raise LeapsError(f"cannot start {program}: {cause}") from cause


def start(command: str, *args: str, stderr: int | None = None) -> subprocess.Popen[bytes]:
    """Starts a command that stops when this process ends, even by SIGKILL."""
    return _spawn([command, f"--parent={os.getpid()}", *args], stderr)


def output(*args: str, check: bool = True) -> bytes:
    """What a short command prints. With `check`, its failure is an exception."""
    process = _spawn(list(args), subprocess.PIPE)
    printed, said = process.communicate()
    if check and process.returncode:
        message = said.decode(errors="replace").strip().removeprefix("error: ")
        raise error_for(process.returncode, message)
    return printed


def _plain(value: object) -> object:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, AbstractSet):
        # A set's own order may differ in the next process, which would then not resume.
        return sorted(value, key=str)
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"{value!r} is no number, text, list or dict")


def to_json(value: Any) -> str:
    """`value` on one line."""
    try:
        return json.dumps(value, default=_plain, allow_nan=False)
    except (TypeError, ValueError) as cause:
        raise InputError(str(cause)) from cause
