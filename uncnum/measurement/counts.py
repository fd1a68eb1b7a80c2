"""Inputs from counted events."""

from __future__ import annotations

import numpy as np

from ..aliases import Floats
from ..core import checks
from ..operands import classify
from ..signatures import maker
from .distributions import new_input, value_and_unit


def require_counts(name: str, numbers: Floats, like: object, remedy: str) -> None:
    """A NaN is a missing count. `like` is what the numbers came in."""
    is_whole = np.isfinite(numbers) & (numbers == np.floor(numbers))
    for is_sound, wanted in ((~(numbers < 0), "zero or positive"), (is_whole, "whole numbers")):
        if not np.all(is_sound := is_sound | np.isnan(numbers)):
            fault = checks.first_fault(is_sound, numbers, like)
            raise ValueError(f"{name} must be {wanted}, as counts are, not {fault}. {remedy}")


@maker
def counts(
    n: object, *, label: str | None = None, group: str | None = None, unit: object = None
) -> object:
    """Poisson counts, one or an array, with u = √n. A count of zero has u = 1.

    Monte Carlo draws are never negative.

    >>> print(un.counts(1600) / 60 - un.counts(900) / 600)
    25.17 ± 0.67
    """
    given = classify(n, "n")
    values, unit = value_and_unit("n", given, unit)
    remedy = (
        "Pass the counts as they were read, and subtract a background or divide by a time after"
    )
    require_counts("n", values, given.labels, remedy)
    u, form = np.asarray(np.sqrt(np.maximum(values, 1.0))), np.nan_to_num(values)
    return new_input(
        values, u, unit, label, kind="random", group=group, distribution="poisson", form=form
    )
