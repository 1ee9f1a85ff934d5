"""The same bytes however the study is run, and whatever befalls it."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest
import yaml

from driving import FITS


@pytest.mark.slow
def test_any_batch_size_cores_order_and_keeping_of_skies(study, finished):
    study.clear()
    settings = yaml.safe_load((study.work / "mine.yaml").read_bytes())
    settings["scenarios"] = dict(reversed(settings["scenarios"].items()))
    (study.work / "mine.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    study.configure(
        {"batch_size": 5, "keep_skies": False, "scenarios": {"other": {"batch_size": 1}}}
    )
    jobs = study.jobs("--cores", "1", "--", *FITS)
    assert {job for job in jobs if job.startswith("reconstruct/dipole/sap")} == {
        f"reconstruct/dipole/sap/{batch}" for batch in ("0000000", "0000005")
    }
    assert study.fits() == finished.fits()
    assert not list(study.work.glob("results/scenarios/*/skies"))


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL], ids=lambda blow: blow.name)
def test_a_run_that_is_stopped_in_mid_write_resumes(study, finished, blow):
    """The batch of skies is made to hang halfway through its file."""
    shutil.rmtree(study.work / "results/scenarios/other")
    script = study.checkout / "workflow/scripts/simulate.py"
    hang = (
        "import os, time, bookkeeping, crdipole.io.skies as s\n"
        "if os.environ.get('HANG'):\n"
        "    s.FORMAT = type('F', (), {'__int__': lambda _: time.sleep(99)})()\n"
    )
    script.write_text(hang + script.read_text())
    options = {"cwd": study.folder, "env": os.environ | {"HANG": "1"}, "start_new_session": True}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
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
        printed = first.communicate()[1]
    if blow == signal.SIGINT:
        assert first.returncode != 0
        assert "Traceback" not in printed
    assert not list(skies.glob("*.npy"))
    if blow == signal.SIGKILL:
        study.run("--unlock")
    study.run(FITS[1])
    assert study.fits() == finished.fits()
    assert [path.name for path in skies.iterdir()] == ["0000000.npy"]


@pytest.mark.slow
def test_a_disk_that_fills_up(study, finished):
    """A limit on the size of files makes a write fail halfway, as a full disk does."""
    shutil.rmtree(study.work / "results/scenarios/other")
    done = subprocess.run(
        study.command(FITS[1], "--config", "scenarios={other: {events: 10000}}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "Cannot write results/scenarios/other/skies/0000000.npy" in done.stderr
    assert not list(study.work.glob("results/scenarios/other/skies/*"))
    study.run(FITS[1])
    assert study.fits() == finished.fits()
