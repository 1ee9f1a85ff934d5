"""What a flat array sees within a cone round its zenith, as the sky turns.

Its area towards an event is cos θ = sin λ sin δ + cos λ cos δ cos(t − α), at latitude λ and
local sidereal time t. A direction is inside the cone while |t − α| < h.
"""

import math

import numpy as np

from crdipole.detector.uptime import Uptime
from crdipole.sky.coordinates import Array, at_time_zero, from_horizon


def within_cone(vectors: Array, latitude: float, zenith: float, uptime: Uptime | None) -> Array:
    """The mean over a sidereal day of L(t) cos θ, counted while θ < `zenith` (degrees).

    For a constant L this is (cos λ cos δ sin h + h sin λ sin δ)/π (Sommers 2001).
    """
    z = np.asarray(vectors[2], dtype=float)
    lat, edge = math.radians(latitude), math.radians(zenith)
    steady = math.sin(lat) * z
    # cos λ cos δ sin h, in a form with no division: it is exact at the poles of the sky and of
    # the Earth, and loses no digits where the exposure goes to zero.
    swing = np.sqrt(np.maximum((math.sin(lat + edge) - z) * (z - math.sin(lat - edge)), 0))
    h = np.pi / 2 - np.arctan((math.cos(edge) - steady) / (swing + 1e-300))
    if uptime is None:
        return (swing + h * steady) * (1 / np.pi)

    # L is constant in each of its steps, so the integral up to any time is a sum over whole
    # steps and a closed form in the last. Three days of steps hold α ± h without a wrap.
    x, y = np.asarray(vectors[:2], dtype=float)
    ra = np.arctan2(y, x)
    live = np.append(np.tile(uptime.live, 3), 0)
    t = np.linspace(-2 * np.pi, 4 * np.pi, len(live))
    jumps = -np.diff(live, prepend=0)
    sums = np.cumsum(jumps * np.array([t, np.sin(t), -np.cos(t)]), axis=1)

    def integral(sign: int) -> Array:
        end = ra + sign * h
        step = ((end + 2 * np.pi) / (t[1] - t[0])).astype(np.intp).clip(max=len(live) - 1)
        plain, cosine, sine = sums.take(step, axis=1)
        whole = steady * plain + math.cos(lat) * (x * cosine + y * sine)
        return whole + live[step] * (steady * end + sign * swing)

    return (integral(+1) - integral(-1)) / (2 * np.pi)


def draw_in_band(
    rng: np.random.Generator,
    size: int,
    latitude: float,
    zeniths: tuple[float, float],
    uptime: Uptime | None,
) -> Array:
    """Events from an isotropic sky, as rows x, y, z and sidereal time in degrees.

    sin²θ and the azimuth are uniform, and the time follows L(t). No ω is needed, and so this
    and `within_cone` test each other.
    """
    low, high = (math.sin(math.radians(zenith)) ** 2 for zenith in zeniths)
    sky = np.empty((4, size), dtype=np.float32)
    share, turn, day = uniform(rng, sky[1:])
    if uptime is not None:
        cumulative = np.cumsum([0, *uptime.live.tolist()])
        day[:] = np.interp(day * cumulative[-1], cumulative, np.linspace(0, 1, len(cumulative)))
    sin2_theta, phi, t = low + (high - low) * share, 2 * math.pi * turn, 2 * math.pi * day
    sin_theta = np.sqrt(sin2_theta)
    local = sin_theta * np.cos(phi), sin_theta * np.sin(phi), np.sqrt(1 - sin2_theta)
    sky[0], sky[1], sky[2] = at_time_zero(from_horizon(local, latitude), np.cos(t), -np.sin(t))
    day *= 360
    return sky


def uniform(rng: np.random.Generator, out: Array) -> Array:
    """Fill `out` with single-precision numbers in [0, 1), twice as fast as `rng.random` does."""
    bits = rng.bit_generator.random_raw((out.size + 1) // 2).view(np.uint32)[: out.size]
    bits >>= 8
    out[...] = bits.view(np.int32).reshape(out.shape)
    out *= 2.0**-24
    return out
