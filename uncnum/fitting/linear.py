"""Least squares with any design matrix, and with a restraint on the parameters."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import numpy as np

from .. import units
from ..aliases import Floats, Uncertain
from ..array.uarray import UArray, as_array, lift
from ..core import checks
from ..interop.containers import kind_of
from ..interop.labels import aligned, is_labelled
from ..operands import holds_uncertain, plain, uncertain
from ..pickling import stored
from ..scalar.value import UValue
from ..units import Unit
from .fitted import Fit
from .parameters import Naming
from .points import Points, ScatterChoice
from .poisson import estimate_of
from .regression import rank_of

if TYPE_CHECKING:
    from ..interop.protocols import PandasTable
    from .points import WeightsChoice


@stored
class Linear(NamedTuple):
    """params·x, where x has a row for each predictor. With `has_offset`, a last row is added."""

    has_offset: bool = False

    @property
    def is_linear(self) -> bool:
        return True

    def value(self, x: Floats, params: Floats) -> Floats:
        return params @ x[:-1] + x[-1] if self.has_offset else params @ x

    def by_params(self, x: Floats, params: Floats) -> Floats:
        return x[: len(params)].T

    def by_x(self, x: Floats, params: Floats) -> Floats:
        raise ValueError("a fit of several predictors has no one slope")

    def predict(self, x: Uncertain, params: Sequence[UValue]) -> Uncertain:
        """Here `x` is a row of the design matrix, or several."""
        if x.shape[-1:] != (len(params),):
            raise ValueError(
                f"x must be a row of {len(params)} predictors, as those of A are, or a table of "
                f"such rows; it has shape {x.shape}"
            )
        y: Uncertain = as_array(x) @ as_array(list(params))
        return y


@dataclass(frozen=True, repr=False, eq=False)
class LinearFit(Fit):
    _has_names: bool = False  # which came from the columns of a DataFrame

    def _predictors(self, x: object) -> Uncertain:
        return super()._predictors(_in_order("x", x, self._names) if self._has_names else x)


def _is_of_pandas(x: object) -> TypeGuard[PandasTable]:
    return kind_of(x) in ("series", "frame")


def _in_order(name: str, x: object, columns: Sequence[str]) -> object:
    """A row or a table that is labelled, with its entries in the order of A's columns."""
    if not _is_of_pandas(x):
        return x
    given = [str(label) for label in x.axes[-1]]
    if given == list(columns):
        return x
    if sorted(given) != sorted(set(columns)):
        raise ValueError(
            f"{name} has the labels {given}, and the columns of A are {list(columns)}: give it "
            "those, or pair them by position with .values"
        )
    return x.take(np.array([given.index(column) for column in columns]), axis=x.ndim - 1)


def _first_column(A: object) -> object:
    """With the labels of A's rows, which pair with those of y."""
    if kind_of(A) == "frame" and callable(columns := getattr(A, "items", None)):
        return next(iter(columns()))[1]
    if is_labelled(A) and A.ndim == 2 and isinstance(columns := A.T, Iterable):  # a DataArray
        return next(iter(columns))
    return A


class Restraint(NamedTuple):
    """row·params = value. It is solved for the parameter `pivot`, and the others are fitted."""

    row: Floats
    value: UValue
    pivot: int

    def reduced(self, design: Floats) -> tuple[Floats, Floats]:
        """The design of the other parameters, and the change of y per unit of `value`."""
        per_value = design[:, self.pivot] / self.row[self.pivot]
        return np.delete(design - np.outer(per_value, self.row), self.pivot, axis=1), per_value

    def completed(self, others: UArray) -> list[UValue]:
        fixed = (self.value - np.delete(self.row, self.pivot) @ others) / self.row[self.pivot]
        return [*others[: self.pivot], fixed, *others[self.pivot :]]


def _restraint(given: object, count: int, columns: Sequence[str], unit: Unit) -> Restraint:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise TypeError("restraint must be a pair (row, value), such as ([1, 1, 0, 0], 0.41)")
    name = "the restraint's row"
    row, row_unit = plain(_in_order(name, given[0], columns) if columns else given[0], name)
    if row.shape != (count,):
        raise ValueError(f"{name} needs an entry for each of A's {count} columns, not {row.shape}")
    checks.finite(name, row)
    if not row.any():
        raise ValueError(f"the restraint fixes nothing, since {name[4:]} is all zeros")
    if count == 1:
        raise ValueError("the restraint fixes the only parameter, so there is nothing to fit")
    value, own = uncertain(given[1], "the restraint's value")
    if not isinstance(value, UValue) or not np.isfinite([value.value, value.u]).all():
        raise ValueError("the restraint's value must be one finite number, plain or uncertain")
    wanted = unit if row_unit is None else units.product(unit, row_unit)
    value = units.convert("the restraint's value", value, own, wanted)
    return Restraint(row, value, int(np.abs(row).argmax()))


def _design(A: object) -> tuple[Floats, Unit]:
    if holds_uncertain(A):
        raise TypeError(
            "A must be plain numbers. Pass its values; for one uncertain predictor, use fit_line, "
            "fit_polynomial or fit_curve"
        )
    design, unit = plain(A, "A")
    if design.ndim not in (1, 2) or not design.size:
        raise ValueError(
            "A must have a row for each y and a column for each parameter, not shape "
            f"{design.shape}"
        )
    design = design.reshape(len(design), -1)
    checks.finite("A", design.T)
    return design, unit


def _require_full_rank(design: Floats, free: Floats) -> None:
    """`free` is the design of the parameters that a restraint leaves, or else `design` itself."""
    count, rank = design.shape[1], rank_of(design)
    if free is design and rank < count:
        raise ValueError(
            f"A does not have full rank: its {count} columns fix only {rank} combinations of the "
            "parameters. Drop a column that the others make up, add rows, or, if the data are "
            "differences, hold one parameter or a sum of them with restraint=(row, value)"
        )
    if free is not design and rank < count - 1:
        raise ValueError(
            f"A has rank {rank} for {count} parameters, and one restraint cannot give it full "
            "rank: add rows that link all the parameters"
        )
    # Round-off in the reduction must not pass for a column, so the rank is that of both together.
    if free is not design and rank < count and rank_of(free, np.abs(design).max()) < count - 1:
        raise ValueError(
            "the restraint fixes nothing that the data do not, so A still lacks full rank: "
            "restrain one parameter or a sum of them, rather than a difference"
        )


def fit_linear(
    A: object,
    y: object,
    *,
    restraint: tuple[object, object] | None = None,
    weights: WeightsChoice = "auto",
    scatter: ScatterChoice = "auto",
) -> LinearFit:
    """The parameters for which A @ params is closest to y, as `fit_line` does.

    `A` has a row for each y. No constant is added: give it a column of ones for that.
    `restraint=(row, value)` holds row @ params at `value`, which may be uncertain.

    >>> differences = [[1, -1, 0], [1, 0, -1], [0, 1, -1]]
    >>> standard = un.UValue(0.50, 0.02)
    >>> fit = un.fit_linear(differences, [0.31, -0.18, -0.52], restraint=([1, 0, 0], standard))
    >>> print(*fit.params, sep=", ")
    0.500 ± 0.020, 0.180 ± 0.024, 0.690 ± 0.024
    """
    design, x_unit = _design(A)
    is_frame, count = kind_of(A) == "frame", design.shape[1]
    columns = [str(name) for name in getattr(A, "columns", ())] if is_frame else []
    _, y, weights = aligned(A=_first_column(A), y=y, weights=weights)
    found, y_unit = uncertain(y, "y")
    if found.shape != (len(design),):
        raise ValueError(f"A has {len(design)} rows, so y needs as many, not shape {found.shape}")
    is_constant = (np.ptp(design, axis=0) == 0) & design.any(axis=0)
    per_x = units.product(y_unit, x_unit, -1)
    own_units = [y_unit if level and x_unit is None else per_x for level in is_constant]
    names = columns or [f"p{k}" for k in range(count)]
    if restraint is None:
        _require_full_rank(design, design)
        points = Points(units.attach(design.T, x_unit), y, weights, scatter)
        estimate = estimate_of(Linear(), points, np.zeros(count))
        fit = LinearFit._of(estimate, Naming(names, own_units, np.eye(count)), is_constant.any())
        return replace(fit, _has_names=is_frame)

    held = _restraint(restraint, count, columns, per_x)
    free, per_value = held.reduced(design)
    _require_full_rank(design, free)
    rows = np.vstack([free.T, per_value * held.value.value])
    points = Points(units.attach(rows, x_unit), y, weights, scatter)
    estimate = estimate_of(Linear(has_offset=True), points, np.zeros(count - 1))
    kept = [k for k in range(count) if k != held.pivot]
    naming = Naming([names[k] for k in kept], [own_units[k] for k in kept], np.eye(count - 1))
    fit = LinearFit._of(estimate, naming, is_constant.any())
    others = as_array(list(fit._own))
    if lift(held.value).jacobian.varies:  # a change of the value acts as one of y does
        by_y = estimate.found.design.root @ estimate.found.estimator().T
        others = others - by_y @ per_value[points.kept] * (held.value - held.value.value)
    own = held.completed(others)
    params = tuple(map(units.attach, own, own_units))
    return replace(fit, params=params, _own=own, _names=names, _curve=Linear(), _has_names=is_frame)
