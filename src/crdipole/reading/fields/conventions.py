"""What a list's own columns settle between them: its azimuth convention and its time scale."""

import time

import numpy as np

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.fields.horizon import Sample, from_east, sky_vectors
from crdipole.reading.fields.notes import column_is, unit_is
from crdipole.reading.fields.quantities import Quantities
from crdipole.reading.fields.time_scales import from_gps, to_gps
from crdipole.reading.fields.times import LABELS
from crdipole.reading.options import AZIMUTHS
from crdipole.reading.table import cells
from crdipole.sky.coordinates import sidereal_time, year_of


def settle(
    found: Quantities,
    latitude: float | None,
    longitude: float | None,
    convention: str | None,
    usual: str | None,
    notices: list[str],
) -> None:
    """Bring `found` to Unix time and to azimuth from East, or refuse where its columns clash.

    `convention` is the azimuth's as the user has given it, and `usual` is that of the site.
    """
    values = found.values
    step = max(1, len(next(iter(values.values()))) // 500)
    some = {field: column[::step] for field, column in values.items()}
    fitting: tuple[str, ...] = AZIMUTHS
    sample = None
    if {"ra", "l"} & set(values) and {"zenith", "azimuth"} & set(values):
        vectors = sky_vectors(some, latitude, longitude)
        sample = Sample(vectors, some.get("zenith"), some.get("azimuth"))
    if "time" in values:
        _time_scale(found, sample, step, latitude, longitude, notices)
    if sample:
        worked_out = None
        if "sidereal_time" in values:
            worked_out = sample.convention("sidereal_time", some["sidereal_time"], latitude, 0)
        if "time" in values:
            greenwich = sidereal_time(values["time"][::step], 0)
            worked_out = sample.convention("time", greenwich, latitude, longitude) or worked_out
        if "azimuth" in values:
            fitting = (worked_out,) if worked_out else sample.northward()
    if "azimuth" not in values:
        return
    name = found.columns["azimuth"].name
    if convention and convention not in fitting:
        raise InputError(
            f"by the list's own coordinates, column {name} is {' or '.join(fitting)}, not "
            f"{convention}. Leave out {setting('azimuth')}, or give {column_is('azimuth', 'none')}."
        )
    if not convention:
        convention = usual if usual and usual in fitting else fitting[0]
        if len(fitting) > 1:
            why = "the list cannot show" if fitting == AZIMUTHS else "without times nothing shows"
            why = (
                "as is usual at this site" if convention == usual else f"since {why} its convention"
            )
            notices.append(
                f"Column {name} was read as {in_words(convention)}, {why}. "
                f"{setting('azimuth')} sets it: {', '.join(AZIMUTHS)}."
            )
    values["azimuth"] = from_east(values["azimuth"], convention)
    found.units["azimuth"] += f", {in_words(convention)}"


def in_words(convention: str) -> str:
    """Such as "clockwise from North"."""
    start, sense = convention.split("-")
    return f"{'clockwise' if sense == 'cw' else 'counter-clockwise'} from {start.title()}"


def _time_scale(
    found: Quantities,
    sample: Sample | None,
    step: int,
    latitude: float | None,
    longitude: float | None,
    notices: list[str],
) -> None:
    """Tell GPS seconds from Unix seconds. The one read as the other turns the sky by only 4.5°."""
    seconds, name, unit = found.values["time"], found.columns["time"].name, found.units["time"]
    if unit not in (LABELS["unix"], LABELS["gps"]):
        return
    other, reread = ("gps", from_gps) if unit == LABELS["unix"] else ("unix", to_gps)
    if sample and latitude is not None and longitude is not None:
        as_read, as_other = (
            sample.misfit(sidereal_time(times, longitude), latitude)[0]
            for times in (seconds[::step], reread(seconds[::step]))
        )
        if as_other < min(1, as_read / 2):
            if found.sure_of_time:
                raise InputError(
                    f"column {name} was taken for {unit}, but at this longitude the local angles "
                    f"fit {LABELS[other]}. Give {unit_is('time', other)}, "
                    f"or check {setting('longitude')}."
                )
            found.values["time"], found.units["time"] = reread(seconds), LABELS[other]
            notices.append(f"Column {name} was read as GPS seconds, which the local angles fit.")
            return
        if as_read < as_other / 2:
            return
    if not found.sure_of_time:
        notices.append(
            f"Column {_either_scale(found)}. It was read as Unix seconds; {_scales()} settles it."
        )


def require_time_scale(found: Quantities) -> None:
    """Refuse times that the directions depend on, if they could be Unix or GPS seconds."""
    if not found.sure_of_time and from_gps(cells.sample(found.values["time"]).max()) < time.time():
        raise InputError(
            f"column {_either_scale(found)}, and the directions depend on it. Give {_scales()}."
        )


def _either_scale(found: Quantities) -> str:
    latest = np.quantile(cells.sample(found.values["time"]), 0.95, method="lower")
    unix, gps = (int(year_of(t)) for t in (latest, from_gps(latest)))
    name = found.columns["time"].name
    return f"{name} reaches {unix} if it holds Unix seconds, and {gps} if it holds GPS seconds"


def _scales() -> str:
    return unit_is("time", "unix", "gps")
