"""Monte Carlo, beside hand-written numpy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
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


def rows() -> Iterator[Row]:
    yield race(
        "Monte Carlo, 10⁶ trials of air speed",
        {"uncnum": ours, "numpy by hand": by_hand},
        rounds=40,
    )
    peak = peak_bytes(ours)
    yield Row("its peak memory", f"{peak / 1e6:.0f} MB", f"{peak / 8 / TRIALS:.2g} × the samples")
