"""The rows that are left out of an event list, and the notices that say so."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from crdipole.data.events import CHUNK
from crdipole.errors import InputError
from crdipole.reading.fields.notes import Notes, column_is, unit_is
from crdipole.reading.fields.quantities import AROUND, Quantities
from crdipole.reading.table.cells import EXACT_UP_TO, Column, Table, Text, sample
from crdipole.sky.coordinates import Array, separation, unit_vector

# Reads the columns that are not used, and gives a key for each cell, by the column's name.
Unread = Callable[[], dict[str, Array]]

_RANGES = {
    "dec": (-90, 90),
    "b": (-90, 90),
    "zenith": (0, 180),
    "weight": (0, 1e100),
    "energy": (0, 1e100),
    "time": (-2.2e9, 7.2e9),
}


def is_many(count: int, total: int) -> bool:
    """Whether faults are too common to be slips in single rows."""
    return count > max(2, 0.05 * total) or count >= total


class Screen:
    """Marks the rows to keep. A row is reported once, for its first fault."""

    def __init__(self, table: Table, notes: Notes) -> None:
        self.table, self.notes, self.notices = table, notes, notes.notices
        self.keep = np.ones(table.rows, bool)

    def ragged(self) -> None:
        """Report the lines that the table's reader could not take as rows."""
        count, line = self.table.ragged
        fault = f"without the {len(self.table.names)} cells that the other rows have"
        if count and is_many(count, count + self.table.rows):
            self.notes.questions.append(
                f"it has {count:,} lines {fault}; the first is line {line}. "
                "Give every row every cell, and put # before lines that are not rows."
            )
        elif count:
            self.notices.append(f"Left out {_rows(count)} {fault}; the first is line {line}.")

    def values(self, found: Quantities) -> None:
        """Leave out the rows with a cell that is empty, unreadable or out of range.

        A field with many such cells is a doubt, and is dropped from `found`.
        """
        empty, columns = {}, found.columns
        for field, values in list(found.values.items()):
            low, high = _range(field, values)
            if low <= values.min() and values.max() <= high:
                continue
            column = columns[field]
            written = column.filled()
            if column.text is not None:
                self._check_headers(column.name, column.text)
            what = "a time" if field == "time" else "a number"
            faults = {
                f"is not {what}": np.flatnonzero(written & np.isnan(values) & self.keep),
                "is out of range": np.flatnonzero(((values < low) | (values > high)) & self.keep),
            }
            if doubt := self._doubt(field, column, faults):
                self.notes.doubt(field, doubt)
                found.drop(field)
                continue
            for fault, rows in faults.items():
                if len(rows):
                    cell = f" It has {column.cell(rows[0])}."
                    self.leave_out(rows, f"in which {column.name} {fault}", cell)
            if not written.all():
                empty[field] = ~written
        if empty:
            names = ", ".join(columns[field].name for field in empty)
            rows = np.logical_or.reduce(list(empty.values()))
            fault = f"with an empty cell in {names}"
            needed = [empty[field] for field in empty if field in ("ra", "dec", "l", "b")]
            remedy = ""
            if is_many(rows.sum() - np.logical_or.reduce(needed).sum(), self.table.rows):
                field = max(empty, key=lambda field: empty[field].sum())
                remedy = f" {column_is(field, 'none')} reads the list without that column."
            self.leave_out(np.flatnonzero(rows), fault, remedy)
        if not self.keep.any():
            self.notes.questions.append(f"no row is complete. {self.notices[-1]}")

    def leave_out(self, rows: Array, fault: str, more: str = "") -> None:
        """Drop these rows with a notice."""
        rows = rows[self.keep[rows]]
        if len(rows):
            self.keep[rows] = False
            first = self.table.place(rows[0])
            self.notices.append(f"Left out {_rows(len(rows))} {fault}; the first is {first}.{more}")

    def same_id(self, column: Column, longitude: Array, latitude: Array) -> bool:
        """Leave out repeats of an id. False if the column does not tell events apart."""
        ids = column.values
        if column.text is not None:
            ids = ids.copy()
            ids[column.text.index] = -0.5 - pd.factorize(column.text)[0]
        usable = self.keep & (np.abs(ids) < EXACT_UP_TO)
        rows, first = _repeats(ids, usable)
        apart = separation(*(unit_vector(longitude[at], latitude[at]) for at in (rows, first)))
        # Two reconstructions of one shower agree within a few degrees. Numbers that begin again
        # in each run belong to different showers.
        same = apart < 5
        if 2 * same.sum() < len(rows):
            same[:] = False
        if not same.all():
            self.notices.append(
                f"Kept {_rows(int((~same).sum()))} with an earlier row's {column.name} but "
                f"another direction; the first is {self.table.place(rows[~same][0])}."
            )
        self.leave_out(rows[same], f"that repeated an earlier row's {column.name}")
        return bool(same.all() and (usable | ~self.keep).all())

    def same_values(
        self, fields: dict[str, Array], unread: Unread, files: Array | None = None
    ) -> None:
        """Leave out rows that equal an earlier one, unless rounding could have made them equal.

        With the number of each row's file in `files`, only a row of another file counts as earlier.
        """
        if "time" in fields and (fields["time"][1:] >= fields["time"][:-1]).all():
            # In order of time, only rows that share their neighbour's time can be repeats.
            tied = np.flatnonzero(fields["time"][1:] == fields["time"][:-1])
            suspects = np.zeros(len(self.keep), bool)
            suspects[tied] = suspects[tied + 1] = True
            keys = np.sort(_hash([values[suspects] for values in fields.values()]))
            if (keys[1:] != keys[:-1]).all():
                return
        ordered = _hash(list(fields.values()))
        if not self.keep.all():
            ordered = ordered[self.keep]
        ordered.sort()
        count, total = int((ordered[1:] == ordered[:-1]).sum()), len(ordered)
        del ordered
        if not count:
            return
        # The chance that two events agree, from how often they agree in each field alone.
        # Fields that follow from others are passed over, and repeats must not count as chance.
        some = np.flatnonzero(self.keep)[:: max(1, total // 50_000)]
        keys = _hash([values[some] for values in fields.values()])
        some = some[np.unique(keys, return_index=True)[1]]
        chance = 1.0
        for field in {*fields} & {"ra", "dec", "l", "b", "time", "energy", "azimuth"}:
            counts = np.unique(fields[field][some], return_counts=True)[1]
            chance *= float(counts @ (counts - 1)) / max(1, len(some) * (len(some) - 1))
        expected = total * (total - 1) / 2 * chance
        if count <= 2 * expected + 5 * np.sqrt(expected):
            return

        def repeats(*others: Array) -> Array:
            keys = _hash([*fields.values(), *others])
            if files is not None:
                keys = _hash([keys, pd.Series(keys).groupby([files, keys]).cumcount().to_numpy()])
            return _repeats(keys, self.keep)[0]

        # Few lists get this far, so hashing and reading again cost less than keeping a copy.
        if not len(alike := repeats()):
            return
        fault = f"with the same {', '.join(fields)} as an earlier row"
        try:
            rows, why = repeats(*unread().values()), "They differ in other columns."
        except InputError as error:
            rows, why = alike[:0], f"The other columns could not be compared: {error}"
        if expected < 0.03 * count:
            self.leave_out(rows, fault)
        elif len(rows):
            why = f"Rounding explains about {expected:,.1f}; remove the others if they are repeats."
        if len(kept := alike[self.keep[alike]]):
            first = self.table.place(kept[0])
            self.notices.append(f"Kept {_rows(len(kept))} {fault}; the first is {first}. {why}")

    def _check_headers(self, name: str, text: Text) -> None:
        """Refuse lists that were joined with their columns in different orders."""
        others = text.index[text.isin(set(self.table.names) - {name})]
        if len(others):
            raise InputError(
                f"{self.table.place(others[0])} is a second header, with the columns in another "
                "order. Give all rows the same order."
            )

    def _doubt(self, field: str, column: Column, faults: dict[str, Array]) -> str | None:
        """A sentence on a fault that is too common to be a slip in single rows."""
        for fault, rows in faults.items():
            if is_many(len(rows), self.table.rows):
                return (
                    f"in {len(rows):,} of {self.table.rows:,} rows, {column.name} {fault}; the "
                    f"first is {column.cell(rows[0])}, in {self.table.place(rows[0])}. "
                    + _cause(field, column, rows)
                )
        return None


def _rows(count: int) -> str:
    return f"{count:,} row{'s' if count != 1 else ''}"


def _range(field: str, values: Array) -> tuple[float, float]:
    """For an angle around the circle, 0…360 or −180…180 where nearly all its values keep to one."""
    if field not in AROUND:
        return _RANGES[field]
    some = sample(values)
    below, above = int((some < 0).sum()), int((some > 180.3).sum())
    if above > 10 * max(below, 1):
        return 0, 360
    if below > 10 * max(above, 1) and (some < -180.3).sum() < below / 10:
        return -180.3, 180.3
    return -360, 360


def _cause(field: str, column: Column, rows: Array) -> str:
    values = column.values[rows]
    other = column_is(field, "NAME", *([] if field in ("ra", "dec", "l", "b") else ["none"]))
    if np.isnan(values).all():
        form = "as 2004-01-31T15:06:55" if field == "time" else "as plain numbers"
        return f"Write the values {form}, or choose again with {other}."
    if values.min() == values.max():
        return "It looks like a mark for a missing value. Empty those cells, or remove the rows."
    if field in ("dec", "b") and values.min() > 90:
        return f"The two coordinates may be swapped, or this is a polar angle. Choose with {other}."
    if field == "energy":
        return f"It may be a logarithm. Give {unit_is('energy', 'log10(EeV)')}, or {other}."
    unit = "" if field == "weight" else f"{unit_is(field, 'UNIT')}, "
    return f"The unit or the column is likely wrong. Give {unit}{other}."


def keys_of(table: Table, rows: int) -> dict[str, Array]:
    """By a column's name, a number for each cell that only equal cells share."""
    found: dict[str, Array] = {}
    for column in (column for column in table.columns.values() if len(column.values) == rows):
        keys = _hash([column.values])
        if column.text is not None:
            keys[column.text.index] = pd.util.hash_array(column.text.to_numpy(object))
        found[column.name] = _hash([found[column.name], keys]) if column.name in found else keys
    return found


def _hash(columns: list[Array]) -> Array:
    """64 bits a row. Among 10⁷ rows that differ, two share them once in 10⁵ lists."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for start in range(0, len(keys), CHUNK):
        part = keys[start : start + CHUNK]
        for column in columns:
            part ^= column[start : start + CHUNK].view(np.uint64)
            part ^= part >> np.uint64(32)
            part *= np.uint64(0x9E3779B97F4A7C15)
            part ^= part >> np.uint64(29)
    return keys


def _repeats(keys: Array, among: Array) -> tuple[Array, Array]:
    """The rows whose key an earlier row has, and for each the first such row."""
    ordered = keys[among]
    ordered.sort()
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    if not len(twice):
        return np.zeros(0, int), np.zeros(0, int)
    rows = np.flatnonzero(among & pd.Series(keys, copy=False).isin(twice).to_numpy())
    _, first, which = np.unique(keys[rows], return_index=True, return_inverse=True)
    earlier = rows[first[which]]
    return rows[rows != earlier], earlier[rows != earlier]
