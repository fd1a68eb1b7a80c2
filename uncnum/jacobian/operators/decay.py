"""The operator of a running sum that forgets, at a rate which may change from step to step."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...aliases import Floats, Ints, Reals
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
        self.reach = int(np.max(np.arange(given.length) - firsts)) + 1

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
        return np.where(place <= row, np.exp(np.minimum(self._logs[row] - self._logs[place], 0)), 0)

    def first_read(self, rows: Ints) -> Ints:
        return rows - self.reach + 1

    def pairs_with(self, other: Operator) -> bool:
        return isinstance(other, Decay) and other.given.length == self.given.length

    def paired(self, other: Decay, links: Reals, lag: int, shift: int) -> Floats:
        """From the first place that both read on, each step multiplies by both of their factors."""
        length, ahead = self.given.length, max(lag - shift, 0)
        places = np.arange(length)
        first = np.minimum(places + ahead, length - 1)
        theirs = (np.clip(k, 0, length - 1) for k in (first + shift, places + lag))
        weights = self.entries(0, first, places) * other.entries(0, *theirs)
        entering = shifted(self.given.table(links) * weights, -ahead, length)
        both = Decay(self.given, self.factors * shifted(other.factors, shift, length))
        return both.apply(self.given.flat(entering))

    def pattern(self) -> Operator:
        return Decay(self.given, (self.factors > 0).astype(np.float64))
