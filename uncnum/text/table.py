"""Tables of text, for terminals, notebooks and reports. Every cell stays text in each form."""

from __future__ import annotations

import csv
import html
import io
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi "
    "Omega mu Omega"
)
_GREEK = zip("αβγδεζηθικλμνξοπρςστυφχψωΓΔΘΛΞΠΣΦΨΩ\u00b5\u2126", _GREEK_NAMES.split(), strict=True)
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: "o" if name == "o" else rf"\ensuremath{{\{name}}}" for letter, name in _GREEK}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a row's \\, these two would be read as options
        "*": "{*}",
        "±": r"\ensuremath{\pm}",
        "∞": r"\ensuremath{\infty}",
        "·": r"\ensuremath{\cdot}",
        "⋅": r"\ensuremath{\cdot}",
        "°": r"\ensuremath{{}^\circ}",
    }
)


def one_line(text: str) -> str:
    """No line breaks, and no control characters for a terminal to obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def latex_text(text: str) -> str:
    return re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+",
        lambda found: rf"\textsuperscript{{{found[0].translate(_SUPERSCRIPTS)}}}",
        one_line(text).translate(_LATEX),
    )


def _markdown_text(text: str) -> str:
    return html.escape(re.sub(r"([\\|*_`\[\]$~])", r"\\\1", one_line(text)), quote=False)


def _html_text(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # notebooks read $...$ as maths


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def to_csv(rows: Sequence[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [_csv_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return buffer.getvalue()


def _csv_text(text: str) -> str:
    text = one_line(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


class Table(NamedTuple):
    """The first column is names, set left; the others are set right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def text(self) -> str:
        cells = [[one_line(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = []
        for row in cells:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
            rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
            lines.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
        return "\n".join([*lines, *map(one_line, self.note.splitlines())])

    def html(self) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            sides = ["left", *["right"] * len(row)]
            return "".join(
                f'<{tag} style="text-align:{side}">{_html_text(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=False)
            )

        body = "".join(f"<tr>{line(row, 'td')}</tr>" for row in self.rows)
        notes = "".join(f"<p>{_html_text(note)}</p>" for note in self.note.splitlines())
        head = line(self.header, "th")
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}"

    def markdown(self) -> str:
        header, *rows = ([_markdown_text(c) for c in row] for row in (self.header, *self.rows))
        rule = [":--", *["--:"] * (len(header) - 1)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))

    def latex(self) -> str:
        header, *rows = (
            " & ".join(map(latex_text, row)) + r" \\" for row in (self.header, *self.rows)
        )
        begin = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])


class Report:
    """A result that prints as its table, in a terminal and in a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
