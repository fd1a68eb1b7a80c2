"""The fast routes for small work give what the general ones do, and hide no warning."""

import warnings

import numpy as np
import pytest

import uncnum as un
from uncnum import UArray, UValue
from uncnum.derivatives import root
from uncnum.fitting import direct, regression
from uncnum.routines import calculus


def outcome(work):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = work()
        except ValueError as error:
            found = str(error)
    return found, sorted(str(w.message)[:25] for w in caught)


def by_both_routes(monkeypatch, module, name, work):
    """The two results, and whether the fast route was taken."""
    real, answers = getattr(module, name), []
    with monkeypatch.context() as patch:
        patch.setattr(module, name, lambda *args: answers.append(real(*args)) or answers[-1])
        fast, said = outcome(work)
        patch.setattr(module, name, lambda *args: None)
        general, wanted = outcome(work)
    assert said == wanted
    assert fast == general if isinstance(general, str) else not isinstance(fast, str)
    return (
        (None, None, False) if isinstance(general, str) else (fast, general, answers[0] is not None)
    )


def assert_alike(fast, general, rel=1e-9, same_inputs=True):
    fast, general = un.asarray(fast), un.asarray(general)
    assert np.all(np.abs(fast.value - general.value) <= rel * (general.u + np.abs(general.value)))
    np.testing.assert_allclose(fast.u, general.u, rtol=rel)
    np.testing.assert_allclose(un.dof(fast), un.dof(general), rtol=1e-6)
    assert not same_inputs or np.all((fast - general).u <= rel * general.u)


def readings(rng, truth):
    """Of each kind that the fast route takes, and of each that it must not."""
    count = len(truth)
    u = rng.choice([np.full(count, 0.3), rng.uniform(0.1, 0.6, count)])
    y = rng.normal(truth, u * rng.choice([1, 1, 2]))
    kinds = [
        lambda: y,
        lambda: np.rint(y).astype(int).tolist(),
        lambda: y + np.sin(np.arange(count) / 3),
        lambda: truth * rng.normal(1, 0.1, count),
        lambda: UArray(y, u),
        lambda: list(map(UValue, y, u)),
        lambda: UArray(y, u) * 3 - 1,
        lambda: UArray(y, u) ** 2,
        lambda: UArray(y, u, dof=3),
        lambda: UArray(y, u) + UValue(0, 1),
        lambda: UArray(y, u)[rng.integers(count, size=count)],
        lambda: UArray(y, np.where(u > 0.5, 0, u)),
        lambda: un.normal(truth * rng.normal(1, 0.3, count), rel=0.3),
        lambda: [UValue(v, 0.1 * abs(v)) for v in truth * rng.normal(1, 0.1, count)],
        lambda: un.counts(rng.poisson(truth)),
        lambda: un.correlated(y, np.diag(u**2) + 0.1),
        lambda: UArray(y, u) * 1e-170,
    ]
    return kinds[rng.integers(len(kinds))]()


def test_means(monkeypatch):
    rng, taken = np.random.default_rng(0), 0
    for _ in range(300):
        xs = readings(rng, np.full(rng.choice([2, 3, 5, 12, 40]), 8.0))
        fast, general, is_fast = by_both_routes(
            monkeypatch, direct, "mean", lambda xs=xs: un.weighted_mean(xs)
        )
        if is_fast:
            assert_alike([fast], [general])
        taken += is_fast
    assert taken > 25


def test_lines(monkeypatch):
    rng, taken = np.random.default_rng(1), 0
    for _ in range(300):
        x = np.sort(rng.uniform(0, 10, rng.choice([3, 4, 10, 18, 50])))
        y, x = readings(rng, 3 + 2 * x), x + rng.choice([0, -5, 100, 1e6])
        fast, general, is_fast = by_both_routes(
            monkeypatch, direct, "line", lambda x=x, y=y: un.fit_line(x, y)
        )
        taken += is_fast
        if not is_fast:
            continue
        figures = [
            outcome(
                lambda fit=fit, x=x: [
                    *fit.params,
                    fit.predict(x[0]),
                    fit.predict(x[-1], of="reading"),
                ]
            )
            for fit in (fast, general)
        ]
        assert figures[0][1] == figures[1][1] and str(fast) == str(general)
        assert_alike(figures[0][0], figures[1][0], 1e-7, same_inputs=False)
        np.testing.assert_allclose(*(un.correlation_matrix(each) for each, _ in figures), atol=1e-7)
        np.testing.assert_allclose(fast.residuals, general.residuals, atol=1e-9)
        assert (fast.chi2, fast.r_squared) == pytest.approx((general.chi2, general.r_squared))
        rows = [[row.label for row in un.budget(fit.predict(x[0])).rows] for fit in (fast, general)]
        assert set(rows[0]) == set(rows[1])
    assert taken > 50


CURVES = {
    "decay": (lambda x, a, b: a * np.exp(-x / b), [5, 3]),
    "wave": (lambda x, a, b: a * np.sin(b * x), [2, 1.5]),
    "peak": (lambda x, a, b, c: a * np.exp(-(((x - b) / c) ** 2)), [4, 5, 1.5]),
    "saturation": (lambda x, a, b: a * x / (b + x), [6, 2]),
}


@pytest.mark.parametrize("name", CURVES)
def test_undamped_steps_reach_the_same_minimum(monkeypatch, name):
    (f, truth), rng, x, taken = CURVES[name], np.random.default_rng(2), np.linspace(0, 10, 15), 0
    for _ in range(25):
        y, p0 = rng.normal(f(x, *truth), 0.1), truth * rng.lognormal(0, 0.2, len(truth))
        fast, general, is_fast = by_both_routes(
            monkeypatch, regression, "_undamped", lambda y=y, p0=p0: un.fit_curve(f, x, y, p0)
        )
        if is_fast:
            assert_alike(fast.params, general.params, 1e-7, same_inputs=False)
        taken += is_fast
    assert taken > 3


def by_bisection(x, a, b):
    low, high = 0.0, 10.0
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if middle * middle < a else (low, middle)
    return x - low - 1e-3 * a * b


@pytest.mark.parametrize(
    ("f", "is_smooth"),
    [
        (lambda x, a, b: x**3 + b * x - a, True),
        (lambda x, a, b: np.exp(x / b) - a, True),
        (lambda x, a, b: (x - a / b) ** 3, False),
        (lambda x, a, b: float(x) - a, False),
        (lambda x, a, b: x - round(float(a), 1) * b, False),
        (lambda x, a, b: 1 / (x - a / b), False),
        (lambda x, a, b, c=UValue(1, 0.1): x - a * c / b, False),  # noqa: B008
        (lambda x, a, b: x + a + b, None),
        (by_bisection, False),
    ],
)
def test_roots(monkeypatch, f, is_smooth):
    rng = np.random.default_rng(3)
    for start in ((0, 5), 1.0):
        for a in UArray(rng.uniform(2, 4, 3), 0.02):
            for b in (2, UValue(1.5, 0.01), a / 2 + 0.1):
                fast, general, is_fast = by_both_routes(
                    monkeypatch,
                    root,
                    "_of_scalars",
                    lambda s=start, a=a, b=b: un.root(f, s, (a, b)),
                )
                assert is_smooth in (is_fast, None)
                if is_fast:
                    assert_alike([fast], [general])


def test_interpolation(monkeypatch):
    rng, taken = np.random.default_rng(4), 0
    for _ in range(300):
        xp, heights = np.sort(rng.integers(0, 9, 5)), rng.normal(size=5)
        at = rng.choice([rng.uniform(-1, 9), float(xp[2]), np.nan], p=[0.8, 0.15, 0.05])
        fp = [heights, heights.tolist(), UArray(heights, 0.1) + UValue(0, 0.2)][rng.integers(3)]
        x = at if isinstance(fp, UArray) and rng.integers(2) else UValue(at, 0.1)
        fast, general, is_fast = by_both_routes(
            monkeypatch,
            calculus,
            "_between_two_knots",
            lambda x=x, xp=xp, fp=fp: np.interp(x, xp, fp),
        )
        if is_fast:
            assert_alike([fast], [general])
        taken += is_fast
    assert taken > 80
