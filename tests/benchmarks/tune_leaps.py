"""Tunes with Leaps, through its command line."""

import contextlib
import json
import os
import resource
import subprocess

from common import RESULT_CODES, leaps_json
from task import Answer, Task, TunerFailed
from timing import CUTOFF, LIBC, ends_within

PR_SET_CHILD_SUBREAPER = 36


def scenario(task: Task, strategy: str) -> str:
    certify = 'certify = "auto"' if task.certify_auto and strategy == "explore" else ""
    return f"""\
[solver]
kind = "command"
command = {json.dumps([*task.solver.command, "{params}", "{instance}"])}
param_format = "--{{name}}={{value}}"
success_codes = {list(task.solver.success_codes)}

[space]
file = {json.dumps(str(task.pcs), ensure_ascii=False)}

[instances]
paths = {json.dumps([str(path) for path in task.training], ensure_ascii=False)}

[search]
strategy = "{strategy}"
seed = {task.seed}
{certify}

[limits]
workers = 1
cutoff = {CUTOFF}
cpu_budget = {task.budget}
keeper_expiry = "1s"
"""


def cpu_of_descendants() -> float:
    """Waits for all of them, since only then is their time on record."""
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def tune(task: Task, strategy: str) -> Answer:
    file, state, log = (task.folder / name for name in ("scenario.toml", "job", "leaps.log"))
    file.write_text(scenario(task, strategy))
    # The keepers outlive the tuner, and their time is part of its own.
    LIBC.prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    before = cpu_of_descendants()
    command = [str(task.leaps), "run", str(file), "--state", str(state)]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as leaps:
        try:
            finished = ends_within(leaps.pid, task.own_limit)
        finally:
            leaps.terminate()
    cpu = cpu_of_descendants() - before
    if finished and leaps.returncode not in RESULT_CODES:
        raise TunerFailed(log.read_text())
    result = leaps_json(task.leaps, "status", state)
    flags, spent = result["best"] and result["best"]["args"], result["cpu"]["spent"]
    return Answer(flags, spent, cpu - spent, finished, result["state"] == "certified")
