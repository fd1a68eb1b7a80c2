"""Every public function against every kind of container: the right answer, or a refusal by name."""

import array
import collections
import datetime
from decimal import Decimal
from fractions import Fraction

import astropy.table
import astropy.units
import numpy as np
import pandas as pd
import pint
import pytest
import unyt
import xarray as xr
from helpers import check
from matplotlib.figure import Figure

import uncnum as un
from uncnum import UArray, UValue, plot
from uncnum.pandas import UncertainArray, column

Q = pint.get_application_registry().Quantity
NUMBERS = [1.0, 2.0, 4.0, 8.0]
X = [0, 1, 2, 3]
k = UValue(2, 0.1)
a = UArray([3.0, 5.0, 6.0, 9.0], 0.1)


def drawn(draw, *args):
    return draw(*args, ax=Figure().subplots()).lines[0].get_xydata()


def assigned(x):
    target = un.zeros(4)
    target[:] = x
    return target


# Each takes four plain numbers in some container.
OF_MANY = {
    "UArray": lambda x: [UArray(x, 0.1), UArray(X, x), un.dof(UArray(X, 1, dof=x))],
    "asarray": lambda x: [un.asarray(x), un.asarray([x, x]), un.asarray([a, x])],
    "normal": lambda x: [un.normal(x, 0.1), un.normal(X, x), un.normal(X, rel=x)],
    "uniform": lambda x: [un.uniform(x, 0.1), un.uniform(X, x)],
    "triangular": lambda x: un.triangular(x, x),
    "arcsine": lambda x: un.arcsine(x, x),
    "trapezoidal": lambda x: [un.trapezoidal(x, x, 1), un.trapezoidal(X, 8, x)],
    "lognormal": lambda x: un.lognormal(x, x),
    "conformity": lambda x: un.conformity(a, high=x).probability,
    "from_expanded": lambda x: [un.from_expanded(x, x, k=2), un.from_expanded(X, 1, p=0.9, dof=x)],
    "from_samples": un.from_samples,
    "from_summary": lambda x: un.from_summary(x, x, 5),
    "from_joint_samples": lambda x: un.from_joint_samples([x, X]),
    "correlated": lambda x: un.correlated(x, u=x, corr=np.eye(4)),
    "Instrument": lambda x: un.Instrument("meter", random={"e": un.of_reading(0.1)}).read(x),
    "nominal": un.nominal,
    "uncertainty": un.uncertainty,
    "relative": un.relative,
    "dof": un.dof,
    "worst_case": un.worst_case,
    "expanded": lambda x: un.expanded(x).high,
    "bias_precision": lambda x: un.bias_precision(x).U,
    "sensitivity": lambda x: un.sensitivity(x, k),
    "covariance": lambda x: un.covariance(x, a),
    "correlation": lambda x: un.correlation(a, x),
    "covariance_matrix": un.covariance_matrix,
    "correlation_matrix": un.correlation_matrix,
    "format_value": lambda x: len(un.format_value(x)),
    "weighted_mean": lambda x: [un.weighted_mean(x), un.weighted_mean(X, weights=x)],
    "fit_line": lambda x: [un.fit_line(x, X).predict(x), un.fit_line(X, x, weights=x).slope],
    "fit_polynomial": lambda x: un.fit_polynomial(X, x, 1).invert(x),
    "fit_linear": lambda x: un.fit_linear(x, X).params + un.fit_linear(np.vander(X, 2), x).params,
    "counts": un.counts,
    "anova": lambda x: [un.anova([x, X]).mean, un.anova(x, by=[1, 1, 2, 2]).between],
    "consensus": lambda x: un.consensus(un.normal(x, 1.0)).value,
    "en": lambda x: [un.en(x, a), un.en(a, x)],
    "check": lambda x: [row.mean for row in un.check(lambda: x, trials=100).rows],
    "fit_curve": lambda x: un.fit_curve(lambda t, c: c * t, x, X, 1).params,
    "wrap": lambda x: un.wrap(lambda _: x)(k),
    "monte_carlo": lambda x: un.monte_carlo(lambda _: x, k, trials=10).mean,
    "second_order": lambda x: un.second_order(lambda _: x, k).mean,
    "perturbation": lambda x: un.perturbation(lambda _: x, k).value,
    "extremes": lambda x: un.extremes(lambda _: x, k),
    "compare": lambda x: un.compare(lambda _: x, k, trials=100).linear,
    "math": lambda x: un.math.hypot(k, x),
    "column": lambda x: column(x, 0.1),
    "UncertainArray": UncertainArray,
    "errorbar": lambda x: drawn(plot.errorbar, a, x),
    "band": lambda x: drawn(plot.band, x, a),
    "an operator": lambda x: [a * x, a - x, a**x],
    "a ufunc": lambda x: [np.multiply(k, x), np.hypot(a, x)],
    "a routine": lambda x: [np.append(a, x), np.interp(a, x, a), np.where(a > 5, k, x)],
    "assignment": assigned,
}
# Each takes the plain number 0.5, of some type.
OF_ONE = {
    "UComplex": lambda x: un.UComplex(x, x).real,
    "cmath": lambda x: un.cmath.rect(k, x).real,
    "UValue": lambda x: [UValue(x, 0.1), UValue(1, x)],
    "normal": lambda x: [un.normal(x, 0.1), un.normal(1, x)],
    "of_reading": lambda x: un.of_reading(x).fraction,
    "of_span": lambda x: un.of_span(x).fraction,
    "Instrument": lambda x: un.Instrument("meter", resolution=x).read(1),
    "budget": lambda x: un.budget(x).result,
    "equal_effects": lambda x: list(un.equal_effects(k, x).values()),
    "expanded": lambda x: un.expanded(k, x).U,
    "root": lambda x: un.root(lambda t, c: t - c, x, args=[k]),
    "math": lambda x: un.math.hypot(k, x),
    "an operator": lambda x: a * x,
}
# These take text, paths, sizes or our own results.
OF_NO_NUMBERS = """
    UncertaintyWarning UncertainDtype parse dumps loads save load zeros set_dense_limit distribution
    ellipse certificate
"""


class Foreign:
    def __init__(self, **attributes):
        vars(self).update(attributes)

    def __array__(self, dtype=None, copy=None):
        return np.array(NUMBERS)

    def __len__(self):
        return 4

    def __getitem__(self, key):
        return NUMBERS[key]


class FloatWithUnit(float):
    units = "km"


ACCEPTED = {
    "tuple": tuple(NUMBERS),
    "ndarray": np.array(NUMBERS),
    "integers": np.array(NUMBERS, dtype=np.uint8),
    "objects": np.array([1, Fraction(2), Decimal(4), np.float32(8)], dtype=object),
    "array.array": array.array("d", NUMBERS),
    "deque": collections.deque(NUMBERS),
    "Series": pd.Series(NUMBERS, index=list("abcd")),
    "nullable Series": pd.Series(NUMBERS, dtype="Int64"),
    "Arrow Series": pd.Series(NUMBERS, dtype="float64[pyarrow]"),
    "object Series": pd.Series(NUMBERS, dtype=object),
    "Series with a label 'units'": pd.Series(NUMBERS, index=["units", "unit", "mask", "magnitude"]),
    "Index": pd.Index(NUMBERS),
    "pandas array": pd.array(NUMBERS),
    "DataArray": xr.DataArray(NUMBERS, dims="t"),
    "astropy Column with no unit": astropy.table.Column(NUMBERS),
    "bare foreign array": Foreign(),
}
SPANS = np.array(NUMBERS).astype("timedelta64[ns]")
REFUSED = {
    "astropy": (NUMBERS * astropy.units.km, "astropy's Quantity.*pint"),
    "list of astropy": (list(NUMBERS * astropy.units.km), "astropy's Quantity.*pint"),
    "astropy Column": (astropy.table.Column(NUMBERS, unit="km"), "astropy's Column.*pint"),
    "unyt": (NUMBERS * unyt.km, "unyt's unyt_array.*pint"),
    "unknown with a unit": (Foreign(unit="km"), "Foreign.*pint"),
    "unknown with labels": (Foreign(index=[3, 2, 1, 0]), "Foreign.*labels"),
    "unknown with a mask": (Foreign(mask=[1, 0, 0, 0]), "Foreign.*mask"),
    "floats with units": (list(map(FloatWithUnit, NUMBERS)), "FloatWithUnit.*pint"),
    "timedelta64": (SPANS, "timedelta64.*time"),
    "list of timedelta64": (list(SPANS), "timedelta64.*time"),
    "datetime64": (np.datetime64(0, "ns") + SPANS, "datetime64.*time"),
    "Series of times": (pd.Series(pd.to_datetime(NUMBERS, utc=True)), "datetime64.*time"),
    "DataArray of times": (xr.DataArray(SPANS), "timedelta64.*time"),
    "Series with text": (pd.Series([1, 2, "n/a", 8]), r"'n/a' in row 2|\[2\] must.*'n/a'"),
}


def flat(nest):
    if isinstance(nest, list | tuple):
        return np.concatenate([flat(item) for item in nest])
    return np.append(un.nominal(nest), un.uncertainty(nest))


def figures(nest):
    return np.sort(flat(nest))  # a container may come back as a list, or as one array


def test_every_public_name_is_tried():
    names = {*un.__all__, *plot.__all__, *un.pandas.__all__}
    assert names <= {*OF_MANY, *OF_ONE, *OF_NO_NUMBERS.split()}


@pytest.mark.parametrize("function", OF_MANY)
@pytest.mark.parametrize("container", ACCEPTED)
def test_a_known_container_gives_what_a_list_does(function, container):
    call = OF_MANY[function]
    np.testing.assert_allclose(figures(call(ACCEPTED[container])), figures(call(NUMBERS)))


@pytest.mark.parametrize("function", OF_MANY)
@pytest.mark.parametrize("container", REFUSED)
def test_any_other_is_refused_by_name(function, container):
    if function in ("fit_curve", "band") and "time" in container:
        pytest.skip("x may be times")
    given, named = REFUSED[container]
    with pytest.raises(TypeError, match=named):
        OF_MANY[function](given)


@pytest.mark.parametrize("function", OF_ONE)
def test_single_numbers(function):
    call = OF_ONE[function]
    for half in (Fraction(1, 2), Decimal("0.5"), np.float32(0.5), np.array(0.5)):
        np.testing.assert_allclose(flat(call(half)), flat(call(0.5)))
    for given, named in [
        (0.5 * astropy.units.km, "astropy's Quantity.*pint"),
        (0.5 * unyt.km, "unyt's unyt_quantity.*pint"),
        (FloatWithUnit(0.5), "FloatWithUnit.*pint"),
        (np.timedelta64(1, "ns"), "timedelta64.*time"),
        (datetime.timedelta(1), "timedelta.*time"),
        (pd.Timestamp(1), "Timestamp.*time"),
    ]:
        with pytest.raises(TypeError, match=named):
            call(given)


GAPS = {
    "masked array": np.ma.array([1.0, 99, 4], mask=[0, 1, 0]),
    "masked integers": np.ma.array([1, 99, 4], mask=[0, 1, 0]),
    "list with a masked element": [1, np.ma.masked, 4],
    "astropy MaskedColumn": astropy.table.MaskedColumn([1.0, 99, 4], mask=[0, 1, 0]),
    "nullable Series": pd.Series([1, None, 4], dtype="Int64"),
    "Arrow Series": pd.Series([1, None, 4], dtype="float64[pyarrow]"),
    "object Series": pd.Series([1, None, 4], dtype=object),
    "list with pd.NA": [1, pd.NA, 4],
    "Quantity of a masked array": Q(np.ma.array([1.0, 99, 4], mask=[0, 1, 0]), ""),
}


@pytest.mark.parametrize("gappy", GAPS.values(), ids=GAPS)
def test_a_masked_element_is_a_missing_one(gappy):
    for made in (un.normal(gappy, 0.1), un.asarray(gappy), un.asarray([gappy, gappy])[1]):
        np.testing.assert_array_equal(getattr(made, "m", made).value, [1, np.nan, 4])
    with pytest.raises(ValueError, match="nan in row 1"):
        un.normal(Q(np.ones(3), ""), gappy)
    with pytest.raises(ValueError, match="position 1"):
        un.from_samples(gappy)


@pytest.mark.parametrize("missing", [np.ma.masked, np.ma.array(3.0, mask=True), pd.NA])
def test_a_masked_scalar(missing):
    assert np.isnan(UValue(missing, 0.1).value) and np.isnan(un.normal(missing, 0.1).value)
    with pytest.raises(ValueError, match="u must"):
        UValue(5, missing)


@pytest.mark.parametrize("ours", [k, a[:1], Q(k, "")], ids=["scalar", "array", "Quantity"])
@pytest.mark.parametrize(
    "theirs", [2 * astropy.units.pc, [2] * astropy.units.one, astropy.units.pc, 2 * unyt.pc]
)
def test_other_units_never_take_the_value_alone(ours, theirs):
    for operation in (
        lambda: ours * theirs,
        lambda: theirs * ours,
        lambda: theirs / ours,
        lambda: np.multiply(theirs, ours),
    ):
        try:
            found = operation()
        except TypeError:
            continue
        assert isinstance(ours, pint.Quantity) and un.uncertainty(found).m > 0  # pint's doing
    assert not hasattr(ours, "unit")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: UValue(pd.Timestamp(0), 1), "Timestamp: a time"),
        (lambda: UValue(pd.DataFrame([[1.0]]), 1), "DataFrame: pass one of its elements"),
        (lambda: UValue("1 ± 2"), "un.parse"),
        (lambda: UValue(None), "math.nan"),
        (lambda: un.normal({"a": 1.0}, 1), "dict: pass one of its entries"),
        (lambda: un.normal({1.0, 2.0}, 1), "set: pass a list"),
        (lambda: un.normal([[1, 2], [3]], 1), r"ragged.*in row 1"),
        (lambda: un.normal([[1, 2], [3, None]], 1), r"at \[1, 1\]"),
        (lambda: un.normal([1, k], 1), "in row 1: pass its .value"),
        (lambda: un.normal(np.zeros(2, "f8,f8"), 1), "one of its fields"),
        (lambda: un.normal(pd.DataFrame({"v": [1], "note": "ok"}), 1), "column 'note'"),
        (lambda: np.diff(a) / np.diff(np.datetime64(0, "ns") + SPANS), "timedelta64.*time"),
        (lambda: np.trapezoid(a, SPANS), "timedelta64.*time"),
        (lambda: k * SPANS[0], "timedelta64.*time"),
        (lambda: a > SPANS, "timedelta64.*time"),
    ],
)
def test_an_error_names_the_cause_that_applies(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("fault", [-0.1, np.nan])
def test_a_bad_uncertainty_is_found_by_its_row(fault):
    values, u = np.ones(50_000), np.ones(50_000)
    u[31234] = fault
    for make in (
        UArray,
        un.normal,
        un.uniform,
        column,
        lambda x, u: un.normal(x, rel=u),
        lambda x, u: un.normal(x, 1, dof=u),
    ):
        with pytest.raises(ValueError, match=f"{fault} in row 31234"):
            make(values, u)
        with pytest.raises(ValueError, match=r"in row 31234 \(labelled 31334\)"):
            make(values, pd.Series(u, index=np.arange(50_000) + 100))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_np_matrix():
    matrix, square = np.matrix([[0.0, 1], [2, 0]]), UArray([[1.0, 2], [3, 4]], 0.1)
    for product in (lambda: matrix * square, lambda: square * matrix):
        with pytest.raises(TypeError, match="matrix product"):
            product()
    for scaled in (lambda: matrix * k, lambda: k * matrix, lambda: matrix + square):
        with pytest.warns(un.UncertaintyWarning, match="elementwise"):
            scaled()
    check(matrix @ square, [[3, 4], [2, 4]], [[0.1, 0.1], [0.2, 0.2]])
    check(un.asarray(un.correlated([1, 2], np.matrix([[4.0, 0], [0, 9]]))), [1, 2], [2, 3])
