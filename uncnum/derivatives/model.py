"""A function and its arguments, seen as a map from one float vector to another."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeGuard, TypeVar

import numpy as np

from .. import units
from ..aliases import Array, Floats, Reals, Uncertain
from ..array.uarray import UArray, as_array, joined, lift
from ..interop.containers import kind_of
from ..operands import holds_uncertain, labelled, strip, uncertain
from ..pickling import stored
from ..scalar.value import UValue
from ..units import Unit
from .pytree import Layout, Slot, Take, matched
from .quiet import Quietly

# What a function raises outside its domain, where numpy would give NaN.
DOMAIN_ERRORS = (ArithmeticError, ValueError)
Function = Callable[..., Any]
Cast = Callable[[object], object]  # from one of numpy's scalars to what f is given
Arguments = tuple[Sequence[object], Mapping[str, object]]
_Batching = Callable[["Model", Floats], Floats]
_T = TypeVar("_T")
_PROBE_SIZES = (7, 11, 13, 17, 19, 23, 29, 31)


def uncertain_leaf(leaf: object) -> tuple[Uncertain, Unit] | None:
    if kind_of(leaf) == "frame" and holds_uncertain(leaf):
        raise TypeError("pass the uncertain columns of a DataFrame to the model one by one")
    return uncertain(leaf) if holds_uncertain(leaf) else None


def _is_float_array(x: object) -> TypeGuard[Floats]:
    return isinstance(x, np.ndarray) and x.dtype.kind == "f"


def numeric_leaf(leaf: object) -> tuple[Uncertain, Unit] | None:
    return None if leaf is None or isinstance(leaf, str) else uncertain(leaf, "the result of f")


def _magnitudes(outputs: Layout, returned: object) -> list[object]:
    leaves = zip(matched(outputs.template, returned), outputs.slots, strict=True)
    stripped = ((*strip(leaf), slot.unit) for leaf, slot in leaves)
    return [
        x if own is wanted else units.convert("f", x, own, wanted) for x, own, wanted in stripped
    ]


def flattened(outputs: Layout, returned: object) -> UArray:
    """What f returned, in the order and the units of its first result."""
    return joined([uncertain(x, "the result of f")[0] for x in _magnitudes(outputs, returned)])


def as_python(x: object) -> object:
    return float(x) if isinstance(x, np.floating) else x


def on_python_floats(call: Callable[[Cast], _T]) -> _T:
    """Code written for floats counts on their errors, such as ZeroDivisionError.

    Code that lets those out, or needs a method of numpy's, gets numpy's scalars after all.
    """
    try:
        return call(as_python)
    except (ArithmeticError, AttributeError, IndexError, TypeError):
        return call(lambda x: x)


def refuse_hidden(magnitude: object) -> None:
    if isinstance(magnitude, UValue | UArray) and np.any(magnitude.u):
        raise HiddenInputError(
            "f uses an uncertain value that was not passed in, so its uncertainty would be left "
            "out: make it an argument, or use its .value"
        )


@stored
class HiddenInputError(ValueError):
    pass


@stored
class Model:
    """A `black_box` is given Python's floats, and may use uncertain values of its own.

    Those stay in `result`. `first` is what f gives at the values, if that is known.
    """

    def __init__(
        self,
        f: Function,
        args: Sequence[object],
        kwargs: Mapping[str, object] | None = None,
        *,
        black_box: bool = False,
        leaves: Take = numeric_leaf,
        first: object = NotImplemented,
    ) -> None:
        if not callable(f):
            raise TypeError(f"f must be the model function, not {type(f).__name__}")
        self.f, self.black_box = f, black_box
        tree = (tuple(args), dict(kwargs or {}))
        self.inputs = Layout(tree, uncertain_leaf)
        self.x = joined([uncertain(leaf)[0] for leaf in matched(self.inputs.template, tree)])
        self.point: Floats = self.x.value.copy()
        self.returned = returned = self.call(self.point) if first is NotImplemented else first
        self.outputs = Layout(returned, leaves, opens_all=leaves is numeric_leaf)
        self.has_changed_shape = False
        self.result = self.flatten(returned)
        if not black_box:
            refuse_hidden(self.result)
        self.value: Floats = self.result.value.copy()
        self._batching: str | None = None  # a method's name, which a pickle can hold

    @staticmethod
    def _upgraded(fields: dict[str, object]) -> dict[str, object]:
        """Up to 0.2.0 a pickle held the method itself, and in 0.1.0 `black_box` was `hidden_ok`."""
        fields = {"has_changed_shape": False, **fields}
        fields.setdefault("black_box", fields.pop("hidden_ok", False))
        fields["_batching"] = getattr(fields["_batching"], "__name__", fields["_batching"])
        return fields

    def for_workers(self) -> Model:
        """A copy with the floats alone, which is all that trials need."""
        light = copy.copy(self)
        del light.x, light.result, light.returned
        return light

    def parameter_names(self) -> dict[int, str]:
        """Of the slots that are passed as a parameter of their own, by where each starts."""
        try:
            bound = inspect.signature(self.f).bind(*self.inputs.template[0])
        except (TypeError, ValueError):
            return {}
        return {x.start: name for name, x in bound.arguments.items() if isinstance(x, Slot)}

    def arguments(self, make: Callable[[Slot], object]) -> Arguments:
        args, kwargs = self.inputs.fill(lambda slot: labelled(make(slot), slot.unit, slot.original))
        return args, kwargs

    def at(self, point: Array, cast: Cast = lambda x: x) -> Arguments:
        """The arguments, each a copy that f may change."""
        return self.arguments(
            lambda slot: (
                point[slot.span].reshape(slot.shape).copy()
                if slot.shape
                else cast(point[slot.start])
            )
        )

    def call(self, point: Array) -> object:
        def with_scalars_as(cast: Cast) -> object:
            args, kwargs = self.at(point, cast)
            return self.f(*args, **kwargs)

        if self.black_box and isinstance(point, np.ndarray):
            return on_python_floats(with_scalars_as)
        return with_scalars_as(lambda x: x)

    def flatten(self, returned: object) -> UArray:
        return flattened(self.outputs, returned)

    def _floats(self, magnitude: object) -> Reals:
        if isinstance(magnitude, float) or _is_float_array(magnitude):
            return magnitude
        if isinstance(magnitude, complex | np.ndarray) and np.iscomplexobj(magnitude):
            return np.where(magnitude.imag, np.nan, magnitude.real)  # beyond its real domain
        array = as_array(magnitude)
        if not self.black_box:
            refuse_hidden(array)
        return lift(array).value

    def one(self, point: Floats) -> Floats:
        """f at one point, or NaN where f is not defined."""
        try:
            returned = self.call(point)
        except Exception as error:
            # A black box has worked at the values, and may guard its range in any way.
            if not (self.black_box or isinstance(error, DOMAIN_ERRORS)):
                raise
            return np.full(self.outputs.size, np.nan)
        try:
            return self.floats_of(returned)
        except (ValueError, KeyError):
            if not self.black_box:
                raise
            self.has_changed_shape = True
            return np.full(self.outputs.size, np.nan)

    def floats_of(self, returned: object) -> Floats:
        flat = np.empty(self.outputs.size)
        for slot, magnitude in zip(
            self.outputs.slots, _magnitudes(self.outputs, returned), strict=True
        ):
            numbers = self._floats(magnitude)
            flat[slot.span] = np.reshape(numbers, slot.shape).ravel() if slot.shape else numbers
        return flat

    def _gathered(
        self, returned: object, count: int, arrange: Callable[[Floats, Slot], Floats]
    ) -> Floats:
        flat = np.empty((self.outputs.size, count))
        for slot, magnitude in zip(
            self.outputs.slots, _magnitudes(self.outputs, returned), strict=True
        ):
            flat[slot.span] = arrange(np.asarray(self._floats(magnitude)), slot)
        return flat

    def _points_last(self, points: Floats) -> Floats:
        """Suits `x[0] * x[1]` and `x.sum(axis=0)`."""
        count = points.shape[1]
        args, kwargs = self.arguments(lambda s: points[s.span].reshape(*s.shape, count).copy())
        return self._gathered(
            self.f(*args, **kwargs),
            count,
            lambda x, slot: np.broadcast_to(x, (*slot.shape, count)).reshape(-1, count),
        )

    def _points_first(self, points: Floats) -> Floats:
        """Suits `gain * fixed_array` and `x @ weights`."""
        count = points.shape[1]
        depth = max(len(slot.shape) for slot in self.inputs.slots + self.outputs.slots)
        args, kwargs = self.arguments(
            lambda s: (
                points[s.span].T.reshape(count, *[1] * (depth - len(s.shape)), *s.shape).copy()
            )
        )
        return self._gathered(self.f(*args, **kwargs), count, lambda x, _: x.reshape(count, -1).T)

    def _one_by_one(self, points: Floats) -> Floats:
        self.call(self.point)  # an error here is no domain error, and must not pass for NaN
        values = np.full((self.outputs.size, points.shape[1]), np.nan)
        out = self.outputs.template
        one_float = isinstance(out, Slot) and not out.shape and out.unit is None
        for k, (args, kwargs) in enumerate(self._each(points)):
            try:
                returned = self.f(*args, **kwargs)
            except DOMAIN_ERRORS:
                continue
            if one_float and isinstance(returned, float):
                values[0, k] = returned
            else:
                values[:, k] = self.floats_of(returned)
        return values

    def _each(self, points: Floats) -> Iterable[Arguments]:
        """The arguments for each point. Bare numbers and arrays take a short cut."""
        args, kwargs = self.inputs.template
        bare = [x for x in args if isinstance(x, Slot) and x.unit is None and x.original is None]
        if not bare or len(bare) < len(self.inputs.slots):
            return map(self.at, points.T)
        columns = (
            points[x.span].T.reshape(-1, *x.shape).copy() if isinstance(x, Slot) else repeat(x)
            for x in args
        )
        return zip(zip(*columns, strict=False), repeat(kwargs), strict=False)

    def _verified(self, batching: _Batching, points: Floats, picks: Iterable[int]) -> Floats | None:
        """The batch's answers, if single calls agree, so that f did not mix the points."""
        try:
            values = batching(self, points)
        except HiddenInputError:
            raise
        except Exception:  # f takes no batches in this form, whatever it raises to say so
            return None
        for k in {*picks, values[0].argmin(), values[-1].argmax()}:
            single = self.one(points[:, k])
            slack = 1e-9 * np.abs(single - self.value) + 1e-13 * np.abs(single)
            agrees = (np.abs(values[:, k] - single) <= slack) | (values[:, k] == single)
            if not np.all(agrees | ~(np.isfinite(single) | np.isfinite(values[:, k]))):
                return None
        return values

    def learn(self, points: Floats) -> None:
        """Find out in which form f takes many points at once.

        A few points come first, since a wrong form may need the square of their number. A branch
        on the whole batch shows at the points where an argument is at its least or greatest.
        """
        lengths = {n for slot in self.inputs.slots + self.outputs.slots for n in slot.shape}
        count, size = next((n for n in _PROBE_SIZES if n not in lengths), 37), points.shape[1]
        few = points[:, np.arange(count) * max(1, size // count) % size]
        watched = points[:: len(points) // 32 + 1]
        picks = [*watched.argmin(axis=1), *watched.argmax(axis=1), *range(0, size, size // 24 + 1)]
        self._batching = Model._one_by_one.__name__
        with Quietly():
            for form in (Model._points_last, Model._points_first):
                probes = (few, range(count)), (points, picks)
                if all(self._verified(form, *probe) is not None for probe in probes):
                    self._batching = form.__name__
                    return

    def many(self, points: Floats) -> Floats:
        """f at each column of `points`, as columns."""
        if self._batching is None and points.shape[1] > 256:
            self.learn(points)
        with np.errstate(all="ignore"):
            values = None
            if self._batching and self._batching != Model._one_by_one.__name__:
                values = self._verified(
                    getattr(Model, self._batching), points, (0, points.shape[1] - 1)
                )
            return self._one_by_one(points) if values is None else values

    def batch_size(self, inputs: int = 0) -> int:
        return max(1, min(2**15, 2**21 // max(inputs, self.inputs.size, self.outputs.size, 1)))
