"""The equinox of right ascensions and declinations, from a file's header or from its words."""

import re
from collections.abc import Mapping

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.fields.names import equinox_in, parse_name
from crdipole.reading.fields.notes import header_over_name
from crdipole.reading.table.cells import Column, Table

# The equinox of each system if none is given with it (FITS standard 4.0, section 8.3).
_SYSTEMS = {"FK4": "B1950", "FK5": "J2000", "GAPPT": "date", "TETE": "date"}
_OTHER_FRAMES = "GAL|ECL|CIRS|TEME|ITRS|PRECESSED"


def stated_equinox(ra: Column, dec: Column, table: Table) -> str | None:
    """ "J2000", "date", another such as "B1950", or None if the file does not say."""
    named = {equinox_in(f"{c.name} {c.unit} {c.header.get('DESCRIPTION', '')}") for c in (ra, dec)}
    named -= {None}
    if len(named) > 1:
        raise InputError(
            f"columns {ra.name} and {dec.name} are of different equinoxes. "
            f"Choose two that match with {setting('columns')}."
        )
    name, fields = next(iter(named), None), [parse_name(each).field for each in table.names]
    stated = _in_header(ra.header, has_galactic="l" in fields)
    several = fields.count("ra") > 1
    if header_over_name(ra.name, stated, name, several, setting("equinox"), table.notices):
        return stated
    comments = table.header.get("COMMENT", "")
    in_comments = re.search(r"\bB ?1950\b", comments) and "J2000" not in comments
    return name or ("B1950" if in_comments else None)


def equinox_of_map(header: Mapping[str, str]) -> str:
    """That of an equatorial map, whose pixels cannot be turned to another."""
    if (equinox := _in_header(header) or "J2000") not in ("J2000", "date"):
        raise InputError(f"its header says that it is of {equinox}. Give a map in J2000.")
    return equinox


def _in_header(header: Mapping[str, str], has_galactic: bool = False) -> str | None:
    keys = ("RADESYS", "RADECSYS", "FRAME", "COORDSYS")
    system = next((header[key].upper() for key in keys if key in header), "")
    remedy = setting("equinox", "J2000")
    if re.search(_OTHER_FRAMES, system) and not (has_galactic and "GAL" in system):
        raise InputError(
            f"its frame is {system}, in which ra and dec are not read. Convert them to ICRS, "
            f"or overrule the file, as with {remedy}."
        )
    if re.search("[IGH]CRS", system):
        return "J2000"
    usual = next((equinox for name, equinox in _SYSTEMS.items() if name in system), None)
    # EPOCH is the old FITS keyword for it. Elsewhere, J2016 is more often a star's date.
    epoch = header.get("EPOCH", "")
    written = header.get("EQUINOX") or (epoch if "XTENSION" in header or epoch[:1] == "B" else "")
    if written.lower() in ("", "unknown") or usual == "date":
        return usual
    if re.search(r"\b(date|current)\b", written, re.I):
        return "date"
    found = re.match(r"\s*([BJ]?) ?((1[89]|2[01])\d\d(\.\d*)?)(?!\d)", written.upper())
    if not found:
        raise InputError(
            f"its equinox is '{written}', which is not understood. State it, as with {remedy}."
        )
    year = float(found[2])
    return "J2000" if year == 2000 else f"{found[1] or 'BJ'[year >= 1984]}{year:g}"
