"""The Earth's mean velocity while the data were taken."""

import numpy as np

from crdipole.data.counts import Counts, Data
from crdipole.data.events import Events, chunks
from crdipole.sky.coordinates import Array, year_of
from crdipole.sky.orbit import velocity


def mean_velocity(data: Data) -> Array | None:
    """In units of c, along the axes of J2000; None without dates.

    It is the mean over the events if their times are known, and otherwise over the `years`. Those
    of a simulated sky have no length, and no orbit.
    """
    if rests_on_years(data):
        assert data.years
        return velocity(sum(data.years) / 2, data.years[1] - data.years[0])
    if isinstance(data, Counts):
        return np.array(data.velocity) if data.velocity else None
    return None if data.time is None or not len(data) else _over_events(data)


def rests_on_years(data: Data) -> bool:
    """Whether the mean velocity has to assume a steady rate over the `years`."""
    known = data.velocity if isinstance(data, Counts) else data.time
    return known is None and data.years is not None and data.years[1] > data.years[0]


def _over_events(events: Events) -> Array:
    total = np.zeros(3)
    for part in chunks(events):
        assert part.time is not None
        each = velocity(year_of(part.time))
        total += each.sum(axis=1) if part.weight is None else each @ part.weight
    return total / (len(events) if events.weight is None else events.weight.sum())
