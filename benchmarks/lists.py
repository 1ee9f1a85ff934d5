"""Measure one `cd.fit` of 30,000 events as users bring them, in turns with release 1.0.0.

    ./run python benchmarks/lists.py

Simulated skies skip the selection and the checks, and these lists do not. Each turn is a new
process, and the release is unpacked from the git history.
"""

import json
import os
import statistics
import subprocess
import sys
import time

METHODS = ("likelihood", "chi2_rayleigh", "sap")
LISTS = {
    "plain directions": ("ra", "dec"),
    "rounded to 0.1°": ("ra", "dec"),
    "with zenith and azimuth": ("ra", "dec", "zenith", "azimuth"),
    "with times too": ("ra", "dec", "zenith", "azimuth", "time"),
}


def one_turn():
    """The median milliseconds of each kind of list and method."""
    import crdipole as cd
    import real_array

    exposure = cd.Exposure.at_site("auger", max_zenith=60)
    skies = [real_array.draw(30_000, seed, dipole=(0.035, 0, -0.035)) for seed in range(3)]
    found = {}
    for name, keys in LISTS.items():
        digits = 1 if "rounded" in name else 12
        columns = [{key: sky[key].round(digits) for key in keys} for sky in skies]
        for method in METHODS:
            times = []
            for turn in range(31):
                events = cd.Events(**columns[turn % 3])
                start = time.perf_counter()
                cd.fit(events, exposure, method)
                times.append(1e3 * (time.perf_counter() - start))
            found[f"{name}, {method}"] = statistics.median(times)
    return found


def main():
    from study import ROOT, checkouts

    turns = {name: [] for name in checkouts()}
    for _ in range(5):
        for name, root in checkouts().items():
            paths = {"PYTHONPATH": os.pathsep.join([str(root / "src"), str(ROOT / "tests")])}
            printed = subprocess.check_output(
                [sys.executable, __file__, "turn"], env=os.environ | paths
            )
            turns[name].append(json.loads(printed))
    for case in turns["now"][0]:
        then, now = (min(turn[case] for turn in own) for own in turns.values())
        print(f"  {case:40} {now:5.2f} ms, {now / then:4.2f} of the release's {then:5.2f} ms")


if __name__ == "__main__":
    print(json.dumps(one_turn())) if sys.argv[1:] == ["turn"] else main()
