"""The Earth's velocity, against ERFA's ephemeris."""

import erfa
import numpy as np
import pytest

from crdipole.sky.orbit import velocity, velocity_over, waves

STATED = 0.002 * 1e-4  # the accuracy that the module states


def ephemeris(years):
    return erfa.epv00(*erfa.epj2jd(years))[1]["v"].T / erfa.DC


def test_the_velocity_is_that_of_the_ephemeris():
    years = np.linspace(1950, 2080, 1999)
    found = np.transpose([velocity(*waves(year)) for year in years[:, None]])
    assert np.linalg.norm(found - ephemeris(years), axis=0).max() < STATED


@pytest.mark.parametrize("span", [0.1, 0.75, 1.5, 3])
def test_its_mean_over_a_span(span):
    years = 2020.2 + span * np.linspace(-0.5, 0.5, 401)[1::2]
    found = velocity_over(2020.2 - span / 2, 2020.2 + span / 2)
    assert found == pytest.approx(ephemeris(years).mean(axis=1), abs=STATED)
