"""From GPS, TAI and TT to UTC, and times that count from a reference in a file's header.

The keywords are those of the FITS standard 4.0, section 9. The leap seconds are ERFA's.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from crdipole.errors import InputError
from crdipole.reading.fields.units import bare
from crdipole.sky.coordinates import Array

MJD_OF_1970 = 40_587
JD_OF_MJD_0 = 2_400_000.5

# Where GPS seconds begin, in seconds of TAI since 1970.
_GPS_START = 315_964_819
# The seconds by which each scale is ahead of TAI. TDB and TCG keep within 2 s of TT.
_AHEAD = dict.fromkeys(["TT", "TDT", "ET", "TDB", "TCG"], 32.184) | {"TAI": 0, "IAT": 0, "GPS": -19}
_CIVIL = ("UTC", "UT", "UT1", "GMT")
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "min": 60, "h": 3600, "cy": 3_155_760_000}
_SECONDS |= dict.fromkeys(["s", "sec", "second", "seconds"], 1)
_SECONDS |= dict.fromkeys(["d", "day", "days"], 86_400) | dict.fromkeys(["a", "yr"], 31_557_600)


def from_gps(seconds: Array) -> Array:
    """Unix time from GPS seconds, which run on through leap seconds."""
    return _from_tai(seconds + _GPS_START)


def to_gps(seconds: Array) -> Array:
    """GPS seconds from Unix time."""
    return _to_tai(seconds) - _GPS_START


def to_utc(seconds: Array, header: Mapping[str, str]) -> Array:
    """Unix time from seconds since 1970 on the header's scale, TIMESYS."""
    scale = _scale(header)
    return seconds if scale in _CIVIL else _from_tai(seconds - _AHEAD[scale])


def has_reference(header: Mapping[str, str]) -> bool:
    """Whether the header names a moment from which its times count."""
    return any(key.startswith(("MJDREF", "JDREF", "DATEREF")) for key in header)


def reference_mjd(header: Mapping[str, str]) -> float | None:
    """The moment from which the header says that its times count, if it says so."""
    for key, zero in (("MJDREF", 0), ("JDREF", JD_OF_MJD_0)):
        if f"{key}I" in header:
            return _number(header, f"{key}I") - zero + _number(header, f"{key}F")
        if key in header:
            return _number(header, key) - zero
    if "DATEREF" not in header:
        return None
    try:
        seconds = np.datetime64(header["DATEREF"].rstrip("Z"), "ms").astype(float) / 1000
    except ValueError:
        raise InputError(f"its DATEREF, '{header['DATEREF']}', is not a date.") from None
    return float(seconds / 86400 + MJD_OF_1970)


def from_reference(values: Array, unit: str, mjd: float, header: Mapping[str, str]) -> Array:
    """Unix time from times since `mjd`, in their own `unit` or else in the header's TIMEUNIT."""
    usual = header.get("TIMEUNIT", "s")
    for written in (unit or usual, usual):
        if bare(written) not in _SECONDS:
            raise InputError(f"its times are in '{written}', which is not a known unit of time.")
    size = _SECONDS[bare(unit or usual)]
    offset = (_number(header, "TIMEZERO") + _number(header, "TIMEOFFS")) * _SECONDS[bare(usual)]
    start = np.array((mjd - MJD_OF_1970) * 86400)
    with np.errstate(over="ignore"):
        elapsed = values * size + offset
    # Seconds that have passed include the leap seconds. Days and Unix seconds do not.
    if _scale(header) in _CIVIL and size < 86400 and mjd > MJD_OF_1970:
        return _from_tai(_to_tai(start) + elapsed)
    return to_utc(start + elapsed, header)


def _scale(header: Mapping[str, str]) -> str:
    scale = header.get("TIMESYS", "").split("(")[0].strip().upper() or "UTC"  # as in TT(BIPM08)
    if scale not in (*_CIVIL, *_AHEAD):
        raise InputError(f"its times are on the scale '{scale}', which cannot be turned into UTC.")
    return scale


def _number(header: Mapping[str, str], key: str) -> float:
    try:
        return float(header.get(key, "0"))
    except ValueError:
        raise InputError(f"its {key}, '{header[key]}', is not a number.") from None


@cache
def _leaps() -> tuple[Array, Array]:
    """The Unix times of the leap seconds, and TAI − UTC before the first and after each."""
    from erfa import leap_seconds

    table = leap_seconds.get()
    table = table[table["year"] >= 1972]
    months = (12 * (table["year"] - 1970) + table["month"] - 1).astype("datetime64[M]")
    return months[1:].astype("datetime64[s]").astype(float), table["tai_utc"]


def _to_tai(unix: Array) -> Array:
    moments, offsets = _leaps()
    return unix + offsets[np.searchsorted(moments, unix, side="right")]


def _from_tai(tai: Array) -> Array:
    moments, offsets = _leaps()
    return tai - offsets[np.searchsorted(moments + offsets[1:], tai, side="right")]
