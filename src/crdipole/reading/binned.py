"""Counts as a file gives them: a table of bins, a map that was made finer, or no counts at all."""

import re
from collections.abc import Callable
from math import isqrt

import numpy as np

from crdipole.caller import setting
from crdipole.data.counts import Counts
from crdipole.data.map_values import SMOOTH, is_whole, roughness
from crdipole.errors import InputError
from crdipole.reading.fields.names import Selection, around_and_up, bare, parse_name, stated_unit
from crdipole.reading.fields.notes import Quantities, column_is
from crdipole.reading.fields.screening import chance_to_agree, places_of
from crdipole.reading.table.cells import Column, sample
from crdipole.sky import healpix
from crdipole.sky.coordinates import FRAMES, Array, separation, unit_vector

_COUNTS = (
    "(event|raw|data|on|obs|observed|total)?(counts?|cts|entries)|events|observed"
    "|(n|num|number)(of)?(events?|evts?|ev|on|obs|data|cr|counts?)"
)
_RELATIVE = r"rel(ative)?int(ensity|ensities)?|(d|delta|δ)(ii|nn)"
# The units of a rate, a flux, a ratio or a significance.
_NO_COUNTS = r"(?i)hz|%|sigma|/ ?(s|h|d|y|c?m2)|\b(s|sr|h|d|yr|c?m)(\*\*|\^)?-\d"


def counts_in(
    found: Quantities, selection: Selection, read: Callable[[list[int]], dict[int, Column]]
) -> tuple[Counts, str] | None:
    """The counts and their column's name, or None for a list of events. Refuses what is neither.

    `read` reads further columns by their positions.
    """
    names, notices, chosen = found.table.names, found.notes.notices, selection.found.get("counts")
    if found.table.own or ("counts" in selection.given and not chosen):
        return None
    (around, up), untimed = around_and_up(found.values), "time" not in found.values
    words = dict(enumerate(bare(re.split(r"[\[(]", name)[0]) for name in names))
    named = chosen or [i for i in words if re.fullmatch(_COUNTS, words[i])]
    relative = [names[i] for i in words if re.fullmatch(_RELATIVE, words[i])]
    as_events = f"If each row is one event, give {column_is('counts', 'none')}."
    place, counted = (found.values[around], found.values[up]), named or "n" in words.values()
    free = [i for i in words if parse_name(names[i]).field in (None, "weight", "exposure")]
    may_be_bins = counted or (free and untimed and found.table.rows < 50_000)
    on_grid = _on_grid(*place, bool(named) and untimed) or (may_be_bins and _apart(*place))
    if relative and not named and (on_grid or untimed):
        raise InputError(
            f"column {relative[0]} is a relative intensity, and the errors need numbers of events. "
            f"Give a map of the counts. {as_events}"
        )
    pixels = _pixels(found.values, around, up) if (counted or on_grid) and up != "zenith" else None
    if not (on_grid or chosen or (pixels and untimed)):
        notices += [f"Each row counts as one event, and {names[i]} was not used." for i in named]
        return None
    used = {i for field, at in selection.found.items() if field != "weight" for i in at}
    others = read(chosen or [i for i in free if i not in used])
    columns = [column for i, column in others.items() if i in named or _may_be_counts(column)]
    if not columns:
        notices.append("The directions lie on a regular grid. Each row was taken for one event.")
        return None
    column, listed = columns[0], " or ".join(c.name for c in columns[:8])
    if not pixels or np.bincount(pixels[0][pixels[0] >= 0]).max() > 1:
        raise InputError(
            f"its rows look like bins, with counts or intensities in {listed}. Counts are read "
            f"only in HEALPix pixels, with one row for each. Give such a map. {as_events}"
        )
    if len(columns) > 1 or not (named or bare(column.name) == "n"):
        raise InputError(
            f"its rows are HEALPix pixels. If {listed} holds their counts, choose it with "
            f"{column_is('counts', 'NAME')}. A relative intensity cannot be fitted. {as_events}"
        )
    if column.text is not None:
        cell = column.cell(column.text.index[0])
        raise InputError(f"column {column.name} holds {cell}. Write the counts as plain numbers.")
    numbers, nside, frame = pixels
    whole = np.full(12 * nside**2, np.nan)
    whole[numbers[numbers >= 0]] = column.values[numbers >= 0]
    notices.append(f"The rows are HEALPix pixels, so {column.name} was read as their counts.")
    counts = checked(Counts(whole, input_frame=frame), stated_unit(column), notices)
    return counts, f"{column.name} ({frame}, nside {nside})"


def checked(counts: Counts, unit: str, notices: list[str]) -> Counts:
    """The counts, unless they cannot be numbers of events that were counted in these pixels.

    `unit` is the one that their file states. Any lesser doubt goes to the `notices`.
    """
    if not counts.total:
        raise InputError("it holds no counts. Give a map with some.")
    fine, size = healpix.to_nested(counts.pixel_sums), 1
    while size < counts.nside**2 and _repeat(fine.reshape(-1, 4 * size)):
        size *= 4
    # Counts that were shared out among the smaller pixels keep their number, and so their errors.
    shared = size > 1 and (fine % 1).any() and np.allclose(size * fine, (size * fine).round(), 1e-6)
    if size > 1 and not shared:
        nside = counts.nside // isqrt(size)
        raise InputError(
            f"each of its values repeats in {size} pixels, so it was raised from nside {nside}. "
            f"Its errors would come out too small. Give the counts at nside {nside}."
        )
    values = counts.values[0] if counts.is_local else counts.values
    if counts.squares is not None or not values.any():
        return counts
    masked = np.zeros(len(values), bool) if counts.masked is None else counts.masked
    if are_pixel_numbers(values) or are_pixel_numbers(values - 1.0):
        raise InputError(
            f"its values are the numbers of its pixels. Choose the counts with {setting('table')}."
        )
    # Among Poisson counts of any means, about n₁²/(2 n₂) pixels or more are empty (Chao's bound).
    due = np.sum(values == 1) ** 2 / (2 * np.sum(values == 2) + 2)
    if min(due, masked.sum()) > 10 and values[~masked].all():
        raise InputError(
            f"it lists no empty pixel, though {np.sum(values == 1):,} hold one event. The "
            f"{masked.sum():,} pixels that it leaves out would be taken as unseen, which shrinks "
            "the dipole. Write 0 in those that were seen."
        )
    whole, typical = is_whole(values), float(np.median(values[values > 0]))
    smooth = roughness(np.where(masked, np.nan, values)) < SMOOTH
    near_one = abs(values[values > 0].mean() - 1) < 0.03 and values[~masked].all()
    if (smooth and typical < 2) or (not whole and (near_one or (smooth and 98 < typical < 102))):
        raise InputError(
            f"its values lie round {typical:.3g}, like a relative intensity, a probability or a "
            "mask. The errors need numbers of events. Give the map of counts, and any background "
            f"as {setting('exposure')}."
        )
    if not whole and re.search(_NO_COUNTS, unit):
        raise InputError(
            f"its values are in '{unit}'. The errors need numbers of events. Give those."
        )
    if smooth or not whole:
        like = "a background or a smoothed map" if smooth else "sums of weights"
        notices.append(
            f"The values are {'too even for counts' if whole else 'not whole numbers'}, and look "
            f"like {like}. The errors take them for numbers of events, and may be wrong."
        )
    if masked.any() and not counts.is_local:
        notices.append(sky_left_out(masked))
    return counts


def _repeat(groups: Array) -> bool:
    """Whether each group of pixels has one value, and not by chance or in an even map."""
    highest, filled = groups.max(axis=1, keepdims=True), groups > 0
    # A cut that came later may have emptied a part of a group. Sparse counts do so in most.
    whole = filled.all(axis=1).sum() / filled.any(axis=1).sum()
    differ = highest.max() > highest[highest > 0].min() or (whole == 1 and not filled.all())
    telling = differ and whole >= 0.5 and np.sum(highest > 0) >= 6
    return bool(telling and not (filled & (groups != highest)).any())


def _on_grid(longitude: Array, latitude: Array, lenient: bool) -> bool:
    """Whether the longitudes at a latitude come in equal steps, and each as often as the others.

    Rounded events lie in equal steps too where they are dense, but there chance repeats some and
    not others. Fewer equal steps suffice to be `lenient`, as where a column is named as counts.
    """
    some = latitude if len(latitude) < 20_000 else sample(latitude, 10)
    rows = np.isin(rings := latitude.round(4), some.round(4))
    places, repeats = np.unique(places_of(rings[rows], longitude[rows]), return_counts=True)
    steps = np.where(np.diff(places.real) == 0, np.diff(places.imag), np.nan)
    equal = np.sum(np.abs(np.diff(steps)) < 0.03 * steps[1:])
    if repeats.min() < repeats.max():
        return lenient and bool(equal > 12 + 0.5 * len(places))
    return bool(equal > (5 if lenient else 12) + 0.04 * len(places))


def _apart(longitude: Array, latitude: Array) -> bool:
    """Whether rows keep apart as the bins of any grid do, where events would meet by chance."""
    places = places_of(longitude, latitude)[np.isfinite(longitude + latitude)]
    if len(places) < 100 or len(np.unique(places)) < len(places):
        return False
    if len(places) ** 2 / 2 * chance_to_agree(places.real) * chance_to_agree(places.imag) > 12:
        return True
    vectors = unit_vector(places.real, places.imag)
    patch = vectors[:, np.argsort(vectors[:, len(places) // 2] @ vectors)[-200:]]
    # Three events in ten have a neighbour within 0.7 of the median distance.
    nearest = np.sort(separation(patch[:, :, None], patch[:, None]))[:, 1]
    return bool(np.quantile(nearest, 0.02) > 0.7 * np.median(nearest))


def _pixels(values: dict[str, Array], around: str, up: str) -> tuple[Array, int, str] | None:
    """Each row's HEALPix pixel (−1 for none), the nside and the frame, if the rows are centres."""
    known = np.isfinite(values[around] + values[up])
    own = FRAMES["equatorial" if around == "ra" else "galactic"]
    vectors = own.T @ unit_vector(values[around][known], values[up][known])
    for frame in FRAMES if known.sum() >= 12 else ():
        some = FRAMES[frame] @ vectors[:, :: 1 + vectors.shape[1] // 500]
        for nside in (2**k for k in range(healpix.MOST_NSIDE.bit_length())):
            centres = healpix.vectors_in(healpix.pixel_of(some, nside), nside, "ring")
            if separation(some, centres).max() < min(6 / nside, 0.8):  # a tenth of a pixel
                numbers = np.full(len(known), -1)
                numbers[known] = healpix.pixel_of(FRAMES[frame] @ vectors, nside)
                return numbers, nside, frame
    return None


def _may_be_counts(column: Column) -> bool:
    """Whether its numbers differ, and are neither those of rows or pixels nor events' weights."""
    steps = np.diff(values := column.values[np.isfinite(column.values)])
    is_index = are_pixel_numbers(values) or ((steps >= 1) & (steps % 1 == 0)).all()
    is_weight = parse_name(column.name).field == "weight" and (values % 1).any()
    return bool(steps.any()) and not (is_index or is_weight)


def sky_left_out(masked: Array) -> str:
    """A sentence on the pixels that have no value."""
    return (
        f"The map has no value for {100 * masked.mean():.3g}% of the sky ({masked.sum():,} of "
        f"{len(masked):,} pixels), which is taken as unseen."
    )


def are_pixel_numbers(values: Array) -> bool:
    """Whether these are 0, 1, 2, … in some order, as no more than a few counts are by chance."""
    count = len(values)
    if count < 12 or values.min() != 0 or values.max() != count - 1:
        return False
    return bool((np.sort(values) == np.arange(count)).all())
