"""Text that the stream in use can encode: ∞ is spelled inf where print would raise on it."""

from __future__ import annotations

import functools
import locale
import re
import sys
import unicodedata

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
# An exponent and a temperature difference are spelled whole.
_SYMBOL = re.compile(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+|Δ°|[^\x00-\x7f]")
# Symbols of numbers and units get a spelling that `parse` reads back.
_SPELLINGS = {
    "±": "+/-",
    "∞": "inf",
    "×": "x",
    "°": "deg",
    "‰": "permille",
    "Δ°": "delta_deg",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "√": "sqrt ",
    "∂": "d",
    "→": "->",
    "λ": "lambda",
    "ħ": "hbar",
    **dict.fromkeys("·⋅", "*"),
    **dict.fromkeys("\u00c5\u212b", "angstrom"),  # a bare A would be the ampere
    **dict.fromkeys("\u00b5\u03bc", "u"),
    **dict.fromkeys("\u03a9\u2126", "ohm"),
    **dict.fromkeys("\u2212\u2013\u2014", "-"),
}


def printable(text: str) -> str:
    """The text, with each character that standard output lacks spelled in ASCII."""
    return _encodable(text, getattr(sys.stdout, "encoding", None) or "utf-8")  # none in a StringIO


def writable(text: str) -> str:
    """Also fit for a file that is opened with no encoding, which on Windows is seldom UTF-8."""
    return _encodable(printable(text), locale.getpreferredencoding(False))


def _encodable(text: str, encoding: str) -> str:
    if _encodes(text, encoding):
        return text
    return _SYMBOL.sub(lambda found: _spelled(found[0], encoding), text)


def _encodes(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeError:
        return False
    except (LookupError, TypeError):  # a stream that names no real codec does its own encoding
        return True
    return True


@functools.lru_cache(maxsize=1024)
def _spelled(symbol: str, encoding: str) -> str:
    for same in (symbol, symbol.replace("\u03bc", "\u00b5"), unicodedata.normalize("NFC", symbol)):
        if _encodes(same, encoding):
            return same
    if symbol in _SPELLINGS:
        return _SPELLINGS[symbol]
    if (exponent := symbol.translate(_RAISED)) != symbol:
        return "^" + exponent
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(symbol, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    parts = unicodedata.normalize("NFKD", symbol)
    if parts != symbol:  # é is e, and ℃ is °C
        return _encodable("".join(c for c in parts if not unicodedata.combining(c)), encoding)
    return symbol.encode("ascii", "backslashreplace").decode()
