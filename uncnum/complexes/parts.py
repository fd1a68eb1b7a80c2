"""Taking anything complex apart into two real things, and putting two together."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Array, RealOrUncertain
from ..array.uarray import UArray, as_array, jacobian_of, lift, make_array, result, values_of
from ..core import checks
from ..core.inputs import Metadata, at, new_inputs
from ..interop import containers
from ..interop.containers import holds_complex
from ..scalar.value import UValue
from .array import as_complex, hold, of_pair
from .scalar import UComplex, new_complex


def split(x: Any) -> tuple[Any, Any]:
    """Each part is of the kind that x is: a number, a list, an array. A real x has zeros."""
    if containers.kind_of(x) in containers.OPENED and holds_complex(x):
        x = np.asarray(x) if x.dtype.kind == "c" else containers.contents("an operand", x)
    if type(x) is np.ndarray and x.dtype == object:
        real, imag = split(x.ravel().tolist())
        return np.reshape(_gathered(real), x.shape), np.reshape(_gathered(imag), x.shape)
    if isinstance(x, list | tuple):
        parts = list(map(split, x))
        return [real for real, _ in parts], [imag for _, imag in parts]
    if holds_complex(x):
        containers.check_known("an operand", x)
        return x.real, x.imag
    return x, np.zeros(np.shape(x)) if np.ndim(x) else 0.0


def _gathered(items: list[RealOrUncertain]) -> Array:
    array = as_array(items)
    return array if lift(array).jacobian.varies else array.value.copy()


def uncertain_parts(x: object) -> tuple[UArray, UArray]:
    real, imag = map(as_array, split(x))
    return real, imag


def join(real: Any, imag: Any) -> Any:
    """A new complex value, plain if both parts are. Lists and tuples are joined item by item."""
    if isinstance(real, list | tuple):
        return type(real)(map(join, real, imag))
    if not isinstance(real, UValue | UArray) and not isinstance(imag, UValue | UArray):
        return as_complex(real, imag) if np.ndim(real) or np.ndim(imag) else complex(real, imag)
    shape = np.broadcast_shapes(np.shape(real), np.shape(imag))
    parts = map(lift, (real, imag))
    return of_pair(
        *(result(np.broadcast_to(x.value, shape).copy(), x.broadcast(shape)) for x in parts)
    )


def around(value: complex | np.ndarray, x: object) -> UComplex | UArray:
    """The derivatives of `x`, around the complex value that numpy or scipy gave."""
    shape = np.shape(value)
    parts = zip((np.real(value), np.imag(value)), split(x), strict=True)
    real, imag = (result(np.array(own), lift(part).broadcast(shape)) for own, part in parts)
    pair: UComplex | UArray = of_pair(real, imag)
    return pair


def fill(array: UArray, made: UArray) -> None:
    """For UArray's constructor, whose class is known only from its arguments."""
    hold(array, as_array(made.real), as_array(made.imag))


def new_array(values: ArrayLike, u: ArrayLike, label: str | None, metadata: Metadata) -> Any:
    """New inputs. A complex `u` holds that of each part, and a real one serves both."""
    both = np.stack([checks.reals("values", part) for part in split(values)])
    shape = both.shape[1:]
    each = [checks.reals("u", part) for part in (split(u) if holds_complex(u) else (u, u))]
    spreads = np.stack(
        [np.broadcast_to(checks.broadcast("u", x, shape), both[0].size) for x in each]
    )
    if not shape or np.isfinite(metadata.dof).any():
        # Each element is a block, whose parts count as one term in the degrees of freedom.
        points = as_complex(*both.reshape(2, -1)).tolist()
        made = [
            new_complex(z, (x, y), 0.0, label, metadata._replace(dof=float(at(metadata.dof, k))))
            for k, (z, x, y) in enumerate(zip(points, *spreads.tolist(), strict=True))
        ]
        return (
            of_pair(*(part.reshape(shape) for part in uncertain_parts(made))) if shape else made[0]
        )
    source = new_inputs(both, spreads.reshape(both.shape), label, metadata._replace(dof=np.inf))
    pair = make_array(values_of(source), jacobian_of(source))
    return of_pair(pair[0].copy(), pair[1].copy())
