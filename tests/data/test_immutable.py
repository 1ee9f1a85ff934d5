"""Data cannot change, and nothing depends on which of two equal objects was given."""

import numpy as np
import pytest

import crdipole as cd
from helpers import AUGER, DIPOLE
from real_array import draw

LOCAL = cd.simulate(AUGER, DIPOLE, 10**6, 1, nside=4, sidereal_bins=24)


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (cd.Events(**draw(50, 1)), "time"),
        (cd.Events(**draw(50, 1))[np.arange(9)], "vectors"),
        (cd.simulate(AUGER, None, 50, 1), "ra"),
        (cd.Counts(np.ones(48)) + cd.Counts(np.ones(48)), "values"),
        (LOCAL, "values"),
    ],
)
def test_data_cannot_be_changed(data, name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(data, name)[0] += 1
    with pytest.raises(AttributeError, match="Make a copy"):
        setattr(data, name, None)


def test_the_callers_array_may_change_and_new_counts_of_it_get_a_new_fit():
    values = LOCAL.values.copy()
    counts = cd.Counts.local(values)
    before = cd.fit(counts, AUGER)
    values += cd.simulate(AUGER, cd.Flux(), 10**6, 2, nside=4, sidereal_bins=24).values
    assert cd.fit(counts, AUGER).to_dict() == before.to_dict()
    for more in (cd.Counts.local(values), counts.replace(values=values)):
        after = cd.fit(more, AUGER)
        assert after.events == 2 * 10**6
        assert after.covariance[0, 0] == pytest.approx(before.covariance[0, 0] / 2, rel=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda cut: cd.Exposure.at_site("auger", max_zenith=cut),
        lambda cut: cd.Exposure.geometric(-35.2, 60, uptime=cd.Uptime.off(0, cut / 10)),
        lambda cut: cd.Exposure.tabulated(dec=[-90, cut], omega=[1, 0.5]),
        lambda cut: cd.Exposure.from_map(
            np.arange(48.0) + cut, input_frame="galactic", ordering="ring"
        ),
    ],
)
def test_exposures_are_equal_by_their_values(make):
    assert (make(60), hash(make(60))) == (make(60), hash(make(60)))
    assert make(60) != make(59)


def test_an_equal_exposure_gives_the_same_warnings():
    # Checks that ran for one of the two would warn of about 9 skies in 300.
    equal = cd.Exposure.at_site("auger", max_zenith=60)
    for seed in range(150):
        sky = cd.simulate(AUGER, DIPOLE, 500, seed)
        assert cd.fit(sky, equal).warnings == cd.fit(sky, AUGER).warnings
