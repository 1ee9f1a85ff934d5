"""Confidence sets for the length and the direction of a Gaussian vector, such as a fitted dipole.

Amplitudes follow Neyman's construction with likelihood-ratio ordering (as in Feldman and Cousins
1998). A true amplitude a is accepted when the fit lies within c(a) standard errors of the sphere
|d| = a. The limit c falls from the root of a χ² quantile with three degrees of freedom at a = 0
to one with a single degree where the sphere is flat on the scale of the errors. So the interval
is never empty, and starts at zero exactly when isotropy is accepted.

Vectors have k = 2 or 3 components and covariances k × k, after any leading axis of skies.
"""

import math
from collections.abc import Callable
from functools import cache
from statistics import NormalDist

import numpy as np

from crdipole.fitting.probability import chi2_quantile
from crdipole.fitting.sums import outer
from crdipole.sky.coordinates import Array

ONE_SIGMA = math.erf(1 / math.sqrt(2))

# For a step along a path of spheres: the amplitude, and by how much it fails to be accepted.
Path = Callable[[Array], tuple[Array, Array]]


def amplitude_interval(
    vectors: Array, covariances: Array, level: float, one_sided: bool = False
) -> Array:
    """Rows of lower and upper limits on the length. A `one_sided` limit starts at zero."""
    variances, axes = np.linalg.eigh(covariances)
    y, zeros = _rows(np.vecmat(vectors, axes)), np.zeros(vectors.shape[:-1])
    variances = _rows(variances)
    low = zeros if one_sided else _lower_limit(y, variances, zeros + 1, 0 * y, zeros, level)
    return np.array([low, _upper_limit(y, variances, level, one_sided)])


def ratio_interval(
    b: Array, covariances: Array, mean: Array, k: int, level: float, one_sided: bool = False
) -> Array:
    """The same for the first k components of p = b/s, where b is Gaussian and s = 1 − b·mean.

    This is Fieller's construction: each trial value of p is tested where the estimate is Gaussian.
    An upper limit is infinite where s may be zero.
    """
    s, shift = 1 - np.vecdot(b, mean), np.matvec(covariances, mean)
    y, c_yy, c_ys = b[..., :k], covariances[..., :k, :k], -shift[..., :k]
    c_ss = np.vecdot(mean, shift)
    variances, axes = np.linalg.eigh(c_yy)
    along, variances = _rows(np.vecmat(y, axes)), _rows(variances)
    low = np.zeros(s.shape)
    if not one_sided:
        slope = -_rows(np.vecmat(c_ys, axes)) / variances
        rest = np.maximum(c_ss - (variances * slope**2).sum(axis=0), 0)
        low = _lower_limit(along, variances, s, slope, rest, level)

    # The values of p within c standard errors form an ellipsoid, whose centre and shape take the
    # place of the fit and its covariance. They depend so little on c that a guess at it serves.
    reach = np.sqrt(np.vecdot(y, y)) + math.sqrt(chi2_quantile(level, 1)) * np.sqrt(variances[-1])
    c2 = _limit(variances, level, one_sided)(reach) ** 2
    g = s * s - c2 * c_ss
    bounded = (s > 0) & (g > 1e-4)
    g, s, c2, c_ss = (each[..., None] for each in (np.where(bounded, g, 1), s, c2, c_ss))
    centre = (s * y - c2 * c_ys) / g
    extra = outer(c_ss * y - s * c_ys, y) + outer(c2 * c_ys - s * y, c_ys)
    shape = (c_yy + bounded[..., None, None] * extra / g[..., None]) / g[..., None]
    variances, axes = np.linalg.eigh(shape)
    high = _upper_limit(_rows(np.vecmat(centre, axes)), _rows(variances), level, one_sided)
    return np.array([low, np.where(bounded, high, np.inf)])


def _rows(by_fit: Array) -> Array:
    return np.ascontiguousarray(by_fit.T)


def _lower_limit(
    y: Array, variances: Array, s: Array, slope: Array, rest: Array, level: float
) -> Array:
    """The least accepted |y|/s. The rows of y are independent, with these variances.

    s falls by `slope` for each unit that y rises, and has the variance `rest` beside that.
    """
    limit, size = _limit(variances, level), np.sqrt(variances)
    y = np.where(abs(y) < 1e-6 * size, 1e-6 * size, y)

    def nearest(step: Array) -> tuple[Array, Array]:
        """The nearest point of the cone |y| = a s, with the Lagrange multipliers μ and ν = μa²s."""
        mu = step / variances[-1]
        shrink = 1 / (1 + mu * variances)
        point, lever = y * shrink, variances * shrink * slope
        divisor = s + (slope * (y - point)).sum(axis=0)
        square = (lever * shrink * slope).sum(axis=0) + rest
        linear = divisor + 2 * mu * (point * lever).sum(axis=0)
        constant = mu * (point * point).sum(axis=0)
        nu = 2 * constant / (linear + np.sqrt(linear * linear + 4 * square * constant) + 1e-300)
        point -= nu * lever
        divisor += nu * ((slope * lever).sum(axis=0) + rest)
        length = np.sqrt((point * point).sum(axis=0))
        distance = np.sqrt(((point - y) ** 2 / variances).sum(axis=0) + nu * nu * rest)
        return length / divisor, distance - limit(length)

    with np.errstate(all="ignore"):  # where s < 0, the path starts at infinity
        low = _last_accepted(nearest, s.shape)
    isotropic = (y * y / variances).sum(axis=0) <= chi2_quantile(level, len(y))
    return np.where(isotropic, 0, np.where(low > 0, low, np.inf))


def _upper_limit(y: Array, variances: Array, level: float, one_sided: bool) -> Array:
    """The greatest accepted |y|. The rows of y are independent, with these variances."""
    size = np.sqrt(variances)
    pulls = np.maximum(abs(y) / size, 1e-6)  # so that the path below reaches every amplitude
    if one_sided:
        # A fit very near zero would exclude every amplitude. It gets the limit of the median
        # isotropic sky.
        pulls *= np.sqrt(np.maximum(chi2_quantile(0.5, len(y)) / (pulls**2).sum(axis=0), 1))
    limit, ratios = _limit(variances, level, one_sided), variances / variances[-1]

    def nearest(step: Array) -> tuple[Array, Array]:
        """The nearest point of a larger sphere is y_i/(1 − μ σ_i²), for some multiplier μ."""
        moved = pulls * ratios * step / (1 + step * (1 - ratios))
        length = np.sqrt((((pulls + moved) * size) ** 2).sum(axis=0))
        return length, np.sqrt((moved * moved).sum(axis=0)) - limit(length)

    return _last_accepted(nearest, y.shape[1:])


def _last_accepted(nearest: Path, shape: tuple[int, ...]) -> Array:
    """The amplitude at which a path leaves the accepted range: by halving, then interpolating."""
    start, width = np.full(shape, -20.0), 44.0
    for _ in range(15):
        width /= 2
        start += width * (nearest(np.exp(start + width))[1] <= 0)
    (inner, below), (outer, above) = nearest(np.exp(start)), nearest(np.exp(start + width))
    return inner + (outer - inner) * (below / np.minimum(below - above, -1e-300)).clip(0, 1)


def _limit(variances: Array, level: float, one_sided: bool = False) -> Callable[[Array], Array]:
    """c against the amplitude. The true direction is not known, so it is the largest on the sphere.

    That is where the sphere is most curved in units of the errors, or for a one-sided limit where
    it is flattest.
    """
    radial, across = (-1, slice(0, -1)) if one_sided else (0, slice(1, None))
    radius_per_amplitude = np.sqrt(variances[radial]) / variances[across].mean(axis=0)
    radii, limits = _equal_errors(level, len(variances), one_sided)
    return lambda amplitude: np.interp(amplitude * radius_per_amplitude, radii, limits)


@cache
def _equal_errors(level: float, dimensions: int, one_sided: bool) -> tuple[Array, Array]:
    """c against ρ, for r = |ρ + unit Gaussian noise|. P(|r − ρ| ≤ c) or P(r ≥ ρ − c) = level."""
    radii, offsets, densities = _lengths(dimensions)
    if not one_sided:
        either_side = densities[:, 400:] + densities[:, 400::-1]
        limits = _quantiles(either_side, offsets[400:], level)
        return np.append(0, radii), np.append(math.sqrt(chi2_quantile(level, dimensions)), limits)
    far = np.geomspace(25, 1e4, 30)
    flat = NormalDist().inv_cdf(level) - (dimensions - 1) / (2 * far)
    return np.append(radii, far), np.append(-_quantiles(densities, offsets, 1 - level), flat)


@cache
def _lengths(dimensions: int) -> tuple[Array, Array, Array]:
    """Values of ρ and of r − ρ, and the density of r: Rice's, or its kin in three dimensions."""
    radii, offsets = np.geomspace(0.02, 20, 80), np.linspace(-8, 8, 801)
    rho = radii[:, None]
    r = (rho + offsets).clip(min=0)
    if dimensions == 3:
        return radii, offsets, r * np.exp(-((r - rho) ** 2) / 2) * -np.expm1(-2 * r * rho)
    return radii, offsets, r * np.exp(-(r * r + rho * rho) / 2) * np.i0(r * rho)


def _quantiles(densities: Array, points: Array, level: float) -> Array:
    held = np.pad((densities[:, 1:] + densities[:, :-1]).cumsum(axis=1), [(0, 0), (1, 0)])
    return np.array([np.interp(level, row / row[-1], points) for row in held])


def direction_accepted(
    vectors: Array, covariances: Array, towards: Array, level: float, widening: Array | float = 1
) -> Array:
    """Whether each fit's confidence region holds the direction `towards`.

    Across a true dipole's direction, the fit scatters as a χ² with k − 1 degrees of freedom,
    times `widening`. Where isotropy is accepted, so is every direction.
    """
    k = vectors.shape[-1]
    inverse = np.linalg.inv(covariances)
    whole, along, scale = (
        np.vecdot(left, np.matvec(inverse, right))
        for left, right in [(vectors, vectors), (vectors, towards), (towards, towards)]
    )
    across = whole - along.clip(min=0) ** 2 / scale
    return (whole <= chi2_quantile(level, k)) | (
        (across <= widening * chi2_quantile(level, k - 1)) & (along > 0)
    )


def direction_boundary(
    vector: Array, covariance: Array, level: float, angles: int | None = None, widening: float = 1
) -> Array | None:
    """Vectors (k, n) round the edge of one fit's region, or None where it is the whole sky.

    With `angles` = 1 it is the smaller region whose extent is the interval of a single angle.
    """
    k = len(vector)
    root = np.linalg.cholesky(covariance)
    centre = np.linalg.solve(root, vector)
    if centre @ centre <= chi2_quantile(level, k):
        return None
    # In units of the errors, the region is a circular cone round the fit.
    sine = math.sqrt(
        min(widening * chi2_quantile(level, angles or k - 1) / float(centre @ centre), 1)
    )
    across = np.linalg.svd(centre[None])[2][1:].T
    turn = np.linspace(0, 2 * np.pi, 181) if k == 3 else np.array([0, np.pi])
    circle = across @ np.array([np.cos(turn), np.sin(turn)])[: k - 1]
    return root @ (
        math.sqrt(1 - sine**2) * centre[:, None] / np.linalg.norm(centre) + sine * circle
    )
