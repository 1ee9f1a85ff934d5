"""Maps of the sky in Mollweide's projection, with longitude growing to the left."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from crdipole.plots.style import PAGE, floats, styled
from crdipole.sky.coordinates import Array

# The longitude in the middle of a map, and the names of its axes.
_FRAMES = {
    "equatorial": (180, "right ascension", "declination"),
    "galactic": (0, "Galactic longitude", "Galactic latitude"),
}
# In inches. Matplotlib's own layout misjudges the room round a map, and cuts off its labels.
_LEFT, _HEIGHT, _TITLE, _BELOW = 0.42, 2.8, 0.5, 0.4
_LEGEND_COLUMNS = 4
_LABELS = {"flux": "excess over isotropy [%]", "significance": "Li–Ma significance [σ]"}
_HALO = [patheffects.withStroke(linewidth=2.2, foreground="w")]
_SOURCES = {
    "exposure": "the exposure",
    "zenith": "the data's zenith angles",
    "declination": "the data's declinations",
    "local": "the data's local directions and times",
}


@styled
def sky_map(views: dict[str, Any], kind: str) -> Figure:
    """The "flux" or "significance" map of each panel, with the fitted and predicted directions."""
    centre, across, up = _FRAMES[views["frame"]]
    panels = views["panels"]
    entries = 3 + max(len(panel.get("towards", {})) for panel in panels)
    legend = 0.2 * math.ceil(entries / _LEGEND_COLUMNS)
    pitch = _TITLE + _HEIGHT + _BELOW + legend
    inches = np.array([PAGE, pitch * len(panels)] * 2)
    figure = Figure(figsize=inches[:2], layout="none")  # type: ignore[arg-type]
    for number, panel in enumerate(panels, 1):
        bottom = pitch * (len(panels) - number) + _BELOW + legend
        axes = figure.add_axes(
            [_LEFT, bottom, 2 * _HEIGHT, _HEIGHT] / inches, projection="mollweide"
        )
        values = 100 * (floats(panel[kind]) - 1) if kind == "flux" else floats(panel[kind])
        rows, columns = values.shape
        order = np.argsort(_x_of(centre, (np.arange(columns) + 0.5) * 360 / columns))
        # The noisy rim of the field of view is not allowed to set the scale.
        seen = abs(values[np.isfinite(values)])
        reach = float(np.quantile(seen, 0.995 if kind == "flux" else 1)) if seen.any() else 1
        mesh = axes.pcolormesh(
            np.linspace(-np.pi, np.pi, columns + 1),
            np.linspace(-np.pi / 2, np.pi / 2, rows + 1),
            values[:, order],
            cmap="RdBu_r",
            vmin=-reach,
            vmax=reach,
            rasterized=True,
        )
        label = f"{_LABELS[kind]} within {panel['smoothing']:g}°"
        bar = figure.add_axes([_LEFT + 2 * _HEIGHT + 0.15, bottom + 0.3, 0.12, 2.2] / inches)
        figure.colorbar(mesh, bar, label=label, extend="both" if kind == "flux" else "neither")
        ticks = np.sort(_x_of(centre, centre + np.arange(-120, 121, 60)))
        labels = [f"{round(centre - np.degrees(tick)) % 360}°" for tick in ticks]
        axes.set_xticks(ticks, labels, path_effects=_HALO)
        axes.set_yticks(np.radians([-60, -30, 0, 30, 60]), ["−60°", "−30°", "0°", "30°", "60°"])
        axes.grid(color="0.55", linewidth=0.4)
        axes.set(xlabel=across, ylabel=up, facecolor="0.8")
        source = _SOURCES[panel["isotropy"]]
        axes.set_title(f"{panel['title']}\ncompared with an isotropic sky made from {source}")
        for (name, (longitude, latitude)), marker in zip(
            panel.get("towards", {}).items(), cycle("*Dsov^")
        ):
            look: Any = {
                "color": "w",
                "markeredgecolor": "k",
                "markersize": 9 if marker == "*" else 5,
            }
            axes.plot(_x_of(centre, longitude), np.radians(latitude), marker, label=name, **look)
        _mark_direction(axes, centre, panel["direction"], panel["method"])
    return figure


def _x_of(centre: float, longitude: ArrayLike) -> Array:
    return -np.radians((floats(longitude) - centre + 180) % 360 - 180)


def _mark_direction(axes: Axes, centre: float, direction: dict[str, Any], method: str) -> None:
    """A cross, or a line for a right ascension alone; and the edges of the regions."""

    def trace(points: Any, style: str, label: str, width: float = 1) -> None:
        x, y = _x_of(centre, np.ravel(points[0])), np.radians(np.ravel(points[1]))
        jumps = np.flatnonzero(abs(np.diff(x)) > np.pi) + 1  # over the map's edge
        x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
        outline = [patheffects.withStroke(linewidth=width + 1.2, foreground="w")]
        (drawn,) = axes.plot(x, y, style, label=label, linewidth=width, path_effects=outline)
        drawn.set(markersize=8, zorder=2 + width)  # narrow regions must not hide the best fit

    if np.ndim(direction["best"]) == 1:
        trace(direction["best"], "k+", method, width=1.2)
    else:
        trace(direction["best"], "k-", f"{method}: right ascension", width=2.2)
    for level, edge in direction["regions"].items():
        trace(edge, "k-" if level == "68%" else "k--", f"{level} CL")
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=_LEGEND_COLUMNS, columnspacing=1.2
    )
