"""The rows of a text table, parsed by pandas one block at a time."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.io.simulated_list import BANNER, FORMAT
from crdipole.reading.table import opening
from crdipole.reading.table.cells import EXACT_UP_TO, Column, Table, Text, Wanted, split_cells
from crdipole.reading.table.layout import (
    COMMENT,
    INLINE_COMMENT,
    Layout,
    Separator,
    find_layout,
    unfitting_header,
)
from crdipole.reading.table.stored_table import keywords
from crdipole.reading.threads import in_order
from crdipole.sky.coordinates import Array

_COMMENTS = re.compile(f"^{COMMENT}.*|{INLINE_COMMENT}".encode(), re.MULTILINE)


def read_text(
    blocks: Iterator[bytes], wanted: Wanted, projected: Callable[[int], float] = float
) -> Table:
    """The wanted columns of a text that comes as `Stream.blocks` gives it."""
    head = next(blocks, b"")
    lines = _head_lines(head)
    own = _is_own(lines)
    layout = find_layout(lines, wanted)
    try:
        positions = sorted(set(wanted.select(layout.names, layout.first_row)))
    except InputError as error:
        raise InputError(f"{error}{unfitting_header(lines, layout, wanted.knows)}") from None

    numbers = {position: np.empty(0) for position in positions}
    texts: dict[int, list[Text]] = {position: [] for position in positions}
    table = Table(layout.names, {}, 0, "line", layout.start + 1, own=own)
    # Comments may go on below the header.
    below = takewhile(lambda line: line.startswith("#"), lines[layout.start :])
    table.banner = "\n".join([*lines[: layout.start], *below])
    table.header = keywords(table.banner)
    verbatim = {position: wanted.verbatim(position) for position in positions}
    gaps, line = [table.gaps], table.first
    body = chain([head.split(b"\n", layout.start)[-1]], blocks)
    for block in in_order(lambda block: _parse(block, layout, verbatim), body):
        if block is None:
            raise InputError(
                f"the rows from line {line} on cannot be told apart. "
                "Look for a quotation mark that is not closed."
            )
        count, columns, skipped, ragged = block
        gaps.append(table.rows + skipped - np.arange(len(skipped)))
        if ragged:
            table.ragged = (table.ragged[0] + len(ragged), table.ragged[1] or line + ragged[0])
        rows = table.rows + count
        line += count + len(skipped)
        opening.check_size(projected(line - table.first), opening.MAX_ROWS, "rows")
        for position, (values, text) in columns.items():
            # Room that is never written to costs nothing; joining blocks would cost twice.
            if rows > len(numbers[position]):
                larger = np.empty(int(min(2 * projected(rows), opening.MAX_ROWS)))
                larger[: table.rows] = numbers[position][: table.rows]
                numbers[position] = larger
            numbers[position][table.rows : rows] = values
            if text is not None:
                texts[position].append(text.set_axis(text.index + table.rows))
        table.rows = rows
    table.gaps = np.concatenate(gaps)
    for position in positions:
        table.columns[position] = Column(
            layout.names[position] or f"column {position + 1}",
            layout.units[position],
            numbers[position][: table.rows],
            pd.concat(texts[position]) if texts[position] else None,
            table.header,
        )
    return table


def _head_lines(block: bytes) -> list[str]:
    """The first lines of a block: a banner of any length, and 300 more."""
    lines, left = [], 300
    for line in BytesIO(block):
        lines.append(line[:-1].decode())
        left -= bool(line.strip()) and not _COMMENTS.match(line)
        if not left:
            break
    return lines


def _is_own(lines: list[str]) -> bool:
    found = re.search(rf"{BANNER} (\d+)", lines[0]) if lines else None
    if found and int(found[1]) > FORMAT:
        raise InputError(
            f"it is an event list of format {found[1]}, and this version of crdipole reads up to "
            f"format {FORMAT}. Upgrade crdipole."
        )
    return bool(found)


class _Block(NamedTuple):
    rows: int
    columns: dict[int, "tuple[Array, Text | None]"]
    skipped: Array  # the indices of the lines that are no rows
    ragged: list[int]  # those among them that are faulty


def _parse(block: bytes, layout: Layout, verbatim: dict[int, bool]) -> _Block | None:
    """The columns at the positions that `verbatim` has, or None if rows cannot be told apart.

    pandas pads a short row and, with `usecols`, cuts a long one, which would shift values into
    the wrong column unseen. So the cells of every line are counted first.
    """
    mark, width = layout.separator.mark, len(layout.names)
    if any(sign in block for sign in (b"#", b"%", b"!")) or (b"/" in block and b"//" in block):
        block = _COMMENTS.sub(b"", block)
    if layout.separator.rewrite:
        pattern, replacement = layout.separator.rewrite
        block = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", block)
        block = re.sub(pattern.encode(), replacement.encode(), block)
    # A quotation mark within a cell is one of seconds of arc.
    quoted = b'"' in block and bool(re.search(rf'(?m)(^|[{mark}\t]) *"'.encode(), block))
    data = np.frombuffer(block, np.uint8)
    feeds = data == ord("\n")
    ends = np.flatnonzero(feeds)
    lengths = np.diff(ends, prepend=-1)
    good = (_count_cells(data, feeds, ends, mark, quoted) == width) & (lengths > width)
    skipped = np.flatnonzero(~good)
    # Blank lines, rules and rows of bare separators hold nothing to report.
    ragged = [
        int(i)
        for i in skipped[lengths[skipped] > 1]
        if re.search(rb"\w", block[ends[i] + 1 - lengths[i] : ends[i]])
    ]
    if ragged and mark == "\t" and not quoted:
        mended = _with_tabs(block, ragged, width)
        if mended != block:
            return _parse(mended, replace(layout, separator=Separator(mark)), verbatim)
    if len(skipped):
        block = data[np.repeat(good, lengths)].tobytes()
    if not block:
        return _Block(0, {}, skipped, ragged)
    read: Callable[..., pd.DataFrame] = partial(  # type: ignore[assignment]
        pd.read_csv,
        sep=r"\s+" if mark == " " else mark,
        header=None,
        names=range(width),
        decimal="." if mark == "," else layout.decimal,
        quoting=csv.QUOTE_MINIMAL if quoted or b'"' not in block else csv.QUOTE_NONE,
        skipinitialspace=quoted and mark != " ",  # it halves pandas' speed
        skip_blank_lines=False,
        low_memory=False,
    )
    try:
        as_text = str if mark == layout.decimal else None
        frame = read(BytesIO(block), usecols=list(verbatim), dtype=as_text)
        if again := [i for i in verbatim if verbatim[i] and _may_have_lost(frame[i])]:
            frame[again] = read(BytesIO(block), usecols=again, dtype=str)
    except (ValueError, OverflowError):
        return None
    columns = {i: split_cells(frame[i], layout.decimal, verbatim[i]) for i in verbatim}
    return _Block(len(frame), columns, skipped, ragged) if len(frame) == good.sum() else None


def _with_tabs(block: bytes, ragged: list[int], width: int) -> bytes:
    """The block with tabs for the spaces of those lines that then have the right length."""
    lines = block.split(b"\n")
    for i in ragged:
        cells = re.split(rb" *\t *| +", lines[i].strip(b" "))
        # The space between a date and its time of day is no separator.
        if len(cells) == width and not re.search(rb"\d +\d\d?:\d\d", lines[i]):
            lines[i] = b"\t".join(cells)
    return b"\n".join(lines)


def _may_have_lost(cells: pd.Series) -> bool:
    """Whether pandas may have dropped the sign of a zero, or rounded a long whole number."""
    if cells.dtype.kind not in "iuf":
        return False
    return bool((cells == 0).any() or (cells.dtype.kind == "f" and cells.max() >= EXACT_UP_TO))


def _count_cells(data: Array, feeds: Array, ends: Array, mark: str, quoted: bool) -> Array:
    """The number of cells in each line; 0 where a quotation is left open."""
    if mark == " ":
        blank = (data == ord(" ")) | (data == ord("\t")) | feeds
        closes = np.concatenate([[False], blank[1:] > blank[:-1]])
    else:
        closes = (data == ord(mark)) | feeds
    if quoted:
        quotes = data == ord('"')
        unclosed = _per_line(quotes, ends) % 2 == 1
        quotes[ends[unclosed]] = True
        closes &= ~np.logical_xor.accumulate(quotes)
        return np.where(unclosed, 0, _per_line(closes, ends))
    return _per_line(closes, ends)


def _per_line(flags: Array, ends: Array) -> Array:
    """How many flags each line has. Counting them 64 at a time is the fastest way NumPy has."""
    packed = np.packbits(flags, bitorder="little")
    words = np.pad(packed, (0, -len(packed) % 8)).view("<u8")
    word, bit = ends >> 6, (ends & 63).astype(np.uint64)
    beyond = np.bitwise_count(words[word] >> bit >> np.uint64(1))
    return np.diff(np.bitwise_count(words).cumsum(dtype=int)[word] - beyond, prepend=0)
