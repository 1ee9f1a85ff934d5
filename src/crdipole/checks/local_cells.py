"""Counts in cells of local direction and sidereal time, for the goodness of fit.

Once each event is divided by the fitted flux, the table must be a product of an acceptance and a
rate, whatever the array does within a cell.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events
from crdipole.data.local_maps import summed
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.data.rounding import unrounded
from crdipole.detector.exposure import Exposure
from crdipole.fitting.sums import by_sky, count_in, outer, over_events
from crdipole.sky.coordinates import Array, to_equatorial, to_local, unit_vector
from crdipole.sky.flux import as_eight, basis, rotation_of_basis

QUADRANTS = 4


class Cells(NamedTuple):
    """Σw and Σw² in each cell, and the model: `expected` plus any sum of the rows of `slopes`.

    A cell's variance is that of a count with the mean `fitted`, plus `floor`.
    """

    counts: Array
    squares: Array | None
    expected: Array
    slopes: Array
    fitted: Array
    floor: Array | float = 0


def in_local_cells(data: Data, exposure: Exposure, p: Array, isotropy: str) -> Cells:
    """Rings of zenith angle, by quadrants of azimuth, by sectors of sidereal time.

    With the isotropy "local" the acceptance and the rate are free. With "zenith" the rate is the
    uptime's, and north and south are alike.
    """
    rings, sectors = (3, 6) if data.events >= 1000 else (1, 4)
    size = np.sqrt(np.vecdot(p, p))[..., None]
    flux = as_eight(p / np.maximum(size / 0.8, 1))  # which keeps it well above zero
    if isinstance(data, Counts):
        counts, squares = _of_maps(data, exposure, flux, rings, sectors)
    else:
        own = flux[..., : 8 if p.shape[-1] > 3 else 3]
        counts, squares = _of_events(data, exposure, own, rings, sectors)
    table = counts.reshape(*counts.shape[:-1], rings * QUADRANTS, sectors)
    acceptance, free, live = table.sum(axis=-1), *_layout(exposure, rings, sectors, isotropy)
    if isotropy == "local":
        rate = table.sum(axis=-2) / acceptance.sum(axis=-1, keepdims=True)
    else:
        pairs = acceptance.reshape(*acceptance.shape[:-1], -1, 2)
        acceptance, rate = pairs.mean(axis=-1).repeat(2, axis=-1), live
    expected = outer(acceptance, rate).reshape(counts.shape)
    terms = as_eight(np.eye(p.shape[-1])) @ _terms(exposure, rings, sectors)
    # A d_z as large as d_⊥, which the local expectation cannot see, changes the cells by this much.
    # In a shorter list that is below the noise, and the fitted size is mostly noise too.
    floor = (size**2 / 3 * expected) ** 2 if isotropy == "local" and data.events > 1e5 else 0
    slopes = np.vstack([free, terms]) * expected[..., None, :]
    return Cells(counts, squares, expected, slopes, expected, floor)


def _place(local: Array, exposure: Exposure, rings: int) -> Array:
    """The number of a direction's ring and quadrant. A northern one precedes its southern twin."""
    east, north, up = local
    low, high = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    edges = np.sqrt(1 - low - (high - low) * np.array([0.2, 0.5][: rings - 1]))
    return sum(QUADRANTS * (up < edge) for edge in edges.tolist()) + 2 * (east < 0) + (north < 0)


def _of_events(
    events: Events, exposure: Exposure, flux: Array, rings: int, sectors: int
) -> tuple[Array, Array]:
    cells = rings * QUADRANTS * sectors

    def sums(part: Events, flux: Array) -> tuple[Array, Array]:
        if has_local_angles(part, exposure):
            time = with_local_angles(part, exposure, "sidereal_time").sidereal_time
        else:
            time = _possible_time(part, exposure)
        assert time is not None and exposure.latitude is not None
        place = _place(to_local(part.vectors, time, exposure.latitude), exposure, rings)
        cell = place * sectors + np.floor(time * (sectors / 360)).astype(np.intp) % sectors
        f = by_sky(basis(part.vectors, flux.shape[-1] > 3))
        w = 1 / np.maximum(1 + np.vecmat(flux, f), 0.05)
        w = w if part.weight is None else w * part.weight
        return count_in(cell, cells, w), count_in(cell, cells, w * w)

    counts, squares = over_events(unrounded(events), sums, flux)
    return counts, squares


def _possible_time(events: Events, exposure: Exposure) -> Array:
    """For a list with zenith angles alone: the sidereal time of rising, or that of setting.

    Choosing at random, by the live fraction, gives the cells the same expectation as the truth.
    """
    assert events.zenith is not None and exposure.latitude is not None
    (x, y, z), latitude = events.vectors, np.radians(exposure.latitude)
    cosine = np.cos(np.radians(events.zenith)) - np.sin(latitude) * z
    hour = np.arccos((cosine / (np.cos(latitude) * np.hypot(x, y) + 1e-30)).clip(-1, 1))
    times = np.degrees([np.arctan2(y, x) - hour, np.arctan2(y, x) + hour])
    live = exposure.uptime(times) if exposure.uptime else np.ones((2, 1))
    rising = np.random.default_rng(0).random(len(events)) * live.sum(axis=0) < live[0]
    return np.where(rising, times[0], times[1])


def _of_maps(
    counts: Counts, exposure: Exposure, flux: Array, rings: int, sectors: int
) -> tuple[Array, Array]:
    maps = summed(counts, exposure)
    _, cos, sin, *_ = maps.coarse_harmonics
    sector = np.floor(np.arctan2(sin, cos) / (2 * np.pi) * sectors + 1e-6).astype(np.intp) % sectors
    cell = (_place(maps.local, exposure, rings) * sectors + sector[:, None]).ravel()
    rate = flux_in_maps(counts, exposure, flux)
    w, w2 = maps.coarse[0] / rate, maps.coarse[1] / rate**2
    cells = rings * QUADRANTS * sectors
    return count_in(cell, cells, w.ravel()), count_in(cell, cells, w2.ravel())


def flux_in_maps(counts: Counts, exposure: Exposure, flux: Array) -> Array:
    """Φ for eight parameters, in each coarse bin of time and each pixel of local maps."""
    maps = summed(counts, exposure)
    turning = np.tensordot(flux, rotation_of_basis(), 1)
    return np.maximum(1 + maps.coarse_harmonics.T @ turning.T @ maps.terms, 0.05)


@lru_cache(maxsize=64)
def _layout(exposure: Exposure, rings: int, sectors: int, isotropy: str) -> tuple[Array, Array]:
    """A row for each group of cells with a free normalisation, and the sectors' live time."""
    place, sector = np.divmod(np.arange(rings * QUADRANTS * sectors), sectors)
    groups = [place, sector] if isotropy == "local" else [place // 2]
    free = np.vstack([group == np.unique(group)[:, None] for group in groups])
    time = np.arange(0.125, 360, 0.25)
    live = exposure.uptime(time) if exposure.uptime else np.ones(len(time))
    return free, live.reshape(sectors, -1).sum(axis=1) / live.sum()


@lru_cache(maxsize=64)
def _terms(exposure: Exposure, rings: int, sectors: int) -> Array:
    """The mean of f in each cell for a flat array. It only has to allow for the fit's own error."""
    assert exposure.latitude is not None
    share, azimuth, time = (grid.ravel() for grid in np.mgrid[0.05:1:0.1, 7.5:360:15, 7.5:360:15])
    low, high = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    local = unit_vector(azimuth, np.degrees(np.arccos(np.sqrt(low + (high - low) * share))))
    cell = _place(local, exposure, rings) * sectors + (time * sectors / 360).astype(np.intp)
    f = basis(to_equatorial(local, time, exposure.latitude))
    return (np.array([np.bincount(cell, row) for row in f]) / np.bincount(cell)).round(12)
