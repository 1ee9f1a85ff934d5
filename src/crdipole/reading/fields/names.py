"""Which column holds which field and in which unit, from its name or from the user's choice."""

import re
import unicodedata
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import lru_cache

from crdipole.caller import setting
from crdipole.errors import InputError, nearest
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.options import FIELDS, SKY
from crdipole.reading.table.cells import Column

_CLOCK = "utc|ut|unix|gps|mjd|jd|iso|isot|posix|epoch"
# Without the punctuation between words, and in lower case.
_SPELLINGS = {
    "ra": "ra|rightascen[st]ion|rasc|alpha|α",
    "dec": "dec|de|decl|declination|delta|δ",
    "l": "l|glon|gl|lii|gal(actic)?(l|lon|long|longitude)|l(on)?gal",
    "b": "b|glat|gb|bii|gal(actic)?(b|lat|latitude)|(b|lat)gal",
    "weight": "weights?|w|wt|wgt|wght",
    "energy": "(log|log10|lg)?(e|energy|ene|erec|ereco)",
    "time": f"t|gt|hms|hhmmss|clock|(event|evt|obs|arrival)?"
    f"(({_CLOCK})?(time|timestamp|datetime)|({_CLOCK})(secs?|seconds?|s|obs)?)",
    "date": "date|dateobs|obsdate|ymd|(yy)?yymmdd",
    "zenith": "(zenith|zen|ze|theta|th|θ)(angle)?|zd|za|zenithdistance",
    "elevation": "elevation|elev|el|altitude|alt",
    "azimuth": "(azimuth|azim|azi|az|phi|φ)(angle)?",
    "sidereal_time": "siderealtime|sidereal|lst|lmst",
    "id": "id|(event|evt|ev|auger)(id|no|nr|num|number)|event|evt",
    "px": "px",
    "py": "py",
    "pz": "pz",
    "start": f"({_CLOCK}|t|time)?(start|begin|from)(time|date)?|t0",
    "stop": f"({_CLOCK}|t|time)?(stop|end|to|until)(time|date)?",
    "fraction": "(live|active|uptime|on)?(fraction|frac)|live|f",
    "exposure": "(rel|relative)?(exposure|omega|ω|acceptance|coverage)",
}
_PATTERN = re.compile("|".join(f"(?P<{field}>{ways})" for field, ways in _SPELLINGS.items()))
# Words that say whose value a column holds. Words such as "err" or "moon" make it another thing.
_OWNERS = {"sd", "fd", "hybrid", "rec", "reco", "true", "mc", "event", "evt", "shower", "arrival"}
_OWNERS |= {"obs", "primary", "cr"}
_GLUED = r"(\w+?)(deg|rad|hours|hr|hms|dms|[tpe]ev)|(ra)(h)|(de|dec)(d)"  # a name and its unit
TIMED = ("time", "date", "start", "stop")
# Degrees in each unit, and EeV in each.
DEGREES = {"degrees": 1.0, "hours": 15.0, "radians": 57.29577951308232}
EEV = {"eV": 1e-18, "keV": 1e-15, "MeV": 1e-12, "GeV": 1e-9, "TeV": 1e-6, "PeV": 1e-3, "EeV": 1.0}
TIMES = ("unix", "gps", "mjd", "jd", "iso", "excel")
# A time zone whose offset is known: UTC+8, GMT-03:00 or America/Denver.
ZONE = (
    r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+"
    r"|Etc/GMT[-+]\d+"
    r"|(?i:(?:utc|ut|gmt)[ _]?(?:[-+−–]|plus|minus)[ _]?(?!(?:19|20)\d\d)\d(?:[.:]?\d)*)"
)
ZONE_KEY = r"time[ _-]?zone|tz(?:one|info|name)?|(?:utc?|gmt|tz|zone)[ _-]?off(?:set)?(?:_h\w*)?"
# In brackets after a name, these may change what the values mean. Other words are remarks.
_NO_REMARK = (
    r"\b(\d|\w\b|sin|cos|tan|mas|gon|erg|alt|gal|ecl|min|unc)|[^\w\s.-]|log|lg|ev\b|joule|arc"
    "|rad|deg|hour|sec|day|turn|pix|north|south|east|west|cw|clock|err|sigma|colat|polar|elev"
    "|offset|apparent|cirs|percent|pct|frac|super|nadir|magn|greenw|gmst|moon|sun"
)
# How the name or the unit of a coordinate mentions its equinox.
EQUINOX = r"[bj]?(?:1900|1950|1975|2000)(?:\.0)?|icrs|fk[45]|of[ _]?date"

_ANGLES = {
    "degrees": r"d|degs?|degrees?|decimaldegrees|°|o|dms|d+m+s+",
    "hours": r"h|hrs?|hours?|hourangle|h+m+s*",
    "radians": r"rads?|radians?",
}
_ENERGY = re.compile(r"(log|log10|lg|dex)?(?:(?:10|1e)([1-9]\d?))?([kmgtpe]?ev)")
_OTHERS = r"s|secs?|seconds?|[mun]s|days?|y|yrs?|a|years?|m|km|%|utc?|unix|gps|m?jd|iso|units?|1"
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


@dataclass(frozen=True)
class Name:
    """What a column's name says: "sd_ra [deg]" is the `ra` of the owner "sd", in "deg"."""

    field: str | None
    unit: str = ""
    owner: str = ""


@lru_cache(maxsize=4096)
def parse_name(name: str) -> Name:
    """The field that a name stands for, and the unit attached to it."""
    # In the journals' tables DE is the declination and DE- its sign; dE is an energy's error.
    if re.match(r"dE(?![a-z])|(?i:dec?-$)", name.strip()):
        return Name(None)
    text = fold(name)
    # "EeV" is the name and the unit at once. KCDC's EV is the number of an event.
    if text.isalpha() and energy_unit(text) and name.strip() != "EV":
        return Name("energy", text)
    return _parse(text)


def _parse(text: str) -> Name:
    text = re.sub(r"^(log|log10|lg) ?\((e|energy)\b\)?", r"log\2", text)
    text = re.sub(r"\[(t0|trig\w*|rec\w*|fit\w*|true|[sf]d)\]", r"(\1)", text)  # which are no units
    text = re.sub(r"\(([^()]*)\)", _without_remarks, text)
    text = re.sub(rf"(?=utc|ut|gmt)(?:{ZONE})h?", "utc", text)
    stem, unit = [*re.split(r"[\[(/{,]| in |(?=[°%])", text, maxsplit=1), ""][:2]
    unit = unit.strip(" ])}")
    words = re.findall(r"[^\W_]+", re.sub(EQUINOX, " ", stem))
    owner = "_".join(word for word in words if word in _OWNERS)
    if field := _field(words):
        return Name(field, unit, owner if field == "time" else "")
    words = [word for word in words if word not in _OWNERS]
    if words[:1] == ["local"] and _field(words[1:2]) not in TIMED:
        words = words[1:]
    if (field := _field(words)) and field != "id":
        return Name(field, unit, owner)
    endings = [(words[:-1], words[-1])] if words else []
    if glued := re.fullmatch(_GLUED, "".join(words)):
        head, ending = filter(None, glued.groups())
        endings.append(([head], ending))
    for stem_words, ending in endings:
        if (field := _field(stem_words)) and _suits(field, ending):
            return Name(field, unit or ending, owner)
    # A column that the user chooses keeps the unit that ends its name.
    last = words[-1] if len(words) > 1 else ""
    ends_in_unit = len(last) > 1 and (angle_unit(last) or energy_unit(last))
    return Name(None, unit or (last if ends_in_unit else ""))


def _without_remarks(brackets: re.Match[str]) -> str:
    kept = [part for part in brackets[1].split(",") if is_unit(part) or re.search(_NO_REMARK, part)]
    return f"({','.join(kept)})" if kept else ""


def holds_zones(name: str) -> bool:
    return bool(re.fullmatch(rf"(?i)({ZONE_KEY}|zone|offset|\w*from_utc)(\W.*|_[a-z]+)?", name))


def stated_unit(column: Column) -> str:
    """The unit that the file gives, or else the one in the column's name."""
    return column.unit if bare(column.unit) else parse_name(column.name).unit


def _field(words: list[str]) -> str | None:
    found = _PATTERN.fullmatch("".join(words))
    return found.lastgroup if found else None


def _suits(field: str, ending: str) -> bool:
    if field in TIMED:
        return bool(re.fullmatch(f"{_CLOCK}|[mun]?s|sec|seconds|hms|hhmmss|ymd", ending))
    if field == "fraction":
        return ending in ("percent", "pct")
    return bool(energy_unit(ending) if field == "energy" else angle_unit(ending))


def listing(names: list[str]) -> str:
    if not any(names):
        return f"It has {len(names)} columns and no header with as many names."
    shown = ", ".join(name[:30] for name in names[:40] if name)
    return f"Its columns are {shown}{', …' if len(names) > 40 else '.'}"


def matches(given: str, name: str) -> bool:
    """Whether `given` is this name, in any case, with or without its unit in brackets."""
    return bool(name) and bare(given) in (bare(name), bare(re.split(r"[\[(]", name)[0]))


def find_column(flag: str, given: str, names: list[str]) -> int:
    """The position of the column that the user has given with the setting `flag`."""
    if given.isdecimal():
        if not 1 <= int(given) <= len(names):
            raise InputError(f"{flag} is no column. Give a number from 1 to {len(names)}.")
        return int(given) - 1
    found = [i for i, name in enumerate(names) if name == given]
    found = found or [i for i, name in enumerate(names) if matches(given, name)]
    if len(found) > 1:
        numbers = " or ".join(str(i + 1) for i in found)
        raise InputError(f"{flag} fits several columns. Give its number: {numbers}.")
    if not found:
        remedy = nearest(given, filter(None, names)) if any(names) else "Give its number."
        raise InputError(f"{flag} is no column. {listing(names)} {remedy}")
    return found[0]


def candidates(names: list[str], given: Mapping[str, str]) -> dict[str, list[int]]:
    """For each field, the columns that could hold it."""
    chosen = {field: name for field, name in given.items() if name.lower() != "none"}
    found = {f: [find_column(column_is(f, name), name, names)] for f, name in chosen.items()}
    taken = [i for (i,) in found.values()]
    if len(set(taken)) < len(taken):
        raise InputError(f"{setting('columns')} gives one column for two fields. Give one each.")
    parsed = [parse_name(name) for name in names]
    owners = {parsed[i].owner for i in taken if parsed[i].field}
    for i, name in enumerate(parsed):
        if name.field and name.field not in given and i not in taken:
            found.setdefault(name.field, []).append(i)
    # Whoever has chosen sd_ra means sd_dec too, and not fd_dec.
    for field, positions in found.items():
        same = [i for i in positions if parsed[i].owner in owners - {""}]
        found[field] = same or positions
    return found


def fold(text: str) -> str:
    """Text in lower case, with superscripts and the like as plain characters."""
    return unicodedata.normalize("NFKC", text).casefold().strip()


def bare(unit: str) -> str:
    """A unit without its brackets, punctuation and mention of an equinox."""
    return re.sub(rf"{EQUINOX}|[^\w°%]|_", "", fold(unit))


def equinox_in(text: str) -> str | None:
    """The equinox that a column's name or description mentions: "J2000", "B1950", "date", ..."""
    words = re.findall(rf"(?<!\d)(?:{EQUINOX})(?!\d)", fold(text))
    if year := re.search(r"\d{4}", " ".join(words)):
        return f"{'B' if year[0] < '1984' else 'J'}{year[0]}"
    usual = {"icrs": "J2000", "fk5": "J2000", "fk4": "B1950"}
    return usual.get(words[0], "date") if words else None


def angle_unit(unit: str) -> str | None:
    """The key of `DEGREES` that a spelling stands for."""
    return next((name for name, ways in _ANGLES.items() if re.fullmatch(ways, bare(unit))), None)


def energy_unit(unit: str) -> tuple[float, bool] | None:
    """EeV in one unit, and whether the values are log10: of "PeV", "10^18 eV" or "log(E/eV)"."""
    text = re.sub(r"(log|log10|lg)\W*e(nergy)?\s*[/\[(]", "log ", fold(unit))
    found = _ENERGY.fullmatch(bare(text))
    if not found or re.search(r"[-−]\d", text):
        return None
    size = next(size for name, size in EEV.items() if name.lower() == found[3])
    return size * 10.0 ** int(found[2] or 0), bool(found[1])


def is_unit(text: str) -> bool:
    return bool(angle_unit(text) or energy_unit(text) or re.fullmatch(_OTHERS, bare(text)))


def check_unit(field: str, unit: str) -> str:
    """The unit that the user has given, spelled as the readers know it."""
    known: tuple[str, ...]
    if field == "energy":
        known, found = (*EEV, "log10(eV)"), unit if energy_unit(unit) else None
    elif field == "time" and re.fullmatch(f"{ZONE}|(?i:utc)", unit):
        return unit if "/" in unit else unit.upper()
    elif field in ("time", "weight", "id", "counts"):
        known = {"time": TIMES, "weight": ("factor",)}.get(field, ())
        found = bare(unit) if bare(unit) in known else None
    else:
        known, found = tuple(DEGREES), angle_unit(unit)
    if not found:
        remedy = nearest(unit, known) if known else "Leave it out."
        raise InputError(f"{unit_is(field, unit)} is not a unit of {field}. {remedy}")
    return found


class Selection:
    """`found` has the positions of each field's columns; only a time may keep several.

    `parts` has the further columns of an angle or a time that is spread over several.
    """

    def __init__(self, given: Mapping[str, str], notes: Notes) -> None:
        self.given, self.notes = given, notes
        self.directions: tuple[str, ...] = ()
        self.found: dict[str, list[int]] = {}
        self.parts: dict[str, dict[str, int]] = {}

    def knows(self, name: str) -> bool:
        return parse_name(name).field in (*FIELDS, *MOMENTUM, "date", "elevation") or any(
            matches(value, name) for value in self.given.values() if not value.isdecimal()
        )

    def suffices(self, names: list[str]) -> bool:
        try:
            return bool(self._directions(candidates(names, self.given), names))
        except InputError:
            return False

    def verbatim(self, position: int) -> bool:
        """Whether this is an id, or the degrees that carry the sign of their minutes."""
        signed = self.found["dec"] if self.parts.get("dec") else []
        return position in (*self.found.get("id", []), *signed)

    def select(self, names: list[str]) -> list[int]:
        """The positions to read. Refuses before any row is read where the names do not suffice."""
        found = candidates(names, self.given)
        self.directions = directions = self._directions(found, names)
        if not directions:
            self.notes.questions.append(_no_direction(names, found))
        local = ("time", "zenith", "azimuth", "sidereal_time") * ("zenith" not in directions)
        self.notes.optional = {"energy", "id", *local} - self.notes.asked
        unused = {*SKY, *MOMENTUM} - set(directions)
        if directions == MOMENTUM:
            # In a simulation, ID is a particle's type, and time is how long it has travelled.
            unused |= {*FIELDS, "date"} - {"energy", "weight", *self.given}
        if "time" in self.given and "time" not in found:
            unused.add("date")
        for field in (*FIELDS, *MOMENTUM, "date"):
            if field not in found or field in unused:
                continue
            positions = found[field]
            if field in SKY:  # a catalogue may give B1950 beside J2000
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
        zones = [i for i, name in enumerate(names) if holds_zones(name) and "date" not in unused]
        if "date" not in unused:
            self.parts["time"] = find_parts(names)
        parts = [*zones, *(i for part in self.parts.values() for i in part.values())]
        return sorted({*(i for positions in self.found.values() for i in positions), *parts})

    def _directions(self, found: dict[str, list[int]], names: list[str]) -> tuple[str, ...]:
        """The fields that the directions come from. There are none if the names do not suffice."""
        asked = {field for field in self.given if field in found}
        choices = [("ra", "dec"), ("l", "b")]
        for pair in choices[:: -1 if asked & {"l", "b"} and not asked & {"ra", "dec"} else 1]:
            if set(pair) <= set(found):
                return pair
        if asked & {*SKY}:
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
