"""Columns of times in Unix seconds (UTC). Where a file states no count, the values show it.

The keywords are those of the FITS standard 4.0, section 9. The leap seconds are ERFA's.
"""

import re
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pyarrow

from crdipole.errors import InputError
from crdipole.reading.fields.names import bare, fold, stated_unit
from crdipole.reading.fields.notes import header_over_name, unit_is
from crdipole.reading.table.cells import Column, Header, Text, by_rows, sample
from crdipole.sky.coordinates import Array, year_of

LABELS = {
    "unix": "Unix seconds",
    "gps": "GPS seconds",
    "mjd": "MJD",
    "jd": "Julian date",
    "iso": "UTC text",
    "excel": "spreadsheet days",
    "parts": "UTC date and time of day",
    "reference": "from the header's reference time",
}

MJD_OF_1970 = 40_587
JD_OF_MJD_0 = 2_400_000.5
# The day on which Unix time begins, in each count of days.
_DAY_ZERO = {"mjd": MJD_OF_1970, "jd": JD_OF_MJD_0 + MJD_OF_1970, "excel": 25_569}
# What the name of a column says if it holds each count.
_NAMES = {"unix": r"unix|posix|utc|\but\b|1970", "gps": "gps", "mjd": "jd", "jd": "jd"}
_YEARS = np.array(["1900", "2200"], "datetime64[s]").astype(float)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d*)?)?Z?"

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


@dataclass(frozen=True)
class Times:
    """`unit` is a key of `LABELS`. Seconds that could be Unix or GPS are "unix", and not `sure`."""

    seconds: Array
    unit: str
    sure: bool = True


def read_times(
    column: Column, given: str | None, notices: list[str], several: bool = False
) -> Times | None:
    """The column's times, or None where it holds something else, such as days of the year.

    `given` is the user's unit. `several` says that the table has other columns of times.
    """

    def header_holds(stated: str | None, named: str | None) -> bool:
        flag = unit_is("time", likely_unit(column) or "UNIT")
        return header_over_name(column.name, stated, named, several, flag, notices)

    since = re.fullmatch(r"(\w+) since (mjd ?)?(\d.*?)[ (]*(utc|z)?\)?", fold(stated_unit(column)))
    if since and not given and not ("gps" in fold(column.name) and since[3].startswith("1980")):
        return Times(_since(column, since[1], since[3], bool(since[2])), "reference")
    given = given or ("unix" if column.unit in ("unix", "datetime") else None)
    header, said = {} if given else column.header, fold(f"{column.name} {column.unit}")
    fitting = fitting_unit(column)
    unit = "iso" if fitting == "iso" else given or fitting
    if scale := re.search(r"\b(tt|tai|tdb)\b", said):
        header = {**header, "TIMESYS": scale[0]}
    elif "TIMESYS" in header:
        named = "UTC" if re.search(r"utc|\but\b|unix|posix", said) else None
        if not header_holds(header["TIMESYS"].upper(), named):
            header = {**header, "TIMESYS": "UTC"}
    # An offset alone counts from MJD 0, which is the standard's default.
    shift, mjd = offset_of(header), reference_mjd(header)
    if unit != "iso" and (mjd is not None or shift):
        count = likely_unit(column) if re.search(_NAMES.get(fitting or "", "$^"), said) else None
        # Dates named MJD or JD are whole in FITS too, unless a unit makes sense of a reference.
        has_unit = bare(column.unit) or header.get("TIMEUNIT", "s") != "s"
        if not (count and several) and (count not in _DAY_ZERO or (mjd and has_unit)):
            seconds = _counted(column, mjd or 0, header, count)
            stated = "times since a reference"
            if seconds is not None and header_holds(stated, LABELS.get(count or "")):
                return Times(seconds, "reference")
    if unit is None or (unit == "iso" and (column.text is None or is_clock(column))):
        return None
    if unit == "iso" and column.text is not None:
        seconds = np.full(len(column.values), np.nan)
        seconds[column.text.index] = from_text(column.text, column.name)
    elif not len(some := sample(column.values)):
        return None
    elif unit in _DAY_ZERO:
        # Until 2036, a spreadsheet's count of days stays below the MJD of 1995.
        if not given and _span(some)[0] < 50_000 and "jd" not in said:
            raise InputError(
                f"column {column.name} has days near {np.median(some):.0f}, which could be MJD or "
                "a spreadsheet's dates."
            )
        seconds = (column.values - _DAY_ZERO[unit]) * 86400
    else:
        ticks = _ticks(some) or 1
        seconds = column.values / ticks if ticks > 1 else column.values
        if unit == "gps" or header.get("TIMESYS", "").upper() == "GPS":
            return Times(from_gps(seconds + shift * (not several)), "gps")
    sure = given or unit != "unix" or re.search(_NAMES["unix"] + r"|\bgt\b|epoch|timestamp", said)
    # Beside other times, the header's offset is not that of a column of whole dates.
    seconds = seconds + shift if shift and not several else seconds
    return Times(to_utc(seconds, header), unit, bool(sure))


def _since(column: Column, unit: str, start: str, is_mjd: bool) -> Array:
    """Times in a unit such as "days since 2000-01-01". Its conventions count no leap seconds."""
    is_civil = re.search("standard|gregorian", column.header.get("CALENDAR", "standard").lower())
    with suppress(ValueError, KeyError):
        if is_civil and (is_mjd or start[:4].isdecimal()):
            day = float(start) - MJD_OF_1970 if is_mjd else pd.Timestamp(start).timestamp() / 86400
            return to_utc(round(day * 86400, 3) + column.values * SECONDS[unit], column.header)
    raise InputError(f"the unit, the start or the calendar of column {column.name} is not known.")


def likely_unit(column: Column) -> str | None:
    """As `fitting_unit`, but Unix times before 1995 more likely count from another moment."""
    fitting, some = fitting_unit(column), sample(column.values)
    return None if fitting == "unix" and np.median(some) < 8e8 * (_ticks(some) or 1) else fitting


def fitting_unit(column: Column) -> str | None:
    """The count of time that the values fit, in the unit that the file gives them, if any."""
    if column.text is not None and len(column.text) > np.isfinite(column.values).sum():
        return "iso"
    if not len(some := sample(column.values)):
        return None
    size, (low, high) = SECONDS.get(bare(column.unit)), _span(some)
    if (ticks := _ticks(some)) and np.isclose((size or 1 / ticks) * ticks, 1):
        return "gps" if "gps" in fold(column.name + column.unit) else "unix"
    if size not in (None, 86_400):
        return None
    return "jd" if 2.41e6 < low <= high < 2.5e6 else "mjd" if 15_000 < low <= high < 9e4 else None


def _span(some: Array) -> Array:
    """The least and the greatest value, a few stray ones aside."""
    return np.sort(some)[[len(some) // 20, -1 - len(some) // 20]]


def _ticks(some: Array) -> int | None:
    """Seconds, and milli-, micro- and nanoseconds since 1970 are each far from any other count."""
    low, high = _span(some)
    return next((10**k for k in (0, 3, 6, 9) if 1e8 <= low / 10**k <= high / 10**k < 5e9), None)


def _counted(column: Column, mjd: float, header: Header, count: str | None) -> Array | None:
    """The times, if they can count from `mjd`. `count` is what the name and the values suggest."""
    unit = stated_unit(column)
    # The end of a name such as TIME_UTC is a scale or a count, and no unit.
    unit = unit if bare(column.unit) or bare(unit) in SECONDS else ""
    size, start = _size(unit, header), np.array((mjd - MJD_OF_1970) * 86400)
    elapsed = column.values * size + offset_of(header)
    # Seconds that have passed include the leap seconds. Days and Unix seconds do not.
    leaps = _scale(header) in _CIVIL and size < 86400 and mjd > MJD_OF_1970
    seconds = _from_tai(_to_tai(start) + elapsed) if leaps else to_utc(start + elapsed, header)
    if "jd" in fold(column.name) and not (unit or "TIMEUNIT" in header) and mjd:
        raise InputError(
            f"column {column.name} could count days or seconds from MJD {mjd:g}. Add TIMEUNIT."
        )
    last = year_of(time.time()) + 1 if count else 2100
    if len(some := sample(seconds)) and 1930 < year_of(np.median(some)) < last:
        return seconds
    # A reference of zero is the standard's default, which writers leave in place.
    if count not in _DAY_ZERO and len(some) and mjd > 0:
        raise InputError(
            f"column {column.name} does not lie within 1930…{last:.0f} if it counts from MJD "
            f"{mjd:g}, as its header says."
        )
    return None


def is_clock(column: Column) -> bool:
    """Whether a column holds times of day alone."""
    return column.text is not None and column.text[:100].str.fullmatch(_CLOCK).mean() > 0.5


def from_text(text: Text, name: str) -> Array:
    """Times with no offset are UTC. NaN where a cell is not a time."""
    seconds = by_rows(_iso, text)
    unread = np.isnan(seconds)
    if not unread.any():
        return seconds
    rest = text[unread].str.replace(r" ?(UTC?|GMT)$", "", regex=True)
    rest = rest.str.replace(r"(23:59):60", r"\1:59", regex=True)
    rest = rest.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    for number, month in enumerate(MONTHS, 1):
        if rest.str.contains(month, case=False).any():
            named = rf"(?i)^(\d\d?)[ -]{month}[a-z]*[ -](\d{{4}})"
            rest = rest.str.replace(named, rf"\2-{number}-\1", regex=True)
    rest = rest.str.replace(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1", regex=True)
    date = r"^(\d\d?)[/-](\d\d?)[/-](\d{4})"
    day_first = by_rows(_iso, rest.str.replace(date, r"\3-\2-\1", regex=True))
    month_first = by_rows(_iso, rest.str.replace(date, r"\3-\1-\2", regex=True))
    counts = np.isfinite(day_first).sum(), np.isfinite(month_first).sum()
    differ = np.abs(day_first - month_first) > 0
    if counts[0] == counts[1] and differ.any():
        raise InputError(
            f"column {name} has dates such as '{rest[differ].iloc[0]}', in which the day or the "
            "month could come first. Write them as YYYY-MM-DD."
        )
    seconds[unread] = day_first if counts[0] >= counts[1] else month_first
    return seconds


def _iso(text: Text) -> Array:
    # Arrow is many times as fast as pandas, but takes only cells that are all of one strict form.
    cells = pyarrow.array(text)
    for zone in (None, "UTC"):
        with suppress(pyarrow.ArrowInvalid):
            cells[:1].cast(kind := pyarrow.timestamp("us", zone))  # failing on every cell is slow
            seconds = cells.cast(kind).cast("int64").to_numpy() / 1e6
            return np.where((seconds >= _YEARS[0]) & (seconds < _YEARS[1]), seconds, np.nan)
    # pandas would also read "now", a bare year, and years that overflow its nanoseconds.
    dated = text.where(text.str.match(r"(19|2[01])\d\d([-/.]\d+[-/.]\d|\d{4}T)"))
    moments = pd.to_datetime(dated, format="ISO8601", utc=True, errors="coerce")
    return (moments.dt.as_unit("us") - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()


def from_gps(seconds: Array) -> Array:
    """Unix time from GPS seconds, which run on through leap seconds."""
    return _from_tai(seconds + _GPS_START)


def to_gps(seconds: Array) -> Array:
    return _to_tai(seconds) - _GPS_START


def to_utc(seconds: Array, header: Header) -> Array:
    """Unix time from seconds since 1970 on the header's scale, TIMESYS."""
    scale = _scale(header)
    return seconds if scale in _CIVIL else _from_tai(seconds - _AHEAD[scale])


def reference_mjd(header: Header) -> float | None:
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


def offset_of(header: Header) -> float:
    """The seconds to add to each time: TIMEOFFS or the older TIMEZERO, and to a bin's middle."""
    offsets = {_in_parts(header, "TIMEZERO", "TIMEZER"), _number(header, "TIMEOFFS")} - {0}
    if len(offsets) > 1:
        raise InputError("its TIMEZERO and TIMEOFFS differ. Keep only one of them.")
    offset = sum(offsets)
    if "TIMEPIXR" in header:
        offset += (0.5 - _number(header, "TIMEPIXR")) * _number(header, "TIMEDEL")
    return offset and offset * _size("", header)


def _size(unit: str, header: Header) -> float:
    written = unit or header.get("TIMEUNIT", "s")
    if bare(written) not in SECONDS:
        raise InputError(f"its times are in '{written}', which is not a known unit of time.")
    return SECONDS[bare(written)]


def _in_parts(header: Header, key: str, stem: str) -> float:
    """A number's whole and fractional part count for more than the number, if both are there."""
    if key in header and not {f"{stem}I", f"{stem}F"} <= set(header):
        return _number(header, key)
    return _number(header, f"{stem}I") + _number(header, f"{stem}F")


def _scale(header: Header) -> str:
    place = header.get("TREFPOS") or header.get("TIMEREF") or "TOPOCENTER"
    if not place.upper().startswith(_ON_EARTH):
        raise InputError(f"its times are those at '{place}', not at the site. Convert them.")
    scale = header.get("TIMESYS", "").split("(")[0].strip().upper() or "UTC"  # as in TT(BIPM08)
    if scale not in (*_CIVIL, *_AHEAD):
        raise InputError(f"its times are on the scale '{scale}', which cannot be turned into UTC.")
    return scale


def _number(header: Header, key: str) -> float:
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
