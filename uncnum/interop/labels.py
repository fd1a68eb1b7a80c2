"""Arguments that are paired element by element must be paired by their labels too."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from .containers import kind_of
from .warnings import warn

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from .protocols import DataArray, Index, Labelled

_LABELLED = ("series", "frame", "data array")
_IN_THE_VALUES_UNIT = ("u", "U", "half_width", "top", "s")


def is_labelled(x: object) -> TypeGuard[Labelled]:
    return kind_of(x) in _LABELLED


def _is_data_array(x: object) -> TypeIs[DataArray]:
    return kind_of(x) == "data array"


def _indexes(x: Labelled) -> list[Index | None]:
    """The labels along each axis, or None where there are none."""
    if not _is_data_array(x):
        return list(x.axes)
    return [getattr(x, "indexes", {}).get(dim) for dim in x.dims]


def _axis_names(x: Labelled) -> list[object]:
    return list(x.dims) if _is_data_array(x) else [axis.name for axis in x.axes]


def aligned(**arguments: object) -> list[Any]:
    """The arguments, laid out so that numpy's broadcasting pairs like with like.

    Dimensions go by name, and columns and coordinates by label. Rows must have equal indexes.
    """
    labelled = {name: x for name, x in arguments.items() if is_labelled(x)}
    if len(labelled) > 1:
        first = max(labelled, key=lambda name: labelled[name].ndim)
        for name in labelled:
            if name != first:
                arguments[name] = _like(labelled[first], labelled[name], f"{first} and {name}")
    return list(arguments.values())


def _like(model: Labelled, x: Labelled, names: str) -> Labelled:
    if _is_data_array(model) and _is_data_array(x):
        x = _with_dimensions(model, x, names)
    elif x.ndim == 2 and _axis_names(x) == _axis_names(model)[::-1] != _axis_names(model):
        x = x.T
    pairs = zip(_indexes(model)[::-1], _indexes(x)[::-1], strict=False)
    for back, (wanted, given) in enumerate(pairs, 1):
        if wanted is None or given is None or wanted.equals(given):
            continue
        if not _is_data_array(model) and back == model.ndim:
            raise ValueError(
                f"{names} have different indexes, so their rows do not pair up: give one the "
                "other's, with .reindex or, to pair by position, .set_axis"
            )
        if kind_of(model) == "frame" and x.ndim == 1 and given.equals(_indexes(model)[0]):
            warn(
                f"{names} share their rows, but one value for each row is laid across the columns, "
                "as numpy does: pass .values[:, None] for rows, or .values for columns"
            )
        x = in_order(wanted, x, x.ndim - back, names)
    return x


def _with_dimensions(model: DataArray, x: DataArray, names: str) -> DataArray:
    if not set(x.dims) <= set(model.dims):
        raise ValueError(
            f"{names} have the dimensions {model.dims} and {x.dims}: give them the same, with "
            "xarray.broadcast or .rename"
        )
    stated = [y.attrs.get("units") for y in (model, x)]
    if names.rpartition(" ")[2] in _IN_THE_VALUES_UNIT and all(stated) and stated[0] != stated[1]:
        warn(
            f"{names} state the units {stated[0]!r} and {stated[1]!r} in their attrs, which are "
            "not converted: bring them to one unit first"
        )
    if not hasattr(x, "expand_dims"):  # a Variable
        return x.set_dims(model.dims)
    missing = [dim for dim in model.dims if dim not in x.dims]
    return x.drop_vars(missing, errors="ignore").expand_dims(missing).transpose(*model.dims)


def in_order(wanted: Index, x: Labelled, axis: int, names: str) -> Labelled:
    """`x`, with its labels along `axis` in the order of the index `wanted`."""
    given = _indexes(x)[axis]
    if given is None or wanted.equals(given):
        return x
    shared = set(wanted) & set(given)
    if len(shared) == len(wanted) == len(given):
        order = given.get_indexer(wanted)
        return x.isel({x.dims[axis]: order}) if _is_data_array(x) else x.take(order, axis=axis)
    problem = f"{names} have different labels, {_some(wanted)} and {_some(given)}"
    if shared or _is_data_array(x) or len(wanted) != len(given):
        raise ValueError(f"{problem}: give them the same, or pair them by position with .values")
    is_numbered = any(np.array_equal(index, np.arange(len(index))) for index in (wanted, given))
    is_derived = all(str(a) in str(b) for a, b in zip(wanted, given, strict=True))  # d and u_d
    if not (is_numbered or is_derived):
        warn(f"{problem}, and are paired by position. If that is meant, pass .values")
    return x


def _some(index: Index) -> str:
    return f"[{', '.join(map(str, islice(index, 4)))}{', ...' * (len(index) > 4)}]"


def check_stacked(name: str, items: Sequence[object]) -> None:
    """Stacking goes by position, as in numpy. Labels that are shared, but not alike, belie that."""
    labelled = [item for item in items if is_labelled(item)]
    for item in labelled[1:]:
        pairs = zip(_indexes(labelled[0]), _indexes(item), strict=False)
        moved = any(
            a is not None and b is not None and not a.equals(b) and a.isin(b).any()
            for a, b in pairs
        )
        dims = [x.dims for x in (labelled[0], item) if _is_data_array(x)]
        if moved or len(set(dims)) > 1:
            warn(
                f"the items of {name} have their labels in different places, and are paired by "
                "position: align them first, or pass their .values"
            )
            return


def first_index(x: object) -> Index | None:
    """The labels of the first axis, or None."""
    return _indexes(x)[0] if is_labelled(x) and x.ndim else None


def place_name(x: object, position: tuple[int, ...]) -> str:
    """An element's labels, or its numbers where it has none."""
    indexes = _indexes(x) if is_labelled(x) and x.ndim == len(position) else [None] * len(position)
    pairs = zip(position, indexes, strict=True)
    return ", ".join(str(k if index is None else index[k]) for k, index in pairs)
