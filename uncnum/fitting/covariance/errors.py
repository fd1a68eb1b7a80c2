"""The errors of the readings along one axis: those of each point alone, and the shared ones."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...aliases import Floats, Ints, Reals
from ...core import sparse
from ...core.inputs import Inputs
from ...jacobian.rows import Rows
from .joint import is_sampled
from .shared import SharedErrors

_SINGULAR = 1e-12  # an eigenvalue of a correlation matrix that is only round-off
FORMULA_POINTS = 4  # it takes more readings than this to show that a formula made u
_FORMULA_SAMPLE = 1000  # readings from which the formula is found; all are then held to it
_FORMULA_MISS = 1e-9  # of the range of u²
_EXACT_POWER = 1e-9  # by which an exponent may miss a whole or a half number


class Errors:
    """Of the readings along one axis. Matrices are whitened, with the columns of `rows`."""

    def __init__(self, rows: Rows, readings: Floats) -> None:
        self._rows, self._readings = rows, readings
        weighted = sparse.without_zeros(rows.weighted())
        self.stated = rows.decorrelate(weighted)
        is_alone = sparse.is_alone(weighted)
        self._alone = sparse.keep(weighted, is_alone)
        self.has_own = 2 * int(np.count_nonzero(sparse.lengths(self._alone))) > len(readings)
        self._shared = None
        if not is_alone.all():
            shared, own = sparse.keep(weighted, ~is_alone), sparse.row_norms(self._alone)
            self._shared = SharedErrors(shared, readings, own, self.has_own)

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
        return own if self._shared is None else np.hypot(own, self._shared.noise_u)

    def growth(self, scale: Floats) -> Floats:
        """Each scaled point's covariance with its own u², where that is known.

        An input with the effect e adds 2e³·du/dx if a formula made its u from its value x. If the
        reading y is a product of powers p of its inputs, as a ratio is, 2(u⁴ − Σe⁴/p)/y is added.
        """
        effects, ends = sparse.multiplied(self._alone, scale).data, self._alone.indptr
        found = sparse.reduce_rows(np.add, 2 * effects**3 * self._per_own_error(slope_of_u), ends)
        per_u = self._per_own_error(lambda block: block.values / block.u)
        powers = sparse.divided(self._alone, self._readings).data * per_u
        is_power = (np.abs(2 * powers - np.rint(2 * powers)) < _EXACT_POWER) & (abs(powers) > 0.25)
        if not is_power.all() or (np.all(np.rint(2 * powers) == 2) and len(powers) == len(scale)):
            return found
        squares, fourths = (
            sparse.reduce_rows(np.add, part, ends) for part in (effects**2, effects**4 / powers)
        )
        return found + np.nan_to_num(2 * (squares**2 - fourths) / (self._readings * scale))

    def shared_inputs(self) -> list[Inputs]:
        """The blocks that reach the readings only as shared errors, such as a blank or a gain."""
        if self._shared is None:
            return []
        space = self._rows.space
        own = set(space.owners(self._alone.indices).tolist())
        reaching = set(space.owners(sparse.without_zeros(self._rows.matrix).indices).tolist())
        return [space.blocks[k] for k in sorted(reaching - own)]

    @property
    def dof(self) -> float:
        """The fewest degrees of freedom among the uncertainties that the scatter is tested by."""
        if self.has_own:
            return float(self.own_dof(joint=True).min())
        return min(float(np.min(block.metadata.dof)) for block in self._rows.space.blocks)

    def own_dof(self, joint: bool = False) -> Floats:
        """Of each point's own u. Without `joint`, one scale for several points is left out."""

        def dof_of(block: Inputs) -> Reals:
            is_one_scale = block.metadata.joint and not is_sampled(block)
            return np.inf if is_one_scale and not joint else block.metadata.dof

        dof = self._per_own_error(dof_of)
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
        return self._with(self._shared.for_weights(fitted))

    def _with(self, shared: sparse.Matrix) -> sparse.Matrix:
        return self._rows.decorrelate(self._alone + shared)


def _unshared_part(block: Inputs) -> Reals:
    """Of each input's u, the share that the others of its block cannot account for."""
    if block.correlation is None:
        return 1.0
    sizes, vectors = np.linalg.eigh(block.correlation)
    return 1.0 if sizes[0] < _SINGULAR else np.sum(vectors**2 / sizes, axis=1) ** -0.5


def slope_of_u(block: Inputs) -> Reals:
    """By the reading, if u² is a quadratic in its size, as from rel=, √N or a data sheet."""
    if block.metadata.distribution == "poisson":
        return np.where(block.values > 0, 0.5 / block.u, 0.0)
    values, u = np.ravel(block.values), np.ravel(block.u)
    if block.correlation is not None or u.size <= FORMULA_POINTS or not np.ptp(u) > 0:
        return 0.0
    size, variance = np.abs(values) / np.abs(values).max(), (u / u.max()) ** 2
    sample = slice(None, None, len(size) // _FORMULA_SAMPLE + 1)
    sizes, first = np.unique(size[sample], return_index=True)
    if len(sizes) <= FORMULA_POINTS or not np.isfinite(size + variance).all():
        return 0.0
    centre, span = sizes.mean(), np.ptp(sizes)
    at = (size - centre) / span
    formula = np.polyfit((sizes - centre) / span, variance[sample][first], 2)
    if np.abs(np.polyval(formula, at) - variance).max() > _FORMULA_MISS * np.ptp(variance):
        return 0.0
    by_size = np.polyval(np.polyder(formula), at) / span / (2 * np.sqrt(variance))
    return np.where(u > 0, by_size * np.sign(values) * u.max() / np.abs(values).max(), 0.0)
