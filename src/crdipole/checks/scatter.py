"""Whether the pixels of maps scatter about the fit as Poisson counts do."""

import math
from collections.abc import Iterator

import numpy as np

from crdipole.data.observation import LocalMaps
from crdipole.detector.pixels import nodes_of
from crdipole.fitting.expectation import Expectation, FromDeclinations
from crdipole.fitting.result import Fit
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import as_eight

# The counts, their expectation, the variance of a unit of weight, and the normalisations fitted.
_Model = tuple[Array, Array, Array, float]


def beyond_poisson(fit: Fit, expected: Expectation) -> Iterator[str]:
    """A warning if they scatter by clearly more."""
    seen, flux = expected.seen, as_eight(fit.parameters)
    if isinstance(seen, LocalMaps):
        observed, model, spread, free = _of_local_maps(seen, flux, expected.zenith_rings)
    else:
        observed, model, spread, free = _of_sky_map(expected, flux)
    means = model / spread
    used = means > 1
    if (cells := np.count_nonzero(used)) < 50:
        return
    chi2 = float(((observed - model)[used] ** 2 / (model * spread)[used]).sum())
    dof = cells * (1 - free / used.size) - len(fit.parameters)
    if chi2 > 1.05 * dof and chi2 - dof > 5 * math.sqrt(2 * dof + (1 / means[used]).sum()):
        yield (
            f"The counts scatter more than Poisson counts do: χ² is {chi2 / dof:.2f} per degree "
            f"of freedom. If that scatter is random, the errors are too small by a factor of "
            f"{math.sqrt(chi2 / dof):.2f}. Smaller structure in the sky or a wrong exposure has "
            "the same effect."
        )


def _of_local_maps(seen: LocalMaps, flux: Array, zenith_rings: bool) -> _Model:
    observed, squares = seen.sums.coarse
    starts = seen.sums.rings if zenith_rings else np.zeros(1, int)
    sizes = np.diff(starts, append=observed.shape[1])

    def in_rings(values: Array) -> Array:
        return np.add.reduceat(values, starts, axis=1).repeat(sizes, axis=1)

    model = np.array([np.maximum(1 + flux @ hour.mean_terms, 0.05) for hour in seen.sums.hours()])
    model *= (totals := in_rings(observed))
    for _ in range(2):
        model *= observed.sum(axis=0) / model.sum(axis=0)
        model *= totals / (in_rings(model) + 1e-300)
    free = observed.shape[1] + (len(observed) - 1) * len(starts)
    return observed, model, squares.sum(axis=0) / observed.sum(axis=0), free


def _of_sky_map(expected: Expectation, flux: Array) -> _Model:
    seen = expected.seen
    nodes = nodes_of(seen.exposure, seen.pixels)
    observed, squares = seen.data.values[nodes.pixels], seen.data.squares
    model, free = nodes.shares * (1 + flux @ nodes.terms), 1
    if isinstance(expected, FromDeclinations):
        ring = expected.ring_of(nodes.vectors)
        model *= np.bincount(ring, observed)[ring] / np.bincount(ring, model)[ring]
        free = len(np.unique(ring))
    model *= observed.sum() / model.sum()
    if squares is None:
        return observed, model, np.ones(1), free
    spread = (squares[nodes.pixels] + squares.mean()) / (observed + seen.data.values.mean())
    return observed, model, spread, free
