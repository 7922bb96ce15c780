"""Tunes CP-SAT for a given time, and judges the answer on fresh models.

cpsat_tuners.py TUNER FAMILY SECONDS SEED. Every solver has one thread.
"""

from __future__ import annotations

import importlib
import json
import logging
import random
import sys
import time
from collections.abc import Callable
from typing import Any

import models

cp_model: Any = importlib.import_module("ortools.sat.python.cp_model")
optuna: Any = importlib.import_module("optuna")
leaps_cpsat: Any = importlib.import_module("leaps.cpsat")

FAMILIES: dict[str, Callable[[random.Random], Any]] = {
    "shop": lambda rng: models.shop_cp(rng, 8, 8),
    "cover": models.cover_cp,
}
FIXED = {"num_workers": 1}
TRAINING, FRESH = 12, 30
# The rivals stop a run, and the judge counts it, at this many times the defaults' mean.
CAP = 10


def solver_with(params: dict[str, Any]) -> Any:
    solver = cp_model.CpSolver()
    for name, value in {**params, **FIXED}.items():
        if isinstance(value, (list, tuple)):
            getattr(solver.parameters, name).extend(value)
        else:
            setattr(solver.parameters, name, type(getattr(solver.parameters, name))(value))
    return solver


def seconds(model: Any, params: dict[str, Any], cap: float, seed: int) -> float:
    solver = solver_with({**params, "random_seed": seed, "max_time_in_seconds": cap})
    began = time.process_time()
    return time.process_time() - began if solver.solve(model) == cp_model.OPTIMAL else cap


def by_leaps(training: list[Any], budget: float, seed: int, _cap: float) -> dict[str, Any]:
    settings = {"wall_budget": budget, "workers": 1, "seed": seed, "quiet": True}
    return dict(leaps_cpsat.tune(training, fixed=FIXED, **settings).best.changed)


def by_optuna(training: list[Any], budget: float, seed: int, cap: float) -> dict[str, Any]:
    """TPE on Leaps' space, from the defaults, with the median pruner after each model."""
    space, default = leaps_cpsat._space(cp_model, leaving_out=FIXED)
    lists = {name: values for name, values in space.items() if isinstance(values, list)}

    def params_of(chosen: dict[str, int]) -> dict[str, Any]:
        return {name: lists[name][it] if name in lists else it for name, it in chosen.items()}

    def objective(trial: Any) -> float:
        for name, domain in space.items():
            if name in lists:
                trial.suggest_categorical(name, range(len(domain)))
            else:
                trial.suggest_int(name, domain.low, domain.high, log=domain.log)
        total = 0.0
        for step, model in enumerate(training):
            total += seconds(model, params_of(trial.params), cap, trial.number)
            trial.report(total, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return total

    pruner = optuna.pruners.MedianPruner(n_startup_trials=1)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed), pruner=pruner)
    first = {name: lists[name].index(it) if name in lists else it for name, it in default.items()}
    study.enqueue_trial(first)
    study.optimize(objective, timeout=budget)
    return {name: it for name, it in params_of(study.best_params).items() if it != default[name]}


def by_autotune(training: list[Any], budget: float, seed: int, cap: float) -> dict[str, Any]:
    """The steps of `tune_time_to_optimal`, which takes one model and has no time limit."""
    tool: Any = importlib.import_module("cpsat_autotune.tune")
    logging.disable()
    random.seed(seed)
    space = tool.CpSatParameterSpace(tool.CPSAT_PARAMETER_SUGGESTIONS)
    for name in ("use_lns_only", "max_time_in_seconds"):
        space.drop_parameter(name)
    space.filter_applicable_parameters(training[:1])
    scorer = tool.CachingScorer(training[0], tool.MinTimeToOptimal(cap))
    # It would give most parameters to an extra thread, so they are set for the only one instead.
    scorer._prepare_solver = solver_with
    objective = tool.OptunaCpSatStrategy(space, scorer, 3, 9)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.enqueue_trial(space.get_default_params_for_optuna())
    study.optimize(objective, timeout=budget)
    return dict(objective.best_params().params)


def main() -> None:
    tuner, family, budget, seed = sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4])
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    made = [FAMILIES[family](random.Random(number)) for number in range(TRAINING + FRESH)]
    training, fresh = made[:TRAINING], made[TRAINING:]
    cap = CAP * sum(seconds(model, {}, 60, 0) for model in training) / TRAINING
    tune = {"leaps": by_leaps, "optuna": by_optuna, "autotune": by_autotune}[tuner]
    changes = tune(training, budget, seed, cap)
    times = [[seconds(model, it, cap, 1000 + seed) for it in ({}, changes)] for model in fresh]
    before, after = map(sum, zip(*times))
    result = {"speedup": round(before / after, 2), "default_mean": round(before / FRESH, 3)}
    print(tuner, family, seed, json.dumps(result), changes)


if __name__ == "__main__":
    main()
