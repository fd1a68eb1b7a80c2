"""Reading a value and its uncertainty from text, by the grammar in docs/text.md.

Units are cut out here, and read by `units.py`. Text with two readings is refused with both.
"""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal
from typing import Literal, NamedTuple

from .levels import Level, cut_level, is_bare_percentage, read_level
from .numerals import (
    DIGITS,
    POWER,
    MalformedNumber,
    as_decimal,
    as_float,
    decimal_mark,
    power_of,
    two_readings,
)
from .rounding import last_place, shift
from .unit_names import bare_ratio

LONGEST_TEXT = 1000
_SMALL = Decimal("0.001")  # a number of C or F below this is no temperature
_SHORT_POWER = -6  # 5 ± 2e-3 is as programs write it; 35 ± 2e-9 is as likely in nanometres


class Written(NamedTuple):
    """How the text put it, which a column compares from cell to cell."""

    value: str = ""  # the digits, with their separators
    u: str = ""
    places: int = 0  # the value's decimal places
    has_power: bool = False
    brackets: Literal["", "digits", "number"] = ""  # what those of 47.3(21) or 47.3(2.1) hold
    in_brackets: float = 0.0  # 21 or 2.1
    is_spaced: bool = False  # 47.3 (21)
    is_plain_percent: bool = False  # 12.0 ± 1.5 %, with no unit and no "of reading"
    ends_in_percentage: bool = False  # (95 %), with no word to say of what


class Reading(NamedTuple):
    value: float
    u: float = 0.0
    unit: str = ""
    u_unit: str = ""  # where the uncertainty has a unit of its own
    relative: bool = False  # u is a fraction of the value
    level: Level = Level()
    is_rounded: bool = False  # no float equals the value that was written
    written: Written = Written()

    @property
    def share(self) -> float:
        """The uncertainty over the value."""
        return self.u if self.relative else self.u / abs(self.value or math.nan)


_CHARACTERS = str.maketrans(
    # Full-width forms, and units in one character. A wider NFKC would flatten superscripts.
    {
        c: unicodedata.normalize("NFKC", chr(c))
        for c in (*range(0xFF01, 0xFF5F), *range(0x3380, 0x33E0))
    }
    | dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), "")
    | dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-")
    | {ord("\u2019"): "'"}
)
_LATEX = [
    (r"\$([^$]*)\$", r"\1"),
    (r"\\[,;:! ]|(?<=\S)~", " "),
    (r"\\(?:mathrm|text|textrm) ?\{([^{}]*)\}", r"\1"),
    (r"\^\{?\\circ\}? ?", "°"),
    (r"\^\{([-+]?\d+)\}(?!_)", r"^\1"),
    (r"\\times", "×"),
    (r"\\cdot", "·"),
    (r"\\%", "%"),
    (r"\\sigma", "σ"),
    (r"\\Omega", "Ω"),
    (r"\\mu ?", "µ"),
    (r"\{,\}", ","),
]
_PLUS_MINUS = re.compile(r" ?(?:±|\+ ?/ ?-|\+ ?-|\\pm|&plusmn;) ?")
_BRACKETED_U = re.compile(rf"([^()]+?) ?\(({_PLUS_MINUS.pattern}[^()]*)\)(.*)")
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<word>(?i:inf(?:inity)?|nan|∞))(?![^\W\d])|(?P<digits>{DIGITS}))"
    rf"(?: ?\( ?(?P<concise>{DIGITS}) ?\))?{POWER}(?(concise)|(?: ?\( ?(?P<late>{DIGITS}) ?\))?)"
    r"(?P<gap> ?)(?P<unit>.*)"
)
_AFTER_BRACKET = re.compile(rf"{POWER} ?(?P<unit>.*)")
_RATIOS = {"%": -2, "percent": -2, "‰": -3, "permille": -3, "ppm": -6, "PPM": -6}
_RATIOS |= dict.fromkeys(["ppb", "mppm", "millippm"], -9)
_COARSER = 3  # powers of ten: the 2 % of 400 ppm ± 2 % is hardly meant as 20,000 ppm
_OF_THE_VALUE = re.compile(
    r"(%|‰|pp[mb]) ?\(?(?:(?:of )?(?:reading|value|rdg)|rel(?:ative)?)\.?\)?"
)
# After a percent sign, these may say of what it is: an element, a basis, a rate.
_OF_A_PERCENTAGE = r"[BCFHKNOPSTU]\d?|Mg|As|Pb|Ba|Cl|Ne|Ta|pts?|\w+(?:\^|\*\*)?[-⁻][1¹]"
_PREFIX_POWERS = {"m": -3, "µ": -6, "μ": -6, "u": -6, "n": -9}
# What may follow a number and is no unit, with what to say of it.
_NO_UNITS = [
    (
        r"^[-+] ?[\d.,]+ ?[/,]? ?[-+]|^_|^\^\{?[-+].*_|^\( ?\+.*-",
        "asymmetric uncertainties are not supported; give one ± number",
    ),
    (
        r"^(?:-|to |\.\.) ?\d",
        "it is a range or a date; give one value, and a ± for its uncertainty",
    ),
    (
        r"^[x×*·⋅] ?10\d",
        "it is ambiguous, and may mean a product or a power of ten that has lost its "
        "superscript: write × 10^3",
    ),
    (
        r"^(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])",
        "a power must be one of ten, after a number: write 1e3 or 1 × 10^3",
    ),
    (
        r"^(?:% ?|ppm )(?:of )?(?i:f\.?s|full|span|range)",
        "a share of the span needs that span: describe the instrument with un.Instrument",
    ),
    (r"^\( ?[\d.]+ ?\)", "it has more than one uncertainty; read them apart and add the values"),
    (
        r"=|\((?i:stat|sys|theo?|exp|tot|lumi|est|approx|ref)[a-z.]*\)",
        "{!r} is a remark: leave it out",
    ),
    (
        r"^(?!1 ?/ ?[^\d ])[\d½¼¾⅓⅔]|^[/:x×*] ?\d|[^\W\d] \d+(?![\d ]*/)",
        "{!r} holds a further number: give one value, in one unit",
    ),
    (r"^(?![^\W\d]|[1%‰°º˚℃℉/(\[])|[*†‡!?;]$", "{!r} cannot follow a number: leave it out"),
]


def read(text: str, decimal: str | None = None) -> Reading:
    if len(text) > LONGEST_TEXT:
        raise ValueError(f"the text has {len(text):,} characters; the limit is {LONGEST_TEXT:,}")
    tidy = tidied(text)
    if not tidy:
        raise ValueError("the text is empty: expected something like '7.5 ± 0.2'")
    try:
        body, statement = cut_level(tidy)
        reading, has_u = _read(body, decimal)
        if not statement:
            return reading
        if not has_u:
            raise ValueError(f"{statement!r} describes an uncertainty, and there is none: write ±")
        is_converted = reading.u_unit not in ("", reading.unit)
        return reading._replace(
            level=read_level(statement, None if is_converted else reading.share),
            written=reading.written._replace(ends_in_percentage=is_bare_percentage(statement)),
        )
    except ValueError as error:
        kind = MalformedNumber if isinstance(error, MalformedNumber) else ValueError
        raise kind(f"cannot read {text!r}: {error}") from None


def read_uncertainty(text: str, decimal: str | None = None) -> Reading:
    """An uncertainty with no value, such as "0.2", "± 5 %" or "3 mV (k = 2)"."""
    body, statement = cut_level(tidied(text)) if len(text) <= LONGEST_TEXT else (text, "")
    sign = _PLUS_MINUS.match(body)
    number = read(body[sign.end() :] if sign else body, decimal)
    if number.written.u or number.value < 0:
        raise ValueError(f"cannot read {text!r}: expected one uncertainty, such as '0.2' or '5 %'")
    level = read_level(statement, None) if statement else Level()
    written = Written(u=number.written.value, has_power=number.written.has_power)
    return Reading(math.nan, number.value, "", number.unit, level=level, written=written)


def beside_unit(u: Reading, unit: str) -> Reading:
    """An uncertainty from `read_uncertainty`, as it reads beside a value in this unit."""
    is_percent = u.u_unit in ("%", "percent")
    share = (-2, "") if is_percent else _share_of_value(unit, u.u_unit)
    if share is None or share[1]:
        if u.u_unit and not unit:
            raise ValueError(
                f"the uncertainty is in {u.u_unit} and the value has no unit: give unit=, or for "
                "a share of the value write '5 %' or '5 ppm of reading'"
            )
        return u
    fraction = float(shift(Decimal(repr(u.u)), share[0]))
    written = u.written._replace(is_plain_percent=is_percent)
    return u._replace(u=fraction, u_unit="", relative=True, written=written)


def tidied(text: str) -> str:
    text = text.translate(_CHARACTERS)
    if "\\" in text or "$" in text:
        for pattern, replacement in _LATEX:
            text = re.sub(pattern, replacement, text)
    return " ".join(text.split())


class _Number(NamedTuple):
    """One side of the ±."""

    found: re.Match[str]
    mantissa: Decimal
    power: int | None
    unit: str

    @property
    def bare(self) -> str:
        """As it was written, without its unit."""
        return self.found.string[: self.found.start("gap")]

    @property
    def places(self) -> int:
        return -last_place(self.mantissa) if self.mantissa.is_finite() else 0


def _read(text: str, decimal: str | None) -> tuple[Reading, bool]:
    """The reading, and whether the text states an uncertainty."""
    if moved := _BRACKETED_U.fullmatch(text):  # 432 (± 12) m
        text = f"({moved[1]}{moved[2]}){moved[3]}"
    if text.startswith("-("):
        reading, has_u = _read(text[1:], decimal)
        return reading._replace(value=-reading.value), has_u
    shared_power, shared_unit, in_brackets = 0, "", text.startswith("(")
    if in_brackets:
        text, rest = _cut_brackets(text)
        after = _AFTER_BRACKET.fullmatch(rest)
        assert after is not None  # the pattern takes any one line
        shared_power, shared_unit = power_of(after) or 0, _checked_unit(after["unit"])
    parts = [_match(part) for part in _PLUS_MINUS.split(text)]
    concise = [part["concise"] or part["late"] for part in parts if part["concise"] or part["late"]]
    if len(parts) + len(concise) > 2:
        raise ValueError("it has more than one uncertainty; read them apart and add the values")
    if shared_unit and parts[0]["unit"]:
        raise ValueError("it has a unit both inside and outside the brackets")
    if len(parts) == 1 and not concise:
        _refuse_hidden_meaning(parts[0], in_brackets)
    mark = decimal or decimal_mark([part["digits"] for part in parts if part["digits"]] + concise)
    value, *others = (_number(part, mark) for part in parts)
    for number in (value, *others):
        _refuse_bare_letters(number, is_alone=bool(others) and not (value.unit and others[0].unit))
    unit, power = value.unit or shared_unit, (value.power or 0) + shared_power
    nearest = as_float(value.mantissa, power)
    is_rounded = math.isfinite(nearest) and Decimal.from_float(nearest) != shift(
        value.mantissa, power
    )
    written = Written(value.found["digits"] or "", "", value.places, bool(power))
    reading = Reading(nearest, unit=unit, is_rounded=is_rounded, written=written)
    if concise:
        written = written._replace(
            u=concise[0],
            brackets="number" if mark in concise[0] else "digits",
            in_brackets=float(as_decimal(concise[0], mark)),
            is_spaced=" (" in value.bare,
        )
        u = _last_digits(concise[0], value.mantissa, mark)
        return reading._replace(u=as_float(u, power), written=written), True
    if not others:
        return reading, False
    spread = others[0]
    written = written._replace(u=spread.found["digits"] or spread.found["word"])
    if spread.found["sign"] == "-":
        raise ValueError("an uncertainty cannot be negative")
    if (share := _share_of_value(unit, spread.unit)) is not None:
        fraction = as_float(spread.mantissa, (spread.power or 0) + share[0])
        written = written._replace(is_plain_percent=not unit and spread.unit == "%")
        return reading._replace(
            u=fraction, unit=unit or share[1], relative=True, written=written
        ), True
    size = as_float(spread.mantissa, (spread.power or 0) + shared_power)
    if not value.unit:
        _refuse_open_power(value, spread, in_brackets, "\\pm" in text)
    return reading._replace(
        u=size, unit=unit or spread.unit, u_unit=spread.unit, written=written
    ), True


def _cut_brackets(text: str) -> tuple[str, str]:
    depth = 0
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            return text[1:position].strip(), text[position + 1 :]
    raise ValueError("a bracket is not closed")


def _match(text: str) -> re.Match[str]:
    found = _NUMBER.fullmatch(text)
    if found is None:
        if re.match(r"[<>≤≥]", text):
            raise ValueError("it is a limit, and no value: for a bound, use un.uniform")
        raise ValueError(f"expected a number, such as '7.5 ± 0.2' or '7.5(2)', at {text!r}")
    _checked_unit(found["unit"])
    return found


def _checked_unit(text: str) -> str:
    if not text:
        return text
    if any(text.count(left) != text.count(right) for left, right in ("()", "[]")):
        raise ValueError("its brackets do not pair up")
    if _PLUS_MINUS.search(text):
        raise ValueError("a ± stands after the brackets: put the value and its uncertainty inside")
    for pattern, message in _NO_UNITS:
        if re.search(pattern, text):
            raise ValueError(message.format(text))
    return text


def _number(found: re.Match[str], mark: str) -> _Number:
    word = (found["word"] or "").replace("∞", "inf")
    if not word.isascii():
        raise ValueError(f"{word!r} is not a number")
    size = Decimal(word) if word else as_decimal(found["digits"], mark)
    mantissa = size.copy_negate() if found["sign"] == "-" else size
    return _Number(found, mantissa, power_of(found), found["unit"])


def _last_digits(digits: str, value: Decimal, mark: str) -> Decimal:
    """In 1.234(5) the brackets hold last digits; in 47.3(2.1) they hold a number."""
    u = as_decimal(digits, mark)
    return u if mark in digits or not value.is_finite() else shift(u, last_place(value))


def _share_of_value(unit: str, u_unit: str) -> tuple[int, str] | None:
    """The ratio's power of ten and the unit after it, in "10 V ± 2 µV/V" or "10 ± 1 % V".

    Not in "80 % ± 5 %", "400 ± 5 ppm", "3 ± 1 % / K" or "5.0 ± 0.2 % v/v".
    """
    if stated := _OF_THE_VALUE.fullmatch(u_unit):
        return _RATIOS[stated[1]], ""
    if unit and "/" not in unit and (per := re.fullmatch(r"([mµμun])(\w+)/\2", u_unit)):
        return (_PREFIX_POWERS[per[1]], "") if bare_ratio(unit) not in _RATIOS else None
    if unit:
        own, power = _RATIOS.get(bare_ratio(unit)), _RATIOS.get(u_unit)
        if own is not None and power is not None and power - own >= _COARSER:
            raise two_readings(
                f"{u_unit} of the value",
                f"a difference in {u_unit}",
                f"write '{u_unit} of reading' for the first, and both in {unit} for the second",
            )
        return (power, "") if power is not None and own is None else None
    ratio, _, rest = u_unit.partition(" ")
    if (
        ratio != "%"
        or bare_ratio(u_unit) != u_unit
        or rest.startswith(("/", "*", "·", "⋅", "per "))
    ):
        return None
    if re.fullmatch(_OF_A_PERCENTAGE, rest):
        raise two_readings(
            f"a value in {rest}, with a relative uncertainty",
            f"a value in % {rest}",
            f"put {rest} before the ±, or the numbers in brackets",
        )
    return _RATIOS[ratio], rest


def _refuse_hidden_meaning(found: re.Match[str], in_brackets: bool) -> None:
    """A number with no ± may still say more than it seems to."""
    digits = found["digits"] or ""
    if in_brackets and digits and not found["sign"]:
        raise two_readings(digits, f"-{digits}, as accounts write it")
    if spaced := re.fullmatch(r"(\S+) (\d\d?)", digits):
        value, last = spaced.groups()
        raise two_readings(
            f"{value}{last}, with its digits grouped",
            f"{value}({last}), as nuclear tables write it",
        )


def _refuse_bare_letters(number: _Number, is_alone: bool) -> None:
    """Letters that are units to pint, but that tables and circuit diagrams use otherwise.

    `is_alone` says that there is a ±, and that its other side has no unit.
    """
    letters, is_attached = number.unit, not number.found["gap"]
    is_concise = bool(number.found["concise"] or number.found["late"])
    if is_concise and not is_attached:
        return
    footnote = r"a?b?c?d?e?" if is_attached else r"(?!c?d)a?b?c?d?|\([a-d]\)" if is_alone else ""
    if letters and re.fullmatch(footnote, letters):
        other = "a footnote's mark"
    elif is_attached and re.fullmatch(r"[MGu]|[A-LN-Za-ln-z]\d+|M\d+|d-\d|D-\d", letters):
        other = "a multiplier or a part of the number"
    elif letters in ("C", "F") and number.power is None and not 0 < abs(number.mantissa) < _SMALL:
        other = f"°{letters}"
    else:
        return
    raise two_readings(
        f"the unit {letters}", other, f"for the unit, write it as in (5.0 ± 0.2) {letters}"
    )


def _refuse_open_power(value: _Number, u: _Number, in_brackets: bool, is_latex: bool) -> None:
    """A power of ten on one side of the ± may be meant for both, as siunitx takes it."""
    if (value.power is None) == (u.power is None) or not (value.power or u.power):
        return
    if not (value.mantissa.is_finite() and u.mantissa.is_finite() and u.mantissa):
        return
    raised = value if u.power is None else u
    is_repr = all(repr(float(shift(x.mantissa, x.power or 0))) == x.bare for x in (value, u))
    is_printed = in_brackets and re.fullmatch(r"-?[1-9](?:\.\d+)?e[-+]\d\d+", raised.bare)
    if ((is_repr and not u.unit) or is_printed) and not is_latex:
        return
    size, spread = (abs(shift(x.mantissa, x.power or 0)) for x in (value, u))
    could_be_shared = u.mantissa < abs(value.mantissa)
    if raised is value:  # apart, u would exceed the value, or be finer than its digits
        is_finer = value.places > 0 and spread < shift(
            Decimal(1), (value.power or 0) - value.places
        )
        is_open = could_be_shared and (spread > size or is_finer)
    elif is_latex or u.mantissa < 1 or not re.fullmatch(r"[eEdD].*", u.found["power"]):
        is_open = True  # no one writes a number of its own so
    else:
        least_power = _SHORT_POWER if could_be_shared else -math.inf
        is_short = u.mantissa < 10 and u.places == 0 and least_power < (u.power or 0) < 0
        is_aligned = u.places == value.places and u.mantissa < 3 * abs(value.mantissa)
        is_open = (could_be_shared and spread > size) or (is_aligned and not is_short)
    if is_open:
        both = f"({value.mantissa:f} ± {u.mantissa:f})e{raised.power}"
        one = " ± ".join(f"{x.mantissa:f}e{x.power or 0}" for x in (value, u))
        raise two_readings(
            both, one, "write the one that you mean, to say whose the power of ten is"
        )
