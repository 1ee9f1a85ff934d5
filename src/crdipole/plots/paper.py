"""The paper's figures, and those of the comparison with it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crdipole.plots.panels import panels
from crdipole.plots.style import COLUMN, GREY, PAGE, floats, line, notice, points, styled
from crdipole.study.ensembles.example_file import Example
from crdipole.study.paper.verdict import AGREEMENT, ComparedNumber, Comparison

# The paper's simulations, as the comparison abbreviates them.
_SECTIONS = {
    "Example": "One example sky",
    "Δa": "The formula for Δa",
    "Q as dipole": "Quadrupole taken for a dipole",
    "400k dipole": "Dipole, 400,000 events",
    "400k Q": "Quadrupole, 400,000 events",
}


@styled
def cos_gamma(example: Example | str) -> Figure:
    """Figure 1, with the ratio to isotropy below it, where a few percent can be seen."""
    if isinstance(example, str):
        return notice(example)
    edges, counts = floats(example.edges), floats(example.counts)
    isotropic, fitted = floats(example.isotropic), floats(example.fitted)
    figure, ((top,), (ratio,)) = panels(COLUMN, 3.9, [2, 1], left=0.72)
    top.stairs(counts, edges, baseline=None, color="k", label="events")
    for axes, scale in [(top, 1), (ratio, isotropic)]:
        for values, label, look in [
            (isotropic, "isotropic", line(1)),
            (fitted, "best dipole", line(0) | {"linestyle": ":"}),
            *([(floats(example.true), "true flux", line(3))] if example.true else []),
        ]:
            axes.stairs(values / scale, edges, label=label, baseline=None, linewidth=1.3, **look)
    errors = np.sqrt(example.variances) / isotropic
    ratio.errorbar((edges[1:] + edges[:-1]) / 2, counts / isotropic, errors, fmt="ko", linewidth=1)
    top.set(ylabel="events in the bin", ylim=(0, None))
    top.legend(loc="upper left" if counts[0] < counts[-1] else "upper right")
    ratio.set(xlabel="cos γ", ylabel="ratio to isotropic", xlim=(-1, 1))
    ratio.set_xticks(np.linspace(-1, 1, 5))
    figure.align_ylabels()
    return figure


@styled
def chi2_curve(example: Example | str) -> Figure:
    """Figure 2."""
    if isinstance(example, str):
        return notice(example)
    best, error = 100 * example.amplitude, 100 * example.error
    figure, ((axes,),) = panels(COLUMN, 3.25, top=0.5)
    a = best + error * np.linspace(-3.1, 3.1, 101)
    axes.plot(100 * floats(example.trial_amplitudes), example.trial_chi2, "ko", label="χ²(a)")
    axes.plot(a, example.chi2 + ((a - best) / error) ** 2, label="parabola", zorder=1.5, **line(0))
    digits = max(1, 1 - int(np.floor(np.log10(error))))
    label = f"a = ({best:.{digits}f} ± {error:.{digits}f})%".replace("-", "−")
    axes.axvspan(best - error, best + error, color="0.9", label=label)
    if (true := example.true_amplitude) is not None:
        axes.axvline(100 * true, label=f"true amplitude, {100 * true:.3g}%", **line(3))
    axes.set(xlabel="amplitude a along the fitted axis [%]", ylabel="χ²")
    spacing = {"columnspacing": 1.5, "borderaxespad": 0.1}
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, **spacing)
    return figure


@styled
def amplitude_error(comparison: Comparison) -> Figure:
    """Δa against the dipole's declination."""
    rows = comparison.amplitude_errors
    if not rows:
        return notice("The scan in declination was not run.")
    figure, ((axes,),) = panels(COLUMN, 2.9)
    formula = comparison.formula_curve or [(row.dec, row.formula) for row in rows]
    for pairs, label, look in [
        (formula, "the paper's formula", line(1) if comparison.formula_curve else points(1)),
        ([(r.dec, r.ours) for r in rows], "χ² fit along the true axis", points(0)),
        ([(r.dec, r.likelihood) for r in rows], "Cramér–Rao bound", points(2) | {"marker": "+"}),
    ]:
        dec, error = floats(pairs).T
        axes.plot(dec, 100 * error, label=label, **look)
    axes.set(xlabel="the dipole's declination [°]", ylabel="Δa [%]", xticks=range(-90, 91, 30))
    axes.legend(loc="upper center")
    return figure


@styled
def pulls(numbers: Sequence[ComparedNumber]) -> Figure:
    """Each number that was tested, in standard errors from ours, under its section's name."""
    tested = [number for number in numbers if number.pull is not None]
    if not tested:
        return notice("None of the paper's numbers was compared.")
    sections = [[name, *own] for name, own in groupby(tested, lambda number: number.section)]
    lengths = np.cumsum([len(section) for section in sections])
    cut = int(np.searchsorted(lengths, lengths[-1] / 2)) + 1
    halves = [[row for own in part for row in own] for part in (sections[:cut], sections[cut:])]
    lines = max(map(len, halves))
    reach = max(AGREEMENT + 2, 1.1 * max(abs(number.pull or 0) for number in tested))
    figure, (both,) = panels(
        PAGE, 0.8 + 0.155 * lines, 1, 2, left=1.85, top=0.32, between=(1.85, 0)
    )
    for axes, half in zip(both, halves, strict=True):
        _pulls_in(axes, half)
        axes.set(xlim=(-reach, reach), ylim=(lines - 0.4, -0.6), yticks=[], visible=bool(half))
        axes.set_xlabel("(ours − paper)/standard error")
        axes.locator_params(axis="x", steps=[3, 6, 10], nbins=5)
    figure.legend(*both[0].get_legend_handles_labels(), loc="upper center", ncols=3)
    return figure


def _pulls_in(axes: Axes, rows: Sequence[object]) -> None:
    """A line for each row, which is the name of a section or one of its numbers."""
    axes.axvspan(-AGREEMENT, AGREEMENT, color="0.92")
    axes.axvline(0, color=GREY, linewidth=0.6)
    kinds: dict[str, list[tuple[float | None, int]]] = {"many": [], "one": [], "differs": []}
    for y, row in enumerate(rows):
        if isinstance(row, ComparedNumber):
            text, weight = row.quantity.partition(": ")[2], "normal"
            agreeing = "one" if row.basis == "one sky" else "many"
            kinds["differs" if row.verdict == "differs" else agreeing].append((row.pull, y))
        else:
            text, weight = _SECTIONS.get(str(row), str(row)), "bold"
        # Plain text costs a quarter of what a tick with its label does.
        place = {"transform": axes.get_yaxis_transform(), "ha": "right", "va": "center"}
        axes.text(-0.03, y, text, fontsize="small", weight=weight, **place)  # type: ignore[arg-type]
    for kind, label, look in [
        ("many", "agrees", points(0) | {"markerfacecolor": None}),
        ("one", "agrees with a single sky of the paper's", points(0)),
        ("differs", "differs", points(1) | {"markerfacecolor": None}),
    ]:
        axes.plot(*floats(kinds[kind]).reshape(-1, 2).T, label=label, **look)
