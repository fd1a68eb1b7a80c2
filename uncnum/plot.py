"""Plots of uncertain values. Each takes `ax=` and returns the axes, labelled with units.

Once this is imported, matplotlib's own functions draw the values of uncertain data.
"""

from __future__ import annotations

import datetime
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np

from . import units
from .array.uarray import as_array
from .core import checks
from .derivatives.linearize import linear
from .documents.budget import Budget
from .documents.budget import budget as make_budget
from .extras import require
from .fitting.fitted import Fit
from .interop.containers import kind_of
from .interop.labels import aligned
from .measurement.cells import percent
from .measurement.times import in_seconds
from .operands import complex_parts, strip, uncertain
from .report.coverage import complex_dof, expanded
from .report.results import covariance_matrix, uncertainty
from .simulation.compare import Comparison
from .simulation.monte_carlo import MonteCarlo
from .simulation.trials import intervals
from .text.escapes import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.text import Text

    from .aliases import Floats, Uncertain

_pyplot = require("matplotlib.pyplot", "plot")

__all__ = ["band", "budget", "distribution", "ellipse", "errorbar"]

_MOST_BARS = 15
_AS_NORMAL = 1e9  # degrees of freedom
_units_drawn: weakref.WeakKeyDictionary[Text, units.Unit] = weakref.WeakKeyDictionary()


def _axes(ax: Axes | None) -> Axes:
    return ax or _pyplot.gca()


def _on_axis(axis: Axis, data: object, name: str | None) -> Uncertain:
    """The data in the unit that the axis already shows, if any, with the axis labelled."""
    x, unit = uncertain(data)
    if unit is not None:
        drawn = _units_drawn.get(axis.label)
        shown = unit if drawn is None or not axis.get_label_text() else drawn
        x, unit = units.convert("the data", x, unit, shown), shown
        _units_drawn[axis.label] = unit
    if name is not None or not axis.get_label_text():
        own = getattr(data, "name", None) if kind_of(data) == "series" else None
        if name is None and own is not None:
            name = str(own).replace("$", r"\$")
        symbol = units.symbol(unit)
        axis.set_label_text(f"{name} ({symbol})" if name and symbol else name or symbol)
    return x


def _placed(ax: Axes, x: object) -> object:
    """Names and time stamps, as the numbers at which the axis shows them. Durations in seconds."""
    if (timed := in_seconds(x)) is not None and timed[1].epoch is None:
        return units.attach(timed[0], units.as_unit("s"))
    if not (
        np.iterable(x) and isinstance(next(iter(x), None), str | datetime.date | np.datetime64)
    ):
        return x
    axis: Any = ax.xaxis
    axis.update_units(np.asarray(x))
    return axis.convert_units(np.asarray(x))


def _limit(x: Uncertain, p: float | None) -> Floats:
    return np.asarray(x.u if p is None else expanded(x, p).U)


def errorbar(
    x: object,
    y: object,
    *,
    p: float | None = None,
    ax: Axes | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **style: Any,
) -> Axes:
    """Points with bars of one standard uncertainty, or of coverage `p`. `style` goes to matplotlib.

    >>> from uncnum import plot
    >>> ax = plot.errorbar([1, 2], un.normal([3.0, 5.0], 0.2, unit="V"), ylabel="output")
    >>> ax.get_ylabel()
    'output (V)'
    """
    ax = _axes(ax)
    x, y = aligned(x=x, y=y)
    across, up = _on_axis(ax.xaxis, _placed(ax, x), xlabel), _on_axis(ax.yaxis, y, ylabel)
    xerr, yerr = (_limit(z, p) if np.any(z.u) else None for z in (across, up))
    ax.errorbar(across.value, up.value, yerr, xerr, **{"fmt": "o", "capsize": 3, **style})
    return ax


def band(
    x: object,
    y: object,
    *,
    p: float = 0.95,
    ax: Axes | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    **style: Any,
) -> Axes:
    """A curve with its band of coverage `p` at each x. `y` is a sweep's result, or a fit.

    >>> from uncnum import plot
    >>> fit = un.fit_line([0, 1, 2, 3], [0.1, 0.9, 2.1, 2.9])
    >>> ax = plot.band([0, 1, 2, 3], fit)
    """
    ax = _axes(ax)
    if isinstance(x, Fit):
        x, y = y, x
    x, y = aligned(x=x, y=y)
    across = as_array(_on_axis(ax.xaxis, _placed(ax, x), xlabel)).value
    up = as_array(_on_axis(ax.yaxis, y.predict(x) if isinstance(y, Fit) else y, ylabel))
    if np.ndim(across) != 1 or np.shape(across) != up.shape:
        raise ValueError(
            f"x and y must be of equal length; they are {np.shape(across)} and {up.shape}"
        )
    order = np.argsort(across, kind="stable")
    across, centre, limit = across[order], up.value[order], _limit(up, p)[order]
    (line,) = ax.plot(across, centre, **style)
    low, high, label = centre - limit, centre + limit, f"{100 * p:g} % band"
    ax.fill_between(across, low, high, label=label, color=line.get_color(), alpha=0.25, linewidth=0)
    return ax


def ellipse(
    z: object,
    *,
    p: float = 0.95,
    ax: Axes | None = None,
    xlabel: str | None = "real",
    ylabel: str | None = "imaginary",
    **style: Any,
) -> Axes:
    """Complex values as points, each with its region of coverage `p`.

    >>> from uncnum import plot
    >>> ax = plot.ellipse(un.UComplex(3 + 4j, (0.1, 0.2)))
    """
    from scipy import stats

    if (parts := complex_parts(z, "z")) is None:
        raise TypeError("z must be complex: for two real values, pass x + 1j * y")
    p, ax = checks.probability(p), _axes(ax)
    x, y = (
        as_array(_on_axis(ax.xaxis, parts[0], xlabel)).ravel(),
        as_array(_on_axis(ax.yaxis, parts[1], ylabel)).ravel(),
    )
    dof = np.minimum(complex_dof(x, y), _AS_NORMAL)
    if np.any(dof <= 1):
        raise ValueError("a region of two parts needs over 1 degree of freedom, so 3 readings")
    radii = np.sqrt(2 * dof / (dof - 1) * stats.f.ppf(p, 2, dof - 1))  # Hotelling's T
    (line,) = ax.plot(x.value, y.value, **{"marker": "o", "linestyle": "", **style})
    turn = np.linspace(0, 2 * np.pi, 200)
    for k in np.flatnonzero(np.isfinite(x.u + y.u + radii)):
        variances, axes = np.linalg.eigh(covariance_matrix([x[k], y[k]]))
        across, up = (
            radii[k] * axes * np.sqrt(np.maximum(variances, 0)) @ [np.cos(turn), np.sin(turn)]
        )
        label = None if k else f"{100 * p:g} % region"
        ax.fill(
            x.value[k] + across, y.value[k] + up, color=line.get_color(), alpha=0.25, label=label
        )
    return ax


def budget(y: object, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Each input's contribution as a bar, largest first. `y` is a result or its `un.budget`.

    The options are those of `un.budget`.

    >>> from uncnum import plot
    >>> ax = plot.budget(un.UValue(1, 0.3, label="a") + un.UValue(2, 0.4, label="b"))
    """
    if isinstance(y, Budget) and options:
        raise TypeError(f"{next(iter(options))} goes to un.budget, and this budget is made already")
    table = y if isinstance(y, Budget) else make_budget(y, **options)
    ax = _axes(ax)
    total, unit = strip(uncertainty(table.result))
    total = abs(total)
    shown, rest = table.rows[:_MOST_BARS], table.rows[_MOST_BARS:]
    bars: list[tuple[str, float, float]] = [
        (row.label, abs(strip(row.contribution)[0]), row.share) for row in shown
    ]
    if rest:
        share = sum(row.share for row in rest)
        bars.append((f"{len(rest):,} others", total * share**0.5, share))
    places = np.arange(len(bars))
    ax.barh(places, [bar[1] for bar in bars])
    for place, (_, _, share) in enumerate(bars):  # in a column of their own, clear of bars and line
        ax.text(1.02, place, percent(share), va="center", transform=ax.get_yaxis_transform())
    ax.set_yticks(places, [one_line(bar[0]) for bar in bars], parse_math=False)
    ax.set_ylim(len(bars) - 0.4, -0.6)
    note = f" (correlation {percent(table.correlation_share)})" if table.correlation_share else ""
    ax.axvline(total, color="0.6", linestyle="--", zorder=0, label=f"combined u{note}")
    ax.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False, borderaxespad=0)
    _on_axis(ax.xaxis, units.attach(0.0, unit), "contribution to u")
    return ax


def distribution(
    run: MonteCarlo | Comparison,
    *,
    p: float = 0.95,
    output: int | None = None,
    bins: int = 100,
    ax: Axes | None = None,
    xlabel: str | None = None,
) -> Axes:
    """A Monte Carlo histogram against the linear result, with both intervals of coverage `p`.

    For a model with several outputs, `output` is the position of one among all their elements.

    >>> from uncnum import plot
    >>> ax = plot.distribution(un.monte_carlo(lambda x: x**2, un.UValue(1, 0.3), trials=10**4))
    """
    from scipy import stats

    run = run.monte_carlo if isinstance(run, Comparison) else run
    if not isinstance(run, MonteCarlo):
        raise TypeError(
            f"run must come from un.monte_carlo or un.compare, not {type(run).__name__}"
        )
    outputs = run._model.outputs
    if output not in range(outputs.size) and (output is not None or outputs.size > 1):
        raise ValueError(f"output must pick one of the model's {outputs.size} outputs, from 0")
    k, ax = output or 0, _axes(ax)
    unit = outputs.unit_at(k)
    first_order = _on_axis(ax.xaxis, units.attach(linear(run._model)[k], unit), xlabel or "result")
    samples = as_array(_on_axis(ax.xaxis, units.attach(run._flat[k], unit), None)).value
    samples = samples[np.isfinite(samples)]
    # Far tails are cut off from view, and still count in the density.
    counts, edges = np.histogram(samples, bins, tuple(np.quantile(samples, [0.0005, 0.9995])))
    ax.stairs(
        counts / len(samples) / np.diff(edges), edges, fill=True, alpha=0.5, label="Monte Carlo"
    )
    limits = expanded(first_order, p)
    if 0 < first_order.u < np.inf:
        grid = np.linspace(
            min(edges[0], limits.low - limits.U / 2),
            max(edges[-1], limits.high + limits.U / 2),
            400,
        )
        density = stats.t.pdf(grid, min(limits.dof, _AS_NORMAL), first_order.value, first_order.u)
        ax.plot(grid, density, color="C1", label="first order")
    ends = np.ravel(intervals(samples[None], p, False))
    for name, places, colour in (
        ("Monte Carlo", ends, "C0"),
        ("first order", [limits.low, limits.high], "C1"),
    ):
        label = f"{100 * p:g} %, {name}"
        ax.vlines(places, 0, 1, colour, "--", label=label, transform=ax.get_xaxis_transform())
    per_unit = units.symbol(units.product(None, _units_drawn.get(ax.xaxis.label), -1))
    ax.set_ylabel(f"probability density ({per_unit})" if per_unit else "probability density")
    ax.legend(
        fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False
    )
    return ax
