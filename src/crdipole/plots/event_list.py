"""The figures of one analysis, from what `analysis.figure_data.figure_data` gives."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crdipole.describe import ra_errors
from crdipole.plots.energy import against_energy
from crdipole.plots.power_spectrum import power_spectrum
from crdipole.plots.sky import sky_map
from crdipole.plots.style import COLUMN, GREY, PAGE, floats, line, notice, points, styled

Panel = dict[str, Any]

_NOTHING = {
    "declination": "This fit does not measure d_z, so it says nothing of the declinations.",
    "power_spectrum": "These data allow no power spectrum.",
}


@styled
def figure_of(data: dict[str, Any], name: str) -> Figure:
    """The figure of this name. Most have a panel for each energy bin."""
    if name == "energy":
        return against_energy(**data["energy"])
    draw: dict[str, Callable[[list[Panel]], Figure]] = {
        "rate": rate,
        "declination": declination,
        "stability": by_period,
        "growth": growth,
        "power_spectrum": power_spectrum,
    }
    if name.endswith("_map"):
        figure = sky_map(data, name.removesuffix("_map"))
    elif panels := [panel for panel in data["panels"] if panel[name]]:
        figure = draw[name](panels)
    else:
        return notice(_NOTHING.get(name, "There is no fit to show."))
    if (shown := len(data["panels"])) < (fitted := len(data["energy"]["bins"])):
        figure.suptitle(f"The {shown} most significant of {fitted} energy bins")
    return figure


def _grid(panels: list[Panel], xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    columns = min(2, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(PAGE if columns > 1 else 1.3 * COLUMN, 3 * rows))
    grid = [figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
    for axes, panel in zip(grid, panels, strict=True):
        axes.set(xlabel=xlabel, ylabel=ylabel, title=panel["title"])
    return figure, grid


def _ratios(panels: list[Panel], key: str, xlabel: str) -> tuple[Figure, list[Axes]]:
    figure, grid = _grid(panels, xlabel, "excess over isotropy [%]")
    for axes, panel in zip(grid, panels, strict=True):
        edges, value, error, fit = (
            floats(panel[key][k]) for k in ("edges", "value", "error", "fit")
        )
        centres = (edges[1:] + edges[:-1]) / 2
        axes.axhline(0, color=GREY, linestyle="--", linewidth=1)
        axes.errorbar(centres, 100 * (value - 1), 100 * error, fmt="ko", linewidth=1, label="data")
        axes.plot(centres, 100 * (fit - 1), label="fit", **line(0))
        low, high = axes.get_ylim()
        axes.set_ylim(low - 0.12 * (high - low), high)
        axes.legend(loc="lower center", ncols=2)
    return figure, grid


def rate(panels: list[Panel]) -> Figure:
    """The data and the fit against right ascension."""
    figure, grid = _ratios(panels, "rate", "right ascension [°]")
    for axes in grid:
        axes.set(xlim=(360, 0), xticks=range(0, 361, 60))
    return figure


def declination(panels: list[Panel]) -> Figure:
    """The data and the fit against declination."""
    return _ratios(panels, "declination", "sine of the declination")[0]


def _amplitude_and_phase(
    amplitudes: Axes, phases: Axes, at: list[float], fits: list[Panel]
) -> None:
    """d_⊥ and its right ascension, with 68% intervals."""
    for x, fit in zip(at, fits, strict=True):
        size = 100 * fit["equatorial_amplitude"]
        low, high = 100 * floats(fit["equatorial_interval"]["68"])
        amplitudes.errorbar(x, size, [[max(size - low, 0)], [max(high - size, 0)]], **points(0))
        if not low:
            amplitudes.plot(x, 0, "v", color=line(0)["color"], clip_on=False)
        reach = floats(ra_errors(fit["ra"], fit["ra_interval"]["68"]))[:, None]
        for turn in (-360, 0, 360):  # an interval may cross 0°
            phases.errorbar(x, fit["ra"] + turn, reach, **points(0))
    amplitudes.set(ylabel="equatorial amplitude [%]", ylim=(0, None))
    phases.set(ylabel="right ascension of the dipole [°]", ylim=(0, 360), yticks=range(0, 361, 90))


def by_period(panels: list[Panel]) -> Figure:
    """The equatorial amplitude and its phase in each period, beside those of all the events."""
    figure = Figure(figsize=(PAGE, 2.9 * len(panels)))
    for (amplitudes, phases), panel in zip(
        figure.subplots(len(panels), 2, sharex=True, squeeze=False), panels, strict=True
    ):
        fits = [period for period in panel["stability"]["periods"] if not period["failure"]]
        whole = [100 * panel["fit"]["equatorial_amplitude"], panel["fit"]["ra"]]
        for axes, value in zip((amplitudes, phases), whole, strict=True):
            axes.axhline(value, color=GREY, linestyle="--", linewidth=1)
            axes.tick_params(labelbottom=True)
            axes.set(xlabel="year", title=panel["title"], xmargin=0.12)
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.locator_params(axis="x", nbins=5, integer=True)
        _amplitude_and_phase(amplitudes, phases, [fit["year"] for fit in fits], fits)
    return figure


def growth(panels: list[Panel]) -> Figure:
    """The significance of all the events up to each date."""
    figure, grid = _grid(panels, "year", "significance [σ]")
    for axes, panel in zip(grid, panels, strict=True):
        years, sigmas = (floats(panel["growth"][key]) for key in ("year", "significance"))
        axes.plot(years, sigmas, marker="o", **line(0))
        top = max(1.1 * np.nanmax(sigmas, initial=0), 3.5)
        for level in (3, 5):
            axes.axhline(level, color=GREY, linestyle=":", linewidth=1)
        axes.set_ylim(0, top)
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.locator_params(axis="x", nbins=5, integer=True)
    return figure
