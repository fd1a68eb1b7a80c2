"""The critical value and the minimum detectable value of a calibration line (ISO 11843-2).

With the slope b, and the standard deviation σ(x) of a new result less the intercept:

    x_c = t·σ(0)/b        t: Student's, one-sided at α
    x_d = δ·σ(x_d)/b      δ: the noncentrality at which a t variable is below t with chance β

Counts have a known σ, and take Currie's (1968) form, x_d = x_c + z·σ(x_d)/b, with z at β.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core import checks
from ..measurement.cells import cell, listing
from ..text.table import Report, Table

if TYPE_CHECKING:
    from ..signatures import Quantity

_MOST_ROUNDS = 1000
_SETTLED = 1e-12


@dataclass(frozen=True, repr=False)
class DetectionLimit(Report):
    """A result above `critical` counts as detected. A true x of `detection` is seldom missed."""

    critical: float | Quantity
    detection: float | Quantity
    alpha: float
    beta: float
    n: int

    def _table(self) -> Table:
        rows = {
            f"critical value (alpha {self.alpha:g})": cell(self.critical),
            f"detection limit (beta {self.beta:g})": cell(self.detection),
        }
        return listing(f"for {'one reading' if self.n == 1 else f'a mean of {self.n}'}", rows)


def error_rate(name: str, given: object) -> float:
    rate = checks.real(name, given)
    if not 0 < rate <= 0.5:
        raise ValueError(f"{name} must be above 0 and at most 0.5, such as 0.05, not {rate:g}")
    return rate


def _factors(alpha: float, beta: float, dof: float) -> tuple[float, float]:
    """t and δ."""
    from scipy.optimize import brentq
    from scipy.special import nctdtr, ndtri, stdtrit

    if dof > 1e8:
        return -float(ndtri(alpha)), -float(ndtri(alpha) + ndtri(beta))
    t = -float(stdtrit(dof, alpha))

    def excess(delta: float) -> float:  # scipy gives NaN for a chance that underflows
        chance = float(nctdtr(dof, delta, t))
        return (0.0 if math.isnan(chance) else chance) - beta

    high = t + 1
    while excess(high) > 0:
        high *= 1.5
    return t, float(brentq(excess, -1e-9, high, xtol=1e-13))


def limits(
    sd_at: Callable[[float], float], dof: float, alpha: float, beta: float, are_counts: bool
) -> tuple[float, float]:
    """x_c and x_d, where `sd_at` gives σ(x)/b."""
    t, delta = _factors(alpha, beta, dof)
    critical, detection = t * sd_at(0.0), delta * sd_at(0.0)
    for _ in range(_MOST_ROUNDS):
        before, sd = detection, sd_at(detection)
        detection = critical + (delta - t) * sd if are_counts else delta * sd
        if abs(detection - before) <= _SETTLED * detection:
            return critical, detection
        if detection > before / _SETTLED or detection > critical / _SETTLED > 0:
            break
    raise ValueError(
        "the scatter grows as fast as the signal does, so no x is detected reliably: check the "
        "weights, or average more readings with n="
    )
