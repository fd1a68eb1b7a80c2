"""Plain numbers and Quantities as the cells of a result's table."""

from __future__ import annotations

import math

import numpy as np

from .. import units
from ..aliases import Reals
from ..operands import strip
from ..text.table import Table


def cell(x: object, digits: int = 4) -> str:
    if x is None or isinstance(x, str):
        return x or ""
    magnitude, unit = strip(x)
    if np.ndim(magnitude):
        text = np.array2string(np.asarray(magnitude), precision=digits, threshold=6)
    else:
        text = f"{magnitude:z.{digits}g}"
    return f"{text} {units.symbol(unit)}".rstrip()


def digits_for(value: object, u: object) -> int:
    """Enough significant digits for a value to show three of its uncertainty."""
    size, spread = (float(np.max(np.abs(strip(x)[0]), initial=0.0)) for x in (value, u))
    if not (0 < spread < size < math.inf):
        return 6
    return min(math.floor(math.log10(size)) - math.floor(math.log10(spread)) + 4, 15)


def dof_cell(dof: Reals | None) -> str:
    return (
        "undefined" if dof is not None and np.all(np.isnan(dof)) else cell(dof).replace("inf", "∞")
    )


def percent(share: float) -> str:
    return f"{100 * share:z.1f} %"


def listing(title: str, rows: dict[str, str]) -> Table:
    return Table([title, ""], list(rows.items()))
