"""The errors of data, sorted by how they may be used in weighting.

An error that many points share is often a gain, whose size at each point follows that point's
own noise. Least squares would explain the noise by it, and shrink the result (Peelle's puzzle).
So such an error steers the weights only as an offset and a gain at the fitted values, and not at
all if every point has it. It is always propagated in full.

Each class of errors fades into the next, so that no result jumps with the data.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..aliases import Floats, Ints, Reals
from ..core import sparse
from ..core.inputs import Inputs
from ..jacobian.rows import Rows

_ABSENT = 1e-6  # of an error's largest effect: a point with less does not share it
_TIED = 1e-4  # of an error's effect: readings closer than this cannot show that it is a gain
_FORMULA_POINTS = 4  # it takes more readings than this to show that a formula made u
_FORMULA_SAMPLE = 1000  # readings from which the formula is found; all are then held to it
_FORMULA_MISS = 1e-9  # of the range of u²
# Each pair is where a weight begins to taper from 1, and where it reaches 0.
_GAIN = (0.21, 0.3)  # a relative uncertainty. A steeper error is itself the cause of the spread.
_CLOSE = (0.01, 0.04)  # the share of an error's squares that a gain or an offset leaves over
_BROAD = (0.05, 0.25)  # the same for each degree of freedom. One point's own error scores 1.
_OUTLYING = (25, 100)  # a point's squared miss of an error's line, over that of the others
_OWN_LEFT = (1, 4)  # a point's own variance, over its squared miss of that line
_LEVEL = (1e-6, 1e-4)  # the share that an offset leaves over, for an error to count as one


def _taper(measure: Floats, limits: tuple[float, float]) -> Floats:
    return np.asarray(np.interp(np.nan_to_num(measure, nan=0.0), limits, (1.0, 0.0)))


class Errors:
    """Of the readings along one axis. Matrices are whitened, with the columns of `rows`."""

    def __init__(self, rows: Rows, readings: Floats) -> None:
        self._rows, self._readings = rows, readings
        weighted = sparse.without_zeros(rows.weighted())
        self.stated = rows.decorrelate(weighted)
        is_alone = sparse.is_alone(weighted)
        self._alone = sparse.keep(weighted, is_alone)
        self.has_own = 2 * np.count_nonzero(sparse.lengths(self._alone)) > len(readings)
        self._shared = (
            None
            if is_alone.all()
            else _Shared(sparse.keep(weighted, ~is_alone), readings, sparse.row_norms(self._alone))
        )

    def _per_own_error(self, field: Callable[[Inputs], Reals]) -> Floats:
        return Rows(self._rows.space, self._alone).per_entry(field)

    @cached_property
    def total(self) -> Floats:
        return sparse.row_norms(self.stated)

    @cached_property
    def is_independent(self) -> bool:
        return self._shared is None and not self._rows.space.correlated

    @cached_property
    def has_independent_part(self) -> bool:
        """Does any point have an error that is neither shared nor correlated?"""
        return bool(self._per_own_error(lambda block: block.correlation is None).any())

    @cached_property
    def own(self) -> Floats:
        """The u that each point has alone. Where few have any, it is all the u that weights."""
        if not self.has_own:
            return sparse.row_norms(self.for_weights(self._readings))
        alone = self._alone
        if self._rows.space.correlated:
            alone = sparse.with_data(alone, alone.data * self._per_own_error(_unshared_part))
        own = sparse.row_norms(alone)
        return own if self._shared is None else np.hypot(own, self._shared.baseline_u)

    def growth(self, scale: Floats) -> Floats:
        """Each scaled point's covariance with its own u², where a formula made u of a reading."""
        effects = sparse.multiplied(self._alone, scale).data
        terms = 2 * effects**3 * self._per_own_error(_slope_of_u)
        return sparse.reduce_rows(np.add, terms, self._alone.indptr)

    @property
    def dof(self) -> float:
        """The fewest degrees of freedom among the uncertainties that the scatter is tested by."""
        if self.has_own:
            return float(self.own_dof(joint=True).min())
        return min(float(np.min(block.metadata.dof)) for block in self._rows.space.blocks)

    def own_dof(self, joint: bool = False) -> Floats:
        """Of each point's own u. Without `joint`, one estimate for several points is left out."""
        dof = self._per_own_error(
            lambda block: np.inf if block.metadata.joint > joint else block.metadata.dof
        )
        if np.isinf(dof).all():
            return np.full(len(self._readings), np.inf)
        shares = sparse.divided(self._alone, sparse.row_norms(self._alone)).data ** 2
        with np.errstate(divide="ignore"):
            return 1 / sparse.reduce_rows(np.add, shares**2 / dof, self._alone.indptr)

    def exact_points(self) -> Ints:
        """Those with no uncertainty, unless that is by a tare or a ratio to them."""
        exact = np.flatnonzero(self.total == 0)
        is_reference = (
            len(exact) == 1 and self._shared is not None and self._shared.omits_only(exact[0])
        )
        has_input = np.any(self._rows.matrix[exact].data)  # one whose u was given as 0
        return exact[:0] if is_reference and not has_input else exact

    def at(self, fitted: Reals) -> sparse.Matrix:
        """With gains taken at the fitted values. The scatter is tested against these."""
        return self.stated if self._shared is None else self._with(self._shared.at(fitted))

    def shared_at(self, fitted: Reals) -> sparse.Matrix:
        """The same, without the errors that points have alone."""
        if self._shared is None:
            return sparse.empty(*self.stated.shape)
        return self._rows.decorrelate(self._shared.at(fitted))

    def for_weights(self, fitted: Reals) -> sparse.Matrix:
        """As `at`, less whatever else of a shared error might follow the noise."""
        if self._shared is None:
            return self.stated
        shared = self._shared
        return self._with(shared.smoothed(fitted) if self.has_own else shared.thinned(fitted))

    def _with(self, shared: sparse.Matrix) -> sparse.Matrix:
        return self._rows.decorrelate(self._alone + shared)


def _unshared_part(block: Inputs) -> Reals:
    """Of each input's u, the share that the others of its block cannot account for."""
    if block.correlation is None:
        return 1.0
    sizes, vectors = np.linalg.eigh(block.correlation)
    return 1.0 if sizes[0] < _ABSENT**2 else np.sum(vectors**2 / sizes, axis=1) ** -0.5


def _slope_of_u(block: Inputs) -> Reals:
    """By the reading, if u² is a quadratic in its size, as from rel=, √N or a data sheet."""
    values, u = np.ravel(block.values), np.ravel(block.u)
    if block.correlation is not None or u.size <= _FORMULA_POINTS or not np.ptp(u) > 0:
        return 0.0
    size, variance = np.abs(values) / np.abs(values).max(), (u / u.max()) ** 2
    sample = slice(None, None, len(size) // _FORMULA_SAMPLE + 1)
    sizes, first = np.unique(size[sample], return_index=True)
    if len(sizes) <= _FORMULA_POINTS or not np.isfinite(size + variance).all():
        return 0.0
    centre, span = sizes.mean(), np.ptp(sizes)
    at = (size - centre) / span
    formula = np.polyfit((sizes - centre) / span, variance[sample][first], 2)
    if np.abs(np.polyval(formula, at) - variance).max() > _FORMULA_MISS * np.ptp(variance):
        return 0.0
    by_size = np.polyval(np.polyder(formula), at) / span / (2 * np.sqrt(variance))
    return np.where(u > 0, by_size * np.sign(values) * u.max() / np.abs(values).max(), 0.0)


class _Shared:
    """Errors that affect several points, each seen as level + gain·(reading − mean reading)."""

    def __init__(self, weighted: sparse.Matrix, readings: Floats, own: Floats) -> None:
        self._shape, count = weighted.shape, len(readings)
        self._points, self._columns, effects = _padded(weighted, int(np.count_nonzero(readings)))
        self._which = (np.cumsum(np.bincount(self._columns) > 0) - 1)[self._columns]
        self._scale = np.zeros(self._which.max() + 1)
        np.maximum.at(self._scale, self._which, np.abs(effects))
        self._effects, self._readings = effects, readings[self._points]
        with np.errstate(all="ignore"):
            unit = effects / self._each(self._scale)
            self._member: Floats = unit**2 / (unit**2 + _ABSENT**2)
            in_baseline = self._baseline_points(unit, own[self._points] / self._each(self._scale))
            self._member -= in_baseline
            # A gain has no effect on a reading of zero, which shares it all the same.
            off_line = unit - self._line(unit)
            miss = off_line**2
            usual = self._each(self._mean(miss)) + _ABSENT**2
            self._member += (1 - self._member) * _taper(miss / usual, _OUTLYING)
            level, members = self._mean(unit), self._sum(self._member)
            whole, misfit, varying = (
                self._sum(self._member * part**2)
                for part in (unit, unit - self._line(unit), unit - self._each(level))
            )
            slope = self._slope(unit)
            is_gain = _taper(np.abs(slope), _GAIN) * _taper(misfit / varying, _CLOSE)
            everywhere = np.clip(members - (count - 1), 0, 1)
            everywhere = _taper(1 - everywhere, (0.01, 0.99))
            # Any two points lie on a line, so theirs must be nearly level, or the only two.
            pair = np.maximum(_taper(varying / whole, _CLOSE), everywhere * is_gain)
            beyond_two = np.clip(members - 2, 0, 1)
            per_dof = misfit / np.maximum(members - 2, 1) / ((whole - misfit) / 2)
            broad = beyond_two * _taper(per_dof, _BROAD) + (1 - beyond_two) * pair
        self._level, self._gain = level * self._scale, slope * is_gain * broad
        self._trend, self._broad = np.clip(slope, -1, 1), broad
        self._kept = 1 - everywhere * broad * (1 - _taper(varying / whole, _LEVEL))
        self._spare = np.count_nonzero(own) + self._kept.sum() - (count - 2)
        errors = self._matrix(np.nan_to_num(in_baseline * off_line) * self._each(self._scale))
        self.baseline_u: Floats = sparse.row_norms(errors)

    def _baseline_points(self, unit: Floats, own: Floats) -> Floats:
        """Points whose own error the others share, as those of a baseline's mean are.

        Such a point misses the others' line by more than they do, and than what it has left alone.
        """
        members, miss = self._each(self._sum(self._member)), (unit - self._line(unit)) ** 2
        run = self._centred(self._readings) / self._each(self._scale)
        leverage = (1 + run**2 / self._each(self._mean(run**2) + _TIED**2)) / members
        its_part = miss / np.maximum(1 - leverage, _ABSENT)
        rest = np.maximum(self._each(self._sum(self._member * miss)) - its_part, 0)
        is_outlier = 1 - _taper(
            its_part / (rest / np.maximum(members - 3, 1) + _ABSENT**2), _OUTLYING
        )
        exceeds_own = _taper(own**2 / miss, _OWN_LEFT)
        return self._member * np.clip(members - 3, 0, 1) * is_outlier * exceeds_own

    def _each(self, by_error: Floats) -> Floats:
        return np.asarray(by_error[self._which])

    def _sum(self, by_entry: Floats) -> Floats:
        return sparse.sum_by(self._which, by_entry, len(self._scale))

    def _mean(self, by_entry: Floats) -> Floats:
        return self._sum(self._member * by_entry) / self._sum(self._member)

    def _centred(self, by_entry: Floats) -> Floats:
        return by_entry - self._each(self._mean(by_entry))

    def _slope(self, unit: Floats) -> Floats:
        run = self._centred(self._readings) / self._each(self._scale)
        return np.asarray(self._mean(run * self._centred(unit)) / (self._mean(run**2) + _TIED**2))

    def _line(self, unit: Floats) -> Floats:
        run = self._centred(self._readings) / self._each(self._scale)
        return self._each(self._mean(unit)) + self._each(self._slope(unit)) * run

    def _matrix(self, effects: Floats) -> sparse.Matrix:
        entries = sparse.from_entries(effects, self._points, self._columns, self._shape)
        return sparse.without_zeros(entries)

    def _fitted(self, fitted: Reals) -> Floats:
        return np.broadcast_to(fitted, self._shape[0])[self._points]

    def _moved(self, fitted: Floats) -> Floats:
        return self._effects + self._member * self._each(self._gain) * (fitted - self._readings)

    def at(self, fitted: Reals) -> sparse.Matrix:
        return self._matrix(self._moved(self._fitted(fitted)))

    def smoothed(self, fitted: Reals) -> sparse.Matrix:
        at = self._fitted(fitted)
        level = self._level + self._gain * self._mean(at - self._readings)
        smooth = self._member * (self._each(level) + self._each(self._trend) * self._centred(at))
        smooth += (1 - self._member) * self._effects
        broad = self._each(self._broad)
        return self._matrix(
            self._each(self._kept) * (broad * smooth + (1 - broad) * self._moved(at))
        )

    def thinned(self, fitted: Reals) -> sparse.Matrix:
        """Where shared errors are the noise too, a gain goes only if enough of them stay."""
        kept = 1 - np.clip(self._spare, 0, 1) * (1 - self._kept)
        return self._matrix(self._each(kept) * self._moved(self._fitted(fitted)))

    def omits_only(self, point: int) -> bool:
        """Is there an error that every point has but this one?"""
        reached = (self._effects != 0) & (self._points != point)
        return bool(np.any(self._sum(reached.astype(float)) == self._shape[0] - 1))


def _padded(weighted: sparse.Matrix, nonzero_readings: int) -> tuple[Ints, Ints, Floats]:
    """The entries, with a zero wherever an error that reaches most points misses one."""
    points, columns, count = sparse.row_numbers(weighted), weighted.indices, weighted.shape[0]
    uses = np.bincount(columns)
    wide = np.flatnonzero((2 * uses > nonzero_readings) & (uses < count))
    sparse.require(len(wide) * count, "weighting correlated data")
    missed, which = np.nonzero(weighted[:, wide].toarray() == 0)
    return (
        np.concatenate([points, missed]),
        np.concatenate([columns, wide[which]]).astype(np.intp),
        np.concatenate([weighted.data, np.zeros(len(missed))]),
    )
