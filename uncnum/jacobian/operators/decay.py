"""The operator of a running sum that forgets, at a rate which may change from step to step."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...aliases import Floats, Reals
from .base import Grid, Index, Operator, shifted

_FORGOTTEN = -45.0  # the logarithm of a weight that no longer counts


class Decay(Operator):
    """Result i is factors[i] times result i - 1, plus x[i]. The factors are from 0 to 1."""

    kind = "decay"
    stored = ("factors",)

    def __init__(self, given: Grid, factors: Floats) -> None:
        if factors.shape != (given.length,) or not np.all((factors >= 0) & (factors <= 1)):
            raise ValueError("there must be a factor from 0 to 1 for each place")
        super().__init__(given, given.length)
        self.factors = factors
        firsts = np.searchsorted(-self._logs, _FORGOTTEN - self._logs)
        self.bandwidth = int(np.max(np.arange(given.length) - firsts)) + 1
        self.lead = 1 - self.bandwidth

    @cached_property
    def _logs(self) -> Floats:
        return np.cumsum(np.log(np.maximum(self.factors, np.exp(2 * _FORGOTTEN))))

    def matvec(self, table: Floats) -> Floats:
        return self._solved(table, "N")

    def rmatvec(self, table: Floats) -> Floats:
        return self._solved(table, "T")

    def _solved(self, table: Floats, transposed: str) -> Floats:
        from scipy.linalg.lapack import dtbtrs

        length = self.given.length
        bands = np.array([np.ones(length), -shifted(self.factors, 1, length)])
        found: Floats = dtbtrs(bands, table.reshape(-1, length).T, "L", transposed, "U")[0]
        return found.T.reshape(table.shape)

    def entries(self, lane: Index, row: Index, place: Index) -> Reals:
        logs = np.minimum(self._logs[row] - self._logs[place], 0)
        return np.where((place <= row) & (logs >= _FORGOTTEN), np.exp(logs), 0)
