"""leaps.run, on a shell script that sleeps."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import leaps

SOLVER = 'echo "$0 $1" >> started; while [ $0 = 0.09 -a -e hold ]; do sleep 0.01; done; sleep $0'


def scenario(space, files=2):
    Path("in").mkdir(exist_ok=True)
    for number in range(files):
        Path(f"in/{number}").write_text(str(number))
    return {
        "solver": {
            "kind": "command",
            "command": ["sh", "-c", SOLVER, "{param.pause}", "{instance}"],
        },
        "space": space,
        "instances": {"paths": [Path("in")]},
        "search": {"strategy": "exhaustive", "measure": "wall", "epsilon": 0.3},
        "limits": {"cutoff": 60, "memory": None},
    }


@pytest.mark.parametrize(
    "space",
    [
        {"pause": [0.2, 0.01]},
        {"grid": {"pause": (0.2, 0.01)}},
        {"parameters": {"pause": [0.2, 0.01]}, "default": {"pause": 0.2}},
    ],
)
def test_a_dict_runs_and_a_second_call_runs_nothing(space):
    result = leaps.run(scenario(space), state="job")
    assert (result.state, result.best.params) == ("certified", {"pause": 0.01})
    assert (result.speedup is not None) == ("default" in space)
    started = Path("started").read_text()
    assert leaps.run(scenario(space), state="job") == result
    assert Path("started").read_text() == started


def test_a_file_runs_and_a_larger_budget_goes_on(capsys):
    Path("p.pcs").write_text("pause {0.01, 0.2} [0.2]")
    Path("s.json").write_text(json.dumps(scenario({"file": "p.pcs"}), default=str))
    first = leaps.run(Path("s.json"), "job", cpu_budget="5ms", max_suspended=0)
    assert (first.state, first.certificate) == ("uncertified", None)
    assert first.reason in capsys.readouterr().err
    assert leaps.run("s.json", "job", quiet=True).speedup.training > 1
    assert capsys.readouterr().err == ""


def test_a_new_job_reuses_an_old_one():
    leaps.run(scenario({"pause": [0.2]}), "old")
    wider = scenario({"pause": [0.2, 0.01]})
    result = leaps.run(wider, "new", reuse="old")
    assert result.cpu_reused >= 0.4 and result.json["slices"] == 2
    assert leaps.run(wider, "new", reuse=["old"]) == result


def test_errors_carry_the_message():
    good = scenario({"pause": [0.01]})
    for given, settings, message in [
        ({**good, "search": {"strateggy": "audit"}}, {}, "did you mean `strategy`"),
        ({**good, "instances": {"paths": ["gone"]}}, {}, "no such file or folder"),
        ({**good, "limits": {"cutoff": object()}}, {}, "is no number"),
        ({"solver": good["solver"]}, {}, "needs exactly one of"),
        (good, {"workerz": 1}, "--workerz"),
        ("missing.toml", {}, "missing.toml: there is no such file"),
    ]:
        with pytest.raises(leaps.InputError, match=message):
            leaps.run(given, "job", **settings)
    leaps.run(good, "job")
    with pytest.raises(leaps.InputError, match="holds another job"):
        leaps.run(good, "job", delta=0.1)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_script_that_is_ended_goes_on_where_it_was(ending):
    given = scenario({"pause": [0.01, 0.09]})
    given["solver"]["suspend"] = True
    script = (
        f"import leaps; print(leaps.run({json.loads(json.dumps(given, default=str))}, 'job').state)"
    )
    command, started = [sys.executable, "-c", script], Path("started")
    Path("hold").touch()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as first:
        while first.poll() is None and not (started.exists() and "0.09" in started.read_text()):
            time.sleep(0.01)
        first.send_signal(ending)
    Path("hold").unlink()
    assert subprocess.check_output(command, text=True) == "certified\n"
    assert len(started.read_text().splitlines()) == 4
