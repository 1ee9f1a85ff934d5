"""Rounded coordinates. They do no harm to a sum over events, but they do to a histogram."""

import numpy as np

from crdipole.data.events import Events
from crdipole.sky.coordinates import FRAMES, Array, angles, unit_vector

# Degrees, from the coarsest. 1.5° and 0.25° are a tenth of an hour and a minute of time.
_STEPS = np.array([5, 2, 1.5, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.01])


def step_of(degrees: Array) -> float:
    """The step to which angles were rounded, or 0 if they were not."""
    multiples = degrees[:: 1 + len(degrees) // 200] / _STEPS[:, None]
    fits = (abs(multiples - multiples.round()) < 1e-3).mean(axis=1) > 0.95
    return float(_STEPS[fits.argmax()]) if fits.any() and len(degrees) >= 10 else 0.0


def with_rounding(events: Events) -> Events:
    """The events with a record of how their directions were rounded, before they are turned."""
    # Simulated skies are those in single precision or in stacks.
    if events.rounding or events.vectors.dtype == np.float32 or events._is_stack:
        return events
    some = events.vectors[:, :: 1 + len(events) // 200]
    for frame, axes in FRAMES.items():
        longitude, latitude = angles(axes @ some)
        if any(steps := (step_of(longitude), step_of(latitude))):
            return events.replace(rounding=(frame, *steps))
    return events.replace(rounding=("equatorial", 0.0, 0.0))


def unrounded(events: Events, above: float = 0) -> Events:
    """The events with each rounded angle moved to a random place within its rounding step.

    The random numbers are always the same. Steps up to `above` degrees are left as they are.
    """
    events = with_rounding(events)
    if events.rounding is None:
        return events
    rng = np.random.default_rng(0)

    def spread(degrees: Array, step: float) -> Array:
        return degrees + step * (rng.random(len(degrees)) - 0.5)

    changes = {}
    frame, across, up = events.rounding
    if max(across, up) > above:
        longitude, latitude = angles(FRAMES[frame] @ events.vectors)
        turned = unit_vector(spread(longitude, across), spread(latitude, up))
        changes["vectors"] = FRAMES[frame].T @ turned
    if events.zenith is not None and (step := step_of(events.zenith)) > above:
        changes["zenith"] = abs(spread(events.zenith, step))
    if events.azimuth is not None and (step := step_of(events.azimuth)) > above:
        changes["azimuth"] = spread(events.azimuth, step) % 360
    return events.replace(**changes, rounding=(frame, 0.0, 0.0)) if changes else events
