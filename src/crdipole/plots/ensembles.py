"""The spread of a scenario's fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crdipole.plots.style import GREY, PAGE, floats, line, notice, points, styled

Rows = Sequence[dict[str, Any]]


@styled
def spread(rows: Rows) -> Figure:
    """Amplitudes and directions by method; for a grid, their means and scatter along it."""
    fitted = [row for row in rows if row["statistics"]]
    if not fitted:
        return notice(f"No sky could be fitted. {rows[0]['failure']}")
    figure = Figure(figsize=(PAGE, 4.8 if rows[0]["varied"] else 3.3))
    axes = (_along_grid if rows[0]["varied"] else _one_ensemble)(figure, fitted)
    handles, labels = axes.get_legend_handles_labels()
    if 0 < len(labels) <= 16:
        columns = min(len(labels), max(1, 90 // (max(map(len, labels)) + 6)))
        figure.legend(handles, labels, loc="outside upper center", ncols=columns)
    return figure


def _one_ensemble(figure: Figure, rows: Rows) -> Axes:
    amplitudes, directions = figure.subplots(1, 2)
    for number, row in enumerate(rows):
        ra, dec = floats(row["directions"])
        look = points(number) | {"markersize": 2.5, "markeredgewidth": 0.4, "alpha": 0.7}
        directions.plot(ra, dec, **look)
        shares = np.linspace(0, 100, len(row["amplitudes"]))
        look = points(number) | line(number) | {"markevery": (20 + 7 * number, 40)}
        label = row["method"] + ("" if "z" in row["statistics"] else " (equatorial part)")
        amplitudes.plot(100 * floats(row["amplitudes"]), shares, label=label, **look)
    truth = 100 * float(np.linalg.norm(rows[0]["flux"][:3]))
    amplitudes.axvline(truth, color=GREY, linewidth=1)
    star: dict[str, Any] = {
        "color": "w",
        "markeredgecolor": "k",
        "markersize": 11,
        "clip_on": False,
    }
    amplitudes.plot(truth, 50, "*", label="input", **star)
    amplitudes.set(xlabel="fitted amplitude [%]", ylabel="skies below it [%]", ylim=(0, 100))
    centre = 180
    if towards := rows[0]["towards"]:
        centre = towards[0]
        directions.plot(*towards, "*", **star)
    ticks = np.arange(np.ceil((centre - 180) / 60) * 60, centre + 181, 60)
    directions.set_xticks(ticks, [f"{tick % 360:.0f}" for tick in ticks])
    directions.set(xlim=(centre + 180, centre - 180), ylim=(-90, 90), yticks=range(-90, 91, 30))
    directions.set(xlabel="right ascension [°]", ylabel="declination [°]")
    return amplitudes


def _along_grid(figure: Figure, rows: Rows) -> Axes:
    key, *others = rows[0]["varied"]
    series: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        label = ", ".join([row["method"], *(f"{k} = {row['varied'][k]}" for k in others)])
        series.setdefault(label, []).append(row)
    panels = figure.subplots(2, 2, sharex=True)
    shown = [
        ("amplitude", "mean", 100, "mean amplitude [%]"),
        ("amplitude", "sd", 100, "σ of the amplitude [%]"),
        ("offset", "mean", 1, "mean angle from the input [°]"),
        ("z", "sd", 100, "σ of the z component [%]"),
    ]
    for axes, (quantity, statistic, scale, title) in zip(panels.flat, shown, strict=True):
        for number, (label, own) in enumerate(series.items()):
            x = [row["varied"][key] for row in own]
            y = scale * floats([row["statistics"].get(quantity, {}).get(statistic) for row in own])
            if any(isinstance(value, str | bool) for value in x):
                axes.plot(list(map(str, x)), y, label=label, **points(number))
                axes.margins(x=0.3)
            else:
                order = np.argsort(x)
                axes.plot(floats(x)[order], y[order], label=label, **points(number) | line(number))
        axes.set_ylabel(title)
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    angle = key.endswith(("ra", "dec", "itude", "zenith")) and not key.endswith("amplitude")
    for axes in panels[1]:
        axes.set_xlabel(f"{key} [°]" if angle else key)
    return panels[0, 0]
