"""Measure what the angular power spectrum adds to the analysis of the 2017 Auger list.

    ./run python benchmarks/spectrum.py [LMAX ...]

By default l_max is 20 and then 64. Unless CRDIPOLE_DATA names the list's folder, a simulated list
of the same size stands in for it.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import time
from pathlib import Path

import crdipole as cd

EXPOSURE = cd.Exposure.at_site("auger", max_zenith=80)


def event_list():
    if folder := os.environ.get("CRDIPOLE_DATA"):
        path = Path(folder) / "Arrival_directions_8EeV_Science_2017.dat"
        return cd.read_events(path, site="auger")
    return cd.simulate(EXPOSURE, cd.Flux.dipole(0.065, ra=100, dec=-24), 32_187, seed=1)


def seconds(events, lmax):
    start = time.process_time()
    cd.analyse(events, EXPOSURE, lmax=lmax).to_dict()
    return time.process_time() - start


def main():
    events = event_list()
    seconds(events, None)  # loads the modules
    plain = seconds(events, None)
    print(f"{len(events):,} events, no spectrum: {plain:.2f} s of processor time")
    for lmax in map(int, sys.argv[1:] or [20, 64]):
        added = seconds(events, lmax) - plain
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"l_max = {lmax} adds {added:.2f} s; the process has used {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
