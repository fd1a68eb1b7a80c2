"""Each warning starts where the manual says it does, and not before."""

import warnings

import numpy as np
import pytest
from scipy import stats

import uncnum as un
from uncnum import UArray, UValue

X, WIGGLE = np.arange(4.0), np.array([1, -1, -1, 1]) / 2**0.5  # no line takes any of it; s = 1


def with_chance(chance):
    """Two values of u = 1, whose χ² has this chance."""
    return un.weighted_mean(UArray([0, (2 * stats.chi2.isf(chance, 1)) ** 0.5], 1))


def of_few_readings(chance):
    """Ten values of 2 dof each: Welch's F, with 4 dof in its denominator."""
    a = 10 * 0.9**2 / 2
    chi2 = stats.f.isf(chance, 9, 4) * (9 + 2 * a - 6 * a / 11)
    return un.weighted_mean(UArray(np.tile([-1, 1], 5) * (chi2 / 10) ** 0.5, 1, dof=2))


def bent(dof):
    x = np.arange(dof + 2.0)
    return un.fit_line(x, x**2)


def biased(bias):
    """A mean of n readings with the relative u r is low by 2r·√n of its own u."""
    r, z = bias / 2 / 100**0.5, stats.norm.ppf((np.arange(100) + 0.5) / 100)
    return un.weighted_mean(un.normal(1 + r * z, rel=r))


def weighted_by(dof):
    return un.weighted_mean(UArray(np.zeros(20), np.linspace(1, 2, 20), dof=dof))


CASES = {
    "scatter more": (with_chance, 0.0012, 0.0008),
    "allow": (of_few_readings, 0.0012, 0.0008),
    "resembles": (bent, 14, 15),
    "follow the readings": (biased, 0.35, 0.45),
    "degrees of freedom": (weighted_by, 18, 17),
    "differ in their": (
        lambda r: un.fit_line(X, UArray(X, [1, 1, 1, r]) * 0.1 + 9 * X).invert(9),
        1.9,
        2.1,
    ),
    "include its noise": (
        lambda u: un.fit_line(X, 9 * X + WIGGLE).invert(9 + UValue(0, u)),
        0.11,
        0.09,
    ),
    "too uncertain": (lambda r: un.fit_line(X, X / r / 5**0.5 + WIGGLE).x_intercept, 0.28, 0.32),
}


@pytest.mark.parametrize("words", CASES)
def test_a_warning_starts_at_its_threshold(words):
    work, *sides = CASES[words]
    for side, is_wanted in zip(sides, (False, True), strict=True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            work(side)
        assert any(words in str(w.message) for w in caught) == is_wanted
