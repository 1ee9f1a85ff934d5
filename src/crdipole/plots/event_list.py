"""The figures of one event list, from what `analysis.views.views_of` gives."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from crdipole.plots.sky import sky_map
from crdipole.plots.style import COLUMN, GREY, PAGE, floats, line, points, styled

Panels = list[dict[str, Any]]


def figure_of(views: dict[str, Any], kind: str) -> Figure:
    """One of the figures. Most have a panel for each energy bin."""
    if kind.endswith("_map"):
        return sky_map(views, kind.removesuffix("_map"))
    return {"rate": rate, "declination": declination, "energy": against_energy}[kind](
        views["panels"]
    )


def _panels(panels: Panels, xlabel: str, ylabel: str) -> tuple[Figure, Any]:
    columns = min(2, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(COLUMN * columns, 3 * rows))
    grid = [figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
    for axes, panel in zip(grid, panels, strict=True):
        axes.set(xlabel=xlabel, ylabel=ylabel, title=panel["title"])
        axes.axhline(1, color=GREY, linestyle="--", linewidth=1, label="isotropy")
        axes.margins(y=0.25)
    return figure, grid


@styled
def rate(panels: Panels) -> Figure:
    """The rate in right ascension, with its first harmonic."""
    figure, grid = _panels(panels, "right ascension [°]", "rate over its mean")
    for axes, panel in zip(grid, panels, strict=True):
        axes.set(xlim=(360, 0), xticks=range(0, 361, 60))
        if not (panel["rate"] and panel["harmonic"]):
            axes.text(0.5, 0.7, "part of the sky is unseen", ha="center", transform=axes.transAxes)
            continue
        value, harmonic = panel["rate"]["value"], panel["harmonic"]
        centres = (np.arange(len(value)) + 0.5) * 360 / len(value)
        axes.errorbar(centres, value, panel["rate"]["error"], fmt="ko", linewidth=1, label="events")
        ra = np.arange(361)
        wave = 1 + harmonic["amplitude"] * np.cos(np.radians(ra - harmonic["phase"]))
        axes.plot(ra, wave, label="harmonic", **line(0))
        axes.legend(loc="lower center", ncols=3, columnspacing=1, handlelength=1.5)
    return figure


@styled
def declination(panels: Panels) -> Figure:
    """The counts in declination over the isotropic expectation, with the fit's."""
    figure, grid = _panels(panels, "sine of the declination", "events over isotropic")
    for axes, panel in zip(grid, panels, strict=True):
        edges, value, error = (floats(panel["declination"][k]) for k in ("edges", "value", "error"))
        centres = (edges[1:] + edges[:-1]) / 2
        axes.errorbar(centres, value, error, fmt="ko", linewidth=1, label="events")
        if (fitted := panel["declination"]["fit"]) is not None:
            axes.plot(centres, floats(fitted), label=panel["method"], **line(0))
        axes.legend(loc="lower left", fontsize=7)
    return figure


@styled
def against_energy(panels: Panels) -> Figure:
    """The equatorial amplitude and its phase, with 68% intervals, at each bin's median energy."""
    figure = Figure(figsize=(PAGE, 2.9))
    amplitudes, phases = figure.subplots(1, 2, sharex=True)
    for panel in panels:
        fit, energy = panel["fit"], panel["median_energy"]
        size, (low, high) = (
            100 * fit["equatorial_amplitude"],
            100 * floats(fit["equatorial_interval"]["68"]),
        )
        amplitudes.errorbar(energy, size, [[size - low], [high - size]], **points(0))
        if not low:
            amplitudes.plot(energy, 0, "v", color=line(0)["color"], clip_on=False)
        for turn in (-360, 0, 360):  # a range may cross 0°
            phases.errorbar(
                energy, fit["ra"] + turn, floats(panel["ra_limits"])[:, None], **points(0)
            )
    energies = [panel["median_energy"] for panel in panels]
    if min(energies) > 0:
        amplitudes.set_xscale("log")
        amplitudes.set_xlim(min(energies) / 1.3, max(energies) * 1.3)
    for axes in (amplitudes, phases):
        axes.minorticks_off()
        axes.set_xticks(energies, [f"{energy:.3g}" for energy in energies])
        axes.set_xlabel("median energy [EeV, or the list's unit]")
    amplitudes.set(ylabel="equatorial amplitude [%]", ylim=(0, None))
    phases.set(ylabel="right ascension of the dipole [°]", ylim=(0, 360), yticks=range(0, 361, 90))
    return figure
