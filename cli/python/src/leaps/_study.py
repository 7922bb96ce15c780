"""A job whose runs your own code does."""

from __future__ import annotations

import math
import os
import threading
import time
import warnings
import weakref
from collections.abc import Iterable, Iterator, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._errors import InputError, LeapsError
from ._result import Result, result_of
from ._server import Server
from ._space import Forbidden, SpaceLike, space_of

if TYPE_CHECKING:
    from typing_extensions import Self

_LIMITS = ["cutoff", "cpu_budget", "wall_budget", "drift_interval"]
_SAMPLING = ["gamma", "samples"]
# A task is named in a warning once it has been out for this many seconds, and three times its cap.
_PATIENCE = 5.0
# A told time is just under its cap from this share of it on.
_NEAR_CAP = 0.97
# So many such times, and this share of all, are more than chance gives.
_NEAR_CAP_COUNT, _NEAR_CAP_SHARE = 5, 0.08


@dataclass(frozen=True)
class Task:
    """One run to do, from its beginning. It can be pickled, and told after a restart."""

    params: dict[str, Any] = field(hash=False)
    instance: Any = field(hash=False)
    cap: float
    """The seconds after which the run may be stopped."""
    seed: int | None
    """The seed to use, in a study that has `seeds`."""
    token: str = field(repr=False)
    is_default: bool = field(default=False, repr=False, compare=False)
    """Whether `params` are the settings in use today."""


class Study:
    """Hands out tasks and learns from their times. All that it is told survives any crash.

    It starts a job in the folder `state`, or goes on with the one there. `space` is a dict, a
    parameter file or a ConfigSpace object, and `default` the settings in use today. `forbidden`
    lists combinations of values that must not run, each as a dict. `instances`
    are names, or a dict from names to the objects that tasks are to carry. `test` names further
    ones on which nothing is chosen; `holdout` sets a share aside for that. A loop over the study
    keeps up to `workers` tasks out. `settings` are the keys of a scenario's [search], and
    `cutoff`, `cpu_budget`, `wall_budget` and `drift_interval`. `retry_failed` has failed runs asked
    for again. The same configuration and instance may be asked for again, to see how times vary.

    Any thread may call its methods.
    """

    def __init__(
        self,
        state: str | os.PathLike[str],
        space: SpaceLike,
        instances: Iterable[Any],
        *,
        default: Mapping[str, Any] | None = None,
        forbidden: Forbidden = (),
        test: Iterable[Any] = (),
        holdout: float | None = None,
        seeds: int | str | None = None,
        workers: int = 1,
        retry_failed: bool = False,
        **settings: float | str | bool | None,
    ) -> None:
        self._space = space_of(space, default, forbidden)
        self._instances: dict[str, Any] = {}
        limits = {key: settings.pop(key) for key in _LIMITS if key in settings}
        sample = {key: settings.pop(key) for key in _SAMPLING if key in settings}
        names, test_names = self._add(instances), self._add(test)
        scenario: dict[str, dict[str, Any]] = {
            "space": {**self._space.section, **sample},
            "instances": {"names": names, "test": test_names, "holdout": holdout, "seeds": seeds},
            "search": settings,
            "limits": {**limits, "workers": workers},
        }
        self._workers = workers
        # Each task that is out, with the time at which it is overdue.
        self._out: dict[Task, float] = {}
        self._told = self._near_cap = 0
        self._warnings: list[str] = []
        self._changed = threading.Condition()
        self._final: Result | None = None
        self._server = Server()
        self._close = weakref.finalize(self, _close_in, os.getpid(), self._server)
        try:
            reply = self._server.call(
                "open", state=state, scenario=scenario, retry_failed=retry_failed
            )
            for warning in reply["warnings"]:
                warnings.warn(warning, stacklevel=2)
        except InputError as error:
            self._close()
            raise self._space.in_users_terms(error) from None
        except BaseException:
            self._close()
            raise
        self._space.types.update(reply["parameters"])
        self._done: bool = reply["done"]

    def _add(self, instances: Iterable[Any]) -> list[str]:
        if isinstance(instances, str):
            raise InputError("instances are a list of names, not one text")
        if isinstance(instances, AbstractSet):
            instances = sorted(instances, key=str)
        pairs = (
            instances.items() if isinstance(instances, Mapping) else ((it, it) for it in instances)
        )
        named = [(str(name), instance) for name, instance in pairs]
        for name, instance in named:
            known = self._instances.setdefault(name, instance)
            is_plain = isinstance(instance, (str, int, float, os.PathLike))
            if " at 0x" in name or not (known is instance or is_plain and known == instance):
                raise InputError(
                    f"{name[:80]!r} names no one instance: give a dict from names to them"
                )
        return [name for name, _ in named]

    @property
    def done(self) -> bool:
        """Whether `ask` has found the job's end."""
        return self._done

    @property
    def result(self) -> Result:
        """The result or the progress so far, also once the study is closed."""
        with self._changed:
            if self._final:
                return self._final
            status = self._server.call("status")["result"]
            status["warnings"] += self._warnings
            status["warning_kinds"] += ["other"] * len(self._warnings)
            return result_of(status, self._space)

    def ask(self) -> Task | None:
        """The next task. None at the job's end, and while it needs the tasks that are out."""
        with self._changed:
            reply = self._server.call("ask")
            self._done = reply["done"]
            for asked in reply["tasks"]:
                params, instance = self._space.decode(asked["params"]), asked["instance"]
                known = self._instances[instance], asked["cap"], asked["seed"], asked["task"]
                task = Task(params, *known, is_default=asked["is_default"])
                self._out[task] = time.monotonic() + _PATIENCE + 3 * task.cap
                return task
            return None

    def __iter__(self) -> Iterator[Task]:
        """The tasks up to the job's end. With several workers it waits for other threads to tell."""
        with self._changed:
            if self._workers == 1:
                # What a loop before this one has left.
                for left in list(self._out):
                    self.abandon(left)
        while task := self._next():
            yield task

    def _next(self) -> Task | None:
        with self._changed:
            while not self._done:
                if len(self._out) < self._workers and (task := self.ask()):
                    return task
                if self._done:
                    break
                if not self._out:
                    raise LeapsError("an interrupt has lost a task: open the study again to go on")
                if self._workers == 1 or not self._close.alive:
                    raise LeapsError("tell the last task before the next, or set `workers`")
                self._wait()
            return None

    def _wait(self) -> None:
        """Waits for a `tell`. An exception in a worker's thread can keep one from ever coming."""
        task = min(self._out, key=self._out.__getitem__)
        left = self._out[task] - time.monotonic()
        if left > 0:
            self._changed.wait(min(left, threading.TIMEOUT_MAX))
        else:
            self._out[task] = math.inf
            warnings.warn(
                f"still waiting for {task!r:.300}, long after its cap: if its worker has failed, "
                "call `fail` or `abandon` for it",
                stacklevel=4,
            )

    def tell(
        self,
        task: Task,
        seconds: float | None,
        *,
        finished: bool | None = None,
        cost: float | None = None,
    ) -> bool:
        """Records how long the task ran, durably. False if that was known already.

        A time below the cap counts as a finished run. One at or above it, None and infinity
        count as a run that was stopped, which may be asked for again with a higher cap. Say
        otherwise with `finished`. With `measure="reported"`, a finished run has a `cost`.
        """
        if seconds is None or seconds == math.inf:
            return self._tell(task, outcome="capped")
        outcome = None if finished is None else "finished" if finished else "capped"
        is_new = self._tell(task, seconds=seconds, outcome=outcome, cost=cost)
        if finished is None and cost is None:
            self._note_nearness(_NEAR_CAP * task.cap <= seconds < task.cap)
        return is_new

    def _note_nearness(self, is_near_cap: bool) -> None:
        """A solver whose own time limit is the cap gives up just before it, and looks finished."""
        with self._changed:
            self._told, self._near_cap = self._told + 1, self._near_cap + is_near_cap
            enough = max(_NEAR_CAP_COUNT, _NEAR_CAP_SHARE * self._told)
            if self._near_cap >= enough and not self._warnings:
                self._warnings.append(
                    f"{self._near_cap} of the first {self._told} told times are just under their "
                    "cap, and count as finished runs: if the solver may have given up, say so "
                    "with `finished=False`"
                )
                warnings.warn(self._warnings[0], stacklevel=3)

    def fail(
        self, task: Task, reason: object = None, *, seconds: float = 0, wrong: bool = False
    ) -> bool:
        """Records a run that never ends. A `wrong` answer disqualifies its configuration too.

        Only a `wrong` answer overrides an earlier `tell`. After the job's end it is an error.
        """
        text = None if reason is None else str(reason)
        return self._tell(
            task, outcome="wrong" if wrong else "failed", seconds=seconds, reason=text
        )

    def abandon(self, task: Task) -> None:
        """Gives back a task that was not run, to be asked for again."""
        self._tell(task, outcome="abandoned")

    def _tell(self, task: Task, **fields: Any) -> bool:
        with self._changed:
            reply = self._server.call("tell", task=task.token, **fields)
            self._out.pop(task, None)
            self._changed.notify_all()
            return bool(reply["new"])

    def close(self) -> None:
        """Frees the folder. The tasks that are out are asked for again when it is opened."""
        with self._changed:
            try:
                if self._close.alive:
                    self._final = self.result
            except LeapsError:
                pass  # Whoever asks for the result is told that the study is closed.
            finally:
                self._close()
                self._changed.notify_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _close_in(owner: int, server: Server) -> None:
    """A forked worker that exits must leave the server alone."""
    if os.getpid() == owner:
        server.close()
