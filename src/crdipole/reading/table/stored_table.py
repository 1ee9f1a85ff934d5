"""A table whose file gives the types of its columns, and the choice among a file's tables."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Column, Table, Wanted, split_cells

# A line such as "# EQUINOX = 1950" or "# timesys: TT".
_KEYWORD = re.compile(r"(?m)^[#%! ]*([A-Za-z_]+) *[=:] *['\"]?([^'\"/,;\n]*[^'\"/,;\s])")
_REFERENCES = ("MJDREF", "JDREF", "DATEREF")
# How other formats than FITS spell its keywords.
_SPELLINGS = re.compile(
    r"(?P<TIMESYS>TIME_?(SYS|SYSTEM|SCALE))|(?P<TIMEUNIT>TIME_UNITS?)|(?P<MJDREF>MJD[-_]REF)|"
    r"(?P<FRAME>((COORD|COORDINATE|REF|REFERENCE|SKY)_?)?(FRAME|SYSTEM))|(?P<UNIT>UNITS)"
)


class Cells(NamedTuple):
    """One column as a library gives it, with its unit and the keywords that it has of its own."""

    values: Any
    unit: str = ""
    header: Mapping[str, str] = {}


@dataclass(frozen=True)
class StoredTable:
    """A table that is not read yet. `read` gives the column at a position among `names`."""

    names: list[str]
    rows: int
    read: Callable[[int], Cells]
    header: Mapping[str, str] = field(default_factory=dict)


def keywords(pairs: Mapping[str, Any] | str) -> dict[str, str]:
    """Keywords or attributes, also nested ones or those in a text, as `Table.header` holds them."""
    found = {"COMMENT": pairs} if isinstance(pairs, str) else {}
    for key, value in _KEYWORD.findall(pairs) if isinstance(pairs, str) else pairs.items():
        if isinstance(value, Mapping):
            found = laid_over(keywords({key: value["value"]} if "value" in value else value), found)
        elif re.fullmatch("comments?|notes?", as_text(key), re.I):
            lines = "\n".join(map(as_text, np.ravel(np.array(value, object))))
            found = laid_over(keywords(lines) if key == "comments" else {"COMMENT": lines}, found)
        elif not isinstance(value, list | tuple | None) and getattr(value, "size", 1) == 1:
            spelt = _SPELLINGS.fullmatch(name := as_text(key).upper())
            text = as_text(value.item() if isinstance(value, np.ndarray) else value)
            found[(spelt and spelt.lastgroup) or name] = text
    return found


def has_reference(header: Mapping[str, str]) -> bool:
    """Whether a header names a moment from which its times count."""
    return any(key.startswith(_REFERENCES) for key in header)


def laid_over(outer: Mapping[str, str], own: Mapping[str, str]) -> dict[str, str]:
    """A part's keywords over its file's. Its reference time replaces theirs in any spelling."""
    replaced = _REFERENCES if has_reference(own) else ()
    kept = {key: outer[key] for key in outer if not key.startswith(replaced)}
    return {**kept, **own, "COMMENT": f"{outer.get('COMMENT', '')}\n{own.get('COMMENT', '')}"}


def as_text(value: Any) -> str:
    """HDF5 gives text as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """A damaged file makes another library raise nearly anything, and warn on the way."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, ImportError) and error.name in ("h5py", "uproot"):
            raise InputError(
                f"it is {kind}, which needs the package {error.name}. "
                "Install it with: pip install 'crdipole[formats]'"
            ) from None
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"it cannot be read as {kind} ({reason}). Fetch it again, or save it as CSV."
        ) from None


def choose(
    tables: Mapping[str, list[str]], wanted: Wanted, *, ask: bool = False
) -> tuple[str, list[str]]:
    """Which of a file's tables to read, and a notice of its rivals.

    Unless one is named, it is the one with the most known names. With `ask`, several that would
    serve are a question. A table's label is its name, and perhaps its number: "GTI (HDU 2)".
    """
    if not tables:
        raise InputError("it holds no table. Give a file with one.")
    if wanted.table is not None:
        given = str(wanted.table).strip("/ ").lower()
        found = [label for label in tables if label.strip("/") == str(wanted.table).strip("/ ")]
        found = found or [label for label in tables if given in _spellings(label.lower())]
        if len(found) != 1:
            raise InputError(
                f"{setting('table', wanted.table)} fits {'several' if found else 'none'} of its "
                f"tables. Choose from: {_listed(list(tables))}."
            )
        return found[0], []
    known = {label: sum(map(wanted.knows, names)) for label, names in tables.items()}
    best = max(known, key=lambda label: known[label])
    if not ask:
        others = _listed([label for label in known if label != best and known[label] >= 2])
        notice = f"Only the table {best} was read, and not {others}; {setting('table')} chooses."
        return best, [notice] if others else []
    serving = [label for label, names in tables.items() if wanted.suffices(names)]
    if len(serving) > 1:
        raise InputError(
            f"it has several tables that could be read: {_listed(serving)}. "
            f"Choose one, such as {setting('table', serving[0])}."
        )
    return (serving[0], []) if serving else (best, [])


def take(tables: Mapping[str, StoredTable], wanted: Wanted, *, ask: bool = False) -> Table:
    """The wanted columns of the table that `choose` picks."""
    label, notices = choose({label: t.names for label, t in tables.items()}, wanted, ask=ask)
    stored, columns = tables[label], dict[int, Column]()
    opening.check_size(stored.rows, opening.MAX_ROWS, "rows")
    try:
        positions = list(wanted.select(stored.names, ()))
    except InputError as error:
        if len(tables) == 1:
            raise
        raise InputError(
            f"in the table {label}, {error} Its tables are {_listed(list(tables))}; "
            f"{setting('table')} chooses among them."
        ) from None
    for i in positions:
        name = stored.names[i] or f"column {i + 1}"
        try:
            columns[i] = _column(stored, i, name, wanted)
        except (InputError, TypeError, ValueError, NotImplementedError) as error:
            fault = f"column {name} cannot be read: {' '.join(str(error).split())[:200]}"
            columns[i] = Column(name, "", np.empty(0), fault=fault.rstrip(".") + ".")
    lengths = [len(column.values) for column in columns.values() if not column.fault]
    rows = max(lengths, key=lengths.count, default=stored.rows)
    for column in (column for column in columns.values() if len(column.values) != rows):
        fault = f"column {column.name} has {len(column.values):,} rows, and the others {rows:,}."
        column.values = np.empty(rows)
        column.give_up(column.fault or f"{fault} Give it a value for each row.")
    return Table(stored.names, columns, rows, notices=notices, header=stored.header)


def _column(stored: StoredTable, i: int, name: str, wanted: Wanted) -> Column:
    values, unit, header = stored.read(i)
    cells = _series(values, wanted.lenient)
    if cells.dtype.kind == "M":
        since = pd.to_datetime(cells, utc=True) - pd.Timestamp(0, tz="UTC")
        cells, unit = since.dt.total_seconds(), "unix" if hasattr(cells.dtype, "tz") else "datetime"
    numbers, text = split_cells(cells, verbatim=wanted.verbatim(i))
    # A copy, since the caller's table must stay as it is.
    return Column(name, unit, numbers.copy(), text, laid_over(stored.header, header))


def _series(cells: Any, lenient: bool) -> pd.Series:
    if isinstance(cells, pd.Series):
        return cells
    values = np.asarray(getattr(cells, "unmasked", cells))
    nested = values.dtype.kind == "O" and len(values) and np.ndim(values[0])
    if values.ndim != 1 or nested or values.dtype.kind == "V":
        if lenient:
            return pd.Series([str(np.asarray(row).tolist()) for row in values])
        raise InputError("it has several values in a row. Give it one.")
    if values.dtype.kind == "O" and len(values) and isinstance(values[0], bytes):
        values = values.astype(bytes)
    # pandas takes neither bytes nor the byte order of FITS.
    plain = {"S": str, "f": float, "i": np.int64, "u": np.uint64}
    series = pd.Series(values.astype(plain.get(values.dtype.kind, values.dtype), copy=False))
    empty = np.broadcast_to(getattr(cells, "mask", False), len(values))
    if not empty.any():
        return series
    return (series.convert_dtypes() if values.dtype.kind in "iu" else series).mask(empty)


def _spellings(label: str) -> tuple[str, ...]:
    numbered = re.fullmatch(r"(.*?) ?\(\w+ (\d+)\)", label)
    return (label, *numbered.groups()) if numbered else (label.strip("/"), label.split("/")[-1])


def _listed(labels: list[str]) -> str:
    return ", ".join(labels[:20]) + (", …" if len(labels) > 20 else "")
