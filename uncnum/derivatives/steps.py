"""Results that are flat over ±u only because they are rounded, or read from a table."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..aliases import Bools, Floats
from ..interop.warnings import warn
from .model import Model

IN_STEPS = (
    "a result does not change within ±u of an argument, but moves in steps further out, as a "
    "rounded or tabulated one does, so that argument's uncertainty is missing from it: round "
    "afterwards, interpolate the table, or use un.monte_carlo"
)
_NEAR_U, _NEAR_SHARE = 5, 0.05  # how far to look, if other arguments give the result its u
_FAR_U, _FARTHEST_U = 10, 1000  # and if none does, for an argument that is close to zero
_HALVINGS = 12  # a ramp that is narrower than 2⁻¹² of the search counts as a step
_KINDS = 3  # of change that are followed up, since a ramp in one result may hide a step in another


def search_width(x: float, u: float, in_u: float = _NEAR_U) -> float:
    return max(in_u * u, _NEAR_SHARE * abs(x))


def meets_step(f: Callable[[float], Floats], centre: Floats, flat: Bools) -> bool:
    """Does a `flat` result jump to another level between f(-1) and f(1)?

    Bisection finds where it first changes. Beyond a step it is flat again, and beyond a dead band
    or a limit it is not.
    """

    def changed(found: Floats, watched: Bools) -> Bools:
        return np.asarray(watched & (np.abs(found - centre) > 1e-9 * np.abs(centre) + 1e-300))

    for end in (1.0, -1.0):
        at_end = f(end)
        while np.isnan(at_end[flat]).all() and abs(end) > 2.0**-_HALVINGS:  # beyond f's domain
            at_end = f(end := end / 4)
        watched = changed(at_end, flat)
        for _ in range(_KINDS if watched.any() else 0):
            near, far, at_far = 0.0, end, at_end
            for _ in range(_HALVINGS):
                found = f(middle := (near + far) / 2)
                if changed(found, watched).any():
                    far, at_far = middle, found
                else:
                    near = middle
            first = changed(at_far, watched)
            if np.any(first & (f(far + (far - near) / 16) == at_far)):
                return True
            if not (watched := watched & ~first).any():
                break
    return False


def warn_of_steps(model: Model, flat: Bools, looks_far: bool) -> None:
    """For the results that have come out with no uncertainty at all.

    Arguments move together, by up to a factor of two. With `looks_far` they may change sign.
    """
    x, u = model.point, np.nan_to_num(model.x.u, posinf=0)
    if not (flat.any() and u.any()):
        return
    shares = np.random.default_rng(0).uniform(0.7, 1.0, len(x)) * (u > 0)
    has_sign = np.abs(x) > 2 * u

    def near(t: float) -> Floats:
        return model.one(np.where(has_sign, x * 2 ** (t * shares), x + t * shares * _FAR_U * u))

    def far(t: float) -> Floats:
        return model.one(x + t * shares * _FARTHEST_U * u)

    with np.errstate(all="ignore"):
        if meets_step(near, model.value, flat) or (
            looks_far and np.any(np.abs(x) < 100 * u) and meets_step(far, model.value, flat)
        ):
            warn(IN_STEPS)
