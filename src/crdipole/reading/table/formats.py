"""Any table, in a file or in memory. A file's content decides its format, never its name."""

import csv
import os
import re
import sys
import zipfile
from io import BytesIO, StringIO
from itertools import chain
from pathlib import Path
from typing import IO, Any

import pandas as pd

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.table import containers, opening
from crdipole.reading.table.cells import Table, Wanted, choose, reading_as, take
from crdipole.reading.table.containers import astronomy_tables, astropy_table
from crdipole.reading.table.opening import format_of
from crdipole.reading.table.text_table import read_text

# Each format by the pattern that its first bytes have.
BINARY = {
    rb"SIMPLE  =": "FITS",
    rb"PAR1": "Parquet",
    rb"PK\x03\x04": "zip",
    # A block of the user's may come first, of 512 bytes or twice as many, and so on.
    rb"(?s)(?!MATLAB)(.{512})*?\x89HDF\r\n\x1a\n": "HDF5",
    rb"root\0": "ROOT",
    rb"\x93NUMPY": "npy",
}
_TEXT = {
    rb"# %ECSV": "ECSV",
    rb"(?s)\s*(<.*)?<(\w+:)?VOTABLE": "VOTable",
    rb"(?si)(.*\n)?Byte-by-byte Description": "a machine-readable table",
    # Names between bars, then more such lines or none, and then rows without bars.
    rb"((\\.*)?\n)*(\|.*\| *\n){1,4} [^|\n]+\n": "IPAC",
}
_NOT_READ = {
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"%PDF-": "a PDF document",
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file of the old kind (xls or doc)",
    rb"SQLite format": "an SQLite database",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\[i3\]": "an IceTray (i3) file",
    rb"(?s)(.{4})?RUNH.{0,8}\0": "CORSIKA's binary output",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"(?s).{257}ustar": "a tar archive",
    rb"version https://git-lfs": "a Git LFS pointer in place of the data",
}
# How a table is marked as cut short: by IVOA's DALI standard, in words, or by a keyword.
_INCOMPLETE = (
    r"(?im)QUERY_STATUS\W+(value\W+)?(OVERFLOW|ERROR)|truncated result|results? truncated"
    r"|truncated (at|to|after) [\d,]+ (rows|records|lines)|row limit \w* ?(reached|exceeded)"
    r"|^(complete: (false|no|0)|(truncated|incomplete|overflow): (true|yes))$"
)
_CONTAINERS = {
    "Parquet": containers.parquet_tables,
    "HDF5": containers.hdf5_tables,
    "ROOT": containers.root_tables,
    "npy": containers.npy_tables,
    "npz": containers.npz_tables,
}


def source_name(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"


def read_table(source: Any, wanted: Wanted) -> Table:
    """The wanted columns of a file, a pandas DataFrame or an astropy Table."""
    if isinstance(source, pd.DataFrame):
        table = take({"1": containers.frame_table(source)}, wanted)
    elif "astropy.table" in sys.modules and isinstance(source, sys.modules["astropy.table"].Table):
        with reading_as("an astropy Table"):
            table = take({"1": astropy_table(source)}, wanted)
    elif isinstance(source, str | os.PathLike):
        with opening.opened(Path(source)) as stream:
            table = _from_file(stream, wanted)
    else:
        raise InputError(f"a {type(source).__name__} is not a table. Give a path or a DataFrame.")
    lines = [*(f"{key}: {value}" for key, value in table.header.items()), *table.asides]
    if cut := re.search(_INCOMPLETE, "\n".join(lines)):
        raise InputError(
            f"it says that it is incomplete ({cut[0]}), and the missing rows would fake a dipole. "
            "Repeat the query with a higher limit of rows (MAXREC). If the rows are a fair sample "
            "of the sky, remove that mark from the file."
        )
    if not table.rows:
        raise InputError("it has no rows. Give a table with at least one.")
    return table


def _from_file(stream: opening.Stream, wanted: Wanted) -> Table:
    if kind := format_of(stream.head, BINARY):
        content = stream.whole()
    elif kind := format_of(stream.head, _NOT_READ):
        raise InputError(f"it is {kind}, which is not read. Give the table as {opening.READABLE}.")
    else:
        blocks = stream.blocks(opening.MAX_BYTES)
        head = next(blocks, b"")
        blocks = chain([head], blocks)
        if not (kind := format_of(head[:16384], _TEXT)):
            if re.match(rb"\s*(<[!?a-zA-Z]|\[?\s*\{)", head):
                raise InputError("it is a web page, XML or JSON. Fetch the raw table, or give CSV.")
            if wanted.table is not None:
                raise InputError(f"it is a text with one table. Leave out {setting('table')}.")
            return read_text(blocks, wanted, stream.projected)
        content = BytesIO()
        for block in blocks:
            content.write(block)
            opening.check_size(stream.projected(content.tell()), opening.MAX_WHOLE_BYTES, "bytes")
        content.seek(0)
    if kind == "zip":
        kind = "xlsx" if "xl/workbook.xml" in zipfile.ZipFile(content).namelist() else "npz"
    with reading_as(kind):
        if kind == "xlsx":
            return _from_workbook(content, wanted)
        if kind in _CONTAINERS:
            return take(_CONTAINERS[kind](content), wanted, ask=True)
        return take(astronomy_tables(content, kind), wanted)


def _from_workbook(content: IO[bytes], wanted: Wanted) -> Table:
    """A sheet has titles and rows of units as a text has, so it is read as one."""
    from openpyxl import load_workbook

    sheets = {s.title: s for s in load_workbook(content, read_only=True, data_only=True).worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some writers state a wrong size, which would cut the rows short
    tops = {
        name: [str(cell) for row in sheet.iter_rows(max_row=100, values_only=True) for cell in row]
        for name, sheet in sheets.items()
    }
    name, notices = choose(tops, wanted)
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
