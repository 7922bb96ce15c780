"""Shows how a job is going: on one line in a terminal or a notebook, and now and then in a log."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Callable

from ._result import Result

# The seconds between two looks at the job, where the line can be rewritten.
_INTERVAL = 0.5


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._rewrites = "ipykernel" in sys.modules or sys.stderr.isatty()
        self._began = time.monotonic()
        self._due = self._began + _INTERVAL
        self._width = 0

    def update(self, look: Callable[[], Result]) -> None:
        now = time.monotonic()
        if self._quiet or now < self._due:
            return
        # In a log, the lines grow further apart as the job goes on.
        self._due = now + (_INTERVAL if self._rewrites else min(now - self._began + 1, 600))
        line = _line(look())
        if self._rewrites:
            line = line[: shutil.get_terminal_size((120, 0)).columns - 1]
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def say(self, text: str) -> None:
        """Prints `text` in place of the line, even where no progress is wanted."""
        self.clear()
        print(text.rstrip(), file=sys.stderr, flush=True)


def _line(result: Result) -> str:
    facts = result.json
    parts = [f"{facts['stage'].capitalize()}: {facts['slices']} runs in {result.cpu_spent:.0f} s"]
    if facts["time_left"] is not None:
        parts.append(f"about {facts['time_left']:.0f} s left")
    if result.best and result.best.changed and result.speedup and result.speedup.training:
        parts.append(f"best gain so far {result.speedup.training:.2f}×, not yet confirmed")
    return ", ".join(parts)
