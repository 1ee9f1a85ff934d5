"""The coverage and the pulls of each method."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from crdipole.plots.style import GREY, PAGE, floats, points, styled


@styled
def coverage(rows: Sequence[dict[str, Any]], targets: Mapping[str, Sequence[float]]) -> Figure:
    """A row a method, a point an ensemble. `targets` is a nominal, least and most value by key."""
    methods = list(dict.fromkeys(row["method"] for row in rows))
    figure = Figure(figsize=(PAGE, 1 + 1.35 * len(methods)))
    panels = figure.subplots(len(methods), 3, sharex=True, squeeze=False)
    shown = [
        ("held_68", 100, "in the 68% interval [%]"),
        ("held_95", 100, "in the 95% interval [%]"),
        ("pull_width", 1, "width of the worst pull"),
    ]
    for method, across in zip(methods, panels, strict=True):
        across[0].set_ylabel(method)
        for axes, (key, scale, _) in zip(across, shown, strict=True):
            nominal, least, most = scale * floats(targets[key])
            axes.axhspan(least, most, color="0.9")
            axes.axhline(nominal, color=GREY, linewidth=0.6)
            for number, events in enumerate(dict.fromkeys(row["events"] for row in rows)):
                own = [r for r in rows if (r["method"], r["events"]) == (method, events)]
                x, y = floats([(r["sigmas"], r.get(key)) for r in own]).T
                look = points(number) | {"markersize": 3, "markeredgewidth": 0.6}
                axes.plot(x, scale * y, label=f"{events:,} events", **look)
    for top, bottom, (_, _, title) in zip(panels[0], panels[-1], shown, strict=True):
        top.set_title(title)
        bottom.set_xscale("symlog", linthresh=3, linscale=1.5)
        bottom.set_xticks([0, 1, 2, 3, 5, 10, 30], ["0", "1", "2", "3", "5", "10", "30"])
        bottom.set_xlabel("true amplitude [standard errors]")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
