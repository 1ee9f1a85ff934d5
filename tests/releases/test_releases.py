"""What was written against a release, or stored by it, still works. record.py made the records."""

import csv
import io
import json
import pkgutil
import re
import shutil
import sys
from importlib import import_module
from itertools import filterfalse
from pathlib import Path

import numpy as np
import pytest

import crdipole as cd
from crdipole import methods
from crdipole.io.exposures import load_exposure
from crdipole.io.fit_records import read_records
from crdipole.io.skies import read_skies
from crdipole.io.stored import read_json
from helpers import AUGER, DIPOLE, ROOT
from releases import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)

# Directions are single precision, and another processor may round their last digit otherwise.
LAST_DIGITS = 2e-6

# These ran a study's jobs, which Snakemake does. No manual offered them to a program.
ENGINE = re.compile(
    r"study\.(job|sources"
    r"|jobs\.(file_states|layout|recipes|records|runs|script|sources|tables|worker.*))"
)


def promised(release, part, file="interface"):
    return json.loads((release / f"{file}.json").read_bytes())[part]


def missing(then, now):
    """Those of the old entries that are gone, by their group."""
    gone = {group: set(entries) - set(now.get(group, ())) for group, entries in then.items()}
    return {group: entries for group, entries in gone.items() if entries}


def test_every_module_imports_under_its_old_name(release):
    for name in filterfalse(ENGINE.fullmatch, promised(release, "modules")):
        assert import_module(f"crdipole.{name}").__name__ == f"crdipole.{name}"


def test_what_the_manual_named_keeps_its_import_path(release):
    for name in promised(release, "manual"):
        assert pkgutil.resolve_name(f"crdipole.{name}") is not None


def test_every_call_that_was_valid_is_valid_and_has_the_same_defaults(release):
    now = record.signatures()
    for name, old in promised(release, "signatures").items():
        assert name in now
        if old is None:
            continue
        new = {parameter: (kind, default) for parameter, kind, default in now[name]}
        for place, (parameter, kind, default) in enumerate(old):
            if kind.startswith("VAR"):
                assert kind in [kind for kind, _ in new.values()], name
                continue
            assert parameter in new, name
            assert default in (None, new[parameter][1]), (name, parameter)
            if kind != "KEYWORD_ONLY":
                assert now[name][place][:2] == [parameter, kind], name
        added = [new[parameter] for parameter in new.keys() - {row[0] for row in old}]
        assert all(default or kind.startswith("VAR") for kind, default in added), name


def test_the_flags_and_the_configs_keys_remain(release):
    then = {part: promised(release, part) for part in ("flags", "config_keys")}
    assert not missing(then, {"flags": record.flags(), "config_keys": record.config_keys()})


def test_the_output_fields_remain(release, cli):
    now = record.output_fields(lambda words: cli(words)[1])
    assert not missing(promised(release, "output_fields"), now)


@pytest.mark.slow
def test_its_config_is_accepted_and_its_targets_remain(release, tmp_path):
    targets = promised(release, "targets")
    record.run_study(ROOT, tmp_path, *targets, "-n", "--configfile", release / "config.yaml")


def test_the_manuals_program_runs(release):
    names = {}
    exec((release / "program.py.txt").read_text("utf-8"), names)
    assert names["joint"].events == 40_000


def test_the_manuals_new_method_runs_as_it_stood(release, tmp_path, monkeypatch, request):
    shutil.copyfile(release / "new_method.py.txt", tmp_path / "mean_direction.py")
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path)])
    methods.names.cache_clear()
    request.addfinalizer(methods.names.cache_clear)
    request.addfinalizer(lambda: sys.modules.pop("crdipole.methods.mean_direction", None))
    sky = cd.simulate(AUGER, DIPOLE, 30_000, seed=1)
    own, likelihood = (cd.fit(sky, AUGER, name) for name in ("mean_direction", "likelihood"))
    # It is the first of the likelihood's Newton steps.
    assert own.dipole == pytest.approx(likelihood.dipole, abs=0.1 * own.dipole_error[0])
    assert own.p_value == pytest.approx(likelihood.p_value, rel=0.1)
    assert own.amplitude_interval() == pytest.approx(likelihood.amplitude_interval(), abs=0.002)
    assert own.to_dict()["goodness"]


def test_a_seed_gives_the_same_sky_and_a_method_the_same_fit(release):
    skies = record.seeded_skies()
    for name, then in promised(release, "skies", "numbers").items():
        now = record.sample_of(skies[name][0])
        assert np.allclose(now[:-1], then[:-1], rtol=0, atol=LAST_DIGITS), name
        # A last digit may also tip one event over the threshold at which it is accepted.
        assert np.allclose(now[-1], then[-1], rtol=0, atol=2 / len(skies[name][0])), name
    for case, then in promised(release, "fits", "numbers").items():
        now, size = record.fitted(skies, case), len(then["parameters"])
        rows, columns = np.tril_indices(size)
        errors = np.sqrt(np.array(then["covariance"])[rows == columns])
        shift = np.subtract(now["parameters"], then["parameters"]) / errors
        change = np.subtract(now["covariance"], then["covariance"]) / errors[rows] / errors[columns]
        # One such event moves a fit of 5,000 by up to 0.03 of its error.
        assert abs(shift).max() < 0.03, case
        assert abs(change).max() < 0.01, case


def test_its_skies_open_and_follow_from_their_seed_and_give_its_fits(release):
    results = release / "results"
    exposures = [AUGER, load_exposure(results / "exposure" / "uneven.json")]
    assert exposures[1].uptime.live == pytest.approx(cd.Uptime.off(2, 4).live)
    skies = list(read_skies(results / "scenarios" / "pair" / "skies" / "0000000.npy"))
    fits = read_records(results / "scenarios" / "pair" / "fits" / "likelihood" / "0000000.npy")
    assert [[len(site) for site in sites] for _, sites in skies] == [[60, 40]] * 2
    for (number, sites), then in zip(skies, fits, strict=True):
        rng = np.random.default_rng(np.random.SeedSequence(2005, spawn_key=(number, *b"pair")))
        for stored, exposure in zip(sites, exposures, strict=True):
            again = cd.simulate(exposure, cd.Flux.dipole(0.3, ra=100, dec=-25), len(stored), rng)
            assert np.allclose(again.vectors, stored.vectors, rtol=0, atol=LAST_DIGITS)
            assert np.allclose(again.sidereal_time, stored.sidereal_time, rtol=0, atol=1e-3)
        dipole = [then[axis] for axis in "xyz"]
        assert cd.fit(sites, exposures).dipole == pytest.approx(dipole, abs=0.01 * then["x_error"])


def test_its_simulated_list_opens_and_gives_its_result(release, cli):
    (then,) = read_json(release / "results" / "datasets" / "list" / "result.json")["samples"]
    status, printed, _ = cli(f"fit {record.SITE} --json", release / "events.csv")
    (now,) = json.loads(printed)["samples"]
    assert (status, now["events"]) == (0, then["events"])
    for key in ("amplitude", "phase", "p_value"):
        assert now["rayleigh"][key] == pytest.approx(then["rayleigh"][key], rel=1e-3)
    dipoles = [sample["fits"]["likelihood"]["dipole"] for sample in (now, then)]
    assert dipoles[0] == pytest.approx(dipoles[1], abs=1e-3)


def test_its_binned_maps_open_and_give_their_fit(release, cli):
    if "bin --nside" not in promised(release, "flags"):
        pytest.skip("this release had no maps")
    fit = cd.fit(cd.read_counts(release / "maps.fits"), AUGER, spectral_index=None)
    assert fit.events == promised(release, "events", "maps")
    assert fit.parameters == pytest.approx(promised(release, "parameters", "maps"), abs=1e-6)
    status, printed, _ = cli(f"fit {record.SITE} --json", release / "maps.fits")
    assert (status, json.loads(printed)["samples"][0]["events"]) == (0, fit.events)


@pytest.mark.slow
def test_its_study_runs_over_its_stored_files_and_the_tables_keep_their_columns(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    (tmp_path / "config.yaml").unlink()
    table = tmp_path / "results" / "scenarios" / "pair" / "fits.csv"
    before = list(csv.DictReader(io.StringIO(table.read_text("utf-8"))))
    table.unlink()
    # The figures and the calibration are made anew, so one run of them serves for every release.
    is_newest = release == RELEASES[-1]
    tables = [name for name in promised(release, "table_columns") if "calibration" not in name]
    targets = ["all", "calibration"] if is_newest else [f"results/{name}" for name in tables]
    record.run_study(ROOT, tmp_path, *targets, "--configfile", "study.yaml")
    now = record.table_columns(tmp_path / "results")
    for each in RELEASES if is_newest else [release]:
        gone = missing(promised(each, "table_columns"), now)
        assert not [table for table in gone if is_newest or "calibration" not in table]
    after = list(csv.DictReader(io.StringIO(table.read_text("utf-8"))))
    assert [float(row["x"]) for row in after] == pytest.approx(
        [float(row["x"]) for row in before], abs=1e-3
    )
