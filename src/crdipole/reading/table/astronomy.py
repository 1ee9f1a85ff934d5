"""The tables that astropy reads: FITS, VOTable, ECSV, IPAC and the journals' tables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from io import BytesIO
from typing import IO, Any

import numpy as np

from crdipole.errors import InputError
from crdipole.reading.table.stored_table import Cells, StoredTable, keywords, laid_over

_ASCII = {"ECSV": "ascii.ecsv", "IPAC": "ascii.ipac", "a machine-readable table": "ascii.mrt"}
# The keywords that a FITS column can have of its own, and the table's keywords that they replace.
_OF_COLUMN = {"TCTYP": "TIMESYS", "TRPOS": "TREFPOS", "EQUI": "EQUINOX", "RADE": "RADESYS"}
_OF_COLUMN |= {key: key for key in ("TCUNI", "TCRVL", "TCDLT", "TCRPX")}
_MINUS_ZERO = re.compile(rb"-0(?!\d-|\.)")  # but not the month of a date


def astropy_table(
    table: Any,
    header: Mapping[str, str] | None = None,
    own: Mapping[str, Mapping[str, str]] | None = None,
) -> StoredTable:
    """An astropy Table. `header` adds to its `meta`, and `own` has its columns' own keywords."""
    from astropy.coordinates import SkyCoord
    from astropy.time import Time
    from astropy.utils import iers

    found = []
    for name, cells in table.columns.items():
        if isinstance(cells, SkyCoord):
            with iers.conf.set_temp("auto_download", False):
                sky, stated = cells.icrs, {"RADESYS": "ICRS", "EQUINOX": "2000"}
            found += [("ra", sky.ra, stated), ("dec", sky.dec, stated)]
        else:
            said = keywords({"description": cells.info.description, "meta": cells.info.meta})
            found.append((name, cells, {**said, **(own or {}).get(name, {})}))

    def read(i: int) -> Cells:
        _, cells, its = found[i]
        if isinstance(cells, Time):
            with iers.conf.set_temp("auto_download", False):
                return Cells(cells.utc.unix, "unix")
        unit = its.get("TCUNI") or str(getattr(cells, "unit", None) or "")
        # FITS splits a precise time in two.
        if ("TIMESYS" in its or unit in ("s", "d")) and cells.shape[1:] == (2,):
            cells = np.ma.array(cells).sum(axis=1)
        if {"TCRVL", "TCDLT", "TCRPX"} & set(its):
            if "-" in its.get("TIMESYS", ""):  # such as RA---TAN, whose pixels are no angles
                return Cells(cells, "pixels of a projection", its)
            steps = np.ma.array(cells, float) - float(its.get("TCRPX", 0))
            cells = float(its.get("TCRVL", 0)) + float(its.get("TCDLT", 1)) * steps
        return Cells(cells, unit, its)

    header = laid_over(header or {}, keywords(table.meta))
    return StoredTable([name for name, *_ in found], len(table), read, header)


def astronomy_tables(content: IO[bytes], kind: str) -> dict[str, StoredTable]:
    """The tables of a file of this kind, by their labels.

    astropy reads "-00" in a column of whole numbers as 0. Such cells are found by reading the
    text again with "-10" in their place.
    """
    raw = content.read()

    @cache
    def altered() -> dict[str, StoredTable]:
        written_out = kind != "FITS" or b"XTENSION= 'TABLE" in raw
        changed = _MINUS_ZERO.sub(b"-1", raw) if written_out else raw
        return _tables(changed, kind) if changed != raw else {}

    def read(label: str, i: int) -> Cells:
        cells = tables[label].read(i)
        plain = np.asarray(cells.values)
        if plain.dtype.kind == "i" and not plain.all() and label in altered():
            signed = (plain == 0) & (np.asarray(altered()[label].read(i).values) < 0)
            if signed.any():
                values = np.ma.array(np.where(signed, -0.0, plain), mask=np.ma.getmask(cells[0]))
                return cells._replace(values=values)
        return cells

    tables = _tables(raw, kind)
    return {label: replace(table, read=partial(read, label)) for label, table in tables.items()}


def _tables(raw: bytes, kind: str) -> dict[str, StoredTable]:
    from astropy.table import Table

    if kind == "FITS":
        return _fits_tables(raw)
    if kind == "VOTable":
        return _votable_tables(raw)
    return {"1": astropy_table(Table.read(raw.decode().splitlines(), format=_ASCII[kind]))}


def _fits_tables(raw: bytes) -> dict[str, StoredTable]:
    from astropy.io import fits
    from astropy.table import MaskedColumn, Table

    hdus, tables = fits.open(BytesIO(raw)), {}
    for i, hdu in enumerate(hdus):
        if isinstance(hdu, fits.BinTableHDU | fits.TableHDU):
            header = laid_over(keywords(hdus[0].header), keywords(hdu.header))
            table, own = Table.read(hdu), {}
            for n, name in enumerate(hdu.columns.names, 1):
                its = {new: header.get(f"{key}{n}") for key, new in _OF_COLUMN.items()}
                if its["TIMESYS"] == "TIME":  # which stands for the table's own scale
                    its["TIMESYS"] = header.get("TIMESYS", "UTC")
                own[name] = keywords(its)
                if np.any(gaps := nulls(hdu, n - 1)) and hasattr(table.columns.get(name), "name"):
                    table[name] = MaskedColumn(table[name], mask=gaps)
            tables[f"{hdu.name} (HDU {i})".strip()] = astropy_table(table, header, own)
    return tables


def nulls(part: Any, i: int) -> Any:
    """Which cells of a FITS table's column hold its TNULL, which is of the unscaled values."""
    if (null := part.header.get(f"TNULL{i + 1}")) is None:
        return np.False_
    stored = np.asarray(part.data)[part.data.dtype.names[i]]
    if stored.dtype.kind == "S":
        return np.char.strip(stored) == str(null).strip().encode()
    # astropy writes the scaled value for whole numbers without a sign.
    return stored == float(null) if (stored == float(null)).any() else part.data.field(i) == null


def _votable_tables(raw: bytes) -> dict[str, StoredTable]:
    from astropy.io import votable

    # astropy would fetch such rows from wherever the link points.
    if re.search(rb"<(\w+:)?STREAM\s[^<]*href", raw):
        raise InputError("its rows are kept in another file. Give a VOTable that holds them.")
    # The text is UTF-8 by now, whatever its declaration says.
    raw = re.sub(rb"\A\s*(<\?xml.*?\?>)?", b'<?xml version="1.0"?>', raw)
    document = votable.parse(BytesIO(raw), verify="ignore")
    systems = {s.ID: {"RADESYS": s.system, "EQUINOX": s.equinox} for s in document.iter_coosys()}
    # A field that refers to no coordinate system has the document's, if there is only one.
    header = keywords(next(iter(systems.values()))) if len(systems) == 1 else {}
    for clock in document.iter_timesys():
        origin = {"MJD-origin": 2_400_000.5, "JD-origin": 0}.get(clock.timeorigin, clock.timeorigin)
        place = clock.refposition
        systems[clock.ID] = {"TIMESYS": clock.timescale, "JDREF": origin, "TREFPOS": place}
    return {
        f"{table.name or ''} (number {i})".strip(): astropy_table(
            table.to_table(use_names_over_ids=True),
            header,
            {field.name: keywords(systems.get(field.ref, {})) for field in table.fields},
        )
        for i, table in enumerate(document.iter_tables(), 1)
    }
