import io
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import check

import uncnum as un
import uncnum.pandas


def column(*args, **options):
    return pd.Series(uncnum.pandas.column(*args, **options))


def test_a_column_made_of_an_array_is_not_aligned_by_index():
    frame = pd.DataFrame(index=[1, 0])
    frame["x"] = uncnum.pandas.column([5, 6], 0.1)
    assert frame["x"].unc.value.tolist() == [5, 6]


def same(series, array):
    assert series.dtype == "uncertain"
    difference = un.asarray(series) - array
    assert np.abs(difference.value).max() < 1e-12 and difference.u.max() < 1e-12


def test_means_everywhere():
    frame = pd.DataFrame({"g": "a", "x": column([2, 4], [0.3, 0.4])})
    for mean in (frame["x"].mean(), frame[["x"]].mean()["x"], frame.groupby("g")["x"].mean()["a"]):
        check(mean, 3, 0.25)
    check(frame.pivot_table("x", "g").iloc[0, 0], 3, 0.25)
    assert column([np.nan, 1], 0.3).isna().tolist() == [True, False]


def test_correlations_survive_table_operations(x):
    a = un.UArray([3.0, 1.0, 2.0], 0.1)
    frame = pd.DataFrame({"key": [0, 1, 2], "a": column(a), "w": [1.0, 2.0, 3.0]})
    frame["b"] = np.sqrt(frame["w"] * frame["a"] * x)
    b = np.sqrt(np.array([1, 2, 3]) * a * x)
    same(frame["b"], b)
    same(frame.sort_values("a")["b"], b[[1, 2, 0]])
    same(pd.concat([frame["a"], frame["w"]]), np.append(a, [1, 2, 3]))
    same(frame[["a", "b", "w"]].sum(axis=1), a + b + [1, 2, 3])
    same(frame["a"].cumsum(), a.cumsum())
    same(frame["a"].diff().dropna(), np.diff(a))
    same(x - frame["a"] * a, x - a * a)
    same(pickle.loads(pickle.dumps(frame))["b"], b)
    merged = pd.DataFrame({"key": [2, 7]}).merge(frame, how="left")
    same(merged["b"].fillna(x), [b[2], x])
    check(frame["a"].round(0).iloc[0], 3, 0.1)
    copied = frame.copy()
    copied.loc[0, "a"] = x
    assert frame.loc[0, "a"] == a[0] and copied.loc[0, "a"] == x


@pytest.mark.parametrize(
    "how",
    [
        "sum",
        "mean",
        "std",
        "var",
        "sem",
        "prod",
        "min",
        "max",
        "median",
        "first",
        "last",
        "quantile",
        "cumsum",
        "cumprod",
        "cummin",
        "cummax",
    ],
)
def test_groupby_against_finite_differences(how):
    if how == "quantile" and not hasattr(pd.api.extensions.ExtensionArray, "_groupby_quantile"):
        pytest.skip("this pandas has no hook for it, and raises TypeError")
    keys = pd.Categorical([*list("abacbaaad"), None, "a"], list("abcde"))
    values = np.random.default_rng(1).uniform(1, 2, 11)
    values[[2, 8]] = np.nan

    def run(series):
        return getattr(series.groupby(keys, observed=False), how)()

    wanted = run(pd.Series(values))
    steps = [
        (run(pd.Series(values + h)) - run(pd.Series(values - h))) / 2e-6 for h in 1e-6 * np.eye(11)
    ]
    found = run(column(values, 0.1))
    pd.testing.assert_series_equal(found.unc.value, wanted)
    present = wanted.notna()
    np.testing.assert_allclose(
        found.unc.u[present], 0.1 * np.linalg.norm(steps, axis=0)[present], atol=1e-8
    )


def test_centring_in_groups_is_linear(dense_limit):
    dense_limit(10**6)
    s, keys = column(np.zeros(10**5), 0.1), np.arange(10**5) % 100
    np.testing.assert_allclose((s - s.groupby(keys).transform("mean")).unc.u, 0.1 * 0.999**0.5)


def read(*cells):
    return pd.read_csv(
        io.StringIO("\n".join(["x;n", *(f"{c};1" for c in cells)])),
        sep=";",
        dtype={"x": "uncertain"},
    )["x"]


def test_read_csv():
    s = read("4.5 ± 0.1", "4,5 ± 0,1", "", " ", "4.5(1)", "7", "50 ± 2%")
    np.testing.assert_array_equal(s.unc.value, [4.5, 4.5, np.nan, np.nan, 4.5, 7, 50])
    np.testing.assert_array_equal(s.unc.u, [0.1, 0.1, 0, 0, 0.1, 0, 1])
    assert read("4,5 ± 0,1", "1,234 ± 5").unc.value[1] == 1.234
    for cells, cause in [
        (["1,234 ± 5"], "decimal="),
        (["4,5", "1.234"], "row 1.*decimal="),
        (["1", "2 ± 1 m"], "row 0.*unit"),
        (["1", "2", "oops"], "row 2.*oops"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(*cells)


def test_nothing_turns_into_floats_unasked():
    s = column([1.0, 2.0, 3.0], 0.1)
    for drop in (
        lambda: s.astype(float),
        lambda: s.astype("Float64"),
        lambda: s.to_numpy(float),
        s.skew,
    ):
        with pytest.raises(TypeError):
            drop()
    with pytest.raises((TypeError, pd.errors.DataError)):
        s.rolling(2).mean()
    with pytest.raises(ValueError, match="indexes"):
        column(pd.Series([1, 2]), pd.Series([1, 2], index=[1, 0]))


def test_our_functions_take_series(x):
    plain = pd.Series([1.0, 2.0, 6.0], index=list("abc"), name="v")
    s = column(plain, 0.1)
    pd.testing.assert_series_equal(un.nominal(s), plain)
    check(un.from_samples(plain), 3, (7 / 3) ** 0.5)
    check(un.weighted_mean(s, scatter=False), 3, "0.057735")
    check(un.asarray(plain * x).sum(), 27, 1.8)
    check((plain.to_frame() * x).iloc[1, 0], 6, 0.4)
    assert un.budget(s.sum()).rows[0].label == "v"
    assert pd.DataFrame({"s": s, "f": 1.0, "t": "x"}).unc.u.iloc[0].tolist() == [0.1, 0, "x"]


def test_inside_pint_pandas():
    pytest.importorskip("pint_pandas", minversion="0.8")
    length = column([2.0, 4.0], [0.3, 0.4], unit="m")
    assert str(length.dtype) == "pint[meter][uncertain]"
    check(length.pint.to("cm").mean(), 3, 0.25, "m")
    time = pd.Series([1.0, 2.0], dtype="pint[s]")
    check(un.asarray(length / time), 2, [0.3, 0.2], "m/s")
    check(un.asarray(time * length), [2, 8], [0.3, 0.8], "m*s")
    check(un.asarray(length.astype("pint[cm][uncertain]") - length), 0, 0, "m")
    check(length.groupby([0, 0]).mean().iloc[0], 3, 0.25, "m")
    assert length.unc.u.pint.m_as("cm").tolist() == [30, 40] and "±" in str(length)


def test_a_model_gets_a_series_as_a_series():
    s = uncnum.pandas.column(pd.Series([1.0, 2, 6], index=[2, 1, 0]), 0.01)
    assert (un.wrap(lambda s: s.std())(s) - s.std()).u < 1e-9
    assert un.perturbation(lambda s: s[0], s).value == 6
    assert un.monte_carlo(lambda s: s[0], s, trials=100).mean == pytest.approx(6, abs=0.005)
    with pytest.raises(ValueError, match="indexes"):
        un.fit_line(pd.Series([1, 2, 3]), s)


def test_missing_values_are_skipped_as_in_a_float_column():
    s = column([3, np.nan, 1], [0.3, 1, 0.4])
    check(np.cumsum(s).iloc[-1], 4, 0.5)
    check(np.sum(s), 4, 0.5)
    assert s.mode().unc.value.tolist() == [1, 3]


def test_a_wrapped_function_of_a_plain_frame_stays_plain():
    total = un.wrap(lambda table: table["a"].sum())(pd.DataFrame({"a": [1.0, 2.0]}))
    assert isinstance(total, float) and total == 3


def test_pandas_own_interpolate():
    s = column(pd.Series([1, np.nan, np.nan, 4], [0, 1, 3, 4]), 0.3)
    check(un.asarray(s.interpolate())[1], 2, 0.1 * 5**0.5)
    check(un.asarray(s.to_frame().interpolate("index"))[1, 0], 1.75, 0.075 * 10**0.5)
    with pytest.raises(ValueError, match="spline"):
        s.interpolate("cubic")


def test_a_window_along_a_row_is_refused():
    with pytest.raises(TypeError, match=r"frame\.T"):
        column(pd.Series([1.0, 2]), 0.1).to_frame().unc.rolling(2, axis=1)


def test_a_running_extreme_along_a_row_spreads_a_gap():
    floats = pd.DataFrame([[3, np.nan, 1], [2, 4, 1], [np.nan, 1, 0]])
    found = (floats * un.UValue(1, 0.1)).cummin(axis=1, skipna=False)
    np.testing.assert_array_equal(un.asarray(found).value, floats.cummin(axis=1, skipna=False))
