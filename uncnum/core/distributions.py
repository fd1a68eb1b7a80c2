"""The shapes that an input's distribution may have."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..aliases import Floats, Reals

_ROOT_2, _ROOT_3, _ROOT_6 = math.sqrt(2), math.sqrt(3), math.sqrt(6)


class Distribution(NamedTuple):
    """A family of shapes picks one by its `form`: one number, or one for each input."""

    bound: Callable[[Reals], Reals] | None  # the half-width, in standard deviations
    draw: Callable[[np.random.Generator, tuple[int, ...], Reals], Floats]  # mean 0, variance 1
    largest_form: float = 0.0


def trapezoid_bound(top: Reals) -> Reals:
    """`top` is the flat part's share of the width."""
    return (6 / (1 + top * top)) ** 0.5


def _trapezoid(rng: np.random.Generator, shape: tuple[int, ...], top: Reals) -> Floats:
    wide, narrow = rng.uniform(-0.5, 0.5, (2, *shape))
    return np.asarray(trapezoid_bound(top) * ((1 + top) * wide + (1 - top) * narrow))


def _lognormal(rng: np.random.Generator, shape: tuple[int, ...], relative: Reals) -> Floats:
    """`relative` is u over the mean. As it goes to zero, the shape becomes normal."""
    normal, width = rng.standard_normal(shape), np.sqrt(np.log1p(relative * relative))
    skewed = np.expm1(width * normal - width * width / 2)
    return np.asarray(np.divide(skewed, relative, out=normal, where=width > 0))


def _count_rate(rng: np.random.Generator, shape: tuple[int, ...], count: Reals) -> Floats:
    """The gamma distribution with a mean and a variance of `count`, so that it is never negative.

    A count of zero can have no such mean. It is drawn as exponential (JCGM 101, 6.4.11).
    """
    size = np.maximum(count, 1.0)
    return np.asarray((rng.standard_gamma(size, shape) - count) / np.sqrt(size))


DISTRIBUTIONS = {
    "normal": Distribution(None, lambda rng, shape, _: rng.standard_normal(shape)),
    "uniform": Distribution(
        lambda _: _ROOT_3, lambda rng, shape, _: rng.uniform(-_ROOT_3, _ROOT_3, shape)
    ),
    "triangular": Distribution(
        lambda _: _ROOT_6, lambda rng, shape, _: rng.triangular(-_ROOT_6, 0.0, _ROOT_6, shape)
    ),
    "arcsine": Distribution(
        lambda _: _ROOT_2, lambda rng, shape, _: _ROOT_2 * np.cos(rng.uniform(0.0, math.pi, shape))
    ),
    "trapezoidal": Distribution(trapezoid_bound, _trapezoid, largest_form=1.0),
    "lognormal": Distribution(None, _lognormal, largest_form=1e150),  # its square is a float
    "poisson": Distribution(None, _count_rate, largest_form=1e300),
    # A variance that a fit adds to those of its data. Its `dof` is chosen for Welch-Satterthwaite
    # to give the dof of their sum, and `form` is the latter. As for any t, the variance is above 1.
    "student": Distribution(None, lambda rng, shape, dof: rng.standard_t(dof, shape), 1e300),
}


def bound_of(distribution: str, form: Reals = 0.0) -> Reals | None:
    bound = DISTRIBUTIONS[distribution].bound
    return None if bound is None else bound(form)
