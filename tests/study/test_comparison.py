import re

import numpy as np
import pytest
import yaml

from crdipole.study.calibration.coverage import faults
from crdipole.study.ensembles.summary import statistics
from crdipole.study.paper.comparison import compare, verdict_of
from helpers import DIPOLE, ROOT, assert_within

PUBLISHED = yaml.safe_load((ROOT / "workflow" / "published.yaml").read_bytes())


def compared(mean, events=30_000):
    amplitude = {"n": 2000, "mean": mean, "sd": 0.016, "sd_error": 0.012}
    row = {"method": "sap", "towards": (0, -45), "flux": DIPOLE.parameters, "events": [events]}
    row |= {"sites": [PUBLISHED["setups"]["site"]], "statistics": {"amplitude": amplitude}}
    return {row["quantity"]: row for row in compare(PUBLISHED, {"table1_many": [row]})}


def test_the_error_holds_both_samples_and_the_rounding():
    row = compared(0.055)["Table 1: SAP ⟨a⟩"]
    error = np.sqrt(1.6**2 / 2000 + 1.6**2 / 500 + 0.1**2 / 12)
    assert (row["standard_error"], row["pull"]) == pytest.approx((error, -0.3 / error))


def test_the_verdict_follows_the_pull_even_for_a_known_difference():
    assert compared(0.055)["Table 1: SAP ⟨a⟩"]["verdict"] == "differs"
    assert compared(0.057)["Table 1: SAP ⟨a⟩"]["verdict"] == "agrees"
    assert re.match(
        r"3 of the paper's 72 .*; 69 were not",
        verdict_of(list(compared(0.057).values())),
    )


def test_a_changed_scenario_is_not_compared():
    row = compared(0.058, events=1000)["Table 1: SAP ⟨a⟩"]
    assert (row["verdict"], row.get("pull")) == ("not compared", None)


def test_the_error_of_a_standard_deviation_is_its_scatter():
    found = [statistics(x, True) for x in np.random.default_rng(1).exponential(size=(1000, 4000))]
    error = np.mean([each["sd_error"] for each in found]) / np.sqrt(4000)
    assert_within(np.std([each["sd"] for each in found]), error, error / np.sqrt(2000))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"held_68": 0.6}, "68% interval too narrow"),
        ({"held_95": 0.999}, "95% interval too wide"),
        ({"held_95": 0.999, "own_sigmas": 1}, None),
        ({"pull_width": 1.1}, "pulls too wide"),
        ({"p_below_0.001": 0.003}, "P not uniform at 0.001"),
        ({"failed": 500}, "over 1% of the fits fail"),
    ],
)
def test_the_calibrations_verdict(change, fault):
    good = {
        "skies": 10_000,
        "failed": 0,
        "own_sigmas": 5,
        "held_68": 0.68,
        "held_95": 0.95,
        "pull_width": 1,
    }
    assert next(faults(good | change), None) == fault
