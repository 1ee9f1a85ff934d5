"""An exposure in the file that a study's jobs share."""

from pathlib import Path

import numpy as np

from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import Uptime
from crdipole.io.stored import read_json, write_json
from crdipole.sky.healpix import SkyMap


def save_exposure(path: str | Path, exposure: Exposure) -> None:
    """Everything that is needed to make the exposure again, without the user's files."""
    keys = ("latitude", "longitude", "min_zenith", "max_zenith", "table")
    stored = {key: getattr(exposure, key) for key in keys}
    stored["live"] = exposure.uptime and exposure.uptime.live.tolist()
    if exposure.map is not None:
        stored["map"] = {"nested": exposure.map.values, "frame": exposure.map.frame}
    write_json(path, stored)


def load_exposure(path: str | Path) -> Exposure:
    """The inverse of `save_exposure`."""
    stored = read_json(path)
    live, table = stored.pop("live"), stored.pop("table")
    if "map" in stored:
        stored["map"] = SkyMap(np.array(stored["map"]["nested"]), stored["map"]["frame"])
    return Exposure(
        uptime=live and Uptime(live), table=table and tuple(map(tuple, table)), **stored
    )
