"""The calibration of the analysis as a whole: its flaws are real, and its verdicts are right."""

from dataclasses import replace

import numpy as np
import pytest

import crdipole as cd
from crdipole.study.calibration import claims, multipoles
from crdipole.study.calibration.claims import CASES, IDEAL, claims_table, measure_claims, verdict
from crdipole.study.calibration.flawed_arrays import draw
from crdipole.study.calibration.performance import CALIBRATED, NOT_MEANT
from helpers import SIGMAS, assert_within

EVERY = {f"{group}: {name}": case for group in CASES for name, case in CASES[group].items()}


@pytest.mark.parametrize("name", EVERY)
def test_each_flaw_reaches_the_data(name):
    """A fit that is told of nothing is far off, or else the azimuths show the flaw."""
    case = EVERY[name]
    array = replace(case.arrays[0], events=max(case.arrays[0].events, 60_000))
    data = draw(array, case.dipole, case.q_zz, np.random.default_rng(1))
    assert data.events == pytest.approx(array.events, rel=1e-4)
    fit = cd.fit(data, array.exposure, spectral_index=2.7 if array.daily_wave else None)
    pulls = (fit.dipole - case.dipole) / fit.dipole_error
    if name.endswith(IDEAL):
        assert_within(pulls, 0, 1)
    elif name.endswith(("grid", "East")):
        assert "azimuths are more uneven" in " ".join(fit.warnings)
    else:
        assert np.nanmax(abs(pulls)) > SIGMAS


@pytest.mark.parametrize(
    ("case", "claimed", "pull", "wanted"),
    [
        ("no_dipole: ideal array", 0.012, 0.12, CALIBRATED),
        ("no_dipole: ideal array", 0.014, 0, "false claims"),
        ("no_dipole: sidereal wave of 4 errors", 0.3, 2, NOT_MEANT),
        ("dipole: square grid", 0.942, 0, CALIBRATED),
        ("dipole: square grid", 0.938, -0.14, "found too seldom; biased"),
    ],
)
def test_the_verdict_allows_three_standard_errors(case, claimed, pull, wanted):
    assert verdict(EVERY[case], 10_000, claimed, 0.95, pull) == wanted


def test_the_table_counts_claims_and_freed_rates(monkeypatch):
    tilt, wave = (
        CASES["no_dipole"][n] for n in ("tilt of 5° to the North", "daily wave over 1.5 years")
    )
    cases = {"tilt": replace(tilt, right="xyz"), "wave": replace(wave, dipole=(0.3, 0, 0))}
    monkeypatch.setitem(claims.CASES, "few", cases)
    tilted, freed = claims_table(list(measure_claims("few", 1, 6))).rows
    assert (tilted["claimed"], tilted["verdict"]) == (0, "biased")
    assert tilted["rate_freed"] < 4 / 6  # three checks fail by chance, each once in 100
    assert (freed["claimed"], freed["confirmed"], freed["rate_freed"]) == (1, 1, 1)


def test_higher_multipoles_push_the_truth_out_of_the_pure_fits_region_alone(monkeypatch):
    monkeypatch.setitem(multipoles.GROUPS, "few", (1e-3, (8, None), [("hawc", 10**12)]))
    (row,) = multipoles.multipoles_table(list(multipoles.measure_multipoles("few", 1, 8))).rows
    # At 95%, three misses of eight happen once in 170 times.
    assert (row["held_pure"], row["verdict"]) == (0, CALIBRATED)
    assert row["held_whole_sky"] >= 6 / 8
    assert row["error_growth"] > 2
