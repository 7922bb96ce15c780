"""Finds a solver's fastest parameter settings and proves the answer.

`run` has Leaps start and time a program. With a `Study`, your own code does the runs.
"""

from ._errors import InputError, LeapsError
from ._result import Best, Certificate, Result, Speedup
from ._run import run
from ._space import Range
from ._study import Study, Task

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
    "run",
]
