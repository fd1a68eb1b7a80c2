"""Scripts that loop: over time steps, rows and elements. Each kind is spelled in several ways.

A script takes a library and a size, makes its inputs, and returns the work, which reads u.
"""

import operator
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import gvar
import numpy as np
import uncertainties
from timing import Work, duration, peak_bytes, seconds
from uncertainties import unumpy

import uncnum as un

HEADER = ("case", "uncnum", "ratio", "target", "peak memory", "at ten times the size")


class Library(NamedTuple):
    name: str
    normal: Callable[..., Any]
    inputs: Callable[..., Any]
    array: Callable[..., Any]
    zeros: Callable[..., Any]
    u: Callable[..., Any]

    def readings(self, *shape: int) -> Any:
        rng = np.random.default_rng(0)
        return self.inputs(rng.uniform(4, 6, shape), rng.uniform(0.01, 0.02, shape))


objects = partial(np.zeros, dtype=object)
OURS = Library("uncnum", un.normal, un.UArray, un.asarray, un.zeros, un.uncertainty)
GVAR = Library("gvar", gvar.gvar, gvar.gvar, np.array, objects, gvar.sdev)
UNCERTAINTIES = Library(
    "uncertainties", uncertainties.ufloat, unumpy.uarray, np.array, objects, unumpy.std_devs
)
FLOATS = Library("floats", lambda x, u: x, lambda x, u: x, np.array, np.zeros, lambda x: x)


class Case(NamedTuple):
    name: str
    peer: Library
    target: float
    size: int
    script: Callable[[Library, int], Work]


CASES: list[Case] = []


def case(name: str, peer: Library, target: float, size: int) -> Callable[[Any], None]:
    return lambda script: CASES.append(Case(name, peer, target, size, script))


def laplacian(T: Any) -> Any:
    return T[2:, 1:-1] + T[:-2, 1:-1] + T[1:-1, 2:] + T[1:-1, :-2] - 4 * T[1:-1, 1:-1]


def step_in_place(T: Any, a: Any) -> Any:
    T[1:-1, 1:-1] += a * laplacian(T)
    return T


def step_a_copy(T: Any, a: Any) -> Any:
    new = T.copy()
    new[1:-1, 1:-1] = T[1:-1, 1:-1] + a * laplacian(T)
    new[:, 0], new[-1, :] = new[:, 1], 20.0
    return new


def step_by_rolls(T: Any, a: Any) -> Any:
    around = np.roll(T, 1, 0) + np.roll(T, -1, 0) + np.roll(T, 1, 1) + np.roll(T, -1, 1)
    return T + a * (around - 4 * T)


def step_by_differences(T: Any, a: Any) -> Any:
    T[1:-1, 1:-1] += a * (np.diff(T, 2, 0)[:, 1:-1] + np.diff(T, 2, 1)[1:-1]) / 1.5**2
    return T


def heat(step: Callable[[Any, Any], Any], lib: Library, nodes: int) -> Work:
    a, hot = lib.normal(0.2, 0.01), lib.normal(100.0, 1.0)

    def work() -> Any:
        T = lib.zeros((round(nodes**0.5),) * 2) + 20.0
        T[0, :] = hot
        for _ in range(100):
            T = step(T, a)
        return lib.u(T)

    return work


for spelling, step in {
    "`T[1:-1, 1:-1] += ...`": step_in_place,
    "into a copy, with boundaries": step_a_copy,
    "by `np.roll`": step_by_rolls,
    "by `np.diff`": step_by_differences,
}.items():
    case(f"heat equation, 200 × 200, {spelling}", FLOATS, 10, 200**2)(partial(heat, step))


def over_rows(each: Callable[..., Any], width: int, lib: Library, count: int) -> Work:
    table, gain = lib.readings(count, width), lib.normal(2.0, 0.01)
    return lambda: lib.u(lib.array([each(row, gain) for row in table]))


for spelling, width, each in (
    ("`row * gain + 1`", 3, lambda row, gain: row * gain + 1),
    ("`row[0] * row[1] / row[2]`", 3, lambda row, gain: row[0] * row[1] / row[2]),
    ("`np.sqrt(np.sum(row**2))`", 3, lambda row, gain: np.sqrt(np.sum(row**2))),
    ("`row @ row`", 3, lambda row, gain: row @ row),
    ("`row - row.mean()`", 10, lambda row, gain: row - row.mean()),
    ("`(row * gain).sum()`", 100, lambda row, gain: (row * gain).sum()),
):
    case(f"rows of {width}, {spelling}", GVAR, 3, 15000 // width)(partial(over_rows, each, width))


@case("rows of 3, `out[i] = a[i] / a[i].sum()`", GVAR, 3, 5000)
def rows_into_an_array(lib: Library, count: int) -> Work:
    table = lib.readings(count, 3) * lib.normal(2.0, 0.01)

    def work() -> Any:
        out = lib.zeros((count, 3))
        for i in range(count):
            out[i] = table[i] / table[i].sum()
        return lib.u(out)

    return work


@case("rows of 3, `a[i] -= offset`", GVAR, 3, 5000)
def rows_in_place(lib: Library, count: int) -> Work:
    table, offset = lib.readings(count, 3), lib.readings(3)

    def work() -> Any:
        a = table.copy()
        for i in range(count):
            a[i] -= offset
        return lib.u(a)

    return work


@case("rows of 3, the u of each", GVAR, 3, 5000)
def rows_read(lib: Library, count: int) -> Work:
    table = lib.readings(count, 3)
    return lambda: [lib.u(2 * table[i, :] - table[i - 1, :]) for i in range(count)]


def growing(grow: Callable[..., Any], lib: Library, count: int) -> Work:
    gain = lib.normal(2.0, 0.01)

    def work() -> Any:
        a = lib.array([gain])
        for k in range(count):
            a = grow(a, lib, gain, k)
        return lib.u(a)

    return work


for spelling, grow in {
    "`np.append` of new readings": lambda a, lib, g, k: np.append(a, lib.normal(k, 0.1) * g),
    "`np.append` of results": lambda a, lib, g, k: np.append(a, k * g),
    "`np.append` of `a[-1] * gain`": lambda a, lib, g, k: np.append(a, a[-1] * g / 2),
    "`np.concatenate` of pairs": lambda a, lib, g, k: np.concatenate([a, [lib.normal(k, 0.1), g]]),
    "`np.hstack` of arrays": lambda a, lib, g, k: np.hstack([a, lib.inputs([1, 2], [1, 1]) * g]),
}.items():
    case(f"{spelling}, 2,000 times", UNCERTAINTIES, 2, 2000)(partial(growing, grow))


def on_objects(formula: Callable[..., Any], lib: Library, count: int) -> Work:
    a, gain = np.array([lib.normal(1.0 + k, 0.1) for k in range(count)]), lib.normal(2.0, 0.01)
    return lambda: lib.u(formula(a, gain))


for spelling, formula in {
    "`a * a + 2 * a`": lambda a, gain: a * a + 2 * a,
    "`np.sqrt(a) * np.sin(a)`": lambda a, gain: np.sqrt(a) * np.sin(a),
    "`a * gain + 1`": lambda a, gain: a * gain + 1,
    "`np.diff(a)`": lambda a, gain: np.diff(a),
}.items():
    case(f"object array, {spelling}", GVAR, 3, 10**4)(partial(on_objects, formula))


def over_elements(loop: Callable[..., Any], lib: Library, count: int) -> Work:
    a, b = lib.readings(count), lib.readings(count) * lib.normal(2.0, 0.01)
    return lambda: loop(lib, a, b)


def filling(lib: Library, a: Any, b: Any) -> Any:
    out = lib.zeros(len(a))
    for i in range(len(a)):
        out[i] = a[i] * b[i] + 1
    return lib.u(out)


def updating(lib: Library, a: Any, b: Any) -> Any:
    a = a.copy()
    for i in range(1, len(a)):
        a[i] += b[i] - b[i - 1]
    return lib.u(a)


def over_a_table(lib: Library, a: Any, b: Any) -> Any:
    table, out = b.reshape(-1, 100), lib.zeros((len(b) // 100, 100))
    for i, j in np.ndindex(table.shape):
        out[i, j] = 2 * table[i, j]
    return lib.u(out)


for spelling, loop in {
    "`out[i] = a[i] * b[i] + 1`": filling,
    "`a[i] += b[i] - b[i - 1]`": updating,
    "`out[i, j] = 2 * a[i, j]`": over_a_table,
    "a list from `zip(a, b)`": lambda lib, a, b: lib.u(lib.array(list(map(operator.mul, a, b)))),
    "the u of each": lambda lib, a, b: [lib.u(a[i] / b[i]) for i in np.arange(len(a))],
}.items():
    case(f"elements, {spelling}", GVAR, 3, 10**4)(partial(over_elements, loop))


def pull(r: Any, GM: Any) -> Any:
    return -GM * r / np.sqrt(np.sum(r**2)) ** 3


def leapfrog(r: Any, v: Any, GM: Any) -> Any:
    v = v + 0.01 * pull(r, GM)
    return r + 0.01 * v, v


def euler_in_place(r: Any, v: Any, GM: Any) -> Any:
    v -= 0.01 * GM / (r @ r) ** 1.5 * r
    r += 0.01 * v
    return r, v


def midpoint(r: Any, v: Any, GM: Any) -> Any:
    def slope(y: Any) -> Any:
        return np.concatenate([y[3:], -GM * y[:3] / (y[:3] * y[:3]).sum() ** 1.5])

    y = np.concatenate([r, v])
    y = y + 0.01 * slope(y + 0.005 * slope(y))
    return y[:3], y[3:]


def orbit(step: Callable[..., Any], lib: Library, steps: int) -> Work:
    start = lib.inputs([1.0, 0.0, 0.1], [0.01] * 3), lib.inputs([0.0, 1.0, 0.0], [0.01] * 3)
    GM = lib.normal(1.0, 0.001)

    def work() -> Any:
        r, v = (x.copy() for x in start)
        for _ in range(steps):
            r, v = step(r, v, GM)
        return lib.u(r)

    return work


for step in (leapfrog, euler_in_place, midpoint):
    case(f"orbit, {step.__name__.replace('_', ' ')}", GVAR, 1.5, 1000)(partial(orbit, step))


def upwind_in_place(c: Any, a: Any) -> Any:
    c[1:] -= a * (c[1:] - c[:-1])
    return c


def upwind(step: Callable[[Any, Any], Any], is_measured: bool, lib: Library, steps: int) -> Work:
    start = lib.readings(50) if is_measured else np.linspace(0, 1, 50) * lib.normal(1.0, 0.01)
    a = lib.normal(0.4, 0.01)

    def work() -> Any:
        c = start.copy()
        for _ in range(steps):
            c = step(c, a)
        return lib.u(c)

    return work


for spelling, step in {
    "in place": upwind_in_place,
    "by `np.roll`": lambda c, a: c - a * (c - np.roll(c, 1)),
    "by `np.diff`": lambda c, a: np.concatenate([c[:1], c[1:] - a * np.diff(c)]),
}.items():
    for inputs in (2, 51):
        case(f"upwind, 50 nodes, {inputs} inputs, {spelling}", GVAR, 0.5, 300)(
            partial(upwind, step, inputs > 2)
        )


def rows() -> Iterator[tuple[str, ...]]:
    for name, peer, target, size, script in CASES:
        times = seconds({lib.name: script(lib, size) for lib in (OURS, peer)}, 5)
        ratio = times[OURS.name] / times[peer.name]
        peak, larger = (peak_bytes(script(OURS, n)) for n in (size, 10 * size))
        yield (
            name,
            duration(times[OURS.name]),
            f"{ratio:.2g} × {peer.name}",
            f"{target:g}" + ("" if ratio <= target else ", **missed**"),
            f"{peak / 1e6:.2g} MB",
            f"{larger / peak:.2g} ×",
        )
