"""pandas' objects beside ours give the dtype "uncertain", and gaps stay gaps."""

import io
import operator

import numpy as np
import pandas as pd
import pytest
from helpers import check, run_python

import uncnum as un
from uncnum.pandas import column

k = un.UValue(2, 0.1)
nan = np.nan
VALUES = np.array([3, nan, 1])
ARITHMETIC = [getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "pow", "mod")]
DTYPES = ["float64", "float32", "Int64", "Float64", "float64[pyarrow]", "uncertain"]


def same(found, wanted):
    dtypes = found.dtypes if isinstance(found, pd.DataFrame) else [found.dtype]
    assert all(dtype == "uncertain" for dtype in dtypes) and "±" in repr(found)
    present = ~np.isnan(wanted)
    np.testing.assert_array_equal(pd.notna(found), present)
    difference = (un.asarray(found) - wanted)[present]
    assert np.abs(difference.value).max() < 1e-12 and difference.u.max() < 1e-12


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("ours", [k, un.UArray([2.0, 3, 4], 0.1)], ids=["scalar", "array"])
@pytest.mark.parametrize("combine", [*ARITHMETIC, np.multiply, np.hypot, np.maximum, np.arctan2])
def test_operators_and_ufuncs_in_either_order(dtype, ours, combine):
    series = pd.Series(VALUES, list("abc"), name="v").astype(dtype)
    frame = pd.DataFrame([VALUES, VALUES + 1], columns=list("abc")).astype(dtype)
    for theirs, values in ((series, VALUES), (frame, np.array([VALUES, VALUES + 1]))):
        with np.errstate(all="ignore"):
            wanted = combine(values, ours), combine(ours, values)
        for found, array in zip(
            (combine(theirs, ours), combine(ours, theirs)), wanted, strict=True
        ):
            same(found, array)
            assert found.index.equals(theirs.index)


@pytest.mark.parametrize("dtype", DTYPES)
def test_methods_and_in_place_operators(dtype):
    series = pd.Series(VALUES).astype(dtype)
    frame = pd.DataFrame({"a": series, "b": series})
    both = np.column_stack([VALUES, VALUES])
    same(series.mul(k), VALUES * k)
    same(frame.rsub(k), k - both)
    same(divmod(series, k)[1], VALUES % k)
    assert (series > k).tolist() == (k < series).tolist() == [True, False, False]
    assert (series != k).all() and not (series == k).any()
    series *= k
    frame /= k
    same(series, VALUES * k)
    same(frame, both / k)


def test_a_gap_is_skipped():
    s = pd.Series(VALUES) * k
    check(s.max(), 6, 0.3)
    check(s.sum(), 8, 0.4)
    assert s.count() == 2
    assigned = pd.DataFrame({"a": VALUES * k})["a"]
    assert assigned.dtype == object and assigned.count() == 2
    check(assigned.max(), 6, 0.3)
    check(np.sqrt(assigned * 2).min(), 2, 0.05)


def test_it_needs_no_import(tmp_path):
    code = "import pandas as pd, uncnum as un; print((pd.Series([1.0]) * un.UValue(2, 1)).dtype)"
    assert run_python(code, tmp_path).strip() == "uncertain"


def test_a_frame_and_a_table_of_values():
    frame, table = pd.DataFrame({"a": [1.0, 2], "b": [3, 4]}), un.UArray([[1.0, 2], [3, 4]], 0.1)
    same(frame * table, frame.to_numpy() * table)
    same(table - frame, table - frame.to_numpy())
    with pytest.raises(ValueError, match="does not fit"):
        frame * un.zeros(3)


@pytest.mark.filterwarnings("ignore:'UValue' is not supported as a fill")  # pandas' own notice
def test_filling_floats_with_an_uncertain_value():
    s = pd.Series(VALUES)
    same(s.fillna(k), un.asarray([3, k, 1]))
    same(s.where(s < 2, k), un.asarray([k, k, 1]))
    same(s.mask(s < 2, k), un.asarray([3, nan, k]))
    same(s.clip(upper=k), un.asarray([k, nan, 1]))
    same(np.clip(s, 0, k), un.asarray([k, nan, 1]))
    same(pd.DataFrame({"a": s, "b": s}).fillna(k), un.asarray([[3, 3], [k, k], [1, 1]]))
    assert pd.Series(["a", None], dtype=object).fillna(k).tolist() == ["a", k]


@pytest.mark.parametrize("wrap", [pd.Series, lambda x: x], ids=["Series", "array"])
def test_numpy_functions_of_a_column_with_a_gap(wrap):
    values = np.array([3, nan, 1, 7, nan, 2])
    c = wrap(column(values, 0.1))
    for function in (
        np.sort,
        np.median,
        np.nanmedian,
        np.nanmean,
        np.nan_to_num,
        lambda x: np.nan_to_num(x, nan=5),
        lambda x: np.percentile(x, [10, 50]),
        lambda x: np.nanpercentile(x, 40),
    ):
        np.testing.assert_allclose(un.nominal(function(c)), function(values))
    check(un.asarray(np.where(values > 2, c, k))[:3], [3, 2, 2], 0.1)


@pytest.mark.parametrize("wrap", [list, column, lambda x: pd.Series(column(x))])
def test_percentiles(wrap):
    a = un.UArray([3.0, 1, 7], [0.3, 0.4, 0.1])
    check(un.asarray(np.percentile(wrap(a), [25, 50, 90])), [2, 3, 6.2], [0.25, 0.3, 0.1])
    check(np.percentile(wrap(a), 25), 2, 0.25)


def test_replace_and_isin_go_by_value():
    s = column(pd.Series([1, -999, np.inf, 3]), 0.1)
    check(s.replace(-999, nan).replace([np.inf, -np.inf], nan).mean(), 2, 0.1 / 2**0.5)
    assert s.to_frame().replace({-999: nan}).count().tolist() == [3]
    assert s.isin([-999, 3]).tolist() == [False, True, False, True]
    assert s.isin([s[0], un.UValue(3, 0.1), "x"]).tolist() == [True, False, False, False]
    assert s.shift().isin([nan]).tolist() == [True, False, False, False]


def test_an_array_taken_from_a_column_is_a_copy():
    frame = pd.DataFrame({"a": column([1.0, 2.0], 0.1)})
    shallow = frame[["a"]]
    for taken in (un.asarray(frame["a"]), un.asarray(frame["a"].array), un.asarray(frame)):
        taken -= taken[0]
    assert shallow["a"].unc.value.tolist() == frame["a"].unc.value.tolist() == [1, 2]


def test_a_spreadsheet_with_numbers_among_its_text():
    book = io.BytesIO()
    pd.DataFrame({"x": ["2.5±0.2", 45.0, None, "5.5±0.1"], "n": 1}).to_excel(book)
    check(pd.read_excel(book, dtype={"x": "uncertain"})["x"].mean(), "17.667", "0.075")
    with pytest.raises(TypeError, match="Timestamp in row 1"):
        pd.array(["2.5±0.2", pd.Timestamp(0)], dtype="uncertain")


class TestWithUnits:
    @pytest.fixture(autouse=True)
    def _pint_pandas(self):
        pytest.importorskip("pint_pandas", minversion="0.8")

    def test_a_gap_is_seen(self):
        p, floats = column(pd.Series(VALUES), 0.1, unit="m"), pd.Series([1.0, 1.0, 1.0])
        for found in (abs(p), floats * p, p * floats, -p, np.sqrt(abs(p) * floats), p**2):
            assert found.isna().tolist() == [False, True, False]
        check(un.asarray((floats * p).dropna()), [3, 1], 0.1, "m")
        check(abs(p).max(), 3, 0.1, "m")

    def test_a_column_takes_a_unit(self, Q, ureg):
        c = column(pd.Series([3.0, 1.0]), 0.1)
        for found in (c * Q(2, "m"), 2 * c * ureg.m, c / Q(0.5, "1/m")):
            assert str(found.dtype) == "pint[meter][uncertain]"
            check(un.asarray(found), [6, 2], 0.2, "m")
        scaled = pd.Series([3.0, 1.0], dtype="pint[m]") * k
        assert str(scaled.dtype) == "pint[meter][uncertain]"
        check(un.asarray(scaled), [6, 2], [0.3, 0.1], "m")

    @pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")  # pint's
    def test_a_unit_is_not_dropped(self, Q):
        q = un.normal([1.0, 2.0], 0.1, unit="m")
        for strip in (np.asarray, pd.Series, lambda q: pd.DataFrame(index=[0, 1]).assign(a=q)):
            with pytest.warns(un.UncertaintyWarning, match="unit is stripped"):
                strip(q)
        with pytest.warns(un.UncertaintyWarning, match="unit is stripped"):
            pd.Series([1.0]) * q[0]
        with pytest.raises(TypeError, match="first"):
            Q(2, "m") * pd.Series(column(q.m))
        check(un.asarray(pd.Series([1.0, 2], dtype="pint[m]") * q), [1, 4], [0.1, 0.2], "m**2")

    def test_a_ufunc_keeps_the_dtype(self):
        p = column(pd.Series(VALUES), 0.1, unit="m")
        for found in (abs(p), pd.Series([1.0, 1, 1]) * p, np.sqrt(p * p)):
            check(found.mean(), 2, 0.1 / 2**0.5, "m")

    def test_a_sentinel_is_found_by_value(self, Q):
        p = column(pd.Series([1, 2, -999.0]), 0.1, unit="m")
        check(p.replace(Q(-999, "m"), Q(nan, "m")).mean(), 1.5, 0.1 / 2**0.5, "m")

    def test_other_ways_to_lose_a_unit(self, Q):
        p = column(pd.Series([1.0]), 0.1, unit="m")
        for drop in (lambda: pd.DataFrame({"a": [1.0]}) * Q(k, "m"), lambda: p.astype("uncertain")):
            with pytest.warns(un.UncertaintyWarning, match="unit"):
                drop()


def test_gaps_that_numpy_cannot_see_are_loud():
    listed, frame = [k * x for x in (3, nan, 1, 4, 5)], pd.DataFrame({"a": VALUES, "b": VALUES}) * k
    for call in (
        lambda: np.median(listed),
        lambda: np.percentile(listed, 50),
        lambda: np.digitize(pd.Series(column(listed)), [2, 7]),
        lambda: np.maximum(frame, 3),
    ):
        with pytest.warns(un.UncertaintyWarning, match="missing one"), np.errstate(all="ignore"):
            call()
    assert np.isnan(un.nominal(np.median(frame, axis=0))).all()
    np.testing.assert_array_equal(un.nominal(np.nan_to_num(frame))[:, 0], [6, 0, 2])
    np.testing.assert_array_equal(un.nominal(np.sort(frame, axis=0))[:, 0], [2, 6, nan])


def test_what_an_object_column_could_do():
    frame = pd.DataFrame({"a": VALUES, "b": VALUES[::-1]})
    s = frame["a"] * k
    assert (frame * k).idxmax().tolist() == [0, 2]
    np.testing.assert_allclose([x.u for x in s], [0.3, nan, 0.1])
    check(s.dropna().values.sum(), 8, 0.4)
    assert s.values[:, None].shape == s.values.reshape(-1, 1).shape == (3, 1)
    with pytest.warns(un.UncertaintyWarning, match="unc.describe"):
        assert list(frame.assign(s=s).describe()) == ["a", "b"]
    same(frame["a"].astype("float64[pyarrow]") * s, VALUES**2 * k)
    assert np.isin(s, [6]).tolist() == [True, False, False]
