"""Columns with units, beside the same work on Quantities. Every case reads u."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from arrays import density, readings
from timing import Row, race

import uncnum as un
from uncnum.pandas import column

ROWS = 50_000
# Each has its form on three columns, and on three Quantities if that is another.
CASES = {
    "density formula": [density],
    "sum of two": [lambda m, d, l: d + l],
    "square root": [lambda m, d, l: np.sqrt(d)],
    "conversion": [lambda m, d, l: d.pint.to("mm"), lambda m, d, l: d.to("mm")],
    "mean": [lambda m, d, l: d.mean()],
    "`cumsum`": [lambda m, d, l: d.cumsum()],
    "`diff`": [lambda m, d, l: d.diff(), lambda m, d, l: np.diff(d)],
    "rows by a comparison": [lambda m, d, l: m[d > l]],
    "`concat`": [lambda m, d, l: pd.concat([d, l]), lambda m, d, l: np.concatenate([d, l])],
}


def read(form: Any, operands: list[Any]) -> Any:
    return un.uncertainty(form(*operands))


def rows() -> Iterator[Row]:
    data = zip(readings(ROWS), ("lb", "in", "in"), strict=True)
    quantities = [un.normal(*pair, unit=unit) for pair, unit in data]
    columns = [pd.Series(column(x)) for x in quantities]
    for case, forms in CASES.items():
        works = {
            "uncnum": partial(read, forms[0], columns),
            "Quantities": partial(read, forms[-1], quantities),
        }
        yield race(case, works, rounds=20)
