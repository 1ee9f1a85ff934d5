"""A list of arrival directions, real or simulated."""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crdipole.data.source import Source
from crdipole.errors import DataWarning, InputError, one_of, span_of_years
from crdipole.immutable import Immutable, own_copy, read_only
from crdipole.sky.coordinates import Array, angles, from_equinox, unit_vector, wrap
from crdipole.sky.steps import rounding_of

# Sums run over this many events at a time, which keeps them in the processor's cache and keeps
# the memory that a fit needs independent of the list's length.
CHUNK = 32_768

_LIMITS = {
    "ra": (-360, 360, "degrees from 0 to 360"),
    "dec": (-90, 90, "degrees from -90 to 90"),
    "weight": (0, 1e100, "finite and not negative"),
    "energy": (0, 1e100, "finite and not negative"),
    "time": (-2.3e9, 7.3e9, "Unix seconds"),
    "zenith": (0, 180, "degrees from 0 to 180"),
    "azimuth": (-360, 360, "degrees from 0 to 360"),
    "sidereal_time": (-360, 360, "degrees from 0 to 360"),
}
_OPTIONAL = tuple(_LIMITS)[2:]
_DERIVED = ("_angles", "_dec_range", "drawn_from")
SIMULATED_YEARS = (2000.0, 2000.0)  # A simulated sky turns round the pole of J2000.
EQUINOXES = ("J2000", "date", "B1950")


class Events(Immutable):
    """Arrival directions, and whatever else is known of each event.

    A column that was not given is None. `events[mask]` selects events. Events cannot be changed:
    they keep a copy of their columns, unless those are read-only.

    Args:
        ra: Right ascension in degrees.
        dec: Declination in degrees.
        weight: A factor that multiplies each event.
        energy: In any unit.
        time: Unix seconds (UTC).
        zenith: The zenith angle in degrees.
        azimuth: In degrees, counter-clockwise from East.
        sidereal_time: The local sidereal time in degrees.
        equinox: "J2000", "B1950" (which is converted), or "date" for coordinates of each event's
            own date. By default it is J2000, unless the local angles show them to be of date.
        years: The first and last year of a list without times, such as (2024, 2035).
    """

    vectors: Array
    weight: Array | None = None
    energy: Array | None = None
    time: Array | None = None
    zenith: Array | None = None
    azimuth: Array | None = None
    sidereal_time: Array | None = None
    equinox: str = "J2000"
    equinox_stated: bool = False
    years: tuple[float, float] | None = None
    # The frame in which the directions were rounded, and the steps of its two angles in degrees.
    rounding: tuple[str, float, float] | None = None
    source: Source | None = None
    # The exposure that the simulator drew these very events from. Against it they need no checks.
    drawn_from: object = None

    def __init__(
        self,
        *,
        ra: ArrayLike,
        dec: ArrayLike,
        weight: ArrayLike | None = None,
        energy: ArrayLike | None = None,
        time: ArrayLike | None = None,
        zenith: ArrayLike | None = None,
        azimuth: ArrayLike | None = None,
        sidereal_time: ArrayLike | None = None,
        equinox: str | None = None,
        years: tuple[float, float] | None = None,
    ) -> None:
        longitude = _column("ra", ra)
        latitude = _column("dec", dec, len(longitude))
        if getattr(ra, "unit", None) is None:
            _doubt_degrees(longitude)
        vectors = np.empty((3, len(longitude)))
        for start in range(0, len(longitude), CHUNK):
            part = slice(start, start + CHUNK)
            vectors[:, part] = unit_vector(longitude[part], latitude[part])
        self._set(vectors=vectors, years=span_of_years(years), rounding=rounding_of(vectors))
        given = (weight, energy, time, zenith, azimuth, sidereal_time)
        for name, values in zip(_OPTIONAL, given, strict=True):
            if values is not None:
                self._set(**{name: own_copy(_column(name, values, len(longitude)), values)})
        if equinox is not None:
            self._set(**vars(self.of_equinox(equinox)))

    def of_equinox(self, equinox: str) -> "Events":
        """The same coordinates, now known to be of this equinox.

        Args:
            equinox: "J2000", "date" or "B1950". B1950 is converted to J2000.

        Returns:
            A changed copy.
        """
        equinox = one_of("equinox", equinox, EQUINOXES)
        if equinox != "B1950":
            return self.replace(equinox=equinox, equinox_stated=True)
        return self.replace(vectors=from_equinox(self.vectors, equinox), rounding=None).of_equinox(
            "J2000"
        )

    def replace(self, **changes: Any) -> "Events":
        """A copy that shares this list's arrays. Nothing is checked.

        Args:
            **changes: Columns or attributes, with their new values.

        Returns:
            The changed copy.
        """
        kept = {name: value for name, value in vars(self).items() if name not in _DERIVED}
        return self._made_of(**(kept | changes))

    @classmethod
    def concatenate(cls, lists: Sequence["Events"]) -> "Events":
        """Several lists of one observatory as one.

        Args:
            lists: Lists with the same columns and the same equinox.

        Returns:
            Their events, in order.
        """
        first, spans = lists[0], [events.years for events in lists if events.years]
        if len({(events.equinox, *events._columns()) for events in lists}) > 1:
            raise InputError("The lists differ in their columns or equinox. Make them alike.")
        columns = {
            name: np.concatenate([getattr(events, name) for events in lists], axis=-1)
            for name in ("vectors", *first._columns())
        }
        years = (min(spans)[0], max(last for _, last in spans)) if spans else None
        return first.replace(**columns, years=years, rounding=None)

    @cached_property
    def _angles(self) -> tuple[Array, Array]:
        # Rounding gives back the 12.3 that was put in, rather than 12.299999999999997.
        ra, dec = angles(self.vectors)
        return read_only(wrap(ra.round(11))), read_only(dec.round(11))

    @cached_property
    def _dec_range(self) -> tuple[float, float]:
        z = self.vectors[2]
        lowest, highest = (math.degrees(math.asin(max(-1, min(1, v)))) for v in (z.min(), z.max()))
        return lowest, highest

    @property
    def ra(self) -> Array:
        """Right ascension in [0, 360)."""
        return self._angles[0]

    @property
    def dec(self) -> Array:
        """Declination."""
        return self._angles[1]

    @property
    def events(self) -> int:
        """Their number, under the name that `Counts` has for it."""
        return len(self)

    def __len__(self) -> int:
        return self.vectors.shape[-1]

    def __getitem__(self, selection: Any) -> "Events":
        if isinstance(selection, int | np.integer):
            selection = [selection]
        columns = {name: values[..., selection] for name, values in self._columns().items()}
        vectors = self.vectors[..., selection]
        if not isinstance(selection, slice):
            vectors = np.ascontiguousarray(vectors)
        return self.replace(vectors=vectors, **columns)

    def __repr__(self) -> str:
        return f"<{len(self):,} events with {', '.join(['ra', 'dec', *self._columns()])}>"

    def _columns(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _OPTIONAL if getattr(self, name) is not None}

    def to_dict(self) -> dict[str, Array]:
        """The columns by name, as `Events(**columns)` and `pandas.DataFrame` take them."""
        return {"ra": self.ra, "dec": self.dec, **self._columns()}


def chunks(events: Events) -> Iterator[Events]:
    """The events in consecutive parts, none longer than `CHUNK`."""
    if len(events) <= CHUNK:
        yield events
    else:
        for start in range(0, len(events), CHUNK):
            yield events[start : start + CHUNK]


def _column(name: str, values: Any, length: int | None = None) -> Array:
    """One checked column of doubles."""
    low, high, expected = _LIMITS[name]
    if expected.startswith("degrees") and getattr(values, "unit", None) is not None:
        values = values.to("deg").value  # astropy's angles carry their own unit
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Leave those events out.")
    try:
        if np.asarray(values).dtype.kind in "mM":
            raise TypeError
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be plain numbers: {expected}.") from None
    if column.ndim != 1:
        raise InputError(f"{name} has shape {column.shape}. Give one value an event.")
    if length is not None and len(column) != length:
        raise InputError(f"{name} has {len(column)} values and ra has {length}. Give one an event.")
    if len(column) and not low <= column.min() <= column.max() <= high:
        bad = np.flatnonzero(~((column >= low) & (column <= high)))
        raise InputError(
            f"{name} must be {expected}, but {len(bad):,} of its values are not; "
            f"the first is {column[bad[0]]:g}, at index {bad[0]}."
        )
    return column


def _doubt_degrees(ra: Array) -> None:
    """Hours or radians taken for degrees put every event on one side of the sky."""
    if len(ra) < 20:
        return
    low, high = ra.min(), ra.max()
    if low >= -12 and high <= 24 and high - low > 4:  # a narrower span is a patch of sky
        warnings.warn(
            f"ra runs only from {low:.3g} to {high:.3g}, like hours or radians, but is taken as "
            "degrees. Convert it, or give it an astropy unit.",
            DataWarning,
            stacklevel=3,
        )
