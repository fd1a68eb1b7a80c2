"""The methods of a container class, found by introspection, with their options.

A library's file says how to build each container, what to pass for each parameter's name, and
how to read a result.
"""

import inspect
import itertools
import operator
import random
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from . import numpy_calls
from .harness import Case, works_on_floats
from .numpy_arguments import DATA, Sample, draw

MOST = 3  # for each method and number of options
ATTEMPTS = 12  # generated calls for each one that is wanted, since the library refuses many
# As the manual states, a rounded value keeps its uncertainty.
ROUNDING = re.compile(r"\.(a?round|rint)$")
FILLINGS = ["nan", "real"]
OPERATORS = {
    name: getattr(operator, name)
    for name in "add sub mul truediv floordiv mod pow matmul lt eq neg abs imul getitem".split()  # noqa: SIM905
}


class Subject(NamedTuple):
    """One way to make the object whose methods are called."""

    label: str
    shape: tuple[int, ...]
    container: Callable  # of an array
    arguments: dict  # the values to try, by a parameter's name or by "method.parameter"
    then: Callable = lambda container: container  # such as its groupby


class Made(NamedTuple):
    """An argument that is made of a second container like the first, and of its array."""

    label: str
    make: Callable

    def __repr__(self):
        return self.label


def _numpy_functions():
    for name in numpy_calls.NAMES:
        required, options = numpy_calls.parameters(name)
        if "." not in name and required and required[0] in DATA:
            options = [x for x in options if x not in ("out", "where", "dtype")]
            yield f"np.{name}", (numpy_calls.FUNCTIONS[name], required[1:], options)


def _by_name(name):
    return lambda owner, *args, **options: getattr(owner, name)(*args, **options)


def _methods(cls):
    for name in dir(cls):
        found = inspect.getattr_static(cls, name)
        if name.startswith("_"):
            continue
        if isinstance(found, property):
            yield name, (operator.attrgetter(name), [], [])
        elif inspect.isfunction(found):
            listed = list(inspect.signature(found).parameters.values())[1:]
            listed = [p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
            required = [p.name for p in listed if p.default is p.empty]
            yield (
                name,
                (_by_name(name), required, [p.name for p in listed if p.name not in required]),
            )
    for name, function in OPERATORS.items():
        if hasattr(cls, f"__{name}__") and hasattr(cls, "__array__"):
            yield f"__{name}__", (function, ["other"] * (name not in ("neg", "abs")), [])
    if hasattr(cls, "__array__"):
        yield from _numpy_functions()


class MethodSweep:
    """`subjects` maps a class's title to its Subjects. `contents` turns a result into arrays.

    `left_out` maps each reason to a pattern of names. `leading` names the optional parameters
    without which a method does nothing. `own_errors` match the label and the error of calls that
    the library refuses in its own words, with no chance for us to give ours.
    """

    def __init__(self, title, subjects, contents, left_out, leading, own_errors):
        self._own_errors = re.compile("|".join(own_errors), re.VERBOSE)
        self.TITLE, self._contents, self._entries = title, contents, {}
        is_left_out = re.compile("|".join(left_out.values()), re.VERBOSE).fullmatch
        for owner, each in subjects.items():
            sample = each[0].then(each[0].container(np.ones(each[0].shape)))
            for name, (function, required, options) in _methods(type(sample)):
                first = [x for x in leading.get(name, "").split() if x in options]
                options = [x for x in options if x not in first]
                if not is_left_out(name):
                    self._entries[f"{owner}.{name}"] = each, function, required, first, options
        self.NAMES = sorted(self._entries)

    def cases(self, name, most=MOST):
        """Calls that work on floats: up to `most` each with no option, one and two."""
        subjects, _, required, first, options = self._entries[name]
        method, pools = name.partition(".")[2], ([], [], [])
        for subject in subjects:
            table = subject.arguments
            values = {
                x: table.get(f"{method}.{x}", table.get(x, [])) for x in required + first + options
            }
            singles = [(option, x) for option in options for x in values[option]]
            pairs = [(a, b) for a, b in itertools.combinations(singles, 2) if a[0] != b[0]]
            for args in itertools.product(*(values[x] for x in required + first)):
                given = list(zip(first, args[len(required) :], strict=True))
                for chosen in [(), *zip(singles), *pairs]:
                    call = subject, args[: len(required)], dict([*given, *chosen])
                    pools[len(chosen)].extend((*call, filling) for filling in FILLINGS)
        for pool in pools:
            drawn = random.Random(name).sample(pool, min(len(pool), most * ATTEMPTS))
            made = (self._case(name, *entry) for entry in drawn)
            yield from itertools.islice(filter(works_on_floats, made), most)

    def _case(self, name, subject, args, options, filling):
        def call(function, array, second=None):
            def made(x):
                return x.make(subject.container(second), second) if isinstance(x, Made) else x

            container = subject.container(array)
            kwargs = {key: made(x) for key, x in options.items()}
            answer = function(subject.then(container), *map(made, args), **kwargs)
            return self._contents(container if answer is None else answer)  # it worked in place

        count = 1 + any(isinstance(x, Made) for x in (*args, *options.values()))
        data = tuple(draw(Sample(subject.shape), filling, k) for k in range(count))
        text = [*map(_text, args), *(f"{key}={_text(x)}" for key, x in options.items())]
        label = f"{name}({', '.join(text)}) [{subject.label}, {filling}]"
        slopes_of = partial(call, _unchanged) if ROUNDING.search(name) else None
        return Case(
            label, partial(call, self._entries[name][1]), data, None, slopes_of, self._own_errors
        )


def _unchanged(container, *args, **options):
    return container


def _text(x):
    return getattr(x, "__name__", None) or re.sub(r" at 0x\w+|\s+(?= )", "", repr(x))


def plain_contents(x, contents):
    """What any library may return. An object with no numbers to compare is refused."""
    if isinstance(x, dict):
        return [[contents(key), contents(item)] for key, item in x.items()]
    if isinstance(x, np.ndarray) and (x.dtype == object or x.dtype.names):
        return [x.shape, *map(contents, x.ravel().tolist())]
    if isinstance(x, list | tuple) or hasattr(x, "__next__"):
        return [contents(item) for item in x]
    if x is None or hasattr(x, "dtype") or np.isscalar(x):
        return x
    raise LookupError(f"a {type(x).__name__} holds nothing to compare")


LEFT_OUT_OF_NUMPY = {
    "the manual promises no slopes for their edges": r"np\.histogram\w*",
    "numpy's result is about types or memory": r"""
        np\.(is(complex|real)obj|iterable|(may_share|shares)_memory|require|asarray_chkfinite)
    """,
    "as the manual states, numpy's loops over objects run out of our sight": r"""
        np\.(lexsort|logical_(and|or|xor))
    """,
    "with a scalar, numpy gives floats their labels, and ours none": r"np\.(dot|inner)",
}
# numpy has taken the container apart into objects, and then fails on them in its own words.
ERRORS_OF_NUMPY = r"""
    \.np\..*(has\ no\ (callable|attribute)|not\ subscriptable|item\ assignment|not\ inexact
    |with\ finfo|NaN\ to\ integer|ZeroDivisionError)
"""
