"""What scripts really do: small work beside gvar, and large work beside floats. All read u."""

from collections.abc import Callable, Iterator
from timeit import Timer
from typing import Any, NamedTuple

import GTC
import gvar
import numpy as np
import scipy.signal
from timing import duration

import uncnum as un

RNG = np.random.default_rng(0)
HEADER = ("case", "uncnum", "ratio", "target")


class Case(NamedTuple):
    name: str
    target: float
    statement: str
    setup: str = ""


def runge_kutta(A: Any, y: Any, h: float = 0.01) -> Any:
    for _ in range(500):
        k1 = A @ y
        k2 = A @ (y + h / 2 * k1)
        k3 = A @ (y + h / 2 * k2)
        k4 = A @ (y + h * k3)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return y


def stencil(start: Any, a: Any) -> Any:
    T = start.copy()
    for _ in range(300):
        T[1:-1] += a * (T[2:] - 2 * T[1:-1] + T[:-2])
    return T


def centre_both(table: Any) -> Any:
    table = table - table.mean(axis=0)
    return table - table.mean(axis=1, keepdims=True)


def rotation(angle: Any, stack: Callable[[Any], Any]) -> Any:
    return stack([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def values(*shape: int) -> Any:
    return RNG.uniform(4, 6, shape)


COMMON: dict[str, Any] = {"np": np, "pi": np.pi} | {
    f.__name__: f for f in (values, runge_kutta, stencil, centre_both, rotation)
}
OURS = COMMON | {
    "math": un.math,
    "normal": un.normal,
    "array": lambda x: un.UArray(x, RNG.uniform(0.01, 0.02, x.shape)),
    "stack": un.asarray,
    "signal": un.wrap(scipy.signal),
    "complex_input": un.UComplex,
    "exp": un.cmath.exp,
    "READ": "({}).u",
    "READ_ALL": "({}).u",
}
GVAR = COMMON | {
    "math": gvar,
    "normal": gvar.gvar,
    "array": lambda x: gvar.gvar(x, RNG.uniform(0.01, 0.02, x.shape)),
    "stack": np.array,
    "sdev": gvar.sdev,
    "READ": "({}).sdev",
    "READ_ALL": "sdev({})",
}
FLOATS = COMMON | {
    "normal": lambda value, u: value,
    "array": lambda x: x,
    "signal": scipy.signal,
    "stack": np.array,
    "READ": "{}",
    "READ_ALL": "{}",
}

BY_GTC = {"normal": GTC.ureal, "complex_input": GTC.ucomplex, "exp": GTC.exp, "READ": "({}).u"}

XY = "x, y, two = normal(0.7, 0.1), normal(1.3, 0.1), np.float64(2)"
DENSITY = "READ_ALL 4 * m / (pi * d**2 * l)"
STENCIL = "READ_ALL stencil(T, normal(0.2, 0.01))"
FUNCTIONS = ("sqrt", "exp", "log", "sin", "tanh")
SMALL = [
    *(Case(f"`{f}`", 1, f"READ {f}", XY) for f in ("x + y", "x / y", "x**2", "x**1.5", "x**3")),
    *(Case(f"`{f}`", 1, f"READ {f}", XY) for f in ("x**y", "2**x", "-x")),
    *(Case(f"`math.{f}(x)`", 1, f"READ math.{f}(x)", XY) for f in FUNCTIONS),
    *(Case(f"`np.{f}(x)`", 1, f"READ np.{f}(x)", XY) for f in FUNCTIONS),
    Case("`np.arctan2(y, x)`", 1, "READ np.arctan2(y, x)", XY),
    Case("`np.float64(2) * x`", 1, "READ two * x", XY),
    Case("`un.normal(1.0, 0.1)`", 1, "READ normal(1.0, 0.1)"),
    Case("density formula, 10 elements", 1, DENSITY, "m, d, l = map(array, values(3, 10))"),
    Case("density formula, 3 elements", 2, DENSITY, "m, d, l = map(array, values(3, 3))"),
    Case(
        "`np.cross(a, b) @ a`, 3-vectors",
        2,
        "READ np.cross(a, b) @ a",
        "a, b = map(array, values(2, 3))",
    ),
    *(
        Case(f"`{step}`, 3-vectors", 2, f"{read} {step}", "a, b = map(array, values(2, 3))")
        for read, step in (
            ("READ_ALL", "np.concatenate([a, b])"),
            ("READ", "a.sum()"),
            ("READ_ALL", "np.cumsum(a)"),
            ("READ", "np.mean(a)"),
            ("READ_ALL", "a.cumsum(axis=0)"),
            ("READ_ALL", "np.append(a, b[0])"),
        )
    ),
    Case(
        "RK4 on `y' = A @ y`, 500 steps, 2 inputs in A",
        1.5,
        "READ_ALL runge_kutta(A, np.array([1.0, 0.0]))",
        "A = stack([[0.0, 1.0], [-normal(4.0, 0.1), -normal(0.3, 0.01)]])",
    ),
    Case(
        "the same, 2 inputs in y",
        1.5,
        "READ_ALL runge_kutta(A, y)",
        "A, y = np.array([[0.0, 1.0], [-4.0, -0.3]]), array(values(2))",
    ),
    Case("stencil, 100 nodes, 300 steps, 2 inputs", 0.5, STENCIL, "T = values(100) * normal(1, 1)"),
    Case("the same, 101 inputs", 0.5, STENCIL, "T = array(values(100))"),
    Case("`[2 * e for e in a]`, 10⁵", 2, "READ [2 * e for e in a][-1]", "a = array(values(10**5))"),
]


def on(size: str) -> str:
    return f"x = array(values({size}))"


def smoothing(taps: int) -> str:
    return f"READ_ALL np.convolve(x, np.full({taps}, 1 / {taps}), 'same')"


def matrix(size: int) -> str:
    return f"x = array(values({size}, {size}) + 10 * np.eye({size}))"


TWICE = "READ_ALL np.cumsum(np.cumsum(x))"
LARGE = [
    Case("`x.mean()`, 10⁶", 10, "READ x.mean()", on("10**6")),
    Case("`(x - x.mean()) / x.std()`, 10⁶", 15, "READ_ALL (x - x.mean()) / x.std()", on("10**6")),
    Case("51-point moving average, 10⁵", 10, smoothing(51), on("10**5")),
    Case("501-point moving average, 10⁶", 10, smoothing(501), on("10**6")),
    Case("`cumsum(cumsum(x))`, 10⁴", 100, TWICE, on("10**4")),
    Case("the same, 10⁵", 100, TWICE, on("10**5")),
    Case("the same, 10⁶", 100, TWICE, on("10**6")),
    Case("centring 1000 × 1000 along both axes", 100, "READ_ALL centre_both(x)", on("1000, 1000")),
    Case("`inv`, 100 × 100", 30, "READ_ALL np.linalg.inv(x)", matrix(100)),
    Case("`inv`, 200 × 200", 30, "READ_ALL np.linalg.inv(x)", matrix(200)),
    Case(
        "10⁵ points times an uncertain 2 × 2 rotation",
        30,
        "READ_ALL x @ R",
        on("10**5, 2") + "; R = rotation(normal(0.3, 0.01), stack)",
    ),
]


SIGNAL = f"""{on("2**20")} * normal(1.0, 0.01)
window, H = np.hanning(2**20), 1 / (1 + 100j * np.fft.rfftfreq(2**20))"""
LARGE += [
    Case(f"{name}, 2²⁰ under a shared gain", 20, f"READ_ALL {expression}", SIGNAL)
    for name, expression in {
        "windowed amplitude spectrum": "abs(np.fft.rfft(window * x))",
        "Savitzky–Golay filter": "signal.savgol_filter(x, 21, 3)",
        "transform, plain filter, inverse": "np.fft.irfft(H * np.fft.rfft(x))",
    }.items()
]

CIRCUIT = """Z, Z0 = complex_input(75 + 20j, (0.5, 0.3)), complex_input(50 + 0j, (0.1, 0.1))
R, L = normal(50.0, 0.1), normal(1e-3, 1e-6)"""
COMPLEX = [
    Case(f"`{formula}`", 0.1, f"READ {formula}", CIRCUIT)
    for formula in (
        "(Z - Z0) / (Z + Z0)",
        "1 / (1 / Z + 1 / (R + 2e4j * L))",
        "Z * exp(-0.01j * R)",
    )
]


def timer(case: Case, library: dict[str, Any]) -> Timer:
    """timeit compiles the statement into its loop, so no call of ours is in the time."""
    names = dict(library)
    read, _, expression = case.statement.partition(" ")
    return Timer(names[read].format(expression), case.setup, globals=names)


def race(case: Case, peer: dict[str, Any], rounds: int = 9) -> tuple[float, float]:
    """Our time, and its ratio to the peer's."""
    timers = [timer(case, library) for library in (OURS, peer)]
    counts = [max(1, int(0.02 / max(min(t.repeat(2, 1)), 2e-7))) for t in timers]
    times = [[t.timeit(n) / n for t, n in zip(timers, counts, strict=True)] for _ in range(rounds)]
    ours, theirs = np.min(times, axis=0)
    return ours, ours / theirs


def rows(cases: list[Case], peer: dict[str, Any]) -> Iterator[tuple[str, ...]]:
    for case in cases:
        time_taken, ratio = race(case, peer)
        verdict = "" if ratio <= case.target else ", **missed**"
        yield case.name, duration(time_taken), f"{ratio:.2g}", f"{case.target:g}{verdict}"
