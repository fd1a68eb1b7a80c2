"""Propagating distributions by Monte Carlo (JCGM 101), and validating the linear result."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..aliases import Floats
from ..core import checks
from ..core.student import coverage_factor
from ..derivatives.linearize import linear
from ..derivatives.model import Model
from ..derivatives.output_tables import Summarised, by_output
from ..derivatives.underlying_inputs import UnderlyingInputs
from ..interop.warnings import UncertaintyRuntimeWarning, warn
from ..report.coverage import expanded
from ..text.table import Report, Table
from . import trials as running
from .linearity import NEGLIGIBLE_FAILURES

_STANDARD_ERRORS = 3  # by which sampling alone may move an end of the interval
_DOMINANT = (0.02, 0.25)  # of the variance: from one trial, these may be too much, and surely are
_CHANCE = 0.002  # that the inputs' own tails put a trial so far out
_FAR_OUT = 200  # a squared deviation, in variances, that only a heavy tail reaches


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
        """Does the linear result's interval match this one to `digits` digits of u?

        The ends of this one are allowed their sampling noise.
        """
        digits = checks.count("digits", digits, 1, 15)
        first_order = linear(self._model)
        limits = expanded(first_order, p)
        low, high = running.intervals(self._flat, p, False)
        d_low, d_high = np.abs(limits.low - low), np.abs(limits.high - high)
        # Heavy tails must not widen the tolerance, nor a flat first order close it.
        _, sampled, _ = running.moments(self._flat)
        u = np.where(first_order.u > 0, np.fmin(first_order.u, sampled), sampled)
        allowed = np.array([running.tolerance(x, digits) for x in u])
        noise = _STANDARD_ERRORS * np.array(running.noise_of_ends(self._flat, p))
        valid = bool(np.all(np.array([d_low, d_high]) <= allowed + noise))
        valid &= self.failed <= NEGLIGIBLE_FAILURES * self.trials
        outputs = self._model.outputs
        columns = {"d_low": d_low, "d_high": d_high, "tolerance": allowed}
        verdict = f"The linear {100 * p:g} % interval is {'' if valid else 'not '}validated."
        if valid and np.any(noise > 2 * allowed):
            verdict += "\nThe sampling noise is well above the tolerance: more trials would tell."
        shown = columns | {"sampling noise": noise.max(axis=0)}
        summary = by_output(outputs, {}, shown, verdict + self._failures())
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


def _is_unsettled(samples: Floats, mean: Floats, u: Floats, least_dof: float) -> bool:
    """Does u hang on one trial, which another seed might not have had?"""
    count = samples.shape[1]
    own_tail = coverage_factor(1 - _CHANCE / count, least_dof) ** 2 * (1 - 2 / least_dof)
    with np.errstate(all="ignore"):
        ends = [ufunc.reduce(samples, axis=1) for ufunc in (np.fmin, np.fmax)]
        if not np.isfinite(ends).all():
            finite = np.where(np.isinf(samples), np.nan, samples)
            ends = [ufunc.reduce(finite, axis=1) for ufunc in (np.fmin, np.fmax)]
        farthest = (np.abs(ends - mean).max(axis=0) / u) ** 2
    return bool(np.any(farthest > max(np.clip(own_tail, *np.multiply(_DOMINANT, count)), _FAR_OUT)))


def summarise(
    model: Model, least_dof: float, samples: Floats, *, for_verdict: bool = False
) -> MonteCarlo:
    """A verdict on linearity rests on the interval, and so needs fewer warnings."""
    mean, u, failed = running.moments(samples)
    count = samples.shape[1]
    if failed > for_verdict * NEGLIGIBLE_FAILURES * count:
        warn(
            f"{failed:,} of {count:,} Monte Carlo trials gave NaN or infinity, or raised a domain "
            "error. The results describe the other trials only; .failed has the count",
            UncertaintyRuntimeWarning,
        )
    if least_dof <= 2:
        warn(
            "an input has 2 or fewer degrees of freedom, so its Student's t has no standard "
            "deviation: use .interval(), not .u"
        )
    elif not for_verdict and _is_unsettled(samples, mean, u, least_dof):
        warn(
            "u has not settled: a single trial makes much of the variance, so another seed "
            "would give another u. Use .interval(), not .u"
        )
    samples.flags.writeable = False
    unpack = model.outputs.unpack
    return MonteCarlo(
        unpack(mean), unpack(u, difference=True), unpack(samples), count, failed, model, samples
    )


def monte_carlo(
    f: Callable[..., object],
    *args: object,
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
    job = running.make_job(model, UnderlyingInputs(model), seed)
    if digits is None:
        samples = running.run_fixed(job, int(trials), executor, progress)
    else:
        samples = running.run_adaptive(job, digits, executor, progress)
    return summarise(model, job.sampler.least_dof(), samples)
