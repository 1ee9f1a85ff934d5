"""The means that `acceptance_checks` compares: over the events, and over an isotropic sky."""

import math
from functools import cache, lru_cache

import numpy as np

from crdipole.data.events import Events, chunks
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import mean_while_live
from crdipole.sky.coordinates import Array, to_equatorial, unit_vector
from crdipole.sky.flux import basis

# A product of two rows holds harmonics up to the fourth of each angle, so a sum over nine equally
# spaced values of the angle is an exact integral.
_NODES = np.arange(9) * 40.0
ZENITHS = np.arange(1801) / 10


def legendre_rows(cosine: Array, orders: int) -> Array:
    """P₁ of the cosine, and P₂ if there are two orders."""
    return np.array([cosine, 1.5 * cosine * cosine - 0.5] if orders > 1 else [cosine])


def _rows(overhead: Array, vectors: Array, zenith: Array, *angles: Array) -> Array:
    """1, r and P_l(cos θ); then two harmonics of the azimuth and l of the sidereal time.

    r is f less its isotropic mean at the zenith angle θ, and so the score of `likelihood_zenith`.
    """
    orders = overhead.shape[1]
    legendre = legendre_rows(np.cos(zenith * (math.pi / 180)), orders)
    r = basis(vectors, orders > 1) - np.dot(overhead.astype(vectors.dtype), legendre)
    rows = [np.ones_like(zenith), *r, *legendre]
    for angle, harmonics in zip(angles, (2, orders), strict=False):
        radians = angle * (math.pi / 180)
        cos, sin = np.cos(radians), np.sin(radians)
        rows += [cos, sin, *([cos * cos - sin * sin, 2 * sin * cos] if harmonics > 1 else [])]
    return np.array(rows)


def event_means(events: Events, exposure: Exposure, overhead: Array) -> tuple[Array, Array, Array]:
    """Σw x/Σw and Σw² x xᵀ/(Σw)² of the rows x, and the share of the weight at each zenith."""
    timed = has_local_angles(events, exposure)
    names = ("zenith", "azimuth", "sidereal_time") if timed else ("zenith",)
    scale = 1 if events.weight is None else events.weight.max()
    sums, scatter, zeniths = np.zeros(()), np.zeros(()), np.zeros(len(ZENITHS))
    for part in chunks(events):
        part = with_local_angles(part, exposure, *names)
        columns = [getattr(part, name).astype(np.float32) for name in ("vectors", *names)]
        rows = _rows(overhead, *columns)
        if part.weight is not None:
            rows *= (part.weight / scale).astype(np.float32)
        sums, scatter = sums + rows.sum(axis=1), scatter + np.vecdot(rows[:, None], rows)
        if timed:
            zeniths += np.bincount((columns[1] * 10 + 0.5).astype(int), rows[0], len(zeniths))
    return sums / sums[0], scatter / sums[0] ** 2, zeniths / sums[0]


def isotropic_means(
    exposure: Exposure, quadrupole: bool, zeniths: Array, size: int
) -> tuple[Array, Array]:
    """The mean and covariance of the first rows, for these weights of the zenith nodes."""
    products = site_means(exposure, quadrupole)[1][:size, :size] @ zeniths
    mean = products[0] / products[0, 0]
    return mean, products - products[0, 0] * np.outer(mean, mean)


@lru_cache(maxsize=64)
def site_means(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array]:
    """f's isotropic mean at a zenith angle is `overhead` @ P_l; and the rows' products at nodes."""
    latitude = exposure.latitude
    assert latitude is not None
    live = mean_while_live(_on_nodes, exposure.uptime)
    at_zenith = basis(unit_vector(_NODES, latitude), quadrupole) @ live
    order = np.array([0, 0, 0, 1, 1, 1, 1, 1])[: len(at_zenith)]
    overhead = at_zenith[:, None] * np.eye(1 + quadrupole)[order]
    zenith, azimuth, time = (x.ravel() for x in np.meshgrid(*[_NODES] * 3, indexing="ij"))
    vectors = to_equatorial(unit_vector(azimuth, 90 - zenith), time, latitude)
    rows = _rows(overhead, vectors, zenith, azimuth, time).reshape(-1, 9, 9, 9)
    return overhead, np.einsum("izat,jzat,t->ijz", rows, rows, live / 9)


@lru_cache(maxsize=64)
def geometric_acceptance(exposure: Exposure) -> Array:
    """Weights on the nodes that stand for dN/dθ ∝ sin θ cos θ."""
    u, weights = np.polynomial.legendre.leggauss(16)
    zenith = np.interp(u, [-1, 1], [exposure.min_zenith, exposure.max_zenith])
    weights = weights * np.sin(np.radians(2 * zenith))
    return _on_nodes(zenith) @ weights / weights.sum()


def _on_nodes(degrees: Array) -> Array:
    """Weights on the nodes that give any trigonometric polynomial of order 4 at these angles."""
    apart = np.radians(degrees - _NODES[:, None])
    return np.sum([np.cos(order * apart) for order in range(-4, 5)], axis=0) / 9


@cache
def zeniths_on_nodes() -> Array:
    """The matrix that turns weights of `ZENITHS` into weights of the nodes."""
    return _on_nodes(ZENITHS)
