"""What people write for other tuners, and loops that go wrong."""

import subprocess
import sys

import ConfigSpace as cs
import optuna
import pytest

import leaps


def asked(space, **settings):
    with leaps.Study("job", space, ["a"], strategy="exhaustive", cutoff=1, **settings) as study:
        for task in study:
            study.tell(task, 0.1)
            yield task.params


def test_the_ranges_of_other_tuners_are_ranges():
    space = {
        "a": optuna.distributions.IntDistribution(0, 4, step=2),
        "b": cs.Integer("b", (1, 2)),
        "c": {"low": 5, "high": 6},
    }
    found = {(it["a"], it["b"], it["c"]) for it in asked(space)}
    assert found == {(a, b, c) for a in (0, 2, 4) for b in (1, 2) for c in (5, 6)}


def test_what_is_no_known_range_is_refused():
    for domain in ({"min": 1, "max": 2}, cs.Float("x", (0, 1), distribution=cs.Normal(0.5, 1))):
        with pytest.raises(leaps.InputError, match=r"leaps\.Range"):
            leaps.Study("job", {"x": domain}, ["a"])


def test_a_default_may_lie_outside_the_range_and_combinations_may_be_forbidden():
    settings = {"default": {"threads": 0, "mode": "a"}, "forbidden": [{"threads": 2, "mode": "b"}]}
    params = asked({"threads": (1, 2), "mode": ["a", "b"]}, **settings)
    found = {(it["threads"], it["mode"]) for it in params}
    assert {(0, "a"), (1, "b"), (2, "a")} <= found
    assert (2, "b") not in found


def test_times_just_under_the_cap_get_a_warning():
    def loop():
        with leaps.Study("job", {"x": range(30)}, ["a"], strategy="exhaustive", cutoff=2) as study:
            for task in study:
                study.tell(task, 0.99 * task.cap if task.params["x"] % 2 else 0.1)

    with pytest.warns(UserWarning, match="finished"):
        loop()


def test_closing_does_not_wait_for_a_forked_child():
    script = """
import leaps, os
study = leaps.Study("job", {"x": [1, 2]}, ["a"])
study.ask()
gate, opener = os.pipe()
if os.fork() == 0:
    os.close(opener)
    os.read(gate, 1)
    os._exit(0)
study.close()
print("closed")
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=60) == b"closed\n"
