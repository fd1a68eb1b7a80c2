"""A title and sections of tables, as one file of text, Markdown, HTML or LaTeX."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from . import latex
from .escapes import html_text, markdown_text, one_line
from .table import Table

_TEXT_WIDTH = 478.0  # in points, of A4 with margins of 2 cm
_LONGEST_IN_A_HEADING = 20.0  # ems
_STYLE = """
@page { size: A4; margin: 2cm }
body { font: 14px/1.45 system-ui, sans-serif; color: #111; background: #fff; max-width: 76em;
  margin: 2em auto; padding: 0 1em }
h1, h2, p, th { overflow-wrap: break-word }
h1 { font-size: 1.6em }
h2 { font-size: 1.15em; margin: 1.6em 0 .4em; break-after: avoid }
section { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .4em 0 }
thead { border-top: 1.5px solid; border-bottom: 1px solid }
tbody { border-bottom: 1.5px solid }
tr { break-inside: avoid }
th, td { padding: .2em .6em; vertical-align: baseline }
td { white-space: nowrap }
td.long { white-space: normal }
td.long:first-child { overflow-wrap: anywhere; min-width: 11em }
p { margin: .4em 0 }
@media print {
  body { font-size: 8.5pt; margin: 0; padding: 0; max-width: none }
  section { overflow: visible }
  th, td { padding: .2em .4em }
  .bar { width: 50px }
}
"""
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


class Section(NamedTuple):
    heading: str
    tables: Sequence[Table]


class Document(NamedTuple):
    title: str
    sections: Sequence[Section]

    def text(self) -> str:
        parts = [one_line(self.title)]
        for heading, tables in self.sections:
            parts += [one_line(heading), *(table.text() for table in tables)]
        return "\n\n".join(parts)

    def markdown(self) -> str:
        def headed(level: int, text: str) -> str:
            return "#" * level + " " + markdown_text(text).replace("#", r"\#")

        parts = [headed(1, self.title)]
        for heading, tables in self.sections:
            parts += [headed(2, heading), *(table.markdown() for table in tables)]
        return "\n\n".join(parts) + "\n"

    def html_body(self) -> str:
        parts = [f"<h1>{html_text(self.title)}</h1>"]
        for heading, tables in self.sections:
            inner = "\n".join(table.html() for table in tables)
            parts.append(f"<section><h2>{html_text(heading)}</h2>\n{inner}</section>")
        return "\n".join(parts)

    def html(self) -> str:
        title = html_text(self.title).replace("<span>$</span>", "$")
        return (
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n"
            f"<body>\n{self.html_body()}\n</body>\n</html>\n"
        )

    def latex(self) -> str:
        def words(text: str) -> str:
            return latex.breakable(text, _LONGEST_IN_A_HEADING)

        parts = [rf"\section*{{{words(self.title)}}}"]
        for heading, tables in self.sections:
            parts.append(rf"\subsection*{{{words(heading)}}}")
            for table in tables:
                parts.append(latex.longtable(table.header, table.rows, _TEXT_WIDTH))
                parts += map(words, table.note.splitlines())
        body = "\n\n".join(parts)
        foreign = sorted({c for c in body if ord(c) > 0xFF})
        fallbacks = [_FALLBACK % (c, ord(c), ord(c)) for c in foreign]
        return "\n".join([_PREAMBLE, *fallbacks, r"\begin{document}", body, r"\end{document}", ""])


def beyond_latex_fonts(source: str) -> list[str]:
    return sorted({c for c in source if ord(c) > _LAST_LATIN and c not in _PUNCTUATION})
