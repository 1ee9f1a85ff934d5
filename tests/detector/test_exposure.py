import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crdipole as cd
from helpers import AUGER

EDGES = [(90, 0, 60), (-90, 20, 90), (0, 0, 90), (0, 30, 60), (30, 0, 60), (-35.2, 60, 80)]


def by_the_clock(exposure, ra, dec, steps=144_000):
    """The definition: the mean over a day of L cos θ while θ is in the band."""
    t = (np.arange(steps) + 0.5) * 360 / steps
    lat, d = np.radians([exposure.latitude, dec])
    cosine = np.sin(lat) * np.sin(d) + np.cos(lat) * np.cos(d) * np.cos(np.radians(t - ra))
    outer, inner = np.cos(np.radians([exposure.max_zenith, exposure.min_zenith]))
    live = exposure.uptime(t) if exposure.uptime else 1
    return np.mean(live * cosine * (cosine > outer) * (cosine <= inner + 1e-15))


def test_the_papers_site_has_the_reference_values():
    """From a separate double-precision implementation, as are all reference values here."""
    omega = AUGER(dec=[-90, -85, -80, -60, -35.2, 0, 20, 24.7, 24.9])
    expected = [1, 0.996195, 0.717122, 0.658092, 0.598529, 0.356901, 0.130647, 0.017653, 0]
    assert omega / omega[0] == pytest.approx(expected, abs=1e-6)
    assert AUGER.mean(lambda n: n[2]) == pytest.approx(-0.448336, abs=1e-6)
    assert AUGER.mean(lambda n: np.hypot(n[0], n[1])) == pytest.approx(0.783411, abs=1e-6)


@pytest.mark.parametrize(
    "uptime", [None, cd.Uptime.off(22, 6), cd.Uptime.harmonic(0.5, peak_hour=3)]
)
@pytest.mark.parametrize(("latitude", "low", "high"), EDGES)
def test_omega_is_the_integral_over_the_day(latitude, low, high, uptime):
    exposure = cd.Exposure.geometric(latitude, high, min_zenith=low, uptime=uptime)
    for ra, dec in zip(
        np.arange(9) * 47.0, [-89.9, -71, -44, -7, 0.1, 23, 58, 83, 89.9], strict=True
    ):
        # Each of up to four ends of the band is placed to half a step.
        expected = pytest.approx(by_the_clock(exposure, ra, dec), abs=2 / 144_000)
        assert exposure(ra=ra, dec=dec) == expected


def test_the_poles_are_exact():
    at_pole = cd.Exposure.geometric(90, 60)
    assert at_pole(dec=[-90, 29.999, 30.001, 90]) == pytest.approx([0, 0, 0.500015, 1], abs=1e-6)
    assert cd.Exposure.geometric(0, 90)(dec=[-90, 0, 90]) == pytest.approx([0, 1 / np.pi, 0])
    assert cd.Exposure.geometric(29.9, 60)(dec=90) == 0
    assert cd.Exposure.geometric(30.1, 60)(dec=90) == pytest.approx(np.sin(np.radians(30.1)))


@given(st.floats(-90, 90), st.floats(0, 80), st.floats(1, 90))
def test_moments_have_their_closed_forms_at_any_site(latitude, low, width):
    high = min(90, low + width)
    exposure = cd.Exposure.geometric(latitude, high, min_zenith=low)
    inner, outer = np.cos(np.radians([low, high]))
    sin_lat = np.sin(np.radians(latitude))
    mean_cos, mean_cos2 = (
        2 / 3 * (inner**3 - outer**3) / (inner**2 - outer**2),
        (inner**2 + outer**2) / 2,
    )
    z2 = sin_lat**2 * mean_cos2 + (1 - sin_lat**2) * (1 - mean_cos2) / 2
    assert exposure.mean(lambda n: n) == pytest.approx([0, 0, sin_lat * mean_cos], abs=2e-5)
    assert exposure.mean(lambda n: n[2] ** 2) == pytest.approx(z2, abs=2e-5)


def test_the_mean_direction_with_downtime_has_its_closed_form():
    exposure = cd.Exposure.geometric(-35.2, 60, uptime=cd.Uptime.off(0, 8))
    overhead = (np.exp(2j * np.pi) - np.exp(2j * np.pi / 3)) / (1j * 4 * np.pi / 3)
    expected = 7 / 9 * np.cos(np.radians(35.2)) * overhead
    assert exposure.mean(lambda n: n[0] + 1j * n[1]) == pytest.approx(expected, abs=1e-5)


def test_a_table_of_the_geometric_exposure_has_its_moments():
    dec = np.arange(90, -90.1, -0.25)
    table = cd.Exposure.tabulated(dec=dec, omega=7 * AUGER(dec=dec))
    assert table.mean(lambda n: n[2]) == pytest.approx(-0.448336, abs=1e-4)
    assert table.dec_range == (-90, 25)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cd.Exposure.geometric(95, 60), "latitude is 95"),
        (lambda: cd.Exposure.geometric(0, 100), "max_zenith is 100"),
        (lambda: cd.Exposure.geometric(0, 40, min_zenith=60), "must lie above"),
        (lambda: cd.Exposure.at_site("augre", max_zenith=60), "Did you mean 'auger'"),
        (lambda: cd.Exposure.tabulated(dec=[0, 0], omega=[1, 1]), "each once"),
        (lambda: cd.Exposure.tabulated(dec=[0, 1], omega=[1, -1]), "omega must be"),
    ],
)
def test_impossible_exposures_are_refused(make, message):
    with pytest.raises(cd.InputError, match=message):
        make()
