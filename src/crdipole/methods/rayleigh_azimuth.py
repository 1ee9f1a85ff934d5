"""Rayleigh analyses in right ascension and azimuth (Pierre Auger Collaboration 2017).

Science 357, 1266: d_⊥ = r/⟨cos δ⟩ and d_z = b_φ/(cos λ ⟨sin θ⟩), with means over the events.
The formulas are kept as published, to first order in the dipole.
"""

import math

import numpy as np

from crdipole.data.observation import Observation
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting.downtime_weights import require_exposed
from crdipole.fitting.estimate import Estimates
from crdipole.fitting.expectation import FromZenithAngles, isotropic
from crdipole.fitting.method_decorator import method
from crdipole.fitting.sums import Factor, moments, outer
from crdipole.sky.coordinates import Array


@method(FromZenithAngles, needs=("zenith", "azimuth"))
def fit(seen: Observation) -> Estimates:
    """The events need zenith and azimuth, or times from which they follow."""
    latitude = seen.exposure.site_latitude
    if abs(latitude) > 89:
        raise FitError(
            "At a pole the azimuth says nothing of d_z, so rayleigh_azimuth cannot measure it. "
            "Use the method likelihood."
        )
    weights = _against_downtime(seen.exposure, seen.event_count)
    # Half of a, b and b_φ; and ⟨cos δ⟩ and ⟨sin θ⟩.
    halves = moments(seen, lambda e: [e.alpha.cos, e.alpha.sin, e.phi.sin], weights)
    means = moments(seen, lambda e: [np.sqrt((e.vectors[:2] ** 2).sum(0)), e.theta.sin], weights)
    scale = means.mean[:, [0, 0, 1]] * [1, 1, math.cos(math.radians(latitude))] / 2
    if not scale.all():
        raise FitError("The events are all at a pole or at the zenith, and have no harmonics.")
    d, covariance = halves.mean / scale, halves.covariance / outer(scale, scale)
    warnings = _bias(d[0], covariance[0], seen.exposure)
    return Estimates(d, covariance, halves.p_value(0, np.eye(3) / 2), warnings=warnings)


def _against_downtime(exposure: Exposure, events: int) -> Factor | None:
    """1/L at each event's time, which makes the rate uniform in right ascension and in azimuth."""
    uptime = exposure.uptime
    if uptime is None:
        return None
    mean = uptime.live.mean()
    shares = np.linspace(0, 1, len(uptime.live) + 1)
    floor = require_exposed(np.sort(uptime.live) / mean, shares, events, "the sidereal day")
    return lambda points: 1 / (uptime(points.sidereal_time) / mean).clip(min=floor)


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
