"""Any table by its content: text, FITS, ECSV, VOTable, journal tables, Parquet, xlsx, in memory."""

import csv
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO, StringIO
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Column, Table, Wanted, split_cells
from crdipole.reading.table.text_table import read_text

_BINARY = {b"SIMPLE  =": "FITS", b"PAR1": "Parquet", b"PK\3\4": "xlsx"}
_TEXT = {
    rb"\A# %ECSV": "ECSV",
    rb"(?s)\A\s*(<.*)?<(\w+:)?VOTABLE": "VOTable",
    rb"(?mi)^Byte-by-byte Description": "a machine-readable table",
}


def source_name(source: Any) -> str:
    """What messages call a path or a table in memory."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"


def read_table(source: Any, wanted: Wanted) -> Table:
    """The wanted columns of a file, a pandas DataFrame or an astropy Table."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, wanted)
    elif "astropy.table" in sys.modules and isinstance(source, sys.modules["astropy.table"].Table):
        with _library("an astropy Table"):
            table = _from_astropy(source, wanted)
    elif isinstance(source, str | os.PathLike):
        with opening.opened(Path(source)) as stream:
            table = _from_file(stream, wanted)
    else:
        raise InputError(
            f"a {type(source).__name__} is not a table. "
            "Give a path, a pandas DataFrame or an astropy Table."
        )
    if not table.rows:
        raise InputError("it has no rows. Give a table with at least one.")
    return table


def _from_file(stream: opening.Stream, wanted: Wanted) -> Table:
    kind = next((kind for mark, kind in _BINARY.items() if stream.head.startswith(mark)), None)
    if kind:
        pieces = stream.pieces(opening.MAX_WHOLE_BYTES)
    else:
        pieces = stream.blocks(opening.MAX_BYTES)
        head = next(pieces, b"")
        pieces = chain([head], pieces)
        kind = next((kind for mark, kind in _TEXT.items() if re.search(mark, head[:16384])), None)
        if not kind:
            if re.match(rb"\s*(<[!?a-zA-Z]|\[?\s*\{)", head):
                raise InputError(
                    "it is a web page, XML or JSON, not a table. "
                    "Fetch the raw file, or save the table as CSV."
                )
            return read_text(pieces, wanted, stream.projected)
    content = BytesIO()
    for piece in pieces:
        content.write(piece)
        opening.check_size(stream.projected(content.tell()), opening.MAX_WHOLE_BYTES, "bytes")
    content.seek(0)
    with _library(kind):
        if kind == "xlsx":
            return _from_workbook(content, wanted)
        if kind == "Parquet":
            return _from_parquet(content, wanted)
        tables = _astropy_tables(content, kind)
        name, notices = _best({n: table.colnames for n, table in tables.items()}, wanted)
        table = _from_astropy(tables[name], wanted)
        table.notices += notices
        return table


@contextmanager
def _library(kind: str) -> Iterator[None]:
    """A damaged file makes another library raise nearly anything, and warn on the way."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"it cannot be read as {kind} ({reason}). Fetch it again, or save it as CSV."
        ) from None


def _best(tables: dict[str, list[str]], wanted: Wanted) -> tuple[str, list[str]]:
    """Of a file's tables or sheets, the one with the most known names, and a notice of rivals."""
    if not tables:
        raise InputError("it holds no table. Give a file with one.")
    known = {name: sum(map(wanted.knows, names)) for name, names in tables.items()}
    best = max(known, key=lambda name: known[name])
    others = ", ".join(name for name in known if name != best and known[name] >= 2)
    return best, [f"Only the table {best} was read, and not {others}."] if others else []


def _astropy_tables(content: BytesIO, kind: str) -> dict[str, Any]:
    from astropy.io import fits, votable
    from astropy.table import Table as Astropy

    if kind == "FITS":
        return {
            f"{hdu.name} (HDU {i})".strip(): Astropy.read(hdu, astropy_native=True)
            for i, hdu in enumerate(fits.open(content))
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
        }
    if kind == "VOTable":
        # astropy would fetch such rows from wherever the link points.
        if re.search(rb"<(\w+:)?STREAM\s[^<]*href", content.getbuffer()):
            raise InputError("its rows are kept in another file. Give a VOTable that holds them.")
        # The text is UTF-8 by now, whatever its declaration says.
        content = BytesIO(
            re.sub(rb"\A\s*(<\?xml.*?\?>)?", b'<?xml version="1.0"?>', content.read())
        )
        return {
            f"{table.name or ''} (number {i})".strip(): table.to_table(use_names_over_ids=True)
            for i, table in enumerate(votable.parse(content, verify="ignore").iter_tables(), 1)
        }
    lines = content.read().decode().splitlines()
    return {"": Astropy.read(lines, format="ascii.ecsv" if kind == "ECSV" else "ascii.mrt")}


def _from_parquet(content: BytesIO, wanted: Wanted) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(content)
    opening.check_size(file.metadata.num_rows, opening.MAX_ROWS, "rows")
    schema = file.schema_arrow
    if b"table_meta_yaml" in (schema.metadata or {}):
        from astropy.table import Table as Astropy

        content.seek(0)
        return _from_astropy(Astropy.read(content, format="parquet"), wanted)
    columns = {}
    for i in wanted.select(schema.names):
        unit = (schema.field(i).metadata or {}).get(b"unit", b"").decode()
        cells = file.read([schema.names[i]]).column(0).to_pandas()
        columns[i] = _column(schema.names[i], unit, cells)
    return Table(schema.names, columns, file.metadata.num_rows)


def _from_workbook(content: BytesIO, wanted: Wanted) -> Table:
    """A sheet has titles and rows of units as a text has, so it is read as one."""
    from openpyxl import load_workbook

    sheets = {s.title: s for s in load_workbook(content, read_only=True, data_only=True).worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut the rows short
    tops = {
        name: [str(cell) for row in sheet.iter_rows(max_row=100, values_only=True) for cell in row]
        for name, sheet in sheets.items()
    }
    name, notices = _best(tops, wanted)
    rows = [
        ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        for row in sheets[name].iter_rows(values_only=True)
    ]
    width = max(map(len, rows), default=0)
    text = StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    table = read_text(iter([text.getvalue().encode()]), wanted)
    table.word, table.notices = "row", notices
    return table


def _from_frame(frame: pd.DataFrame, wanted: Wanted) -> Table:
    if any(name is not None and name not in frame for name in frame.index.names):
        levels = [frame, frame.index.to_frame()]
        frame = pd.concat([level.reset_index(drop=True) for level in levels], axis=1)
    names = [str(name) if isinstance(name, str | tuple) else "" for name in frame.columns]
    columns = {
        i: _column(names[i] or f"column {i + 1}", "", frame.iloc[:, i])
        for i in wanted.select(names)
    }
    return Table(names, columns, len(frame))


def _from_astropy(table: Any, wanted: Wanted) -> Table:
    from astropy.coordinates import SkyCoord
    from astropy.time import Time
    from astropy.utils import iers

    found = []
    with iers.conf.set_temp("auto_download", False):
        for name, cells in table.columns.items():
            if isinstance(cells, SkyCoord):
                found += [("ra", cells.icrs.ra), ("dec", cells.icrs.dec)]
            else:
                found.append((name, cells))
        names = [name for name, _ in found]
        columns = {}
        for i in wanted.select(names):
            name, cells = found[i]
            unit = str(getattr(cells, "unit", None) or "")
            if isinstance(cells, Time):
                cells, unit = cells.utc.unix, "unix"
            values = np.asarray(getattr(cells, "unmasked", cells))
            if values.ndim != 1:
                raise InputError(f"column {name} has several values in a row. Give it one.")
            # pandas takes neither bytes nor the byte order of FITS.
            values = values.astype(
                {"S": str, "f": float, "i": int}.get(values.dtype.kind, values.dtype)
            )
            empty = np.broadcast_to(getattr(cells, "mask", False), len(values))
            columns[i] = _column(name, unit, pd.Series(values).mask(empty))
    return Table(names, columns, len(table))


def _column(name: str, unit: str, cells: pd.Series) -> Column:
    if cells.dtype.kind == "M":
        since = pd.to_datetime(cells, utc=True) - pd.Timestamp(0, tz="UTC")
        cells, unit = since.dt.total_seconds(), "unix"
    values, text = split_cells(cells)
    # A copy, since units are converted in place and the caller's table must stay as it is.
    return Column(name, unit, values.copy(), text)
