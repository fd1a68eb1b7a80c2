"""The data of a fit, checked, and the user's choice of how to weight them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray, joined, lift
from ..core import checks, sparse
from ..interop import containers
from ..interop.labels import aligned, is_labelled
from ..jacobian.rows import Rows, align
from ..measurement.times import in_seconds
from ..operands import classify, holds_uncertain, plain, uncertain
from ..pickling import pickled_from
from ..report.results import rows_of
from ..units import Unit
from .covariance.errors import Errors
from .covariance.joint import joint_blocks

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    WeightsChoice: TypeAlias = (
        Literal["auto", "equal", "own", "full", "poisson"]
        | ArrayLike
        | Callable[[Floats], ArrayLike]
    )
ScatterChoice: TypeAlias = bool | Literal["auto"]


BY_ERRORS = ("auto", "own", "full")


def finite_data(name: str, data: object, weights: object = None) -> tuple[UArray, Unit]:
    """Where the `weights` follow from the errors, a u may be infinite."""
    array, unit = uncertain(data, name)
    if not isinstance(array, UArray) or not array.size:
        raise ValueError(f"{name} must be a list or an array of values")
    u = array.u
    may_be_infinite = isinstance(weights, str) and weights in BY_ERRORS
    checks.finite(name, array.value, np.where(np.isinf(u), 0.0, u) if may_be_infinite else u)
    return array, unit


def are_default(weights: object, scatter: object) -> bool:
    return type(weights) is type(scatter) is str and weights == scatter == "auto"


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
    """`method` is one of the five names, "given" for an array, or "function"."""

    def __init__(self, weights: WeightsChoice, count: int, y_unit: Unit, is_complex: bool) -> None:
        self.function: Callable[[Floats], Floats] | None = None  # gives `spread`
        self.first_spread = np.ones(count)
        if isinstance(weights, str):
            checks.one_of("weights, if text,", weights, ("auto", "equal", "own", "full", "poisson"))
            self.method = weights
            self.function = poisson_spread if weights == "poisson" else None
        elif callable(weights):
            by_function = _complex_spread_by if is_complex else _spread_by
            self.method, self.function = "function", partial(by_function, weights, y_unit)
        else:
            given = relative_weights(weights, (count // (1 + is_complex),))
            self.method, self.first_spread = "given", np.tile(given**-0.5, 1 + is_complex)

    @property
    def is_by_errors(self) -> bool:
        return self.method in BY_ERRORS

    def spread(self, fitted: Floats) -> Floats:
        """The relative size of the scatter at these fitted values."""
        return self.first_spread if self.function is None else self.function(fitted)


@pickled_from()
def _spread_by(weights: Callable[[Floats], object], unit: Unit, fitted: Floats) -> Floats:
    found = weights(units.attach(fitted.copy(), unit))
    return relative_weights(found, fitted.shape, "the weights at the fitted values") ** -0.5


@pickled_from()
def _complex_spread_by(weights: Callable[[Floats], object], unit: Unit, fitted: Floats) -> Floats:
    real, imag = np.split(fitted, 2)
    return np.tile(_spread_by(weights, unit, real + 1j * imag), 2)


@pickled_from()
def poisson_spread(fitted: Floats) -> Floats:
    """√N, and 1 for no counts, as in `counts`."""
    return np.sqrt(np.where(fitted > 0, fitted, 1.0))


class Points:
    """A complex y counts as two points at each x: all real parts, and then the others.

    A point with an infinite u has no weight, and is left out of all but `all_x` and `all_y`.
    """

    def __init__(
        self,
        x: object,
        y: object,
        weights: WeightsChoice,
        scatter: ScatterChoice,
        y_name: str = "y",
        may_be_complex: bool = False,
    ) -> None:
        self.scatter = checked_scatter(scatter)
        if isinstance(x, list | tuple) and any(map(is_labelled, x)):  # one for each predictor
            y, *x = aligned(y=y, **{f"x[{k}]": row for k, row in enumerate(x)})
        x, y, weights = aligned(x=x, y=y, weights=weights)
        self.clock, self.y_name, self.labels = None, y_name, y
        given = classify(y, y_name)
        if (timed := in_seconds(x)) is not None:
            unit = given.unit and units.as_unit("second", given.unit)
            x, self.clock = units.attach(timed[0], unit), timed[1]
        self.is_complex = may_be_complex and given.is_complex
        self.x, self.x_unit = finite_data("x", x)
        if self.is_complex:
            (self.y, self.y_unit), (imag, _) = (finite_data(y_name, p) for p in given.parts())
        else:
            self.y, self.y_unit = finite_data(y_name, given, weights)
        if self.y.ndim != 1 or self.x.shape[-1] != self.y.size:
            raise ValueError(
                f"x and y must be of equal length; they are {self.x.shape} and {self.y.shape}"
            )
        self._count = self.y.size
        if self.is_complex:
            self.x, self.y = self.x[..., np.tile(np.arange(imag.size), 2)], joined([self.y, imag])
        self.all_x, self.all_y = self.x.value, self.y.value
        self.kept = np.flatnonzero(np.isfinite(self.y.u))
        if not len(self.kept):
            raise ValueError(f"every u of {y_name} is infinite, so no point has any weight")
        if len(self.kept) < self.y.size:
            self.x, self.y = self.x[..., self.kept], self.y[self.kept]
        self.size = self.y.size
        self.x_varies = lift(self.x).jacobian.varies
        if self.x_varies and self.x.ndim != 1:
            raise ValueError("an uncertain x must be one-dimensional")
        self.weighting = Weighting(weights, self.size, self.y_unit, self.is_complex)
        if self.is_complex and self.weighting.method == "poisson":
            raise TypeError("weights='poisson' takes counts, and y is complex")
        both = [self.y, self.x] if self.x_varies and self.x.u.any() else [self.y]
        space, matrices = align([rows_of(axis) for axis in both])
        self.y_errors, *x_errors = (
            Errors(Rows(space, matrix), axis.value)
            for axis, matrix in zip(both, matrices, strict=True)
        )
        self.x_errors = x_errors[0] if x_errors else None
        self.are_independent = all(e.is_independent for e in (self.y_errors, *x_errors))
        self.joint_blocks = joint_blocks(space, matrices)
        self.no_errors = sparse.empty(self.size, 0)

    def place(self, position: int) -> str:
        return containers.place((int(self.kept[position]) % self._count,), self.labels)

    def constants(self) -> Floats:
        """The design of a fit that knows no x: a mean, or one for each part of a complex y."""
        parts = 1 + self.is_complex
        return np.repeat(np.eye(parts), self.size // parts, axis=0)
