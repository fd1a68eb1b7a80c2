"""Tables and documents as HTML."""

from __future__ import annotations

from ..text.escapes import html_text
from ..text.table import Table
from .document import Document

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


def of_table(table: Table) -> str:
    """In ASCII, which suits a page of any encoding."""
    return table.html().encode("ascii", "xmlcharrefreplace").decode()


def body(document: Document) -> str:
    parts = [f"<h1>{html_text(document.title)}</h1>"]
    for heading, tables in document.sections:
        inner = "\n".join(table.html() for table in tables)
        parts.append(f"<section><h2>{html_text(heading)}</h2>\n{inner}</section>")
    return "\n".join(parts)


def of_document(document: Document) -> str:
    title = html_text(document.title).replace("<span>$</span>", "$")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{body(document)}\n</body>\n</html>\n"
    )
