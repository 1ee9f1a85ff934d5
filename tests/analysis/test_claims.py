"""The opening claims only what the data bear out. No sky here comes from our simulator."""

import re

import numpy as np
import pytest
from real_array import (
    daily_wave,
    draw,
    falling_with_zenith,
    local_maps,
    on_a_grid,
    swinging_rate,
    tilted,
)
from scipy import stats

import crdipole as cd
from helpers import AUGER, SIGMAS, assert_within, opening

NORTH = cd.Exposure.at_site("telescope_array", max_zenith=55)
HAWC = cd.Exposure.at_site("hawc", max_zenith=57)
THREE_SIGMA = 0.0027

NO_DIPOLE = {
    "tilt to the North": {"efficiency": tilted(5)},
    "quadrupole": {"quadrupole": np.diag([-0.1, -0.1, 0.2])},
    "yearly envelope": {"rate": daily_wave(0.1, envelope=1)},
    "year and a half": {"rate": daily_wave(0.25), "years": (2024, 2025.5)},
}
HARMLESS = {"grid": on_a_grid, "tilt to the East": tilted(5, towards=0)}


def site_of(exposure):
    return {name: getattr(exposure, name) for name in ("latitude", "longitude", "max_zenith")}


def events_at(exposure, count, seed, *columns, **array):
    drawn = draw(count, seed, **site_of(exposure), **array)
    return cd.Events(**{name: drawn[name] for name in columns or drawn})


def analysed(count, seed, **array):
    return cd.analyse(events_at(NORTH, count, seed, **array), NORTH)


def quoted(analysis):
    (sample,) = analysis.samples
    return sample.fits[sample.recommended]


def claims(skies, **array):
    found = (analysed(8000, seed, **array).samples[0].quoted_p_value for seed in range(skies))
    return sum(p_value < THREE_SIGMA for p_value in found)


@pytest.mark.slow
@pytest.mark.parametrize("flaw", NO_DIPOLE)
def test_under_one_sky_in_a_hundred_gives_a_false_claim(flaw):
    assert claims(200, **NO_DIPOLE[flaw]) <= stats.binom.isf(stats.norm.sf(SIGMAS), 200, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("flaw", HARMLESS)
def test_a_harmless_flaw_costs_no_discoveries(flaw):
    """The ideal array's rate follows from the Cramér–Rao bound."""
    error = cd.forecast(NORTH, None, 8000).dipole_error[0]
    ideal = stats.ncx2.sf(stats.chi2.isf(THREE_SIGMA, 2), 2, (0.11 / error) ** 2)
    found = claims(150, dipole=(0.11, 0, 0), efficiency=HARMLESS[flaw])
    assert found >= stats.binom.ppf(stats.norm.sf(SIGMAS), 150, ideal)


@pytest.mark.parametrize("flaw", NO_DIPOLE)
def test_a_flaw_that_fools_the_fit_of_the_whole_dipole_gives_no_claim(flaw):
    analysis = analysed(40_000, 1, **NO_DIPOLE[flaw])
    assert analysis.samples[0].fits["likelihood_zenith"].p_value < 1e-4
    assert analysis.samples[0].quoted_p_value > THREE_SIGMA
    assert "no significant dipole" in opening(analysis)


@pytest.mark.parametrize("flaw", HARMLESS)
def test_uneven_azimuths_leave_the_choice_alone(flaw):
    analysis = analysed(30_000, 2, dipole=(0.1, 0, 0), efficiency=HARMLESS[flaw])
    assert analysis.samples[0].sites[0].checks.azimuth.fails
    assert quoted(analysis).method == "likelihood_zenith"
    assert_within(quoted(analysis).dipole, (0.1, 0, 0), quoted(analysis).dipole_error)
    assert "d_z is suspect" in " ".join(quoted(analysis).warnings)


@pytest.mark.parametrize(("towards", "side"), [(90, "North"), (270, "South")])
def test_an_excess_in_d_z_alone_is_reported_with_the_tilt_that_explains_it(towards, side):
    analysis = analysed(40_000, 3, efficiency=tilted(5, towards))
    said = re.search(rf"axis alone, .* by (\S+)° to the {side}", opening(analysis))
    error = quoted(analysis).dipole_error[2] / analysis.samples[0].z_shift_per_tilt
    assert_within(float(said[1]), 5, error)


def test_a_sidereal_wave_that_passes_its_check_shows_in_the_cross_check():
    analyses = (analysed(8000, seed, rate=swinging_rate(0.063)) for seed in range(40))
    fooled = next(a for a in analyses if a.samples[0].quoted_p_value < THREE_SIGMA)
    (sample,) = fooled.to_dict()["samples"]
    free = sample["fits"]["likelihood_local"]
    assert sample["cross_check_p_value"] == free["p_value"] > THREE_SIGMA
    assert f"or {free['significance']:.1f}σ with the rate left free" in opening(fooled)


def test_bare_directions_from_elsewhere_do_not_spoil_a_list_with_zenith_angles():
    south = events_at(AUGER, 200_000, 4, efficiency=falling_with_zenith(0.3))
    analysis = cd.analyse([south, events_at(NORTH, 300, 5, "ra", "dec")], [AUGER, NORTH])
    assert_within(quoted(analysis).dipole, 0, quoted(analysis).dipole_error)
    assert analysis.samples[0].fits["likelihood"].significance > 2 * SIGMAS


@pytest.mark.parametrize("weather", [0, 0.005])
def test_1e11_counts_over_a_year_and_a_half_give_the_true_dipole(weather):
    dipole, years = np.array([6e-4, 8e-4, 0]), (2015, 2016.5)
    means = local_maps(
        1e11, **site_of(HAWC), years=years, flux=lambda n: 1 + n @ dipole, weather=weather
    )
    skies = (np.random.default_rng(seed).poisson(means) for seed in range(25))
    fits = [quoted(cd.analyse(cd.Counts.local(sky, years=years), HAWC)) for sky in skies]
    pulls = np.array([((fit.dipole - dipole) / fit.dipole_error)[:2] for fit in fits])
    assert_within(pulls.mean(axis=0), 0, 25**-0.5)
    assert_within(pulls.std(), 1, 100**-0.5)
    assert sum(bool(fit.warnings) for fit in fits) <= 3  # the goodness fails once in 100
