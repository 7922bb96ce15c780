"""Turns a dict, a file or a ConfigSpace object into a scenario's [space] section."""

from __future__ import annotations

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field
from typing import Any, Protocol, Union

from ._errors import InputError
from ._program import to_json


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, both included: whole ones if both ends are integers."""

    low: float
    high: float
    log: bool = False


class ConfigurationSpace(Protocol):
    """The class of that name in the ConfigSpace package, from its version 1.0 on."""

    def to_serialized_dict(self) -> dict[str, Any]: ...


SpaceLike = Union[Mapping[str, Any], str, "os.PathLike[str]", ConfigurationSpace]


@dataclass
class Space:
    """A [space] section, and the way back from the program's spellings to Python's values."""

    section: dict[str, Any]
    listed: dict[str, dict[str, Any]] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)

    def decode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._value(name, value) for name, value in params.items()}

    def _value(self, name: str, value: Any) -> Any:
        if name in self.listed:
            return self.listed[name].get(value, value)
        if self.types.get(name) == "integer":
            return int(value)
        return float(value) if self.types.get(name) == "real" else value


def space_of(given: SpaceLike, default: Mapping[str, Any] | None = None) -> Space:
    if isinstance(given, (str, os.PathLike)):
        if default is not None:
            raise InputError("`default` cannot be given for a file, which has its own defaults")
        return Space({"file": os.fsdecode(given)})
    if hasattr(given, "to_serialized_dict"):
        return _of_configspace(given.to_serialized_dict(), default or {})
    if not isinstance(given, Mapping) or type(given).__module__.startswith("ConfigSpace"):
        raise InputError(
            "a space is a dict, a file's path or an object of ConfigSpace 1.0 or later"
        )
    return _of_dict(given, default)


def _spelling(value: object) -> str:
    """As a program gets it. A function's own text holds its address, which changes."""
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(getattr(value, "__name__", value))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _by_spelling(name: str, values: Iterable[Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for value in values:
        spelt = _spelling(value)
        if " at 0x" in spelt:
            raise InputError(f"{name}: {spelt} has no lasting name; give it a __str__")
        if table.setdefault(spelt, value) != value:
            raise InputError(f"{name}: two different values are both written {spelt!r}")
    return table


def _parameter(name: str, domain: Any, space: Space) -> dict[str, Any]:
    """The entry that ConfigSpace would write."""
    if isinstance(domain, range) and domain.step == 1 and domain:
        domain = Range(domain.start, domain.stop - 1)
    elif isinstance(domain, tuple) and len(domain) == 2 and all(map(_is_number, domain)):
        domain = Range(*domain)
    if isinstance(domain, Range):
        is_whole = all(isinstance(end, numbers.Integral) for end in (domain.low, domain.high))
        space.types[name] = "integer" if is_whole else "real"
        kind = "uniform_int" if is_whole else "uniform_float"
        return {"type": kind, "lower": domain.low, "upper": domain.high, "log": domain.log}
    is_constant = isinstance(domain, str) or not isinstance(domain, Iterable)
    values = [domain] if is_constant else list(domain)
    is_ordered = all(map(_is_number, values))
    if is_ordered or isinstance(domain, AbstractSet):
        values.sort(key=float if is_ordered else _spelling)
    space.listed[name] = _by_spelling(name, values)
    if is_ordered:
        return {"type": "ordinal", "sequence": list(space.listed[name])}
    return {"type": "categorical", "choices": list(space.listed[name])}


def _of_dict(domains: Mapping[str, Any], default: Mapping[str, Any] | None) -> Space:
    space = Space({})
    entries = [{"name": name, **_parameter(name, it, space)} for name, it in domains.items()]
    if default is not None:
        constants = {
            name: next(iter(it.values())) for name, it in space.listed.items() if len(it) == 1
        }
        default = {**constants, **default}
        if missing := [name for name in domains if name not in default]:
            raise InputError(f"`default` has no value for {', '.join(missing)}")
    return _finished(space, {"hyperparameters": entries}, default or {})


def _of_configspace(serialized: dict[str, Any], default: Mapping[str, Any]) -> Space:
    space = Space({})
    entries = serialized["hyperparameters"]
    for entry in entries:
        entry.pop("meta", None)
        key = next((key for key in ("choices", "sequence", "value") if key in entry), None)
        if key is None:
            space.types[entry["name"]] = "integer" if entry["type"].endswith("int") else "real"
        else:
            values = [entry[key]] if key == "value" else entry[key]
            space.listed[entry["name"]] = _by_spelling(entry["name"], values)
    return _finished(space, _spelt_out(serialized), default)


def _spelt_out(node: Any) -> Any:
    """`node` with the values in its parameters and rules as text."""
    if isinstance(node, (list, tuple)):
        return [_spelt_out(item) for item in node]
    if not isinstance(node, dict):
        return node
    spelt: dict[str, Any] = {}
    for key, value in node.items():
        if key in ("choices", "sequence", "values"):
            spelt[key] = [_spelling(item) for item in value]
        else:
            spelt[key] = (
                _spelling(value) if key in ("value", "default_value") else _spelt_out(value)
            )
    return spelt


def _finished(space: Space, document: dict[str, Any], default: Mapping[str, Any]) -> Space:
    entries = {entry["name"]: entry for entry in document["hyperparameters"]}
    for name, value in default.items():
        if name not in entries:
            raise InputError(f"`default` names {name!r}, which is no parameter")
        entries[name]["default_value"] = _spelling(value)
    # A line for each parameter, since a message shows the line at fault.
    parameters = ",\n".join(map(to_json, entries.values()))
    rules = "".join(
        f",\n{json.dumps(key)}: {to_json(document.get(key, []))}"
        for key in ("conditions", "forbiddens")
    )
    space.section["text"] = f'{{"hyperparameters": [\n{parameters}\n]{rules}}}'
    return space
