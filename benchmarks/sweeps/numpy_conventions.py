"""Where plain numpy is not the oracle: a convention in docs/arrays.md, or a quirk of numpy's."""

from functools import partial
from operator import attrgetter

import numpy as np


def _unpromised(x):
    return np.full(np.shape(x), np.nan)


def _unrounded(a, *args, out=None, where=True, **options):
    """Rounding keeps the uncertainty."""
    if out is None:
        return a
    np.copyto(out, a, where=where)
    return out


def _histogram(function, *args, **options):
    """Edges that numpy takes from the data are plain, and a density is over their widths."""
    counts, *edges = function(*args, **options)
    are_given = "range" in options or np.ndim(options.get("bins"))
    is_promised = are_given or not options.get("density")
    flat = edges[0] if function is np.histogramdd else edges
    return counts if is_promised else _unpromised(counts), *map(_unpromised, flat)


def _polyfit(*args, **options):
    """The covariance matrix and the singular values describe the fit, and are plain."""
    found = np.polyfit(*args, **options)
    kept = 2 if options.get("full") else 1
    return (*found[:kept], *map(_unpromised, found[kept:])) if isinstance(found, tuple) else found


def _svd(a, **options):
    """Vectors beyond the rank are an arbitrary basis, which turns as little as it can."""
    found, rank = np.linalg.svd(a, **options), min(a.shape[-2:])
    if isinstance(found, tuple):
        found.U[..., rank:] = found.Vh[..., rank:, :] = np.nan
    return found


def _qr(a, mode="reduced"):
    found = np.linalg.qr(a, mode)
    if mode == "complete":
        found.Q[..., min(a.shape[-2:]) :] = np.nan
    return found


def _partition(a, kth, axis=-1, **options):
    """The order within each side is arbitrary, and is that of argpartition."""
    return np.take_along_axis(a, np.argpartition(a, kth, axis, **options), axis)


def _polydiv(u, v):
    """Leading zeros are kept."""
    quotient, rest = np.polydiv(u, v)
    length = max(min(len(np.atleast_1d(v)) - 1, len(np.atleast_1d(u))), 1)
    return quotient, np.concatenate([np.zeros(length), rest])[-length:]


def _folded(ufunc, a, *args, **options):
    """numpy's vectorised loops for these skip elements of a reduction. Those for objects do not."""
    out, _ = options.pop("out", None), options.pop("dtype", None)
    found = np.frompyfunc(ufunc, 2, 1).reduce(np.asarray(a, object), *args, **options)
    found = np.array(found, np.result_type(a))
    if out is not None:
        out[...] = found
    return found


def _power_fold(function, a, *args, **options):
    """A negative power of zero is infinite, and no derivative passes through that."""
    found = function(a, *args, **options)
    if not np.all(a) and "out" in options:
        options["out"][...] = np.nan
    return found if np.all(a) else _unpromised(found)


REFERENCES = {
    # numpy treats `initial` in one way for a scalar, and in another for a 0-d array.
    "nanmin": lambda a, **options: np.nanmin(np.asarray(a), **options),
    "nanmax": lambda a, **options: np.nanmax(np.asarray(a), **options),
    "partition": _partition,
    "ndarray.partition": lambda a, *args, **options: np.copyto(a, _partition(a, *args, **options)),
    "polydiv": _polydiv,
    "polymul": lambda *both: np.convolve(*(p if np.size(p) else 0.0 for p in both)),
    **{
        f"{name}.reduce": partial(_folded, getattr(np, name))
        for name in ("arctan2", "atan2", "power", "pow")
    },
}
SLOPES = {
    **dict.fromkeys(["round", "around", "rint", "ndarray.round"], _unrounded),
    **{f.__name__: partial(_histogram, f) for f in (np.histogram, np.histogram2d, np.histogramdd)},
    "histogram_bin_edges": lambda *args, **options: _unpromised(
        np.histogram_bin_edges(*args, **options)
    ),
    **{
        name: partial(_power_fold, REFERENCES.get(name, attrgetter(name)(np)))
        for ufunc in ("power", "pow", "float_power")
        for name in (f"{ufunc}.reduce", f"{ufunc}.accumulate")
    },
    "polyfit": _polyfit,
    "linalg.svd": _svd,
    "linalg.qr": _qr,
}
