"""Holding counts against the sky that is seen, and events against a map of the exposure."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from crdipole.caller import setting
from crdipole.data.counts import Counts, D
from crdipole.data.events import Events
from crdipole.data.map_values import require_other_map
from crdipole.detector.exposure import Exposure
from crdipole.detector.pixels import pixel_integrals
from crdipole.errors import InputError
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array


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
        remedy = _what_would_fit(data, exposure, stray / total)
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


def _what_would_fit(data: Events | Counts, exposure: Exposure, share: float) -> str:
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
