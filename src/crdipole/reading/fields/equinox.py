"""The equinox that a file states for its right ascensions and declinations."""

import re

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.fields.units import equinox_in
from crdipole.reading.table.cells import Column

# The equinox of each system if none is given with it (FITS standard 4.0, section 8.3).
_SYSTEMS = {"FK4": "B1950", "FK5": "J2000", "GAPPT": "date"}


def stated_equinox(ra: Column, dec: Column, banner: str) -> str | None:
    """ "J2000", "date", another such as "B1950", or None if the file does not say.

    A column's own name or description counts for more than the header, and the header for more
    than a word in the comments.
    """
    named = {equinox_in(f"{c.name} {c.unit} {c.header.get('DESCRIPTION', '')}") for c in (ra, dec)}
    named -= {None}
    if len(named) > 1:
        raise InputError(
            f"columns {ra.name} and {dec.name} are of different equinoxes. "
            f"Choose two that match with {setting('columns')}."
        )
    if named:
        return named.pop()
    header = ra.header
    system = header.get("RADESYS", header.get("RADECSYS", "")).upper()
    if "ICRS" in system:
        return "J2000"
    # EPOCH is the old FITS keyword for it.
    written = header.get("EQUINOX") or ("XTENSION" in header and header.get("EPOCH"))
    if written and "GAPPT" not in system:
        return _understood(written)
    if usual := next((equinox for name, equinox in _SYSTEMS.items() if name in system), None):
        return usual
    return "B1950" if re.search(r"\bB ?1950\b", banner) and "J2000" not in banner else None


def _understood(written: str) -> str:
    if re.search(r"\bdate\b", written, re.I):
        return "date"
    found = re.match(r"\s*([BJ]?) ?((1[89]|2[01])\d\d(\.\d*)?)(?!\d)", written.upper())
    if not found:
        raise InputError(
            f"its equinox is '{written}', which is not understood. "
            f"State it, as with {setting('equinox', 'J2000')}."
        )
    year = float(found[2])
    return "J2000" if year == 2000 else f"{found[1] or 'BJ'[year >= 1984]}{year:g}"
