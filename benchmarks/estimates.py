"""Small fits, roots and interpolations, as they are run thousands of times in a loop."""

from collections.abc import Iterator

import gvar
import numpy as np
from scipy import optimize
from timing import Row, Work, race

import uncnum as un

REPEATS = 50
RNG = np.random.default_rng(0)
X, U = np.arange(10.0), RNG.uniform(0.1, 0.3, 10)
Y, DECAY = RNG.normal(1 + 2 * X, U), RNG.normal(10 * np.exp(-X / 3), U)


def decay(t, a, tau):
    return a * np.exp(-t / tau)


def cubic(x, a):
    return x**3 + x - a


def mean_in_gvar(xs):
    weights = [1 / x.var for x in xs]
    return (sum(w * x for w, x in zip(weights, xs, strict=True)) / sum(weights)).sdev


def cases() -> Iterator[tuple[str, Work, str, Work]]:
    y, points, a = un.UArray(Y, U), un.UArray(DECAY, U), un.UValue(4.0, 0.1)
    readings = RNG.normal(10, U[:5])
    ours, theirs = list(map(un.UValue, readings, U)), list(gvar.gvar(readings, U[:5]))
    together, at = un.UArray(readings, U[:5]), un.UValue(3.3, 0.1)
    yield (
        "`fit_line`, 10 plain points",
        lambda: un.fit_line(X, Y).slope.u,
        "`np.polyfit`",
        lambda: np.polyfit(X, Y, 1, cov=True),
    )
    yield (
        "the same, each with its u",
        lambda: un.fit_line(X, y).slope.u,
        "`np.polyfit`",
        lambda: np.polyfit(X, Y, 1, w=1 / U, cov="unscaled"),
    )
    yield (
        "`weighted_mean`, a list of 5",
        lambda: un.weighted_mean(ours).u,
        "gvar",
        lambda: mean_in_gvar(theirs),
    )
    yield (
        "the same, as an array",
        lambda: un.weighted_mean(together).u,
        "gvar",
        lambda: mean_in_gvar(theirs),
    )
    yield (
        "`fit_curve`, 10 plain points",
        lambda: un.fit_curve(decay, X, DECAY, [8, 2]).params[1].u,
        "`curve_fit`",
        lambda: optimize.curve_fit(decay, X, DECAY, [8, 2]),
    )
    yield (
        "the same, each with its u",
        lambda: un.fit_curve(decay, X, points, [8, 2]).params[1].u,
        "`curve_fit`",
        lambda: optimize.curve_fit(decay, X, DECAY, [8, 2], U, True),
    )
    yield (
        "`root`",
        lambda: un.root(cubic, (0, 5), args=(a,)).u,
        "`brentq`",
        lambda: optimize.brentq(cubic, 0, 5, args=(4.0,)),
    )
    yield (
        "`np.interp` at one value",
        lambda: np.interp(at, X, Y).u,
        "floats",
        lambda: np.interp(3.3, X, Y),
    )
    yield (
        "the same, in an uncertain table",
        lambda: np.interp(at, X, y).u,
        "floats",
        lambda: np.interp(3.3, X, Y),
    )


def repeated(work: Work) -> Work:
    return lambda: [work() for _ in range(REPEATS)]


def rows() -> Iterator[Row]:
    for case, ours, peer, theirs in cases():
        yield race(case, {"uncnum": repeated(ours), peer: repeated(theirs)}, REPEATS)
