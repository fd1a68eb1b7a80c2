"""Series and DataFrames, their groupby and window objects, and our accessor's forms of those."""

import datetime

import numpy as np
import pandas as pd

import uncnum as un
from uncnum.pandas import UncertainArray

from .methods import ERRORS_OF_NUMPY, LEFT_OUT_OF_NUMPY, Made, MethodSweep, Subject, plain_contents

LEFT_OUT = {
    "they write files or text": r"""
        to_(?!(dict|frame|list|numpy|period|records|timestamp|xarray)$)\w+ | info | style
    """,
    "they draw": "plot | hist | boxplot",
    "they are about memory or types": r"""
        dtypes? | memory_usage | nbytes | flags | select_dtypes | view
    """,
    **LEFT_OUT_OF_NUMPY,
}
LEADING = {
    **dict.fromkeys(["agg", "aggregate", "apply", "transform", "map"], "func arg"),
    **{"fillna": "value", "replace": "to_replace value", "drop": "labels", "reindex": "index"},
    **{"sample": "random_state", "pivot_table": "index", "filter": "items", "join": "rsuffix"},
}
OWN_ERRORS = [
    ERRORS_OF_NUMPY,
    r"a\ UArray.*fill_value.*truth\ value",  # pandas takes any array but its own for a scalar
    r"inplace=True.*mixed.*Invalid\ value",  # a float column cannot take an uncertain value
    r"axis=1.*mixed.*has\ no\ callable",  # a row of floats and uncertain values is of objects
    r"reindex.*limit\ argument",  # pandas overlooks a limit with no method only among floats
    # pandas 2.3 fills along a row in place only in one block, and transposes columns to objects.
    r"axis=1.*NotImplementedError\(\)",
    r"quantile.*No\ matching\ signature",  # of groups, before pandas 3.1
    r"corrwith.*Could\ not\ convert",
]
BOTH = [False, True]
OTHER = Made("other", lambda other, array: other)
REVERSED = Made("other[::-1]", lambda other, array: other.iloc[::-1])
SCALAR = Made("a UValue", lambda other, array: array.ravel()[0])
ROW = Made("a UArray", lambda other, array: array if array.ndim == 1 else array[0])
MASK = Made("other > 1", lambda other, array: other > 1)


def centred(x):
    return x - x.mean()


def doubled(x):
    return 2 * x


def larger(a, b):
    return np.maximum(a, b)


ARGUMENTS = {
    **dict.fromkeys(
        """skipna numeric_only ascending dropna ignore_index inplace keepdims pct normalize sort
        drop raw bias pairwise overwrite keep_shape keep_equal margins""".split(),  # noqa: SIM905
        BOTH,
    ),
    **dict.fromkeys(["other", "right", "x2", "b", "v", "y"], (OTHER, REVERSED, SCALAR, ROW, 1.5)),
    **dict.fromkeys(["value", "fill_value", "lower", "a_min"], (1.0, SCALAR)),
    **dict.fromkeys(["upper", "a_max"], (1.7, Made("a UValue", lambda _, x: 2 + x.ravel()[0] / 9))),
    **dict.fromkeys(["n", "periods", "limit", "decimals", "repeats", "lag", "shift"], (1, 2, -1)),
    **dict.fromkeys(["min_count", "min_periods", "ddof", "thresh"], (0, 2, 3)),
    **dict.fromkeys(["func", "arg"], (np.median, np.sum, np.sqrt, centred, doubled, "sum", "std")),
    **dict.fromkeys(["by", "columns", "column", "keys", "item", "subset"], ("a", ["b", "a"])),
    **dict.fromkeys(["freq", "rule"], ("12h", "2D")),
    "axis": [0, 1, None],
    "q": [0.3, [0.25, 0.5]],
    "percentiles": [[0.1]],
    "interpolation": ["lower", "higher", "nearest", "midpoint"],
    "method": ["min", "dense", "spearman", "ffill", "time", "nearest", "table"],
    "how": ["all", "outer", "inner"],
    "keep": ["last", False],
    "na_position": ["first"],
    "na_option": ["top"],
    "na_action": ["ignore"],
    "limit_direction": ["both"],
    "limit_area": ["inside"],
    "cond": [MASK],
    "caselist": [Made("[(other > 1, other)]", lambda other, array: [(other > 1, other)])],
    "combine.func": [larger],
    "filter.func": [Made("a test", lambda other, array: lambda group: len(group) > 1)],
    "dtype": [object, float, bool],
    "left": [0.8],
    "between.right": [1.5],
    "values": [[1.0, np.nan]],
    "pivot_table.values": ["b"],
    "to_replace": [np.nan, [np.nan, 1.0]],
    "nan": [5.0],
    "indices": [[2, 0]],
    "key": [0, "a"],
    "__getitem__.other": [slice(1, 3), "a", ["a"], MASK],
    "loc": [1],
    "insert.column": ["new"],
    "where": [2, pd.Timestamp("2020-01-03")],
    "labels": [[1]],
    "index": [[2, 0, 9], "a"],
    "items": [["a"], [1]],
    "expr": ["a * b", "a > 1"],
    "random_state": [1],
    "rsuffix": ["2"],
    "name": [0],
    "aggfunc": ["sum", "median"],
    "prefix": ["x"],
    "suffix": ["x"],
    "tz": ["UTC"],
    "time": ["00:00"],
    "start_time": ["00:00"],
    "end_time": ["06:00"],
}


def _column(array):
    return UncertainArray(array) if isinstance(array, un.UArray) else array


def _days(count):
    """With a day left out, so that a window of time holds more rows here and fewer there."""
    return pd.date_range("2020-01-01", periods=count + 1).delete(2)


def table(array):
    if array.ndim == 1:
        return pd.Series(_column(array), name="a")
    return pd.DataFrame({"abcd"[k]: _column(x.copy()) for k, x in enumerate(array.T)})


def log(array):
    return table(array).set_axis(_days(len(array)))


def mixed(array):
    """A float column beside the uncertain ones."""
    return table(array).assign(f=np.linspace(0.7, 1.9, len(array)))


def _keys(data):
    return np.array([1, 0, 1, 1, 0, 2])[: len(data)]


def _windows(data):
    """The windows of our accessor, which stand for pandas' own on floats."""
    return data.unc if any(map(_is_ours, pd.DataFrame(data).dtypes)) else data


def _is_ours(dtype):
    return dtype == "uncertain"


def _unordered(data):
    return _days(len(data))[np.argsort(_keys(data), kind="stable")]


def _made(make, then=lambda data: data, shapes=((6,), (3, 3), (5, 2)), label="", **own):
    return [
        Subject(f"{make.__name__} {shape} {label}".strip(), shape, make, ARGUMENTS | own, then)
        for shape in shapes
    ]


def _grouped(shapes):
    return [
        *_made(table, lambda x: x.groupby(_keys(x)), shapes),
        *_made(table, lambda x: x.groupby(_keys(x), sort=False), shapes, "unsorted"),
        *_made(table, lambda x: x.groupby(np.where(_keys(x), _keys(x), np.nan)), shapes, "NaN key"),
    ]


def _resampled(rule):
    """For any dtype but numpy's, pandas takes it that the function of `apply` reduces."""
    reducing = dict.fromkeys(["apply.func", "agg.func", "aggregate.func"], (np.median, "std"))
    return _made(log, lambda x: x.resample(rule), label=rule, **reducing)


def _each(method, make, *options, shapes=((6,), (3, 3), (5, 2))):
    """pandas' own window object first, since it is the one whose methods are listed."""

    def then(owner, chosen):
        def window(data):
            given = {key: x(data) if callable(x) else x for key, x in chosen.items()}
            return getattr(owner(data), method)(**given)

        return window

    owners = {"pandas'": lambda data: data, "ours": _windows}
    return [
        subject
        for name, owner in owners.items()
        for chosen in options[: None if name == "ours" else 1]
        for subject in _made(make, then(owner, chosen), shapes, f"{name} {list(chosen)}")
    ]


SERIES, FRAMES = [(6,)], [(3, 3), (5, 2)]
SUBJECTS = {
    "Series": [*_made(table, shapes=SERIES), *_made(log, shapes=SERIES)],
    "DataFrame": [
        *_made(table, shapes=FRAMES),
        *_made(log, shapes=[(4, 2)]),
        *_made(mixed, shapes=[(3, 2)]),
    ],
    "SeriesGroupBy": _grouped(SERIES),
    "DataFrameGroupBy": _grouped(FRAMES),
    "Resampler": [*_resampled("2D"), *_resampled("12h")],
    "Expanding": _made(table, lambda x: x.expanding()),
    "RollingGroupby": _made(table, lambda x: x.groupby(_keys(x)).rolling(2)),
    "Rolling": _each(
        "rolling",
        log,
        {"window": 2},
        {"window": 3, "min_periods": 1, "center": True},
        {"window": "2D", "closed": "both"},
        {"window": 2, "min_periods": 1, "closed": "left"},
        {"window": 2, "min_periods": 1, "axis": 1},
        {"window": 2, "step": 2},
    ),
    "ExponentialMovingWindow": _each(
        "ewm",
        log,
        {"alpha": 0.3},
        {"span": 3, "adjust": False},
        {"com": 1, "ignore_na": True, "min_periods": 2},
        {"alpha": 0.3, "axis": 1},
        {"halflife": "1D", "times": lambda data: data.index},
        {"halflife": "1D", "times": _unordered},
        {"halflife": "1D", "times": _unordered, "adjust": False},
    ),
}


def contents(x):
    """Labels and values. The dtype is left out, since it is not a float's."""
    if isinstance(x, pd.DataFrame):
        columns = [contents(column.array) for _, column in x.items()]
        return [contents(x.index), contents(x.columns), columns]
    if isinstance(x, pd.Series):
        return [contents(x.index), contents(x.array)]
    if isinstance(x, pd.MultiIndex):
        return [contents(x.get_level_values(k)) for k in range(x.nlevels)]
    if isinstance(x, UncertainArray):
        return contents(x.uarray)
    if isinstance(x, pd.Index | pd.api.extensions.ExtensionArray):
        return contents(np.asarray(x, dtype=object))
    if isinstance(x, np.ndarray | un.UArray):  # element by element, whatever holds them
        return plain_contents(np.asarray(x) if x.dtype.names else np.asarray(x, object), contents)
    if isinstance(x, datetime.date | datetime.timedelta | pd.Period | pd.Interval):
        return str(x)
    if hasattr(x, "data_vars"):
        return [contents(each) for each in x.values()]
    if hasattr(x, "dims"):
        return contents(x.to_numpy())
    return np.nan if x is pd.NA or x is None else plain_contents(x, contents)


SWEEP = MethodSweep(f"pandas {pd.__version__}", SUBJECTS, contents, LEFT_OUT, LEADING, OWN_ERRORS)
