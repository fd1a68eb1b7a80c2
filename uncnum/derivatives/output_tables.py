"""Tables with a row for each of a model's outputs."""

from __future__ import annotations

from dataclasses import dataclass, field

from .. import units
from ..aliases import Floats
from ..measurement.cells import cell, digits_for
from ..operands import plain_result
from ..text.table import Report, Table
from .pytree import Layout

MOST_SHOWN = 12


@dataclass(frozen=True, repr=False)
class Summarised(Report):
    """A result whose table was made with it."""

    _summary: Table = field(compare=False, kw_only=True)

    def _table(self) -> Table:
        return self._summary


def level_cell(outputs: Layout, k: int, value: float, u: float) -> str:
    return cell(plain_result(value, outputs.unit_at(k)), digits_for(value, u))


def difference_cell(outputs: Layout, k: int, change: float) -> str:
    return cell(plain_result(change, units.difference(outputs.unit_at(k))))


def by_output(
    outputs: Layout, levels: dict[str, Floats], differences: dict[str, Floats], note: str = ""
) -> Table:
    """The first level and the differences, then the other levels."""
    u = next(iter(differences.values()))
    rows = []
    for k, name in enumerate(outputs.names()[:MOST_SHOWN]):
        values = [level_cell(outputs, k, column[k], u[k]) for column in levels.values()]
        changes = [difference_cell(outputs, k, column[k]) for column in differences.values()]
        rows.append([name, *values[:1], *changes, *values[1:]])
    names = list(levels)
    return Table(["", *names[:1], *differences, *names[1:]], rows, with_rest(outputs.size, note))


def with_rest(count: int, note: str) -> str:
    return f"... and {count - MOST_SHOWN:,} more\n{note}" if count > MOST_SHOWN else note
