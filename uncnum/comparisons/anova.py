"""One-way analysis of variance (GUM H.5; ISO 5725-2).

For J groups with nⱼ readings each, N in all, the group means mⱼ and the mean m of all readings:

    within²   = Σ (y − mⱼ)² / (N − J)
    MS        = Σ nⱼ·(mⱼ − m)² / (J − 1)
    between²  = max(MS − within², 0) / n₀,  where n₀ = (N − Σnⱼ²/N) / (J − 1)
    F         = MS / within²
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import units
from ..aliases import Ints
from ..array.uarray import UArray, as_array, joined, lift, make_array
from ..core import checks
from ..interop.containers import check_known, kind_of
from ..interop.labels import aligned
from ..interop.warnings import silenced
from ..measurement.cells import cell, listing
from ..measurement.samples import from_samples
from ..operands import plain_result, uncertain
from ..report.formatting import value_text
from ..scalar.value import UValue
from ..text.table import Report, Table
from ..units import Unit

if TYPE_CHECKING:
    from ..signatures import Quantity

_HOW = "Give a list of groups, or one column with the label of each reading's group in by="


@dataclass(frozen=True, repr=False, eq=False)
class Anova(Report):
    """`within`, `between` and `intermediate` are standard deviations of one reading."""

    mean: UValue | Quantity
    within: float | Quantity
    between: float | Quantity
    intermediate: float | Quantity
    f: float
    p_value: float
    _groups: int
    _readings: int

    def _table(self) -> Table:
        rows = {
            "mean": value_text(self.mean),
            "sd within groups": cell(self.within),
            "sd between groups": cell(self.between),
            "sd intermediate": cell(self.intermediate),
            f"F ({self._groups - 1}, {self._readings - self._groups})": cell(self.f),
            "p-value": cell(self.p_value),
        }
        return listing(f"{self._readings} readings in {self._groups} groups", rows)


def _series(name: str, given: object) -> tuple[UArray, Unit]:
    found, unit = uncertain(given, name)
    if not isinstance(found, UArray) or found.ndim != 1:
        raise ValueError(f"{name} must be a list of readings, not shape {found.shape}. {_HOW}")
    if not found.size:
        raise ValueError(f"{name} has no readings: leave it out")
    checks.finite(name, found.value, found.u)
    return found, unit


def _from_groups(values: object) -> tuple[UArray, Unit, Ints]:
    groups: dict[object, object]
    if callable(columns := getattr(values, "items", None)) and kind_of(values) != "series":
        groups = dict(columns())  # of a dict or a DataFrame
    elif isinstance(values, Iterable) and hasattr(type(values), "ngroups"):  # a pandas groupby
        groups = dict(iter(values))
    elif isinstance(values, Iterable) and not isinstance(values, str):
        check_known("values", values)
        groups = dict(enumerate(values))
    else:
        raise TypeError(f"values is a {type(values).__name__}. {_HOW}")
    if not groups:
        raise ValueError(f"too few groups: values is empty. {_HOW}")
    each = {f"values[{key!r}]": _series(f"values[{key!r}]", x) for key, x in groups.items()}
    unit = next(iter(each.values()))[1]
    parts = [units.convert(name, x, own, unit) for name, (x, own) in each.items()]
    return joined(parts), unit, np.repeat(np.arange(len(parts)), [part.size for part in parts])


def _is_missing(label: object) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA
        return True


def _from_column(values: object, by: object) -> tuple[UArray, Unit, Ints]:
    values, labels = aligned(values=values, by=by)
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise TypeError("by must hold a label for each reading, as in anova(df['y'], by=df['day'])")
    readings, unit = _series("values", values)
    listed = np.asarray(labels).tolist() if kind_of(labels) == "data array" else list(labels)
    if len(listed) != readings.size:
        raise ValueError(f"by has {len(listed)} labels for {readings.size} readings")
    for row, label in enumerate(listed):
        if not isinstance(label, Hashable) or _is_missing(label):
            raise ValueError(f"by has no label in row {row}, but {label!r}: give it a group")
    numbers: dict[Hashable, int] = {}
    return readings, unit, np.array([numbers.setdefault(key, len(numbers)) for key in listed])


def anova(values: object, by: object = None) -> Anova:
    """One-way analysis of variance: the scatter within groups of readings, and between them.

    `values` is a list of groups, which may differ in size, or one column with the group labels in
    `by`. A dict or a DataFrame gives its columns as the groups. `.mean` is the mean of the group
    means, and its u and dof come from their scatter.

    >>> days = un.anova([[10.1, 10.3, 10.2], [10.6, 10.4, 10.5], [10.0, 10.2, 10.1]])
    >>> print(days.mean, round(days.within, 3), round(days.between, 3), sep=", ")
    10.27 ± 0.12, 0.1, 0.2
    """
    from scipy.special import fdtrc

    readings, unit, group = _from_groups(values) if by is None else _from_column(values, by)
    sizes = np.bincount(group)
    groups, count = len(sizes), readings.size
    if groups < 2:
        raise ValueError(
            "too few groups: an analysis of variance needs at least 2. For one, use from_samples"
        )
    if count == groups:
        raise ValueError(
            "no group has 2 readings, so there is no scatter within groups: use from_samples"
        )
    # Counted from the first, readings keep their digits however many they have in common.
    y = readings.value - readings.value[0]
    means = np.bincount(group, y) / sizes
    within = float(np.hypot.reduce(y - means[group])) / math.sqrt(count - groups)
    across = float(np.hypot.reduce(np.sqrt(sizes) * (means - y.mean()))) / math.sqrt(groups - 1)
    typical_size = (count - sizes @ sizes / count) / (groups - 1)
    between = math.sqrt(max(across - within, 0.0) / typical_size) * math.sqrt(across + within)
    with np.errstate(all="ignore"):
        f = float((np.float64(across) / within) ** 2)
    averaged = lift(readings).jacobian.mix(groups, group, None, 1 / sizes[group])
    group_means = as_array(make_array(means + readings.value[0], averaged))
    with silenced():  # groups are in no order, so neighbours that agree are no sign of a memory
        mean = from_samples(units.attach(group_means, unit), label="scatter of the group means")
    sds = [within, between, math.hypot(within, between)]
    own, among, whole = (plain_result(sd, units.difference(unit)) for sd in sds)
    chance = float(fdtrc(groups - 1, count - groups, f))
    return Anova(mean, own, among, whole, f, chance, groups, count)
