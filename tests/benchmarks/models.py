"""Seeded models for the solvers that have a profile: models.py FAMILY FOLDER COUNT [FIRST_SEED]"""

from __future__ import annotations

import importlib
import random
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


def linear(terms: Iterable[tuple[int, str]]) -> str:
    return " ".join(f"{factor:+d} {name}" for factor, name in terms)


def lp_file(sense: str, objective: str, rows: list[str], binaries: list[str]) -> str:
    named = [f" c{number}: {row}" for number, row in enumerate(rows)]
    lines = [sense, f" obj: {objective}", "Subject To", *named, "Binary", " " + " ".join(binaries)]
    return "\n".join([*lines, "End", ""])


def facilities(rng: random.Random, sites: int = 12, customers: int = 30) -> str:
    """Opens sites of limited capacity, and serves each customer from one."""
    places = [(rng.random(), rng.random()) for _ in range(sites + customers)]
    demands = [rng.randint(5, 35) for _ in range(customers)]
    costs = [(rng.randint(300, 700), f"y{site}") for site in range(sites)]
    rows = []
    for site in range(sites):
        served = [(demand, f"x{site}_{customer}") for customer, demand in enumerate(demands)]
        for (demand, name), (x, y) in zip(served, places[sites:]):
            distance = abs(x - places[site][0]) + abs(y - places[site][1])
            costs.append((1 + round(10 * demand * distance), name))
        rows.append(linear([*served, (-rng.randint(100, 220), f"y{site}")]) + " <= 0")
    for customer in range(customers):
        rows.append(linear((1, f"x{site}_{customer}") for site in range(sites)) + " = 1")
    return lp_file("Minimize", linear(costs), rows, [name for _, name in costs])


def knapsack(rng: random.Random, items: int = 100, limits: int = 15) -> str:
    """Too hard to finish in seconds, so that only the gap tells settings apart."""
    names = [f"x{item}" for item in range(items)]
    weights = [[rng.randint(1, 999) for _ in names] for _ in range(limits)]
    values = [sum(column) // limits + rng.randint(1, 500) for column in zip(*weights)]
    rows = [f"{linear(zip(row, names))} <= {sum(row) // 4}" for row in weights]
    return lp_file("Maximize", linear(zip(values, names)), rows, names)


def shop(rng: random.Random, jobs: int, machines: int) -> list[list[tuple[int, int]]]:
    """Each job's steps: a machine, and the time on it."""
    orders = [rng.sample(range(machines), machines) for _ in range(jobs)]
    return [[(machine, rng.randint(1, 50)) for machine in order] for order in orders]


def shop_smt(rng: random.Random, jobs: int = 9, machines: int = 9) -> str:
    """Whether a job shop can be done within a deadline that is close to the best."""
    steps, lines = shop(rng, jobs, machines), ["(set-logic QF_LIA)"]
    deadline = 23 * (jobs + machines)
    on_machine: list[list[tuple[str, int]]] = [[] for _ in range(machines)]
    for job, own in enumerate(steps):
        ready = "0"
        for machine, time in own:
            start = f"s{job}_{machine}"
            lines += [f"(declare-const {start} Int)", f"(assert (>= {start} {ready}))"]
            for other, length in on_machine[machine]:
                before, after = f"(+ {other} {length})", f"(+ {start} {time})"
                lines.append(f"(assert (or (<= {before} {start}) (<= {after} {other})))")
            on_machine[machine].append((start, time))
            ready = f"(+ {start} {time})"
        lines.append(f"(assert (<= {ready} {deadline}))")
    return "\n".join([*lines, "(check-sat)", ""])


def new_model() -> Any:
    return importlib.import_module("ortools.sat.python.cp_model").CpModel()


def shop_cp(rng: random.Random, jobs: int = 9, machines: int = 9) -> Any:
    """The shortest schedule of a job shop."""
    model, steps = new_model(), shop(rng, jobs, machines)
    horizon = sum(time for own in steps for _, time in own)
    end = model.new_int_var(0, horizon, "")
    on_machine: list[list[Any]] = [[] for _ in range(machines)]
    for own in steps:
        ready = 0
        for machine, time in own:
            start = model.new_int_var(0, horizon, "")
            on_machine[machine].append(model.new_fixed_size_interval_var(start, time, ""))
            model.add(start >= ready)
            ready = start + time
        model.add(end >= ready)
    for intervals in on_machine:
        model.add_no_overlap(intervals)
    model.minimize(end)
    return model


def cover_cp(rng: random.Random, sets: int = 45, elements: int = 40) -> Any:
    """The cheapest sets that cover all elements."""
    model = new_model()
    chosen = [model.new_bool_var("") for _ in range(sets)]
    for _ in range(elements):
        model.add_bool_or(rng.sample(chosen, 6))
    model.minimize(sum(rng.randint(5, 20) * it for it in chosen))
    return model


FAMILIES: dict[str, tuple[Callable[[random.Random], Any], str]] = {
    "facilities": (facilities, "lp"),
    "knapsack": (knapsack, "lp"),
    "shop-smt": (shop_smt, "smt2"),
    "shop-cp": (shop_cp, "pb.txt"),
    "cover-cp": (cover_cp, "pb.txt"),
}


def write(family: str, folder: Path, seeds: Iterable[int]) -> None:
    make, ending = FAMILIES[family]
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        model, path = make(random.Random(seed)), folder / f"{seed}.{ending}"
        if isinstance(model, str):
            path.write_text(model)
        else:
            model.export_to_file(str(path))


if __name__ == "__main__":
    first = int(sys.argv[4]) if len(sys.argv) > 4 else 0
    write(sys.argv[1], Path(sys.argv[2]), range(first, first + int(sys.argv[3])))
