"""Inputs with a stated covariance or correlation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from .. import units
from ..aliases import Bools, Floats
from ..core import checks
from ..core.inputs import MetadataOptions, make_metadata, new_inputs
from ..interop.containers import check_known, contents, kind_of
from ..interop.labels import first_index, in_order, is_labelled
from ..interop.warnings import warn
from ..operands import plain, strip
from ..scalar.value import from_input
from ..units import Unit
from .distributions import spread_in, value_and_unit
from .rounding import within_rounding

_ROUND_OFF = 1e-8  # in a correlation that should be 1
_ASYMMETRY = 1e-4  # inverting a nearly singular matrix leaves up to this, in a correlation
# A result along an eigenvector errs by about 10⁻¹⁶ over its eigenvalue: below this, by per cents.
_UNRESOLVED = 3e-14
_CENTRE_X = (
    "If it comes from a polynomial or a line fitted far from x = 0, centre x: fit against "
    "x - x.mean()"
)


def listed(name: str, given: Any) -> list[Any]:
    check_known(name, given)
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
    return listed(name, given)


def new_block(
    values: Floats,
    u: Floats,
    correlation: Floats,
    own_units: Sequence[Unit],
    labels: Sequence[str | None] | None,
    label: str | None,
    **metadata: Unpack[MetadataOptions],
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
    block = new_inputs(
        values, u, names, make_metadata(values.shape, unit=unit, **metadata), correlation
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
    cov = cov.to_numpy() if kind_of(cov) == "frame" else contents("cov", cov)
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


def _correlations(corr: object, is_exact: Bools) -> Floats:
    """An exact value has none, and np.corrcoef gives it NaNs."""
    matrix, count = checks.reals("corr", corr), len(is_exact)
    if matrix.shape == (count, count):
        matrix = np.where(np.isnan(matrix) & (is_exact | is_exact[:, None]), np.eye(count), matrix)
    return _square("corr", matrix, count)


def _split_covariance(cov: Floats) -> tuple[Floats, Floats]:
    variances = np.diag(cov)
    certain = variances == 0
    if np.any(variances < 0) or cov[certain].any() or cov[:, certain].any():
        raise ValueError(
            "cov is not positive semi-definite: a variance is negative, or is zero beside a "
            f"covariance that is not. {_CENTRE_X}"
        )
    u = np.sqrt(variances)
    scale = np.where(certain, 1.0, u)
    return u, cov / scale / scale[:, None] + np.diag(certain)


def _in_one_order(**arguments: object) -> list[Any]:
    """Every labelled axis runs over the inputs, in the order of the first of them."""
    labelled = {name: x for name, x in arguments.items() if is_labelled(x)}
    first = next((name for name, x in labelled.items() if first_index(x) is not None), "")
    if (wanted := first_index(labelled.get(first))) is not None:
        for name, x in labelled.items():
            for axis in range(x.ndim):
                arguments[name] = x = in_order(wanted, x, axis, f"{first} and {name}")
    return list(arguments.values())


def _check_digits(name: str, matrix: Floats) -> None:
    """A matrix that is singular by design is fine. One that round-off made singular is not."""
    asymmetry = np.abs(matrix - matrix.T).max()
    has_lost_digits = False
    # A fit's parameters offset each other, which the errors along a smooth curve do not.
    if matrix.min() < -0.99 or asymmetry > _ROUND_OFF:
        sizes = np.abs(np.linalg.eigvalsh(matrix + matrix.T)) / 2
        zero = 4 * len(sizes) * np.finfo(float).eps
        has_no_gap = bool(np.any((sizes > zero) & (sizes < _ROUND_OFF)))
        has_lost_digits = sizes.min() < _UNRESOLVED and (has_no_gap or asymmetry > _ROUND_OFF)
    lost = f"{name} is so near singular that round-off has taken its digits. {_CENTRE_X}"
    if has_lost_digits and (asymmetry > _ROUND_OFF or np.abs(matrix).max() > 1 + _ROUND_OFF):
        raise ValueError(lost)
    if asymmetry > _ASYMMETRY:
        raise ValueError(f"{name} is not symmetric: give both triangles, with equal entries")
    if has_lost_digits:
        warn(lost)


def correlated(
    values: object,
    cov: object = None,
    *,
    u: object = None,
    corr: object = None,
    labels: Sequence[str | None] | None = None,
    unit: object = None,
    label: str | None = None,
    dof: object = math.inf,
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
    values, cov, u, corr, dof = _in_one_order(values=values, cov=cov, u=u, corr=corr, dof=dof)
    items = listed("values", values)
    count = len(items)
    wanted = per_input("unit", unit, count)
    pairs = [value_and_unit(f"values[{k}]", item, wanted[k]) for k, item in enumerate(items)]
    numbers = np.array([checks.real("each of values", number) for number, _ in pairs])
    own_units = [own for _, own in pairs]
    if cov is not None:
        name, (spreads, matrix) = "cov", _split_covariance(_covariances(cov, own_units))
    else:
        given = zip(per_input("u", u, count), pairs, strict=True)
        spreads = np.array([spread_in("u", spread, *pair) for spread, pair in given])
        name, matrix = "corr", _correlations(corr, spreads == 0)
    _check_digits(name, matrix)
    if np.abs(np.diag(matrix) - 1).max() > _ROUND_OFF:
        raise ValueError("corr must have ones on its diagonal; pass a covariance matrix as cov")
    if np.abs(matrix).max() > 1 + _ROUND_OFF:
        raise ValueError(f"{name} is not positive semi-definite: it has a correlation beyond ±1")
    if cov is None:
        matrix = within_rounding(matrix)
    if joint and np.ndim(dof):
        raise ValueError("dof must be one number for inputs that were estimated together")
    metadata: MetadataOptions = {"dof": dof, "kind": kind, "group": group, "joint": bool(joint)}
    return new_block(numbers, spreads, matrix, own_units, labels, label, **metadata)
