"""The families of instances on which the tuners compete."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random

import problems
from common import leaps_output
from timing import CADICAL, CLASP, Solver

FILES = 100


@dataclass(frozen=True)
class Family:
    solver: Solver
    budgets: tuple[int, ...]
    """In mean runs of the defaults."""
    problem: Callable[[Random], str] | None = None
    """Without one, the files come from `leaps generate`."""


FAMILIES = {
    "parity": Family(CADICAL, (2500,)),
    "pigeons": Family(CADICAL, (2000,)),
    "factor": Family(CADICAL, (4000,)),
    "quasigroup": Family(CADICAL, (1000, 3000), problems.quasigroup),
    "miter": Family(CADICAL, (1000, 3000), problems.miter),
    "subset-sum": Family(CADICAL, (1000, 3000), problems.subset_sum),
    "colouring": Family(CADICAL, (1000, 3000), problems.colouring),
    "hamiltonian": Family(CLASP, (1000, 3000), problems.hamiltonian),
    "clique": Family(CADICAL, (1000, 3000), problems.clique),
    "dominating-set": Family(CADICAL, (1000, 3000), problems.dominating_set),
    "normal-program": Family(CLASP, (1000, 3000), problems.normal_program),
    "van-der-waerden": Family(CADICAL, (1000, 3000), problems.van_der_waerden),
    "chessboard": Family(CADICAL, (1000, 3000), problems.chessboard),
    "queens": Family(CLASP, (1000, 3000), problems.queens),
    "ordering": Family(CADICAL, (1000, 3000), problems.ordering),
    "exact-cover": Family(CADICAL, (1000, 3000), problems.exact_cover),
    "kernel": Family(CLASP, (1000, 3000), problems.kernel),
    "isomorphism": Family(CADICAL, (1000, 3000), problems.isomorphism),
    "open-shop": Family(CADICAL, (1000, 3000), problems.open_shop),
    "backbone": Family(CLASP, (1000, 3000), problems.backbone),
}


def training_and_test(leaps: Path, work: Path, name: str) -> tuple[list[Path], list[Path]]:
    family = FAMILIES[name]
    folder = work / (name if family.problem else "instances")
    if not folder.exists():
        unfinished = folder.with_suffix(".part")
        if family.problem:
            unfinished.mkdir(exist_ok=True)
            for index in range(2 * FILES):
                file = unfinished / f"{index:03}-{name}{family.solver.suffix}"
                file.write_text(family.problem(Random(f"{name} {index}")))
        else:
            leaps_output(leaps, "generate", "--count=1200", "--seed=77", unfinished)
        unfinished.rename(folder)
    files = sorted(folder.glob(f"*-{name}{family.solver.suffix}"))
    if len(files) < 2 * FILES:
        raise SystemExit(f"{folder} has {len(files)} files of the family {name}, too few")
    return files[:FILES], files[-FILES:]
