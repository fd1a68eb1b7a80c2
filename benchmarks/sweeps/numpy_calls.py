"""numpy's functions, ufuncs and array methods, found by introspection, with their options."""

import inspect
import itertools
import random
import re
import zlib

import numpy as np

from .harness import Case, works_on_floats
from .numpy_arguments import DATA, FILLINGS, SEQUENCES, Sample, Several, choices, draw, partners
from .numpy_conventions import REFERENCES, SLOPES

TITLE = f"numpy {np.__version__}"
# The last has more elements than an array keeps in its dense form.
SHAPES = [(5,), (3, 3), (4, 3), (2, 4), (2, 3, 3), (), (1, 3), (2, 1, 2), (0, 3), (0,), (11, 6)]
MOST = 60  # for each function and number of options
ATTEMPTS = 20  # generated calls for each one that is wanted, since numpy refuses many
LEFT_OUT = {
    "they write files": "save savez savez_compressed savetxt ndarray.tofile ndarray.dump",
    "they are about memory or types, and not about numbers": """
        result_type min_scalar_type common_type isscalar isfortran from_dlpack ndarray.dumps
        ndarray.tobytes ndarray.view ndarray.byteswap ndarray.setflags ndarray.getfield
        ndarray.setfield ndarray.tostring ndarray.to_device ndarray.resize
    """,
    "the result is text": """
        array2string array_str array_repr format_float_positional format_float_scientific
        einsum_path
    """,
    "numpy makes no matrix of an object array with three axes": "asmatrix",
    "they change settings": "printoptions",
    "the result is arbitrary": "empty_like",
}
_DISPATCHER = type(np.sum)
_WHERE, _AXIS = ["out", "where", "dtype"], ["axis", "out", "dtype"]
_UFUNC_METHODS = {
    "outer": (["x1", "x2"], _WHERE),
    "reduce": (["a"], [*_AXIS, "keepdims", "initial", "where"]),
    "accumulate": (["a"], _AXIS),
    "reduceat": (["a", "indices"], _AXIS),
    "at": (["a", "indices", "b"], []),
}


def _public():
    for prefix, module in (("", np), ("linalg.", np.linalg), ("fft.", np.fft)):
        for name in sorted(module.__all__):
            found = getattr(module, name)
            if callable(found) and not isinstance(found, type):
                yield prefix + name, found
            if isinstance(found, np.ufunc) and (found.nin, found.nout) == (2, 1):
                yield from ((f"{name}.{each}", getattr(found, each)) for each in _UFUNC_METHODS)
    yield "sliding_window_view", np.lib.stride_tricks.sliding_window_view
    for name, found in vars(np.ndarray).items():
        if not name.startswith("_") and callable(found):
            yield f"ndarray.{name}", found


FUNCTIONS = dict(_public())
NAMES = sorted(FUNCTIONS.keys() - set(" ".join(LEFT_OUT.values()).split()))


def parameters(name):
    """Those to pass by position, and the options."""
    function = FUNCTIONS[name]
    if isinstance(function, np.ufunc):
        own = ["out", "axis", "axes", "keepdims"] if function.signature else _WHERE
        return ["x1", "x2"][: function.nin], [*own, "casting", "order", "subok"]
    if isinstance(getattr(function, "__self__", None), np.ufunc):
        return _UFUNC_METHODS[function.__name__]
    try:
        listed = inspect.signature(function).parameters.values()
    except ValueError:  # before numpy 2.4, what is written in C has no signature
        takes_data = name.startswith("ndarray.") or isinstance(function, _DISPATCHER)
        return (["a"], ["axis", "out"]) if takes_data else ([], [])
    required, options = [], []
    for p in listed:
        if p.kind is p.VAR_POSITIONAL:
            required += [] if p.name == "args" and required else [f"*{p.name}"]
        elif p.kind is not p.VAR_KEYWORD:
            is_required = p.default is p.empty or p.kind is p.POSITIONAL_ONLY
            (required if is_required else options).append(p.name)
    return required, options


def _calls(name, shape):
    """Each choice of positional arguments, with the sets of options to try on it."""
    required, options = parameters(name)
    table, own = choices(name, shape)
    each, has_data = [], False
    for parameter in required:
        if parameter in own:
            each.append(own[parameter])
        elif parameter.lstrip("*") in SEQUENCES:
            lists = [[Sample(shape), other] for other in partners(shape)]
            each.append([Several(tuple(x)) for x in lists] if parameter[0] == "*" else lists)
        elif parameter in DATA:
            each.append(partners(shape) if has_data else [Sample(shape)])
            has_data = True
        else:
            each.append(table.get(parameter, []))
    # numpy's transforms ignore `out`, or overwrite it between axes.
    table |= {"out": [] if re.search(r"fft[2n]|hfft", name) else [True]} | own
    singles = [(option, x) for option in options for x in table.get(option, [])]
    pairs = [pair for pair in itertools.combinations(singles, 2) if pair[0][0] != pair[1][0]]
    for args in itertools.product(*each):
        spread = [x for arg in args for x in (arg.items if isinstance(arg, Several) else [arg])]
        yield spread, [{}, *(dict([single]) for single in singles), *map(dict, pairs)]


def _samples_in(nest):
    if isinstance(nest, Sample):
        return [nest]
    return [x for item in nest for x in _samples_in(item)] if type(nest) is list else []


def _filled(nest, arrays):
    if isinstance(nest, Sample):
        return next(arrays)
    return [_filled(item, arrays) for item in nest] if type(nest) is list else nest


def _bound(function, args, options):
    """The call, as a function of its uncertain arguments."""

    def call(*arrays):
        own, values = _filled([args, list(options.values())], iter(arrays))
        kwargs = dict(zip(options, values, strict=True))
        if kwargs.pop("out", False):
            out = function(*own, **{key: x for key, x in kwargs.items() if key != "where"})
            kwargs["out"] = out = np.copy(out[::-1])
            return function(*own, **kwargs), out
        answer = function(*own, **kwargs)
        return own[0] if answer is None else answer  # it worked in place

    return call


def _method(name):
    def method(self, *args, **kwargs):
        return getattr(self, name)(*args, **kwargs)

    return method


def _by_position(function):
    """The same call, with its options given by position as far as they can be."""

    def call(*args, **kwargs):
        parameters = inspect.signature(function).parameters.values()
        later = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD][len(args) :]
        while later and later[-1].name not in kwargs:
            later.pop()
        if any(p.name not in kwargs and p.default is np._NoValue for p in later):
            later = []  # which a user cannot write
        return function(*args, *[kwargs.pop(p.name, p.default) for p in later], **kwargs)

    return call


def _case(name, args, options, filling):
    samples = _samples_in([args, list(options.values())])
    data = tuple(draw(sample, filling, k) for k, sample in enumerate(samples))
    if all(each.u is None for each in data) or (filling == "others plain" and len(data) == 1):
        return None
    function = _method(name[8:]) if name.startswith("ndarray.") else FUNCTIONS[name]
    is_ufunc = isinstance(function, np.ufunc) or name.endswith(".outer")
    if is_ufunc and "where" in options and "out" not in options:
        return None  # numpy leaves the other elements arbitrary
    text = [*map(_text, args), *(f"{key}={_text(x)}" for key, x in options.items())]
    label = f"{name}({', '.join(text)}) [{filling}]"
    if options and isinstance(function, _DISPATCHER) and zlib.crc32(label.encode()) % 3 == 0:
        function, label = _by_position(function), f"{label}, by position"
    stated = REFERENCES.get(name), SLOPES.get(name)
    calls = (f and _bound(f, args, options) for f in (function, *stated))
    return Case(label, next(calls), data, *calls)


def _text(x):
    if isinstance(x, Sample | np.ndarray):
        return f"<{'U' if isinstance(x, Sample) else x.dtype} {'×'.join(map(str, x.shape))}>"
    if type(x) is list:
        return f"[{', '.join(map(_text, x))}]"
    return getattr(x, "__name__", repr(x))


def _drawn(name, pool, most):
    random.Random(name).shuffle(pool)
    entries = (
        (*entry, FILLINGS[(k + turn) % len(FILLINGS)])
        for turn in range(len(FILLINGS))
        for k, entry in enumerate(pool)
    )
    made = (_case(name, *entry) for entry in itertools.islice(entries, most * ATTEMPTS))
    return itertools.islice(filter(works_on_floats, filter(None, made)), most)


def cases(name, most=MOST):
    """Calls that numpy accepts for floats: up to `most` each with no option, one and two."""
    pools = [], [], []
    for shape in SHAPES:
        for args, sets in _calls(name, shape):
            for options in sets:
                pools[len(options)].append((args, options))
    for pool in pools:
        yield from _drawn(name, pool, most)
