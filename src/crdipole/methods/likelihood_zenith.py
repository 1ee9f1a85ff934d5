"""The likelihood given each event's zenith angle, which needs no model of the zenith acceptance.

⟨f⟩ becomes the mean of f over azimuth and sidereal time at the event's own zenith angle θ. By
the addition theorem, that is P_l(cos θ) times the mean of f at the zenith itself, with l = 1 for
the dipole and 2 for the quadrupole. For a dipole and a steady array it is (0, 0, sin λ cos θ).
"""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from crdipole.coordinates import Array, unit_vector
from crdipole.event_sums import moments, p_value_of, solve
from crdipole.events import Events
from crdipole.exposure import Exposure
from crdipole.flux import basis
from crdipole.local_angles import with_local_angles
from crdipole.methods._newton import Sample, maximise, require_measurable
from crdipole.result import Fit
from crdipole.uptime import mean_while_live


def fit(events: Events, exposure: Exposure, *, quadrupole: bool = False) -> Fit:
    """One observatory. The events need zenith angles, or times from which they follow."""
    return fit_jointly([(events, exposure)], quadrupole=quadrupole)


def fit_jointly(samples: Sequence[tuple[Events, Exposure]], *, quadrupole: bool = False) -> Fit:
    """The probability of isotropy is the score test's, as in `likelihood`."""
    k = 8 if quadrupole else 3
    score, (information, scatter) = np.zeros(k), np.zeros((2, k, k))
    terms: list[Sample] = []
    size = weight = 0.0
    for given, exposure in samples:
        events = with_local_angles(given, exposure, "zenith")
        overhead = _overhead(exposure)[:k]
        total = len(events) if events.weight is None else events.weight.sum()
        seen = moments(events, partial(_score_at_zero, overhead))
        squares = seen.covariance * seen.effective + np.outer(seen.mean, seen.mean)
        score += total * seen.mean
        information += total * squares
        scatter += total**2 / seen.effective * squares
        size, weight = size + len(events), weight + total
        terms.append((events, partial(_mean_at_zenith, overhead)))

    # The small diagonal lets the check below name a parameter with no information at all.
    inverse = solve(information + 1e-12 * weight * np.eye(k), np.eye(k))
    require_measurable(inverse * weight / size)
    p, covariance = maximise(terms, inverse @ score)
    return Fit(p, covariance, p_value_of(score, scatter))


def _mean_at_zenith(overhead: Array, events: Events) -> Array:
    assert events.zenith is not None
    cosine = np.cos(events.zenith * (np.pi / 180))
    mean = overhead[:, None] * cosine
    mean[3:] = overhead[3:, None] * (1.5 * cosine * cosine - 0.5)
    return mean


def _score_at_zero(overhead: Array, events: Events) -> Array:
    return basis(events.vectors, len(overhead) > 3) - _mean_at_zenith(overhead, events)


@lru_cache(maxsize=64)
def _overhead(exposure: Exposure) -> Array:
    """f at the zenith, averaged over the live time."""
    latitude = exposure.latitude
    assert latitude is not None
    return mean_while_live(lambda t: basis(unit_vector(t, latitude)), exposure.uptime)
