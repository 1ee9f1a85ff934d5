"""Time and peak memory of reading a large CSV, beside `pandas.read_csv`.

    python benchmarks/reading.py [ROWS]...

The list has the rounding of the Auger list of 2017, and comes in each of `LAYOUTS`. Each figure
is the best of three fresh processes; the time leaves out their imports, and the memory has them.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
from pyarrow import csv

from crdipole.coordinates import angles, sidereal_time, to_equatorial, unit_vector

LAYOUTS = {
    "seven columns": ("year", "day", "dec", "RA", "azimuth", "weight", "UTC"),
    "seven, ISO times": ("year", "day", "dec", "RA", "azimuth", "weight", "time"),
    "directions": ("RA", "dec"),
    "directions, ISO times": ("RA", "dec", "time"),
    "sexagesimal": ("RAJ2000", "DEJ2000"),
}
READERS = {
    "pandas": ("from pandas import read_csv", "read_csv(path)"),
    "crdipole": (
        "import crdipole.cli.fit",
        "crdipole.cli.main(['fit', path, '--site', 'auger', '--max-zenith', '80'])",
    ),
}
# Linux's own peak: `getrusage` would report the parent's where that is higher.
PROGRAM = """
import re, sys, time
{}
path, start = sys.argv[1], time.perf_counter()
{}
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, int(peak) * 1024 / 1e9)
"""


def sexagesimal(values: np.ndarray) -> pd.Series:
    """Such as -12:30:36."""
    seconds = pd.Series((abs(values) * 3600).round().astype(int))
    whole, *parts = (
        n.astype(str).str.zfill(2) for n in (seconds // 3600, seconds // 60 % 60, seconds % 60)
    )
    return whole.mask(values < 0, "-" + whole).str.cat(parts, ":")


def write_list(path: Path, rows: int, names: tuple[str, ...]) -> None:
    """An isotropic sky as Auger sees it up to a zenith angle of 80°."""
    rng = np.random.default_rng(2017)
    time = np.sort(rng.integers(1_072_915_200, 1_472_688_000, rows))
    with path.open("wb") as file:
        file.write(f"{','.join(names)}\n".encode())
        for part in np.array_split(time, 1 + rows // 500_000):
            azimuth = rng.uniform(-180, 180, len(part))
            zenith = np.degrees(np.arcsin(np.sqrt(rng.uniform(0, 0.97, len(part)))))
            local = unit_vector(azimuth, 90 - zenith)
            ra, dec = angles(to_equatorial(local, sidereal_time(part, -69.3), -35.2))
            date = pd.to_datetime(part, unit="s")
            columns = {
                "year": date.year,
                "day": date.day_of_year,
                "dec": dec.round(1),
                "RA": ra.round(1),
                "azimuth": azimuth.round(1),
                "weight": rng.normal(1, 0.005, len(part)).round(4),
                "UTC": part,
            }
            if "time" in names:
                columns["time"] = np.datetime_as_string(part.astype("datetime64[s]"))
            if "RAJ2000" in names:
                columns |= {"RAJ2000": sexagesimal(ra / 15), "DEJ2000": sexagesimal(dec)}
            table = pyarrow.table({name: columns[name] for name in names})
            csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def measure(reader: str, path: Path) -> list[float]:
    """Seconds and gigabytes."""
    command = [sys.executable, "-c", PROGRAM.format(*READERS[reader]), str(path)]
    runs = [subprocess.check_output(command, text=True).split()[-2:] for _ in range(3)]
    return np.array(runs, float).min(axis=0).tolist()


def main() -> None:
    print(f"{'rows':>10} {'layout':>22} {'pandas s':>9} {'crdipole s':>11} {'ratio':>6} {'GB':>5}")
    for rows in [int(float(word)) for word in sys.argv[1:]] or [10**6, 10**7]:
        for layout, names in LAYOUTS.items():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "events.csv")
                write_list(path, rows, names)
                (peer, _), (ours, memory) = (measure(reader, path) for reader in READERS)
            figures = f"{peer:9.2f} {ours:11.2f} {ours / peer:6.1f} {memory:5.2f}"
            print(f"{rows:10,} {layout:>22} {figures}", flush=True)


if __name__ == "__main__":
    main()
