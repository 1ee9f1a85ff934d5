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
        edges, response = _cells(exposure, quadrupole)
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
        expected = counts.sum() * response[0]
        used = expected >= 5 * spread
        if np.count_nonzero(used) < BANDS * SECTORS / 2:
            continue
        if not used.all():
            counts, spread, expected = counts[used], spread[used], expected[used]
            response = response[:, used]
        # The variances are those of the fitted flux, so fit twice.
        least = expected / 20
        for _ in range(2):
            inverse = 1 / (spread * np.maximum(expected, least))
            scaled = response * inverse
            normal = scaled @ response.T + 1e-14 * inverse[0] * np.eye(len(response))
            expected = np.linalg.solve(normal, scaled @ counts) @ response
        chi2 += float((counts - expected) ** 2 @ inverse)
        dof += len(counts) - len(response)
    return Goodness(chi2, dof) if dof else None


def _cell(vectors: Array, edges: tuple[float, ...]) -> Array:
    x, y, z = vectors
    cell = (x < 0).view(np.uint8)
    for bit in (y < 0, abs(x) < abs(y)):
        cell += cell + bit.view(np.uint8)
    band = sum((z >= edge).view(np.uint8) for edge in edges)
    return cell * np.uint8(BANDS) + band


@lru_cache(maxsize=64)
def _cells(exposure: Exposure, quadrupole: bool) -> tuple[tuple[float, ...], Array]:
    """The edges of the bands in sin δ, and the integrals of ω and of ω f over each cell."""
    vectors, weights = exposure.grid()
    sines = np.interp(np.arange(1, BANDS) / BANDS, weights.cumsum(), vectors[2])
    # Half-way between two tenths of a degree, an edge does not meet a list's rounded values.
    dec = (np.floor(np.degrees(np.arcsin(sines)) * 10) + 0.5) / 10
    edges = tuple(np.sin(np.radians(dec)).tolist())
    vectors, weights = exposure.grid(edges)
    cell = _cell(vectors, edges)
    rows = [weights, *(basis(vectors, quadrupole) * weights)]
    return edges, np.array([np.bincount(cell, row, BANDS * SECTORS) for row in rows])
