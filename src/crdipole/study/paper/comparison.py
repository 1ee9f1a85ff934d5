"""Every number that the paper prints, against ours. Nothing else reads the paper's numbers."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from crdipole.flux import PARAMETERS, Flux
from crdipole.io.tables import Column, Table
from crdipole.study.paper.tables import Rows, flat, true_values

AGREEMENT = 3  # the largest pull that counts as agreement
Entry = dict[str, Any]


class _NotComparedError(Exception):
    """The study as configured has nothing to hold against this number."""


def compare(published: dict[str, Any], roles: Mapping[str, Rows]) -> list[Entry]:
    """A row for each number, in the paper's order and units."""
    rows = []
    for group in published["results"]:
        for number in group["numbers"]:
            entry = group | number
            printed = Decimal(entry["paper"])
            row = {
                "quantity": f"{group['section']}: {entry['quantity']}",
                "paper": float(printed),
                "printed": entry["paper"],
                **{key: entry.get(key) for key in ("unit", "reason", "method", "of", "statistic")},
                "section": group["section"],
            }
            try:
                ours, error = _ours(entry, _ensembles(entry, published["setups"], roles))
            except _NotComparedError as why:
                rows.append(row | {"verdict": "not compared", "reason": str(why)})
                continue
            scale = 100 if entry.get("unit") == "%" else 1
            # A rounded number lies anywhere within half a step of its last digit.
            step = entry.get("step", 10.0 ** int(printed.as_tuple().exponent))
            error = math.hypot(scale * error, step / math.sqrt(12))
            pull = (scale * ours - float(printed)) / error
            verdict = "agrees" if abs(pull) <= AGREEMENT else "differs"
            found = {"ours": scale * ours, "standard_error": error, "pull": pull}
            rows.append(row | found | {"verdict": verdict})
    return rows


def _ensembles(entry: Entry, setups: Entry, roles: Mapping[str, Rows]) -> Rows:
    """The summaries of the entry's scenario, if that is still set up as the paper's."""
    if entry["role"] not in roles:
        raise _NotComparedError("Its scenario was not run.")
    setup = setups[entry["role"]]
    for row in roles[entry["role"]]:
        ra, dec = row["towards"] or (0, 0)
        kind = Flux.dipole if setup["flux"] == "dipole" else Flux.quadrupole
        flux = kind(setup["amplitude"], ra=setup.get("ra", ra), dec=setup.get("dec", dec))
        same = row["sites"] == [setups["site"]] and row["events"] == [setup["events"]]
        if not (same and np.allclose(row["flux"], flux.parameters)):
            raise _NotComparedError("Its scenario's site, events or flux are not the paper's.")
    return roles[entry["role"]]


def _statistics(rows: Rows, method: str, quantity: str) -> list[Entry]:
    found = [row["statistics"].get(quantity) for row in rows if row["method"] == method]
    if not found or not all(each and each["n"] > 1 for each in found):
        raise _NotComparedError(f"It needs {method} on two skies or more.")
    return found


def _ours(entry: Entry, rows: Rows) -> tuple[float, float]:
    """Our value, and the sampling error of its difference from the paper's."""
    statistic = entry["statistic"]
    if statistic == "components_of_q":
        return len(PARAMETERS) - 3, 0
    if statistic == "input":
        return true_values(rows[0])[entry["of"]] / entry.get("per", 1), 0
    if statistic in ("formula_scale", "formula_slope"):
        return _formula(entry, rows)[statistic == "formula_slope"]
    if statistic == "gain":
        return _gain(entry, rows)
    ours = _statistics(rows, entry["method"], entry["of"])[0]
    both = math.sqrt(1 / ours["n"] + 1 / entry["skies"])
    if statistic == "sd":
        return ours["sd"], ours["sd_error"] * both
    return ours["mean"], ours["sd"] * both  # a single sky is the mean of one


def _gain(entry: Entry, rows: Rows) -> tuple[float, float]:
    """By how much one method scatters less than another, as a mean over some quantities.

    The errors are added as if the methods were independent and the quantities were not, which
    can only overstate them.
    """
    ratios, errors = [], []
    for quantity in entry["of"]:
        pair = [_statistics(rows, entry[key], quantity)[0] for key in ("method", "against")]
        both = math.sqrt(1 / pair[0]["n"] + 1 / entry["skies"])
        ratios.append(pair[0]["sd"] / pair[1]["sd"])
        errors.append(ratios[-1] * both * math.hypot(*(s["sd_error"] / s["sd"] for s in pair)))
    return 1 - float(np.mean(ratios)), float(np.mean(errors))


def _formula(entry: Entry, rows: Rows) -> list[tuple[float, float]]:
    """k and s of Δa = √(k/N)(1 + s sin³|δ|), by least squares, with errors from the residuals."""
    errors = [s["mean"] for s in _statistics(rows, entry["method"], "axis_error")]
    own = [row for row in rows if row["method"] == entry["method"]]
    x = np.array([_sine_cubed(row) for row in own])
    if len(np.unique(x.round(9))) < 3:
        raise _NotComparedError("It needs three declinations or more.")
    y = np.array(errors) * math.sqrt(own[0]["events"][0])
    (slope, base), covariance = np.polyfit(x, y, 1, cov=True)
    gradient = np.array([1 / base, -slope / base**2])
    return [
        (base**2, 2 * base * math.sqrt(covariance[1, 1])),
        (slope / base, math.sqrt(gradient @ covariance @ gradient)),
    ]


def _sine_cubed(row: Entry) -> float:
    return abs(math.sin(math.radians(row["towards"][1]))) ** 3


def amplitude_errors(published: dict[str, Any], rows: Rows) -> list[Entry]:
    """Δa along the true axis at each declination, beside the paper's formula."""
    numbers = [number for group in published["results"] for number in group["numbers"]]
    scale, slope = (
        next(float(n["paper"]) for n in numbers if n.get("statistic") == f"formula_{part}")
        for part in ("scale", "slope")
    )
    return [
        {
            "dec": row["towards"][1],
            "formula": math.sqrt(scale / sum(row["events"])) * (1 + slope * _sine_cubed(row)),
            "ours": row["axis_error_mean"],
            "likelihood": row.get("axis_bound"),
        }
        for row in map(flat, rows)
        if row["towards"] and "axis_error_mean" in row
    ]


def comparison_tables(comparison: Mapping[str, Sequence[Entry]]) -> dict[str, Table]:
    """The tables of what `compare` and `amplitude_errors` give."""
    numbers = [
        Column("quantity", "quantity"),
        Column("paper", "paper", "g"),
        Column("ours", "ours", ".3g"),
        Column("standard_error", "standard error", ".2g"),
        Column("pull", "pull", ".1f"),
        Column("verdict", "verdict"),
        Column("unit", "unit"),
        Column("reason", "reason"),
    ]
    errors = [
        Column("dec", "δ [°]", ".0f"),
        Column("formula", "the paper's formula [%]", ".3%"),
        Column("ours", "⟨Δa⟩ of χ²+Rayleigh [%]", ".3%"),
        Column("likelihood", "the likelihood's bound [%]", ".3%"),
    ]
    return {
        "paper_comparison": Table(numbers, comparison["numbers"]),
        "amplitude_error": Table(errors, comparison["amplitude_errors"]),
    }


def verdict_of(numbers: Sequence[Entry]) -> str:
    """The comparison in one sentence."""
    agree, differ, rest = (
        sum(row["verdict"] == verdict for row in numbers)
        for verdict in ("agrees", "differs", "not compared")
    )
    if not agree + differ:
        return "None of the paper's numbers was compared: its scenarios were changed or left out."
    known = sum(row["verdict"] == "differs" and bool(row["reason"]) for row in numbers)
    text = f"{agree} of the paper's {len(numbers)} numbers agree within {AGREEMENT} standard errors"
    if differ:
        text += f"; {differ} differ{'s' * (differ == 1)}"
        text += " for known reasons" if known == differ else f", {known} of them for known reasons"
    return text + (f"; {rest} were not compared." if rest else ".")
