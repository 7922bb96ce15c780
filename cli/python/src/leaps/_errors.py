"""The program's errors as exceptions."""

from __future__ import annotations

_BAD_INPUT = 2


class LeapsError(Exception):
    """A job cannot start or go on. What it has measured is kept."""


class InputError(LeapsError, ValueError):
    """The scenario, an argument or the state folder is at fault."""


def error_for(code: int, message: str) -> LeapsError:
    """The exception that goes with one of the program's exit codes."""
    return InputError(message) if code == _BAD_INPUT else LeapsError(message)
