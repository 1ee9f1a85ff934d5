"""The page of one event list, which is also a section of the study's page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crdipole.analysis.text import describe_checks, describe_list, describe_methods, sample_title
from crdipole.describe import describe_fit
from crdipole.report import page


def sections(
    analysis: dict[str, Any], pictures: Mapping[str, bytes], level: int
) -> list[page.Block]:
    """What was read, each sample's checks and fits, and the figures."""
    blocks = [page.heading("What was read", level)]
    for account in analysis["lists"]:
        notices = [("notice", notice) for notice in account["notices"]]
        blocks.append(page.facts([("file", account["file"]), *describe_list(account), *notices]))
    for sample in analysis["samples"]:
        blocks += [page.heading(sample_title(sample), level), page.facts(describe_checks(sample))]
        for name, lines in describe_methods(sample).items():
            blocks += [page.heading(name, level + 1), page.facts(lines)]
    if pictures:
        blocks.append(page.heading("Figures", level))
    return blocks + [page.figure(png, name) for name, png in pictures.items()]


def write_page(path: str | Path, analysis: dict[str, Any], pictures: Mapping[str, bytes]) -> None:
    """It leads with the first fit of the largest sample."""
    sample = max(analysis["samples"], key=lambda s: s["events"] * any(s["fits"].values()))
    name, fit = next((name, fit) for name, fit in sample["fits"].items() if fit)
    lines = describe_fit(fit)
    said = dict(lines)
    lead = (
        f"{sample_title(sample)}. {name} gives the {' '.join(lines[0])}, towards "
        f"{said['direction']}. Isotropy has {said['isotropy']}."
    )
    if sample["warnings"] or fit["warnings"]:
        lead += " Read the warnings below before quoting this."
    blocks = [page.paragraph(lead, "lead"), *sections(analysis, pictures, 2), *page.made_by()]
    page.write(path, f"The dipole of {analysis['lists'][0]['file']}", blocks)
