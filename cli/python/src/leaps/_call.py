"""Times one call of a function in a forked process, where it can be stopped at any point."""

from __future__ import annotations

import contextlib
import ctypes
import numbers
import os
import pickle
import resource
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NoReturn

_LIBC = ctypes.CDLL(None)
_PR_SET_PDEATHSIG = 1
# The kernel's timers hold no more than this many seconds everywhere.
_LONGEST_TIMER = 1e8


@dataclass(frozen=True)
class Answer:
    """What a function may return to have its result compared with that of the defaults."""

    value: object


@dataclass
class Outcome:
    """How a call ended. With neither `finished` nor `error`, it was stopped at its cap."""

    seconds: float
    finished: bool = False
    cost: float | None = None
    answer: Answer | None = None
    error: str | None = None
    """One line on the exception or the crash."""
    traceback: str = ""
    origin: str = ""
    """The kind of error and where it arose, by which repeats of it are known."""
    imports: list[str] = field(default_factory=list)


class Call:
    """A call that is under way. Each has a fresh process, so none sees what another has changed."""

    def __init__(self, work: Callable[[], object], cap: float, counts_cpu: bool) -> None:
        self._cap, self._began = min(cap, _LONGEST_TIMER), time.monotonic()
        self._timer_signal = signal.SIGPROF if counts_cpu else signal.SIGALRM
        # This is for a function that waits without using the CPU, or has taken over the timer.
        self.deadline = self._began + (5 + 10 * self._cap if counts_cpu else 1 + self._cap)
        self._pipe, to_parent = os.pipe()
        _flush()
        parent = os.getpid()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
        if self._pid == 0:
            self._serve(work, parent, to_parent)
        os.close(to_parent)

    def fileno(self) -> int:
        """A file that can be read once the call has ended."""
        return self._pipe

    def _serve(self, work: Callable[[], object], parent: int, to_parent: int) -> NoReturn:
        try:
            # In a group of its own it gets no Ctrl-C, and its children can be ended with it.
            os.setpgid(0, 0)
            _LIBC.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
            if os.getppid() == parent:
                outcome = self._time(work)
                _flush()
                with open(to_parent, "wb") as pipe:
                    pickle.dump(outcome, pipe)
        finally:
            os._exit(1)

    def _time(self, work: Callable[[], object]) -> Outcome:
        counts_cpu = self._timer_signal == signal.SIGPROF
        clock = _cpu_time if counts_cpu else time.perf_counter
        timer = signal.ITIMER_PROF if counts_cpu else signal.ITIMER_REAL
        # With no handler, the kernel ends the process even inside native code.
        signal.signal(self._timer_signal, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [self._timer_signal])
        modules = len(sys.modules)
        signal.setitimer(timer, max(self._cap, 1e-6))
        began = clock()
        try:
            try:
                value = work()
            finally:
                seconds = clock() - began
                signal.setitimer(timer, 0)
        except BaseException as error:  # noqa: BLE001
            return _failure(error, seconds)
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return Outcome(
            seconds,
            finished=True,
            cost=float(value) if is_number else None,  # type: ignore[arg-type]
            answer=value if isinstance(value, Answer) else None,
            imports=list(sys.modules)[modules:],
        )

    def collect(self) -> Outcome:
        """The outcome of a call whose file can be read."""
        with open(self._pipe, "rb", closefd=False) as pipe:
            try:
                outcome: Outcome | None = pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError):
                outcome = None
        if outcome is None:
            os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOWAIT)
        code = self.stop()
        if outcome is not None or code == -self._timer_signal:
            return outcome or Outcome(self._cap)
        how = f"died of {signal.Signals(-code).name}" if code < 0 else f"exited with code {code}"
        error = f"the function's process {how}"
        seconds = min(time.monotonic() - self._began, self._cap)
        return Outcome(seconds, error=error, traceback=error + "\n", origin=error)

    def has_died(self) -> bool:
        """Whether its process is gone, which a child that holds the pipe would hide."""
        return os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOWAIT | os.WNOHANG) is not None

    def end_children(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._pid, signal.SIGKILL)

    def stop(self) -> int:
        """Ends the process and all that it has started, and gives its exit code."""
        os.kill(self._pid, signal.SIGKILL)
        self.end_children()
        os.close(self._pipe)
        return os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])


def _cpu_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _failure(error: BaseException, seconds: float) -> Outcome:
    # The first frame is this module's own.
    frames = error.__traceback__ and error.__traceback__.tb_next
    places = [f"{frame.filename}:{frame.lineno}" for frame in traceback.extract_tb(frames)]
    return Outcome(
        seconds,
        error=traceback.format_exception_only(type(error), error)[-1].strip()[:500],
        traceback="".join(traceback.format_exception(type(error), error, frames)),
        origin=" ".join([type(error).__name__, *places[-1:]]),
    )


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()
