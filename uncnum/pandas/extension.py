"""The pandas extension type. Pickled frames name its two classes, so they must never move."""

from __future__ import annotations

import builtins
import numbers
import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike
from pandas.api.extensions import ExtensionArray, ExtensionDtype, register_extension_dtype, take
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_list_like, is_numeric_dtype, pandas_dtype

from .. import lazy, units
from ..aliases import Bools, Floats, Ints, Objects
from ..array.dispatch import Function, for_caller
from ..array.gaps import with_gaps
from ..array.uarray import UArray, as_array, filled_if_asked
from ..complexes.scalar import UComplex
from ..extras import require
from ..interop import hooks
from ..interop.containers import holds_complex, is_real, kind_of
from ..interop.descriptors import InstanceOnly
from ..interop.warnings import refusal
from ..operands import asarray, strip
from ..pickling import stored
from ..scalar.value import UValue
from .cells import Cells, read_column
from .groups import ACCUMULATIONS, REDUCTIONS, by_group
from .interpolation import interpolated

_OF_AN_NDARRAY = """
    sum mean min max std var prod cumsum cumprod dot clip reshape flatten conj conjugate
""".split()  # noqa: SIM905
_CONTAINERS = (pd.Series, pd.DataFrame, pd.Index)

Dtype: TypeAlias = "np.dtype | ExtensionDtype"
Column: TypeAlias = "np.ndarray | ExtensionArray"
_Operation: TypeAlias = Callable[[Any, Any], object]
_Operator: TypeAlias = Callable[["UncertainArray", object], Any]


@stored
@register_extension_dtype
class UncertainDtype(ExtensionDtype):  # type: ignore[misc]
    """The dtype "uncertain". A NaN value is a missing one.

    >>> import pandas as pd, uncnum.pandas
    >>> print(pd.Series(["2.0 ± 0.3", "4.0 ± 0.4"], dtype="uncertain").sum())
    6.00 ± 0.50
    """

    name = "uncertain"
    type = UValue
    na_value = np.nan

    @property
    def _is_numeric(self) -> bool:
        return hooks.is_column_numeric()

    def __repr__(self) -> str:
        return self.name

    @classmethod
    def construct_array_type(cls) -> builtins.type[UncertainArray]:
        return UncertainArray

    def _get_common_dtype(
        self, dtypes: list[Dtype]
    ) -> UncertainDtype | np.dtype[np.object_] | None:
        if any(hasattr(x, "units") for x in dtypes):  # pint-pandas would recurse without end
            return np.dtype(object)
        return self if all(x == self or x.kind in "fiu" for x in dtypes) else None


def _numbers(x: object) -> Any:
    """An operand with pandas' missing values as NaN."""
    if x is None or x is pd.NA:
        return np.nan
    if isinstance(x, list | tuple) or (type(x) is np.ndarray and x.dtype == object and x.ndim):
        x = [np.nan if item is None or item is pd.NA else item for item in x]
    magnitude, unit = strip(x, "the column")
    if unit is not None and units.factors(unit):
        raise TypeError(
            f"the dtype 'uncertain' holds no unit, and would drop {unit}: compute on un.asarray "
            "of the column, and pass the result to uncnum.pandas.column"
        )
    return magnitude


def _may_hold_text(cells: Column) -> bool:
    is_ours = isinstance(cells.dtype, UncertainDtype) or kind_of(cells) == "quantity"
    return not is_ours and cells.dtype.kind in "OUT"


def as_column(answer: Any) -> Any:
    """A result as a pandas array, which is pint-pandas' if it has a unit."""
    if isinstance(answer, tuple):
        return tuple(map(as_column, answer))
    if kind_of(answer) == "ours" and holds_complex(answer):
        raise TypeError(
            "a column cannot be complex: work on un.asarray of the columns, and keep .real and "
            ".imag of the result as two"
        )
    if units.is_quantity(answer) and answer.ndim == 1:
        return with_unit(as_column(answer.magnitude), answer.units)
    return UncertainArray(answer) if isinstance(answer, UArray) and answer.ndim == 1 else answer


def with_unit(magnitudes: object, unit: units.Unit) -> ExtensionArray:
    return require("pint_pandas").PintArray(magnitudes, unit)


def _operand(x: object) -> object:
    """Quantities and units stay whole, for pint to combine with ours."""
    if kind_of(x) == "unit":
        return x
    return units.attach(*strip(x)) if hasattr(type(x), "units") else _numbers(x)


def _operator(function: _Operation, reflected: bool = False) -> _Operator:
    def method(self: UncertainArray, other: object) -> object:
        if isinstance(other, _CONTAINERS):
            return NotImplemented
        pair = self.uarray, _operand(other)
        with np.errstate(all="ignore"):  # as for pandas' own columns
            return as_column(function(*(pair[::-1] if reflected else pair)))

    return method


def _operators(function: _Operation) -> tuple[_Operator, _Operator]:
    return _operator(function), _operator(function, reflected=True)


def _checked(array: UncertainArray, key: object) -> object:
    is_list = is_list_like(key) and not isinstance(key, tuple)
    return check_array_indexer(array, key) if is_list else key


def _equal(ours: UArray, other: ArrayLike) -> Bools:
    same: Bools
    try:
        same = np.equal(ours, other)
    except TypeError:  # text, say, which equals no number
        same = np.asarray(ours) == other
    return same


def _as_numpy_needs(array: UArray) -> UArray:
    """numpy takes a Series apart into objects, in which some functions would see no NaN."""
    if np.isnan(array.value).any() and hooks.is_nan_spreading():
        return array * np.nan
    return filled_if_asked(array)


def _unwrapped(x: object) -> object:
    if type(x) is list or type(x) is tuple:
        return type(x)(map(_unwrapped, x))
    return x.uarray if isinstance(x, UncertainArray) else x


class UncertainArray(ExtensionArray):  # type: ignore[misc]
    """What a column of dtype "uncertain" holds: the one-dimensional UArray `.uarray`.

    >>> from uncnum.pandas import UncertainArray
    >>> print(UncertainArray(un.UArray([1.0, 2.0], 0.1)).uarray)
    [1.00 ± 0.10, 2.00 ± 0.10]
    """

    _readonly = False
    ndim = InstanceOnly(lambda: 1)
    __pandas_priority__ = hooks.ABOVE_PANDAS_ARRAYS

    def __init__(self, values: UArray) -> None:
        self.uarray = as_array(values)
        if self.uarray.ndim != 1:
            raise ValueError(f"a column is one-dimensional, not of shape {self.uarray.shape}")

    def __reduce__(self) -> tuple[object, ...]:
        return lazy.pickles.reduce_column(self.uarray)

    @classmethod
    def _from_sequence(
        cls, scalars: Any, *, dtype: Dtype | None = None, copy: bool = False
    ) -> UncertainArray:
        is_array = hasattr(scalars, "dtype")
        if not is_array or (kind_of(scalars) != "ours" and _may_hold_text(scalars)):
            scalars = list(scalars)
            is_text = np.array([isinstance(x, str) for x in scalars], dtype=bool)
            if is_text.any():
                others = _numbers([0.0 if isinstance(x, str) else x for x in scalars])
                others = as_array(others, "the column")
                read, unit = read_column(scalars)
                if unit is not None and np.any(~is_text & ~np.isnan(others.value)):
                    raise ValueError(f"some cells are in {unit}, and some are bare numbers")
                column: UncertainArray = as_column(
                    units.attach(as_array(np.where(is_text, read, others)), unit)
                )
                return column
        array = asarray(_numbers(scalars))
        return cls(array.copy() if copy or not isinstance(scalars, cls) else scalars.uarray)

    @classmethod
    def _from_sequence_of_strings(
        cls, strings: Iterable[object], *, dtype: Dtype | None = None, copy: bool = False
    ) -> UncertainArray:
        """A spreadsheet's cells that are numbers come here too."""
        Cells(list(strings)).refuse_booleans()
        return cls._from_sequence(strings)

    @classmethod
    def _from_scalars(cls, scalars: Iterable[object], *, dtype: Dtype) -> UncertainArray:
        """For the results of a user's function, which stay plain unless some are uncertain."""
        if not any(isinstance(x, UValue) for x in scalars):
            raise TypeError("none of these values is uncertain")
        return cls(as_array(_numbers(list(scalars))))

    @classmethod
    def _from_factorized(cls, values: Objects, original: UncertainArray) -> UncertainArray:
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[UncertainArray]) -> UncertainArray:
        return cls(as_array(np.concatenate([part.uarray for part in to_concat])))

    @property
    def dtype(self) -> Dtype:
        """To xarray, a column is an array of numbers. It would leave out any other."""
        shown = hooks.dtype_shown(float)
        return shown if shown.kind == "f" else UncertainDtype()

    @property
    def nbytes(self) -> int:
        """Of the values and their uncertainties; the Jacobian is shared with other columns."""
        return 16 * len(self)

    @property
    def real(self) -> UncertainArray:
        return self

    @property
    def imag(self) -> Floats:
        return np.zeros(len(self))

    def __len__(self) -> int:
        return len(self.uarray)

    def __getitem__(self, key: object) -> Any:
        if isinstance(key, tuple) and len(key) == 2 and any(k is Ellipsis for k in key):
            key = key[key[0] is Ellipsis]
        found: UValue | UArray = self.uarray[_checked(self, key)]
        if isinstance(found, UValue):
            if isinstance(boxed := for_caller(found), UArray):
                return boxed
            return np.nan if np.isnan(found.value) else found
        if found.ndim != 1:  # values[:, None]
            return found.copy()
        part = UncertainArray(found)
        part._readonly = self._readonly and np.may_share_memory(found, self.uarray)
        return part

    def __setitem__(self, key: object, value: object) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        if isinstance(key, numbers.Integral) and is_list_like(value):
            raise ValueError("one cell takes one value, not a sequence")
        key = key[0] if isinstance(key, tuple) and len(key) == 1 else key
        self.uarray[_checked(self, key)] = _numbers(value)

    def __iter__(self) -> Iterator[UValue]:
        return iter(() if hooks.is_pint_pandas_seeking_units() else self._objects())

    def _objects(self) -> Objects:
        array = _as_numpy_needs(self.uarray)
        return with_gaps(np.asarray(array), array.value)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """`series.values` is this array, and scripts take it for numpy's."""
        if name not in _OF_AN_NDARRAY:
            raise AttributeError(f"'UncertainArray' object has no attribute {name!r}")

        def method(*args: object, **options: Any) -> object:
            if "skipna" in options:  # only pandas has that word
                return self._reduce(name, *args, **options)
            return getattr(self.uarray, name)(*args, **options)

        return method

    def to_numpy(self, *args: object, **options: object) -> Any:
        if (form := hooks.form_for_pint_pandas()) is not None:
            return self if form == "column" else self.uarray
        return super().to_numpy(*args, **options)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if hooks.is_drawing() or hooks.is_pandas_selecting():
            return np.array(self.uarray.value, dtype)
        if dtype is not None and np.dtype(dtype) != object:
            raise refusal(
                "turning an uncertain column into plain numbers would drop its uncertainty: "
                ".unc.value gives the values alone"
            )
        hooks.refuse_column_in_quantity()
        if copy is False:
            raise ValueError("a column holds no ndarray to share; un.asarray keeps it as it is")
        return self._objects()

    def __arrow_array__(self, type: object = None) -> NoReturn:
        raise TypeError(
            "Parquet and Arrow cannot hold an uncertain column: write frame.unc.split(), which has "
            "float columns of values and uncertainties, or keep it whole with un.save"
        )

    def astype(self, dtype: DTypeLike | ExtensionDtype, copy: bool = True) -> Column:
        dtype = pandas_dtype(dtype)
        is_own = dtype == np.dtype(float) == hooks.dtype_shown(float, "astype")
        if is_own or isinstance(dtype, UncertainDtype):
            hooks.warn_if_pint_pandas_casts()
            return self.copy() if copy else self
        if dtype == np.dtype(object):
            return self._objects()
        if isinstance(dtype, np.dtype) and dtype.kind in "US":
            return np.array([str(x) for x in self], dtype=dtype)
        if dtype == np.dtype(bool):
            return self.uarray.value != 0
        if dtype.kind in "fiuc" and is_numeric_dtype(dtype) and not hasattr(dtype, "units"):
            self.__array__(float)
        return super().astype(dtype, copy)

    def isna(self) -> Bools:
        gaps: Bools = np.isnan(self.uarray.value)
        return gaps

    def isin(self, values: Iterable[object]) -> Bools:
        """A plain number matches by value, as in `replace`."""
        sought = list(values)
        plain = [x for x in sought if is_real(x) or x is None or x is pd.NA]
        found: Bools = pd.Series(self.uarray.value).isin(_numbers(plain)).to_numpy(copy=True)
        if ours := {x for x in sought if isinstance(x, UValue)}:
            found |= np.array([isinstance(x, UValue) and x in ours for x in self], dtype=bool)
        return found

    def copy(self) -> UncertainArray:
        return UncertainArray(self.uarray.copy())

    def take(
        self, indices: ArrayLike, *, allow_fill: bool = False, fill_value: object = None
    ) -> UncertainArray:
        places = take(np.arange(len(self)), indices, allow_fill=allow_fill, fill_value=-1)
        filled = np.any(places < 0)
        source = as_array(np.append(self.uarray, _numbers(fill_value))) if filled else self.uarray
        return UncertainArray(source[places])

    def round(self, decimals: int = 0, *args: object, **kwargs: object) -> UncertainArray:
        return UncertainArray(self.uarray.round(decimals))

    def interpolate(
        self, *, method: str, axis: int, index: pd.Index, copy: bool, **options: object
    ) -> UncertainArray:
        filled = interpolated(self.uarray, index, method, options)
        if copy:
            return UncertainArray(filled)
        self[:] = filled
        return self

    def _values_for_argsort(self) -> Floats:
        return self.uarray.value

    def _values_for_factorize(self) -> tuple[Objects, float]:
        return self._objects(), np.nan

    def _values_for_json(self) -> Objects:
        return np.array([repr(x) if isinstance(x, UValue) else None for x in self], dtype=object)

    def _formatter(self, boxed: bool = False) -> Callable[[object], str]:
        return str

    def _mode(self, dropna: bool = True) -> ExtensionArray:
        counts = self.value_counts(dropna)
        return counts.index[counts == counts.max()].sort_values().array

    def value_counts(self, dropna: bool = True) -> pd.Series:
        codes, uniques = pd.factorize(self, use_na_sentinel=dropna)
        counts = np.bincount(codes[codes >= 0], minlength=len(uniques))
        return pd.Series(counts, index=pd.Index(uniques), name="count")

    __add__, __radd__ = _operators(operator.add)
    __sub__, __rsub__ = _operators(operator.sub)
    __mul__, __rmul__ = _operators(operator.mul)
    __truediv__, __rtruediv__ = _operators(operator.truediv)
    __floordiv__, __rfloordiv__ = _operators(operator.floordiv)
    __mod__, __rmod__ = _operators(operator.mod)
    __divmod__, __rdivmod__ = _operators(divmod)
    __pow__, __rpow__ = _operators(operator.pow)
    __lt__, __gt__ = _operators(operator.lt)
    __le__, __ge__ = _operators(operator.le)
    __eq__ = _operator(_equal)
    __ne__ = _operator(lambda ours, other: ~_equal(ours, other))

    def __neg__(self) -> UncertainArray:
        return UncertainArray(-self.uarray)

    def __pos__(self) -> UncertainArray:
        return self.copy()

    def __abs__(self) -> UncertainArray:
        return UncertainArray(abs(self.uarray))

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **kwargs: Any
    ) -> object:
        if any(isinstance(x, _CONTAINERS) for x in inputs):
            return NotImplemented
        if "out" in kwargs:
            kwargs["out"] = tuple(getattr(out, "uarray", out) for out in kwargs["out"])
        return as_column(getattr(ufunc, method)(*map(_operand, inputs), **kwargs))

    def __array_function__(
        self,
        function: Function,
        types: Collection[type],
        args: tuple[object, ...],
        kwargs: dict[str, object],
    ) -> object:
        """numpy's own code runs on a column, as on pandas' other arrays, where that is right."""
        others = [kind for kind in types if not issubclass(kind, UncertainArray | np.ndarray)]
        if not all(issubclass(kind, UArray | UValue | UComplex) for kind in others):
            return NotImplemented
        if others or function is np.nan_to_num or hooks.is_xarray_computing():
            options = {name: _unwrapped(x) for name, x in kwargs.items()}
            return function(*map(_unwrapped, args), **options)
        return getattr(function, "__wrapped__", function)(*args, **kwargs)

    def _as_one_group(self, how: str, **options: Any) -> UncertainArray:
        options = {name: x for name, x in options.items() if x is not None}  # numpy's dtype and out
        ids = np.zeros(len(self), np.intp)
        answer = self._groupby_op(how=how, ngroups=1, ids=ids, **options)
        assert isinstance(answer, UncertainArray)
        return answer

    def _reduce(
        self, name: str, *, skipna: bool = True, keepdims: bool = False, **options: object
    ) -> object:
        if name in ("any", "all"):
            truth = getattr(pd.Series(self.uarray.value), name)(skipna=skipna)
            return np.array([truth]) if keepdims else truth
        if name in ("argmin", "argmax"):
            place = getattr(pd.Series(self.uarray.value), name)(skipna=skipna)
            return np.array([place]) if keepdims else place
        if name == "count":
            count = np.count_nonzero(~self.isna())
            return np.array([count]) if keepdims else count
        answer = self._as_one_group(name, skipna=skipna, **options)
        return answer if keepdims else answer[0]

    def _accumulate(self, name: str, *, skipna: bool = True, **options: object) -> UncertainArray:
        return self._as_one_group(name, skipna=skipna, **options)

    def _quantile(self, qs: Floats, interpolation: str) -> UncertainArray:
        parts = [self._as_one_group("quantile", q=q, method=interpolation) for q in qs]
        return self._concat_same_type(parts)

    def _groupby_quantile(
        self, *, qs: Floats, interpolation: str, ids: Ints, ngroups: int, starts: Ints, ends: Ints
    ) -> UncertainArray:
        ids = np.repeat(np.arange(ngroups), ends - starts)  # the rows come sorted, the ids do not
        parts = [
            by_group(self.uarray, ids, ngroups, "quantile", q=q, method=interpolation) for q in qs
        ]
        return UncertainArray(as_array(np.stack(parts, axis=1)).ravel())

    def _groupby_op(
        self,
        *,
        how: str,
        ngroups: int,
        ids: Ints,
        has_dropped_na: bool = False,
        min_count: int = 0,
        **options: Any,
    ) -> Column:
        if how in REDUCTIONS or how in ACCUMULATIONS:
            return UncertainArray(
                by_group(self.uarray, ids, ngroups, how, min_count=min_count, **options)
            )
        if how not in ("first", "last", "any", "all", "rank", "idxmin", "idxmax"):
            raise TypeError(
                f"the dtype 'uncertain' does not support operation '{how}': use .unc.value"
            )
        # These go by value, so pandas can work on the values, or on their places.
        picks = how in ("first", "last")
        proxy = np.where(self.isna(), np.nan, np.arange(len(self))) if picks else self.uarray.value
        answer = pd.array(proxy, dtype="Float64")._groupby_op(
            how=how,
            ngroups=ngroups,
            ids=ids,
            has_dropped_na=has_dropped_na,
            min_count=min_count,
            **options,
        )
        if picks:
            return self.take(answer.to_numpy(np.intp, na_value=-1), allow_fill=True)
        if isinstance(answer, np.ndarray):
            return answer
        return (
            answer.to_numpy(float, na_value=np.nan)
            if how == "rank"
            else answer.to_numpy(bool, na_value=True)
        )
