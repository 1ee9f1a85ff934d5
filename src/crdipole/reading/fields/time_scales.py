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
# Times at the barycentre or the Sun differ from those at the site by up to eight minutes, or 2°.
_ON_EARTH = ("TOP", "GEO", "LOC", "UNKNOWN")
SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86_400}
SECONDS |= {"a": 31_557_600, "yr": 31_557_600, "cy": 3_155_760_000}
_WORDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "sec": 1}
_WORDS |= {"minute": 60, "hour": 3600, "day": 86_400}
SECONDS |= _WORDS | {f"{word}s": size for word, size in _WORDS.items()}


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


def reference_mjd(header: Mapping[str, str]) -> float | None:
    """The moment from which the header says that its times count, if it says so."""
    for key, zero in (("MJDREF", 0), ("JDREF", JD_OF_MJD_0)):
        if key in header or f"{key}I" in header:
            return _in_parts(header, key, key) - zero
    if "DATEREF" not in header:
        return None
    try:
        seconds = np.datetime64(header["DATEREF"].rstrip("Z"), "ms").astype(float) / 1000
    except ValueError:
        raise InputError(f"its DATEREF, '{header['DATEREF']}', is not a date.") from None
    return float(seconds / 86400 + MJD_OF_1970)


def offset_of(header: Mapping[str, str]) -> float:
    """The seconds to add to each time: TIMEOFFS or the older TIMEZERO, and to a bin's middle."""
    offsets = {_in_parts(header, "TIMEZERO", "TIMEZER"), _number(header, "TIMEOFFS")} - {0}
    if len(offsets) > 1:
        raise InputError("its TIMEZERO and TIMEOFFS differ. Keep only one of them.")
    offset = sum(offsets)
    if "TIMEPIXR" in header:
        offset += (0.5 - _number(header, "TIMEPIXR")) * _number(header, "TIMEDEL")
    return offset and offset * _size("", header)


def from_reference(values: Array, unit: str, mjd: float, header: Mapping[str, str]) -> Array:
    """Unix time from times since `mjd`, in their own `unit` or else in the header's TIMEUNIT."""
    size, start = _size(unit, header), np.array((mjd - MJD_OF_1970) * 86400)
    with np.errstate(over="ignore"):
        elapsed = values * size + offset_of(header)
    # Seconds that have passed include the leap seconds. Days and Unix seconds do not.
    if _scale(header) in _CIVIL and size < 86400 and mjd > MJD_OF_1970:
        return _from_tai(_to_tai(start) + elapsed)
    return to_utc(start + elapsed, header)


def _size(unit: str, header: Mapping[str, str]) -> float:
    written = unit or header.get("TIMEUNIT", "s")
    if bare(written) not in SECONDS:
        raise InputError(f"its times are in '{written}', which is not a known unit of time.")
    return SECONDS[bare(written)]


def _in_parts(header: Mapping[str, str], key: str, stem: str) -> float:
    """A number's whole and fractional part count for more than the number, if both are there."""
    if key in header and not {f"{stem}I", f"{stem}F"} <= set(header):
        return _number(header, key)
    return _number(header, f"{stem}I") + _number(header, f"{stem}F")


def _scale(header: Mapping[str, str]) -> str:
    place = header.get("TREFPOS") or header.get("TIMEREF") or "TOPOCENTER"
    if not place.upper().startswith(_ON_EARTH):
        raise InputError(f"its times are those at '{place}', not at the site. Convert them.")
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
