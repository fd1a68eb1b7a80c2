"""A missing value among the objects that pandas is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..aliases import Floats, Objects
from ..core.rules import RULES
from ..interop import hooks


class MissingValue(float):
    """pandas sees only a float NaN as missing, and numpy needs a method for each function."""

    __slots__ = ()

    value = u = nominal_value = std_dev = math.nan

    def _stays(self, *others: object) -> Any:
        return self if not any(map(np.ndim, others)) else NotImplemented  # type: ignore[arg-type]

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = __rpow__ = _stays
    __truediv__ = __rtruediv__ = __mod__ = __rmod__ = __neg__ = __pos__ = __abs__ = _stays
    conjugate = _stays

    def _is_below(self, other: ArrayLike) -> Any:
        if np.ndim(other):
            return NotImplemented
        self._is_above(other)  # for its warning
        return False

    def _is_above(self, other: ArrayLike) -> Any:
        if np.ndim(other):
            return NotImplemented
        return other is not self and hooks.is_nan_largest() and other == other

    __lt__ = __le__ = _is_below
    __gt__ = __ge__ = _is_above

    def __getattr__(self, name: str) -> Callable[..., MissingValue]:
        if name not in RULES:
            raise AttributeError(f"a missing value has no attribute {name!r}")
        return self._stays

    def __reduce__(self) -> tuple[type[float], tuple[str]]:
        return float, ("nan",)


def with_gaps(objects: Objects, values: Floats) -> Objects:
    """The objects, changed in place."""
    gap = np.empty((), dtype=object)  # numpy would turn a bare one into an ordinary float
    gap[()] = MissingValue(math.nan)
    objects[np.isnan(values)] = gap
    return objects
