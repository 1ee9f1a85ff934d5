"""What a column's name says: the field that it holds, and its unit."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from crdipole.caller import setting
from crdipole.errors import InputError, nearest
from crdipole.reading.fields.notes import column_is, unit_is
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
    if glued := re.fullmatch(
        r"(\w+?)(deg|rad|hours|hr|hms|dms|[tpe]ev)|(ra)(h)|(de|dec)(d)", "".join(words)
    ):
        head, ending = filter(None, glued.groups())
        endings.append(([head], ending))
    for stem_words, ending in endings:
        if (field := _field(stem_words)) and _suits(field, ending):
            return Name(field, unit or ending, owner)
    # A column that the user chooses keeps the unit that ends its name.
    last = words[-1] if len(words) > 1 else ""
    return Name(
        None, unit or (last if len(last) > 1 and (angle_unit(last) or energy_unit(last)) else "")
    )


def _without_remarks(brackets: re.Match[str]) -> str:
    kept = [part for part in brackets[1].split(",") if is_unit(part) or re.search(_NO_REMARK, part)]
    return f"({','.join(kept)})" if kept else ""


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
    """A sentence on the columns that a table has."""
    if not any(names):
        return f"It has {len(names)} columns and no header."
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
        raise InputError(
            f"{setting('columns')} gives one column for two fields. Give each its own."
        )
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
    """Whether a cell could stand in a row of units."""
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
