"""Exact slopes of a user's function, by running it on our own numbers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..aliases import Floats, Reals, Uncertain
from ..array.uarray import UArray, lift
from ..core.finite_differences import OfFloats, confirms, derivative
from ..core.inputs import PLAIN, Inputs
from ..interop.warnings import branches_noted
from ..jacobian.jacobian import Jacobian
from ..jacobian.rows import Space
from ..scalar.value import UValue, from_input

_T = TypeVar("_T")


def attempt(call: Callable[[], _T]) -> _T | None:
    """None if the function takes no uncertain values, or goes another way on them."""
    # It works on floats, so whatever it raises means only that.
    with contextlib.suppress(Exception), np.errstate(all="ignore"), branches_noted() as strayed:
        answer = call()
        return None if strayed else answer
    return None


def tangents(f: Callable[..., UValue | UArray], at: Sequence[float]) -> Floats | None:
    """The derivatives of f's elements, with a column for each argument."""
    probes = [Inputs(float(value), 1.0, 1.0, None, PLAIN) for value in at]  # un.check sees none
    found = attempt(lambda: f(*map(from_input, probes)))
    if found is None:
        return None
    jacobian = lift(found).jacobian.restricted(set(probes).__contains__)
    slopes = np.zeros((len(probes), jacobian.size))
    for source, _, coefficient in jacobian.terms:
        if isinstance(source, Inputs):
            slopes[probes.index(source)] += coefficient
    if mixed := [term for term in jacobian.terms if not isinstance(term.source, Inputs)]:
        rows = Jacobian(jacobian.size, mixed).rows()
        space = Space(dict.fromkeys([*probes, *rows.space.blocks]))
        slopes += rows.within(space)[:, : len(probes)].toarray().T
    return slopes.T


def slope_of_each(
    on_ours: Callable[[Uncertain], Uncertain], on_floats: OfFloats, x: Floats, scale: Reals
) -> Floats:
    """For a function whose every element depends on its own element of `x` alone."""
    exact = tangents(lambda shift: on_ours(x[()] + shift), [0.0])
    if exact is not None and exact.size == x.size:
        exact = exact.reshape(x.shape)
        if confirms(on_floats, x, scale, exact):
            return exact
    return derivative(on_floats, x, scale).slope
