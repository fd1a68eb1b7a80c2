"""Inputs from repeated readings (Type A)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from .. import units
from ..aliases import Floats
from ..array.uarray import UArray, as_array, as_numpy, lift, nominal_of
from ..core import checks
from ..core.inputs import MetadataOptions, make_metadata
from ..interop.labels import aligned
from ..interop.warnings import warn
from ..operands import classify, from_parts, holds_uncertain, strip, uncertain
from ..signatures import maker, summariser
from ..units import Unit
from .autocorrelation import effective_count, has_slow_wander, plain_correlation
from .complex_inputs import of_statistics
from .correlated import listed, new_block, per_input
from .distributions import new_input, spread_in, value_and_unit
from .own_errors import OwnErrors

_Array = TypeVar("_Array", UArray, Floats)
_FEWEST_EFFECTIVE = 3  # readings; a steady drift gives fewer, however long it is recorded


def _repeats_last(name: str, values: _Array, axis: int | None, skip_nan: bool = False) -> _Array:
    if values.ndim > 1 and axis is None:
        raise ValueError(f"{name} has shape {values.shape}: say with axis= where the repeats run")
    moved: Any = np.moveaxis(np.atleast_1d(cast("Any", values)), axis or 0, -1)
    numbers = nominal_of(moved)
    try:
        checks.finite(name, np.where(np.isnan(numbers), 0, numbers) if skip_nan else numbers)
    except ValueError as error:
        can_skip = name == "readings" and not np.isinf(numbers).any()
        raise ValueError(f"{error}{', or pass skip_nan=True' * can_skip}") from None
    if (least := int(np.sum(~np.isnan(numbers), axis=-1).min(initial=2))) < 2:
        raise ValueError(
            f"{name} needs at least 2 readings to show a scatter, and has {least}; "
            "for a single reading, state its uncertainty with un.normal or an Instrument"
        )
    return cast("_Array", moved)


def _plain_series(name: str, readings: object, unit: object) -> tuple[Floats, Unit]:
    if holds_uncertain(readings := _listed_if_lazy(readings)):
        raise TypeError(
            f"{name} must be plain readings. To add an instrument's errors to their mean, pass "
            "that mean to instrument.read"
        )
    values, unit = value_and_unit(name, readings, unit)
    return _repeats_last(name, values, None), unit


def _listed_if_lazy(readings: object) -> object:
    return list(readings) if isinstance(readings, Iterator) else readings


def _statistics(readings: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, s, and the deviations. A NaN is a gap."""
    present = ~np.isnan(readings)
    count = present.sum(axis=-1)
    # Counted from one of them, equal readings have no scatter at all.
    first = np.take_along_axis(readings, present.argmax(axis=-1)[..., None], -1)
    shift = np.mean(readings - first, axis=-1, keepdims=True, where=present)
    deviations = readings - first - shift
    length = np.hypot.reduce(deviations, axis=-1, where=present, initial=0.0)
    return (first + shift)[..., 0], np.asarray(length / np.sqrt(count - 1)), deviations


def _warn_if_autocorrelated(deviations: Floats, remedy: str) -> None:
    if (r := plain_correlation(deviations)) is not None:
        sign = f"each reading resembles the one before (correlation {r:.2f})"
    elif has_slow_wander(deviations):
        sign = "the readings wander slowly beneath their noise"
    else:
        return
    warn(f"{sign}, so they are worth fewer than their number and u is too small: {remedy}")


@summariser
def from_samples(
    readings: object,
    *,
    of: str = "mean",
    axis: int | None = None,
    autocorrelated: bool = False,
    skip_nan: bool = False,
    unit: object = None,
    label: str | None = None,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """The mean of repeated readings, with u = s/√n and n − 1 degrees of freedom.

    `of="reading"` gives u = s, the uncertainty of one reading. For a table of readings, `axis`
    says where the repeats run. `autocorrelated=True` takes the effective number of readings for n.

    Of uncertain readings, shared errors pass through, and each one's own error counts once. Complex
    readings give the covariance of their parts.

    >>> print(un.from_samples([103, 104, 105, 103, 105]))
    104.00 ± 0.45
    """
    checks.one_of("of", of, ("mean", "reading"))
    readings = classify(_listed_if_lazy(readings), "readings")
    parts = [uncertain(part, "readings") for part in readings.components()]
    unit = parts[0][1] if unit is None else units.as_unit(unit, parts[0][1])
    given = [x if own is None else units.convert("readings", x, own, unit) for x, own in parts]
    each = [_repeats_last("readings", as_array(x), axis, skip_nan) for x in given]
    lanes: Any = each[0]
    if is_complex := len(each) == 2:  # the parts go along a first axis, and share their gaps
        is_gap = np.isnan(each[0].value) | np.isnan(each[1].value)
        lanes = np.where(is_gap, np.nan, as_numpy(each))
    errors = OwnErrors(lanes) if lift(lanes).jacobian.varies else None
    mean, s, deviations = _statistics(lanes.value if errors is None else errors.values)
    effective = count = np.sum(~np.isnan(deviations), axis=-1).astype(float)
    dof = count - 1
    if autocorrelated:
        effective, dof = effective_count(deviations)
        _warn_if_too_short(effective, deviations)
    elif of == "mean":
        _warn_if_autocorrelated(
            deviations, "pass autocorrelated=True, or the readings in the order taken"
        )
    if of == "reading":
        effective = np.ones_like(effective)
    u = np.asarray(s / np.sqrt(effective))
    if is_complex:
        checks.text("label", label)
        metadata = make_metadata((), 1.0, kind, group)._replace(dof=dof.min(axis=0))
        found = of_statistics(mean, u, deviations, label, metadata, unit)
    else:
        dof = dof.flat[0] if dof.size and not np.ptp(dof) else dof
        found = strip(new_input(mean, u, unit, label, dof=dof, kind=kind, group=group))[0]
    if errors is not None:
        further = errors.shared() + _own_errors_left(errors, s, effective, unit)
        found = found + (from_parts(*further) if is_complex else further)
    return units.attach(found, unit)


def _warn_if_too_short(effective: Floats, deviations: Floats) -> None:
    if np.any(effective < _FEWEST_EFFECTIVE) and plain_correlation(deviations):
        warn(
            f"the readings are worth only {np.min(effective):.2g} independent ones, too few to "
            "tell a slow wander from a drift, so u may be too small: record for longer, or fit "
            "the drift"
        )


def _own_errors_left(errors: OwnErrors, s: Floats, effective: Floats, unit: Unit) -> Any:
    source = errors.main_input()
    if source is None:
        return 0.0
    label = source.label if isinstance(source.label, str) else None
    _, kind, group, distribution, *_ = source.metadata
    metadata: MetadataOptions = {
        "dof": np.min(source.metadata.dof),
        "kind": kind,
        "group": group,
        "distribution": distribution,
    }
    u = np.asarray(errors.not_in_scatter(s, effective))
    return strip(new_input(np.zeros(u.shape), u, units.difference(unit), label, **metadata))[0]


@maker
def from_summary(
    mean: object,
    s: object,
    n: object,
    *,
    of: str = "mean",
    unit: object = None,
    label: str | None = None,
    kind: str | None = None,
    group: str | None = None,
) -> object:
    """As `from_samples`, from the mean, the sample standard deviation and the count.

    >>> print(un.from_summary(560.4, 3.0, 10))
    560.40 ± 0.95
    """
    checks.one_of("of", of, ("mean", "reading"))
    mean, s, n = aligned(mean=mean, s=s, n=n)
    values, unit = value_and_unit("mean", mean, unit, s)
    counts = checks.counts("n", n, values.shape, 2)
    u = spread_in("s", s, values, unit) / (np.sqrt(counts) if of == "mean" else 1.0)
    return new_input(values, np.asarray(u), unit, label, dof=counts - 1, kind=kind, group=group)


def from_joint_samples(
    series: Any,
    *,
    labels: Sequence[str | None] | None = None,
    unit: object = None,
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
    columns, own_units = zip(
        *(_plain_series(f"series[{k}]", *pair) for k, pair in each), strict=True
    )
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1:
        raise ValueError(
            f"series must be of equal length, being read together; they have {lengths}"
        )
    means, s, deviations = _statistics(np.array(columns))
    _warn_if_autocorrelated(deviations, "pass the means of blocks that are longer than that memory")
    n = lengths[0]
    directions = deviations / np.where(s > 0, s * np.sqrt(n - 1), 1.0)[:, None]
    metadata: MetadataOptions = {"dof": n - 1, "kind": kind, "group": group, "joint": True}
    return new_block(
        means, s / np.sqrt(n), directions @ directions.T, own_units, labels, label, **metadata
    )
