"""Inputs from repeated readings (Type A)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core import checks
from ..core.checks import Floats
from ..core.labels import aligned
from ..operands import holds_uncertain
from ..signatures import maker, summariser
from ..units import Unit
from .correlated import listed, new_block, per_input
from .distributions import new_input, spread_in, value_and_unit


def _readings(name: str, readings: Any, unit: Any, axis: int | None = None) -> tuple[Floats, Unit]:
    """The readings, with the repeats along the last axis."""
    if isinstance(readings, Iterator):
        readings = list(readings)
    if holds_uncertain(readings):
        raise TypeError(
            f"{name} must be plain readings. To add an instrument's errors to their mean, write "
            "instrument.read(un.from_samples(readings))"
        )
    values, unit = value_and_unit(name, readings, unit)
    if values.ndim > 1 and axis is None:
        raise ValueError(f"{name} has shape {values.shape}: say with axis= where the repeats run")
    values = np.moveaxis(np.atleast_1d(values), axis or 0, -1)
    if values.shape[-1] < 2:
        raise ValueError(
            f"{name} needs at least 2 readings to show a scatter, and has {values.shape[-1]}; "
            "for a single reading, state its uncertainty with un.normal or an Instrument"
        )
    checks.finite(name, values)
    return values, unit


def _statistics(readings: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, s, and the deviations as a unit vector."""
    first = readings[..., :1]  # counted from here, equal readings have no scatter at all
    shift = (readings - first).mean(axis=-1, keepdims=True)
    deviations = readings - first - shift
    length = np.hypot.reduce(deviations, axis=-1, keepdims=True)
    s = length[..., 0] / np.sqrt(readings.shape[-1] - 1)
    return (first + shift)[..., 0], np.asarray(s), deviations / np.where(length > 0, length, 1.0)


@summariser
def from_samples(
    readings: Any,
    *,
    of: str = "mean",
    axis: int | None = None,
    unit: Any = None,
    label: str | None = None,
    kind: str | None = None,
    group: str | None = None,
) -> Any:
    """The mean of repeated readings, with u = s/√n and n − 1 degrees of freedom.

    `of="reading"` gives u = s, the uncertainty of one reading. For a table of readings, `axis`
    says where the repeats run.

    >>> print(un.from_samples([103, 104, 105, 103, 105]))
    104.00 ± 0.45
    """
    values, unit = _readings("readings", readings, unit, axis)
    mean, s, _ = _statistics(values)
    return from_summary(
        mean, s, values.shape[-1], of=of, unit=unit, label=label, kind=kind, group=group
    )


@maker
def from_summary(
    mean: Any,
    s: Any,
    n: Any,
    *,
    of: str = "mean",
    unit: Any = None,
    label: str | None = None,
    kind: str | None = None,
    group: str | None = None,
) -> Any:
    """As `from_samples`, from the mean, the sample standard deviation and the count.

    >>> print(un.from_summary(560.4, 3.0, 10))
    560.40 ± 0.95
    """
    checks.one_of("of", of, ("mean", "reading"))
    mean, s, n = aligned(mean=mean, s=s, n=n)
    values, unit = value_and_unit("mean", mean, unit, s)
    counts = checks.reals("n", n)
    checks.broadcast("n", counts, values.shape)
    for count in np.unique(counts).tolist():
        checks.count("n", count, 2)
    u = spread_in("s", s, values, unit) / (np.sqrt(counts) if of == "mean" else 1.0)
    return new_input(values, np.asarray(u), unit, label, dof=counts - 1, kind=kind, group=group)


def from_joint_samples(
    series: Any,
    *,
    labels: Sequence[str | None] | None = None,
    unit: Any = None,
    label: str | None = None,
    kind: str | None = None,
    group: str | None = None,
) -> tuple[Any, ...]:
    """The correlated means of quantities that were read together, one series for each.

    A DataFrame or a dict gives its columns, under their names. `unit` may list one for each.

    >>> v, i = un.from_joint_samples([[5.0, 5.2, 4.9], [1.00, 1.05, 0.99]])
    >>> round(un.correlation(v, i), 3), un.dof(v / i)
    (0.984, 2.0)
    """
    if hasattr(type(series), "keys"):
        names = list(series.keys())
        labels = list(map(str, names)) if labels is None and label is None else labels
        series = [series[name] for name in names]
    series = listed("series", series)
    series = aligned(**{f"series[{k}]": x for k, x in enumerate(series)})
    each = enumerate(zip(series, per_input("unit", unit, len(series)), strict=True))
    columns, own_units = zip(*(_readings(f"series[{k}]", *pair) for k, pair in each), strict=True)
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1:
        raise ValueError(
            f"series must be of equal length, being read together; they have {lengths}"
        )
    means, s, directions = _statistics(np.array(columns))
    n = lengths[0]
    nature = {"dof": n - 1, "kind": kind, "group": group, "joint": True}
    return new_block(
        means, s / np.sqrt(n), directions @ directions.T, own_units, labels, label, **nature
    )
