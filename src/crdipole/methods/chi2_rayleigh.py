"""A χ² fit in declination and a Rayleigh analysis in right ascension (Mollerach and Roulet 2005).

The paper's relations between its sums A…F and the parameters all have one form,

    sum = (its mean over ω̄) + Σ_i (its covariance with f_i over ω̄) · p_i/K₁,

which is solved here as a linear system. For a dipole it is A = c₃ a_x/(c₁ + c₂ a_z).
"""

from functools import lru_cache

import numpy as np

from crdipole.axis_histogram import Histogram, along_axis, along_pole
from crdipole.coordinates import Array, unit_vector
from crdipole.downtime_weights import flattening
from crdipole.errors import FitError, in_range
from crdipole.event_sums import from_linear, isotropic, moments, solve
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.result import AxisFit, Fit, Goodness

BINS = 10


def fit(
    events: Events,
    exposure: Exposure,
    *,
    quadrupole: bool = False,
    bins: int | None = None,
    axis: tuple[float, float] | None = None,
) -> Fit:
    """`bins` is n_γ: 10, or 20 with a quadrupole.

    For a dipole alone, a second χ² fit gives the amplitude along the reconstructed direction,
    or along `axis`, which is (ra, dec) in degrees.
    """
    bins = BINS * (2 if quadrupole else 1) if bins is None else int(in_range("bins", bins, 3, 200))
    weights = flattening(exposure, len(events))
    histogram = along_pole(events, exposure, weights, bins, quadrupole)
    polar, polar_covariance, _ = histogram.minimum()
    sums = moments(events, lambda part: _terms(part.vectors, quadrupole), weights)
    mean, scatter, response = _expected(exposure.averaged, quadrupole)

    # The first terms are those that the χ² has fitted. Their unbinned sums give the χ² fit's
    # correlation with the harmonics; its result and its errors are its own.
    k = len(polar)
    excess = sums.mean - mean
    covariance = sums.covariance.copy()
    to_sums = scatter[:k, :k]
    excess[:k] = to_sums @ polar
    covariance[:k, :k] = to_sums @ polar_covariance @ to_sums
    p, covariance = from_linear(
        response @ excess,
        response @ covariance @ response.T,
        isotropic(exposure.averaged, quadrupole)[0],
    )

    along = goodness = None
    if not quadrupole and p.any():
        direction = p / np.sqrt(p @ p) if axis is None else _direction(axis)
        along = amplitude_along(along_axis(events, exposure, weights, bins, direction))
    if along and along.bins > 2:
        # The normalisation is fitted as well as the amplitude, hence n′ − 2.
        goodness = Goodness(along.chi2, along.bins - 2)
    return Fit(p, covariance, sums.p_value(mean, scatter), goodness=goodness, axis_fit=along)


def amplitude_along(histogram: Histogram) -> AxisFit | None:
    """a_m and Δa, or None if the χ² has no minimum at a positive flux."""
    try:
        b, covariance, chi2 = histogram.minimum()
    except FitError:
        return None
    remainder = 1 - float(b[0] * histogram.mean[0])
    if remainder <= 0:
        return None
    error = float(covariance[0, 0]) ** 0.5 / remainder**2
    return AxisFit(float(b[0]) / remainder, error, chi2, len(histogram.counts))


def _terms(vectors: Array, quadrupole: bool) -> Array:
    """What is averaged: the χ² fit's functions of δ, then those of A, B and C…F, less their 2."""
    x, y, z = vectors
    cos_dec = np.sqrt(x * x + y * y)
    cos_dec += 1e-30  # an event at the very pole has no right ascension
    cos, sin = x / cos_dec, y / cos_dec
    if not quadrupole:
        return np.array([z, cos, sin], dtype=float)
    return np.array([z, (3 * z * z - 1) / 4, cos, sin, cos * sin, sin * sin, x, y], dtype=float)


@lru_cache(maxsize=64)
def _expected(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array, Array]:
    """The terms' mean and covariance over ω̄, and the matrix that turns their excess into p/K₁."""
    vectors, weights = exposure.grid()
    terms = _terms(vectors, quadrupole)
    mean = terms @ weights
    centred = (terms - mean[:, None]) * weights
    slopes = centred @ basis(vectors, quadrupole).T
    # With a quadrupole, this happens where the paper's K₂ vanishes.
    if np.linalg.cond(slopes) > 1e4 and quadrupole:
        raise FitError(
            "At this site the paper's Rayleigh sums cannot tell a_x and a_y from Q_xz and Q_yz. "
            "Use the method likelihood."
        )
    return mean, centred @ terms.T, solve(slopes, np.eye(len(slopes)))


def _direction(axis: tuple[float, float]) -> Array:
    ra, dec = axis
    return unit_vector(in_range("The axis' ra", ra, -360, 360), in_range("Its dec", dec, -90, 90))
