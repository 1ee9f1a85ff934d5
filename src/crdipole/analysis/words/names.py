"""The names of the figures and tables of an analysis."""


def figure_names(energy_bins: bool = False, periods: bool = False, lmax: bool = False) -> list[str]:
    """The names of an analysis's figures. An energy law counts as `energy_bins`."""
    further = ["energy"] * energy_bins + ["stability", "growth"] * periods
    return ["flux_map", "significance_map", "rate", "declination", *further] + [
        "power_spectrum"
    ] * lmax


def table_names(periods: bool = False, lmax: bool = False, **asked: object) -> list[str]:
    """The names of its tables. `asked` says which of `FURTHER_TABLES` it has."""
    further = [name for name in FURTHER_TABLES if asked.get(name)]
    return ["results", *further] + ["stability"] * periods + ["power_spectrum"] * lmax


FURTHER_TABLES = ("sites", "energy_law", "towards", "systematics")
