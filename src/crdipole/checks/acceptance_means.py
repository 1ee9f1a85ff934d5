"""The means that the checks of the acceptance compare: those of the events, and of isotropy."""

from functools import cache, lru_cache

import numpy as np

from crdipole.data.events import Events
from crdipole.data.observation import Seen
from crdipole.data.points import Points
from crdipole.detector.exposure import Exposure
from crdipole.detector.local_sky import local_sky, nodes, on_nodes
from crdipole.fitting.expectation import legendre_rows, overhead
from crdipole.fitting.sums import count_in, gram
from crdipole.sky.coordinates import Array
from crdipole.sky.flux import basis

ZENITHS = np.arange(1801) / 10
COSINES = np.cos(np.radians(ZENITHS))


def _rows(points: Points, quadrupole: bool, timed: bool) -> Array:
    """1, r and P_l(cos θ); then, if `timed`, two harmonics of azimuth and l of sidereal time.

    r is f less its isotropic mean at the zenith angle θ, and so the score of `likelihood_zenith`.
    """
    legendre, r = (
        legendre_rows(points.theta.cos, quadrupole),
        basis(points.rough_vectors, quadrupole),
    )
    means = overhead(points.exposure, quadrupole).astype(r.dtype)
    rows = [np.ones_like(r[0]), *(r - np.einsum("il,l...->i...", means, legendre)), *legendre]
    for (cos, sin), second in [(points.phi, True), (points.t, quadrupole)] if timed else []:
        rows += [cos, sin, *([cos * cos - sin * sin, 2 * sin * cos] if second else [])]
    return np.array(rows).swapaxes(0, 1)


def event_means(seen: Seen, quadrupole: bool) -> tuple[Array, Array, Array]:
    """Σw x/Σw and Σw² x xᵀ/(Σw)² of the rows x, and the share of the weight at each zenith."""
    timed, scale = seen.has_local_angles, seen.weight_scale

    def sums(points: Points) -> list[Array]:
        rows = _rows(points, quadrupole, timed)
        w = None if points.weight is None else points.weight * scale
        if w is not None:
            rows *= w.astype(np.float32)
        zeniths = count_in((points.zenith * 10 + 0.5).astype(np.intp), len(ZENITHS), w)
        return [np.matvec(rows, np.ones_like(rows[0, 0])).astype(float), gram(rows), zeniths]

    (first,), (second,), (zeniths,) = seen.points.sum(sums)
    return first / first[0], second / first[0] ** 2, zeniths / first[0]


def isotropic_means(
    exposure: Exposure, quadrupole: bool, zeniths: Array, size: int
) -> tuple[Array, Array]:
    """The mean and covariance of the first rows, for these weights of the zenith nodes."""
    products = _products(exposure, quadrupole)[:size, :size] @ zeniths
    mean = products[0] / products[0, 0]
    return mean, products - products[0] * mean[:, None]


@lru_cache(maxsize=64)
def _products(exposure: Exposure, quadrupole: bool) -> Array:
    """The isotropic mean of the product of each two rows, at each zenith node."""
    sky = local_sky(exposure, nodes())
    angles = {"zenith": sky.zenith, "azimuth": sky.azimuth, "sidereal_time": sky.time}
    points = Points(Events._made_of(vectors=sky.vectors, **angles), exposure, float)
    rows = _rows(points, quadrupole, timed=True)
    return np.einsum("ziat,zjat,at->ijz", rows, rows, sky.weights)


@lru_cache(maxsize=64)
def geometric_acceptance(exposure: Exposure) -> Array:
    """Weights on the nodes that stand for dN/dθ ∝ sin θ cos θ."""
    u, weights = np.polynomial.legendre.leggauss(16)
    zenith = np.interp(u, [-1, 1], [exposure.min_zenith, exposure.max_zenith])
    weights = weights * np.sin(np.radians(2 * zenith))
    return on_nodes(zenith) @ weights / weights.sum()


@cache
def zeniths_on_nodes() -> Array:
    """The matrix that turns weights of `ZENITHS` into weights of the nodes."""
    return on_nodes(ZENITHS)
