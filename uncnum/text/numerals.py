"""One number in text: its digits, their grouping, its decimal mark and its power of ten."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from .rounding import shift

# A digit after a space belongs to the number, unless it starts 1/s or 10^3.
DIGITS = r"[.,]?\d++(?:[.,'_]\d++| \d++(?! ?/|\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]))*+\.?"
_TIMES = r" ?[x×*·⋅] ?"
POWER = (
    r"(?P<power>"
    r"(?: ?[eE]|[dD](?=\+|-\d\d))(?P<e>[-+]?\d+)"  # Fortran writes D; but 5d-1 may be per day
    rf"|{_TIMES}10 ?(?P<flat>[-+] ?\d+)"  # a superscript that was lost in pasting
    rf"|(?:{_TIMES}| )10 ?(?:(?:\^|\*\*) ?[({{]?(?P<caret>[-+]?\d+)[)}}]?"
    r"|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))"
    r")?"
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+", " ")
_LARGEST_POWER = 2000  # beyond any float, with the longest text's digits before it


class MalformedNumber(ValueError):
    """The digits do not suit the decimal mark that they were read with."""


def two_readings(
    first: str, second: str, remedy: str = "write the one that you mean"
) -> ValueError:
    return ValueError(f"it is ambiguous, and may mean {first} or {second}: {remedy}")


def power_of(found: re.Match[str]) -> int | None:
    written = found["e"] or found["flat"] or found["caret"] or found["raised"]
    if not written:
        return None
    power = int(written.translate(_SUPERSCRIPTS))
    if abs(power) > _LARGEST_POWER:
        raise ValueError("the exponent is beyond the range of a float")
    return power


def _plain(digits: str, mark: str) -> str | None:
    """The number as Python spells it, or None if it is malformed under this decimal mark."""
    whole, _, fraction = digits.partition(mark)
    separators = "[ '_.]" if mark == "," else "[ '_,]"
    grouped = rf"\d*|(?!0)\d{{1,3}}({separators})\d{{3}}(?:\1\d{{3}})*"
    if re.fullmatch(grouped, whole) and re.fullmatch(r"\d*|(?:\d{3}[ _])+\d{1,4}", fraction):
        return re.sub(r"\D", "", whole) + "." + re.sub(r"\D", "", fraction)
    return None


def suits(digits: str, mark: str) -> bool:
    """Are these digits well formed under this decimal mark?"""
    return _plain(digits, mark) is not None


def decimal_mark(numbers: Sequence[str]) -> str:
    """The one mark that suits all the numbers of a text."""
    if not any("," in number or number.count(".") > 1 for number in numbers):
        return "."
    possible = [mark for mark in ".," if all(suits(number, mark) for number in numbers)]
    lone_points = [number for number in numbers if number.count(".") == 1 and "," not in number]
    if len(possible) == 2 or (possible == [","] and lone_points):
        open_one = lone_points[0] if lone_points else next(x for x in numbers if "," in x)
        raise two_readings(
            open_one.replace(",", "."),
            re.sub("[.,]", "", open_one),
            "say which is the decimal mark with decimal=',' or decimal='.'",
        )
    return possible[0] if possible else "."


def as_decimal(digits: str, mark: str) -> Decimal:
    plain = _plain(digits, mark)
    if plain is None:
        raise MalformedNumber(
            f"{digits!r} is not a number with {mark!r} as its decimal mark (see decimal=) and "
            "digits grouped in threes"
        )
    return Decimal(plain)


def as_float(number: Decimal, power: int) -> float:
    result = float(shift(number, power))
    if number.is_finite() and number and (result == 0 or math.isinf(result)):
        raise ValueError("a number in it is beyond the range of a float")
    return result
