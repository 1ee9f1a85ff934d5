"""The spellings of units."""

import re
import unicodedata

from crdipole.errors import InputError, nearest
from crdipole.reading.fields.notes import unit_is

# Degrees in each unit, and EeV in each.
DEGREES = {"degrees": 1.0, "hours": 15.0, "radians": 57.29577951308232}
EEV = {"eV": 1e-18, "keV": 1e-15, "MeV": 1e-12, "GeV": 1e-9, "TeV": 1e-6, "PeV": 1e-3, "EeV": 1.0}
TIMES = ("unix", "gps", "mjd", "jd", "iso", "excel")
# How the name or the unit of a coordinate mentions its equinox.
EQUINOX = r"[bj]?(?:1900|1950|1975|2000)(?:\.0)?|icrs|fk[45]|of[ _]?date"

_ANGLES = {
    "degrees": r"d|degs?|degrees?|decimaldegrees|°|o|dms|d+m+s+",
    "hours": r"h|hrs?|hours?|hourangle|h+m+s*",
    "radians": r"rads?|radians?",
}
_ENERGY = re.compile(r"(log|log10|lg|dex)?(?:(?:10|1e)([1-9]\d?))?([kmgtpe]?ev)")
_OTHERS = r"s|secs?|seconds?|[mun]s|days?|y|yrs?|a|years?|m|km|%|utc?|unix|gps|m?jd|iso|units?|1"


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
    elif field in ("time", "weight", "id"):
        known = {"time": TIMES, "weight": ("factor",), "id": ()}[field]
        found = bare(unit) if bare(unit) in known else None
    else:
        known, found = tuple(DEGREES), angle_unit(unit)
    if not found:
        remedy = nearest(unit, known) if known else "Leave it out."
        raise InputError(f"{unit_is(field, unit)} is not a unit of {field}. {remedy}")
    return found
