"""Measure crdipole's speed, each figure beside its yardstick in the same run.

    ./run python benchmarks/speed.py [sky] [profile] [start] [growth]

With no names, all run. `sky` compares with astrotools and healpy if they are there.
`start` fits the 2017 Auger list if CRDIPOLE_DATA names its folder.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cProfile
import pstats
import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

import crdipole as cd
from crdipole.methods import fit_many

ROOT = Path(__file__).resolve().parents[1]
CRDIPOLE = Path(sys.executable).with_name("crdipole")
EXPOSURE = cd.Exposure.geometric(latitude=-35.2, max_zenith=60)
FLUX = cd.Flux.dipole(0.05, ra=0, dec=-45)
METHODS = ("chi2_rayleigh", "likelihood", "sap")
EVENTS = 30_000


def timed(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def ours(method, events=EVENTS, nside=None):
    def one(seed):
        sky = cd.simulate(EXPOSURE, FLUX, events=events, seed=seed, nside=nside)
        return cd.fit(sky, EXPOSURE, method).dipole

    return one


def in_a_batch(method, events=EVENTS, nside=None):
    """As a study fits its skies: without warnings, and sharing the work on small matrices."""

    def many(seeds):
        skies = ([cd.simulate(EXPOSURE, FLUX, events, seed, nside=nside)] for seed in seeds)
        return [fit.dipole for fit in fit_many(skies, [EXPOSURE], method)]

    return many


def one_by_one(one):
    return lambda seeds: list(map(one, seeds))


def peers():
    """A pixelised sky from astrotools, and healpy's fit to its counts over the exposure."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import healpy
            from astrotools import healpytools
    except ImportError:
        print("The peers are missing. Install them with: ./run pip install --editable '.[peers]'")
        return None
    omega = healpytools.exposure_pdf(16, a0=-35.2, zmax=60, coord_system="eq")
    rate = omega * healpytools.dipole_pdf(16, 0.05, FLUX.vector / 0.05)
    rate, seen = rate / rate.sum(), omega > 0

    def one(seed):
        np.random.seed(seed)  # noqa: NPY002, as astrotools draws from the global generator
        pixels = healpy.vec2pix(16, *healpytools.rand_vec_from_map(rate, EVENTS))
        flux = np.full(len(rate), healpy.UNSEEN)
        flux[seen] = np.bincount(pixels, minlength=len(rate))[seen] / omega[seen]
        monopole, dipole = healpy.fit_dipole(flux)
        return dipole / monopole

    return one


def sky():
    """One sky simulated and fitted. The contenders take turns, so that drift hits all alike."""
    cases = {method: (method,) for method in METHODS}
    cases |= {f"{n:.0e} counts": ("likelihood", n, 16) for n in (EVENTS, 10**12)}
    contenders = {name: one_by_one(ours(*case)) for name, case in cases.items()}
    contenders |= {f"{name} in a batch": in_a_batch(*case) for name, case in cases.items()}
    contenders |= {"astrotools + healpy": one_by_one(other)} if (other := peers()) else {}
    times, dipoles = ({name: [] for name in contenders} for _ in range(2))
    for turn in range(40):
        for name, many in contenders.items():
            start = time.perf_counter()
            dipoles[name] += many(range(50 * turn, 50 * turn + 50))
            times[name].append((time.perf_counter() - start) / 50)
    for name in contenders:
        median = statistics.median(times[name])
        speed = f"{statistics.median(times['astrotools + healpy']) / median:5.1f}×" if other else ""
        mean, scatter = (100 * f(dipoles[name], axis=0).round(4) for f in (np.mean, np.std))
        print(f"  {name:26} {1e3 * median:6.2f} ms {speed}  x, y, z: {mean} ± {scatter}%")


def profile():
    """Where one sky's time goes: the microseconds spent inside each function, less its calls."""
    for method in METHODS:
        one, profiler = ours(method), cProfile.Profile()
        one(0)
        with profiler:
            for seed in range(1000):
                one(seed)
        functions = pstats.Stats(profiler).get_stats_profile().func_profiles
        own = {name: 1e3 * f.tottime for name, f in functions.items()}
        top = ", ".join(f"{name} {own[name]:.0f}" for name in sorted(own, key=own.get)[:-7:-1])
        whole, drawing = (1e3 * functions[name].cumtime for name in ("one", "simulate"))
        print(f"  {method}: {whole:.0f}, of which the simulation {drawing:.0f}; {top}")


def call(*words, folder=None):
    subprocess.run(words, cwd=folder, check=True, capture_output=True)


def start():
    """Whole processes."""
    numpy, pandas = ([sys.executable, "-c", f"import {name}"] for name in ("numpy", "pandas"))
    pairs = {
        "import crdipole / import numpy": ([sys.executable, "-c", "import crdipole"], numpy),
        "crdipole --help / import numpy": ([CRDIPOLE, "--help"], numpy),
    }
    for path in Path(os.environ.get("CRDIPOLE_DATA", ROOT)).glob("Arrival_directions*.dat"):
        fit = [CRDIPOLE, "fit", path, "--site", "auger", "--max-zenith", "80"]
        pairs["crdipole fit / import pandas"] = (fit, pandas)
    for name, pair in pairs.items():
        own, other = np.median([[timed(call, *words) for words in pair] for _ in range(11)], axis=0)
        print(f"  {name:32} {own:.3f} s / {other:.3f} s = {own / other:.2f}×")


def growth():
    """Time and peak memory against the events of one sky, with the method likelihood."""
    for events in 10 ** np.arange(3, 8):
        one = ours("likelihood", events)
        took = statistics.median(timed(one, seed) for seed in range(5 if events > 1e5 else 51))
        tracemalloc.start()
        one(0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = f"{1e9 * took / events:4.0f} ns and {peak / events:3.0f} bytes an event"
        print(f"  {events:>10,} events {1e3 * took:7.2f} ms {peak / 1e6:6.1f} MB  ({each})")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sky, profile, start, growth)}
    chosen = sys.argv[1:] or list(parts)
    if not set(chosen) <= set(parts):
        sys.exit(__doc__)
    for name in chosen:
        print(f"{name}: {parts[name].__doc__}", flush=True)
        parts[name]()
