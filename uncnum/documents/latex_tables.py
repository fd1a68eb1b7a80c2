"""LaTeX tables that fit the width of a page, with no package.

TeX cannot scale a table by itself, so widths are estimated here. A table that is too wide gets
smaller type, and then cells that break between words.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..text.escapes import latex_text

ARTICLE_WIDTH = 323.0  # in points: the text of LaTeX's A4 article, less a paragraph's indent
_SIZES = (10, 9, 8, 7, 6, 5)
_LEAST_UNBROKEN = 8  # below this size of type, breaking cells is the lesser evil
_GAP = 0.4  # ems on each side of a cell
_LONGEST_WORD, _LONGEST_OF_LETTERS = 5.5, 8.0  # ems; a longer one may break
# Upper bounds on the widths of Computer Modern's characters at 10 points, in ems.
_EMS = (
    dict.fromkeys("bdghknopquvxy", 0.56)
    | dict.fromkeys("0123456789/*a", 0.5)
    | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", 0.58)
    | dict.fromkeys("cesz", 0.45)
    | dict.fromkeys("tr()I", 0.4)
    | dict.fromkeys(" \u00a0-fj", 0.34)
    | dict.fromkeys("il.,:;'![]·", 0.28)
    | dict.fromkeys("MW∞—", 1.03)
)
_OTHER_EMS = 0.84
_NUMBER = re.compile(r"[-+(]?[\d.]+\)?(e[-+]\d+)?\)?")


def _ems(text: str) -> float:
    return sum(
        2.8 if unicodedata.east_asian_width(c) in "WF" else _EMS.get(c, _OTHER_EMS) for c in text
    )


def _points_per_em(size: int) -> float:
    """Small type is cut wider."""
    return size * {8: 1.07, 7: 1.14, 6: 1.23, 5: 1.37}.get(size, 1.03)


def _words(text: str) -> list[str]:
    return re.sub(r"(?<=\d) (?=%)|(?<=\bk) (?==)|(?<=\bk =) ", "\u00a0", text).split(" ")


def _is_breakable(word: str) -> bool:
    longest = _LONGEST_OF_LETTERS if word.isalpha() else _LONGEST_WORD
    return _ems(word) > longest and not _NUMBER.fullmatch(word)


def _least(cells: Iterable[str]) -> float:
    words = [word for cell in cells for word in _words(cell)]
    return max(_LONGEST_WORD if _is_breakable(word) else _ems(word) for word in words)


def breakable(text: str, ems: float) -> str:
    """As LaTeX, in which a word wider than `ems` may break, by choice after a sign."""

    def broken(word: str) -> str:
        if "e-" in word and _NUMBER.fullmatch(word):
            return rf"\mbox{{{word}}}"
        if _ems(word) <= ems or not _is_breakable(word):
            return latex_text(word)
        parts = re.findall(r"[^_/·:-]*[_/·:-]|[^_/·:-]+", word)
        pieces = (piece for part in parts for piece in (part if _ems(part) > ems else [part]))
        return r"\hspace{0pt}".join(map(latex_text, pieces))

    return " ".join(map(broken, _words(text)))


class Fit(NamedTuple):
    size: int | None  # None for the document's own type
    widths: Sequence[float]  # in ems

    def settings(self) -> str:
        if self.size is None:
            return ""
        font = rf"\fontsize{{{self.size}}}{{{1.35 * self.size:g}}}\selectfont"
        return font + rf"\setlength{{\tabcolsep}}{{{_GAP * self.size:.1f}pt}}"

    def points(self, ems: float) -> str:
        return f"{ems * _points_per_em(self.size or 10):.0f}pt"

    def cells(self, row: Sequence[str]) -> list[str]:
        def cell(text: str, ems: float, side: str) -> str:
            if _ems(text) <= ems:
                return latex_text(text)
            return (
                rf"\parbox[t]{{{self.points(ems)}}}{{\ragged{side} {breakable(text, ems)}\strut}}"
            )

        sides = ["right", *["left"] * len(row)]
        return list(map(cell, row, self.widths, sides))

    def note(self, text: str) -> str:
        width = sum(self.widths) + 2 * _GAP * (len(self.widths) - 1)
        box = rf"\parbox[t]{{{self.points(width)}}}{{\raggedright {breakable(text, width)}\strut}}"
        return rf"\multicolumn{{{len(self.widths)}}}{{l}}{{{box}}} \\"

    def columns(self) -> str:
        return "l" + "r" * (len(self.widths) - 1)


def fitted(rows: Sequence[Sequence[str]], width: float) -> Fit:
    columns = list(zip(*rows, strict=True))
    whole = [max(map(_ems, column)) for column in columns]
    if 10.3 * sum(whole) + 12 * len(columns) <= width:  # 12 points are LaTeX's own gaps
        return Fit(None, whole)
    least = [min(ems, _least(column)) for ems, column in zip(whole, columns, strict=True)]
    for size in _SIZES:
        available = (width - 2 * _GAP * size * len(columns)) / _points_per_em(size)
        if sum(whole) <= available:
            return Fit(size, whole)
        if size <= _LEAST_UNBROKEN and sum(least) <= available:
            break
    # The widest columns give way first.
    most, widths = max(whole), whole
    while sum(widths) > available and most > min(least):
        most *= 0.98
        widths = [min(max(most, low), high) for low, high in zip(least, whole, strict=True)]
    return Fit(size, widths)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def ruled(
    sides: str, header: Sequence[str], rows: Iterable[Sequence[str]], below: Iterable[str] = ()
) -> str:
    """A `tabular` of cells that are LaTeX already."""
    body = [r"\hline", _line(header), r"\hline", *map(_line, rows), r"\hline", *below]
    return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *body, r"\end{tabular}"])


def tabular(header: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    fit = fitted([header, *rows], ARTICLE_WIDTH)
    table = ruled(fit.columns(), fit.cells(header), map(fit.cells, rows), map(fit.note, notes))
    if fit.size is None:
        return table
    # The outer table keeps the settings to itself.
    return "\n".join([r"\begin{tabular}{@{}l@{}}" + fit.settings() + "%", table, r"\end{tabular}"])


def longtable(header: Sequence[str], rows: Sequence[Sequence[str]], width: float) -> str:
    """It runs over pages, and needs the package of that name."""
    fit = fitted([header, *rows], width)
    return "\n".join(
        [
            "{" + fit.settings() + rf"\begin{{longtable}}[l]{{{fit.columns()}}}",
            *[r"\hline", _line(fit.cells(header)), r"\hline\endhead"],
            *[*map(_line, map(fit.cells, rows)), r"\hline"],
            r"\end{longtable}}",
        ]
    )
