"""Inputs with a stated covariance or correlation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import units
from ..core import checks
from ..core.checks import Floats
from ..core.inputs import make_inputs, make_nature
from ..operands import plain, strip
from ..scalar.value import from_input
from ..units import Unit
from .distributions import spread_in, value_and_unit

_ROUND_OFF = 1e-8  # in a correlation; inverting a matrix leaves this much asymmetry


def listed(name: str, given: Any) -> list[Any]:
    try:
        items = [] if isinstance(given, str) else list(given)
    except TypeError:
        items = []
    if not items:
        raise ValueError(f"{name} must be a list with one entry for each input")
    return items


def per_input(name: str, given: Any, count: int) -> list[Any]:
    """One entry for each input, from a list of them or from one for all."""
    if not isinstance(given, list | tuple) and not np.ndim(given):
        return [given] * count
    if len(given) != count:
        raise ValueError(f"{name} has {len(given)} entries for {count} inputs")
    return list(given)


def new_block(
    values: Floats,
    u: Floats,
    correlation: Floats,
    own_units: Sequence[Unit],
    labels: Any,
    label: str | None,
    **nature: Any,
) -> tuple[Any, ...]:
    count = len(values)
    checks.text("label", label)
    if labels is None:
        labels = [None if label is None else f"{label}[{k}]" for k in range(count)]
    elif label is not None:
        raise ValueError("give labels, one for each input, or label for all of them, not both")
    names = tuple(per_input("labels", listed("labels", labels), count))
    for name in names:
        checks.text("labels", name)
    correlation = np.clip((correlation + correlation.T) / 2, -1.0, 1.0)
    np.fill_diagonal(correlation, 1.0)
    unit = None if all(unit is None for unit in own_units) else tuple(own_units)
    block = make_inputs(
        values, u, names, make_nature(values.shape, unit=unit, **nature), correlation
    )
    return tuple(units.attach(from_input(block, k), own) for k, own in enumerate(own_units))


def _square(name: str, matrix: Floats, count: int) -> Floats:
    if matrix.shape != (count, count):
        raise ValueError(
            f"{name} must be {count} × {count}, for {count} values, not {matrix.shape}"
        )
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} has a NaN or an infinity")
    return matrix


def _covariances(cov: Any, own_units: Sequence[Unit]) -> Floats:
    """Plain entries are in the units of the values."""

    def factor(unit: Unit, i: int, j: int) -> float:
        wanted = units.product(own_units[i], own_units[j])
        return 1.0 if unit is None or unit == wanted else units.convert("cov", 1.0, unit, wanted)

    count = len(own_units)
    cov = cov.to_numpy() if hasattr(type(cov), "iloc") else cov
    if units.is_quantity(cov):
        one_unit_will_do = len(set(own_units)) == 1
    else:
        one_unit_will_do = not any(own_units) or np.dtype(float) == getattr(cov, "dtype", object)
    if one_unit_will_do:
        numbers, unit = plain(cov, "cov")
        return _square("cov", numbers * factor(unit, 0, 0), count)
    cells = [[strip(cell, "cov") for cell in listed("cov", row)] for row in listed("cov", cov)]
    numbers = _square("cov", checks.reals("cov", [[x for x, _ in row] for row in cells]), count)
    factors = [
        [factor(unit, i, j) for j, (_, unit) in enumerate(row)] for i, row in enumerate(cells)
    ]
    return np.asarray(numbers * np.array(factors))


def _split_covariance(cov: Floats) -> tuple[Floats, Floats]:
    variances = np.diag(cov)
    certain = variances == 0
    if np.any(variances < 0) or cov[certain].any() or cov[:, certain].any():
        raise ValueError(
            "cov is not positive semi-definite: a variance is negative, or is zero beside a "
            "covariance that is not"
        )
    u = np.sqrt(variances)
    scale = np.where(certain, 1.0, u)
    return u, cov / scale / scale[:, None] + np.diag(certain)


def correlated(
    values: Any,
    cov: Any = None,
    *,
    u: Any = None,
    corr: Any = None,
    labels: Sequence[str | None] | None = None,
    unit: Any = None,
    label: str | None = None,
    dof: Any = math.inf,
    joint: bool = False,
    kind: str | None = None,
    group: str | None = None,
) -> tuple[Any, ...]:
    """Inputs with the covariance matrix `cov`, or with uncertainties `u` and correlations `corr`.

    `joint=True` says that they were estimated together, with `dof` degrees of freedom, as the
    parameters of a fit are. `unit` may list one for each value.

    >>> a, b = un.correlated([3, 2], u=[0.1, 0.1], corr=[[1, 0.98], [0.98, 1]])
    >>> print(a - b)
    1.000 ± 0.020
    """
    if (cov is None) == (u is None) or (u is None) != (corr is None):
        raise ValueError("give either cov, or both u and corr")
    items = listed("values", values)
    count = len(items)
    wanted = per_input("unit", unit, count)
    pairs = [value_and_unit("values", *pair) for pair in zip(items, wanted, strict=True)]
    numbers = np.array([checks.real("each of values", number) for number, _ in pairs])
    own_units = [own for _, own in pairs]
    if cov is not None:
        name, (spreads, matrix) = "cov", _split_covariance(_covariances(cov, own_units))
    else:
        name, matrix = "corr", _square("corr", checks.reals("corr", corr), count)
        given = zip(per_input("u", u, count), pairs, strict=True)
        spreads = np.array([spread_in("u", spread, *pair) for spread, pair in given])
    if np.abs(matrix - matrix.T).max() > _ROUND_OFF:
        raise ValueError(f"{name} is not symmetric: give both triangles, with equal entries")
    if np.abs(np.diag(matrix) - 1).max() > _ROUND_OFF:
        raise ValueError("corr must have ones on its diagonal; pass a covariance matrix as cov")
    if np.abs(matrix).max() > 1 + _ROUND_OFF:
        raise ValueError(f"{name} is not positive semi-definite: it has a correlation beyond ±1")
    if joint and np.ndim(dof):
        raise ValueError("dof must be one number for inputs that were estimated together")
    nature = {"dof": dof, "kind": kind, "group": group, "joint": bool(joint)}
    return new_block(numbers, spreads, matrix, own_units, labels, label, **nature)
