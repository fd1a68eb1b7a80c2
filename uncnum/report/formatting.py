"""Results as text for a report, with their units and coverage."""

from __future__ import annotations

import html
from typing import Any

from .. import units
from ..array.uarray import UArray
from ..core import checks
from ..core.containers import holds_complex
from ..operands import asarray, strip, uncertain
from ..text import render
from .coverage import expanded


def format_value(
    y: Any, *, digits: int | str = 2, style: str = "plain", p: float | None = None
) -> str:
    """A result as text for a report, with `digits` significant digits of uncertainty.

    `digits` may be "pdg". `style` is "plain", "ascii", "concise", "latex", "siunitx" or "html".
    With `p`, the expanded uncertainty at that coverage probability is shown.

    >>> un.format_value(un.normal(223.4, 11.6, unit="N/cm**2"), p=0.95)
    '(223 ± 23) N/cm² (95 %)'
    """
    checks.one_of("style", style, tuple(render.STYLES))
    if isinstance(digits, str):
        checks.one_of("digits, if not a number,", digits, ("pdg",))
    else:
        digits = checks.count("digits", digits, 1, render.MOST_DIGITS)
    if p is None and holds_complex(y):
        x, unit = strip(asarray(y))
        x, style = x[()] if not x.ndim else x, "latex" if style == "siunitx" else style
    else:
        x, unit = uncertain(y, "y")
    layout, symbol = render.Layout(digits), units.symbol(unit, style)

    def show(element: Any, enclose: bool = False) -> str:
        if holds_complex(element):
            text: str = element._text(show, r"\mathrm{j}" if style == "latex" else "j")
            return f"({text})" if enclose else text
        u = element.u if p is None else expanded(element, p).U
        return render.pair(element.value, u, render.STYLES[style], layout, enclose=enclose)

    if isinstance(x, UArray):
        text = x._text(lambda element: _with_unit(show(element), "", style))
        text = _with_unit(text, symbol, "latex" if style == "siunitx" else style)
    else:
        text = _with_unit(show(x, enclose=bool(symbol)), symbol, style)
    if p is None:
        return text
    level = f"{100 * checks.probability(p):.10g}"
    return text + (rf"\ ({level}\,\%)" if style in ("latex", "siunitx") else f" ({level} %)")


def _with_unit(number: str, symbol: str, style: str) -> str:
    if style == "siunitx":
        return rf"\qty{{{number}}}{{{symbol}}}" if symbol else rf"\num{{{number}}}"
    if not symbol:
        return number
    if style == "latex":
        return rf"{number}\,{symbol}"
    return f"{number} {html.escape(symbol) if style == 'html' else symbol}"
