"""Rounded coordinates. They do no harm to a sum over events, but they do to a histogram."""

import numpy as np

from crdipole.data.events import CHUNK, Events, step_of, with_rounding
from crdipole.detector.exposure import Exposure
from crdipole.sky.coordinates import FRAMES, Array


def unrounded(events: Events) -> Events:
    """The events with each rounded angle moved to a random place within its rounding step.

    The random numbers are always the same.
    """
    events = with_rounding(events)
    if events.rounding is None:
        return events
    rng = np.random.default_rng(0)

    def offsets(step: float) -> Array:
        return step * (rng.random(len(events)).astype(np.float32) - 0.5)

    changes = {}
    frame, across, up = events.rounding
    if across or up:
        east, north, turn = offsets(across), offsets(up), FRAMES[frame]
        changes["vectors"] = moved = np.empty(events.vectors.shape, np.float32)
        for at in (slice(start, start + CHUNK) for start in range(0, len(events), CHUNK)):
            if frame == "equatorial":
                moved[:, at] = _moved(events.vectors[:, at], east[at], north[at])
            else:
                moved[:, at] = turn.T @ _moved(turn @ events.vectors[:, at], east[at], north[at])
    if events.zenith is not None and (step := step_of(events.zenith)):
        changes["zenith"] = abs(events.zenith + offsets(step))
    if events.azimuth is not None and (step := step_of(events.azimuth)):
        changes["azimuth"] = (events.azimuth + offsets(step)) % 360
    return events._with(**changes, rounding=(frame, 0.0, 0.0)) if changes else events


def _moved(vectors: Array, east: Array, north: Array) -> Array:
    """With these degrees added to longitude and latitude, in single precision."""
    x, y, z = vectors.astype(np.float32)
    a, b = east * (np.pi / 180), north * (np.pi / 180)
    cos_a, sin_a, cos_b, sin_b = np.cos(a), np.sin(a), np.cos(b), np.sin(b)
    cos_lat = np.sqrt(x * x + y * y + 1e-36)
    stretch = cos_b - z / cos_lat * sin_b
    x, y = stretch * x, stretch * y
    return np.array([x * cos_a - y * sin_a, x * sin_a + y * cos_a, z * cos_b + cos_lat * sin_b])


def with_possible_times(events: Events, zenith: Array, exposure: Exposure) -> Events:
    """For a list with zenith angles alone: the sidereal time of rising, or that of setting.

    Choosing at random, by the live fraction, gives a histogram the same expectation as the truth.
    """
    (x, y, z), latitude = events.vectors, np.radians(exposure.site_latitude)
    cosine = np.cos(np.radians(zenith)) - np.sin(latitude) * z
    hour = np.arccos((cosine / (np.cos(latitude) * np.hypot(x, y) + 1e-30)).clip(-1, 1))
    times = np.degrees([np.arctan2(y, x) - hour, np.arctan2(y, x) + hour])
    live = exposure.uptime(times) if exposure.uptime else np.ones((2, 1))
    rising = np.random.default_rng(0).random(len(events)) * live.sum(axis=0) < live[0]
    return events._with(sidereal_time=np.where(rising, times[0], times[1]))
