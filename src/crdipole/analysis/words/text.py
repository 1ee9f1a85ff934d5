"""An analysis in words. These functions take what `Analysis.to_dict` gives."""

from typing import NamedTuple

from crdipole.analysis.consistency import penalised
from crdipole.analysis.questions import FLAWS
from crdipole.analysis.words.cells import Json, energy_title, fits_in_order
from crdipole.analysis.words.opening import abstract
from crdipole.analysis.words.tables import (
    law_table,
    sites_table,
    spectrum_table,
    stability_table,
    systematics_table,
    towards_table,
)
from crdipole.describe import (
    Lines,
    chi2_test,
    describe_dipole,
    describe_fit,
    in_percent,
    labelled,
    probability,
    with_errors,
    wrapped,
)
from crdipole.io.tables import Table

_HARMONICS = {
    "rayleigh": "first harmonic",
    "second_harmonic": "second harmonic",
    "solar": "solar control",
    "antisidereal": "anti-sidereal",
}
_IN_VIEW = "These amplitudes are relative to the mean flux in view, and so do not depend on d_z."
_WHOLE_SKY = "The recommended fit, corrected for the higher multipoles that may leak into it."


class Section(NamedTuple):
    """A title over labelled lines, and perhaps a table. One of depth 1 is part of the last of 0."""

    title: str
    lines: Lines
    depth: int = 0
    table: Table | None = None


def sample_title(sample: Json) -> str:
    """The energy bin and its number of events."""
    count = f"{sample['events']:,} events"
    return f"{energy_title(sample)}: {count}" if sample["energy"] else count


def _warnings(part: Json) -> Lines:
    return [("warning", warning) for warning in part["warnings"]]


def describe_list(account: Json) -> Lines:
    """Which column was taken for what, and the exposure."""
    columns = ", ".join(f"{field} ← {column}" for field, column in account["columns"].items())
    return [("columns", columns)] * bool(columns) + [("exposure", account["site"])]


def describe_checks(part: Json) -> Lines:
    """The harmonics and checks of a sample, or of one observatory in it, and their warnings."""
    lines = []
    for key, label in _HARMONICS.items():
        if harmonic := part[key]:
            size = in_percent(harmonic["amplitude"], harmonic["error"])
            phase = with_errors(harmonic["phase"], harmonic["phase_error"])
            lines.append((label, f"{size}% at {phase}°, P {probability(harmonic['p_value'])}"))
    checks = [
        f"{label} P {probability(part[key]['p_value'])}"
        for key, label in [
            ("zenith_check", "zenith angles"),
            ("azimuth_check", "azimuths"),
            ("sidereal_rate_check", "sidereal rate"),
        ]
        if part[key]
    ]
    return lines + [("acceptance checks", ", ".join(checks))] * bool(checks) + _warnings(part)


def sample_sections(sample: Json) -> list[Section]:
    """The checks of one energy bin, its fits from the recommended one on, and its further tests."""
    lines = describe_checks(sample)
    if sample["site_agreement"]:
        lines.insert(0, ("sites' agreement", chi2_test(sample["site_agreement"])))
    if orbit := sample["orbital_dipole"]:
        parts = (f"{axis} {100 * value:z.4f}%" for axis, value in zip("xyz", orbit, strict=True))
        lines.insert(0, ("the Earth's orbit", f"its dipole is taken off: {', '.join(parts)}"))
    sections = [Section(sample_title(sample), lines)]
    for name, fit in fits_in_order(sample) if sample["events"] else []:
        lines = describe_fit(fit, sample["near_pole"]) if fit else []
        if name == sample["recommended"]:
            if fit and (flat := sample["equatorial_fit"]):
                lines = [*describe_fit(flat), ("note", _IN_VIEW), *_warnings(fit)]
            lines.insert(0, ("recommended", sample["recommendation"]))
        sections.append(Section(name, lines or [("no result", sample["failures"][name])], 1))
    if whole := sample["whole_sky_dipole"]:
        lines = [("meaning", _WHOLE_SKY), *describe_dipole(whole)]
        sections.insert(2, Section("The whole sky's dipole", lines, 1))
    alone = [{**sample, "energy": None}]
    if sample["towards"]:
        sections.append(Section("Predicted directions", [], 1, towards_table(alone).parts[0]))
    if budget := sample["systematics"]:
        lines = [
            ("not included", f"the {FLAWS[n][0]}: {why}") for n, why in budget["reasons"].items()
        ]
        sections.append(Section("Systematic errors", lines, 1, systematics_table(alone).parts[0]))
    if sample["sites"] and sample["recommended"]:
        sections.append(Section("Each observatory alone", [], 1, sites_table(alone).parts[0]))
    for site in sample["sites"] or []:
        lines = describe_checks(site)
        if fit := site["fit"]:
            own = describe_fit(fit, site["near_pole"])
            lines = [("fitted alone by", site["method"]), *own, *lines]
        sections.append(Section(f"{site['file']}: {site['events']:,} events", lines, 1))
    if stability := sample["stability"]:
        table = stability_table(alone).parts[0]
        sections.append(Section("Stability in time", _describe_stability(stability), 1, table))
    if spectrum := sample["power_spectrum"]:
        lines = [("note", note) for note in spectrum["notes"]]
        if (beyond := spectrum["p_value_beyond_dipole"]) is not None:
            text = f"P {probability(beyond)}, with the penalty for trying every l"
            lines.insert(0, ("beyond the dipole", text))
        table = spectrum_table(alone).parts[0]
        sections.append(Section("Angular power spectrum", lines, 1, table))
    return sections


def _describe_stability(stability: Json) -> Lines:
    lines = [("method", stability["method"])]
    if stability["drift"]:
        values = [*stability["drift"], stability["equatorial_drift"]]
        errors = [*stability["drift_error"], stability["equatorial_drift_error"]]
        drifts = (
            f"{name} {with_errors(100 * value, 100 * error)}"
            for name, value, error in zip(("x", "y", "z", "d⊥"), values, errors, strict=True)
            if error
        )
        lines += [
            ("periods' agreement", chi2_test(stability)),
            ("drift [%/year]", ", ".join(drifts)),
        ]
    doubted: dict[str, list[str]] = {}
    for number, period in enumerate(stability["periods"], 1):
        for text in [period["failure"]] if period["failure"] else period["warnings"]:
            doubted.setdefault(text, []).append(str(number))
    return lines + [("warning", f"Period {', '.join(at)}: {text}") for text, at in doubted.items()]


def energy_sections(analysis: Json) -> list[Section]:
    """The energy law, and the comparison of the energy bins if two or more have a fit."""
    bins, sections = analysis["energy_dependence"], []
    if law := analysis["energy_law"]:
        low, high = law["energy_range"]
        lines = [("events", f"{law['events']:,}, with energies from {low:.3g} to {high:.3g}")]
        if law["index"] is not None:
            lines.append(("β at 95% CL", "{:.2f} to {:.2f}".format(*law["index_interval"]["95"])))
        lines += [("note", note) for note in law["notes"]]
        sections.append(
            Section("The energy law, d = d₀ (E/E₀)^β", lines, 0, law_table(law).parts[0])
        )
    if not bins or bins["trials"] < 2:
        return sections
    best, trials = analysis["samples"][bins["quoted_sample"]], bins["trials"]
    p_value, part = best["quoted_p_value"], " for d_x and d_y" * best["opening"]["on_ground"]
    lines = [
        ("most significant", f"{energy_title(best)}, P {probability(p_value)}{part}"),
        (
            "with the penalty",
            f"P {probability(penalised(p_value, trials))}, for trying {trials} bins",
        ),
    ]
    if bins["dof"]:
        used = [energy_title(analysis["samples"][number]) for number in bins["compared_samples"]]
        which = f", for the bins that share no event: {'; '.join(used)}" * (len(used) < trials)
        lines.append(("bins' agreement", chi2_test(bins) + which))
    return [Section("The energy bins together", lines), *sections]


def list_sections(analysis: Json, notices: bool) -> list[Section]:
    """What was read of each observatory."""
    return [
        Section(
            account["file"] + f": {account['rows']:,} rows" * bool(account["columns"]),
            describe_list(account) + [("notice", text) for text in account["notices"] if notices],
        )
        for account in analysis["lists"]
    ]


def all_sections(analysis: Json, notices: bool) -> list[Section]:
    """Everything that follows the abstract."""
    samples = [section for sample in analysis["samples"] for section in sample_sections(sample)]
    return [*list_sections(analysis, notices), *samples, *energy_sections(analysis)]


def all_warnings(analysis: Json) -> list[str]:
    """Each warning and failure once, with the methods that it concerns."""
    found: dict[str, list[str]] = {}
    for sample in analysis["samples"]:
        where = f"{energy_title(sample)}: " if sample["energy"] else ""
        found |= {where + text: [] for text in sample["warnings"]}
        for site in sample["sites"] or []:
            found |= {f"{where}{site['file']}: {text}": [] for text in site["warnings"]}
        for name, fit in sample["fits"].items() if sample["events"] else []:
            for text in fit["warnings"] if fit else [sample["failures"][name]]:
                found.setdefault(where + text, []).append(name)
    return [f"{', '.join(names)}: {text}" if names else text for text, names in found.items()]


def as_text(analysis: Json, notices: bool = False) -> str:
    """The whole, for a terminal."""
    blocks = [wrapped(abstract(analysis))]
    for title, lines, _, table in all_sections(analysis, notices):
        blocks.append(labelled(f"{title}\n{table.plain()}" if table else title, lines))
    return "\n\n".join(blocks) + "\n"
