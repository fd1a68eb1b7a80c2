"""Points whose covariance was estimated from a few joint readings.

Weights from such a matrix fit its chance features, so the result is less sure than the matrix says.
With ν₀ degrees of freedom in the matrix and q in the residuals (Rao, 1967):

    V = V₀·(ν₀ + χ²)/(ν₀ − q),  with ν₀ − q degrees of freedom

Where the points have other errors too, q and χ² count by that matrix's share of the residuals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...aliases import Floats
from ...core import sparse
from ...core.inputs import Inputs
from ...jacobian.rows import Rows, Space
from .weights import Weights


class Joint(NamedTuple):
    """A block of inputs that were read together."""

    columns: slice
    dof: float
    used: int  # of its inputs
    points: int  # that it reaches

    def is_singular(self, residual_dof: int) -> bool:
        """Is there a combination of the residuals that its readings cannot show?"""
        return min(self.used - 1, self.points - 1, residual_dof) >= self.dof

    def share(self, rows: sparse.Matrix, weights: Weights, basis: Floats) -> float:
        """q, the degrees of freedom of the residuals that it accounts for."""
        whitened = weights.whiten(rows[:, self.columns].toarray())
        return float(np.sum((whitened - basis @ (basis.T @ whitened)) ** 2))

    def inflation(self, q: float, chi2: float) -> tuple[float, float]:
        """V/V₀, and the degrees of freedom of V."""
        left = max(self.dof - q, min(self.dof, 1.0) / 2)
        return (self.dof + chi2) / left, left


def is_sampled(block: Inputs) -> bool:
    """Are its correlations estimates? Those of a fit's parameters follow from the design."""
    metadata = block.metadata
    is_estimated = metadata.joint and metadata.pool is None and np.isfinite(metadata.dof).all()
    return bool(is_estimated and block.correlation is not None)


def joint_blocks(space: Space, matrices: list[sparse.Matrix]) -> list[Joint]:
    """Those that reach several points. There is a matrix for each axis."""
    blocks = [block for block in space.correlated if is_sampled(block)]
    if not blocks:
        return []
    rows = Rows(space, sparse.without_zeros(sum(map(abs, matrices))))
    by_input = sparse.without_zeros(rows.weighted()).tocsc()
    found = []
    for block in blocks:
        start = space.start_of[block]
        ends = by_input.indptr[start : start + block.size + 1]
        points = len(np.unique(by_input.indices[ends[0] : ends[-1]]))
        if points > 1:
            columns, used = slice(start, start + block.size), int(np.count_nonzero(np.diff(ends)))
            found.append(Joint(columns, float(block.metadata.dof), used, points))
    return found
