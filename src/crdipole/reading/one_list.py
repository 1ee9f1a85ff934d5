"""The events of one file or table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.caller import setting
from crdipole.data.events import CHUNK, Events
from crdipole.data.source import Source
from crdipole.errors import InputError, in_range, nearest, one_of, span_of_years
from crdipole.reading.fields.conventions import require_time_scale, settle
from crdipole.reading.fields.equinox import stated_equinox
from crdipole.reading.fields.horizon import sky_vectors
from crdipole.reading.fields.notes import Notes, column_is
from crdipole.reading.fields.quantities import Quantities, convert
from crdipole.reading.fields.screening import Screen, Unread, keys_of
from crdipole.reading.fields.selection import MOMENTUM, Selection
from crdipole.reading.fields.times import LABELS
from crdipole.reading.fields.units import check_unit
from crdipole.reading.options import (
    AZIMUTHS,
    EQUINOXES,
    FIELDS,
    FRAMES,
    ReadingOptions,
    SiteSettings,
)
from crdipole.reading.site_settings import position_of
from crdipole.reading.table.cells import Table, Wanted, naming
from crdipole.reading.table.formats import read_table, source_name
from crdipole.reading.threads import in_order
from crdipole.sky.coordinates import Array, angles, from_equinox, unit_vector
from crdipole.sky.sites import AZIMUTH_CONVENTIONS, site_key


def read_one_list(
    source: Any, options: ReadingOptions, site: SiteSettings
) -> tuple[Events, Unread]:
    """The events, with the account of their reading as `source`, and their other columns."""
    columns = by_field("columns", options.columns)
    units = {
        name: check_unit(name, unit) for name, unit in by_field("units", options.units).items()
    }
    azimuth = options.azimuth and one_of("azimuth convention", options.azimuth, AZIMUTHS)
    equinox = options.equinox and one_of("equinox", options.equinox, EQUINOXES)
    frame = options.input_frame and one_of("frame", options.input_frame, FRAMES)
    latitude, longitude = position_of(site)
    if latitude is not None:
        latitude = in_range("latitude", latitude, -90, 90, " degrees")
    if longitude is not None:
        longitude = in_range("longitude", longitude, -180, 360, " degrees")

    asked = {*columns, *units, *options.needed}
    notes = Notes(optional={"energy", "id"} - asked)
    selection, name, key = Selection(columns, notes), source_name(source), site_key(site.name)
    with naming(name):
        wanted = selection.wanted(options.table)
        table = read_table(source, wanted)
        notes.notices[:0] = table.notices
        found = convert(table, selection, units, frame, key)
        if selection.directions == ("zenith", "azimuth"):
            _check_local(found, latitude, longitude, notes)
            equinox = "J2000" if "time" in found.values else "date"
        elif not equinox:
            with notes.about("equinox"):
                equinox = _equinox(table, selection, found)
        # A date and a clock that a list gives beside its directions are often in local time.
        if found.units.get("time") == LABELS["parts"] and "zenith" not in selection.directions:
            notes.optional |= {"time"} - asked
        unread = _screen(table, found, notes, partial(_read_again, source, wanted, table.rows))
        values = found.values
        if equinox and equinox not in ("J2000", "date") and "ra" in values:
            vectors = from_equinox(unit_vector(values["ra"], values["dec"]), equinox)
            values["ra"], values["dec"] = angles(vectors)
            notes.notices.append(f"The coordinates are of {equinox}, and were turned into J2000.")
        if table.header.get("FRAME", "").lower() == "altaz":  # as astropy names it
            azimuth = azimuth or "north-cw"
        if azimuth or not table.own:
            known = latitude, longitude, azimuth, AZIMUTH_CONVENTIONS.get(key), notes.notices
            try:
                settle(found, *known)
            except InputError as error:
                if "time" not in notes.optional or "time" not in values:
                    raise
                found.drop("time")
                settle(found, *known)
                notes.doubt("time", str(error))
    taken = {
        field: found.columns[field].name + (f" ({found.units[field]})" if field != "id" else "")
        for field in FIELDS
        if field in found.columns
    }
    rows = table.rows + table.ragged[0]
    events = _events(values, latitude, longitude).replace(
        equinox="date" if equinox == "date" else "J2000",
        equinox_stated=bool(equinox),
        years=span_of_years(options.years) or found.years or _own_years(table, found),
        source=Source(Path(name).name, rows, taken, tuple(notes.notices), name),
    )
    return events, unread


def by_field(option: str, values: Mapping[str, Any] | None) -> dict[str, str]:
    """The user's columns or units, with their fields checked."""
    if not isinstance(values or {}, Mapping):
        raise InputError(f"{option} is {values!r}. Give a mapping from fields to their values.")
    given = {str(key).strip().lower(): str(value).strip() for key, value in (values or {}).items()}
    for field in given:
        if field not in FIELDS:
            raise InputError(f"{setting(option)} has no field '{field}'. {nearest(field, FIELDS)}")
    return given


def _equinox(table: Table, selection: Selection, found: Quantities) -> str | None:
    if selection.directions in (("l", "b"), MOMENTUM):
        return "J2000"
    if not {"ra", "dec"} <= set(found.columns):
        return None
    stated = stated_equinox(
        found.columns["ra"], found.columns["dec"], table, selection.notes.notices
    )
    return stated or ("J2000" if table.own else None)


def _own_years(table: Table, found: Quantities) -> tuple[float, float] | None:
    """Those of a list that this package wrote. Release 1.0.0 simulated without precession."""
    if not table.own or "time" in found.values:
        return None
    years = re.fullmatch(r"(\d+\.?\d*) to (\d+\.?\d*)", table.header.get("YEARS", "2000 to 2000"))
    return span_of_years([float(year) for year in years.groups()]) if years else None


def _check_local(
    found: Quantities, latitude: float | None, longitude: float | None, notes: Notes
) -> None:
    """That a list with local angles alone has all that it takes to place them on the sky."""
    has = set(found.values)
    missing = [name for name in ("zenith", "azimuth") if name not in has]
    missing += [] if has & {"time", "sidereal_time"} else ["time"]
    if missing and not notes.questions:
        remedy = " ".join(notes.notices)
        if column_is(missing[-1], "NAME") not in remedy:
            remedy += f" Choose a column with {column_is(missing[-1], 'NAME')}."
        notes.questions.append(
            f"it has no sky coordinates, and no {' or '.join(missing)} to compute them from. "
            + remedy.strip()
        )
    if latitude is None or (longitude is None and "sidereal_time" not in has):
        notes.questions.append(
            "it has local angles and no sky coordinates, so the site is needed. "
            f"Give {setting('site')}, or {setting('latitude')} and {setting('longitude')}."
        )
    if "time" in has:
        with notes.about("time"):
            require_time_scale(found)
    else:
        notes.notices.append("The list has no times, so its directions are of their own date.")


def _read_again(source: Any, wanted: Wanted, rows: int, positions: list[int]) -> dict[str, Array]:
    if not positions:
        return {}
    if isinstance(source, str | Path) and not Path(source).expanduser().is_file():
        raise InputError("a pipe can be read only once. Give a file.")
    wanted = replace(wanted, select=lambda *_: positions, verbatim=lambda _: True, lenient=True)
    return keys_of(read_table(source, wanted), rows)


def _screen(
    table: Table, found: Quantities, notes: Notes, read: Callable[[list[int]], dict[str, Array]]
) -> Unread:
    """Put all the questions there are. Then take the faulty and repeated rows out of `found`."""
    values = found.values
    screen = Screen(table, notes)
    screen.ragged()
    screen.values(found)
    if "weight" in values and screen.keep.any() and not values["weight"][screen.keep].any():
        notes.questions.append(
            f"every weight is 0. Give {column_is('weight', 'none')}, or another column."
        )
    notes.ask()
    pairs = (("ra", "dec"), ("l", "b"), ("azimuth", "zenith"))
    around, up = next(pair for pair in pairs if pair[0] in values)
    read_as = {id(column): field for field, column in found.columns.items()}
    fields = {i: read_as.get(id(table.columns.get(i)), "") for i in range(len(table.names))}
    if "id" in found.columns and screen.same_id(found.columns["id"], values[around], values[up]):
        others = [i for i, field in fields.items() if field == "id"]
    else:
        others = [i for i, field in fields.items() if field not in values]
        screen.same_values(values, partial(read, others))
    # With the columns let go, each field's old array is freed as its new one is made.
    for column in (*table.columns.values(), *found.columns.values()):
        column.values, column.text = np.empty(0), None
    if not screen.keep.all():
        for field in values:
            values[field] = values[field][screen.keep]
    return lambda: {name: keys[screen.keep] for name, keys in read(others).items()}


def _events(values: dict[str, Array], latitude: float | None, longitude: float | None) -> Events:
    """From values that have been screened, and need no second check."""
    vectors = np.empty((3, len(next(iter(values.values())))))

    def fill(start: int) -> None:
        part = slice(start, start + CHUNK)
        some = {field: column[part] for field, column in values.items()}
        vectors[:, part] = sky_vectors(some, latitude, longitude)

    list(in_order(fill, range(0, vectors.shape[1], CHUNK)))
    others = {field: values[field] for field in values if field not in ("ra", "dec", "l", "b")}
    return Events._made_of(vectors=vectors, **others)
