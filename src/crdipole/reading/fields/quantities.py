"""The fields of an event list in the package's units, from the columns that were chosen."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from crdipole.coordinates import Array
from crdipole.errors import InputError
from crdipole.reading.fields.angles import join_parts, read_angle
from crdipole.reading.fields.names import parse_name
from crdipole.reading.fields.selection import Selection, ask
from crdipole.reading.fields.times import LABELS, Times, is_clock, join_date, read_times
from crdipole.reading.fields.units import bare, energy_unit, fold
from crdipole.reading.table.cells import Column, Table, sample

# Those that go around the circle come first, as they show their unit best.
_ANGLES = ("ra", "l", "azimuth", "sidereal_time", "dec", "b", "zenith")
_TIME_REMEDY = "Give --unit time=unix, gps, mjd, jd, iso or excel, or --column time=none."


@dataclass
class Quantities:
    """By field: its values, the column that they came from, and a word on that column's unit."""

    values: dict[str, Array] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    # False while the times could be Unix or GPS seconds.
    sure_of_time: bool = True


def convert(
    table: Table, selection: Selection, units: Mapping[str, str], notices: list[str]
) -> Quantities:
    """Every field that the table has, for all its rows; NaN where a cell cannot be read."""
    found = Quantities()
    columns = found.columns
    for name, (position, *_) in selection.found.items():
        column = table.columns[position]
        if parts := selection.parts.get(name):
            column = join_parts(column, {part: table.columns[i] for part, i in parts.items()})
        if name in ("time", "date"):
            continue
        if name in ("ra", "dec", "l", "b") or column.text is not None or len(sample(column.values)):
            columns[name] = column
        else:
            notices.append(f"Column {column.name} is empty, and was not used.")
    for name in filter(columns.__contains__, _ANGLES):
        given = units.get(name)
        radians = "radians" in found.units.values()
        if table.own and not columns[name].unit and not parse_name(columns[name].name).unit:
            columns[name].unit = "degrees"
            # Under the package's own banner too, ra may since have been turned into hours.
            given = given or (None if name == "ra" and table.rows >= 100 else "degrees")
        values, unit = read_angle(name, columns[name], given, notices, radians=radians)
        if name == "zenith" and parse_name(columns[name].name).field == "elevation":
            values, unit = 90 - values, f"{unit} above the horizon"
        found.values[name], found.units[name] = values, unit
    if timed := _time(table, selection, units.get("time", "unix" if table.own else None), notices):
        columns["time"], times = timed
        found.values["time"], found.units["time"] = times.seconds, LABELS[times.unit]
        found.sure_of_time = times.sure
    if "energy" in columns:
        energy = _energy(columns["energy"], units.get("energy"), notices)
        found.values["energy"], found.units["energy"] = energy
    if "weight" in columns:
        if "weight" not in units and not table.own:
            _check_weight(columns["weight"], found.values.get("time"))
        found.values["weight"], found.units["weight"] = columns["weight"].values, "multiplies"
    return found


def _time(
    table: Table, selection: Selection, given: str | None, notices: list[str]
) -> tuple[Column, Times] | None:
    """The one column that holds moments. Others may hold a day of the year, or dates alone."""
    dates = selection.found.get("date", [])
    positions = selection.found.get("time", []) + ([] if "time" in selection.given else dates)
    timed = {}
    for i in positions:
        column = table.columns[i]
        if is_clock(column) and len(dates) == 1 and table.columns[dates[0]].text is not None:
            column = join_date(table.columns[dates[0]], column)
        # Among several columns, a unit that is given is that of the one which holds times.
        if given and len(positions) > 1 and not read_times(column, None, _TIME_REMEDY):
            continue
        if times := read_times(column, given, _TIME_REMEDY):
            some = sample(times.seconds)
            whole_days = len(some) > 2 and not (some % 43_200).any()
            if table.own or not whole_days:
                timed[i] = column, times
    ask({"time": list(timed)}, table.names)
    if positions and not timed:
        names = " or ".join(table.columns[i].name for i in positions)
        fault = f"dates with times of day were not recognised in {names}"
        if "time" in selection.given or given:
            raise InputError(f"{fault}. {_TIME_REMEDY}")
        notices.append(f"The events have no times: {fault}. --unit time=UNIT names their unit.")
    return next(iter(timed.values()), None)


def _energy(column: Column, given: str | None, notices: list[str]) -> tuple[Array, str]:
    """In EeV where the unit is known."""
    written = given or column.stated_unit
    unit = energy_unit(written)
    if bare(written) and not unit:
        raise InputError(
            f"column {column.name} is in '{written}', which is not a known unit of energy. "
            "Give one such as --unit energy=EeV, or --column energy=none."
        )
    size, logarithm = unit or (1.0, False)
    logarithm |= bool(re.search(r"(?<![a-z])(log|lg)", fold(column.name)))
    label = _spelling(size) if unit else "as written"
    if not logarithm:
        return column.values if size == 1 else _in_eev(column.values, size), label
    if not unit:
        some = sample(column.values)
        if not len(some) or not 12 < np.median(some) < 22:
            raise InputError(
                f"column {column.name} is the logarithm of an energy in no stated unit. "
                "Give one such as --unit 'energy=log10(EeV)', or --column energy=none."
            )
        size, label = 1e-18, "eV"
        notices.append(
            f"Column {column.name} was read as log10(E/eV); "
            "--unit 'energy=log10(eV)' confirms that."
        )
    with np.errstate(over="ignore"):
        return 10 ** (column.values + round(np.log10(size))), f"log10 of {label}"


def _in_eev(values: Array, size: float) -> Array:
    # Dividing by a whole number keeps 8e18 eV at exactly 8 EeV, on the right side of a bin's edge.
    return values / float(10 ** -round(np.log10(size))) if size < 1 else values * size


def _spelling(size: float) -> str:
    power = round(np.log10(size)) + 18
    return {0: "eV", 9: "GeV", 12: "TeV", 15: "PeV", 18: "EeV"}.get(power, f"1e{power} eV")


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
            "weight. Give --column weight=none, or --unit weight=factor if it is a factor by "
            "which each event counts."
        )
