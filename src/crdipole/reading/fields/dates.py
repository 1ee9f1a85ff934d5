"""Dates and times of day in columns of their own: as parts, as text, or as 19980702 and 145647."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from crdipole.reading.fields.times import MONTHS, from_text, is_clock
from crdipole.reading.fields.units import fold
from crdipole.reading.table.cells import Column, sample
from crdipole.sky.coordinates import Array

_PARTS = {
    "year": "year|yr|y|yy|yyyy",
    "month": "month|mon|mo",
    "day_of_year": "doy|dayofyear|yday|yearday|ddd",
    "day": "day|dd|d|dom|dayofmonth",
    "hour": "hours?|hr|hh|h",
    "minute": "minutes?|min|mi|mn",
    "second": "seconds?|secs?|ss|s",
}


def find_parts(names: list[str]) -> dict[str, int]:
    """The positions of the columns that are named as a part of a date or of a time of day."""
    found: dict[str, int] = {}
    before = None
    for i, name in enumerate(names):
        word = re.sub(r"[\[(].*|[\W_]", "", fold(name))
        word = re.sub(r"^(utc?|obs|event|evt)|utc?$", "", word)
        part = next((part for part, ways in _PARTS.items() if re.fullmatch(ways, word)), None)
        if word in ("m", "mm"):
            part = {"year": "month", "hour": "minute"}.get(before or "")
        # A single letter, such as the y of a shower's core, counts only within a row of parts.
        if part and (len(word) > 1 or before or part == "year"):
            found[part] = i if before else found.get(part, i)
        before = part
    if "year" not in found or not {"day", "day_of_year"} & set(found):
        return {part: found[part] for part in ("hour", "minute", "second") if part in found}
    return found


def date_of_parts(parts: Mapping[str, Column]) -> Array | None:
    """Midnight in Unix seconds, from a year and its day, or from a year, a month and its day."""
    if "year" not in parts:
        return None
    year = parts["year"].values
    if {"month", "day"} <= set(parts):
        month = parts["month"].values.copy()
        if (text := parts["month"].text) is not None:
            numbers = {name: number for number, name in enumerate(MONTHS, 1)}
            month[text.index] = text.str[:3].str.lower().map(numbers).to_numpy(float)
        return _midnight(year, month, parts["day"].values)
    day = parts.get("day_of_year", parts.get("day"))
    if day is None or ("day_of_year" not in parts and not (day.values > 31).any()):
        return None
    return _midnight(year, None, day.values)


def date_of_digits(column: Column) -> Array | None:
    """Unix seconds from numbers such as 19980702 or 19980702145647; None if it has others."""
    some, values = sample(column.values), column.values
    middle = np.median(some) if len(some) else 0
    short = middle < 1e6 and re.search("ymd|yymmdd", fold(column.name + column.unit))
    with np.errstate(invalid="ignore"):
        if 1.9e13 < middle < 2.2e13:
            seconds = _date_of_digits(values // 1e6) + _clock_of_digits(values % 1e6)
        elif short or 1.9e7 < middle < 2.2e7:
            seconds = _date_of_digits(values)
        else:
            return None
    # Seconds since the start of a run can be as large, but few of them would be valid dates.
    return seconds if 2 * np.isfinite(seconds).sum() >= np.isfinite(values).sum() else None


def clock_of_parts(parts: Mapping[str, Column]) -> Array | None:
    """Seconds since midnight. An hour may have decimals, and needs no minute or second then."""
    if "hour" not in parts:
        return None
    if is_clock(parts["hour"]):
        return clock_of(parts["hour"])
    if "minute" not in parts and not (sample(parts["hour"].values) % 1).any():
        return None
    return _clock(*(parts[p].values if p in parts else 0 for p in ("hour", "minute", "second")))


def clock_of(column: Column) -> Array | None:
    """Seconds since midnight, from cells such as 14:56:47 or 145647; None if it has others."""
    if column.text is not None and is_clock(column):
        seconds = np.full(len(column.values), np.nan)
        seconds[column.text.index] = from_text("1970-01-01 " + column.text, column.name)
        return seconds
    some, said = sample(column.values), fold(f"{column.name} {column.unit}")
    if not len(some) or "jd" in said:
        return None
    # Smaller numbers could be hours and minutes, or seconds of the day, by chance.
    evident = some.max() > 86400 or (len(some) >= 20 and some.max() > 2400 and not (some % 1).any())
    if (evident or re.search("h+m+s", said)) and np.isfinite(_clock_of_digits(some)).mean() > 0.9:
        return _clock_of_digits(column.values)
    return None


def joined(columns: list[Column], seconds: Array) -> Column:
    """One column that stands for several in a message. Its text is where they give no time."""
    filled = np.logical_and.reduce([column.filled() for column in columns])
    faulty = np.flatnonzero(filled & np.isnan(seconds))
    shown = [" ".join(c.cell(row).strip("'") for c in columns) for row in faulty[:100]]
    text = pd.Series(shown + [""] * (len(faulty) - len(shown)), index=faulty, dtype=str)
    *first, last = (column.name for column in columns)
    name = f"{', '.join(first)} and {last}" if first else last
    return Column(name, "", seconds, text if len(text) else None)


def _date_of_digits(values: Array) -> Array:
    return _midnight(values // 10_000, values // 100 % 100, values % 100)


def _clock_of_digits(values: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return _clock(values // 10_000, values // 100 % 100, values % 100)


def _clock(hour: Array | int, minute: Array | int, second: Array | int) -> Array:
    """NaN where there is no such time. A leap second is the 60th."""
    valid = (hour >= 0) & (hour < 24) & (minute >= 0) & (minute < 60)
    with np.errstate(over="ignore", invalid="ignore"):
        seconds = 3600 * hour + 60 * minute + second
    return np.where(valid & (second >= 0) & (second < 61), seconds, np.nan)


def _midnight(year: Array, month: Array | None, day: Array) -> Array:
    """NaN where there is no such date. Years of two digits lie from 1950 to 2049."""
    year = np.where((year >= 0) & (year < 100), year + np.where(year < 50, 2000, 1900), year)
    first = 1 if month is None else month
    valid = (year >= 1900) & (year < 2200) & (first >= 1) & (first <= 12) & (day >= 1)
    valid &= (year == year.round()) & (first == np.round(first)) & (day == day.round())
    months = 12 * (np.where(valid, year, 1970) - 1970) + np.where(valid, first, 1) - 1
    start, end = (
        (months + later).astype(int).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for later in (0, 12 if month is None else 1)
    )
    return np.where(valid & (day <= end - start), start + day - 1, np.nan) * 86400
