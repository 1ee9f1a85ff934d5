"""Measure whole studies on two cores, in turns with release 1.0.0.

    ./run python benchmarks/study.py [--turns N] [default] [ensemble] [calibration] [loop] [scale]

With no names, the first three run. They need the git history, from which they unpack the release.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import compileall
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import cache
from pathlib import Path

import psutil
import yaml

import crdipole as cd

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "f2b3254"
METHODS = ["chi2_rayleigh", "likelihood", "sap"]
BIG = "results/scenarios/big/fits.csv"
SCRATCH = tempfile.TemporaryDirectory()


@cache
def checkouts():
    """Release 1.0.0 and this checkout, both compiled, so that neither pays for that in its turn."""
    release = Path(SCRATCH.name, "release")
    release.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    for root in (release, ROOT):
        compileall.compile_dir(root / "src", quiet=1)
    return {"1.0.0": release, "now": ROOT}


def snakemake(root, folder, config, *targets):
    """The command that runs a checkout's study in a folder. Each uses its own source."""
    path = Path(folder, "benchmark.yaml")
    path.write_text(yaml.safe_dump(config))
    words = ["-s", root / "Snakefile", "-d", folder, "-c2", *targets, "--configfile", path]
    return [sys.executable, "-m", "snakemake", *words]


def timed(command):
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-3000:])
    return time.perf_counter() - start


def seconds_by_rule(folder):
    """From Snakemake's own metadata."""
    records = (json.loads(path.read_bytes()) for path in folder.glob(".snakemake/metadata/*"))
    spent = Counter()
    for job in {record["log"][0]: record for record in records}.values():
        kind = "figures" if "figure" in job["rule"] else job["rule"]
        spent[kind] += job["endtime"] - job["starttime"]
    return ", ".join(f"{kind} {seconds:.1f}" for kind, seconds in spent.most_common(4))


def in_turns(turns, config, *targets):
    """The same work from nothing, by the release and by this checkout, and the ratio of times."""
    times, spent = {name: [] for name in checkouts()}, {}
    for _ in range(turns):
        for name, root in checkouts().items():
            with tempfile.TemporaryDirectory() as folder:
                times[name].append(timed(snakemake(root, folder, config, *targets)))
                spent[name] = seconds_by_rule(Path(folder))
    for name, own in times.items():
        print(f"  {name:6} {statistics.median(own):6.1f} s; seconds in jobs: {spent[name]}")
    ratios = [now / then for then, now in zip(*times.values(), strict=True)]
    print(f"  ratio  {statistics.median(ratios):6.2f}, from {min(ratios):.2f} to {max(ratios):.2f}")


def big(skies, batch_size, keep_skies=False, methods=METHODS):
    """The config of one scenario of the paper's kind."""
    dipole = {"amplitude": 0.05, "ra": 0, "dec": -45}
    scenario = {"site": "auger", "events": 30_000, "skies": skies, "dipole": dipole}
    return {
        "batch_size": batch_size,
        "keep_skies": keep_skies,
        "only": ["big"],
        "scenarios": {"big": scenario | {"methods": methods}},
    }


def default(turns):
    """The default study of each release."""
    in_turns(turns, {"seed": 2005})


def ensemble(turns):
    """20,000 skies of 30,000 events that are not kept, with three methods."""
    in_turns(turns, big(20_000, 5000), BIG)


def calibration(turns):
    """The calibration's points of release 1.0.0 at 300 events. Its test for bias is cut short."""
    grid = {
        "sites": ["auger", "telescope_array", "equator"],
        "events": [300],
        "methods": [*METHODS, "likelihood_zenith", "rayleigh_azimuth", "east_west"],
        "bias_events": 300,
    }
    in_turns(turns, {"calibration": grid}, "calibration")


def loop(_):
    """20,000 skies through the workflow on two cores, against a bare loop on one."""
    exposure, flux = cd.Exposure.geometric(-35.2, 60), cd.Flux.dipole(0.05, ra=0, dec=-45)
    start = time.perf_counter()
    for seed in range(20_000):
        cd.fit(cd.simulate(exposure, flux, 30_000, seed), exposure, "chi2_rayleigh")
    bare = time.perf_counter() - start
    for keep_skies in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            config = big(20_000, 5000, keep_skies, ["chi2_rayleigh"])
            took = timed(snakemake(ROOT, folder, config, BIG))
        print(f"  keep_skies: {keep_skies!s:5} {took:.1f} s / {bare:.1f} s = {took / bare:.2f}×")


def scale(_):
    """Ensembles that are not kept, with three methods: planning, time, disk and a job's memory."""
    for skies in (20_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            small = timed(snakemake(ROOT, folder, big(skies, 100), BIG, "--dry-run"))
            command = snakemake(ROOT, folder, big(skies, 5000), BIG)
            planning, disk, memory = timed([*command, "--dry-run"]), 0, 0
            begin = time.perf_counter()
            process = psutil.Popen(command, stderr=subprocess.DEVNULL)
            while process.poll() is None:
                try:
                    sizes = [job.memory_info().rss for job in process.children(recursive=True)]
                    memory = max([memory, *sizes])
                    disk = max(disk, sum(f.stat().st_size for f in Path(folder).rglob("*")))
                except (psutil.Error, FileNotFoundError):
                    pass  # a job or its file went while it was looked at
                time.sleep(0.5)
            took = time.perf_counter() - begin
        assert process.returncode == 0
        print(
            f"  {skies:>7,} skies: {took:.0f} s, {disk / 1e6:.0f} MB of disk, "
            f"{memory / 1e6:.0f} MB a job; planning {planning:.1f} s, "
            f"or {small:.1f} s at batch_size 100"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (default, ensemble, calibration, loop, scale)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(parts):
        sys.exit(__doc__)
    for name in arguments.names or list(parts)[:3]:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        parts[name](arguments.turns)
