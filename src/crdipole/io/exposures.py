"""An exposure in the file that a study's jobs share."""

from pathlib import Path

from crdipole.exposure import Exposure
from crdipole.io.stored import read_json, write_json
from crdipole.uptime import Uptime


def write_exposure(path: str | Path, exposure: Exposure) -> None:
    """Everything that is needed to make the exposure again, without the user's files."""
    keys = ("latitude", "longitude", "min_zenith", "max_zenith", "table")
    live = exposure.uptime and exposure.uptime.live.tolist()
    write_json(path, {**{key: getattr(exposure, key) for key in keys}, "live": live})


def read_exposure(path: str | Path) -> Exposure:
    """The inverse of `write_exposure`."""
    stored = read_json(path)
    live, table = stored.pop("live"), stored.pop("table")
    return Exposure(
        uptime=live and Uptime(live), table=table and tuple(map(tuple, table)), **stored
    )
