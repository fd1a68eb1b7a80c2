import math

import numpy as np
import pytest
from helpers import check
from scipy import integrate, optimize, special, stats

import uncnum as un
from uncnum import UArray, UValue


def test_arrays_in_and_out(x):
    scaled = un.wrap(lambda k: float(k) * np.array([1, 2]))(x)
    check(scaled, [3, 6], [0.2, 0.4])
    assert un.correlation(*scaled) == pytest.approx(1)
    squares = un.wrap(lambda a: math.fsum(v * v for v in a))
    for a in (UArray([1, 2, 6], 0.1), list(UArray([1, 2, 6], 0.1))):
        check(squares(a), 41, "1.280625")


def test_keywords_tuples_units_and_plain_calls(x, Q):
    @un.wrap
    def f(a, *, scale=1.0, note="n"):
        """Doc."""
        return math.sin(a) * scale, note, Q(float(a), "m")

    first, note, third = f(x, scale=x)
    assert (first - np.sin(x) * x).u < 1e-9 and note == "n" and f.__doc__ == "Doc."
    check(third, 3, 0.2, "m")
    assert f(0.0)[0] == 0.0 and type(f(0.0)[0]) is float


@pytest.mark.parametrize(
    ("f", "value", "u", "slope", "rel"),
    [
        (math.log, 1e-200, 1e-201, 1e200, 1e-8),
        (math.log, 1e200, 1e199, 1e-200, 1e-8),
        (math.log, 1e-3, 1, 1e3, 1e-8),
        (math.exp, 1, 1e-14, math.e, 1e-8),
        (math.exp, 1, 0, math.e, 1e-8),
        (math.sin, 1e9, 1e-3, math.cos(1e9), 1e-6),
        (lambda f: math.exp(-((f - 1e9) ** 2)), 1e9 + 1, 0.01, -2 / math.e, 1e-6),
        (lambda x: float(np.float32(x) ** 2), 3, 0.1, 6, 1e-3),
        (lambda x: round(x * x, 3), 3.1234, 0.2, 6.2468, 0.02),
        (lambda x: integrate.quad(math.cos, 0, x)[0], 0, 1e-6, 1, 1e-8),
    ],
)
def test_steps_suit_the_scale(f, value, u, slope, rel):
    x = UValue(value, u)
    assert un.sensitivity(un.wrap(f)(x), x) == pytest.approx(slope, rel=rel, abs=0)


def test_an_elementwise_function_takes_few_calls():
    calls, a = [], UArray(np.linspace(1, 2, 5000), 0.01)
    y = un.wrap(lambda a: calls.append(1) or special.j0(a))(a)
    check(y, special.j0(a.value), 0.01 * special.j1(a.value), rel=1e-8)
    assert len(calls) < 100
    check(un.wrap(np.cumsum)(a[:20])[-1], a.value[:20].sum(), 0.01 * 20**0.5)


def test_given_derivatives(x):
    def f(a, b):
        return float(a) * float(b)

    check(un.wrap(f, [lambda a, b: 10, None])(x, UValue(2, 0.5)), 6, 2.5)
    check(un.wrap(f, {"b": lambda a, b: 10})(2, x), 6, 2)
    check(un.wrap(np.sin, np.cos)(UArray([0, 0], 0.1)), 0, 0.1)
    with pytest.raises(ValueError, match="'c'"):
        un.wrap(f, {"c": abs})


def test_a_function_may_use_other_uncertain_values(x):
    check(un.wrap(lambda a: math.exp(a) * x)(UValue(0, 0.05)), 3, 0.25)


def test_no_slope_at_the_edge_of_the_domain():
    with pytest.raises(ValueError, match="both sides"):
        un.wrap(math.sqrt)(UValue(0, 0.1))
    check(un.wrap(math.sqrt)(UValue(0, 0)), 0, 0)


@pytest.mark.parametrize("start", [(0, 10), [10, 0], 1.0])
def test_roots(start, x):
    for f in (lambda r, a: r * r - a, lambda r, a: math.pow(r, 2) - math.fabs(a)):
        difference = un.root(f, start, args=(x,)) - x**0.5
        assert abs(difference.value) < 1e-14 and difference.u < 1e-10
    check(un.root(lambda r, a: r * r - a, start, UArray([4, 9], [0.4, 0.6])), [2, 3], 0.1)
    check(un.root(lambda r: r - x, start), 3, 0.2)


def test_roots_with_units_at_zero_and_of_systems(Q, x):
    area = un.normal(9, 0.6, unit="m**2")
    check(un.root(lambda side, a: side**2 - a, (Q(0, "m"), Q(900, "cm")), (area,)), 3, 0.1, "m")
    at_zero = un.root(lambda r, a: math.sin(r) - a, (-1, 0.7), (UValue(0, 0.1),))
    assert at_zero.value == pytest.approx(0) and at_zero.u == pytest.approx(0.1)
    pair = un.root(lambda v, a: np.array([v[0] + v[1] - a, v[0] - 2 * v[1]]), np.ones(2), (x,))
    check(pair, [2, 1], [0.4 / 3, 0.2 / 3])


@pytest.mark.parametrize(
    ("f", "start", "cause"),
    [
        (lambda r, a: r * r + a, (0, 1), "change sign"),
        (lambda r, a: r * r + a, 1.0, "no simple root"),
        (lambda r, a: 1 / (r - a), (0, 10), "no simple root"),
        (lambda r, a: 1.0 if r > a else -1.0, (0, 10), "no simple root"),
        (lambda r, a: r**3 - (a - 3), (-1, 2), "no simple root"),
    ],
)
def test_no_root(x, f, start, cause):
    with pytest.raises(ValueError, match=cause):
        un.root(f, start, (x,))


def test_a_function_with_a_finite_resolution():
    solve = un.wrap(lambda a: optimize.bisect(lambda x: x * x - a, 0, 10, xtol=1e-4))
    for value in np.linspace(2, 3, 50):
        assert solve(UValue(value, 0.01)).u == pytest.approx(0.005 / value**0.5, rel=0.08)
        rounded = un.wrap(lambda a: round(a * a, 3))(UValue(value, 0.01))
        assert rounded.u == pytest.approx(0.02 * value, rel=0.08)


def test_results_that_are_not_measurements():
    line = un.wrap(lambda y: stats.linregress([0, 1, 2], y))(UArray([1, 2, 3.1], 0.1))
    check(line.slope, 1.05, 0.005**0.5)
    flag, count = un.wrap(lambda a: (a > 0, 7))(UValue(1, 0.1))
    assert flag is True and type(count) is int


def test_roots_far_smaller_than_their_bracket():
    acid = un.root(lambda h, k: h - 1e-14 / h + k, (1e-15, 1), (UValue(1e-3, 1e-5),))
    check(acid, 1e-11, 1e-13, rel=1e-6)
    check(
        un.root(lambda h, k: np.log10(h) + k, (1e-14, 1), UValue(11, 0.01)),
        1e-11,
        1e-13 * math.log(10),
    )
    for shift in (0, 1e-17, 1e-15, 1e-12):
        near_zero = un.root(lambda r, a, b: (r + 1) - a - b, (-3, 1), (UValue(1, 0.1), shift))
        assert near_zero.u == pytest.approx(0.1, rel=1e-6)


def test_other_brackets_and_missing_elements(Q):
    found = un.root(lambda t, a: t - a, Q([0, 100], "K"), un.normal(20, 0.5, unit="K"))
    check(found, 20, 0.5, "K")
    roots = un.root(lambda r, a: r * r - a, (0, np.array([3, 4, 5])), UArray([4, 9, np.nan], 0.12))
    check(roots[:2], [2, 3], [0.03, 0.02])
    assert np.isnan(roots[2])
