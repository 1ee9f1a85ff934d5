"""The one integral over local direction and sidereal time.

As the sky turns, a product of two terms of the flux holds harmonics up to the fourth of each angle.
So a sum over nine equally spaced values of an angle is an exact integral over it.
"""

from typing import NamedTuple

import numpy as np

from crdipole.detector.exposure import Exposure
from crdipole.detector.uptime import mean_while_live
from crdipole.sky.coordinates import Array, to_equatorial, unit_vector


class LocalSky(NamedTuple):
    """Where local directions point during the day. Arrays end in (zeniths, azimuths, times).

    The mean of g(`vectors`) over azimuth and live time is `(g * weights).sum(axis=(-2, -1))`.
    """

    zenith: Array
    azimuth: Array
    time: Array
    local: Array
    vectors: Array
    weights: Array


def local_sky(exposure: Exposure, zeniths: Array, steps: int = 9) -> LocalSky:
    """The circles at these zenith angles in degrees, each in `steps` of azimuth and of time."""
    zenith, azimuth, time = np.meshgrid(zeniths, nodes(steps), nodes(steps), indexing="ij")
    local = unit_vector(azimuth, 90 - zenith)
    vectors = to_equatorial(local, time, exposure.site_latitude)
    live = mean_while_live(lambda t: on_nodes(t, steps), exposure.uptime)
    return LocalSky(zenith, azimuth, time, local, vectors, np.tile(live / steps, (steps, 1)))


def nodes(steps: int = 9) -> Array:
    """Equally spaced angles in degrees."""
    return (np.arange(steps) + 0.5) * 360 / steps


def on_nodes(degrees: Array, steps: int = 9) -> Array:
    """Weights on the nodes that give any trigonometric polynomial of order 4 at these angles."""
    apart = np.radians(degrees - nodes(steps)[:, None])
    return (1 + 2 * np.sum([np.cos(order * apart) for order in range(1, 5)], axis=0)) / steps


def flat_array_zeniths(exposure: Exposure, count: int) -> Array:
    """Zenith angles that each stand for the same share of a flat array's events."""
    low, high = np.sin(np.radians([exposure.min_zenith, exposure.max_zenith])) ** 2
    return np.degrees(np.arcsin(np.sqrt(low + (high - low) * nodes(count) / 360)))
