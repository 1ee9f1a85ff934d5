"""From an event list to counts in local maps."""

import numpy as np

from crdipole.data.counts import Counts, harmonics_of_bins, local_axes, require_size
from crdipole.data.events import Events, chunks
from crdipole.data.points import with_local_angles
from crdipole.detector.exposure import Exposure
from crdipole.sky import healpix
from crdipole.sky.coordinates import to_local, year_of


def bin_events(events: Events, exposure: Exposure, nside: int, sidereal_bins: int) -> Counts:
    """Local maps of an event list.

    Args:
        events: Events from `selection.prepare`, with times or with zenith and azimuth.
        exposure: It gives the site's latitude and longitude.
        nside: The maps' resolution.
        sidereal_bins: The number of bins of Greenwich sidereal time.

    Returns:
        The counts, with the azimuth running from South towards East.
    """
    require_size(nside, sidereal_bins)
    harmonics_of_bins(sidereal_bins, exposure.longitude)  # which asks for a missing longitude
    events = with_local_angles(events, exposure, "sidereal_time")
    assert exposure.latitude is not None and exposure.longitude is not None
    values = np.zeros((sidereal_bins, 12 * nside**2))
    squares = None if events.weight is None else np.zeros_like(values)
    for part in chunks(events):
        assert part.sidereal_time is not None
        local = to_local(part.vectors, part.sidereal_time, exposure.latitude)
        turns = (part.sidereal_time.astype(float) - exposure.longitude) / 360
        cell = (
            np.floor(turns * sidereal_bins).astype(np.intp) % sidereal_bins,
            healpix.pixel_of(local_axes(Counts.azimuth).T @ local, nside),
        )
        np.add.at(values, cell, 1.0 if part.weight is None else part.weight)
        if squares is not None and part.weight is not None:
            np.add.at(squares, cell, part.weight**2)
    years = events.years
    if events.time is not None and len(events):
        years = float(year_of(events.time.min())), float(year_of(events.time.max()))
    return Counts.local(values, squares=squares, years=years)
