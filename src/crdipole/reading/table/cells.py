"""A table as every format hands it over: numbers, and beside them the cells that are not."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crdipole.errors import InputError
from crdipole.sky.coordinates import Array

Text: TypeAlias = "pd.Series[str]"

# From here on, a double cannot tell one whole number from the next.
EXACT_UP_TO = 2**53

_EMPTY = ["", "nan", "na", "n/a", "null", "none", "--", "---", "...", "–", "—"]
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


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
        """Which cells are not empty."""
        filled = ~np.isnan(self.values)
        if self.text is not None:
            filled[self.text.index] = True
        return filled

    def cell(self, row: int) -> str:
        """One cell, for a message."""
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
    # Lines that have the wrong number of cells: how many, and the first.
    ragged: tuple[int, int] = (0, 0)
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
        select: The positions of the columns to read, from their names and a text's first row.
        suffices: Whether a table with these names holds what is looked for.
        verbatim: Whether the column at a position must keep what a number would lose: the sign
            of −00, or the last digits of a long id.
        table: The name or number of the table to read, in a file that has several.
        lenient: Whether the columns are only to be compared, and may have any shape.
    """

    knows: Callable[[str], bool]
    is_unit: Callable[[str], bool]
    select: Callable[[list[str], Sequence[str]], Iterable[int]]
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
