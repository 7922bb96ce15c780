"""leaps.tune and leaps.cpsat.tune, on real calls."""

import ctypes
import os
import signal
import subprocess
import sys
import time

import pytest
from ortools.sat.python import cp_model

import leaps
import leaps.cpsat


def test_the_fastest_is_found_and_native_code_is_stopped(capsys):
    def work(size, mode):
        if mode == "stuck":
            ctypes.CDLL(None).sleep(600)
        time.sleep(size * (0.001 if mode == "quick" else 0.02))

    space = {"mode": ["plain", "quick", "stuck"]}
    result = leaps.tune(work, space, [1, 2], default={"mode": "plain"}, cpu_budget=20, cutoff=1)
    assert result.best.changed == {"mode": "quick"}
    assert result.speedup.interval[0] > 1
    assert "quick" in capsys.readouterr().out


def test_a_returned_number_is_the_cost_and_an_exception_is_shown_once(capfd):
    def cost(level):
        if level > 6:
            raise ValueError("too deep")
        return 10 + abs(level - 4) * 10

    result = leaps.tune(cost, {"level": range(1, 10)}, default={"level": 1}, cpu_budget=20)
    assert result.best.params == {"level": 4}
    assert result.speedup.confirmed == pytest.approx(4)
    assert "".join(capfd.readouterr()).count('raise ValueError("too deep")') == 1


def test_a_killed_job_goes_on_from_its_state(tmp_path):
    script = """
import os, signal, leaps
def cost(name, level):
    with open("calls", "a+") as calls:
        calls.write(f"{name}{level} ")
        calls.seek(0)
        if len(calls.read().split()) == 8:
            os.kill(os.getppid(), signal.SIGKILL)
    return abs(level - 3) + 1
print(leaps.tune(cost, {"level": range(1, 6)}, ["a", "b"], state="job", quiet=True).best.params)
"""
    run = [sys.executable, "-c", script]
    assert subprocess.run(run, check=False).returncode == -signal.SIGKILL
    assert subprocess.check_output(run, text=True) == "{'level': 3}\n"
    calls = (tmp_path / "calls").read_text()
    assert subprocess.check_output(run, text=True) == "{'level': 3}\n"
    assert (tmp_path / "calls").read_text() == calls


def test_a_crash_fails_only_its_run():
    def cost(mode):
        if mode == "crash":
            os.kill(os.getpid(), signal.SIGUSR1)
        return {"slow": 9, "fast": 3}[mode]

    result = leaps.tune(cost, {"mode": ["slow", "crash", "fast"]}, quiet=True)
    assert result.best.params == {"mode": "fast"}


def test_cpsat_gives_parameters_that_the_solver_takes():
    model = cp_model.CpModel()
    queens = [model.NewIntVar(0, 7, f"q{row}") for row in range(8)]
    for slope in (-1, 0, 1):
        model.AddAllDifferent(queen + slope * row for row, queen in enumerate(queens))
    model.Maximize(queens[0] + 2 * queens[5])
    result = leaps.cpsat.tune(model, fixed={"num_workers": 1}, cpu_budget=2, quiet=True)
    solver = cp_model.CpSolver()
    for name, value in result.best.params.items():
        setattr(solver.parameters, name, value)
    assert len(result.best.params) >= 15
    assert solver.Solve(model) == cp_model.OPTIMAL
    with pytest.raises(leaps.InputError, match="no CpModel"):
        leaps.cpsat.tune(["model.pb"])
