"""How often the whole analysis claims a dipole, and whether the fit that it quotes is right."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crdipole.analysis.consistency import EVIDENCE
from crdipole.analysis.samples import analyse
from crdipole.io.tables import Column, Table
from crdipole.study.calibration.flawed_arrays import FlawedArray, draw
from crdipole.study.calibration.performance import CALIBRATED, NOT_MEANT, PULL_MEAN, slack

MOST_FALSE_CLAIMS = 0.01


@dataclass(frozen=True)
class Case:
    """Some arrays and a sky.

    Attributes:
        q_zz: A quadrupole along the Earth's axis.
        right: The components of the dipole that must come out unbiased.
        is_curable: Whether the analysis is meant to survive the flaw.
        skies_factor: Below 1 for data sets that take long.
    """

    arrays: tuple[FlawedArray, ...]
    dipole: tuple[float, float, float] = (0, 0, 0)
    q_zz: float = 0
    right: str = "xy"
    is_curable: bool = True
    skies_factor: float = 1


IDEAL = "ideal array"
_DIPOLE = (0.11, 0, 0)  # which the ideal array finds 97 times in 100
_HAWC = FlawedArray(site="hawc", max_zenith=57, events=10**11, years=1.5, gives="local maps")
_LOSSY = FlawedArray(site="auger", max_zenith=60, events=200_000, zenith_loss=0.3)

# By the job that runs them.
CASES = {
    "no_dipole": {
        IDEAL: Case((FlawedArray(),)),
        "tilt of 5° to the North": Case((FlawedArray(tilt=(0, 5)),)),
        "quadrupole along the Earth's axis": Case((FlawedArray(),), q_zz=0.2),
        "daily wave with a yearly envelope": Case((FlawedArray(daily_wave=0.1, envelope=1),)),
        "daily wave over 1.5 years": Case((FlawedArray(daily_wave=0.25, years=1.5),)),
        "sidereal wave of 4 errors": Case((FlawedArray(sidereal_wave=0.063),), is_curable=False),
    },
    "dipole": {
        IDEAL: Case((FlawedArray(),), _DIPOLE),
        "square grid": Case((FlawedArray(grid=0.1),), _DIPOLE),
        "tilt of 5° to the East": Case((FlawedArray(tilt=(5, 0)),), _DIPOLE),
        "loss at the cut, beside bare directions": Case(
            (_LOSSY, FlawedArray(events=300, gives="directions")),
            (0.05, 0, -0.03),
            right="xyz",
            skies_factor=0.1,
        ),
        "counts over 1.5 years": Case((_HAWC,), (6e-4, 8e-4, 0)),
        "counts with weather": Case((replace(_HAWC, daily_wave=0.005),), (6e-4, 8e-4, 0)),
    },
}


def measure_claims(group: str, seed: int, count: int) -> Iterator[dict[str, object]]:
    """A row of `claims_table` for each case of the group, from `count` data sets."""
    ideal = math.nan
    for name, case in CASES[group].items():
        skies = max(2, round(case.skies_factor * count))
        outcomes = np.array(
            [_outcome(case, seed, f"{group} {name}", number) for number in range(skies)]
        )
        claimed, confirmed, freed, *pulls = np.nanmean(outcomes, axis=0)  # a free rate has no d_z
        ideal, pull = claimed if name == IDEAL else ideal, max(pulls, key=abs)
        yield {
            "case": name,
            "sites": ", ".join(array.site for array in case.arrays),
            "events": sum(array.events for array in case.arrays),
            "amplitude": math.hypot(*case.dipole),
            "skies": skies,
            "claimed": claimed,
            "confirmed": confirmed,
            "rate_freed": freed,
            "pull_mean": pull,
            "verdict": verdict(case, skies, claimed, ideal, pull),
        }


def _outcome(case: Case, seed: int, name: str, number: int) -> list[float]:
    """Whether a dipole is claimed, whether the cross-check agrees and is the fit; and the pulls."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number, *name.encode())))
    data = [draw(array, case.dipole, case.q_zz, rng) for array in case.arrays]
    (sample,) = analyse(data, [array.exposure for array in case.arrays]).samples
    assert sample.recommended and sample.quoted_p_value is not None
    fit, free = sample.fits[sample.recommended], sample.cross_check_p_value
    # The claim allows for higher multipoles. That takes long, so a weak pure fit ends the question.
    claimed = sample.quoted_p_value < EVIDENCE and (sample.claim_p_value or 0) < EVIDENCE
    pulls = ((fit.dipole - case.dipole) / fit.dipole_error)[: len(case.right)]
    confirmed = claimed and free is not None and free < EVIDENCE
    return [claimed, confirmed, fit is sample.cross_check, *pulls]


def verdict(case: Case, skies: int, claimed: float, ideal: float, pull: float) -> str:
    """The targets that are missed by over three standard errors. `ideal` is that array's share."""
    if any(case.dipole):
        faults = ["found too seldom"] * bool(
            claimed < ideal - slack((claimed + ideal) / 2, skies / 2)
        )
    else:
        faults = ["false claims"] * bool(
            claimed > MOST_FALSE_CLAIMS + slack(MOST_FALSE_CLAIMS, skies)
        )
    faults += ["biased"] * bool(abs(pull) > PULL_MEAN + 3 / math.sqrt(skies))
    return ("; ".join(faults) or CALIBRATED) if case.is_curable else NOT_MEANT


def claims_table(rows: Sequence[dict[str, object]]) -> Table:
    """One row for each case."""
    columns = [
        Column("case", "array or sky"),
        Column("sites", "sites"),
        Column("events", "events", ","),
        Column("amplitude", "a [%]", ".2%"),
        Column("skies", "skies", ","),
        Column("claimed", "claimed [%]", ".1%"),
        Column("confirmed", "also by likelihood_local [%]", ".1%"),
        Column("rate_freed", "that fit is recommended [%]", ".1%"),
        Column("pull_mean", "worst pull mean", ".2f"),
        Column("verdict", "verdict"),
    ]
    return Table(columns, rows)
