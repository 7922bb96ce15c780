"""Reads the ways in which people write the values of one parameter."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from typing import Any

from ._errors import InputError

_SCALES = {"uniform": False, "linear": False, "log": True, "log-uniform": True, "loguniform": True}
# The objects of these packages describe values, and are never meant as one.
_TUNERS = ("optuna", "ConfigSpace", "scipy.stats", "skopt", "hyperopt", "ray.tune", "nevergrad")
# A range that must take in a further value is replaced by at most this many of its own.
_MOST_STEPS = 64
_MOST_VALUES = 100_000


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, both included: whole ones if both ends are integers."""

    low: float
    high: float
    log: bool = False


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def is_whole(domain: Range) -> bool:
    return all(isinstance(end, numbers.Integral) for end in (domain.low, domain.high))


def read(name: str, given: Any) -> Range | list[Any]:
    """The range or the values that `given` stands for."""
    if isinstance(given, Range):
        return given
    if isinstance(given, range) and given.step == 1 and given:
        return Range(given.start, given.stop - 1)
    if isinstance(given, tuple) and len(given) in (2, 3) and all(map(is_number, given[:2])):
        if len(given) == 2:
            return Range(*given)
        if isinstance(given[2], str) and given[2].lower() in _SCALES:
            return Range(given[0], given[1], _SCALES[given[2].lower()])
    if isinstance(given, Mapping):
        if not {"low", "high"} <= set(given) <= {"low", "high", "log", "step"}:
            raise _refusal(name, given)
        return _between(name, given, dict(given))
    if type(given).__module__.startswith(_TUNERS):
        return _of_other_tuner(name, given)
    if isinstance(given, (str, bytes)) or not isinstance(given, Iterable):
        return [given]
    values = sorted(given, key=spelling) if isinstance(given, AbstractSet) else list(given)
    if any(isinstance(it, Range) or type(it).__module__.startswith(_TUNERS) for it in values):
        raise _refusal(name, given)
    return values


def _refusal(name: str, given: Any) -> InputError:
    return InputError(
        f"{name}={given!r:.200} is neither a list of values nor a range: "
        "write a list, or leaps.Range(low, high, log=False)"
    )


def _of_other_tuner(name: str, given: Any) -> Range | list[Any]:
    """Optuna's distributions, and ConfigSpace's parameters where they are uniform."""
    kind = type(given).__name__
    if kind in ("CategoricalDistribution", "CategoricalHyperparameter"):
        return list(given.choices)
    if kind == "OrdinalHyperparameter":
        return list(given.sequence)
    if kind == "Constant":
        return [given.value]
    if kind in ("IntDistribution", "FloatDistribution"):
        return _between(name, given, vars(given))
    if kind in ("UniformIntegerHyperparameter", "UniformFloatHyperparameter"):
        number = int if "Integer" in kind else float
        return Range(number(given.lower), number(given.upper), given.log)
    raise _refusal(name, given)


def _between(name: str, given: Any, fields: Mapping[str, Any]) -> Range | list[Any]:
    low, high, step = fields["low"], fields["high"], fields.get("step")
    if not (is_number(low) and is_number(high) and (step is None or is_number(step) and step > 0)):
        raise _refusal(name, given)
    domain = Range(low, high, bool(fields.get("log")))
    if step is None or step == 1 and is_whole(domain):
        return domain
    count = int((high - low) / step + 1e-9) + 1
    if count > _MOST_VALUES:
        raise InputError(f"{name}={given!r} has over {_MOST_VALUES} values: leave out the step")
    return [round(low + at * step, 12) for at in range(count)]


def including(domain: Range | list[Any], default: Any) -> Range | list[Any]:
    """`domain`, widened by `default` if that lies outside it, as 0 for "automatic" may."""
    if not isinstance(domain, Range):
        is_listed = any(spelling(it) == spelling(default) or _equal(it, default) for it in domain)
        return domain if is_listed else [*domain, default]
    low, high = domain.low, domain.high
    is_valid = is_number(low) and is_number(high) and low < high and (low > 0 or not domain.log)
    if not is_valid or is_number(default) and low <= default <= high:
        return domain
    shares = [step / (_MOST_STEPS - 1) for step in range(_MOST_STEPS)]
    values = [low * (high / low) ** it if domain.log else low + (high - low) * it for it in shares]
    tidy = [round(it) if is_whole(domain) else float(f"{it:.6g}") for it in values]
    return [*dict.fromkeys(tidy), default]


def _equal(first: Any, second: Any) -> bool:
    return is_number(first) and is_number(second) and bool(first == second)


def spelling(value: object) -> str:
    """As a program gets it. A function's own text holds its address, which changes."""
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):
        return str(value).lower()
    return "" if value is None else str(getattr(value, "__name__", value))
