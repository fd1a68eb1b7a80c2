"""Cutting the text of a complex value into texts of real ones."""

from __future__ import annotations

import re
from typing import NamedTuple

from .numerals import two_readings
from .reading import LONGEST_TEXT, Reading, read, tidied

_J = r"(?:\\mathrm\{[ij]\}|[ij])"
_LOOKS_COMPLEX = re.compile(
    rf"[\d).⁰¹²³⁴-⁹}}](?:{_J})(?![^\W\d])|[-+].*[\d)] {_J}(?![^\W\d])|(?<![^\W\d]){_J} ?[\d(]"
)
# A sign that parts the two, and is neither an exponent's nor half of a plus-minus.
_SIGN = re.compile(r"(?<=[\d).\w⁰¹²³⁴-⁹}])(?<!\d[eE])(?<!\)[eE]) ?([-+])(?! ?/? ?-) ?")
_AFTER = re.compile(rf"(?P<number>.*?[\d).⁰¹²³⁴-⁹}}fn∞]) ?[*·]? ?{_J}(?![^\W\d]) ?(?P<rest>.*)")
_BEFORE = re.compile(
    rf"{_J} ?[*·]? ?(?P<number>(?:\(.*\)|[\d.,]+(?:\([\d.,]+\))?)(?:[eE][-+]?\d+)?) ?(?P<rest>.*)"
)
_PLUS_MINUS = re.compile(r"(?:±|\+ ?/? ?-|\\pm|&plusmn;) ?")
_POWER = re.compile(r"[eE] ?[-+]?\d|[x×*·⋅] ?10")
_EXAMPLE = "write (3 ± 0.1) + (4 ± 0.2)j, or (3 + 4j) ± 0.1"


class ComplexReading(NamedTuple):
    value: complex
    u: complex
    unit: str
    is_rounded: bool = False  # as in a Reading, of either part


def read_complex(text: str, decimal: str | None) -> ComplexReading | None:
    """None for text with no j."""
    if len(text) > LONGEST_TEXT or not _LOOKS_COMPLEX.search(tidy := tidied(text)):
        return None
    try:
        found = _read(tidy, decimal)
        if _POWER.match(found.unit):
            raise two_readings("a power of ten for both parts", "one for the last number", _EXAMPLE)
        return found
    except ValueError as error:
        raise ValueError(f"cannot read {text[:200]!r} as a complex value: {error}") from None


def _read(text: str, decimal: str | None) -> ComplexReading:
    end = _closing(text) if text.startswith("(") else 0
    if not (end and _LOOKS_COMPLEX.search(text[:end])):
        found = _of_two_parts(text, decimal)
        if _PLUS_MINUS.match(found.unit):
            raise two_readings("an uncertainty of both parts", "one of the second alone", _EXAMPLE)
        return found
    found, rest = _read(text[1:end].strip(), decimal), text[end + 1 :].strip()
    if found.unit:
        raise ValueError(f"{found.unit!r} is in the way; put one unit at the end")
    if not (sign := _PLUS_MINUS.match(rest)):
        scale = read(f"(1 ± 1){rest}") if _POWER.match(rest) else Reading(1.0, unit=rest)
        return found._replace(
            value=found.value * scale.value, u=found.u * scale.value, unit=scale.unit
        )
    if found.u:
        raise ValueError(f"it has two uncertainties; {_EXAMPLE}")
    rest = rest[sign.end() :]
    if _LOOKS_COMPLEX.search(rest):
        spread = _read(rest, decimal)
        return found._replace(u=spread.value, unit=spread.unit)
    both = read(rest, decimal)
    if both.u or both.unit in ("%", "ppm"):
        raise ValueError(f"its uncertainty must be one number, in the value's unit; {_EXAMPLE}")
    return found._replace(u=complex(both.value, both.value), unit=both.unit)


def _closing(text: str) -> int:
    depth = 0
    for place, letter in enumerate(text):
        depth += (letter == "(") - (letter == ")")
        if not depth:
            return place
    raise ValueError("a bracket is not closed")


def _of_two_parts(text: str, decimal: str | None) -> ComplexReading:
    outside = (
        m
        for m in _SIGN.finditer(text)
        if text.count("(", 0, m.start()) == text.count(")", 0, m.start())
    )
    cut = next((m for m in outside if _LOOKS_COMPLEX.search("+" + text[m.end() :])), None)
    if cut:
        first, sign, second = text[: cut.start()], cut[1], text[cut.end() :]
    else:
        first, sign, second = "0", text[:1] * (text[:1] in "+-"), text.lstrip("+- ")
    if not (found := _BEFORE.fullmatch(second) or _AFTER.fullmatch(second)) or re.match(
        r"[-+] ?[\d(]", found["rest"]
    ):
        raise ValueError(f"the part with the j must come second; {_EXAMPLE}")
    if not found["number"].startswith("(") and _PLUS_MINUS.search(found["number"]):
        raise two_readings("a j on the uncertainty", "one on the whole part", _EXAMPLE)
    real, imag = _part(first, decimal), _part(found["number"], decimal)
    value = complex(real.value, -imag.value if sign == "-" else imag.value)
    return ComplexReading(
        value, complex(real.u, imag.u), found["rest"], real.is_rounded or imag.is_rounded
    )


def _part(text: str, decimal: str | None) -> Reading:
    part = read(text, decimal)
    if part.unit or part.u_unit or any(part.level):
        raise ValueError(f"the part {text!r} must be a bare number; put one unit at the end")
    return part._replace(u=part.u * abs(part.value)) if part.relative else part
