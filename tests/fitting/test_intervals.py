import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import crdipole as cd
from crdipole.fitting.intervals import ONE_SIGMA, amplitude_interval, direction_accepted
from crdipole.fitting.probability import chi2_quantile, chi2_tail
from crdipole.sky.coordinates import unit_vector
from helpers import SIGMAS, assert_within

N = 4000


def gaussian_fits(truth, sigmas):
    vectors = truth + np.random.default_rng(1).normal(size=(N, len(truth))) * sigmas
    return vectors, np.broadcast_to(np.diag(np.square(sigmas)), (N, len(truth), len(truth)))


@given(st.floats(0, 1000), st.integers(1, 200))
def test_the_chi2_tail_is_scipys(chi2, dof):
    assert chi2_tail(chi2, dof) == pytest.approx(stats.chi2.sf(chi2, dof), rel=1e-9, abs=1e-250)


def test_the_chi2_quantile_is_scipys():
    assert chi2_quantile(0.95, 3) == pytest.approx(stats.chi2.ppf(0.95, 3))


@pytest.mark.parametrize("level", [ONE_SIGMA, 0.95])
@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("amplitude", [0, 1, 2, 5])
def test_coverage_is_exact_for_equal_errors(amplitude, k, level):
    low, high = amplitude_interval(*gaussian_fits(amplitude * np.eye(k)[0], np.ones(k)), level)
    held = ((low <= amplitude) & (amplitude <= high)).mean()
    assert_within(held, level, np.sqrt(level * (1 - level) / N))


@pytest.mark.parametrize("dec", [0, 45, 90])
@pytest.mark.parametrize("amplitude", [0.5, 2, 8])
def test_unequal_errors_never_undercover(amplitude, dec):
    axis, least = unit_vector(20, dec), ONE_SIGMA - SIGMAS * np.sqrt(0.22 / N)
    vectors, covariances = gaussian_fits(amplitude * axis, [1, 1, 2.8])
    low, high = amplitude_interval(vectors, covariances, ONE_SIGMA)
    assert ((low <= amplitude) & (amplitude <= high)).mean() > least
    assert direction_accepted(vectors, covariances, axis, ONE_SIGMA).mean() > least


def test_a_strong_signal_has_the_gaussian_interval_and_a_round_region():
    fit = cd.Fit(np.array([0.5, 0, 0]), np.diag([1e-6, 4e-6, 4e-6]), 0.0)
    assert fit.amplitude_interval() == pytest.approx((0.499, 0.501), abs=1e-5)
    assert fit.amplitude_interval(0.95) == pytest.approx((0.49804, 0.50196), abs=1e-5)
    assert fit.direction_radius(0.95) == pytest.approx(np.degrees(0.004 * 5.9915**0.5), rel=1e-3)


def test_no_signal_gives_an_upper_limit_and_no_direction():
    fit = cd.Fit(np.zeros(3), np.diag([1e-4, 1e-4, 3e-4]), 1.0)
    low, high = fit.amplitude_interval(0.95)
    assert low == 0
    assert 0.02 < high < 0.05
    assert fit.direction_region() is None


def test_the_drawn_region_is_the_tested_one():
    covariance = np.array([[1, 0.3, 0], [0.3, 1, -0.5], [0, -0.5, 3]]) * 1e-4
    fit = cd.Fit(np.array([0.03, 0.02, -0.03]), covariance, 0.0)
    edge, centre = unit_vector(*fit.direction_region(0.95)).T, fit.dipole / fit.amplitude
    assert direction_accepted(fit.dipole, covariance, edge + 0.01 * centre, 0.95).all()
    assert not direction_accepted(fit.dipole, covariance, edge - 0.01 * centre, 0.95).any()
