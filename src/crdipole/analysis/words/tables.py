"""The tables of an analysis, from what `Analysis.to_dict` gives.

Each has its numbers in full for the CSV, and `parts` that are set for a paper.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from crdipole.analysis.consistency import penalised
from crdipole.analysis.questions import FLAWS, PREDICTED
from crdipole.analysis.words.cells import (
    Json,
    dipole_cells,
    energy_title,
    energy_unit,
    fit_cells,
    fits_in_order,
    index_with_errors,
    method_title,
    p_cell,
    quoted,
    significance,
)
from crdipole.analysis.words.names import table_names
from crdipole.describe import in_percent, two_digits, with_errors
from crdipole.io.tables import Column, Table
from crdipole.sky.flux import COMPONENTS


def _cells(**titles: str) -> list[Column]:
    """Columns of numbers that are written out already."""
    return [Column(key, title, "s") for key, title in titles.items()]


_HARMONIC = ("a", "b", "amplitude", "error", "phase", "phase_error", "p_value")
_BIN, _EVENTS = Column("bin", "energy"), Column("events", "events", ",d")
_METHOD, _SITE = Column("method", "method"), Column("site", "observatory")
_DIPOLE = _cells(equatorial="d⊥ [%]", z="d_z [%]", amplitude="d [%]", ra="α [°]", dec="δ [°]")
_GALACTIC = [Column("l", "l [°]", ".0f"), Column("b", "b [°]", ".0f")]
_EQUATORIAL_P = [
    Column("equatorial_p", "P of d⊥", "s"),
    Column("equatorial_sigma", "σ of d⊥", ".1f"),
]
_CHANCES = [
    *_EQUATORIAL_P,
    Column("p_value", "P, all parts", "s"),
    Column("significance", "σ, all parts", ".1f"),
    Column("free_rate", "σ of d⊥, free rate", ".1f"),
]
_LIMITS = [
    Column(f"{key}_{level}", f"{title} < [%], {level}% CL", "s")
    for key, title in [("equatorial_upper_limit", "d⊥"), ("upper_limit", "d")]
    for level in (95, 99)
]
_TENSOR = _cells(**{f"q_{n}": f"Q_{n} [%]" for n in COMPONENTS}, q_xx_minus_yy="Q_xx − Q_yy [%]")
_EIGENVALUES = _cells(
    quadrupole_p_value="P of Q", **{f"eigenvalue_{n}": f"eigenvalue {n} [%]" for n in (1, 2, 3)}
)
_RAYLEIGH = [
    Column("median_energy", "median E", ".3g"),
    *_cells(a="a [%]", b="b [%]", r="r [%]", phase="φ [°]", p_value="P of r"),
]


def result_tables(analysis: Json) -> dict[str, Table]:
    """`results`, and a table for each further question that was asked."""
    samples, asked = analysis["samples"], analysis["settings"]
    makers = {
        "results": lambda: _results(samples, (analysis["energy_dependence"] or {}).get("trials")),
        "sites": lambda: sites_table(samples),
        "energy_law": lambda: law_table(analysis["energy_law"]),
        "towards": lambda: towards_table(samples),
        "systematics": lambda: systematics_table(samples),
        "stability": lambda: stability_table(samples),
        "power_spectrum": lambda: spectrum_table(samples),
    }
    further = {key: asked[key] for key in ("energy_law", "towards")}
    further |= {"systematics": asked["systematic"], "sites": len(analysis["lists"]) > 1}
    names = table_names(bool(asked["periods"]), bool(asked["lmax"]), **further)
    return {name: _with_unit(makers[name](), energy_unit(analysis)) for name in names}


def _with_unit(table: Table, unit: str) -> Table:
    def titled(column: Column) -> Column:
        is_energy = column.key in ("bin", "median_energy", "pivot")
        return column._replace(title=column.title + unit * is_energy)

    return replace(
        table, parts=[replace(p, columns=[*map(titled, p.columns)]) for p in table.parts]
    )


def _edges(sample: Json) -> Json:
    return dict(zip(("energy_low", "energy_high"), sample["energy"] or (None, None), strict=True))


def _fit_numbers(fit: Json | None, quadrupole: bool = True) -> Json:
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
    if not quadrupole:
        return row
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


def _part(caption: str, columns: list[Column], rows: list[Json]) -> list[Table]:
    """Without the columns that are empty, or that say "all" of the energies; none without rows."""
    rows = [{**row, "bin": None} if row.get("bin") == "all" else row for row in rows]
    filled = [c for c in [_BIN, *columns] if any(row.get(c.key) is not None for row in rows)]
    return [Table(filled, rows, caption=caption)] * bool(rows)


def _table(numbers: list[Json], parts: list[Table], blank: Json | None = None) -> Table:
    """`blank` has the keys of the CSV, in case that there is no row."""
    keys = dict.fromkeys(key for row in [blank or {}, *numbers] for key in row)
    return Table(
        [Column(key, key) for key in keys or ["energy_low", "energy_high"]], numbers, parts
    )


def _harmonic_cells(sample: Json) -> Iterator[Json]:
    for site in sample["sites"] or [sample]:
        row = {key: site[key] for key in ("events", "median_energy")}
        if harmonic := site["rayleigh"]:
            for key, title in [("a", "a"), ("b", "b"), ("amplitude", "r")]:
                row[title] = in_percent(harmonic[key], harmonic["error"])
            row["phase"] = with_errors(harmonic["phase"], harmonic["phase_error"])
            row["p_value"] = p_cell(harmonic["p_value"])
        yield {"bin": energy_title(sample), "site": site.get("file"), **row}


def _method_numbers(sample: Json) -> Iterator[Json]:
    for name, fit in fits_in_order(sample):
        chosen = name == sample["recommended"]
        shown: Any = (chosen and sample["equatorial_fit"]) or fit
        whole = _fit_numbers(sample["whole_sky_dipole"] if chosen else None, quadrupole=False)
        yield {
            **_edges(sample),
            **{key: sample[key] for key in ("events", "median_energy")},
            "method": name,
            "recommended": chosen,
            **{f"rayleigh_{k}": (sample["rayleigh"] or {}).get(k) for k in _HARMONIC},
            **_fit_numbers(shown),
            "failure": sample["failures"].get(name),
            **{key: shown and shown[key] for key in "lb"},
            **{f"whole_sky_{key}": value for key, value in whole.items()},
        }


def _results(samples: list[Json], trials: int | None) -> Table:
    """The CSV has a row for each energy bin and method, and the first part one for each bin."""
    dipoles, chances, methods, quadrupoles = [], [], [], []
    for sample in samples:
        row = {"bin": energy_title(sample), "events": sample["events"]}
        if not (name := sample["recommended"]):
            dipoles.append(row | {"equatorial": "no fit"})
            continue
        label = {"method": "whole sky"} if sample["opening"]["quotes_whole_sky"] else {}
        dipoles.append(row | label | fit_cells(quoted(sample)))
        fit = sample["equatorial_fit"] or sample["fits"][name]
        chances.append(row | fit_cells(fit))
        chances[-1]["free_rate"] = sample["opening"]["cross_check_significance"]
        if trials and trials > 1:
            is_flat = sample["opening"]["on_ground"] or sample["equatorial_only"]
            p_value = penalised(sample["quoted_p_value"], trials)
            chances[-1]["penalised"] = significance(p_value, fit, is_flat)
        if sample["fits"][name]["quadrupole"]:
            quadrupoles.append(row | fit_cells(sample["fits"][name]))
        named = [(method_title(name) + " *", fit), ("whole sky", sample["whole_sky_dipole"])]
        named += [(method_title(other), own) for other, own in fits_in_order(sample)[1:]]
        for title, own in ((title, own) for title, own in named if own):
            methods.append(row | {"method": title} | fit_cells(own, sample["near_pole"]))
    kind = [Column("method", "dipole")] * any("method" in row for row in dipoles)
    dipoles = [{"method": "pure" if "ra" in row else None} | row for row in dipoles]
    harmonics = [row for sample in samples for row in _harmonic_cells(sample)]
    penalty = Column("penalised", f"σ after {trials} trials", ".1f")
    parts = [
        *_part("results_table", [_EVENTS, *kind, *_DIPOLE, *_GALACTIC], dipoles),
        *_part("significances", [*_CHANCES, penalty], chances),
        *_part("upper_limits", _LIMITS, [row for row in dipoles if "ra" in row]),
        *_part("harmonics", [_SITE, _EVENTS, *_RAYLEIGH], harmonics),
        *_part("quadrupole", _TENSOR, quadrupoles),
        *_part("eigenvalues", _EIGENVALUES, quadrupoles),
        *_part("methods", [Column("method", "method (* recommended)"), *_DIPOLE], methods),
    ]
    return _table([row for sample in samples for row in _method_numbers(sample)], parts)


def sites_table(samples: list[Json]) -> Table:
    """One row an energy bin and observatory, with the p-value that they all see one dipole."""
    numbers, cells = [], []
    for sample in samples:
        agreement = (sample["site_agreement"] or {}).get("p_value")
        for site in sample["sites"]:
            row = {"site": site["file"], "events": site["events"], "method": site["method"]}
            numbers.append(_edges(sample) | row | _fit_numbers(site["fit"]))
            numbers[-1]["agreement_p_value"] = agreement
            row |= fit_cells(site["fit"], site["near_pole"]) if site["fit"] else {}
            cells.append(row | {"bin": energy_title(sample)})
        cells[-1]["agreement"] = p_cell(agreement)
    columns = [_SITE, _EVENTS, *_DIPOLE, *_cells(agreement="P that all agree")]
    return _table(numbers, _part("sites_table", columns, cells))


def law_table(law: Json) -> Table:
    """The one row of the energy law."""
    low, high = (law["index_interval"] or {}).get("68", (None, None))
    numbers = {key: law[key] for key in ("pivot", "events", "index")}
    numbers |= {"index_low": low, "index_high": high, **_fit_numbers(law, quadrupole=False)}
    numbers |= {key: law[key] for key in ("p_value_constant", "goodness_p_value")}
    cells = {"pivot": law["pivot"], "index": "no fit"}
    if law["index"] is not None:
        cells |= dipole_cells(law) | {"index": index_with_errors(law)}
        cells |= {key: p_cell(law[key]) for key in ("p_value_constant", "goodness_p_value")}
    size = {"amplitude": "d₀ [%]"} if law["amplitude"] else {"equatorial": "d⊥ at E₀ [%]"}
    tests = _cells(index="β", p_value_constant="P of β = 0", goodness_p_value="P of the law")
    columns = [Column("pivot", "E₀", "g"), *_cells(**size), *_DIPOLE[3:], *_GALACTIC, *tests]
    return _table([numbers], _part("energy_law_table", columns, [cells]))


def direction_title(test: Json) -> str:
    """A predicted direction's name for people."""
    if test["name"] in PREDICTED:
        return PREDICTED[test["name"]][0]
    return f"({test['ra']:g}°, {test['dec']:g}°)".replace("-", "−")


def towards_table(samples: list[Json]) -> Table:
    """One row an energy bin and predicted direction."""
    numbers, cells = [], []
    for sample in samples:
        for test in sample["towards"] or []:
            numbers.append(_edges(sample) | test)
            size, angle = (
                ("equatorial", "phase") if sample["equatorial_only"] else ("size", "angle")
            )
            row = {
                size: in_percent(test["amplitude"], test["amplitude_error"]),
                angle: test["angle"],
            }
            row |= {"name": direction_title(test), "p_value": p_cell(test["p_value"])}
            cells.append(row | {"bin": energy_title(sample)})
    columns = [Column("name", "direction"), *_cells(size="d along it [%]")]
    columns += [Column("angle", "angle [°]", ".0f"), *_cells(equatorial="d⊥ along it [%]")]
    columns += [Column("phase", "Δα [°]", ".0f"), *_cells(p_value="P that it points there")]
    return _table(numbers, _part("towards_table", columns, cells))


def systematics_table(samples: list[Json]) -> Table:
    """One row an energy bin and flaw, and one for their total."""
    numbers, cells = [], []
    for sample in (sample for sample in samples if sample["systematics"]):
        own = sample["systematics"]
        shifts = {name: own["shifts"].get(name) for name in FLAWS} | {"total": own["total"]}
        for name, shift in shifts.items():
            parts = dict(zip("xyz", shift or [None] * 3, strict=True))
            numbers.append(_edges(sample) | {"flaw": name, "included": bool(shift)} | parts)
            row = {key: two_digits(100 * part) for key, part in parts.items() if part is not None}
            row |= {"bin": energy_title(sample), "flaw": FLAWS[name][0] if name in FLAWS else name}
            cells.append({"x": "not included"} | row)
        for key, error in own["errors"].items():
            cells[-1][key] = two_digits(error if key in ("ra", "dec") else 100 * error)
    columns = _cells(x="Δd_x [%]", y="Δd_y [%]", z="Δd_z [%]", equatorial_amplitude="Δd⊥ [%]")
    columns += _cells(amplitude="Δd [%]", ra="Δα [°]", dec="Δδ [°]")
    return _table(numbers, _part("systematics_table", [Column("flaw", "source"), *columns], cells))


def stability_table(samples: list[Json]) -> Table:
    """One row an energy bin and period."""
    numbers, cells = [], []
    for sample in samples:
        for period in sample["stability"]["periods"] if sample["stability"] else []:
            fit = None if period["failure"] else period
            row = {key: period[key] for key in ("start", "stop", "events")}
            numbers.append({**_edges(sample), **row, **_fit_numbers(fit)})
            row |= {"bin": energy_title(sample), **{k: row[k][:10] for k in ("start", "stop")}}
            cells.append(row | (fit_cells(fit, sample["near_pole"]) if fit else {"ra": "no fit"}))
    span = [Column("start", "from"), Column("stop", "to"), _EVENTS]
    columns = [*span, *(c for c in _DIPOLE if c.key not in ("amplitude", "dec")), *_EQUATORIAL_P]
    blank = _edges(samples[0]) | dict.fromkeys(c.key for c in span) | _fit_numbers(None)
    return _table(numbers, _part("stability_table", columns, cells), blank)


def spectrum_table(samples: list[Json]) -> Table:
    """One row an energy bin and multipole.

    People are not shown `isotropic_error`, as they would take it for the error of a measured C_l.
    """
    plain = ("l", "c", "isotropic_error", "p_value", "p_value_given_dipole")
    ranges = ("band_99", "dipole_band_99", "interval_68", "interval_95")
    numbers, cells = [], []
    for sample in samples:
        spectrum = sample["power_spectrum"]
        for at in range(len(spectrum["l"]) if spectrum else 0):
            row = {key: spectrum[key][at] for key in plain}
            shown = {key: p_cell(row[key]) for key in plain[3:]} | {"c": _power(row["c"])}
            for key in ranges:
                low, high = row[f"{key}_low"], row[f"{key}_high"] = spectrum[key][at]
                shown[key] = f"{_power(low)} to {_power(high)}" if low else f"< {_power(high)}"
            numbers.append(_edges(sample) | row)
            cells.append({"bin": energy_title(sample), "l": row["l"], **shown})
    columns = _cells(interval_95="C_l, 95% CL", c="estimate", dipole_band_99="dipole alone, 99%")
    columns += _cells(p_value="P if isotropic", p_value_given_dipole="P given dipole")
    keys = [*_edges(samples[0]), *plain, *(f"{r}_{end}" for r in ranges for end in ("low", "high"))]
    parts = _part("power_spectrum_table", [Column("l", "l", "d"), *columns], cells)
    return _table(numbers, parts, dict.fromkeys(keys))


def _power(value: float) -> str:
    return f"{value:.1e}".replace("-", "−", value < 0)
