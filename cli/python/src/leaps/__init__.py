"""Finds a solver's fastest parameter settings and proves the answer.

`tune` has Leaps time a function, and `run` a program. With a `Study`, your own code does the runs.
"""

from . import cpsat
from ._domains import Range
from ._errors import InputError, LeapsError
from ._result import Best, Certificate, Result, Speedup
from ._run import run
from ._study import Study, Task
from ._tune import tune

__all__ = [
    "Best",
    "Certificate",
    "InputError",
    "LeapsError",
    "Range",
    "Result",
    "Speedup",
    "Study",
    "Task",
    "cpsat",
    "run",
    "tune",
]
