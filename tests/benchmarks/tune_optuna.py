"""Tunes with Optuna: TPE, with Wilcoxon pruning over the instances."""

import math
import random
import statistics
import time
import warnings

import optuna
from task import Answer, Parameter, Task
from timing import solve


def suggest(trial: optuna.Trial, parameter: Parameter) -> object:
    if parameter.values:
        return trial.suggest_categorical(parameter.name, parameter.values)
    return trial.suggest_int(parameter.name, parameter.low, parameter.high, log=parameter.log)


class Search:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.random = random.Random(task.seed)
        self.started = time.process_time()
        self.spent = 0.0
        self.best: tuple[float, list[str]] = (math.inf, [])

    def own_cpu(self) -> float:
        return time.process_time() - self.started

    def is_over(self) -> bool:
        return self.spent >= self.task.budget or self.own_cpu() >= self.task.own_limit

    def objective(self, trial: optuna.Trial) -> float:
        flags = [parameter.flag(suggest(trial, parameter)) for parameter in self.task.space]
        instances, costs = self.task.training, []
        for index in self.random.sample(range(len(instances)), len(instances)):
            if self.is_over():
                raise optuna.TrialPruned
            run = solve(self.task.solver, flags, instances[index])
            self.spent += run.cpu
            costs.append(run.cost)
            trial.report(run.cost, index)
            # As Optuna advises for this pruner: TPE learns more from an estimate than from none.
            if len(costs) < len(instances) and trial.should_prune():
                return statistics.fmean(costs)
        self.best = min(self.best, (statistics.fmean(costs), flags))
        return statistics.fmean(costs)


def tune(task: Task) -> Answer:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    search = Search(task)
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=task.seed),
        pruner=optuna.pruners.WilcoxonPruner(),
    )
    study.enqueue_trial({p.name: p.default if p.values else int(p.default) for p in task.space})
    while not search.is_over():
        study.optimize(search.objective, n_trials=1)
    return Answer(search.best[1], search.spent, search.own_cpu(), search.spent >= task.budget)
