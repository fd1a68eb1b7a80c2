"""DataArrays and Datasets, and their groupby, rolling, coarsen, resample and weighted objects."""

import numpy as np
import pandas as pd
import xarray as xr

import uncnum as un

from . import pandas_calls
from .methods import ERRORS_OF_NUMPY, LEFT_OUT_OF_NUMPY, Made, MethodSweep, Subject

LEFT_OUT = {
    "they write files or text": "to_(netcdf|zarr|iris) | dump_to_store | info",
    "they need dask": r"\w*chunk\w* | to_dask_dataframe | map_blocks | load_async",
    "they are about memory or types": "dtypes? | nbytes | encoding",
    **LEFT_OUT_OF_NUMPY,
}
LEADING = {
    **dict.fromkeys(["isel", "sel", "reindex", "head", "tail", "thin", "drop_isel"], "indexers"),
    **{"shift": "shifts", "roll": "shifts", "pad": "pad_width", "interp": "coords"},
    **{"construct": "window_dim", "stack": "dimensions dim", "expand_dims": "dim"},
    **{"interpolate_na": "dim", "query": "queries", "drop_sel": "labels"},
}
OWN_ERRORS = [
    ERRORS_OF_NUMPY,
    r"idxm.*column.*Array\ conditional",  # xarray's `where` does not broadcast for a pandas column
    r"eval.*'object'",  # older releases hand the expression to pandas, as objects
    # Older releases have little support for pandas' arrays of any kind.
    r"column.*(has\ no\ attribute\ '(dtype|array)'|PandasExtensionArray|to\ shared\ type)",
]
OTHER = Made("other", lambda other, array: other)
SHIFTED = Made("other[1:]", lambda other, array: other.isel(t=slice(1, None)))
SCALAR = pandas_calls.SCALAR


def rising(t, a, b):
    return a + b * t


ARGUMENTS = {
    **dict.fromkeys(
        "skipna keepdims keep_attrs drop ascending numeric_only full cov pct".split(),  # noqa: SIM905
        (False, True),
    ),
    **dict.fromkeys(["other", "x2", "b", "y"], (OTHER, SHIFTED, SCALAR, 1.5)),
    **dict.fromkeys(["value", "fill_value", "constant_values", "min", "max"], (1.0, SCALAR, OTHER)),
    **dict.fromkeys(["a_min", "a_max"], (1.0, SCALAR)),
    **dict.fromkeys(["n", "deg", "limit", "thresh", "edge_order", "stride", "decimals"], (1, 2)),
    **dict.fromkeys(["min_count", "ddof"], (1, 3)),
    **dict.fromkeys(["coord", "variables", "key"], ("t", "x", "v")),
    **dict.fromkeys(["shifts", "pad_width"], ({"t": 1}, {"x": 2}, {"t": -1})),
    "dim": ["t", "x", ["t", "x"], ...],
    "axis": [0, -1],
    "indexers": [{"t": 1}, {"t": [2, 0]}, {"x": 1}, {"t": [0, 2, 9]}],
    "__getitem__.other": [{"t": 1}, 0, slice(1, 3), "v"],
    "coords": [{"t": [0.4, 1.7]}, {"x": [0.4]}, "t"],
    "labels": [{"t": [1]}],
    "queries": [{"t": "t > 0"}],
    "stack.dim": [{"z": ["t", "x"]}],
    "dimensions": [{"z": ["t", "x"]}],
    "expand_dims.dim": ["new", {"new": 2}],
    "window_dim": ["window", {"t": ("block", "within")}],
    "new_dim": ["z"],
    "sample_dims": [["t"]],
    "names": ["g"],
    "drop_dims": ["x"],
    "q": [0.3, [0.25, 0.5]],
    "method": ["nearest", "lower", "ffill", "cubic"],
    "mode": ["edge", "reflect", "mean", "median", "maximum", "linear_ramp", "wrap"],
    "how": ["all"],
    "cond": [Made("other > 1", lambda other, array: other > 1)],
    "func": [np.median, np.nanmean, np.sum, np.sqrt, pandas_calls.centred],
    "curvefit.func": [rising],
    "dtype": [object, float, bool, int, np.float32, complex],
    "test_elements": [[1.0, np.nan]],
    "v": [1.0, SCALAR],
    "nan": [5.0],
    "tolerance": ["12h"],
    "statement": ["v * 2"],
}
GROUPS = np.array([1, 0, 1, 1, 0, 2])


def array(values):
    dims = ("t", "x")[: values.ndim]
    coords = {"t": np.array([0, 1, 2, 4, 5, 7])[: len(values)], "g": ("t", GROUPS[: len(values)])}
    if values.ndim == 2:
        coords["x"] = np.arange(values.shape[1])
    return xr.DataArray(values, coords, dims, name="v")


def joined(values):
    """Made of single results, as resample and groupby make theirs."""
    whole = array(values)
    parts = [2 * whole.isel(t=[k]).sum("t", skipna=False) for k in range(len(values))]
    return xr.concat(parts, whole.t)


def filled(values):
    """Floats, with an uncertain value in their gaps."""
    floats = np.where(GROUPS[: len(values)], np.linspace(0.6, 1.8, len(values)), np.nan)
    return array(floats).fillna(values[0])


def column(values):
    return array(values[:, None])[:, 0].to_series().pipe(_retyped).to_xarray()


def _retyped(series):
    return series.astype("uncertain") if series.dtype == object else series


def _dataset(make):
    def dataset(values):
        v = make(values)
        return xr.Dataset({"v": v, "f": ("t", np.linspace(0.7, 1.9, len(values)))})

    dataset.__name__ = f"dataset of {make.__name__}"
    return dataset


def _timed(data):
    return data.assign_coords(t=pd.Timestamp("2020-01-01") + pd.to_timedelta(data.t.values, "D"))


def _weights(data):
    return xr.DataArray(np.linspace(0, 2, data.sizes["t"]), dims="t")


STEPS = {
    "": {"": lambda x: x},
    "GroupBy": {"g": lambda x: x.groupby("g"), "bins": lambda x: x.groupby_bins("t", [-1, 1, 9])},
    "Resample": {rule: lambda x, rule=rule: _timed(x).resample(t=rule) for rule in ("2D", "1D")},
    "Rolling": {
        "2": lambda x: x.rolling(t=2),
        "3, centred": lambda x: x.rolling(t=3, center=True, min_periods=1),
        "2 × 2": lambda x: x.rolling(t=2, x=2, min_periods=2),
        "cumulative": lambda x: x.cumulative("t"),
    },
    "Coarsen": {
        boundary: lambda x, boundary=boundary: x.coarsen(t=2, boundary=boundary)
        for boundary in ("pad", "trim")
    },
    "Weighted": {"floats": lambda x: x.weighted(_weights(x))},
}
MAKERS = [(array, (3, 3)), (array, (4, 2)), (array, (6,))]
MAKERS += [(make, (4,)) for make in (joined, filled, column)]
SUBJECTS = {
    owner + kind: [
        Subject(f"{holder(make).__name__} {shape} {label}", shape, holder(make), ARGUMENTS, then)
        for make, shape in MAKERS
        for label, then in steps.items()
    ]
    for owner, holder in {"DataArray": lambda make: make, "Dataset": _dataset}.items()
    for kind, steps in STEPS.items()
}


def contents(x):
    if isinstance(x, xr.Dataset):
        return [[name, contents(x[name])] for name in sorted(x.data_vars)]
    if isinstance(x, xr.DataArray):
        return [contents(x.variable), [contents(x[name].variable) for name in sorted(x.coords)]]
    if isinstance(x, xr.Variable):
        return [x.dims, contents(getattr(x.data, "array", x.data))]  # it may wrap a pandas column
    if isinstance(x, np.ma.MaskedArray):
        return [contents(x.data), contents(np.ma.getmaskarray(x))]
    if isinstance(x, dict | tuple | list):
        return [contents(item) for item in (x.items() if isinstance(x, dict) else x)]
    if isinstance(x, un.UValue | np.number):
        return pandas_calls.contents(np.asarray(x, object))
    return pandas_calls.contents(x)


SWEEP = MethodSweep(f"xarray {xr.__version__}", SUBJECTS, contents, LEFT_OUT, LEADING, OWN_ERRORS)
