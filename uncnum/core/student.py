"""Student's t, between coverage probabilities and coverage factors."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..aliases import Reals
from . import checks


def coverage_factor(p: float, dof: Reals = math.inf) -> Any:
    from scipy.special import ndtri, stdtrit

    tail = (1 - checks.probability(p)) / 2
    return -np.where(np.isinf(dof), ndtri(tail), stdtrit(dof, tail))[()]


def probability_below(z: Reals, dof: Reals) -> Any:
    from scipy.special import ndtr, stdtr

    return np.where(np.isinf(dof), ndtr(z), stdtr(dof, z))[()]


def coverage_probability(k: float, dof: Reals) -> Any:
    return 1 - 2 * probability_below(-k, dof)
