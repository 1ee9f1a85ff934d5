"""The time zone that a file states: in a column's name, in a column of its own, or in a comment."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.reading.fields.names import ZONE, ZONE_KEY, bare, holds_zones, is_unit, stated_unit
from crdipole.reading.table.cells import Column, Table
from crdipole.sky.coordinates import Array

# Words for a zone that do not give its offset. CST alone may be UTC+8, UTC−5 or UTC−6.
_VAGUE = (
    r"(?<![A-Za-z])([ECMP][SD]T|[CEW]ES?T|AE[SD]T|[BIJK]ST|ART|B[JR]T|MSK|MES?Z|LT)(?![A-Za-z])"
    r"|\b(are|is|in) (?!Univ|Unix|Jul|Greenw|Terr|Coord)([A-Z][a-z]+ )+[Tt]ime"
    r"|(?i:(local|site|standard|summer|daylight|beijing|moscow) (\w+(?<!sidereal) )?(time|clock)"
    r"|times?\W+(\w+ ){0,3}(local|beijing)\b(?! (sid|az|ang|zen|coord))|time ?zone.*"
    r"|\bzone\W+\+\d+|hora local|heure locale|ortszeit"
    r"|(ahead.of|behind|from|not|get|not in).(utc|gmt)|offset\w*\W+[-+]\d+(:\d\d|$))"
)
_KEY_AND_VALUE = rf"(?i)(?<![a-z])(?:{ZONE_KEY})\W*?(?:[:=]|is)[ '\"]*([^'\"]+)"
_IS_UTC = r"(?i)(time|zone|sys|stamp|converted)s?\W+((are|is|in|to) )*(utc|gmt)\b(?! ?[-+−–=])"
_OWN_OFFSET = r"(?:Z|UTC?|GMT|:\d\d(?:\.\d+)? ?[-+]\d\d(?::?\d\d)?)$"
_NO_ZONE = "(?i)gps|unix|posix|epoch|jd|iso|yy|hh|hms|ymd|1970|date|time|since|min|^(tt|tai|tdb)$"


def in_utc(seconds: Array, unit: str, columns: list[Column], table: Table, given: str) -> Array:
    """Times in UTC, from those that `columns` hold in `unit`. The table's notices say how.

    A zone that is `given` overrules the file. Another unit does so only where the file is unclear.
    """
    utc = np.full(len(seconds), np.nan)
    for said, rows in _statements(table, columns[0]).items():
        utc[rows] = _as_said(said, seconds, unit, columns, table, given)[rows]
    return utc


def _as_said(
    said: str, seconds: Array, unit: str, columns: list[Column], table: Table, given: str
) -> Array:
    name, local = columns[0].name, np.isfinite(seconds)
    is_clock = unit in ("iso", "parts", "excel") or columns[0].unit == "datetime"
    own = given if re.match(f"{ZONE}|UTC", given) else _of_names(columns, is_clock)
    zone = (zone_in(said) if own.lower() in ("", "local") else "") or own
    for text in (c.text for c in columns if c.text is not None and zone):
        local[text.index[text.str.contains(_OWN_OFFSET)]] = False
    if zone in ("", "UTC") or columns[0].unit == "unix" or not local.any():
        return seconds
    # Counts are in UTC by custom. Beside them, or beside the word UTC, a zone may be the site's.
    by_custom = not is_clock and (unit in ("unix", "gps") or not re.search(r"\d|/", zone))
    if own or not (by_custom or re.search(_IS_UTC, said)):
        with suppress(ValueError, KeyError):
            if is_clock or zone == given or (own and unit in ("mjd", "jd")):
                seconds = np.where(local, _shifted(seconds, zone), seconds)
                table.notices.append(f"Column {name} was turned from the zone {zone} into UTC.")
                return seconds
        if not given:
            raise InputError(
                f"column {name} may not be in UTC, and '{zone.rstrip('?')}' does not give it one "
                "zone. Put the offset in its name, as in (UTC+8), or in each time, as in +08:00."
            )
    table.notices.append(f"Column {name} was read as UTC, and '{zone.rstrip('?')}' was not used.")
    return seconds


def zone_in(comments: str) -> str:
    """The words in which comments state a zone, or "". A ? says that it may not be the times'."""
    # A single moment, such as when the file was made, may have a zone of its own.
    comments, found = re.sub(r"\d{4}.*\d:\d\d.*|\d:\d\d.* \d{4}", "", comments), []
    for line in comments.split("\n"):
        if zone := re.search(ZONE, line):
            found.append(zone[0] + "?" * (not re.search("(?i)time|zone|tz|clock|offset", line)))
        elif zone := re.search(_KEY_AND_VALUE, line):
            found.append(re.sub(r"(?i)^(utc?\b|gmt\b|z$|none$).*", "UTC", zone[1].strip()))
    vague = re.search(_VAGUE, comments, re.MULTILINE)
    return " and ".join(dict.fromkeys(found)) or (vague[0] if vague else "")


def _statements(table: Table, times: Column) -> dict[str, Array | slice]:
    """What a column of zones says, or else a keyword or a comment, and of which rows."""
    for column in (c for c in table.columns.values() if holds_zones(c.name)):
        numbers = np.unique(column.values[np.isfinite(column.values)])[:30]
        cells = {f"{n:+g}": column.values == n for n in numbers}
        if (text := column.text) is not None:
            cells |= {cell: text.index[text == cell].to_numpy() for cell in text.unique()[:30]}
        name = column.name.replace(" [h]", "")
        said = {re.sub(": UTC$", ": Z", f"{name}: {cell}"): rows for cell, rows in cells.items()}
        # Many values, under a name such as zone or offset, are something else.
        if (len(said) < 3 or re.search(ZONE_KEY, name, re.I)) and zone_in("\n".join(said)):
            return {line: rows if len(said) > 1 else slice(None) for line, rows in said.items()}
    keys = "\n".join(f"{key}: {text}" for key, text in table.header.items() if key[:5] != "TTYPE")
    own = "\n".join(
        f"{k}: {text}" for k, text in times.header.items() if table.header.get(k) != text
    )
    return {next(filter(zone_in, [own, table.header.get("COMMENT", "")]), keys): slice(None)}


def _of_names(columns: list[Column], is_clock: bool) -> str:
    """The zone that the columns' names, units or descriptions give. It may be "UTC", or none."""
    names = " ".join(f"{c.name} ({c.unit})" for c in columns)
    offset = r"(?<=[(\[])[-+]\d\d?(:\d\d|\d\d)?(?= ?h?[)\]])"
    places = r"(?i)local|civil|beijing|china|argentin|japan|utc_?[pm]?\d|_(cs|ar|ms|ce|es)t\b"
    for pattern in (f"{ZONE}|{offset}", places, _VAGUE):
        if zone := re.search(pattern, names):
            return zone[0]
    described = "time " + " ".join(c.header.get("DESCRIPTION", "") for c in columns)
    if re.search(r"(?i)utc|(?<![a-z])(ut|gmt)(?![a-z])", names) or re.search(_IS_UTC, described):
        return "UTC"
    # Beside a clock's readings, a remark in capitals may be a place. So may any unknown unit.
    remarks = re.findall(r"\(([A-Z][a-z]{3,}|[A-Z]{2,4}T)\b", names) * is_clock
    words = (word for word in (*remarks, *map(stated_unit, columns)) if bare(word))
    unknown = [word for word in words if not (is_unit(word) or re.search(_NO_ZONE, word))]
    return unknown[0] if unknown else zone_in(described)


def _shifted(seconds: Array, zone: str) -> Array:
    """NaN in the hour that a zone's summer time skips or repeats. ValueError for no known zone."""
    if "/" in zone:
        moments = pd.to_datetime(np.where(abs(seconds) < 7.2e9, seconds, np.nan), unit="s")
        moments = moments.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
        return (moments - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
    text = re.sub(r"^(utc?|gmt)|[ _+]|plus|h[a-z]*$", "", zone.lower())
    pattern = r"([-−–]|minus)?((?:0?\d|1[0-4])(?:\.\d+)?)(?:(?::|(?<=\d\d))([0-5]\d))?(?::00)?"
    if not (offset := re.fullmatch(pattern, text)):
        raise ValueError(zone)
    return seconds + (1 if offset[1] else -1) * (3600 * float(offset[2]) + 60 * int(offset[3] or 0))
