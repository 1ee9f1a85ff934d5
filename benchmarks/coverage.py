"""Count how often the intervals of the energy law and of the C_l hold the truth.

    ./run python benchmarks/coverage.py [SKIES]

The skies are drawn without our simulator. By default the law has 400, and a spectrum a tenth.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

import numpy as np

import crdipole as cd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from real_sky import AXIS, SPECTRA, Sky, with_energies

AUGER = cd.Exposure.at_site("auger", max_zenith=60)
HAWC = cd.Exposure.at_site("hawc", max_zenith=57)


def energy_law(skies):
    lists = (
        with_energies(114_000, seed, lambda energy: 0.055 * (energy / 10) ** 0.8, highest=100.0)
        for seed in range(skies)
    )
    laws = [cd.analyse(own, AUGER, "likelihood_zenith", energy_law=10).energy_law for own in lists]
    indices = [law.index for law in laws]
    print(f"β = {np.mean(indices):.3f} ± {np.std(indices):.3f}, for a true 0.8")
    for level in ("68", "95"):
        low, high = np.transpose([law.index_interval[level] for law in laws])
        print(f"its {level}% interval holds it in {np.mean((low < 0.8) & (high > 0.8)):.1%}")


def powers(name, amplitude, data, skies):
    held = []
    for seed in range(skies):
        sky = Sky(amplitude * AXIS, SPECTRA["10 TeV"], seed)
        low, high = cd.analyse(*data(sky), lmax=8).samples[0].power_spectrum.interval_95.T
        held += [(low <= sky.power[:8]) & (sky.power[:8] <= high)]
    print(f"{name}: the 95% intervals hold C_l in {np.mean(held):.1%}; by l, {np.mean(held, 0)}")


def main(skies=400):
    energy_law(skies)
    powers("Auger", 0.065, lambda sky: (sky.events(AUGER, 300_000), AUGER), skies // 10)
    powers("HAWC", 1e-3, lambda sky: (sky.local_maps(HAWC, 1e12), HAWC), skies // 10)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
