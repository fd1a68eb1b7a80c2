"""Tables and documents as LaTeX."""

from __future__ import annotations

from ..text.table import Table
from . import latex_tables
from .document import Document

_TEXT_WIDTH = 478.0  # in points, of A4 with margins of 2 cm
_LONGEST_IN_A_HEADING = 20.0  # ems
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\fi
\IfFileExists{lmodern.sty}{\ifPDFTeX\usepackage{lmodern}\fi}{}
\usepackage[margin=2cm]{geometry}
\usepackage{longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{4pt}
\setlength{\LTpre}{4pt}
\setlength{\LTpost}{4pt}
\renewcommand{\arraystretch}{1.2}
\raggedright"""
# Beyond Latin-1, pdfLaTeX may not know a character, and would stop at it.
_FALLBACK = (
    r"\ifPDFTeX\ifcsname u8:\detokenize{%s}\endcsname\else"
    r"\DeclareUnicodeCharacter{%04X}{{\tiny U+%04X}}\fi\fi"
)
_LAST_LATIN, _PUNCTUATION = 0x17F, "–—‘’“”„…‰€•"


def of_table(table: Table) -> str:
    return latex_tables.tabular(table.header, table.rows, table.note.splitlines())


def of_document(document: Document) -> str:
    def words(text: str) -> str:
        return latex_tables.breakable(text, _LONGEST_IN_A_HEADING)

    parts = [rf"\section*{{{words(document.title)}}}"]
    for heading, tables in document.sections:
        parts.append(rf"\subsection*{{{words(heading)}}}")
        for table in tables:
            parts.append(latex_tables.longtable(table.header, table.rows, _TEXT_WIDTH))
            parts += map(words, table.note.splitlines())
    body = "\n\n".join(parts)
    foreign = sorted({c for c in body if ord(c) > 0xFF})
    fallbacks = [_FALLBACK % (c, ord(c), ord(c)) for c in foreign]
    return "\n".join([_PREAMBLE, *fallbacks, r"\begin{document}", body, r"\end{document}", ""])


def beyond_fonts(source: str) -> list[str]:
    return sorted({c for c in source if ord(c) > _LAST_LATIN and c not in _PUNCTUATION})
