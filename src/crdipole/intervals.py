"""Confidence sets for the length and the direction of a Gaussian vector, such as a fitted dipole.

Amplitudes follow Neyman's construction with likelihood-ratio ordering (as in Feldman and Cousins
1998). A true amplitude a is accepted when the fit lies within c(a) standard errors of the sphere
|d| = a. The limit c falls from the root of a χ² quantile with three degrees of freedom at a = 0
to one with a single degree where the sphere is flat on the scale of the errors. So the interval
is never empty, and starts at zero exactly when isotropy is accepted.
"""

import math
from functools import cache

import numpy as np

from crdipole.coordinates import Array
from crdipole.probability import chi2_quantile

ONE_SIGMA = math.erf(1 / math.sqrt(2))


def amplitude_interval(vectors: Array, covariances: Array, level: float) -> Array:
    """Rows of lower and upper limits, for vectors (n, k) and covariances (n, k, k); k is 2 or 3."""
    variances, axes = np.linalg.eigh(covariances)
    sigmas = np.sqrt(variances.T)
    pulls = (axes * vectors[:, :, None]).sum(axis=1).T / sigmas
    pulls = np.maximum(abs(pulls), 1e-6)  # so that the path below reaches every amplitude
    # The true direction is not known, so c is taken where the sphere is most curved in units of
    # the errors, which is where it is largest.
    radius_per_amplitude = sigmas[0] / (sigmas[1:] ** 2).mean(axis=0)
    radii, limits = _acceptance(level, len(sigmas))
    ratios = (sigmas / sigmas[-1]) ** 2

    def nearest(log_scale: Array) -> tuple[Array, Array]:
        """The nearest point of some sphere: its amplitude, and whether that is accepted.

        Such points are d_i/(1 + μ σ_i²), and the scale is 1 + μ σ² of the largest error.
        """
        shrink = 1 / (1 - ratios + ratios * np.exp(log_scale))
        amplitude = np.sqrt(((pulls * sigmas * shrink) ** 2).sum(axis=0))
        distance = np.sqrt(((pulls * (1 - shrink)) ** 2).sum(axis=0))
        return amplitude, distance <= np.interp(amplitude * radius_per_amplitude, radii, limits)

    ends = []
    for far in (+24.0, -24.0):
        inside, outside = np.zeros(len(vectors)), np.full(len(vectors), far)
        for _ in range(34):
            middle = (inside + outside) / 2
            accepted = nearest(middle)[1]
            inside, outside = np.where(accepted, [middle, outside], [inside, middle])
        ends.append(nearest(inside)[0])
    ends[0][(pulls**2).sum(axis=0) <= limits[0] ** 2] = 0
    return np.array(ends)


@cache
def _acceptance(level: float, dimensions: int) -> tuple[Array, Array]:
    """c against ρ for equal errors: P(|r − ρ| ≤ c) = level, where r = |ρ + unit Gaussian noise|."""
    radii = np.concatenate([[0], np.geomspace(0.02, 20, 80)])
    offsets = np.linspace(0, 8, 401)
    limits = [math.sqrt(chi2_quantile(level, dimensions))]
    for rho in radii[1:]:
        r = (rho + np.array([offsets, -offsets])).clip(min=0)
        if dimensions == 3:
            density = r * np.exp(-((r - rho) ** 2) / 2) * -np.expm1(-2 * r * rho)
        else:
            density = r * np.exp(-(r * r + rho * rho) / 2) * np.i0(r * rho)
        either_side = density.sum(axis=0)
        held = np.concatenate([[0], np.cumsum(either_side[1:] + either_side[:-1])])
        limits.append(np.interp(level, held / held[-1], offsets))
    return radii, np.array(limits)


def direction_accepted(vectors: Array, covariances: Array, towards: Array, level: float) -> Array:
    """Whether each fit's confidence region holds the direction `towards`. Shapes are (n, k).

    Across a true dipole's direction, the fit scatters as a χ² with k − 1 degrees of freedom.
    Where isotropy is accepted, so is every direction.
    """
    k = vectors.shape[-1]
    inverse = np.linalg.inv(covariances)
    whole, along, scale = (
        np.einsum("...i,...ij,...j->...", left, inverse, right)
        for left, right in [(vectors, vectors), (vectors, towards), (towards, towards)]
    )
    across = whole - along.clip(min=0) ** 2 / scale
    return (whole <= chi2_quantile(level, k)) | (across <= chi2_quantile(level, k - 1))


def direction_boundary(vector: Array, covariance: Array, level: float) -> Array | None:
    """Vectors (k, n) round the edge of that region, or None where it is the whole sky."""
    k = len(vector)
    root = np.linalg.cholesky(covariance)
    centre = np.linalg.solve(root, vector)
    if centre @ centre <= chi2_quantile(level, k):
        return None
    # In units of the errors, the region is a circular cone round the fit.
    sine = math.sqrt(chi2_quantile(level, k - 1) / (centre @ centre))
    across = np.linalg.svd(centre[None])[2][1:].T
    turn = np.linspace(0, 2 * np.pi, 181) if k == 3 else np.array([0, np.pi])
    circle = across @ np.array([np.cos(turn), np.sin(turn)])[: k - 1]
    return root @ (
        math.sqrt(1 - sine**2) * centre[:, None] / np.linalg.norm(centre) + sine * circle
    )
