"""UArray: float values and a structured Jacobian, with no Python object per element."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, SupportsIndex, SupportsInt, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import lazy
from ..aliases import Floats, Ints, Objects, Uncertain
from ..core import checks
from ..core.inputs import Inputs, make_metadata, new_inputs
from ..interop import containers, hooks, labels
from ..interop.warnings import NO_FLOAT, refusal
from ..jacobian.dense import Dense, Lines, sparse_join, suits
from ..jacobian.forms import TINY, end_to_end, gather, settled
from ..jacobian.jacobian import Jacobian
from ..jacobian.terms import Term
from ..jacobian.variance.variance import uncertainties
from ..scalar.value import UValue, exact, value_of
from . import scalars, shortcuts
from .gaps import with_gaps
from .methods import NumpyMethods
from .store import Change, Store, commit


class Operand(NamedTuple):
    """Any argument, as floats and the Jacobian of their flattened elements."""

    value: Floats
    jacobian: Jacobian

    def broadcast(self, shape: tuple[int, ...]) -> Jacobian:
        return self.jacobian.broadcast(self.value.shape, shape)


class UArray(shortcuts.ArrayFields, NumpyMethods):
    """An array of numbers with standard uncertainties, which numpy's functions accept.

    Each element made here is a new independent input; `u` broadcasts. For complex values, a real
    `u` serves both parts. The other arguments are those of UValue.

    >>> a = un.UArray([1.0, 2.0, 6.0], 0.1)
    >>> print(a - a.mean())
    [-2.000 ± 0.082, -1.000 ± 0.082, 3.000 ± 0.082]
    """

    __slots__ = ("_parts",)

    _parts: tuple[UArray, UArray]  # of a complex array, whose other fields are the first's
    _value: Floats
    _store: Store
    _numbers: Ints | None  # a view's places in the store
    _known_u: tuple[int, Floats] | None

    def __init__(
        self,
        values: ArrayLike,
        u: ArrayLike = 0.0,
        *,
        label: str | None = None,
        dof: ArrayLike = math.inf,
        kind: str | None = None,
        group: str | None = None,
    ) -> None:
        values, u, dof = labels.aligned(values=values, u=u, dof=dof)
        checks.text("label", label)
        if containers.holds_complex(values):
            metadata = make_metadata(np.shape(values), dof, kind, group)
            lazy.complexes.fill(self, lazy.complexes.new_array(values, u, label, metadata))
            return
        numbers = checks.reals("values", values)
        metadata = make_metadata(numbers.shape, dof, kind, group)
        source = new_inputs(numbers, checks.reals("u", u), label, metadata, like=u)
        self._hold(values_of(source), Store(settled(jacobian_of(source))), None)

    def _hold(self, value: Floats, store: Store, numbers: Ints | None) -> UArray:
        self._value, self._store, self._numbers, self._known_u = value, store, numbers, None
        return self

    @property
    def value(self) -> Floats:
        """The best estimates, as a read-only view."""
        return _read_only(self._value.view())

    @property
    def u(self) -> Floats:
        """The standard uncertainties, read-only."""
        known, version = self._known_u, self._store.version
        if known is None or known[0] != version:
            u = shortcuts.uncertainties(self)
            u = uncertainties(self._jacobian()).reshape(self.shape) if u is None else u
            known = self._known_u = version, _read_only(u)
        return known[1]

    @property
    def shape(self) -> tuple[int, ...]:
        return self._value.shape

    @property
    def ndim(self) -> int:
        return self._value.ndim

    @property
    def size(self) -> int:
        return self._value.size

    @property
    def dtype(self) -> np.dtype:
        return hooks.dtype_shown(complex if hasattr(self, "_IS_COMPLEX") else float)

    @property
    def __pandas_priority__(self) -> int:
        return hooks.array_priority()

    if not TYPE_CHECKING:
        unit = property(hooks.refuse_unit)

    def _places(self) -> Ints:
        return self._store.numbers(self._value) if self._numbers is None else self._numbers

    def _jacobian(self) -> Jacobian:
        if self._numbers is None or self._store.is_everything(self._numbers):
            return self._store.whole()
        return shortcuts.dense_view(self) or self._store.read(self._numbers.ravel() - 1)

    def _part(self, value: Floats | float, numbers: Ints) -> Uncertain:
        """What one numpy operation made of our values and of our places: a view or a copy."""
        if not isinstance(value, np.ndarray):
            return self._store.read_one(int(numbers) - 1, float(value))
        if np.may_share_memory(value, self._value):
            return _blank()._hold(value, self._store, numbers)
        if (small := shortcuts.taken(self, value, numbers)) is not None:
            return small
        numbers = numbers.ravel()
        if numbers.all():
            jacobian = self._store.read(numbers - 1)
        else:
            filled = np.flatnonzero(numbers)
            jacobian = self._store.read(numbers[filled] - 1).mix(numbers.size, filled, None)
        return make_array(value, jacobian)

    def _rearranged(self, move: Callable[[Any], Any]) -> Any:
        """Apply a function that only moves, repeats or zeroes elements."""
        value, numbers = move(self._value), move(self._places())
        if isinstance(value, list | tuple):
            return type(value)(self._part(*pair) for pair in zip(value, numbers, strict=True))
        return self._part(value, numbers)

    if TYPE_CHECKING:  # the base class has them, and calls `_read` and `_write`

        @overload
        def __getitem__(self, key: int | np.integer | tuple[int, ...]) -> UValue: ...  # type: ignore[overload-overlap]
        @overload
        def __getitem__(self, key: object) -> UArray: ...
        def __getitem__(self, key: object) -> UValue | UArray: ...

    def _read(self, key: Any) -> Uncertain:
        part = self._part(self._value[key], self._places()[key])
        is_one = type(key) is tuple and isinstance(part, UValue) and "xarray" in sys.modules
        return as_array(part) if is_one and hooks.is_xarray_computing() else part

    def _write(self, key: object, new: object) -> None:
        commit(self._assigning(key, new))

    def _assigning(self, key: Any, new: object) -> list[Change]:
        """The changes that make `self[key] = new`. The first is the one that numpy may refuse."""
        numbers, store = self._places()[key], self._store
        assign = partial(partial, self._value.__setitem__, key)
        if not isinstance(numbers, np.ndarray) and isinstance(new, (UValue, float, int)):
            x = new if isinstance(new, UValue) else exact(containers.number("an operand", new))
            return [assign(x.value), *store.writing_one(int(numbers) - 1, x)]
        if (
            type(new) is type(self)
            and isinstance(new, UArray)
            and new._store is store
            and np.array_equal(new._places(), numbers)
        ):
            return [assign(new._value)]  # the second half of a[key] += x, which changes nothing
        value, jacobian = lift(new)
        if np.may_share_memory(value, self._value):  # numpy may then read new values
            value = value.copy()
        numbers = np.asarray(numbers)
        if not numbers.size:
            return [assign(value)]
        if numbers.shape == value.shape and store.is_everything(numbers):
            return [assign(value), *store.replacing(jacobian)]
        slots = np.empty(numbers.shape, dtype=np.intp)
        slots[...] = np.arange(value.size).reshape(value.shape)
        if value.size > 1 and _may_repeat(key):
            # Which of several writes to one place wins depends on the order of memory.
            winners = np.empty(self.shape, dtype=np.intp)
            winners[key] = slots
            slots = winners[key]
            value = value.ravel()[slots]
        return [assign(value), *store.writing(numbers.ravel() - 1, jacobian, slots.ravel())]

    def __len__(self) -> int:
        return len(self._value)

    def __iter__(self) -> Iterator[UValue]:
        return shortcuts.iterate(self) or map(self.__getitem__, range(len(self)))

    def __bool__(self) -> bool:
        return bool(self._value)

    def __float__(self) -> NoReturn:
        raise refusal(NO_FLOAT)

    def __int__(self) -> NoReturn:
        raise refusal(NO_FLOAT)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if "matplotlib" in sys.modules and hooks.is_drawing():
            return np.array(self.value, dtype)
        if dtype is not None and np.dtype(dtype) != object:
            raise hooks.no_float()
        if (wanted := hooks.conversion()) == "no array":
            return np.empty((), object)
        if copy is False:
            raise ValueError("a UArray holds no ndarray to share; un.asarray keeps it as it is")
        array = filled_if_asked(self)
        objects = array._objects()
        return with_gaps(objects, array.value) if wanted == "with gaps" else objects

    def _objects(self) -> Objects:
        elements = shortcuts.elements(self) or scalars.elements(self._jacobian(), self._value)
        return np.fromiter(elements, dtype=object, count=self.size).reshape(self.shape)

    @shortcuts.ufunc_method
    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **kwargs: object
    ) -> Any:
        return lazy.routines.array_ufunc(ufunc, method, inputs, kwargs)

    @shortcuts.function_method
    def __array_function__(
        self,
        function: Callable[..., object],
        types: Iterable[type],
        args: tuple[object, ...],
        kwargs: dict[str, object],
    ) -> object:
        return lazy.routines.array_function(function, types, args, kwargs)

    def copy(self, order: Any = "C") -> UArray:
        """The same quantities, in an array that can be assigned to on its own."""
        return make_array(self._value.copy(order), self._jacobian())

    def __copy__(self) -> UArray:
        return self.copy("K")

    def __deepcopy__(self, memo: object) -> UArray:
        return self.copy("K")

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_array(self)

    def item(self, *position: SupportsIndex) -> UValue:
        where: Any = position
        return self._store.read_one(self._places().item(*where) - 1, self._value.item(*where))

    def _element_at(self) -> Callable[[int], UValue]:
        """For display, in which a gap has no uncertainty."""
        jacobian, values = self._jacobian(), self._value.ravel()

        def element(position: int) -> UValue:
            value = float(values[position])
            return scalars.element(jacobian, position, value) if value == value else exact(value)

        return element

    def _text(self, show: Callable[[UValue], str], prefix: str = "", separator: str = ", ") -> str:
        element_at = self._element_at()

        def cell(position: SupportsInt) -> str:
            return show(element_at(int(position)))

        positions = np.arange(self.size).reshape(self.shape)
        return np.array2string(
            positions, separator=separator, prefix=prefix, formatter={"int": cell}
        )

    def __format__(self, spec: str) -> str:
        return self._text(lambda x: format(x, spec))

    def __str__(self) -> str:
        return self._text(str)

    def __repr__(self) -> str:
        return f"UArray({self._text(str, 'UArray(')})"


shortcuts.connect(UArray, Store)


def filled_if_asked(array: UArray) -> UArray:
    if np.isfinite(array.value).all() or (options := hooks.options_of_nan_to_num()) is None:
        return array
    fill: Callable[..., UArray] = np.nan_to_num
    return fill(array, **options)


def _may_repeat(key: Any) -> bool:
    """Does this index hold arrays of positions?"""
    parts = key if isinstance(key, tuple) else (key,)
    return any(
        not isinstance(part, slice | int) and np.ndim(part) and np.asarray(part).dtype != bool
        for part in parts
    )


def _blank() -> UArray:
    return UArray.__new__(UArray)


def _read_only(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def values_of(source: Inputs) -> Floats:
    return np.reshape(source.values, source.shape).copy()


def jacobian_of(source: Inputs) -> Jacobian:
    if 1 < source.size <= TINY and suits(source.size, source.size):
        lines: Lines = {(source, row): row for row in range(source.size)}
        return Dense(lines, np.eye(source.size) * source.step)
    return Jacobian(source.size, [Term(source, None if source.size > 1 else 0, source.step)])


def make_array(value: Floats, jacobian: Jacobian) -> UArray:
    """Takes ownership of `value`."""
    if value.base is not None and not (value.flags.forc and value.flags.writeable):
        value = value.copy("K")
    return _blank()._hold(value, Store(settled(jacobian)), None)


def result(value: Any, jacobian: Jacobian) -> Uncertain:
    """A UValue where numpy would give a scalar, and a UArray otherwise."""
    if isinstance(value, np.ndarray) and value.ndim:
        return make_array(value.astype(float, copy=False), jacobian)
    return scalars.element(jacobian, 0, float(value))


def with_value(x: object, value: Any) -> Any:
    """The derivatives of `x`, around the value that numpy's own function gave."""
    if containers.holds_complex(value):
        return lazy.complexes.around(value, x)
    return result(value, lift(x).broadcast(np.shape(value)))


def lift(x: object, name: str = "an operand") -> Operand:
    """The values are not copied, and must not be kept or changed."""
    if isinstance(x, UArray):
        return Operand(x._value, x._jacobian())
    if isinstance(x, UValue):
        return Operand(np.asarray(x.value), scalars.of_scalar(x))
    if (small := shortcuts.stacked(x)) is not None:
        return Operand(small._value, small._jacobian())
    if type(x) is not np.ndarray and type(x) is not float:
        if isinstance(x, list | tuple) and _holds_arrays(x):
            return pool(np.stack, [lift(item, name) for item in x])
        if not isinstance(held := containers.contents(name, x), np.ndarray) and held is not x:
            return lift(held, name)
        if containers.kind_of(x) == "quantity":
            raise TypeError(
                "a Quantity cannot go inside a UArray: un.asarray puts the unit outside"
            )
        if isinstance(x, np.ndarray) and hasattr(x, "mask"):
            raise TypeError("masked arrays are not supported: use .filled(np.nan) and np.nanmean")
    array = containers.array_of(name, x)
    if array.dtype != object:
        return Operand(array.astype(float, copy=False), Jacobian(array.size))
    items = array.ravel().tolist()
    values = np.array(list(map(value_of, items)), dtype=float).reshape(array.shape)
    return Operand(values, scalars.of_scalars(items))


def _holds_arrays(items: Sequence[object]) -> bool:
    kinds: set[type] = set(map(type, items))
    if UArray in kinds or not containers.OPENED.isdisjoint(map(containers.kind_of_class, kinds)):
        return True
    nested = (item for item in items if isinstance(item, list | tuple))
    return bool(kinds & {list, tuple}) and any(map(_holds_arrays, nested))


def nominal_of(x: Any) -> Any:
    """The values alone. Whatever is not uncertain passes as it is."""
    if isinstance(x, (UArray, UValue)):  # a union would be built at each call
        return x.value
    if isinstance(x, (list, tuple)):
        return type(x)(map(nominal_of, x))
    if isinstance(x, np.ndarray):
        if x.dtype == object and containers.holds_complex(x):
            return np.array(nominal_of(x.tolist()), complex)
        return lift(x).value if x.dtype == object or _has_hidden_meaning(x) else x
    if containers.kind_of(x) == "ours":
        return x.value
    if containers.kind_of(x) in containers.OPENED:
        is_plain = getattr(getattr(x, "dtype", None), "kind", "O") in "fiubc"
        return x if is_plain and isinstance(x.dtype, np.dtype) else lift(x).value
    return x


def _has_hidden_meaning(array: np.ndarray) -> bool:
    is_ordinary = type(array) is np.ndarray and array.dtype.kind not in "mM"
    return not is_ordinary and bool(containers.hidden_meaning(array))


def as_array(x: object, name: str = "an operand") -> UArray:
    if isinstance(x, UArray):
        return x
    if (small := shortcuts.stacked(x)) is not None:
        return small
    value, jacobian = lift(x, name)
    return make_array(value.copy("K"), jacobian)


def as_numpy(x: object) -> Any:
    """`as_array`, untyped, since numpy's annotations know no arrays but its own."""
    return as_array(x)


def pool(join: Callable[[list[np.ndarray]], ArrayLike], operands: list[Operand]) -> Operand:
    """Apply a function that only moves elements from several arrays into one."""
    value = np.asarray(join([operand.value for operand in operands]))
    starts = list(accumulate((operand.value.size for operand in operands), initial=0))
    places = [
        np.arange(start, start + operand.value.size).reshape(operand.value.shape)
        for start, operand in zip(starts, operands, strict=False)
    ]
    moved = np.ravel(join(places))
    parts = [operand.jacobian for operand in operands]
    are_small = len(parts) > 2 and all(part.size <= TINY for part in parts)
    if (joined := (are_small and sparse_join(parts)) or end_to_end(parts)) is not None:
        return Operand(value, joined.take(moved))
    owners = np.searchsorted(starts, moved, side="right") - 1
    return Operand(value, gather(parts, owners, moved - np.take(starts, owners)))


def joined(parts: Sequence[UValue | UArray]) -> UArray:
    """All their elements, in one flat array."""
    if all(isinstance(part, UValue) for part in parts):
        return as_array(list(parts))
    flat = [lift(part) for part in parts]
    return make_array(*pool(lambda arrays: np.concatenate(arrays, axis=None), flat))


def zeros(shape: int | tuple[int, ...] | list[int], dtype: DTypeLike = float) -> UArray:
    """An exact array to fill with uncertain values. `dtype` is float or complex.

    >>> a = un.zeros(2)
    >>> a[0] = un.UValue(1.0, 0.1)
    >>> print(a)
    [1.00 ± 0.10, 0.0 ± 0]
    """
    if np.dtype(dtype) == complex:
        pair: UArray = lazy.complexes.of_pair(zeros(shape), zeros(shape))
        return pair
    if np.dtype(dtype) not in (float, object):
        raise TypeError(f"dtype must be float or complex, not {np.dtype(dtype)}")
    value = np.zeros(shape)
    return make_array(value, Jacobian(value.size))
