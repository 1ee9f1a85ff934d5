"""A goodness of fit that serves any method and exposure: counts in 32 cells of the sky."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from crdipole.coordinates import Array
from crdipole.events import Events, chunks
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.result import Goodness

BANDS, SECTORS = 4, 8


def goodness_in_cells(
    samples: Sequence[tuple[Events, Exposure]], quadrupole: bool
) -> Goodness | None:
    """The least χ² that any flux of the fitted kind reaches, summed over the observatories.

    The cells are four declination bands of equal exposure by eight sectors of 3 h. Those that
    expect under five events are left out; if too few remain there is no test.
    """
    chi2, dof = 0.0, 0
    for events, exposure in samples:
        edges, response, first_fit = _cells(exposure, quadrupole)
        counts, squares = np.zeros((2, BANDS * SECTORS))
        for part in chunks(events):
            cell = _cell(part.vectors, edges)
            counts += np.bincount(cell, part.weight, len(counts))
            if part.weight is not None:
                squares += np.bincount(cell, part.weight**2, len(counts))
        # The variance that one unit of weight brings.
        spread = np.ones(len(counts))
        if events.weight is not None:
            spread = (squares + squares.mean() / 100) / (counts + counts.mean() / 100)
        isotropic = counts.sum() * response[0]
        used = isotropic >= 5 * spread
        cells = np.count_nonzero(used)
        if cells < BANDS * SECTORS / 2:
            continue
        # The variances are those of a first fit, which is made with isotropic ones.
        inverse = used / (spread * np.maximum(first_fit @ counts, isotropic / 20 + 1e-300))
        scaled = response * inverse
        normal = scaled @ response.T
        normal.flat[:: len(normal) + 1] *= 1 + 1e-12  # a narrow view may leave it singular
        expected = np.linalg.solve(normal, scaled @ counts) @ response
        chi2 += float((counts - expected) ** 2 @ inverse)
        dof += int(cells) - len(response)
    return Goodness(chi2, dof) if dof else None


def _cell(vectors: Array, edges: tuple[float, ...]) -> Array:
    x, y, z = vectors
    cell = (x < 0).view(np.uint8)
    for bit in (y < 0, abs(x) < abs(y)):
        cell += cell + bit.view(np.uint8)
    band = sum((z >= edge).view(np.uint8) for edge in edges)
    return cell * np.uint8(BANDS) + band


@lru_cache(maxsize=64)
def _cells(exposure: Exposure, quadrupole: bool) -> tuple[tuple[float, ...], Array, Array]:
    """The edges of the bands in sin δ, the integrals of ω and of ω f over each cell, and the
    matrix that turns counts into their least-squares fit with isotropic variances.
    """
    vectors, weights = exposure.grid()
    sines = np.interp(np.arange(1, BANDS) / BANDS, weights.cumsum(), vectors[2])
    # Half-way between two tenths of a degree, an edge does not meet a list's rounded values.
    dec = (np.floor(np.degrees(np.arcsin(sines)) * 10) + 0.5) / 10
    edges = tuple(np.sin(np.radians(dec)).tolist())
    vectors, weights = exposure.grid(edges)
    cell = _cell(vectors, edges)
    rows = [weights, *(basis(vectors, quadrupole) * weights)]
    response = np.array([np.bincount(cell, row, BANDS * SECTORS) for row in rows])
    whiten = (response[0] + 1e-12) ** -0.5
    return edges, response, response.T @ np.linalg.pinv((response * whiten).T) * whiten
