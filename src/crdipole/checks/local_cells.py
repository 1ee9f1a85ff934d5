"""Counts in cells of local direction and sidereal time, for the goodness of fit.

Once each event is divided by the fitted flux, the table must be a product of an acceptance and a
rate, whatever the array does within a cell.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from crdipole.detector.exposure import Exposure
from crdipole.detector.local_sky import flat_array_zeniths, local_sky
from crdipole.fitting.expectation import Expectation
from crdipole.fitting.sums import count_in, outer
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import as_eight, basis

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


def in_local_cells(expected: Expectation, p: Array) -> Cells:
    """Rings of zenith angle, by quadrants of azimuth, by sectors of sidereal time.

    Either the acceptance and the rate are free, or the rate is the uptime's, and north and south
    are alike.
    """
    seen, exposure, quadrupole = expected.seen, expected.seen.exposure, p.shape[1] > 3
    rings, sectors = (3, 6) if seen.events >= 1000 else (1, 4)
    size = np.sqrt(np.vecdot(p, p))[:, None]
    flux = as_eight(p / np.maximum(size / 0.8, 1))  # which keeps it well above zero

    def sums(points: Any, flux: Array) -> list[Array]:
        sector = np.floor(points.sidereal_time * (sectors / 360)).astype(np.intp) % sectors
        cell = _place(points.local, exposure, rings) * sectors + sector
        w = 1 / np.maximum(1 + np.vecmat(flux, points.terms(quadrupole)), 0.05)
        both = (w, w * w) if points.weight is None else (w * points.weight, w * w * points.squares)
        return [count_in(cell, rings * QUADRANTS * sectors, each) for each in both]

    counts, squares = seen.unrounded(local=True).points.sum(sums, flux[:, : 8 if quadrupole else 3])
    rates = expected.frees_rate * (rings if expected.zenith_rings else 1)
    table = counts.reshape(len(counts), max(rates, 1), -1, sectors)
    acceptance, (free, rate) = table.sum(axis=3), _layout(exposure, rings, sectors, rates)
    if rates:
        rate = table.sum(axis=2) / (acceptance.sum(axis=2, keepdims=True) + 1e-300)
    else:
        acceptance = acceptance.reshape(len(counts), 1, -1, 2).mean(axis=3).repeat(2, axis=2)
    isotropic = outer(acceptance, rate).reshape(counts.shape)
    terms = as_eight(np.eye(p.shape[1])) @ _terms(exposure, rings, sectors)
    # A d_z as large as d_⊥, which a free acceptance hides, changes the cells by this much.
    # In a shorter list that is below the noise, and the fitted size is mostly noise too.
    floor = (size**2 / 3 * isotropic) ** 2 if rates and seen.events > 1e5 else 0
    slopes = np.vstack([free, terms]) * isotropic[:, None]
    return Cells(counts, squares, isotropic, slopes, isotropic, floor)


def _place(local: Array, exposure: Exposure, rings: int) -> Array:
    """The number of a direction's ring and quadrant. A northern one precedes its southern twin."""
    east, north, up = local
    low, high = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    edges = np.sqrt(1 - low - (high - low) * np.array([0.2, 0.5][: rings - 1]))
    return sum(QUADRANTS * (up < edge) for edge in edges.tolist()) + 2 * (east < 0) + (north < 0)


@lru_cache(maxsize=64)
def _layout(exposure: Exposure, rings: int, sectors: int, rates: int) -> tuple[Array, Array]:
    """A row for each group of cells with a free normalisation, and the sectors' live time."""
    place, sector = np.divmod(np.arange(rings * QUADRANTS * sectors), sectors)
    ring = place // QUADRANTS * (rates > 1)
    groups = [place, ring * sectors + sector] if rates else [place // 2]
    free = np.vstack([group == np.arange(group.max() + 1)[:, None] for group in groups])
    time = np.arange(0.125, 360, 0.25)
    live = exposure.uptime(time) if exposure.uptime else np.ones(len(time))
    return free, live.reshape(sectors, -1).sum(axis=1) / live.sum()


@lru_cache(maxsize=64)
def _terms(exposure: Exposure, rings: int, sectors: int) -> Array:
    """The mean of f in each cell for a flat array. It only has to allow for the fit's own error."""
    sky = local_sky(exposure, flat_array_zeniths(exposure, 10), steps=24)
    cell = _place(sky.local, exposure, rings) * sectors + (sky.time * sectors / 360).astype(np.intp)
    f, cell = basis(sky.vectors).reshape(8, -1), cell.ravel()
    return (np.array([np.bincount(cell, row) for row in f]) / np.bincount(cell)).round(12)
