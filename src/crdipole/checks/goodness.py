"""The goodness of fit: counts in a few cells, against a method's own isotropic expectation.

It is the least χ² that any flux of the fitted kind reaches, summed over the observatories. Cells
that expect under five events are left out; if too few remain there is no test.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from crdipole.checks.local_cells import Cells, in_local_cells
from crdipole.data.counts import Counts, Data, Pixels
from crdipole.data.events import Events
from crdipole.data.rounding import unrounded
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import response_of
from crdipole.fitting.result import Fit, Goodness
from crdipole.fitting.sums import count_in, gram, identity, over_events, solve
from crdipole.sky.coordinates import FRAMES, Array
from crdipole.sky.flux import basis
from crdipole.sky.healpix import centres

BANDS, SECTORS = 4, 8


def goodness_of(fit: Fit, samples: Sequence[tuple[Data, Exposure]], isotropy: str) -> Goodness:
    """For one sky or a stack. Where there is no test, there are no degrees of freedom."""
    chi2: Any = 0
    dof: Any = 0
    for data, exposure in samples:
        if isotropy == "exposure":
            cells = _in_sky_cells(data, exposure, len(fit.names) > 3)
        else:
            cells = in_local_cells(data, exposure, fit.parameters, isotropy)
        own_chi2, own_dof = _least_chi2(cells)
        chi2, dof = chi2 + own_chi2, dof + own_dof
    return Goodness(chi2, dof)


def _least_chi2(cells: Cells) -> tuple[Array, Array]:
    """The least χ² of the counts against their expectation, and its degrees of freedom."""
    counts, squares, expected, slopes, fitted, floor = cells
    # The variance that one unit of weight brings.
    spread: Array | float = 1.0
    if squares is not None:
        few = [sums.mean(axis=-1, keepdims=True) / 100 for sums in (squares, counts)]
        spread = (squares + few[0]) / (counts + few[1])
    used = expected >= 5 * spread
    inverse, residual = used / (spread * fitted + floor + 1e-300), counts - expected
    normal = gram(slopes * inverse[..., None, :], slopes)
    # The small diagonal takes up slopes that are not independent, and the trace counts the rest.
    steady = normal + (1e-9 * normal + 1e-30) * identity(slopes.shape[-2])
    sums = np.matvec(slopes, residual * inverse)
    solved = solve(steady, np.concatenate([sums[..., None], normal], axis=-1))
    chi2 = np.vecdot((residual - np.vecmat(solved[..., 0], slopes)) ** 2, inverse)
    filled = used.sum(axis=-1)
    dof = filled - solved.trace(1, -2, -1).round().astype(int)
    tested = (filled >= counts.shape[-1] / 2) & (dof > 0)
    return chi2 * tested, dof * tested


def _in_sky_cells(data: Data, exposure: Exposure, quadrupole: bool) -> Cells:
    """Four bands of declination with equal exposure, by eight sectors of 3 h."""
    if isinstance(data, Counts):
        cell = _cells_of_pixels(exposure, data.nside, data.frame)
        response, first_fit = _response_of_pixels(exposure, data.pixels, quadrupole)
        counts, squares = count_in(cell, BANDS * SECTORS, data.values), data.squares
        if squares is not None:
            squares = count_in(cell, BANDS * SECTORS, squares)
    else:
        response, first_fit = _response(exposure, quadrupole)

        def sums(part: Events) -> list[Array]:
            cell, w = _cell(part.vectors, _edges(exposure)), part.weight
            return [
                count_in(cell, BANDS * SECTORS, own) for own in ([w] if w is None else [w, w * w])
            ]

        counts, squares, *_ = (*over_events(unrounded(data), sums), None)
    # The variances are those of a first fit, which is made with isotropic ones.
    isotropic = counts.sum(axis=-1, keepdims=True) * response[0]
    fitted = np.matvec(first_fit, counts.astype(float))
    return Cells(counts, squares, isotropic, response, np.maximum(fitted, isotropic / 20))


def _cell(vectors: Array, edges: tuple[float, ...]) -> Array:
    x, y, z = vectors
    cell = (x < 0).view(np.uint8)
    for bit in (y < 0, abs(x) < abs(y)):
        cell += cell + bit.view(np.uint8)
    band = sum((z >= edge).view(np.uint8) for edge in edges)
    return cell * np.uint8(BANDS) + band


@lru_cache(maxsize=64)
def _edges(exposure: Exposure) -> tuple[float, ...]:
    """The edges of the bands in sin δ."""
    vectors, weights = exposure.grid()
    sines = np.interp(np.arange(1, BANDS) / BANDS, weights.cumsum(), vectors[2])
    dec = (np.floor(np.degrees(np.arcsin(sines)) * 10) + 0.5) / 10
    return tuple(np.sin(np.radians(dec)).tolist())


@lru_cache(maxsize=8)
def _cells_of_pixels(exposure: Exposure, nside: int, frame: str) -> Array:
    return _cell(FRAMES[frame].T @ centres(nside), _edges(exposure))


@lru_cache(maxsize=8)
def _response_of_pixels(
    exposure: Exposure, pixels: Pixels, quadrupole: bool
) -> tuple[Array, Array]:
    """As `_response`, for cells that are made of whole pixels."""
    cell = _cells_of_pixels(exposure, pixels.nside, pixels.frame)
    rows = response_of(pixels, exposure)[: 9 if quadrupole else 4]
    response = np.array([count_in(cell, BANDS * SECTORS, row) for row in rows])
    return response, _least_squares(response)


@lru_cache(maxsize=64)
def _response(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array]:
    """The integrals of ω and of ω f over each cell, and their `_least_squares`."""
    vectors, weights = exposure.grid(_edges(exposure))
    cell = _cell(vectors, _edges(exposure))
    rows = [weights, *(basis(vectors, quadrupole) * weights)]
    response = np.array([count_in(cell, BANDS * SECTORS, row) for row in rows])
    return response, _least_squares(response)


def _least_squares(response: Array) -> Array:
    """The matrix that turns counts into their fit with isotropic variances."""
    whiten = (response[0] + 1e-12) ** -0.5
    return response.T @ np.linalg.pinv((response * whiten).T) * whiten
