"""From the data that a user gives to those that a fit uses."""

import numpy as np

from crdipole.data.counts import Counts, D, Data
from crdipole.data.equinox import settle_equinox
from crdipole.data.events import Events
from crdipole.data.field_of_view import in_view, while_live
from crdipole.data.map_coverage import in_coverage
from crdipole.data.observation import EventList, Observation, Seen
from crdipole.data.precession import in_j2000, to_date
from crdipole.data.rounding import with_rounding
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError, one_of, span_of_years
from crdipole.sky import healpix


def dated(data: D, equinox: str | None, years: tuple[float, float] | None) -> D:
    """The data with the equinox and the years that a caller has given for them, if any."""
    if years is not None:
        data = data.replace(years=span_of_years(years))
    if equinox is None:
        return data
    if isinstance(data, Events):
        return data.of_equinox(equinox)
    if data.frame != "equatorial":
        raise InputError(f"A map in {data.frame} axes has no equinox to choose. Leave it out.")
    return data.replace(equinox=one_of("equinox for a map", equinox, ("J2000", "date")))


def observe(data: Data, exposure: Exposure, cut: bool = False) -> Seen:
    """The data that a fit uses: in the field of view, in live time, and in the exposure's axes.

    Those axes are of date, except that a map of the exposure is in J2000.

    Args:
        data: Events or counts.
        exposure: What the observatory sees.
        cut: Leave out all that lies outside the field of view. Otherwise much of that is an error.
    """
    if isinstance(data, Counts):
        if data.nside > healpix.FINEST_USEFUL and not data.is_local:
            data = data.merged(healpix.FINEST_USEFUL)
        counts, outside = in_coverage(data if exposure.map else to_date(data), exposure, cut)
        return Observation.of([counts], exposure, outside)
    if data.drawn_from == exposure:
        return EventList([data], exposure)
    events, assumed = settle_equinox(with_rounding(data), exposure.latitude, exposure.longitude)
    if exposure.map is None:
        events, outside = in_view(to_date(events), exposure, cut)
    else:
        events, outside = in_coverage(in_j2000(events), exposure, cut)
    events, off = while_live(events, exposure)
    if events.weight is not None and not np.all(events.weight):
        events = events[events.weight > 0]
        off.append("Events with a weight of zero are not counted.")
    return EventList([events], exposure, outside + off, [assumed] if assumed else [])


def prepare(data: D, exposure: Exposure, cut: bool = False) -> tuple[D, list[str]]:
    """The data of `observe`, and a sentence on each part that was left out."""
    seen = observe(data, exposure, cut)
    return seen.data, list(seen.notes)
