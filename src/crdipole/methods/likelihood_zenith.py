"""The likelihood given each event's zenith angle, which needs no model of the zenith acceptance.

⟨f⟩ becomes the mean of f over azimuth and sidereal time at the event's own zenith angle θ. By
the addition theorem, that is P_l(cos θ) times the mean of f at the zenith itself, with l = 1 for
the dipole and 2 for the quadrupole. For a dipole and a steady array it is (0, 0, sin λ cos θ).
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from crdipole.data.events import Events, chunks
from crdipole.data.points import with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import mean_while_live
from crdipole.fitting.result import Fit
from crdipole.fitting.score import Site, fit_sites, in_parts, scaled
from crdipole.fitting.sums import count_in, mean_and_covariance
from crdipole.sky.coordinates import Array, to_equatorial, unit_vector
from crdipole.sky.flux import basis

TAKES_STACKS = True
ISOTROPY = "zenith"

# The scatter of f under isotropy is tabulated at this many zenith angles.
_RINGS = 40


def fit(events: Events, exposure: Exposure, *, quadrupole: bool = False) -> Fit:
    """One observatory. The events need zenith angles, or times from which they follow."""
    return fit_jointly([(events, exposure)], quadrupole=quadrupole)


def fit_jointly(samples: Sequence[tuple[Events, Exposure]], *, quadrupole: bool = False) -> Fit:
    """Several observatories."""
    sites = [_site(events, exposure, quadrupole) for events, exposure in samples]
    return fit_sites(sites, samples[0][0]._is_stack)


def _site(events: Events, exposure: Exposure, quadrupole: bool) -> Site:
    events = scaled(with_local_angles(events, exposure, "zenith"))
    overhead = _overhead(exposure)[: 8 if quadrupole else 3]

    def rows(part: Events) -> tuple[Array, Array]:
        assert part.zenith is not None
        cosine = np.cos(part.zenith * (np.pi / 180))[..., None, :]
        mean = overhead[:, None] * cosine
        if quadrupole:
            mean[..., 3:, :] = overhead[3:, None] * (1.5 * cosine * cosine - 0.5)
        return basis(part.vectors, quadrupole).swapaxes(0, -2), mean

    in_rings = np.zeros((1, _RINGS))
    for part in chunks(events):
        assert part.zenith is not None
        ring = np.minimum(part.zenith * (_RINGS / exposure.max_zenith), _RINGS - 1).astype(np.intp)
        in_rings = in_rings + count_in(ring, _RINGS, part.weight)
    return Site(in_parts(events, rows), in_rings, *_in_rings(exposure, quadrupole))


@lru_cache(maxsize=64)
def _overhead(exposure: Exposure) -> Array:
    """f at the zenith, averaged over the live time."""
    latitude = exposure.latitude
    assert latitude is not None
    return mean_while_live(lambda t: basis(unit_vector(t, latitude)), exposure.uptime)


@lru_cache(maxsize=64)
def _in_rings(exposure: Exposure, quadrupole: bool) -> tuple[Array, Array]:
    """The mean and covariance of f over azimuth and live time, at each ring's zenith angle."""
    assert exposure.latitude is not None
    azimuth, time = (grid.ravel() for grid in np.mgrid[0:360:72, 0.5:360:2.5])
    live = exposure.uptime(time) if exposure.uptime else np.ones(len(time))
    found = []
    for zenith in (np.arange(_RINGS) + 0.5) * exposure.max_zenith / _RINGS:
        vectors = to_equatorial(unit_vector(azimuth, 90 - zenith), time, exposure.latitude)
        found.append(mean_and_covariance(basis(vectors, quadrupole), live / live.sum()))
    means, covariances = map(np.array, zip(*found, strict=True))
    return means, covariances
