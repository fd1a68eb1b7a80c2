import math
import sys

import numpy as np
import pytest
from helpers import check

import uncnum as un
from uncnum import UValue
from uncnum import math as umath

UNARY = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh"
UNARY += " asinh atanh degrees radians erf erfc gamma lgamma fabs"
BINARY = "atan2 hypot pow fmod remainder copysign log"


def test_every_name_is_there():
    names = {}
    exec("from uncnum.math import *", names)
    assert {name for name in dir(math) if not name.startswith("_")} <= names.keys()


@pytest.mark.parametrize(
    ("name", "args"),
    [(n, (0.4,)) for n in UNARY.split()]
    + [(n, (7.4, 2.1)) for n in BINARY.split()]
    + [("acosh", (2,))],
)
def test_floats_scalars_and_arrays_agree_with_math(name, args):
    ours, theirs = getattr(umath, name), getattr(math, name)
    assert ours(*args) == theirs(*args) and type(ours(*args)) is float
    slopes = [(theirs(*(args + h)) - theirs(*(args - h))) / 2e-6 for h in 1e-6 * np.eye(len(args))]
    for make in (UValue, lambda x, u: un.UArray([x], u), lambda x, u: [UValue(x, u)]):
        check(
            ours(*(make(x, 0.01) for x in args)),
            theirs(*args),
            0.01 * math.hypot(*slopes),
            rel=1e-7,
        )


def test_functions_of_several_values(x):
    check(umath.fsum([x, 1e100, 1.0, -1e100, x]), 7, 0.4)
    check(umath.prod([x, x, 2]), 18, 2.4)
    check(umath.hypot(x, 4, 12), 13, 0.6 / 13)
    check(umath.dist([x, 0], [0, UValue(4, 0.1)]), 5, math.hypot(0.12, 0.08))
    check(umath.modf(x + 0.25)[0], 0.25, 0.2)
    check(umath.ldexp(*umath.frexp(x)), 3, 0.2)
    assert umath.fsum([0.1] * 10) == 1.0 and umath.dist([0, 0], [3, 4]) == 5
    if sys.version_info >= (3, 12):
        check(umath.sumprod([x, 1], [2, x]), 9, 0.6)
    if sys.version_info >= (3, 13):
        check(umath.fma(x, 2, x), 9, 0.6)


def test_steps_and_tests_go_by_value(x):
    assert (umath.floor(x + 0.5), umath.ceil(x + 0.5), umath.trunc(-x - 0.5)) == (3, 4, -3)
    assert umath.isclose(x, 3.01, rel_tol=0.01) and umath.isfinite(x) and not umath.isnan(x)


def test_errors_are_those_of_math(x):
    for outside in (lambda: umath.sqrt(-x), lambda: umath.log(x - 3), lambda: umath.asin(x)):
        with pytest.raises(ValueError):
            outside()
    with pytest.raises(OverflowError):
        umath.exp(1000 * x)
    with pytest.raises(TypeError):
        umath.factorial(x)
