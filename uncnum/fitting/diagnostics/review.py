"""Whether the weights of a fit bias it, or make its u too small."""

from __future__ import annotations

import functools

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse
from ...interop.warnings import warn
from ...measurement.autocorrelation import HARMFUL_INFLATION
from .. import regression
from ..covariance.errors import Errors
from ..covariance.weights import Weights
from ..estimate import Estimate
from ..poisson import PoissonEstimate
from . import scatter

# With this chance of a false alarm, sound data warn in well under 1 % of experiments.
BIAS_ALARM = 0.0005
_HARMFUL_BIAS = 0.4  # of u. At 0.5, a 95 % interval covers only 92 %.
_MEAN_CAPPED_SQUARE = 0.516  # of min(z², 1), for a normal z
FEWEST_COUNTS = 10  # with fewer in all, a symmetric 95 % interval covers under 92 %
_PINNED = 1e-3  # counts. A bin with a mean below this and a high leverage holds the curve at zero.
_NEGLIGIBLE = 1e-9  # a relative difference between uncertainties that is round-off


@np.errstate(all="ignore")
def review(estimate: Estimate, count: int = 1) -> None:
    """`count` fits are being made at once, and share the chance of a false alarm."""
    points = estimate.points
    if isinstance(estimate, PoissonEstimate):
        found = [too_few_counts(points.y.value.sum()) or _mean_of_zero(estimate)]
    elif estimate.weighs_by_errors:
        own = _own_u(estimate)
        found = [_exact_points(estimate) or _weights_follow_readings(estimate, own, count)]
        if not estimate.weighs_by_sample:  # or else u allows for both of these
            found.append(_weights_from_few_readings(estimate))
            if points.weighting.method == "auto" and _share_errors(estimate):
                found.append(_shifted_by_shared_errors(estimate, own, count))
    else:
        found = [_too_few_joint_readings(estimate), _regression_dilution(estimate)]
        found.append(_counts_weighted_by_hand(estimate))
    found.append(scatter.fault(estimate, count))
    for message in filter(None, found):
        warn(message)


def too_few_counts(total: float) -> str:
    if total >= FEWEST_COUNTS:
        return ""
    return (
        f"there are only {total:g} counts in all, too few for a symmetric interval, which will "
        "end too low: count for longer, or state a Poisson limit"
    )


def _mean_of_zero(estimate: PoissonEstimate) -> str:
    """An empty bin that pins the curve to zero has all the weight."""
    leverage = np.sum(estimate.found.design.left**2, axis=1)
    if not np.any(is_pinned := (leverage > 0.1) & (estimate.spread**2 < _PINNED)):
        return ""
    return (
        f"the fitted mean falls to zero{estimate.points.place(int(is_pinned.argmax()))}, and can "
        "go no lower, so u is too small: use a model that stays positive, such as an exponential"
    )


def _counts_weighted_by_hand(estimate: Estimate) -> str:
    """Weights of 1/μ for plain counts leave u to a scatter, which may be small by chance."""
    from scipy.special import chdtr

    y, is_by_function = estimate.points.y.value, estimate.points.weighting.method == "function"
    if not (is_by_function and estimate.by_scatter and estimate.adds_scatter):
        return ""
    if np.any(y != np.abs(np.rint(y))) or not np.allclose(estimate.spread**2, estimate.fitted):
        return ""
    if chdtr(estimate.dof, estimate.stated_chi2) > scatter.SIZE_ALARM:
        return ""
    return (
        "these look like counts, but u comes from their scatter, which is far below √N: if they "
        "are, pass weights='poisson'"
    )


def _too_few_joint_readings(estimate: Estimate) -> str:
    if estimate.singular is None or not estimate.points.weighting.is_by_errors:
        return ""
    used, readings = estimate.singular.used, estimate.singular.dof + 1
    return (
        f"the covariance of {used} values from only {readings:g} joint readings is singular, so "
        "the points are weighted equally and there is no chi2: pass weights='equal' to accept "
        "that, or take more readings than there are channels"
    )


def _share_errors(estimate: Estimate) -> bool:
    """Between points. A point's x and y may share one of their own."""
    if estimate.points.are_independent:
        return False
    return not sparse.is_alone(sparse.without_zeros(estimate.residual_errors)).all()


def _exact_points(estimate: Estimate) -> str:
    points = estimate.points
    exact = points.y_errors.exact_points()
    if points.x_errors is not None:
        exact = exact[points.x_errors.total[exact] == 0]
    if not len(exact) or estimate.added:
        return ""
    return (
        f"{points.y_name} has u = 0{points.place(int(exact[0]))}, so the result is forced through "
        "that point: give it an uncertainty or, for counts, pass weights='poisson'"
    )


def _own_parts(estimate: Estimate) -> list[tuple[Errors, Reals]]:
    """Each axis's errors, and what they make of a residual."""
    points = estimate.points
    x_part = [] if points.x_errors is None else [(points.x_errors, -estimate.slopes)]
    return [(points.y_errors, 1.0), *x_part]


def _own_u(estimate: Estimate) -> Floats:
    parts = (errors.own * effect for errors, effect in _own_parts(estimate))
    return np.abs(functools.reduce(np.hypot, parts))


@np.errstate(all="ignore")
def hidden_by_estimated_weights(estimate: Estimate) -> float | None:
    """Meier (1953): weights of ν degrees of freedom hide about 4/ν of the variance.

    This is ν, if that does harm.
    """
    own = _own_u(estimate)
    per_dof = sum(
        np.nan_to_num(errors.own * effect / own) ** 4 / errors.own_dof()
        for errors, effect in _own_parts(estimate)
    )
    inflation = 1 + 4 * np.mean(per_dof) * estimate.dof / estimate.points.size
    if inflation <= HARMFUL_INFLATION or np.ptp(own) <= _NEGLIGIBLE * own.max():
        return None
    return float(1 / np.mean(per_dof))


def _weights_from_few_readings(estimate: Estimate) -> str:
    if (dof := hidden_by_estimated_weights(estimate)) is None:
        return ""
    return (
        f"the weights come from uncertainties of only {dof:.3g} degrees of freedom, so a point "
        "that scattered little by chance counts too much and u is too small: pass "
        "weights='equal', or a function such as lambda mu: 1 / mu**2"
    )


def _weights_follow_readings(estimate: Estimate, own: Floats, count: int) -> str:
    """A reading that is low by chance has a small u from rel= or √N, and so counts too much."""
    if estimate.dof < 2 or not own.all() or np.ptp(own) <= _NEGLIGIBLE * own.max():
        return ""
    if not (_formula_biases(estimate, own) or _residuals_follow_u(estimate, own, count)):
        return ""
    return (
        "the uncertainties follow the readings, as those from rel=, √N or a ratio do, so readings "
        "that are low by chance count too much and bias the result: weight by the fitted values, "
        "with weights=lambda mu: 1 / mu**2 for relative errors, or weights='poisson' for counts"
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


def rough_part(fitted: Floats, own: Floats) -> Floats:
    """Of ln u, what is no smooth function of the fitted values."""
    size = np.abs(fitted) + own.mean()
    smooth = np.column_stack([np.ones_like(size), fitted / size.max(), np.log(size / size.max())])
    logs: Floats = np.log(own / own.max())
    return np.asarray(logs - smooth @ np.linalg.lstsq(smooth, logs)[0])


def _residuals_follow_u(estimate: Estimate, own: Floats, count: int) -> bool:
    """What u does apart from the curve should have no bearing on a residual's sign."""
    rough = rough_part(np.broadcast_to(estimate.fitted, own.shape), own)
    found = estimate.found
    z = own * found.weights.whiten_adjoint(found.misfit)
    # The bias goes with z², and a residual that is large by chance is no sign of a larger one.
    if not _is_harmful(estimate, 2 * rough * own * z / np.maximum(z**2, 1) / _MEAN_CAPPED_SQUARE):
        return False
    weights, basis, misfit = estimate.standardised
    probe = weights.whiten(rough * own)
    probe -= basis @ (basis.T @ probe)
    r = min(abs(probe @ misfit) / np.linalg.norm(probe) / np.linalg.norm(misfit), 1.0)
    return scatter.chance_of_correlation(r, estimate.dof) < BIAS_ALARM / count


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
    if chance > BIAS_ALARM / count:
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
