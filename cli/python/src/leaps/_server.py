"""The client's end of `leaps serve`."""

from __future__ import annotations

import contextlib
import json
import subprocess
from typing import Any

from . import _program
from ._errors import LeapsError, error_for

_VERSION = 1
# The seconds that the server gets to end by itself.
_PATIENCE = 2


class Server:
    """One `leaps serve`. Its callers must take turns."""

    def __init__(self) -> None:
        self._process = _program.start("serve")
        self._requests = 0

    def call(self, op: str, **fields: Any) -> dict[str, Any]:
        process = self._process
        assert process.stdin and process.stdout
        if process.stdin.closed:
            raise LeapsError("the study is closed")
        self._requests += 1
        request = {"version": _VERSION, "id": self._requests, "op": op, **fields}
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(f"{_program.to_json(request)}\n".encode())
            process.stdin.flush()
        for line in process.stdout:
            try:
                reply: dict[str, Any] = json.loads(line)
            except ValueError:
                continue  # The rest of a reply whose reading Ctrl-C has cut short.
            if reply["id"] not in (self._requests, None):
                continue
            if not reply["ok"]:
                hint = f"\nhint: {reply['hint']}" if reply["hint"] else ""
                raise error_for(reply["code"], reply["error"] + hint)
            return reply
        raise LeapsError(
            f"leaps ended with the code {process.wait()}; open the study again to go on"
        )

    def close(self) -> None:
        """Every reply was durable, so there is nothing to wait for."""
        # The end of its input would not reach it while a forked worker holds the pipe.
        self._process.terminate()
        try:
            self._process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        for stream in (self._process.stdin, self._process.stdout):
            assert stream
            with contextlib.suppress(BrokenPipeError):
                stream.close()
