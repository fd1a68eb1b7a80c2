"""A column of text cells, read as one block of inputs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import units
from ..array.uarray import UArray
from ..measurement.parse import coverage_divisor, parse
from ..operands import strip
from ..text.reading import Reading, read
from ..units import Unit


def _readings(text: str) -> dict[str, Reading]:
    """The cell under each decimal mark that suits it. With no mark in it, the key is ""."""
    found: dict[str, Reading] = {}
    for mark in ".," if "," in text or "." in text else [""]:
        try:
            found[mark] = read(text, mark or None)
        except ValueError:
            continue
    return found or {"": read(text)}  # which raises, and says why


def _choose(text: str, found: dict[str, Reading], settled: set[str]) -> Reading:
    """A cell such as 1,234 follows the decimal mark of the column's other cells."""
    if len(found) == 1:
        return next(iter(found.values()))
    if "," in text and len(settled) == 1:
        return found[next(iter(settled))]
    if "," not in text and "," not in settled:
        return found["."]
    raise ValueError(
        f"{text!r} may have a decimal mark or a thousands separator: read the column as text, "
        "and map un.parse over it with decimal=',' or decimal='.'"
    )


def read_column(cells: Sequence[object]) -> tuple[UArray, Unit]:
    """In the first cell's unit, if any. Cells that are blank or are not text are missing."""
    texts = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str) and cell.strip()}
    values, u = np.full(len(cells), np.nan), np.zeros(len(cells))
    row, names = 0, {}
    try:
        candidates = {}
        for row, text in texts.items():
            candidates[row] = _readings(text)
        settled = {mark for found in candidates.values() if len(found) == 1 for mark in found} - {
            ""
        }
        for row, found in candidates.items():
            reading = _choose(texts[row], found, settled)
            if reading.unit or reading.u_unit:
                names[row] = reading.unit
                if reading.u_unit not in ("", reading.unit) or reading.relative:
                    one = strip(parse(texts[row], decimal=next(iter(found)) or None))[0]
                    reading = Reading(one.value, one.u)
            values[row] = reading.value
            u[row] = (
                reading.u
                * (abs(reading.value) if reading.relative else 1)
                / coverage_divisor(reading)
            )
        unit = None
        for name in dict.fromkeys(names.values()):
            rows = [k for k, own in names.items() if own == name]
            row, own = rows[0], strip(parse(f"1 {name}"))[1]
            unit = own if unit is None else unit
            u[rows] = units.convert_difference("u", u[rows], own, unit, values[rows])
            values[rows] = units.convert("the cell", values[rows], own, unit)
        for row in sorted(texts.keys() - names.keys()) if names else ():
            if not np.isnan(values[row]):
                raise ValueError(f"{texts[row]!r} has no unit, where other cells are in {unit}")
    except (ValueError, TypeError) as error:
        raise ValueError(f"row {row}: {error}") from None
    return UArray(values, u), unit
