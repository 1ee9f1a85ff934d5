"""The coverage, the pulls and the false alarms of each method."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crdipole.plots.panels import panels
from crdipole.plots.style import GREY, PAGE, floats, line, styled
from crdipole.study.calibration.performance import (
    CALIBRATED,
    LEVELS,
    NOT_MEANT,
    PULL_WIDTH,
    Performance,
    grouped,
)


class _Panel(NamedTuple):
    title: str
    value: Callable[[Performance], float | None]
    scale: float
    target: Sequence[float]  # the nominal value, and the least and most that are allowed
    ticks: Sequence[float]
    limits: tuple[float, float]


_PANELS = [
    _Panel(
        "in the 68%\ninterval [%]",
        lambda p: p.held.get("68"),
        100,
        LEVELS["68"],
        (60, 70, 80, 90),
        (55, 100),
    ),
    _Panel(
        "in the 95%\ninterval [%]",
        lambda p: p.held.get("95"),
        100,
        LEVELS["95"],
        (90, 95, 100),
        (86, 101),
    ),
    _Panel(
        "width of the\nworst pull",
        lambda p: p.pull_width,
        1,
        (1, 1 - PULL_WIDTH, 1 + PULL_WIDTH),
        (0.8, 1, 1.2),
        (0.7, 1.3),
    ),
    _Panel(
        "p-value below 1%\nif isotropic [%]",
        lambda p: p.p_below.get("0.01"),
        100,
        (0.01, 0.01, 0.01),
        (0, 1, 2, 3),
        (-0.2, 3.2),
    ),
]

_KINDS = {
    CALIBRATED: line(0)["color"],
    "misses a target": line(1)["color"],
    NOT_MEANT: GREY,
}


@styled
def coverage(points: Sequence[Performance]) -> Figure:
    """A line for each grid, method and number of events, with a mark for each ensemble."""
    lines: list[str | list[Performance]] = []
    for grid, groups in groupby(grouped(points), lambda group: group[0].grid):
        lines += [grid, *groups]
    figure, (across,) = panels(
        PAGE, 1.4 + 0.15 * len(lines), 1, len(_PANELS), left=1.9, top=0.83, between=(0.14, 0)
    )
    placed = [(y, point) for y, own in enumerate(lines) if isinstance(own, list) for point in own]
    for axes, panel in zip(across, _PANELS, strict=True):
        _draw(axes, panel, placed)
        axes.set(ylim=(len(lines) - 0.3, -0.7), yticks=[])
        rules = [y - 0.5 for y, own in enumerate(lines) if y and isinstance(own, str)]
        axes.hlines(rules, *panel.limits, color=GREY, linewidth=0.4)
    beside = across[0].get_yaxis_transform()
    for y, own in enumerate(lines):
        text, weight = (own, "bold") if isinstance(own, str) else (_label(own[0]), "normal")
        across[0].text(
            -0.04, y, text, transform=beside, ha="right", va="center", size="small", weight=weight
        )
    figure.legend(*across[0].get_legend_handles_labels(), loc="upper center", ncols=len(_KINDS))
    return figure


def _label(point: Performance) -> str:
    count = f"{point.events:,}" if point.events < 10**7 else f"{point.events:.3g}".replace("+", "")
    return f"{point.method}, {count}"


def _kind(point: Performance) -> str:
    return point.verdict if point.verdict in _KINDS else "misses a target"


def _draw(axes: Axes, panel: _Panel, placed: Sequence[tuple[int, Performance]]) -> None:
    """A value beyond the panel is drawn as a triangle at its edge."""
    nominal, least, most = panel.scale * floats(panel.target)
    axes.axvspan(least, most, color="0.9", linewidth=0)
    axes.axvline(nominal, color=GREY, linewidth=0.6)
    y, kinds = floats([y for y, _ in placed]), np.array([_kind(point) for _, point in placed])
    x = panel.scale * floats([panel.value(point) for _, point in placed])
    low, high = panel.limits
    shapes = {"|": (low <= x) & (x <= high), "<": x < low, ">": x > high}
    for kind, colour in _KINDS.items():
        for marker, where in shapes.items():
            own, label = where & (kinds == kind), kind if marker == "|" else None
            size = 6 if marker == "|" else 3.5
            axes.plot(
                x[own].clip(low, high),
                y[own],
                marker,
                color=colour,
                label=label,
                markersize=size,
                clip_on=False,
                scalex=False,
            )
    axes.set(xlim=panel.limits, xticks=panel.ticks)
    axes.set_title(panel.title, y=1)
