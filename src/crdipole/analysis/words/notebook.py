"""An analysis as HTML tables, for a notebook. Every text is escaped."""

from collections.abc import Iterable
from html import escape

from crdipole.analysis.words.tables import Json, result_tables
from crdipole.analysis.words.text import abstract, all_sections, all_warnings
from crdipole.describe import typeset
from crdipole.io.tables import Table


def as_html(analysis: Json) -> str:
    """The abstract, the warnings and the table of results; the rest opens on a click."""
    parts = [f"<p><b>{_text(abstract(analysis))}</b></p>"]
    parts += [f"<p>Warning: {_text(warning)}</p>" for warning in all_warnings(analysis)]
    parts += [_table(part) for part in result_tables(analysis)["results"].parts]
    parts.append("<details><summary>Every fit and check</summary>")
    for title, lines, depth, table in all_sections(analysis, notices=True):
        parts.append(f"<h{4 + depth}>{_text(title)}</h{4 + depth}>")
        parts += [_table(table)] if table else []
        parts.append(f"<table>{''.join(_row(line, 'td') for line in typeset(lines))}</table>")
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</details></div>"])


def _text(text: str) -> str:
    # In its own element, a $ cannot open a formula.
    return escape(text).replace("$", "<span>$</span>")


def _row(cells: Iterable[str], tag: str) -> str:
    inner = (f'<{tag} style="text-align: left">{_text(cell)}</{tag}>' for cell in cells)
    return f"<tr>{''.join(inner)}</tr>"


def _table(table: Table) -> str:
    head = _row((column.title for column in table.columns), "th")
    return f"<table>{head}{''.join(_row(cells, 'td') for cells in table.cells())}</table>"
