"""Rayleigh analyses in right ascension and azimuth (Pierre Auger Collaboration 2017).

Science 357, 1266: d_⊥ = r/⟨cos δ⟩ and d_z = b_φ/(cos λ ⟨sin θ⟩), with means over the events.
The formulas are kept as published, to first order in the dipole.
"""

import math

import numpy as np

from crdipole.checks.warnings import first_order_bias
from crdipole.detector.exposure import Exposure
from crdipole.errors import FitError
from crdipole.fitting import Estimates, FromZenithAngles, Observation, isotropic, method, moments
from crdipole.fitting.downtime_weights import require_exposed
from crdipole.fitting.sums import Factor, outer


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
    share = d[0] @ isotropic(seen.exposure.averaged, False)[0]
    effect = (
        f"Unlike likelihood_zenith, it makes the amplitude too {'small' if share > 0 else 'large'}"
    )
    warnings = first_order_bias(d[0], covariance[0], abs(share), effect)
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
