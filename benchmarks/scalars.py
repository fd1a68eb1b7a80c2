"""Scalar arithmetic, beside gvar, uncertainties and GTC."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from math import pi
from typing import Any, NamedTuple

import GTC
import gvar
import uncertainties
from timing import Row, peak_bytes, race

import uncnum as un


class Library(NamedTuple):
    make: Callable[[float, float], Any]
    read: Callable[[Any], float]


LIBRARIES = {
    "uncnum": Library(un.UValue, lambda x: x.u),
    "gvar": Library(gvar.gvar, lambda x: x.sdev),
    "uncertainties": Library(uncertainties.ufloat, lambda x: x.std_dev),
    "GTC": Library(GTC.ureal, lambda x: x.u),
}


def density(library: Library) -> None:
    make, read = library
    m, d, l = make(4.5, 0.1), make(4.0, 0.05), make(6.0, 0.005)
    for _ in range(5000):
        read(4 * m / (pi * d**2 * l))


def loop(library: Library) -> None:
    x, d = library.make(1.0, 0.1), library.make(4.0, 0.05)
    for _ in range(20000):
        x = x * 0.9999 + d * 1e-4
    library.read(x)


def making(library: Library) -> None:
    make = library.make
    for _ in range(20000):
        make(1.0, 0.1)


def summing(library: Library) -> Callable[[], float]:
    inputs = [library.make(1.0, 0.1) for _ in range(100_000)]
    return lambda: library.read(sum(inputs))


def long_loop(width: int, steps: int) -> None:
    inputs = [un.UValue(1.0, 0.1) for _ in range(width)]
    y = inputs[0]
    for k in range(steps):
        y = y * 0.999 + inputs[k % width] * 0.001


def importing(module: str) -> None:
    subprocess.run([sys.executable, "-P", "-c", f"import {module}"], check=True)


def speed(peers: tuple[str, ...]) -> Iterator[Row]:
    libraries = {name: LIBRARIES[name] for name in ("uncnum", *peers)}
    for case, work, repeats in [
        ("density formula with its u", density, 5000),
        ("20,000 steps of `x = x*0.9999 + d*1e-4`", loop, 1),
        ("making an input", making, 20000),
    ]:
        yield race(case, {name: partial(work, x) for name, x in libraries.items()}, repeats, 40)
    # GTC takes time quadratic in the inputs here, too long to wait for.
    sums = {name: summing(x) for name, x in libraries.items() if name != "GTC"}
    yield race("`sum()` of 100,000 inputs with its u", sums)


def footprint() -> Iterator[Row]:
    for width, steps in [(3, 10**6), (200, 10**5)]:
        short, long = (peak_bytes(partial(long_loop, width, n)) for n in (steps // 10, steps))
        case = f"peak memory of {steps:,} steps over {width} inputs"
        yield Row(case, f"{long / 1e3:.0f} kB", f"{long / short:.2g} × a tenth of the steps")
    imports = {name: partial(importing, name) for name in ("uncnum", "numpy")}
    yield race("starting Python and importing", imports, rounds=30)
