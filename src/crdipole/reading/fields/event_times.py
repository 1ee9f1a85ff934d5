"""The times of a list's events, from whichever of its columns hold them."""

from typing import NamedTuple

import numpy as np

from crdipole.errors import InputError
from crdipole.reading.fields import dates
from crdipole.reading.fields.names import parse_name
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.fields.selection import Selection, rivals
from crdipole.reading.fields.time_scales import to_utc
from crdipole.reading.fields.times import Times, check_zone, read_times
from crdipole.reading.fields.units import TIMES
from crdipole.reading.table.cells import Column, Table, sample
from crdipole.reading.table.stored_table import has_reference
from crdipole.sky.coordinates import Array, year_of

# The seconds to which a clock, decimals of a day or single precision may have rounded times.
_STEPS = (1e5, 21_600, 10_800, 1e4, 8640, 7200, 3600, 1800, 1000, 900, 864, 600, 337.5)
_TOO_COARSE = 1800


class EventTimes(NamedTuple):
    """The times and their column. A list with dates alone has only its first and last year."""

    column: Column | None = None
    times: Times | None = None
    years: tuple[float, float] | None = None


def event_times(table: Table, selection: Selection, given: str | None, notes: Notes) -> EventTimes:
    """From one column that holds moments, or else from a date and a time of day.

    `given` is the unit that the user has stated. Which column holds what only its values can tell.
    """
    remedy = (
        f"If it holds plain times in UTC, give their unit, such as {unit_is('time', 'UNIT')} (one "
        f"of {', '.join(TIMES)}). Otherwise correct them, or give {column_is('time', 'none')}."
    )
    several = [parse_name(name).field for name in table.names].count("time") > 1
    positions = [*selection.found.get("time", []), *selection.found.get("date", [])]
    parts = {part: table.columns[i] for part, i in selection.parts.get("time", {}).items()}
    clocks = _of_parts(parts, dates.clock_of_parts(parts), "hour", "minute", "second")
    days = _of_parts(parts, dates.date_of_parts(parts), "year", "month", "day", "day_of_year")
    alone = len(positions) == 1 and not days
    moments: dict[int, Times] = {}
    dated = []
    for i in positions:
        column = table.columns[i]
        is_date = i in selection.found.get("date", [])
        # What the user or the header says of a lone column counts for more than its digits.
        stated = given != "iso" if given else has_reference(column.header)
        if not alone and not is_date and (clock := dates.clock_of(column)) is not None:
            clocks.append(([column], clock))
        elif (
            not (alone and stated and (given or not is_date))
            and (digits := dates.date_of_digits(column)) is not None
        ):
            dated.append((i, Times(digits, "parts")))
        # Among several columns, a unit that is given is that of the one which holds times.
        elif given and len(positions) > 1 and not _may_hold_times(column):
            continue
        elif times := read_times(column, given, remedy, notes.notices, several):
            dated.append((i, times))
    for i, times in dated:
        some = sample(times.seconds)
        sure = len(some) > 2 or clocks or times.unit == "parts"
        if sure and not table.own and not (some % 43_200).any():
            days.append(([table.columns[i]], times.seconds))
        elif "time" not in selection.given or i == positions[0]:
            moments[i] = times

    if moments:
        (i, first), *others = moments.items()
        gaps = [np.abs(sample(other.seconds - first.seconds)) for _, other in others]
        if not all(len(gap) and np.median(gap) < 2 for gap in gaps):
            raise InputError(rivals("time", list(moments), table.names))
        return _if_fine(table.columns[i], first, notes)
    if days and clocks and not (sample(days[0][1]) % 86400).any():
        (day_columns, day), (clock_columns, clock) = days[0], clocks[-1]
        try:
            check_zone(clock_columns[0], given)
        except InputError as error:
            raise InputError(f"{error} {remedy.replace('UNIT', 'iso')}") from None
        header = {} if given or "ut" in clock_columns[0].name.lower() else table.header
        column = dates.joined(day_columns + clock_columns, day + clock)
        return _if_fine(column, Times(to_utc(column.values, header), "parts"), notes)

    if days and len(some := sample(days[0][1])):
        name = ", ".join(column.name for column in days[0][0])
        notes.notices.append(
            f"The events have no times, since {name} gives whole days only. If another column "
            f"has the time of day, choose it with {column_is('time', 'NAME')}."
        )
        return EventTimes(years=(float(year_of(some.min())), float(year_of(some.max()))))
    if positions:
        names = " or ".join(table.columns[i].name for i in positions)
        fault = f"no dates with times of day were recognised in {names}"
        other = f"choose another column with {column_is('time', 'NAME')}"
        if given:
            raise InputError(f"{fault}. Check the unit, or {other}.")
        advice = f"Give the unit with {unit_is('time', 'UNIT')}, or {other}."
        if "time" in selection.given:
            raise InputError(f"{fault}. {advice}")
        notes.notices.append(f"The events have no times: {fault}. {advice}")
    return EventTimes()


def _if_fine(column: Column, times: Times, notes: Notes) -> EventTimes:
    """Times that are rounded too coarsely to tell the sky's turn give only the years."""
    some, repeats = np.unique(sample(times.seconds), return_counts=True)
    # A few moments could lie on a grid by chance, unless many events share each of them.
    is_few = len(some) < 8
    for step in () if len(some) < 2 or (is_few and repeats.min() < 3) else _STEPS:
        # Leap seconds may have moved the times off their grid a little.
        if np.ptp(some) > 0.9 * step and abs(np.exp(2j * np.pi * some / step).mean()) > 0.99:
            fault = (
                f"{column.name} is rounded to {step / 60:.0f} minutes, in which the sky turns by "
                f"{step / 240:.0f}°. Write it with more digits, or in double precision."
            )
            if step < _TOO_COARSE:
                notes.notices.append(f"Column {fault}")
                break
            notes.notices.append(f"The events have no times, since {fault}")
            return EventTimes(years=(float(year_of(some[0])), float(year_of(some[-1]))))
    return EventTimes(column, times)


def _of_parts(
    parts: dict[str, Column], seconds: Array | None, *names: str
) -> list[tuple[list[Column], Array]]:
    if seconds is None or np.isnan(seconds).all():
        return []
    return [([parts[name] for name in names if name in parts], seconds)]


def _may_hold_times(column: Column) -> bool:
    try:
        return read_times(column, None, "", []) is not None
    except InputError:  # a doubt that the given unit settles
        return True
