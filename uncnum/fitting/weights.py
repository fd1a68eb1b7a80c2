"""Weighting data by the inverse of their covariance, and the weighted mean."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray
from ..core import checks
from ..core.checks import Floats
from ..jacobian import sparse
from ..operands import uncertain
from ..report.results import rows_of
from ..signatures import summariser

# A point or a combination with no uncertainty gets this much, relative to the others. Any weights
# give a valid estimate, whose uncertainty is then propagated exactly.
_FLOOR = 1e-6


def own_and_shared(whitened: sparse.Matrix) -> tuple[Floats, sparse.Matrix]:
    """Each point's u from inputs that it alone has, and the columns that points share."""
    whitened = sparse.without_zeros(whitened)
    uses = np.bincount(whitened.indices, minlength=whitened.shape[1])
    own = sparse.row_norms(sparse.keep(whitened, uses[whitened.indices] == 1))
    return own, whitened[:, np.flatnonzero(uses > 1)]


def at_fitted(whitened: sparse.Matrix, measured: Floats, fitted: Any) -> sparse.Matrix:
    """The rows, with shared gain errors taken at the fitted values and not the measured ones.

    A gain error that follows the readings' own noise lets least squares explain that noise by
    shrinking the whole result (Peelle's puzzle). Such an error shows as a column that is a
    straight-line function of the readings. If all points share it, it favours none of them, and
    is left out of the weights.
    """
    whitened = sparse.without_zeros(whitened)
    uses = np.bincount(whitened.indices, minlength=whitened.shape[1])
    shared = np.flatnonzero(uses[whitened.indices] > 1)
    if not len(shared):
        return whitened
    points = sparse.row_numbers(whitened)[shared]
    _, columns = np.unique(whitened.indices[shared], return_inverse=True)
    counts = uses[uses > 1]

    def sums(numbers: Floats) -> Floats:
        return sparse.sum_by(columns, numbers, len(counts))[columns]

    def centred(numbers: Floats) -> Floats:  # any two points lie on a line, so those need more
        return np.asarray(
            numbers - np.where(counts[columns] > 2, sums(numbers) / counts[columns], 0)
        )

    errors, readings = whitened.data[shared], measured[points]
    with np.errstate(all="ignore"):
        size = np.abs(readings).max()
        rise, run = centred(errors), centred(readings / size)
        gain = sums(rise * run) / sums(run * run)
        is_gain = sums(np.abs(rise - gain * run)) < 1e-12 * sums(np.abs(errors))
        everywhere = counts[columns] >= np.count_nonzero(measured)
        target = np.where(everywhere, 0.0, np.broadcast_to(fitted, measured.shape)[points])
        shift = gain * (target - readings) / size
    data, moved = whitened.data.copy(), errors + np.where(is_gain, shift, 0.0)
    data[shared] = np.where(np.abs(moved) > 1e-6 * np.abs(errors), moved, 0.0)  # not round-off
    return sparse.with_data(whitened, data)


def differ(a: sparse.Matrix, b: sparse.Matrix) -> bool:
    return a is not b and bool((a != b).nnz)


class Weights:
    """The inverse of the covariance W·Wᵀ, as Tᵀ·T with T = (1 − V·diag(shrink)·Vᵀ)/scale.

    Independent points with a few shared errors cost linear time.
    """

    def __init__(self, whitened: sparse.Matrix) -> None:
        own, shared = own_and_shared(whitened)
        count, width = shared.shape
        total = np.hypot(own, sparse.row_norms(shared)) if width else own
        if not total.any():
            total = own = np.ones(count)
        typical = np.median(total[total > 0])
        certain = total < _FLOOR**2 * typical  # such as the first point of y - y[0]
        total = np.where(certain, _FLOOR * typical, total)
        own = np.where(certain, total, own)
        sparse.require(count * min(count, width), "weighting correlated data")
        if width < count:
            self._scale = np.maximum(own, _FLOOR * total) if width else total
            self._vectors, sizes, _ = np.linalg.svd(shared.toarray() / self._scale[:, None], False)
            self._shrink = 1 - 1 / np.hypot(1, sizes)
        else:
            self._scale = total
            unit = sparse.divided(shared, total)
            correlation = sparse.product(unit, unit.T.tocsr()).toarray()
            np.fill_diagonal(correlation, 1.0)
            sizes, self._vectors = np.linalg.eigh(correlation)
            self._shrink = 1 - 1 / np.sqrt(np.maximum(sizes, _FLOOR**2))

    def _turn(self, columns: Floats) -> Floats:
        if not len(self._shrink):
            return columns
        return np.asarray(columns - self._vectors @ (self._shrink * (columns.T @ self._vectors)).T)

    def whiten(self, columns: Floats) -> Floats:
        """T·columns"""
        return self._turn((columns.T / self._scale).T)

    def back(self, columns: Floats) -> Floats:
        """Tᵀ·columns"""
        return (self._turn(columns).T / self._scale).T


def finite_data(name: str, data: Any) -> tuple[UArray, Any]:
    array, unit = uncertain(data, name)
    if not isinstance(array, UArray) or not array.size:
        raise ValueError(f"{name} must be a list or an array of values")
    checks.finite(name, array.value, array.u)
    return array, unit


@summariser
def weighted_mean(xs: Any) -> Any:
    """The best linear estimate from several measurements of one quantity.

    The weights come from the full covariance, and the result stays correlated with its data.

    >>> print(un.weighted_mean([un.UValue(10, 1), un.UValue(13, 2)]))
    10.60 ± 0.89
    """
    data, unit = finite_data("xs", xs)
    data = data.ravel()
    certain = data[data.u == 0]
    if certain.size:
        if np.ptp(certain.value):
            raise ValueError("xs has exact values that differ: give each its uncertainty")
        return units.attach(certain[0], unit)
    rows = rows_of(data).whitened()

    def shares_by(covariance_root: sparse.Matrix) -> Floats:
        weights = Weights(covariance_root)
        shares = weights.back(weights.whiten(np.full(data.size, data.u.min())))
        return np.asarray(shares / shares.sum())

    first = at_fitted(rows, data.value, np.median(data.value))
    shares = shares_by(first)
    second = at_fitted(rows, data.value, data.value @ shares)
    if differ(first, second):
        shares = shares_by(second)
    return units.attach(data @ shares, unit)
