"""The curves that can be fitted, with their slopes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple, Protocol, TypeGuard

import numpy as np
from numpy.polynomial import chebyshev

from .. import units
from ..aliases import Floats, Shape, Uncertain
from ..array.uarray import UArray, as_array, joined, lift
from ..core.finite_differences import OfFloats, derivative
from ..derivatives.forward_mode import slope_of_each, tangents
from ..derivatives.linearize import first_order
from ..derivatives.model import DOMAIN_ERRORS, Model, on_python_floats, refuse_hidden
from ..interop.warnings import silenced
from ..operands import asarray, classify, uncertain
from ..pickling import stored
from ..scalar.value import UValue
from ..units import Unit

_SAME_SLOPES = 1e-3  # exact and differenced slopes that agree to this are the same
_ONE_STEP = 1e-3  # of a parameter. Where that step fails, one that suits f is searched for.
_WEAK = 1e-4  # a combination of parameters with this little effect is differenced on its own


class Curve(Protocol):
    @property
    def is_linear(self) -> bool:
        """In its parameters."""

    def value(self, x: Floats, params: Floats) -> Floats: ...
    def by_params(self, x: Floats, params: Floats) -> Floats: ...
    def by_x(self, x: Floats, params: Floats) -> Floats: ...
    def predict(self, x: Uncertain, params: Sequence[UValue]) -> Uncertain: ...


@stored
class Polynomial(NamedTuple):
    """Its parameters are Chebyshev coefficients over the range of x, so no digits cancel."""

    degree: int
    centre: float = 0.0
    half_width: float = 1.0
    lowest: int = 0  # 1 leaves out the constant

    @classmethod
    def over(cls, x: Floats, degree: int) -> Polynomial:
        low, high = float(x.min()), float(x.max())
        return cls(degree, low / 2 + high / 2, (high / 2 - low / 2) or 1.0)

    @property
    def is_linear(self) -> bool:
        return True

    def _series(self, params: Floats) -> Floats:
        return np.append(np.zeros(self.lowest), params)

    def value(self, x: Floats, params: Floats) -> Floats:
        return np.asarray(
            chebyshev.chebval((x - self.centre) / self.half_width, self._series(params))
        )

    def by_params(self, x: Floats, params: Floats) -> Floats:
        table = chebyshev.chebvander((x - self.centre) / self.half_width, self.degree)
        return np.asarray(table[..., self.lowest :])

    def by_x(self, x: Floats, params: Floats) -> Floats:
        slopes = chebyshev.chebder(self._series(params)) / self.half_width
        return np.asarray(chebyshev.chebval((x - self.centre) / self.half_width, slopes))

    def predict(self, x: Uncertain, params: Sequence[UValue]) -> Uncertain:
        at = np.asarray(x.value)
        columns = self.by_params(at.ravel(), at).T.reshape(len(params), *at.shape)
        terms = (p * column[()] for p, column in zip(params, columns, strict=True))
        y: Uncertain = reduce(add, terms)
        if lift(x).jacobian.varies:
            y = y + (x - at[()]) * self.by_x(at, np.array([p.value for p in params]))[()]
        return y

    def to_powers(self) -> Floats:
        """The upper triangular map from its parameters to the coefficients of 1, x, x²..."""
        terms = np.eye(self.degree + 1)
        for k in range(1, self.degree + 1):  # T(k) = 2t·T(k−1) − T(k−2)
            times_t = (
                np.roll(terms[:, k - 1], 1) - self.centre * terms[:, k - 1]
            ) / self.half_width
            terms[:, k] = times_t if k == 1 else 2 * times_t - terms[:, k - 2]
        return terms[self.lowest :, self.lowest :]


@stored
class UserCurve:
    """Its slopes are exact if f takes our numbers, for as long as differences bear them out."""

    is_linear = False
    _is_exact = False  # for one that 0.1.0 pickled, which had only differences
    _is_bare = False  # f takes and gives arrays of floats, which need no coercion

    def __init__(
        self,
        f: Callable[..., object],
        x: Floats,
        start: Floats,
        x_unit: Unit,
        y_unit: Unit,
        param_units: Sequence[Unit],
    ) -> None:
        self._f, self._x_unit, self._y_unit, self._units = f, x_unit, y_unit, param_units
        self._typical, self._range = np.abs(start), float(np.ptp(x))
        self._takes_arrays = self._is_exact = True
        with np.errstate(all="ignore"):
            try:
                first = self._call(x, start)
            except (TypeError, ValueError):  # from math.exp(x), or `if x > 0`
                self._takes_arrays = False
                first = self._call(x, start)
        refuse_hidden(first)
        if first.shape not in ((), x.shape[-1:]):
            raise ValueError(f"f must give one value for each point, not shape {first.shape}")
        if not np.isfinite(first.value).all():
            raise ValueError("f is NaN or infinite at p0: start from other parameters")
        if (
            self._takes_arrays
            and not any((x_unit, y_unit, *param_units))
            and type(self) is UserCurve
        ):
            with np.errstate(all="ignore"):
                self._is_bare = _are_floats(f(x.copy(), *start), x.shape[-1:])
        self.review_slopes(x, start)

    def _with_units(self, x: Any, *params: object) -> object:
        def at(point: object, plain: Callable[[object], object]) -> object:
            with_units = map(units.attach, map(plain, params), self._units)
            return self._f(units.attach(plain(point), self._x_unit), *with_units)

        if self._takes_arrays and np.ndim(x):
            return at(x, lambda number: number)
        if not np.ndim(x):
            return on_python_floats(partial(at, x))
        return asarray([on_python_floats(partial(at, point)) for point in x.T])

    def _call(self, x: Floats | UArray, params: Iterable[object]) -> Uncertain:
        result, unit = uncertain(self._with_units(x.copy(), *params), "the result of f")
        return units.convert("the result of f", result, unit, self._y_unit)

    def value(self, x: Floats, params: Floats) -> Floats:
        try:
            if self._is_bare and _are_floats(found := self._f(x.copy(), *params), x.shape[-1:]):
                return found.copy()
            return np.broadcast_to(lift(self._call(x, params)).value, x.shape[-1])
        except DOMAIN_ERRORS:
            return np.full(x.shape[-1], np.nan)

    def _exact(self, x: Floats, params: Floats) -> Floats | None:
        slopes = tangents(lambda *ours: self._call(x, ours), params.tolist())
        if slopes is None or not np.isfinite(slopes).all():
            return None
        return np.broadcast_to(slopes, (x.shape[-1], len(params)))

    def by_params(self, x: Floats, params: Floats) -> Floats:
        exact = self._exact(x, params) if self._is_exact else None
        return self._differenced(x, params) if exact is None else exact

    def review_slopes(self, x: Floats, params: Floats) -> bool:
        """False if exact slopes were in use and prove wrong here. They are then given up."""
        if not self._is_exact:
            return True
        with np.errstate(all="ignore"):
            exact = self._exact(x, params)
            if exact is not None and not _are_same(exact, self._by_one_step(x, params)):
                measured = self._each_differenced(x, params)
                self._is_exact = _are_same(exact, np.where(np.isnan(measured), exact, measured))
        return self._is_exact or exact is None

    def _by_one_step(self, x: Floats, params: Floats) -> Floats:
        """Rough slopes, with NaNs where f does not change, since a wider step may show more."""
        steps = _ONE_STEP * np.maximum(np.abs(params), self._typical)
        rises = np.array(
            [self.value(x, params + move) - self.value(x, params - move) for move in np.diag(steps)]
        )
        return np.where(rises.any(axis=1), rises.T / (2 * steps), np.nan)

    def _each_differenced(self, x: Floats, params: Floats) -> Floats:
        def varied(k: int, new: float) -> Floats:
            return self.value(x, np.where(np.arange(len(params)) == k, new, params))

        scales = np.where(np.abs(params) > 1e-4 * self._typical, np.abs(params), self._typical)
        columns = (
            _widest_useful(partial(varied, k), params[k], scale)[0]
            for k, scale in enumerate(scales)
        )
        return np.stack(list(columns)).T

    def _differenced(self, x: Floats, params: Floats) -> Floats:
        """Where parameters nearly cancel, what is left is measured by moving them together."""
        slopes = self._each_differenced(x, params)
        lengths = np.linalg.norm(slopes, axis=0)
        if not np.all(np.isfinite(lengths) & (lengths > 0)) or len(slopes) < len(params):
            return slopes
        _, sizes, axes = np.linalg.svd(slopes / lengths, full_matrices=False)
        height = float(np.linalg.norm(self.value(x, params)))

        def moved(move: Floats, share: float) -> Floats:
            return self.value(x, params + share * move)

        for axis in axes[sizes < _WEAK * sizes[0]]:
            move = axis / lengths
            along, error = _widest_useful(partial(moved, move), 0.0, height)
            is_measured = np.linalg.norm(error) < 0.01 * np.linalg.norm(along)
            slopes = slopes + np.outer(along * is_measured - slopes @ move, axis * lengths)
        return slopes

    def by_x(self, x: Floats, params: Floats) -> Floats:
        on_floats = partial(self.value, params=params)
        if not self._is_exact or not self._takes_arrays:
            return derivative(on_floats, x, self._range / 1000).slope
        return slope_of_each(partial(self._call, params=params), on_floats, x, self._range / 1000)

    def names(self) -> list[str]:
        count = len(self._units)
        try:
            parameters = list(inspect.signature(self._f).parameters.values())[1 : count + 1]
        except ValueError:
            parameters = []
        names = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return names + [f"p{k}" for k in range(len(names), count)]

    def _propagated(self, x: Uncertain, params: Sequence[UValue]) -> object:
        at = x if lift(x).jacobian.varies else np.array(x.value)[()]
        model = Model(self._with_units, [at, *params])
        with silenced():  # as for any formula, first order is the user's to check
            return model.outputs.unpack(first_order(model))

    def _for_each(self, x: Uncertain | Floats, returned: object) -> Uncertain:
        """A real result in y's unit. One that is the same for all x is repeated."""
        result, unit = uncertain(returned, "the result of f")
        if x.ndim and not result.ndim:
            result = result + np.zeros(x.shape[-1])
        return units.convert("the result of f", result, unit, self._y_unit)

    def predict(self, x: Uncertain, params: Sequence[UValue]) -> Uncertain:
        return self._for_each(x, self._propagated(x, params))


class ComplexCurve(UserCurve):
    """Each x is listed twice: in the first half for the real part, and then for the other."""

    def _parts(self, x: Uncertain | Floats, returned: object) -> list[Uncertain]:
        given = classify(returned, "the result of f")
        parts = given.parts() if given.is_complex else (given, units.attach(0.0, given.unit))
        return [self._for_each(x, part) for part in parts]

    def _call(self, x: Floats | UArray, params: Iterable[object]) -> Uncertain:
        count, params = x.shape[-1] // 2, list(params)
        first, second = x[..., :count], x[..., count:]
        real, imag = self._parts(first, self._with_units(first.copy(), *params))
        if not (isinstance(x, np.ndarray) and np.array_equal(x[..., :count], x[..., count:])):
            imag = self._parts(second, self._with_units(second.copy(), *params))[1]
        if real.shape != (count,):
            raise ValueError(f"f must give one value for each point, not shape {real.shape}")
        return joined([real, imag])

    def predict(self, x: Uncertain, params: Sequence[UValue]) -> Uncertain:
        """The two parts, along a new first axis."""
        return as_array(self._parts(x, self._propagated(x, params)))


def _are_floats(given: object, shape: Shape) -> TypeGuard[Floats]:
    return type(given) is np.ndarray and given.dtype == float and given.shape == shape


def _are_same(exact: Floats, measured: Floats) -> bool:
    gaps, sizes = (np.hypot.reduce(part, initial=0.0) for part in (exact - measured, exact))
    return bool(np.all(gaps <= _SAME_SLOPES * sizes))


def _widest_useful(f: OfFloats, value: float, scale: float) -> tuple[Floats, Floats]:
    """Slopes and their errors. A parameter may be tiny beside its effect, or a large position.

    So the step is first set to what changes the curve by a small part of its height.
    """
    centre, step = f(value), (scale or 1.0) * 1e-4
    height = max(np.ptp(centre), 1e-6 * np.abs(centre).max())  # a baseline does not count
    for _ in range(12):
        change = np.abs(f(value + step) - centre).max()
        if not height or 1e-5 * height < change < 0.03 * height:
            break
        if change <= 1e-5 * height and step > 1e6 * max(scale, 1.0):
            break  # no effect at all
        step *= 100 if change <= 1e-5 * height else 0.03
    found = derivative(f, value, 4 * step)
    return found.slope, np.where(found.slope, found.error, 0.0)
