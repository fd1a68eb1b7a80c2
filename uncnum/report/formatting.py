"""Results as text for a report, with their units and coverage."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import units
from ..array.uarray import UArray
from ..core import checks
from ..interop.containers import holds_complex
from ..operands import asarray, strip, uncertain
from ..scalar.value import UValue
from ..text import render
from ..text.encoding import printable
from .coverage import expanded

if TYPE_CHECKING:
    from ..complexes.scalar import UComplex


class Options(NamedTuple):
    """Those of `format_value`."""

    digits: int | str = 2
    style: str = "plain"
    p: float | None = None
    k: float | None = None
    round_up: bool = False
    decimal: str = "."
    engineering: bool = False


_DEFAULTS = Options()


def format_value(
    y: object,
    *,
    digits: int | str = 2,
    style: str = "plain",
    p: float | None = None,
    k: float | None = None,
    round_up: bool = False,
    decimal: str = ".",
    engineering: bool = False,
) -> str:
    """A result as text for a report, with `digits` significant digits of uncertainty.

    `digits` may be "pdg". `style` is "plain", "ascii", "concise", "latex", "siunitx" or "html".
    With a coverage probability `p` or a coverage factor `k`, the expanded uncertainty is shown.
    `round_up` never rounds the uncertainty down. `decimal` is "." or ",". With `engineering`,
    powers of ten are multiples of 3.

    >>> un.format_value(un.normal(223.4, 11.6, unit="N/cm**2"), p=0.95)
    '(223 ± 23) N/cm² (95 %)'
    >>> un.format_value(un.normal(22.34, 1.16, unit="V"), k=2, round_up=True, decimal=",")
    '(22,3 ± 2,4) V (k = 2)'
    """
    return printable(value_text(y, Options(digits, style, p, k, round_up, decimal, engineering)))


def value_text(y: Any, options: Options = _DEFAULTS) -> str:
    """For a document, whose characters must not depend on what standard output can encode."""
    digits, style, p, k, round_up, decimal, engineering = options
    checks.one_of("style", style, tuple(render.STYLES))
    checks.one_of("decimal", decimal, (".", ","))
    if isinstance(digits, str):
        checks.one_of("digits, if not a number,", digits, ("pdg",))
    else:
        digits = checks.count("digits", digits, 1, render.MOST_DIGITS)
    is_standard = p is None and k is None
    if is_standard and holds_complex(y):
        x, unit = strip(asarray(y))
        x, style = x[()] if not x.ndim else x, "latex" if style == "siunitx" else style
    else:
        x, unit = uncertain(y, "y")
    layout = render.Layout(digits, round_up=round_up, engineering=engineering)
    symbol, is_latex = units.symbol(unit, style), style in ("latex", "siunitx")
    mark = decimal_mark(decimal, is_latex)

    def show(element: UValue | UComplex, enclose: bool = False) -> str:
        if not isinstance(element, UValue):
            text = element._text(show, r"\mathrm{j}" if style == "latex" else "j")
            return f"({text})" if enclose else text
        u = element.u if is_standard else expanded(element, p, k=k).U
        text = render.pair(element.value, u, render.STYLES[style], layout, enclose=enclose)
        return text if style == "siunitx" else text.replace(".", mark)

    if isinstance(x, UArray):
        separator = "; " if decimal == "," else ", "
        text = x._text(lambda element: _with_unit(show(element), "", style, mark), "", separator)
        text = _with_unit(text, symbol, "latex" if style == "siunitx" else style, mark)
    else:
        text = _with_unit(show(x, enclose=bool(symbol)), symbol, style, mark)
    if is_standard:
        return text
    level = level_text(p, k, decimal, is_latex)
    return rf"{text}\ ({level})" if is_latex else f"{text} ({level})"


def decimal_mark(decimal: str, is_latex: bool) -> str:
    """In maths, a bare comma would get a space after it."""
    return "{,}" if is_latex and decimal == "," else decimal


def level_text(p: float | None, k: float | None, decimal: str = ".", is_latex: bool = False) -> str:
    if k is not None:
        text = f"k = {checks.positive('k', k):.10g}"
    else:
        text = f"{100 * checks.probability(p):.10g}" + (r"\,\%" if is_latex else " %")
    return text.replace(".", decimal_mark(decimal, is_latex))


def _with_unit(number: str, symbol: str, style: str, mark: str) -> str:
    if style == "siunitx":
        options = "" if mark == "." else f"[output-decimal-marker={mark}]"
        return (
            rf"\qty{options}{{{number}}}{{{symbol}}}" if symbol else rf"\num{options}{{{number}}}"
        )
    if not symbol:
        return number
    if style == "latex":
        return rf"{number}\,{symbol}"
    return f"{number} {html.escape(symbol) if style == 'html' else symbol}"
