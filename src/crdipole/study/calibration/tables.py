"""The tables of the calibration."""

from collections.abc import Sequence
from dataclasses import asdict

from crdipole.io.tables import Column, Table
from crdipole.study.calibration.points import (
    CALIBRATED,
    LEVELS,
    NOT_MEANT,
    THRESHOLDS,
    Bias,
    Point,
    grouped,
)

GRID, METHOD = Column("grid", "grid"), Column("method", "method")
EVENTS, VERDICT = Column("events", "events", ","), Column("verdict", "verdict")

# The quantities whose least and greatest values the summary has.
_SPANNED = (
    *(f"{kind}_{name}" for kind in ("held", "direction") for name in LEVELS),
    *("pull_width", "failed_share", "poor_fit", "p_below_0.01", "p_below_0.001"),
)


def calibration_tables(points: Sequence[Point], biases: Sequence[Bias]) -> dict[str, Table]:
    """Every point; the worst of each method's points; and the test for bias."""
    every = [
        METHOD,
        Column("site", "site"),
        EVENTS,
        Column("amplitude", "a [%]", ".2%"),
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
        VERDICT,
        Column("contradictions", "contradictions", ","),
        GRID,
    ]
    worst = [
        *(GRID, METHOD, EVENTS, Column("tally", "calibrated")),
        *(Column(f"held_{name}_least", f"least in {name}% interval [%]", ".1%") for name in LEVELS),
        Column("direction_95_least", "least in 95% region [%]", ".1%"),
        Column("pull_widths", "pull widths"),
        Column("p_below_0.01_most", "most P < 1% if isotropic [%]", ".2%"),
        Column("failed_share_most", "most failed [%]", ".1%"),
    ]
    ranges = [_summary(own) for own in grouped(points)]
    in_full = [Column(key, key) for key in ranges[0]]
    bias = [Column("axis", "axis"), Column("bias", "bias", ".1e"), Column("error", "error", ".1e")]
    return {
        "calibration": Table(every, [_cells(point) for point in points]),
        "calibration_summary": Table(in_full, ranges, parts=[Table(worst, ranges)]),
        "calibration_bias": Table(
            [METHOD, EVENTS, *bias, VERDICT], [asdict(b) | {"verdict": b.verdict} for b in biases]
        ),
    }


def _numbers(point: Point) -> dict[str, float | None]:
    shares = {"held": point.held, "direction": point.direction, "p_below": point.p_below}
    return {
        **{f"{kind}_{name}": share for kind, own in shares.items() for name, share in own.items()},
        "pull_width": point.pull_width,
        "poor_fit": point.poor_fit,
        "failed_share": point.failed / point.skies,
    }


def _cells(point: Point) -> dict[str, object]:
    return {**vars(point), **_numbers(point), "verdict": point.verdict}


def _summary(points: Sequence[Point]) -> dict[str, object]:
    first, passed = points[0], sum(point.verdict == CALIBRATED for point in points)
    ends: dict[str, float | None] = {}
    for key in _SPANNED:
        values = [value for p in points if (value := _numbers(p).get(key)) is not None]
        ends[f"{key}_least"], ends[f"{key}_most"] = (f(values, default=None) for f in (min, max))
    low, high = ends["pull_width_least"], ends["pull_width_most"]
    return {
        **{"method": first.method, "events": first.events, "points": len(points), "passed": passed},
        **ends,
        "grid": first.grid,
        "tally": f"{passed} of {len(points)}" if first.is_immune else NOT_MEANT,
        "pull_widths": None if low is None else f"{low:.2f} to {high:.2f}",
    }
