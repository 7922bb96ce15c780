"""Tunes with irace. R asks for each run over a pipe, so that no wrapper adds to its time."""

import os
import select
import subprocess
from collections.abc import Iterator
from typing import IO

from common import r_command
from task import Answer, Parameter, Task, TunerFailed
from timing import CUTOFF, cpu_so_far, solve

MILLISECONDS = 1000


def name_of(parameter: Parameter) -> str:
    """irace allows no hyphen in a name."""
    return parameter.name.replace("-", "_")


def declaration(parameter: Parameter) -> str:
    domain = f"{'i,log' if parameter.log else 'i'} ({parameter.low}, {parameter.high})"
    if parameter.values:
        domain = f"c ({', '.join(parameter.values)})"
    return f'{name_of(parameter)} "{parameter.flag("")}" {domain}\n'


def command_for(task: Task) -> list[str]:
    parameters, defaults = task.folder / "parameters.txt", task.folder / "defaults.txt"
    parameters.write_text("".join(map(declaration, task.space)))
    rows = ([name_of(each) for each in task.space], [each.default for each in task.space])
    defaults.write_text("".join(" ".join(row) + "\n" for row in rows))
    limits = (round(MILLISECONDS * time) for time in (CUTOFF, task.budget))
    instances = len(task.training)
    return r_command("tune_irace.R", parameters, defaults, instances, *limits, task.seed + 1)


def flags_of(task: Task, values: list[str]) -> list[str]:
    """R writes 100000 as 1e+05."""
    pairs = zip(task.space, values, strict=True)
    return [each.flag(value if each.values else int(float(value))) for each, value in pairs]


def lines_until(pipe: IO[bytes], pid: int, own_limit: float) -> Iterator[str]:
    """R's lines, until it ends or has used up its own time."""
    pending = b""
    while (left := own_limit - cpu_so_far(pid)) > 0:
        if select.select([pipe], [], [], max(left, 0.01))[0]:
            if not (chunk := os.read(pipe.fileno(), 1 << 16)):
                return
            *lines, pending = (pending + chunk).split(b"\n")
            yield from (line.decode() for line in lines)


def tune(task: Task) -> Answer:
    log, pipe, spent = task.folder / "irace.log", subprocess.PIPE, 0.0
    with (
        log.open("w") as errors,
        subprocess.Popen(command_for(task), 0, stdin=pipe, stdout=pipe, stderr=errors) as irace,
    ):
        assert irace.stdin and irace.stdout
        try:
            for line in lines_until(irace.stdout, irace.pid, task.own_limit):
                match line.split():
                    case ["run", instance, bound, *values]:
                        cap = float(bound) / MILLISECONDS
                        file = task.training[int(instance) - 1]
                        run = solve(task.solver, flags_of(task, values), file, cap)
                        spent += run.cpu
                        cost, time = MILLISECONDS * run.cost, MILLISECONDS * min(run.cpu, cap)
                        irace.stdin.write(f"{cost:.3f} {time:.3f}\n".encode())
                    case ["best", *values]:
                        flags = flags_of(task, values)
                        return Answer(flags, spent, cpu_so_far(irace.pid), finished=True)
            if (own_cpu := cpu_so_far(irace.pid)) < task.own_limit:
                raise TunerFailed(log.read_text())
            return Answer(None, spent, own_cpu, finished=False)
        finally:
            irace.kill()
