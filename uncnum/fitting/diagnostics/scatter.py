"""Whether the residuals are what a fit takes them for: independent, and of the stated size."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Reals
from ...measurement.autocorrelation import HARMFUL_INFLATION, plain_correlation
from ..estimate import Estimate
from ..poisson import PoissonEstimate

# With these chances of a false alarm, sound data warn in well under 1 % of experiments.
SIZE_ALARM, _PATTERN_ALARM = 0.001, 0.0005
_ROUND_OFF = 1e-10  # of y. Smaller residuals have patterns that mean nothing.
FEWEST_DOF = 15  # with fewer, a pattern in the noise has no chance to stand out
# Times one point's dof. Beyond it, Welch's test gives false alarms for many points of few readings.
_MOST_POOLED = 2


def fault(estimate: Estimate, count: int) -> str:
    """A warning's text, or nothing. `count` fits share the chance of a false alarm."""
    points, dof = estimate.points, estimate.dof
    if points.scatter == "auto" and is_too_large(estimate, count):
        return (
            f"the points scatter more than their uncertainties allow (chi2 "
            f"{estimate.stated_chi2:.3g} for {dof} degrees of freedom), so u is too small: look "
            "for a fault in the data or the model, or pass scatter=True to add what is unexplained"
        )
    if points.scatter is False or estimate.singular or isinstance(estimate, PoissonEstimate):
        return ""
    if estimate.by_scatter and not estimate.added:  # the errors of x explain it all
        return ""
    if not can_show_a_pattern(points.y.value, estimate.residuals, dof):
        return ""
    _, basis, misfit = estimate.standardised
    if not estimate.by_scatter:
        return runs(points.x.value, misfit, float(misfit @ misfit) / dof)
    return runs(points.x.value, misfit, 1.0) or uneven(estimate.fitted, basis, misfit)


def can_show_a_pattern(y: Floats, residuals: Floats, dof: int) -> bool:
    return dof >= FEWEST_DOF and np.abs(residuals).max() > _ROUND_OFF * np.abs(y).max()


def is_too_large(estimate: Estimate, count: int = 1) -> bool:
    """Does the scatter contradict the stated uncertainties?"""
    if estimate.by_scatter or not estimate.dof or estimate.singular:
        return False
    return _chance_of_scatter(estimate) <= SIZE_ALARM / count


def _chance_of_scatter(estimate: Estimate) -> float:
    """Of so large a χ². Uncertainties that are estimates make it an F ratio."""
    from scipy.special import chdtrc, fdtrc

    if isinstance(estimate, PoissonEstimate):
        return _chance_of_counts(estimate)
    chi2, q, errors = estimate.stated_chi2, estimate.dof, estimate.points.y_errors
    if (chance := float(chdtrc(q, chi2))) > SIZE_ALARM or np.isinf(errors.dof):
        return chance
    if estimate.sampled is not None:  # Hotelling's T²
        joint, share = estimate.sampled
        left = joint.dof - share + 1
        return float(fdtrc(q, left, chi2 / q * left / joint.dof))
    own_dof = errors.own_dof()
    if not errors.has_own or own_dof.min() > errors.dof:  # one estimate serves all points
        return float(fdtrc(q, errors.dof, chi2 / q))
    # Each point has its own estimate (Welch, 1951; Johansen, 1980).
    leverage = np.sum(estimate.standardised[1] ** 2, axis=1)
    a = float(np.sum((1 - leverage) ** 2 / own_dof)) + _ROUND_OFF
    pooled = min(q * (q + 2) / (3 * a), _MOST_POOLED * float(np.median(own_dof)))
    return float(fdtrc(q, pooled, chi2 / (q + 2 * a - 6 * a / (q + 2))))


def _chance_of_counts(estimate: PoissonEstimate) -> float:
    """Pearson's χ², in which no bin counts as expecting under 1, by its first two moments."""
    from scipy.special import chdtrc

    mean, share = estimate.spread**2, estimate.dof / estimate.points.size
    floor = np.maximum(mean, 1.0)
    expected = share * np.sum(mean / floor)
    variance = share * np.sum((share * mean + 2 * mean**2) / floor**2)
    scale = variance / (2 * expected)
    return float(chdtrc(expected / scale, np.sum(estimate.residuals**2 / floor) / scale))


def chance_of_correlation(r: float, dof: int) -> float:
    """That residuals of `dof` degrees of freedom go this closely with something unrelated."""
    from scipy.special import stdtr

    score = abs(r) * np.sqrt((dof - 1) / np.float64(1 - r**2))
    return float(2 * stdtr(dof - 1, -score))


def runs(x: Floats, series: Floats, size: float) -> str:
    """Along x. Repeats at one x are taken together, since their order means nothing.

    `series` is the whitened residuals, and `size` their variance over that which u allows for.
    """
    if x.ndim != 1 or not np.ptp(x):
        return ""
    if not np.all(np.diff(x) > 0):
        _, place, repeats = np.unique(x, return_inverse=True, return_counts=True)
        series = np.bincount(place, series) / np.sqrt(repeats)
    r = plain_correlation(series - series.mean(), _PATTERN_ALARM)
    if r is None or size * (1 + r) < HARMFUL_INFLATION * (1 - r):
        return ""
    return (
        f"each residual resembles its neighbours in x (correlation {r:.2f}), so u is too small: "
        "the model misses a bend, or the noise has a memory. Plot .residuals; then mend the model, "
        "or fit the means of blocks that are longer than that memory"
    )


def uneven(fitted: Reals, basis: Floats, misfit: Floats) -> str:
    """One scatter for all, where the points that count most have more (White, 1980)."""
    if not np.ptp(fitted):
        return ""
    squares = misfit**2 / np.maximum(1 - np.sum(basis**2, axis=1), _ROUND_OFF)
    inflation = np.linalg.eigvalsh((basis.T * squares) @ basis)[-1] / squares.mean()
    if not inflation > HARMFUL_INFLATION:
        return ""
    r = np.corrcoef(_ranks(squares), _ranks(np.abs(fitted)))[0, 1]
    if not chance_of_correlation(r, len(basis) - basis.shape[1]) < _PATTERN_ALARM:
        return ""
    return (
        f"the scatter {'grows' if r > 0 else 'shrinks'} with the fitted value, which the weights "
        "do not allow for, so u is too small in places: pass weights as a function, such as "
        "lambda mu: 1 / mu**2 for relative errors, or weights='poisson' for counts"
    )


def _ranks(values: Floats) -> Floats:
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(ties) - ties / 2)[place])
