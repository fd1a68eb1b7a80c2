"""Reading a value and its uncertainty from text. Units are cut out here and read elsewhere."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import NamedTuple

from .rounding import last_place, shift

LONGEST_TEXT = 1000


class Reading(NamedTuple):
    value: float
    u: float = 0.0
    unit: str = ""
    u_unit: str = ""  # where the uncertainty has a unit of its own
    relative: bool = False  # u is a fraction of the value
    p: float | None = None  # u is an expanded uncertainty at this coverage probability
    k: float | None = None  # or with this coverage factor


_TIDY = str.maketrans(
    dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | {"\u2019": "'", "\uff08": "(", "\uff09": ")", "\uff05": "%", "\uff0b": "+"}
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_PLUS_MINUS = re.compile(r" ?(?:±|\+ ?/ ?-|\+ ?-|\\pm) ?")

# A digit after a space belongs to the number, unless it starts a unit such as 1/s.
_DIGITS = r"[.,]?\d++(?:[.,'_]\d++| \d++(?! ?/))*+\.?"
_POWER = (
    r"(?:[eE](?P<e>[-+]?\d+)| ?(?:[x×*·⋅]|\\times) ?10 ?"
    r"(?:(?:\^|\*\*) ?[({]?(?P<caret>[-+]?\d+)[)}]?|(?P<raised>[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)))?"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<word>(?i:inf(?:inity)?|nan|∞))(?![^\W\d])|(?P<digits>{_DIGITS}))"
    rf"(?: ?\( ?(?P<concise>{_DIGITS}) ?\))?{_POWER} ?(?P<unit>.*)"
)
_AFTER_BRACKET = re.compile(rf"(?: (?=[eE][-+]?\d))?{_POWER} ?(?P<unit>.*)")
_COVERAGE = re.compile(r" ?\((?:(?P<p>\d+(?:[.,]\d+)?) ?%|k ?= ?(?P<k>\d+(?:[.,]\d+)?))\)$")
_RATIOS = {"%": -2, "percent": -2, "‰": -3, "permille": -3, "ppm": -6, "ppb": -9}


def read(text: str, decimal: str | None = None) -> Reading:
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"the text has {len(text):,} characters; the limit is {LONGEST_TEXT:,}")
    tidy = " ".join(text.translate(_TIDY).split())
    if not tidy:
        raise ValueError("the text is empty: expected something like '7.5 ± 0.2'")
    coverage = _COVERAGE.search(tidy)
    if not (_PLUS_MINUS.search(tidy) or _has_concise(tidy)):
        coverage = None  # in "10 (5 %)" the brackets are no coverage probability
    try:
        reading = _read(tidy[: coverage.start()] if coverage else tidy, decimal)
    except ValueError as error:
        raise ValueError(f"cannot read {text!r}: {error}") from None
    if coverage is None:
        return reading
    level = Decimal((coverage["p"] or coverage["k"]).replace(",", "."))
    if coverage["k"]:
        return reading._replace(k=float(level))
    return reading._replace(p=float(shift(level, -2)))


def _has_concise(text: str) -> bool:
    found = _NUMBER.match(text)
    return bool(found and found["concise"])


def _read(text: str, decimal: str | None) -> Reading:
    shared_power, shared_unit = 0, ""
    if text.startswith("("):
        text, rest = _cut_brackets(text)
        after = _AFTER_BRACKET.fullmatch(rest)
        assert after is not None  # the pattern takes any one line
        shared_power, shared_unit = _power(after) or 0, after["unit"]
    parts = [_number(part) for part in _PLUS_MINUS.split(text)]
    first, last = parts[0], parts[-1]
    if len(parts) + sum(bool(part["concise"]) for part in parts) > 2:
        raise ValueError("it has more than one uncertainty; read them apart and add the values")
    if shared_unit and first["unit"]:
        raise ValueError("it has a unit both inside and outside the brackets")
    spelled = [part[name] for part in parts for name in ("digits", "concise") if part[name]]
    mark = decimal or _decimal_mark(spelled)
    unit = first["unit"] or shared_unit
    value = _decimal(first, mark)
    power = (_power(first) or 0) + shared_power
    if len(parts) == 1:
        u = _concise(first["concise"], value, mark) if first["concise"] else Decimal(0)
        return Reading(_float(value, power), _float(u, power), unit)
    if last["sign"] == "-":
        raise ValueError("an uncertainty cannot be negative")
    if _power(first) is None and (last["caret"] or last["raised"]):
        raise ValueError(
            "the power of ten may belong to both numbers or to one; write (1.1 ± 0.2) × 10^3, "
            "or 1.1 ± 2e-3"
        )
    u, u_power, u_unit = _decimal(last, mark), _power(last) or 0, last["unit"]
    ratio, _, rest = u_unit.partition(" ")
    if _is_relative(unit, ratio, rest):
        fraction = _float(u, u_power + _RATIOS[ratio])
        return Reading(_float(value, power), fraction, unit or rest, relative=True)
    return Reading(_float(value, power), _float(u, u_power + shared_power), unit or u_unit, u_unit)


def _is_relative(unit: str, ratio: str, rest: str) -> bool:
    """As in "10 V ± 1 %" and "80 ± 5 %", but not "80 % ± 5 %", "400 ± 5 ppm" or "3 ± 1 % / K"."""
    if unit:
        return ratio in _RATIOS and unit not in _RATIOS and not rest
    return ratio == "%" and not rest.startswith(("/", "*", "·", "⋅", "per "))


def _cut_brackets(text: str) -> tuple[str, str]:
    depth = 0
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return text[1:position].strip(), text[position + 1 :]
    raise ValueError("a bracket is not closed")


def _number(text: str) -> re.Match[str]:
    found = _NUMBER.fullmatch(text)
    if found is None:
        raise ValueError(f"expected a number, such as '7.5 ± 0.2' or '7.5(2)', at {text!r}")
    if re.match(r"[-+] ?[\d.,]+ ?/? ?[-+]|[_^]", found["unit"]):
        raise ValueError("asymmetric uncertainties are not supported; give one ± number")
    return found


def _power(found: re.Match[str]) -> int | None:
    written = found["e"] or found["caret"] or found["raised"]
    if not written:
        return None
    power = int(written.translate(_SUPERSCRIPTS))
    if abs(power) > 2000:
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


def _decimal_mark(numbers: list[str]) -> str:
    if not any("," in number or number.count(".") > 1 for number in numbers):
        return "."
    possible = [mark for mark in ".," if all(_plain(number, mark) for number in numbers)]
    lone_point = any(number.count(".") == 1 and "," not in number for number in numbers)
    if len(possible) == 2 or (possible == [","] and lone_point):
        raise ValueError(
            "a comma or point in it may be a decimal mark or a thousands separator; "
            "say which with decimal=',' or decimal='.'"
        )
    return possible[0] if possible else "."


def _digits(digits: str, mark: str) -> Decimal:
    plain = _plain(digits, mark)
    if plain is None:
        raise ValueError(
            f"{digits!r} is not a number with {mark!r} as its decimal mark (see decimal=) and "
            "digits grouped in threes"
        )
    return Decimal(plain)


def _decimal(found: re.Match[str], mark: str) -> Decimal:
    word = found["word"]
    if word and not word.replace("∞", "inf").isascii():
        raise ValueError(f"{word!r} is not a number")
    size = Decimal(word.replace("∞", "inf")) if word else _digits(found["digits"], mark)
    return size.copy_negate() if found["sign"] == "-" else size


def _concise(digits: str, value: Decimal, mark: str) -> Decimal:
    """In 1.234(5) the brackets hold last digits; in 47.3(2.1) they hold a number."""
    u = _digits(digits, mark)
    return u if mark in digits or not value.is_finite() else shift(u, last_place(value))


def _float(number: Decimal, power: int) -> float:
    result = float(shift(number, power))
    if number.is_finite() and number and (result == 0 or math.isinf(result)):
        raise ValueError("a number in it is beyond the range of a float")
    return result
