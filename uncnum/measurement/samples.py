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
_POOLED_ALARM = 0.001  # the chance that sound readings contradict a pooled s
_FEWEST_EFFECTIVE = 3  # readings; a steady drift gives fewer, however long it is recorded


def _repeats_last(
    name: str, values: _Array, axis: int | None, skip_nan: bool = False, fewest: int = 2
) -> _Array:
    if values.ndim > 1 and axis is None:
        raise ValueError(f"{name} has shape {values.shape}: say with axis= where the repeats run")
    moved: Any = np.moveaxis(np.atleast_1d(cast("Any", values)), axis or 0, -1)
    numbers = nominal_of(moved)
    try:
        checks.finite(name, np.where(np.isnan(numbers), 0, numbers) if skip_nan else numbers)
    except ValueError as error:
        can_skip = name == "readings" and not np.isinf(numbers).any()
        raise ValueError(f"{error}{', or pass skip_nan=True' * can_skip}") from None
    if (least := int(np.sum(~np.isnan(numbers), axis=-1).min(initial=2))) < fewest:
        if fewest == 1:
            raise ValueError(f"{name} needs at least one reading")
        raise ValueError(
            f"{name} needs at least 2 readings to show a scatter, and has {least}; "
            "for a single reading, give a pooled s=, or use un.normal or an Instrument"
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
    return (
        (first + shift)[..., 0],
        np.asarray(length / np.sqrt(np.maximum(count - 1, 1))),
        deviations,
    )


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
    s: object = None,
    dof: object = None,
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

    `s` is a pooled standard deviation from earlier work, with its degrees of freedom `dof`
    (GUM 4.2.4). It takes the place of the readings' own, so one reading is enough.

    Of uncertain readings, shared errors pass through, and each one's own error counts once. Complex
    readings give the covariance of their parts.

    >>> print(un.from_samples([103, 104, 105, 103, 105]))
    104.00 ± 0.45
    >>> print(un.from_samples([103, 104], s=1.2, dof=30))
    103.50 ± 0.85
    """
    checks.one_of("of", of, ("mean", "reading"))
    readings = classify(_listed_if_lazy(readings), "readings")
    parts = [uncertain(part, "readings") for part in readings.components()]
    unit = parts[0][1] if unit is None else units.as_unit(unit, parts[0][1])
    given = [x if own is None else units.convert("readings", x, own, unit) for x, own in parts]
    if s is not None:
        if autocorrelated or readings.is_complex:
            raise ValueError("a pooled s is for real readings that are independent of each other")
        repeats = _repeats_last("readings", as_array(given[0]), axis, skip_nan, fewest=1)
        return _with_pooled_sd(repeats, unit, s, of, label, dof, kind, group)
    if dof is not None:
        raise ValueError("dof is that of a pooled s: give s too, or leave both to the readings")
    each = [_repeats_last("readings", as_array(x), axis, skip_nan) for x in given]
    lanes: Any = each[0]
    if is_complex := len(each) == 2:  # the parts go along a first axis, and share their gaps
        is_gap = np.isnan(each[0].value) | np.isnan(each[1].value)
        lanes = np.where(is_gap, np.nan, as_numpy(each))
    errors = OwnErrors(lanes) if lift(lanes).jacobian.varies else None
    mean, sd, deviations = _statistics(lanes.value if errors is None else errors.values)
    effective = count = np.sum(~np.isnan(deviations), axis=-1).astype(float)
    freedom = count - 1
    if autocorrelated:
        effective, freedom = effective_count(deviations)
        _warn_if_too_short(effective, deviations)
    elif of == "mean":
        _warn_if_autocorrelated(
            deviations, "pass autocorrelated=True, or the readings in the order taken"
        )
    if of == "reading":
        effective = np.ones_like(effective)
    u = np.asarray(sd / np.sqrt(effective))
    if is_complex:
        checks.text("label", label)
        metadata = make_metadata((), 1.0, kind, group)._replace(dof=freedom.min(axis=0))
        found = of_statistics(mean, u, deviations, label, metadata, unit)
    else:
        freedom = freedom.flat[0] if freedom.size and not np.ptp(freedom) else freedom
        found = strip(new_input(mean, u, unit, label, dof=freedom, kind=kind, group=group))[0]
    if errors is not None:
        further = errors.shared() + _own_errors_left(
            errors, errors.not_in_scatter(sd, effective), unit
        )
        found = found + (from_parts(*further) if is_complex else further)
    return units.attach(found, unit)


def _with_pooled_sd(
    readings: UArray,
    unit: Unit,
    given: object,
    of: str,
    label: str | None,
    dof: object,
    kind: str | None,
    group: str | None,
) -> object:
    from scipy.special import chdtrc, fdtrc

    errors = OwnErrors(readings) if lift(readings).jacobian.varies else None
    mean, scatter, deviations = _statistics(readings.value if errors is None else errors.values)
    s, count = spread_in("s", given, mean, unit), np.sum(~np.isnan(deviations), axis=-1)
    checks.finite("s", np.atleast_1d(s))
    freedom = checks.reals("dof", np.inf if dof is None else dof)
    u = np.asarray(s / np.sqrt(count if of == "mean" else np.ones_like(count)))
    # Means that rest on one s are one term of the degrees of freedom.
    is_one = bool(mean.ndim and not s.ndim and not freedom.ndim and freedom < np.inf)
    options: MetadataOptions = {
        "dof": freedom,
        "kind": kind or "random",
        "group": group,
        "joint": is_one,
    }
    found = strip(new_input(mean, u, unit, label, **options))[0]
    with np.errstate(all="ignore"):
        ratio, own = (scatter / s) ** 2, count - 1
        chance = np.where(np.isinf(freedom), chdtrc(own, own * ratio), fdtrc(own, freedom, ratio))
    if np.any(chance < _POOLED_ALARM / max(mean.size, 1)):
        warn(
            f"the readings scatter {np.sqrt(np.nanmax(ratio)):.2g} times as much as the pooled s, "
            "which is more than chance, so u is too small: look for a fault, or leave out s"
        )
    elif of == "mean" and count.min(initial=0) > 1:
        _warn_if_autocorrelated(deviations, "pass the means of blocks, with an s for those")
    if errors is not None:  # own errors that s is too small to hold do not average away
        left = np.sqrt(np.maximum(errors.u**2 - s**2, 0.0))
        found = found + errors.shared() + _own_errors_left(errors, left, unit)
    return units.attach(found, unit)


def _warn_if_too_short(effective: Floats, deviations: Floats) -> None:
    if np.any(effective < _FEWEST_EFFECTIVE) and plain_correlation(deviations):
        warn(
            f"the readings are worth only {np.min(effective):.2g} independent ones, too few to "
            "tell a slow wander from a drift, so u may be too small: record for longer, or fit "
            "the drift"
        )


def _own_errors_left(errors: OwnErrors, left: Floats, unit: Unit) -> Any:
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
    u = np.asarray(left)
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
