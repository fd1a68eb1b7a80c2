"""Labelled arguments are paired by label, or the user is told."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import check

import uncnum as un
from uncnum.pandas import column

MAKERS = pytest.mark.parametrize(
    "make",
    [
        un.UArray,
        un.normal,
        lambda x, u: un.normal(x, rel=u / x),
        lambda x, u: un.from_expanded(x, 2 * u, k=2),
        lambda x, u: un.from_summary(x, 2 * u, 4),
    ],
)
FRAME = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})


@MAKERS
def test_columns_go_by_name(make):
    check(make(FRAME, FRAME[["b", "a"]] / 10), FRAME, FRAME / 10)
    check(make(FRAME, pd.Series({"b": 0.2, "a": 0.1})), FRAME, [[0.1, 0.2]] * 2)


@MAKERS
def test_dimensions_and_coordinates_go_by_name(make):
    values = xr.DataArray(FRAME.to_numpy(), {"x": [10, 20]}, ("x", "y"))
    check(make(values, values.T / 10), FRAME, FRAME / 10)
    by_x = xr.DataArray([0.2, 0.1], {"x": [20, 10]})
    check(make(values, by_x), FRAME, [[0.1, 0.1], [0.2, 0.2]])


def test_labels_that_do_not_pair_up():
    values = xr.DataArray([1.0, 2.0], {"x": [10, 20]}, attrs={"units": "km"})
    for x, u, cause in [
        (FRAME, FRAME.set_axis(["b", "c"], axis=1), "different labels"),
        (FRAME, FRAME[::-1], "different indexes"),
        (values, values.assign_coords(x=[10, 30]), "different labels"),
        (values, values.rename(x="t"), "dimensions"),
    ]:
        with pytest.raises(ValueError, match=cause):
            un.normal(x, u)
    with pytest.warns(un.UncertaintyWarning, match="by position"):
        un.normal(FRAME, FRAME[["b", "a"]].add_prefix("u_"))
    check(un.normal(FRAME, FRAME.add_prefix("u_")), FRAME, FRAME)
    with pytest.warns(un.UncertaintyWarning, match="across the columns"):
        un.normal(FRAME, FRAME["a"])
    grid = xr.DataArray(FRAME.to_numpy(), dims=("x", "y"), attrs={"units": "m"})
    check(un.normal(grid, grid.T.to_pandas()), FRAME, FRAME)
    check(un.normal(grid, rel=xr.ones_like(grid).assign_attrs(units="1")), FRAME, FRAME)
    with pytest.warns(un.UncertaintyWarning, match="'km' and 'm'"):
        un.normal(values, values.assign_attrs(units="m"))


@pytest.mark.parametrize(
    "pair",
    [
        un.UArray,
        un.uniform,
        un.fit_line,
        lambda s, t: un.UArray(s, 1, dof=t),
        lambda s, t: un.normal([1, 2, 3], s, dof=t),
        lambda s, t: un.normal(s, rel=0.1, dof=t),
        lambda s, t: un.from_expanded(s, 1, p=0.95, dof=t),
        lambda s, t: un.covariance(column(s, 1), column(t, 1)),
        lambda s, t: un.correlation(column(s, 1), column(t, 1)),
        lambda s, t: un.fit_curve(lambda x, c: c * x[0], [s, s], t, 1),
        lambda s, t: un.Instrument("meter").stages(s, t),
        un.math.dist,
    ],
)
def test_rows_need_equal_indexes(pair):
    s = pd.Series([1.0, 2.0, 4.0], index=list("abc"))
    with pytest.raises(ValueError, match="different indexes"):
        pair(s, s[::-1])


def test_stacked_series():
    s = pd.Series([1.0, 2.0, 4.0, 8.0])
    check(un.asarray([s[:2], s[2:]]), [[1, 2], [4, 8]], 0)
    with pytest.warns(un.UncertaintyWarning, match="by position"):
        un.from_samples([s, s[::-1]], axis=0)


def test_correlated_inputs_go_by_name():
    values = pd.Series({"a": 1.0, "b": 2.0, "c": 3.0})
    cov = pd.DataFrame([[1, 1, 0], [1, 4, 0], [0, 0, 9.0]], values.index, values.index)
    u = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})
    shuffled = cov.loc[["c", "a", "b"], ["b", "c", "a"]]
    for made in (
        un.correlated(values, shuffled),
        un.correlated(values, u=u, corr=shuffled.div(u, axis=0).div(u, axis=1)[::-1]),
        un.correlated(values, pd.DataFrame(cov.to_numpy())),
    ):
        np.testing.assert_allclose(un.covariance_matrix(made), cov)
    with pytest.raises(ValueError, match="different labels"):
        un.correlated(values, cov.rename(index={"c": "z"}))
