"""The page of one analysis, which is also a section of the study's page."""

from collections.abc import Mapping
from pathlib import Path

from crdipole.analysis.words.cells import Json
from crdipole.analysis.words.opening import abstract
from crdipole.analysis.words.tables import result_tables
from crdipole.analysis.words.text import (
    all_warnings,
    energy_sections,
    list_sections,
    sample_sections,
)
from crdipole.describe import typeset
from crdipole.report import page

_LEADING = "flux_map"


def sections(analysis: Json, pictures: Mapping[str, bytes], level: int) -> list[page.Block]:
    """The abstract and the map; then the tables, figures, fits and checks, and what was read."""
    blocks = [page.paragraph(abstract(analysis), "lead")]
    if _LEADING in pictures:
        blocks.append(page.figure(pictures[_LEADING], _LEADING))
    blocks.append(page.heading("The result", level))
    reasons = {
        s["recommended"]: s["recommendation"] for s in analysis["samples"] if s["recommended"]
    }
    lines = [("recommended", f"{name}. {reason}") for name, reason in reasons.items()]
    lines += [("warning", text) for text in all_warnings(analysis)]
    blocks.append(page.facts(typeset(lines)))
    # The other tables stand beside their sample's fits.
    blocks += [page.table(part, part.caption) for part in result_tables(analysis)["results"].parts]
    if others := [page.figure(png, name) for name, png in pictures.items() if name != _LEADING]:
        blocks += [page.heading("Figures", level), *others]
    samples = [section for sample in analysis["samples"] for section in sample_sections(sample)]
    for title, lines, depth, table in [*energy_sections(analysis), *samples]:
        blocks.append(page.heading(title, level + depth))
        blocks += [
            *([page.table(table, table.caption)] if table else []),
            page.facts(typeset(lines)),
        ]
    blocks.append(page.heading("What was read", level))
    for section in list_sections(analysis, True):
        # The other lines quote the user's own names, which stay as they were written.
        lines = [typeset([line])[0] if line[0] == "exposure" else line for line in section.lines]
        blocks.append(page.facts([("data", section.title), *lines]))
    return blocks


def write_page(path: str | Path, analysis: Json, pictures: Mapping[str, bytes]) -> None:
    """Write the page of this analysis alone."""
    title = f"The dipole of {' and '.join(account['file'] for account in analysis['lists'])}"
    blocks = [*sections(analysis, pictures, 2), *page.made_by()]
    page.write(path, title, blocks, opening=1 + (_LEADING in pictures))
