"""The Earth's motion round the Sun, which gives the flux a dipole (Compton and Getting 1935).

A spectrum E^−γ gains the dipole (γ + 2) v/c. That is 4.7×10⁻⁴ for γ = 2.7, and it cancels only
over whole years at a steady rate. Velocities are in units of c, along the axes of J2000.

To first order in the eccentricity e, the velocity in the plane of the ecliptic is
v_x + i v_y = i V (exp(iL) + e exp(i(2L − ϖ))), where L is the Earth's mean longitude and ϖ that of
its perihelion. This is within 0.2% of a full ephemeris, which is too slow to run for each event.
"""

import numpy as np
from numpy.typing import ArrayLike

from crdipole.errors import in_range
from crdipole.sky.coordinates import Array

SPECTRAL_INDEX = 2.7
SPEED = 0.99365e-4  # V/c, the constant of aberration

# The mean elements of J2000. L grows by _MOTION in a Julian year.
_ECCENTRICITY = 0.01671
_LONGITUDE, _MOTION, _PERIHELION, _OBLIQUITY = np.radians([100.4646, 359.99372, 102.94, 23.4393])


def spectral_index_of(given: float | str | None) -> float | None:
    """γ as a user gives it, checked. None or "none" asks for no correction."""
    if given is None or str(given).lower() == "none":
        return None
    return in_range("spectral_index", given, 0, 10, " (2.7 for E^-2.7), or none")  # type: ignore[arg-type]


def velocity(year: ArrayLike, span: float = 0) -> Array:
    """Rows x, y and z at these Julian epochs, or the mean over `span` years round each."""
    turns = (_LONGITUDE + _MOTION * (np.asarray(year) - 2000)) / (2 * np.pi)
    # Single precision is ample for an angle within one turn, and several times as fast.
    first = (2 * np.pi * (turns - np.floor(turns))).astype(np.float32)
    second = 2 * first - float(_PERIHELION)
    a, b = (
        SPEED * np.sinc(span * _MOTION / np.pi * np.array([0.5, 1])) * [1, _ECCENTRICITY]
    ).tolist()
    x, y = -a * np.sin(first) - b * np.sin(second), a * np.cos(first) + b * np.cos(second)
    return np.array([x, y * float(np.cos(_OBLIQUITY)), y * float(np.sin(_OBLIQUITY))], dtype=float)
