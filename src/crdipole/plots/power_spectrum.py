"""The angular power spectrum, beside what isotropy and the fitted dipole would give."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from crdipole.plots.style import GREY, PAGE, floats, line, styled

# Where a value is more than this many times the isotropic band, the axis turns logarithmic.
_LINEAR_RANGE = 15
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@styled
def power_spectrum(panels: list[dict[str, Any]]) -> Figure:
    """C_l against l, with a panel for each sample.

    Args:
        panels: Each has a `title`, and a `power_spectrum` as `PowerSpectrum.to_dict` gives it.

    Returns:
        The figure.
    """
    figure = Figure(figsize=(PAGE, 3.2 * len(panels)))
    for number, panel in enumerate(panels, 1):
        axes, spectrum = figure.add_subplot(len(panels), 1, number), panel["power_spectrum"]
        degrees, c = floats(spectrum["l"]), floats(spectrum["c"])
        isotropic, dipole = floats(spectrum["band_99"]).T, floats(spectrum["dipole_band_99"]).T
        edges = np.append(degrees - 0.5, degrees[-1] + 0.5)
        low, high = isotropic
        axes.stairs(high, edges, baseline=low, fill=True, color="0.85", label="isotropy, 99%")
        look = {"color": line(0)["color"], "capsize": min(5, 100 / len(c)), "linewidth": 1}
        middle, half = dipole.mean(axis=0), np.diff(dipole, axis=0)[0] / 2
        axes.errorbar(degrees, middle, half, fmt="none", label="fitted dipole alone, 99%", **look)
        axes.plot(degrees, c, "ko", markersize=4 if len(c) < 40 else 2.5, label="data", zorder=3)
        axes.axhline(0, color=GREY, linewidth=0.6)

        largest = max(abs(c).max(), abs(dipole).max())
        if largest > _LINEAR_RANGE * high.max():
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(high))))
            axes.yaxis.set_major_formatter(_power_of_ten)
            axes.use_sticky_edges = False
            axes.margins(y=0.08)
        title = panel["title"]
        if (beyond := spectrum["p_value_beyond_dipole"]) is not None:
            size = f"= {beyond:.2g}" if beyond > 1e-300 else "< 1e-300"
            title += f"\npower beyond the dipole: p {size}"
        name = "angular power Cₗ" + ("" if spectrum["resolved"] else ", mean over nearby l")
        axes.set(xlim=edges[[0, -1]], xlabel="multipole l", ylabel=name, title=title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3)
    return figure


def _power_of_ten(value: float, _position: float) -> str:
    if not value:
        return "0"
    return "−" * int(value < 0) + "10" + str(round(np.log10(abs(value)))).translate(_SUPERSCRIPTS)
