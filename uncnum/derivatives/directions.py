"""Directions in which correlated values move independently of each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Ints
from ..array.uarray import UArray, lift
from ..core import sparse
from ..core.inputs import upper_factor

_MOST_DECORRELATED = 2000  # values; the factor takes their cube in time
_TIED = 1e-6  # of its own u: the step for a value that later ones fix altogether


class Axis(NamedTuple):
    """One value moves by `u`, and each of the `others` by its share of that."""

    u: float
    step: float
    others: Ints = np.arange(0)
    shares: Floats = np.zeros(0)


def decorrelated_axes(x: UArray) -> list[Axis]:
    """Axis k moves element k by what later elements leave open of it, and earlier ones with it."""
    axes = [Axis(u, u) for u in x.u.tolist()]
    varying = np.flatnonzero((x.u > 0) & np.isfinite(x.u) & np.isfinite(x.value))
    if not 1 < len(varying) <= _MOST_DECORRELATED:
        return axes
    whitened = sparse.without_zeros(lift(x).jacobian.take(varying).rows().whitened())
    used, uses = np.unique(whitened.indices, return_counts=True)
    if uses.max() == 1:
        return axes
    sparse.require(len(varying) * len(used), "stepping correlated arguments")
    factor = upper_factor(whitened[:, used].toarray())
    for k, position in enumerate(varying.tolist()):
        u = float(factor[k, k])
        moved = np.flatnonzero(factor[:k, k])
        shares = factor[moved, k] / (u or 1.0)
        axes[position] = Axis(u, u or _TIED * axes[position].u, varying[moved], shares)
    return axes
