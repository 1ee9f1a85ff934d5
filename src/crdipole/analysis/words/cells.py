"""Numbers of an analysis as people read them. Text and tables share these, and so agree."""

from typing import Any

import numpy as np

from crdipole.describe import (
    amplitude_with_errors,
    angle_with_errors,
    in_percent,
    probability,
    upper_limit,
    with_errors,
)
from crdipole.fitting.probability import significance_of

Json = dict[str, Any]

_METHODS = {
    "likelihood": "likelihood, known exposure",
    "likelihood_zenith": "likelihood, free in zenith",
    "likelihood_local": "likelihood, free rate",
    "chi2_rayleigh": "χ² and Rayleigh",
    "sap": "Sommers, Aublin and Parizot",
    "rayleigh_azimuth": "Rayleigh in α and azimuth",
    "east_west": "East–West",
}


def method_title(name: str) -> str:
    """A method's name for a paper. A name of the user's own stays as it is."""
    return _METHODS.get(name, name)


def energy_title(sample: Json) -> str:
    """The energy bin, or "all" without bins."""
    if not sample["energy"]:
        return "all"
    low, high = sample["energy"]
    return f"E ≥ {low:g}" if high is None else f"{low:g} ≤ E < {high:g}"


def energy_unit(analysis: Json) -> str:
    """The readers turn energies into EeV, if they are told their unit. Otherwise it is unknown."""
    columns = [account["columns"].get("energy", "(as written)") for account in analysis["lists"]]
    return "" if any(column.endswith("(as written)") for column in columns) else " [EeV]"


def quoted(sample: Json) -> Json:
    """The dipole that the opening would quote for a sample which has a fit."""
    if sample["opening"]["quotes_whole_sky"]:
        return sample["whole_sky_dipole"]
    return sample["equatorial_fit"] or sample["fits"][sample["recommended"]]


def fits_in_order(sample: Json) -> list[tuple[str, Json | None]]:
    """Each method's name and fit, the recommended one first."""
    return sorted(sample["fits"].items(), key=lambda item: item[0] != sample["recommended"])


def significance(p_value: float, fit: Json, equatorial_only: bool) -> float:
    """A p-value of this dipole in σ. Where it is too small for a float, the dipole's χ² serves."""
    k = 2 if equatorial_only else 3
    dipole, covariance = np.array(fit["dipole"][:k]), np.array(fit["covariance"])[:k, :k]
    return significance_of(p_value, float(dipole @ np.linalg.solve(covariance, dipole)), k)


def p_cell(p_value: float | None) -> str | None:
    """Two digits of a probability."""
    return None if p_value is None else probability(p_value).removeprefix("= ")


def index_with_errors(law: Json) -> str:
    """β of the energy law, with its 68% interval."""
    low, high = law["index_interval"]["68"]
    return with_errors(law["index"], law["index"] - low, high - law["index"])


def dipole_cells(fit: Json, equatorial_only: bool = False) -> Json:
    """The size and direction of a dipole. Without a measured d_z, what needs it is left out."""
    cells = {"equatorial": amplitude_with_errors(fit, True), "ra": angle_with_errors(fit, "ra")}
    if fit["amplitude"] is None or equatorial_only:
        return cells
    dec = angle_with_errors(fit, "dec")
    return cells | {
        "z": in_percent(fit["dipole"][2], fit["dipole_error"][2]),
        "amplitude": amplitude_with_errors(fit, False),
        "dec": dec,
        **{key: None if dec == "any" else fit[key] for key in "lb"},
    }


def fit_cells(fit: Json, equatorial_only: bool = False) -> Json:
    """The same for a fit, with its p-values, upper limits and quadrupole."""
    cells, flat = dipole_cells(fit, equatorial_only), fit["equatorial_p_value"]
    cells |= {"equatorial_p": p_cell(flat), "equatorial_sigma": significance(flat, fit, True)}
    if "z" in cells:
        cells |= {"p_value": p_cell(fit["p_value"]), "significance": fit["significance"]}
    for key in ("equatorial_upper_limit", "upper_limit")[: 1 + ("z" in cells)]:
        for level, limit in fit[key].items():
            cells[f"{key}_{level}"] = upper_limit(limit, fit["dipole_error"][0]) or "no limit"
    for name, value in (fit["quadrupole"] or {}).items():
        cells[f"q_{name}"] = in_percent(value, fit["quadrupole_error"][name])
    for number, axis in enumerate(fit["quadrupole_axes"] or [], 1):
        cells[f"eigenvalue_{number}"] = in_percent(axis["eigenvalue"], axis["error"])
    return cells | {"quadrupole_p_value": p_cell(fit["quadrupole_p_value"])}
