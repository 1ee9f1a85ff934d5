"""One observatory's data, made ready to fit once for all the methods and checks.

An observation holds one sky, or a stack of simulated ones. Events, a sky map and local maps answer
the same questions here, so that other code need not ask which of them it has.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from crdipole.data.counts import Counts, D, Data
from crdipole.data.events import CHUNK, Events
from crdipole.data.local_maps import SummedMaps, summed
from crdipole.data.points import (
    PixelPoints,
    Points,
    has_local_angles,
    require_local_angles,
    with_local_angles,
)
from crdipole.data.precession import mean_year, to_j2000
from crdipole.data.rounding import unrounded, with_possible_times, with_rounding
from crdipole.data.stack import Stack, in_blocks, stacked, stacked_events
from crdipole.detector.exposure import Exposure
from crdipole.detector.map_layout import Pixels
from crdipole.detector.pixels import nodes_of
from crdipole.sky.coordinates import Array

T = TypeVar("T")


class Observation(Generic[D]):
    """Prepared data and their exposure. `selection.observe` makes one from a user's data.

    Attributes:
        kind: "events", "sky" for a sky map, or "local" for local maps.
        skies: The data of each sky, in the field of view and in the exposure's axes.
        data: Those of the first sky, which is the only one unless they are simulated.
        exposure: What the observatory sees.
        notes: A sentence on each part of the data that was left out.
        assumed: A sentence on each thing that the data left open.
        pixels: The layout of a sky map. It is None for the other kinds.
        nside: The resolution of maps. It is None for events.
    """

    kind: ClassVar[str]
    pixels: Pixels | None = None
    nside: int | None = None
    has_zenith_angles = has_local_angles = is_simulated = False

    def __init__(
        self,
        skies: Sequence[D],
        exposure: Exposure,
        notes: Sequence[str] = (),
        assumed: Sequence[str] = (),
    ) -> None:
        self.skies: Sequence[D] = skies
        self.data: D = skies[0]
        self.exposure, self.notes, self.assumed = exposure, tuple(notes), tuple(assumed)
        self._known: dict[Hashable, Any] = {}

    @staticmethod
    def of(skies: Sequence[Data], exposure: Exposure, notes: Sequence[str] = ()) -> "Seen":
        """The observation of data that need no preparing."""
        first: Any = skies[0]
        kind = (
            EventList if isinstance(first, Events) else LocalMaps if first.is_local else SkyCounts
        )
        return kind(skies, exposure, notes)  # type: ignore[arg-type]

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        """`function(self, *arguments)`, which is worked out only the first time."""
        if (key := (function, *arguments)) not in self._known:
            self._known[key] = function(self, *arguments)
        return self._known[key]

    @cached_property
    def events(self) -> int:
        """The number of events in a sky. For counts with weights it is the effective one."""
        return self.data.events

    @cached_property
    def year(self) -> float | None:
        """The mean date as a Julian epoch, if it is known."""
        return mean_year(self.data)

    @property
    def to_j2000(self) -> Array:
        """The matrix that turns its axes to J2000."""
        return to_j2000(self.data)

    @cached_property
    def points(self) -> Stack[Any]:
        """Its blocks, as `Points` or `PixelPoints`."""
        raise NotImplementedError

    @cached_property
    def weights(self) -> tuple[float, float] | None:
        """Σw and Σw², or None if there are no weights."""
        raise NotImplementedError

    @property
    def weight_scale(self) -> float:
        """Σw/Σw². Weights times this add up to the effective number of events."""
        return self.weights[0] / self.weights[1] if self.weights else 1.0

    def part(self, chosen: Array, exposure: Exposure | None = None) -> "Seen":
        """Some events of a list, which need no preparing again."""
        return Observation.of([self.data[chosen]], exposure or self.exposure)  # type: ignore[index]

    def require(self, *local_angles: str) -> None:
        """Refuse events that do not give these of zenith, azimuth and sidereal_time."""

    def with_local_angles(self) -> "Seen":
        """The same, with those local angles as columns that follow from the others."""
        return self

    def unrounded(self, local: bool = False, above: float = 0) -> "Seen":
        """For a histogram: with directions spread over their rounding, if it is `above` a step.

        With `local`, the local angles are spread too, and a missing time is made up from them.
        """
        return self


class EventList(Observation[Events]):
    """Single events."""

    kind = "events"

    def __init__(self, skies: Sequence[Events], exposure: Exposure, *sentences: Sequence[str]):
        super().__init__(skies, exposure, *sentences)
        self.has_local_angles = has_local_angles(self.data, exposure)
        has_zenith = self.data.zenith is not None and exposure.latitude is not None
        self.has_zenith_angles = has_zenith or self.has_local_angles
        self.is_simulated = self.data.drawn_from == exposure

    @cached_property
    def points(self) -> Stack[Points]:
        return in_blocks(self.skies).map(lambda events: Points(events, self.exposure))

    @cached_property
    def sample(self) -> Points:
        """All skies in one block: their events, or evenly spaced ones of long lists."""
        step = 1 + (len(self.data) - 1) // CHUNK
        return Points(stacked_events(self.skies, slice(None, None, step)), self.exposure)

    @cached_property
    def weights(self) -> tuple[float, float] | None:
        w = self.data.weight
        return None if w is None else (float(w.sum()), float(w @ w))

    def require(self, *local_angles: str) -> None:
        require_local_angles(self.data, self.exposure, *local_angles)

    def with_local_angles(self) -> "Seen":
        if not self.has_local_angles:
            return self
        events = with_local_angles(self.data, self.exposure, "zenith", "azimuth", "sidereal_time")
        return EventList([events], self.exposure, self.notes, self.assumed)

    def unrounded(self, local: bool = False, above: float = 0) -> "Seen":
        if len(self.skies) > 1:  # which are simulated
            return self
        _, *steps = self._rounded.rounding or ("", 0.0, 0.0)
        return self.once(_unrounded, local) if local or max(steps) > above else self

    @cached_property
    def _rounded(self) -> Events:
        return with_rounding(self.data)


def _unrounded(seen: EventList, local: bool) -> EventList:
    given = seen._rounded
    events = unrounded(given if local else given.replace(zenith=None, azimuth=None))
    if events.zenith is not None and seen.has_zenith_angles and not seen.has_local_angles:
        events = with_possible_times(events, events.zenith, seen.exposure)
    return seen if events is given else EventList([events], seen.exposure)


class _Maps(Observation[Counts]):
    def __init__(self, skies: Sequence[Counts], exposure: Exposure, notes: Sequence[str] = ()):
        super().__init__(skies, exposure, notes)
        self.nside = self.data.nside

    @cached_property
    def weights(self) -> tuple[float, float] | None:
        squares = self.data.squares
        return None if squares is None else (self.data.total, float(squares.sum(dtype=float)))


class SkyCounts(_Maps):
    """Counts in a map of the sky."""

    kind = "sky"

    def __init__(self, skies: Sequence[Counts], exposure: Exposure, notes: Sequence[str] = ()):
        super().__init__(skies, exposure, notes)
        self.pixels = self.data.pixels

    @cached_property
    def points(self) -> Stack[PixelPoints]:
        nodes, squares = nodes_of(self.exposure, self.data.pixels), self.data.squares
        w = stacked([sky.values for sky in self.skies]).take(nodes.pixels, axis=-1)
        w = w.astype(float, copy=False)
        w2 = w if squares is None else squares[None, nodes.pixels].astype(float)
        return Stack.of_block(PixelPoints(nodes.vectors[:, None], w, w2, nodes.terms), len(w))


class LocalMaps(_Maps):
    """Counts in a map of local directions for each bin of sidereal time. They are never stacked."""

    kind = "local"
    has_zenith_angles = has_local_angles = True

    @cached_property
    def sums(self) -> SummedMaps:
        """The one pass over the maps."""
        return summed(self.data, self.exposure)

    @cached_property
    def points(self) -> Stack[PixelPoints]:
        return Stack([self.sums.hours], 1, is_kept=False)


Seen = Observation[Any]
