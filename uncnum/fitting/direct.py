"""Short lines and means of independent points, in closed form, for use in loops.

Each function gives what the general route would. It declines with None unless it has shown that
the points are independent, and that the general route would find nothing to warn of.
"""

from __future__ import annotations

import math
from operator import mul
from typing import NamedTuple

import numpy as np

from ..array.uarray import UArray
from ..core import replay
from ..core.inputs import Block, Inputs, Metadata
from ..scalar.value import UValue, combination, from_input, from_terms, parts_of
from .covariance.errors import FORMULA_POINTS
from .curves import Polynomial
from .diagnostics import scatter
from .diagnostics.review import BIAS_ALARM, rough_part
from .fitted import UNEVEN, LineFit, _Scatter
from .parameters import TOO_CORRELATED, new_pool

_MOST_POINTS = 64
_ORDINARY = 1e-15, 1e15  # sizes within which no square overflows
_NUMBERS = {float, int, np.float64}
_NO_FORMULA = 1e-6  # a third difference of u² beyond this share of its terms shows no quadratic
_NORMAL_ALARM = 3.4  # a t below this has a chance above BIAS_ALARM, whatever its dof


class _Readings(NamedTuple):
    """Each rests on an input of its own, whose u is known exactly."""

    values: list[float]
    u: list[float]
    keys: list[object]
    slopes: list[float]  # by that input
    is_even: bool

    def combined(self, value: float, shares: list[float]) -> UValue:
        return from_terms(value, 1.0, dict(zip(self.keys, map(mul, shares, self.slopes))))  # noqa: B905


def _floats(given: object) -> list[float] | None:
    if type(given) is np.ndarray and given.ndim == 1 and given.dtype.kind in "fi":
        return given.astype(float, copy=False).tolist() if len(given) <= _MOST_POINTS else None
    if isinstance(given, list | tuple | range) and len(given) <= _MOST_POINTS:
        return list(map(float, given)) if _NUMBERS.issuperset(map(type, given)) else None
    return None


def _readings(given: object) -> _Readings | None:
    is_flat = type(given) is UArray and given.ndim == 1
    if not (isinstance(given, list | tuple | UArray) and (is_flat or type(given) is not UArray)):
        return None
    if not 1 < len(given) <= _MOST_POINTS:
        return None
    values, u, keys, slopes, sources, are_inputs = [], [], [], [], set(), True
    for x in given:
        if type(x) is not UValue:
            return None
        scale, terms = parts_of(x)
        if len(terms) != 1:
            return None
        ((key, slope),) = terms.items()
        if type(key) is Inputs:
            source, stated, own = key, key.values, key.u
        elif type(key) is tuple and type(source := key[0]) is Block and source.correlation is None:
            stated, own = source.values.item(key[1]), source.u
            own = own if type(own) is float else own.item(key[1])
        else:
            return None
        if source.weight is not source.u:  # its derivatives are not per unit
            return None
        value, slope = x.value, slope * scale
        are_inputs = are_inputs and slope == 1 and stated == value
        values.append(value)
        u.append(abs(slope) * own)
        keys.append(key)
        slopes.append(slope)
        sources.add(source)
    for source in sources:
        if type(source.metadata.dof) is not float or source.metadata.dof < math.inf:
            return None
    least, most = min(u), max(u)
    if len(set(keys)) < len(keys) or not (least > _ORDINARY[0] and sum(u) < _ORDINARY[1]):
        return None
    if least < most and not (are_inputs and _have_no_formula(sources, values, u)):
        return None
    return _Readings(values, u, keys, slopes, least == most)


def _have_no_formula(sources: set[Inputs], values: list[float], u: list[float]) -> bool:
    """By which u follows the reading, as `slope_of_u` would find."""
    for source in sources:
        if source.metadata.distribution == "poisson":
            return False
        if source.size > FORMULA_POINTS:
            break
    else:
        return True
    if len(sources) > 1 or len(values) < 4 or len(sizes := {*map(abs, values[:4])}) < 4:
        return False
    terms = [
        own * own / math.prod([abs(value) - size for size in sizes if size != abs(value)])
        for value, own in zip(values[:4], u, strict=False)
    ]
    return abs(sum(terms)) > _NO_FORMULA * sum(map(abs, terms))


def _dot(a: list[float], b: list[float]) -> float:
    total: float = sum(map(mul, a, b))
    return total


def _is_too_large(chi2: float, dof: int) -> bool:
    if chi2 < dof + 3 * math.sqrt(2 * dof):
        return False
    from scipy.special import chdtrc

    return not chdtrc(dof, chi2) > scatter.SIZE_ALARM


def _may_follow_u(rough: list[float], explained: float, misfit: list[float], dof: int) -> bool:
    """Do the residuals go with `rough`, of whose squares the design has `explained` so much?"""
    both, whole = _dot(rough, misfit) ** 2, (_dot(rough, rough) - explained) * _dot(misfit, misfit)
    if dof < 2 or both * (dof - 1) < _NORMAL_ALARM**2 * (whole - both):
        return False
    return both >= whole or scatter.chance_of_correlation(math.sqrt(both / whole), dof) < BIAS_ALARM


def mean(xs: object) -> UValue | None:
    """Σwx/Σw, with w = 1/u²."""
    if (readings := _readings(xs)) is None:
        return None
    y, u, dof = readings.values, readings.u, len(readings.u) - 1
    roots = [1 / own for own in u]
    total = _dot(roots, roots)
    shares = [root * root / total for root in roots]
    value = _dot(shares, y)
    misfit = [(x - value) * root for x, root in zip(y, roots)]  # noqa: B905
    if _is_too_large(_dot(misfit, misfit), dof):
        return None
    if not readings.is_even:
        logs = list(map(math.log, u))
        level = sum(logs) / len(logs)
        rough = [log - level for log in logs]
        if _may_follow_u(rough, _dot(rough, roots) ** 2 / total, misfit, dof):
            return None
    return readings.combined(value, shares)


def line(x: object, y: object) -> LineFit | None:
    """The slope is Σw(x − x̄)(y − ȳ)/Σw(x − x̄)², where the means are weighted too."""
    xs, ys, readings = _floats(x), _floats(y), None
    if ys is None and (readings := _readings(y)) is not None:
        ys = readings.values
    if xs is None or ys is None or not 2 < len(xs) == len(ys) or replay.running:
        return None
    count, dof = len(xs), len(xs) - 2
    w = [1.0] * count if readings is None else [1 / (u * u) for u in readings.u]
    total = sum(w)
    x_mean, y_mean = _dot(w, xs) / total, _dot(w, ys) / total
    dx, dy = [v - x_mean for v in xs], [v - y_mean for v in ys]
    w_dx = list(map(mul, w, dx))
    sxx, syy = _dot(w_dx, dx), _dot(list(map(mul, w, dy)), dy)
    if not _ORDINARY[0] ** 2 < min(sxx, syy) <= sxx + syy < _ORDINARY[1] ** 2:
        return None
    # Far from x = 0, the two parameters are so correlated that they need another form.
    correlation = -x_mean / math.sqrt(sxx / total + x_mean * x_mean)
    if not 1 - abs(correlation) > 2 * TOO_CORRELATED**2:
        return None
    slope = _dot(w_dx, dy) / sxx
    left = [v - slope * run for v, run in zip(dy, dx, strict=True)]
    chi2, sd = _dot(list(map(mul, w, left)), left), math.sqrt(_dot(left, left) / dof)
    residuals, pool, values = np.array(left), new_pool(), [y_mean - slope * x_mean, slope]
    if readings is None:
        u = [sd * math.sqrt(1 / total + x_mean * x_mean / sxx), sd / math.sqrt(sxx)]
        a, b = _scattered(
            values, u, correlation, Metadata(float(dof), "random", joint=True, pool=pool)
        )
        new_reading = _Scatter(sd, None, False, pool)
    else:
        by_slope = [run / sxx for run in w_dx]
        by_height = [own / total - x_mean * run for own, run in zip(w, by_slope, strict=True)]
        a, b = readings.combined(values[0], by_height), readings.combined(slope, by_slope)
        beyond = math.sqrt(max(_dot(readings.u, readings.u) / count - sd * sd, 0.0))
        new_reading = _Scatter(sd, None, max(readings.u) > UNEVEN * min(readings.u), pool, beyond)
        if _is_too_large(chi2, dof):
            return None
    if dof >= scatter.FEWEST_DOF or (readings is not None and not readings.is_even):
        roots = np.sqrt(w)
        basis = np.array([roots / math.sqrt(total), roots * dx / math.sqrt(sxx)]).T
        fitted, misfit = np.array(ys) - residuals, residuals * roots
        if readings is not None and not readings.is_even:
            rough = rough_part(fitted, 1 / roots)
            explained = rough @ basis
            if _may_follow_u(rough.tolist(), float(explained @ explained), misfit.tolist(), dof):
                return None
        if dof >= scatter.FEWEST_DOF and (
            scatter.runs(np.array(xs), misfit, 1.0 if readings is None else chi2 / dof)
            or (readings is None and scatter.uneven(fitted, basis, misfit))
        ):
            return None
    low, high = min(xs), max(xs)
    curve = Polynomial(1, low / 2 + high / 2, high / 2 - low / 2)
    height = combination(y_mean + slope * (curve.centre - x_mean), a, 1.0, b, curve.centre)
    return LineFit(
        (a, b),
        dof,
        sd,
        chi2,
        residuals,
        1 - chi2 / syy,
        ["intercept", "slope"],
        None,
        None,
        (low, high),
        curve,
        [height, b * curve.half_width],
        new_reading,
        "",
        None,
        "sum of squares" if readings is None else "chi2",
        [],
        (min(ys), max(ys)),
    )


def _scattered(
    values: list[float], u: list[float], correlation: float, metadata: Metadata
) -> tuple[UValue, UValue]:
    matrix = np.array([[1.0, correlation], [correlation, 1.0]])
    block = Block(np.array(values), np.array(u), ("intercept", "slope"), metadata, matrix)
    return from_input(block, 0), from_input(block, 1)
