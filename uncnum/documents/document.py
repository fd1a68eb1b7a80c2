"""A title and sections of tables, which each export format writes as one file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..pickling import stored
from ..text.table import Table, terminal_line


@stored
class Section(NamedTuple):
    heading: str
    tables: Sequence[Table]


@stored
class Document(NamedTuple):
    title: str
    sections: Sequence[Section]

    def text(self) -> str:
        parts = [terminal_line(self.title)]
        for heading, tables in self.sections:
            parts += [terminal_line(heading), *(table.text() for table in tables)]
        return "\n\n".join(parts)
