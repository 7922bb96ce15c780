"""leaps.Study, on times that are computed."""

import concurrent.futures
import itertools
import pickle
import signal
import subprocess
import sys
import threading

import pytest

import leaps

SPACE = {"level": range(1, 10), "mode": ["a", "b"]}
NAMES = [f"i{number}" for number in range(8)]


def seconds(task):
    level, mode = task.params["level"], task.params["mode"]
    return (
        0.01 * (1 + abs(level - 6)) * (1 if mode == "b" else 2) * (1 + int(task.instance[1:]) / 9)
    )


@pytest.mark.parametrize("stops_at_cap", [False, True])
def test_a_loop_finds_the_fastest(stops_at_cap):
    default = {"level": 1, "mode": "a"}
    with leaps.Study("job", space=SPACE, instances=NAMES, default=default, holdout=0.25) as study:
        for task in study:
            study.tell(task, min(seconds(task), task.cap) if stops_at_cap else seconds(task))
    result = study.result
    assert result.best.params == {"level": 6, "mode": "b"}
    assert result.certificate.epsilon <= 0.2 and "probability" in str(result.certificate)
    assert result.speedup.test == pytest.approx(12)


@pytest.mark.parametrize("strategy", ["explore", "leaps-and-bounds", "procrastination"])
def test_a_run_that_has_finished_past_its_cap_is_not_asked_for_again(strategy):
    done = []
    with leaps.Study("job", SPACE, NAMES, strategy=strategy, cutoff=9, drift_interval=0) as study:
        for task in study:
            done.append((task.instance, *task.params.values()))
            study.tell(task, seconds(task), finished=True)
    assert len(set(done)) == len(done)
    assert (study.result.state, study.result.best.params) == (
        "certified",
        {"level": 6, "mode": "b"},
    )


def test_threads_keep_several_tasks_out():
    out, most, together = set(), 0, threading.Event()

    def work(task):
        together.wait(60)
        out.discard(task)
        study.tell(task, seconds(task), finished=True)

    limits = {"cutoff": 1, "drift_interval": 0}
    study = leaps.Study("job", SPACE, NAMES, workers=3, strategy="exhaustive", **limits)
    with study, concurrent.futures.ThreadPoolExecutor(3) as pool:
        for task in study:
            out.add(task)
            most = max(most, len(out))
            if most == 3:
                together.set()
            pool.submit(work, task)
    assert most == 3 and study.result.json["slices"] == 18 * 8
    assert study.result.best.params == {"level": 6, "mode": "b"}


def test_values_and_instances_come_back_as_they_were_given():
    space = {
        "key": [len, abs, None],
        "flag": {True, False},
        "rate": leaps.Range(1e-3, 1.0, log=True),
        "depth": (1, 50),
        "size": range(64, 513, 64),
        "fixed": "one value",
    }
    data = {"small": [1], "large": [1, 2]}
    with leaps.Study("job", space, data, seeds=2, cpu_budget=20) as study:
        for task in study:
            kinds = {name: type(task.params[name]) for name in ("flag", "rate", "depth", "size")}
            assert kinds == {"flag": bool, "rate": float, "depth": int, "size": int}
            assert task.params["key"] in space["key"] and task.params["fixed"] == "one value"
            assert any(task.instance is it for it in data.values()) and task.seed > 0
            study.tell(task, 0.01 * len(task.instance) * (1 if task.params["key"] is abs else 3))
    assert study.result.best.params["key"] is abs


def test_a_configuration_that_fails_or_is_wrong_does_not_win():
    with leaps.Study("job", {"level": [1, 2, 3]}, NAMES) as study:
        for task in study:
            if task.params["level"] == 3:
                study.tell(task, 0.05)
            else:
                study.fail(task, ValueError("no"), seconds=0.001, wrong=task.params["level"] == 1)
    assert study.result.best.params == {"level": 3}
    assert any("disqualified" in warning for warning in study.result.warnings)


def test_a_task_outlives_its_study():
    with leaps.Study("job", SPACE, NAMES) as study:
        stored = pickle.dumps(study.ask())
    with leaps.Study("job", SPACE, NAMES) as study:
        task = pickle.loads(stored)
        assert [study.tell(task, 0.5, finished=True) for _ in range(2)] == [True, False]


def test_errors_carry_the_message():
    for arguments, message in [
        ({"epsilom": 0.1}, "did you mean `epsilon`"),
        ({"delta": 2}, "delta is 2"),
        ({"space": {"x": leaps.Range(0, 1, log=True)}}, "log scale"),
        ({"space": {"x": [1, "1"]}}, "both written"),
        ({"space": "missing.pcs"}, "no such file"),
        ({"default": {"level": 1}}, "no value for mode"),
        ({"instances": [object()]}, "give a dict"),
        ({"instances": []}, "at least one"),
    ]:
        with pytest.raises(leaps.InputError, match=message):
            leaps.Study("job", **{"space": SPACE, "instances": NAMES, **arguments})
    with leaps.Study("job", SPACE, NAMES) as study:
        with pytest.raises(leaps.InputError, match="from 0"):
            study.tell(next(iter(study)), -1)
        with pytest.raises(leaps.LeapsError, match="tell the last task"):
            list(study)
    with pytest.raises(leaps.LeapsError, match="closed"):
        study.ask()
    with pytest.raises(leaps.InputError, match="holds another job"):
        leaps.Study("job", SPACE, NAMES[1:])


SCRIPT = """
import leaps, os, sys, time
with leaps.Study("job", {"level": range(4)}, [1, 2, 3], strategy="exhaustive", cutoff=1) as study:
    for count, task in enumerate(study):
        if count == 4 and len(sys.argv) > 1:
            # A forked worker holds the server's pipes open.
            if os.fork() == 0:
                sys.stdin.read()
                os._exit(0)
            print("waiting", flush=True)
            time.sleep(600)
        study.tell(task, 0.1 + task.params["level"] / 10)
        print(task.params, task.instance, flush=True)
print(study.result.state)
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_script_that_is_ended_goes_on_where_it_was(ending):
    command = [sys.executable, "-c", SCRIPT]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "wait"], text=True, **pipes) as first:
        told = list(itertools.takewhile(lambda line: line != "waiting\n", first.stdout))
        first.send_signal(ending)
        first.wait()
        *rest, state = subprocess.check_output(command, text=True).splitlines(keepends=True)
    assert (len(told), len(set(told + rest)), len(rest), state) == (4, 12, 8, "certified\n")


def test_failed_runs_can_be_retried():
    def best(is_broken, **more):
        space = {"mode": ["a", "b"]}
        with leaps.Study("job", space, NAMES, strategy="exhaustive", cutoff=9, **more) as study:
            for task in study:
                if task.params["mode"] == "a":
                    study.tell(task, 2, finished=True)
                elif is_broken:
                    study.fail(task, "no licence")
                else:
                    study.tell(task, 1, finished=True)
        return study.result.best.params["mode"]

    assert [best(True), best(False), best(False, retry_failed=True)] == ["a", "a", "b"]
