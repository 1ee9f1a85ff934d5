"""Holding events against where and when the exposure says that they can come from."""

import math

import numpy as np

from crdipole.caller import setting
from crdipole.data.events import Events
from crdipole.data.points import has_local_angles, with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky.coordinates import Array
from crdipole.sky.sites import SITES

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
        "For events that came up through the Earth, give the opposite site "
        f"({' '.join(site)}), with the zenith range counted from the nadir, and use ra and dec "
        f"without the local angles ({setting('columns', zenith='none', azimuth='none')}). Only if "
        "the list gives the particles' directions of flight, reverse them, which reverses the "
        "dipole."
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
