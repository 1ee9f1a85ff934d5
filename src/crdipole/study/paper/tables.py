"""The study's tables, from the rows that `summary.summarise` gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from crdipole.flux import COMPONENTS, Flux
from crdipole.io.tables import Column, Table

Rows = Sequence[dict[str, Any]]

METHOD = Column("method", "method")
COUNTS = [Column("skies", "skies", ","), Column("failed", "failed", ",")]
AMPLITUDE = [Column("amplitude_mean", "⟨a⟩ [%]", ".2%"), Column("amplitude_sd", "σ_a [%]", ".2%")]
DIRECTION = [
    Column("dec_mean", "⟨δ⟩ [°]", ".1f"),
    Column("dec_sd", "σ(δ) [°]", ".1f"),
    Column("ra_mean", "⟨α⟩ [°]", ".1f"),
    Column("ra_sd", "σ(α) [°]", ".1f"),
]
ALONG_AXIS = [
    Column("axis_amplitude_mean", "⟨a_m⟩ [%]", ".2%"),
    Column("axis_amplitude_sd", "σ(a_m) [%]", ".2%"),
    Column("chi2_per_paper_dof_mean", "⟨χ²/(n′−1)⟩", ".2f"),
    Column("chi2_per_paper_dof_sd", "its σ", ".2f"),
]
POOR = Column("poor_fit_mean", "poor fits [%]", ".1%")
VECTOR = [
    *(Column(f"{axis}_mean", f"⟨d_{axis}⟩ [%]", ".2%") for axis in "xyz"),
    *(Column(f"{axis}_sd", f"σ_{axis} [%]", ".2%") for axis in "xyz"),
    *(Column(f"{axis}_bound", f"least σ_{axis} [%]", ".2%") for axis in "xyz"),
]


def flat(row: dict[str, Any]) -> dict[str, Any]:
    """A summary's row with keys such as amplitude_mean, x_sd, x_bound and dipole.dec."""
    return {
        **row,
        **row["varied"],
        **{f"{axis}_bound": value for axis, value in row["bound"].items()},
        **{
            f"{quantity}_{statistic}": value
            for quantity, statistics in row["statistics"].items()
            for statistic, value in statistics.items()
        },
    }


def scenario_tables(rows: Rows) -> dict[str, Table]:
    """A scenario's version of Table 1, and its components beside the Cramér–Rao bound."""
    lead = [*(Column(key, key) for key in rows[0]["varied"] if key != "skies"), METHOD]
    cells = [flat(row) for row in rows]
    along = ALONG_AXIS if any("axis_amplitude_mean" in row for row in cells) else []
    why = [Column("failure", "why they failed")] if any(row["failed"] for row in rows) else []
    tensor = [
        Column(f"q_{name}_{statistic}", f"{title.format(name)} [%]", ".2%")
        for statistic, title in [("mean", "⟨Q_{}⟩"), ("sd", "σ(Q_{})")]
        for name in COMPONENTS
        if any("q_zz_mean" in row for row in cells)
    ]
    held = [Column(f"held_{level}_mean", f"in {level}% interval [%]", ".1%") for level in (68, 95)]
    return {
        "summary": Table(
            [*lead, *COUNTS, *AMPLITUDE, *DIRECTION, *along, *held, POOR, *why], cells
        ),
        "components": Table([*lead, *VECTOR, *tensor], cells),
    }


def failures(rows: Rows) -> list[str]:
    """A sentence for each reason why skies have no fit."""
    by_reason: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        if row["failed"]:
            by_reason.setdefault(row["failure"], []).append(row)
    return [
        f"{' and '.join(dict.fromkeys(row['method'] for row in own))}: "
        f"{sum(row['failed'] for row in own):,} of {sum(row['skies'] for row in own):,} fits "
        f"failed. {reason}"
        for reason, own in by_reason.items()
    ]


def overview(scenarios: Mapping[str, Rows]) -> Table:
    """Every ensemble of the study, one row a method."""
    cells = [
        {
            **flat(row),
            "scenario": name,
            "point": ", ".join(f"{key} = {value}" for key, value in row["varied"].items()),
        }
        for name, rows in scenarios.items()
        for row in rows
    ]
    lead = [Column("scenario", "scenario"), Column("point", "point"), METHOD]
    return Table([*lead, *COUNTS, *AMPLITUDE, *DIRECTION, *VECTOR[:6]], cells)


def paper_tables(roles: Mapping[str, Rows]) -> dict[str, Table]:
    """Those of the paper's results that are not held against a formula; empty if not run."""
    table1 = [flat(row) for row in roles.get("table1", [])]
    mistaken = [flat(row) for row in roles.get("quadrupole_as_dipole", [])]
    example = [
        METHOD,
        Column("amplitude_first", "a [%]", ".2%"),
        Column("amplitude_low_first", "68% from", ".2%"),
        Column("amplitude_high_first", "to", ".2%"),
        Column("dec_first", "δ [°]", ".1f"),
        Column("ra_first", "α [°]", ".1f"),
        Column("offset_first", "from the input [°]", ".1f"),
        Column("axis_amplitude_first", "a_m [%]", ".2%"),
        Column("axis_error_first", "Δa [%]", ".2%"),
        Column("axis_chi2_first", "χ²", ".1f"),
        Column("axis_bins_first", "n′", ".0f"),
        Column("chi2_per_paper_dof_first", "χ²/(n′−1)", ".2f"),
    ]
    return {
        "table1": Table([METHOD, *AMPLITUDE, *DIRECTION, *ALONG_AXIS, *COUNTS], table1),
        "example_sky": Table(example, table1),
        "quadrupole_as_dipole": Table([METHOD, *AMPLITUDE, *ALONG_AXIS, POOR, *COUNTS], mistaken),
        "dipole_and_quadrupole": _multipoles(roles),
    }


def true_values(row: dict[str, Any]) -> dict[str, float]:
    """The input flux of an ensemble, by the names of the fits' columns."""
    flux = Flux.from_parameters(row["flux"])
    tensor = {f"q_{name}": float(flux.tensor[at]) for name, at in COMPONENTS.items()}
    return dict(zip("xyz", flux.parameters, strict=False)) | tensor


def _multipoles(roles: Mapping[str, Rows]) -> Table:
    cells = [
        {
            "example": role.removesuffix("_400k"),
            "method": row["method"],
            "parameter": name,
            "input": truth,
            **row["statistics"][name],
            "error": row["statistics"][f"{name}_error"]["first"],
        }
        for role in ("dipole_400k", "quadrupole_400k")
        for row in roles.get(role, [])
        for name, truth in true_values(row).items()
        if name in row["statistics"]
    ]
    columns = [
        Column("example", "input flux"),
        METHOD,
        Column("parameter", "parameter"),
        Column("input", "input", ".4f"),
        Column("first", "one sky", ".4f"),
        Column("error", "its error", ".4f"),
        Column("mean", "ensemble's mean", ".4f"),
        Column("sd", "its σ", ".4f"),
        Column("n", "skies", ","),
    ]
    return Table(columns, cells)
