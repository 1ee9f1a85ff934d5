"""The Earth's mean velocity while the data were taken."""

import numpy as np

from crdipole.data.counts import Counts, Data
from crdipole.data.events import chunks
from crdipole.sky.coordinates import Array, year_of
from crdipole.sky.orbit import velocity, velocity_over, waves


def mean_velocity(data: Data) -> Array | None:
    """In units of c, along the axes of J2000; None without dates.

    It is the mean over the events if their times are known, and otherwise over the `years`. Those
    of a simulated sky have no length, and no orbit.
    """
    if isinstance(data, Counts):
        if data.velocity:
            return np.array(data.velocity)
    elif data.time is not None and len(data):
        sums = sum(waves(year_of(np.asarray(part.time)), part.weight) for part in chunks(data))
        total = len(data) if data.weight is None else data.weight.sum()
        return velocity(*np.divide(sums, total).tolist())
    return velocity_over(*data.years) if data.years and rests_on_years(data) else None


def rests_on_years(data: Data) -> bool:
    """Whether the mean velocity has to assume a steady rate over the `years`."""
    known = data.velocity if isinstance(data, Counts) else data.time
    return known is None and data.years is not None and data.years[1] > data.years[0]
