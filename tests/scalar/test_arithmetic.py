import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from helpers import check

import uncnum as un
from uncnum import UValue


def test_a_value_is_correlated_with_itself(x):
    assert (x - x).u == 0
    check(x + x, 6, 0.4)
    assert (x / x).value == 1 and (x / x).u < 1e-16


@pytest.mark.parametrize(
    "two",
    [2, 2.0, Fraction(2), Decimal(2), np.float64(2), np.float32(2), np.int8(2), np.array(2.0)],
)
def test_plain_numbers_in_either_order(x, two):
    for y, value, u in [
        (x + two, 5, 0.2),
        (two + x, 5, 0.2),
        (x - two, 1, 0.2),
        (two - x, -1, 0.2),
        (x * two, 6, 0.4),
        (two * x, 6, 0.4),
        (x / two, 1.5, 0.1),
        (two / x, 2 / 3, 0.4 / 9),
        (x**two, 9, 1.2),
        (two**x, 8, 1.6 * math.log(2)),
        (x % two, 1, 0.2),
        (two % x, 2, 0),
    ]:
        assert type(y) is UValue and type(y.value) is float
        check(y, value, u)
    assert (x // two, two // x) == (1, 0)
    assert two < x and x > two and x != two


@pytest.mark.parametrize(
    ("by_operator", "by_rule"),
    [
        (operator.add, np.add),
        (operator.sub, np.subtract),
        (operator.mul, np.multiply),
        (operator.truediv, np.divide),
        (operator.pow, np.power),
        (lambda a, b: a**2, lambda a, b: np.square(a)),
        (lambda a, b: abs(-a), lambda a, b: np.fabs(np.negative(a))),
    ],
)
def test_operators_agree_with_the_rule_table(x, by_operator, by_rule):
    y = 2 * UValue(0.7, 0.1)
    for a, b in [
        (x, y),
        (x, 1.3),
        (1.3, y),
        (x, x),
        (np.float64(1.3), y),
        (-y, 3),
        (-y, -2),
        (y, 0.5),
    ]:
        difference = by_operator(a, b) - by_rule(a, b)
        assert abs(un.nominal(difference)) < 1e-14 and un.uncertainty(difference) < 1e-14


def test_equality_is_of_quantities_and_order_is_of_values(x):
    other = UValue(3, 0.2)
    assert len({x, 1 * x}) == 1
    assert x != other and x <= other and x >= other
    with pytest.warns(un.UncertaintyWarning, match=r"\.value"):
        assert x != 3
    assert x != 4 and UValue(3) == 3 and hash(UValue(3)) == hash(3)
    assert x != "3" and x is not None
    assert sorted([x + 1, 3.5, x]) == [x, 3.5, x + 1]
    assert max(x, 2) is x and min(x, 2) == 2
    assert bool(x) and not UValue(0, 1)


def test_extreme_magnitudes_are_ordinary():
    tiny, huge = UValue(1e-200, 1e-201), UValue(1e200, 1e199)
    check(2 * tiny, 2e-200, 2e-201)
    check(2 * huge, 2e200, 2e199)
    for inverse in (1 / tiny, tiny**-1, UValue(1) / tiny, np.reciprocal(tiny)):
        check(inverse, 1e200, 1e199)
    check(1 / huge, 1e-200, 1e-201)
    check(tiny * huge, 1, math.sqrt(0.02))
    check(huge + UValue(0, 1e199), 1e200, math.sqrt(2) * 1e199)
    assert un.sensitivity(3 * tiny, tiny) == 3
    assert un.correlation(tiny, -tiny) == -1


def test_singular_slopes(x):
    z = UValue(0, 0.5)
    check(z**0, 1, 0)
    assert z**1 == z
    check(0 ** UValue(2, 0.1), 0, 0)
    check(UValue(-2, 0.1) ** UValue(3, 0), -8, 1.2)
    check(un.math.sqrt(UValue(0, 0)), 0, 0)
    check(un.math.sqrt(x - x), 0, 0)
    assert un.math.sqrt(z).u == (z**0.5).u == math.inf
    check(0 * un.math.sqrt(z) + x, 3, 0.2)
    assert math.isnan((UValue(-2, 0.1) ** UValue(3, 0.1)).u)
    check(abs(UValue(-2, 0.5)), 2, 0.5)
    check(abs(z), 0, 0.5)


def test_cancelling_sums_beat_an_infinite_slope():
    xs = [UValue(1, 0.1) for _ in range(100)]
    check(un.math.sqrt(sum(xs) - sum(reversed(xs))), 0, 0)


def test_rounding(x):
    y = x + 0.456
    check(round(y, 1), 3.5, 0.2)
    check(np.round(y, 2), 3.46, 0.2)
    steps = [round(y), math.floor(y), math.ceil(y), math.trunc(y), y // 1, np.floor(y)]
    assert steps == [3, 3, 4, 3, 3, 3] and not any(isinstance(s, UValue) for s in steps)
    quotient, rest = divmod(10, x)
    assert quotient == 3
    check(rest, 1, 0.6)


@pytest.mark.parametrize("drop", [float, int, complex, math.sqrt, np.float64, "%f".__mod__])
def test_an_uncertainty_is_never_dropped(x, drop):
    with pytest.raises(TypeError):
        drop(x)


def test_float_names_the_remedies(x):
    with pytest.raises(TypeError, match=r"x\.value.*uncnum\.math.*un\.zeros.*un\.wrap"):
        float(x)


def test_domain_errors_are_those_of_floats(x):
    zero = x - 3
    for divide in (
        lambda: 1 / zero,
        lambda: x / 0,
        lambda: x / zero,
        lambda: zero**-1,
        lambda: x % 0,
    ):
        with pytest.raises(ZeroDivisionError):
            divide()
    with pytest.raises(OverflowError):
        (x * 1e200) ** 2
    with pytest.raises(ValueError, match="complex"):
        (-x) ** 0.5
    with pytest.warns(RuntimeWarning):
        assert np.isnan(np.log(-x))
    with np.errstate(invalid="raise"), pytest.raises(FloatingPointError):
        np.sqrt(-x)


@pytest.mark.parametrize("make", [UValue, un.normal, lambda v, u, **k: un.UArray([v], [u], **k)])
@pytest.mark.parametrize(
    ("u", "options", "named"),
    [
        (-1, {}, "u"),
        (math.nan, {}, "u"),
        ("0.1", {}, "u"),
        (1, {"dof": 0}, "dof"),
        (1, {"dof": math.nan}, "dof"),
        (1, {"kind": "A"}, "kind"),
        (1, {"label": 3}, "label"),
        (1, {"group": 3}, "group"),
    ],
)
def test_bad_arguments_are_named(make, u, options, named):
    with pytest.raises((TypeError, ValueError), match=f"^{named} must"):
        make(1.0, u, **options)


def test_a_missing_reading_is_allowed():
    assert UValue(math.nan, 0.3).u == 0.3
    assert math.isnan(UValue(math.nan, math.nan).u)


def test_values_are_immutable(x):
    for name in ("value", "u", "anything"):
        with pytest.raises(AttributeError):
            setattr(x, name, 1.0)


def test_numpy_on_scalars_and_object_arrays(x):
    check(np.log(UValue(4, 0.2)), math.log(4), 0.05)
    roots = np.sqrt(np.array([UValue(4, 0.4), UValue(9, 0.6)]))
    check(un.asarray(roots), [2, 3], [0.1, 0.1])
    check(np.arctan2(0.0, x), 0, 0)
    check(np.interp(x, [0, 10], [0, 20]), 6, 0.4)
    check(np.where(x > 1, x, 0), 3, 0.2)
    check(np.mean([x, x + 2]), 4, 0.2)
    check(np.linspace(0, x, 3), [0, 1.5, 3], [0, 0.1, 0.2])
    assert np.isclose(x, x + 1e-12) and np.allclose(3, x) and np.isfinite(x) and not np.isnan(x)
    objects = np.array([x, 1.0], dtype=object)
    objects *= x
    assert objects.dtype == object and objects[0] == x * x


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow"])
def test_operators_on_small_arrays_agree_with_the_rule_table(x, name):
    ufunc = getattr(np, {"sub": "subtract", "mul": "multiply", "truediv": "divide"}.get(name, name))
    a, b = un.UArray([0.7, 1.9], 0.1), un.UArray([1.2, 0.4], 0.2) * x
    for first, second in [(a, b), (a, a), (a, x), (x, b), (1.5, b), (b, 2), (b.value, a)]:
        found = getattr(operator, name)(first, second)
        for k in range(2):
            wanted = ufunc(*(y[k] if np.ndim(y) else y for y in (first, second)))
            assert found[k].value == pytest.approx(wanted.value, rel=1e-15)
            assert (found[k] - wanted).u < 1e-14


def test_powers_at_the_edges_of_their_domain():
    check(UValue(0.0, 0.1) ** 2, 0, 0)
    check(UValue(0.0, 0.1) ** 1, 0, 0.1)
    check(UValue(-2.0, 0.1) ** 3.0, -8, 1.2)
    check(UValue(3.0, 0.1) ** 0, 1, 0)
    check(0 ** UValue(2.0, 0.1), 0, 0)
    check(UValue(1e-160, 1e-162) ** -1, 1e160, 1e158)
    with pytest.raises(OverflowError):
        UValue(1e200, 1.0) ** 2
    with pytest.raises(ValueError, match="complex"):
        UValue(-2.0, 0.1) ** 0.5
    with pytest.warns(RuntimeWarning, match="overflow"):
        np.float64(1e300) * UValue(1e300, 1.0)
