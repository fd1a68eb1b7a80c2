"""The cells of one column, read under one convention that is chosen from all of them.

A cell with one possible reading is evidence of the convention. A cell with two follows that
evidence, and is refused if the evidence is missing or contradictory. Each message names the rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from statistics import median
from typing import NamedTuple

from .levels import may_be_relative
from .numerals import MalformedNumber, suits
from .reading import Reading, Written, read, read_uncertainty

_NAMES = {".": "point", ",": "comma"}
_SAY_THE_MARK = "read the column as text, and map un.parse over it with decimal=',' or decimal='.'"
# Uncertainties in one column seldom differ by more, so a reading beyond it is not the one meant.
_WIDEST_RATIO = 100


class Cell(NamedTuple):
    text: str
    is_uncertainty: bool = False  # it comes from a column of uncertainties alone

    def read(self, mark: str) -> Reading:
        return (read_uncertainty if self.is_uncertainty else read)(self.text, mark)


class Column(NamedTuple):
    readings: dict[Cell, Reading]
    warnings: list[str]


class _Candidates(NamedTuple):
    """What a cell gives under each decimal mark that suits its digits."""

    outcomes: dict[str, Reading | ValueError]  # the key is "" where the digits have no mark
    separators: frozenset[str]  # the points and commas among its digits
    written: Written


def read_together(cells: Iterable[Cell], row_of: Callable[[Cell], str]) -> Column:
    """`row_of` names the first row that holds a cell."""

    def name(cell: Cell) -> str:
        return f"{row_of(cell)} ({cell.text!r})"

    candidates = {cell: _candidates(cell, row_of) for cell in dict.fromkeys(cells)}
    evidence: dict[str, list[Cell]] = {}
    for cell, (outcomes, separators, _) in candidates.items():
        if separators and len(outcomes) == 1:
            evidence.setdefault(next(iter(outcomes)), []).append(cell)
    undecided = [cell for cell, found in candidates.items() if len(found.outcomes) > 1]
    mark = _decimal_mark(undecided, evidence, candidates, name)
    readings = {}
    for cell, (outcomes, _, _) in candidates.items():
        outcome = outcomes[mark] if mark in outcomes else next(iter(outcomes.values()))
        if isinstance(outcome, ValueError):
            raise ValueError(f"{row_of(cell)}: {outcome}")
        readings[cell] = outcome
    _check_percentages(readings, name)
    warnings = list(_check_brackets(readings, name))
    if undecided and not evidence:
        warnings += _check_points(undecided, readings, name)
    dotted = [cell for cell in evidence.get(",", ()) if "." in candidates[cell].separators]
    if dotted and not any(_groups_with_points(readings[cell].written) for cell in dotted):
        warnings.append(
            f"{name(dotted[0])} has a decimal comma, so its point is read as a thousands "
            f"separator, which no other cell confirms. Correct the cell, or {_SAY_THE_MARK}"
        )
    return Column(readings, warnings)


def _candidates(cell: Cell, row_of: Callable[[Cell], str]) -> _Candidates:
    """Only malformed digits rule a mark out. A cell's other faults are no evidence for a mark."""
    outcomes: dict[str, Reading | ValueError] = {}
    for mark in ".," if "," in cell.text or "." in cell.text else ".":
        try:
            outcomes[mark] = found = cell.read(mark)
            if any("." in digits and not suits(digits, ",") for digits in found.written[:2]):
                break  # as for most cells, which need not be read twice
        except MalformedNumber as error:
            if mark == ".":
                malformed = error
        except ValueError as error:
            outcomes[mark] = error
    reading = next((x for x in outcomes.values() if isinstance(x, Reading)), None)
    if reading is None:
        raise ValueError(
            f"{row_of(cell)}: {next(iter(outcomes.values())) if outcomes else malformed}"
        )
    separators = frozenset(".,").intersection(reading.written.value + reading.written.u)
    return _Candidates(outcomes if separators else {"": reading}, separators, reading.written)


def _groups_with_points(written: Written) -> bool:
    """As 1.234.567 and 1.234,5 do beyond question, and 1.234 ± 0,5 does not."""
    return any("." in digits and not suits(digits, ".") for digits in written[:2])


def _decimal_mark(
    undecided: list[Cell],
    evidence: dict[str, list[Cell]],
    candidates: dict[Cell, _Candidates],
    name: Callable[[Cell], str],
) -> str:
    """For cells such as 1,234 and 1.234. With no evidence, a point is a decimal point."""
    reason = ", but ".join(
        f"{name(cells[0])} shows that the decimal mark is a {_NAMES[mark]}"
        for mark, cells in evidence.items()
    )
    if len(evidence) == 2:
        ambiguous = undecided
    elif not evidence:
        ambiguous = [cell for cell in undecided if "," in candidates[cell].separators]
        reason = "no other cell shows which"
    elif "," in evidence:
        # A lone point may be a slip of the hand, unless other cells group their digits with it.
        # Before a power of ten, as in 6.674e-11, it hardly ever groups them.
        groups = any(_groups_with_points(candidates[cell].written) for cell in evidence[","])
        ambiguous = [
            cell
            for cell in undecided
            if "," not in candidates[cell].separators
            and (candidates[cell].written.has_power or not groups)
        ]
    else:
        ambiguous = []
    if ambiguous:
        raise ValueError(
            f"{name(ambiguous[0])} may have a decimal mark or a thousands separator; {reason}. "
            f"Correct the cells, or {_SAY_THE_MARK}"
        )
    return next(iter(evidence), ".")


def _check_points(
    undecided: list[Cell], readings: dict[Cell, Reading], name: Callable[[Cell], str]
) -> Iterator[str]:
    """Every point has three digits after it. Do whole numbers suggest that it groups digits?"""
    sizes = {
        cell: reading.u if cell.is_uncertainty else abs(reading.value)
        for cell, reading in readings.items()
    }
    first = min(undecided, key=sizes.__getitem__)
    numbers = (digits for reading in readings.values() for digits in reading.written[:2])
    if any(digits.isdigit() and len(digits) > 3 for digits in numbers):  # 1234 is not grouped
        return
    if any(
        readings[cell].written.has_power or readings[cell].written.brackets == "digits"
        for cell in undecided
    ):
        return  # 6.674e-11 and 1.234(5) are the usual ways to write decimals
    for cell, reading in readings.items():
        value, u = reading.written[:2]
        is_absolute = reading.u_unit in ("", reading.unit) and not (
            reading.relative or reading.written.brackets
        )
        # In 1.234 ± 12, the decimals would be far finer than the uncertainty.
        is_coarse = (
            "." in value and is_absolute and u.isdigit() and reading.u >= min(10, sizes[cell])
        )
        # On a logarithmic scale, 987 is nearer to 1234 than to 1.234.
        is_near = (
            (value or u).isdigit()
            and (cell.is_uncertainty, reading.unit) == (first.is_uncertainty, readings[first].unit)
            and sizes[cell] >= max(100, math.sqrt(1000) * sizes[first])
        )
        if is_coarse or is_near:
            yield (
                f"the column's points are read as decimal points, as in "
                f"{name(cell if is_coarse else first)}, but each has three digits after it, and "
                f"the whole number in {name(cell)} suggests that they separate thousands. To say "
                f"which, {_SAY_THE_MARK}"
            )
            return


def _spans_the_mark(written: Written) -> bool:
    return 1 <= written.in_brackets < 10 and written.places <= 1


def _check_brackets(readings: dict[Cell, Reading], name: Callable[[Cell], str]) -> Iterator[str]:
    """Beside 70.9 (12.9), the 13 of 68.2 (13) may be 13, and not the last digits, 1.3.

    Only one convention has both forms: the concise one that writes a decimal mark exactly when
    the uncertainty's two digits lie on both sides of it, as in 68.2(9) and 70.9(1.2).
    """
    bracketed = {cell: x for cell, x in readings.items() if x.written.brackets and x.u}
    whole = {cell: x for cell, x in bracketed.items() if x.written.brackets == "number"}
    if not whole:
        return
    stated = [x.written.in_brackets for x in whole.values()]
    typical, largest = median(stated), max(stated)
    places = {x.written.places for x in whole.values()}
    misfit = next((cell for cell, x in whole.items() if not _spans_the_mark(x.written)), None)
    warning = ""
    for cell, reading in bracketed.items():
        written = reading.written
        as_number, as_digits = written.in_brackets, written.in_brackets / 10**written.places
        if cell in whole or not written.places or as_number > _WIDEST_RATIO * largest:
            continue
        is_nearer = written.places in places and as_number * as_digits < typical**2
        is_contradiction = misfit is not None or as_digits >= 1
        if not (is_contradiction or (not warning and (written.is_spaced or is_nearer))):
            continue
        message = (
            f"the brackets in {name(cell)} may hold the value's last digits or the whole "
            f"uncertainty, as those in {name(misfit or next(iter(whole)))} do"
        )
        remedy = "Write the column in one notation, such as 68.2 ± 1.3"
        if is_contradiction:
            raise ValueError(f"{message}. {remedy}")
        warning = f"{message}. They are read as last digits. {remedy}"
    if warning:
        yield warning


def _check_percentages(readings: dict[Cell, Reading], name: Callable[[Cell], str]) -> None:
    """Beside 2.50 ± 0.03 (1.2 %), the end of 1.0 ± 0.9 (90 %) is no coverage probability."""
    stated = {cell: x for cell, x in readings.items() if x.written.ends_in_percentage}
    relative = next((cell for cell, x in stated.items() if x.level.p is None), None)
    for cell, x in stated.items():
        if relative and x.level.p and may_be_relative(x.level.p, x.share):
            raise ValueError(
                f"the percentage in {name(cell)} may be a coverage probability, or the relative "
                f"uncertainty, as that in {name(relative)} is. Write (95 % CI) for the first, "
                "and leave it out for the second"
            )
