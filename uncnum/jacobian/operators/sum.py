"""The operator of sums along an axis."""

from __future__ import annotations

import numpy as np

from ...aliases import Floats, Reals
from .base import Grid, Index, Operator


class Sum(Operator):
    kind = "sum"

    def __init__(self, given: Grid) -> None:
        super().__init__(given, 1)

    def matvec(self, table: Floats) -> Floats:
        return np.add.reduce(table, -1, keepdims=True)

    def rmatvec(self, table: Floats) -> Floats:
        return table

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        return 1.0
