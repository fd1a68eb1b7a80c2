"""Reasons not to trust a fit's uncertainty. Each is a warning that names its remedy."""

from __future__ import annotations

import functools

import numpy as np

from ...aliases import Floats, Reals
from ...interop.warnings import warn
from ...measurement.autocorrelation import HARMFUL_INFLATION
from .. import regression
from ..covariance.errors import Errors
from ..covariance.weights import Weights
from ..estimate import Estimate
from . import scatter

# With this chance of a false alarm, sound data warn in well under 1 % of experiments.
_BIAS_ALARM = 0.0005
_HARMFUL_BIAS = 0.4  # of u. At 0.5, a 95 % interval covers only 92 %.
_MEAN_CAPPED_SQUARE = 0.516  # of min(z², 1), for a normal z
_NEGLIGIBLE = 1e-9  # a relative difference between uncertainties that is round-off


@np.errstate(all="ignore")
def review(estimate: Estimate, count: int = 1) -> None:
    """`count` fits are being made at once, and share the chance of a false alarm."""
    points = estimate.points
    if estimate.weighs_by_errors:
        own = _own_u(estimate)
        found = [
            _exact_points(estimate) or _weights_follow_readings(estimate, own, count),
            _weights_from_few_readings(estimate, own),
        ]
        if points.weighting.method == "auto" and not points.are_independent:
            found.append(_shifted_by_shared_errors(estimate, own, count))
    else:
        found = [_regression_dilution(estimate)]
    found.append(scatter.fault(estimate, count))
    for message in filter(None, found):
        warn(message)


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


def _own_parts(estimate: Estimate) -> list[tuple[Errors, Reals]]:
    """Each axis's errors, and what they make of a residual."""
    points = estimate.points
    x_part = [] if points.x_errors is None else [(points.x_errors, -estimate.slopes)]
    return [(points.y_errors, 1.0), *x_part]


def _own_u(estimate: Estimate) -> Floats:
    parts = (errors.own * effect for errors, effect in _own_parts(estimate))
    return np.abs(functools.reduce(np.hypot, parts))


def _weights_from_few_readings(estimate: Estimate, own: Floats) -> str:
    """Meier (1953): weights of ν degrees of freedom hide about 4/ν of the variance."""
    per_dof = sum(
        np.nan_to_num(errors.own * effect / own) ** 4 / errors.own_dof()
        for errors, effect in _own_parts(estimate)
    )
    inflation = 1 + 4 * np.mean(per_dof) * estimate.dof / estimate.points.size
    if inflation <= HARMFUL_INFLATION or np.ptp(own) <= _NEGLIGIBLE * own.max():
        return ""
    return (
        f"the weights come from uncertainties of only {1 / np.mean(per_dof):.3g} "
        "degrees of freedom, so a point that scattered little by chance counts too much and u is "
        "too small: pass weights='equal', or a function such as lambda mu: 1 / mu**2"
    )


def _weights_follow_readings(estimate: Estimate, own: Floats, count: int) -> str:
    """A reading that is low by chance has a small u from rel= or √N, and so counts too much."""
    if estimate.dof < 2 or not own.all() or np.ptp(own) <= _NEGLIGIBLE * own.max():
        return ""
    if not (_formula_biases(estimate, own) or _residuals_follow_u(estimate, own, count)):
        return ""
    return (
        "the uncertainties follow the readings, as those from rel= or √N do, so readings that are "
        "low by chance count too much and bias the result: weight by the fitted values, with "
        "weights=lambda mu: 1 / mu**2 for relative errors, or 1 / mu for counts"
    )


def _is_harmful(estimate: Estimate, change: Floats) -> bool:
    """Would this change of the residuals bias the result?"""
    found = estimate.found
    return _in_u(estimate, found.design.left.T @ found.weights.whiten(change)) >= _HARMFUL_BIAS


def _formula_biases(estimate: Estimate, own: Floats) -> bool:
    """Where u is a formula of the inputs' values, the bias is known without a test."""
    growth = sum(errors.growth(effect / own) for errors, effect in _own_parts(estimate))
    if not np.any(growth):
        return False
    real = min(estimate.chi2(estimate.added) / estimate.dof, 1.0)  # the share of u² that scatters
    return _is_harmful(estimate, real * growth * own**3 / (own**2 + estimate.added**2))


def _residuals_follow_u(estimate: Estimate, own: Floats, count: int) -> bool:
    """What u does apart from the curve should have no bearing on a residual's sign."""
    level = np.broadcast_to(estimate.fitted, own.shape)
    size = np.abs(level) + own.mean()
    smooth = np.column_stack([np.ones_like(size), level / size.max(), np.log(size / size.max())])
    rough = np.log(own / own.max())
    rough -= smooth @ np.linalg.lstsq(smooth, rough)[0]
    found = estimate.found
    z = own * found.weights.whiten_adjoint(found.misfit)
    # The bias goes with z², and a residual that is large by chance is no sign of a larger one.
    if not _is_harmful(estimate, 2 * rough * own * z / np.maximum(z**2, 1) / _MEAN_CAPPED_SQUARE):
        return False
    weights, basis, misfit = estimate.standardised
    probe = weights.whiten(rough * own)
    probe -= basis @ (basis.T @ probe)
    r = min(abs(probe @ misfit) / np.linalg.norm(probe) / np.linalg.norm(misfit), 1.0)
    return scatter.chance_of_correlation(r, estimate.dof) < _BIAS_ALARM / count


def _in_u(estimate: Estimate, step: Floats) -> float:
    """A step along the fit's own axes, over the parameters' u in that direction."""
    covariance = _covariance(estimate, estimate.found.estimator())
    return float(np.sqrt(step @ np.linalg.pinv(covariance, hermitian=True) @ step))


def _covariance(estimate: Estimate, estimator: Floats) -> Floats:
    scattered = estimator * (estimate.added * estimate.spread)[:, None]
    covariance = scattered.T @ scattered
    if not estimate.by_scatter or estimate.points.x_errors is not None:
        stated = estimate.residual_errors.T @ estimator
        covariance = covariance + stated.T @ stated
    return np.asarray(covariance)


def _shifted_by_shared_errors(estimate: Estimate, own: Floats, count: int) -> str:
    """Hausman's test: two sound sets of weights differ only by chance."""
    from scipy.special import chdtrc, fdtrc

    theirs = Weights.by_u(np.hypot(own, estimate.added)).estimator(estimate.design)
    step = theirs.T @ estimate.residuals
    if not estimate.dof or _in_u(estimate, step) < _HARMFUL_BIAS:
        return ""
    plain = np.asarray(np.linalg.lstsq(estimate.design, estimate.residuals)[0], float)
    if _in_u(estimate, plain) < _HARMFUL_BIAS:  # it is the own errors that follow the noise
        return ""
    difference = theirs - estimate.found.estimator()
    sizes, axes = np.linalg.eigh(_covariance(estimate, difference))
    real = sizes > _NEGLIGIBLE * sizes[-1]
    score, rank = float(np.sum((step @ axes[:, real]) ** 2 / sizes[real])), int(real.sum())
    chance, rest = chdtrc(rank, score), estimate.dof - rank
    # A gain that follows the noise takes up all of chi2, however small that is.
    if rest > 0 and estimate.points.y_errors.has_own:
        left = max(estimate.chi2(estimate.added) - score, _NEGLIGIBLE * score)
        chance = min(chance, fdtrc(rank, rest, score / rank / (left / rest)))
    if chance > _BIAS_ALARM / count:
        return ""
    return (
        "errors that the points share pull the result away from what their own errors alone "
        "give, by more than chance would, as a shared gain does (Peelle's puzzle): pass "
        "weights='own', which has no such bias"
    )


def _regression_dilution(estimate: Estimate) -> str:
    """Noise in x flattens a curve that is fitted as if x were exact."""
    errors = estimate.points.x_errors
    if errors is None or not errors.has_own:
        return ""
    found, curve = estimate.found, estimate.curve
    mixed = regression.along_x(lambda x: curve.by_params(x, found.params), found.moved)
    weighted = estimate.slopes * (errors.own / estimate.spread) ** 2
    bias = np.nan_to_num(found.design.root.T @ (mixed.T @ weighted))
    if _in_u(estimate, bias) < _HARMFUL_BIAS:
        return ""
    return (
        "x's own errors are large enough to flatten a curve that is weighted by y alone: give y "
        "its uncertainty and leave weights='auto', so that both axes count, or fit x against y"
    )
