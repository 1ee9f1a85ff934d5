"""What a map's pixels and bins stand for: their axes, their times, and how many there may be."""

from typing import NamedTuple

import numpy as np

from crdipole.caller import setting
from crdipole.errors import InputError, in_range
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array, precession_matrix
from crdipole.sky.flux import time_harmonics

# As many as nside 128 with 360 bins of time have, which take 570 MB in double precision.
MOST_CELLS = 12 * 128**2 * 360

# For each convention of azimuth, the rows that turn a local map's x and y into east and north.
AZIMUTH_AXES = {
    "east-ccw": [[1, 0], [0, 1]],
    "east-cw": [[1, 0], [0, -1]],
    "north-cw": [[0, 1], [1, 0]],
    "north-ccw": [[0, -1], [1, 0]],
    "south-ccw": [[0, 1], [-1, 0]],
    "south-cw": [[0, -1], [-1, 0]],
}
DEFAULT_AZIMUTH = "south-ccw"


def local_axes(azimuth: str) -> Array:
    """The matrix that turns the vectors of a local map into east, north and up."""
    axes = np.eye(3)
    axes[:2, :2] = AZIMUTH_AXES[azimuth]
    return axes


def require_size(nside: int, bins: int | None = None) -> None:
    """Refuse a resolution, or a number of bins of sidereal time, that cannot be used."""
    whole = int(in_range("nside", nside, 1, healpix.MOST_NSIDE))
    if whole != nside or whole & (whole - 1):
        raise InputError(f"nside is {nside:g}. Give a power of two, such as 16 or 64.")
    if bins is None:
        return
    if int(in_range("The number of sidereal bins", bins, 6, 100_000)) != bins:
        raise InputError(f"The number of sidereal bins is {bins:g}. Give a whole number.")
    if 12 * nside**2 * bins > MOST_CELLS:
        raise InputError(
            f"Maps of nside {nside} in {bins:,} bins of time have {12 * nside**2 * bins:,} cells. "
            f"The limit is {MOST_CELLS:,}, as for nside 128 in 360 bins. Merge pixels or bins."
        )


class Pixels(NamedTuple):
    """All that decides what the pixels of a sky map expect. `masked` holds a byte for each."""

    nside: int
    frame: str
    turned_to: float | None
    masked: bytes | None


def sky_axes(frame: str, turned_to: float | None) -> Array:
    """Turns vectors of a frame into equatorial ones, of J2000 or of the year `turned_to`."""
    return FRAMES[frame].T if turned_to is None else precession_matrix(turned_to) @ FRAMES[frame].T


def harmonics_of_bins(bins: int, longitude: float | None) -> Array:
    """The mean of `time_harmonics` of the local sidereal time in each bin of Greenwich time."""
    if longitude is None:
        raise InputError(
            "Local maps are binned in Greenwich sidereal time, so the site's longitude is needed. "
            f"Give {setting('longitude')}."
        )
    window = np.sinc(np.array([0, 1, 1, 2, 2]) / bins)
    return time_harmonics((np.arange(bins) + 0.5) * 360 / bins + longitude) * window[:, None]
