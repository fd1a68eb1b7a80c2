"""A function's name gives a right answer. Without the name, the call is still right or is loud."""

import inspect
import re
import sys
import warnings
from pathlib import Path

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.sparse
import xarray as xr
from helpers import check
from matplotlib import mlab, transforms

import uncnum as un
import uncnum.plot
from uncnum.interop import call_stack, known_calls
from uncnum.pandas import column

nan = np.nan
k = un.UValue(2, 0.1)
TABLE = un.UArray([[2.0, 1], [1, 2]], 0.1)
GAPPED = un.UArray([1, nan, 3], 0.1)


def series(*values, **options):
    return column(pd.Series(values, dtype=float), 0.1, **options)


def times_in_place():
    floats = pd.Series([1.0, 2])
    floats *= TABLE[0]
    return floats


def drawn():
    (line,) = matplotlib.figure.Figure().subplots().plot(TABLE[0])
    return line.get_xydata()[:, 1]


# By the entry that each needs: a call, and its values or the words of its error or its warning.
CALLS = {
    "INTERPOLATION": (lambda: np.percentile(list(TABLE[0]), 25), 1.25),
    "SORTING": (lambda: np.sort(series(3, nan, 1)), [1, 3, nan]),
    "MERGING_NAN": (lambda: np.unique(series(3, nan, 1)), "missing one"),
    "SPREADING_NAN": (lambda: np.median(series(nan, 1, 3)), nan),
    "COMPARING": (lambda: series(3, nan, 1).astype(object) > 2, [1, 0, 0]),
    "SEARCHING": (lambda: series(1, -999).replace(-999, nan), [1, nan]),
    "DISTINGUISHING": (lambda: pd.Series([k, 2.0]).unique(), [2, 2]),
    "IN_PLACE": (times_in_place, [2, 2]),
    "DESCRIBING": (lambda: series(1, 2).describe(), "unc.describe"),
    "PROMOTING": (lambda: xr.DataArray([1, nan]).fillna(k), [1, 2]),
    "DTYPE_PROPERTY": (lambda: xr.DataArray(TABLE).dtype.itemsize, 8),
    "COLUMN_ADAPTER": (lambda: series(1, nan).to_xarray().fillna(5), [1, 5]),
    "INTERPOLATING_DATASET": (
        lambda: xr.DataArray(TABLE[0], {"t": [0, 1]}).interp(t=[0.9], method="nearest"),
        [1],
    ),
    "SPARSE_PRODUCT": (lambda: scipy.sparse.csr_matrix(np.eye(2)) @ TABLE[0], [2, 1]),
    "SPARSE_DOT": (lambda: scipy.sparse.coo_array(np.eye(2)).dot(TABLE[0]), [2, 1]),
    "DRAWING": (drawn, [2, 1]),
    "SEEKING_UNITS": (lambda: series(1, 2, unit="m").cumsum().pint.m, [1, 3]),
    "TAKING_ARRAYS": (lambda: pd.concat([series(1, unit="m") * 2] * 2).pint.m, [2, 2]),
    "ON_LAPACK": (lambda: scipy.linalg.det(TABLE), "un.wrap"),
    "BATCHING": (lambda: scipy.linalg.eigh(TABLE), "un.wrap"),
    "APPROXIMATE": (lambda: np.testing.assert_allclose(TABLE, TABLE.value), "un.nominal"),
    "SELECTING": (lambda: series(1, 3, 2).nlargest(2), [3, 2]),
    "FILLING_GAPS": (
        lambda: xr.DataArray(GAPPED).interpolate_na("dim_0"),
        "np.interp",
    ),
}


@pytest.fixture
def every_name_misses(monkeypatch):
    monkeypatch.setattr(call_stack, "name_of", lambda frame: "")


def entry(name):
    if name in ("SEEKING_UNITS", "TAKING_ARRAYS"):
        pytest.importorskip("pint_pandas", minversion="0.8")
    return CALLS[name]


def test_each_entry_has_its_call():
    entries = inspect.getmembers(known_calls, lambda x: isinstance(x, known_calls.Calls))
    assert dict(entries).keys() == CALLS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_with_its_name(name):
    call, wanted = entry(name)
    if isinstance(wanted, str):
        with pytest.raises((TypeError, un.UncertaintyWarning), match=wanted):
            call()
    else:
        np.testing.assert_array_equal(un.nominal(call()), wanted)


@pytest.mark.parametrize("name", CALLS)
def test_without_its_name(name, every_name_misses):
    call, wanted = entry(name)
    try:
        with warnings.catch_warnings(action="error", category=un.UncertaintyWarning):
            found = un.nominal(call())
    except (TypeError, ValueError, AttributeError, un.UncertaintyWarning):
        return
    np.testing.assert_array_equal(found, wanted)


def test_only_parameters_are_read_from_a_call():
    def function(method, *, fill=0):
        frame = sys._getframe()
        return [call_stack.arguments(frame, "fill", name) for name in (method, "frame")]

    assert function("method") == [{"fill": 0, "method": "method"}, {}]


def test_only_one_file_reads_the_stack_and_none_reads_variables():
    for path in Path(un.__file__).parent.rglob("*.py"):
        text = path.read_text("utf-8")
        reads = len(re.findall("f_locals|getargvalues", text))
        assert reads == (path.name == "call_stack.py"), path  # in `arguments`
        assert path.name == "call_stack.py" or not re.search("_getframe|currentframe", text), path


def test_no_source_file_swaps_the_warning_filters():
    for path in Path(un.__file__).parent.rglob("*.py"):
        assert not re.search(r"^\s*with .*catch_warnings", path.read_text("utf-8"), re.M), path


def test_a_users_function_of_the_same_name_is_not_numpys():
    def _lerp(a, b):
        return np.add(a, b)

    assert type(_lerp(k, k)) is un.UValue


@pytest.mark.parametrize(
    "median",
    [
        lambda s: s.groupby([0, 0, 0]).agg(lambda x: np.median(x))[0],
        lambda s: s.groupby([0, 0, 0]).agg(np.ptp)[0],
        lambda s: s.to_frame().apply(np.median, result_type="reduce")[0],
        lambda s: s.pipe(np.median),
    ],
)
def test_numpys_median_sees_a_gap_whoever_calls_it(median):
    assert np.isnan(un.nominal(median(series(nan, 1, 3))))


def test_a_median_across_columns_with_gaps_is_loud():
    columns = [series(nan, 1, 3), series(1, 2, nan)]
    for call in (lambda: np.median(columns, 0), lambda: np.median(pd.concat(columns, axis=1), 1)):
        with pytest.warns(un.UncertaintyWarning, match="missing one"):
            call()


@pytest.mark.parametrize(
    "compute", [mlab.detrend_mean, transforms.Affine2D().transform, lambda a: mlab.psd(a[0])]
)
def test_matplotlib_gets_floats_only_to_draw(compute):
    try:
        found = compute(TABLE)
    except TypeError:
        return
    assert np.all(un.uncertainty(found) > 0)


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: ax.scatter([0, 1], TABLE[0], color=matplotlib.colormaps["jet"](TABLE[0] / 2)),
        lambda ax: ax.streamplot(np.arange(2), np.arange(2), TABLE, TABLE, density=0.1),
        lambda ax: ax.tripcolor(TABLE.ravel(), [0, 0, 1, 1], TABLE.ravel()),
        lambda ax: ax.imshow(TABLE).set_clim(0, k),
    ],
)
def test_matplotlib_draws_the_values(draw):
    draw(ax := matplotlib.figure.Figure().subplots())
    assert ax.has_data()


def test_scipy_still_runs_what_works_on_objects():
    check(un.asarray(scipy.linalg.leslie(TABLE[0], TABLE[1, :1]))[0], [2, 1], 0.1)
