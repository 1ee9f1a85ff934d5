import json
import re

import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from scipy import stats

import crdipole as cd
from crdipole.analysis.harmonics import controls, in_right_ascension
from crdipole.analysis.maps import li_ma
from crdipole.analysis.precession import precession_warnings
from crdipole.analysis.zenith import zenith_check
from crdipole.coordinates import SIDEREAL_RATE, sidereal_time
from crdipole.local_angles import with_local_angles
from helpers import AUGER, DIPOLE, assert_within

DAY = 360 / SIDEREAL_RATE
MIDNIGHT = 1.3e9 + (360 - sidereal_time(1.3e9, -69.3)) / SIDEREAL_RATE  # sidereal


def timed_list(path, hours_off, fraction):
    """A list of 200 sidereal days with the same hours down in each, and its uptime table."""
    exposure = cd.Exposure.geometric(
        -35.2, 60, uptime=cd.Uptime.off(0, hours_off, fraction=fraction)
    )
    sky = cd.simulate(exposure, DIPOLE, 30_000, seed=1)
    days = np.random.default_rng(1).integers(200, size=len(sky))
    time = MIDNIGHT + DAY * (days + sky.sidereal_time.astype(float) / 360)
    pd.DataFrame({"ra": sky.ra, "dec": sky.dec, "time": time}).to_csv(
        path / "list.csv", index=False
    )
    edges = MIDNIGHT + DAY * np.append((np.arange(200)[:, None] + [0, hours_off / 24]).ravel(), 200)
    table = {"start": edges[:-1], "stop": edges[1:], "fraction": [fraction, 1] * 200}
    pd.DataFrame(table).sample(frac=1, random_state=1).to_csv(path / "up.csv", index=False)


FIT = "fit list.csv --site auger --max-zenith 60 --uptime up.csv --json"


def test_an_uptime_table_removes_the_false_dipole(cli, tmp_path):
    timed_list(tmp_path, 6, 0.5)
    methods = "--method sap --method chi2_rayleigh --method rayleigh_azimuth --method likelihood"
    (sample,) = json.loads(cli(f"{FIT} {methods}")[1])["samples"]
    assert sample["rayleigh"]["amplitude"] < 0.06
    for fit in sample["fits"].values():
        assert_within(fit["dipole"], DIPOLE.vector, fit["dipole_error"])


def test_weights_are_refused_where_the_sky_is_unseen_and_events_while_off_are_counted(
    cli, tmp_path
):
    timed_list(tmp_path, 8, 0)
    with (tmp_path / "list.csv").open("a") as file:
        file.writelines(f"60,-35,{MIDNIGHT + DAY * (day + 1 / 6)}\n" for day in range(3))
    status, out, err = cli(FIT)
    assert (status, json.loads(out)["lists"][0]["events_while_off"]) == (0, 3)
    assert "Left out 3 of 30,003 events" in err
    uptime = cd.read_uptime("up.csv", longitude=-69.3)
    fit = cd.fit(
        cd.read_events("list.csv", units={"time": "unix"}),
        cd.Exposure.at_site("auger", max_zenith=60, uptime=uptime),
    )
    assert (fit.events, fit.warnings[0][:11]) == (30_000, "Left out 3 ")
    status, out, err = cli(f"{FIT} --method chi2_rayleigh")
    assert (status, out) == (2, "")
    assert "Use the method likelihood" in err


def test_the_second_harmonic_of_a_quadrupole():
    uniform = cd.Exposure.tabulated(dec=[-90, 90], omega=[1, 1])
    sky = cd.simulate(uniform, cd.Flux.quadrupole(0.2, ra=250, dec=0), 100_000, seed=1)
    second = in_right_ascension(sky, None)["second_harmonic"]
    assert_within(second["amplitude"], 0.2 * 3 / 4 * 2 / 3, second["error"])
    assert_within(second["phase"], 70, np.degrees(second["error"] / 0.1) / 2)


@pytest.mark.parametrize(("name", "cycles"), [("solar", 365.2422), ("antisidereal", 364.2422)])
def test_each_control_finds_its_own_frequency_alone(name, cycles):
    rng, year = np.random.default_rng(1), 365.2422 * 86400
    time = rng.uniform(40 * year, 44 * year, 60_000)
    time = time[1.2 * rng.random(len(time)) < 1 + 0.2 * np.cos(2 * np.pi * cycles * time / year)]
    for key, found in controls(cd.Events(ra=0 * time, dec=0 * time, time=time)).items():
        assert_within(found["amplitude"], 0.2 * (key == name), found["error"])


def test_the_zenith_test_is_uniform_for_the_right_exposure_and_a_strong_dipole():
    flux = cd.Flux.dipole(0.4, ra=0, dec=-90)
    skies = (
        with_local_angles(cd.simulate(AUGER, flux, 20_000, k), AUGER, "zenith") for k in range(200)
    )
    p_values = [zenith_check(sky, AUGER, flux.vector)["p_value"] for sky in skies]
    assert_within(np.mean(p_values), 0.5, np.sqrt(1 / 12 / 200))


def test_li_ma_is_the_root_of_the_likelihood_ratio():
    on, off, alpha = np.array([130.0, 70, 0]), np.array([1000.0, 1000, 50]), 0.1
    share = alpha / (1 + alpha)
    ratio = stats.binom.logpmf(on, on + off, on / (on + off)) - stats.binom.logpmf(
        on, on + off, share
    )
    assert li_ma(on, off, alpha) == pytest.approx(np.sqrt(2 * ratio) * [1, -1, -1])


def test_the_warning_on_precession_gives_the_shift_that_astropy_makes():
    sky = cd.simulate(AUGER, None, 300_000, seed=1)
    j2000 = SkyCoord(sky.ra, sky.dec, unit="deg", frame="fk5", equinox="J2030").transform_to("icrs")
    events = cd.Events(ra=j2000.ra.deg, dec=j2000.dec.deg, time=np.full(len(sky), 1.8935e9))
    (warning,) = precession_warnings(events, AUGER)
    shift = (
        cd.fit(cd.Events(ra=events.ra, dec=events.dec), AUGER).dipole - cd.fit(sky, AUGER).dipole
    )
    # The same events are in both fits, so only a share 1/√N of the shift is noise.
    assert float(re.search(r"about (\S+)%", warning)[1]) == pytest.approx(100 * shift[0], abs=0.01)
    assert precession_warnings(events[:1000], AUGER) == []
