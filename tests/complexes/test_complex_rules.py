"""Each holomorphic rule against mpmath, and on numpy's side of each branch cut."""

import cmath
import itertools
import operator

import mpmath as mp
import numpy as np
import pytest
from helpers import check

import uncnum as un
from uncnum import UComplex, UValue
from uncnum.core.rules import RULES

POINTS = [0.3 + 0.4j, -1.7 + 0.2j, -0.6 - 2.5j, 3 - 1e-3j, 1e-8 + 1e-8j, 0.5 + 18j, 18 - 0.5j]
ORACLES = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": mp.power,
    "float_power": mp.power,
    "positive": operator.pos,
    "negative": operator.neg,
    "reciprocal": lambda z: 1 / z,
    "square": lambda z: z * z,
    "exp2": lambda z: 2**z,
    "log2": lambda z: mp.log(z, 2),
}
HOLOMORPHIC = [name for name, rule in RULES.items() if rule.holomorphic]


def slope(y, z):
    along, across = (un.sensitivity(y, part) for part in (z.real, z.imag))
    assert across == pytest.approx(1j * along, rel=1e-14)
    return along


@pytest.mark.parametrize("name", HOLOMORPHIC)
def test_rule(name):
    oracle, ufunc = ORACLES.get(name) or getattr(mp, name.replace("arc", "a")), getattr(np, name)
    points = np.array(list(itertools.product(*[POINTS, POINTS[:3]][: ufunc.nin])))
    arrays = [un.UArray(column, 0.01) for column in points.T]
    of_arrays = ufunc(*arrays)
    for n, point in enumerate(points.tolist()):
        scalars = [UComplex(z, 0.01) for z in point]
        for k in range(ufunc.nin):
            with mp.workdps(60):
                wanted = complex(mp.diff(oracle, point, [int(j == k) for j in range(ufunc.nin)]))
            for y, z in [(ufunc(*scalars), scalars[k]), (of_arrays[n], arrays[k][n])]:
                assert y.value == pytest.approx(ufunc(*point), rel=1e-14)
                assert slope(y, z) == pytest.approx(wanted, rel=1e-10, abs=0)


@pytest.mark.parametrize("side", [1.0, -1.0])
@pytest.mark.parametrize(
    ("name", "point"),
    [
        *((name, -4.0) for name in ("sqrt", "log", "asin", "acos", "acosh", "atanh")),
        *((name, 4.0) for name in ("asin", "acos", "atanh")),
        ("acosh", 0.5),
        *((name, z) for name in ("asinh", "atan") for z in (3j, -3j)),
    ],
)
def test_a_branch_cut_keeps_the_side_of_its_zero(name, point, side):
    is_upright = isinstance(point, complex)
    on_cut, beside = (
        complex(side * gap, point.imag) if is_upright else complex(point, side * gap)
        for gap in (0.0, 1e-25)
    )
    with mp.workdps(80):
        wanted = complex(mp.diff(getattr(mp, name), beside, h=mp.mpf(10) ** -35))
    z, a = UComplex(on_cut, 0.1), un.UArray([on_cut], 0.1)
    ufunc = getattr(np, name)
    for y, x in [(getattr(un.cmath, name)(z), z), (ufunc(z), z), (ufunc(a)[0], a[0])]:
        assert y.value == pytest.approx(getattr(cmath, name)(on_cut), rel=1e-14)
        assert slope(y, x) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    "op", [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
)
def test_operators_take_every_kind_of_operand(op):
    z, x = UComplex(1 + 2j, 0.1), UValue(1.5, 0.2)
    kinds = [
        z,
        x,
        2,
        0.5,
        1 - 1j,
        np.complex128(2j),
        np.float32(2),
        np.array([1j]),
        un.asarray([x]),
        un.asarray([z]),
    ]
    for a, b in itertools.product(kinds, repeat=2):
        if not any(map(np.iscomplexobj, (a, b))) or not any(hasattr(y, "u") for y in (a, b)):
            continue
        found = np.ravel(op(a, b))[0]
        values = [complex(np.ravel(un.nominal(y))[0]) for y in (a, b)]
        assert isinstance(found, UComplex) and found.value == pytest.approx(op(*values), rel=1e-14)
        slopes = [complex(mp.diff(op, values, order)) for order in ((1, 0), (0, 1))]
        wanted = sum(s * np.ravel(y)[0] for s, y in zip(slopes, (a, b), strict=True))
        assert abs((found - wanted).u) < 1e-12


def test_singular_points():
    assert un.cmath.sqrt(UComplex(0, 0.1)).u == complex(np.inf, np.inf)
    assert un.cmath.sqrt(UComplex(0)).u == 0 and (UComplex(0, 0.1) ** 2).u == 0
    assert np.array_equal(np.sqrt(un.UArray([0j, 0j, 4], [0.1, 0, 0.4])).u.real, [np.inf, 0, 0.1])
    check(abs(UComplex(0, (0.3, 0.4))), 0, 0.5)
    with pytest.raises(ZeroDivisionError):
        1 / UComplex(0, 0.1)
    with pytest.raises(ValueError, match="add 0j"):
        UValue(-4, 0.1) ** 0.5
    check(((UValue(-4, 0.4) + 0j) ** 0.5).imag, 2, 0.1)


def test_cmath_stands_in(Q):
    assert set(un.cmath.__all__) <= set(vars(un.cmath))
    assert un.cmath.log(8, 2) == pytest.approx(3) and un.cmath.polar(-1) == cmath.polar(-1)
    with pytest.raises(ValueError, match="domain"):
        un.cmath.log(UComplex(0, 0.1))
    z = UComplex(3 + 4j, (0.1, 0.2))
    r, phi = un.cmath.polar(Q(z, "ohm"))
    check(r, 5, "0.170880", "ohm")
    check(phi, "0.927295", "0.028844")
    assert abs((un.cmath.rect(r, Q(np.degrees(phi), "deg")).m - z).u) < 1e-15
    check(un.cmath.exp([UValue(0, 0.1)]).real, 1, 0.1)
    assert un.cmath.isclose(z, 3 + 4j) and un.cmath.isfinite(z)
    with pytest.raises(TypeError, match=r"uncnum\.cmath"):
        cmath.exp(z)
