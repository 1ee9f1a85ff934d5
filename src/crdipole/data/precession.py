"""Precession. An array's exposure is symmetric about the pole of the day, not that of J2000.

The pole moves by 20″ a year, which would fake a dipole in a long list. So events are turned to
the equinox of their own date and fitted there, and the result is turned back for their mean date.
"""

from collections.abc import Sequence

import numpy as np

from crdipole.caller import setting
from crdipole.data.counts import Counts, D, Data
from crdipole.data.events import CHUNK, Events
from crdipole.sky.coordinates import (
    Array,
    angles,
    precession_matrix,
    sidereal_time,
    to_local,
    year_of,
)


def mean_year(data: Data) -> float | None:
    """The mean date as a Julian epoch, or None if the data have neither times nor `years`."""
    if isinstance(data, Events) and data.time is not None and len(data):
        return float(year_of(data.time.mean()))
    return None if data.years is None else sum(data.years) / 2


def to_date(data: D) -> D:
    """The data in coordinates of date, or as they are if their date is not known."""
    year = mean_year(data)
    if data.equinox == "date" or year is None or year == 2000:
        return data
    if isinstance(data, Counts):
        return data.replace(equinox="date", turned_to=year)
    return data.replace(vectors=_turned(data, year, +1), equinox="date", equinox_stated=True)


def in_j2000(events: Events) -> Events:
    """The events in J2000, or as they are if their date is not known."""
    year = mean_year(events)
    if events.equinox != "date" or year is None:
        return events
    return events.replace(vectors=_turned(events, year, -1), equinox="J2000", equinox_stated=True)


def to_j2000(data: Data | Sequence[Data]) -> Array:
    """The matrix that turns the axes of prepared data to J2000, at their mean date."""
    each = [data] if isinstance(data, Events | Counts) else data
    years = [(mean_year(one) if one.equinox == "date" else None) or 2000 for one in each]
    if set(years) == {2000}:
        return np.eye(3)
    weights = [one.events + 1 for one in each] if len(each) > 1 else None
    return precession_matrix(np.average(years, weights=weights)).T


def _turned(events: Events, year: float, sense: int) -> Array:
    """Each event's vector, from J2000 to its date (+1) or back (−1)."""
    if events.time is None:
        matrix = precession_matrix(year)
        return (matrix if sense > 0 else matrix.T) @ events.vectors
    # A parabola in time through three exact matrices is good to 0.1″ over a century.
    reach = max(float(np.ptp(year_of([events.time.min(), events.time.max()]))) / 2, 1)
    matrices = precession_matrix(year + reach * np.array([-1, 0, 1]))
    before, middle, after = matrices if sense > 0 else matrices.transpose(0, 2, 1)
    vectors = np.empty(events.vectors.shape)
    for start in range(0, len(events), CHUNK):
        part = slice(start, start + CHUNK)
        n, t = events.vectors[:, part], (year_of(events.time[part]) - year) / reach
        slope, curvature = (after - before) / 2 @ n, ((after + before) / 2 - middle) @ n
        vectors[:, part] = middle @ n + t * (slope + t * curvature)
    return vectors


def settle_equinox(
    events: Events, latitude: float | None, longitude: float | None
) -> tuple[Events, str | None]:
    """Work out the equinox of a list that does not state it, from its own local angles.

    Args:
        events: The list, with its coordinates as they were published.
        latitude: The site's, in degrees, if it is known.
        longitude: The site's, in degrees east, if it is known.

    Returns:
        The events with their equinox, and a sentence on what was found or assumed. There is no
        sentence if the equinox was stated, if the list has no times, or if only the site is still
        lacking to work it out.
    """
    has_angles = events.zenith is not None or events.azimuth is not None
    if events.equinox_stated or events.time is None or (has_angles and latitude is None):
        return events, None
    share, error = _share_of_precession(events[:: 1 + len(events) // 8000], latitude, longitude)
    if share < 0.5 and abs(share) < 0.25 + 3 * error and 1 - share > 4 * error:
        return events.of_equinox("date"), (
            "The list's own local angles show that its coordinates are of date, not J2000. "
            "Results are turned to J2000."
        )
    if share > 4 * error and abs(share - 1) < 0.25 + 3 * error:
        return events.of_equinox("J2000"), (
            "The list's own local angles show that its coordinates are J2000. "
            "They are corrected for precession."
        )
    return events, (
        "The list does not show its equinox. Its coordinates are taken as J2000, and corrected "
        f"for precession. If they are of each event's own date, give {setting('equinox', 'date')}."
    )


def _share_of_precession(
    events: Events, latitude: float | None, longitude: float | None
) -> tuple[float, float]:
    """How much of the precession the local angles miss, and its error: 1 for J2000, 0 of date.

    The residuals of the local angles are regressed on the shift that precession would cause.
    Offsets of the latitude, the longitude and the azimuth are fitted too, since a site's position
    is often rounded by as much as that shift.
    """
    assert events.time is not None
    time = events.sidereal_time if longitude is None else sidereal_time(events.time, longitude)
    given = {1: None if events.zenith is None else 90 - events.zenith, 0: events.azimuth}
    given = {row: values for row, values in given.items() if values is not None}
    if latitude is None or time is None or not given or len(events) < 20:
        return np.nan, np.inf

    def local(vectors: Array = events.vectors, later: float = 0, north: float = 0) -> Array:
        return np.array(angles(to_local(vectors, time + later, latitude + north)))

    plain = local()
    scale = np.array([np.cos(np.radians(plain[1])), np.ones(len(events))])

    def change(other: Array) -> Array:
        return (((other - plain + 180) % 360 - 180) * scale)[list(given)].ravel()

    residual = change(np.array([given.get(row, plain[row]) for row in (0, 1)]))
    offsets = [local(later=0.1), local(north=0.1), plain + np.array([[0.1], [0]])]
    good = abs(residual) < 2
    if good.mean() < 0.9:
        return np.nan, np.inf
    design = np.array([change(offset) for offset in offsets]).T[good]
    both = np.array([residual, change(local(_turned(events, mean_year(events) or 0, +1)))]).T[good]
    residual, shift = (both - design @ np.linalg.lstsq(design, both, rcond=1e-6)[0]).T
    share = residual @ shift / (shift @ shift + 1e-300)
    # Nutation and aberration, which are left out, amount to 0.005°.
    scatter = np.std(residual - share * shift) / np.sqrt(len(shift)) + 0.002
    return float(share), float(scatter / np.sqrt(np.mean(shift**2) + 1e-300))
