"""Tables of text, as a terminal and a notebook show them. Every cell stays text in each form."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..pickling import stored
from .encoding import writable
from .escapes import html_text, one_line

_SHORT, _LONG = 22, ' class="long"'  # characters, beyond which a page's style may break a cell


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )


def terminal_line(text: str) -> str:
    return writable(one_line(text))


@stored
class Table(NamedTuple):
    """The first column is names, set left; the others are set right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    bars: Sequence[float] = ()  # for HTML, a fraction to draw after each row

    def text(self) -> str:
        cells = [[terminal_line(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = []
        for row in cells:
            gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
            rest = (gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True))
            lines.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
        return "\n".join([*lines, *map(terminal_line, self.note.splitlines())])

    def html(self) -> str:
        def line(row: Sequence[str], tag: str, bar: str) -> str:
            sides = ["left", *["right"] * len(row)]
            cells = (
                f'<{tag}{_LONG * (len(cell) > _SHORT)} style="text-align:{side}">'
                f"{html_text(cell)}</{tag}>"
                for cell, side in zip(row, sides, strict=False)
            )
            return f"<tr>{''.join(cells)}{f'<{tag}>{bar}</{tag}>' * bool(self.bars)}</tr>"

        bars = _bars(self.bars) if self.bars else [""] * len(self.rows)
        body = "".join(line(row, "td", bar) for row, bar in zip(self.rows, bars, strict=True))
        notes = "".join(f"<p>{html_text(note)}</p>" for note in self.note.splitlines())
        head = line(self.header, "th", "")
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}"


def _bars(fractions: Sequence[float]) -> list[str]:
    """Pictures, since browsers print no backgrounds. A negative share has another colour."""
    sizes = [abs(fraction) if math.isfinite(fraction) else 0.0 for fraction in fractions]
    longest = max(1.0, *sizes)
    return [
        f'<svg class="bar" width="100" height="10"><rect width="{100 * size / longest:.1f}%" '
        f'height="10" fill="{"#c8641e" if fraction < 0 else "#2a6ea6"}"/></svg>'
        for fraction, size in zip(fractions, sizes, strict=True)
    ]


@stored
class Report:
    """A result that prints as its table, in a terminal and in a notebook."""

    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()
