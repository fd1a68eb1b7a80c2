"""The shapes that an input's distribution may have."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .checks import Floats


class Distribution(NamedTuple):
    bound: float | None  # the half-width, in standard deviations
    draw: Callable[[np.random.Generator, tuple[int, ...]], Floats]  # mean 0, variance 1


_ROOT_2, _ROOT_3, _ROOT_6 = math.sqrt(2), math.sqrt(3), math.sqrt(6)

DISTRIBUTIONS = {
    "normal": Distribution(None, lambda rng, shape: rng.standard_normal(shape)),
    "uniform": Distribution(_ROOT_3, lambda rng, shape: rng.uniform(-_ROOT_3, _ROOT_3, shape)),
    "triangular": Distribution(
        _ROOT_6, lambda rng, shape: rng.triangular(-_ROOT_6, 0.0, _ROOT_6, shape)
    ),
    "arcsine": Distribution(
        _ROOT_2, lambda rng, shape: _ROOT_2 * np.cos(rng.uniform(0.0, math.pi, shape))
    ),
}
