"""What to pass to numpy, by the name of the parameter."""

import functools
import zlib
from typing import NamedTuple

import numpy as np

from .harness import Data


class Sample(NamedTuple):
    """Stands for an uncertain argument, until its numbers are drawn."""

    shape: tuple[int, ...]
    form: str = "any"  # or "increasing", or "positive"


class Several(NamedTuple):
    """The arguments of a parameter such as *arrays."""

    items: tuple


FILLINGS = ("real", "nan", "zeros", "complex", "definite", "first plain", "others plain")
# Parameters that take the data. As the first, each gets a sample of the shape that is swept.
DATA = """
    self a ary arr array A ar ar1 ar2 a1 a2 b x x1 x2 y z f m p u v val values vals seq_of_zeros
    prototype start stop sample object element test_elements dst src filt keys fill_value fp other
    value data
""".split()  # noqa: SIM905
SEQUENCES = ("arrays", "tup", "choices", "choicelist", "arys", "xi", "args")


@functools.cache
def draw(sample, filling, position):
    """Seeded numbers. No two are equal, but for the exact zeros at the start of each axis."""
    shape = sample.shape
    rng = np.random.default_rng(zlib.crc32(repr((shape, position)).encode()))
    value, u = rng.uniform(0.2, 1.8, shape), rng.uniform(0.05, 0.2, shape)
    if sample.form == "increasing":
        value = np.sort(value * 2 - 2)
    elif sample.form == "any" and filling == "definite":
        value += 4 * np.eye(*shape[-2:]) if len(shape) > 1 else 0
    elif sample.form == "any":
        value *= rng.choice([-1, 1, 1], shape)
        if filling == "complex":
            value = np.asarray(value + 1j * rng.uniform(-1, 1, shape))
        elif filling == "nan" and position == 0 and value.size:
            value.flat[min(1, value.size - 1) :: 7] = np.nan
        elif filling == "zeros" and position == 0 and value.size:
            for axis in range(len(shape)):
                value.swapaxes(0, axis)[0] = u.swapaxes(0, axis)[0] = 0
    is_plain = filling == ("others plain" if position else "first plain")
    return Data(np.asarray(value), None if is_plain else u)


def _mask(shape):
    return np.arange(int(np.prod(shape))).reshape(shape) % 3 != 1


def partners(shape):
    """Second operands that may suit a first of this shape."""
    shapes = [shape, shape[::-1], shape[-1:], shape[:1], (), (2,)]
    return [Sample(each) for each in dict.fromkeys(shapes)]


def choices(name, shape):
    """By parameter, the values to try. Those that numpy refuses for floats are not counted."""
    ndim, last = len(shape), shape[-1] if shape else 1
    one, same = Sample(()), Sample(shape)
    pairs = [(0, -1), (-1, 0)]
    lengths = dict.fromkeys(shape or (1,))
    flags = """
        keepdims overwrite_input assume_unique sparse right density subok equal_nan stable wrap
        increasing bias full returned return_index return_inverse return_counts invert upper
        return_indices retstep include_initial hermitian optimize
    """
    table = {
        **{flag: [True] for flag in flags.split()},
        **{flag: [False] for flag in ("endpoint", "rowvar", "full_matrices", "compute_uv")},
        **{axis: [0, -1, 1] for axis in ("axis1", "axis2", "axisa", "axisb", "axisc")},
        **{limit: [0.5, one, same] for limit in ("a_min", "min", "default")},
        **{limit: [1.0, one] for limit in ("a_max", "max", "initial", "left", "dx")},
        **{new: [2.0, one] for new in ("nan", "posinf", "neginf")},
        **{end: [one, same] for end in ("prepend", "append", "to_begin", "to_end")},
        **{cutoff: [0, 1, 0.5, -1, None] for cutoff in ("rcond", "rtol", "tol", "atol")},
        **{count: [0, 1, 2, 5] for count in ("n", "N", "m", "num", "minlength", "deg")},
        **{lag: [1, -1, 2] for lag in ("k", "offset", "shift", "kth", "decimals", "start")},
        **{index: [1, [0, -1, 0], [[1], [0]]] for index in ("indices", "ind", "obj")},
        **{mask: [_mask(shape), _mask(shape[-1:])] for mask in ("where", "mask", "condition")},
        **{new: [-1, shape[::-1], (2, *shape), (2, 2)] for new in ("shape", "new_shape")},
        "axis": [*range(ndim), -1, None, *(pairs if ndim > 1 else [(0,)]), ()],
        "axes": [None, 0, 1, (0,), (-1,), *pairs, (0, 0), (1, 2, 0), ([0], [0])],
        "s": [(-1,), (4,), (-1, -1), (2, 5), (5, 2), (None, 3), (2, -1, 3)],
        "source": [0, -1],
        "destination": [-1, 1],
        "dtype": [float, complex, int, bool, np.float32],
        "order": ["F", "C", "A", "K"],
        "casting": ["unsafe"],
        "device": ["cpu"],
        "copy": [True, False],
        "sorted": [True],
        "ndmin": [3],
        "kind": ["stable", "introselect", "sort"],
        "side": ["right"],
        "sorter": [np.arange(last)],
        "mode": """
            full same valid wrap clip edge reflect symmetric mean linear_ramp complete r raw
        """.split(),  # noqa: SIM905
        "method": ["lower", "higher", "nearest", "midpoint", "hazen", "inverted_cdf", "weibull"],
        "norm": ["ortho", "forward"],
        "ord": [None, 0, 1, -1, 2, -2, 3, 0.5, np.inf, -np.inf, "fro", "nuc"],
        "p": [1, -1, 2, -2, np.inf, -np.inf, "fro"],
        "UPLO": ["U"],
        "trim": ["f", "b", "FB"],
        "indexing": ["ij"],
        "q": [0.3, [0.0, 0.55, 1.0], [[0.2], [0.9]]],
        "ddof": [1, 0.5],
        "correction": [1],
        "mean": [one],
        "edge_order": [2],
        "period": [1.5, Sample((), "positive")],
        "discont": [0.5, 4.0],
        "base": [2.0, Sample((), "positive"), Sample((2,), "positive")],
        "cov": [True, "unscaled"],
        "weights": [Sample(each, "positive") for each in dict.fromkeys([shape, shape[:1]])],
        "w": [Sample(shape[:1], "positive")],
        "aweights": [Sample((n,), "positive") for n in lengths],
        "fweights": [np.arange(n) + 1 for n in lengths],
        "x": [same, *(Sample((n,), "increasing") for n in lengths)],
        "y": partners(shape),
        "xp": [Sample((2,), "increasing"), Sample((last,), "increasing")],
        "bins": [3, [-2.0, 0.1, 0.9, 2.0]],
        "range": [(-1.0, 1.0), [(-1.0, 1.0)] * 2],
        "repeats": [2, list(range(last))],
        "reps": [2, (2, 1)],
        "indices_or_sections": [2, 3, [1, 2]],
        "pad_width": [1, (2, 0), 5],
        "func1d": [np.cumsum, np.sum, np.diag],
        "func": [np.sum],
        "condlist": [[_mask(shape), ~_mask(shape)]],
        "funclist": [[np.sin, 2.0], [np.negative, np.exp, 0.0]],
        "window_shape": [2, (2, 2)],
        "*axes": [Several(()), Several(tuple(range(1, ndim)) + (0,) * bool(ndim))],
        "*shape": [Several((-1,)), Several(shape[::-1])],
        "*varargs": [Several(()), Several((one,)), Several((Sample((last,), "increasing"),))],
        "*operands": [
            Several((subscripts, *[same] * (subscripts.count(",") + 1)))
            for subscripts in ("...i,...i", "ij,kj->ki", "ii", "i...->...", "ij,ij,ik->k", "ji")
        ],
    }
    mask = _mask(shape)
    by_function = {
        "interp": {"right": [1.0, one]},
        **{each: {"dtype": [float]} for each in ("std", "var")},  # which are real for any data
        "polydiv": {"u": [Sample(shape[-1:])], "v": partners(shape[-1:])},
        **{each: {"mode": ["wrap", "clip"]} for each in ("put", "take")},
        "searchsorted": {first: [Sample((last,), "increasing")] for first in ("a", "self")},
        "polyint": {"k": [2.0, one]},
        "angle": {"deg": [True]},
        "matrix_power": {"n": [-2, 0, 1, 3]},
        "tensorinv": {"ind": [1, 2]},
        "where": {"condition": [mask], "x": [same, one], "y": [same, one, 1.0]},
        "compress": {"condition": [[True, False, True], [False, True]]},
        "choose": {"a": [mask * 1, mask * 3 - 1]},
        "bincount": {"x": [np.arange(last) % 3]},
        "take_along_axis": {"indices": [mask * 1, np.array([1, 0])]},
        "put_along_axis": {"indices": [mask[:1] * 1 if shape else 0]},
    }
    return table, by_function.get(name.rpartition(".")[2], {})
