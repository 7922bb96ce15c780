"""Runs a solver under a cap on its CPU time, and scores answers against the defaults."""

import ctypes
import os
import random
import select
import signal
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

CUTOFF = 1.0
UNSATISFIABLE = 20
LIBC = ctypes.CDLL(None)
SILENCE = [(os.POSIX_SPAWN_OPEN, fd, os.devnull, os.O_RDWR, 0) for fd in range(3)]


@dataclass(frozen=True)
class Solver:
    command: tuple[str, ...]
    success_codes: tuple[int, ...]
    suffix: str


CADICAL = Solver(("cadical", "-q", "-n"), (10, 20), ".cnf")
# clasp exits with 30 when it finds an answer set and knows that there is no other.
CLASP = Solver(("clasp", "--quiet"), (10, 20, 30), ".aspif")


@dataclass(frozen=True)
class Run:
    cpu: float
    cost: float
    """The time up to the cap, or the cutoff for a crash, which must not look fast."""
    is_satisfiable: bool | None


def cpu_so_far(pid: int) -> float:
    """The CPU time of a child that has not been waited for, without its own children's."""
    clock = ctypes.c_int()
    if error := LIBC.clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(error, os.strerror(error))
    return time.clock_gettime(clock.value)


def ends_within(pid: int, cpu: float) -> bool:
    """Waits until a child ends or has used so much CPU time."""
    handle = os.pidfd_open(pid)
    try:
        while (left := cpu - cpu_so_far(pid)) > 0:
            if select.select([handle], [], [], max(left, 0.0005))[0]:
                return True
        return False
    finally:
        os.close(handle)


def solve(solver: Solver, flags: Sequence[str], instance: Path, cap: float = CUTOFF) -> Run:
    command = [*solver.command, *flags, str(instance)]
    pid = os.posix_spawnp(command[0], command, os.environ, file_actions=SILENCE)
    try:
        has_ended = ends_within(pid, cap)
    finally:
        os.kill(pid, signal.SIGKILL)
        _, status, usage = os.wait4(pid, 0)
    cpu, code = usage.ru_utime + usage.ru_stime, os.waitstatus_to_exitcode(status)
    if code in solver.success_codes:
        return Run(cpu, min(cpu, cap), code != UNSATISFIABLE)
    return Run(cpu, CUTOFF if has_ended else cap, None)


def mean_cost(solver: Solver, flags: list[str], instances: list[Path]) -> float:
    return statistics.fmean(solve(solver, flags, instance).cost for instance in instances)


def speedups(
    solver: Solver, defaults: list[str], answers: list[list[str]], instances: list[Path]
) -> list[float]:
    """All take turns on each instance, so that a change in the machine's load hits them alike."""
    totals = {tuple(flags): 0.0 for flags in [defaults, *answers]}
    for instance in instances:
        # A random order keeps any one of them from always meeting a cold cache.
        order = random.sample(list(totals), len(totals))
        runs = {flags: solve(solver, flags, instance) for flags in order}
        expected = runs[tuple(defaults)].is_satisfiable
        for flags, run in runs.items():
            is_wrong = {expected, run.is_satisfiable} == {True, False}
            totals[flags] += CUTOFF if is_wrong else run.cost
    return [totals[tuple(defaults)] / totals[tuple(flags)] for flags in answers]
