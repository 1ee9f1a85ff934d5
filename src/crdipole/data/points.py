"""A block of data as weighted points on the sky: events, or the pixels of maps.

Arrays end in the axes (skies, points). Local angles are worked out when they are first asked for,
from whichever of them and the time is known.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crdipole.caller import setting
from crdipole.data.events import CHUNK, Events, chunks
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky.coordinates import Array, at_time_zero, from_horizon, sidereal_time, to_horizon
from crdipole.sky.flux import basis


class Angle(NamedTuple):
    """An angle by its cosine and sine, which are all that most formulas need of it."""

    cos: Array
    sin: Array

    @classmethod
    def towards(cls, x: Array, y: Array) -> "Angle":
        """That of a vector in a plane. A vector of no length gives (0, 0)."""
        scale = 1 / np.sqrt(x * x + y * y + 1e-30)
        return cls(x * scale, y * scale)

    def degrees(self) -> Array:
        """From 0 to 360."""
        return 180 + np.arctan2(-self.sin, -self.cos) * (180 / np.pi)


class Points:
    """Events. Their local angles have the `precision` of single floats unless told otherwise.

    Attributes:
        vectors: Equatorial unit vectors.
        weight: Each one's weight, or None if all are 1.
    """

    def __init__(self, events: Events, exposure: Exposure, precision: Any = np.float32) -> None:
        self.events, self.exposure, self._precision = events, exposure, precision
        self.vectors, self.weight = events.vectors, events.weight

    @property
    def squares(self) -> Array | None:
        """The squared weights, or None if all are 1."""
        return None if self.weight is None else self.weight * self.weight

    def terms(self, quadrupole: bool) -> Array:
        """f, of shape (skies, parameters, points)."""
        return basis(self.vectors, quadrupole).swapaxes(0, 1)

    @cached_property
    def alpha(self) -> Angle:
        """The right ascension."""
        return Angle.towards(*self.vectors[:2].astype(self._precision, copy=False))

    @cached_property
    def theta(self) -> Angle:
        """The zenith angle."""
        if self.events.zenith is not None:
            return self._angle(self.events.zenith)
        east, north, up = self.local
        return Angle(up, np.sqrt(east * east + north * north))

    @cached_property
    def phi(self) -> Angle:
        """The azimuth, counter-clockwise from East."""
        given = self.events.azimuth
        return Angle.towards(*self.local[:2]) if given is None else self._angle(given)

    @cached_property
    def t(self) -> Angle:
        """The local sidereal time."""
        if self._clock is not None:
            return self._angle(self._clock)
        require_local_angles(self.events, self.exposure, "sidereal_time")
        # At sidereal time zero, the local angles would point this far short of the true direction.
        theta, phi, (x, y, _) = self.theta, self.phi, self.rough_vectors
        local = theta.sin * phi.cos, theta.sin * phi.sin, theta.cos
        x0, y0, _ = from_horizon(local, self.exposure.site_latitude)
        return Angle.towards(x * x0 + y * y0, y * x0 - x * y0)

    @cached_property
    def local(self) -> tuple[Array, Array, Array]:
        """The components towards East, North and the zenith."""
        return to_horizon(at_time_zero(self.rough_vectors, *self.t), self.exposure.site_latitude)

    @cached_property
    def zenith(self) -> Array:
        """In degrees."""
        if self.events.zenith is not None:
            return self.events.zenith
        # Half the chord to the zenith loses no digits near it, as the cosine would.
        chord = np.sqrt(self.theta.sin**2 + (1 - self.theta.cos) ** 2)
        return np.arcsin(np.minimum(chord / 2, 1)) * (360 / np.pi)

    @cached_property
    def azimuth(self) -> Array:
        """In degrees."""
        return self.phi.degrees() if self.events.azimuth is None else self.events.azimuth

    @cached_property
    def sidereal_time(self) -> Array:
        """In degrees."""
        return self.t.degrees() if self._clock is None else self._clock

    @cached_property
    def rough_vectors(self) -> Array:
        """`vectors` in the precision of the local angles."""
        return self.vectors.astype(self._precision, copy=False)

    @cached_property
    def _clock(self) -> Array | None:
        events, longitude = self.events, self.exposure.longitude
        if events.sidereal_time is None and events.time is not None and longitude is not None:
            return sidereal_time(events.time, longitude)
        return events.sidereal_time

    def _angle(self, degrees: Array) -> Angle:
        radians = degrees.astype(self._precision, copy=False) * (np.pi / 180)
        return Angle(np.cos(radians), np.sin(radians))


@dataclass(frozen=True)
class PixelPoints:
    """Pixels, with the sums of their events' weights and squared weights, and the mean of f.

    Those of local maps also have their `local` direction and their `sidereal_time`.
    """

    vectors: Array
    weight: Array
    squares: Array
    mean_terms: Array
    local: Any = None
    sidereal_time: Any = None

    def terms(self, quadrupole: bool) -> Array:
        """f, of shape (1, parameters, points)."""
        return self.mean_terms[None, : 8 if quadrupole else 3]


def has_local_angles(events: Events, exposure: Exposure) -> bool:
    """Whether zenith angle, azimuth and sidereal time are all known, or follow from what is."""
    return exposure.latitude is not None and (
        events.sidereal_time is not None
        or (events.zenith is not None and events.azimuth is not None)
        or (events.time is not None and exposure.longitude is not None)
    )


def require_local_angles(events: Events, exposure: Exposure, *names: str) -> None:
    """Refuse events that do not give these of zenith, azimuth and sidereal_time."""
    _ = exposure.site_latitude
    missing = [name for name in names if getattr(events, name) is None]
    if missing and not has_local_angles(events, exposure):
        remedy = (
            f"Give {setting('longitude')}, so that they follow from the times"
            if events.time is not None
            else f"Name a column of times ({setting('columns', time='NAME')}) or of local angles"
        )
        raise InputError(
            f"The events have no {' or '.join(missing)}. {remedy}, or use the method likelihood."
        )


def with_local_angles(events: Events, exposure: Exposure, *names: str) -> Events:
    """The events, with those of zenith, azimuth and sidereal_time filled in that are named."""
    require_local_angles(events, exposure, *names)
    columns = {n: np.empty_like(events.vectors[0]) for n in names if getattr(events, n) is None}
    for number, part in enumerate(chunks(events) if columns else ()):
        points = Points(part, exposure, events.vectors.dtype)
        for name, column in columns.items():
            column[number * CHUNK : (number + 1) * CHUNK] = getattr(points, name)
    return events._with(**columns) if columns else events
