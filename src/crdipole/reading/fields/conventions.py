"""What a list's own columns settle between them: its azimuth convention and its time scale."""

import time

import numpy as np

from crdipole.coordinates import sidereal_time
from crdipole.errors import InputError
from crdipole.reading.fields.horizon import Sample, from_east, sky_vectors
from crdipole.reading.fields.quantities import Quantities
from crdipole.reading.fields.times import LABELS, from_gps, to_gps
from crdipole.reading.options import AZIMUTHS

_SCALES = "--unit time=unix or --unit time=gps"


def settle(
    found: Quantities,
    latitude: float | None,
    longitude: float | None,
    convention: str | None,
    notices: list[str],
) -> None:
    """Bring `found` to Unix time and to azimuth from East, or refuse where its columns clash."""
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
            f"{convention}. Leave out --azimuth, or give --column azimuth=none."
        )
    if not convention and len(fitting) > 1:
        why = "the list cannot show" if fitting == AZIMUTHS else "without times nothing shows"
        notices.append(
            f"Column {name} was read as {_in_words(fitting[0])}, since {why} its convention. "
            f"--azimuth sets it: {', '.join(AZIMUTHS)}."
        )
    convention = convention or fitting[0]
    values["azimuth"] = from_east(values["azimuth"], convention)
    found.units["azimuth"] += f", {_in_words(convention)}"


def _in_words(convention: str) -> str:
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
                    f"fit {LABELS[other]}. Give --unit time={other}, or check --longitude."
                )
            found.values["time"], found.units["time"] = reread(seconds), LABELS[other]
            notices.append(f"Column {name} was read as GPS seconds, which the local angles fit.")
            return
        if as_read < as_other / 2:
            return
    if found.sure_of_time:
        return
    latest = seconds.max(keepdims=True)
    years = [
        np.datetime64(int(t[0]), "s").astype("datetime64[Y]") for t in (latest, from_gps(latest))
    ]
    doubt = f"ends in {years[0]} if it holds Unix seconds, and in {years[1]} if GPS seconds"
    if not {"ra", "l"} & set(found.values) and from_gps(latest)[0] < time.time():
        raise InputError(f"column {name} {doubt}, and the directions depend on it. Give {_SCALES}.")
    notices.append(f"Column {name} {doubt}. It was read as Unix seconds; {_SCALES} settles it.")
