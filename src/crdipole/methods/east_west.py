"""The East–West method: d_⊥ from the excess of one side over the other, against sidereal time.

z = (2/N) Σ ±exp(i t), with + for an event from the east, and d_⊥ = π|z|/(2 ⟨sin θ⟩) towards
α = arg z + 90°. A change of the overall rate is the same on both sides and cancels, so the
events' weights, which correct for such changes, are not used.
"""

import math
from functools import lru_cache

import numpy as np

from crdipole.data.events import Events
from crdipole.data.points import with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import Uptime, mean_while_live
from crdipole.errors import FitError
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import isotropic, moments, solve
from crdipole.sky.coordinates import Array

TAKES_STACKS = True
ISOTROPY = "local"


def fit(events: Events, exposure: Exposure) -> Fit:
    """The events need times, or zenith and azimuth."""
    local = with_local_angles(events, exposure, "sidereal_time", "zenith")
    local = local.replace(weight=None)
    excess, sin_zenith = moments(local, _terms), moments(local, _sin_zenith).mean
    if not (sin_zenith > 0).all():
        raise FitError("The events are all at the zenith, and come from neither east nor west.")
    # An event's mean distance from the meridian is (2/π) ⟨sin θ⟩.
    scatter = _scatter_of_east(exposure.uptime)
    response = solve(2 / np.pi * sin_zenith[..., None] * scatter, np.eye(2))
    d, covariance = np.matvec(response, excess.mean), response @ excess.covariance @ response.mT
    warnings = _bias(d, covariance, exposure) if d.ndim == 1 else ()
    return Fit(d, covariance, excess.p_value(0, scatter), warnings=warnings)


def _east(sidereal_time: Array) -> Array:
    """The (x, y) of the East point of the horizon: exp(i t), turned by 90°."""
    t = sidereal_time * (np.pi / 180)
    return np.array([-np.sin(t), np.cos(t)])


def _terms(events: Events) -> Array:
    assert events.sidereal_time is not None
    east = _east(events.sidereal_time)
    return np.sign((east * events.vectors[:2]).sum(axis=0)) * east


def _sin_zenith(events: Events) -> Array:
    assert events.zenith is not None
    return np.sin(events.zenith * (np.pi / 180))[None]


@lru_cache(maxsize=16)
def _scatter_of_east(uptime: Uptime | None) -> Array:
    """⟨e eᵀ⟩ for the East point e over the live time: ½ for a steady array, whence the 2 in z."""
    return mean_while_live(lambda t: _east(t)[:, None] * _east(t), uptime)


def _bias(d: Array, covariance: Array, exposure: Exposure) -> tuple[str, ...]:
    """A warning if a d_z as large as d_⊥ would matter: the formula measures d_⊥/(1 + d·⟨n⟩)."""
    shift = math.hypot(*d) * float(np.linalg.norm(isotropic(exposure, False)[0]))
    errors = shift * math.sqrt(abs(d @ np.linalg.pinv(covariance) @ d))
    if errors < 1 / 3:
        return ()
    return (
        "This method is first order in the dipole. A d_z as large as d_⊥, which it cannot see, "
        f"would shift d_⊥ by {100 * shift:.0f}% of itself, or {errors:.1f} standard errors.",
    )
