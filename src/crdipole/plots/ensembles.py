"""The spread of a scenario's fits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crdipole.fitting.probability import RARE
from crdipole.plots.panels import EDGE, LEFT, legend_above, legend_height, panels
from crdipole.plots.style import GREY, PAGE, floats, line, notice, points, styled
from crdipole.study.ensembles.summary_file import Summary

_MOST_LABELS = 16
_STAR = {"marker": "*", "color": "w", "markeredgecolor": "k", "markersize": 11, "linestyle": ""}


@styled
def spread(summaries: Sequence[Summary]) -> Figure:
    """Amplitudes and directions by method; for a grid, their means and scatter along it."""
    fitted = [summary for summary in summaries if summary.statistics]
    if not fitted:
        return notice(f"No sky could be fitted. {summaries[0].failure}")
    return _along_grid(fitted) if fitted[0].varied else _one_ensemble(fitted)


def _label(summary: Summary) -> str:
    others = [f"{key} = {_plain(value)}" for key, value in summary.varied.items()][1:]
    return ", ".join([summary.method + " (d⊥ only)" * summary.is_blind_to_z, *others])


def _plain(value: float | str) -> str:
    return f"{value:g}".replace("-", "−") if isinstance(value, float) else str(value)


def _one_ensemble(summaries: Sequence[Summary]) -> Figure:
    top = legend_height([*map(_label, summaries), "input"], PAGE)
    figure, ((amplitudes, directions),) = panels(PAGE, 2.95 + top, 1, 2, top=top)
    for number, summary in enumerate(summaries):
        shares = np.linspace(0, 100, len(summary.amplitudes))
        look = points(number) | line(number) | {"markevery": (20 + 7 * number, 40)}
        amplitudes.plot(100 * floats(summary.amplitudes), shares, label=_label(summary), **look)
    truth = 100 * floats(summaries[0].flux[:3])
    wanted = {2 if summary.is_blind_to_z else 3 for summary in summaries}
    inputs = [float(np.linalg.norm(truth[:components])) for components in sorted(wanted)]
    amplitudes.vlines(inputs, 0, 100, color=GREY, linewidth=1)
    amplitudes.plot(inputs, [50] * len(inputs), label="input", clip_on=False, **_STAR)
    amplitudes.set(xlabel="fitted amplitude [%]", ylim=(0, 100))
    amplitudes.set_ylabel("skies with a smaller amplitude [%]")
    amplitudes.ticklabel_format(axis="x", useOffset=False)
    amplitudes.locator_params(axis="x", nbins=6)
    if wanted == {2}:
        _right_ascensions(directions, summaries)
    else:
        _directions(directions, summaries)
    legend_above(amplitudes, PAGE, whole_figure=True)
    return figure


def _directions(axes: Axes, summaries: Sequence[Summary]) -> None:
    for number, summary in enumerate(summaries):
        ra, dec = floats(summary.directions)
        axes.plot(ra, dec, markersize=2.5, markeredgewidth=0.4, alpha=0.7, **points(number))
    if towards := summaries[0].towards:
        axes.plot(*towards, clip_on=False, **_STAR)  # type: ignore[arg-type]
    axes.set_ylabel("declination [°]")
    if _right_ascension_axis(axes, summaries):
        axes.set(ylim=(-90, 90), yticks=range(-90, 91, 30))


def _right_ascensions(axes: Axes, summaries: Sequence[Summary]) -> None:
    """In place of directions, where no method gives a declination."""
    for number, summary in enumerate(summaries):
        ra = np.sort(floats(summary.directions[0]))
        axes.plot(ra, np.linspace(0, 100, len(ra)), **line(number))
    if towards := summaries[0].towards:
        axes.plot(towards[0], 50, **_STAR)  # type: ignore[arg-type]
    axes.set(ylabel="skies with a smaller right ascension [%]", ylim=(0, 100))
    _right_ascension_axis(axes, summaries)


def _right_ascension_axis(axes: Axes, summaries: Sequence[Summary]) -> bool:
    """Growing to the left. It spans the whole circle, and says so, unless the fits lie close."""
    centre = summaries[0].towards[0] if summaries[0].towards else 180
    whole = max(abs(ra - centre) for summary in summaries for ra in summary.directions[0]) > 30
    if whole:
        axes.set_xticks(np.arange(np.ceil((centre - 180) / 60) * 60, centre + 181, 60))
        axes.set_xlim(centre - 180, centre + 180)
    else:
        axes.locator_params(axis="x", nbins=5)
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.invert_xaxis()
    axes.xaxis.set_major_formatter(lambda ra, _: f"{round(ra, 6) % 360:g}")
    axes.set_xlabel("right ascension [°]")
    return whole


def _along_grid(summaries: Sequence[Summary]) -> Figure:
    key = next(iter(summaries[0].varied))
    series: dict[str, list[Summary]] = {}
    for summary in summaries:
        series.setdefault(_label(summary), []).append(summary)
    labelled = len(series) <= _MOST_LABELS
    top = legend_height(list(series), PAGE) if labelled else EDGE
    figure, grid = panels(PAGE, 4.5 + top, 2, 2, left=0.75, top=top, between=(LEFT + 0.25, 0.2))
    shown = [
        ("amplitude", "mean", 100, "mean amplitude [%]"),
        ("amplitude", "sd", 100, "σ of the amplitude [%]"),
        ("offset", "mean", 1, "mean angle from the input [°]"),
        ("isotropy_rejected", "mean", 100, f"isotropy rejected at {RARE:.0%} [%]"),
    ]
    settings = [summary.varied[key] for summary in summaries]
    named = any(isinstance(value, str | bool) for value in settings)
    for axes, (quantity, statistic, scale, title) in zip(grid.flat, shown, strict=True):
        for number, (label, own) in enumerate(series.items()):
            blind = own[0].is_blind_to_z and quantity == "amplitude"
            found = (s.statistics.get("equatorial_amplitude" if blind else quantity) for s in own)
            x = [summary.varied[key] for summary in own]
            y = scale * floats([getattr(each, statistic, None) for each in found])
            if named:
                axes.plot(list(map(str, x)), y, label=label, **points(number))
                axes.margins(x=0.3)
            else:
                order = np.argsort(x)
                axes.plot(floats(x)[order], y[order], label=label, **points(number) | line(number))
        axes.set(ylabel=title, ylim=(0, 1.1 * axes.get_ylim()[1]))
    angle = key.endswith(("ra", "dec", "itude", "zenith")) and not key.endswith("amplitude")
    for axes in grid[1]:
        axes.set_xlabel(f"{key} [°]" if angle else key)
        if not named and 0 < 30 * floats(settings).min() <= floats(settings).max() and not angle:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        elif not named and angle:
            axes.locator_params(axis="x", steps=[1, 1.5, 3, 6, 10])
    if labelled:
        legend_above(grid[0, 0], PAGE, whole_figure=True)
    return figure
