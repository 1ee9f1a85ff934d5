"""The dipole's amplitude and phase against energy, with the fitted law."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from crdipole.describe import ra_errors
from crdipole.plots.style import COLUMN, GREY, floats, line


def against_energy(bins: list[dict[str, Any]], law: dict[str, Any] | None, unit: str) -> Figure:
    """Each bin is the fit that is quoted, with its median `energy` and whether it `overlaps`."""
    figure = Figure(figsize=(1.3 * COLUMN, 4.8))
    amplitudes, phases = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    flat, labels = any(fit["amplitude"] is None for fit in bins), set()
    for fit in bins:
        stem = "equatorial_" * flat
        ends, size = fit[f"{stem or 'amplitude_'}interval"], 100 * fit[f"{stem}amplitude"]
        look = {"color": GREY if fit["overlaps"] else "k", "linewidth": 1}
        if ends["95"][0]:
            label, low, high = "68% CL", *100 * floats(ends["68"])
            look |= {"fmt": "s" if fit["overlaps"] else "o"}
            bar = {"y": size, "yerr": [[max(size - low, 0)], [max(high - size, 0)]]}
        else:
            label, limit = "upper limit, 95% CL", 100 * fit[f"{stem}upper_limit"]["95"]
            bar = {"y": limit, "fmt": "v", "markerfacecolor": "none", "markersize": 6}
        label = "bin that overlaps others" if fit["overlaps"] else label
        amplitudes.errorbar(fit["energy"], label=None if label in labels else label, **bar, **look)
        labels.add(label)
        reach = floats(ra_errors(fit["ra"], fit["ra_interval"]["68"]))[:, None]
        for turn in (-360, 0, 360):  # an interval may cross 0°
            phases.errorbar(fit["energy"], fit["ra"] + turn, reach, **{"fmt": "o", **look})
    energies = [fit["energy"] for fit in bins]
    if law and law["index"] is not None:
        energies = law["energy_range"] if len(bins) == 1 else energies
        _law(amplitudes, phases, law, flat, np.geomspace(min(energies) / 1.4, max(energies) * 1.4))
    name = "equatorial amplitude [%]" if flat else "amplitude [%]"
    amplitudes.set(ylabel=name, yscale="log", xscale="log" if min(energies) > 0 else "linear")
    amplitudes.legend()
    phases.set(ylabel="right ascension [°]", ylim=(0, 360), yticks=range(0, 361, 90))
    phases.set_xlabel(f"energy{unit}")
    for axis in [amplitudes.yaxis, *[phases.xaxis] * (min(energies) > 0)]:
        decades = np.ptp(np.log10(axis.get_view_interval()))
        steps = range(1, 10) if decades < 0.7 else (1, 2, 5) if decades < 2.5 else (1,)
        axis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        axis.set_major_formatter("{x:g}")
    return figure


def _law(amplitudes: Axes, phases: Axes, law: dict[str, Any], flat: bool, energies: Any) -> None:
    """Its line, and the band of one standard error in the logarithm of the amplitude."""
    covariance, steps = floats(law["covariance"]), np.log(energies / law["pivot"])
    d = floats(law["dipole"][: len(covariance) - 1]) * [1, 1, not flat][: len(covariance) - 1]
    slopes = np.column_stack([np.tile(d / (d @ d), (len(steps), 1)), steps])
    spread = np.exp(np.sqrt(np.vecdot(slopes @ covariance, slopes)))
    size = 100 * np.linalg.norm(d) * np.exp(law["index"] * steps)
    amplitudes.plot(energies, size, label="power law, with 68% band", **line(0))
    amplitudes.fill_between(
        energies, size / spread, size * spread, alpha=0.25, linewidth=0, color=line(0)["color"]
    )
    phases.axhline(law["ra"], **line(0))
