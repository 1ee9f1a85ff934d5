"""The figures, tables, maps and page of an analysis."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from matplotlib.figure import Figure

from crdipole.analysis.figure_data import figure_data, intensity_maps
from crdipole.analysis.results import Analysis
from crdipole.analysis.words.names import FURTHER_TABLES, figure_names, table_names
from crdipole.analysis.words.tables import result_tables
from crdipole.data.counts import Counts
from crdipole.errors import DataWarning, InputError
from crdipole.io.tables import write_tables
from crdipole.plots.event_list import figure_of
from crdipole.plots.style import as_png, save
from crdipole.report.event_list import write_page


def figures(
    analysis: Analysis, *, frame: str = "equatorial", smoothing: float = 45
) -> dict[str, Figure]:
    """Draw an analysis. The figures show its recommended fit.

    Args:
        analysis: What `analyse` gave.
        frame: The coordinates of the sky maps, "equatorial" or "galactic".
        smoothing: The radius over which the sky maps are summed, from 4 to 90 degrees.

    Returns:
        matplotlib figures by name: flux_map, significance_map, rate and declination; energy with
        energy bins or an energy law; stability and growth with periods; and power_spectrum with
        lmax. Of more than 12 energy bins, only energy shows all.
    """
    if not isinstance(analysis, Analysis):
        raise InputError("Give the Analysis that crdipole.analyse returns.")
    data = figure_data(analysis, frame, smoothing)
    asked = (analysis.samples[0].energy or analysis.energy_law, analysis.periods, analysis.lmax)
    return {name: figure_of(data, name) for name in figure_names(*map(bool, asked))}


def write_report(
    analysis: Analysis,
    path: str | Path,
    *,
    folder: str | Path | None = None,
    frame: str = "equatorial",
    smoothing: float = 45,
) -> None:
    """Write one HTML page with the result, tables, figures and checks. It opens offline.

    Args:
        analysis: What `analyse` gave.
        path: The page's file, such as "fit.html".
        folder: Where to write the figures (PDF and PNG) and the tables (CSV, Markdown and LaTeX)
            as files of their own, if anywhere. Counts also get their sky maps as HEALPix FITS.
        frame: The coordinates of the sky maps, "equatorial" or "galactic".
        smoothing: The radius over which the sky maps are summed, from 4 to 90 degrees.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: give the report a name that ends in .html.")
    write_outputs(analysis, path, folder, frame=frame, smoothing=smoothing)


def write_outputs(
    analysis: Analysis,
    report: str | Path | None,
    folder: str | Path | None,
    *,
    frame: str,
    smoothing: float,
) -> None:
    """The page, the folder of figures and tables, or both."""
    drawn, result = figures(analysis, frame=frame, smoothing=smoothing), analysis.to_dict()
    pictures = {name: as_png(figure) for name, figure in drawn.items()}
    if folder:
        for name, figure in drawn.items():
            save(figure, Path(folder, name), pictures[name])
        write_tables(folder, tables := result_tables(result))
        if has_maps := any(isinstance(each.data, Counts) for each in analysis.observatories):
            write_maps(analysis, folder, smoothing, frame)
        _name_leftovers(folder, _files(drawn, tables, has_maps))
    if report:
        write_page(report, result, pictures)


def _files(figures: Iterable[str], tables: Iterable[str], has_maps: bool) -> set[str]:
    return {
        *(f"{name}.{suffix}" for name in figures for suffix in ("pdf", "png")),
        *(f"{name}.{suffix}" for name in tables for suffix in ("csv", "md", "tex")),
        *("relative_intensity.fits", "significance.fits") * has_maps,
    }


def _name_leftovers(folder: str | Path, written: set[str]) -> None:
    """Another analysis's files would pass for this one's. They are the user's, and so they stay."""
    tables = table_names(True, True, **dict.fromkeys(FURTHER_TABLES, True))
    others = _files(figure_names(True, True, True), tables, True) - written
    if left := sorted(name for name in others if Path(folder, name).exists()):
        warnings.warn(
            f"{folder}: these files are not from this analysis: {', '.join(left)}. Delete them, "
            "or give each analysis a folder of its own.",
            DataWarning,
            stacklevel=4,
        )


def write_maps(
    analysis: Analysis, folder: str | Path, smoothing: float, frame: str = "equatorial"
) -> None:
    """relative_intensity.fits and significance.fits, of the first sample that has a fit."""
    from crdipole.io.healpix_maps import write_sky_map

    for name, values in intensity_maps(analysis, frame, smoothing).items():
        write_sky_map(Path(folder, f"{name}.fits"), values, frame, name)
