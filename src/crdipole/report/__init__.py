"""Self-contained HTML pages. The captions serve Snakemake's own report too."""

from pathlib import Path

CAPTIONS = Path(__file__).parent / "captions"


def list_figures(binned: bool) -> list[str]:
    """The names of an event list's figures, with or without energy bins."""
    return ["rate", "declination", "flux_map", "significance_map", *["energy"] * binned]
