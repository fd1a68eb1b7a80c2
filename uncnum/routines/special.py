"""The ufuncs of scipy.special that have no rule: slopes by differences, on all elements at once."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import lazy
from ..aliases import Numeric, Reals, UArrayLike, Uncertain
from ..array.dispatch import derives
from ..array.uarray import lift, nominal_of, with_value
from ..core.finite_differences import local_slope
from ..interop.containers import holds_complex

_MODULES = ("scipy.special", "scipy.special._ufuncs", "scipy.special._special_ufuncs")
_SERIES_BELOW = 1e-2  # where the closed form of sinc's slope has lost four digits


def is_special(ufunc: np.ufunc) -> bool:
    modules = (vars(sys.modules[name]) for name in _MODULES if name in sys.modules)
    return ufunc.signature is None and any(ufunc is x for names in modules for x in names.values())


def by_differences(ufunc: np.ufunc, inputs: Sequence[ArrayLike]) -> Numeric | tuple[Numeric, ...]:
    point = [
        np.asarray(nominal_of(x)) if holds_complex(x) or not _varies(x) else lift(x).value
        for x in inputs
    ]
    value = ufunc(*point)
    values = value if isinstance(value, tuple) else (value,)
    changes: list[float | np.ndarray] = [0.0] * len(values)
    for k, x in enumerate(inputs):
        parts = zip(lazy.complexes.split(x), (1, 1j), strict=True) if holds_complex(x) else [(x, 1)]
        for part, direction in parts:
            if _varies(part):
                slopes = _slopes(
                    ufunc,
                    point,
                    k,
                    with_value(part, np.asarray(nominal_of(part), float).copy()),
                    direction,
                )
                changes = [
                    y + np.multiply(slope, part) for y, slope in zip(changes, slopes, strict=True)
                ]
    found = tuple(map(with_value, changes, values))
    return found if isinstance(value, tuple) else found[0]


def _varies(x: UArrayLike) -> bool:
    return lift(x).jacobian.varies


def _slopes(
    ufunc: np.ufunc, point: list[np.ndarray], k: int, part: Uncertain, direction: complex
) -> list[np.ndarray]:
    """Of each result, by this part of argument k."""
    shape = np.broadcast_shapes(*map(np.shape, point))
    start, u = (np.broadcast_to(x, shape) for x in (part.value, part.u))
    rest = point[k] - direction * start if np.iscomplexobj(point[k]) else 0

    def at(moved: Reals) -> np.ndarray:
        return np.array(
            ufunc(*point[:k], rest + direction * moved, *point[k + 1 :]), ndmin=len(shape)
        )

    centre = at(start)
    found = local_slope(lambda x: at(x).real, start, u, np.abs(start) / 1024)
    if np.iscomplexobj(centre):
        found = found + 1j * local_slope(lambda x: at(x).imag, start, u, np.abs(start) / 1024)
    if np.any(np.isnan(found) & np.isfinite(centre) & (u > 0)):
        raise ValueError(
            f"scipy.special.{ufunc.__name__} has no slope by its argument {k + 1} here, as at the "
            "edge of its domain or for a whole order: pass that as a plain number"
        )
    found = np.where(u > 0, found, np.nan_to_num(found, posinf=0, neginf=0))
    return list(found) if ufunc.nout > 1 else [found]


@derives(np.sinc)
def sinc(x: Uncertain) -> Any:
    t = np.pi * np.asarray(nominal_of(x))
    series = -t / 3 * (1 - t * t / 10 * (1 - t * t / 28))
    return x * (np.pi * np.where(abs(t) < _SERIES_BELOW, series, (np.cos(t) - np.sin(t) / t) / t))


@derives(np.i0)
def i0(x: Uncertain) -> Any:
    from scipy.special import i1

    return x * i1(nominal_of(x))
