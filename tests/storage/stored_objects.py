"""One of each object that a user can pickle, made with public calls alone.

Run with a release on the path, this writes that release's fixture. It never replaces one.
"""

import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pint

import uncnum as un
import uncnum.pandas

X = np.arange(5.0)
Y = np.array([1.1, 2.9, 5.0, 7.1, 8.9])


def line(x, height, slope):
    return height + slope * x


def spiral(x, height, slope):
    return x + 1j * line(x, height, slope)


def by_modulus(fitted):
    return 1 / np.abs(fitted)


def product(a, b):
    return a * b


def both(a, b):
    return {"sum": a + b, "pair": (a, b)}


def one_at_a_time(a, b):
    return float(a) * float(b) if isinstance(a, float) or np.ndim(a) else a * b


def weighted(a):
    return a @ np.array([1.0, 2.0])


def analysis():
    return un.UValue(3.0, 0.03, label="a") * un.UValue(4.0, 0.03, label="b")


def inverse(fitted):
    return 1 / fitted


def raised(call):
    try:
        call()
    except ValueError as error:
        return error


def makers():
    Q = pint.get_application_registry().Quantity
    a, b = un.UValue(3.0, 0.03, label="a"), un.UValue(4.0, 0.03, label="b", dof=9)
    length = un.normal(2.0, 0.1, unit="m", label="length")
    meter = un.Instrument("meter", resolution=0.2, systematic={"gain": un.of_reading(0.01)})
    monte_carlo = partial(un.monte_carlo, trials=500, seed=1)
    days = pd.date_range("2025-01-01", periods=5)
    correlated = partial(un.correlated, [1.0, 2.0], u=[1.0, 1.0], corr=[[1, 0.5], [0.5, 1]])
    return {
        "a": lambda: a,
        "b": lambda: b,
        "line": lambda: un.fit_line(X, Y),
        "line with units": lambda: un.fit_line(Q(X, "s"), Q(Y, "m")),
        "line of uncertain points": lambda: un.fit_line(X, un.UArray(Y, 0.1)),
        "line of scattered points": lambda: un.fit_line(X, un.UArray(Y, 0.01)),
        "line far from zero": lambda: un.fit_line(X + 1e6, Y),
        "line over days": lambda: un.fit_line(days, Y),
        "line with weights": lambda: un.fit_line(X, Y, weights=inverse),
        "polynomial": lambda: un.fit_polynomial(X, Y, 1),
        "curve": lambda: un.fit_curve(line, X, Y, [1, 1]),
        "curve with units": lambda: un.fit_curve(
            line, Q(X, "s"), Q(Y, "m"), [Q(1, "m"), Q(1, "m/s")]
        ),
        "line of counts": lambda: un.fit_line(X, [3, 9, 14, 22, 25], weights="poisson"),
        "complex curve": lambda: un.fit_curve(spiral, X, Y * 1j + X, [1, 1], weights=by_modulus),
        "linear fit": lambda: un.fit_linear(np.vander(X, 2), Y),
        "loaded fit": lambda: un.loads(un.dumps(un.fit_line(X, Y, weights=inverse))),
        "detection limit": lambda: un.fit_line(X, Y).detection_limit(),
        "counts": lambda: un.counts([0, 4]),
        "anova": lambda: un.anova([X, Y]),
        "consensus": lambda: un.consensus([a, b]),
        "budget": lambda: un.budget(a * b),
        "budget with units": lambda: un.budget(length * a),
        "expanded": lambda: un.expanded(a * b, k=2),
        "bias and precision": lambda: un.bias_precision(a * b),
        "instrument": lambda: meter,
        "stages": lambda: meter.stages(50.0),
        "proportion": lambda: un.of_span(0.02),
        "monte carlo": lambda: monte_carlo(product, a, b),
        "monte carlo with units": lambda: monte_carlo(product, length, a),
        "monte carlo of a nest": lambda: monte_carlo(both, a, b),
        "monte carlo one at a time": lambda: monte_carlo(one_at_a_time, a, b),
        "monte carlo of an array": lambda: monte_carlo(weighted, un.UArray([1, 2], 0.1)),
        "monte carlo of complex values": lambda: monte_carlo(product, un.UComplex(1j, 0.1), a),
        "validation": lambda: monte_carlo(product, a, b).validate(1),
        "comparison": lambda: un.compare(product, a, b, trials=500, seed=1),
        "second order": lambda: un.second_order(product, a, b),
        "perturbation": lambda: un.perturbation(product, a, b),
        "check": lambda: un.check(analysis, trials=200, seed=1),
        "decision": lambda: un.conformity(a * b, 11, 13, k=2),
        "decisions": lambda: un.conformity(un.UArray([0.0, 2.0], 0.1), -1, 1, k=2),
        "certificate": lambda: un.certificate({"area": a * b}, k=2, title="Plate"),
        "column": lambda: pd.Series(uncnum.pandas.column([1.0, 2.0], 0.1)),
        "windows": lambda: pd.Series(uncnum.pandas.column([1.0, 2.0], 0.1)).unc.rolling(2),
        "hidden input": lambda: raised(lambda: monte_carlo(lambda x: x * b, a)),
        "undefined dof": lambda: raised(lambda: un.dof(sum(correlated(dof=5)))),
        "warning": lambda: un.UncertaintyWarning("text"),
        "public names": lambda: {
            name: getattr(un, name) for name in un.__all__ if callable(getattr(un, name))
        },
    }


def made():
    """What an older release has no call for is left out."""
    objects = {}
    for name, make in makers().items():
        try:
            objects[name] = make()
        except (AttributeError, TypeError) as error:
            print(f"left out: {name}: {error}")
    return objects


if __name__ == "__main__":
    from stored_objects import made  # so that pickles name this module, and not __main__

    objects = made()
    printed = {name: repr(x) for name, x in objects.items()}
    stored = {protocol: pickle.dumps(objects, protocol) for protocol in (0, 2, 5)}
    path = Path(sys.argv[1]) / f"objects-{un.__version__}.pickle"
    with path.open("xb") as file:
        pickle.dump({"printed": printed, "by protocol": stored}, file)
