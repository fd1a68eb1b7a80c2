"""A value and its uncertainty as text."""

from __future__ import annotations

import math
import re
import sys
from decimal import Decimal
from typing import NamedTuple

from .encoding import printable
from .rounding import at_place, last_place, place_for, round_uncertainty, shift

MOST_DIGITS = 100
_WIDEST_GAP = 20  # orders of magnitude from value to u that a shared place can span
# An uncertainty that should cancel leaves a few ε of the value, or a power of that. Below ε³ it
# was stated so. Beyond the fourth place after those asked for, it is shown as the zero that it is.
_ROUND_OFF = (sys.float_info.epsilon**3, 16 * sys.float_info.epsilon)
_HIDDEN_PLACES = 4


class Style(NamedTuple):
    sign: str
    exponent: str
    infinity: str = "inf"
    nan: str = "nan"
    concise: bool = False
    brackets: bool = True
    raised: bool = False  # the exponent is in superscript characters

    def power(self, exponent: int) -> str:
        return self.exponent.format(str(exponent).translate(_RAISED) if self.raised else exponent)


STYLES = {
    "plain": Style(" ± ", "e{:+03d}"),
    "ascii": Style(" +/- ", "e{:+03d}"),
    "concise": Style(" ± ", "e{:+03d}", concise=True),
    "latex": Style(r" \pm ", r" \times 10^{{{}}}", r"\infty", r"\mathrm{NaN}"),
    "siunitx": Style(r" \pm ", "e{}", brackets=False),
    "html": Style(" &plusmn; ", " &times; 10<sup>{}</sup>", "&infin;", "NaN"),
}
_PRETTY = Style(" ± ", "×10{}", raised=True)
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


class Layout(NamedTuple):
    digits: int | str = 2  # of the uncertainty, unless `precision` is given
    precision: int | None = None  # as in a float's format
    notation: str = ""  # "f", "e", or "" to choose
    sign: str = ""
    grouping: str = ""
    power_of_ten: int = 0
    round_up: bool = False  # the uncertainty
    engineering: bool = False

    def rounded(self, u: Decimal) -> Decimal:
        return round_uncertainty(u, self.digits, self.round_up)


def pair(value: float, u: float, style: Style, layout: Layout, *, enclose: bool = False) -> str:
    """With `enclose`, the text is safe to put a unit after."""
    x, s = (shift(Decimal(repr(float(number))), layout.power_of_ten) for number in (value, u))
    finite = math.isfinite(value) and math.isfinite(u)
    if (
        finite
        and _is_round_off(value, u, layout)
        and s.adjusted() < _place(x, s, layout) - _HIDDEN_PLACES
    ):
        s = Decimal(0)
    if not finite or (
        _far_apart(x, s) and (layout.precision is None or not at_place(s, _place(x, s, layout)))
    ):
        return _separately(x, s, style, layout, enclose)
    x, s = _round(x, s, layout)
    exponent = _exponent(x, s, layout.notation, layout.engineering)
    suffix = ""
    if exponent is not None:
        x, s, suffix = shift(x, -exponent), shift(s, -exponent), style.power(exponent)
    shown = format(x, f"{layout.sign}z{layout.grouping}f")
    if style.concise:
        return f"{shown}({shift(s, -min(last_place(x), 0)):f}){suffix}"
    text = shown + style.sign + (format(s, f"{layout.grouping}f") if u else "0")
    return f"({text}){suffix}" if (suffix or enclose) and style.brackets else text + suffix


def _is_round_off(value: float, u: float, layout: Layout) -> bool:
    least, most = (share * abs(value) for share in _ROUND_OFF)
    return layout.precision is not None and least < u <= most


def _far_apart(x: Decimal, s: Decimal) -> bool:
    return bool(x and s and x.adjusted() - s.adjusted() > _WIDEST_GAP)


def _place(x: Decimal, s: Decimal, layout: Layout) -> int:
    """Of the last digit that the layout asks for."""
    if layout.precision is None:
        return last_place(layout.rounded(s) if s else x)
    if layout.notation == "f":
        return -layout.precision
    digits = layout.precision + 1 if layout.notation == "e" else max(layout.precision, 1)
    return place_for(max(x.copy_abs(), s) or Decimal(1), digits)


def _round(x: Decimal, s: Decimal, layout: Layout) -> tuple[Decimal, Decimal]:
    place = _place(x, s, layout)
    if layout.precision is None and s:
        s = layout.rounded(s)
    elif s and not at_place(s, place):  # it would pass for an exact value
        place = place_for(s, 1)
    return at_place(x, place), at_place(s, place)


def _exponent(x: Decimal, s: Decimal, notation: str, engineering: bool) -> int | None:
    largest = max(x.copy_abs(), s)
    leading = largest.adjusted() if largest else 0
    if engineering:
        return leading - leading % 3 or None
    padded = last_place(x) > 0 and leading >= 6  # zeros that would pass for digits
    if notation == "e" or (notation != "f" and (leading < -4 or leading >= 16 or padded)):
        return leading
    return None


def _separately(x: Decimal, s: Decimal, style: Style, layout: Layout, enclose: bool) -> str:
    """For numbers that cannot share a decimal place."""
    if x.is_nan() and s.is_finite():  # a missing reading, of which the u says nothing
        return style.nan
    if s.is_finite() and s:
        s = layout.rounded(s)
    text = style.sign.join([_alone(x, style, layout), _alone(s or Decimal(0), style, layout)])
    # pint rewrites every exponent in text that starts with a number.
    enclose = enclose or any(
        n.is_finite() and _exponent(n, Decimal(0), "", layout.engineering) for n in (x, s)
    )
    return f"({text})" if enclose and style.brackets else text


def _alone(number: Decimal, style: Style, layout: Layout) -> str:
    if number.is_nan():
        return style.nan
    if number.is_infinite():
        return "-" * number.is_signed() + style.infinity
    if (exponent := _exponent(number, Decimal(0), "", layout.engineering)) is None:
        return f"{number:f}"
    return f"{shift(number, -exponent):f}{style.power(exponent)}"


def uncertainty_alone(u: float, layout: Layout) -> str:
    """With the digits that it has beside a value."""
    s = Decimal(repr(float(u))) or Decimal(0)
    return _alone(layout.rounded(s) if s.is_finite() and s else s, STYLES["plain"], layout)


_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>^]))?(?P<sign>[-+ ]?)z?#?(?P<zeros>0?)(?P<width>\d{0,4})"
    r"(?P<grouping>[,_]?)(?:\.(?P<precision>\d{0,3}))?(?P<flags>[ueEfFgG%SPLp]{0,5})",
    re.DOTALL,
)


def by_spec(value: float, u: float, spec: str) -> str:
    """A float's format spec, with `u` to count digits of the uncertainty and `S` for 1.117(9)."""
    found = _SPEC.fullmatch(spec)
    flags = found["flags"] if found else ""
    kinds = [flag for flag in flags if flag in "eEfFgG%"]
    precision = int(found["precision"]) if found and found["precision"] else None
    if not found or len(kinds) > 1 or (precision or 0) > MOST_DIGITS:
        raise ValueError(
            f"{spec!r} is not a format for an uncertain value: use a float's, such as '.3f' or "
            f"'10.2e', '.1u' for digits of the uncertainty (at most {MOST_DIGITS}), or 'S'"
        )
    kind = "".join(kinds)
    digits = 2
    if "u" in flags and precision is not None:
        if precision == 0:
            raise ValueError(f"{spec!r} asks for no digits of uncertainty: use '.1u' or more")
        digits, precision = precision, None
    layout = Layout(
        digits,
        precision,
        {"e": "e", "f": "f", "%": "f"}.get(kind.lower(), ""),
        found["sign"],
        found["grouping"] and ",",
        2 * (kind == "%"),
    )
    style = STYLES["latex"] if "L" in flags else _PRETTY if "P" in flags else STYLES["plain"]
    style = style._replace(concise="S" in flags)
    text = pair(value, u, style, layout, enclose=kind == "%" or "p" in flags)
    if kind == "%":
        text += r"\%" if "L" in flags else "%"
    if kind.isupper() and "L" not in flags:
        text = text.upper()
    if found["grouping"] == "_":
        text = text.replace(",", "_")
    text, width = printable(text), int(found["width"] or 0)
    if found["zeros"] and not found["align"]:
        return re.sub(r"(?=\d)", "0" * (width - len(text)), text, count=1)
    return format(text, f"{found['fill'] or ' '}{found['align'] or '>'}{width}")


def complex_text(real: str, is_below: bool, imag: str, j: str = "j") -> str:
    """From the texts of the real part and of the size of the other."""

    def enclosed(text: str) -> str:
        text = text.strip()
        is_open = re.search(r"±|\+/-|\\pm|&plusmn;", text) and not text.startswith("(")
        return f"({text})" if is_open else text

    return f"{enclosed(real)} {'-' if is_below else '+'} {enclosed(imag.lstrip('+'))}{j}"


def cut_width(spec: str) -> tuple[str, str]:
    """A format's fill, alignment and width, and the rest of it."""
    found = _SPEC.fullmatch(spec)
    if not found or not found["width"]:
        return "", spec
    rest = spec[found.end("width") :]
    return f"{found['fill'] or ' '}{found['align'] or '>'}{found['width']}", found["sign"] + rest
