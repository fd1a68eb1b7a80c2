"""Reading a fitted curve backwards: what a new y carries, and the x at which the curve gives it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from ..aliases import Bools, Floats, Uncertain
from ..core import sparse
from ..core.inputs import Inputs
from ..jacobian.rows import Rows
from ..report.results import rows_of

_GRID = 2048  # steps over the data, between which the curve is taken not to turn
_BEYOND = np.geomspace(1e-3, 1e9, 1200)  # ranges of the data, by which to look past its ends
_ROUND_OFF = 1e-13


class OwnErrors(NamedTuple):
    """Of new readings, the errors that they do not share with the points of the calibration."""

    has_none: Bools
    u: Floats
    are_negative: Bools  # each has a negative sensitivity
    are_subtracted: Bools  # they enter as a blank does, or a mean of blanks

    @classmethod
    def of(cls, y: Uncertain, shared: Container[Inputs]) -> OwnErrors:
        rows = rows_of(y)
        matrix = sparse.keep(rows.matrix, rows.per_entry(shared.__contains__) == 0)
        count, slopes = sparse.lengths(matrix), matrix.data
        most, least, total = (
            sparse.reduce_rows(ufunc, slopes, matrix.indptr)
            for ufunc in (np.maximum, np.minimum, np.add)
        )
        are_negative = (most <= 0) & (least < 0)
        is_blank = are_negative & (np.isclose(total, -1) | (least == -1))
        fields = count == 0, Rows(rows.space, matrix).uncertainties(), are_negative, is_blank
        return cls._make(field.reshape(y.shape) for field in fields)


def solve_for_x(curve: Callable[[Floats], Floats], low: float, high: float, y: Floats) -> Floats:
    """Within the data if the curve gets there, and else past an end before it next turns."""
    span, wanted = (high - low) or abs(high) or 1.0, y.ravel()
    inside = np.linspace(low, high, _GRID + 1)
    with np.errstate(all="ignore"):
        pieces = _monotonic_pieces(inside, curve(inside))
        near, far, count = _brackets(pieces, wanted)
        if np.any(outside := (count == 0) & ~np.isnan(wanted)):
            distances = np.append(0.0, span * _BEYOND)
            ends = [_monotonic_pieces(x, curve(x))[:1] for x in (low - distances, high + distances)]
            near[outside], far[outside], count[outside] = _brackets(
                ends[0] + ends[1], wanted[outside]
            )
        if np.any(faulty := (count != 1) & ~np.isnan(wanted)):
            k = int(np.argmax(faulty))
            problem = (
                f"gives {wanted[k]:g} at more than one x"
                if count[k]
                else f"never gives {wanted[k]:g}"
            )
            raise ValueError(
                f"the curve {problem}: use un.root on the curve and its parameters, with a "
                "bracket around the x that you mean"
            )
        for _ in range(64):  # bisection, with the curve below y at `near`
            middle = near / 2 + far / 2
            is_below = curve(middle) < wanted
            near, far = np.where(is_below, middle, near), np.where(is_below, far, middle)
    return np.where(np.isnan(wanted), np.nan, far).reshape(y.shape)


def _monotonic_pieces(x: Floats, y: Floats) -> list[tuple[Floats, Floats]]:
    """In the order of x, and each with rising y. A piece is cut where y is not finite."""
    rises = np.diff(y)
    signs = np.where(np.isfinite(rises), np.sign(rises), 2.0)
    signs[np.abs(rises) <= _ROUND_OFF * np.abs(y[1:])] = 0.0
    known = np.maximum.accumulate(
        np.where(signs != 0, np.arange(len(signs)), np.argmax(signs != 0))
    )
    signs = signs[known]  # a level stretch belongs to the piece before it
    cuts = [0, *(np.flatnonzero(np.diff(signs)) + 1).tolist(), len(signs)]
    return [
        (x[start : stop + 1][:: int(signs[start])], y[start : stop + 1][:: int(signs[start])])
        for start, stop in itertools.pairwise(cuts)
        if abs(signs[start]) == 1
    ]


def _brackets(pieces: list[tuple[Floats, Floats]], wanted: Floats) -> tuple[Floats, Floats, Floats]:
    """Two x around each y, and how many pieces have that y."""
    near, far, count = np.zeros((3, len(wanted)))
    for x, y in pieces:
        has = (y[0] <= wanted) & (wanted <= y[-1])
        above = np.clip(np.searchsorted(y, wanted[has]), 1, len(y) - 1)
        near[has], far[has] = x[above - 1], x[above]
        count += has
    return near, far, count
