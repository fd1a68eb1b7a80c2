"""Columns of text cells, read as values and standard uncertainties in one unit."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from .. import units
from ..aliases import Floats, Reals
from ..array.uarray import UArray
from ..core import checks
from ..interop import containers
from ..interop.labels import aligned
from ..interop.warnings import warn
from ..measurement.distributions import value_and_unit
from ..measurement.parse import coverage_divisor, in_one_unit, is_too_fine, warn_of_rounding
from ..operands import holds_uncertain
from ..text.conventions import Cell, read_together
from ..text.levels import Level
from ..text.reading import Reading, Written, beside_unit
from ..units import Unit


class Numbers(NamedTuple):
    values: Floats
    u: Floats
    unit: Unit


class Cells(NamedTuple):
    """One column as it was given."""

    items: Sequence[object]
    source: object = None  # what held them, which may have labels for a message
    is_uncertainty: bool = False

    def row(self, k: int) -> str:
        name = containers.place((k,), self.source).removeprefix(" in ")
        return f"{name} of u" if self.is_uncertainty else name

    def quoted(self, k: int) -> str:
        return f"{self.row(k)} ({self.items[k]!r})"

    def texts(self) -> dict[int, Cell]:
        return {
            k: Cell(item, self.is_uncertainty)
            for k, item in enumerate(self.items)
            if isinstance(item, str) and item.strip()
        }

    def refuse_booleans(self) -> None:
        """Python counts True as 1, so a spreadsheet's TRUE would pass for a reading."""
        if not {bool, np.bool_}.isdisjoint(map(type, self.items)):
            k = next(k for k, item in enumerate(self.items) if isinstance(item, bool | np.bool_))
            raise ValueError(f"{self.quoted(k)} is no number: write one, or leave the cell empty")


def _read_cells(*columns: Cells) -> list[dict[int, Reading]]:
    """Each column's readings by row, under one convention for them all. Gaps are left out."""
    texts = [column.texts() for column in columns]

    def row_of(cell: Cell) -> str:
        pairs = zip(columns, texts, strict=True)
        return next(x.row(k) for x, cells in pairs for k, own in cells.items() if own == cell)

    readings, warnings = read_together((cell for x in texts for cell in x.values()), row_of)
    for message in warnings:
        warn(message)
    return [
        {k: readings[cell] for k, cell in cells.items()} | dict(_numbers(column))
        for column, cells in zip(columns, texts, strict=True)
    ]


def _numbers(column: Cells) -> Iterator[tuple[int, Reading]]:
    """The cells that a spreadsheet holds as numbers."""
    for k, item in enumerate(column.items):
        if item is None or isinstance(item, str):
            continue
        number = (
            float(item) if isinstance(item, float | int) else containers.number(column.row(k), item)
        )
        if not math.isnan(number):
            yield k, Reading(math.nan, number) if column.is_uncertainty else Reading(number)


@contextlib.contextmanager
def _naming(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(f"{where}: {error}") from None


def _by_form(readings: dict[int, Reading]) -> dict[Reading, list[int]]:
    """The rows that differ only in their numbers, which can be converted in one step."""
    rows: dict[tuple[str, str, bool, Level, bool], list[int]] = {}
    for k, x in sorted(readings.items()):
        key = x.unit, x.u_unit, x.relative, x.level, x.written.is_plain_percent
        rows.setdefault(key, []).append(k)
    return {
        Reading(0.0, 0.0, *key[:4], written=Written(is_plain_percent=key[4])): found
        for key, found in rows.items()
    }


def _standard(form: Reading, u: Floats, rows: list[int], dof: Reals, count: int) -> Floats:
    own_dof = np.broadcast_to(dof, count)[rows] if np.ndim(dof) else dof
    return u / coverage_divisor(form, own_dof)


def _values(cells: Cells, readings: dict[int, Reading], unit: Unit, dof: Reals) -> Numbers:
    """In `unit`, or else in that of the first cell that has one."""
    count = len(cells.items)
    values, u = np.full(count, np.nan), np.zeros(count)
    for k, reading in readings.items():
        values[k], u[k] = reading.value, reading.u
    if (unknown := np.isnan(u) & ~np.isnan(values)).any():
        raise ValueError(f"{cells.quoted(int(unknown.argmax()))} has a value and no uncertainty")
    with_unit = min((k for k, x in readings.items() if x.unit), default=None)
    if with_unit is not None:
        bare = (k for k, x in readings.items() if not (x.unit or math.isnan(x.value)))
        if (without := min(bare, default=None)) is not None:
            raise ValueError(
                f"{cells.quoted(without)} has no unit, and {cells.quoted(with_unit)} has one: "
                "write it in every cell, or in none and give unit="
            )
    given, origin = unit, ""
    for form, rows in _by_form(readings).items():
        with _naming(cells.quoted(rows[0])):
            numbers, spread, own = in_one_unit(form, values[rows], u[rows], given)
            spread = _standard(form, spread, rows, dof, count)
        if unit is None and own is not None:
            unit, origin = own, cells.quoted(rows[0])
        elif own is not None and own != unit:  # either row may be the one at fault
            with _naming(f"{cells.quoted(rows[0])}, in a column that takes its unit from {origin}"):
                numbers = units.convert("the cell", numbers, own, unit)
                spread = np.asarray(
                    units.convert_difference("the cell", spread, own, unit, numbers)
                )
        values[rows], u[rows] = numbers, spread
    return Numbers(values, u, unit)


def _uncertainties(
    cells: Cells, readings: dict[int, Reading], values: Floats, unit: Unit, dof: Reals
) -> Floats:
    """From a column of their own, beside values in `unit`."""
    symbol, u = units.symbol(unit), np.full(len(values), np.nan)
    beside = {}
    for k, reading in readings.items():
        if math.isnan(reading.u):
            continue
        try:
            beside[k] = beside_unit(reading, symbol)
        except ValueError as error:
            raise ValueError(f"{cells.quoted(k)}: {error}") from None
        u[k] = beside[k].u
    if (negative := u < 0).any():
        raise ValueError(f"{cells.quoted(int(negative.argmax()))} is negative: give its size")
    relative = min((k for k, x in beside.items() if x.relative), default=None)
    bare = min((k for k, x in beside.items() if x.u and not (x.relative or x.u_unit)), default=None)
    if relative is not None and bare is not None:  # a spreadsheet holds 5 % as 0.05
        raise ValueError(
            f"{cells.quoted(relative)} is a share of the value, and {cells.quoted(bare)} may be "
            "one too, or be in the value's unit: write the % or the unit in every cell"
        )
    for form, rows in _by_form(beside).items():
        with _naming(cells.quoted(rows[0])):
            spread = in_one_unit(form, values[rows], u[rows], unit)[1]
            u[rows] = _standard(form, spread, rows, dof, len(values))
    return u


def _check_rounding(cells: Cells, readings: dict[int, Reading], values: Floats, u: Floats) -> None:
    for k in np.flatnonzero(is_too_fine(values, u)).tolist():
        if k in readings and readings[k].is_rounded:
            warn_of_rounding(cells.quoted(k))
            return


def read_column(items: Sequence[object]) -> tuple[UArray, Unit]:
    """In the first cell's unit, if any. Cells that are blank or are not text are missing."""
    Cells(items).refuse_booleans()
    cells = Cells([item if isinstance(item, str) else None for item in items])
    (readings,) = _read_cells(cells)
    values, u, unit = _values(cells, readings, None, math.inf)
    _check_rounding(cells, readings, values, u)
    return UArray(values, u), unit


def _cells_of(given: object, is_uncertainty: bool = False) -> Cells:
    """No cells, for a container that can hold only numbers."""
    items: Sequence[object] = []
    if isinstance(given, list | tuple):
        items = given
    elif isinstance(given, np.ndarray | pd.Series | pd.Index | ExtensionArray) and given.ndim == 1:
        is_numeric = hasattr(given.dtype, "units") or given.dtype.name == "uncertain"
        if given.dtype.kind in "OUTb" and not is_numeric:
            items = given.tolist()
    return Cells(items, given, is_uncertainty)


def _is_text(cells: Cells, is_alone: bool = False) -> bool:
    """A column with no `u` beside it is text even if none of its cells is filled."""
    if any(issubclass(kind, str) for kind in set(map(type, cells.items))):
        return not holds_uncertain(cells.items)
    is_listed = bool(cells.items) or (
        isinstance(cells.source, list | pd.Series) and not len(cells.source)
    )
    return is_alone and is_listed and all(pd.isna(item) is True for item in cells.items)


def read_text(
    values: object, u: object, options: Mapping[str, object]
) -> tuple[object, object] | None:
    """The arguments of `column` as numbers for `normal`, or None if neither is text."""
    cells, u_cells = _cells_of(values), _cells_of([u] if isinstance(u, str) else u, True)
    if not set(map(type, cells.items)) <= {bool, np.bool_}:  # a mask may stand for 0 and 1
        cells.refuse_booleans()
    u_cells.refuse_booleans()
    is_alone = u is None and options.get("rel") is None
    values_are_text, u_is_text = _is_text(cells, is_alone), _is_text(u_cells)
    if not (values_are_text or u_is_text):
        return None
    aligned(value=values, u=u)  # it refuses rows that do not pair up
    unit = units.as_unit(options.get("unit"))
    dof = checks.reals("dof", options.get("dof", math.inf))
    try:
        readings, u_readings = _read_cells(
            cells if values_are_text else Cells([]), u_cells if u_is_text else Cells([])
        )
    except ValueError:
        words = "".join(item for item in cells.items if isinstance(item, str))
        if is_alone or u_is_text or any(map(str.isdigit, words)):
            raise
        return None  # numbers with a word among them, which `normal` refuses as a TypeError
    if not is_alone:
        _refuse_own_uncertainties(cells, readings, unit)
    if values_are_text:
        numbers, spread, unit = _values(cells, readings, unit, dof)
    else:
        numbers, unit = value_and_unit("values", values, options.get("unit"))
    if u_is_text:
        if len(u_cells.items) == 1:
            u_readings = dict.fromkeys(range(numbers.size), u_readings[0]) if u_readings else {}
            u_cells = Cells([*u_cells.items] * numbers.size, None, True)
        if numbers.shape != (len(u_cells.items),):
            raise ValueError(
                f"u has {len(u_cells.items)} rows, and the values have the shape {numbers.shape}"
            )
        spread = _uncertainties(u_cells, u_readings, numbers, unit, dof)
    if is_alone or u_is_text:
        _check_rounding(cells, readings, numbers, spread)
        u = spread
    return units.attach(numbers, unit), u


def _refuse_own_uncertainties(cells: Cells, readings: dict[int, Reading], unit: Unit) -> None:
    """Values beside a separate `u` must be bare, and leave no question of the unit of `u`."""
    first = min(readings, default=0)
    for k, reading in readings.items():
        if reading.written.u:
            raise ValueError(
                f"{cells.quoted(k)} has an uncertainty of its own: leave out u and rel"
            )
        if unit is None and reading.unit not in ("", readings[first].unit):
            raise ValueError(
                f"{cells.quoted(first)} and {cells.quoted(k)} differ in their units: give unit=, "
                "which is then that of a plain u"
            )
