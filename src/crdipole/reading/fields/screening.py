"""The rows that are left out of an event list, and the notices that say so."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.reading.fields.names import (
    MOMENTUM,
    TIMED,
    Selection,
    angle_unit,
    around_and_up,
    energy_unit,
    equinox_in,
    fold,
    is_unit,
    parse_name,
)
from crdipole.reading.fields.notes import Notes, Quantities, column_is, unit_is
from crdipole.reading.fields.quantities import AROUND
from crdipole.reading.fields.zones import zone_in
from crdipole.reading.options import FIELDS, SKY
from crdipole.reading.table.cells import EXACT_UP_TO, Column, Table, keywords, sample
from crdipole.sky.coordinates import Array, separation, unit_vector

# Reads the columns that are not used, and gives a key for each cell, by the column's name.
Unread = Callable[[], dict[str, Array]]

_RANGES = {
    "dec": (-90, 90),
    "b": (-90, 90),
    "zenith": (0, 180),
    "weight": (0, 1e290),
    "energy": (0, 1e100),
    "time": (-2.2e9, 7.2e9),
}
# The numbers that programs write for a missing value, though an angle could have them too.
_MARKS = (0, -1, -9, -9.9, -9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)
_WORDS_FOR_NONE = r"[-?*.]+|missing|unknown|undefined|failed"
_SPLIT = "Split the file there, and give the parts as separate files."
# A comment's keywords that bear on the values.
_KEYWORDS = r"EQUINOX|RADEC?SYS|FRAME|COORDSYS|TIME(SYS|UNIT|ZERO|OFFS)|M?JDREF.?|DATEREF"


def is_many(count: int, total: int) -> bool:
    """Whether faults are too common to be slips in single rows."""
    return count > max(2, 0.05 * total) or count >= total


class Screen:
    """Marks the rows to keep. A row is reported once, for its first fault."""

    def __init__(self, table: Table, notes: Notes) -> None:
        self.table, self.notes, self.notices = table, notes, notes.notices
        self.keep = np.ones(table.rows, bool)

    def non_events(self, selection: Selection) -> None:
        """Leave out what is no event at all, before it can hide the unit of the other rows."""
        count, line = len(self.table.ragged), min(self.table.ragged, default=0)
        fault = f"without the {len(self.table.names)} cells that the other rows have"
        if count and is_many(count, count + self.table.rows):
            self.notes.questions.append(
                f"it has {count:,} lines {fault}; the first is line {line}. "
                "Give every row every cell, and put # before lines that are not rows."
            )
        elif count:
            self.notices.append(f"Left out {_rows(count)} {fault}; the first is line {line}.")

        self.headers()
        if selection.directions != MOMENTUM and not self.table.own:
            columns = {field: self.table.columns[at[0]] for field, at in selection.found.items()}
            self._placeholders({f: c for f, c in columns.items() if f not in ("id", "counts")})

    def headers(self) -> None:
        """Where files were joined, give up the columns that a later header describes otherwise."""
        table, comments = self.table, self.table.header.get("COMMENT", "")
        texts = {i: column.text for i, column in table.columns.items() if column.text is not None}
        if len(texts) > 1:  # a header has a word in each column
            words = pd.DataFrame({i: t[~t.str.match(r"[-+−–]?\.?\d")] for i, t in texts.items()})
            words = words[words.count(axis=1) >= 2].fillna("")
            for row, cells in words.drop_duplicates()[:100].iterrows():
                if self._is_header(cells.to_dict(), table.place(row), 1):  # type: ignore[arg-type]
                    rows = words.index[(words == cells).all(axis=1)].to_numpy()
                    self._blank(rows, "with a further header")
        for line, (number, names) in table.asides.items():
            if self._is_header(dict(enumerate(names)), f"line {number}", max(2, len(names) / 2)):
                continue
            stated = {k: v for k, v in keywords(line).items() if re.fullmatch(_KEYWORDS, k)}
            usual = {k: v for k, v in stated.items() if re.search("(?i)2000|icrs|utc", v)}
            differs = not stated.items() <= (usual | dict(table.header)).items()
            said = re.search(r"(?i)\bB ?(1950)|\b(?:ra|dec)\b.* in (hours|radians)", line)
            if differs or (said and (said[1] or said[2]) not in comments):
                raise InputError(f"line {number} says '{line[:60]}', unlike the header. {_SPLIT}")
            for i in table.columns if zone_in(line) not in ("", zone_in(comments)) else ():
                if parse_name(table.names[i]).field in TIMED:
                    table.columns[i].give_up(f"line {number} states another time zone. {_SPLIT}")

    def _is_header(self, cells: Mapping[Any, str], place: str, least: float) -> bool:
        """Whether these are units, or at `least` so many names. Columns that differ go."""
        of_units = sum(map(is_unit, cells.values())) > max(1, len(cells) / 2)
        fields = {*FIELDS, *(parse_name(name).field or name for name in self.table.names)}
        known = sum((parse_name(cell).field or cell) in fields for cell in cells.values() if cell)
        if not of_units and (known < least or "and" in cells.values()):
            return False
        for i, column in self.table.columns.items():
            name, cell = self.table.names[i], cells.get(i, "")
            new = _meaning(name, cell) if of_units else _meaning(cell)
            if name and new not in (_meaning(name, column.unit), _meaning(name)):
                column.give_up(f"{place} is a second header, with '{cell}' for {name}. {_SPLIT}")
        return True

    def _placeholders(self, columns: Mapping[str, Column]) -> None:
        """Leave out the rows that hold a number in place of a missing value, such as −999.

        That is a repeated number which no angle can be, or one of `_MARKS` that piles up.
        """
        some = {field: c.values[:: 1 + len(c.values) // 200_000] for field, c in columns.items()}
        around, up = around_and_up(columns)
        for field, limit in ((around, 360), (up, 180 if up == "zenith" else 90)):
            marks, counts = np.unique(some[field][abs(some[field]) > limit], return_counts=True)
            self._without(columns[field], marks[counts >= max(3, counts.sum() / 10)])
            if (text := columns[field].text) is not None:
                rows = text.index[text.str.fullmatch(_WORDS_FOR_NONE, case=False)].to_numpy()
                self._blank(rows, f"in which {columns[field].name} is marked as missing")
        places = np.unique_counts(places_of(some[around], some[up]))
        for place in _piles(places):
            x, y = columns[around], columns[up]
            rows = np.flatnonzero((x.values == place.real) & (y.values == place.imag))
            where = f"at {x.name} = {place.real:g} and {y.name} = {place.imag:g}"
            is_mark = _is_mark(place.real, 9.99, 360) and _is_mark(place.imag, 9.99)
            if is_mark or abs(place.imag) == 90:
                self._blank(rows, f"{where}, which is a placeholder")
            elif len(rows) > self.table.rows / 100:
                self.notices.append(f"{_rows(len(rows))} lie {where}. Check that they are events.")
        # Rows that share both coordinates count once here, for they may come from one source.
        for field, values in (some | {around: places[0].real, up: places[0].imag}).items():
            marks = np.array([*filter(_is_mark, _piles(np.unique_counts(values)))])
            marks = marks[marks < 0] if field in ("weight", "energy") else marks
            column = columns[field]
            if field in self.notes.optional and is_many(np.isin(values, marks).sum(), len(values)):
                column.give_up(f"many rows of {column.name} hold the placeholder {marks[0]:g}.")
            else:
                self._without(column, marks)

    def _without(self, column: Column, marks: Array) -> None:
        for mark in marks:
            fault = f"in which {column.name} is {mark:g}, a mark for a missing value"
            self._blank(np.flatnonzero(column.values == mark), fault)

    def _blank(self, rows: Array, fault: str) -> None:
        """Leave out these rows, and empty their cells, so that no unit is guessed from them."""
        self.leave_out(rows, fault)
        for column in (column for column in self.table.columns.values() if not column.fault):
            column.values[rows] = np.nan
            if column.text is not None:
                text = column.text.drop(rows, errors="ignore")
                column.text = text if len(text) else None

    def values(self, found: Quantities) -> None:
        """Leave out the rows with a cell that is empty, unreadable or out of range.

        A field with many such cells is a doubt, and is dropped. Then all questions are put.
        """
        empty, columns = {}, found.columns
        for field, values in list(found.values.items()):
            low, high = _range(field, values)
            if low <= values.min() and values.max() <= high:
                continue
            column = columns[field]
            written = column.filled()
            what = "a time" if field == "time" else "a number"
            faults = {
                f"is not {what}": np.flatnonzero(written & np.isnan(values) & self.keep),
                "is out of range": np.flatnonzero(((values < low) | (values > high)) & self.keep),
            }
            many = {f: rows for f, rows in faults.items() if is_many(len(rows), self.table.rows)}
            doubts = [
                f"in {len(rows):,} of {self.table.rows:,} rows, {column.name} {fault}; the first "
                f"is {column.cell(rows[0])}, in {self.table.place(rows[0])}. "
                + _cause(field, column, rows)
                for fault, rows in many.items()
            ]
            if field in self.notes.optional and written[self.keep].sum() < self.keep.sum() / 2:
                doubts.append(f"most cells of {column.name} are empty.")
            if doubts:
                self.notes.doubt(field, doubts[0])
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
            rows = np.flatnonzero(np.logical_or.reduce(list(empty.values())))
            field = max(empty, key=lambda field: empty[field].sum())
            remedy = f" {column_is(field, 'none')} reads the list without that column."
            can_go = field not in SKY and is_many(len(rows), self.table.rows)
            self.leave_out(rows, f"with an empty cell in {names}", remedy * can_go)
        if not self.keep.any():
            self.notes.questions.append(f"no row is complete. {self.notices[-1]}")
        elif "weight" in found.values and not found.values["weight"][self.keep].any():
            self.notes.questions.append(f"every weight is 0. Give {column_is('weight', 'none')}.")
        self.notes.ask()
        pair = around_and_up(found.values)
        if any(columns[field].text is not None for field in pair):  # 00:00:00 is 0 only now
            self._placeholders({f: Column(columns[f].name, "", found.values[f]) for f in pair})

    def repeats(self, found: Quantities, read: Callable[[list[int]], dict[int, Column]]) -> Unread:
        """Leave out repeated events, and take all that was left out from `found`.

        `read` reads further columns. The result reads those that tell the remaining rows apart.
        """
        table, values = self.table, found.values
        read_as = {id(column): field for field, column in found.columns.items()}
        fields = {i: read_as.get(id(table.columns.get(i)), "") for i in range(len(table.names))}
        place = (values[field] for field in around_and_up(values))
        by_id = "id" in found.columns and self._same_id(found.columns["id"], *place)
        others = [i for i, f in fields.items() if (f == "id" if by_id else f not in values)]
        if not by_id:
            self.same_values(values, lambda: _keys(read(others)))
        # With the columns let go, each field's old array is freed as its new one is made.
        for column in (*table.columns.values(), *found.columns.values()):
            column.values, column.text = np.empty(0), None
        for field in () if self.keep.all() else values:
            values[field] = values[field][self.keep]
        return lambda: {name: keys[self.keep] for name, keys in _keys(read(others)).items()}

    def leave_out(self, rows: Array, fault: str, more: str = "") -> None:
        rows = rows[self.keep[rows]]
        if len(rows):
            self.keep[rows] = False
            first = self.table.place(rows[0])
            self.notices.append(f"Left out {_rows(len(rows))} {fault}; the first is {first}.{more}")

    def _same_id(self, column: Column, longitude: Array, latitude: Array) -> bool:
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
        ordered = _hash(list(fields.values()))[self.keep]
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
        for field in {*fields} & {*SKY, "time", "energy", "azimuth"}:
            chance *= chance_to_agree(fields[field][some])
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


def _meaning(name: str, unit: str = "") -> tuple[object, ...]:
    """What a header says of a column. It is equal for two spellings, and for a default left out."""
    field, unit, said = parse_name(name).field, unit or parse_name(name).unit, f"{name} {unit}"
    sizes = angle_unit(unit) or "degrees", energy_unit(unit) or (1, False)
    zone = zone_in(f"time {said}") if field in TIMED else ""
    return field, sizes, re.findall("log|lg|gps", fold(said))[:1], equinox_in(said) or "J2000", zone


def places_of(first: Array, second: Array) -> Array:
    """Pairs of coordinates as complex numbers, which NumPy sorts and counts."""
    return np.column_stack([first, second]).view(complex).ravel()


def chance_to_agree(values: Array) -> float:
    """The share of all pairs of these values that are equal."""
    counts = np.unique(values, return_counts=True)[1]
    return float(counts @ (counts - 1)) / max(1, len(values) * (len(values) - 1))


def _piles(tally: Any) -> Array:
    """The values that are far more common than the rest, which rounding makes common alike."""
    distinct, counts = (part[np.isfinite(tally.values)] for part in tally)
    usual = np.sort(counts)[-4] if len(counts) >= 10 else np.inf
    return distinct[counts > 2 * usual + 2]


def _is_mark(value: float, *others: float) -> bool:
    return bool(np.isclose(value, [*_MARKS, *others], rtol=1e-6, atol=0).any())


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
    other = column_is(field, "NAME", *([] if field in SKY else ["none"]))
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


def _keys(columns: Mapping[int, Column]) -> dict[str, Array]:
    """By a column's name, a number for each cell that only equal cells share."""
    found: dict[str, Array] = {}
    for column in (column for column in columns.values() if not column.fault):
        keys = _hash([column.values])
        if column.text is not None:
            keys[column.text.index] = pd.util.hash_array(column.text.to_numpy(object))
        found[column.name] = _hash([found[column.name], keys]) if column.name in found else keys
    return found


def _hash(columns: list[Array]) -> Array:
    """64 bits a row. Among 10⁷ rows that differ, two share them once in 10⁵ lists."""
    bits = pd.DataFrame(dict(enumerate(c.view(np.uint64) for c in columns)), copy=False)
    return np.array(pd.util.hash_pandas_object(bits, index=False))


def _repeats(keys: Array, among: Array) -> tuple[Array, Array]:
    """The rows whose key an earlier row has, and for each the first such row."""
    rows = np.flatnonzero(among)
    rows = rows[pd.Series(keys[rows]).duplicated(keep=False).to_numpy()]
    _, first, which = np.unique(keys[rows], return_index=True, return_inverse=True)
    earlier = rows[first[which]]
    return rows[rows != earlier], earlier[rows != earlier]
