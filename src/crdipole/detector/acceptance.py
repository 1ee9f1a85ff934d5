"""What a flat array sees within a cone round its zenith, as the sky turns.

Its area towards an event is cos θ = sin λ sin δ + cos λ cos δ cos(t − α), at latitude λ and
local sidereal time t. A direction is inside the cone while |t − α| < h.
"""

import math

import numpy as np

from crdipole.detector.uptime import Uptime
from crdipole.sky.coordinates import Array


def within_cone(vectors: Array, latitude: float, zenith: float, uptime: Uptime | None) -> Array:
    """The mean over a sidereal day of L(t) cos θ, counted while θ < `zenith` (degrees).

    For a constant L this is (cos λ cos δ sin h + h sin λ sin δ)/π (Sommers 2001). It is
    worked out in place, because `sap` needs it for every event.
    """
    z = np.array(vectors[2], dtype=float, ndmin=1)
    lat, edge = math.radians(latitude), math.radians(zenith)
    steady = math.sin(lat) * z
    # cos λ cos δ sin h, in a form with no division: it is exact at the poles of the sky and of
    # the Earth, and loses no digits where the exposure goes to zero.
    swing = math.sin(lat + edge) - z
    swing *= np.subtract(z, math.sin(lat - edge), out=z)
    np.sqrt(np.maximum(swing, 0, out=swing), out=swing)
    h = np.arctan2(swing, np.subtract(math.cos(edge), steady, out=z), out=z)
    if uptime is None:
        h *= steady
        h += swing
        h *= 1 / np.pi
        return h.reshape(np.shape(vectors[2]))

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

    return ((integral(+1) - integral(-1)) / (2 * np.pi)).reshape(np.shape(vectors[2]))


def draw_in_band(
    rng: np.random.Generator,
    size: int,
    latitude: float,
    zeniths: tuple[float, float],
    uptime: Uptime | None,
) -> Array:
    """Events from an isotropic sky, as rows x, y, z and sidereal time in degrees.

    sin²θ and the azimuth are uniform, and the time follows L(t). No ω is needed, and so this
    and `within_cone` test each other. The steps are those of `coordinates.to_equatorial`, done
    in place because most of a simulation's time is spent here.
    """
    sin_lat, cos_lat = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    low, high = (math.sin(math.radians(zenith)) ** 2 for zenith in zeniths)
    sky = np.empty((4, size), dtype=np.float32)
    x, y, z, t = sky
    step = _whole_numbers(rng, sky[1:])
    t *= step
    if uptime is not None:
        cumulative = np.cumsum([0, *uptime.live.tolist()])
        t[:] = np.interp(t * cumulative[-1], cumulative, np.linspace(0, 1, len(cumulative)))

    sin2_zenith, azimuth = y, z
    sin2_zenith *= (high - low) * step
    if low:
        sin2_zenith += low
    azimuth *= 2 * math.pi * step
    up = np.subtract(1, sin2_zenith)
    sin_zenith, up = np.sqrt(sin2_zenith, out=y), np.sqrt(up, out=up)
    east, north = np.cos(azimuth), np.sin(azimuth)
    east *= sin_zenith
    north *= sin_zenith

    np.add(np.multiply(sin_lat, up, out=x), np.multiply(cos_lat, north, out=y), out=z)
    up *= cos_lat
    north *= sin_lat
    meridian = np.subtract(up, north, out=up)
    np.multiply(t, 2 * math.pi, out=x)
    cos_t, sin_t = np.cos(x, out=north), np.sin(x, out=y)
    np.multiply(meridian, cos_t, out=x)
    meridian *= sin_t
    x -= np.multiply(east, sin_t, out=y)
    np.add(meridian, np.multiply(east, cos_t, out=east), out=y)
    t *= 360
    return sky


def uniform(rng: np.random.Generator, out: Array) -> Array:
    """Fill `out` with single-precision numbers in [0, 1), twice as fast as `rng.random` does."""
    out *= _whole_numbers(rng, out)
    return out


def _whole_numbers(rng: np.random.Generator, out: Array) -> float:
    """Fill `out` with random whole numbers of 24 bits, and return what scales them to [0, 1)."""
    bits = rng.bit_generator.random_raw((out.size + 1) // 2).view(np.uint32)[: out.size]
    bits >>= 8
    out[...] = bits.view(np.int32).reshape(out.shape)
    return 2.0**-24
