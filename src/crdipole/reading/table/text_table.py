"""A text table: its layout, and its rows, which pandas parses one block at a time."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from itertools import chain, takewhile

import numpy as np
import pandas as pd

from crdipole.errors import InputError
from crdipole.io.simulated_list import BANNER, FORMAT
from crdipole.reading.table import opening
from crdipole.reading.table.cells import Column, Table, Text, Wanted, keywords, split_cells
from crdipole.sky.coordinates import Array

# A spreadsheet's errors begin with # too, and are cells.
COMMENT = r"[ \t]*(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|#+[,;])|%|!|//)"
# Or a quoted cell, in which # means nothing. Replacing by the group removes only the comment.
INLINE_COMMENT = r'[ \t]+#[ \t].*|("(?<![^\n,;\t| ]")(?:[^"\n]|"")*+")'

_VALUE = re.compile(
    r"[-+−–]?([\d.,]*\d\.?|\d+([ \xa0]\d{3})+,\d+)([eEdD][-+]?\d+)?[°%]?"
    r"|\d+[-/.]\d+[-/.]\d+([T ]\d+:[\d:.]+ ?(Z|UTC|[-+][\d:]+)?| [AP]M)*"
    r"|\d+[ -][A-Z][a-z]{2,8}[ -]\d{4}[T \d:.]*"
    r"|[-+−]?\d+([:hd°] ?[\d:.m'′ ]+[s\"″]?| \d\d \d\d(\.\d*)?)"
)
_NUMBERS = r"\s*[-+]?\d*\.?\d+([,;|\s]+[-+]?\d[-+\d.:eET]*)+\s*"
_SAMPLE = 24
_LONGEST_CELL = 5000
# A comment, in which quotation marks mean nothing, or a whole quoted cell.
_QUOTED = rb'(?m)^#.*|(?<![^\n,;\t| ])"(?:[^"]|""){0,%d}+"(?![^\n,;\t| ])' % _LONGEST_CELL
_COMMENTS = re.compile(f"^{COMMENT}.*|{INLINE_COMMENT}".encode(), re.MULTILINE)


@dataclass(frozen=True)
class Separator:
    """What parts the cells. A space stands for any run of spaces and tabs."""

    mark: str
    # A pattern and its replacement, after which `mark` alone parts the cells.
    rewrite: tuple[str, str] | None = None

    def split(self, line: str) -> list[str]:
        if self.rewrite:
            line = re.sub(*self.rewrite, line.strip(" \t"))
        if self.mark == " ":
            line = re.sub(r"[ \t]+", " ", line.strip(" \t"))
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.mark)]
        cells = next(csv.reader([line[:100_000]], delimiter=self.mark, skipinitialspace=True))
        return [cell.strip() for cell in cells]


_SPACES = Separator(" ")
_WIDE_GAPS = Separator("\t", (r"[ \t]{2,}", "\t"))
_DATE_AND_CLOCK = Separator(" ", (r"(\d{4}[-/]\d\d[-/]\d\d) +(\d\d?:\d\d)", r"\1T\2"))
_SEPARATORS = (*map(Separator, ",;\t|"), _SPACES, _WIDE_GAPS, _DATE_AND_CLOCK)


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines above the first row. Without a header, the names are empty."""

    separator: Separator
    decimal: str
    names: list[str]
    units: list[str]
    start: int


def find_layout(lines: list[str], wanted: Wanted) -> Layout:
    """The layout that makes the most sense of a file's first lines."""
    comment = re.compile(COMMENT)
    content = [i for i, line in enumerate(lines) if line.strip() and not comment.match(line)]
    if not any(line.strip() for line in lines):
        raise InputError("it is empty. Give a table with a header and rows.")
    # Spread out, so that titles at the top are few among them.
    judged = [i for i in content if re.search(r"\d", lines[i])]
    judged = judged[:: -1 - len(judged) // _SAMPLE]
    text = "".join(lines[i] for i in judged)
    found = []
    for separator in _SEPARATORS:
        if not re.search(r"[ \t]" if separator.mark in " \t" else f"[{separator.mark}]", text):
            continue
        if fit := _try(separator, lines, content, judged, wanted):
            found.append(fit)
            known, numeric, rows = fit[0]
            if known >= 2 and numeric == 1 and rows == len(judged):  # none can do better
                break
    if not found:
        raise InputError(
            "it has no rows of numbers. Give a table with two or more columns, "
            "parted by commas, semicolons, tabs or spaces."
        )
    return max(found, key=lambda fit: fit[0])[1]


def _values(cells: list[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in cells)


def _try(
    separator: Separator, lines: list[str], content: list[int], judged: list[int], wanted: Wanted
) -> tuple[tuple[float, ...], Layout] | None:
    """The layout under one separator, with a score that is higher for a better one."""

    def cells(i: int) -> list[str]:
        line = lines[i]
        return separator.split(re.sub(INLINE_COMMENT, r"\1", line) if "#" in line else line)

    rows = [(row, n) for row in map(cells, judged) if len(row) > 1 and (n := _values(row))]
    if not rows:
        return None
    shapes = Counter((len(row), n) for row, n in rows)
    width, usual = max(shapes, key=lambda shape: (shapes[shape] * shape[1], shape[0]))
    body = [row for row, _ in rows if len(row) == width]
    first = next(i for i in content if len(row := cells(i)) == width and _values(row) >= usual)
    filled = max(j + 1 for row in body for j, cell in enumerate(row) if cell)

    best: tuple[tuple[bool, bool, int], int, list[str]] | None = None
    for i in reversed(range(max(0, first - 200), first)):
        # Of headers in comments, the last counts.
        if best and best[0][0] and i not in content:
            continue
        for names in _readings(lines[i], separator, filled, width):
            known = sum(map(wanted.knows, names))
            plain = i in content
            # "Day Hour Min RA" is no row of units, although most of its words are units.
            named = any(wanted.knows(name) and not wanted.is_unit(name) for name in names)
            # Prose in a comment may have as many words as the table has columns.
            if known >= 2 or (plain and (named or not _are_units(names, wanted))):
                rank = (known >= 2, plain, known)
                if best is None or rank > best[0]:
                    best = (rank, i, names)

    names, units, start = [""] * width, [""] * width, first
    if best:
        names, start = best[2], best[1] + 1
        for i in range(start, first):
            row = next(_readings(lines[i], separator, filled, width), [])
            if _are_units(row, wanted) and not any(units):
                units, start = row, i + 1
            elif i == start and not re.search(r"\w", lines[i]):  # a rule below the header
                start += 1
    else:
        # A first row with a faulty cell is a row to report, not a title to pass over.
        while start - 1 in content and 2 * _values(row := cells(start - 1)) >= len(row):
            start -= 1

    flat = [cell for row in body for cell in row if cell]
    commas = sum(bool(re.fullmatch(r"[-+−]?[\d. \xa0]*,\d+([eE].+)?", cell)) for cell in flat)
    points = sum(bool(re.fullmatch(r"[-+−]?[\d,]*\.\d+([eE].+)?", cell)) for cell in flat)
    score = (best[0][2] if best else 0, round(_values(flat) / len(flat), 1), len(body))
    return score, Layout(separator, "," if commas > points else ".", names, units, start)


def _readings(line: str, separator: Separator, least: int, width: int) -> Iterator[list[str]]:
    """The ways to read a line as `width` names. A header may be parted unlike the rows."""
    line = re.sub(r"^ *(#+|%+|!|//) *((columns?|fields|format|units) *:)?", "", line, flags=re.I)
    # "RA (deg)" is one name, though a space parts the cells.
    joined = re.sub(r"(?<=[^\s\])]) +(?=[\[(])", "", line)
    ways = [(separator, line), (_SPACES, joined), (_WIDE_GAPS, line), (_SEPARATORS[0], line)]
    for way, text in ways:
        if way is _SPACES and separator.mark in ",;|" and separator.mark in line:
            return
        names = way.split(text)
        while len(names) > width and not names[-1]:
            names.pop()
        fits = least <= len(names) <= width and any(re.search(r"\w|°", name) for name in names)
        if fits and not _values(names):
            yield names + [""] * (width - len(names))


def _are_units(cells: list[str], wanted: Wanted) -> bool:
    """Whether a row is of units. A unit that is not known here may be among those that are."""
    words = [cell for cell in cells if cell.strip("-— ")]
    known = sum(wanted.is_unit(word) or word[0] + word[-1] in ("[]", "()") for word in words)
    return known > 0 and 2 * known >= len(words)


def read_text(
    blocks: Iterator[bytes], wanted: Wanted, projected: Callable[[int], float] = float
) -> Table:
    """The wanted columns of a text that comes as `Stream.blocks` gives it."""
    blocks = _unbroken(blocks)
    head = next(blocks, b"")
    lines = _head_lines(head)
    own, layout = _is_own(lines), find_layout(lines, wanted)
    verbatim = {i: wanted.verbatim(i) for i in sorted(wanted.select(layout.names))}

    table = Table(layout.names, {}, 0, "line", layout.start + 1, own=own)
    # Comments may go on below the header.
    above = [*lines[: layout.start], *takewhile(lambda s: s[:1] == "#", lines[layout.start :])]
    header = [line for line in above if any(layout.names) and all(n in line for n in layout.names)]
    table.header = keywords("\n".join(line for line in above if line not in header))
    # Where a file with fewer columns comes first, its rows lie among the titles.
    table.ragged = [i for i, line in enumerate(above, 1) if re.fullmatch(_NUMBERS, line)]
    parts: dict[int, list[tuple[Array, Text | None]]] = {i: [] for i in verbatim}
    for block in chain([head.split(b"\n", layout.start)[-1]], blocks):
        line = table.first + table.rows + len(table.gaps)
        frame, skipped, ragged = _parse(block, layout, verbatim, line)
        table.gaps = np.append(table.gaps, table.rows + skipped - np.arange(len(skipped)))
        table.ragged += [line + i for i in ragged]
        every = block.decode().split("\n") if len(skipped) else []
        for i in (i for i in skipped if every[i] not in table.asides and every[i] not in above):
            table.asides[every[i]] = line + int(i), _as_header(every[i], layout)
        for i in verbatim:
            values, text = split_cells(frame[i], layout.decimal, verbatim[i])
            text = None if text is None else text.set_axis(text.index + table.rows)
            parts[i].append((values, text))
        table.rows += len(frame)
        opening.check_size(projected(table.rows + len(table.gaps)), opening.MAX_ROWS, "rows")
    for i in verbatim:
        texts = [text for _, text in parts[i] if text is not None]
        values = np.concatenate([values for values, _ in parts.pop(i)])
        name, text = layout.names[i] or f"column {i + 1}", pd.concat(texts) if texts else None
        table.columns[i] = Column(name, layout.units[i], values, text, table.header)
    return table


def _unbroken(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Each row on one line. The breaks in its quoted cells become blank lines below it."""
    rest = b""
    for block in blocks:
        block, rest = rest + block, b""
        data = np.frombuffer(block, np.uint8)
        if b'"' in block and (_per_line(data == ord('"'), np.flatnonzero(data == 10)) % 2).any():
            # Until their rows are whole, such breaks are marked by a vertical tab.
            block = re.sub(_QUOTED, lambda cell: cell[0].replace(b"\n", b"\v"), block)
            left = re.search(rb'[\n,;\t| ]"(?!")[^"]*(""[^"]*)*\Z', block[-_LONGEST_CELL:])
            end = block.rfind(b"\n", 0, 1 - len(left[0])) + 1 if left else 0
            if end and len(block) > opening.BLOCK / 2:  # the cell may end in the next block
                block, rest = block[:end], block[end:]
        if b"\v" in block:
            rows = block[:-1].split(b"\n")
            block = b"".join(r.replace(b"\v", b" ") + b"\n" * (1 + r.count(b"\v")) for r in rows)
        yield block
    if rest:
        yield from _unbroken(iter([rest]))


def _as_header(line: str, layout: Layout) -> list[str]:
    """A line's names, if it could be a header. Prose in a comment has another number of words."""
    width = len(layout.names)
    names = next(_readings(line, layout.separator, width, width), [])
    return names or ([] if re.match(COMMENT, line) else re.split(r"\s*[,;|\s]\s*", line.strip()))


def _head_lines(block: bytes) -> list[str]:
    """The first lines of a block: a banner of any length, and 300 more."""
    lines, left = [], 300
    for line in BytesIO(block):
        lines.append(line[:-1].decode())
        left -= bool(line.strip()) and not re.match(COMMENT, lines[-1])
        if not left:
            break
    return lines


def _is_own(lines: list[str]) -> bool:
    found = re.search(rf"{BANNER} (\d+)", lines[0]) if lines else None
    if found and int(found[1]) > FORMAT:
        raise InputError(f"its format {found[1]} is newer than this crdipole's. Upgrade crdipole.")
    return bool(found)


def _parse(
    block: bytes, layout: Layout, verbatim: dict[int, bool], line: int
) -> tuple[pd.DataFrame, Array, list[int]]:
    """The columns that `verbatim` has, the lines that are no rows, and the faulty ones among these.

    pandas pads a short row and, with `usecols`, cuts a long one, which would shift values into
    the wrong column unseen. So the cells of every line are counted first.
    """
    mark, width = layout.separator.mark, len(layout.names)
    if any(sign in block for sign in (b"#", b"%", b"!")) or (b"/" in block and b"//" in block):
        block = _COMMENTS.sub(rb"\1", block)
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
    lines = block.split(b"\n") if len(skipped) else []
    ragged = [int(i) for i in skipped if re.search(rb"\w", lines[i])]
    if ragged and mark == "\t" and not quoted:
        mended = _with_tabs(lines, ragged, width)
        if mended != block:
            return _parse(mended, replace(layout, separator=Separator(mark)), verbatim, line)
    if len(skipped):
        block = data[np.repeat(good, lengths)].tobytes()
    if not block:
        return pd.DataFrame(columns=list(verbatim), dtype=float), skipped, ragged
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
    with suppress(ValueError, OverflowError):
        as_text = str if mark == layout.decimal else None
        frame = read(BytesIO(block), usecols=list(verbatim), dtype=as_text)
        # pandas drops the sign of −00, and rounds long whole numbers if one of them is missing.
        exact = filter(verbatim.get, verbatim)
        if again := [i for i in exact if frame[i].dtype.kind == "f" or (frame[i] == 0).any()]:
            frame[again] = read(BytesIO(block), usecols=again, dtype=str)
        if len(frame) == good.sum():
            return frame, skipped, ragged
    raise InputError(f"the rows from line {line} on run together. Look for an open quotation mark.")


def _with_tabs(lines: list[bytes], ragged: list[int], width: int) -> bytes:
    """The block with tabs for the spaces of those lines that then have the right length."""
    for i in ragged:
        cells = re.split(rb" *\t *| +", lines[i].strip(b" "))
        # The space between a date and its time of day is no separator.
        if len(cells) == width and not re.search(rb"\d +\d\d?:\d\d", lines[i]):
            lines[i] = b"\t".join(cells)
    return b"\n".join(lines)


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
    return np.diff(np.flatnonzero(flags).searchsorted(ends, side="right"), prepend=0)
