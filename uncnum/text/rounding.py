"""Rounding a value and its uncertainty: once, in decimal, from each float's shortest repr."""

from __future__ import annotations

import decimal
from decimal import Decimal

# Wide enough for any float at any place, and independent of the user's decimal context.
_EXACT = decimal.Context(prec=2000, rounding=decimal.ROUND_HALF_EVEN, Emin=-9999, Emax=9999)
_SOUND_DIGITS = 12  # later ones are round-off, for which 3 × 0.1 must not go up to 0.31


def shift(number: Decimal, places: int) -> Decimal:
    """number × 10**places, with the same digits."""
    return number.scaleb(places, _EXACT)


def at_place(number: Decimal, place: int, up: bool = False) -> Decimal:
    """Rounded to a multiple of 10**place."""
    if up and number.adjusted() - place < _SOUND_DIGITS:
        number = at_place(number, number.adjusted() - _SOUND_DIGITS + 1)
    rounding = decimal.ROUND_UP if up else None
    return number.quantize(Decimal((0, (1,), place)), rounding, _EXACT)


def place_for(number: Decimal, digits: int, up: bool = False) -> int:
    """The place of the last of `digits` significant digits, after any carry: 0.0996 is 0.10."""
    place = number.adjusted() - digits + 1
    return at_place(number, place, up).adjusted() - digits + 1


def round_uncertainty(u: Decimal, digits: int | str, up: bool = False) -> Decimal:
    if isinstance(digits, str):  # the Particle Data Group's rule, on the three leading digits
        leading = int(shift(u, 2 - u.adjusted()))
        if leading >= 950:
            u = Decimal((0, (1,), u.adjusted() + 1))
        digits = 1 if 355 <= leading < 950 else 2
    return at_place(u, place_for(u, digits, up), up)


def last_place(number: Decimal) -> int:
    return int(number.as_tuple().exponent)
