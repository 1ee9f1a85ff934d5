"""The kinds of site, scenario and dataset beyond the paper's."""

import json

import healpy
import numpy as np
import pandas as pd
import pytest

import crdipole as cd
import real_array
from helpers import AUGER, assert_within, visit

pytestmark = pytest.mark.slow
SITE = {"latitude": -35.2, "longitude": -69.3, "max_zenith": 60}
BINS = {"energy_bins": [4, 6, "inf"]}


def write_list(path, seed, site=SITE):
    columns = real_array.draw(4000, seed, dipole=(0.2, 0.1, 0), **site)
    table = pd.DataFrame({key: columns[key] for key in ("ra", "dec", "time")})
    table["energy"] = 4 + 4 * np.random.default_rng(seed).pareto(1.7, len(table))
    table.to_csv(path, index=False)


def sample_of(study, name):
    return json.loads((study.work / f"results/datasets/{name}/result.json").read_text())["samples"][
        0
    ]


def test_many_lists_are_binned_one_job_a_file(study):
    for year in (1, 2):
        write_list(study.work / f"year {year}.csv", year)
    lists = {"path": "year *.csv", "site": "auger", "methods": ["likelihood_local"]}
    # Single events have one rate for all zenith angles, so the maps get the same fit.
    alike = {"method": "likelihood_local", "options": {"zenith_rings": False}}
    binned = lists | {"nside": 16, "sidereal_bins": 72, "methods": [alike]}
    study.configure({"datasets": {"binned": binned, "unbinned": lists}})
    targets = [f"results/datasets/{name}/result.json" for name in ("binned", "unbinned")]
    assert sum(job.startswith("bin_list/") for job in study.jobs(*targets)) == 2

    write_list(study.work / "year 0.csv", 0)
    (new,) = study.jobs(*targets) - {"analyse/binned", "analyse/unbinned"}
    assert new.startswith("bin_list/binned/maps/year_0.csv")
    fits = [sample_of(study, name)["fits"]["likelihood_local"] for name in ("binned", "unbinned")]
    assert [fit["events"] for fit in fits] == [12_000] * 2
    error = fits[1]["dipole_error"][0]
    assert fits[0]["dipole"][:2] == pytest.approx(fits[1]["dipole"][:2], abs=0.2 * error)


def test_a_joint_dataset_gets_figures_tables_maps_and_a_section(study):
    write_list(study.work / "south.csv", 1)
    write_list(study.work / "north.csv", 2, {"latitude": 49.1, "longitude": 8.4, "max_zenith": 40})
    south = {"path": "south.csv", "site": "auger", "equinox": "J2000"} | BINS
    north = {"path": ["north.csv"], "site": "kascade", "max_zenith": 40, "energy_scale": 1.1} | BINS
    both = {"combine": ["south", "north"], "lmax": 3, "periods": 2, "frame": "galactic"}
    both |= {"energy_law": 8, "towards": ["cmb"], "systematic": {"rate_wave": 0.001}}
    study.configure({"only": ["both"], "datasets": {"south": south, "north": north, "both": both}})
    study.run()
    results = study.work / "results"
    assert {"likelihood", "likelihood_zenith"} <= sample_of(study, "both")["fits"].keys()
    for kind in ("flux_map", "stability", "power_spectrum", "energy"):  # the members' bins
        assert (results / f"figures/dataset_both_{kind}.pdf").exists()
    for kind in ("sites", "energy_law", "towards", "systematics"):
        assert len(pd.read_csv(results / f"tables/dataset_both_{kind}.csv")) > 0
    assert len(pd.read_csv(results / "tables/dataset_both_power_spectrum.csv")) == 3 * 2  # bins
    assert "likelihood" in (results / "tables/dataset_both_results.tex").read_text()
    assert np.nanmax(healpy.read_map(results / "datasets/both/significance.fits")) > 3
    assert "Dataset both" in visit(results / "report.html")


def test_sites_from_a_map_counts_and_a_flaw_that_the_fit_is_not_told_of(study):
    _, dec = healpy.pix2ang(16, np.arange(3072), nest=True, lonlat=True)
    healpy.write_map(study.work / "north.fits", 1.0 * (dec > -20), nest=True, coord="C")
    flawed = SITE | {"true_efficiency": {"zenith_loss": 0.5}}
    sites = {"mapped": {"exposure": "north.fits"}, "space": {"full_sky": True}, "flawed": flawed}
    weak = {"events": "1e13", "skies": 20, "dipole": {"amplitude": 1e-4, "ra": 0, "dec": 0}}
    two = ["likelihood", "likelihood_zenith"]
    scenarios = {
        "sky": weak | {"site": ["mapped", "space"], "nside": 8},
        "local": weak | {"site": "flawed", "nside": 4, "sidereal_bins": 24},
        "flaw": {"site": "flawed", "events": 10_000, "skies": 20, "methods": two},
    }
    study.configure({"sites": sites, "scenarios": scenarios, "batch_size": 20})
    study.configure({"only": list(scenarios)})
    study.run()
    fits = {
        name: pd.read_csv(study.work / f"results/scenarios/{name}/fits.csv") for name in scenarios
    }
    for name in ("sky", "local"):
        assert fits[name].x_error.max() < 3e-6
        assert_within(fits[name].x.mean(), 1e-4, fits[name].x_error.mean() / 20**0.5)
    z = fits["flaw"].groupby("method").z.mean()
    error = cd.forecast(AUGER, None, 10_000).dipole_error[2] / 20**0.5
    assert z["likelihood"] < -10 * error
    assert_within(z["likelihood_zenith"], 0, error)
