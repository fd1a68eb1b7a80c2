"""Tables and documents as Markdown."""

from __future__ import annotations

from ..text.escapes import markdown_text
from ..text.table import Table
from .document import Document


def of_table(table: Table) -> str:
    header, *rows = ([markdown_text(c) for c in row] for row in (table.header, *table.rows))
    rule = [":--", *["--:"] * (len(header) - 1)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
    return "\n\n".join([grid, *map(markdown_text, table.note.splitlines())])


def _heading(level: int, text: str) -> str:
    return "#" * level + " " + markdown_text(text).replace("#", r"\#")


def of_document(document: Document) -> str:
    parts = [_heading(1, document.title)]
    for heading, tables in document.sections:
        parts += [_heading(2, heading), *map(of_table, tables)]
    return "\n\n".join(parts) + "\n"
