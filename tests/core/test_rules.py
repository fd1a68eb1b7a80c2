"""Every rule of the table against mpmath, on scalars and on arrays."""

import itertools
import math
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from helpers import check

import uncnum as un
from uncnum.core.rules import RULES

POSITIVE = [1e-150, 1e-9, 0.3, 1.0, 2.5, 1e7, 1e150]
ANY = [*POSITIVE, *(-x for x in POSITIVE)]
MODERATE = [-25.0, -2.5, -1e-9, 0.0, 1e-9, 0.3, 4.0, 25.0]
UNIT = [-1 + 1e-12, -0.6, 0.0, 1e-9, 0.3, 1 - 1e-12]
PAIR = [-7.3, -0.4, 0.9, 2.2], [-1.7, 0.6, 3.1]
ORACLES = {
    "add": (lambda a, b: a + b, *PAIR),
    "subtract": (lambda a, b: a - b, *PAIR),
    "multiply": (lambda a, b: a * b, ANY, [-1e100, 0.7]),
    "divide": (lambda a, b: a / b, [-3.0, 1e-100], ANY),
    "power": (mp.power, [1e-100, 0.3, 1.0, 7.0, 1e100], [-2.0, -0.5, 0.0, 0.5, 1.0, 2.5]),
    "remainder": (lambda a, b: a - b * mp.floor(a / b), *PAIR),
    "fmod": (lambda a, b: a - b * int(a / b), *PAIR),
    "positive": (lambda x: x, ANY),
    "negative": (lambda x: -x, ANY),
    "reciprocal": (lambda x: 1 / x, ANY),
    "square": (lambda x: x * x, ANY),
    "fabs": (abs, ANY),
    "copysign": (lambda a, b: abs(a) * mp.sign(b), *PAIR),
    "sqrt": (mp.sqrt, POSITIVE),
    "cbrt": (lambda x: mp.sign(x) * mp.cbrt(abs(x)), ANY),
    "exp": (mp.exp, [*MODERATE, -600.0, 600.0]),
    "exp2": (lambda x: 2**x, MODERATE),
    "expm1": (mp.expm1, [*MODERATE, -200.0]),
    "log": (mp.log, POSITIVE),
    "log2": (lambda x: mp.log(x, 2), POSITIVE),
    "log10": (mp.log10, POSITIVE),
    "log1p": (mp.log1p, [*POSITIVE, -1 + 1e-12]),
    "logaddexp": (lambda a, b: mp.log(mp.exp(a) + mp.exp(b)), MODERATE, [-3.0, 100.0]),
    "logaddexp2": (lambda a, b: mp.log(2**a + 2**b, 2), MODERATE, [-3.0, 100.0]),
    "sin": (mp.sin, [*MODERATE, math.pi / 2, 1e7]),
    "cos": (mp.cos, [*MODERATE, math.pi, 1e7]),
    "tan": (mp.tan, [*MODERATE, math.pi / 2 - 1e-9]),
    "arcsin": (mp.asin, UNIT),
    "arccos": (mp.acos, UNIT),
    "arctan": (mp.atan, [*MODERATE, 1e100]),
    "arctan2": (mp.atan2, [-1e100, -0.4, 1e-100, 2.2], [-1.7, 1e-100, 3.1]),
    "hypot": (mp.hypot, [-1e100, -0.4, 2.2], [-1.7, 0.0, 1e100]),
    "sinh": (mp.sinh, [*MODERATE, 600.0]),
    "cosh": (mp.cosh, [*MODERATE, 600.0]),
    "tanh": (mp.tanh, [*MODERATE, 100.0]),
    "arcsinh": (mp.asinh, ANY),
    "arccosh": (mp.acosh, [1 + 1e-12, 1.5, 1e150]),
    "arctanh": (mp.atanh, UNIT),
    "degrees": (mp.degrees, ANY),
    "radians": (mp.radians, ANY),
    "erf": (mp.erf, [-10.0, -1.0, 0.0, 1e-9, 0.5, 10.0]),
    "erfc": (mp.erfc, [-10.0, -1.0, 0.0, 0.5, 20.0]),
    "gamma": (mp.gamma, [-2.5, -1 + 1e-6, 1e-9, 0.5, 3.0, 150.0]),
    "gammaln": (lambda x: mp.log(abs(mp.gamma(x))), [-2.5, 1e-9, 0.5, 3.0, 1e7]),
    "erfcx": (lambda x: mp.exp(x * x) * mp.erfc(x), [-3.0, 0.0, 0.5, 20.0, 101.0, 1e4]),
    "erfinv": (mp.erfinv, [-0.6, 0.0, 0.999]),
    "erfcinv": (lambda x: mp.erfinv(1 - x), [0.01, 0.7, 1.6]),
    "ndtr": (mp.ncdf, [-9.0, 0.0, 1.5]),
    "ndtri": (lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1), [0.001, 0.4, 0.975]),
    "expit": (lambda x: 1 / (1 + mp.exp(-x)), MODERATE),
    "logit": (lambda p: mp.log(p / (1 - p)), [1e-9, 0.3, 0.99]),
    "psi": (mp.digamma, [-2.5, 0.5, 30.0]),
    "expi": (mp.ei, [-2.0, 0.5, 9.0]),
    "exp1": (mp.e1, [0.01, 0.5, 9.0]),
    **{
        f"{letter}{order}": (partial(getattr(mp, f"bessel{letter}"), order), [0.3, 4.5])
        for letter in "jyik"
        for order in (0, 1)
    },
    "maximum": (max, *PAIR),
    "minimum": (min, *PAIR),
    "fmax": (max, *PAIR),
    "fmin": (min, *PAIR),
}
ALIASES = {
    "float_power": "power",
    "conjugate": "positive",
    "absolute": "fabs",
    "rad2deg": "degrees",
    "deg2rad": "radians",
}
BY_CONVENTION = {"rint", "nextafter", "ldexp"}


@pytest.mark.parametrize("name", sorted(RULES.keys() - BY_CONVENTION))
def test_rule(name):
    oracle, *domains = ORACLES[ALIASES.get(name, name)]
    points = np.array(list(itertools.product(*domains)))
    ufunc = RULES[name].ufunc
    arrays = [un.UArray(column, np.abs(column) / 100) for column in points.T]
    of_arrays = ufunc(*arrays)
    for n, point in enumerate(points.tolist()):
        scalars = [un.UValue(x, abs(x) / 100) for x in point]
        with mp.workdps(150 if name[-1] in "01" and len(name) == 2 else 700):
            exact = [mp.mpf(x) for x in point]
            value = float(oracle(*exact))
            for k in range(len(point)):
                step = (abs(exact[k]) or 1) * mp.mpf(10) ** -100
                up, down = ([x + s * (j == k) for j, x in enumerate(exact)] for s in (step, -step))
                slope = (oracle(*up) - oracle(*down)) / (2 * step)
                if not 1e-300 < abs(slope) < 1e300 and slope != 0:
                    continue
                for y, x in [(ufunc(*scalars), scalars[k]), (of_arrays[n], arrays[k][n])]:
                    assert y.value == pytest.approx(value, rel=1e-12, abs=0)
                    assert un.sensitivity(y, x) == pytest.approx(float(slope), rel=1e-9, abs=0)


def test_rules_by_convention():
    for x in (un.UValue(2.6, 0.1), un.UArray([2.6], 0.1)):
        check(np.rint(x), 3, 0.1)
        check(np.nextafter(x, 5), math.nextafter(2.6, 5), 0.1)
        check(np.ldexp(x, 3), 20.8, 0.8)
        check(np.modf(x)[0], 0.6, 0.1)
        check(np.frexp(x)[0], 0.65, 0.025)
