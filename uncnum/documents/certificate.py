"""Named results as one document: statements, decisions, budgets and correlations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import units
from ..core import checks
from ..core.files import Path, returned_or_written
from ..interop.labels import place_name
from ..interop.warnings import warn
from ..operands import asarray, complex_parts, holds_uncertain, strip, uncertain
from ..pickling import stored
from ..report.conformity import Conformity, is_monte_carlo
from ..report.coverage import UndefinedDofError
from ..report.formatting import level_text
from ..report.results import correlation_matrix
from ..report.statements import Statement, state
from ..signatures import export
from ..text.table import Table
from . import html, latex, markdown
from .budget import budget
from .document import Document, Section

MOST_RESULTS = 100  # each has its own budget, and the correlations grow as the square
_MOST_ACROSS = 6  # columns of correlations that fit a page
_METHOD = (
    "Each ± is the expanded uncertainty U = k·u, where u is the standard uncertainty by "
    "first-order propagation (JCGM 100) and dof its effective degrees of freedom."
)
_RULE = (
    "Decision rule (ILAC G8): a value inside the tolerance by at least U passes, and one outside "
    "it by more than U fails. Between these, the pass or the fail is conditional.\n"
    "The probability is that of a true value within the tolerance (JCGM 106). TUR is the "
    "tolerance's width over 2U."
)


@stored
@dataclass(frozen=True, repr=False)
class Certificate:
    """Each export returns a whole document, or with a `path` writes it there."""

    _document: Document

    def __repr__(self) -> str:
        return self._document.text()

    def _repr_html_(self) -> str:
        return html.body(self._document)

    @export
    def to_html(self, path: Path | None = None) -> str | None:
        """One file that needs no other, and prints on A4."""
        return returned_or_written(html.of_document(self._document), path)

    @export
    def to_markdown(self, path: Path | None = None) -> str | None:
        return returned_or_written(markdown.of_document(self._document), path)

    @export
    def to_latex(self, path: Path | None = None) -> str | None:
        """An A4 document, ready for pdflatex."""
        source = latex.of_document(self._document)
        if unknown := latex.beyond_fonts(source):
            warn(
                f"LaTeX's standard fonts may lack {' '.join(unknown[:8])}, which then print as "
                "code numbers: use to_html, or add a font that has them and run lualatex"
            )
        return returned_or_written(source, path)


class _Entry(NamedTuple):
    name: str
    y: object
    decision: dict[str, str] | None = None


def _entries(name: str, given: Any) -> Iterator[_Entry]:
    """One for each element of an array, and for each part of a complex value."""
    where, y = f"results[{name!r}]", given.result if isinstance(given, Conformity) else given
    if is_monte_carlo(y):
        raise TypeError(
            f"{where} is from a Monte Carlo run, which has no budget: pass the first-order result"
        )
    if parts := complex_parts(y, where):
        for part, which in zip(parts, ("real", "imaginary"), strict=True):
            yield from _entries(f"{name}, {which} part", part)
        return
    x, unit = uncertain(y, where)
    if not holds_uncertain(y):
        warn(f"{where} is a plain number, and is stated as exact: pass the uncertain result")
    if np.isnan(x.value).any():
        fault = checks.first_fault(~np.isnan(x.value), x.value, y)
        raise ValueError(f"{where} is {fault}: leave out what is missing")
    is_judged = isinstance(given, Conformity)
    if is_judged and np.shape(given.verdict) != x.shape:
        raise ValueError(f"{where} tests one result against several tolerances: name each test")
    for place in np.ndindex(x.shape):
        yield _Entry(
            f"{name}[{place_name(y, place)}]" if place else name,
            units.attach(x[place] if place else x, unit),  # type: ignore[index]
            given._cells(place) if is_judged else None,
        )


def _all_entries(results: Mapping[str, object]) -> list[_Entry]:
    if not isinstance(results, Mapping) or not results:
        raise TypeError("results must be a dict of named results, such as {'density': rho}")
    entries = []
    for name, given in results.items():
        for entry in _entries(str(name), given):
            entries.append(entry)
            if len(entries) > MOST_RESULTS:
                raise ValueError(
                    f"a certificate holds at most {MOST_RESULTS} results, counting each element "
                    "of an array: choose the points to state, or make several"
                )
    if not entries:
        raise ValueError("results holds only empty arrays")
    return entries


def _one_level(
    results: Mapping[str, object], p: float | None, k: float | None
) -> tuple[float | None, float | None]:
    """Or else a verdict could contradict the U that is stated beside it."""
    levels = [] if p is None and k is None else [(p, k)]
    levels += [x._level for x in results.values() if isinstance(x, Conformity)]
    if len(names := list(dict.fromkeys(level_text(*level) for level in levels))) > 1:
        raise ValueError(
            f"the statements and decisions are at {' and at '.join(names)}: give conformity and "
            "certificate the same p or k"
        )
    return levels[0] if levels else checks.level(p, k)


def _summary(entries: list[_Entry], stated: list[Statement], level: str, is_k: bool) -> Section:
    header = ["result", "value ± U", *stated[0].cells()]
    lines = [
        [entry.name, said.text, *said.cells().values()]
        for entry, said in zip(entries, stated, strict=True)
    ]
    if not is_k:
        note = f"k is Student's t for a coverage probability of {level}."
        return Section("Results", [Table(header, lines, f"{_METHOD} {note}")])
    for line, said in zip(lines, stated, strict=True):
        line.append("undefined" if np.isnan(said.limits.p) else f"{100 * said.limits.p:.4g} %")
    note = "p is the coverage probability that k gives, by Student's t."
    return Section("Results", [Table([*header, "p"], lines, f"{_METHOD} {note}")])


def _decisions(entries: list[_Entry]) -> Iterator[Section]:
    """One-sided tests have no TUR, and so a table of their own."""
    by_header: dict[tuple[str, ...], list[list[str]]] = {}
    for name, _, decision in entries:
        if decision is not None:
            shown = {title: text for title, text in decision.items() if title != "value"}
            by_header.setdefault(("result", *shown), []).append([name, *shown.values()])
    if tables := [Table(header, lines) for header, lines in by_header.items()]:
        yield Section("Conformity", [*tables[:-1], tables[-1]._replace(note=_RULE)])


def _correlations(entries: list[_Entry]) -> Iterator[Section]:
    if len(entries) < 2:
        return
    names = [entry.name for entry in entries]
    matrix = correlation_matrix(asarray([strip(entry.y)[0] for entry in entries]))
    tables = []
    for start in range(0, len(names), _MOST_ACROSS):
        span = slice(start, start + _MOST_ACROSS)
        lines = [[names[n], *(f"{r:z.3f}" for r in matrix[n, span])] for n in range(len(names))]
        tables.append(Table(["", *names[span]], lines[start:]))
    yield Section("Correlations between results", tables)


def certificate(
    results: Mapping[str, object],
    *,
    p: float | None = None,
    k: float | None = None,
    title: str = "Statement of results",
    digits: int | str = 2,
    round_up: bool = False,
) -> Certificate:
    """Each named result with its u, dof, k and U, its budget, and the correlations between them.

    U is at the coverage probability `p`, by default 0.95, or is `k` times u. `digits` and
    `round_up` are those of `format_value`. An entry may be an array, or the `conformity` of a
    result, which adds its decision and must be at the same level.

    >>> m = un.normal(100.02, 0.05, unit="g", label="weighing")
    >>> un.certificate({"mass": m}, k=2, title="Weight 17").to_html("weight.html")
    """
    checks.text("title", title)
    entries, stated = _all_entries(results), []
    p, k = _one_level(results, p, k)
    for entry in entries:
        try:
            stated.append(state(entry.y, p, k, digits, round_up))
        except UndefinedDofError as error:
            message = str(error).replace("expanded(y, k=2)", "certificate(results, k=2)")
            raise UndefinedDofError(f"for {entry.name!r}, {message}") from None
    budgets = [
        Section(f"Budget: {name}", [budget(y)._grid([f"result: {said.sentence()}"])])
        for (name, y, _), said in zip(entries, stated, strict=True)
    ]
    summary = _summary(entries, stated, level_text(p, k), k is not None)
    sections = [summary, *_decisions(entries), *budgets, *_correlations(entries)]
    return Certificate(Document(title or "", sections))
