"""The weighted mean, which is the fit of a constant."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..array.uarray import UArray, as_array, lift
from ..core.inputs import Inputs
from ..interop.labels import aligned
from ..interop.warnings import gathered, warn
from ..jacobian.lanes import axes_of, lanes
from ..measurement.counts import counts
from ..scalar.value import UValue
from ..signatures import summariser
from ..units import Unit
from . import direct
from .curves import Polynomial
from .diagnostics.review import review, too_few_counts
from .parameters import Naming, parameters_of
from .points import (
    BY_ERRORS,
    Points,
    ScatterChoice,
    are_default,
    checked_scatter,
    finite_data,
    relative_weights,
)
from .poisson import estimate_of, require_raw_counts

if TYPE_CHECKING:
    from .points import WeightsChoice

_REVIEWED = 8  # of the means that are taken at once; how a table's u were made shows in any of them


@summariser
def weighted_mean(
    xs: object,
    *,
    axis: int | None = None,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> object:
    """The best linear estimate from several measurements of one quantity.

    It stays correlated with its data. `weights` and `scatter` are those of `fit_line`, and `axis`
    says where the measurements run in a table.

    >>> print(un.weighted_mean([un.UValue(10, 1), un.UValue(13, 2)]))
    10.60 ± 0.89
    """
    if axis is None and are_default(weights, scatter) and (mean := direct.mean(xs)) is not None:
        return mean
    xs, weights = aligned(xs=xs, weights=weights)
    scatter = checked_scatter(scatter)
    data, unit = finite_data("xs", xs, weights)
    rows: UArray = lanes(data, axis)
    each: list[WeightsChoice] = [weights] * len(rows)
    if not (isinstance(weights, str) or callable(weights)):
        if isinstance(axis, int | np.integer) and np.shape(weights) == (data.shape[axis],):
            each = [relative_weights(weights, rows.shape[1:])] * len(rows)
        else:
            each = list(lanes(relative_weights(weights, data.shape), axis))
    is_plain_case = isinstance(weights, str) and weights in BY_ERRORS and scatter is not True
    if len(rows) > _REVIEWED and is_plain_case and _are_independent(rows):
        means = _all_at_once(rows, unit, weights, scatter)
    else:
        with gathered():
            means = as_array(
                [_mean(rows[k, :], unit, each[k], scatter, len(rows)) for k in range(len(rows))]
            )
    axes = axes_of(axis, data.ndim)
    shape = [length for k, length in enumerate(data.shape) if k not in axes]
    return units.attach(means.reshape(shape) if shape else means[0], unit)


def _mean(
    xs: UArray, unit: Unit, weights: WeightsChoice, scatter: ScatterChoice, count: int
) -> UValue:
    points = Points(np.zeros(xs.size), units.attach(xs, unit), weights, scatter, "xs")
    if points.weighting.method == "poisson":
        if not xs.value.any():
            return _mean_of_no_counts(points)
    elif (xs := points.y).size == 1 and scatter is not True:
        return xs[0]
    estimate = estimate_of(Polynomial(0), points, np.zeros(1))
    exact = xs[xs.u == 0] if estimate.weighs_by_errors and not estimate.added else xs[:0]
    if exact.size and np.ptp(exact.value):
        raise ValueError("xs has exact values that differ: give each its uncertainty")
    review(estimate, count)
    if exact.size and not estimate.adds_scatter:
        return exact[0]
    name = "counts" if estimate.counting_scatter else "scatter"
    return parameters_of(estimate, Naming([name], [unit], np.eye(1))).public[0]


def _mean_of_no_counts(points: Points) -> UValue:
    """Their total is one count of zero."""
    require_raw_counts(points)
    warn(too_few_counts(0))
    return counts(0) / points.size


def _are_independent(rows: UArray) -> bool:
    """Within each row, and with uncertainties that are known."""
    jacobian = lift(rows).jacobian
    for source, row, _ in jacobian.terms:
        if not isinstance(source, Inputs) or source.correlation is not None:
            return False
        if np.isfinite(source.metadata.dof).any() or type(row) is int:
            return False
    sources = [term.source for term in jacobian.terms]
    for term in jacobian.terms:
        if not np.diff(np.sort(term.rows(rows.size).reshape(rows.shape))).all():
            return False
    return len(set(sources)) == len(sources) and bool(np.all((rows.u > 0) & (rows.u < np.inf)))


def _all_at_once(
    rows: UArray, unit: Unit, weights: WeightsChoice, scatter: ScatterChoice
) -> UArray:
    shares = (rows.u.min(axis=1, keepdims=True) / rows.u) ** 2
    means: UArray = (rows * (shares / shares.sum(axis=1, keepdims=True))).sum(axis=1)
    chi2 = np.sum(((rows.value - means.value[:, None]) / rows.u) ** 2, axis=1)
    with gathered():
        for k in (int(chi2.argmax()), *range(_REVIEWED)):
            _mean(rows[k, :], unit, weights, scatter, len(rows))
    return means
