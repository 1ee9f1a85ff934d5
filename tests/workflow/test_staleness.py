"""Results are those of the config, or the run says that they are not."""

import os
import random
import shutil

import pytest

from driving import FITS

NOTHING = "Nothing to be done"


def copy_as_by_hand(study):
    """`cp -r` leaves out .snakemake/, and gives the files any order of time."""
    shutil.rmtree(study.work / ".snakemake")
    shuffle = random.Random(1)
    for path in sorted((study.work / "results").rglob("*")):
        os.utime(path, (2e9 - 1e9 * shuffle.random(),) * 2)


def test_the_results_folder_alone_tells_what_is_current(study):
    change = ["--dry-run", "--config", "scenarios={other: {events: 1001}}"]
    with_metadata = study.jobs(*change)
    copy_as_by_hand(study)
    before = study.files()
    assert study.jobs(*change) == with_metadata > {"simulate/other/0000000", "page"}
    assert NOTHING in study.run()
    assert study.files() == before


def test_results_without_records_are_not_taken_for_current(study):
    """Release 1.0 kept none."""
    shutil.rmtree(study.work / "results/records")
    assert study.jobs("--dry-run") == study.jobs("--dry-run", "--forceall")


def test_deleted_and_altered_results_come_back(study, finished):
    results = study.work / "results"
    gone = ["scenarios/other/skies/0000000.npy", "tables/precision.tex", "figures/figure2.pdf"]
    gone += ["scenarios/dipole/fits.csv", "datasets/list/result.txt", "provenance.json"]
    altered = results / "exposure/curves.csv"
    altered.write_text(altered.read_text().replace("1", "2"))
    for name in gone:
        (results / name).unlink()
    jobs = study.jobs("--dry-run")
    assert jobs > {"simulate/other/0000000", "precision", "paper_figures", "summarise/dipole"}
    assert jobs > {"analyse/list", "exposure_curves"}
    assert not {job for job in jobs if job.startswith(("reconstruct/dipole", "exposure/"))}
    study.run(*(f"results/{name}" for name in [*gone[:2], "exposure/curves.csv"]))
    for name in [*gone[:2], "exposure/curves.csv"]:
        assert (results / name).read_bytes() == (finished.work / "results" / name).read_bytes()
    assert study.provenance()["config"]["seed"] == 2005


@pytest.mark.slow
def test_provenance_describes_the_runs_that_made_the_results(study):
    def seeds(file):
        runs = study.provenance()["runs"]
        return [run["config"]["seed"] for run in runs if file in run["files"]]

    study.run("results/exposure/equator.json", "--config", "seed=7")
    assert study.provenance()["config"]["seed"] == 2005
    assert (seeds("exposure/equator.json"), seeds("report.html")) == ([7], [2005])
    assert "report.html may be out of date" in study.run(FITS[1], "--config", "seed=8")
    assert study.provenance()["config"]["seed"] == 8
    assert (seeds("scenarios/other/fits.csv"), seeds("scenarios/dipole/fits.csv")) == ([8], [2005])


def test_what_the_config_no_longer_asks_for_is_named_and_removed_only_on_request(study):
    (study.work / "results/figures/my own.png").write_text("mine")
    study.configure({"only": ["other"], "keep_skies": False})
    before = study.files()
    printed = " ".join(study.run().split())
    assert "obsolete" in printed and "scenarios/other/skies/" in printed
    assert "run the target remove_obsolete" in printed
    after = study.files()
    assert after.keys() == before.keys()
    for kept in ["tables/table1.csv", "figures/pulls.png", "scenarios/other/fits.csv"]:
        assert after[kept] == before[kept]

    assert "obsolete," not in study.run("remove_obsolete")
    left = study.files().keys()
    assert {"figures/my own.png", "scenarios/other/fits/likelihood/0000000.npy"} < left
    assert not [f for f in left if any(w in f for w in ("dipole", "table1", "skies", "dataset"))]
    assert not (study.work / "results/scenarios/dipole").exists()
    assert NOTHING in study.run("--dry-run")


@pytest.mark.parametrize(
    "edited",
    [
        "up time.csv",
        pytest.param("../the checkout/src/crdipole/simulation.py", marks=pytest.mark.slow),
        pytest.param("results/exposure/mine.json", marks=pytest.mark.slow),
    ],
)
def test_a_job_fails_if_its_source_or_input_changes_under_the_run(study, edited):
    """The edit is made at the end of the job of the exposure, or just after it."""
    script = study.checkout / "workflow/scripts/exposure.py"
    indent = "    " * edited.endswith(".csv")
    script.write_text(f"{script.read_text()}{indent}open({edited!r}, 'a').write('\\n')\n")
    done = study.attempt(FITS[1])
    assert done.returncode != 0
    assert f"{edited.rpartition('/')[2]} " in done.stdout
    assert "changed since" in done.stdout


def test_methods_that_share_a_job_are_not_redone_for_one_another(study):
    added = ["sap", "east_west", "likelihood", "chi2_rayleigh"]
    study.configure({"scenarios": {"dipole": {"keep_skies": False, "methods": added, "skies": 8}}})
    assert study.jobs("--dry-run", FITS[0]) == {
        "reconstruct/dipole/east_west+likelihood/0000000",
        "reconstruct/dipole/east_west+likelihood/0000004",
        "reconstruct/dipole/sap+chi2_rayleigh/0000004",
        "summarise/dipole",
    }
