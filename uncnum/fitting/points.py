"""The data of a fit, checked, and the user's choice of how to weight them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray, lift
from ..core import checks, sparse
from ..interop import containers
from ..interop.labels import aligned, is_labelled
from ..jacobian.rows import Rows, align
from ..measurement.times import in_seconds
from ..operands import holds_uncertain, plain, strip, uncertain
from ..pickling import pickled_from
from ..report.results import rows_of
from ..units import Unit
from .covariance.errors import Errors

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    WeightsChoice: TypeAlias = (
        Literal["auto", "equal", "own", "full"] | ArrayLike | Callable[[Floats], ArrayLike]
    )
ScatterChoice: TypeAlias = bool | Literal["auto"]


def finite_data(name: str, data: object) -> tuple[UArray, Unit]:
    array, unit = uncertain(data, name)
    if not isinstance(array, UArray) or not array.size:
        raise ValueError(f"{name} must be a list or an array of values")
    checks.finite(name, array.value, array.u)
    return array, unit


def checked_scatter(given: ScatterChoice) -> ScatterChoice:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    checks.one_of("scatter, if not True or False,", given, ("auto",))
    return given


def relative_weights(given: object, shape: tuple[int, ...], name: str = "weights") -> Floats:
    if holds_uncertain(given):
        raise TypeError(f"{name} must be plain numbers: pass their .value")
    numbers = plain(given, name)[0]
    checks.broadcast(name, numbers, shape)
    if not np.all(is_sound := (numbers > 0) & np.isfinite(numbers)):
        fault = checks.first_fault(is_sound, numbers, given)
        raise ValueError(
            f"{name} must be positive and finite, not {fault}: leave that point out, or put a "
            "floor under the weights' variance"
        )
    return np.broadcast_to(numbers, shape)


class Weighting:
    """`method` is one of the four names, "given" for an array, or "function"."""

    def __init__(self, weights: WeightsChoice, count: int, y_unit: Unit) -> None:
        self.function: Callable[[Floats], Floats] | None = None  # gives `spread`
        self.first_spread = np.ones(count)
        if isinstance(weights, str):
            checks.one_of("weights, if text,", weights, ("auto", "equal", "own", "full"))
            self.method = weights
        elif callable(weights):
            self.method, self.function = "function", partial(_spread_by, weights, y_unit)
        else:
            self.method, self.first_spread = "given", relative_weights(weights, (count,)) ** -0.5

    @property
    def is_by_errors(self) -> bool:
        return self.method in ("auto", "own", "full")

    def spread(self, fitted: Floats) -> Floats:
        """The relative size of the scatter at these fitted values."""
        return self.first_spread if self.function is None else self.function(fitted)


@pickled_from()
def _spread_by(weights: Callable[[Floats], object], unit: Unit, fitted: Floats) -> Floats:
    found = weights(units.attach(fitted.copy(), unit))
    return relative_weights(found, fitted.shape, "the weights at the fitted values") ** -0.5


class Points:
    def __init__(
        self,
        x: object,
        y: object,
        weights: WeightsChoice,
        scatter: ScatterChoice,
        y_name: str = "y",
    ) -> None:
        self.scatter = checked_scatter(scatter)
        if isinstance(x, list | tuple) and any(map(is_labelled, x)):  # one for each predictor
            y, *x = aligned(y=y, **{f"x[{k}]": row for k, row in enumerate(x)})
        x, y, weights = aligned(x=x, y=y, weights=weights)
        self.clock = None
        if (timed := in_seconds(x)) is not None:
            unit = strip(y)[1]
            x, self.clock = units.attach(timed[0], unit and units.as_unit("second", unit)), timed[1]
        (self.x, self.x_unit), (self.y, self.y_unit) = finite_data("x", x), finite_data(y_name, y)
        self.size, self.y_name, self._labels = self.y.size, y_name, y
        if self.y.ndim != 1 or self.x.shape[-1] != self.size:
            raise ValueError(
                f"x and y must be of equal length; they are {self.x.shape} and {self.y.shape}"
            )
        self.x_varies = lift(self.x).jacobian.varies
        if self.x_varies and self.x.ndim != 1:
            raise ValueError("an uncertain x must be one-dimensional")
        self.weighting = Weighting(weights, self.size, self.y_unit)
        both = [self.y, self.x] if self.x_varies and self.x.u.any() else [self.y]
        space, matrices = align([rows_of(axis) for axis in both])
        self.y_errors, *x_errors = (
            Errors(Rows(space, matrix), axis.value)
            for axis, matrix in zip(both, matrices, strict=True)
        )
        self.x_errors = x_errors[0] if x_errors else None
        self.are_independent = all(e.is_independent for e in (self.y_errors, *x_errors))
        self.no_errors = sparse.empty(self.size, 0)

    def place(self, position: int) -> str:
        return containers.place((position,), self._labels)
