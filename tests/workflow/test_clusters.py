"""A real SLURM of one node, and a study too large for a command line."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from driving import FITS

pytestmark = pytest.mark.slow

# Gives the command, and spoils both config files as soon as the first job is in the queue.
EDITING = """
"$@" & run=$!
until squeue --noheader | grep --quiet . || ! kill -0 $run; do sleep 0.2; done
sed -i 's/amplitude: 0.05/amplitude: 0.9/' {default}
echo "scenarios: [half typed" >> {own}
wait $run
"""


def test_slurm_gives_the_local_bytes_though_the_config_is_edited_meanwhile(study, finished):
    tools = ["slurmctld", "slurmd", "sbatch", "munged", "ip"]
    if missing := [tool for tool in tools if not shutil.which(tool)]:
        pytest.skip(f"SLURM is not installed: no {', '.join(missing)}")
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("a private SLURM cluster needs root, to make its namespaces")
    if " " in sys.executable:
        pytest.skip("Snakemake's SLURM executor cannot start a Python whose path has a space")
    study.clear()
    study.configure({"batch_size": None, "scenarios": {"other": {"batch_size": 3}}})
    files = {"default": study.checkout / "config.yaml", "own": study.work / "mine.yaml"}
    before = {path: path.read_bytes() for path in files.values()}
    command = [
        *[sys.executable, "-m", "crdipole", "study", "--configfile", "mine.yaml"],
        *["--profile", "profiles/slurm", "--slurm-no-account", "--slurm-status-command", "squeue"],
        *["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"],
        *["--default-resources", "slurm_partition=all", "--", *FITS],
    ]
    script = EDITING.format(**{name: shlex.quote(str(path)) for name, path in files.items()})
    done = subprocess.run(
        [Path(__file__).with_name("private_slurm.sh"), "sh", "-c", script, "sh", *command],
        cwd=study.work,
        env=os.environ | {"PYTHONPATH": str(study.checkout / "src")},
        capture_output=True,
        text=True,
        timeout=420,
    )
    assert done.returncode == 0, done.stderr[-5000:]
    assert all(path.read_bytes() != content for path, content in before.items())
    assert study.fits() == finished.fits()
    # One line a job: its partition, processors, memory and time limit.
    # `dipole` is one job. `other` sets its batch size, so it has one to draw and one to fit.
    submitted = [line.split() for line in done.stdout.splitlines() if line.startswith("all ")]
    assert submitted == [["all", "1", "601M", "6:00"]] * 3

    for path, content in before.items():
        path.write_bytes(content)
    assert "Nothing to be done" in study.run(*FITS)


def test_no_command_grows_with_the_study(study):
    """macOS takes 256 kB on a command line. The paths of these batches alone are 20 kB."""
    grid = {
        "site": "auger",
        "events": 10,
        "skies": 2,
        "keep_skies": False,
        "methods": ["likelihood", "sap", "east_west"],
        "dipole": {"ra": 0, "dec": 0},
        "vary": {"dipole.amplitude": [k / 100 for k in range(40)]},
    }
    study.configure({"batch_size": 1, "scenarios": {"grid": grid}})
    printed = study.run("--printshellcmds", "results/scenarios/grid/fits.csv")
    commands = [line for line in printed.splitlines() if "workflow/scripts/" in line]
    assert len(commands) == 40 * 2 + 1
    assert max(map(len, commands)) < 1000
    assert len(pd.read_csv(study.work / "results/scenarios/grid/fits.csv")) == 40 * 2 * 3
