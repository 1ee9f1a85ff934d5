"""The columns that an event list is read from."""

import re
from collections.abc import Mapping

from crdipole.errors import InputError
from crdipole.reading.fields.names import candidates, listing, matches, parse_name
from crdipole.reading.options import FIELDS

# The journals' tables give a sexagesimal angle in several columns, the first of them named so.
_PARTS = {
    "ra": ("ra_?h", {"minutes": "ra_?m", "seconds": "ra_?s"}),
    "dec": ("dec?_?d", {"minutes": "dec?_?m", "seconds": "dec?_?s", "sign": "dec?(-|_?sign)"}),
}


class Selection:
    """`found` has the positions of each field's columns; only a time may keep several."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = given
        self.found: dict[str, list[int]] = {}
        self.parts: dict[str, dict[str, int]] = {}

    def knows(self, name: str) -> bool:
        """Whether a word could be the name of a column that is wanted."""
        return parse_name(name).field in (*FIELDS, "date", "elevation") or any(
            matches(value, name) for value in self.given.values() if not value.isdecimal()
        )

    def select(self, names: list[str]) -> list[int]:
        """The positions to read. Refuses before any row is read where the names do not suffice."""
        found = candidates(names, self.given)
        equatorial, galactic = {"ra", "dec"} <= set(found), {"l", "b"} <= set(found)
        asked = {field for field in self.given if field in found}
        if galactic and asked & {"l", "b"} and not asked & {"ra", "dec"}:
            equatorial = False
        if equatorial or galactic:
            unused = {"l", "b"} if equatorial else {"ra", "dec"}
        else:
            # Beside sky coordinates, an altitude is more often the ground's than the shower's.
            if "elevation" in found and "zenith" not in {*found, *self.given}:
                found["zenith"] = found["elevation"]
            unused = {"ra", "dec", "l", "b"}
            timed = {"time", "date", "sidereal_time"} & set(found)
            if not ({"zenith", "azimuth"} <= set(found) and timed) or asked & unused:
                raise InputError(_no_direction(names, found))
        if "time" in self.given and "time" not in found:
            unused.add("date")
        self.found = {f: found[f] for f in (*FIELDS, "date") if f in found and f not in unused}
        # Which columns hold times at all only their values can tell.
        ask({f: at for f, at in self.found.items() if f not in ("time", "date")}, names)
        for field, (first, others) in _PARTS.items():
            if field in self.found and re.fullmatch(first, names[self.found[field][0]], re.I):
                self.parts[field] = {
                    part: i
                    for part, pattern in others.items()
                    for i, name in enumerate(names)
                    if re.fullmatch(pattern, name, re.I)
                }
        parts = [i for part in self.parts.values() for i in part.values()]
        return [i for positions in self.found.values() for i in positions] + parts


def ask(found: Mapping[str, list[int]], names: list[str]) -> None:
    """Refuse to guess between two columns for one field."""
    questions = []
    for field, positions in found.items():
        if len(positions) > 1:
            labels = [
                names[i] if re.fullmatch(r"\w+", names[i]) and names.count(names[i]) == 1 else i + 1
                for i in positions
            ]
            questions.append(
                f"{field} could be {' or '.join(names[i] for i in positions)}. Choose with "
                f"{' or '.join(f'--column {field}={label}' for label in labels)}."
            )
    if questions:
        raise InputError(" Also, ".join(questions))


def _no_direction(names: list[str], found: Mapping[str, list[int]]) -> str:
    missing = [field for field in ("ra", "dec") if field not in found]
    flags = " ".join(f"--column {field}={'NAME' if any(names) else 'NUMBER'}" for field in missing)
    return (
        f"no column was found for {' and '.join(missing)}. {listing(names)} Choose with {flags}. "
        "Galactic l and b serve too, as do zenith, azimuth and time."
    )
