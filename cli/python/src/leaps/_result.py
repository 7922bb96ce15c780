"""A job's result. Times are seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from ._space import Space


@dataclass(frozen=True)
class Best:
    """The answer or, without a certificate, the best configuration so far."""

    params: dict[str, Any]
    """Each active parameter's value."""
    args: list[str]
    changes: list[str]
    """The arguments that differ from the defaults."""
    capped_mean: float
    """Its mean runtime, with each run capped at the certificate's tau."""
    failed_runs: int
    changed: dict[str, Any] = field(default_factory=dict)
    """The parameters that differ from the defaults, each with its value."""


@dataclass(frozen=True)
class Speedup:
    """The defaults' mean runtime over the answer's."""

    training: float | None
    """An estimate, from the runs by which the answer was chosen."""
    test: float | None
    """On the test instances, on which nothing was chosen."""
    interval: tuple[float, float] | None
    """The 95 % interval of `confirmed`."""
    confirmed: float | None = None
    """In fresh pairs of runs, made back to back. None when the answer is the defaults."""
    pairs: int = 0
    """How many pairs `confirmed` rests on."""


@dataclass(frozen=True)
class Certificate:
    """What is proved, which `sentence` says in words."""

    epsilon: float
    delta: float
    tau: float | None
    failure_probability: float | None
    sentence: str

    def __str__(self) -> str:
        return self.sentence


@dataclass(frozen=True)
class Result:
    """A job's result or progress."""

    state: str
    """`certified`, `finished`, `uncertified`, `interrupted` or `running`."""
    reason: str | None
    """Why the job has ended without a certificate."""
    best: Best | None
    speedup: Speedup | None
    """None if the job has no defaults."""
    certificate: Certificate | None
    cpu_spent: float
    cpu_reused: float
    warnings: list[str]
    json: dict[str, Any] = field(repr=False, compare=False)
    """All that `leaps status --json` prints."""

    def __str__(self) -> str:
        lines = [*self._verdict(), *([self.reason] if self.reason else [])]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        """How a notebook shows it."""
        printer.text(str(self))

    def _verdict(self) -> list[str]:
        best, speedup = self.best, self.speedup
        if best is None:
            return ["No settings have finished a run."]
        settings = ", ".join(f"{k}={v!r}" for k, v in (best.changed or best.params).items())
        if speedup is None:
            return [f"Best settings found: {settings}", "Give `default` to have a gain confirmed."]
        if not best.changed:
            return ["No gain shown: keep your settings."]
        if speedup.confirmed is None or speedup.interval is None or speedup.interval[0] <= 1:
            return [f"Best settings found, with no confirmed gain: {settings}"]
        is_cost = self.json["measure"] == "reported"
        low, high = math.floor(100 * speedup.interval[0]), math.ceil(100 * speedup.interval[1])
        pairs = self.json["confirmation"]
        where = "that chose nothing" if pairs["on_test_files"] else "that it was tuned on"
        return [
            f"{'Better' if is_cost else 'Faster'} settings found. Change: {settings}",
            (
                f"{'Gain in cost' if is_cost else 'Speed-up'} over the defaults: "
                f"{speedup.confirmed:.2f}× (95 % interval {low / 100:.2f}× to {high / 100:.2f}×),"
            ),
            (
                f"confirmed in {speedup.pairs} fresh pairs of runs on {pairs['files']} "
                f"instance{'' if pairs['files'] == 1 else 's'} {where}."
            ),
        ]


def result_of(json: dict[str, Any], space: Space) -> Result:
    best, speedup, proof = json["best"], json["speedup"], json["certificate"]
    return Result(
        state=json["state"],
        reason=json["reason"],
        best=best
        and Best(
            params=space.decode(best["params"]),
            args=best["args"],
            changes=best["changes"] or [],
            capped_mean=best["capped_mean"],
            failed_runs=best["failed_runs"],
            changed=space.decode(best.get("changed", {})),
        ),
        speedup=speedup
        and Speedup(
            training=speedup["training"],
            test=speedup["test"],
            interval=speedup["interval"] and tuple(speedup["interval"]),
            confirmed=speedup.get("confirmed"),
            pairs=speedup.get("pairs", 0),
        ),
        certificate=proof
        and Certificate(
            epsilon=proof["epsilon"],
            delta=proof.get("delta", json["delta"]),
            tau=proof.get("tau", json["tau"]),
            failure_probability=proof["failure_probability"],
            sentence=proof["sentence"],
        ),
        cpu_spent=json["cpu"]["spent"],
        cpu_reused=json["cpu"]["reused"],
        warnings=json["warnings"],
        json=json,
    )
