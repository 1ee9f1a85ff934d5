"""The names of the figures and tables of an analysis."""


def figure_names(energy_bins: bool = False, periods: bool = False, lmax: bool = False) -> list[str]:
    """The names of an analysis's figures, given which of these settings it has."""
    further = ["energy"] * energy_bins + ["stability", "growth"] * periods
    return ["flux_map", "significance_map", "rate", "declination", *further] + [
        "power_spectrum"
    ] * lmax


def table_names(periods: bool = False, lmax: bool = False) -> list[str]:
    """The names of its tables."""
    return ["results"] + ["stability"] * periods + ["power_spectrum"] * lmax
