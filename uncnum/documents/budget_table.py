"""A budget's rows, as a table and as exports."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from .. import units
from ..core.files import Path, returned_or_written
from ..extras import require
from ..interop.warnings import warn
from ..measurement.cells import percent
from ..operands import complex_parts, strip
from ..report.formatting import value_text
from ..report.results import nominal
from ..report.statements import Statement, state
from ..signatures import export
from ..text.table import Report, Table
from . import csv, html, latex, markdown

_MOST_SHOWN = 25
_MOST_ON_A_PAGE = 45
_COLUMNS = ("label", "value", "u", "distribution", "dof", "sensitivity", "contribution", "share")
_WITH_UNITS = ("value", "u", "sensitivity", "contribution", "U")
_OF_A_FIT = "A fit's parameters are decorrelated: each u is what the higher ones leave open."


class _Row(Protocol):
    @property
    def share(self) -> float: ...
    def cells(self) -> list[str]: ...


class Tabulated(Report):
    """Each export returns its text, or with a `path` writes it there.

    `result=True` adds the result with its u, dof, k and U, at 95 %. So does a level, `p` or `k`.
    """

    rows: Sequence[_Row]
    correlation_share: float
    result: Any
    by: str
    _has_fit: bool

    def _grid(self, notes: list[str], most: int | None = None) -> Table:
        header = [self.by, *_COLUMNS[1:]]
        lines = [row.cells() for row in self.rows[:most]]
        shares = [row.share for row in self.rows[:most]]
        if rest := self.rows[len(lines) :]:
            shares.append(sum(row.share for row in rest))
            lines.append([f"{len(rest):,} others", *[""] * 6, percent(shares[-1])])
        if self.correlation_share:
            shares.append(self.correlation_share)
            lines.append(["correlation", *[""] * 6, percent(shares[-1])])
        filled = [k for k in range(len(header)) if not lines or any(line[k] for line in lines)]
        header, *lines = ([line[k] for k in filled] for line in (header, *lines))
        notes = notes + [_OF_A_FIT] * (self._has_fit and bool(notes))
        return Table(header, lines, "\n".join(notes), shares)

    def _table(self) -> Table:
        note = f"result: {value_text(self.result)} (standard uncertainty)"
        return self._grid([note], _MOST_SHOWN)

    def _stated(
        self, result: bool, p: float | None, k: float | None
    ) -> dict[str, tuple[Any, Statement]]:
        if not result and p is None and k is None:
            return {}
        parts = complex_parts(self.result) or [self.result]
        names = ["result"] if len(parts) == 1 else ["real part", "imaginary part"]
        return {name: (y, state(y, p, k)) for name, y in zip(names, parts, strict=True)}

    def _export(self, result: bool, p: float | None, k: float | None) -> Table:
        stated = self._stated(result, p, k).items()
        return self._grid([f"{name}: {said.sentence()}" for name, (_, said) in stated])

    def _records(self, result: bool, p: float | None, k: float | None) -> list[list[object]]:
        """A header, then plain numbers in full, with their units in further columns."""
        records = [{name: getattr(row, name) for name in _COLUMNS} for row in self.rows]
        if self.correlation_share:
            records.append({"label": "correlation", "share": self.correlation_share})
        stated = self._stated(result, p, k)
        for label, (y, said) in stated.items():
            limits = {name: getattr(said.limits, name) for name in ("dof", "k", "U", "p")}
            records.append({"label": label, "value": nominal(y), "u": said.u, **limits})
        names = [*_COLUMNS, *(["k", "U", "p"] if stated else [])]
        stripped = [{name: strip(record.get(name)) for name in names} for record in records]
        extra = [
            name
            for name in _WITH_UNITS
            if name in names and any(row[name][1] is not None for row in stripped)
        ]
        return [
            names + [f"{name}_unit" for name in extra],
            *(
                [row[name][0] for name in names] + [units.symbol(row[name][1]) for name in extra]
                for row in stripped
            ),
        ]

    @export
    def to_markdown(
        self,
        path: Path | None = None,
        *,
        result: bool = False,
        p: float | None = None,
        k: float | None = None,
    ) -> str | None:
        return returned_or_written(markdown.of_table(self._export(result, p, k)), path)

    @export
    def to_latex(
        self,
        path: Path | None = None,
        *,
        result: bool = False,
        p: float | None = None,
        k: float | None = None,
    ) -> str | None:
        """A `tabular` that needs no package of its own, and fits the width of an A4 article."""
        if len(self.rows) > _MOST_ON_A_PAGE:
            warn(
                f"a tabular of {len(self.rows):,} rows may run off its page: use un.certificate, "
                "whose tables go on to the next, or fewer rows with by='group'"
            )
        return returned_or_written(latex.of_table(self._export(result, p, k)), path)

    @export
    def to_html(
        self,
        path: Path | None = None,
        *,
        result: bool = False,
        p: float | None = None,
        k: float | None = None,
    ) -> str | None:
        """A table to put into a page. It is ASCII, and so suits any encoding."""
        return returned_or_written(html.of_table(self._export(result, p, k)), path)

    @export
    def to_csv(
        self,
        path: Path | None = None,
        *,
        result: bool = False,
        p: float | None = None,
        k: float | None = None,
    ) -> str | None:
        """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
        text = csv.of_records(self._records(result, p, k))
        # Without the byte order mark, Excel garbles ° and µ.
        return returned_or_written(text, path, "utf-8" if text.isascii() else "utf-8-sig")

    def to_frame(
        self, *, result: bool = False, p: float | None = None, k: float | None = None
    ) -> Any:
        """A pandas DataFrame with the columns of `to_csv`."""
        header, *records = self._records(result, p, k)
        return require("pandas", "pandas").DataFrame(records, columns=header)
