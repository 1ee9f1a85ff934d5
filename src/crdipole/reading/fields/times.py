"""Columns of times in Unix seconds (UTC). A column's values count for more than its name."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow

from crdipole.errors import InputError
from crdipole.reading.fields.names import stated_unit
from crdipole.reading.fields.time_scales import (
    JD_OF_MJD_0,
    MJD_OF_1970,
    from_gps,
    from_reference,
    reference_mjd,
    to_utc,
)
from crdipole.reading.fields.units import bare, fold, is_unit
from crdipole.reading.table.cells import Column, Text, sample
from crdipole.reading.threads import by_rows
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

# The day on which Unix time begins, in each count of days.
_DAY_ZERO = {"mjd": MJD_OF_1970, "jd": JD_OF_MJD_0 + MJD_OF_1970, "excel": 25_569}
_YEARS = np.array(["1900", "2200"], "datetime64[s]").astype(float)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"\d\d?:\d\d(:\d\d(\.\d*)?)?Z?"


@dataclass(frozen=True)
class Times:
    """`unit` is a key of `LABELS`. Seconds that could be Unix or GPS are "unix", and not `sure`."""

    seconds: Array
    unit: str
    sure: bool = True


def read_times(column: Column, given: str | None, remedy: str) -> Times | None:
    """The column's times, or None where it holds something else, such as days of the year."""
    said = fold(f"{column.name} {column.unit}")
    # The header is believed unless the user, or the column itself, names a scale.
    header = {} if given or re.search(r"utc|\but\b|unix|gps|posix", said) else column.header
    numbers = np.isfinite(column.values).sum() if column.text is not None else 0
    if given == "iso" or (column.text is not None and len(column.text) > numbers):
        if column.text is None or is_clock(column):
            return None
        check_zone(column, given, remedy)
        seconds = np.full(len(column.values), np.nan)
        seconds[column.text.index] = from_text(column.text, column.name)
        with _remedied(remedy):
            return Times(to_utc(seconds, header), "iso")
    some = sample(column.values)
    if not len(some):
        return None
    with _remedied(remedy):
        if "jd" not in said and (counted := _counted(column, header)):
            return counted
    low, high = np.sort(some)[[len(some) // 20, -1 - len(some) // 20]]
    # Milli-, micro- and nanoseconds since 1970 are each far from any other count.
    ticks = next((10**k for k in (0, 3, 6, 9) if 1e8 <= low / 10**k <= high / 10**k < 5e9), None)
    if given or column.unit == "unix":
        unit = given or "unix"
    elif ticks:
        unit = "gps" if "gps" in said + header.get("TIMESYS", "").lower() else "unix"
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
    check_zone(column, given, remedy)
    if unit in _DAY_ZERO:
        with np.errstate(over="ignore"), _remedied(remedy):
            return Times(to_utc((column.values - _DAY_ZERO[unit]) * 86400, header), unit)
    seconds = column.values / ticks if ticks and ticks > 1 else column.values
    named = re.search(r"unix|posix|utc|\b[ug]t\b|epoch|timestamp|1970", said)
    sure = bool(given or named or unit == "gps")
    return Times(from_gps(seconds) if unit == "gps" else seconds, unit, sure)


def _counted(column: Column, header: Mapping[str, str]) -> Times | None:
    """The times, if they count from a reference that the header gives."""
    if (mjd := reference_mjd(header)) is None:
        return None
    seconds = from_reference(column.values, stated_unit(column), mjd, header)
    some = sample(seconds)
    if len(some) and 1930 < year_of(np.median(some)) < 2100:
        return Times(seconds, "reference")
    if mjd > 0:  # zero is the standard's default, which writers leave in place
        raise InputError(
            f"column {column.name} does not lie within 1930…2100 if it counts from MJD {mjd:g}, "
            "as its header says."
        )
    return None


@contextmanager
def _remedied(remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None


def is_clock(column: Column) -> bool:
    """Whether a column holds times of day alone."""
    return column.text is not None and column.text[:100].str.fullmatch(_CLOCK).mean() > 0.5


def check_zone(column: Column, given: str | None, remedy: str) -> None:
    """Refuse a column whose unit may be a time zone."""
    unit = stated_unit(column)
    harmless = "utc|gmt|gps|unix|posix|epoch|jd|iso|yy|hh|hms|ymd|1970|date|time"
    if not given and bare(unit) and not is_unit(unit) and not re.search(harmless, fold(unit)):
        raise InputError(f"column {column.name} is in '{unit}', which may not be UTC. {remedy}")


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
