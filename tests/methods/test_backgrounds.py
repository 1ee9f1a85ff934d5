"""Sky maps whose exposure comes from the data: scrambled backgrounds, and maps from a pole."""

import json

import healpy
import numpy as np
import pytest

import crdipole as cd
from crdipole.data.map_values import is_scrambled
from crdipole.sky.coordinates import precession_matrix
from helpers import AUGER, assert_within

NSIDE = 16
VECTORS = np.array(healpy.pix2vec(NSIDE, np.arange(12 * NSIDE**2)))
RING = np.unique(VECTORS[2].round(12), return_inverse=True)[1]
OMEGA = np.clip(0.3 - VECTORS[2], 0, None) ** 2
D = np.array([-7e-3, 3e-3, -6e-3])
# What a fit without d_z measures is relative to the mean flux in view.
ACROSS = D[:2] / (1 + D[2] * np.average(VECTORS[2], weights=OMEGA))


def sky(seed):
    return np.random.default_rng(seed).poisson(1e8 * OMEGA / OMEGA.sum() * (1 + D @ VECTORS))


def scrambled(counts):
    return (np.bincount(RING, counts) / np.bincount(RING))[RING]


def as_exposure(values):
    return cd.Exposure.from_map(values, input_frame="equatorial", ordering="ring")


def assert_dipole(fit, expected):
    assert len(fit.parameters) == len(expected)
    assert_within(fit.parameters, expected, np.sqrt(np.diag(fit.covariance)))


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_a_scrambled_background_gives_no_z_and_a_true_exposure_does(scale):
    counts = sky(1)
    fit = cd.fit(cd.Counts(counts), as_exposure(scale * scrambled(counts)), "likelihood")
    assert_dipole(fit, ACROSS)
    assert "scrambled" in fit.warnings[0]
    assert_dipole(cd.fit(cd.Counts(counts), as_exposure(scale * OMEGA), "likelihood"), D)


def test_an_isotropic_sky_does_not_make_its_exposure_look_scrambled():
    """One in 10⁴ is expected, so 100 skies have one by chance in 1% of all seeds."""
    rng, means = np.random.default_rng(2), 1e6 * OMEGA / OMEGA.sum()
    exposure = as_exposure(means)
    assert not any(is_scrambled(cd.Counts(rng.poisson(means)), exposure) for _ in range(100))


def test_a_background_whose_declinations_have_shifted_a_little_is_recognised():
    counts = sky(3)
    background = scrambled(counts) * (1 + 7e-4 * VECTORS[2])  # two errors of d_z
    assert is_scrambled(cd.Counts(counts), as_exposure(background))


def test_a_method_that_cannot_free_the_declinations_refuses_them():
    events = cd.simulate(cd.Exposure.uniform(), cd.Flux.dipole(0.3, ra=0, dec=60), 20_000, 4)
    found, edges = np.histogram(events.vectors[2], 40, (-1, 1))
    dec = np.degrees(np.arcsin([-1, *(edges[1:] + edges[:-1]) / 2, 1]))
    own = cd.Exposure.tabulated(dec=dec, omega=[found[0], *found, found[-1]])
    with pytest.raises(cd.FitError, match=r"scrambled.*Use likelihood"):
        cd.fit(events, own, "sap")
    assert_dipole(cd.fit(events, own, "likelihood"), [0.15, 0])


@pytest.mark.parametrize("scale", [1, 1.37])
def test_the_data_are_never_their_own_exposure(scale):
    with pytest.raises(cd.InputError, match="the data themselves"):
        cd.fit(cd.Counts(scale * sky(5)), as_exposure(sky(5)), "likelihood")


def test_counts_and_background_in_one_file(cli):
    names = ["data map", "background map"]
    healpy.write_map(
        "m.fits", [sky(6), scrambled(sky(6))], coord="C", column_names=names, dtype=np.float32
    )
    words = "fit m.fits --exposure m.fits --json"
    status, _, error = cli(words)
    assert (status, "--exposure-table" in error, "background map" in error) == (2, True, True)
    status, _, error = cli(words, "--table", names[1])
    assert (status, "Exchange the two" in error) == (2, True)
    _, out, _ = cli(words, "--exposure-table", names[1])
    fit = json.loads(out)["samples"][0]["fits"]["likelihood"]
    assert fit["dipole"][2] is None
    found, errors = (fit[key][:2] for key in ("dipole", "dipole_error"))
    assert_within(found, ACROSS, np.array(errors))


@pytest.mark.parametrize("year", [2000, 2020])
def test_a_map_from_a_pole_needs_no_model_of_the_acceptance(year):
    """In 2020, the slope of cos θ in place of that of cos³ θ would move d_x by 30 errors."""
    fine = np.array(healpy.pix2vec(128, np.arange(12 * 128**2)))
    cosine = -(precession_matrix(year) @ fine)[2]
    means = healpy.ud_grade((cosine > 0.4226) * cosine**3 * (1 + D[:2] @ fine[:2]), NSIDE)
    counts = np.random.default_rng(8).poisson(2e8 * means / means.sum())
    pole = cd.Exposure.at_site("icecube", max_zenith=65)
    fit = cd.fit(cd.Counts(counts, years=(year, year)), pole, "likelihood")
    assert_dipole(fit, D[:2])
    assert "From a pole" in fit.warnings[0]


def test_no_cut_is_offered_for_a_map_in_the_wrong_order():
    nested = healpy.reorder(sky(9), r2n=True)
    for exposure in (as_exposure(OMEGA), AUGER):
        with pytest.raises(cd.InputError, match="ordering") as refusal:
            cd.fit(cd.Counts(nested), exposure, "likelihood")
        assert "cut" not in str(refusal.value)
