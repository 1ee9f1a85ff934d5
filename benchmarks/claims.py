"""Count how often the analysis claims a dipole, on skies drawn without our simulator.

    ./run python benchmarks/claims.py [SKIES]

By default a case has 200 skies, or 40 if its list is long. A pull is (fit − truth)/error.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

import numpy as np

import crdipole as cd

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import real_array as real

NORTH = cd.Exposure.at_site("telescope_array", max_zenith=55)
AUGER = cd.Exposure.at_site("auger", max_zenith=60)
HAWC = cd.Exposure.at_site("hawc", max_zenith=57)

DIPOLE = {"dipole": (0.11, 0, 0)}
LISTS = {
    "ideal array": {},
    "tilt of 5° to the North": {"efficiency": real.tilted(5)},
    "quadrupole along the Earth's axis": {"quadrupole": np.diag([-0.1, -0.1, 0.2])},
    "daily wave with a yearly envelope": {"rate": real.daily_wave(0.1, envelope=1)},
    "daily wave over 1.5 years": {"rate": real.daily_wave(0.25), "years": (2024, 2025.5)},
    "a weaker wave with an envelope": {"rate": real.daily_wave(0.05, envelope=1)},
    "sidereal wave of 4 errors": {"rate": real.swinging_rate(0.063)},
    "dipole, ideal array": DIPOLE,
    "dipole, square grid": {**DIPOLE, "efficiency": real.on_a_grid},
    "dipole, tilt of 5° to the East": {**DIPOLE, "efficiency": real.tilted(5, towards=0)},
}


def site_of(exposure):
    return {name: getattr(exposure, name) for name in ("latitude", "longitude", "max_zenith")}


def report(name, analyses, truth):
    claims, pulls = [], []
    for analysis in analyses:
        (sample,) = analysis.samples
        fit = sample.fits[sample.recommended]
        claims.append(np.array([sample.claim_p_value, sample.cross_check_p_value]) < 0.0027)
        pulls.append((fit.dipole - truth) / fit.dipole_error)
    claims, pulls = np.array(claims), np.ma.masked_invalid(pulls)
    mean, width = pulls.mean(axis=0).round(2), pulls.std(axis=0).round(2)
    print(
        f"{name}, {len(claims)} skies: claimed {claims[:, 0].mean():.1%}, also with a free rate "
        f"{claims.all(axis=1).mean():.1%}; pulls {mean} ± {width}",
        flush=True,
    )


def beside_bare_directions(seed, dipole):
    south = real.draw(200_000, seed, dipole=dipole, efficiency=real.falling_with_zenith(0.3))
    north = real.draw(300, [seed, 1], **site_of(NORTH), dipole=dipole)
    lists = [cd.Events(**south), cd.Events(ra=north["ra"], dec=north["dec"])]
    return cd.analyse(lists, [AUGER, NORTH])


def main(skies=200):
    for case, (name, array) in enumerate(LISTS.items()):
        lists = (real.draw(8000, [case, k], **site_of(NORTH), **array) for k in range(skies))
        analyses = (cd.analyse(cd.Events(**columns), NORTH) for columns in lists)
        report(name, analyses, array.get("dipole", 0))

    dipole = (0.05, 0, -0.03)
    analyses = (beside_bare_directions(seed, dipole) for seed in range(1 + (skies - 1) // 5))
    report("loss at the cut, beside bare directions", analyses, dipole)

    dipole, years, rng = np.array([6e-4, 8e-4, 0]), (2015, 2016.5), np.random.default_rng(1)
    for name, weather in [("counts over 1.5 years", 0), ("counts with weather", 0.005)]:
        means = real.local_maps(
            1e11, **site_of(HAWC), years=years, flux=lambda n: 1 + n @ dipole, weather=weather
        )
        maps = (cd.Counts.local(rng.poisson(means), years=years) for _ in range(skies))
        report(name, (cd.analyse(counts, HAWC) for counts in maps), dipole)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
