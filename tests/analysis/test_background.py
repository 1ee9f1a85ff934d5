"""The isotropic expectation and its covariance, against plain sums over the events."""

import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord
from hypothesis import given, settings
from hypothesis import strategies as st

import crdipole as cd
from crdipole.analysis.sky_maps import sky_grid as grid
from crdipole.analysis.sky_maps.background import background
from crdipole.data.selection import prepare
from crdipole.sky.coordinates import separation, to_equatorial, unit_vector
from helpers import AUGER, assert_within, expectations
from real_array import draw, falling_with_zenith, swinging_rate, uneven_in_azimuth


def circle(ring, step, radius):
    cells = grid.CENTRES.reshape(3, -1)
    distance = separation(cells, grid.CENTRES[:, ring, step, None])
    return (distance < radius).reshape(grid.RINGS, grid.STEPS)


@settings(max_examples=6)
@given(st.integers(0, 89), st.integers(0, 179), st.integers(0, 170))
def test_a_circles_sum_and_variance_are_the_plain_ones(ring, step, degrees):
    rng, radius = np.random.default_rng(1), degrees + 0.37
    factors, u, v = rng.normal(size=(3, 2, grid.RINGS, grid.STEPS))
    covariance = grid.Covariance(u[0] ** 2, u, v, np.einsum("kra,krb->rab", factors, factors))
    inside = circle(ring, step, radius)
    assert grid.top_hat(u[0], radius)[ring, step] == pytest.approx(u[0, inside].sum())
    plain = ((factors * inside).sum(axis=2) ** 2).sum() - 2 * u[:, inside].sum(1) @ v[
        :, inside
    ].sum(1)
    plain += (u[0, inside] ** 2).sum()
    assert covariance.of_top_hat(radius)[ring, step] == pytest.approx(plain)
    assert covariance.times(inside[None] * 1.0)[0, inside].sum() == pytest.approx(plain)


def test_the_local_expectation_is_that_of_every_direction_at_every_time():
    columns = draw(400, 1, efficiency=uneven_in_azimuth(0.8), rate=swinging_rate(0.9))
    hour = np.floor(np.random.default_rng(2).normal(0, 20, 400))
    time = np.floor(np.random.default_rng(3).normal(100, 25, 400))
    dec, by_hour, by_time = columns["dec"], 1 + (hour > 0), 1 + 2 * (time > 110)
    w = by_hour * by_time
    events = cd.Events(
        ra=(2 * (time - hour) + 1) % 360, dec=dec, weight=w, sidereal_time=(2 * time + 1) % 360
    )
    sky, inside = background(expectations([(events, AUGER)], "local")), circle(30, 100, 50.3)
    g = inside[((dec + 90) // 2).astype(int)[:, None], (time - hour[:, None]).astype(int) % 180]
    w = w * w.sum() / (w @ w)
    share = w / w.sum()
    assert sky.counts[inside].sum() == pytest.approx(g.diagonal() @ w)
    assert sky.expected[inside].sum() == pytest.approx(w @ g @ share)
    left = g - (g @ share)[:, None] - share @ g + share @ g @ share
    for covariance, x in [(sky.response, w), (sky.covariance, w * w)]:
        assert covariance.of_top_hat(50.3)[30, 100] == pytest.approx(x @ left**2 @ x / x.sum())


def test_the_zenith_expectation_is_that_of_every_zenith_angle_at_any_azimuth_and_live_time():
    uptime = cd.Uptime.off(2, 14, fraction=0.1)
    site = cd.Exposure.at_site("auger", max_zenith=60, uptime=uptime)
    columns = draw(3000, 1, efficiency=falling_with_zenith(0.9))
    w = 1 + 4.0 * (columns["zenith"] > 40)
    sky = background(expectations([(cd.Events(**columns, weight=w), site)], "zenith"))
    w, rng = w * w.sum() / (w @ w), np.random.default_rng(1)

    by_band = np.bincount((columns["zenith"] // 2).astype(int), w * w)
    assert 2 * sky.covariance.v.sum(axis=(1, 2)) == pytest.approx(by_band[by_band > 0])

    shape, times = (3000, 300), np.arange(0.05, 360, 0.1)
    time = rng.choice(times, shape, p=uptime(times) / uptime(times).sum())
    local = unit_vector(rng.uniform(0, 360, shape), 90 - columns["zenith"][:, None])
    cells = grid.cell_of(to_equatorial(local, time, -35.2))
    for ring, step in [(8, 150), (45, 20)]:
        inside = circle(ring, step, 45.3)
        share = inside[cells].mean(axis=1)
        variance = w**2 @ (share * (1 - share))
        assert_within(sky.expected[inside].sum(), w @ share, np.sqrt(variance / 300))
        found = sky.covariance.of_top_hat(45.3)[ring, step]
        assert_within(found / variance, 1, 1 / np.sqrt(w @ share * 30))


@pytest.mark.parametrize("isotropy", ["exposure", "zenith", "local"])
def test_each_observatory_keeps_its_own_total_whatever_the_scale_of_its_weights(isotropy):
    north = cd.Exposure.geometric(39.3, 45, longitude=-112.9)
    w = np.random.default_rng(1).uniform(1, 3, 500)
    first = prepare(cd.Events(**draw(2000, 1, max_zenith=30)), AUGER)[0]
    second = cd.Events(
        **draw(500, 2, latitude=39.3, longitude=-112.9, max_zenith=30), weight=1e4 * w
    )
    second = prepare(second, north)[0]
    sites = (
        cd.Exposure.at_site("auger", max_zenith=30),
        cd.Exposure.geometric(39.3, 30, longitude=-112.9),
    )
    sky = background(expectations(list(zip((first, second), sites, strict=True)), isotropy))
    for values in (sky.counts, sky.expected):
        assert values.reshape(2, -1).sum(axis=1) == pytest.approx([2000, w.sum() ** 2 / (w @ w)])
    assert sky.covariance.of_top_hat(90)[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("local", [False, True])
def test_weighted_counts_are_as_good_as_their_effective_number(local):
    plain = cd.simulate(AUGER, None, 10**6, 1, nside=4, sidereal_bins=6 if local else None)
    weighted = plain.replace(values=7 * plain.values, squares=49 * plain.values)
    first, second = (
        background(expectations([(counts, AUGER)], "local" if local else "exposure"))
        for counts in (plain, weighted)
    )
    assert second.counts == pytest.approx(first.counts)
    assert second.covariance.of_top_hat(45) == pytest.approx(
        first.covariance.of_top_hat(45), abs=1e-3
    )


def test_a_dipole_in_j2000_is_turned_to_the_axes_of_date():
    exposure = cd.Exposure.uniform()
    events = cd.simulate(exposure, None, 100, 1)._with(equinox="date", years=(2500, 2500))
    expected = background(
        expectations([(events, exposure)], "exposure"), np.array([0.3, 0, 0])
    ).expected
    axis = SkyCoord(0, 0, unit="deg", frame="fk5").transform_to(FK5(equinox="J2500"))
    mean = (grid.CENTRES * expected).sum(axis=(1, 2)) / 100
    assert mean == pytest.approx(0.1 * axis.cartesian.xyz.value, abs=1e-4)


def test_no_rounded_event_is_spread_over_the_edge_of_the_field_of_view():
    pole, columns = cd.Exposure.geometric(-90, 36), draw(5000, 1, latitude=-90, max_zenith=36)
    events = cd.Events(ra=columns["ra"].round(), dec=columns["dec"].round())
    sky = background(expectations([(events, pole)], "exposure"))
    assert sky.counts[sky.expected > 0].sum() == 5000


@pytest.mark.parametrize(("nside", "bins"), [(4, None), (16, 12)])
def test_the_expectation_under_the_true_dipole_leaves_only_noise(nside, bins):
    uptime = cd.Uptime.harmonic(0.3, peak_hour=5) if bins else None
    site = cd.Exposure.at_site("auger", max_zenith=60, uptime=uptime)
    flux = cd.Flux.dipole(0.05, ra=40, dec=-30)
    counts = cd.simulate(site, flux, 10**10, 1, nside=nside, sidereal_bins=bins)
    sky = background(expectations([(counts, site)], "local" if bins else "exposure"), flux.vector)
    circles = np.s_[15:60:20, ::30]
    excess = grid.top_hat(sky.counts - sky.expected, 60)[circles]
    assert_within(excess, 0, np.sqrt(sky.covariance.of_top_hat(60)[circles]))
