"""The tables of an analysis, from what `Analysis.to_dict` gives."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from crdipole.describe import (
    amplitude_with_errors,
    angle_with_errors,
    probability,
    upper_limit,
    with_errors,
)
from crdipole.fitting.probability import significance_of
from crdipole.io.tables import Column, Table
from crdipole.sky.flux import COMPONENTS

Json = dict[str, Any]

_HARMONIC = ("a", "b", "amplitude", "error", "phase", "phase_error", "p_value")
_BIN = Column("bin", "energy")


def result_tables(analysis: Json) -> dict[str, Table]:
    """`results`, and `stability` and `power_spectrum` if those were asked for."""
    samples, asked = analysis["samples"], analysis["settings"]
    tables = {"results": _results(samples)}
    if asked["periods"]:
        tables["stability"] = stability_table(samples)
    if asked["lmax"]:
        tables["power_spectrum"] = spectrum_table(samples)
    return tables


def energy_title(sample: Json) -> str:
    """The energy bin, or "all" without bins."""
    if not sample["energy"]:
        return "all"
    low, high = sample["energy"]
    return f"E ≥ {low:g}" if high is None else f"{low:g} ≤ E < {high:g}"


def fits_in_order(sample: Json) -> list[tuple[str, Json | None]]:
    """Each method's name and fit, the recommended one first."""
    return sorted(sample["fits"].items(), key=lambda item: item[0] != sample["recommended"])


def significance(p_value: float, fit: Json, equatorial_only: bool) -> float:
    """A p-value of this dipole in σ. Where it is too small for a float, the dipole's χ² serves."""
    k = 2 if equatorial_only else 3
    dipole, covariance = np.array(fit["dipole"][:k]), np.array(fit["covariance"])[:k, :k]
    return significance_of(p_value, float(dipole @ np.linalg.solve(covariance, dipole)), k)


def _edges(sample: Json) -> Json:
    return dict(zip(("energy_low", "energy_high"), sample["energy"] or (None, None), strict=True))


def _p(p_value: float | None) -> str | None:
    return None if p_value is None else probability(p_value).removeprefix("= ")


def _fit_numbers(fit: Json | None) -> Json:
    """A fit's columns of the CSV. What it does not give is None."""

    def at(*path: str | int) -> Any:
        value: Any = fit
        for key in path:
            value = value.get(key) if isinstance(value, dict) else value and value[key]
        return value

    row: Json = {}
    for number, axis in enumerate("xyz"):
        row |= {axis: at("dipole", number), f"{axis}_error": at("dipole_error", number)}
    intervals = {"equatorial_amplitude": "equatorial", "amplitude": "amplitude"}
    for name, stem in {**intervals, "ra": "ra", "dec": "dec"}.items():
        low, high = at(f"{stem}_interval", "68") or (None, None)
        row |= {name: at(name), f"{stem}_low": low, f"{stem}_high": high}
    row |= {key: at(key) for key in ("p_value", "significance", "equatorial_p_value")}
    for key in ("upper_limit", "equatorial_upper_limit"):
        row |= {f"{key}_{level}": at(key, level) for level in ("95", "99")}
    row |= {"goodness_p_value": at("goodness", "p_value")}
    row |= {"quadrupole_p_value": at("quadrupole_p_value")}
    for name in (*COMPONENTS, "xx_minus_yy"):
        row[f"q_{name}"] = at("quadrupole", name)
        row[f"q_{name}_error"] = at("quadrupole_error", name)
    for number in range(3):
        row[f"eigenvalue_{number + 1}"] = at("quadrupole_axes", number, "eigenvalue")
        row[f"eigenvalue_{number + 1}_error"] = at("quadrupole_axes", number, "error")
    return row


def _fit_cells(fit: Json, equatorial_only: bool) -> Json:
    """A fit as people read it. Where d_z is no measurement, all that needs it is left out."""
    whole = fit["amplitude"] is not None and not equatorial_only
    p_value = fit["p_value"] if whole else fit["equatorial_p_value"]
    cells = {
        "equatorial": amplitude_with_errors(fit, True),
        "ra": angle_with_errors(fit, "ra"),
        "p_value": _p(p_value),
        "significance": fit["significance"] if whole else significance(p_value, fit, True),
    }
    for key in ("equatorial_upper_limit", "upper_limit")[: 1 + whole]:
        for level, limit in fit[key].items():
            cells[f"{key}_{level}"] = upper_limit(limit, fit["dipole_error"][0]) or "no limit"
    if whole:
        cells["z"] = with_errors(100 * fit["dipole"][2], 100 * fit["dipole_error"][2])
        cells["amplitude"] = amplitude_with_errors(fit, False)
        cells["equatorial_significance"] = significance(fit["equatorial_p_value"], fit, True)
        cells["dec"] = angle_with_errors(fit, "dec")
    for number, axis in enumerate(fit["quadrupole_axes"] or [], 1):
        cells[f"eigenvalue_{number}"] = with_errors(100 * axis["eigenvalue"], 100 * axis["error"])
    return cells


_DIPOLE = [
    Column("equatorial", "d⊥ [%]", "s"),
    Column("z", "d_z [%]", "s"),
    Column("amplitude", "d [%]", "s"),
    Column("ra", "α [°]", "s"),
    Column("dec", "δ [°]", "s"),
    Column("p_value", "p-value", "s"),
    Column("significance", "σ", ".1f"),
    Column("equatorial_significance", "σ of d⊥", ".1f"),
]
_LIMITS = [
    Column(f"{key}_{level}", f"{title} < [%], {level}% CL", "s")
    for key, title in [("equatorial_upper_limit", "d⊥"), ("upper_limit", "d")]
    for level in (95, 99)
]
_QUADRUPOLE = [
    Column("quadrupole_p_value", "p-value of Q", "s"),
    *(Column(f"eigenvalue_{number}", f"eigenvalue {number} [%]", "s") for number in (1, 2, 3)),
]
_RAYLEIGH = [
    Column("site", "observatory"),
    Column("events", "events", ",d"),
    Column("median_energy", "median E", ".3g"),
    *(Column(key, f"{key} [%]", "s") for key in "abr"),
    Column("phase", "φ [°]", "s"),
    Column("p_value", "p-value of r", "s"),
]


def _filled(columns: list[Column], rows: list[Json]) -> Table:
    """Without the columns that are empty, or that say "all" of the energies."""
    rows = [{**row, "bin": None} if row["bin"] == "all" else row for row in rows]
    return Table([c for c in columns if any(row.get(c.key) is not None for row in rows)], rows)


def _harmonic_cells(sample: Json) -> Iterator[Json]:
    for site in sample["sites"] or [sample]:
        row = {key: site[key] for key in ("events", "median_energy")}
        if harmonic := site["rayleigh"]:
            for key, title in [("a", "a"), ("b", "b"), ("amplitude", "r")]:
                row[title] = with_errors(100 * harmonic[key], 100 * harmonic["error"])
            row["phase"] = with_errors(harmonic["phase"], harmonic["phase_error"])
            row["p_value"] = _p(harmonic["p_value"])
        yield {"bin": energy_title(sample), "site": site.get("file"), **row}


def _results(samples: list[Json]) -> Table:
    """One row an energy bin and method."""
    harmonics = [row for sample in samples for row in _harmonic_cells(sample)]
    numbers: list[Json] = []
    cells: list[Json] = []
    for sample in samples:
        for name, fit in fits_in_order(sample):
            chosen = name == sample["recommended"]
            shown: Any = (chosen and sample["equatorial_fit"]) or fit
            numbers.append(
                {
                    **_edges(sample),
                    **{key: sample[key] for key in ("events", "median_energy")},
                    "method": name,
                    "recommended": chosen,
                    **{f"rayleigh_{k}": (sample["rayleigh"] or {}).get(k) for k in _HARMONIC},
                    **_fit_numbers(shown),
                    "failure": sample["failures"].get(name),
                }
            )
            if fit:
                mark = " *" if chosen and len(sample["fits"]) > 1 else ""
                row = {"bin": energy_title(sample), "method": name + mark}
                row |= _fit_cells(shown, sample["near_pole"])
                cells.append(row | {"quadrupole_p_value": _p(fit["quadrupole_p_value"])})
    marked = any(row["method"].endswith(" *") for row in cells)
    labels = [_BIN, Column("method", "method" + " (* recommended)" * marked)]
    parts = [_filled([*labels, *_DIPOLE], cells), _filled([_BIN, *_RAYLEIGH], harmonics)]
    parts.append(_filled([*labels, *_LIMITS], cells))
    if with_quadrupole := [row for row in cells if row["quadrupole_p_value"]]:
        parts.append(_filled([*labels, *_QUADRUPOLE], with_quadrupole))
    return Table([Column(key, key) for key in numbers[0]], numbers, parts)


def stability_table(samples: list[Json]) -> Table:
    """One row an energy bin and period."""
    numbers, cells = [], []
    for sample in samples:
        for period in sample["stability"]["periods"] if sample["stability"] else []:
            fit = None if period["failure"] else period
            row = {key: period[key] for key in ("start", "stop", "events")}
            numbers.append({**_edges(sample), **row, **_fit_numbers(fit)})
            row |= {"bin": energy_title(sample), **{k: row[k][:10] for k in ("start", "stop")}}
            cells.append(row | (_fit_cells(fit, sample["near_pole"]) if fit else {"ra": "no fit"}))
    span = [Column("start", "from"), Column("stop", "to"), Column("events", "events", ",d")]
    keys = [*_edges(samples[0]), "start", "stop", "events", *_fit_numbers(None)]
    shown = [_BIN, *span, *(c for c in _DIPOLE if c.key not in ("amplitude", "dec"))]
    return Table([Column(key, key) for key in keys], numbers, [_filled(shown, cells)] * bool(cells))


def spectrum_table(samples: list[Json]) -> Table:
    """One row an energy bin and multipole.

    People are not shown `isotropic_error`, as they would take it for the error of a measured C_l.
    """
    plain = ("l", "c", "isotropic_error", "p_value", "p_value_given_dipole")
    bands = ("band_99", "dipole_band_99")
    numbers, cells = [], []
    for sample in samples:
        spectrum = sample["power_spectrum"]
        for at in range(len(spectrum["l"]) if spectrum else 0):
            row = {key: spectrum[key][at] for key in plain}
            shown = {key: _p(row[key]) for key in plain[3:]}
            shown["c"] = _power(row["c"])
            for band in bands:
                row[f"{band}_low"], row[f"{band}_high"] = spectrum[band][at]
                shown[band] = " to ".join(map(_power, spectrum[band][at]))
            numbers.append(_edges(sample) | row)
            cells.append({"bin": energy_title(sample), "l": row["l"], **shown})
    columns = [
        Column("l", "l", "d"),
        Column("c", "C_l", "s"),
        Column("band_99", "isotropy, 99%", "s"),
        Column("p_value", "p-value", "s"),
        Column("dipole_band_99", "dipole alone, 99%", "s"),
        Column("p_value_given_dipole", "p given dipole", "s"),
    ]
    keys = [*_edges(samples[0]), *plain, *(f"{b}_{end}" for b in bands for end in ("low", "high"))]
    parts = [_filled([_BIN, *columns], cells)] * bool(cells)
    return Table([Column(key, key) for key in keys], numbers, parts)


def _power(value: float) -> str:
    return f"{value:.1e}".replace("-", "−", value < 0)
