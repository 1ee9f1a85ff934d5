"""The East–West method: d_⊥ from the excess of one side over the other, against sidereal time.

z = (2/N) Σ ±exp(i t), with + for an event from the east, and d_⊥ = π|z|/(2 ⟨sin θ⟩) towards
α = arg z + 90°. A change of the overall rate is the same on both sides and cancels, so the
events' weights, which correct for such changes, are not used.
"""

import math
from functools import lru_cache

import numpy as np

from crdipole.checks.warnings import first_order_bias
from crdipole.data.points import Points
from crdipole.detector.uptime import Uptime, mean_while_live
from crdipole.errors import FitError
from crdipole.fitting import Estimates, FromLocalDirections, Observation, isotropic, method, moments
from crdipole.fitting.sums import inverse
from crdipole.sky.coordinates import Array


@method(FromLocalDirections, needs=("sidereal_time", "zenith"))
def fit(seen: Observation) -> Estimates:
    """The events need times, or zenith and azimuth."""
    excess = moments(seen, _terms, own_weights=False)
    sin_zenith = moments(seen, lambda points: [points.theta.sin], own_weights=False).mean
    if not (sin_zenith > 0).all():
        raise FitError("The events are all at the zenith, and come from neither east nor west.")
    # An event's mean distance from the meridian is (2/π) ⟨sin θ⟩.
    scatter = _scatter_of_east(seen.exposure.uptime)
    response = inverse(2 / np.pi * sin_zenith[..., None] * scatter)
    d, covariance = np.matvec(response, excess.mean), response @ excess.covariance @ response.mT
    share = math.hypot(*d[0]) * math.hypot(*isotropic(seen.exposure, False)[0])
    effect = "It cannot see d_z, and one as large as d_⊥ would shift d_⊥"
    warnings = first_order_bias(d[0], covariance[0], share, effect)
    return Estimates(d, covariance, excess.p_value(0, scatter), warnings=warnings)


def _terms(points: Points) -> list[Array]:
    """± the (x, y) of the East point of the horizon, which is exp(i t) turned by 90°."""
    (x, y, _), t = points.rough_vectors, points.t
    side = np.sign(y * t.cos - x * t.sin)
    return [-side * t.sin, side * t.cos]


@lru_cache(maxsize=16)
def _scatter_of_east(uptime: Uptime | None) -> Array:
    """⟨e eᵀ⟩ for the East point e over the live time: ½ for a steady array, whence the 2 in z."""

    def products(degrees: Array) -> Array:
        east = np.array([-np.sin(np.radians(degrees)), np.cos(np.radians(degrees))])
        return east[:, None] * east

    return mean_while_live(products, uptime)
