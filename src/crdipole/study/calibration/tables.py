"""The tables of the calibration."""

from collections.abc import Sequence

from crdipole.io.tables import Column, Table
from crdipole.study.calibration.coverage import LEVELS, THRESHOLDS, Row


def calibration_tables(rows: Sequence[Row], biases: Sequence[Row]) -> dict[str, Table]:
    """Every point; the range that each method spans; and the test for bias."""
    method = Column("method", "method")
    points = [
        method,
        Column("site", "site"),
        Column("events", "events", ","),
        Column("amplitude", "a [%]", ".1%"),
        Column("sigmas", "a/σ", ".1f"),
        Column("dec", "δ [°]", ".0f"),
        Column("skies", "skies", ","),
        Column("failed", "failed", ","),
        *(Column(f"held_{name}", f"in {name}% interval [%]", ".1%") for name in LEVELS),
        *(Column(f"direction_{name}", f"in {name}% region [%]", ".1%") for name in LEVELS),
        Column("pull_width", "worst pull width", ".3f"),
        Column("pull_mean", "worst pull mean", ".2f"),
        Column("scatter_over_bound", "scatter/bound", ".3f"),
        Column("poor_fit", "poor fits [%]", ".1%"),
        *(Column(f"p_below_{level}", f"P < {level} [%]", ".3%") for level in THRESHOLDS),
        Column("verdict", "verdict"),
    ]
    spanned = [c for c in points if c.key in ("held_68", "held_95", "pull_width", "p_below_0.001")]
    ranges = []
    for name, events in dict.fromkeys((row["method"], row["events"]) for row in rows):
        own = [row for row in rows if (row["method"], row["events"]) == (name, events)]
        passed = sum(row["verdict"] == "calibrated" for row in own)
        ranges.append({"method": name, "events": events, "points": len(own), "passed": passed})
        for key in (column.key for column in spanned):
            values = [row[key] for row in own if key in row] or [None]
            ranges[-1] |= {f"{key}_least": min(values), f"{key}_most": max(values)}
    ends = [
        Column(f"{column.key}_{end}", f"{column.title}, {end}", column.style)
        for column in spanned
        for end in ("least", "most")
    ]
    counts = [Column("points", "points", ","), Column("passed", "calibrated", ",")]
    bias = [Column("axis", "axis"), Column("bias", "bias", ".1e"), Column("error", "error", ".1e")]
    return {
        "calibration": Table(points, rows),
        "calibration_summary": Table([method, points[2], *counts, *ends], ranges),
        "calibration_bias": Table([method, points[2], *bias, points[-1]], biases),
    }
