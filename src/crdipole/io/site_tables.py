"""A site's own tables: when it was live, and its exposure against declination."""

from pathlib import Path

import pandas as pd

from crdipole.coordinates import Array
from crdipole.uptime import Uptime


def read_uptime(path: str | Path, *, longitude: float) -> Uptime:
    """The uptime from a table of `start`, `stop` and an optional `fraction`."""
    table = pd.read_csv(path, comment="#")
    fraction = table["fraction"].to_numpy() if "fraction" in table else 1
    return Uptime.from_intervals(table["start"], table["stop"], fraction, longitude=longitude)


def read_exposure_table(path: str | Path) -> tuple[Array, Array]:
    """Declination in degrees, and ω."""
    table = pd.read_csv(path, comment="#").to_numpy(float)
    return table[:, 0], table[:, 1]
