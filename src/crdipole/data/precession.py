"""Precession. An array's exposure is symmetric about the pole of the day, not that of J2000.

The pole moves by 20″ a year, which would fake a dipole in a long list. So events are turned to
the equinox of their own date and fitted there, and the result is turned back for their mean date.
"""

from collections.abc import Sequence

import numpy as np

from crdipole.data.counts import Counts, D, Data
from crdipole.data.events import Events
from crdipole.sky.coordinates import (
    Array,
    precession_matrix,
    year_of,
)

_DAY = 86_400  # seconds
_PART = 4096  # events, whose matrices fit in the processor's cache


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
    from erfa import rxp, trxp

    turn = rxp if sense > 0 else trxp
    if events.time is None:
        return np.ascontiguousarray(turn(precession_matrix(year), events.vectors.T).T)
    # One matrix serves each day, in which the sky turns by only 0.14″.
    first, last = (int(time // _DAY) for time in (events.time.min(), events.time.max()))
    matrices = precession_matrix(year_of(_DAY * (np.arange(first, last + 1) + 0.5)))
    vectors = np.empty(events.vectors.shape)
    for start in range(0, len(events), _PART):
        part = slice(start, start + _PART)
        days = ((events.time[part] - first * _DAY) / _DAY).astype(np.intp)
        vectors[:, part] = turn(matrices.take(days, 0, mode="clip"), events.vectors[:, part].T).T
    return vectors
