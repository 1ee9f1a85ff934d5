"""Maps of the sky in Mollweide's projection, with longitude growing to the left."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from crdipole.coordinates import Array
from crdipole.plots.style import PAGE, floats, styled

# The longitude in the middle of a map, and the names of its axes.
_FRAMES = {
    "equatorial": (180, "right ascension", "declination"),
    "galactic": (0, "Galactic longitude", "Galactic latitude"),
}
_LABELS = {"flux": "flux over its mean", "significance": "Li–Ma significance [σ]"}


@styled
def sky_map(views: dict[str, Any], kind: str) -> Figure:
    """The "flux" or "significance" of each sample, with the fitted direction and its regions."""
    centre, across, up = _FRAMES[views["frame"]]
    panels = views["panels"]
    figure = Figure(figsize=(PAGE, 3.7 * len(panels)))
    halo = [patheffects.withStroke(linewidth=2.2, foreground="w")]

    def x_of(longitude: ArrayLike) -> Array:
        return -np.radians((floats(longitude) - centre + 180) % 360 - 180)

    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(len(panels), 1, number, projection="mollweide")
        values = floats(panel[kind])
        rows, columns = values.shape
        order = np.argsort(x_of((np.arange(columns) + 0.5) * 360 / columns))
        middle = 1 if kind == "flux" else 0
        # The noisy rim of the field of view is not allowed to set the scale.
        seen = abs(values[np.isfinite(values)] - middle)
        reach = np.quantile(seen, 0.995 if kind == "flux" else 1) if len(seen) else 1
        mesh = axes.pcolormesh(
            np.linspace(-np.pi, np.pi, columns + 1),
            np.linspace(-np.pi / 2, np.pi / 2, rows + 1),
            values[:, order],
            cmap="cividis",
            vmin=middle - reach,
            vmax=middle + reach,
            rasterized=True,
        )
        label = f"{_LABELS[kind]} within {views['smoothing']:g}°"
        figure.colorbar(mesh, label=label, shrink=0.7, extend="both" if middle else "neither")
        ticks = np.sort(x_of(centre + np.arange(-120, 121, 60)))
        labels = [f"{round(centre - np.degrees(tick)) % 360}°" for tick in ticks]
        axes.set_xticks(ticks, labels, path_effects=halo)
        axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
        axes.grid(color="0.7", linewidth=0.4)
        axes.set(xlabel=across, ylabel=up, title=panel["title"])

        if direction := panel["direction"]:
            look: dict[str, Any] = {"color": "k", "path_effects": halo}
            longitude, latitude = direction["best"]
            axes.plot(
                x_of(longitude),
                np.radians(latitude),
                "+",
                label=panel["method"],
                markersize=8,
                **look,
            )
            for (level, edge), dashes in zip(
                direction["regions"].items(), ["-", "--"], strict=False
            ):
                x, y = x_of(edge[0]), np.radians(edge[1])
                jumps = np.flatnonzero(abs(np.diff(x)) > np.pi) + 1  # over the map's edge
                x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
                axes.plot(x, y, dashes, linewidth=1, label=f"{level} CL", **look)
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3)
    return figure
