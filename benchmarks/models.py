"""Monte Carlo beside hand-written numpy, and wrapped functions beside the same on floats."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
import uncertainties
from timing import Row, peak_bytes, race

import uncnum as un

BOUNDS = [(100, 0.5), (0.02897, 5e-6), (258.15, 0.5), (60000, 5000), (1000, 100)]
GAS_CONSTANT = 8.3144621, 7.5e-6
TRIALS = 10**6


def air_speed(v1: Any, M: Any, T: Any, p: Any, F: Any, R: Any) -> Any:
    return np.sqrt(v1**2 + 2 * R * T * F / (M * p))


def by_hand() -> tuple[float, float]:
    rng = np.random.default_rng(1)
    draws = [rng.uniform(x - a, x + a, TRIALS) for x, a in BOUNDS]
    speed = air_speed(*draws, rng.normal(*GAS_CONSTANT, TRIALS))
    return speed.mean(), speed.std(ddof=1)


def ours() -> tuple[float, float]:
    inputs = [un.uniform(*bound) for bound in BOUNDS]
    run = un.monte_carlo(air_speed, *inputs, un.UValue(*GAS_CONSTANT), trials=TRIALS, seed=1)
    return run.mean, run.u


LINE = 5 + np.random.default_rng(0).random(10**5)
IMAGE, KNOTS = LINE[: 316**2].reshape(316, 316), np.arange(1e5)
NUMPY = un.wrap(np), np
# Each takes scipy, wrapped or not, and the data.
OF_ARRAYS: dict[str, tuple[Any, Callable[[Any, Any], Any]]] = {
    "`gaussian_filter1d`, σ = 3": (LINE, lambda s, x: s.ndimage.gaussian_filter1d(x, 3)),
    "`uniform_filter1d` of 5": (LINE, lambda s, x: s.ndimage.uniform_filter1d(x, 5)),
    "`median_filter` of 5": (LINE, lambda s, x: s.ndimage.median_filter(x, 5)),
    "`resample_poly`, 2 : 3": (LINE, lambda s, x: s.signal.resample_poly(x, 2, 3)),
    "`CubicSpline`": (LINE, lambda s, x: s.interpolate.CubicSpline(KNOTS, x)(KNOTS[1:] - 0.5)),
    "2-D `gaussian_filter`, σ = 2": (IMAGE, lambda s, x: s.ndimage.gaussian_filter(x, 2)),
    "2-D `median_filter` of 3": (IMAGE, lambda s, x: s.ndimage.median_filter(x, 3)),
}


def of_scalars(case: str, f: Callable[..., Any], ours: Callable[..., Any], *values: float) -> Row:
    theirs = uncertainties.wrap(f)
    xs, ys = ([make(x, x / 100) for x in values] for make in (un.UValue, uncertainties.ufloat))
    works = {
        "uncnum": lambda: [ours(*xs).u for _ in range(1000)],
        "uncertainties.wrap": lambda: [theirs(*ys).s for _ in range(1000)],
    }
    return race(case, works, repeats=1000)


def decay_chain(library: Any, rates: Any) -> Any:
    def change(t: float, amounts: Any) -> Any:
        flows = rates * amounts
        return np.append(0, flows[:-1]) - flows

    start, times = np.eye(20)[0], np.linspace(0, 10, 11)
    return library.integrate.solve_ivp(change, (0, 10), start, t_eval=times, rtol=1e-6).y


def on_arrays(case: str, data: Any, f: Callable[[Any, Any], Any]) -> Row:
    wrapped, x = un.wrap(scipy), un.UArray(data, 0.01)
    works = {"uncnum": lambda: f(wrapped, x).u, "floats": lambda: f(scipy, data)}
    row = race(case, works, rounds=5)
    return row._replace(against=f"{row.against}; peak {peak_bytes(works['uncnum']) / 1e6:.0f} MB")


def wrapped_rows() -> Iterator[Row]:
    def damped(a: float, b: float) -> float:
        return math.sin(a) * math.exp(-b)

    yield of_scalars("a wrapped function of two floats", damped, un.wrap(damped), 1.0, 2.0)
    yield of_scalars("`un.wrap(math).erf`", math.erf, un.wrap(math).erf, 0.5)
    yield on_arrays("wrapped `solve_ivp`, 20 parameters", np.linspace(0.5, 2, 20), decay_chain)
    yield on_arrays("wrapped `np.exp` of 10⁵ values", LINE, lambda s, x: NUMPY[s is scipy].exp(x))
    for case, (data, f) in OF_ARRAYS.items():
        yield on_arrays(f"wrapped {case}, on 10⁵ values", data, f)


def rows() -> Iterator[Row]:
    yield race(
        "Monte Carlo, 10⁶ trials of air speed",
        {"uncnum": ours, "numpy by hand": by_hand},
        rounds=40,
    )
    peak = peak_bytes(ours)
    yield Row("its peak memory", f"{peak / 1e6:.0f} MB", f"{peak / 8 / TRIALS:.2g} × the samples")
    yield from wrapped_rows()
