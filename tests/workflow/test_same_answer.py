"""The same bytes however the study is run, and whatever befalls it."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

from driving import FITS


def test_any_batch_size_cores_order_and_keeping_of_skies(study, finished):
    study.clear()
    settings = yaml.safe_load((study.work / "mine.yaml").read_bytes())
    settings["scenarios"] = dict(reversed(settings["scenarios"].items()))
    (study.work / "mine.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    study.configure(
        {"batch_size": 5, "keep_skies": False, "scenarios": {"other": {"batch_size": 1}}}
    )
    study.run("--cores", "1", "--", *FITS)
    assert study.fits() == finished.fits()
    assert not list(study.work.glob("results/scenarios/*/skies"))


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT], ids=lambda blow: blow.name)
def test_a_run_that_is_stopped_in_mid_write_resumes(study, finished, blow):
    """The batch of skies is made to hang halfway through its file."""
    shutil.rmtree(study.work / "results/scenarios/other")
    script = study.checkout / "workflow/scripts/simulate.py"
    hang = (
        "import os, time, crdipole.io.skies as s, numpy as np\n"
        "if os.environ.get('HANG'):\n"
        "    s.FORMAT = type('F', (), {'__int__': lambda _: time.sleep(99)})()\n"
    )
    script.write_text(hang + script.read_text())
    options = {"cwd": study.folder, "env": os.environ | {"HANG": "1"}, "start_new_session": True}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    skies = study.work / "results/scenarios/other/skies"
    default_signal = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(study.command(FITS[1]), **options, **quiet, **default_signal) as first:
        try:
            deadline = time.monotonic() + 60
            while not list(skies.glob(".*.part*")):
                assert first.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            if blow == signal.SIGKILL:
                assert "cannot be locked" in study.attempt(FITS[1]).stdout
        finally:
            os.killpg(first.pid, blow)
    assert not list(skies.glob("*.npy"))
    if blow == signal.SIGKILL:
        study.run("--unlock")
    study.run(FITS[1])
    assert study.fits() == finished.fits()
    assert [path.name for path in skies.iterdir()] == ["0000000.npy"]


def test_a_disk_that_fills_up(study, finished):
    """A limit on the size of files makes a write fail halfway, as a full disk does."""
    shutil.rmtree(study.work / "results/scenarios/other")
    done = study.attempt(
        FITS[1], preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
    )
    assert done.returncode != 0
    assert "Cannot write results/scenarios/other/skies/0000000.npy" in done.stdout
    assert not list(study.work.glob("results/scenarios/other/skies/*"))
    study.run(FITS[1])
    assert study.fits() == finished.fits()


@pytest.mark.slow
def test_slurm_gives_the_local_bytes(study, finished):
    missing = [
        tool for tool in ["slurmctld", "slurmd", "sbatch", "munged", "ip"] if not shutil.which(tool)
    ]
    if missing:
        pytest.skip(f"SLURM is not installed: no {', '.join(missing)}")
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("a private SLURM cluster needs root, to make its namespaces")
    if " " in sys.executable:
        pytest.skip("Snakemake's SLURM executor cannot start a Python whose path has a space")
    study.clear()
    command = study.command(
        *["--profile", study.checkout / "profiles/slurm", "--slurm-no-account"],
        *["--default-resources", "slurm_partition=test", "--slurm-status-command", "squeue"],
        *["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"],
        *["--", *FITS],
    )
    cluster = Path(__file__).with_name("private_slurm.sh")
    done = subprocess.run(
        [cluster, *command], cwd=study.folder, capture_output=True, text=True, timeout=420
    )
    assert done.returncode == 0, done.stderr[-5000:]
    assert study.fits() == finished.fits()
    # One line a job: its partition, processors, memory and time limit.
    submitted = [line.split() for line in done.stdout.splitlines() if line.startswith("test ")]
    assert submitted == [["test", "1", "601M", "6:00"]] * (3 + 5 + 2)
