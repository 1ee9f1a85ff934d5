"""Time and peak memory of `crdipole fit` on large files, beside the time to read them alone.

    python benchmarks/reading.py [ROWS | maps]...

A list has the rounding of the Auger list of 2017, comes in each of `LAYOUTS`, and is held against
`pandas.read_csv`. Local maps have nside 64 and 360 bins, and are held against astropy's reading.
Each figure is the best of three fresh processes. The time is the processor's and leaves out
their imports. The memory includes them.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
from astropy.io import fits
from pyarrow import csv

from crdipole.sky import healpix
from crdipole.sky.coordinates import angles, sidereal_time, to_equatorial, unit_vector

LAYOUTS = {
    "seven columns": ("year", "day", "dec", "RA", "azimuth", "weight", "UTC"),
    "seven, ISO times": ("year", "day", "dec", "RA", "azimuth", "weight", "time"),
    "directions": ("RA", "dec"),
    "directions, ISO times": ("RA", "dec", "time"),
    "sexagesimal": ("RAJ2000", "DEJ2000"),
}
# What a process imports, and what it is timed on.
PANDAS = ("from pandas import read_csv", "read_csv(path)")
ASTROPY = (
    "import glob; from astropy.io import fits",
    "[fits.getdata(file, 1, memmap=False) for file in glob.glob(path)]",
)
FIT = "assert not crdipole.cli.main(['fit', path, '--site', 'auger', '--max-zenith', '80'])"
FIT_LIST = ("import crdipole.cli.fit", FIT)
FIT_MAPS = ("import crdipole.cli.fit, astropy.io.fits, astropy_healpix", FIT)
READ_MAPS = (FIT_MAPS[0], "crdipole.read_counts(path, azimuth='south-ccw')")
# Linux's own peak: `getrusage` would report the parent's where that is higher.
PROGRAM = """
import re, sys, time
{}
path, start = sys.argv[1], time.process_time()
{}
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - start, int(peak) * 1024 / 1e9)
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


def write_maps(folder: Path) -> dict[str, Path]:
    """10¹² counts of an isotropic sky in each layout, and the name or pattern that reads them."""
    up = healpix.centres(64)[2]
    acceptance = np.where(up > np.cos(np.radians(79)), up, 0)
    means = acceptance * (1e12 / 360 / acceptance.sum())
    maps = np.random.default_rng(64).poisson(means, (360, len(up))).astype(float)
    for name in ("maps.fits", "maps.fits.gz"):
        fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(maps, name="LMAPS")]).writeto(folder / name)
    for k, counts in enumerate(maps):
        table = fits.BinTableHDU(np.rec.fromarrays([counts], names="counts"))
        table.writeto(folder / f"bin-{k:03}.fits.gz")
    names = {"one file": "maps.fits", "one file, gzip": "maps.fits.gz", "360 files, gzip": "bin-*"}
    return {layout: folder / name for layout, name in names.items()}


def measure(program: tuple[str, str], path: Path) -> list[float]:
    """Seconds and gigabytes."""
    command = [sys.executable, "-c", PROGRAM.format(*program), str(path)]
    runs = [subprocess.run(command, capture_output=True, check=True).stdout for _ in range(3)]
    return np.array([run.split()[-2:] for run in runs], float).min(axis=0).tolist()


def time_lists(rows: int, folder: Path) -> None:
    print(f"{f'{rows:,} rows':>22} {'pandas s':>9} {'crdipole s':>11} {'ratio':>6} {'GB':>5}")
    for layout, names in LAYOUTS.items():
        write_list(path := folder / "events.csv", rows, names)
        (peer, _), (ours, memory) = measure(PANDAS, path), measure(FIT_LIST, path)
        print(f"{layout:>22} {peer:9.2f} {ours:11.2f} {ours / peer:6.1f} {memory:5.2f}", flush=True)


def time_maps(folder: Path) -> None:
    print(f"{'nside 64 x 360':>22} astropy s  read s  read and fit s  ratio to astropy    GB")
    for layout, path in write_maps(folder).items():
        (peer, _), (read, _), (ours, memory) = (
            measure(program, path) for program in (ASTROPY, READ_MAPS, FIT_MAPS)
        )
        figures = f"{peer:9.2f} {read:7.2f} {ours:15.2f} {ours / peer:17.1f} {memory:5.2f}"
        print(f"{layout:>22} {figures}", flush=True)


def main() -> None:
    for word in sys.argv[1:] or ["3e6", "maps"]:
        with tempfile.TemporaryDirectory() as folder:
            if word == "maps":
                time_maps(Path(folder))
            else:
                time_lists(int(float(word)), Path(folder))


if __name__ == "__main__":
    main()
