"""The tables of the calibration."""

from collections.abc import Sequence
from dataclasses import asdict

from crdipole.io.tables import Column, Table
from crdipole.study.calibration.performance import (
    CALIBRATED,
    LEVELS,
    NOT_MEANT,
    THRESHOLDS,
    Bias,
    Performance,
    grouped,
)

GRID, METHOD = Column("grid", "grid"), Column("method", "method")
EVENTS, VERDICT = Column("events", "events", ","), Column("verdict", "verdict")

# The quantities whose least and greatest values the summary has.
_SPANNED = (
    *(f"{kind}_{name}" for kind in ("held", "direction") for name in LEVELS),
    *("pull_width", "failed_share", "poor_fit", "p_below_0.01", "p_below_0.001"),
)


def calibration_tables(measured: Sequence[Performance], biases: Sequence[Bias]) -> dict[str, Table]:
    """Every ensemble; the worst of each method's; and the test for bias."""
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
        *(GRID, METHOD, EVENTS, Column("tally", "ensembles calibrated")),
        *(Column(f"held_{name}_least", f"least in {name}% interval [%]", ".1%") for name in LEVELS),
        Column("direction_95_least", "least in 95% region [%]", ".1%"),
        Column("pull_widths", "pull widths"),
        Column("p_below_0.01_most", "most P < 1% if isotropic [%]", ".2%"),
        Column("failed_share_most", "most failed [%]", ".1%"),
    ]
    ranges = [_summary(own) for own in grouped(measured)]
    in_full = [Column(key, key) for key in ranges[0]]
    bias = [Column("axis", "axis"), Column("bias", "bias", ".1e"), Column("error", "error", ".1e")]
    return {
        "calibration": Table(every, [_cells(each) for each in measured]),
        "calibration_summary": Table(in_full, ranges, parts=[Table(worst, ranges)]),
        "calibration_bias": Table(
            [METHOD, EVENTS, *bias, VERDICT], [asdict(b) | {"verdict": b.verdict} for b in biases]
        ),
    }


def _numbers(each: Performance) -> dict[str, float | None]:
    shares = {"held": each.held, "direction": each.direction, "p_below": each.p_below}
    return {
        **{f"{kind}_{name}": share for kind, own in shares.items() for name, share in own.items()},
        "pull_width": each.pull_width,
        "poor_fit": each.poor_fit,
        "failed_share": each.failed / each.skies,
    }


def _cells(each: Performance) -> dict[str, object]:
    return {**vars(each), **_numbers(each), "verdict": each.verdict}


def _summary(measured: Sequence[Performance]) -> dict[str, object]:
    first, passed = measured[0], sum(each.verdict == CALIBRATED for each in measured)
    ends: dict[str, float | None] = {}
    for key in _SPANNED:
        values = [value for p in measured if (value := _numbers(p).get(key)) is not None]
        ends[f"{key}_least"], ends[f"{key}_most"] = (f(values, default=None) for f in (min, max))
    low, high = ends["pull_width_least"], ends["pull_width_most"]
    return {
        **{
            "method": first.method,
            "events": first.events,
            "points": len(measured),
            "passed": passed,
        },
        **ends,
        "grid": first.grid,
        "tally": f"{passed} of {len(measured)}" if first.is_immune else NOT_MEANT,
        "pull_widths": None if low is None else f"{low:.2f} to {high:.2f}",
    }
