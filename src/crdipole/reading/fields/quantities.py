"""The fields of an event list in the package's units, from the columns that were chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.fields.angles import join_parts, read_angle
from crdipole.reading.fields.energies import read_energy
from crdipole.reading.fields.event_times import event_times
from crdipole.reading.fields.names import parse_name
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.fields.selection import MOMENTUM, Selection
from crdipole.reading.fields.times import LABELS
from crdipole.reading.fields.units import fold
from crdipole.reading.table.cells import Column, Table, sample
from crdipole.sky.coordinates import Array, angles

# Those that go around the circle come first, as they show their unit best.
_ANGLES = ("ra", "l", "azimuth", "sidereal_time", "dec", "b", "zenith")


@dataclass
class Quantities:
    """By field: its values, the column that they came from, and a word on that column's unit."""

    values: dict[str, Array] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    # False while the times could be Unix or GPS seconds.
    sure_of_time: bool = True
    # The first and last year of a list that has dates without times of day.
    years: tuple[float, float] | None = None

    def drop(self, name: str) -> None:
        """Go on without a field."""
        for known in (self.values, self.columns, self.units):
            known.pop(name, None)


def convert(
    table: Table, selection: Selection, units: Mapping[str, str], frame: str | None, site: str
) -> Quantities:
    """Every field that can be read, for all the table's rows; NaN where a cell cannot be.

    What stands in the way of the other fields goes to the selection's notes. `frame` is that of
    momenta, and `site` the name of the observatory.
    """
    notes = selection.notes
    found = Quantities(columns=_columns(table, selection))
    columns = found.columns
    for name in filter(columns.__contains__, _ANGLES):
        with notes.about(name):
            _angle(found, name, units.get(name), table, notes.notices)
    if set(MOMENTUM) <= set(columns):
        _from_momenta(found, frame, notes)
    with notes.about("time"):
        given = units.get("time", "unix" if table.own else None)
        column, times, found.years = event_times(table, selection, given, notes)
        if column and times:
            columns["time"], found.sure_of_time = column, times.sure
            found.values["time"], found.units["time"] = times.seconds, LABELS[times.unit]
    if "energy" in columns:
        with notes.about("energy"):
            energy = read_energy(columns["energy"], units.get("energy"), table, site, notes.notices)
            found.values["energy"], found.units["energy"] = energy
    if "weight" in columns:
        with notes.about("weight"):
            if "weight" not in units and not table.own:
                _check_weight(columns["weight"], found.values.get("time"))
            found.values["weight"], found.units["weight"] = columns["weight"].values, "multiplies"
    for name in set(columns) - {"id", *found.values}:
        found.drop(name)
    return found


def _columns(table: Table, selection: Selection) -> dict[str, Column]:
    """One column for each field but the time, unless it holds nothing."""
    columns, notices = {}, selection.notes.notices
    for name, (position, *_) in selection.found.items():
        column = table.columns[position]
        if name in ("time", "date"):
            continue
        if parts := selection.parts.get(name):
            column = join_parts(column, {part: table.columns[i] for part, i in parts.items()})
        some, local = sample(column.values), name in ("zenith", "azimuth", "sidereal_time")
        if name in ("ra", "dec", "l", "b", *MOMENTUM) or column.text is not None:
            columns[name] = column
        elif not len(some):
            notices.append(f"Column {column.name} is empty, and was not used.")
        elif local and len(some) >= 5 and not some.any() and not table.own:
            notices.append(f"Column {column.name} holds only zeros, and was not used.")
        else:
            columns[name] = column
    return columns


def _angle(
    found: Quantities, name: str, given: str | None, table: Table, notices: list[str]
) -> None:
    column, radians = found.columns[name], "radians" in found.units.values()
    if table.own and not column.unit and not parse_name(column.name).unit:
        column.unit = "degrees"
        # Under the package's own banner too, ra may since have been turned into hours.
        given = given or (None if name == "ra" and table.rows >= 100 else "degrees")
    values, unit = read_angle(name, column, given, notices, radians=radians)
    if name == "zenith" and parse_name(column.name).field == "elevation":
        values, unit = 90 - values, f"{unit} above the horizon"
    found.values[name], found.units[name] = values, unit


def _from_momenta(found: Quantities, frame: str | None, notes: Notes) -> None:
    """A particle arrives from the direction opposite to its momentum."""
    columns = [found.columns[name] for name in MOMENTUM]
    label = ", ".join(column.name for column in columns)
    if frame is None:
        notes.questions.append(
            f"it does not say in which frame the momenta {label} are. Give "
            f"{setting('input_frame', 'galactic')} or {setting('input_frame', 'equatorial')}."
        )
        return
    momenta = np.array([column.values for column in columns])
    with np.errstate(invalid="ignore"):
        directions = angles(-momenta / np.abs(momenta).max(axis=0))
    names = ("l", "b") if frame == "galactic" else ("ra", "dec")
    for name, values in zip(names, directions, strict=True):
        found.values[name], found.columns[name] = values, Column(label, "", values)
        found.units[name] = f"opposite to the momentum, {frame}"


def _check_weight(column: Column, time: Array | None) -> None:
    """Refuse an exposure: by its name, or because it only ever grows as the list goes on."""
    step = max(1, len(column.values) // 4000)
    some = column.values[::step]
    if time is not None:
        some = some[np.argsort(time[::step], kind="stable")]
    some = some[np.isfinite(some)]
    rises, falls = (some[1:] > some[:-1]).sum(), (some[1:] < some[:-1]).sum()
    grows = rises >= 20 and falls < rises / 20 and some.max() / 2 > some.min()
    if grows or "expos" in fold(column.name):
        raise InputError(
            f"column {column.name} looks like {'a cumulative' if grows else 'an'} exposure, not a "
            f"weight. Give {column_is('weight', 'none')}, or {unit_is('weight', 'factor')} if it "
            "is a factor by which each event counts."
        )
