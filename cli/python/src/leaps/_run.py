"""Has Leaps start and time the solver."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping
from typing import IO, Any, Union

from . import _program
from ._errors import InputError, error_for
from ._result import Result, result_of
from ._space import Space, space_of

Path = Union[str, "os.PathLike[str]"]


def run(
    scenario: Mapping[str, Any] | Path,
    state: Path,
    *,
    reuse: Path | Iterable[Path] = (),
    quiet: bool = False,
    **settings: float | str | bool | None,
) -> Result:
    """Starts the job in the folder `state`, or goes on with it, and waits for its end.

    `scenario` is a scenario file, or a dict of its sections, whose paths start at the current
    folder. Its `space` may also be what `Study` takes, or hold that under `parameters` beside a
    dict `default`. `settings` override the keys of [search] and [limits], as in `cpu_budget="1h"`.
    `reuse` names earlier jobs whose runs a new job starts with. Progress and warnings go to
    standard error unless `quiet` is set.

    A job that ends without a certificate is a result, not an exception.
    """
    space, text, source = Space({}), "", "-"
    if isinstance(scenario, Mapping):
        space = _space_in(scenario.get("space", {"grid": None}))
        text = _program.to_json({**scenario, "space": space.section})
    else:
        source = os.path.join(".", scenario) if scenario == "-" else os.fsdecode(scenario)
    earlier = [reuse] if isinstance(reuse, (str, os.PathLike)) else reuse
    args = ["--json", "--resume", f"--state={os.fsdecode(state)}"]
    args += [f"--reuse={os.fsdecode(folder)}" for folder in earlier]
    args += [_flag(key, value) for key, value in settings.items() if value is not None]
    process = _program.start("run", *args, "--", source, stderr=subprocess.PIPE)
    output, said = _attend(process, text.encode(), quiet)
    if output:
        return result_of(json.loads(output), space)
    error = error_for(process.returncode, _message(said, process.returncode))
    raise space.in_users_terms(error) if isinstance(error, InputError) else error


def _space_in(given: Any) -> Space:
    if not isinstance(given, Mapping) or hasattr(given, "to_serialized_dict"):
        return space_of(given, for_program=True)
    if "parameters" in given:
        section = dict(given)
        default = section.pop("default") if isinstance(section.get("default"), Mapping) else None
        forbidden = section.pop("forbidden") if isinstance(section.get("forbidden"), list) else ()
        space = space_of(section.pop("parameters"), default, forbidden, for_program=True)
        space.section.update(section)
        return space
    if isinstance(given.get("grid"), Mapping):
        grid = {
            name: list(values) if isinstance(values, (list, tuple, range)) else values
            for name, values in given["grid"].items()
        }
        space = space_of(grid)
        if ranges := [name for name in grid if name not in space.listed]:
            raise InputError(f"a grid lists its values, and {ranges[0]} is a range")
        space.section = {**given, "grid": {name: list(it) for name, it in space.listed.items()}}
        return space
    is_section = any(key in given for key in ("grid", "list", "file", "text"))
    return Space(dict(given)) if is_section else space_of(given)


def _flag(key: str, value: object) -> str:
    return f"--{key.replace('_', '-')}={str(value).lower() if isinstance(value, bool) else value}"


def _attend(
    process: subprocess.Popen[bytes], scenario: bytes, quiet: bool
) -> tuple[bytes, list[str]]:
    """The process's output and its messages. On any exception it is stopped first, cleanly."""
    assert process.stdin and process.stdout and process.stderr
    said: list[str] = []
    listener = threading.Thread(target=_listen, args=(process.stderr, said, quiet), daemon=True)
    with process.stdout:
        try:
            listener.start()
            with contextlib.suppress(BrokenPipeError), process.stdin:
                process.stdin.write(scenario)
            output = process.stdout.read()
        except BaseException:
            process.terminate()
            process.stdout.read()
            raise
        finally:
            process.wait()
            listener.join()
    return output, said


def _listen(stream: IO[bytes], said: list[str], quiet: bool) -> None:
    """Keeps the error, which comes last, and shows the rest where a notebook sees it too."""
    with stream:
        for line in (line.decode(errors="replace") for line in stream):
            if said or line.startswith("error: "):
                said.append(line)
            elif not quiet:
                with contextlib.suppress(OSError, ValueError):
                    print(line, end="", file=sys.stderr)


def _message(said: list[str], code: int) -> str:
    message = "".join(said).removeprefix("error: ").split("\nUsage: ")[0].strip()
    return message or f"leaps ended with the code {code}; run this again to go on"
