"""Counts in HEALPix pixels, in place of single events: one sky map, or local maps in time."""

from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from crdipole.data.events import Events
from crdipole.data.source import Source
from crdipole.detector.map_layout import (
    AZIMUTH_AXES,
    DEFAULT_AZIMUTH,
    Pixels,
    local_axes,
    require_size,
    sky_axes,
)
from crdipole.errors import InputError, one_of, span_of_years
from crdipole.immutable import Immutable, own_copy, read_only
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array


class Counts(Immutable):
    """The number of events in each pixel of a HEALPix map of the sky.

    `Counts.local` makes maps of local directions instead. Two sets of counts add with `+`.
    Counts cannot be changed: they keep a copy of their arrays, unless those are read-only.

    Args:
        values: The count of each pixel, or its sum of weights. NaN and healpy's UNSEEN mark
            pixels that are to be left out.
        input_frame: The map's axes, "equatorial" or "galactic".
        ordering: The order of its pixels, "ring" or "nested". They are kept in RING order.
        squares: Each pixel's sum of squared weights, if `values` are sums of weights.
        years: The first and last year of the data, such as (2024, 2035).
    """

    values: Array
    squares: Array | None = None
    masked: Array | None = None  # the pixels to leave out, whose values are 0
    frame: str = "equatorial"  # or "galactic", or "local"
    azimuth: str = DEFAULT_AZIMUTH
    years: tuple[float, float] | None = None
    equinox: str = "J2000"
    # The year to whose equinox the pixels of a J2000 map are turned, to be fitted there.
    turned_to: float | None = None
    source: Source | None = None

    def __init__(
        self,
        values: ArrayLike,
        *,
        input_frame: str = "equatorial",
        ordering: str = "ring",
        squares: ArrayLike | None = None,
        years: tuple[float, float] | None = None,
    ) -> None:
        self._set(frame=one_of("frame", input_frame, FRAMES))
        self._fill(1, values, squares, ordering, years)

    @classmethod
    def local(
        cls,
        values: ArrayLike,
        *,
        azimuth: str = "south-ccw",
        ordering: str = "ring",
        squares: ArrayLike | None = None,
        years: tuple[float, float] | None = None,
    ) -> "Counts":
        """One map of local directions for each bin of sidereal time.

        Args:
            values: Counts or sums of weights, of shape (bins, pixels). Bin k of n covers k/n to
                (k + 1)/n of the Greenwich sidereal day. A pixel's colatitude is its zenith angle.
            azimuth: Where a pixel's longitude starts, and its sense as seen from above.
                "south-ccw" runs from South towards East.
            ordering: The order of the pixels, "ring" or "nested".
            squares: The sums of squared weights, if `values` are sums of weights.
            years: The first and last year of the data.

        Returns:
            The counts.
        """
        azimuth = one_of("azimuth convention", azimuth, AZIMUTH_AXES)
        counts = cls._made_of(frame="local", azimuth=azimuth, equinox="date")
        counts._fill(2, values, squares, ordering, years)
        return counts

    @classmethod
    def drawn(cls, rng: np.random.Generator, size: int, shares: Array) -> "Counts":
        """A random sample.

        Args:
            rng: The source of random numbers.
            size: The exact number of events.
            shares: The probability of each pixel of an equatorial map, or of each time and pixel
                of local maps whose azimuth is "south-ccw".

        Returns:
            The counts.
        """
        seen = shares > 0
        values = np.zeros(shares.shape)
        values[seen] = rng.multinomial(size, shares[seen])
        local = {"frame": "local", "equinox": "date"} if shares.ndim == 2 else {}
        return cls._made_of(values=values, **local)

    def _fill(
        self,
        dimensions: int,
        values: ArrayLike,
        squares: ArrayLike | None,
        ordering: str,
        years: tuple[float, float] | None,
    ) -> None:
        is_ring = one_of("ordering", ordering, healpix.ORDERINGS) == "ring"
        self._set(years=span_of_years(years))
        for name, given in [("values", values), ("squares", squares)]:
            if given is None:
                continue
            array = np.asarray(given)
            if np.ma.is_masked(given):
                array = np.where(np.ma.getmaskarray(np.ma.array(given)), np.nan, array)
            if array.ndim != dimensions or array.dtype.kind not in "iuf":
                form = "one number a pixel" if dimensions == 1 else "a map for each bin of time"
                raise InputError(f"The counts' {name} have the shape {array.shape}. Give {form}.")
            require_size(healpix.nside_of(array.shape[-1]), *array.shape[:-1])
            array = array if is_ring else healpix.to_ring(array)
            if not (least := array.min()) >= 0:
                masked = np.asarray(healpix.is_masked(np.atleast_2d(array)).any(axis=0))
                array = np.where(masked, 0, array)
                least = array.min()
                self._set(masked=masked if self.masked is None else masked | self.masked)
            if least < 0 or array.max() == np.inf:
                raise InputError(
                    f"The counts' {name} run from {array.min():g} to {array.max():g}. Give "
                    "numbers of events, not an excess or a relative intensity."
                )
            self._set(**{name: own_copy(array, given)})
        if self.squares is not None and self.squares.shape != self.values.shape:
            raise InputError("The squared weights must have the same shape as the counts.")

    def replace(self, **changes: Any) -> "Counts":
        """A copy that shares these counts' arrays. Nothing is checked.

        Args:
            **changes: Attributes, with their new values.

        Returns:
            The changed copy.
        """
        kept = {k: v for k, v in vars(self).items() if k != "pixel_sums" or "values" not in changes}
        return self._made_of(**(kept | changes))

    def without(self, pixels: Array) -> "Counts":
        """A copy with some pixels left out.

        Args:
            pixels: True for each pixel to leave out.

        Returns:
            The changed copy.
        """
        return self.replace(
            values=self.values * ~pixels,
            squares=None if self.squares is None else self.squares * ~pixels,
            masked=pixels if self.masked is None else pixels | self.masked,
        )

    def merged(self, nside: int) -> "Counts":
        """The same counts in larger pixels. One that holds a masked pixel is masked.

        Args:
            nside: The new resolution.

        Returns:
            The changed copy.
        """
        values, squares, masked = (
            None if a is None else healpix.to_ring(healpix.merged(healpix.to_nested(a), nside))
            for a in (self.values, self.squares, self.masked)
        )
        counts = self.replace(values=values, squares=squares, masked=None)
        return counts if masked is None else counts.without(masked > 0)

    @property
    def nside(self) -> int:
        """The resolution."""
        return healpix.nside_of(self.values.shape[-1])

    @property
    def pixels(self) -> Pixels:
        """The layout of the pixels, which many maps may share."""
        masked = None if self.masked is None else self.masked.tobytes()
        return Pixels(self.nside, self.frame, self.turned_to, masked)

    @property
    def is_local(self) -> bool:
        """Whether these are local maps in bins of sidereal time, rather than one sky map."""
        return self.frame == "local"

    @cached_property
    def pixel_sums(self) -> Array:
        """The counts of each pixel, at all times together."""
        sums = self.values.sum(axis=0, dtype=float) if self.is_local else self.values
        return read_only(sums.astype(float, copy=False))

    @property
    def total(self) -> float:
        """The sum of all counts, or of all weights."""
        return float(self.pixel_sums.sum())

    @property
    def events(self) -> int:
        """The number of events. With weights it is the effective number, (Σw)²/Σw²."""
        if self.squares is None:
            return round(self.total)
        return round(self.total**2 / max(self.squares.sum(dtype=float), 1e-300))

    @property
    def axes(self) -> Array:
        """Turns the pixels' own vectors into equatorial ones, or into east, north and up."""
        return local_axes(self.azimuth) if self.is_local else sky_axes(self.frame, self.turned_to)

    @property
    def vectors(self) -> Array:
        """The pixels' centres: equatorial, or east, north and up for local maps."""
        return self.axes @ healpix.centres(self.nside)

    def __add__(self, other: "Counts") -> "Counts":
        kinds = {(c.values.shape, c.frame, c.azimuth, c.equinox) for c in (self, other)}
        if len(kinds) > 1:
            raise InputError(f"{self!r} and {other!r} do not add. Bin them in the same way.")
        squares = None
        if self.squares is not None or other.squares is not None:
            own, others = (c.values if c.squares is None else c.squares for c in (self, other))
            squares = np.add(own, others, dtype=float)
        spans = [*(self.years or ()), *(other.years or ())]
        total = self.replace(
            values=np.add(self.values, other.values, dtype=float),
            squares=squares,
            years=(min(spans), max(spans)) if spans else None,
        )
        for masked in (self.masked, other.masked):
            total = total if masked is None else total.without(masked)
        return total

    def __repr__(self) -> str:
        kind = (
            f"{len(self.values)} local maps ({self.azimuth})"
            if self.is_local
            else f"one {self.frame} map"
        )
        return f"<{self.total:,.0f} counts in {kind} of nside {self.nside}>"


Data: TypeAlias = Events | Counts
D = TypeVar("D", Events, Counts)
