"""The time zone that a file states: in a column's name, in a column of its own, or in a comment."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.reading.fields.names import ZONE, bare, is_unit, stated_unit
from crdipole.reading.table.cells import Column, Table
from crdipole.sky.coordinates import Array

_KEY = r"time[ _-]?zone|tz(?:one|info|name)?|(?:utc?|gmt|tz|zone)[ _-]?off(?:set)?"
ZONE_COLUMN = rf"(?i)({_KEY}|zone)(\W.*|_[a-z]+)?"
# Words for a zone that do not give its offset. CST alone may be UTC+8, UTC−5 or UTC−6.
_VAGUE = (
    r"(?<![A-Za-z])([ECMP][SD]T|[CEW]ES?T|AE[SD]T|[BIJK]ST|ART|B[JR]T|MSK|MES?Z|LT)(?![A-Za-z])"
    r"|\b(are|is|in) (?!Univ|Unix|Jul|Greenw|Terr|Coord)([A-Z][a-z]+ )+[Tt]ime"
    r"|(?i:(local|standard|summer|daylight|beijing|moscow) (\w+(?<!sidereal) )?(time|clock)"
    r"|times?\W+(\w+ ){0,3}local\b(?! (sid|az|ang|zen|coord))|(ahead of|behind) (utc|gmt))"
)
_IS_UTC = r"(?i)(time|zone|sys|stamp|converted)s?\W+((are|is|in|to) )*(utc|gmt)\b(?! ?[-+−–=])"
_OWN_OFFSET = r"(?:Z|UTC?|GMT|:\d\d(?:\.\d+)? ?[-+]\d\d(?::?\d\d)?)$"
_NO_ZONE = "(?i)gps|unix|posix|epoch|jd|iso|yy|hh|hms|ymd|1970|date|time|since|min|^(tt|tai|tdb)$"


def zone_in(comments: str) -> str:
    """The words in which comments state a zone, or "". A ? says that it may not be the times'."""
    # The moment at which the file was made may have a zone of its own.
    comments = re.sub(r"(?i)(created|generated|exported|written)\b.*\d:\d\d.*", "", comments)
    found = []
    for line in comments.split("\n"):
        if zone := re.search(ZONE, line):
            found.append(
                zone[0] + "?" * (not re.search("(?i)time|zone|tz|clock|offset|date", line))
            )
        elif zone := re.search(rf"(?i)(?<![a-z])(?:{_KEY})\W*?(?:[:=]|is) *['\"]?([^'\"#]*)", line):
            found += re.findall(r"(?i)^(?!utc?\b|gmt\b|z$|none$).+", zone[1].strip())
    vague = re.search(_VAGUE, comments)
    return " and ".join(dict.fromkeys(found)) or (vague[0] if vague else "")


def in_utc(
    seconds: Array, unit: str, columns: list[Column], table: Table, given: str | None
) -> Array:
    """Times in UTC, from those that `columns` hold in `unit`. The table's notices say how.

    A zone that is `given` overrules the file. Another unit does so only where the file is unclear.
    """
    name = columns[-1].name
    is_clock = unit in ("iso", "parts", "excel") or columns[0].unit == "datetime"
    own = given if given and re.match(f"{ZONE}|UTC", given) else _of_names(columns, is_clock)
    zone, by_row, is_aside = _of_table(table, is_clock)
    if own and not (own.lower() == "local" and zone):
        zone, by_row = own, None
    is_aside = not own and (is_aside or (unit in ("unix", "gps") and not is_clock))
    local = np.isfinite(seconds)
    for text in (c.text for c in columns if c.text is not None and zone):
        local[text.index[text.str.contains(_OWN_OFFSET)]] = False
    if zone in ("", "UTC") or columns[0].unit == "unix" or not local.any():
        return seconds
    if not is_aside:
        with suppress(ValueError, KeyError):
            if is_clock or own == given is not None or (own and unit in ("mjd", "jd")):
                shifted = _by_rows(seconds, by_row) if by_row else _shifted(seconds, zone)
                table.notices.append(f"Column {name} was turned into UTC, by {zone}.")
                return np.where(local, shifted, seconds)
        if not given:
            raise InputError(
                f"column {name} may not be in UTC, and '{zone.rstrip('?')}' does not settle its "
                "zone. State the offset in the column's name, as in (UTC+8) or (UTC)."
            )
    table.notices.append(f"Column {name} was read as UTC, and '{zone.rstrip('?')}' was not used.")
    return seconds


def _of_table(table: Table, is_clock: bool) -> tuple[str, Column | None, bool]:
    """The zone of the whole table, its column if it has one, and whether it may be an aside.

    It may be only the site's where the file also says UTC, or where days are counted, which is in
    UTC by custom. A column that is named only "zone" may be something else.
    """
    for column in table.columns.values():
        if re.fullmatch(ZONE_COLUMN, column.name) and column.filled().any():
            clear = column.name.lower() != "zone" or re.search(
                rf"{ZONE}|{_VAGUE}|:", column.cell(0)
            )
            return f"column {column.name}", column, not clear
    stated = "\n".join(f"{k}: {v}" for k, v in table.header.items() if not k.startswith("TTYPE"))
    zone = zone_in(table.header.get("COMMENT", "")) or zone_in(stated)
    return (
        zone,
        None,
        bool(re.search(_IS_UTC, stated) or not (is_clock or re.search(r"\d|/", zone))),
    )


def _of_names(columns: list[Column], is_clock: bool) -> str:
    """The zone that the columns' names, units or descriptions give. It may be "UTC", or none."""
    names = " ".join(f"{c.name} ({c.unit})" for c in columns)
    offset = r"(?<=[(\[])[-+]\d\d?(:\d\d|\d\d)?(?= ?h?[)\]])"
    for pattern in (f"{ZONE}|{offset}", r"(?i)local|civil|beijing|_(cs|ar|ms|ce|es)t\b", _VAGUE):
        if zone := re.search(pattern, names):
            return zone[0]
    described = "time " + " ".join(c.header.get("DESCRIPTION", "") for c in columns)
    if re.search(r"(?i)utc|(?<![a-z])(ut|gmt)(?![a-z])", names) or re.search(_IS_UTC, described):
        return "UTC"
    # Beside a clock's readings, a remark in capitals may be a place. So may any unknown unit.
    remarks = re.findall(r"\(([A-Z][a-z]{3,}|[A-Z]{2,4}T)\b", names) * is_clock
    words = (word for word in (*remarks, *map(stated_unit, columns)) if bare(word))
    return next(
        (w for w in words if not (is_unit(w) or re.search(_NO_ZONE, w))), zone_in(described)
    )


def _shifted(seconds: Array, zone: str) -> Array:
    """NaN in the hour that a zone's summer time skips or repeats. ValueError for no known zone."""
    if "/" in zone:
        moments = pd.to_datetime(np.where(abs(seconds) < 7.2e9, seconds, np.nan), unit="s")
        moments = moments.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        return (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    text = re.sub(r"^(utc?|gmt|z)|[ _+]|plus|h[a-z]*$", "", zone.lower()) or "0"
    pattern = r"([-−–]|minus)?((?:0?\d|1[0-4])(?:\.\d+)?)(?:(?::|(?<=\d\d))([0-5]\d))?(?::00)?"
    if not (offset := re.fullmatch(pattern, text)):
        raise ValueError(zone)
    return seconds + (1 if offset[1] else -1) * (3600 * float(offset[2]) + 60 * int(offset[3] or 0))


def _by_rows(seconds: Array, column: Column) -> Array:
    """With each row's own zone. Numbers are hours, unless the column says minutes or seconds."""
    said = f"{column.name} {column.unit}"
    per_hour = 60 if "min" in said else 3600 if re.search(r"sec|[\W_]s\b", said) else 1
    zones, shifted = pd.Series(column.values / per_hour, dtype=object), seconds * np.nan
    if column.text is not None:
        zones[column.text.index] = column.text
    for zone, rows in zones.groupby(zones, sort=False).indices.items():
        shifted[rows] = _shifted(seconds[rows], str(zone))
    return shifted
