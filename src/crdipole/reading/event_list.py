"""An observatory's event list, from one file or from several."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.caller import setting
from crdipole.data.equinox import settle_equinox
from crdipole.data.events import CHUNK, Events
from crdipole.data.source import Source
from crdipole.errors import InputError, in_range, nearest, one_of, span_of_years
from crdipole.reading.fields.conventions import require_time_scale, settle, sky_vectors
from crdipole.reading.fields.equinox import stated_equinox
from crdipole.reading.fields.names import check_unit
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.fields.quantities import Quantities, convert
from crdipole.reading.fields.screening import Screen, Unread, keys_of
from crdipole.reading.fields.selection import MOMENTUM, Selection
from crdipole.reading.fields.times import LABELS
from crdipole.reading.files import find_files, joined_source, warn_of
from crdipole.reading.options import (
    AZIMUTHS,
    EQUINOXES,
    FIELDS,
    FRAMES,
    ReadingOptions,
    SiteSettings,
)
from crdipole.reading.site_settings import position_of
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Table, Wanted, naming
from crdipole.reading.table.formats import read_table, source_name
from crdipole.reading.threads import in_order
from crdipole.sky.coordinates import Array, angles, from_equinox, unit_vector
from crdipole.sky.sites import AZIMUTH_CONVENTIONS, locate, site_key


def read_events(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    azimuth: str | None = None,
    site: str | None = None,
    table: str | None = None,
    equinox: str | None = None,
    years: tuple[float, float] | None = None,
    input_frame: str | None = None,
) -> Events:
    """Read an event list as it was published.

    Whatever is left out or assumed is a `DataWarning`. What is ambiguous is an `InputError`.

    Args:
        source: A path, a pattern such as "20*.csv", a list of paths, a pandas DataFrame or an
            astropy Table. Several files are read as one list.
        columns: For a field, its column's name, its number from 1, or "none": `{"ra": 5}`.
        units: For a field, its unit: `{"ra": "hours", "time": "gps"}`. It overrules the file.
        latitude: The site's, in degrees. A list with local angles alone needs it.
        longitude: The site's, in degrees east.
        azimuth: Where the azimuth starts, and its sense as seen from above: "east-ccw",
            "east-cw", "north-cw", "north-ccw", "south-ccw" or "south-cw". It is worked out from
            the list where that is possible.
        site: An observatory's name, such as "kascade". It brings its position and conventions.
        table: The table, sheet, group or tree to read, in a file that has several.
        equinox: That of the coordinates: "J2000", "B1950" or "date". It overrules the file.
        years: The first and last year of a list without times, such as (2024, 2035).
        input_frame: That of a simulation's momenta, "equatorial" or "galactic".

    Returns:
        The events, with energies in EeV where their unit is known. Their `source` says which
        column was taken for what.
    """
    options = ReadingOptions(
        columns=columns or {},
        units=units or {},
        azimuth=azimuth,
        table=table,
        equinox=equinox,
        years=years,
        input_frame=input_frame,
    )
    if site is not None:
        locate(site)  # which refuses a misspelt name
    settings = SiteSettings(name=site, latitude=latitude, longitude=longitude)
    events = read_lists(source, options, settings)
    warn_of(events.source)
    return events


def read_lists(source: Any, options: ReadingOptions, site: SiteSettings) -> Events:
    """As `read_events`, but the notices are only in the events' `source`."""
    named = source if isinstance(source, list | tuple) else [source]
    sources = find_files(named) if all(isinstance(s, str | os.PathLike) for s in named) else named
    lists, unread = [], []
    for each in sources:
        events, others = read_one_list(each, options, site)
        lists.append(events)
        unread.append(others)
        with naming(f"The list of {len(sources)} files"):
            opening.check_size(sum(map(len, lists)), opening.MAX_ROWS, "rows")
    accounts = [events.source for events in lists if events.source]
    notices: list[str] = []
    events = lists[0] if len(lists) == 1 else _joined(lists, unread, accounts, notices)
    events, sentence = settle_equinox(events, *position_of(site))
    return events.replace(source=joined_source(accounts, *notices, *filter(None, [sentence])))


def _joined(
    lists: list[Events], unread: list[Unread], accounts: list[Source], notices: list[str]
) -> Events:
    """The lists as one, with the columns that they all have and without repeated events."""

    def differing(marks: list[bool]) -> tuple[str, str] | None:
        """A file that has a mark, and one that lacks it."""
        if len(set(marks)) == 1:
            return None
        return accounts[marks.index(True)].path, accounts[marks.index(False)].path

    if files := differing([events.weight is not None for events in lists]):
        raise InputError(
            f"{files[0]} has weights, and {files[1]} has none. Give {column_is('weight', 'none')}."
        )
    if files := differing([events.equinox == "date" for events in lists]):
        raise InputError(
            f"{files[0]} has coordinates of date, and {files[1]} does not. If they are alike, "
            f"give {setting('equinox')}. If not, read them as two lists."
        )
    for name in ("energy", "time", "zenith", "azimuth", "sidereal_time"):
        if files := differing([getattr(events, name) is not None for events in lists]):
            notices.append(f"The {name} was not used, since {Path(files[1]).name} has none.")
            lists = [events.replace(**{name: None}) for events in lists]
    bare = [account.columns.get("energy", "").endswith("(as written)") for account in accounts]
    if lists[0].energy is not None and (files := differing(bare)):
        notices.append(
            f"The energy was not used, since {Path(files[1]).name} gives its unit and "
            f"{Path(files[0]).name} does not. {unit_is('energy', 'UNIT')} sets it for all files."
        )
        lists = [events.replace(energy=None) for events in lists]
    stated = all(events.equinox_stated for events in lists)
    events = Events.concatenate(lists).replace(equinox_stated=stated)
    screen = Screen(Table([], {}, len(events), "the joined list's event"), Notes(notices=notices))

    def shared() -> dict[str, Array]:
        parts = [others() for others in unread]
        names = set.intersection(*map(set, parts))
        return {name: np.concatenate([part[name] for part in parts]) for name in sorted(names)}

    values = {name: np.asarray(column, float) for name, column in events.to_dict().items()}
    screen.same_values(values, shared, np.arange(len(lists)).repeat(list(map(len, lists))))
    return events if screen.keep.all() else events[screen.keep]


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
