"""Arrays, beside hand-written numpy, gvar and uncertainties. Every case reads u."""

from collections.abc import Callable, Iterator
from functools import partial
from math import pi
from typing import Any

import gvar
import numpy as np
import pandas as pd
from timing import Row, Work, peak_bytes, race, scaling
from uncertainties import unumpy

import uncnum as un
from uncnum.pandas import column

RNG = np.random.default_rng(0)
LIBRARIES = {
    "uncnum": (un.UArray, lambda a: a.u),
    "gvar": (gvar.gvar, gvar.sdev),
    "uncertainties": (unumpy.uarray, unumpy.std_devs),
}


def readings(size: int) -> list[tuple[Any, Any]]:
    return [(RNG.uniform(4, 6, size), np.full(size, u)) for u in (0.1, 0.05, 0.005)]


def density(m: Any, d: Any, l: Any) -> Any:
    return 4 * m / (pi * d**2 * l)


def by_hand(data: list[tuple[Any, Any]]) -> Any:
    (m, u_m), (d, u_d), (l, u_l) = data
    return density(m, d, l) * np.sqrt((u_m / m) ** 2 + (2 * u_d / d) ** 2 + (u_l / l) ** 2)


def formula(name: str, data: list[tuple[Any, Any]], repeats: int = 1) -> Work:
    make, read = LIBRARIES[name]
    inputs = [make(*pair) for pair in data]
    return lambda: [read(density(*inputs)) for _ in range(repeats)]


def fill(size: int) -> Work:
    x = un.UValue(1.0, 0.1)

    def work() -> Any:
        a = un.zeros(size)
        for k in range(size):
            a[k] = x * k
        return a.u

    return work


def versus_peers() -> Iterator[Row]:
    data = readings(10**6)
    ours = formula("uncnum", data)
    yield race(
        "density formula, 10⁶ elements",
        {"uncnum": ours, "numpy by hand": partial(by_hand, data)},
        rounds=40,
    )
    peak = peak_bytes(lambda: formula("uncnum", data)())
    yield Row(
        "its peak memory, inputs included",
        f"{peak / 1e6:.0f} MB",
        f"{peak / 8e6:.0f} × one value array",
    )
    medium, small = readings(10**5), readings(10)
    works: dict[str, Work] = {name: lambda name=name: formula(name, medium)() for name in LIBRARIES}
    yield race("density formula, 10⁵ elements, inputs made too", works, rounds=3)
    yield race(
        "density formula, 10 elements", {name: formula(name, small, 200) for name in LIBRARIES}, 200
    )
    system = [
        (RNG.uniform(size=(100, 100)) + 10 * np.eye(100), np.full((100, 100), 0.01)),
        readings(100)[0],
    ]
    ours_ab, gvar_ab = ([make(*pair) for pair in system] for make in (un.UArray, gvar.gvar))
    solves = {
        "uncnum": lambda: np.linalg.solve(*ours_ab).u,
        "gvar": lambda: gvar.sdev(gvar.linalg.solve(*gvar_ab)),
    }
    yield race("`solve`, fully uncertain 100 × 100", solves)


def on_array(operation: Callable[[Any], Any], size: int) -> Work:
    x = un.UArray(*readings(size)[0])
    return lambda: operation(x).u


def centre_rows(x: Any) -> Any:
    table = x.reshape(-1, 1000)
    return table - table.mean(axis=1, keepdims=True)


def structured() -> Iterator[Row]:
    gain, offset = un.UValue(2, 0.01), un.UValue(1, 0.1)
    operations = {
        "`x - x.mean()`": lambda x: x - x.mean(),
        "`x / x.sum()`": lambda x: x / x.sum(),
        "`gain * x + offset`": lambda x: gain * x + offset,
        "`cumsum`": np.cumsum,
        "`diff`": np.diff,
        "`trapezoid`": np.trapezoid,
        "centring rows of 1,000": centre_rows,
    }
    for case, operation in operations.items():
        yield scaling(case, partial(on_array, operation), (10**5, 10**6, 10**7))


def on_table(operation: Callable[[Any], Any], size: int) -> Work:
    frame = pd.DataFrame(
        {name: column(*pair) for name, pair in zip("mdl", readings(size), strict=True)}
    )
    frame["group"] = RNG.integers(1000, size=size)
    return lambda: operation(frame).unc.u


def line_fit(size: int) -> Work:
    x = np.linspace(0, 1, size)
    y = un.UArray(RNG.normal(2 * x, 0.1), 0.1)
    return lambda: un.fit_line(x, y).slope.u


def stored(size: int) -> Work:
    x = un.UArray(*readings(size)[0])
    return lambda: un.loads(un.dumps(x - x.mean()))


def others() -> Iterator[Row]:
    cases = {
        "filling an array in a loop": fill,
        "density formula on pandas columns": partial(
            on_table, lambda t: density(t["m"], t["d"], t["l"])
        ),
        "groupby mean, 1,000 groups": partial(on_table, lambda t: t.groupby("group")["m"].mean()),
        "`fit_line`, uncertain y": line_fit,
        "`dumps` and `loads` of `x - x.mean()`": stored,
    }
    for case, prepare in cases.items():
        yield scaling(case, prepare, (10**4, 10**5, 10**6))
