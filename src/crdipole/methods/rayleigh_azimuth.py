"""Rayleigh analyses in right ascension and azimuth (Pierre Auger Collaboration 2017).

Science 357, 1266: d_⊥ = r/⟨cos δ⟩ and d_z = b_φ/(cos λ ⟨sin θ⟩), with means over the events.
The formulas are kept as published, to first order in the dipole.
"""

import math

import numpy as np

from crdipole.data.events import Events
from crdipole.data.points import with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.downtime_weights import require_exposed
from crdipole.fitting.result import Fit
from crdipole.fitting.sums import Factor, isotropic, moments, outer
from crdipole.sky.coordinates import Array

TAKES_STACKS = True
ISOTROPY = "zenith"


def fit(events: Events, exposure: Exposure) -> Fit:
    """The events need zenith and azimuth, or times from which they follow."""
    needed = ["zenith", "azimuth", *(["sidereal_time"] if exposure.uptime else [])]
    events = with_local_angles(events, exposure, *needed)
    assert exposure.latitude is not None
    if abs(exposure.latitude) > 89:
        raise FitError(
            "At a pole the azimuth says nothing of d_z, so rayleigh_azimuth cannot measure it. "
            "Use the method likelihood."
        )
    weights = _against_downtime(exposure, len(events))
    harmonics = moments(events, _harmonics, weights)
    scale = moments(events, _projections, weights).mean[..., [0, 0, 1]]
    scale[..., 2] *= math.cos(math.radians(exposure.latitude))
    if not scale.all():
        raise FitError("The events are all at a pole or at the zenith, and have no harmonics.")
    d, covariance = harmonics.mean / scale, harmonics.covariance / outer(scale, scale)
    p_value = harmonics.p_value(0, 2 * np.eye(3))
    return Fit(
        d, covariance, p_value, warnings=_bias(d, covariance, exposure) if d.ndim == 1 else ()
    )


def _harmonics(events: Events) -> Array:
    """The terms of a, b and b_φ."""
    assert events.azimuth is not None
    x, y, _ = events.vectors
    cos_dec = np.sqrt(x * x + y * y) + 1e-30
    return 2 * np.array([x / cos_dec, y / cos_dec, np.sin(events.azimuth * (np.pi / 180))])


def _projections(events: Events) -> Array:
    """cos δ and sin θ."""
    assert events.zenith is not None
    x, y, _ = events.vectors
    return np.array([np.sqrt(x * x + y * y), np.sin(events.zenith * (np.pi / 180))])


def _against_downtime(exposure: Exposure, events: int) -> Factor | None:
    """1/L at each event's time, which makes the rate uniform in right ascension and in azimuth."""
    uptime = exposure.uptime
    if uptime is None:
        return None
    mean = uptime.live.mean()
    shares = np.linspace(0, 1, len(uptime.live) + 1)
    floor = require_exposed(np.sort(uptime.live) / mean, shares, events, "the sidereal day")

    def factor(part: Events) -> Array:
        assert part.sidereal_time is not None
        return 1 / (uptime(part.sidereal_time) / mean).clip(min=floor)

    return factor


def _bias(d: Array, covariance: Array, exposure: Exposure) -> tuple[str, ...]:
    """A warning with the size of what first order leaves out, if that is over ⅓ of the errors.

    The formulas measure d/(1 + d·⟨n⟩), since the dipole also changes the number of events.
    """
    shift = float(d @ isotropic(exposure.averaged, False)[0])
    errors = abs(shift) * math.sqrt(abs(d @ np.linalg.pinv(covariance) @ d))
    if errors < 1 / 3:
        return ()
    return (
        "This method is first order in the dipole, which here makes the amplitude too "
        f"{'small' if shift > 0 else 'large'} by about {100 * abs(shift):.0f}% of itself, or "
        f"{errors:.1f} standard errors. likelihood_zenith has no such bias.",
    )
