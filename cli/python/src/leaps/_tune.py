"""Tunes a function, which Leaps times and stops."""

from __future__ import annotations

import contextlib
import functools
import importlib
import json
import math
import os
import select
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any

from . import _program
from ._call import Answer, Call, Outcome
from ._errors import InputError
from ._progress import Progress
from ._result import Result
from ._space import SpaceLike
from ._study import Study, Task

# If this many calls fail or are stopped, the function is taken to return no cost.
_MOST_PROBES = 8
# The seconds between two looks at the calls that are under way.
_POLL = 0.05
_NO_INSTANCE = "call"


def tune(
    function: Callable[..., object],
    space: SpaceLike,
    instances: Iterable[Any] | None = None,
    *,
    default: Mapping[str, Any] | None = None,
    state: str | os.PathLike[str] | None = None,
    workers: int = 1,
    quiet: bool = False,
    **settings: Any,
) -> Result:
    """Finds the parameters with which `function(instance, **params)` is fastest.

    Each call is made in a forked process, and is stopped there at its cap. If the function returns
    a number, that is minimised in place of the wall time, unless `measure` says otherwise. With
    no `instances` it gets only the parameters, and with `seeds` it gets a `seed` too.

    `default` is the settings to beat. The job is kept in the folder `state`, so the same call goes
    on after a crash. `settings` are those of `Study`, such as `cpu_budget="10min"`. Progress and
    the result are printed unless `quiet` is set.
    """
    if not callable(function):
        raise InputError(f"{function!r} cannot be called")
    if isinstance(instances, Iterator):
        instances = list(instances)
    runner = _Runner(function, instances is not None, workers, Progress(quiet))
    names = [_NO_INSTANCE] if instances is None else instances
    settings = {"certify": "auto", "default": default, "workers": workers, **settings}

    def open_study(folder: str | os.PathLike[str], measure: str) -> Study:
        return Study(folder, space, names, **{**settings, "measure": measure})

    with tempfile.TemporaryDirectory(prefix="leaps-") as scratch:
        measure = settings.get("measure") or state and _stored_measure(state)
        if not measure:
            with open_study(os.path.join(scratch, "probe"), "wall") as probe:
                measure = runner.find_measure(probe)
        with open_study(state or os.path.join(scratch, "job"), measure) as study:
            runner.finish(study, measure)
    if not quiet:
        print(study.result)
    return study.result


def _stored_measure(state: str | os.PathLike[str]) -> str | None:
    status = _program.output("status", "--json", "--", os.fsdecode(state), check=False)
    return str(json.loads(status)["measure"]) if status else None


class _Runner:
    """Makes the calls that a study asks for."""

    def __init__(
        self, function: Callable[..., object], has_input: bool, workers: int, progress: Progress
    ) -> None:
        self._function, self._has_input = function, has_input
        self._workers, self._progress = workers, progress
        self._shown: set[str] = set()
        # For each instance, the defaults' answer, and the answers that have yet to be compared.
        self._right: dict[int, Answer] = {}
        self._uncompared: dict[int, list[tuple[Task, Answer]]] = {}

    def find_measure(self, study: Study) -> str:
        """Calls the function until it has returned once, to see whether it gives a cost."""
        with contextlib.closing(self._outcomes(study, "wall", 1)) as outcomes:
            for _, (task, outcome) in zip(range(_MOST_PROBES), outcomes):
                if outcome.finished:
                    return "wall" if outcome.cost is None else "reported"
                self._tell(study, task, outcome, "wall")
        return "wall"

    def finish(self, study: Study, measure: str) -> None:
        with contextlib.closing(self._outcomes(study, measure, self._workers)) as outcomes:
            for task, outcome in outcomes:
                self._tell(study, task, outcome, measure)

    def _start(self, task: Task, measure: str) -> Call:
        inputs = [task.instance] if self._has_input else []
        params = task.params if task.seed is None else {**task.params, "seed": task.seed}
        return Call(functools.partial(self._function, *inputs, **params), task.cap, measure == "cpu")

    def _outcomes(
        self, study: Study, measure: str, workers: int
    ) -> Generator[tuple[Task, Outcome], None, None]:
        calls: dict[Call, Task] = {}
        try:
            while True:
                self._progress.update(lambda: study.result)
                while len(calls) < workers and (task := study.ask()):
                    calls[self._start(task, measure)] = task
                if not calls:
                    return
                waiter = select.poll()
                for call in calls:
                    waiter.register(call, select.POLLIN)
                ended = {file for file, _ in waiter.poll(1000 * _POLL)}
                for call in list(calls):
                    if call.fileno() in ended:
                        task, outcome = calls.pop(call), call.collect()
                        _import(outcome.imports)
                        yield task, outcome
                    elif call.has_died():
                        call.end_children()
                    elif time.monotonic() > call.deadline:
                        task = calls.pop(call)
                        call.stop()
                        yield task, Outcome(task.cap)
        finally:
            for call in calls:
                call.stop()
            self._progress.clear()

    def _tell(self, study: Study, task: Task, outcome: Outcome, measure: str) -> None:
        if measure == "reported" and outcome.finished and not 0 <= _or_nan(outcome.cost) < math.inf:
            outcome.origin = "its cost"
            outcome.error = outcome.traceback = (
                f"the function returned {outcome.cost}, and a cost is a finite number of at least 0"
            )
        if outcome.error is not None:
            if outcome.origin not in self._shown:
                self._shown.add(outcome.origin)
                self._progress.say(f"A run failed, with {task.params}:\n{outcome.traceback}")
            study.fail(task, outcome.error, seconds=outcome.seconds)
        elif outcome.finished:
            cost = outcome.cost if measure == "reported" else None
            study.tell(task, outcome.seconds, finished=True, cost=cost)
            if outcome.answer is not None:
                self._compare(study, task, outcome.answer)
        else:
            study.tell(task, None)

    def _compare(self, study: Study, task: Task, answer: Answer) -> None:
        instance = id(task.instance)
        if task.is_default:
            self._right.setdefault(instance, answer)
        else:
            self._uncompared.setdefault(instance, []).append((task, answer))
        if right := self._right.get(instance):
            for other, given in self._uncompared.pop(instance, []):
                if given != right:
                    reason = f"its answer is {given.value}, and the defaults' is {right.value}"
                    study.fail(other, reason, wrong=True)


def _or_nan(cost: float | None) -> float:
    return math.nan if cost is None else cost


def _import(modules: list[str]) -> None:
    """Loads what a call has imported, so that later calls need not pay for that."""
    for name in modules:
        with contextlib.suppress(Exception):
            importlib.import_module(name)
