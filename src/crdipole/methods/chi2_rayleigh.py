"""A χ² fit in declination and a Rayleigh analysis in right ascension (Mollerach and Roulet 2005).

The equations' numbers are the paper's. Where the exposure depends on right ascension, each event
has the weight ω̄/ω, and ω̄(δ) takes the place of ω(δ) (eqs. 14 to 23).
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from crdipole.data.events import Events
from crdipole.data.rounding import unrounded
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError, in_range
from crdipole.fitting.axis_histogram import Histogram, along_axis, along_pole
from crdipole.fitting.downtime_weights import flattening
from crdipole.fitting.result import AxisFit, Fit, Goodness
from crdipole.fitting.sums import (
    Moments,
    from_linear,
    isotropic,
    mean_and_covariance,
    moments,
    solve,
)
from crdipole.sky.coordinates import Array, unit_vector
from crdipole.sky.flux import basis

TAKES_STACKS = True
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
    weights, steady = flattening(exposure, len(events)), exposure.averaged
    binned = unrounded(events, above=0.1)

    # Eq. 7 along the pole, or eq. 26 with a quadrupole, gives a_z and Q_zz over K₁.
    polar, polar_covariance, _ = along_pole(binned, exposure, weights, bins, quadrupole).minimum()
    if math.isnan(polar.sum()):
        raise FitError(
            "The events fill too few bins for a χ² fit, or it has no minimum at a positive flux. "
            "Use the method likelihood, or more bins if the field of view is narrow."
        )
    sums = moments(events, lambda part: _terms(part.vectors, quadrupole), weights)
    mean, scatter, scale = _isotropic_terms(steady, quadrupole)
    measured, covariance = _with_chi2_fit(sums, mean, scale, polar, polar_covariance)

    # Both sets of equations give p/K₁, where K₁ = (c₁ + c₂ a_z)/c₁ for a dipole.
    equations = _equations_29(steady) if quadrupole else _equation_10(steady)
    p, covariance = from_linear(
        np.matvec(equations, measured),
        equations @ covariance @ equations.T,
        isotropic(steady, quadrupole)[0],
    )
    if quadrupole:
        return Fit(p, covariance, sums.p_value(mean, scatter))

    direction = p if axis is None else 0 * p + _direction(axis)
    direction = direction / (np.sqrt(np.vecdot(direction, direction))[..., None] + 1e-300)
    along = amplitude_along(along_axis(binned, exposure, weights, bins, direction))
    # The normalisation is fitted as well as the amplitude, hence n′ − 2.
    goodness = Goodness(along.chi2, along.bins - 2)
    return Fit(p, covariance, sums.p_value(mean, scatter), goodness=goodness, axis_fit=along)


def amplitude_along(histogram: Histogram) -> AxisFit:
    """a_m and Δa from eq. 7. They are NaN if the χ² has no minimum at a positive flux."""
    b, covariance, chi2 = histogram.minimum()
    remainder = 1 - (b * histogram.mean)[..., 0]
    remainder = np.where(remainder > 0, remainder, np.nan)
    numbers: Any = (
        b[..., 0] / remainder,
        covariance[..., 0, 0] ** 0.5 / remainder**2,
        chi2 + 0 * remainder,
        histogram.bins,
    )
    return AxisFit(*numbers)


def _terms(vectors: Array, quadrupole: bool) -> Array:
    """The χ² fit's functions of δ, and then the terms whose means are A/2, B/2 and C/2 … F/2."""
    x, y, z = vectors
    cos_dec = np.sqrt(x * x + y * y)
    cos_dec += 1e-30  # an event at the very pole has no right ascension
    cos_ra, sin_ra = x / cos_dec, y / cos_dec
    if not quadrupole:
        return np.array([z, cos_ra, sin_ra], dtype=float)  # A and B, eq. 8
    harmonics = [cos_ra, sin_ra, cos_ra * sin_ra, sin_ra * sin_ra, x, y]  # A to F, eq. 27
    return np.array([z, (3 * z * z - 1) / 4, *harmonics], dtype=float)


def _with_chi2_fit(
    sums: Moments, mean: Array, scale: Array, polar: Array, polar_covariance: Array
) -> tuple[Array, Array]:
    """The χ² fit's results followed by the excesses of A, B, …, and the covariance of them all.

    The unbinned sums over δ serve only to give the χ² fit's correlation with the harmonics.
    """
    k = polar.shape[-1]
    measured, covariance = np.matvec(scale, sums.mean - mean), scale @ sums.covariance @ scale.T
    measured[..., :k], covariance[..., :k, :k] = polar, polar_covariance
    return measured, covariance


@lru_cache(maxsize=64)
def _equation_10(exposure: Exposure) -> Array:
    """The matrix that turns (a_z/K₁, A, B) into (a_x, a_y, a_z)/K₁.

    Eqs. 9 and 10 say that A = c₃ a_x/(c₁ + c₂ a_z), and the same for B and a_y. c₂ enters through
    K₁, as ⟨sin δ⟩ = c₂/c₁.
    """
    sin_dec, widths = exposure.rings()
    cos_dec = np.sqrt(1 - sin_dec**2)
    omega = exposure.at(np.array([cos_dec, 0 * cos_dec, sin_dec]))
    c1, c3 = omega @ widths, (omega * cos_dec) @ widths  # eq. 11, where d sin δ = cos δ dδ
    return np.array([[0, c1 / c3, 0], [0, 0, c1 / c3], [1, 0, 0]])


@lru_cache(maxsize=64)
def _equations_29(exposure: Exposure) -> Array:
    """The matrix that turns a_z/K₁, Q_zz/K₁ and the excesses of A … F into p/K₁ (eqs. 28 to 30).

    Each of eqs. 28 has one form: a sum's excess is Σ_i (its covariance with f_i over ω) p_i/K₁.
    """
    vectors, shares = exposure.grid()
    rows = np.vstack([_terms(vectors, True), basis(vectors)])
    covariance = mean_and_covariance(rows, shares)[1]
    slopes = covariance[:8, 8:]
    if np.linalg.cond(slopes) > 1e4:  # where K₂ vanishes
        raise FitError(
            "At this site the paper's Rayleigh sums cannot tell a_x and a_y from Q_xz and Q_yz. "
            "Use the method likelihood."
        )
    to_terms = np.eye(8) / 2
    to_terms[:2, :2] = covariance[:2, :2]
    return solve(slopes, to_terms)


@lru_cache(maxsize=64)
def _isotropic_terms(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array, Array]:
    """The terms' mean and covariance for one event of an isotropic sky.

    The third matrix turns the excess of their means into a_z/K₁, perhaps Q_zz/K₁, and A, B, ….
    """
    vectors, shares = exposure.grid()
    mean, scatter = mean_and_covariance(_terms(vectors, quadrupole), shares)
    scale, k = 2 * np.eye(len(mean)), 1 + quadrupole
    scale[:k, :k] = np.linalg.inv(scatter[:k, :k])
    return mean, scatter, scale


def _direction(axis: tuple[float, float]) -> Array:
    ra, dec = axis
    return unit_vector(in_range("The axis' ra", ra, -360, 360), in_range("Its dec", dec, -90, 90))
