"""Spaces that the ConfigSpace package has built or written, checked against that package."""

import contextlib
import json
import os
import subprocess
import warnings
from pathlib import Path

import ConfigSpace as cs
import pytest
from ConfigSpace.read_and_write import pcs, pcs_new

import leaps

# A folder of real PCS files, which the project may not ship.
REAL = sorted(Path(os.environ["LEAPS_PCS"]).glob("*.pcs")) if "LEAPS_PCS" in os.environ else []


def small_space():
    space = cs.ConfigurationSpace(seed=1)
    mode = cs.Categorical("mode", ["a", "b", None], default="a")
    fast = cs.Categorical("fast", [True, False])
    level = cs.OrdinalHyperparameter("level", [8, 2, 4], default_value=2)
    depth, width = cs.Integer("depth", (1, 4), default=1), cs.Integer("width", (2, 3), default=3)
    space.add(mode, fast, level, depth, width, cs.Constant("fixed", 1e-05))
    space.add(
        cs.NotEqualsCondition(fast, mode, "b"),
        cs.OrConjunction(
            cs.InCondition(depth, mode, ["a"]),
            cs.AndConjunction(
                cs.GreaterThanCondition(depth, level, 8), cs.EqualsCondition(depth, fast, False)
            ),
        ),
        cs.ForbiddenGreaterThanRelation(depth, width),
        cs.ForbiddenAndConjunction(
            cs.ForbiddenEqualsClause(mode, "b"), cs.ForbiddenInClause(level, [4, 8])
        ),
    )
    return space


def read(program, path, *flags):
    return json.loads(subprocess.check_output([program, "space", path, "--json", *flags]))


def written(space):
    space.to_json("space.json")
    space.to_yaml("space.yaml")
    return ["space.json", "space.yaml"]


def as_text(configuration):
    return tuple(sorted((name, str(value)) for name, value in dict(configuration).items()))


def test_both_files_hold_the_packages_configurations(program):
    space = small_space()
    expected = {as_text(it) for it in space.sample_configuration(3000)}
    for path in written(space):
        found = read(program, path, "--sample", "3000")
        assert {as_text(sample) for sample in found["samples"]} == expected
        assert found["size"] == len(expected)
        assert as_text(found["default"]) == as_text(space.get_default_configuration())


def test_a_study_takes_the_object_and_gives_its_values():
    space = small_space()
    with leaps.Study("job", space, ["x"], strategy="exhaustive", cutoff=9) as study:
        for task in study:
            cs.Configuration(space, task.params).check_valid_configuration()
            study.tell(task, 1 if task.params["mode"] is None else 2)
    assert study.result.best.params["mode"] is None
    assert study.result.speedup.training == 2


def from_pcs(path):
    for reader in (pcs_new, pcs):
        # It raises all kinds on a syntax that it lacks.
        with warnings.catch_warnings(), contextlib.suppress(Exception):
            warnings.simplefilter("ignore")
            return reader.read(path.read_text().splitlines())
    pytest.skip("ConfigSpace cannot read it")


def about(value):
    """ConfigSpace rounds its reals."""
    return pytest.approx(value) if type(value) in (int, float) else value


def domains(space, each=lambda value: value):
    keys = ("type", "values", "low", "high", "log", "default")
    return {it["name"]: [each(it.get(key)) for key in keys] for it in space["parameters"]}


@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_a_real_space_is_the_same_as_its_pcs(program, path):
    space, original = from_pcs(path), read(program, path)
    for name in written(space):
        found = read(program, name, "--sample", "50")
        assert found["size"] == original["size"]
        assert found["default"].keys() == original["default"].keys()
        assert domains(found) == domains(original, about)
        for sample in found["samples"]:
            cs.Configuration(space, sample).check_valid_configuration()
