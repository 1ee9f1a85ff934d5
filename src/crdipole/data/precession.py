"""Precession. An array's exposure is symmetric about the pole of the day, not that of J2000.

The pole moves by 20″ a year, which would fake a dipole in a long list. So events are turned to
the equinox of their own date and fitted there, and the result is turned back for their mean date.
"""

from collections.abc import Sequence

import numpy as np

from crdipole.data.counts import Counts, D, Data
from crdipole.data.events import CHUNK
from crdipole.sky.coordinates import Array, precession_matrix, year_of


def in_equinox(data: D, equinox: str) -> D:
    """The data in coordinates of "date" or of "J2000", or as they are if they have no date."""
    time = getattr(data, "time", None)
    if data.equinox == equinox or not data.events or (time is None and data.dates.year == 2000):
        return data
    if isinstance(data, Counts):
        return data._with(equinox="date", turned_to=data.dates.year, _is_precessed=True)
    years = np.full(len(data), data.dates.year) if time is None else year_of(time)
    vectors = _precessed(data.vectors, years, back=equinox == "J2000")
    return data._with(vectors=vectors, equinox=equinox, equinox_stated=True, _is_precessed=True)


def to_j2000(each: Sequence[Data]) -> Array:
    """The matrix that turns the axes of prepared data to J2000, at their mean date."""
    years = [data.dates.year if data.equinox == "date" else 2000 for data in each]
    if set(years) == {2000}:
        return np.eye(3)
    return precession_matrix(np.average(years, weights=[data.events + 1 for data in each])).T


def _precessed(vectors: Array, years: Array, back: bool) -> Array:
    """Each vector from J2000 to its own epoch, or back.

    The matrix is a parabola in time, to 0.001″ over 30 years and to 1″ over 300.
    """
    middle, reach = (years.max() + years.min()) / 2, np.ptp(years) / 2 + 1
    matrices = precession_matrix(middle + reach * np.array([-1, 0, 1]))
    early, now, late = matrices.mT if back else matrices
    slope, bend = (late - early) / (2 * reach), (late + early - 2 * now) / (2 * reach**2)
    turned = np.empty(vectors.shape)
    for at in (slice(start, start + CHUNK) for start in range(0, len(years), CHUNK)):
        n, t = vectors[:, at], years[at] - middle
        turned[:, at] = now @ n + t * (slope @ n + t * (bend @ n))
    return turned
