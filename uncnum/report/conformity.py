"""Does a result meet its tolerance? The probability of JCGM 106, and the verdicts of ILAC G8."""

from __future__ import annotations

import copy
import math
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .. import units
from ..aliases import Bools, Floats, Reals, Uncertain
from ..core import checks
from ..core.student import probability_below
from ..interop.labels import aligned, is_labelled, place_name
from ..interop.warnings import warn
from ..measurement.cells import cell, digits_for, listing
from ..operands import holds_uncertain, labelled, plain, plain_result, strip, uncertain
from ..pickling import stored
from ..text.table import Report, Table
from ..units import Unit
from .coverage import expanded
from .formatting import level_text

_ROUND_OFF = 8 * np.finfo(float).eps  # by which 0.1 + 0.2 may pass a limit of 0.3
_AS_GIVEN = 11  # digits, enough for any limit that is typed
_MOST_SHOWN = 25


@stored
class Limits(NamedTuple):
    """None is no limit."""

    low: Any
    high: Any


@dataclass(frozen=True, repr=False, eq=False)
class Conformity(Report):
    """`acceptance` holds the values that pass: the tolerance, less U at each end."""

    verdict: Any
    probability: Any
    acceptance: Limits
    tur: Any
    U: Any
    tolerance: Limits
    result: Any
    _value: object
    _like: object  # what has the labels
    _level: tuple[float | None, float | None]  # p and k

    def __bool__(self) -> NoReturn:
        raise TypeError('there are four verdicts, so say which will do: .verdict == "pass"')

    def _cells(self, position: tuple[int, ...] = ()) -> dict[str, str]:
        def at(numbers: object) -> Any:
            magnitude, unit = plain(numbers, "y")
            return units.attach(np.broadcast_to(magnitude, np.shape(self.verdict))[position], unit)

        def span(limits: Limits, digits: int) -> str:
            low, high = (None if end is None else at(end) for end in limits)
            if low is None or high is None:
                return f"≤ {cell(high, digits)}" if low is None else f"≥ {cell(low, digits)}"
            return (
                "none" if low > high else f"{cell(strip(low)[0], digits)} to {cell(high, digits)}"
            )

        value, U, verdict = at(self._value), at(self.U), str(np.asarray(self.verdict)[position])
        ends = [at(end) for end in self.tolerance if end is not None]
        figures = {
            "value": cell(value, digits_for(value, U) - 1),
            f"U ({level_text(*self._level)})": cell(U, 3),
            "tolerance": span(self.tolerance, _AS_GIVEN),
            "acceptance": span(self.acceptance, max(digits_for(end, U) for end in ends) - 1),
            "probability": _chance(at(self.probability)),
        }
        if self.tur is not None:
            figures["TUR"] = cell(at(self.tur), 3)
        return {"verdict": verdict} | (
            dict.fromkeys(figures, "") if verdict == "missing" else figures
        )

    def _table(self) -> Table:
        verdicts = np.asarray(self.verdict)
        if not verdicts.ndim:
            return listing("conformity", self._cells())
        shown = list(islice(np.ndindex(verdicts.shape), _MOST_SHOWN))
        cells = [self._cells(place) for place in shown]
        names = list(cells[0]) if cells else []
        lines = [
            [place_name(self._like, place), *(row[name] for name in names)]
            for place, row in zip(shown, cells, strict=True)
        ]
        counts = ", ".join(f"{n:,} {name}" for name, n in Counter(verdicts.flat).most_common())
        return Table(["", *names], lines, f"of {verdicts.size:,}: {counts}")


def is_monte_carlo(y: object) -> bool:
    """By its attributes, since simulation/ stands on this layer."""
    return isinstance(y, Report) and hasattr(y, "samples")


def _chance(probability: float) -> str:
    """Never rounded to a certainty."""
    if math.isnan(probability):
        return "undefined"
    percent = 100 * probability
    return "> 99.99 %" if percent > 99.99 else "< 0.01 %" if percent < 0.01 else f"{percent:.2f} %"


def _limit(name: str, given: object, unit: Unit, otherwise: float) -> Floats:
    if given is None:
        return np.asarray(otherwise)
    if holds_uncertain(given):
        raise TypeError(
            f"{name} is uncertain: test the difference, as in conformity(y - {name}, {name}=0)"
        )
    numbers, own = plain(given, name)
    if np.isnan(numbers).any():
        raise ValueError(f"{name} is NaN: for no limit, pass None or infinity")
    if own is not None or unit is None or not units.factors(unit):
        return np.asarray(units.convert(name, numbers, own, unit))
    if not np.all(np.isinf(numbers) | ((numbers == 0) & units.is_linear(unit))):
        raise TypeError(
            f"{name} has no unit, and y is in {unit}: pass a Quantity, or y.m_as(unit) for y"
        )
    return numbers


class _Spread(NamedTuple):
    """A result's value, how far its coverage interval reaches each way, and its chances."""

    value: Floats
    below: Floats
    above: Floats
    probability: Floats


def _of_first_order(
    x: Uncertain, low: Floats, high: Floats, p: float | None, k: float | None
) -> _Spread:
    value, limits = np.asarray(x.value), expanded(x, p, k=k)
    with np.errstate(all="ignore"):
        first, last = (np.where(np.isinf(end), end, (end - value) / x.u) for end in (low, high))
        side = np.where(first > 0, -1.0, 1.0)  # small tails keep their digits on the left
        ends = [probability_below(side * z, limits.dof) for z in (first, last)]
    exactly = np.where(np.isnan(value), np.nan, _is_within(value, value, low, high))
    chance = np.where(x.u == 0, exactly, np.abs(ends[1] - ends[0]))
    return _Spread(value, limits.U, limits.U, chance)


def _of_trials(run: Any, low: Floats, high: Floats, p: float | None, k: float | None) -> _Spread:
    value, trials = plain(run.mean, "y")[0], np.moveaxis(plain(run.samples, "y")[0], 0, -1)
    if k is None:
        first, last = (plain(end, "y")[0] for end in run.interval(p))
        below, above = value - first, last - value
    else:
        below = above = k * plain(run.u, "y")[0]
    counted = np.isfinite(trials)
    inside = counted & (trials >= low[..., None]) & (trials <= high[..., None])
    with np.errstate(all="ignore"):
        return _Spread(value, below, above, inside.sum(axis=-1) / counted.sum(axis=-1))


def _is_within(first: Floats, last: Floats, low: Floats, high: Floats) -> Bools:
    """Is `first` above the low limit, and `last` below the high one? A tie is within."""
    slack = _ROUND_OFF * np.nan_to_num(np.maximum(np.abs(first), np.abs(last)), posinf=0.0)
    return np.asarray((first >= low - slack) & (last <= high + slack))


def _verdicts(spread: _Spread, low: Floats, high: Floats) -> NDArray[np.str_]:
    value, first, last = spread.value, spread.value - spread.below, spread.value + spread.above
    cases = {
        "missing": np.isnan(value + spread.below),
        "pass": _is_within(first, last, low, high),
        "conditional pass": _is_within(value, value, low, high),
        "conditional fail": _is_within(last, first, low, high),
    }
    return np.select(np.broadcast_arrays(*cases.values()), list(cases), "fail")


def conformity(
    y: Any,
    low: object = None,
    high: object = None,
    *,
    p: float | None = None,
    k: float | None = None,
) -> Conformity:
    """Is `y`, a result or a Monte Carlo run, within the tolerance from `low` to `high`?

    `.verdict` is "pass" if the value is inside by at least U, and "fail" if it is outside by more
    than U. Between, it is "conditional pass" inside and "conditional fail" outside. U is at `p`,
    by default 0.95, or is `k` times u. `.probability` is the chance that the true value is inside,
    for a result that is normal or follows Student's t; a run gives it for any shape.
    `.tur`, the test uncertainty ratio, is the tolerance's width over 2U.

    >>> decision = un.conformity(un.UValue(10.08, 0.02), 9.9, 10.1, k=2)
    >>> decision.verdict, round(decision.probability, 3), round(decision.tur, 1)
    ('conditional pass', 0.841, 2.5)
    """
    if low is None and high is None:
        raise ValueError("give a tolerance: low, high or both")
    p, k = checks.level(p, k)
    is_run = is_monte_carlo(y)
    like, low, high = aligned(y=y.mean if is_run else y, low=low, high=high)
    if is_run and isinstance(like, dict | tuple | list):
        raise TypeError("this run has several results: run a model that returns the one to test")
    x, unit = uncertain(like, "y")
    if isinstance(low, tuple) and high is None and not x.shape:
        raise TypeError("give the two limits apart, as in conformity(y, low, high)")
    if not (is_run or holds_uncertain(y)):
        warn("y is a plain number, so there is no guard band: pass the uncertain result")
    if is_run and y.failed:
        warn(f"{y.failed:,} trials failed, and the decision rests on the others alone")
    # An array may be assigned to before its decision is reported.
    kept = y if is_run else y.copy() if is_labelled(y) else units.attach(copy.copy(x), unit)
    least, most = _limit("low", low, unit, -math.inf), _limit("high", high, unit, math.inf)
    try:
        shape = np.broadcast_shapes(x.shape, least.shape, most.shape)
    except ValueError:
        shapes = f"{x.shape}, {least.shape} and {most.shape}"
        raise ValueError(f"y, low and high have the shapes {shapes}, which do not pair") from None
    if np.any(least > most):
        raise ValueError("low is above high: are the two swapped?")
    like = like if shape == x.shape else None

    def as_result(numbers: Reals, own: Unit = None) -> object:
        return plain_result(np.broadcast_to(numbers, shape), own, like)

    def limits(first: Floats, last: Floats) -> Limits:
        ends = zip((low, high), (first, last), strict=True)
        return Limits(*(None if given is None else as_result(end, unit) for given, end in ends))

    with np.errstate(all="ignore"):
        spread = (
            _of_trials(y, least, most, p, k) if is_run else _of_first_order(x, least, most, p, k)
        )
        verdicts, U = _verdicts(spread, least, most), np.add(spread.below, spread.above) / 2
        return Conformity(
            labelled(verdicts, None, like) if shape else str(verdicts),
            as_result(spread.probability),
            limits(least + spread.below, most - spread.above),
            None if low is None or high is None else as_result((most - least) / (2 * U)),
            as_result(U, units.difference(unit)),
            limits(least, most),
            kept,
            as_result(spread.value, unit),
            kept if like is not None else None,
            (p, k),
        )
