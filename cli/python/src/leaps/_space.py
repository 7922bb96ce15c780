"""Turns a dict, a file or a ConfigSpace object into a scenario's [space] section."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, Union

from . import _domains
from ._domains import Range, is_number, spelling
from ._errors import InputError
from ._program import to_json


class ConfigurationSpace(Protocol):
    """The class of that name in the ConfigSpace package, from its version 1.0 on."""

    def to_serialized_dict(self) -> dict[str, Any]: ...


SpaceLike = Union[Mapping[str, Any], str, "os.PathLike[str]", ConfigurationSpace]
Forbidden = Iterable[Mapping[str, Any]]


@dataclass
class Space:
    """A [space] section, and the way back from the program's spellings to Python's values."""

    section: dict[str, Any]
    listed: dict[str, dict[str, Any]] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)
    """Each parameter as the user gave it, in the order of the lines of the section's text."""
    spell: Callable[[object], str] = spelling

    def in_users_terms(self, error: InputError) -> InputError:
        """`error` without the lines of JSON that it quotes, which the user never wrote."""
        found = re.match(r"(space|scenario)(?::(\d+):\d+)?: (.*)", str(error))
        if not found or found[1] == "space" and not self.written:
            return error
        line = int(found[2] or 0) - 2 if found[1] == "space" else -1
        place = f"{self.written[line]}: " if 0 <= line < len(self.written) else ""
        return InputError(place + found[3])

    def decode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: self._value(name, value) for name, value in params.items()}

    def _value(self, name: str, value: Any) -> Any:
        if name in self.listed:
            return self.listed[name].get(value, value)
        if self.types.get(name) == "integer":
            return int(value)
        return float(value) if self.types.get(name) == "real" else value


def space_of(
    given: SpaceLike,
    default: Mapping[str, Any] | None = None,
    forbidden: Forbidden = (),
    *,
    for_program: bool = False,
) -> Space:
    if isinstance(given, (str, os.PathLike)):
        if default is not None or forbidden:
            raise InputError("`default` and `forbidden` cannot be given for a file, which has its own")
        return Space({"file": os.fsdecode(given)})
    if hasattr(given, "to_serialized_dict"):
        # A program must get what it would from the object's file, and from SMAC3.
        space = Space({}, spell=str if for_program else spelling)
        document = _of_configspace(space, given.to_serialized_dict())
    elif isinstance(given, Mapping) and not type(given).__module__.startswith("ConfigSpace"):
        space = Space({})
        document, default = _of_dict(space, given, default)
    else:
        raise InputError(
            "a space is a dict, a file's path or an object of ConfigSpace 1.0 or later"
        )
    return _finished(space, document, default or {}, forbidden)


def _by_spelling(space: Space, name: str, values: Iterable[Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for value in values:
        spelt = space.spell(value)
        if " at 0x" in spelt:
            raise InputError(f"{name}: {spelt} has no lasting name; give it a __str__")
        if table.setdefault(spelt, value) != value:
            raise InputError(f"{name}: two different values are both written {spelt!r}")
    return table


def _parameter(name: str, domain: Range | list[Any], space: Space) -> dict[str, Any]:
    """The entry that ConfigSpace would write."""
    if isinstance(domain, Range):
        is_whole = _domains.is_whole(domain)
        space.types[name] = "integer" if is_whole else "real"
        kind = "uniform_int" if is_whole else "uniform_float"
        return {"type": kind, "lower": domain.low, "upper": domain.high, "log": domain.log}
    is_ordered = all(map(is_number, domain))
    space.listed[name] = _by_spelling(space, name, sorted(domain, key=float) if is_ordered else domain)
    if is_ordered:
        return {"type": "ordinal", "sequence": list(space.listed[name])}
    return {"type": "categorical", "choices": list(space.listed[name])}


def _of_dict(
    space: Space, domains: Mapping[str, Any], default: Mapping[str, Any] | None
) -> tuple[dict[str, Any], Mapping[str, Any] | None]:
    entries = []
    for name, given in domains.items():
        domain = _domains.read(name, given)
        space.written.append(f"{name}={given!r:.200}")
        if default is not None and name in default:
            domain = _domains.including(domain, default[name])
        entries.append({"name": name, **_parameter(name, domain, space)})
    if default is not None:
        constants = {
            name: next(iter(it.values())) for name, it in space.listed.items() if len(it) == 1
        }
        default = {**constants, **default}
        if missing := [name for name in domains if name not in default]:
            raise InputError(f"`default` has no value for {', '.join(missing)}")
    return {"hyperparameters": entries}, default


def _of_configspace(space: Space, serialized: dict[str, Any]) -> Any:
    entries = serialized["hyperparameters"]
    for entry in entries:
        entry.pop("meta", None)
        space.written.append(entry["name"])
        key = next((key for key in ("choices", "sequence", "value") if key in entry), None)
        if key is None:
            space.types[entry["name"]] = "integer" if entry["type"].endswith("int") else "real"
        else:
            values = [entry[key]] if key == "value" else entry[key]
            space.listed[entry["name"]] = _by_spelling(space, entry["name"], values)
    return _spelt_out(serialized, space.spell)


def _spelt_out(node: Any, spell: Callable[[object], str]) -> Any:
    """`node` with the values in its parameters and rules as text."""
    if isinstance(node, (list, tuple)):
        return [_spelt_out(item, spell) for item in node]
    if not isinstance(node, dict):
        return node
    spelt: dict[str, Any] = {}
    for key, value in node.items():
        if key in ("choices", "sequence", "values"):
            spelt[key] = [spell(item) for item in value]
        else:
            spelt[key] = (
                spell(value) if key in ("value", "default_value") else _spelt_out(value, spell)
            )
    return spelt


def _clause(space: Space, combination: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """ConfigSpace's rule against `combination`, in which a list stands for any of its values."""
    if not isinstance(combination, Mapping) or not combination:
        raise InputError(f"`forbidden` is a list of dicts such as {{'a': 1}}, not {combination!r}")
    clauses = []
    for name, given in combination.items():
        if name not in names:
            raise InputError(f"`forbidden` names {name!r}, which is no parameter")
        values = sorted(given, key=str) if isinstance(given, (list, set, range)) else [given]
        clauses.append({"type": "IN", "name": name, "values": list(map(space.spell, values))})
    return clauses[0] if len(clauses) == 1 else {"type": "AND", "clauses": clauses}


def _finished(
    space: Space, document: dict[str, Any], default: Mapping[str, Any], forbidden: Forbidden
) -> Space:
    entries = {entry["name"]: entry for entry in document["hyperparameters"]}
    for name, value in default.items():
        if name not in entries:
            raise InputError(f"`default` names {name!r}, which is no parameter")
        entries[name]["default_value"] = space.spell(value)
    combinations = forbidden if isinstance(forbidden, Iterable) else [forbidden]
    if isinstance(combinations, Mapping):
        combinations = [combinations]
    clauses = [_clause(space, combination, entries) for combination in combinations]
    document["forbiddens"] = [*document.get("forbiddens", []), *clauses]
    # A line for each parameter, since a message shows the line at fault.
    parameters = ",\n".join(map(to_json, entries.values()))
    rules = "".join(
        f",\n{json.dumps(key)}: {to_json(document.get(key, []))}"
        for key in ("conditions", "forbiddens")
    )
    space.section["text"] = f'{{"hyperparameters": [\n{parameters}\n]{rules}}}'
    return space
