"""Time and peak memory of reading a large CSV, beside `pandas.read_csv`.

    python benchmarks/reading.py [ROWS]...

The list has the seven columns and the rounding of the Auger list of 2017. Each figure is the best
of three fresh processes; the time leaves out their imports, and the memory includes them.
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

READERS = {
    "pandas": ("from pandas import read_csv", "read_csv(path)"),
    "crdipole": (
        "from crdipole.io.event_list import read_list",
        "read_list(path, latitude=-35.2, longitude=-69.3)",
    ),
    "and fit": (
        "import crdipole.cli.fit",
        "crdipole.cli.main(['fit', path, '--site', 'auger', '--max-zenith', '80'])",
    ),
}
# Linux's own peak: `getrusage` would report the parent's where that is higher.
PROGRAM = """
import re, sys, time
{}
path, start, cpu = sys.argv[1], time.perf_counter(), time.process_time()
{}
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - start, time.process_time() - cpu, int(peak) * 1024 / 1e9)
"""


def write_list(path: Path, rows: int) -> None:
    """An isotropic sky as Auger sees it up to a zenith angle of 80°."""
    rng = np.random.default_rng(2017)
    time = np.sort(rng.integers(1_072_915_200, 1_472_688_000, rows))
    with path.open("wb") as file:
        file.write(b"year,day,dec,RA,azimuth,weight,UTC\n")
        for part in np.array_split(time, 1 + rows // 500_000):
            azimuth = rng.uniform(-180, 180, len(part))
            zenith = np.degrees(np.arcsin(np.sqrt(rng.uniform(0, 0.97, len(part)))))
            local = unit_vector(azimuth, 90 - zenith)
            ra, dec = angles(to_equatorial(local, sidereal_time(part, -69.3), -35.2))
            date = pd.to_datetime(part, unit="s")
            weight = rng.normal(1, 0.005, len(part)).round(4)
            rounded = [angle.round(1) for angle in (dec, ra, azimuth)]
            columns = [date.year, date.day_of_year, *rounded, weight, part]
            table = pyarrow.table(columns, names=list("1234567"))
            csv.write_csv(table, file, csv.WriteOptions(include_header=False))


def measure(reader: str, path: Path) -> list[float]:
    """Seconds on the clock, seconds of processor time, and gigabytes."""
    command = [sys.executable, "-c", PROGRAM.format(*READERS[reader]), str(path)]
    runs = [subprocess.check_output(command, text=True).split()[-3:] for _ in range(3)]
    return np.array(runs, float).min(axis=0).tolist()


def main() -> None:
    print(f"{'rows':>12} {'reader':>9} {'seconds':>8} {'processor':>9} {'GB':>5}")
    for rows in [int(float(word)) for word in sys.argv[1:]] or [10**6, 10**7]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "events.csv")
            write_list(path, rows)
            for reader in READERS:
                seconds, processor, memory = measure(reader, path)
                print(f"{rows:12,} {reader:>9} {seconds:8.2f} {processor:9.2f} {memory:5.2f}")


if __name__ == "__main__":
    main()
