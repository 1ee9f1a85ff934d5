"""From the data that a user gives to those that a fit uses.

They are held against where and when the exposure says that they can come from.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from crdipole.caller import setting
from crdipole.data.counts import Counts, D, Data
from crdipole.data.events import Events, with_rounding
from crdipole.data.map_values import require_other_map
from crdipole.data.observation import Observation
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.data.precession import in_equinox, settle_equinox
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import pixel_integrals
from crdipole.errors import InputError
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array
from crdipole.sky.sites import SITES


def paired(data: Any, exposure: Any) -> list[tuple[Any, Exposure]]:
    """Each observatory's data and exposure, from one of each or from two lists."""
    lists, exposures = (
        each if isinstance(each, list | tuple) else [each] for each in (data, exposure)
    )
    if not lists or len(lists) != len(exposures):
        raise InputError("Give one exposure for each list of events.")
    pairs = list(zip(lists, exposures, strict=True))
    if not all(isinstance(d, Events | Counts) and isinstance(e, Exposure) for d, e in pairs):
        raise InputError(
            "Give Events or Counts, and then an Exposure. "
            "Turn a file or a table into Events with crdipole.read_events."
        )
    return pairs


def dated(data: D, equinox: str | None, years: tuple[float, float] | None) -> D:
    """The data with the equinox and the years that a caller has given for them, if any."""
    if equinox is not None and isinstance(data, Counts) and data.frame != "equatorial":
        raise InputError(f"A map in {data.frame} axes has no equinox to choose. Leave it out.")
    given = {k: v for k, v in {"equinox": equinox, "years": years}.items() if v is not None}
    return data.replace(**given) if given else data


def observe(data: Data, exposure: Exposure, cut: bool = False) -> Observation:
    """The observation that a fit uses, with the data that `prepare` leaves."""
    assumed = None
    if isinstance(data, Events):
        if data.drawn_from == exposure:
            return Observation.of([data], exposure)
        data, assumed = settle_equinox(with_rounding(data), exposure.latitude, exposure.longitude)
    data, notes = prepare(data, exposure, cut)  # type: ignore[type-var]
    return Observation.of([_near_one(data)], exposure, notes, [assumed] if assumed else [])


def prepare(data: D, exposure: Exposure, cut: bool = False) -> tuple[D, list[str]]:
    """The data in view, in live time and in the exposure's axes, and a note on each part left out.

    Those axes are of date, except that a map of the exposure is in J2000. Much data outside the
    field of view is an error, unless the user has asked to `cut` them.
    """
    if isinstance(data, Counts):
        if data.nside > healpix.FINEST_USEFUL and not data.is_local:
            data = data.merged(healpix.FINEST_USEFUL)
        return in_coverage(data if exposure.map else in_equinox(data, "date"), exposure, cut)
    if exposure.map is None:
        events, outside = in_view(in_equinox(with_rounding(data), "date"), exposure, cut)
    else:
        events, outside = in_coverage(in_equinox(with_rounding(data), "J2000"), exposure, cut)
    events, off = while_live(events, exposure)
    if events.weight is not None and not np.all(events.weight):
        events = events[events.weight > 0]
        off.append("Events with a weight of zero are not counted.")
    return events, outside + off


def _near_one(data: Data) -> Data:
    """With weights of about 1 in place of huge or tiny ones, whose squares no float can hold."""
    if isinstance(data, Events):
        unit: Any = 1 if data.weight is None or not len(data) else data.weight.max()
        return data if 1e-6 < unit < 1e6 else data._with(weight=data.weight / unit)
    if data.squares is None or not data.total:
        return data
    if 1e-6 < (unit := data.squares.sum(dtype=float) / data.total) < 1e6:
        return data
    return data._with(values=data.values / unit, squares=data.squares / unit / unit)


# Degrees by which rounded coordinates and times may put an event outside.
TOLERANCE = 1.5


def in_view(events: Events, exposure: Exposure, cut: bool = False) -> tuple[Events, list[str]]:
    """The events to use, and a note on those left out.

    Many outside is an error, unless the user has asked to `cut` the list to the field of view.
    """
    if not len(events):
        return events, []
    z = events.vectors[2]
    lowest, highest = events._dec_range
    zenith = None
    if exposure.is_geometric:
        if (cut or events.time is not None) and has_local_angles(events, exposure):
            events = with_local_angles(events, exposure, "zenith")
        zenith = events.zenith
        if cut and zenith is None:
            raise InputError(
                "The list cannot be cut in zenith, as it has neither zenith angles nor times. "
                "Give the zenith range that it was made with."
            )
    low, high = exposure.dec_range
    if zenith is None and low <= lowest and highest <= high:
        return events, []

    def beyond(margin: float) -> Array:
        bottom, top = np.sin(np.radians([low - margin, high + margin]))
        found = np.zeros(len(z), dtype=bool)
        if lowest < low - margin:
            found |= z < bottom
        if highest > high + margin:
            found |= z > top
        if zenith is not None:
            found |= zenith < exposure.min_zenith - margin
            found |= zenith > exposure.max_zenith + margin
        return found

    outside = beyond(1e-4)
    far = outside if cut or not outside.any() else beyond(TOLERANCE)
    some, stray = np.count_nonzero(outside), np.count_nonzero(far)
    if not cut and (some > 5 + 0.01 * len(events) or stray > 2 + 0.001 * len(events)):
        raise InputError(
            f"{some:,} of {len(events):,} events lie outside the field of view. "
            f"{_what_would_fit(z, zenith, exposure)}"
        )
    if not stray:
        return events, []
    first = events[int(far.argmax())]
    return events[~far], [
        f"Left out {stray:,} of {len(events):,} events, which lie outside the field of view; "
        f"the first is at RA {first.ra[0]:.1f}°, dec {first.dec[0]:.1f}°.",
    ]


def while_live(events: Events, exposure: Exposure) -> tuple[Events, list[str]]:
    """The events from times that the uptime table counts, and a note on the others."""
    if exposure.uptime is None or events.time is None:
        return events, []
    off = exposure.uptime.is_off(events.time)
    if not off.any():
        return events, []
    first = np.datetime64(int(events.time[off.argmax()]), "s")
    count = f"{off.sum():,} of {len(events):,} events"
    fault = f"a time that the uptime table marks as off or does not cover, the first at {first} UTC"
    if off.mean() > 0.5:
        raise InputError(f"{count} fall in {fault}. Check that the table is this list's.")
    return events[~off], [f"Left out {count}, which fall in {fault}."]


def from_below(latitude: float, longitude: float | None) -> str:
    """What is below one site's horizon is above that of the opposite site on Earth."""
    site = [setting("latitude", 0 - latitude)]
    if longitude is not None:
        site.append(setting("longitude", round(longitude % 360 - 180, 4)))
    return (
        f"For events that came up through the Earth, give the opposite site ({' '.join(site)}). "
        "Count the zenith range from the nadir, and use ra and dec without the local angles "
        f"({setting('columns', zenith='none', azimuth='none')}). If ra and dec are instead the "
        "particles' directions of flight, reverse them. That reverses the dipole too."
    )


def _what_would_fit(z: Array, zenith: Array | None, exposure: Exposure) -> str:
    """The likeliest cause of many events outside the field of view, with its remedy."""
    lowest, highest = np.degrees(np.arcsin(np.quantile(z, [2e-4, 1 - 2e-4]).clip(-1, 1)))
    span = f"Their declinations run from {lowest:.0f}° to {highest:.0f}°"
    low, high = exposure.dec_range
    if not exposure.is_geometric or exposure.latitude is None:
        return f"{span} and the exposure table from {low:g}° to {high:g}°. Check the table."

    below = from_below(exposure.latitude, exposure.longitude)
    if zenith is not None and np.mean(zenith > 85) > 0.95:
        return f"They come from below the horizon. {below}"

    # A site's farthest events give its zenith cut, and the mean of sin δ is sin λ ⟨cos θ⟩.
    latitudes = np.append(np.arange(-90, 90.1, 0.5), exposure.latitude)
    cuts = np.maximum(highest - latitudes, latitudes - lowest).clip(exposure.min_zenith + 1, 90)
    inner, outer = math.cos(math.radians(exposure.min_zenith)), np.cos(np.radians(cuts))
    mean_cosine = 2 / 3 * (inner**3 - outer**3) / (inner**2 - outer**2)
    sines, mean = np.sin(np.radians(latitudes)), z.mean(dtype=float)
    # A real array's ⟨cos θ⟩ may be as high as 1. The allowance is for a dipole and a lower cut.
    least, most = sorted(sines[-1] * np.array([mean_cosine[-1], 1]))
    allowance = 0.2 + 2 / math.sqrt(len(z))
    if not least - allowance < mean < most + allowance:
        best = abs(sines * mean_cosine - mean).argmin()
        name = min(SITES, key=lambda name: abs(SITES[name][0] - latitudes[best]))
        named = f" ({setting('site', name)})" if abs(SITES[name][0] - latitudes[best]) < 3 else ""
        other = f"a site near latitude {latitudes[best]:.0f}°"
        cut = f"with zenith angles up to about {cuts[best]:.0f}°"
        opposite = abs(latitudes + exposure.latitude).argmin()
        least, most = sorted(sines[opposite] * np.array([mean_cosine[opposite], 1]))
        reach = max(highest + exposure.latitude, -exposure.latitude - lowest)
        if reach < 94 and least - 0.1 < mean < most + 0.1:
            return f"{span}, as if mirrored. {below} If neither holds, they fit {other} {cut}."
        return (
            f"{span}, which fits {other}{named} {cut}, rather than latitude {exposure.latitude:g}°."
        )
    if zenith is None:
        return (
            f"{span}, so {setting('max_zenith', 5 * math.ceil(cuts[-1] / 5 - 0.1))} would fit. "
            f"With zenith angles or times, {setting('cut', True)} could cut the list instead."
        )
    least, most = np.quantile(zenith, [2e-3, 1 - 2e-3])
    if most > 92:
        return (
            "Their times put many of them below the horizon. Check the longitude, which is "
            f"east-positive, and the time column ({setting('units', time='...')}, or "
            f"{setting('columns', time='none')})."
        )
    if exposure.min_zenith - 1 < least and most < exposure.max_zenith + 1:
        return f"{span}, which latitude {exposure.latitude:g}° does not see. Check the site."
    lower = f"{setting('min_zenith', round(least))} " if least > 10 else ""
    return (
        f"Their zenith angles run from {zenith.min():.0f}° to {zenith.max():.0f}°, so "
        f"{lower}{setting('max_zenith', round(min(most, 90)))} would fit. To keep only the events "
        f"inside, add {setting('cut', True)}."
    )


def in_coverage(data: D, exposure: Exposure, cut: bool) -> tuple[D, list[str]]:
    """The data that lie where the exposure is not zero, and a note on the others.

    Rounding and the angular resolution put a few outside. More are an error, unless the user has
    asked to `cut` them. Counts must match a map of the exposure exactly.
    """
    require_other_map(data, exposure)
    if isinstance(data, Events):
        outside = exposure.at(data.vectors) == 0
        stray, total, word = float(outside.sum()), float(len(data)), "events"
        allowed = 5 + 0.01 * total
    else:
        sums = data.pixel_sums
        outside = _unseen_local(data, exposure, cut) if data.is_local else _unseen(data, exposure)
        stray, total, word = sums @ outside, sums.sum(), "counts"
        allowed = 0 if exposure.map and not data.is_local else 1e-3 * total
    if not stray:
        return data, []
    count = f"{stray:,.0f} of {total:,.0f} {word}"
    if stray > allowed and not cut:
        remedy = _what_would_fit_the_map(data, exposure, stray / total)
        raise InputError(f"{count} lie where the exposure is zero. {remedy}")
    kept = data[~outside] if isinstance(data, Events) else data.without(outside)
    return kept, [f"Left out {count}, which lie outside the field of view."]


def _unseen(counts: Counts, exposure: Exposure) -> Array:
    return pixel_integrals(exposure, counts.nside, counts.frame, counts.turned_to)[0] <= 0


def _unseen_local(counts: Counts, exposure: Exposure, cut: bool) -> Array:
    """The pixels that lie wholly outside the zenith range, or whose centres do for a `cut`."""
    if exposure.latitude is None:
        raise InputError(f"Local maps need the site's position. Give {setting('latitude')}.")
    zenith = np.degrees(np.arccos(counts.vectors[2]))
    margin = 0 if cut else 62 / counts.nside  # from a pixel's centre to its farthest corner
    return (zenith > exposure.max_zenith + margin) | (zenith < exposure.min_zenith - margin)


def _what_would_fit_the_map(data: Events | Counts, exposure: Exposure, share: float) -> str:
    """The likeliest cause, with its remedy. A cut would hide a misreading, so it comes last."""
    cut = f"To keep only those inside, give {setting('cut', True)}."
    if isinstance(data, Counts) and data.is_local:
        sums = data.pixel_sums
        reach = [
            np.degrees(np.arccos(data.vectors[2, s > 0].min()))
            for s in (sums, healpix.to_ring(sums))
        ]
        if reach[1] < reach[0] - 10:
            return f"They would fit in the other order of pixels ({setting('ordering')})."
        return f"Their zenith angles reach {reach[0]:.0f}°. Check {setting('max_zenith')}. {cut}"
    trials = [(_outside(d, e), words) for words, d, e in _other_readings(data, exposure)]
    best = min(outside for outside, _ in trials)
    if best > share / 5:
        remedy = f"Check the exposure. {cut}" if share < 0.5 else "Check the exposure."
        if exposure.is_geometric:
            remedy = f"Check the site, and that {setting('max_zenith')} is the map's own."
        return f"No other order of pixels and no other frame fits them. {remedy}"
    ways = ", or if ".join(words for outside, words in trials if outside <= best + share / 100)
    return (
        f"They would fit if {ways}. Say so with {setting('ordering')} and "
        f"{setting('input_frame')}, or correct ORDERING and COORDSYS if the file has them."
    )


def _other_readings(
    data: Events | Counts, exposure: Exposure
) -> Iterator[tuple[str, Events | Counts, Exposure]]:
    """The same arrays of counts or of exposure, taken in another order or frame."""
    # A map that was taken for RING is really NESTED, or the reverse.
    orders = {"": lambda values: values, "NESTED": healpix.to_ring, "RING": healpix.to_nested}
    for (order, reorder), frame in product(orders.items(), FRAMES):

        def words(old_frame: str, order: str = order, frame: str = frame) -> str:
            changes = [f"in {order} order"] * bool(order) + [frame] * (frame != old_frame)
            return " and ".join(changes)

        if isinstance(data, Counts) and words(data.frame):
            other = data._with(values=reorder(data.values), frame=frame)
            yield f"the counts were {words(data.frame)}", other, exposure
        if exposure.map and words(exposure.map.frame):
            values = healpix.to_nested(reorder(healpix.to_ring(exposure.map.values)))
            changed = replace(exposure, map=healpix.SkyMap(values, frame))
            yield f"the exposure map were {words(exposure.map.frame)}", data, changed


def _outside(data: Events | Counts, exposure: Exposure) -> float:
    """The share of the data in directions without exposure. A pixel stands at its centre."""
    weights = data.values if isinstance(data, Counts) else None
    return float(np.average(exposure.at(data.vectors) == 0, weights=weights))
