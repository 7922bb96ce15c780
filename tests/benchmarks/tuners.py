"""Tunes cadical and clasp with Leaps, irace and Optuna, and prints the speed-ups on unseen files.

Needs both solvers, Rscript with irace, and Optuna with SciPy. Every tuner starts from the defaults,
with one worker, a cutoff of 1 s and the same budget of solver CPU time. Of each generated family,
the first 100 files are for training and the last 100 for the score. The same command goes on where
an interrupted benchmark was. Scores are not kept: each table times all the answers that the work
folder has for a family together, so that a change in the machine's speed favours none of them.
"""

import argparse
import hashlib
import itertools
import multiprocessing
import shutil
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import results
import tune_irace
import tune_leaps
import tune_optuna
from common import DEFAULT_LEAPS, leaps_output
from families import FAMILIES, training_and_test
from results import Case, Result
from task import Answer, Parameter, Task, TunerFailed, all_flags, read_space
from timing import CLASP, Solver, mean_cost, speedups

TUNERS: dict[str, Callable[[Task], Answer]] = {
    "explore": partial(tune_leaps.tune, strategy="explore"),
    "audit": partial(tune_leaps.tune, strategy="audit"),
    "irace": tune_irace.tune,
    "optuna": tune_optuna.tune,
}


@dataclass(frozen=True)
class Benchmark:
    """A family with its files and its space."""

    family: str
    solver: Solver
    pcs: Path
    space: list[Parameter]
    training: list[Path]
    test: list[Path]

    def digest(self) -> str:
        return hashlib.sha256(repr(self.space).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Job:
    case: Case
    tune: Callable[[Task], Answer]
    task: Task


def run_job(job: Job) -> Result | str:
    """The result, or else what went wrong."""
    task = job.task
    shutil.rmtree(task.folder, ignore_errors=True)
    task.folder.mkdir(parents=True)
    # Unwinding ends the solver and the tuner, which the default action would leave running.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        answer = job.tune(task)
    except (TunerFailed, OSError, SystemExit) as cause:
        return f"{task.folder.name} failed: {cause}"
    except KeyboardInterrupt:
        sys.exit()
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    changes = None if answer.flags is None else task.changes(answer.flags)
    times = (task.budget, answer.solver_cpu, answer.own_cpu)
    return Result(job.case, *times, answer.finished, answer.certified, changes)


def write_space(leaps: Path, work: Path) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        leaps_output(leaps, "init", Path(folder, "scenario.toml"), "--for", "cadical")
        return Path(shutil.copy(Path(folder, "cadical.pcs"), work))


def prepare(args: argparse.Namespace, family: str) -> Benchmark:
    solver = FAMILIES[family].solver
    for program in (args.leaps, solver.command[0]):
        if not shutil.which(program):
            raise SystemExit(f"{program}: no such program")
    if solver == CLASP:
        pcs = Path(__file__).with_name("clasp.pcs")
    else:
        pcs = args.pcs or write_space(args.leaps, args.work)
    files = training_and_test(args.leaps, args.work, family)
    return Benchmark(family, solver, pcs, read_space(args.leaps, pcs), *files)


def mean_run(args: argparse.Namespace, benchmark: Benchmark) -> float:
    """Measured once and kept, so that every tuner gets the same budget."""
    file = args.work / f"{benchmark.family}-mean.txt"
    if not file.exists():
        defaults, instances = all_flags(benchmark.space, []), benchmark.training * args.repeats
        file.write_text(f"{mean_cost(benchmark.solver, defaults, instances)}\n")
    return float(file.read_text())


def plan(args: argparse.Namespace, benchmark: Benchmark) -> Iterator[Job]:
    family, digest, mean = benchmark.family, benchmark.digest(), mean_run(args, benchmark)
    budgets = args.runs or FAMILIES[family].budgets
    for runs, tuner, seed in itertools.product(budgets, args.tuners, args.seeds):
        name = f"{tuner}-{args.label}" if args.label else tuner
        task = Task(
            leaps=args.leaps,
            solver=benchmark.solver,
            pcs=benchmark.pcs,
            space=benchmark.space,
            training=benchmark.training,
            seed=seed,
            budget=runs * mean,
            own_limit=args.own_limit,
            certify_auto=args.certify_auto,
            folder=args.work / "jobs" / f"{name}-{family}-{runs}-{seed}-{digest}",
        )
        yield Job(Case(name, family, seed, runs, digest), TUNERS[tuner], task)


def run_jobs(jobs: list[Job], at_once: int, file: Path) -> int:
    """Returns how many failed."""
    failures = 0
    # A process for each job, so that its children's CPU time is that job's alone.
    with multiprocessing.Pool(at_once, maxtasksperchild=1) as pool:
        for outcome in pool.imap_unordered(run_job, jobs):
            if isinstance(outcome, str):
                failures += 1
                print(outcome, file=sys.stderr)
            else:
                results.append(file, outcome)
                print(outcome.progress(), file=sys.stderr)
        # An idle worker can miss the signal with which the pool would end it.
        pool.close()
        pool.join()
    return failures


def print_scores(benchmarks: list[Benchmark], known: list[Result], repeats: int) -> None:
    shown: list[Result] = []
    scores: dict[Case, float] = {}
    for benchmark in benchmarks:
        key, space = (benchmark.family, benchmark.digest()), benchmark.space
        own = [each for each in known if (each.case.family, each.case.space) == key]
        answers = {e.case: all_flags(space, e.changes) for e in own if e.changes is not None}
        instances = benchmark.test * repeats
        timed = speedups(benchmark.solver, all_flags(space, []), list(answers.values()), instances)
        scores.update(zip(answers, timed, strict=True))
        shown += own
    results.print_table(shown, scores)


def absolute(text: str) -> Path:
    return Path(text).resolve()


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise ValueError
    return number


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--leaps", type=absolute, default=str(DEFAULT_LEAPS))
    add("--work", type=absolute, default="target/tuners", help="holds results.jsonl and jobs")
    add("--pcs", type=absolute, help="cadical's space, in place of that of `leaps init --for`")
    add("--only", choices=["tune", "score"], help="leave out the other step")
    add("--tuners", nargs="+", choices=TUNERS, default=["explore", "irace", "optuna"])
    add("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    add("--seeds", nargs="+", type=int, default=[0, 1, 2])
    add("--runs", nargs="+", type=positive, help="the budgets, in mean runs of the defaults")
    add("--own-limit", type=positive, default=600, help="a tuner's own CPU time, in seconds")
    add("--repeats", type=positive, default=2, help="how often each file is timed")
    add("--jobs", type=positive, default=1, help="how many tuners run at once")
    add("--again", action="store_true", help="also run the cases that have a result")
    add("--label", help="follows the tuner's name, to keep the results of two builds apart")
    add(
        "--certify-auto",
        action=argparse.BooleanOptionalAction,
        default=True,
        help='give explore `certify = "auto"`, which older builds of Leaps refuse',
    )
    return parser.parse_args()


def main() -> None:
    args = arguments()
    args.work.mkdir(parents=True, exist_ok=True)
    file, failures = args.work / "results.jsonl", 0
    benchmarks = [prepare(args, family) for family in args.families]
    if args.only != "score":
        known, jobs = results.load(file), [job for each in benchmarks for job in plan(args, each)]
        wanted = [job for job in jobs if args.again or job.case not in known]
        failures = run_jobs(wanted, args.jobs, file)
    if args.only != "tune":
        print_scores(benchmarks, list(results.load(file).values()), args.repeats)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
