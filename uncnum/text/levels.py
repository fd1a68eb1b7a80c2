"""The end of a text that says how wide its ± is: (95 %), (95% CI), k = 2 or (2σ)."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import NamedTuple

from .numerals import two_readings
from .rounding import last_place, shift

_NUMBER = r"\d+(?:[.,]\d+)?"
_CONFIDENCE = (
    r"(?:(?-i:C\.? ?[IL]\.?|ci)|(?:confidence|coverage)(?: interval| level| probability)?)"
)
_FACTOR = rf"k ?[=≈] ?{_NUMBER}"
_SIGMAS = rf"(?:{_NUMBER} ?-?)?(?:σ|sigma|s\.?d\.?|s\.?e\.?m?\.?)"
_NAMED = rf"(?:{_NUMBER} ?% ?{_CONFIDENCE}|(?:{_CONFIDENCE}|p ?=) ?{_NUMBER} ?%)"
_ITEM = (
    rf"(?:{_FACTOR}|(?:mean ?(?:±|\+/-) ?)?{_SIGMAS}|p ?= ?0[.,]\d+(?! ?%)"
    rf"|(?:approx\.? |[≈~] ?)?(?:{_NAMED}|{_NUMBER} ?%))"
)
_ITEMS = rf"{_ITEM}(?:[,;] ?{_ITEM})?"
_LEVEL = re.compile(
    rf"(?:,? ?[(\[] ?({_ITEMS}) ?[)\]]|(?:[,;]|,? at) ({_ITEMS})"
    rf"|(?:[,;] ?| )({_FACTOR}(?:[,;] {_ITEM})?)| ({_NAMED}|(?-i:SD|SEM?)))$",
    re.IGNORECASE,
)
_BEFORE_A_UNIT = re.compile(rf"(.*\d\)?) ?(\((?:{_FACTOR}|{_SIGMAS})\)) (\S.*)", re.IGNORECASE)
_LEVELS = "50 68 68.3 68.27 75 80 85 90 95 95.4 95.45 95.5 97.5 98 99 99.5 99.7 99.73 99.9"
_CUSTOMARY = frozenset(map(Decimal, _LEVELS.split()))
_ONE_DIGIT = 1.5  # the factor by which rounding to one digit may change an uncertainty


class Level(NamedTuple):
    p: float | None = None  # the ± is an expanded uncertainty at this coverage probability
    k: float | None = None  # or with this coverage factor


def cut_level(text: str) -> tuple[str, str]:
    """The text before the statement of a level, and that statement."""
    if moved := _BEFORE_A_UNIT.fullmatch(text):  # 1.5 ± 0.1 (2σ) Ma
        text = f"{moved[1]} {moved[3]} {moved[2]}"
    found = _LEVEL.search(text)
    if found is None:
        return text, ""
    return text[: found.start()], next(filter(None, found.groups()))


def _first_number(text: str) -> Decimal:
    found = re.search(_NUMBER, text)
    return Decimal(found[0].replace(",", ".") if found else 1)


def read_level(statement: str, relative_u: float | None) -> Level:
    """`relative_u` is the text's own ± over its value, which a bare percentage may repeat.

    It is None where the two are in different units.
    """
    if factor := re.search(rf"{_FACTOR}(?![\d.,]* ?%)|{_SIGMAS}(?!\w)", statement, re.IGNORECASE):
        return Level(k=float(_first_number(factor[0])))
    percent = shift(_first_number(statement), 0 if "%" in statement else 2)
    if is_bare_percentage(statement) and _restates_u(statement, percent, relative_u):
        return Level()
    if not 50 <= percent < 100:
        raise ValueError(
            f"a coverage probability lies between 50 and 100 %, and {percent} % does not"
        )
    return Level(p=float(shift(percent, -2)))


def is_bare_percentage(statement: str) -> bool:
    return bool(re.fullmatch(rf"{_NUMBER} ?%", statement))


def may_be_relative(stated: float, relative_u: float) -> bool:
    """Could the stated share be this one, rounded?"""
    return relative_u / _ONE_DIGIT <= stated <= relative_u * _ONE_DIGIT


def _restates_u(statement: str, percent: Decimal, relative_u: float | None) -> bool:
    """Reports of fits write the relative uncertainty where certificates write the coverage."""
    if relative_u is None:
        return percent < 50
    stated, actual, half_digit = float(percent), 100 * relative_u, 10.0 ** last_place(percent) / 2
    agrees = math.isclose(stated, actual, rel_tol=0.01, abs_tol=half_digit)
    is_near = agrees or may_be_relative(stated, actual)
    may_be_coverage = 50 <= percent < 100
    if percent in _CUSTOMARY:
        as_we_print_it = percent >= 90 and statement.endswith(" %")
        if as_we_print_it or not agrees:
            return False
    elif agrees or (is_near and not may_be_coverage):
        return True
    elif may_be_coverage and not is_near:
        return False
    raise two_readings(
        f"a coverage probability of {percent} %",
        f"a relative uncertainty of {percent} %",
        f"write ({percent} % CI) for the first, and leave it out for the second",
    )
