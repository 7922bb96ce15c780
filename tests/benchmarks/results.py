"""The results of tuners.py: a file with one JSON line each, and their table."""

import json
import statistics
from dataclasses import asdict, dataclass
from pathlib import Path

from common import print_cells, print_header


@dataclass(frozen=True)
class Case:
    tuner: str
    family: str
    seed: int
    runs: int
    """The budget, in mean runs of the defaults."""
    space: str
    """A digest, so that results for different spaces do not mix."""


@dataclass(frozen=True)
class Result:
    case: Case
    budget: float
    solver_cpu: float
    own_cpu: float
    finished: bool
    certified: bool
    changes: list[str] | None

    def progress(self) -> str:
        case, end = self.case, "finished" if self.finished else "stopped at its own limit"
        used = f"{100 * self.solver_cpu / self.budget:.0f} % of the budget"
        job = f"{case.tuner}, {case.family}, {case.runs} runs, seed {case.seed}"
        return f"{job}: {end}, with {used} and {self.own_cpu:.0f} s of its own"

    def describe(self, speedup: float | None) -> str:
        score = "no answer" if speedup is None else f"{speedup:.2f}"
        if self.finished:
            return score
        return f"not finished ({score} at {100 * self.solver_cpu / self.budget:.0f} %)"


def load(path: Path) -> dict[Case, Result]:
    """The last result of each case."""
    results = {}
    for number, line in enumerate(path.read_text().splitlines() if path.exists() else [], 1):
        try:
            fields = json.loads(line)
            result = Result(**{**fields, "case": Case(**fields["case"])})
        except (ValueError, TypeError, KeyError) as cause:
            raise SystemExit(f"{path}:{number}: not a result, so remove it: {cause}") from cause
        results[result.case] = result
    return results


def append(path: Path, result: Result) -> None:
    with path.open("a") as file:
        file.write(json.dumps(asdict(result)) + "\n")


def print_table(results: list[Result], speedups: dict[Case, float]) -> None:
    rows: dict[tuple[str, int, str], list[Result]] = {}
    for result in sorted(results, key=lambda each: each.case.seed):
        case = result.case
        rows.setdefault((case.family, case.runs, case.tuner), []).append(result)
    titles = ("Speed-ups", "Flags changed", "Certified", "Solver CPU", "Own CPU")
    print_header("Family", "Budget", "Tuner", *titles)
    for names, row in sorted(rows.items()):
        print_cells(
            [
                *map(str, names),
                ", ".join(each.describe(speedups.get(each.case)) for each in row),
                ", ".join("-" if each.changes is None else str(len(each.changes)) for each in row),
                f"{sum(each.certified for each in row)} of {len(row)}",
                f"{statistics.median(each.solver_cpu for each in row):.1f} s",
                f"{statistics.median(each.own_cpu for each in row):.1f} s",
            ]
        )
