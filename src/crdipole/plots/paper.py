"""The paper's figures, and those of the comparison with it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from crdipole.plots.style import COLUMN, GREY, PAGE, floats, line, notice, points, styled

Rows = Sequence[dict[str, Any]]


@styled
def cos_gamma(example: dict[str, Any]) -> Figure:
    """Figure 1, with the ratio to isotropy below it, where a few percent can be seen."""
    if "failure" in example:
        return notice(example["failure"])
    edges, counts, isotropic, fitted = (
        floats(example[key]) for key in ("edges", "counts", "isotropic", "fitted")
    )
    figure = Figure(figsize=(COLUMN, 3.9))
    top, ratio = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    top.stairs(counts, edges, baseline=None, color="k", label="events")
    for axes, scale in [(top, 1), (ratio, isotropic)]:
        look: dict[str, Any] = {"baseline": None, "linewidth": 1.3}
        axes.stairs(isotropic / scale, edges, label="isotropic", **line(1), **look)
        axes.stairs(
            fitted / scale, edges, label="best dipole", **line(0) | {"linestyle": ":"}, **look
        )
    errors = np.sqrt(example["variances"]) / isotropic
    ratio.errorbar((edges[1:] + edges[:-1]) / 2, counts / isotropic, errors, fmt="ko", linewidth=1)
    top.set(ylabel="events in the bin", ylim=(0, None))
    top.legend()
    ratio.set(xlabel="cos γ", ylabel="over isotropic", xlim=(-1, 1))
    return figure


@styled
def chi2_curve(example: dict[str, Any]) -> Figure:
    """Figure 2."""
    if "failure" in example:
        return notice(example["failure"])
    best, error, least = 100 * example["amplitude"], 100 * example["error"], example["chi2"]
    figure = Figure(figsize=(COLUMN, 2.9))
    axes = figure.subplots()
    a = best + error * np.linspace(-3.1, 3.1, 101)
    axes.axvspan(best - error, best + error, color="0.9", label=f"a = ({best:.1f} ± {error:.1f})%")
    axes.plot(a, least + ((a - best) / error) ** 2, label="parabola", **line(0))
    trials = 100 * floats(example["trial_amplitudes"])
    axes.plot(trials, example["trial_chi2"], "ko", label="χ²(a)")
    axes.set(xlabel="amplitude a along the fitted axis [%]", ylabel="χ²")
    axes.legend(loc="upper center", frameon=True, edgecolor="none", framealpha=1)
    return figure


@styled
def amplitude_error(rows: Rows) -> Figure:
    """Δa against the dipole's declination."""
    if not rows:
        return notice("The scan in declination was not run.")
    rows = sorted(rows, key=lambda row: row["dec"])
    dec = [row["dec"] for row in rows]
    figure = Figure(figsize=(COLUMN, 2.9))
    axes = figure.subplots()
    for key, label, look in [
        ("formula", "the paper's formula", line(1)),
        ("ours", "χ² fit along the true axis", points(0)),
        ("likelihood", "the likelihood's bound", line(2)),
    ]:
        axes.plot(dec, 100 * floats([row[key] for row in rows]), label=label, **look)
    axes.set(xlabel="the dipole's declination [°]", ylabel="Δa [%]", xticks=range(-90, 91, 30))
    axes.legend(loc="upper center")
    return figure


@styled
def pulls(numbers: Rows, agreement: float) -> Figure:
    """Each of the paper's numbers, in standard errors from ours."""
    rows = [row for row in numbers if row.get("pull") is not None]
    if not rows:
        return notice("None of the paper's numbers was compared.")
    half = -(-len(rows) // 2)
    reach = max(agreement + 2, 1.1 * max(abs(row["pull"]) for row in rows))
    figure = Figure(figsize=(PAGE, 0.8 + 0.15 * half))
    for axes, part in zip(figure.subplots(1, 2), [rows[:half], rows[half:]], strict=True):
        axes.axvspan(-agreement, agreement, color="0.92")
        axes.axvline(0, color=GREY, linewidth=0.6)
        for number, verdict in enumerate(["agrees", "differs"]):
            found = [(row["pull"], y) for y, row in enumerate(part) if row["verdict"] == verdict]
            look = points(number) | ({"markerfacecolor": None} if number else {})
            axes.plot(*floats(found).reshape(-1, 2).T, label=verdict, **look)
        axes.set_yticks(range(len(part)), [row["quantity"] for row in part], fontsize=6.5)
        axes.tick_params(axis="y", length=0)
        axes.set(xlabel="(ours − paper)/error", xlim=(-reach, reach), ylim=(half - 0.4, -0.6))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure
