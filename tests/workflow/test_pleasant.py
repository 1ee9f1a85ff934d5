"""What a run prints, and the other ways to start one."""

import re
import shutil

import pytest

from driving import FITS
from quick_snakemake import snakemake


def test_a_small_study_prints_little_and_logs_everything(finished):
    printed = (finished.folder / "output.txt").read_text()
    assert len(printed.splitlines()) < 70
    assert "Job stats" in printed and "(100%) done" in printed
    (log,) = finished.work.glob(".snakemake/log/*")
    assert "rule reconstruct:" in log.read_text()
    assert "rule reconstruct:" not in printed


@pytest.mark.parametrize(
    ("target", "words", "remedy"),
    [
        ("results/scenarios/dipol/fits.csv", [], f"Did you mean '{FITS[0]}'?"),
        ("results/tables/table1.csv", ["--config", "only=other"], "dipole, which `only` leaves"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("calibraton", [], "Did you mean 'calibration'?"),
                ("results/exposure/augre.json", [], "Did you mean 'results/exposure/auger.json'?"),
                ("results/scenarios/dipole/fits/sap/0000001.npy", [], "fits/sap/000000"),
                ("results/figures/scenario_dipole_spread.png", ["--config", "only=other"], "only"),
                ("results/datasets/lst/result.txt", [], "'results/datasets/list/result.txt'?"),
            ]
        ),
    ],
)
def test_a_mistaken_target_gets_the_right_name(study, target, words, remedy):
    done = study.attempt(target, *words)
    assert done.returncode == 2
    assert f"this config has no target '{target}'" in done.stdout
    assert remedy in done.stdout
    assert "Error" not in done.stdout


@pytest.mark.slow
def test_the_disk_guard_stops_only_a_run_that_would_fill_the_disk(study):
    study.configure({"scenarios": {"other": {"events": "1e8", "skies": 1e6, "batch_size": 1e6}}})
    done = study.attempt()
    assert (done.returncode, "Set keep_skies: false" in done.stdout) == (2, True)
    for flag in ("--dry-run", "--unlock", "--delete-all-output"):
        study.run(flag)


IMPORTER = """
module crdipole:
    snakefile: {snakefile!r}
    config: {config!r}
    prefix: "study"

rule mine:
    default_target: True
    input: "study/results/scenarios/dipole/fits.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"

use rule * from crdipole as cr_*
"""


def test_it_loads_as_a_module_with_its_own_defaults(finished, tmp_path):
    def run(skies, *words):
        dipole = {"events": 2000, "skies": skies, "methods": ["sap", "chi2_rayleigh"]}
        config = {"keep_skies": False, "scenarios": {"dipole": dipole}}
        text = IMPORTER.format(snakefile=str(finished.checkout / "Snakefile"), config=config)
        (tmp_path / "Snakefile").write_text(text)
        done = snakemake(["--cores", "2", "--config", "unrelated=1", *words], tmp_path)
        assert done.returncode == 0, done.stdout[-3000:]
        return done.stdout

    assert "rule cr_summarise" in run(6)
    assert (tmp_path / "copy.csv").read_bytes() == finished.fits()[0]
    assert not (tmp_path / "results").exists()
    shutil.rmtree(tmp_path / ".snakemake")
    assert "rule cr_summarise" in run(5, "--dry-run")


def test_the_linter_asks_only_for_an_environment_a_rule(finished):
    """All rules share one, as a per-rule environment could not hold the checkout's own package."""
    titles = set(re.findall(r"^ +\* (.*):$", finished.attempt("--lint").stdout, re.MULTILINE))
    assert titles == {"Specify a conda environment or container for each rule."}
