"""From an event list to counts in local maps."""

import numpy as np

from crdipole.data.counts import Counts
from crdipole.data.events import Events, chunks
from crdipole.data.points import Points, require_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.detector.map_layout import harmonics_of_bins, local_axes, require_size
from crdipole.errors import InputError
from crdipole.immutable import read_only
from crdipole.sky import healpix
from crdipole.sky.coordinates import year_of


def bin_events(events: Events, exposure: Exposure, nside: int, sidereal_bins: int) -> Counts:
    """Local maps of events from `selection.prepare`, with the azimuth from South towards East."""
    require_size(nside, sidereal_bins)
    harmonics_of_bins(sidereal_bins, exposure.longitude)  # which asks for a missing longitude
    require_local_angles(events, exposure, "sidereal_time")
    if events.weight is not None and len(events) and not 1e-100 < events.weight.max() < 1e100:
        raise InputError("The squares of these weights cannot be stored. Scale them to about 1.")
    values = np.zeros((sidereal_bins, 12 * nside**2))
    squares = None if events.weight is None else np.zeros_like(values)
    for points in (Points(part, exposure, float) for part in chunks(events)):
        turns = (points.sidereal_time.astype(float) - exposure.longitude) / 360
        cell = (
            np.floor(turns * sidereal_bins).astype(np.intp) % sidereal_bins,
            healpix.pixel_of(local_axes(Counts.azimuth).T @ points.local, nside),
        )
        np.add.at(values, cell, 1.0 if points.weight is None else points.weight)
        if squares is not None and points.squares is not None:
            np.add.at(squares, cell, points.squares)
    counts = Counts.local(read_only(values), squares=read_only(squares), years=events.years)
    if events.time is None or not len(events):
        return counts._with(_mean_dates=events.dates)
    years = float(year_of(events.time.min())), float(year_of(events.time.max()))
    return counts._with(years=years, velocity=tuple(events.dates.velocity.tolist()))
