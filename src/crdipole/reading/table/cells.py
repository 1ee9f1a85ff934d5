"""A table as every format hands it over: its keywords, its numbers, and its other cells."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crdipole.caller import setting
from crdipole.errors import InputError
from crdipole.reading.table import opening
from crdipole.sky.coordinates import Array

Text: TypeAlias = "pd.Series[str]"
Header: TypeAlias = Mapping[str, str]

# From here on, a double cannot tell one whole number from the next.
EXACT_UP_TO = 2**53
ROWS = 1 << 16

_EMPTY = ["", "nan", "na", "n/a", "null", "none", "--", "---", "...", "–", "—"]
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
# A line such as "# EQUINOX = 1950" or "# timesys: TT".
_KEYWORD = re.compile(r"(?m)^[#%! ]*([A-Za-z_]+) *[=:] *['\"]?([^'\"/,;\n]*[^'\"/,;\s])")
_REFERENCES = ("MJDREF", "JDREF", "DATEREF")
# How other formats than FITS spell its keywords.
_SPELLINGS = re.compile(
    r"(?P<TIMESYS>TIME_?(SYS|SYSTEM|SCALE))|(?P<TIMEUNIT>TIME_UNITS?)|(?P<MJDREF>MJD[-_]REF)|"
    r"(?P<FRAME>((COORD|COORDINATE|REF|REFERENCE|SKY)_?)?(FRAME|SYSTEM))|(?P<UNIT>UNITS)"
)


@dataclass(eq=False)
class Column:
    """`values` is NaN where a cell is no number; `text` holds those that are not empty, by row."""

    name: str
    unit: str
    values: Array
    text: "Text | None" = None
    # The table's header, with the keywords that this column has of its own laid over it.
    header: Mapping[str, str] = field(default_factory=dict)
    # Why it cannot be used. That is a refusal only if the column is needed.
    fault: str = ""

    def give_up(self, fault: str) -> None:
        """Empty the column, and keep the reason."""
        self.values, self.text = np.broadcast_to(np.nan, len(self.values)), None
        self.fault = fault

    def filled(self) -> Array:
        filled = ~np.isnan(self.values)
        if self.text is not None:
            filled[self.text.index] = True
        return filled

    def cell(self, row: int) -> str:
        if self.text is not None and row in self.text.index:
            return repr(self.text[row][:40])
        return f"{self.values[row]:.12g}"


@dataclass
class Table:
    """The columns that were asked for, by their position among `names`."""

    names: list[str]
    columns: dict[int, Column]
    rows: int
    # What a message calls a row, and the first one's number.
    word: str = "row"
    first: int = 1
    # For each line that is no row, the number of rows above it.
    gaps: Array = field(default_factory=lambda: np.zeros(0, int))
    # The numbers of the lines that have the wrong number of cells.
    ragged: list[int] = field(default_factory=list)
    # Written by `write_events`, so that its units and conventions are known.
    own: bool = False
    notices: list[str] = field(default_factory=list)
    # The file's keywords, in capitals and as FITS names them. COMMENT holds all its comments.
    header: Mapping[str, str] = field(default_factory=dict)
    # The lines of words among a text's rows: each one's number, and its cells if it has some.
    asides: dict[str, tuple[int, list[str]]] = field(default_factory=dict)

    def numbers(self, rows: ArrayLike) -> Array:
        """The numbers by which the file's reader knows these rows."""
        rows = np.asarray(rows)
        return self.first + rows + np.searchsorted(self.gaps, rows, side="right")

    def place(self, row: int) -> str:
        """Such as "line 12"."""
        return f"{self.word} {self.numbers(row)}"


@dataclass(frozen=True)
class Wanted:
    """All that a table's reader needs to be told about the meaning of columns.

    Attributes:
        knows: Whether a word is the name of a wanted column. This tells a header from a title.
        is_unit: Whether a word could stand in a row of units.
        select: The positions of the columns to read, from their names.
        suffices: Whether a table with these names holds what is looked for.
        verbatim: Whether the column at a position must keep what a number would lose: the sign
            of −00, or the last digits of a long id.
        table: The name or number of the table to read, in a file that has several.
        lenient: Whether the columns are only to be compared, and may have any shape.
    """

    knows: Callable[[str], bool]
    is_unit: Callable[[str], bool]
    select: Callable[[list[str]], Iterable[int]]
    suffices: Callable[[list[str]], bool] = bool
    verbatim: Callable[[int], bool] = lambda _: False
    table: str | None = None
    lenient: bool = False


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except MemoryError:
        raise InputError(f"{source}: it does not fit in memory. Keep fewer rows.") from None


def sample(values: Array, size: int = 4000) -> Array:
    """Finite values from all along a column: enough to tell their unit."""
    some = values[:: max(1, len(values) // size)]
    some = some[np.isfinite(some)]
    if len(some) < size // 4 and len(values) > size:
        return sample(values[np.isfinite(values)], size)
    return some


def by_rows(convert: Callable[[Text], Array], cells: Text) -> Array:
    """`convert(cells)`, `ROWS` at a time, since each operation on text makes a copy of it."""
    parts = [convert(cells.iloc[start : start + ROWS]) for start in range(0, len(cells), ROWS)]
    return np.concatenate(parts)


def split_cells(
    cells: pd.Series, decimal: str = ".", verbatim: bool = False
) -> "tuple[Array, Text | None]":
    """A column's numbers, and the cells that are neither numbers nor empty.

    With `verbatim`, whole numbers that are too long for a double count as text.
    """
    long = verbatim and cells.dtype.kind in "iu" and (cells.abs() >= EXACT_UP_TO).any()
    if cells.dtype.kind in "iuf" and not long:
        return cells.to_numpy(float, na_value=np.nan), None
    values = np.full(len(cells), np.nan)
    text = cells.reset_index(drop=True).dropna().astype(str).str.strip()
    # Clock times and sexagesimal angles come by the million, and need none of what follows.
    plain = text[~text.str.contains(":", regex=False)]
    if plain.empty:
        return values, text if len(text) else None
    plain = plain[~(empty := plain.str.lower().isin(_EMPTY))]
    if not plain.str.isascii().all():
        plain = plain.str.normalize("NFKC").str.replace("[−–]", "-", regex=True)
    plain = _decimal_points(plain, decimal).str.replace(r"(\d)[dD]([-+]\d)", r"\1e\2", regex=True)
    plain = plain[plain.str.fullmatch(_NUMBER)]
    values[plain.index] = plain.astype(float)
    if verbatim:
        values[np.abs(values) >= EXACT_UP_TO] = np.nan
    left = np.isnan(values)
    left[empty.index[empty]] = False
    text = text[left[text.index]]
    return values, text if len(text) else None


def _decimal_points(text: Text, decimal: str) -> Text:
    """Numbers without their marks of thousands. One such as 1,234 that could be either stays."""
    if not text.str.contains("[, ']" if decimal == "." else "[,. ']").any():
        return text
    lead = r"[-+]?[1-9]\d{0,2}"
    for group, mark in ((",", "[.]"), (".", ","), (" ", "[.,]"), ("'", "[.,]")):
        three = rf"[{group}]\d{{3}}"
        grouped = text.str.fullmatch(rf"{lead}({three})+{mark}\d+|{lead}({three}){{2,}}")
        text = text.mask(grouped, text.str.replace(group, "", regex=False))
    other = "," if decimal == "." else "."
    doubtful = text.str.fullmatch(rf"{lead}[{other}]\d{{3}}")
    if (text.str.fullmatch(rf"[-+]?\d*[{other}]\d+") & ~doubtful).any():
        doubtful &= False
    return text[~doubtful].str.replace(",", ".", regex=False)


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
        given = re.escape(str(wanted.table).strip("/ "))
        found = [label for label in tables if label.strip("/") == str(wanted.table).strip("/ ")]
        short = rf"(?i)/?((.*/)?{given}|{given} ?\(\w+ \d+\)|.*\(\w+ {given}\))"
        found = found or [label for label in tables if re.fullmatch(short, label)]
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
    label, notices = choose({label: t.names for label, t in tables.items()}, wanted, ask=ask)
    stored, columns = tables[label], dict[int, Column]()
    opening.check_size(stored.rows, opening.MAX_ROWS, "rows")
    try:
        positions = list(wanted.select(stored.names))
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


def _listed(labels: list[str]) -> str:
    return ", ".join(labels[:20]) + (", …" if len(labels) > 20 else "")
