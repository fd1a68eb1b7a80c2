"""Propagating distributions by Monte Carlo (JCGM 101), and validating the linear result."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..core import checks, doubt
from ..core.checks import Floats
from ..report.coverage import expanded
from ..text.table import Report, Table
from . import trials as running
from .causes import Causes
from .model import Model
from .tables import Summarised, by_output
from .wrap import linear


@dataclass(frozen=True, repr=False)
class Validation(Summarised):
    valid: bool
    d_low: Any
    d_high: Any
    tolerance: Any


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarlo(Report):
    """`failed` trials gave NaN or infinity. They stay in `samples` and count for nothing else."""

    mean: Any
    u: Any
    samples: Any
    trials: int
    failed: int
    _model: Model
    _flat: Floats

    def interval(self, p: float = 0.95, shortest: bool = False) -> tuple[Any, Any]:
        """The coverage interval that leaves equal tails, or the shortest one."""
        low, high = running.intervals(self._flat, p, shortest)
        return self._model.outputs.unpack(low), self._model.outputs.unpack(high)

    def validate(self, digits: int = 2, p: float = 0.95) -> Validation:
        """Does the linear result's interval match this one to `digits` digits of u?"""
        digits = checks.count("digits", digits, 1, 15)
        first_order = linear(self._model)
        limits = expanded(first_order, p)
        low, high = running.intervals(self._flat, p, False)
        d_low, d_high = np.abs(limits.low - low), np.abs(limits.high - high)
        # Heavy tails must not widen the tolerance, nor a flat first order close it.
        _, sampled, _ = running.moments(self._flat)
        u = np.where(first_order.u > 0, np.fmin(first_order.u, sampled), sampled)
        allowed = np.array([running.tolerance(x, digits) for x in u])
        valid = bool(np.all((d_low <= allowed) & (d_high <= allowed))) and not self.failed
        outputs = self._model.outputs
        columns = {"d_low": d_low, "d_high": d_high, "tolerance": allowed}
        verdict = f"The linear {100 * p:g} % interval is {'' if valid else 'not '}validated."
        summary = by_output(outputs, {}, columns, verdict + self._failures())
        low, high, slack = (outputs.unpack(x, difference=True) for x in columns.values())
        return Validation(valid, low, high, slack, _summary=summary)

    def _failures(self) -> str:
        return f"\n{self.failed:,} trials gave NaN or infinity, and are left out." * bool(
            self.failed
        )

    def _table(self) -> Table:
        mean, u, _ = running.moments(self._flat)
        ends = {}
        if self.trials - self.failed >= 40:
            low, high = running.intervals(self._flat, 0.95, False)
            ends = {"low (95 %)": low, "high (95 %)": high}
        note = f"{self.trials:,} trials" + self._failures()
        return by_output(self._model.outputs, {"mean": mean, **ends}, {"u": u}, note)


def summarise(model: Model, causes: Causes, samples: Floats) -> MonteCarlo:
    mean, u, failed = running.moments(samples)
    count = samples.shape[1]
    if failed:
        doubt.warn(
            f"{failed:,} of {count:,} Monte Carlo trials gave NaN or infinity, or raised a domain "
            "error. The results describe the other trials only; .failed has the count",
            doubt.UncertaintyRuntimeWarning,
        )
    if causes.least_dof() <= 2:
        doubt.warn(
            "an input has 2 or fewer degrees of freedom, so its Student's t has no standard "
            "deviation: use .interval(), not .u",
        )
    samples.flags.writeable = False
    unpack = model.outputs.unpack
    return MonteCarlo(
        unpack(mean), unpack(u, difference=True), unpack(samples), count, failed, model, samples
    )


def monte_carlo(
    f: Callable[..., Any],
    *args: Any,
    trials: int | Literal["auto"] = 10**6,
    seed: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    digits: int | None = None,
) -> MonteCarlo:
    """Evaluate `f` on draws from the inputs behind `args`, each with its own distribution.

    An argument that is itself a result follows its inputs through its linear form.
    `trials="auto"` runs until the results are stable to `digits` digits of u, by default 2.
    A seed gives the same result on any `concurrent.futures` executor, or none.

    >>> run = un.monte_carlo(lambda x: x**2, un.UValue(0, 0.5), seed=1)
    >>> round(run.mean, 2), round(run.u, 2), run.validate().valid
    (0.25, 0.35, False)
    """
    if isinstance(trials, str):
        checks.one_of("trials, if not a number,", trials, ("auto",))
        digits = checks.count("digits", 2 if digits is None else digits, 1, 15)
    elif digits is None:
        trials = checks.count("trials", trials, 2)
    else:
        raise ValueError("digits goes with trials='auto'")
    model = Model(f, args)
    causes = Causes(model)
    job = running.make_job(model, causes, seed)
    if digits is None:
        return summarise(model, causes, running.run_fixed(job, int(trials), executor, progress))
    return summarise(model, causes, running.run_adaptive(job, digits, executor, progress))
