"""The goodness of fit: counts in a few cells, against a method's own isotropic expectation.

It is the least χ² that any flux of the fitted kind reaches, summed over the observatories. Cells
that expect under five events are left out; if too few remain there is no test.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from crdipole.checks.local_cells import Cells, in_local_cells
from crdipole.data.observation import Seen
from crdipole.detector.exposure import Exposure
from crdipole.detector.map_layout import Pixels
from crdipole.detector.pixels import nodes_of, ring_edges
from crdipole.fitting.estimate import Estimates, Goodness
from crdipole.fitting.expectation import Expectation, FromDeclinations, FromExposure
from crdipole.fitting.sums import count_in, gram, identity
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import blind_terms

BANDS, SECTORS = 4, 8


def goodness_of(found: Estimates, expectations: Sequence[Expectation]) -> Goodness:
    """For each sky: the method's own goodness of fit if it has one, and otherwise that in cells."""
    own = found.goodness
    if own and (has_own := np.logical_and(own.chi2 >= 0, own.dof > 0)).all():
        return own
    chi2: Any = 0
    dof: Any = 0
    for expected in expectations:
        if isinstance(expected, FromExposure):
            cells = _against_exposure(expected.seen, len(found.names) > 3)
        elif isinstance(expected, FromDeclinations):
            cells = _against_declinations(expected, len(found.names) > 3)
        else:
            cells = in_local_cells(expected, found.parameters)
        own_chi2, own_dof = _least_chi2(cells)
        chi2, dof = chi2 + own_chi2, dof + own_dof
    if own:
        chi2, dof = np.where(has_own, own.chi2, chi2), np.where(has_own, own.dof, dof)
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
    weight, residual = used / (spread * fitted + floor + 1e-300), counts - expected
    normal = gram(slopes * weight[..., None, :], slopes)
    # The small diagonal takes up slopes that are not independent, and the trace counts the rest.
    steady = normal + (1e-9 * normal + 1e-30) * identity(slopes.shape[-2])
    sums = np.matvec(slopes, residual * weight)
    solved = np.linalg.solve(steady, np.concatenate([sums[..., None], normal], axis=-1))
    chi2 = np.vecdot((residual - np.vecmat(solved[..., 0], slopes)) ** 2, weight)
    filled = used.sum(axis=-1)
    dof = filled - solved.trace(1, -2, -1).round().astype(int)
    tested = (filled >= counts.shape[-1] / 2) & (dof > 0)
    return chi2 * tested, dof * tested


def _against_exposure(seen: Seen, quadrupole: bool) -> Cells:
    counts, squares = seen.once(_in_sky_cells)
    response, first_fit = _response(seen.exposure, seen.pixels, quadrupole)
    # The variances are those of a first fit, which is made with isotropic ones.
    isotropic = counts.sum(axis=1, keepdims=True) * response[0]
    fitted = np.matvec(first_fit, counts.astype(float))
    return Cells(counts, squares, isotropic, response, np.maximum(fitted, isotropic / 20))


def _against_declinations(expected: FromDeclinations, quadrupole: bool) -> Cells:
    seen, groups = expected.seen, expected.groups(quadrupole)
    counts, squares = seen.once(_in_sky_cells)
    by_ring = _response_of_rings(seen.exposure, seen.pixels, quadrupole)
    isotropic, *terms = np.tensordot(groups.events / seen.weight_scale, by_ring, 1).swapaxes(0, 1)
    bands = [isotropic * (np.arange(BANDS * SECTORS) % BANDS == band) for band in range(BANDS)]
    return Cells(counts, squares, isotropic, np.stack([*terms, *bands], axis=1), isotropic)


def _in_sky_cells(seen: Seen) -> tuple[Array, Array | None]:
    """Σw and Σw² in four bands of declination with equal exposure, by eight sectors of 3 h."""

    def sums(points: Any) -> list[Array]:
        cell = _cell(points.vectors, _edges(seen.exposure))
        weights = [points.weight, points.squares] if seen.weights else [points.weight]
        return [count_in(cell, BANDS * SECTORS, w) for w in weights]

    # Rounding to 0.1° changes a cell by 0.2% at most, which adds under 0.3 to a short list's χ².
    spread = seen.unrounded(above=0.1 if seen.events <= 50_000 else 0)
    counts, *squares = spread.points.sum(sums)
    return counts, squares[0] if squares else None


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


@lru_cache(maxsize=64)
def _response(exposure: Exposure, pixels: Pixels | None, quadrupole: bool) -> tuple[Array, Array]:
    """The integrals of ω and ω f over each cell, and the matrix of their fit to counts."""
    nodes = nodes_of(exposure, pixels, () if pixels else _edges(exposure))
    rows = np.vstack([nodes.shares, nodes.terms[: 8 if quadrupole else 3] * nodes.shares])
    response = count_in(_cell(nodes.vectors, _edges(exposure)), BANDS * SECTORS, rows)
    whiten = (response[0] + 1e-12) ** -0.5
    return response, response.T @ np.linalg.pinv((response * whiten).T) * whiten


@lru_cache(maxsize=8)
def _response_of_rings(exposure: Exposure, pixels: Pixels | None, quadrupole: bool) -> Array:
    """The same integrals for each ring of declination, as shares of its own exposure."""
    edges, cells = ring_edges(pixels), BANDS * SECTORS
    nodes = nodes_of(exposure, pixels, () if pixels else (*edges, *_edges(exposure)))
    terms = blind_terms(nodes.terms[: 8 if quadrupole else 3])
    index = np.searchsorted(edges, nodes.vectors[2]) * cells + _cell(
        nodes.vectors, _edges(exposure)
    )
    rows = np.vstack([nodes.shares, terms * nodes.shares])
    sums = count_in(index, (len(edges) + 1) * cells, rows).reshape(len(rows), -1, cells)
    return (sums / (sums[0].sum(axis=1, keepdims=True) + 1e-300)).swapaxes(0, 1)
