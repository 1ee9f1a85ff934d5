import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import crdipole as cd
from crdipole.data.events import CHUNK
from crdipole.data.points import with_local_angles
from crdipole.sky.coordinates import unit_vector
from helpers import AUGER, DIPOLE, assert_within

STRONG = cd.Flux.dipole(0.5, ra=70, dec=20) + cd.Flux.quadrupole(0.4, ra=200, dec=-50)


@pytest.mark.parametrize(
    "exposure",
    [
        AUGER,
        cd.Exposure.geometric(90, 60),
        cd.Exposure.geometric(0, 90),
        cd.Exposure.geometric(-35.2, 80, min_zenith=60),
        cd.Exposure.geometric(39.3, 55, uptime=cd.Uptime.off(3, 11)),
        cd.Exposure.tabulated(dec=[-60, -20, 0, 10, 50], omega=[3, 1, 0, 0, 2]),
    ],
    ids=repr,
)
def test_events_follow_omega_times_the_flux(exposure):
    """The draws do not use the formula for ω, so each tests the other."""
    sky = cd.simulate(exposure, STRONG, 400_000, seed=1)
    counts = np.histogram2d(sky.vectors[2], sky.ra, [12, 8], [[-1, 1], [0, 360]])[0]
    z, ra = (np.arange(2400) + 0.5) / 1200 - 1, np.arange(1.5, 360, 3)
    n = unit_vector(ra, np.degrees(np.arcsin(z))[:, None]).reshape(3, -1)
    expected = (exposure.at(n) * STRONG.at(n)).reshape(12, 200, 8, 15).sum(axis=(1, 3))
    expected *= len(sky) / expected.sum()
    seen = expected > 10
    assert counts[expected == 0].sum() == 0
    chi2 = ((counts - expected)[seen] ** 2 / expected[seen]).sum()
    assert_within(chi2, seen.sum() - 1, np.sqrt(2 * seen.sum()))


@given(st.sampled_from([1, 2, 7, 1000, CHUNK, CHUNK + 1]), st.floats(0, 1), st.floats(-90, 90))
def test_exactly_the_events_asked_for_all_in_view(events, amplitude, dec):
    sky = cd.simulate(AUGER, cd.Flux.dipole(amplitude, ra=0, dec=dec), events, seed=3)
    assert len(sky) == events
    assert np.linalg.norm(sky.vectors, axis=0) == pytest.approx(1, abs=1e-6)
    assert with_local_angles(sky, AUGER, "zenith").zenith.max() < 60.0001


def test_the_seed_decides_the_sky():
    first, again, other = (cd.simulate(AUGER, DIPOLE, 100, seed).vectors for seed in (1, 1, 2))
    assert (first == again).all()
    assert not (first == other).any()


@pytest.mark.parametrize("kind", [np.random.MT19937, np.random.Philox, np.random.SFC64])
def test_any_generator_serves(kind):
    sky = cd.simulate(AUGER, None, 20_000, np.random.Generator(kind(1)))
    assert_within(sky.vectors.mean(axis=1), [0, 0, -0.448336], 0.6 / np.sqrt(20_000))


def test_single_precision_leaves_no_bias_in_the_mean_direction():
    """3×10⁷ events here; the calibration target has 10⁹."""
    skies = (cd.simulate(AUGER, DIPOLE, 1_000_000, seed) for seed in range(30))
    mean = np.mean([sky.vectors.mean(axis=1, dtype=float) for sky in skies], axis=0)
    expected = AUGER.mean(lambda n: n * DIPOLE.at(n)) / AUGER.mean(DIPOLE.at)
    assert_within(mean, expected, np.array([0.58, 0.58, 0.36]) / np.sqrt(3e7))


@pytest.mark.parametrize("events", [0, -1, 2.5, float("nan"), "many", 1e12])
def test_impossible_numbers_of_events_are_refused(events):
    with pytest.raises(cd.InputError, match="events"):
        cd.simulate(AUGER, DIPOLE, events)
