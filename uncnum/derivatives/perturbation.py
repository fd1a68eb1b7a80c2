"""Methods that evaluate a model at chosen points: Taylor terms, perturbation and corners."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..aliases import Floats
from ..core import checks
from ..core.inputs import is_fitted
from ..pickling import stored
from ..report.coverage import bound_in_u
from ..text.table import Table
from .model import Function, Model
from .output_tables import Summarised, by_output, difference_cell, level_cell
from .underlying_inputs import UnderlyingInputs, square_root

MOST_FOR_CORNERS = 20
MOST_FOR_SECOND_ORDER = 100
MOST_FOR_PERTURBATION = 2000
_TAYLOR_STEPS = (0.05, 0.4)  # in standard deviations; the wider is for noisy functions


def _within(count: int, most: int, method: str) -> None:
    if count > most:
        raise ValueError(
            f"{method} takes at most {most:,} uncertain inputs, and these arguments rest on "
            f"{count:,}: use un.monte_carlo"
        )


def _shifted(model: Model, shifts: Floats, where: str) -> Floats:
    """f at the nominal point plus each column."""
    batch = model.batch_size()
    parts = [
        model.many(model.point[:, None] + shifts[:, k : k + batch])
        for k in range(0, shifts.shape[1], batch)
    ]
    values = np.hstack([np.empty((model.outputs.size, 0)), *parts])
    if np.isnan(values).any():
        raise ValueError(f"f is not defined {where}: use un.monte_carlo, which counts such trials")
    return values


@dataclass(frozen=True, repr=False)
class SecondOrder(Summarised):
    mean: Any
    u: Any


def _taylor_terms(model: Model, axes: Floats, step: float) -> list[Floats]:
    """f_i, f_ij and Σ_j f_ijj along independent axes of unit variance, by central differences."""
    count, size = axes.shape[1], model.outputs.size
    first, second, third = (
        np.empty((size, count)),
        np.empty((size, count, count)),
        np.empty((size, count)),
    )
    axes, centre = axes * step, model.value[:, None]

    def departures(shifts: Floats) -> Floats:
        return _shifted(model, shifts, "close to its arguments") - centre

    up, down = departures(axes), departures(-axes)
    for i in range(count):
        axis = axes[:, i : i + 1]
        pp, pm, mp, mm = (departures(a * axis + b * axes) for a in (1, -1) for b in (1, -1))
        rise = up[:, i] - down[:, i]
        first[:, i] = rise / (2 * step)
        second[:, i] = (pp - pm - mp + mm) / (4 * step**2)
        third[:, i] = (pp + pm - mp - mm - 2 * rise[:, None]).sum(axis=1) / (2 * step**3)
    return [first, second, third]


def taylor_moments(model: Model, underlying: UnderlyingInputs) -> tuple[Floats, Floats]:
    _within(
        min(underlying.size, int(np.count_nonzero(model.x.u))),
        MOST_FOR_SECOND_ORDER,
        "second_order",
    )
    varying = model.x.u > 0
    spanned = underlying.decorrelate(underlying.effects[np.flatnonzero(varying)].toarray())
    if underlying.size > len(spanned):  # the formula is the same along any independent axes
        spanned = square_root(spanned)
    axes = np.zeros((model.inputs.size, spanned.shape[1]))
    axes[varying] = spanned
    for step in _TAYLOR_STEPS:
        fine, middle, coarse = (_taylor_terms(model, axes, step * k) for k in (1, 2, 4))
        shift, u = _series(fine, middle)
        other_shift, other_u = _series(middle, coarse)
        slack = 0.01 * np.abs(u) + 1e-5 * _largest(fine[0], fine[1])
        if np.all(np.abs([shift - other_shift, u - other_u]) <= slack):
            break
    else:
        raise ValueError(
            "f has no steady higher derivatives at its arguments, because of a kink, noise or "
            "round-off: use un.monte_carlo"
        )
    if np.any(u < -slack):
        raise ValueError(
            "the Taylor terms give a negative variance, so f bends too much over its inputs' "
            "range for a series: use un.monte_carlo"
        )
    return model.value + shift, np.maximum(u, 0.0)


def _largest(*terms: Floats) -> Floats:
    each = [np.abs(x).reshape(len(x), -1).max(axis=1, initial=0.0) for x in terms]
    return np.asarray(np.max(each, axis=0))


def _series(fine: list[Floats], coarse: list[Floats]) -> tuple[Floats, Floats]:
    """The shift of the mean, and u with the sign of the variance, from terms at two steps."""
    first, second, third = ((4 * a - b) / 3 for a, b in zip(fine, coarse, strict=True))
    scale = _largest(first, second)
    unit = np.where(scale > 0, scale, 1.0)[:, None]
    slopes, bends = first / unit, second / unit[:, None]
    variance = np.sum(slopes * (slopes + third / unit) + (bends**2).sum(axis=2) / 2, axis=1)
    return np.trace(second, axis1=1, axis2=2) / 2, scale * np.sign(variance) * np.abs(
        variance
    ) ** 0.5


def second_order(f: Function, *args: object) -> SecondOrder:
    """The mean and u with the next Taylor terms (GUM 5.1.2, note), taking inputs as normal.

    >>> result = un.second_order(lambda x: x**2, un.UValue(0, 0.5))
    >>> round(result.mean, 6), round(result.u, 6)
    (0.25, 0.353553)
    """
    model = Model(f, args)
    mean, u = taylor_moments(model, UnderlyingInputs(model))
    outputs = model.outputs
    summary = by_output(outputs, {"mean": mean}, {"u": u})
    return SecondOrder(outputs.unpack(mean), outputs.unpack(u, difference=True), _summary=summary)


@stored
@dataclass(frozen=True)
class PerturbationRow:
    label: str
    plus: Any
    minus: Any
    delta: Any


@dataclass(frozen=True, repr=False)
class Perturbation(Summarised):
    value: Any
    u: Any
    rows: tuple[PerturbationRow, ...]


def perturbed(model: Model) -> tuple[Floats, Floats, Floats, UnderlyingInputs]:
    """f with each input raised and lowered by its u, and the uncertainty that follows."""
    underlying = UnderlyingInputs(model, decorrelated=lambda _: True)
    _within(underlying.size, MOST_FOR_PERTURBATION, "perturbation")
    shifts = underlying.effects.toarray()
    plus, minus = (_shifted(model, s, "one u from its arguments") for s in (shifts, -shifts))
    return plus, minus, np.hypot.reduce((plus - minus) / 2, axis=1, initial=0.0), underlying


def perturbation(f: Function, *args: object) -> Perturbation:
    """Sequential perturbation: each input in turn at ±u, with delta = (plus − minus)/2.

    Of correlated inputs, each moves by what the later ones leave open, and takes the earlier along.

    >>> result = un.perturbation(lambda K, E: K * E, un.UValue(10.1, 0.1), un.UValue(5, 0.01))
    >>> [(row.label, round(row.delta, 3)) for row in result.rows], round(result.u, 2)
    ([('K', 0.5), ('E', 0.101)], 0.51)
    """
    model = Model(f, args)
    plus, minus, u, underlying = perturbed(model)
    delta, labels, outputs = (plus - minus) / 2, underlying.labels(), model.outputs
    unpack = outputs.unpack
    rows = tuple(
        PerturbationRow(
            label, unpack(plus[:, j]), unpack(minus[:, j]), unpack(delta[:, j], difference=True)
        )
        for j, label in enumerate(labels)
    )
    summary = by_output(outputs, {"value": model.value}, {"u": u})
    if outputs.size == 1:
        lines = [
            [
                label,
                *(level_cell(outputs, 0, x[0, j], u[0]) for x in (plus, minus)),
                difference_cell(outputs, 0, delta[0, j]),
            ]
            for j, label in enumerate(labels)
        ]
        summary = Table(
            ["input", "plus", "minus", "delta"], lines, "value {1}, u {2}".format(*summary.rows[0])
        )
    return Perturbation(unpack(model.value), unpack(u, difference=True), rows, _summary=summary)


def over_corners(model: Model, k: float) -> tuple[Floats, Floats]:
    underlying = UnderlyingInputs(model, decorrelated=is_fitted)
    _within(underlying.size, MOST_FOR_CORNERS, "extremes")
    reaches = underlying.each(lambda block: bound_in_u(block, k))
    low, high = np.full(model.outputs.size, np.inf), np.full(model.outputs.size, -np.inf)
    batch, count = model.batch_size(), 2**underlying.size
    for start in range(0, count, batch):
        bits = (
            np.arange(start, min(start + batch, count)) >> np.arange(underlying.size)[:, None] & 1
        )
        shifts = underlying.effects @ ((2 * bits - 1) * reaches[:, None])
        values = _shifted(model, shifts, "at a corner of its inputs' bounds")
        low, high = np.minimum(low, values.min(axis=1)), np.maximum(high, values.max(axis=1))
    return low, high


def extremes(f: Function, *args: object, k: float = 3) -> tuple[Any, Any]:
    """The lowest and highest of `f` over the corners of its inputs' bounds, for up to 20 inputs.

    An input with no bound goes to ±k·u. The corners bound only a monotonic model.

    >>> low, high = un.extremes(lambda a, b: a * b, un.uniform(3, 1), un.uniform(5, 1))
    >>> round(low, 9), round(high, 9)
    (8.0, 24.0)
    """
    k = checks.positive("k", k)
    model = Model(f, args)
    low, high = over_corners(model, k)
    return model.outputs.unpack(low), model.outputs.unpack(high)
