"""Figures of exposures, and of the precision that they allow."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from crdipole.detector.exposure import Exposure
from crdipole.plots.panels import legend_above, legend_height, panels
from crdipole.plots.style import COLUMN, PAGE, floats, line, styled
from crdipole.study.site_curves import SitePrecision


@styled
def exposure_curves(exposures: Mapping[str, Exposure]) -> Figure:
    """ω̄(δ), and beside it the live fraction of the sites that have downtime."""
    uptimes = {name: e.uptime for name, e in exposures.items() if e.uptime}
    # Sites that differ only in their downtime share a curve.
    shapes: dict[Exposure, list[str]] = {}
    for name, exposure in exposures.items():
        shapes.setdefault(exposure.averaged, []).append(name)
    labels = [textwrap.wrap(", ".join(names), 36) for names in shapes.values()]
    lines = [text for label in labels for text in label]
    top = max(legend_height(lines, 0), legend_height(list(uptimes), 0))
    figure, (axes,) = panels(PAGE if uptimes else COLUMN, 2.8 + top, 1, 1 + bool(uptimes), top=top)
    dec = np.linspace(-90, 90, 1801)
    for number, (exposure, label) in enumerate(zip(shapes, labels, strict=True)):
        omega = exposure(dec=dec)
        axes[0].plot(dec, omega / (omega.max() or 1), label="\n".join(label), **line(number))
    axes[0].set(xlabel="declination δ [°]", ylabel="relative exposure ω(δ)", xlim=(-90, 90))
    axes[0].set_xticks(range(-90, 91, 30))
    for number, (name, uptime) in enumerate(uptimes.items()):
        hours = np.linspace(0, 24, len(uptime.live) + 1)
        live = np.append(uptime.live, uptime.live[-1])
        axes[1].plot(hours, live, label=name, **line(number + len(shapes)))
        axes[1].set(xlabel="local sidereal time [h]", ylabel="live fraction", xlim=(0, 24))
        axes[1].set_xticks(range(0, 25, 6))
    for panel in axes:
        panel.set_ylim(-0.02, 1.05)
        legend_above(panel, 0)
    return figure


@styled
def precision(rows: Sequence[SitePrecision], events: int) -> Figure:
    """The Cramér–Rao errors against the site's latitude, one line a zenith cut."""
    figure, (both,) = panels(PAGE, 2.9, 1, 2, top=0.26)
    for axes, key, title in zip(both, ["x_error", "z_error"], ["x or y", "z"], strict=True):
        for number, cut in enumerate(dict.fromkeys(row.max_zenith for row in rows)):
            own = floats([(r.latitude, 100 * getattr(r, key)) for r in rows if r.max_zenith == cut])
            axes.plot(*own.T, label=f"zenith < {cut:g}°", **line(number))
        axes.set_title(f"component {title}", y=1)
        axes.set(xlabel="the site's latitude, north or south [°]", xlim=(0, 90), ylim=(0, None))
        axes.set(ylabel=f"error with {events:,} events [%]", xticks=range(0, 91, 15))
    both[1].legend(loc="upper left")
    return figure
