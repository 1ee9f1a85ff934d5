import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.time import Time
from astropy.utils import iers
from hypothesis import given
from hypothesis import strategies as st

import crdipole as cd
from crdipole.data.points import with_local_angles
from crdipole.sky import coordinates as co
from helpers import AUGER


def test_sidereal_time_is_astropys():
    unix = np.random.default_rng(1).uniform(4e8, 1.7e9, 200)
    with iers.conf.set_temp("auto_download", False):
        expected = Time(unix, format="unix").sidereal_time("mean", longitude=-69.3 * u.deg).deg
    difference = (co.sidereal_time(unix, -69.3) - expected + 180) % 360 - 180
    assert abs(difference).max() < 0.9 * 360 / 86164  # |UT1 − UTC| stays below 0.9 s


def test_galactic_coordinates_are_astropys():
    rng = np.random.default_rng(2)
    ra, dec = rng.uniform(0, 360, 50), rng.uniform(-90, 90, 50)
    expected = SkyCoord(ra, dec, unit="deg", frame="fk5").galactic.cartesian.xyz.value
    assert co.separation(co.TO_GALACTIC @ co.unit_vector(ra, dec), expected).max() < 1e-4


def test_a_star_on_the_equator_rises_in_the_east_and_culminates_towards_the_equator():
    star = co.unit_vector([90.0], [0.0])
    assert co.to_local(star, np.array([0.0]), -35)[:, 0] == pytest.approx([1, 0, 0])
    north, up = np.sin(np.radians(35)), np.cos(np.radians(35))
    assert co.to_local(star, np.array([90.0]), -35)[:, 0] == pytest.approx([0, north, up])


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(0, 360), st.floats(-90, 90))
def test_local_and_back(ra, dec, time, latitude):
    n, t = co.unit_vector([ra], [dec]), np.array([time])
    assert co.to_equatorial(co.to_local(n, t, latitude), t, latitude) == pytest.approx(n, abs=1e-12)


def test_a_tiny_negative_angle_wraps_to_zero():
    assert co.wrap(-1e-20) == 0


def test_sidereal_time_follows_from_zenith_and_azimuth():
    sky = with_local_angles(cd.simulate(AUGER, None, 500, 1), AUGER, "zenith", "azimuth")
    bare = cd.Events(ra=sky.ra, dec=sky.dec, zenith=sky.zenith, azimuth=sky.azimuth)
    found = with_local_angles(bare, AUGER, "sidereal_time").sidereal_time
    assert abs((found - sky.sidereal_time + 180) % 360 - 180).max() < 0.01
