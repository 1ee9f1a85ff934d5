"""An observatory's event list, from one file or from several."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from crdipole.caller import setting
from crdipole.data.equinox import settle_equinox
from crdipole.data.events import Events
from crdipole.data.source import Source
from crdipole.errors import InputError
from crdipole.reading.accounts import joined_source, warn_of
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.fields.screening import Screen, Unread
from crdipole.reading.files import find_files
from crdipole.reading.one_list import read_one_list
from crdipole.reading.options import ReadingOptions, SiteSettings
from crdipole.reading.site_settings import position_of
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Table, naming
from crdipole.sky.coordinates import Array
from crdipole.sky.sites import locate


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


@dataclass(frozen=True)
class Reading:
    """What `read_list` returns: the events, and the fields of their `Source`."""

    events: Events
    source: str
    rows: int
    columns: dict[str, str]
    notices: tuple[str, ...]


def read_list(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    azimuth: str | None = None,
    site: str | None = None,
    **others: Any,
) -> Reading:
    """As `read_events` for one file, with no warnings, and without working out its equinox."""
    options = ReadingOptions(columns=columns or {}, units=units or {}, azimuth=azimuth, **others)
    settings = SiteSettings(name=site, latitude=latitude, longitude=longitude)
    events, _ = read_one_list(source, options, settings)
    assert events.source
    account = events.source
    return Reading(events, account.path, account.rows, account.columns, account.notices)
