"""Sharing out a target uncertainty among the inputs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import units
from ..core import checks, sparse
from ..jacobian.rows import Rows
from ..measurement.distributions import spread_in
from ..operands import plain_result
from .contributions import Part, distinct, norm, one_result, parts_of_row
from .results import rows_of


def _combined(row: Rows, parts: Sequence[Part], effects: Sequence[float]) -> float:
    """The u of the result when each of these inputs has an effect of 1: √n, if none correlate."""
    contributions = np.zeros(row.matrix.nnz)
    for part, effect in zip(parts, effects, strict=True):
        places = np.searchsorted(row.matrix.indices, row.space.start_of[part.block] + part.elements)
        contributions[places] = part.sensitivities / effect if effect else 0.0
    return float(sparse.row_norms(row.decorrelate(sparse.with_data(row.matrix, contributions)))[0])


def equal_effects(y: object, target: object, *, combine: str = "linear") -> dict[str, Any]:
    """The uncertainty that each input may have, for equal parts of a `target` uncertainty of `y`.

    It is target/(n·|sensitivity|), or with `combine="rss"` target/(√n·|sensitivity|), where
    correlations enter √n. An input with no effect may have any, and is not counted in n. Exact
    inputs are left out, unless all are exact. A target in percent is relative to `y`.

    >>> a, b = un.UValue(1, 0.1, label="a"), un.UValue(2, 0.1, label="b")
    >>> un.equal_effects(a * b, 0.2)
    {'a': 0.05, 'b': 0.1}
    """
    checks.one_of("combine", combine, ("linear", "rss"))
    x, unit = one_result(y, "equal_effects")
    goal, own = one_result(target, "the target")
    if units.is_ratio(own) and not units.is_ratio(unit):
        allowed = units.convert("target", goal.value, own, None) * abs(
            units.absolute(x.value, unit)
        )
    else:
        allowed = spread_in("target", units.attach(goal.value, own), np.asarray(x.value), unit)
    allowed = checks.positive("target", allowed)
    row = rows_of(x)
    parts = list(parts_of_row(row))
    labels = distinct([part.field(part.block.label) for part in parts])
    pairs = list(zip(labels, parts, strict=True))
    pairs = [pair for pair in pairs if pair[1].field(pair[1].block.u) != 0] or pairs
    linear = combine == "linear"
    effects = [np.abs(p.sensitivities).sum() if linear else norm(p.sensitivities) for _, p in pairs]
    count = np.count_nonzero(effects)
    divisor = count if linear else _combined(row, [part for _, part in pairs], effects)
    return {
        label: plain_result(
            allowed / divisor / effect if effect and divisor else math.inf,
            units.difference(part.unit(unit)),
        )
        for (label, part), effect in zip(pairs, effects, strict=True)
    }
