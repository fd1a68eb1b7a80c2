"""Reasons not to trust a fit's uncertainty. Each is a warning that names its remedy."""

from __future__ import annotations

import numpy as np

from ..core import doubt
from ..core.checks import Floats
from ..jacobian import sparse
from . import regression
from .estimate import Estimate
from .weights import Weights

# With these chances of a false alarm, sound data warn in well under 1 % of experiments.
_SCATTER_ALARM, _BIAS_ALARM = 0.001, 0.0005
_HARMFUL_BIAS = 0.4  # of u. At 0.5, a 95 % interval covers only 92 %.
_HARMFUL_INFLATION = 0.22  # of the variance, for the same
_NEGLIGIBLE = 1e-9  # a relative difference between uncertainties that is round-off


@np.errstate(all="ignore")
def review(estimate: Estimate, count: int = 1) -> None:
    """`count` fits are being made at once, and share the chance of a false alarm."""
    points = estimate.points
    found = [_diluted_by_x(estimate)]
    if estimate.weighs_by_errors:
        found = [_exact_points(estimate) or _weights_follow_readings(estimate, count)]
        found.append(_weights_from_few_readings(estimate))
        if points.weighting.method == "auto" and not points.are_independent:
            found.append(_pulled_by_shared_errors(estimate, count))
    if points.scatter == "auto" and not estimate.by_scatter:
        found.append(
            too_much_scatter(estimate.stated_chi2, estimate.dof, count, points.y_errors.dof)
        )
    for message in filter(None, found):
        doubt.warn(message)


def too_much_scatter(chi2: float, dof: int, count: int = 1, stated_dof: float = np.inf) -> str:
    from scipy.special import chdtrc, fdtrc

    if not dof:
        return ""
    chance = chdtrc(dof, chi2) if np.isinf(stated_dof) else fdtrc(dof, stated_dof, chi2 / dof)
    if chance > _SCATTER_ALARM / count:
        return ""
    return (
        f"the points scatter more than their uncertainties allow (chi2 {chi2:.3g} for {dof} "
        "degrees of freedom), so u is too small: look for a fault in the data or the model, or "
        "pass scatter=True to add what is unexplained"
    )


def _exact_points(estimate: Estimate) -> str:
    points = estimate.points
    exact = points.y_errors.exact_points()
    if points.x_errors is not None:
        exact = exact[points.x_errors.total[exact] == 0]
    if not len(exact) or estimate.added:
        return ""
    return (
        f"{points.y_name} has u = 0{points.place(int(exact[0]))}, so the result is forced through "
        "that point: give it an uncertainty or, for counts, pass weights=lambda mu: 1 / mu"
    )


def _weights_from_few_readings(estimate: Estimate) -> str:
    """Meier (1953): weights of ν degrees of freedom hide about 4/ν of the variance."""
    errors = estimate.points.y_errors
    dof = errors.own_dof()
    inflation = 4 * np.mean(1 / dof) * estimate.dof / estimate.points.size
    if inflation <= _HARMFUL_INFLATION or np.ptp(errors.own) <= _NEGLIGIBLE * errors.own.max():
        return ""
    return (
        f"the weights come from uncertainties of only {np.median(dof[np.isfinite(dof)]):.3g} "
        "degrees of freedom, so a point that scattered little by chance counts too much and u is "
        "too small: pass weights='equal', or a function such as lambda mu: 1 / mu**2"
    )


def _roughness(position: Floats, heights: Floats) -> float:
    """The mean square by which each height misses the line between its two neighbours."""
    order = np.lexsort((np.arange(len(position)), position))
    at, height = position[order], heights[order]
    span = at[2:] - at[:-2]
    share = np.where(span > 0, (at[1:-1] - at[:-2]) / np.where(span > 0, span, 1.0), 0.5)
    return float(np.mean((height[1:-1] - height[:-2] - share * (height[2:] - height[:-2])) ** 2))


def _weights_follow_readings(estimate: Estimate, count: int) -> str:
    """A reading that is low by chance has a small u from rel= or √N, and so counts too much."""
    points = estimate.points
    own, readings = points.y_errors.own, points.y.value
    if points.size < 4 or not own.all() or np.ptp(own) <= _NEGLIGIBLE * own.max():
        return ""
    fitted, order = np.broadcast_to(estimate.fitted, points.size), np.argsort(readings)
    at_fitted = np.interp(fitted, readings[order], own[order])
    rescaled = sparse.divided(estimate.found.rows, own / at_fitted)
    if _shift(estimate, Weights(rescaled, estimate.added * estimate.spread)) < _HARMFUL_BIAS:
        return ""
    # The u follow the readings if they are a much smoother function of those than of the curve.
    rough = [_roughness(position, own / own.max()) for position in (readings, fitted)]
    ratio = rough[0] / rough[1] if rough[1] else 1.0
    if ratio > 0.5 or ratio ** ((points.size - 2) / 2) > _BIAS_ALARM / count:
        return ""
    return (
        "the uncertainties follow the readings, as those from rel= or √N do, so readings that are "
        "low by chance count too much and bias the result: weight by the fitted values, with "
        "weights=lambda mu: 1 / mu**2 for relative errors, or 1 / mu for counts"
    )


def _shift(estimate: Estimate, weights: Weights) -> float:
    """How far other weights would move the parameters, in their u."""
    step = weights.estimator(estimate.design).T @ estimate.residuals
    return _in_u(estimate, step)


def _in_u(estimate: Estimate, step: Floats) -> float:
    """A step along the fit's own axes, over the parameters' u in that direction."""
    ours = estimate.found.weights.back(estimate.found.design.left)
    covariance = _covariance(estimate, ours)
    return float(np.sqrt(step @ np.linalg.pinv(covariance, hermitian=True) @ step))


def _covariance(estimate: Estimate, estimator: Floats) -> Floats:
    scattered = estimator * (estimate.added * estimate.spread)[:, None]
    covariance = scattered.T @ scattered
    if not estimate.by_scatter or estimate.points.x_errors is not None:
        stated = estimate.residual_errors.T @ estimator
        covariance = covariance + stated.T @ stated
    return np.asarray(covariance)


def _pulled_by_shared_errors(estimate: Estimate, count: int) -> str:
    """Hausman's test: two sound sets of weights differ only by chance."""
    from scipy.special import chdtrc, fdtrc

    points = estimate.points
    own = points.y_errors.own
    if points.x_errors is not None:
        own = np.hypot(own, estimate.slopes * points.x_errors.own)
    theirs = Weights.by_u(np.hypot(own, estimate.added)).estimator(estimate.design)
    step = theirs.T @ estimate.residuals
    if not estimate.dof or _in_u(estimate, step) < _HARMFUL_BIAS:
        return ""
    difference = theirs - estimate.found.weights.back(estimate.found.design.left)
    sizes, axes = np.linalg.eigh(_covariance(estimate, difference))
    real = sizes > _NEGLIGIBLE * sizes[-1]
    score, rank = float(np.sum((step @ axes[:, real]) ** 2 / sizes[real])), int(real.sum())
    chance, rest = chdtrc(rank, score), estimate.dof - rank
    if rest > 0:  # a gain that follows the noise takes up all of chi2, however small that is
        left = max(estimate.chi2(estimate.added) - score, _NEGLIGIBLE * score)
        chance = min(chance, fdtrc(rank, rest, score / rank / (left / rest)))
    if chance > _BIAS_ALARM / count:
        return ""
    return (
        "errors that the points share pull the result away from what their own errors alone "
        "give, by more than chance would, as a shared gain does (Peelle's puzzle): pass "
        "weights='own', which has no such bias"
    )


def _diluted_by_x(estimate: Estimate) -> str:
    """Noise in x flattens a curve that is fitted as if x were exact."""
    errors = estimate.points.x_errors
    if errors is None or not errors.has_own or estimate.weighs_by_errors:
        return ""
    found, curve = estimate.found, estimate.curve
    twist = regression.along_x(lambda x: curve.by_params(x, found.params), found.moved)
    pull = estimate.slopes * (errors.own / estimate.spread) ** 2
    bias = np.nan_to_num(found.design.root.T @ (twist.T @ pull))
    if _in_u(estimate, bias) < _HARMFUL_BIAS:
        return ""
    return (
        "x's own errors are large enough to flatten a curve that is weighted by y alone: give y "
        "its uncertainty and leave weights='auto', so that both axes count, or fit x against y"
    )
