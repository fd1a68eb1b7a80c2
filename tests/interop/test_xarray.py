import numpy as np
import pandas as pd
import pytest
from helpers import check

import uncnum as un
from uncnum.pandas import column

xr = pytest.importorskip("xarray")


@pytest.mark.parametrize(
    ("ours", "plain"),
    [
        (lambda d: d * 2 + np.sin(d), lambda a: a * 2 + np.sin(a)),
        (lambda d: d - d.mean("t"), lambda a: a - a.mean(1, keepdims=True)),
        (lambda d: d.std("s"), lambda a: a.std(0)),
        (lambda d: d.cumsum("t").T, lambda a: a.cumsum(1).T),
        (lambda d: d.sel(t=[0, 3]), lambda a: a[:, [0, 2]]),
        (lambda d: d.where(d > 2).sum("t"), lambda a: (a * (a > 2)).sum(1)),
        (lambda d: xr.concat([d, d], "s").diff("t"), lambda a: np.diff(np.vstack([a, a]))),
        (lambda d: d.shift(t=1).fillna(0), lambda a: np.pad(a, [(0, 0), (1, 0)])[:, :3]),
        (lambda d: d.rolling(t=2).mean()[:, 1:], lambda a: (a[:, 1:] + a[:, :-1]) / 2),
        (lambda d: d.integrate("t"), lambda a: np.trapezoid(a, [0, 1, 3])),
        (lambda d: d.dot(d, "t"), lambda a: (a * a).sum(1)),
        (lambda d: d.weighted(d.t).mean("t"), lambda a: a @ [0, 0.25, 0.75]),
        (lambda d: d.max("t"), lambda a: a.max(1)),
    ],
)
def test_a_data_array_keeps_its_uarray(ours, plain):
    a = un.UArray([[1.0, 2, 6], [4, 3, 9]], 0.1)
    found = ours(xr.DataArray(a, {"t": [0, 1, 3]}, ("s", "t"))).data
    assert type(found) is un.UArray
    difference = found - plain(a)
    assert np.abs(difference.value).max() < 1e-12 and difference.u.max() < 1e-12


def test_scalars_units_and_our_functions(x):
    d = xr.DataArray(un.UArray([2.0, 4.0], [0.3, 0.4]), dims="t")
    check(d.mean().item(), 3, 0.25)
    check(d.min().item(), 2, 0.3)
    check((d * x - x * d).data, 0, 0)
    check((xr.DataArray([1.0, 2.0]) * x).data, [3, 6], [0.2, 0.4])
    assert un.uncertainty(d).dims == ("t",)
    check(
        un.asarray(xr.DataArray(un.normal([2.0, 4.0], 0.1, unit="m")) ** 2),
        [4, 16],
        [0.4, 0.8],
        "m**2",
    )


def test_extremes_with_a_unit():
    d = xr.DataArray(un.normal([2.0, np.nan, 4.0], [0.3, 1, 0.4], unit="m"), dims="t")
    check(un.asarray(d.max()), 4, 0.4, "m")
    check(un.asarray(d.min("t")), 2, 0.3, "m")
    assert d.argmax("t") == 2


@pytest.fixture
def dataset():
    a = un.UArray([10.0, 20, 40], 0.3)
    return xr.Dataset({"v": ("t", a), "w": ("s", a)}, {"t": [0, 1, 2], "g": ("t", [0, 0, 1])})


def test_a_dataset_keeps_its_variable(dataset):
    check(un.asarray(dataset.mean("t")["v"]), 70 / 3, 0.3 / 3**0.5)
    check(un.asarray(dataset.sum()["v"]), 70, 0.3 * 3**0.5)
    check(un.asarray(dataset.median("t")["v"]), 20, 0.3)
    check(un.asarray(dataset.cumsum("t")["v"])[1], 30, 0.3 * 2**0.5)
    check(un.asarray(dataset.groupby("g").mean()["v"]), [15, 40], [0.3 / 2**0.5, 0.3])
    assert {"v", "w"} <= set(dataset.std("t"))


def test_a_dataset_does_not_pass_the_nearest_value_for_an_interpolated_one(dataset):
    with pytest.raises(TypeError, match=r"np\.interp"):
        dataset.interp(t=[0.4])
    check(dataset.interp(t=[0.4], method="nearest")["v"].data, [10], 0.3)
    check(dataset.sel(t=[0.4], method="nearest")["v"].data, [10], 0.3)


def test_a_pandas_column_in_a_dataset_counts_as_numbers():
    dataset = pd.DataFrame({"v": column([10.0, 20, 40], 0.1)}).to_xarray()
    check(dataset.mean()["v"].item(), 70 / 3, 0.1 / 3**0.5)
    assert dataset.isel(index=[2, 0]).to_dataframe()["v"].dtype == "uncertain"
    with pytest.raises(TypeError, match=r"np\.interp"):
        dataset.interp(index=[0.4])


def test_a_gap_is_seen_among_objects():
    d = xr.DataArray(un.UArray([3, np.nan, 1], 0.1), {"t": [0, 1, 2]})
    assert d.to_series().count() == 2
    with pytest.raises(TypeError):
        d.interpolate_na("t")


@pytest.mark.filterwarnings("ignore:Degrees of freedom")  # numpy's, as for floats
def test_a_variance_skips_a_gap():
    d = xr.DataArray(un.UArray([[1, 1, np.nan], [2, 3, 2], [np.nan, 5, 4]], 0.1), dims=("t", "x"))
    # The slope of a variance is 2 (x - mean) / n.
    check(d.var("x").data, [0, 2 / 9, 0.25], [0, 0.2 / 3 * (2 / 3) ** 0.5, 0.1 * 0.5**0.5])
    for windows in (d.rolling(x=3, min_periods=1), d.cumulative("x"), d.coarsen(x=3)):
        np.testing.assert_allclose(windows.std().data.value[:, -1] ** 2, [0, 2 / 9, 0.25])


@pytest.mark.parametrize(
    ("make", "mean"),
    [
        (lambda d: d.resample(t="1D").mean(), 2.5),
        (lambda d: d.resample(t="1D").first(), 2),
        (lambda d: d.resample(t="1D").sum(skipna=False), 5),
        (lambda d: xr.concat([-d[0], 2 * d[1]], "t"), 1.5),
        (lambda d: xr.concat([xr.DataArray(n) * d[1].item() for n in (1.0, 2.0)], "t"), 3),
        (lambda d: xr.DataArray([4, np.nan], dims="t").fillna(d[1].item()), 3),
    ],
)
def test_single_results_join_into_an_array_that_a_dataset_keeps(make, mean):
    times = pd.date_range("2020", periods=4, freq="12h")
    made = make(xr.DataArray(un.UArray([1.0, 2, 3, 4], 0.1), {"t": times}))
    assert type(made.data) is un.UArray
    assert xr.Dataset({"v": made}).mean()["v"].item().value == mean


def test_a_weighted_mean_of_a_dataset(dataset):
    mean = dataset.weighted(xr.DataArray([0, 1.0, 1], dims="t")).mean("t")
    check(mean["v"].item(), 30, 0.3 / 2**0.5)


def test_the_user_and_our_own_functions_see_objects():
    d = xr.DataArray(un.UArray([1.0, 2], 0.1))
    assert d.dtype == object and d.data.dtype == object
    check(un.UArray([1.0, 1], 0) * un.asarray(d), [1, 2], 0.1)
