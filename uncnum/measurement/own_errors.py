"""The mean of readings that carry uncertainties already, such as an instrument's."""

from __future__ import annotations

import numpy as np

from ..aliases import Floats
from ..array.uarray import UArray, lift, result
from ..core import replay, sparse
from ..core.inputs import Inputs
from ..jacobian.jacobian import Jacobian
from ..jacobian.rows import Rows
from ..jacobian.sources import SparseRows
from ..jacobian.terms import Term
from ..scalar.value import UValue

_UNLIKELY = 0.01  # a chance below which a small scatter shows that errors did not vary
# The widest gap between readings, in their own u, of random errors and of a display's steps.
_GAPS = (2.0, 3.0)
_FLICKER = 1 / 3  # a display that shows two steps equally often has s² = 3u², and no bias


class OwnErrors:
    """Each reading's errors, split into those that it has alone and the shared ones.

    The repeats run along the last axis, and gaps count for nothing.
    """

    def __init__(self, readings: UArray) -> None:
        self._shape, self._present = readings.shape, ~np.isnan(readings.value)
        rows = lift(readings).jacobian.scaled(self._present).rows()
        is_uncorrelated = rows.per_entry(lambda block: block.correlation is None) != 0
        is_own = sparse.is_alone(rows.matrix) & is_uncorrelated
        self._own, self._shared = (
            Rows(rows.space, sparse.keep(rows.matrix, k)) for k in (is_own, ~is_own)
        )
        self._count = self._present.sum(axis=-1)
        each = self._own.uncertainties().reshape(self._shape)
        self.u: Floats = np.hypot.reduce(each, axis=-1) / np.sqrt(np.maximum(self._count, 1))
        # un.check has moved each reading by its own errors, which the scatter stands for here.
        space, moved = rows.space, replay.shifts()
        shifts = space.spread([moved.get(block, 0.0) / block.step for block in space.blocks])
        self.values: Floats = readings.value - (self._own.matrix @ shifts).reshape(self._shape)

    def main_input(self) -> Inputs | None:
        """The block that gives the most of them."""
        weighted, space = self._own.weighted(), self._own.space
        if not np.any(weighted.data):
            return None
        squares = (weighted.data / np.abs(weighted.data).max()) ** 2
        return space.blocks[int(np.bincount(space.owners(weighted.indices), squares).argmax())]

    def shared(self) -> UValue | UArray:
        """The mean of the shared errors, about zero."""
        size, length = int(np.prod(self._shape)), self._shape[-1]
        each = Jacobian(
            size, [Term(SparseRows(self._shared), None, 1.0)] if self._shared.matrix.nnz else []
        )
        means = each.mix(
            size // length, np.arange(size) // length, None, np.repeat(1 / self._count, length)
        )
        shared: UValue | UArray = result(np.zeros(self._shape[:-1]), means)
        return shared

    def not_in_scatter(self, s: Floats, effective: Floats) -> Floats:
        """What is left of their u, for a mean of so many readings with the scatter `s`.

        Errors that the scatter is too small to hold were the same each time, as rounding is on a
        steady display, and do not average away.
        """
        from scipy.special import chdtri

        dof = self._count - 1
        with np.errstate(all="ignore"):
            held = (s / self.u) ** 2
            gap = np.nanmax(np.diff(np.sort(self.values)), axis=-1) / self.u
            is_stepped = np.interp(gap, _GAPS, (0.0, 1.0))
            allowance = (dof / chdtri(dof, 1 - _UNLIKELY)) ** (
                1 - is_stepped
            ) * _FLICKER**is_stepped
            steady = np.maximum(1 - allowance * held, 0) * (1 - 1 / effective)
            left: Floats = self.u * np.sqrt(np.maximum(1 - held, 0) / effective + steady)
        return np.nan_to_num(left)
