"""Columns of times in Unix seconds (UTC). A column's values count for more than its name."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow

from crdipole.coordinates import Array
from crdipole.errors import InputError
from crdipole.reading.fields.names import parse_name
from crdipole.reading.fields.units import bare, fold, is_unit
from crdipole.reading.table.cells import Column, Text, sample
from crdipole.reading.threads import by_rows

LABELS = {
    "unix": "Unix seconds",
    "gps": "GPS seconds",
    "mjd": "MJD",
    "jd": "Julian date",
    "iso": "UTC text",
    "excel": "spreadsheet days",
}

_GPS_START = 315_964_800
# The day on which Unix time begins, in each count of days.
_DAY_ZERO = {"mjd": 40_587, "jd": 2_440_587.5, "excel": 25_569}
# The months that began just after a leap second, since GPS time began in 1980.
_JANUARIES = (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULYS = (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = np.array(
    sorted([f"{year}-01" for year in _JANUARIES] + [f"{year}-07" for year in _JULYS]),
    "datetime64[s]",
).astype(float)
_YEARS = np.array(["1900", "2200"], "datetime64[s]").astype(float)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d*)?)?Z?"


@dataclass(frozen=True)
class Times:
    """`unit` is a key of `LABELS`. Seconds that could be Unix or GPS are "unix", and not `sure`."""

    seconds: Array
    unit: str
    sure: bool = True


def from_gps(seconds: Array) -> Array:
    """Unix time from GPS seconds, which run on through leap seconds."""
    return seconds + _GPS_START - np.searchsorted(to_gps(_LEAPS), seconds, side="right")


def to_gps(seconds: Array) -> Array:
    """GPS seconds from Unix time."""
    return seconds - _GPS_START + np.searchsorted(_LEAPS, seconds, side="right")


def read_times(column: Column, given: str | None, remedy: str) -> Times | None:
    """The column's times, or None where it holds something else, such as days of the year."""
    numbers = np.isfinite(column.values).sum() if column.text is not None else 0
    if given == "iso" or (column.text is not None and len(column.text) > numbers):
        if column.text is None or is_clock(column):
            return None
        _check_zone(column, given, remedy)
        seconds = np.full(len(column.values), np.nan)
        seconds[column.text.index] = _from_text(column.text, column.name)
        return Times(seconds, "iso")
    some = sample(column.values)
    if not len(some):
        return None
    low, high = np.sort(some)[[len(some) // 20, -1 - len(some) // 20]]
    # Milli-, micro- and nanoseconds since 1970 are each far from any other count.
    ticks = next((10**k for k in (0, 3, 6, 9) if 1e8 <= low / 10**k <= high / 10**k < 5e9), None)
    said = fold(f"{column.name} {column.unit}")
    if given or column.unit == "unix":
        unit = given or "unix"
    elif ticks:
        unit = "gps" if "gps" in said else "unix"
    elif 2.41e6 < low <= high < 2.5e6:
        unit = "jd"
    elif 15_000 < low <= high < 90_000:
        unit = "mjd"
        # Until 2036, a spreadsheet's count of days stays below the MJD of 1995.
        if low < 50_000 and "jd" not in said:
            raise InputError(
                f"column {column.name} has days near {low:.0f}, which could be MJD or a "
                f"spreadsheet's dates. {remedy}"
            )
    else:
        return None
    _check_zone(column, given, remedy)
    if unit in _DAY_ZERO:
        with np.errstate(over="ignore"):
            return Times((column.values - _DAY_ZERO[unit]) * 86400, unit)
    seconds = column.values / ticks if ticks and ticks > 1 else column.values
    sure = bool(given or re.search(r"gps|unix|posix|utc|\but\b|epoch|timestamp|1970", said))
    return Times(from_gps(seconds) if unit == "gps" else seconds, unit, sure)


def is_clock(column: Column) -> bool:
    """Whether a column holds times of day alone."""
    return column.text is not None and column.text[:100].str.fullmatch(_CLOCK).mean() > 0.5


def join_date(date: Column, clock: Column) -> Column:
    """One column from a date's and a time of day's."""
    assert date.text is not None and clock.text is not None
    days = date.text.str.replace(r"[T ]00:00:00$", "", regex=True)
    text = (days + " " + clock.text).dropna()
    name, unit = f"{date.name} and {clock.name}", clock.unit or parse_name(clock.name).unit
    return Column(name, unit, np.full(len(clock.values), np.nan), text)


def _check_zone(column: Column, given: str | None, remedy: str) -> None:
    unit = column.stated_unit
    harmless = "utc|gmt|gps|unix|posix|epoch|jd|iso|yy|hh|1970|date|time"
    if not given and bare(unit) and not is_unit(unit) and not re.search(harmless, fold(unit)):
        raise InputError(f"column {column.name} is in '{unit}', which may not be UTC. {remedy}")


def _from_text(text: Text, name: str) -> Array:
    """Times with no offset are UTC. NaN where a cell is not a time."""
    seconds = by_rows(_iso, text)
    unread = np.isnan(seconds)
    if not unread.any():
        return seconds
    rest = text[unread].str.replace(r" ?(UTC?|GMT)$", "", regex=True)
    rest = rest.str.replace(r"(23:59):60", r"\1:59", regex=True)
    rest = rest.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    for number, month in enumerate(_MONTHS, 1):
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
