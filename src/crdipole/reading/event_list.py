"""Event lists in and out."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crdipole.coordinates import Array
from crdipole.errors import DataWarning, InputError, in_range, nearest
from crdipole.events import CHUNK, Events
from crdipole.reading.fields.conventions import settle
from crdipole.reading.fields.horizon import sky_vectors
from crdipole.reading.fields.quantities import Quantities, convert
from crdipole.reading.fields.screening import Screen
from crdipole.reading.fields.selection import Selection
from crdipole.reading.fields.units import check_unit
from crdipole.reading.options import AZIMUTHS, FIELDS
from crdipole.reading.table.cells import Table, Wanted, naming
from crdipole.reading.table.formats import read_table, source_name
from crdipole.reading.threads import in_order


@dataclass(frozen=True)
class Reading:
    """The events of a list, and an account of how they were read.

    `rows` counts those left out too. `columns` says, by field, which column and unit were taken.
    `notices` are sentences on all that was left out or assumed.
    """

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
) -> Reading:
    """As `read_events`, but with the account of the reading in place of warnings."""
    selection = Selection(_by_field("--column", columns))
    stated = {field: check_unit(field, unit) for field, unit in _by_field("--unit", units).items()}
    if azimuth is not None and azimuth not in AZIMUTHS:
        raise InputError(
            f"There is no azimuth convention '{azimuth}'. {nearest(azimuth, AZIMUTHS)}"
        )
    if latitude is not None:
        latitude = in_range("latitude", latitude, -90, 90, " degrees")
    if longitude is not None:
        longitude = in_range("longitude", longitude, -180, 360, " degrees")

    name = source_name(source)
    with naming(name):
        table = read_table(source, Wanted(selection.knows, selection.select))
        notices = table.notices
        found = convert(table, selection, stated, notices)
        _check_direction(found, latitude, longitude, notices)
        _screen(table, found, notices)
        if azimuth or not table.own:
            settle(found, latitude, longitude, azimuth, notices)
        events = _events(found.values, latitude, longitude)
    taken = {
        field: found.columns[field].name + (f" ({found.units[field]})" if field != "id" else "")
        for field in FIELDS
        if field in found.columns
    }
    return Reading(events, name, table.rows + table.ragged[0], taken, tuple(notices))


def read_events(
    source: Any,
    *,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
    azimuth: str | None = None,
) -> Events:
    """The events of a file, a pandas DataFrame or an astropy Table.

    `columns` maps a field to a column's name, its number from 1, or "none": `{"ra": 5}`. `units`
    maps a field to its unit: `{"ra": "hours", "time": "gps"}`. `azimuth` is "east-ccw" (the
    default where the list cannot show it), "east-cw", "north-cw" or "north-ccw". A list with
    local angles alone needs the site's `latitude` and east-positive `longitude`, in degrees.

    Energies come out in EeV where their unit is known. Whatever is left out or assumed is a
    `DataWarning`; what is ambiguous is an `InputError`.
    """
    reading = read_list(
        source,
        columns=columns,
        units=units,
        latitude=latitude,
        longitude=longitude,
        azimuth=azimuth,
    )
    for notice in reading.notices:
        warnings.warn(f"{reading.source}: {notice}", DataWarning, stacklevel=2)
    return reading.events


def _by_field(flag: str, options: Mapping[str, Any] | None) -> dict[str, str]:
    if not isinstance(options or {}, Mapping):
        raise InputError(f"{flag[2:]}s is {options!r}. Give a mapping from fields to their values.")
    given = {str(key).strip().lower(): str(value).strip() for key, value in (options or {}).items()}
    for field in given:
        if field not in FIELDS:
            raise InputError(f"{flag} has no field '{field}'. {nearest(field, FIELDS)}")
    return given


def _check_direction(
    found: Quantities, latitude: float | None, longitude: float | None, notices: list[str]
) -> None:
    """That a list with local angles alone has all that it takes to place them on the sky."""
    has = set(found.values)
    if has & {"ra", "l"}:
        return
    if not ({"zenith", "azimuth"} <= has and has & {"time", "sidereal_time"}):
        raise InputError(
            "it has no sky coordinates, and no zenith, azimuth and time to compute them from. "
            + " ".join([*notices, "Choose columns with --column FIELD=NAME."])
        )
    if latitude is None or (longitude is None and "sidereal_time" not in has):
        raise InputError(
            "it has local angles and no sky coordinates, so the site is needed. "
            "Give --site, or --latitude and --longitude."
        )
    if "time" not in has:
        notices.append("The list has no dates, so its directions were not precessed to J2000.")


def _screen(table: Table, found: Quantities, notices: list[str]) -> None:
    """Take the faulty and the repeated rows out of `found`."""
    values = found.values
    screen = Screen(table, notices)
    screen.ragged()
    screen.values(values, found.columns)
    pairs = (("ra", "dec"), ("l", "b"), ("azimuth", "zenith"))
    around, up = next(pair for pair in pairs if pair[0] in values)
    if not (
        "id" in found.columns and screen.same_id(found.columns["id"], values[around], values[up])
    ):
        screen.same_values(values)
    # With the columns let go, each field's old array is freed as its new one is made.
    for column in (*table.columns.values(), *found.columns.values()):
        column.values, column.text = np.empty(0), None
    if not screen.keep.all():
        for field in values:
            values[field] = values[field][screen.keep]
    if "weight" in values and not values["weight"].any():
        raise InputError("every weight is 0. Give --column weight=none, or another column.")


def _events(values: dict[str, Array], latitude: float | None, longitude: float | None) -> Events:
    """From values that have been screened, and need no second check."""
    vectors = np.empty((3, len(next(iter(values.values())))))

    def fill(start: int) -> None:
        part = slice(start, start + CHUNK)
        some = {field: column[part] for field, column in values.items()}
        vectors[:, part] = sky_vectors(some, latitude, longitude)

    list(in_order(fill, range(0, vectors.shape[1], CHUNK)))
    others = {field: values[field] for field in values if field not in ("ra", "dec", "l", "b")}
    return Events._from_vectors(vectors, **others)
