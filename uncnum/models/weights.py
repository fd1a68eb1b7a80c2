"""Weighting data by the inverse of their covariance, and the weighted mean."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray
from ..core import sparse
from ..core.checks import Floats
from ..measurement.results import rows_of
from ..operands import uncertain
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
        total = np.where(total > 0, total, _FLOOR * total[total > 0].min())
        sparse.require(count * min(count, width), "weighting correlated data")
        if width < count:
            self._scale = np.maximum(own, _FLOOR * total) if width else total
            self._vectors, sizes, _ = np.linalg.svd(shared.toarray() / self._scale[:, None], False)
            self._shrink = 1 - 1 / np.hypot(1, sizes)
        else:
            self._scale = total
            unit = sparse.with_data(shared, shared.data / np.repeat(total, sparse.lengths(shared)))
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
    usable = np.isfinite(array.value) & np.isfinite(array.u)
    if not usable.all():
        position = np.argwhere(~usable)[0, -1]
        raise ValueError(f"{name} has a NaN or infinity at position {position}: remove it first")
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
    weights = Weights(rows_of(data).whitened())
    direction = weights.whiten(np.full(data.size, data.u.min()))
    shares = weights.back(direction)
    return units.attach(data @ (shares / shares.sum()), unit)
