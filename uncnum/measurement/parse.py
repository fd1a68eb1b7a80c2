"""Values with their units, from text and to text."""

from __future__ import annotations

import html
import math
from typing import Any

import numpy as np

from .. import units
from ..array.uarray import UArray
from ..core import checks
from ..core.student import coverage_factor
from ..operands import uncertain
from ..report.coverage import expanded
from ..text import render
from ..text.reading import Reading, read
from .distributions import new_input, spread_in, value_and_unit


def parse(
    text: str,
    *,
    decimal: str | None = None,
    registry: Any = None,
    unit: Any = None,
    label: str | None = None,
    dof: float = math.inf,
    kind: str | None = None,
    group: str | None = None,
) -> Any:
    """A new input from text: a UValue, or a Quantity if the text has a unit.

    `decimal` is "." or "," where the text leaves that open. `unit` is the unit of text that has
    none, and what other text is converted to. A bare number is exact.

    >>> print(un.parse("1.234(5)"))
    1.2340 ± 0.0050
    >>> un.format_value(un.parse("10 V ± 1 %"))
    '(10.00 ± 0.10) V'
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a str, not {type(text).__name__}; un.normal takes numbers")
    if decimal is not None:
        checks.one_of("decimal", decimal, (".", ","))
    reading = read(text, decimal)
    if isinstance(unit, str):
        unit = units.read_unit(unit, units.given_registry(registry))
    try:
        value, u = _with_units(reading, registry, unit)
        values, unit = value_and_unit("the text", value, unit)
        u = spread_in("u", u, values, unit)
        factor = coverage_divisor(reading, dof)
    except (ValueError, TypeError, ArithmeticError) as error:
        raise ValueError(f"cannot read {text!r}: {error}") from None
    return new_input(values, np.asarray(u / factor), unit, label, dof=dof, kind=kind, group=group)


def coverage_divisor(reading: Reading, dof: float = math.inf) -> float:
    """Text that ends in "(95 %)" or "(k = 2)" states an expanded uncertainty."""
    if reading.p is not None:
        return float(coverage_factor(reading.p, dof))
    return 1.0 if reading.k is None else checks.positive("k", reading.k)


def _with_units(reading: Reading, registry: Any, wanted: Any) -> tuple[Any, Any]:
    own, u_unit = (
        units.read_unit(name, units.given_registry(registry, wanted)) if name else None
        for name in (reading.unit, reading.u_unit)
    )
    u = reading.u
    if reading.relative:
        unit = units.as_unit(wanted) if own is None else own
        if not units.is_linear(unit):
            raise ValueError(f"a share of a value in {unit} is ambiguous; give u as a difference")
        u *= abs(reading.value)
    u = units.convert_difference("the uncertainty", u, u_unit, own, reading.value)
    return units.attach(reading.value, own), units.attach(u, own)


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
    x, unit = uncertain(y, "y")
    layout, symbol = render.Layout(digits), units.symbol(unit, style)

    def show(element: Any, enclose: bool = False) -> str:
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
