"""Tunes the CP-SAT solver of OR-Tools, which is imported only when it is needed."""

from __future__ import annotations

import hashlib
import importlib
import json
import os
import sys
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any

from . import _program, _tune
from ._call import Answer
from ._domains import Range
from ._errors import InputError
from ._result import Result

__all__ = ["tune"]

# With fewer models, a quarter of them is too few to confirm on.
_FEWEST_TO_HOLD_OUT = 8


def tune(
    models: Any,
    *,
    state: str | os.PathLike[str] | None = None,
    fixed: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Finds the parameters with which CP-SAT solves `models` soonest: one `CpModel` or several.

    Set each of `result.best.changed` on a solver's `parameters`. `fixed` are the parameters that
    every run has, and that are not tuned. With `fixed={"num_workers": 1}` the job minimises CPU
    time, and uses each core for a run of its own. `settings` are those of `leaps.tune`.
    """
    try:
        cp_model = importlib.import_module("ortools.sat.python.cp_model")
    except ImportError as cause:
        raise InputError("leaps.cpsat needs OR-Tools: pip install ortools") from cause
    named, fixed = _by_name(models, cp_model.CpModel), dict(fixed or {})
    _solver(cp_model, fixed)
    space, default = _space(cp_model, leaving_out=fixed)

    def solve(model: Any, seed: int | None = None, **params: Any) -> Answer:
        seeded = {} if seed is None else {"random_seed": seed}
        solver = _solver(cp_model, {**seeded, **fixed, **params})
        status = solver.StatusName(solver.Solve(model))
        if status not in ("OPTIMAL", "INFEASIBLE"):
            raise RuntimeError(f"CP-SAT ended with {status} {solver.SolutionInfo()}")
        # Where a gap is allowed, optimal solutions may differ.
        is_exact = status == "OPTIMAL" and not any("gap_limit" in name for name in fixed)
        return Answer(f"{solver.ObjectiveValue():.6g}" if is_exact else status)

    usual: dict[str, Any] = {"seeds": "fresh", "measure": "wall"}
    if fixed.get("num_workers") == 1:
        usual.update(measure="cpu", workers=len(os.sched_getaffinity(0)))
    if len(named) >= _FEWEST_TO_HOLD_OUT and "test" not in settings:
        usual["holdout"] = 0.25
    if "test" in settings:
        settings["test"] = _by_name(settings["test"], cp_model.CpModel)
    return _tune.tune(solve, space, named, default=default, state=state, **{**usual, **settings})


def _by_name(models: Any, kind: type) -> dict[str, Any]:
    """A name holds a digest of its model, so that a job never goes on with other models."""
    if isinstance(models, Mapping):
        models = models.values()
    listed = list(models) if isinstance(models, Iterable) else [models]
    named = {}
    for number, model in enumerate(listed):
        if not hasattr(model, "Proto") or not isinstance(model, kind):
            raise InputError(f"{model!r:.80} is no CpModel")
        checked: Any = model
        if fault := checked.Validate():
            raise InputError(f"model {number} is not valid: {fault}")
        digest = hashlib.sha256(str(checked.Proto()).encode()).hexdigest()[:12]
        named[f"model-{number}-{digest}"] = model
    return named


def _solver(cp_model: Any, params: Mapping[str, Any]) -> Any:
    solver = cp_model.CpSolver()
    for name, value in params.items():
        try:
            setattr(solver.parameters, name, value)
        except (AttributeError, TypeError, ValueError) as cause:
            raise InputError(f"CP-SAT does not take {name}={value!r}") from cause
    return solver


def _value(cp_model: Any, name: str, text: str) -> Any:
    """The object that `parameters` takes for a value of the profile."""
    parameters = cp_model.CpSolver().parameters
    if hasattr(parameters, "parse_text_format"):
        parameters.parse_text_format(f"{name}: {text}")
    else:
        importlib.import_module("google.protobuf.text_format").Parse(f"{name}: {text}", parameters)
    return getattr(parameters, name)


def _space(cp_model: Any, leaving_out: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters of the `cpsat` profile that this OR-Tools has, and their defaults."""
    with tempfile.TemporaryDirectory(prefix="leaps-") as folder:
        scenario = os.path.join(folder, "scenario.toml")
        _program.output("init", scenario, "--profile=cpsat", f"--for={sys.executable}")
        described = _program.output("space", os.path.join(folder, "cpsat.pcs"), "--json")
    space: dict[str, Any] = {}
    for entry in json.loads(described)["parameters"]:
        name = entry["name"]
        if entry.get("values"):
            space[name] = [_value(cp_model, name, text) for text in entry["values"]]
        else:
            space[name] = Range(int(entry["low"]), int(entry["high"]), entry["log"])
    space = {name: domain for name, domain in space.items() if name not in leaving_out}
    parameters = cp_model.CpSolver().parameters
    return space, {name: getattr(parameters, name) for name in space}
