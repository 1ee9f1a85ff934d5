"""The columns that an event list is read from."""

import re
from collections.abc import Container, Mapping, Sequence

from crdipole.errors import InputError
from crdipole.reading.fields.names import (
    candidates,
    equinox_in,
    fold,
    is_unit,
    listing,
    matches,
    parse_name,
)
from crdipole.reading.fields.notes import Notes, column_is
from crdipole.reading.fields.zones import ZONE_COLUMN
from crdipole.reading.options import FIELDS
from crdipole.reading.table.cells import Wanted

MOMENTUM = ("px", "py", "pz")

# The journals' tables give a sexagesimal angle in several columns, the first of them named so.
_PARTS = {
    "ra": ("ra_?h", {"minutes": "ra_?m", "seconds": "ra_?s"}),
    "dec": ("dec?_?d", {"minutes": "dec?_?m", "seconds": "dec?_?s", "sign": "dec?(-|_?sign)"}),
}
_DATE_PARTS = {
    "year": "year|yr|y|yy|yyyy",
    "month": "month|mon|mo",
    "day_of_year": "doy|dayofyear|yday|yearday|ddd",
    "day": "day|dd|d|dom|dayofmonth",
    "hour": "hours?|hr|hh|h",
    "minute": "minutes?|min|mi|mn",
    "second": "seconds?|secs?|ss|s",
}
_SKY = {"ra", "dec", "l", "b"}
# A cell that is a whole moment by itself: seconds, a day with decimals, or an ISO time.
_MOMENT = r"\d{9,}(\.\d*)?|\d{4}-\d\d-\d\d[T ]\d\d:(?!00:00).*"


class Selection:
    """`found` has the positions of each field's columns; only a time may keep several.

    `parts` has the further columns of an angle or a time that is spread over several.
    """

    def __init__(self, given: Mapping[str, str], notes: Notes) -> None:
        self.given, self.notes = given, notes
        self.directions: tuple[str, ...] = ()
        self.found: dict[str, list[int]] = {}
        self.parts: dict[str, dict[str, int]] = {}

    def wanted(self, table: str | None) -> Wanted:
        return Wanted(self.knows, is_unit, self.select, self.suffices, self.verbatim, table)

    def knows(self, name: str) -> bool:
        """Whether a word could be the name of a column that is wanted."""
        return parse_name(name).field in (*FIELDS, *MOMENTUM, "date", "elevation") or any(
            matches(value, name) for value in self.given.values() if not value.isdecimal()
        )

    def suffices(self, names: list[str]) -> bool:
        """Whether a table with these names holds directions."""
        try:
            return bool(self._directions(candidates(names, self.given), names))
        except InputError:
            return False

    def verbatim(self, position: int) -> bool:
        """Whether this is an id, or the degrees that carry the sign of their minutes."""
        signed = self.found["dec"] if self.parts.get("dec") else []
        return position in (*self.found.get("id", []), *signed)

    def select(self, names: list[str], first_row: Sequence[str]) -> list[int]:
        """The positions to read. Refuses before any row is read where the names do not suffice."""
        found = candidates(names, self.given)
        self.directions = directions = self._directions(found, names)
        if not directions:
            self.notes.questions.append(_no_direction(names, found))
        local = ("time", "zenith", "azimuth", "sidereal_time") * ("zenith" not in directions)
        self.notes.optional = {"energy", "id", *local} - self.notes.asked
        unused = (_SKY | set(MOMENTUM)) - set(directions)
        if directions == MOMENTUM:
            # In a simulation, ID is a particle's type, and time is how long it has travelled.
            unused |= {*FIELDS, "date"} - {"energy", "weight", *self.given}
        if "time" in self.given and "time" not in found:
            unused.add("date")
        for field in (*FIELDS, *MOMENTUM, "date"):
            if field not in found or field in unused:
                continue
            positions = found[field]
            if field in _SKY:  # a catalogue may give B1950 beside J2000
                usual = [i for i in positions if equinox_in(names[i]) in (None, "J2000")]
                positions = usual or positions
            if len(positions) > 1 and field not in ("time", "date"):
                self.notes.doubt(field, rivals(field, positions, names))
            else:
                self.found[field] = positions
        if not directions or set(directions) - set(self.found):
            self.notes.ask()
        for field, (first, others) in _PARTS.items():
            if field in self.found and re.fullmatch(first, names[self.found[field][0]], re.I):
                self.parts[field] = {
                    part: i
                    for part, pattern in others.items()
                    for i, name in enumerate(names)
                    if re.fullmatch(pattern, name, re.I)
                }
        cells = [first_row[i] for i in self.found.get("time", []) if first_row]
        # Reading a year and a day beside whole moments would only cost time and memory.
        if "date" not in unused and not any(re.fullmatch(_MOMENT, cell) for cell in cells):
            self.parts["time"] = find_parts(names)
        parts = [i for part in self.parts.values() for i in part.values()]
        if "date" not in unused:
            parts += [i for i, name in enumerate(names) if re.fullmatch(ZONE_COLUMN, name)]
        return sorted({*(i for positions in self.found.values() for i in positions), *parts})

    def _directions(self, found: dict[str, list[int]], names: list[str]) -> tuple[str, ...]:
        """The fields that the directions come from. There are none if the names do not suffice."""
        asked = {field for field in self.given if field in found}
        choices = [("ra", "dec"), ("l", "b")]
        for pair in choices[:: -1 if asked & {"l", "b"} and not asked & {"ra", "dec"} else 1]:
            if set(pair) <= set(found):
                return pair
        if asked & _SKY:
            return ()
        # Beside sky coordinates, an altitude is more often the ground's than the shower's.
        if "elevation" in found and "zenith" not in {*found, *self.given}:
            found["zenith"] = found["elevation"]
        timed = {"time", "date", "sidereal_time"} & set(found) or "year" in find_parts(names)
        if {"zenith", "azimuth"} <= set(found) and timed:
            return "zenith", "azimuth"
        return MOMENTUM if set(MOMENTUM) <= set(found) else ()


def find_parts(names: list[str]) -> dict[str, int]:
    """The positions of the columns that are named as a part of a date or of a time of day."""
    found: dict[str, int] = {}
    before = None
    for i, name in enumerate(names):
        word = re.sub(r"[\[(].*|[\W_]", "", fold(name))
        word = re.sub(r"^(utc?|obs|event|evt)|utc?$", "", word)
        part = next((part for part, ways in _DATE_PARTS.items() if re.fullmatch(ways, word)), None)
        if word in ("m", "mm"):
            part = {"year": "month", "hour": "minute"}.get(before or "")
        # A single letter, such as the y of a shower's core, counts only within a row of parts.
        if part and (len(word) > 1 or before or part == "year"):
            found[part] = i if before else found.get(part, i)
        before = part
    if "year" not in found or not {"day", "day_of_year"} & set(found):
        return {part: found[part] for part in ("hour", "minute", "second") if part in found}
    return found


def around_and_up(fields: Container[str]) -> tuple[str, str]:
    """The two among these fields that give the directions."""
    return next(p for p in (("ra", "dec"), ("l", "b"), ("azimuth", "zenith")) if p[0] in fields)


def rivals(field: str, positions: list[int], names: list[str]) -> str:
    """The question which of several columns holds a field."""
    labels = [
        names[i] if re.fullmatch(r"\w+", names[i]) and names.count(names[i]) == 1 else i + 1
        for i in positions
    ]
    choices = " or ".join(names[i] for i in positions)
    return f"{field} could be {choices}. Choose with {column_is(field, *labels)}."


def _no_direction(names: list[str], found: Mapping[str, list[int]]) -> str:
    sets = [("ra", "dec"), ("l", "b"), ("zenith", "azimuth", "time")]
    # The set of which the most is there. A lone time or b says too little.
    nearest = max(sets, key=lambda fields: sum(f in found for f in fields[:2] if f != "b"))
    missing = [field for field in nearest if field not in found]
    choices = " and ".join(column_is(f, "NAME" if any(names) else "NUMBER") for f in missing)
    return (
        f"no column was found for {' and '.join(missing)}. {listing(names)} Choose with {choices}. "
        "Directions can come from ra and dec, from Galactic l and b, or from zenith, azimuth and "
        "time."
    )
