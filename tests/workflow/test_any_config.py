"""Any valid config, with any kind of site, scenario and dataset, leads to a report."""

import copy
import shutil
from contextlib import chdir

import healpy
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from snakemake.utils import update_config

import real_array
from crdipole.study.jobs.batches import Batches
from crdipole.study.jobs.contents import page_settings
from crdipole.study.jobs.plan import Plan
from driving import DEFAULT, Study
from helpers import ROOT

GROUND = {"latitude": -35.2, "longitude": -69.3, "max_zenith": 60}
ON_THE_GROUND = {
    "plain": GROUND,
    "north": {"latitude": 49.1, "longitude": 8.4, "max_zenith": 60},
    "band": {"latitude": 5, "longitude": 0, "min_zenith": 20, "max_zenith": 80},
    "wave": GROUND | {"uptime": {"amplitude": 0.2, "peak_hour": 3}},
    "off": GROUND | {"uptime": {"hours_off": [22, 2], "fraction": 0.1}},
    "logged": GROUND | {"uptime": "uptime.csv"},
    "flawed": GROUND | {"true_efficiency": {"zenith_loss": 0.2, "azimuth_amplitude": 0.1}},
}
SITES = ON_THE_GROUND | {
    "mapped": {"exposure": "exposure.fits"},
    "tabulated": {"table": "exposure.csv"},
    "space": {"full_sky": True},
}
DIPOLE = {"amplitude": 0.2, "ra": 100, "dec": -25}
SOUTH = {"path": "south.csv", "site": "plain"}
NORTH = {"path": "north.csv", "site": "north"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A folder with the files that the configs name."""
    folder = tmp_path_factory.mktemp("files")
    for name, site in [("south", GROUND), ("north", ON_THE_GROUND["north"])]:
        columns = real_array.draw(1500, 1, dipole=(0.2, 0.1, 0), **site)
        energy = 4 + 4 * np.random.default_rng(2).pareto(1.7, 1500)
        table = pd.DataFrame({key: columns[key] for key in ("ra", "dec", "time")})
        table.assign(energy=energy).to_csv(folder / f"{name}.csv", index=False)
    _, dec = healpy.pix2ang(8, np.arange(768), lonlat=True)
    healpy.write_map(folder / "exposure.fits", 1.0 + dec / 180, coord="C")
    healpy.write_map(folder / "counts.fits", np.random.default_rng(3).poisson(50, 768), coord="C")
    (folder / "exposure.csv").write_text("dec,exposure\n-90,2\n0,1\n90,0.5\n")
    (folder / "uptime.csv").write_text("start,stop\n2020-01-01,2020-01-04T06:00\n")
    return folder


def some(random, **options):
    """Each of these keys has an even chance to be taken."""
    return {key: value for key, value in options.items() if random.random() < 0.5}


def scenario(random):
    sites = random.sample(sorted(SITES), random.choice([1, 1, 2]))
    on_the_ground = set(sites) <= ON_THE_GROUND.keys()
    entry = {"site": sites, "skies": random.choice([1, 2, 5])}
    entry |= random.choice([{"events": 300}, {"events_per_year": 100, "years": 3}])
    entry |= some(random, dipole=DIPOLE, quadrupole=DIPOLE, higher_multipoles=[0.001, 0.001])
    kinds = [
        some(random, keep_skies=False, fit_quadrupole=True),
        {"nside": 4},
    ]
    if len(sites) == 1:
        kinds += [{"methods": random.sample(["sap", "chi2_rayleigh", "likelihood"], 2)}]
    if on_the_ground:
        kinds += [{"nside": 4, "sidereal_bins": 12}, {"methods": ["likelihood_zenith"]}]
    scans = [{}, {}, {"years" if "years" in entry else "events": [30, 50]}]
    if "dipole" in entry:
        scans += [{"dipole.amplitude": [0, 0.1], "dipole.dec": [-90, 0]}]
    if on_the_ground:
        scans += [{"site.max_zenith": [50, 70]}, {f"site.{sites[-1]}.latitude": [-20, 40]}]
    kind = random.choice(kinds)
    if len(sites) == 1:
        scans += [{"site": ["north", "band"]}]
    return entry | kind | {"vary": random.choice(scans)}


def datasets(random):
    """The dataset `data`, and those that it combines."""
    asked = some(random, lmax=2, frame="galactic", towards=["cmb"], fit_quadrupole=True)
    of_events = some(random, energy_bins=[4, 6, "inf"], periods=2, energy_law=8)
    return random.choice(
        [
            {"data": SOUTH | asked | of_events},
            {"data": SOUTH | {"nside": 8, "sidereal_bins": 24} | some(random, lmax=2)},
            {"data": {"path": "counts.fits", "site": "space"} | asked},
            {"south": SOUTH, "north": NORTH}
            | {"data": {"combine": ["south", "north"]} | asked | of_events},
        ]
    )


def config(random):
    scenarios = {f"mine{k}": scenario(random) for k in range(random.choice([0, 1, 1, 2]))}
    data = datasets(random) if not scenarios or random.random() < 0.3 else {}
    only = [*scenarios, *data.keys() & {"data"}]
    return {"only": only, "sites": SITES, "scenarios": scenarios, "datasets": data}


# Hypothesis seeds the generator. Its own draws would favour the first of each choice.
CONFIGS = st.randoms(use_true_random=True).map(config)


@given(CONFIGS)
@settings(max_examples=settings().max_examples // 2)
def test_it_is_planned(files, changes):
    given = copy.deepcopy(DEFAULT)
    update_config(given, changes)
    with chdir(files):
        plan = Plan(given)
    page = page_settings(plan)
    assert [*page.scenarios, *page.datasets] == changes["only"]
    assert bool(plan.drawn_sites()) == bool(plan.scenarios)
    batches = Batches(plan, job_seconds=300)
    for folder, point in plan.points.items():
        counts = [batches.skies(folder, name).count for name in batches.names(folder)]
        assert sum(counts) == point.ensemble.skies.count


def run_to_the_report(files, folder, changes):
    study = Study(folder)
    study.checkout = ROOT
    shutil.copytree(files, study.work)
    study.configure(changes)
    study.run()
    page = (study.work / "results/report.html").read_text(encoding="utf-8")
    assert [name for name in changes["only"] if name not in page] == []
    for name in changes["scenarios"]:
        fits = pd.read_csv(study.work / f"results/scenarios/{name}/fits.csv")
        assert (fits.x.notna() != fits.failure.notna()).all()
    assert "Nothing to be done" in study.run("--dry-run")


@pytest.mark.slow
def test_a_scan_of_the_site_that_is_the_only_scenario_runs_to_its_report(files, tmp_path):
    scan = {"site": "auger", "events": 300, "skies": 2, "vary": {"site.max_zenith": [50, 70]}}
    run_to_the_report(files, tmp_path, {"only": ["scan"], "scenarios": {"scan": scan}})


@pytest.mark.slow
@given(CONFIGS)
@settings(
    max_examples=max(3, settings().max_examples // 50),
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
def test_a_few_run_to_their_report(files, tmp_path_factory, changes):
    run_to_the_report(files, tmp_path_factory.mktemp("drawn"), changes)
