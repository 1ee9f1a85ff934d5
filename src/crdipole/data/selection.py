"""From the data that a user gives to those that a fit uses."""

from typing import Any

import numpy as np

from crdipole.data.counts import Counts, D, Data
from crdipole.data.equinox import settle_equinox
from crdipole.data.events import Events, with_rounding
from crdipole.data.field_of_view import in_view, while_live
from crdipole.data.map_coverage import in_coverage
from crdipole.data.observation import Observation, Seen
from crdipole.data.precession import in_equinox
from crdipole.detector.exposure import Exposure
from crdipole.errors import InputError
from crdipole.sky import healpix


def paired(data: Any, exposure: Any) -> list[tuple[Any, Exposure]]:
    """Each observatory's data and exposure, from one of each or from two lists."""
    lists, exposures = (
        each if isinstance(each, list | tuple) else [each] for each in (data, exposure)
    )
    if not lists or len(lists) != len(exposures):
        raise InputError("Give one exposure for each list of events.")
    pairs = list(zip(lists, exposures, strict=True))
    if not all(isinstance(d, Events | Counts) and isinstance(e, Exposure) for d, e in pairs):
        raise InputError(
            "Give Events or Counts, and then an Exposure. "
            "Turn a file or a table into Events with crdipole.read_events."
        )
    return pairs


def dated(data: D, equinox: str | None, years: tuple[float, float] | None) -> D:
    """The data with the equinox and the years that a caller has given for them, if any."""
    if equinox is not None and isinstance(data, Counts) and data.frame != "equatorial":
        raise InputError(f"A map in {data.frame} axes has no equinox to choose. Leave it out.")
    given = {k: v for k, v in {"equinox": equinox, "years": years}.items() if v is not None}
    return data.replace(**given) if given else data


def observe(data: Data, exposure: Exposure, cut: bool = False) -> Seen:
    """The observation that a fit uses, with the data that `prepare` leaves."""
    assumed = None
    if isinstance(data, Events):
        if data.drawn_from == exposure:
            return Observation.of([data], exposure)
        data, assumed = settle_equinox(with_rounding(data), exposure.latitude, exposure.longitude)
    data, notes = prepare(data, exposure, cut)  # type: ignore[type-var]
    return Observation.of([_near_one(data)], exposure, notes, [assumed] if assumed else [])


def prepare(data: D, exposure: Exposure, cut: bool = False) -> tuple[D, list[str]]:
    """The data in view, in live time and in the exposure's axes, and a note on each part left out.

    Those axes are of date, except that a map of the exposure is in J2000. Much data outside the
    field of view is an error, unless the user has asked to `cut` them.
    """
    if isinstance(data, Counts):
        if data.nside > healpix.FINEST_USEFUL and not data.is_local:
            data = data.merged(healpix.FINEST_USEFUL)
        return in_coverage(data if exposure.map else in_equinox(data, "date"), exposure, cut)
    if exposure.map is None:
        events, outside = in_view(in_equinox(with_rounding(data), "date"), exposure, cut)
    else:
        events, outside = in_coverage(in_equinox(with_rounding(data), "J2000"), exposure, cut)
    events, off = while_live(events, exposure)
    if events.weight is not None and not np.all(events.weight):
        events = events[events.weight > 0]
        off.append("Events with a weight of zero are not counted.")
    return events, outside + off


def _near_one(data: Data) -> Data:
    """With weights of about 1 in place of huge or tiny ones, whose squares no float can hold."""
    if isinstance(data, Events):
        unit: Any = 1 if data.weight is None or not len(data) else data.weight.max()
        return data if 1e-6 < unit < 1e6 else data._with(weight=data.weight / unit)
    if data.squares is None or not data.total:
        return data
    if 1e-6 < (unit := data.squares.sum(dtype=float) / data.total) < 1e6:
        return data
    return data._with(values=data.values / unit, squares=data.squares / unit / unit)
