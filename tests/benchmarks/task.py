"""What a tuner is given, and what it hands back."""

from dataclasses import dataclass
from pathlib import Path

from common import leaps_json
from timing import Solver


@dataclass(frozen=True)
class Parameter:
    """A list of values, or else a range of integers, which is all that these spaces have."""

    name: str
    default: str
    values: list[str]
    low: int
    high: int
    log: bool

    def flag(self, value: object) -> str:
        return f"--{self.name}={value}"


def read_space(leaps: Path, pcs: Path) -> list[Parameter]:
    space = leaps_json(leaps, "space", pcs)
    entries = space["parameters"]
    has_rules = space["forbidden"] or any(each["conditions"] for each in entries)
    if has_rules or space["default"] is None or any(each["type"] == "real" for each in entries):
        raise SystemExit(f"{pcs}: needs a PCS file with no reals, conditions or forbidden clauses")
    return [
        Parameter(
            each["name"],
            str(each["default"]),
            each.get("values", []),
            each.get("low", 0),
            each.get("high", 0),
            each.get("log", False),
        )
        for each in entries
    ]


def all_flags(space: list[Parameter], changes: list[str]) -> list[str]:
    """Spells out the defaults too, as in tuning, since a preset of clasp would replace them."""
    changed = {flag.partition("=")[0]: flag for flag in changes}
    return [changed.get(f"--{each.name}", each.flag(each.default)) for each in space]


@dataclass(frozen=True)
class Task:
    leaps: Path
    solver: Solver
    pcs: Path
    space: list[Parameter]
    training: list[Path]
    seed: int
    budget: float
    """The solver's CPU time."""
    own_limit: float
    """The tuner's own CPU time."""
    certify_auto: bool
    """Whether Leaps may leave out a proof that would take much of the budget."""
    folder: Path
    """Empty, and for this task alone."""

    def changes(self, flags: list[str]) -> list[str]:
        defaults = {parameter.flag(parameter.default) for parameter in self.space}
        return [flag for flag in flags if flag not in defaults]


@dataclass(frozen=True)
class Answer:
    flags: list[str] | None
    solver_cpu: float
    own_cpu: float
    finished: bool
    certified: bool = False


class TunerFailed(Exception):
    """The tuner stopped with an error."""
