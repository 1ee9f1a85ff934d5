"""The step to which angles were rounded, as their values show."""

import numpy as np

from crdipole.sky.coordinates import FRAMES, Array, angles

# Degrees. 1.5° and 0.25° are a tenth of an hour and a minute of time.
_STEPS = np.array([5, 2, 1.5, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.01])


def step_of(degrees: Array) -> float:
    """The coarsest step that fits, or 0 if the angles were not rounded."""
    multiples = degrees[:: 1 + len(degrees) // 200] / _STEPS[:, None]
    fits = (abs(multiples - np.rint(multiples)) < 1e-3).sum(axis=1) > 0.95 * multiples.shape[1]
    return float(_STEPS[fits.argmax()]) if fits.any() and len(degrees) >= 10 else 0.0


def rounding_of(vectors: Array) -> tuple[str, float, float]:
    """The frame in which directions were rounded, and the steps of its two angles."""
    some = vectors[:, :: 1 + vectors.shape[1] // 200]
    for frame, axes in FRAMES.items():
        longitude, latitude = angles(axes @ some)
        if any(steps := (step_of(longitude), step_of(latitude))):
            return frame, *steps
    return "equatorial", 0.0, 0.0
