"""Solves an exported CP-SAT model: cpsat_solve.py MODEL SETTINGS SEED, or --defaults.

MODEL comes from `CpModel.export_to_file`, as text or binary. SETTINGS is SatParameters as text.
"""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from typing import Any

STATUSES = ["UNKNOWN", "MODEL_INVALID", "FEASIBLE", "INFEASIBLE", "OPTIMAL"]


def load(name: str) -> Any:
    """Each import is part of a run's time, so a module is loaded only where it is needed."""
    return importlib.import_module(name)


def print_defaults() -> None:
    for field in load("ortools.sat.sat_parameters_pb2").SatParameters.DESCRIPTOR.fields:
        value = field.default_value
        if field.enum_type and isinstance(value, int):
            value = field.enum_type.values_by_number[value].name
        print(f"{field.name}: {str(value).lower() if isinstance(value, bool) else value}")


def model_text(path: Path) -> str:
    if path.name.endswith("txt"):
        return path.read_text()
    return str(load("ortools.sat.cp_model_pb2").CpModelProto.FromString(path.read_bytes()))


def solve(text: str, settings: str) -> Any:
    """The response. From OR-Tools 9.15 on, the slow import of `cp_model` can be done without."""
    try:
        helper = load("ortools.sat.python.cp_model_helper")
        model, parameters = helper.CpModelProto(), helper.SatParameters()
    except (ImportError, AttributeError):
        cp_model, parse = load("ortools.sat.python.cp_model"), load("google.protobuf.text_format")
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        parse.Parse(text, model.Proto())
        parse.Parse(settings, solver.parameters)
        solver.Solve(model)
        return solver.ResponseProto()
    if not (model.parse_text_format(text) and parameters.parse_text_format(settings)):
        sys.exit("the model or the settings cannot be read")
    solver = helper.SolveWrapper()
    solver.set_parameters(parameters)
    return solver.solve(model)


def main(model: str, settings: str, seed: str) -> None:
    response = solve(model_text(Path(model)), f"{Path(settings).read_text()}\nrandom_seed: {seed}")
    status = STATUSES[int(response.status)]
    print(f"status: {status}")
    if status == "MODEL_INVALID":
        sys.exit(response.solution_info)
    if status in ("FEASIBLE", "OPTIMAL"):
        print(f"objective: {response.objective_value} bound: {response.best_objective_bound}")
    print(f"answer: {response.objective_value if status == 'OPTIMAL' else status}")
    print(f"deterministic time: {response.deterministic_time}")


if __name__ == "__main__":
    if sys.argv[1:] == ["--defaults"]:
        print_defaults()
    else:
        main(*sys.argv[1:])
