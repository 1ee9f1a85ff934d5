"""Figures of exposures, and of the precision that they allow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from crdipole.exposure import Exposure
from crdipole.plots.style import COLUMN, PAGE, floats, line, notice, styled


@styled
def exposure_curves(exposures: Mapping[str, Exposure]) -> Figure:
    """ω̄(δ), and beside it the live fraction of the sites that have downtime."""
    if not exposures:
        return notice("No scenario was run.")
    uptimes = {name: e.uptime for name, e in exposures.items() if e.uptime}
    figure = Figure(figsize=(PAGE if uptimes else COLUMN, 3.3))
    axes = figure.subplots(1, 1 + bool(uptimes), squeeze=False)[0]
    # Sites that differ only in their downtime share a curve.
    shapes: dict[Exposure, list[str]] = {}
    for name, exposure in exposures.items():
        shapes.setdefault(exposure.averaged, []).append(name)
    dec = np.linspace(-90, 90, 1801)
    for number, (exposure, names) in enumerate(shapes.items()):
        omega = exposure(dec=dec)
        axes[0].plot(dec, omega / (omega.max() or 1), label=", ".join(names), **line(number))
    axes[0].set(xlabel="declination δ [°]", ylabel="relative exposure ω(δ)", xlim=(-90, 90))
    axes[0].set_xticks(range(-90, 91, 30))
    for number, (name, uptime) in enumerate(uptimes.items()):
        hours = np.linspace(0, 24, len(uptime.live) + 1)
        look = line(number + len(shapes))
        axes[1].stairs(uptime.live, hours, baseline=None, label=name, linewidth=1.3, **look)
        axes[1].set(xlabel="local sidereal time [h]", ylabel="live fraction", xlim=(0, 24))
        axes[1].set_xticks(range(0, 25, 6))
    for panel in axes:
        panel.set_ylim(-0.02, 1.05)
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1))
    return figure


@styled
def precision(rows: Sequence[dict[str, Any]], events: int) -> Figure:
    """The Cramér–Rao errors against the site's latitude, one line a zenith cut."""
    figure = Figure(figsize=(PAGE, 2.9))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, key, title in zip(panels, ["x_error", "z_error"], ["x or y", "z"], strict=True):
        for number, cut in enumerate(dict.fromkeys(row["max_zenith"] for row in rows)):
            own = floats([(r["latitude"], 100 * r[key]) for r in rows if r["max_zenith"] == cut])
            axes.plot(*own.T, label=f"zenith < {cut:g}°", **line(number))
        axes.set(xlabel="the site's latitude, north or south [°]", title=f"component {title}")
        axes.set(xlim=(0, 90), xticks=range(0, 91, 15))
    panels[0].set(ylabel=f"error with {events:,} events [%]", ylim=(0, None))
    panels[0].legend(loc="upper left")
    return figure
