"""Weighting data by the inverse of their covariance."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Reals
from ...core import sparse

# A point or a combination with no uncertainty gets this much, relative to the others. All weights
# give a valid estimate, whose uncertainty is then propagated exactly.
_FLOOR = 1e-6


def _own_and_shared(whitened: sparse.Matrix) -> tuple[Floats, sparse.Matrix | None]:
    """Each point's u from columns that it alone has, and the columns that points share, if any."""
    whitened = sparse.without_zeros(whitened)
    uses = np.bincount(whitened.indices, minlength=whitened.shape[1])
    if uses.max(initial=0) <= 1:
        return sparse.row_norms(whitened), None
    own = sparse.row_norms(sparse.keep(whitened, uses[whitened.indices] == 1))
    return own, whitened[:, np.flatnonzero(uses > 1)]


class Weights:
    """The inverse of the covariance W·Wᵀ + diag(extra²), as Tᵀ·T.

    T is (1 − V·diag(shrink)·Vᵀ)/scale, so independent points with a few shared errors cost linear
    time.
    """

    def __init__(self, whitened: sparse.Matrix, extra: Reals = 0.0) -> None:
        count, width = whitened.shape[0], 0
        own = total = np.broadcast_to(extra, count)
        if whitened.nnz:
            own, shared = _own_and_shared(whitened)
            own = np.hypot(own, extra) if np.any(extra) else own
            width = 0 if shared is None else shared.shape[1]
            total = np.hypot(own, sparse.row_norms(shared)) if width else own
        if not total.any():
            total = own = np.ones(count)
        if total.min() < _FLOOR**2 * total.max():
            typical = np.median(total[total > 0])
            certain = total < _FLOOR**2 * typical  # such as the first point of y - y[0]
            total = np.where(certain, _FLOOR * typical, total)
            own = np.where(certain, total, own)
        sparse.require(count * min(count, width), "weighting correlated data")
        self._scale: Floats = total
        self._shrink = np.zeros(0)
        if width >= count:
            unit = sparse.divided(shared, total)
            correlation = sparse.product(unit, unit.T.tocsr()).toarray()
            np.fill_diagonal(correlation, 1.0)
            sizes, self._vectors = np.linalg.eigh(correlation)
            self._shrink = 1 - 1 / np.sqrt(np.maximum(sizes, _FLOOR**2))
        elif width and shared is not None:
            self._scale = np.maximum(own, _FLOOR * total)
            self._vectors, sizes, _ = np.linalg.svd(shared.toarray() / self._scale[:, None], False)
            self._shrink = 1 - 1 / np.hypot(1, sizes)

    @classmethod
    def by_u(cls, u: Floats) -> Weights:
        return cls(sparse.empty(len(u), 0), u)

    @classmethod
    def of_positive(cls, u: Floats) -> Weights:
        """With no floor under u, however small it is."""
        made = cls.__new__(cls)
        made._scale, made._shrink = u, np.zeros(0)
        return made

    def _decorrelate(self, columns: Floats) -> Floats:
        if not len(self._shrink):
            return columns
        return np.asarray(columns - self._vectors @ (self._shrink * (columns.T @ self._vectors)).T)

    def whiten(self, columns: Floats) -> Floats:
        """T·columns"""
        return self._decorrelate((columns.T / self._scale).T)

    def whiten_adjoint(self, columns: Floats) -> Floats:
        """Tᵀ·columns"""
        return (self._decorrelate(columns).T / self._scale).T

    def unwhiten(self, columns: Floats) -> Floats:
        """T⁻¹·columns"""
        if len(self._shrink):
            grow = self._shrink / (1 - self._shrink)
            columns = columns + self._vectors @ (grow * (columns.T @ self._vectors)).T
        return (columns.T * self._scale).T

    def trace(self) -> float:
        """Of the inverse of the covariance."""
        diagonal = np.ones(len(self._scale))
        if len(self._shrink):
            diagonal -= self._vectors**2 @ (self._shrink * (2 - self._shrink))
        return float(np.sum(diagonal / self._scale**2))

    def leftover(self, design: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """Whitened: an orthonormal basis of the design, and what it leaves of the residuals."""
        basis, misfit = np.linalg.qr(self.whiten(design))[0], self.whiten(residuals)
        return basis, misfit - basis @ (basis.T @ misfit)

    def unexplained(self, design: Floats, residuals: Floats) -> float:
        """The least weighted sum of squares that any step along the design's columns leaves."""
        return float(np.sum(self.leftover(design, residuals)[1] ** 2))

    def estimator(self, design: Floats) -> Floats:
        """The step along each of the design's columns, per residual: one column for each."""
        basis, triangle = np.linalg.qr(self.whiten(design))
        return np.asarray(np.linalg.solve(triangle, self.whiten_adjoint(basis).T).T)
