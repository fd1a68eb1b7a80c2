"""Student's t, between coverage probabilities and coverage factors."""

from __future__ import annotations

import math
from typing import overload

import numpy as np

from ..aliases import Floats, Reals
from . import checks


@overload
def coverage_factor(p: float, dof: float = ...) -> float: ...
@overload
def coverage_factor(p: float, dof: Floats) -> Floats: ...
def coverage_factor(p: float, dof: Reals = math.inf) -> Reals:
    from scipy.special import ndtri, stdtrit

    tail = (1 - checks.probability(p)) / 2
    factor: Reals = -np.where(np.isinf(dof), ndtri(tail), stdtrit(dof, tail))[()]
    return factor


def probability_below(z: Reals, dof: Reals) -> Reals:
    from scipy.special import ndtr, stdtr

    below: Reals = np.where(np.isinf(dof), ndtr(z), stdtr(dof, z))[()]
    return below


def coverage_probability(k: float, dof: Reals) -> Reals:
    return 1 - 2 * probability_below(-k, dof)
