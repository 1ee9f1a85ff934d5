"""Events' zenith angle, azimuth and sidereal time, from whichever of them and the time is known."""

import numpy as np

from crdipole.caller import setting
from crdipole.data.events import CHUNK, Events, chunks
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky.coordinates import (
    Array,
    sidereal_time,
    to_equatorial,
    to_local,
    unit_vector,
    wrap,
)


def has_local_angles(events: Events, exposure: Exposure) -> bool:
    """Whether `with_local_angles` can work out all three."""
    return exposure.latitude is not None and (
        events.sidereal_time is not None
        or (events.zenith is not None and events.azimuth is not None)
        or (events.time is not None and exposure.longitude is not None)
    )


def with_local_angles(events: Events, exposure: Exposure, *names: str) -> Events:
    """The events, with those of zenith, azimuth and sidereal_time filled in that are named."""
    if exposure.latitude is None:
        raise InputError(
            "Local angles need the site's latitude, which this exposure came without. "
            f"Give {setting('latitude')} as well."
        )
    missing = [name for name in names if getattr(events, name) is None]
    if not missing:
        return events
    if not has_local_angles(events, exposure):
        remedy = (
            f"Give {setting('longitude')}, so that they follow from the times"
            if events.time is not None
            else f"Name a column of times ({setting('columns', time='NAME')}) or of local angles"
        )
        raise InputError(
            f"The events have no {' or '.join(missing)}. {remedy}, or use the method likelihood."
        )
    columns = {name: np.empty_like(events.vectors[0]) for name in missing}
    for number, part in enumerate(chunks(events)):
        time = _sidereal_time(part, exposure.latitude, exposure.longitude)
        found = {"sidereal_time": time}
        if missing != ["sidereal_time"]:
            east, north, up = to_local(part.vectors, time, exposure.latitude)
        if "zenith" in missing:
            found["zenith"] = np.arctan2(np.sqrt(east * east + north * north), up) * (180 / np.pi)
        if "azimuth" in missing:
            found["azimuth"] = 180 + np.arctan2(-north, -east) * (180 / np.pi)
        for name in missing:
            columns[name][..., number * CHUNK : (number + 1) * CHUNK] = found[name]
    return events.replace(**columns)


def _sidereal_time(events: Events, latitude: float, longitude: float | None) -> Array:
    if events.sidereal_time is not None:
        return events.sidereal_time
    if events.time is not None and longitude is not None:
        return sidereal_time(events.time, longitude)
    assert events.zenith is not None and events.azimuth is not None
    # At sidereal time zero, these local angles would point this far short of the true direction.
    x, y, _ = to_equatorial(unit_vector(events.azimuth, 90 - events.zenith), np.zeros(1), latitude)
    return wrap(np.degrees(np.arctan2(events.vectors[1], events.vectors[0]) - np.arctan2(y, x)))
