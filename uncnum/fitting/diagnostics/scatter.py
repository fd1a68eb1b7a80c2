"""Whether the residuals are what a fit takes them for: independent, and of the stated size."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats
from ...measurement.autocorrelation import HARMFUL_INFLATION, plain_correlation
from ..estimate import Estimate

# With these chances of a false alarm, sound data warn in well under 1 % of experiments.
_SIZE_ALARM, _PATTERN_ALARM = 0.001, 0.0005
_ROUND_OFF = 1e-10  # of y. Smaller residuals have patterns that mean nothing.
_FEWEST_DOF = 15  # with fewer, a pattern in the noise has no chance to stand out


def fault(estimate: Estimate, count: int) -> str:
    """A warning's text, or nothing. `count` fits share the chance of a false alarm."""
    points = estimate.points
    if points.scatter == "auto" and not estimate.by_scatter:
        chi2, dof = estimate.stated_chi2, estimate.dof
        if is_too_large(chi2, dof, count, points.y_errors.dof):
            return (
                f"the points scatter more than their uncertainties allow (chi2 {chi2:.3g} for "
                f"{dof} degrees of freedom), so u is too small: look for a fault in the data or "
                "the model, or pass scatter=True to add what is unexplained"
            )
    is_exact = np.abs(estimate.residuals).max() <= _ROUND_OFF * np.abs(points.y.value).max()
    if is_exact or estimate.dof < _FEWEST_DOF or points.scatter is False:
        return ""
    if estimate.by_scatter and not estimate.added:  # the errors of x explain it all
        return ""
    return _runs(estimate) or _uneven(estimate)


def is_too_large(chi2: float, dof: int, count: int = 1, stated_dof: float = np.inf) -> bool:
    from scipy.special import chdtrc, fdtrc

    if not dof:
        return False
    chance = chdtrc(dof, chi2) if np.isinf(stated_dof) else fdtrc(dof, stated_dof, chi2 / dof)
    return bool(chance <= _SIZE_ALARM / count)


def chance_of_correlation(r: float, dof: int) -> float:
    """That residuals of `dof` degrees of freedom go this closely with something unrelated."""
    from scipy.special import stdtr

    score = abs(r) * np.sqrt((dof - 1) / np.float64(1 - r**2))
    return float(2 * stdtr(dof - 1, -score))


def _runs(estimate: Estimate) -> str:
    """Along x. Repeats at one x are taken together, since their order means nothing."""
    x = estimate.points.x.value
    if x.ndim != 1 or not np.ptp(x):
        return ""
    series = estimate.standardised[2]
    size = 1.0 if estimate.by_scatter else series @ series / estimate.dof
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


def _uneven(estimate: Estimate) -> str:
    """One scatter for all, where the points that count most have more (White, 1980)."""
    if not estimate.by_scatter or not np.ptp(estimate.fitted):
        return ""
    _, basis, misfit = estimate.standardised
    squares = misfit**2 / np.maximum(1 - np.sum(basis**2, axis=1), _ROUND_OFF)
    inflation = np.linalg.eigvalsh((basis.T * squares) @ basis)[-1] / squares.mean()
    if not inflation > HARMFUL_INFLATION:
        return ""
    r = np.corrcoef(_ranks(squares), _ranks(np.abs(estimate.fitted)))[0, 1]
    if not chance_of_correlation(r, estimate.dof) < _PATTERN_ALARM:
        return ""
    return (
        f"the scatter {'grows' if r > 0 else 'shrinks'} with the fitted value, which the weights "
        "do not allow for, so u is too small in places: pass weights as a function, such as "
        "lambda mu: 1 / mu**2 for relative errors, or 1 / mu for counts"
    )


def _ranks(values: Floats) -> Floats:
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(ties) - ties / 2)[place])
